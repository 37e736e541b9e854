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
from refugia.dynamics.continuation.cycles.following import signature
from refugia.dynamics.continuation.face import Face, Sample, angle
from refugia.dynamics.continuation.family import Family, Mask, Value
from refugia.dynamics.integration import choose_backend
from refugia.dynamics.integration.coordinates import Position
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.monodromy import Logs
from refugia.dynamics.integration.run import Leg
from refugia.eigen import eigvals
from refugia.model.levels import levels, nearest
from refugia.model.pieces import PULL
from refugia.model.switches import Switch
from refugia.model.system import Array, System

TOLERANCE = 1e-12  # of the integrator
# Derivatives are central differences, over distances in the face's units.
DIFFERENCE, LEAST_DIFFERENCE = 1e-5, 1e-10
LINEAR = 1e-4  # a steep map is differenced over less, so that its value changes by no more
TRIVIAL_ERROR = 1e-3  # in the multiplier that must be 1; with more, the others are in doubt
REPELS = 2  # a multiplier from which the backward flow is the better behaved
CLEAR = 0.15  # of the longest smooth stretch: a start nearer to an event is moved
PATIENCE = 20_000  # steps in one period
GRAZE = 2e-3  # of its range: nearer to a threshold, the return is too steep to be followed
VISIT = 1e-9  # of the period: a shorter stay in a piece is the solver's rounding


@dataclass(frozen=True, eq=False)
class PeriodicOrbit:
    family: Family
    setting: Value  # of the free parameters
    period: float
    states: Array
    pieces: frozenset[System]  # that it passes through
    better_start: float  # the share of the period at which a start is clear of events; 0 if this is
    eventful: bool  # whether it meets any border or pulse
    times: Array  # of the states, if the model is forced

    @property
    def value(self) -> float:
        return float(self.setting)

    @cached_property
    def extent(self) -> Array:
        return np.array([self.states.min(axis=0), self.states.max(axis=0)])

    @property
    def signature(self) -> Array:
        return signature(self.family, self.setting, self.period, self.extent)


class ReturnMap(Face):
    """The Poincaré map. A point is a state, the log of the period unless that is forced, and the
    free parameters.

    A forced cycle takes so many `turns` of the forcing, and starts at t = 0. Any other starts on
    the plane that is normal to the flow at the latest guess.
    """

    tolerance = 1e-6

    def __init__(
        self, family: Family, period: sp.Expr | None, x: Array, absent: Mask, turns: int
    ) -> None:
        model = family.model
        # The values that each flag may take. One without a list of them keeps its value in `x`.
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
        self.kind, self._backend = family.kind, choose_backend()
        self._anchor = self._normal = np.empty(0)
        self.differences = np.full(len(self.at(x, 1.0, family.bounds[:, 0])), DIFFERENCE)
        self._direction = 1
        self._latest: tuple[Array, Multipliers] = np.array(np.nan), np.empty(0, complex)

    def at(self, x: Array, period: float, setting: Value) -> Array:
        own = [] if self.forced else [np.log(period)]
        return np.concatenate([self.point(x, 0.0)[:-1], own, np.ravel(setting)])

    def values(self, point: Array) -> Array:
        """Of all parameters."""
        return self.family.values(self.setting(point))

    def period(self, point: Array) -> Array:
        if not self.forced:
            return np.exp(point[..., len(self.free)])
        return self.turns * self._period(self.state(point), self.values(point))[..., 0]

    def units(self, point: Array) -> Array:
        own = [] if self.forced else [1.0]
        return np.concatenate([self.sizes(point), own, self.family.units(self.setting(point))])

    def _start(self, points: Array, invaders: Array | float = 0.0) -> Position:
        """The inner states, with each flag on its nearest level."""
        x = nearest(self.model.system, self._levels, self.state(points), self.values(points))
        x = self.kind.lift(x + invaders)
        return Position.unpacked(x) if self.logged else Position.of(x)

    def later(self, points: Array, share: float = 1.0, invaders: Array | float = 0.0) -> Array:
        """The points' states after a share of the period, with `invaders` added at the start."""
        ends = self.kind.advance(
            self.values(points), self._start(points, invaders), share * self.period(points),
            tol=TOLERANCE, stack_tol=TOLERANCE / 10, backend=self._backend, patience=PATIENCE,
        )  # fmt: skip
        return (ends.packed() if self.logged else ends.x)[:, : self.family.n]

    def shifted(self, point: Array, share: float) -> Array:
        """The same cycle, started further on."""
        x = self.later(point[None], share)[0] if share else self.state(point)
        return self.at(x, float(self.period(point)), self.setting(point))

    def at_value(self, guess: Array, way: float = 1.0, axis: int = -1) -> Sample | None:
        """The cycle at the guess's value of one parameter, heading that `way` along its axis."""
        along = np.eye(len(guess))[axis]
        found = self.correct(guess, way * along, self.units(guess))
        return found and Sample(np.where(along, guess, found.point), found.tangent)

    def room(self, point: Array) -> Array:
        return self.family.room(self.setting(point))

    def step(self, base: Sample, length: float) -> tuple[Sample | None, float]:
        """The next sample within the range, and how far off the tangent it is, over the step."""
        bounds, units = self.family.bounds, self.units(base.point)
        tangent = base.tangent / np.linalg.norm(base.tangent / units)
        guess = base.point + length * tangent
        before, after = self.room(base.point), self.room(guess)
        if (after >= 0).all():
            found = self.correct(guess, tangent, units)
        else:
            shares = np.where(after < 0, before / (before - after), np.inf)
            edge = int(shares.argmin())
            guess, axis = base.point + shares[edge] * length * tangent, edge // 2 - len(bounds)
            guess[axis] = bounds.flat[edge]
            found = self.at_value(guess, np.sign(tangent[axis]), axis)
        if found is None or (self.room(found.point) < 0).any():
            return None, np.inf
        off = float(np.linalg.norm((found.point - guess) / units)) / length
        return found, max(off, angle(found.tangent, tangent, units) / 2)

    def velocity(self, point: Array) -> Array:
        """In the face's coordinates."""
        x = self.state(point)[None]
        rates = self.kind.velocity(self.values(point), x, self.family.scale)[0, self.free]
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
        residual, slopes = self.closure(point[None])
        return residual, slopes[0]

    def closure(self, points: Array) -> tuple[Array, Array]:
        """By how much the first point fails to close, and the derivatives of that at each point.

        The points lie close together. Unless the period is forced, the last row holds the phase.
        """
        point, m = points[0], len(self.free)
        units = self.units(point)
        steps = self.differences * units
        starts = (stencil(steps)[:, None] + points).reshape(-1, len(point))
        returns = self.later(starts, self._direction)[:, self.free]
        returns = np.log(returns / self.floor) if self.logged else returns
        slopes = differenced(returns.reshape(len(starts) // len(points), len(points), m), steps)
        steepest = np.abs(slopes[0] * units / units[:m, None]).max(axis=0, initial=1e-300)
        wanted = np.where(np.isnan(steepest), self.differences / 10, LINEAR / steepest)
        self.differences = np.clip(wanted, LEAST_DIFFERENCE, DIFFERENCE)
        within = slopes[0, :, :m]
        residual, slopes = returns[0] - point[:m], slopes - np.eye(m, len(point))
        if not self.forced:  # project out the multiplier 1, whose eigenvector is the velocity
            flow = np.nan_to_num(self.velocity(point))
            others = np.linalg.svd(flow[None])[2][1:]
            missed = np.linalg.norm((within @ flow - flow) / units[:m])
            sound = missed < TRIVIAL_ERROR * np.linalg.norm(flow / units[:m])
            within = others @ within @ others.T * (1 if sound else np.nan)
            residual = np.append(residual, self._normal @ (point[:m] - self._anchor))
            slopes = np.pad(slopes, ((0, 0), (0, 1), (0, 0)))
            slopes[:, -1, :m] = self._normal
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
        """Shoot backward in time if the cycle repels in every direction, and nothing jumps."""
        repels = np.abs(multipliers).min(initial=np.inf) > REPELS
        self._direction = -1 if repels and len(multipliers) and self.kind.continuous else 1

    def multipliers(self, point: Array, *, exact: bool = False) -> Multipliers:
        """Those within the face, then those across it. NaN if the trivial one is not 1.

        Unless `exact`, they may be those of the last iterate of Newton's method.
        """
        gap = np.abs((self._latest[0] - point) / self.units(point)).max()
        if exact or not gap < self.tolerance:
            self._hold_phase(point)
            self.closure(point[None])
        return np.append(self._latest[1], self.across(point) if self.absent.any() else [])

    def across(self, point: Array) -> Multipliers:
        """The multipliers of the populations that are absent."""
        logs = self.log_multipliers(point, np.zeros_like(self.absent))
        phases = np.real_if_close(np.exp(1j * logs.imag), 1e6)
        return np.exp(np.clip(logs.real, -HUGE, HUGE)) * phases

    def log_multipliers(self, point: Array, within: Mask) -> Logs:
        """Those of some variables `within` the face, then those across it, of any size."""
        within, absent = (np.pad(each, (0, int(self.forced))) for each in (within, self.absent))
        scale = np.append(self.family.scale, [1.0] * self.forced)
        try:
            found = self.kind.log_multipliers(
                self.values(point), self._start(point[None]).at(0), float(self.period(point)),
                scale=scale, within=within, absent=absent, backend=self._backend,
            )  # fmt: skip
        except Stopped:
            return np.full(np.count_nonzero(within | absent), np.nan + 0j)
        return np.concatenate(found)

    def orbit(self, point: Array) -> PeriodicOrbit:
        x, period, value = self.state(point), float(self.period(point)), self.setting(point)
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
        return PeriodicOrbit(
            self.family, value, period, path, frozenset(visited), share, eventful, times
        )

    def grazes_a_trigger(self, point: Array) -> bool:
        """Whether a pulse's test turns back within GRAZE of its threshold, or would have."""
        tests = sp.Tuple(*(jump.trigger for jump in self.kind.inner.pulses)).atoms(Switch)
        borders = [test.args[0] for test in tests if test.has(*self.model.system.states)]
        if not borders or not np.isfinite(self.orbit(point).extent).all():
            return False
        function, values = self.kind.inner.function(borders), self.values(point)
        heights, vertices = [], []
        for leg in self._legs(point):
            t, path = leg.refined(32)
            heights.append(height := function(path, values))
            slope = np.gradient(height, t, axis=0)
            vertices.append(np.abs(height) + slope**2 / np.abs(2 * np.gradient(slope, t, axis=0)))
        return bool((np.vstack(vertices) < GRAZE * np.ptp(np.vstack(heights), axis=0)).any())

    def _legs(self, point: Array) -> Iterator[Leg]:
        start, period = self._start(point[None]).at(0), float(self.period(point))
        options = {"tol": 1e-10, "backend": self._backend, "max_steps": PATIENCE}
        return self.kind.legs(self.values(point), start, period, **options)

    def _better_start(self, stretches: list[list[tuple[Array, Array]]]) -> float:
        """The map has a kink if it starts at an event, so start amid the longest smooth stretch."""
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


def stencil(steps: Array) -> Array:
    """The offsets of a central difference: none, each step ahead, and each step behind."""
    return np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])


def differenced(values: Array, steps: Array) -> Array:
    """Derivatives, along a new last axis, from the values on a stencil."""
    return np.moveaxis(values[1 : len(steps) + 1] - values[len(steps) + 1 :], 0, -1) / (2 * steps)


def _eigenvalues(matrix: Array) -> Multipliers:
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan + 0j)
    return eigvals(matrix)
