"""The SciPy back end: DOP853 for one run, and LSODA for stiff runs and for stacks of runs."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy import integrate

from refugia.dynamics.integration.coordinates import TINY, Frame, Steps
from refugia.system import Array, System

_WALL = 1e100  # a rate to give where there is none, so that a trial step is rejected
_FEW = 12  # runs up to which plain floats, one run at a time, beat NumPy on all of them


class _Stalled(Exception):
    pass


class Stepper:
    """One of SciPy's solvers on its way to time `span`. Restarting it would lose its history."""

    def __init__(self, frame: Frame, span: float, tol: float, method: str) -> None:
        self.undefined: list[float] = []
        rates = _scalar_rates(frame.chart, frame.values, self.undefined)
        rtol, atol = _tolerances(frame, tol)
        options = {"rtol": float(rtol.max()), "atol": atol}
        if method != "DOP853":
            options["jac"] = lambda t, u: _jacobian(frame.chart, u, frame.values)
            # LSODA starts explicitly, and its own first step is too long on a slow manifold.
            fastest = np.abs(_jacobian(frame.chart, frame.start, frame.values)).sum(axis=1).max()
            options["first_step"] = min(1e-3 / fastest, abs(span)) if fastest else None
        rates(0.0, frame.start)
        self.failed = bool(self.undefined)
        self.solver = getattr(integrate, method)(rates, 0.0, frame.start.copy(), span, **options)

    def __call__(self, count: int) -> Steps:
        """The next `count` steps, or as many as there are."""
        solver = self.solver
        times, states, pieces = [solver.t], [solver.y.copy()], []
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            while not self.failed and solver.status == "running" and len(pieces) < count:
                solver.step()
                self.failed = solver.status == "failed" or solver.t == times[-1]
                if not self.failed:
                    self.undefined.clear()
                    piece = solver.dense_output()
                    self.failed = bool(self.undefined)
                if not self.failed:
                    times.append(solver.t)
                    states.append(solver.y.copy())
                    pieces.append(piece)

        def interpolate(at: Array) -> Array:
            if not len(at):
                return np.empty((0, solver.n))
            return integrate.OdeSolution(times, pieces)(at + times[0]).T

        elapsed, arrived = np.array(times) - times[0], times[-1] == solver.t_bound
        return Steps(elapsed, np.array(states), interpolate, arrived, self.failed)


def sweep(
    frame: Frame, spans: Array, tol: float, tick: Callable[[], None], *, singly: bool = False
) -> tuple[Array, Array]:
    """Every run to its end: its coordinates (NaN if it failed) and the time reached.

    The time is NaN too where a run failed for no evident fault of the solution's.
    The runs are stacked into one banded system. LSODA controls the largest error, not the mean,
    so each is as accurate as it would be alone. A stack that fails is split.
    """
    u, reached = np.full_like(frame.start, np.nan), np.zeros(len(spans))
    stacks = [np.arange(len(spans))]
    while stacks:
        runs = stacks.pop()
        if len(runs) > 1 and (singly or len(runs) <= _FEW):
            stacks += list(runs[:, None])
            continue
        tick()
        end, fraction = _solve_stack(frame, runs, spans[runs], tol, tick)
        if end is not None:
            u[runs], reached[runs] = end, spans[runs]
        elif len(runs) > 1:
            stacks += np.array_split(runs, 8)
        else:
            reached[runs] = fraction * spans[runs]
    return u, reached


def _solve_stack(
    frame: Frame, runs: Array, spans: Array, tol: float, tick: Callable[[], None]
) -> tuple[Array | None, float]:
    """The coordinates at the end or None, and the fraction of the time covered, or NaN."""
    n, values = frame.start.shape[1], np.asfortranarray(frame.values[runs])
    scalar = _scalar_rates(frame.chart, values[0], [])
    span, calls, marks = float(spans[0]), 0, [0.0]

    def rates(s: float, u: Array) -> Array | list[float]:
        nonlocal calls
        calls += 1
        if calls % 200 == 0:
            tick()
            marks.append(s)
            if abs(s - marks[-2]) < 1e-14 * s:
                raise _Stalled(s)
            if len(marks) > 100 and s - marks[-100] < 1e-3 * (1 - s) and s < 2 * marks[-100]:
                raise _Stalled(np.nan)
        if len(runs) == 1:
            return [span * rate for rate in scalar(s, u)]
        result = (spans[:, None] * frame.chart.rhs(u.reshape(-1, n), values)).ravel()
        return result if math.isfinite(result.sum()) else np.nan_to_num(result, False, *[_WALL] * 3)

    def bands(s: float, u: Array) -> Array:
        blocks = spans[:, None, None] * _jacobian(frame.chart, u.reshape(-1, n), values)
        if len(runs) == 1:
            return blocks[0]
        result = np.zeros((2 * n - 1, len(runs), n))
        row, column = np.indices((n, n))
        result[row - column + n - 1, :, column] = blocks.transpose(1, 2, 0)
        return result.reshape(2 * n - 1, -1)

    width = n - 1 if len(runs) > 1 else None
    rtol, atol = (np.tile(each, len(runs)) for each in _tolerances(frame, tol / 100))
    options = {"Dfun": bands, "ml": width, "mu": width, "rtol": rtol, "atol": atol}
    options |= {"tcrit": [1.0], "mxstep": 2**31 - 1, "tfirst": True, "full_output": True}
    try:
        with warnings.catch_warnings(action="ignore", category=integrate.ODEintWarning):
            (_, end), report = integrate.odeint(rates, frame.start[runs].ravel(), [0, 1], **options)
    except _Stalled as stall:
        return None, stall.args[0]
    sound = "successful" in report["message"] and np.abs(end).max() < 1e-20 * _WALL
    return (end.reshape(-1, n), 1.0) if sound else (None, np.nan)


def _tolerances(frame: Frame, tol: float) -> tuple[Array, Array]:
    """Relative and absolute. An absolute error in a logarithm is a relative one in the state."""
    tol, unfloored = max(tol, 1e-13), frame.relative & ~frame.logged
    return np.where(frame.logged, 1e-13, tol), np.where(unfloored, 1e-30 * TINY, tol)


def _jacobian(chart: System, u: Array, values: Array) -> Array:
    return np.nan_to_num(chart.rhs_jacobian(u, values), posinf=0.0, neginf=0.0)


def _scalar_rates(
    chart: System, values: Array, undefined: list[float]
) -> Callable[[float, Array], list[float]]:
    """The equations as a solver calls them. Times at which they have no value go in `undefined`."""
    function, constants = _with_floats(chart), values.tolist()

    def rates(t: float, u: Array) -> list[float]:
        try:
            result = function(*u.tolist(), *constants)
            if math.isfinite(sum(result)):
                return result
        except (ArithmeticError, ValueError, TypeError):
            pass  # NumPy goes on where floats raise: 1/(1 + exp(1000)) is 0
        array = chart.rhs(u, values)
        if not np.isfinite(array).all():
            undefined.append(t)
        return np.nan_to_num(array, False, *[_WALL] * 3).tolist()

    return rates


@lru_cache(maxsize=64)
def _with_floats(chart: System) -> Callable[..., list[float]]:
    """The equations on plain floats, several times quicker for one state than on arrays."""
    return sp.lambdify(
        chart.states + chart.parameters,
        list(chart.field),
        "math",
        cse=lambda found: sp.cse(found, order="none"),
        docstring_limit=0,
    )
