"""The SciPy back end for one run: DOP853, and LSODA or Radau where it is stiff."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np
import sympy as sp
from scipy import integrate

from refugia.dynamics.integration.coordinates import TINY, Frame, Steps
from refugia.model.compiling import compiled
from refugia.model.system import Array, Function, System

WALL = 1e100  # a rate to give where there is none, so that a trial step is rejected
CREEP = 1e-10  # relative progress in a step; with less, a solver would go along an edge for ever

_DEGREES = np.arange(13)  # LSODA's interpolant has the highest, 12
_NODES = (1 - np.cos(np.pi * _DEGREES / _DEGREES[-1])) / 2
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(2 * _NODES - 1, _DEGREES[-1]))
_GRID, _ZOOMS = np.linspace(0, 1, 65), 4  # then a chord across a cell is exact to rounding
_LOOKS = 2000  # at the functions of time in a run; a shorter event may be missed
_TAIL = 3  # of such a function's argument: it is as good as flat further from zero


class Stepper:
    """One of SciPy's solvers on its way to time `span`. Restarting it would lose its history."""

    def __init__(self, frame: Frame, span: float, tol: float, method: str, longest: float):
        self.undefined: list[float] = []
        self.logged, self.frame = frame.logged, frame
        self.rates = rates = scalar_rates(frame.chart, frame.values, self.undefined)
        rtol, atol = tolerances(frame, tol)
        options = {"rtol": float(rtol.max()), "atol": atol, "max_step": longest}
        if method != "DOP853":
            options["jac"] = lambda t, u: finite_jacobian(frame.chart, u, frame.values)
            # LSODA starts explicitly, and its own first step is too long on a slow manifold.
            fastest = (
                np.abs(finite_jacobian(frame.chart, frame.start, frame.values)).sum(axis=1).max()
            )
            options["first_step"] = min(1e-3 / fastest, abs(span)) if fastest else None
        rates(0.0, frame.start)
        self.failed = bool(self.undefined)
        self.solver = getattr(integrate, method)(rates, 0.0, frame.start.copy(), span, **options)
        self.undefined.clear()  # of its probe for a first step, which is then very short

    def _creeps(self, step: float, before: Array) -> bool:
        """Whether the last step, cut short at the edge of the equations' domain, got nowhere."""
        solver = self.solver
        if not self.undefined or step >= CREEP * abs(solver.t_bound):
            return False
        still = np.abs(solver.y - before) <= CREEP * (np.abs(before) + self.logged)
        return step < CREEP * abs(solver.t) or bool(still.all())

    def __call__(self, count: int) -> Steps:
        """The next `count` steps, or as many as there are."""
        solver = self.solver
        times, states = [solver.t], [solver.y.copy()]
        pieces: list[integrate.DenseOutput] = []
        # A failure shows in the status. Unlike `catch_warnings`, a filter is safe among threads.
        warnings.filterwarnings(
            "ignore", "lsoda: |Diagonal number", module=r"scipy\.(integrate\._ivp|_lib)"
        )
        at_border = False
        while not (self.failed or at_border) and solver.status == "running" and len(pieces) < count:
            with suppress(ValueError):  # Radau's linear algebra refuses an overflow
                solver.step()
            step = abs(solver.t - times[-1])
            self.failed = solver.status == "failed" or step == 0 or self._creeps(step, states[-1])
            if not self.failed:
                self.undefined.clear()
                piece = solver.dense_output()
                self.failed = bool(self.undefined)
            if not self.failed:
                times.append(solver.t)
                states.append(solver.y.copy())
                pieces.append(piece)
                if self.frame.chart.guards:
                    (time,), (u,) = crossings(self.frame.chart, self.frame.values[None], piece)
                    if at_border := not np.isnan(time):
                        times[-1], states[-1] = time, u

        def interpolate(at: Array) -> Array:
            if not len(at):
                return np.empty((0, solver.n))
            return integrate.OdeSolution([*times[:-1], pieces[-1].t], pieces)(at + times[0]).T

        def rates(step: int) -> Array:
            with np.errstate(all="ignore"):
                return np.array(self.rates(0.0, states[step]))

        elapsed, arrived = np.array(times) - times[0], times[-1] == solver.t_bound
        return Steps(elapsed, np.array(states), interpolate, rates, arrived, self.failed, at_border)


def crossings(chart: System, values: Array, step: integrate.DenseOutput) -> tuple[Array, Array]:
    """The time and place in a step at which each run first has a guard below zero; NaN if never.

    As `solve_ivp` does, this finds roots on the solver's own interpolant. But it does so for a
    stack of runs at once, and it also sees a guard that dips below zero within the step.
    """
    runs, n, h = len(values), len(chart.states), step.t - step.t_old
    times, places = np.full(runs, np.nan), np.full((runs, n), np.nan)
    u = step(step.t_old + h * _NODES).T.reshape(-1, runs, n)
    g = chart.guard_values(u, values)
    near = ~(g.min(axis=0) > np.abs(np.diff(g, 2, axis=0)).max(axis=0)).all(axis=1)
    if not len(rows := np.flatnonzero(near)):
        return times, places
    first, series = u[0, rows], np.einsum("jk,krn->rjn", _TO_SERIES, (u - u[0])[:, rows])

    def at(shares: Array) -> Array:
        """For each of the rows, at shares of the step. Exactly the first point at 0."""
        basis = np.cos(_DEGREES * np.arccos(2 * shares[..., None] - 1)) - (-1.0) ** _DEGREES
        return first[:, None] + basis @ series

    low, width = np.zeros(len(rows)), 1.0
    for zoom in range(_ZOOMS):
        shares = np.minimum(low[:, None] + width * _GRID, 1.0)
        least = chart.guard_values(at(shares), values[rows, None]).min(axis=2)
        beyond = least[:, 1:] < 0
        if not zoom:
            if not (crossing := beyond.any(axis=1)).any():
                return times, places
            rows, first, series, low, least, beyond = (
                a[crossing] for a in (rows, first, series, low, least, beyond)
            )
        beyond[:, -1] = True
        cell, width = beyond.argmax(axis=1), width * _GRID[1]
        low = low + width * cell
    above, below = (least[np.arange(len(rows)), cell + k] for k in (0, 1))
    shares = np.minimum(low + width * np.clip(np.nan_to_num(above / (above - below)), 0, 1), 1.0)
    times[rows], places[rows] = step.t_old + h * shares, at(shares[:, None])[:, 0]
    return times, places


def longest_step(system: System, values: Array, start: Array, span: float) -> float:
    """One that cannot leap over a season or a brief event, as it would from a state of rest."""
    if not system.clocked or not span:
        return math.inf
    arguments, periodic = _functions_of_time(system)
    x = np.tile(start, (_LOOKS + 1, 1))
    x[:, -1] += np.linspace(0, span, len(x))
    both = np.abs(arguments(x, values))
    steps = np.where(periodic, 1, _TAIL + both[..., 0]) / both[..., -1]
    steps = np.where(periodic, steps, np.maximum(steps, abs(span) / _LOOKS))
    return float(steps.min(initial=math.inf, where=steps > 0))


@lru_cache(maxsize=64)
def _functions_of_time(system: System) -> tuple[Function, list[bool]]:
    """Their arguments with the slopes of those, and which of them are waves."""
    calls = sp.Tuple(*system.field, *system.guards).atoms(sp.Function)
    timed = [f for f in calls if f.has(system.states[-1]) and not f.has(*system.states[:-1])]
    periodic = [isinstance(f, sp.sin | sp.cos | sp.tan) for f in timed]
    return system.with_slopes([f.args[0] for f in timed]), periodic


def tolerances(frame: Frame, tol: float) -> tuple[Array, Array]:
    """Relative and absolute. An absolute error in a logarithm is a relative one in the state."""
    tol, unfloored = max(tol, 1e-13), frame.relative & ~frame.logged
    return np.where(frame.logged, 1e-13, tol), np.where(unfloored, 1e-30 * TINY, tol)


def finite_jacobian(chart: System, u: Array, values: Array) -> Array:
    return np.nan_to_num(chart.rhs_jacobian(u, values), posinf=0.0, neginf=0.0)


def scalar_rates(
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
        return np.nan_to_num(array, False, *[WALL] * 3).tolist()

    return rates


@lru_cache(maxsize=64)
def _with_floats(chart: System) -> Callable[..., list[float]]:
    """The equations on plain floats, several times quicker for one state than on arrays."""
    return compiled(chart.field, chart.states, chart.parameters, floats=True)
