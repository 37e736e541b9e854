"""Equations that repeat after a period, as an autonomous flow whose last variable is a clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration.coordinates import Mask, Position
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.integration.timetable import SIMULTANEOUS
from refugia.dynamics.longrun.attractor import Attractor, AttractorKind
from refugia.dynamics.longrun.flow import NEAR, NEGLIGIBLE, TRACE, Semiflow
from refugia.dynamics.longrun.histories import unrolled
from refugia.dynamics.simulation import Trajectory
from refugia.model.system import Array

_BANDS = 47  # steps; with one period more, a multiple of the usual numbers of a map's chaotic bands


def suspended(flow: Semiflow) -> Semiflow:
    """The flow in which the long run is looked for: with its past and its clock, if it has any."""
    (flow,) = unrolled([flow])
    if not (period := flow.kind.period(flow.model)):
        return flow
    box, reach = np.vstack([flow.box, [0, period]]), np.append(flow.reach, np.inf)
    level, none = flow.level.widened(flow.kind.inside(flow.model)), np.empty((0, len(box)))
    return Suspension(
        level, flow.backend, [], none, box, reach, flow.patience, period=period, base=flow
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Suspension(Semiflow):
    """The clock runs from 0 to `period`, so a solution that repeats is a closed orbit."""

    period: float
    base: Semiflow

    @property
    def autonomous(self) -> bool:
        return False

    @cached_property
    def time(self) -> float:
        return max(self.base.time, self.period / (2 * np.pi))

    @property
    def steady(self) -> Semiflow:
        return self.base if self.base.kind.rests else self

    def padded(self, x: Array) -> Array:
        return x if self.steady is self else self.base.kind.lift(x)

    @property
    def populations(self) -> Mask:
        return np.append(self.base.populations, False) & ~self.held

    @property
    def measured(self) -> int:
        return self.base.measured

    def leading(self, exponents: Array) -> Array:
        return self.base.leading(exponents)

    def with_past(self, x: Array, values: Array | None = None) -> Array:
        return self.base.kind.lift(self.states(Position.of(self.base.with_past(x, values))))

    def observed(self, found: Attractor) -> Attractor:
        return self.base.observed(self._from_zero(found))

    def _from_zero(self, found: Attractor) -> Attractor:
        """With its orbit from t = 0."""
        model, low, high = self.base.model, found.low[:-1], found.high[:-1]
        turns = round(found.period / self.period) if found.period else None
        if found.kind == AttractorKind.EQUILIBRIUM:
            point = Attractor.point(model, found.state[:-1], found.exponent, found.dimension)
            return replace(point, low=low, high=high)
        if (high - low < NEAR * self.base.scale).all() and not found.dimension:
            return Attractor.point(model, found.state[:-1], found.exponent)
        waits = self.period * np.arange(1, (turns or 1) + 1) - found.state[-1]
        starts = self.advance(np.tile(found.state, (len(waits), 1)), waits, fine=True)
        first = starts[starts.sum(axis=1).argmin()]
        orbit = self.trajectory(first, found.orbit.t[-1], 32 if turns else 8)
        t, states = self.base.kind.outer(orbit.t, orbit.states)
        orbit = replace(orbit, model=model, t=t, states=states)
        return replace(found, orbit=orbit, low=low, high=high, turns=turns)

    def position(self, x: Array) -> Position:
        """States are packed, since a season can take a population far down."""
        return Position.unpacked(x) if self.model.nonnegative else Position.of(x)

    def states(self, here: Position) -> Array:
        return here.packed() if self.model.nonnegative else here.x

    def advance(self, x: Array, spans: ArrayLike, *, fine: bool = False) -> Array:
        later = super().advance(x, spans, fine=fine)
        t, clock = x[:, -1] + np.asarray(spans), later[:, -1]
        # The solver's own clock gathers rounding, and counts only where a run is unfinished.
        t = np.where(np.abs(clock - t) < TRACE * self.period, t, clock) % self.period
        later[:, -1] = np.where(t > (1 - SIMULTANEOUS) * self.period, 0.0, t)
        return later

    def path(self, leg: Leg, pieces: int) -> tuple[Array, Array]:
        """The period ends just before its last jump."""
        t, x = super().path(leg, pieces)
        jumped = np.append(t[0] == t[-1], np.diff(t) == 0)
        x, shift = x.copy(), NEGLIGIBLE * self.period * np.where(jumped, -1, 1)
        x[:, -1] = np.maximum((x[:, -1] - shift) % self.period + shift, 0)
        return t, x

    def jumps(self, t: Array, x: Array) -> Mask:
        """The clock's return to zero is one too."""
        return super().jumps(t, x) | (np.diff(x[:, -1]) < 0)

    def mean_divergence(self, states: Array, intervals: list[float]) -> tuple[float, float]:
        """At random phases, since the intervals may fall in step with the clock."""
        x = states[:: 1 + len(states) // 8].reshape(-1, states.shape[2])
        span = self.period + _BANDS * self.kind.step
        x = self.advance(x, span * np.random.default_rng(0).random(len(x)))
        rates = self.kind.divergence(self.model.values, x)
        return float(rates.mean()), float(rates.std() / np.sqrt(len(x)))

    def section(self, x: Array) -> Array:
        return (~self.moving).astype(float)

    def possible(self, period: float) -> float:
        return max(1, round(period / self.period)) * self.period

    def laps(self, orbit: Trajectory, period: float) -> Array:
        turns = round(period / self.period)
        return np.array([k for k in range(turns, 1, -1) if not turns % k], float)

    def waits(self, x: Array, lags: Array) -> Array:
        """At one phase of the clock, they meet its switches and pulses together."""
        return self.period - x[:, -1]

    def in_step(self, x: Array, period: float, other: Array) -> Array:
        first = (other[-1] - x[-1]) % self.period
        waits = first + self.period * np.arange(round(period / self.period))
        return self.advance(np.tile(x, (len(waits), 1)), waits, fine=True)
