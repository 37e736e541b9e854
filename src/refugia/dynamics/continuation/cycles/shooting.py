"""Cycles as fixed points of the flow, for where collocation's polynomials cannot go.

That is across switches and pulses, and in a forced model. The integrator locates the events, and
differences between neighbouring runs give the derivatives, saltation and all.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from refugia.dynamics.continuation.cycles.floquet import HUGE, Multipliers
from refugia.dynamics.continuation.face import Face, Sample, angle
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.integration import choose_backend
from refugia.dynamics.integration.coordinates import Position
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.monodromy import Logs
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.kinds import kind_of
from refugia.eigen import eigvals
from refugia.model import Model
from refugia.model.levels import levels, nearest
from refugia.model.pieces import PULL
from refugia.model.switches import Switch
from refugia.model.system import Array, System

TOLERANCE = 1e-12  # of the integrator
# A neighbour's distance in the face's units: the most, at which slopes are good to about 1e-7;
# the least; and the change in its return that is still linear.
DIFFERENCE, LEAST_DIFFERENCE, LINEAR = 1e-5, 1e-10, 1e-4
TRIVIAL_ERROR = 1e-3  # in the multiplier that must be 1; with more, the others are in doubt
REPELS = 2  # a multiplier from which the backward flow is the better behaved
CLEAR = 0.15  # of the longest smooth stretch: a start nearer to an event is moved
PATIENCE = 20_000  # steps in one period
GRAZE = 2e-3  # of its range: nearer to a threshold, the return is too steep to be followed
VISIT = 1e-9  # of the period: a shorter stay in a piece is the solver's rounding


@dataclass(frozen=True, eq=False)
class Orbit:
    value: float
    period: float
    states: Array
    pieces: frozenset[System]  # that it passes through
    better_start: float  # the share of the period after which to start instead, or 0
    eventful: bool
    times: Array  # of the states, if the model is forced

    @cached_property
    def extent(self) -> Array:
        return np.array([self.states.min(axis=0), self.states.max(axis=0)])


class Returns(Face):
    """A point is a state, the log of the period unless that is forced, and the parameter.

    A forced cycle takes so many `turns` of the forcing, and starts at t = 0. Any other starts on
    the plane that is normal to the flow at the latest guess.
    """

    tolerance = 1e-6

    def __init__(
        self,
        family: Family,
        model: Model,
        period: sp.Expr | None,
        x: Array,
        absent: Mask,
        turns: int,
    ) -> None:
        # A parameter with endlessly many levels stays at the one that it has come to.
        self._levels = {
            i: its if its[1:] else (sp.Float(x[i]),) for i, its in levels(model).items()
        }
        absent = absent & ~np.isin(np.arange(len(x)), list(self._levels))
        self.family, self.absent, self.free = family, absent, np.flatnonzero(~absent)
        self.floor, self.turns = family.scale[self.free], turns
        self.logged = bool(model.nonnegative and (x[self.free] > 0).all())
        self.logged &= not any(0 in its for its in self._levels.values())
        self.model, self.forced = model, period is not None
        self._period = model.system.function([period or sp.S.One])
        self.kind, self._backend = kind_of(model.system), choose_backend()
        self._anchor = self._normal = np.empty(0)
        self._differences: Array | float = DIFFERENCE
        self._direction = 1
        self._latest: tuple[Array, Multipliers] | None = None

    def at(self, x: Array, period: float, value: float) -> Array:
        return np.insert(self.point(x, value), -1, [] if self.forced else [np.log(period)])

    def period(self, point: Array) -> Array:
        if not self.forced:
            return np.exp(point[..., -2])
        return (
            self.turns * self._period(self.state(point), self.family.values(point[..., -1]))[..., 0]
        )

    def units(self, point: Array) -> Array:
        return np.insert(super().units(point), -1, [] if self.forced else [1.0])

    def _start(self, points: Array) -> Position:
        """Packed states are unpacked, as in a long run, and flags are put on their levels."""
        x, values = self.state(points), self.family.values(points[:, -1])
        x = self.kind.lift(nearest(self.model.system, self._levels, x, values))
        return Position.unpacked(x) if self.logged else Position.of(x)

    def later(self, points: Array, share: float = 1.0) -> Array:
        """The points' states after a share of the period."""
        ends = self.kind.advance(
            self.family.values(points[:, -1]), self._start(points),
            share * self.period(points),
            tol=TOLERANCE, stack_tol=TOLERANCE / 10, backend=self._backend, patience=PATIENCE,
        )  # fmt: skip
        return (ends.packed() if self.logged else ends.x)[:, : self.family.n]

    def shifted(self, point: Array, share: float) -> Array:
        """The same cycle, started further on."""
        x = self.later(point[None], share)[0] if share else self.state(point)
        return self.at(x, float(self.period(point)), point[-1])

    def at_value(self, guess: Array, way: float = 1.0) -> Sample | None:
        """The cycle at the guess's value of the parameter, heading that `way` along its axis."""
        found = self.correct(guess, way * np.eye(len(guess))[-1], self.units(guess))
        return found and Sample(np.append(found.point[:-1], guess[-1]), found.tangent)

    def step(self, base: Sample, length: float) -> tuple[Sample | None, float]:
        """The next sample within the range, and how far off the tangent it is, over the step."""
        family, units = self.family, self.units(base.point)
        tangent = base.tangent / np.linalg.norm(base.tangent / units)
        guess = base.point + length * tangent
        if (end := np.clip(guess[-1], family.low, family.high)) == guess[-1]:
            found = self.correct(guess, tangent, units)
        else:
            guess = np.append(
                base.point[:-1] + (end - base.point[-1]) / tangent[-1] * tangent[:-1], end
            )
            found = self.at_value(guess, np.sign(tangent[-1]))
        if found is None or not family.low <= found.point[-1] <= family.high:
            return None, np.inf
        off = float(np.linalg.norm((found.point - guess) / units)) / length
        return found, max(off, angle(found.tangent, tangent, units) / 2)

    def velocity(self, point: Array) -> Array:
        """In the face's coordinates."""
        x = self.state(point)[None]
        values = self.family.values(float(point[-1]))
        rates = self.kind.velocity(values, x, self.family.scale)[0, self.free]
        return rates / x[0, self.free] if self.logged else rates

    def _hold_phase(self, point: Array) -> None:
        if not self.forced:
            self._anchor = self.coordinates(point)
            self._normal = self.velocity(point) / self.sizes(point) ** 2

    def start(self, point: Array) -> Sample | None:
        self._hold_phase(point)
        return super().start(point)

    def correct(self, guess: Array, direction: Array, units: Array) -> Sample | None:
        self._hold_phase(guess)
        return super().correct(guess, direction, units)

    def linearised(self, point: Array) -> tuple[Array, Array]:
        units, m = self.units(point), len(self.free)
        steps = self._differences * units
        points = point + np.vstack([0 * point, np.diag(steps), -np.diag(steps)])
        returns = self.later(points, self._direction)[:, self.free]
        returns = np.log(returns / self.floor) if self.logged else returns
        ahead, behind = np.split(returns[1:], 2)
        slopes = (ahead - behind).T / (2 * steps)
        steepest = np.abs(slopes * units / units[:m, None]).max(axis=0, initial=1e-300)
        wanted = np.where(np.isnan(steepest), self._differences / 10, LINEAR / steepest)
        self._differences = np.clip(wanted, LEAST_DIFFERENCE, DIFFERENCE)
        within = slopes[:, :m]
        residual, slopes = returns[0] - point[:m], slopes - np.eye(m, len(point))
        if not self.forced:  # without the trivial multiplier, whose direction is the flow's
            flow = np.nan_to_num(self.velocity(point))
            others = np.linalg.svd(flow[None])[2][1:]
            missed = np.linalg.norm((within @ flow - flow) / units[:m])
            sound = missed < TRIVIAL_ERROR * np.linalg.norm(flow / units[:m])
            within = others @ within @ others.T * (1 if sound else np.nan)
            residual = np.append(residual, self._normal @ (point[:m] - self._anchor))
            slopes = np.vstack([slopes, np.append(self._normal, [0, 0])])
        self._latest = point, _eigenvalues(within) ** self._direction
        return residual, slopes

    def orientation(self, a: Sample, b: Sample, share: float) -> float:
        """The sign of the Jacobian's determinant, bordered by the step. 0 if there is none."""
        point, units = self.cubic(a, b, share), self.units(a.point)
        self._hold_phase(point)
        bordered = np.vstack([self.linearised(point)[1] * units, (b.point - a.point) / units])
        return float(np.linalg.slogdet(bordered)[0]) if np.isfinite(bordered).all() else 0.0

    @property
    def inner(self) -> int:
        """The number of multipliers within the face."""
        return len(self.free) - (not self.forced)

    def suit(self, multipliers: Multipliers) -> None:
        """A cycle that only repels is shot backward in time, where nothing jumps."""
        repels = np.abs(multipliers).min(initial=np.inf) > REPELS
        self._direction = -1 if repels and len(multipliers) and self.kind.continuous else 1

    def multipliers(self, point: Array) -> Multipliers:
        """Those within the face, then those across it. NaN if the trivial one is not 1."""
        near = (
            self._latest
            and np.abs((self._latest[0] - point) / self.units(point)).max() < self.tolerance
        )
        if not near:
            self._hold_phase(point)
            self.linearised(point)
        assert self._latest
        if not self.absent.any():
            return self._latest[1]
        across = self.log_multipliers(point, np.zeros_like(self.absent))
        across = np.exp(np.clip(across.real, -HUGE, HUGE)) * np.real_if_close(
            np.exp(1j * across.imag), 1e6
        )
        return np.concatenate([self._latest[1], across])

    def log_multipliers(self, point: Array, within: Mask) -> Logs:
        """Those of some variables `within` the face, then those across it, of any size."""
        within, absent = (np.pad(each, (0, int(self.forced))) for each in (within, self.absent))
        scale = np.append(self.family.scale, [1.0] * self.forced)
        try:
            found = self.kind.log_multipliers(
                self.family.values(float(point[-1])), self._start(point[None]).at(0),
                float(self.period(point)),
                scale=scale, within=within, absent=absent, backend=self._backend,
            )  # fmt: skip
        except Stopped:
            return np.full(np.count_nonzero(within | absent), np.nan + 0j)
        return np.concatenate(found)

    def orbit(self, point: Array) -> Orbit:
        x, period, value = self.state(point), float(self.period(point)), float(point[-1])
        start = self.kind.lift(x)
        states, visited = [start[None]], set()
        stretches: list[list[tuple[Array, Array]]] = [[]]  # between events, and without sliding
        try:
            for leg in self._legs(point):
                t, path = leg.refined(32)
                states.append(path)
                if leg.piece and not leg.piece.formulas.has(PULL):
                    stretches[-1].append((t / period, path))
                if leg.at_border:
                    stretches.append([])
                if leg.piece and leg.t[-1] - leg.t[0] > VISIT * period:
                    visited.add(leg.piece)
        except Stopped:
            states.append(np.nan * start[None])
        share = 0.0 if self.forced or len(stretches) < 2 else self._better_start(stretches)
        path, eventful = np.vstack(states), len(stretches) > 1
        times, path = self.kind.outer(path[:, -1], path)
        return Orbit(value, period, path, frozenset(visited), share, eventful, times)

    def grazes_a_trigger(self, point: Array) -> bool:
        """Whether a pulse's test turns back within GRAZE of its threshold, or would have."""
        tests = sp.Tuple(*(jump.trigger for jump in self.kind.inner.pulses)).atoms(Switch)
        borders = [test.args[0] for test in tests if test.has(*self.model.system.states)]
        if not borders:
            return False
        function, values = self.kind.inner.function(borders), self.family.values(float(point[-1]))
        heights, vertices = [], []
        for leg in self._legs(point):
            t, path = leg.refined(32)
            heights.append(height := function(path, values))
            slope = np.gradient(height, t, axis=0)
            vertices.append(np.abs(height) + slope**2 / np.abs(2 * np.gradient(slope, t, axis=0)))
        return bool((np.vstack(vertices) < GRAZE * np.ptp(np.vstack(heights), axis=0)).any())

    def _legs(self, point: Array) -> Iterator[Leg]:
        start = self._start(point[None]).at(0)
        values, period = self.family.values(float(point[-1])), float(self.period(point))
        return self.kind.legs(
            values, start, period, tol=1e-10, backend=self._backend,
            max_steps=PATIENCE,
        )  # fmt: skip

    def _better_start(self, stretches: list[list[tuple[Array, Array]]]) -> float:
        """At an event, and in sliding, a return has a kink. Halfway along a stretch it has none."""
        times, ways = [], []
        for stretch in stretches:
            t, x = (
                map(np.concatenate, zip(*stretch, strict=True)) if stretch else np.zeros((2, 1, 1))
            )
            times.append(t.ravel())
            steps = np.linalg.norm(np.diff(x, axis=0) / self.family.scale, axis=1)
            ways.append(np.append(0, steps.cumsum()))
        longest = max(range(len(ways)), key=lambda i: ways[i][-1])
        if min(ways[0][-1], ways[-1][-1]) > CLEAR * ways[longest][-1]:
            return 0.0
        return float(np.interp(ways[longest][-1] / 2, ways[longest], times[longest]))


def _eigenvalues(matrix: Array) -> Multipliers:
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan + 0j)
    return eigvals(matrix)
