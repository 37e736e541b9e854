"""Whether collocated cycles are true orbits, asked of an integrator that knows nothing of them.

Each interval of the mesh is integrated from its first node, and must arrive at the next one. In
such short pieces an unstable cycle is as easy to test as a stable one.
"""

import warnings
from collections.abc import Sequence
from functools import singledispatch

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from refugia.dynamics.continuation.cycles.collocation import Cycle
from refugia.eigen import eigvals
from refugia.model.system import Array

TOLERANCE = 1e-7  # of the integrator, in the chart's coordinates
MAX_STEPS = 300  # of the integrator. A piece that one polynomial describes needs a tenth of that
MAX_GAP = 1e-3  # share of the cycle's extent: a true cycle misses by 1e-6, and a false one by far
MAX_GROWTH = 7.0  # e-folds in one piece. With more, the integrator's own error would exceed that


def gaps(cycles: Sequence[Cycle]) -> Array:
    """For each cycle of one family, the widest gap between a piece's end and the next's start."""
    return gaps_like(cycles[0], cycles)


@singledispatch
def gaps_like(first: Cycle, cycles: Sequence[Cycle]) -> Array:
    chart, n = first.chart, len(first.chart.free)
    owner = np.concatenate([np.full(len(c.orbit), k) for k, c in enumerate(cycles)])
    starts = np.concatenate([c.orbit[:, 0] for c in cycles])
    targets = np.concatenate([np.roll(c.orbit[:, 0], -1, axis=0) for c in cycles])
    times = np.concatenate([c.period * np.diff(c.mesh) for c in cycles])[:, None]
    values = np.array([c.value for c in cycles])[owner]
    extents = np.array([c.amplitude.max() for c in cycles])[owner]
    ends = np.nan_to_num(chart.field(np.array([starts, targets]), values)[1])
    tame = eigvals(ends).real.max(axis=(0, 2)) * times[:, 0] < MAX_GROWTH
    found = np.zeros(len(cycles))
    if not tame.any():
        return found
    times, values = times[tame], values[tame]

    def field(u: Array, _: float) -> Array:
        return (times * chart.field(u.reshape(-1, n), values)[0]).ravel()

    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        path, report = odeint(
            field, starts[tame].ravel(), [0, 1], ml=n - 1, mu=n - 1, full_output=True,
            rtol=TOLERANCE / 100, atol=TOLERANCE, mxstep=MAX_STEPS,
        )  # fmt: skip
    finished = report["tcur"][-1] >= 1 and np.isfinite(path).all()
    if not finished and len(cycles) > 1:  # one piece that fails takes all the others with it
        return np.concatenate([gaps([cycle]) for cycle in cycles])
    missed = np.abs(path[-1].reshape(-1, n) - targets[tame]).max(axis=1) / extents[tame]
    np.maximum.at(found, owner[tame], missed if finished else np.nan)
    return found
