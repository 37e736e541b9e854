"""Run many trials: `python -m tests.generated --count 1000 --jobs 4`.

Each record is added to a file as it comes, and a run that was stopped goes on from there.
"""

import argparse
import json
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

from . import agreement, delayed, derived, discrete, hybrids, managed, models, trial

OUTCOMES = ("wrong", "traceback", "refused", "out of time", "warning", "unfinished")
# What makes the models, what tries them, and the share that must be finished.
SUITES = {
    "generated": (models, trial, 0.99),
    "managed": (managed, managed, 0.98),
    "hybrid": (hybrids, agreement, 0.95),
    "derived": (derived, derived, 1.0),
    "discrete": (discrete, discrete, 0.95),
    "delayed": (delayed, delayed, 0.95),
}


def tally(records: list[dict]) -> list[str]:
    lines = [f"{len(records)} models, {sum(r['seconds'] for r in records):.0f} CPU-seconds"]
    lines.append(f"finished: {sum(r['finished'] for r in records)}")
    for outcome in OUTCOMES:
        seeds = [r["seed"] for r in records if any(f[0] == outcome for f in r["findings"])]
        lines.append(f"{outcome}: {len(seeds)} {seeds[:40] if seeds else ''}".rstrip())
    lines.append(f"with undecided starts: {sum(r.get('undecided', 0) > 0 for r in records)}")
    titles = {"cross_checks": "cross-checks", "points": "points", "auto": "compared with AUTO"}
    titles["ends"] = "diagrams with a branch that ends where"
    for key, title in titles.items():
        counts = Counter(item for r in records for item in r.get(key, ())).most_common()
        lines.append(f"{title}: " + ", ".join(f"{count} {name}" for name, count in counts))
    return lines


def passes(records: list[dict], least: float = SUITES["generated"][2]) -> bool:
    faults = any(f[0] in ("wrong", "traceback") for r in records for f in r["findings"])
    return not faults and sum(r["finished"] for r in records) >= least * len(records)


def read(path: Path) -> dict[int, dict]:
    """The records so far, without a last line that was cut short."""
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return {record["seed"]: record for record in map(json.loads, lines)}


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.generated", description=__doc__)
    add = parser.add_argument
    add("seeds", nargs="*", type=int, help="only show and try these models, and record nothing")
    add("--count", type=int, default=1000, help="the number of models")
    add("--first", type=int, default=0, help="the first seed")
    add("--jobs", type=int, default=1, help="the number of processes")
    add("--limit", type=float, default=30, help="CPU-seconds for each of a model's results")
    for name, text in (("managed", "against a reference"), ("hybrid", "against themselves")):
        words = f"models with switches, seasons and pulses, {text}"
        add(f"--{name}", dest="suite", action="store_const", const=name, help=words)
    add("--discrete", dest="suite", action="store_const", const="discrete", help="maps")
    add("--delayed", dest="suite", action="store_const", const="delayed", help="delay equations")
    add("--derived", dest="suite", action="store_const", const="derived", help="theorems")
    parser.set_defaults(suite="generated")
    add("--out", type=Path, help="the file of records")
    add("--every-check", action="store_true", help="give each model every cross-check")
    add("--tally", action="store_true", help="only count the records so far")
    options = parser.parse_args(arguments)
    options.out = options.out or Path(f"build/{options.suite}.jsonl")
    maker, judge, least = SUITES[options.suite]
    generate = maker.generate
    cross_checks = (
        getattr(judge, "CROSS_CHECKS", trial.CROSS_CHECKS) if options.every_check else None
    )
    attempt = partial(judge.trial, limit=options.limit, cross_checks=cross_checks)
    if options.seeds:
        records = []
        for seed in options.seeds:
            print(f"# {seed}: {'; '.join(generate(seed).ingredients)}\n{generate(seed).python()}")
            records.append(attempt(seed))
            for finding in records[-1]["findings"]:
                print("#", *finding, sep="  ")
        return int(not passes(records, least))

    done, wanted = read(options.out), range(options.first, options.first + options.count)
    if not options.tally:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        with (
            options.out.open("a") as file,
            ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool,
        ):
            file.truncate(options.out.read_bytes().rfind(b"\n") + 1)
            for record in pool.map(attempt, [seed for seed in wanted if seed not in done]):
                done[record["seed"]] = record
                print(json.dumps(record), file=file, flush=True)
                for finding in record["findings"]:
                    print(record["seed"], *finding, sep="  ", flush=True)
    records = [done[seed] for seed in wanted if seed in done]
    print(*tally(records), sep="\n")
    return int(not passes(records, least))


if __name__ == "__main__":
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "REFUGIA_BATCH": "1"}  # for the workers
    sys.exit(main())
