"""One run, a leg at a time, with the frame and the solver chosen anew for each leg."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from refugia.dynamics.integration import endings, stiffness
from refugia.dynamics.integration.charts import integrand
from refugia.dynamics.integration.coordinates import (
    DRIFT,
    Frame,
    Position,
    Steps,
    self_reproducing,
)
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.verification import Extremes
from refugia.model.system import Array, System

MAX_STEPS = 1_000_000
_LONGEST_LEG = 2048
_IMPLICIT = ("LSODA", "Radau")
_TAYLOR_GRACE = 800  # Taylor steps are so cheap that a change of solver can wait for so many
_COLLAPSED = 1e-9  # a step this much smaller than the time has met a singularity, not a bad patch
# A run is given up early if, after a fair trial, it needs far more steps than it may take.
_TRIAL, _HOPELESS = 5000, 1000
_ACCELERATING = 0.3  # a leg that covers this much of the time so far: its steps are still growing


@dataclass(frozen=True)
class Leg:
    """Consecutive steps of one solver. Its first point is the last of the leg before."""

    t: Array
    states: Array
    logs: Array  # of the states' sizes, which survive where those underflow
    at: Callable[[Array], Array]  # the states at any times within the leg
    method: str
    frame: Frame
    rates: Callable[[int], Array]  # of the frame's coordinates, at the start of a step

    def show(self, extremes: Extremes) -> None:
        origins = Position(self.states[:-1], self.logs[:-1])
        extremes.add(origins, lambda step: (self.frame, self.rates(step)))

    def refined(self, pieces: int = 8) -> tuple[Array, Array]:
        """Times and states, with the long steps of a high-order method cut into pieces."""
        if pieces == 1 or self.method in _IMPLICIT:
            return self.t, self.states
        inner = self.t[:-1, None] + np.diff(self.t)[:, None] * (np.arange(pieces) / pieces)
        t = np.append(inner, self.t[-1])
        states = self.at(t)
        states[::pieces] = self.states
        return t, states


def legs(
    system: System,
    values: Array,
    start: Array,
    t_end: float,
    *,
    tol: float,
    backend: str,
    max_steps: int | None = MAX_STEPS,
) -> Iterator[Leg]:
    """The solution from time 0 to `t_end`. Raises `Stopped` after the last leg that is sound."""
    method = "Taylor" if backend == "heyoka" else "DOP853"
    run = _Run(integrand(system, values), values, start, t_end, tol, method)
    while run.t != t_end:
        with np.errstate(all="ignore"):
            leg = run.advance(max_steps - run.taken if max_steps else _LONGEST_LEG)
        if leg:
            yield leg
        if run.t != t_end:
            with np.errstate(all="ignore"):
                run.review(max_steps)


class _Run:
    """Where a run has got to, and how it is being solved."""

    def __init__(
        self, system: System, values: Array, start: Array, t_end: float, tol: float, method: str
    ) -> None:
        self.system, self.values, self.t_end, self.tol = system, values, t_end, tol
        self.method, self.count = method, 128 if method == "Taylor" else 32
        self.t, self.h, self.taken = 0.0, 0.0, 0
        self.start, self.here, self.peak = start, Position.of(start), np.abs(start)
        self.fed = ~self_reproducing(system)
        self.keeps_sign = system.nonnegative  # presumed of fed variables until one reaches zero
        # An empty compartment has no logarithm, and a Taylor series may not exist where a solution
        # does. A few steps of DOP853, with the fed variables as they are, get past both.
        self.detour = self.keeps_sign and bool((start[self.fed] == 0).any())
        self.used, self.last_detour = "", np.inf

    def prepare(self) -> None:
        """Choose the frame and the solver for the next leg. SciPy's go on while they still fit."""
        used = "DOP853" if self.detour and self.method == "Taylor" else self.method
        relative = ~self.fed | (self.here.positive & (self.keeps_sign and not self.detour))
        if used == self.used != "Taylor" and (relative == self.frame.relative).all():
            outgrown = self.peak > DRIFT * self.frame.gain
            if not outgrown[~relative].any():
                return
        self.used, span = used, self.t_end - self.t
        self.frame: Frame = Frame.around(
            self.system, self.values, self.here, relative, self.peak, implicit=used in _IMPLICIT
        )
        self.solver: Callable[[int], Steps]
        if used == "Taylor":
            from refugia.dynamics.integration import taylor

            self.solver = partial(taylor.steps, self.frame, span, self.tol)
        else:
            from refugia.dynamics.integration import classical

            self.solver = classical.Stepper(self.frame, span, self.tol, used)

    def advance(self, most: int) -> Leg | None:
        """The next leg, as far as it is sound."""
        self.prepare()
        self.steps = steps = self.solver(min(8 if self.detour else self.count, most))
        self.path = path = self.frame.position(steps.u)
        last = endings.breakdown(self.system, self.values, self.t, steps.t, path.x)
        self.broken = last is not None
        last = len(steps.t) - 1 if last is None else last
        if not last:
            return None
        times, states = self.t + steps.t[: last + 1], path.x[: last + 1]
        states[0] = self.here.x
        if steps.arrived and not self.broken:
            times[-1] = self.t_end
        at, logs = _interpolant(self.frame, steps, self.t), path.logs[: last + 1]
        leg = Leg(times, states, logs, at, self.used, self.frame, steps.rates)
        self.t, self.h = float(times[-1]), steps.t[last] - steps.t[last - 1]
        self.here, self.taken = path.at(last), self.taken + last
        self.peak = np.maximum(self.peak, np.abs(states).max(axis=0))
        return leg

    def review(self, max_steps: int | None) -> None:
        """Decide from the last leg how to go on, or raise `Stopped`."""
        system, values, steps, path = self.system, self.values, self.steps, self.path
        if max_steps and self.taken >= max_steps:
            message = f"Stopped at t = {self.t:.7g} after {self.taken} steps; raise max_steps."
            raise Stopped("step-limit", message)
        here, elapsed = self.here.at(None), np.array([self.t])
        if (gone := endings.dying(system, values, here, elapsed)[0]).any():
            self.here, self.used = self.here.without(gone), ""
            return
        if self.broken or steps.failed:
            self.recover()
            return
        if endings.on_pole(system, values, self.start[None], here.x, self.tol)[0]:
            raise endings.diagnose(system, values, self.t, self.here.x, self.h, self.peak)
        if self.detour:  # go on while compartments are still filling
            self.detour = bool((self.here.positive & ~path.at(0).positive).any())
            return
        if self.method == "Radau":  # dear, and needed only to get LSODA past a bad patch
            self.method = "LSODA"
            return
        remaining = abs((self.t_end - self.t) / steps.t[-1]) * (len(steps.t) - 1)
        due = self.method != "Taylor" or self.taken > _TAYLOR_GRACE
        crawling = due and stiffness.is_crawling(steps, path, self.peak, self.method, remaining)
        guarded = self.frame.relative & self.fed
        if crawling and stiffness.is_stiff(system, values, steps, path, self.method):
            self.method, self.count = stiffness.HANDOVER[self.method].successor, 128
        elif crawling and stiffness.is_noise(system, values, self.here.x, self.tol)[guarded].any():
            self.keeps_sign = False
        elif max_steps and self.taken > _TRIAL and remaining > _HOPELESS * max_steps:
            message = f"Stalled at t = {self.t:.7g}: about {remaining:.0e} more steps were needed."
            if abs(steps.t[-1]) < _ACCELERATING * abs(self.t):
                raise Stopped("step-limit", message)
        else:
            longest = _LONGEST_LEG if self.method == "Taylor" else _LONGEST_LEG // 4
            self.count = min(2 * max(len(steps.t) - 1, 16), longest)

    def recover(self) -> None:
        """A leg has ended badly. Try what is left to try, in case the solution does go on."""
        system, values, x = self.system, self.values, self.here.x
        guarded = self.frame.relative & self.fed
        emptying = endings.racing(system, values, x, self.h)[guarded] < 0
        moved = abs(self.t - self.last_detour) > _COLLAPSED * abs(self.t)  # or that one was futile
        if emptying.any() and abs(self.h) < _COLLAPSED * abs(self.t):
            self.keeps_sign = False
        elif not self.broken and self.used == "LSODA" and abs(self.h) > _COLLAPSED * abs(self.t):
            # It has lost its way, as at a sudden outbreak. Start it afresh, if that can help.
            self.method = "LSODA" if len(self.steps.t) > 1 else "Radau"
        elif (
            not self.broken
            and not self.detour
            and moved
            and (self.used == "Taylor" or guarded.any())
        ):
            self.detour, self.last_detour = True, self.t
        elif not self.broken and self.method == "LSODA":
            self.method = "Radau"
        else:
            raise endings.diagnose(system, values, self.t, x, self.h, self.peak)
        self.used = ""


def _interpolant(frame: Frame, steps: Steps, began: float) -> Callable[[Array], Array]:
    return lambda t: frame.states(steps.interpolate(t - began))
