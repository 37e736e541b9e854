"""Cycles as fixed points of the flow, for where collocation's polynomials cannot go.

That is across switches and pulses, and in a forced model. The integrator locates the events, and
differences between neighbouring runs give the derivatives, saltation and all.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from refugia.dynamics.continuation.cycles.floquet import Multipliers
from refugia.dynamics.continuation.face import Face, Sample
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.integration import checks, choose_backend
from refugia.dynamics.integration.batch import advance
from refugia.dynamics.integration.coordinates import Position
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.run import legs
from refugia.dynamics.integration.switching import modes_at
from refugia.model import Model
from refugia.model.system import Array, System

TOLERANCE = 1e-12  # of the integrator
DIFFERENCE = 1e-5  # in the face's units: the slopes are then good to about 1e-7
TRACE = 1e-12  # of its scale: an invader that leaves the others as they are
PATIENCE = 20_000  # steps in one period
VISIT = 1e-9  # of the period: a shorter stay in a piece is the solver's rounding


@dataclass(frozen=True, eq=False)
class Orbit:
    value: float
    period: float
    states: Array
    pieces: frozenset[System]  # that it passes through

    @cached_property
    def extent(self) -> Array:
        return np.array([self.states.min(axis=0), self.states.max(axis=0)])


class Returns(Face):
    """A point is a state, the log of the period unless that is forced, and the parameter.

    A forced cycle takes so many `turns` of the forcing, and starts at t = 0. Any other starts on
    the plane that is normal to the flow at the latest guess.
    """

    def __init__(
        self,
        family: Family,
        model: Model,
        period: sp.Expr | None,
        x: Array,
        absent: Mask,
        turns: int,
    ) -> None:
        self.family, self.absent, self.free = family, absent, np.flatnonzero(~absent)
        self.floor, self.turns = family.scale[self.free], turns
        self.logged = bool(model.nonnegative and (x[self.free] > 0).all())
        self.model, self.forced = model, period is not None
        self._period = model.system.function([period or sp.S.One])
        self._system, self._backend = model.system.suspended, choose_backend()
        self._anchor = self._normal = np.empty(0)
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

    def later(self, points: Array, share: float = 1.0, x: Array | None = None) -> Position:
        """The points' states, or the states `x`, after a share of the period."""
        x = checks.suspended(self.model, self.state(points) if x is None else x)[1]
        ends = advance(
            self._system, self.family.values(points[:, -1]), x, share * self.period(points),
            tol=TOLERANCE, stack_tol=TOLERANCE / 10, backend=self._backend, patience=PATIENCE,
        )  # fmt: skip
        return Position(ends.x[:, : self.family.n], ends.logs[:, : self.family.n])

    def shifted(self, point: Array, share: float) -> Array:
        """The same cycle, started further on."""
        x = self.later(point[None], share).x[0]
        return self.at(x, float(self.period(point)), point[-1])

    def velocity(self, point: Array) -> Array:
        """In the face's coordinates."""
        x = self.state(point)[None]
        values = self.family.values(float(point[-1]))
        rates = modes_at(self._system, values, x, self.family.scale).velocity(x)[0, self.free]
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
        steps, m, scale = DIFFERENCE * self.units(point), len(self.free), self.family.scale
        invaders = TRACE * np.diag(scale)[self.absent]
        points = point + np.vstack([0 * point, np.diag(steps), -np.diag(steps)])
        rows = np.vstack([points, np.tile(point, (len(invaders), 1))])
        x = self.state(rows)
        x[len(points) :] += invaders
        ends = self.later(rows, x=x)
        returns = (
            ends.logs[:, self.free] - np.log(self.floor) if self.logged else ends.x[:, self.free]
        )
        ahead, behind = np.split(returns[1 : len(points)], 2)
        slopes = (ahead - behind).T / (2 * steps)
        within, across = (
            slopes[:, :m],
            ends.x[len(points) :, self.absent] / scale[self.absent] / TRACE,
        )
        residual, slopes = returns[0] - point[:m], slopes - np.eye(m, len(point))
        if not self.forced:  # without the trivial multiplier, whose direction is the flow's
            others = np.linalg.svd(np.nan_to_num(self.velocity(point))[None])[2][1:]
            within = others @ within @ others.T
            residual = np.append(residual, self._normal @ (point[:m] - self._anchor))
            slopes = np.vstack([slopes, np.append(self._normal, [0, 0])])
        self._latest = point, np.concatenate([_eigenvalues(within), _eigenvalues(across)])
        return residual, slopes

    def multipliers(self, point: Array) -> Multipliers:
        """Those within the face, then those across it."""
        near = self._latest and np.abs((self._latest[0] - point) / self.units(point)).max() < 1e-8
        if not near:
            self._hold_phase(point)
            self.linearised(point)
        assert self._latest
        return self._latest[1]

    def orbit(self, point: Array) -> Orbit:
        x, period, value = self.state(point), float(self.period(point)), float(point[-1])
        start, values = checks.suspended(self.model, x)[1], self.family.values(value)
        states, visited = [start[None]], set()
        try:
            for leg in legs(
                self._system,
                values,
                start,
                period,
                tol=1e-10,
                backend=self._backend,
                max_steps=PATIENCE,
            ):
                states.append(leg.refined(32)[1])
                if leg.piece and leg.t[-1] - leg.t[0] > VISIT * period:
                    visited.add(leg.piece)
        except Stopped:
            states.append(np.nan * start[None])
        return Orbit(value, period, np.vstack(states)[:, : len(x)], frozenset(visited))


def _eigenvalues(matrix: Array) -> Multipliers:
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan + 0j)
    return np.linalg.eigvals(matrix) + 0j
