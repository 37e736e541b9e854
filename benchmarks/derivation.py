"""`derive`, each time in a new process, beside AUTO-07p's run of the `w2` diagram."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from statistics import median

from bifurcations import REPEATS, ROOT, _auto
from harness import Row
from tests.generated import auto

import refugia as rf

TEXTBOOK = {
    "Rosenzweig-MacArthur": (
        {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "e*a*x*y/(h + x) - d*y"},
        {"r": 1, "K": 2, "a": 1, "h": 1, "e": 1, "d": 0.4},
    ),
    "two competitors": (
        {"x": "x*(1 - x - a*y)", "y": "r*y*(1 - y - b*x)"},
        {"r": 1, "a": 0.5, "b": 0.6},
    ),
}


def _timed(name: str, folder: str, job: str) -> list[float]:
    """Seconds, without the imports; and the number of theorems."""
    env = os.environ | {"PYTHONPATH": f"{ROOT / 'src'}{os.pathsep}{ROOT}"}
    output = subprocess.check_output([sys.executable, __file__, name, folder, job], env=env)
    return list(json.loads(output))


def rows() -> Iterator[Row]:
    peer = median(_auto()[0] for _ in range(REPEATS)) if auto.installed() else None
    for name in [*TEXTBOOK, *rf.papers.keys()]:
        work, most = f"`derive` on {name}", 25 if name in TEXTBOOK else 150
        if peer is None:
            lacking = "AUTO-07p is not installed (Debian: `auto-07p`)"
            yield Row(work, "", lacking, "", f"at most {most}", None)
            continue
        with tempfile.TemporaryDirectory() as folder:
            (seconds, count), (again, _) = (
                _timed(name, folder, job) for job in ("search", "replay")
            )
        ours = f"{seconds:.1f} s for {count} theorems; replayed in {again:.1f} s"
        ratio = f"{seconds / peer:.0f} times its time"
        yield Row(
            work, ours, f"AUTO-07p {peer:.2f} s", ratio, f"at most {most}", seconds <= most * peer
        )


if __name__ == "__main__":
    name, folder, job = sys.argv[1:]
    model, derive = rf.Model(*TEXTBOOK[name]) if name in TEXTBOOK else rf.load(name), rf.derive
    begun = time.perf_counter()
    derived = derive(model, stored=folder if job == "replay" else None)
    print(json.dumps([time.perf_counter() - begun, len(derived.theorems)]))
    derived.save(folder)
