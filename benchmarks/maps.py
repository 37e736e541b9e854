"""A map's orbit diagram, beside the loop that one would write in NumPy."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from harness import Row
from integration import best_times

import refugia as rf
from refugia.dynamics.longrun import OrbitDiagram
from refugia.model.system import Array

LOGISTIC = rf.Model({"x": "r*x*(1 - x)"}, {"r": 3.2}, discrete=True)
VALUES, STEPS, AVERAGED, SHOWN = 1000, 1920, 720, 240  # as `orbit_diagram` has them
_calls = count()


def ours() -> OrbitDiagram:
    """Over a new range each time, so that nothing is remembered but the compiled formulas."""
    return rf.orbit_diagram(LOGISTIC, "r", 2.5 + 1e-9 * next(_calls), 4, start=[0.3], count=VALUES)


def with_numpy(r: Array) -> tuple[Array, Array]:
    """The points to plot, and the exponents."""
    x, growth, path = np.full(VALUES, 0.3), np.zeros(VALUES), np.empty((SHOWN, VALUES))
    for left in reversed(range(STEPS)):
        if left < AVERAGED:
            growth += np.log(np.abs(r * (1 - 2 * x)))
        x = r * x * (1 - x)
        if left < SHOWN:
            path[left] = x
    return np.column_stack([np.tile(r, SHOWN), path.ravel()]), growth / AVERAGED


def rows() -> Iterator[Row]:
    found = ours()
    assert np.median(np.abs(found.exponents - with_numpy(found.values)[1])) < 1e-6
    own, peer = best_times(ours, lambda: with_numpy(found.values), repeats=15)
    yield Row(
        f"a map's orbit diagram, {VALUES:,} values by {STEPS:,} steps",
        f"{1e3 * own:.0f} ms",
        f"vectorized NumPy {1e3 * peer:.0f} ms",
        f"{own / peer:.2f} times its time",
        "at most 1",
        own <= peer,
    )
