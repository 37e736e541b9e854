"""Curves of bifurcations of cycles.

With two parameters free the cycles form a surface, and the curve is where a function of the
multipliers vanishes on it. A homoclinic curve is one of cycles whose period is so long that a
longer one would not move it.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import NoReturn

import numpy as np

from refugia.dynamics.continuation.cycles import events, following, homoclinic
from refugia.dynamics.continuation.cycles.collocation import STEP_TOLERANCE, Cycle, correct
from refugia.dynamics.continuation.cycles.floquet import multipliers
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import distances
from refugia.dynamics.continuation.tracer import (
    Ended,
    StepControl,
    trace,
)
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes.plane import Plane
from refugia.model.system import Array
from refugia.progress import Advance

LOOPS = (PointKind.HOMOCLINIC, PointKind.HETEROCLINIC)

# Lengths are in a cycle's norm, in which a parameter counts in its units.
CONTROL = StepControl(longest=0.4, shortest=1e-5, parameter=0.04, steps=300)
FIRST_STEP = 0.01
SECANT_STEPS = 6
ON_CURVE = 1e-5  # the last move across the curve, which leaves an error of about its square
NUDGE = 1e-6  # for the slopes of the test function
AT_EDGE = 1e-3  # from here a straight line meets the plane's edge within 1e-6 of the curve
AT_END = 2e-3  # a step this short that still passes an end has arrived there
DRIFT = 1e-6  # of a homoclinic curve, for each e-fold of the period; its error is less
LAGGING = 15  # times DRIFT: more than the mesh's error explains
CATCH_UP = 5  # then so much of a step goes to the period, for each part along the curve
AT_EASE = 0.05  # with shorter steps, the mesh is near the longest period that it can hold
CLOSED = 2e-3  # share of the plane: so near its start, a curve that heads the same way is a loop


@dataclass
class Trace:
    """For each cycle its features and then both parameters; for each step their slopes."""

    rows: list[Array] = field(default_factory=list)
    slopes: list[Array] = field(default_factory=list)
    end: str = ""


def features(cycle: Cycle, kind: PointKind) -> Array:
    """What tells cycles apart whatever their phase: the log of the period, and their extent."""
    extent = np.arcsinh(cycle.extent / cycle.chart.family.scale).ravel()
    return np.append(0.0 if kind in LOOPS else np.log(cycle.period), extent)


def key(cycle: Cycle, kind: PointKind) -> Hashable:
    return LOOPS if kind in LOOPS else kind, cycle.chart.absent.tobytes()


def lifted(plane: Plane, cycle: Cycle) -> Cycle:
    """A cycle of a family along one axis, as one of the plane."""
    line, size = cycle.chart.family, cycle.size + 1
    free = np.equal(plane.indices, line.index)
    point = np.append(cycle.point[:size], line.values(cycle.value)[list(plane.indices)])
    tangent = np.append(cycle.tangent[:size], cycle.tangent[-1] * free)
    across = np.append(np.zeros(size), ~free)
    return Cycle(cycle.chart.over(plane), cycle.mesh, point, tangent, across=across)


class Follower:
    """Steps along the curve of one kind. A cycle's `tangent` is the curve's."""

    def __init__(self, plane: Plane, kind: PointKind, seed: Cycle) -> None:
        self.plane, self.kind, self._slope = plane, kind, 1.0
        tests = events.tests(seed)
        # A branching within the face has its multiplier at 1 too.
        self._test = tests.get(kind, tests[PointKind.CYCLE_FOLD])

    def start(self, seed: Cycle) -> Cycle | None:
        assert seed.across is not None
        cycle = correct(seed, seed.point, seed.tangent, seed.across)
        cycle = cycle and self.oriented(cycle)
        return cycle and self.settled(cycle, cycle.point)

    def _value(self, cycle: Cycle, point: Array) -> float:
        return self._test(multipliers(cycle.linearised_at(point)))

    def oriented(self, cycle: Cycle) -> Cycle | None:
        """With its two directions turned to lie along the curve and across it."""
        first, second = _orthonormal(cycle)
        here = self._value(cycle, cycle.point)
        a, b = (self._value(cycle, cycle.point + NUDGE * v) - here for v in (first, second))
        if not 0 < (size := np.hypot(a, b)) < np.inf:
            return None
        self._slope, along = size / NUDGE, (b * first - a * second) / size
        return replace(
            cycle, tangent=along * np.copysign(1, b), across=(a * first + b * second) / size
        )

    def heading(self, base: Cycle, step: float) -> Array:
        return base.tangent

    def settled(self, base: Cycle, guess: Array) -> Cycle | None:
        """The cycle of the curve beside a guess, by the secant method across the curve."""
        assert base.across is not None
        slope, move, before = self._slope, 0.0, 0.0
        for _ in range(SECANT_STEPS):
            cycle = correct(base, guess, base.tangent, base.across, tolerance=STEP_TOLERANCE)
            if cycle is None:
                return None
            value = self._value(cycle, cycle.point)
            slope = (value - before) / move if move else slope
            if not slope > 0 or not abs(move := -value / slope) < CONTROL.longest:
                return None
            guess, before = cycle.point + move * cycle.across, value  # type: ignore[operator]
            if abs(move) < ON_CURVE:
                return self.oriented(replace(cycle, point=guess))
        return None

    def passed(self, cycle: Cycle) -> str:
        """The end beyond which the test function vanishes for no bifurcation."""
        real = self.kind == PointKind.TORUS and not events.on_circle(multipliers(cycle))
        return End.RESONANCE if real else ""

    def reach(self, a: Cycle, b: Cycle) -> Array:
        """The parameters' derivatives at both ends of a step, by the share of the step."""
        return np.array([c.tangent[-2:] for c in (a, b)]) * a.norm(b.point - a.point)


class LoopFollower(Follower):
    """The period is held in each step, and steered between steps."""

    def oriented(self, cycle: Cycle) -> Cycle | None:
        first, second = _orthonormal(cycle)
        a, b = first[cycle.size], second[cycle.size]
        size = np.hypot(a, b)
        along, longer = (b * first - a * second) / size, (a * first + b * second) / size
        return replace(cycle, tangent=along * np.copysign(1, b), across=longer)

    def heading(self, base: Cycle, step: float) -> Array:
        assert base.across is not None
        units, period = self.plane.units(base.setting), base.across[base.size]
        (a, b), (c, d) = base.tangent[-2:] / units, base.across[-2:] / units
        drift = abs(a * d - b * c) / np.hypot(a, b) / period
        # The drift falls exponentially with the period, so this change would bring it to DRIFT.
        wanted = np.log(max(drift / DRIFT, 1e-3)) / -np.log(DRIFT)
        direction = base.tangent + np.clip(wanted / period / step / 2, -0.7, 0.7) * base.across
        if drift > LAGGING * DRIFT and step > AT_EASE:
            # Beside a weak saddle it falls slower, and the period has to catch up.
            longer = base.across - (a * c + b * d) / (a * a + b * b) * base.tangent
            direction = base.tangent + CATCH_UP * longer / base.norm(longer)
        return direction / base.norm(direction)

    def settled(self, base: Cycle, guess: Array) -> Cycle | None:
        held = np.zeros_like(guess)
        held[base.size] = 1
        cycle = correct(base, guess, base.tangent, held, tolerance=STEP_TOLERANCE)
        return cycle and self.oriented(cycle)

    def reach(self, a: Cycle, b: Cycle) -> Array:
        span = self.plane.span
        ways = np.array([c.tangent[-2:] / span for c in (a, b)])
        length = np.linalg.norm((b.point - a.point)[-2:] / span)
        return ways / np.linalg.norm(ways, axis=1, keepdims=True) * length * span


def _orthonormal(cycle: Cycle) -> tuple[Array, Array]:
    assert cycle.across is not None
    first = cycle.tangent / cycle.norm(cycle.tangent)
    second = cycle.across - (cycle.across * first) @ cycle.weights * first
    return first, second / cycle.norm(second)


def whole_curve(
    plane: Plane, kind: PointKind, seed: Cycle, advance: Advance
) -> tuple[Trace, str] | None:
    """The curve through a seed, and why it ends at its first point."""
    make: Callable[..., Follower] = LoopFollower if kind in LOOPS else Follower
    follower = make(plane, kind, seed)
    if (start := follower.start(seed)) is None:
        return None
    forward = _follow(follower, start, advance)
    if forward.end == End.LOOP or (start := follower.oriented(start)) is None:
        return forward, forward.end
    back = _follow(follower, start.reversed(), advance)
    slopes = [-each[::-1] for each in reversed(back.slopes)] + forward.slopes
    return Trace(back.rows[:0:-1] + forward.rows, slopes, forward.end), back.end


def _follow(follower: Follower, start: Cycle, advance: Advance) -> Trace:
    problem = CycleCurveProblem(follower, start, advance)
    problem.found.end = trace(problem, FIRST_STEP)
    return problem.found


class CycleCurveProblem(following.CollocationProblem):
    """A curve of bifurcations of cycles, in two parameters."""

    control = CONTROL

    def __init__(self, follower: Follower, start: Cycle, advance: Advance) -> None:
        super().__init__(start)
        self.follower, self.plane, self._advance = follower, follower.plane, advance
        self.found = Trace([np.append(features(start, follower.kind), start.setting)])

    def speed(self) -> float:
        return np.abs(self.base.tangent[-2:] / self.plane.units(self.base.setting)).max()

    def shortened(self, step: float) -> float:
        base, speed, motion = self.base, self.speed(), self.base.tangent[-2:]
        towards = np.maximum(np.outer(motion, [-1, 1]), 1e-300).ravel()
        to_edge = (self.plane.room(base.setting) / towards).min()
        if to_edge * speed < AT_EDGE and to_edge < CONTROL.longest:
            self._end_at(base.setting + max(to_edge, 0) * motion, End.RANGE)
        return following.shortened(base, min(step, to_edge - 0.4 * min(AT_EDGE / speed, to_edge)))

    def attempt(self, step: float) -> tuple[Cycle | None, float]:
        self._advance(0)
        base, follower = self.base, self.follower
        straight = base.point + step * follower.heading(base, step)
        if (new := follower.settled(base, straight + step**2 * self.bend)) is None:
            return None, np.inf
        error = max(
            base.norm(new.point - straight) / step, base.norm(new.tangent - base.tangent) / 2
        )
        end = follower.passed(new) or following.beyond(new)
        if end and (step < AT_END or end == End.BOUNDARY):
            raise Ended(end)
        outside = (self.plane.room(new.setting) < 0).any()  # the edge is met from within
        new = self.resolved(new, error)
        return None if end or outside else new, error

    def accept(self, new: Cycle, step: float) -> None:
        base, found, kind = self.base, self.found, self.follower.kind
        found.rows.append(np.append(features(new, kind), new.setting))
        found.slopes.append(self.follower.reach(base, new))
        if _only_the_period_moves(found, np.array(self.plane.units(base.setting))):
            raise Ended(End.ENDLESS)
        if _is_closed(found, self.plane):
            del found.rows[-1], found.slopes[-1]
            self._end_at(found.rows[0][-2:], End.LOOP)
        turning = (new.tangent - base.tangent) / (2 * step) * (kind not in LOOPS)
        base = new.remeshed()
        (self.bend,) = new.carried(base.mesh, turning)
        self.base = replace(base, tangent=base.tangent / base.norm(base.tangent))

    def _end_at(self, values: Array, end: End) -> NoReturn:
        """With a straight last piece."""
        last = self.found.rows[-1]
        self.found.rows.append(np.append(last[:-2], values))
        self.found.slopes.append(np.array([values - last[-2:]] * 2))
        raise Ended(end)


def _only_the_period_moves(found: Trace, units: Array) -> bool:
    rows = np.array(found.rows)
    shorter = np.flatnonzero(rows[:, 0] < rows[-1, 0] - np.log(homoclinic.GROWTH))
    return bool(len(shorter) and (np.ptp(rows[shorter[-1] :, -2:], axis=0) < AT_EDGE * units).all())


def _is_closed(found: Trace, plane: Plane) -> bool:
    if len(found.rows) <= following.RECENT:
        return False
    units = np.append(np.full(len(found.rows[0]) - 2, 10.0), plane.span)
    first, second, *latest = np.array([*found.rows[:2], *found.rows[-2:]]) / units
    alike = (second - first) @ (latest[1] - latest[0]) > 0
    gap, share, _ = distances(np.array(latest) - first)
    return bool(alike and gap[0] < CLOSED and 0 < share[0] < 1)
