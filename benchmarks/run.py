"""Run the benchmarks, or those named, and print one Markdown table."""

import argparse
import os
import sys
from importlib import import_module
from pathlib import Path

TOPICS = ("integration", "bifurcations", "maps", "delays", "seasons", "derivation", "widgets")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="topic", help=", ".join(TOPICS))
    topics = parser.parse_args().topics or TOPICS
    if unknown := set(topics) - set(TOPICS):
        parser.error(f"unknown topic {unknown.pop()!r}; choose from {', '.join(TOPICS)}")
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads, so that one core means one
    sys.path.append(str(Path(__file__).resolve().parents[1]))  # the tests know how to run AUTO-07p
    print("| work | ours | peer | ratio | target | |\n|---|---|---|---|---|---|")
    for topic in topics:
        for row in import_module(topic).rows():
            print(row.markdown(), flush=True)


if __name__ == "__main__":
    main()
