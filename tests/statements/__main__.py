"""Judge generated statements: `python -m tests.statements --count 1000 --jobs 2`."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from refugia.tables import Table

from .trial import judged, statement

LEAST_SETTLED = 0.8


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", action="store_true", help="print those that are not settled")
    args = parser.parse_args()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        found = list(pool.map(judged, range(args.first, args.first + args.count), chunksize=5))
    for trial in found:
        if trial.is_wrong:
            print("WRONG:", trial, statement(trial.seed)[0], sep="\n")
        elif args.show and not trial.is_right:
            print(trial)
    groups = {s: [t for t in found if t.sort == s] for s in sorted({t.sort for t in found})}
    rows = []
    for name, group in [*groups.items(), ("all", found)]:
        true, false = ([t.is_right for t in group if t.is_true == side] for side in (True, False))
        rows.append((name, len(true), sum(true), len(false), sum(false)))
    print(Table(("statement", "true", "proved", "false", "contradicted"), rows))
    wrong, slowest = sum(t.is_wrong for t in found), max(found, key=lambda t: t.seconds)
    print(f"Wrong or crashed: {wrong}. The slowest, {slowest.seed}, took {slowest.seconds:.0f} s.")
    _, true, proved, false, contradicted = rows[-1]
    return int(bool(wrong) or min(proved / true, contradicted / false) < LEAST_SETTLED)


if __name__ == "__main__":
    sys.exit(main())
