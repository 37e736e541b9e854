"""A model's flow, with what the long-run methods all need to know about it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.integration import checks, choose_backend
from refugia.dynamics.integration.batch import advance
from refugia.dynamics.integration.coordinates import DEEP, FLOOR, Mask, Position
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.monodromy import Logs, log_multipliers
from refugia.dynamics.integration.run import PULSE, Leg, legs
from refugia.dynamics.integration.switching import Switching, modes_at
from refugia.dynamics.integration.timetable import SIMULTANEOUS
from refugia.dynamics.integration.verification import Extremes
from refugia.dynamics.longrun.box import MOST_SEARCHED, search_box, spread
from refugia.dynamics.longrun.exhaustion import held_at_zero
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.simulation import Trajectory
from refugia.eigen import eigvals
from refugia.errors import warn
from refugia.model import Model
from refugia.model.levels import stepping
from refugia.model.model import at_time
from refugia.model.system import Array

PATIENCE = {"heyoka": 60_000, "scipy": 15_000}

# Sizes and distances, as shares of the box.
TRACE = 1e-3  # a population this rare hardly affects the others
NEAR = 1e-6  # this close to an equilibrium a state has arrived; well above the solvers' error
NEGLIGIBLE = 1e-9  # the solvers' error: a movement this small is none
ESCAPED = 1e6  # a state this far out counts as unbounded

FOREVER = 1e18  # time scales: more than a float can count one by one
_STIFF = 1e-4  # the slowest rate over the fastest: explicit steps are then 10,000 to a time scale
_WILD = 1e6  # rates so many times those at the equilibria are not the model's time scale
_FLATTEST = 0.2  # a metric's shortest unit over its longest, so that noise is not stretched to fit


@dataclass(frozen=True, eq=False)
class Flow:
    level: LevelSet
    backend: str
    equilibria: list[Equilibrium]
    singular: Array  # points of rest on the boundary at which the Jacobian does not exist
    box: Array
    reach: Array  # the largest size of each variable in the box or at a start
    patience: int  # the steps for which one trajectory is followed before it counts as undecided
    # In a `suspended` flow: the period of the forcing, and the flow without the time.
    period: float = 0.0
    base: "Flow | None" = None
    extinct: tuple[int, ...] = ()  # populations that are gone for good, and so cannot invade
    exhaustible: tuple[str, ...] = ()  # those that the model as written would take below zero

    @classmethod
    def of(
        cls,
        model: Model,
        backend: str | None,
        patience: int | None = None,
        level: LevelSet | None = None,
    ) -> "Flow":
        """On a `level` set of the conserved totals: by default that of the model's start."""
        backend, level = choose_backend(backend), level or LevelSet.through(checks.model(model))
        checks.periodic_if_forced(level.model)
        known: list[Equilibrium] = []
        singular = np.empty((0, n := len(model.variables)))
        if n > MOST_SEARCHED:
            warn(
                f"With {n} variables the equilibria are not searched for first, so an attractor "
                "is found only if a start reaches it.",
                stacklevel=3,
            )
        else:
            known, singular = level.equilibria()
        box = search_box(model, known)
        kinks = [e.state for e in known if np.isnan(e.eigenvalues).any() and not e.state.all()]
        singular = np.vstack([singular, *kinks]) if model.nonnegative else singular[:0]
        reach = np.abs(box).max(axis=1)
        return cls(level, backend, known, singular, box, reach, patience or PATIENCE[backend])

    def stopping_at_zero(self) -> "Flow | None":
        """The same, but a population that runs out stays at zero. None if none can run out."""
        held, names = held_at_zero(self.model, self.suspended.box)
        if not names or self.exhaustible:
            return None
        other = Flow.of(held, self.backend, self.patience)
        return replace(other, box=self.box, reach=self.reach, exhaustible=names)

    @property
    def model(self) -> Model:
        return self.level.model

    @cached_property
    def suspended(self) -> "Flow":
        """If the model is forced, the autonomous flow that has the time within the period as its
        last variable. Its cycles are the forced ones, and it has no equilibria."""
        if not (period := self.model.period):
            return self
        box, reach = np.vstack([self.box, [0, period]]), np.append(self.reach, np.inf)
        none = np.empty((0, len(box)))
        return Flow(
            self.level.suspended(), self.backend, [], none, box, reach, self.patience, period, self
        )

    def begin(self, starts: Array) -> Array:
        """The model's starts as this flow's states, after any pulse that is due at a start."""
        x, system = (
            at_time(self.states(Position.of(starts))) if self.period else starts,
            self.model.system,
        )
        if not any(jump.at_start for jump in system.pulses) or not len(x):
            return x
        return advance(
            system, self.model.values, x, 0.0, tol=1e-9, backend=self.backend, fresh=True
        ).x

    def position(self, x: Array) -> Position:
        """A forced flow's states are packed, since a season can take a population far down."""
        return Position.unpacked(x) if self.period and self.model.nonnegative else Position.of(x)

    def states(self, here: Position) -> Array:
        """In which a population that is too small for a float is not absent."""
        if not self.model.nonnegative:
            return here.x
        return here.packed() if self.period else here.x if here.x.all() else here.floored(FLOOR)

    @cached_property
    def held(self) -> Mask:
        """The variables in which a state has no neighbours: flags, and what is extinct."""
        return stepping(self.model) | np.isin(np.arange(len(self.box)), self.extinct)

    @cached_property
    def moving(self) -> Mask:
        """Every variable but the time."""
        return np.arange(len(self.box)) < len(self.box) - bool(self.period)

    @property
    def populations(self) -> Mask:
        return self.moving & self.model.nonnegative & ~self.held

    def velocity(self, x: Array) -> Array:
        """The field; in sliding, the motion along the border."""
        if self.model.system.continuous or not x.size:
            return self.model.rhs(x)
        rows = np.atleast_2d(x)
        return self.modes(rows).velocity(rows).reshape(x.shape)

    def modes(self, x: Array) -> Switching:
        return modes_at(self.model.system, self.model.values, x, self.scale)

    def including(self, starts: Array) -> "Flow":
        """The same, but with these starts counted as within reach."""
        return replace(self, reach=np.maximum(self.reach, np.abs(starts).max(axis=0)))

    @cached_property
    def scale(self) -> Array:
        """The unit of distance in each variable."""
        return self.box[:, 1] - self.box[:, 0]

    @property
    def totals(self) -> Array:
        return self.level.totals

    @cached_property
    def _typical(self) -> tuple[Array, Array]:
        """Some states of the box, and the sizes of the Jacobian's eigenvalues at each."""
        points = self.box[:, 0] + spread(16, len(self.box)) * self.scale
        return points, np.abs(eigvals(self.jacobian(points)))

    @cached_property
    def time(self) -> float:
        """The time in which a typical state of the box changes appreciably."""
        if self.base:
            return max(self.base.time, self.period / (2 * np.pi))
        points, rates = self._typical[0], self._typical[1].max(axis=1)
        speeds = np.nan_to_num(np.abs(self.model.rhs(points)) / self.scale).max(axis=1)
        rate = float(np.median(rates)) or float(np.median(speeds)) or 1.0
        # Much of a derived box may lie where an exponential has gone wild.
        calm = [np.abs(np.nan_to_num(e.eigenvalues, neginf=0)).max() for e in self.equilibria]
        wild = 0 < _WILD * max(calm, default=0) < rate and rates.min() < rate / _WILD
        return 1 / (max(calm) if wild else rate)

    @cached_property
    def stiff(self) -> bool:
        """Whether typical states of the box have time scales that are far apart."""
        rates = self._typical[1]
        return bool(np.median(rates.min(axis=1) / rates.max(axis=1)) < _STIFF)

    def linearisation(self, x: Array) -> Array:
        """The Jacobian in units of `scale`, with zeros where it does not exist."""
        if self.model.system.continuous or self.model.system.forced or not x.size:
            jacobian = self.model.jacobian(x)
        else:
            rows = x.reshape(-1, len(self.box))
            jacobian = self.modes(rows).jacobian(rows).reshape(*x.shape, len(self.box))
        jacobian = jacobian * (self.scale / self.scale[:, None])
        return np.where(np.isfinite(jacobian), jacobian, 0.0)

    def jacobian(self, x: Array) -> Array:
        """The same, but across the level set a fast decay takes the place of zero eigenvalues."""
        jacobian = self.linearisation(x)
        if self.held.any():
            fastest = np.abs(jacobian).sum(axis=-1).max(axis=-1)[..., None, None]
            decay = np.diag(self.held) * np.where(fastest > 0, fastest, 1.0)
            jacobian = jacobian * ~self.held * ~self.held[:, None] - decay
        if not len(normals := self.level.rows * self.scale):
            return jacobian
        fastest = np.abs(jacobian).sum(axis=-1).max(axis=-1)[..., None, None]
        return jacobian - fastest * (np.linalg.pinv(normals) @ normals)

    def advance(self, x: Array, spans: ArrayLike, *, fine: bool = False) -> Array:
        """Many states, later. `fine` is for differences between neighbours."""
        ends = advance(
            self.model.system,
            self.model.values,
            self.position(x),
            spans,
            tol=1e-9,
            backend=self.backend,
            stack_tol=1e-12 if fine else 1e-7,
            patience=100_000 if fine else max(self.patience // 8, 2048),
            bound=ESCAPED * self.reach,
        )
        later = self.states(ends)
        if self.period:  # the solver's own clock tells only if a run is unfinished
            t, clock = x[:, -1] + np.asarray(spans), later[:, -1]
            t = np.where(np.abs(clock - t) < TRACE * self.period, t, clock) % self.period
            later[:, -1] = np.where(t > (1 - SIMULTANEOUS) * self.period, 0.0, t)
        return later

    def path(self, leg: Leg, pieces: int) -> tuple[Array, Array]:
        """A leg's times and states. The period ends just before its last pulse."""
        t, x = leg.refined(pieces)
        if self.model.nonnegative and (x[:, self.moving] < DEEP).any():
            here = Position(leg.states, leg.logs) if len(t) == len(leg.t) else leg.position(t)
            x = np.where((np.abs(x) < DEEP) & self.moving, self.states(here), x)
        if self.period:
            shift = NEGLIGIBLE * self.period * (-1 if leg.method == PULSE else 1)
            x = x.copy()
            x[:, -1] = np.maximum((x[:, -1] - shift) % self.period + shift, 0)
        return t, x

    def jumps(self, t: Array, x: Array) -> Mask:
        """Which steps of a path are none: a pulse, or the time's return to zero."""
        return (np.diff(t) == 0) | (np.diff(x[:, -1]) < 0) & bool(self.period)

    def legs(self, x: Array, span: float | None = None) -> Iterator[Leg]:
        """One trajectory, by default for as long as anybody cares to follow it."""
        tol = 1e-12 if self.backend == "heyoka" else 1e-9
        span = FOREVER * self.time if span is None else span
        system, values = self.model.system, self.model.values
        return legs(
            system, values, self.position(x), span, tol=tol, backend=self.backend, max_steps=None
        )

    def trajectory(
        self, x: Array, span: float, pieces: int = 8, extremes: Extremes | None = None
    ) -> Trajectory:
        parts = []
        for leg in self.legs(x, span):
            parts.append(self.path(leg, pieces))
            if extremes:
                leg.show(extremes)
        t = np.concatenate([[0.0], *(t[1:] for t, _ in parts)])
        states = np.vstack([x, *(states[1:] for _, states in parts)])
        return Trajectory(self.model, t, states, backend=self.backend)

    def log_multipliers(self, x: Array, period: float, orbit: Trajectory) -> Logs:
        """A closed orbit's, largest first, without the ones that must be 1. NaN if unknown."""
        free = self.moving & ~self.held
        absent = free & self.populations & ~orbit.states.any(axis=0)
        extent = np.ptp(orbit.states, axis=0) / self.scale
        scale = self.scale * np.maximum(extent, _FLATTEST * max(extent.max(), TRACE))
        try:
            inner, across = log_multipliers(
                self.model.system, self.model.values, self.position(x), period,
                scale=scale, within=free & ~absent, absent=absent, backend=self.backend,
            )  # fmt: skip
        except Stopped:
            return np.array([np.nan + 0j])
        logs = np.concatenate([inner, across])
        trivial = np.argsort(np.abs(logs))[: len(self.totals) + (not self.period)]
        if not (np.abs(logs[trivial]) < TRACE * 10).all():
            return np.array([np.nan + 0j])
        logs = np.delete(logs, trivial)
        return logs[np.argsort(-logs.real)]

    def divergence(self, orbit: Trajectory) -> float:
        """The mean trace of the Jacobian, which is the sum of the exponents unless things jump."""
        if not self.model.system.continuous:
            return np.nan
        trace = np.trace(self.linearisation(orbit.states), axis1=1, axis2=2)
        return float(np.trapezoid(trace, orbit.t) / orbit.t[-1])

    def escaped(self, x: Array) -> Mask:
        """Which states have failed, or are so far out that they count as unbounded."""
        return ~(np.abs(x) @ (1 / self.reach) < ESCAPED)

    def still(self, path: Array) -> bool:
        return bool((np.ptp(path, axis=0) < NEGLIGIBLE * self.scale).all())

    def populated(self, x: Array) -> Mask:
        """The variables that are populations all along a path, and more than a trace somewhere."""
        present = (x.min(axis=0) >= 0) & (x.max(axis=0) > NEAR * self.scale)
        return present & self.populations


@dataclass(frozen=True, eq=False)
class Metric:
    """Coordinates in which a path is about one unit across.

    Populations go by their logarithms, in which two loops that crawl along one axis, one at 1e-5
    and one at 1e-10, are far apart.
    """

    logged: Mask
    unit: Array

    @classmethod
    def fitting(cls, flow: Flow, path: Array) -> "Metric":
        logged = flow.populated(path)
        natural = np.where(logged, 1.0, flow.scale)
        extent = np.ptp(cls(logged, natural)(path), axis=0)
        return cls(
            logged, natural * np.maximum(extent, _FLATTEST * np.clip(extent.max(), 1e-12, 1))
        )

    def __call__(self, x: Array) -> Array:
        if self.logged.any():
            x = np.where(self.logged, np.log(np.maximum(x, FLOOR)), x)
        return x / self.unit

    def inverse(self, w: Array) -> Array:
        return np.where(self.logged, np.exp(w * self.unit), w * self.unit)
