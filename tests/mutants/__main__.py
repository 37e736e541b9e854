"""Run the whole mutation test: `python -m tests.mutants --count 40 --jobs 2`."""

import argparse
import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from refugia import papers
from refugia.tables import Table

from .trial import of_paper

LEAST_CAUGHT = 0.95
VERDICTS = ("contradicted", "approximate", "untestable", "confirmed")


def tally(found, by):
    groups = {
        name: [t for t in found if getattr(t, by) == name]
        for name in sorted({getattr(t, by) for t in found})
    }
    rows = [
        (name, len(group), *(sum(t.verdict == verdict for t in group) for verdict in VERDICTS))
        for name, group in [*groups.items(), ("all", found)]
    ]
    return Table((by, "false", *VERDICTS), rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=papers.keys())
    parser.add_argument("--count", type=int, default=40, help="false mutants for each paper")
    parser.add_argument("--kinds", nargs="+", help="of claim (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    found, passed, seconds = [], Counter(), 0
    work = partial(of_paper, count=args.count, seed=args.seed, kinds=args.kinds)
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        for own, skipped, spent in pool.map(work, args.papers):
            print(*own, sep="\n", flush=True)
            found, passed, seconds = found + own, passed + skipped, seconds + spent
    survivors = [trial for trial in found if trial.survived]
    print("", tally(found, "kind"), tally(found, "sort"), sep="\n\n", end="\n\n")
    print(f"Passed over: {', '.join(f'{count} {why}' for why, count in passed.items())}.")
    print(f"{seconds:.0f} CPU-seconds. Survivors: {len(survivors)}", *survivors, sep="\n")
    proved = any(trial.basis == "proved" for trial in survivors)
    return int(proved or len(survivors) > (1 - LEAST_CAUGHT) * len(found))


if __name__ == "__main__":
    sys.exit(main())
