"""The SciPy back end for many runs: LSODA on all of them, stacked into one banded system.

LSODA controls the largest error, not the mean, so each run is as accurate as it would be alone.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import ODEintWarning, odeint

from refugia.dynamics.integration.classical import WALL, finite_jacobian, scalar_rates, tolerances
from refugia.dynamics.integration.coordinates import Frame
from refugia.dynamics.integration.parallel import tick
from refugia.model.system import Array

_FEW = 16  # runs up to which plain floats, one run at a time, beat NumPy on all of them
_CHECK = 200  # evaluations between checks that the solver is getting somewhere
_NO_HEADWAY = 1e-14  # of the time so far: a gain between checks that is lost in its rounding
_AT_AN_EDGE = 1e-6  # the same, for a run whose trial steps find the equations undefined
_HOPELESS = 1e-3  # of the time left: with less gained in 100 checks, the run is handed back
_SLOWING = 1e-2  # of the time so far: a run that gains less between checks may have to halt

Halts = Callable[[int, float, Array], bool]


class _Outcome(NamedTuple):
    verdict: str  # "ok", "singular", "slow" or "failed"
    calls: int
    end: Array | None = None
    share: float = 1.0  # of the span, at the end


class _Abandon(Exception):
    """Leaves the solver, with an outcome."""


def sweep(
    frame: Frame, spans: Array, tol: float, halts: Halts, bound: Array | None
) -> tuple[Array, Array]:
    """Every run to its end: its coordinates (NaN if it failed) and the time reached.

    For a run that failed, the time is zero if its steps collapsed, and otherwise infinite. A run
    that slows down stops early if `halts(run, time, coordinates)`. All do if one passes `bound`.
    """
    u, reached = np.full_like(frame.start, np.nan), np.zeros(len(spans))
    everything = np.flatnonzero(np.isfinite(frame.chart.rhs(frame.start, frame.values)).all(axis=1))
    stacks, alone = [everything[1:], everything[:1]], 0  # the first run shows what one costs
    while stacks:
        runs = stacks.pop()
        if len(runs) != 1 and len(runs) <= _FEW:
            stacks += list(runs[:, None])
            continue
        # Runs that each need short steps at times of their own, as in a relaxation oscillation,
        # are cheaper one by one.
        limit = max(alone, 1000) * len(runs) / (8 + len(runs) / 30) if len(runs) > 1 else math.inf
        verdict, calls, end, share = _solve(frame, runs, spans[runs], tol, limit, halts, bound)
        alone = alone or calls
        if verdict == "ok":
            u[runs], reached[runs] = end, share * spans[runs]
        elif len(runs) > 1:
            stacks += np.array_split(runs, len(runs) if verdict == "slow" else 8)
        elif verdict != "singular":
            reached[runs] = np.inf
    return u, reached


def _solve(
    frame: Frame,
    runs: NDArray[np.intp],
    spans: Array,
    tol: float,
    limit: float,
    halts: Halts,
    bound: Array | None,
) -> _Outcome:
    """Integrate in a time that goes from 0 to 1 for every run, within `limit` evaluations."""
    n, values = frame.start.shape[1], np.asfortranarray(frame.values[runs])
    undefined: list[float] = []
    scalar = scalar_rates(frame.chart, values[0], undefined)
    single, span, calls, marks = len(runs) == 1, float(spans[0]), 0, [0.0]

    def rates(s: float, u: Array) -> Array | list[float]:
        nonlocal calls
        calls += 1
        if calls % _CHECK == 0:
            tick()
            marks.append(s)
            x = None if bound is None else frame.of_run(runs).states(u.reshape(-1, n))
            if x is not None and (np.abs(x) > bound).any() and np.isfinite(x).all():
                raise _Abandon(_Outcome("ok", calls, u.reshape(-1, n).copy(), s))
            if s - marks[-2] < _SLOWING * s and single and halts(int(runs[0]), s * span, u):
                raise _Abandon(_Outcome("ok", calls, u.copy(), s))
            if abs(s - marks[-2]) < (_AT_AN_EDGE if undefined else _NO_HEADWAY) * s:
                raise _Abandon(_Outcome("singular", calls))
            undefined.clear()
            earlier = marks[-100] if len(marks) > 100 else -1.0
            if calls > limit or (s - earlier < _HOPELESS * (1 - s) and s < 2 * earlier):
                raise _Abandon(_Outcome("slow", calls))
        if single:
            return [span * rate for rate in scalar(s, u)]
        result = (spans[:, None] * frame.chart.rhs(u.reshape(-1, n), values)).ravel()
        return result if math.isfinite(result.sum()) else np.nan_to_num(result, False, *[WALL] * 3)

    def jacobian(s: float, u: Array) -> Array:
        blocks = spans[:, None, None] * finite_jacobian(frame.chart, u.reshape(-1, n), values)
        if single:
            return blocks[0]
        bands = np.zeros((2 * n - 1, len(runs), n))
        row, column = np.indices((n, n))
        bands[row - column + n - 1, :, column] = blocks.transpose(1, 2, 0)
        return bands.reshape(2 * n - 1, -1)

    width = None if single else n - 1
    rtol, atol = (np.tile(each, len(runs)) for each in tolerances(frame, tol))
    options = {"Dfun": jacobian, "ml": width, "mu": width, "rtol": rtol, "atol": atol}
    options |= {"tcrit": [1.0], "mxstep": 2**31 - 1, "tfirst": True, "full_output": True}
    warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)  # see `report`
    start = frame.start[runs].ravel()
    # LSODA starts explicitly, and its own first step is too long on a slow manifold.
    for first_step in (0.0, 1e-14):
        try:
            (_, end), report = odeint(rates, start, [0, 1], h0=first_step, **options)
        except _Abandon as abandon:
            return abandon.args[0]
        # It also claims success when its first step has underflowed to nothing.
        arrived = "successful" in report["message"] and report["tcur"][0] > 1 - 1e-9
        if arrived and np.abs(end).max() < 1e-20 * WALL:
            return _Outcome("ok", calls, end.reshape(-1, n))
        if calls > _CHECK:
            break
    return _Outcome("failed", calls)
