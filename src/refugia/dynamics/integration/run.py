"""One run, a leg at a time, with the frame and the solver chosen anew for each leg."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from refugia.dynamics.integration import endings, stiffness
from refugia.dynamics.integration.calendar import switching_for
from refugia.dynamics.integration.charts import integrand
from refugia.dynamics.integration.coordinates import (
    DRIFT,
    Frame,
    Position,
    Steps,
    fed,
    first_peak,
    self_reproducing,
)
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.switching import ENDINGS, NEAR, WITHIN_REACH
from refugia.dynamics.integration.verification import Extremes
from refugia.model.system import Array, System

MAX_STEPS = 1_000_000
EVENT_STEPS = 16  # what a switch or a pulse counts for, in any limit on the steps
PULSE = "pulse"  # in place of a leg's method
_ONE = np.arange(1)  # the rows of a lone run
_LONGEST_LEG = 2048
_IMPLICIT = ("LSODA", "Radau")
_TAYLOR_GRACE = 800  # Taylor steps are so cheap that a change of solver can wait for so many
_COLLAPSED = 1e-9  # a step this much smaller than the time has met a singularity, not a bad patch
# A run is given up early if, after a fair trial, it needs far more steps than it may take.
_TRIAL, _HOPELESS = 5000, 1000
_ACCELERATING = 0.3  # a leg that covers this much of the time so far: its steps are still growing


@dataclass(frozen=True)
class Leg:
    """Consecutive steps of one solver. Its first point is the last of the leg before.

    A pulse is a leg of one step, which takes no time.
    """

    t: Array
    states: Array
    logs: Array  # of the states' sizes, which survive where those underflow
    interpolate: Callable[[Array], Array]  # the frame's coordinates, by the time since its start
    method: str
    frame: Frame
    rates: Callable[[int], Array]  # of the frame's coordinates, at the start of a step
    at_border: bool = False  # where it ends
    piece: System | None = None  # the smooth equations that it solves

    @property
    def cost(self) -> int:
        return len(self.t) - 1 + EVENT_STEPS * self.at_border

    @property
    def library(self) -> str:
        return "heyoka" if self.method == "Taylor" else "scipy"

    def at(self, t: Array) -> Array:
        """The states at any times within the leg."""
        return self.frame.states(self.interpolate(t - self.t[0]))

    def position(self, t: Array) -> Position:
        return self.frame.position(self.interpolate(t - self.t[0]))

    def show(self, extremes: Extremes) -> None:
        if self.method != PULSE:
            origins = Position(self.states[:-1], self.logs[:-1])
            extremes.add(origins, lambda step: (self.frame, self.rates(step)))

    def refined(self, pieces: int = 8) -> tuple[Array, Array]:
        """Times and states, with the long steps of a high-order method cut into pieces."""
        if pieces == 1 or self.method in (*_IMPLICIT, PULSE):
            return self.t, self.states
        inner = self.t[:-1, None] + np.diff(self.t)[:, None] * (np.arange(pieces) / pieces)
        t = np.append(inner, self.t[-1])
        states = self.at(t)
        states[::pieces] = self.states
        return t, states


def legs(
    system: System,
    values: Array,
    start: Array | Position,
    t_end: float,
    *,
    tol: float,
    backend: str,
    max_steps: int | None = MAX_STEPS,
    fresh: bool = False,
) -> Iterator[Leg]:
    """The solution from time 0 to `t_end`. Raises `Stopped` after the last leg that is sound.

    A `fresh` start is first given the pulses that are due at a start.
    """
    method = "Taylor" if backend == "heyoka" else "DOP853"
    with np.errstate(all="ignore"):
        run = _Run(system, values, Position.of(start), t_end, tol, method)
        if run.switching:
            run.enter(run.switching.begin(run.here.at(None), run.peak[None]) if fresh else None)
    while True:
        if run.pulse:
            yield run.pulse
            run.pulse = None
        if run.switching and (ending := run.switching.ending[0]):
            raise Stopped(Status(ending), ENDINGS[ending].format(run.t))
        if run.t == t_end:
            return
        with np.errstate(all="ignore"):
            leg = run.advance(max_steps - run.taken if max_steps else _LONGEST_LEG)
        if leg:
            yield leg
        with np.errstate(all="ignore"):
            if run.t != t_end:
                run.review(max_steps)
            elif system.pulses:  # one that falls on the very end belongs to the run
                run.cross()


class _Run:
    """Where a run has got to, and how it is being solved."""

    def __init__(
        self, system: System, values: Array, start: Position, t_end: float, tol: float, method: str
    ) -> None:
        self.t_end, self.tol, self.began = t_end, tol, start.x[-1]
        self.method, self.count = method, 128 if method == "Taylor" else 32
        self.t, self.h, self.taken = 0.0, 0.0, 0
        self.here, self.peak = start, first_peak(system, start.x, t_end)
        self.keeps_sign = system.nonnegative  # presumed of fed variables until one reaches zero
        self.pulse: Leg | None = None  # that has yet to be told
        self.switching = None
        if system.hybrid:
            here, peak = self.here.at(None), self.peak[None]
            self.switching = switching_for(system, values, here, peak, np.array([t_end]))
        else:
            self.take_up(system, values)

    def take_up(self, system: System, values: Array) -> None:
        """Begin with smooth equations: the model's, or those of a piece."""
        self.system, self.values, self.start = integrand(system, values), values, self.here.x
        self.fed = fed(self.system)
        # An empty compartment has no logarithm, and a Taylor series may not exist where a solution
        # does. A few steps of DOP853, with the fed variables as they are, get past both.
        self.detour = self.keeps_sign and bool((self.here.logs[self.fed] == -np.inf).any())
        self.used, self.last_detour = "", np.inf

    def enter(self, after: Position | None) -> None:
        """Go on in the piece of the present mode, from the state `after` any pulses."""
        assert self.switching
        before, self.here = self.here, after.at(0) if after else self.here
        ((piece, _, values),) = self.switching.groups(_ONE)
        self.take_up(piece.system, values[0])
        if self.switching.fired.any() and not np.array_equal(before, self.here):
            self.peak = np.fmax(self.peak, np.abs(self.here.x))
            if not np.isfinite(self.here.x).all():
                raise Stopped(Status.SINGULAR, f"A pulse at t = {self.t:.7g} has no finite value.")
            states, logs = np.stack([before, self.here], axis=1)
            self.pulse = Leg(np.full(2, self.t), states, logs, _never, PULSE, _never, _never)

    def cross(self, near: float = NEAR) -> bool:
        """Take the next piece. Tells whether it is another."""
        if not self.switching:
            return False
        mode, times = self.switching.modes.copy(), np.array([self.t])
        self.enter(self.switching.cross(_ONE, self.here.at(None), self.peak[None], times, near))
        return bool(self.pulse or (mode != self.switching.modes).any())

    def prepare(self) -> None:
        """Choose the frame and the solver for the next leg. SciPy's go on while they still fit."""
        used = "DOP853" if self.detour and self.method == "Taylor" else self.method
        signed = self.fed & self.here.positive & (self.keeps_sign and not self.detour)
        relative = self_reproducing(self.system) | signed
        if used == self.used != "Taylor" and (relative == self.frame.relative).all():
            outgrown = self.peak > DRIFT * self.frame.gain
            if not outgrown[~relative].any():
                return
        self.used, span, self.due = used, self.t_end - self.t, False
        if self.switching:
            (span,), (self.due,) = self.switching.reach(_ONE, self.here.x[-1:], np.array([span]))
        self.frame: Frame = Frame.around(
            self.system, self.values, self.here, relative, self.peak, implicit=used in _IMPLICIT
        )
        self.solver: Callable[[int], Steps]
        if used == "Taylor":
            from refugia.dynamics.integration import taylor

            self.solver = partial(taylor.steps, self.frame, span, self.tol)
        else:
            from refugia.dynamics.integration import classical

            safe, longest = classical.safe_stretch(self.system, self.values, self.here.x, span)
            span, self.due = safe, self.due and safe == span
            self.solver = classical.Stepper(self.frame, span, self.tol, used, longest)
        self.stop = self.t_end if span == self.t_end - self.t else self.t + span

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
        if arrived := steps.arrived and not self.broken:
            times[-1] = self.stop
        at, logs = steps.interpolate, path.logs[: last + 1]
        if self.system.clocked:  # free of the rounding that its steps have gathered
            states[-1, -1] = self.began + times[-1]
        if self.switching and arrived and self.due:
            (states[-1, -1],), (due,) = self.switching.past(_ONE), self.switching.due
            times[-1] = due - self.began
        ends = bool((steps.at_border and not self.broken) or (arrived and self.due))
        leg = Leg(times, states, logs, at, self.used, self.frame, steps.rates, ends, self.system)
        self.t, self.h = float(times[-1]), steps.t[last] - steps.t[last - 1]
        self.here, self.taken = path.at(last), self.taken + leg.cost
        self.peak = np.maximum(self.peak, np.abs(states).max(axis=0))
        return leg

    def review(self, max_steps: int | None) -> None:
        """Decide from the last leg how to go on, or raise `Stopped`."""
        system, values, steps, path = self.system, self.values, self.steps, self.path
        if max_steps and self.taken >= max_steps:
            message = f"Stopped at t = {self.t:.7g} after {self.taken} steps; raise max_steps."
            raise Stopped(Status.STEP_LIMIT, message)
        if (steps.at_border or (steps.arrived and self.due)) and not self.broken:
            self.cross()
            return
        if steps.arrived:
            self.used = ""
        here, elapsed = self.here.at(None), np.array([self.t])
        if (gone := endings.dying(system, values, here, elapsed)[0]).any():
            self.here, self.used = self.here.without(gone), ""
            self.cross()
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
                raise Stopped(Status.STEP_LIMIT, message)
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
        elif not self.cross(WITHIN_REACH):  # a piece may be singular just at its border
            raise endings.diagnose(system, values, self.t, x, self.h, self.peak)
        self.used = ""


_never: Any = None  # what a pulse has for a frame, and for values between its two states
