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
from refugia.dynamics.integration.crossings import crossings
from refugia.model.compiling import compiled
from refugia.model.special import Choice, Size
from refugia.model.system import Array, Function, System

WALL = 1e100  # a rate to give where there is none, so that a trial step is rejected
CREEP = 1e-10  # relative progress in a step; with less, a solver would go along an edge for ever

_LOOKS = 2000  # at the functions of time in one stretch
_CLOSER_LOOKS = 16  # at ever shorter stretches, where those looks are too far apart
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
                    (time,), (u,) = step_crossings(self.frame.chart, self.frame.values[None], piece)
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


def step_crossings(
    chart: System, values: Array, step: integrate.DenseOutput
) -> tuple[Array, Array]:
    return crossings(chart, values, lambda t: step(t).T, step.t_old, step.t)


def safe_stretch(system: System, values: Array, start: Array, span: float) -> tuple[float, float]:
    """How much of the span to go, and in steps of what length, so as to leap over no season and
    no brief bump, as a solver would from a state of rest."""
    if not system.clocked or not span:
        return span, math.inf
    arguments, periodic = _functions_of_time(system)
    x = np.tile(start, (_LOOKS + 1, 1))
    for _ in range(_CLOSER_LOOKS):
        x[:, -1] = start[-1] + np.linspace(0, span, len(x))
        both = np.abs(arguments(x, values))
        steps = np.where(periodic, 1, _TAIL + both[..., 0]) / both[..., -1]
        steps = steps.min(axis=1, initial=math.inf, where=steps > 0)
        if not (blurred := steps < abs(span) / _LOOKS).any():
            return span, float(steps.min())
        if (sharp := int(blurred.argmax()) - 1) > _LOOKS / 100:
            return span * sharp / _LOOKS, float(steps[: sharp + 1].min())
        span /= 50
    return span, abs(span)  # as where the argument has a pole


def safe_stretches(system: System, values: Array, x: Array, spans: Array) -> tuple[Array, float]:
    """The same for a stack of runs. Those that start at other times are alike within a period."""
    if not system.clocked or not _functions_of_time(system)[1]:
        return spans, math.inf
    values = np.broadcast_to(values, (len(x), len(system.parameters)))
    rows = {0, len(x) - 1, int(np.abs(spans).argmax()), int(x[:, -1].argmax())}
    found = {i: safe_stretch(system, values[i], x[i], spans[i]) for i in rows}
    most = min((abs(span) for i, (span, _) in found.items() if span != spans[i]), default=math.inf)
    return np.clip(spans, -most, most), min(longest for _, longest in found.values())


@lru_cache(maxsize=64)
def _functions_of_time(system: System) -> tuple[Function, list[bool]]:
    """Their arguments with the slopes of those, and which of them are waves."""
    calls = sp.Tuple(*system.field, *system.guards).atoms(sp.Function)
    others = system.states[:-1]
    timed = [f for f in calls if f.args[0].has(system.states[-1]) and not f.args[0].has(*others)]
    timed = [f for f in timed if not isinstance(f, Choice | Size)]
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
