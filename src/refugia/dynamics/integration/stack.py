"""The SciPy back end for many runs: LSODA on all of them, stacked into one banded system.

LSODA controls the largest error, not the mean, so each run is as accurate as it would be alone.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA, ODEintWarning, odeint

from refugia.dynamics.integration.classical import (
    WALL,
    finite_jacobian,
    scalar_rates,
    step_crossings,
    tolerances,
)
from refugia.dynamics.integration.coordinates import Frame, Rows, Swept
from refugia.dynamics.integration.parallel import tick
from refugia.model.system import Array

_FEW = 16  # runs up to which plain floats, one run at a time, beat NumPy on all of them
_CHECK = 200  # evaluations between checks that the solver is getting somewhere
_NO_HEADWAY = 1e-14  # of the time so far: a gain between checks that is lost in its rounding
_AT_AN_EDGE = 1e-6  # the same, for a run whose trial steps find the equations undefined
_HOPELESS = 1e-3  # of the time left: with less gained in 100 checks, the run is handed back
_STEPS_TO_BORDERS = 2000  # in one round
_STRAGGLERS = 0.1  # the share of the runs that a round does not wait for to reach a border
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
    frame: Frame, spans: Array, tol: float, halts: Halts, bound: Array | None, longest: float
) -> Swept:
    """Every run to its end or to a border, in steps no longer than `longest`.

    For a run that failed, the time is zero if its steps collapsed, and otherwise infinite. A run
    that slows down stops early if `halts(run, time, coordinates)`. All do if one passes `bound`.
    """
    u, reached = np.full_like(frame.start, np.nan), np.zeros(len(spans))
    at_border, longest = np.zeros(len(spans), bool), longest / np.abs(spans).max()
    everything = np.flatnonzero(np.isfinite(frame.chart.rhs(frame.start, frame.values)).all(axis=1))
    stacks, alone = [everything[1:], everything[:1]], 0  # the first run shows what one costs
    if frame.chart.guards:
        stacks = [everything]
    while stacks:
        runs = stacks.pop()
        if frame.chart.guards and len(runs):
            if found := _to_borders(frame, runs, spans[runs], tol, longest):
                u[runs], reached[runs], at_border[runs] = found
            elif len(runs) > 1:
                stacks += np.array_split(runs, min(len(runs), 8))
            else:
                reached[runs] = np.inf
            continue
        if len(runs) != 1 and len(runs) <= _FEW:
            stacks += list(runs[:, None])
            continue
        # Runs that each need short steps at times of their own, as in a relaxation oscillation,
        # are cheaper one by one.
        limit = max(alone, 1000) * len(runs) / (8 + len(runs) / 30) if len(runs) > 1 else math.inf
        verdict, calls, end, share = _solve(
            frame, runs, spans[runs], tol, limit, halts, bound, longest
        )
        alone = alone or calls
        if verdict == "ok":
            u[runs], reached[runs] = end, share * spans[runs]
        elif len(runs) > 1:
            stacks += np.array_split(runs, len(runs) if verdict == "slow" else 8)
        elif verdict != "singular":
            reached[runs] = np.inf
    return Swept(u, reached, at_border)


class _Stack:
    """Runs as one system, in a time that goes from 0 to 1 for each."""

    def __init__(self, frame: Frame, runs: Rows, spans: Array, tol: float) -> None:
        self.chart, self.spans, self.n = frame.chart, spans, frame.start.shape[1]
        self.values, self.start = np.asfortranarray(frame.values[runs]), frame.start[runs].ravel()
        self.undefined: list[float] = []
        self._scalar = scalar_rates(frame.chart, self.values[0], self.undefined)
        self._span = float(spans[0])
        self.width = None if len(runs) == 1 else self.n - 1
        self.rtol, self.atol = (np.tile(each, len(runs)) for each in tolerances(frame, tol))

    def rates(self, s: float, u: Array) -> Array | list[float]:
        if self.width is None:
            return [self._span * rate for rate in self._scalar(s, u)]
        result = (self.spans[:, None] * self.chart.rhs(u.reshape(-1, self.n), self.values)).ravel()
        return result if math.isfinite(result.sum()) else np.nan_to_num(result, False, *[WALL] * 3)

    def jacobian(self, s: float, u: Array) -> Array:
        n = self.n
        blocks = self.spans[:, None, None] * finite_jacobian(
            self.chart, u.reshape(-1, n), self.values
        )
        if self.width is None:
            return blocks[0]
        bands = np.zeros((2 * n - 1, len(blocks), n))
        row, column = np.indices((n, n))
        bands[row - column + n - 1, :, column] = blocks.transpose(1, 2, 0)
        return bands.reshape(2 * n - 1, -1)


def _to_borders(frame: Frame, runs: Rows, spans: Array, tol: float, longest: float) -> Swept | None:
    """Until most runs have met a border. Those go on in their old piece, and are not looked at."""
    stack = _Stack(frame, runs, spans, tol)
    options = {"rtol": stack.rtol, "atol": stack.atol, "lband": stack.width, "uband": stack.width}
    solver = LSODA(stack.rates, 0.0, stack.start, 1.0, max_step=longest, **options)
    shares, u = np.full(len(runs), np.nan), frame.start[runs]
    warnings.filterwarnings("ignore", "lsoda: ", module=r"scipy\.(integrate\._ivp|_lib)")
    for _ in range(_STEPS_TO_BORDERS):
        before, waiting = solver.t, np.isnan(shares)
        solver.step()
        sound = solver.status != "failed" and np.abs(solver.y).max() < 1e-20 * WALL
        if not (sound and solver.t - before > _NO_HEADWAY * before):
            if waiting.all():
                return None
            break
        times, places = step_crossings(frame.chart, stack.values, solver.dense_output())
        ends = np.where(np.isnan(times)[:, None], solver.y.reshape(u.shape), places)
        shares[waiting], u[waiting], before = times[waiting], ends[waiting], solver.t
        if solver.status == "finished" or np.isnan(shares).mean() <= _STRAGGLERS:
            break
    else:
        if waiting.all() and solver.t < _HOPELESS:
            return None
    tick()
    return Swept(u, np.where(np.isnan(shares), before, shares) * spans, ~np.isnan(shares))


def _solve(
    frame: Frame,
    runs: Rows,
    spans: Array,
    tol: float,
    limit: float,
    halts: Halts,
    bound: Array | None,
    longest: float,
) -> _Outcome:
    """Integrate to the end, within `limit` evaluations."""
    stack = _Stack(frame, runs, spans, tol)
    n, undefined = stack.n, stack.undefined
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
        return stack.rates(s, u)

    options = {"Dfun": stack.jacobian, "ml": stack.width, "mu": stack.width}
    options |= {"rtol": stack.rtol, "atol": stack.atol, "hmax": longest if longest < 1 else 0.0}
    options |= {"tcrit": [1.0], "mxstep": 2**31 - 1, "tfirst": True, "full_output": True}
    warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)  # see `report`
    # LSODA starts explicitly, and its own first step is too long on a slow manifold.
    for first_step in (0.0, 1e-14):
        try:
            (_, end), report = odeint(rates, stack.start, [0, 1], h0=first_step, **options)
        except _Abandon as abandon:
            return abandon.args[0]
        # It also claims success when its first step has underflowed to nothing.
        arrived = "successful" in report["message"] and report["tcur"][0] > 1 - 1e-9
        if arrived and np.abs(end).max() < 1e-20 * WALL:
            return _Outcome("ok", calls, end.reshape(-1, n))
        if calls > _CHECK:
            break
    return _Outcome("failed", calls)
