"""Cycles found by simulation, for the families that no Hopf point in the range leads to."""

from collections.abc import Iterator

import numpy as np

from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Branch
from refugia.dynamics.longrun import attractors
from refugia.system import Array

STARTS = 16


def _centres(branches: list[Branch], value: float) -> Iterator[tuple[Array, bool]]:
    """In the plane, the equilibria that a cycle could surround, and whether each attracts."""
    for branch in branches:
        offsets = branch.values - value
        for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            if (np.prod(branch.eigenvalues[k : k + 2], axis=1).real > 0).any():
                share = offsets[k] / (offsets[k] - offsets[k + 1] or 1)
                x = (1 - share) * branch.states[k] + share * branch.states[k + 1]
                yield x, bool(branch.stable[k : k + 2].any())


def orbits(family: Family, branches: list[Branch], value: float) -> Iterator[tuple[Array, Array]]:
    """Times and states over one period of each attracting cycle; in the plane, repelling too."""
    model = family.at(value)
    runs: list[tuple[int, int | Array]] = [(1, STARTS)]
    if family.n == 2:
        centres = [c for c in _centres(branches, value) if not family.invariant(c[0] == 0).any()]
        if not centres:
            return
        if sinks := [
            x + 0.01 * np.where(x == 0, family.scale, -x) for x, stable in centres if stable
        ]:
            runs.append((-1, np.array(sinks)))
    for direction, starts in runs:
        if direction < 0:
            model = model.replace(equations={v: -f for v, f in model.equations.items()})
        for found in attractors(model, starts=starts):
            if found.kind == "cycle":
                yield direction * found.orbit.t, found.orbit.states
