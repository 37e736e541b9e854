"""Curves of bifurcations of cycles.

With two parameters free the cycles form a surface, and the curve is where a function of the
multipliers vanishes on it. A homoclinic curve is one of cycles whose period is so long that a
longer one would not move it.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NoReturn

import numpy as np

from refugia.dynamics.continuation.cycles import events, following, homoclinic
from refugia.dynamics.continuation.cycles.collocation import NUDGE, STEP_TOLERANCE, Cycle, correct
from refugia.dynamics.continuation.cycles.floquet import multipliers
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import angle
from refugia.dynamics.continuation.tracer import Ended, StepControl, trace
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes.plane import Plane
from refugia.model.system import Array
from refugia.progress import Advance

LOOPS = (PointKind.HOMOCLINIC, PointKind.HETEROCLINIC)

# Lengths are in a cycle's norm, in which a parameter counts in its units.
CONTROL = StepControl(longest=0.4, shortest=1e-5, parameter=0.04, steps=300)
FIRST_STEP = 0.01
STRIDE = 4  # times as many units in a step near zero, where they are short: no point is sought here
AT_END = 1e-3  # over this length a straight line stays within 1e-6 of the curve
DRIFT = 1e-6  # of a homoclinic curve, for each e-fold of the period; its error is less
STEERING = 0.05  # the gain with which the period is steered towards that
LENGTHENING = (-0.7, 10)  # bounds of the period's part of a step, over the part along the curve
BEND = 1e-4  # a step's length in the plane times its turn squared; its cubic errs by a hundredth
SHRUNK = 10 * following.SMALL  # amplitude below which rounding may hide a fold's test function


@dataclass
class CurvePath:
    """The signature of each cycle, and for each step the parameters' slopes at its two ends."""

    rows: list[Array] = field(default_factory=list)
    slopes: list[Array] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)


def signature(cycle: Cycle, kind: PointKind) -> Array:
    """Both parameters, the log of the period unless that stands for infinity, and the extent."""
    period = 1.0 if kind in LOOPS else cycle.period
    return following.signature(cycle.chart.family, cycle.setting, period, cycle.extent)


def key(cycle: Cycle, kind: PointKind) -> Hashable:
    """What two cycles must share to lie on one curve."""
    return LOOPS if kind in LOOPS else kind, cycle.chart.absent.tobytes()


def lifted(plane: Plane, cycle: Cycle) -> Cycle:
    """A cycle of a family along one axis, as one of the plane."""
    line, size = cycle.chart.family, cycle.size + 1
    free = np.equal(plane.indices, line.index)
    point = np.append(cycle.point[:size], line.values(cycle.value)[list(plane.indices)])
    tangent = np.append(cycle.tangent[:size], cycle.tangent[-1] * free)
    across = np.append(np.zeros(size), ~free)
    return type(cycle)(cycle.chart.over(plane), cycle.mesh, point, tangent, across=across)


def whole_curve(plane: Plane, kind: PointKind, seed: Cycle, advance: Advance) -> CurvePath | None:
    """The curve through a seed, unless it cannot be started."""
    assert seed.across is not None
    make = HomoclinicProblem if kind in LOOPS else CycleCurveProblem
    problem = make(plane, kind, seed, advance)
    start = correct(seed, seed.point, seed.tangent, seed.across)
    start = start and problem.oriented(start)
    if (start := start and problem.corrected(start, start.point)) is None:
        return None
    forward = make(plane, kind, start, advance).followed()
    if forward.ends == [End.LOOP]:
        return replace(forward, ends=forward.ends * 2)
    back = make(plane, kind, start.reversed(), advance).followed()
    slopes = [-each[::-1] for each in reversed(back.slopes)] + forward.slopes
    path = CurvePath(back.rows[:0:-1] + forward.rows, slopes, back.ends + forward.ends)
    return path if slopes else None


class CycleCurveProblem(following.CollocationProblem):
    """A curve of bifurcations of cycles. A cycle's `tangent` is the curve's."""

    control = CONTROL

    def __init__(self, plane: Plane, kind: PointKind, start: Cycle, advance: Advance) -> None:
        super().__init__(start)
        self.plane, self.kind, self._advance = plane, kind, advance
        self.found = CurvePath([signature(start, kind)])
        tests = events.tests(start)
        # A branching within the face has its multiplier at 1 too.
        self._test = tests.get(kind, tests[PointKind.CYCLE_FOLD])

    def followed(self) -> CurvePath:
        self.found.ends.append(trace(self, FIRST_STEP))
        return self.found

    def level(self, cycle: Cycle, point: Array) -> float:
        """What is constant along the curve, at a point on a cycle's mesh.

        The test function saturates away from the curve, where Newton's method would stray. It is
        stretched to grow as the logarithm of the critical multiplier does.
        """
        mu = multipliers(cycle.linearised_at(point))
        return self._test(mu) * math.hypot(2, np.nanmin(np.abs(np.log(np.abs(mu)))))

    def oriented(self, cycle: Cycle) -> Cycle | None:
        """With its two directions turned to lie along the curve and across it."""
        assert cycle.across is not None
        first = cycle.tangent
        second = (
            cycle.across - (cycle.across * first) @ cycle.weights * first / cycle.norm(first) ** 2
        )
        first, second = first / cycle.norm(first), second / cycle.norm(second)
        here = self.level(cycle, cycle.point)
        a, b = (self.level(cycle, cycle.point + NUDGE * v) - here for v in (first, second))
        if not 0 < (size := math.hypot(a, b)) < np.inf:
            return None
        along = (b * first - a * second) / math.copysign(size, b)
        return replace(cycle, tangent=along, across=(a * first + b * second) / size)

    def corrected(self, base: Cycle, guess: Array) -> Cycle | None:
        """The cycle of the curve beside a guess."""
        assert base.across is not None
        test = partial(self.level, base)
        cycle = correct(base, guess, base.tangent, base.across, test=test, tolerance=STEP_TOLERANCE)
        return cycle and self.oriented(cycle)

    def heading(self) -> Array:
        return self.base.tangent

    def slopes(self, a: Cycle, b: Cycle) -> Array:
        """The parameters' derivatives at both ends of a step, by the share of the step."""
        return np.array([c.tangent[-2:] for c in (a, b)]) * a.norm(b.point - a.point)

    def error(self, new: Cycle, miss: float) -> float:
        """Of a step that ended so far off the straight line, as a share of its length."""
        return max(miss, self.base.norm(new.tangent - self.base.tangent) / 2)

    def speed(self) -> float:
        units = np.minimum(STRIDE * np.array(self.plane.units(self.base.setting)), self.plane.span)
        return np.abs(self.base.tangent[-2:] / units).max()

    def shortened(self, step: float) -> float:
        base, motion = self.base, self.base.tangent[-2:]
        speed = np.abs(motion / self.plane.units(base.setting)).max()
        towards = np.maximum(np.outer(motion, [-1, 1]), 1e-300).ravel()
        to_edge = (self.plane.room(base.setting) / towards).min()
        if to_edge * speed < AT_END and to_edge < CONTROL.longest:
            self._end_at(base.setting + max(to_edge, 0) * motion, End.RANGE)
        return following.shortened(base, min(step, to_edge - 0.4 * min(AT_END / speed, to_edge)))

    def stepped(self, step: float) -> tuple[Cycle | None, float]:
        self._advance(0)
        base = self.base
        straight = base.point + step * self.heading()
        if (new := self.corrected(base, straight + base.sag(step))) is None:
            return None, np.inf
        error = self.error(new, base.norm(new.point - straight) / step)
        # Beyond a resonance the test function vanishes for a pair of real multipliers.
        real = self.kind == PointKind.TORUS and not events.on_circle(multipliers(new))
        end = End.RESONANCE if real else following.beyond(new)
        if end and (step < 2 * AT_END or end == End.BOUNDARY):
            raise Ended(end)
        outside = (self.plane.room(new.setting) < 0).any()  # the edge is met from within
        return None if end or outside else new, error

    def accept(self, new: Cycle, step: float) -> None:
        base, found = self.base, self.found
        found.rows.append(signature(new, self.kind))
        found.slopes.append(self.slopes(base, new))
        if self._only_the_period_moves():
            raise Ended(End.ENDLESS)
        if following.has_closed(self.plane, found.rows, np.asarray):
            del found.rows[-1], found.slopes[-1]
            self._end_at(found.rows[0][:2], End.LOOP)
        self.move_to(new, step * (self.kind not in LOOPS))

    def given_up(self, end: End) -> str:
        return End.HOPF if self.base.amplitude.max() < SHRUNK else end

    def _only_the_period_moves(self) -> bool:
        rows, units = np.array(self.found.rows), self.plane.units(self.base.setting)
        shorter = np.flatnonzero(rows[:, 2] < rows[-1, 2] - np.log(homoclinic.GROWTH))
        return bool(
            len(shorter) and (np.ptp(rows[shorter[-1] :, :2], axis=0) / units < AT_END).all()
        )

    def _end_at(self, values: Array, end: End) -> NoReturn:
        """With a straight last piece."""
        last = self.found.rows[-1]
        self.found.rows.append(np.append(values, last[2:]))
        self.found.slopes.append(np.array([values - last[:2]] * 2))
        raise Ended(end)


class HomoclinicProblem(CycleCurveProblem):
    """The period is held in each step, and steered between steps."""

    def level(self, cycle: Cycle, point: Array) -> float:
        return point[cycle.size]

    def corrected(self, base: Cycle, guess: Array) -> Cycle | None:
        held = np.zeros_like(guess)
        held[base.size] = 1
        cycle = correct(base, guess, base.tangent, held, tolerance=STEP_TOLERANCE)
        return cycle and self.oriented(cycle)

    def heading(self) -> Array:
        """Along the curve, and towards the period at which it drifts by `DRIFT`."""
        base = self.base
        assert base.across is not None
        units, period = self.plane.units(base.setting), base.across[base.size]
        (a, b), (c, d) = base.tangent[-2:] / units, base.across[-2:] / units
        drift = abs(a * d - b * c) / np.hypot(a, b) / period
        excess = drift / DRIFT + 1e-300
        lengthening = np.clip(STEERING * (excess**2 - 1 / excess), *LENGTHENING)
        direction = base.tangent + lengthening * base.across
        return direction / base.norm(direction)

    def error(self, new: Cycle, miss: float) -> float:
        """The curve may turn sharply in the plane while its orbit hardly changes."""
        base, span = self.base, self.plane.span
        chord = (new.point - base.point)[-2:] / span
        turn = angle(base.tangent[-2:], new.tangent[-2:], span)
        bend = CONTROL.aimed * np.cbrt(np.nan_to_num(turn) ** 2 * np.linalg.norm(chord) / BEND)
        error = max(super().error(new, miss), float(bend))
        at_corner = base.norm(new.point - base.point) < 2 * AT_END  # of a saddle-node's loops
        return min(error, CONTROL.aimed) if at_corner else error

    def slopes(self, a: Cycle, b: Cycle) -> Array:
        span = self.plane.span
        ways = np.array([c.tangent[-2:] / span for c in (a, b)])
        length = np.linalg.norm((b.point - a.point)[-2:] / span)
        return ways / np.linalg.norm(ways, axis=1, keepdims=True) * length * span
