"""A model's flow, with what the long-run methods all need to know about it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.integration import checks, choose_backend
from refugia.dynamics.integration.coordinates import DEEP, FLOOR, Mask, Position
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.monodromy import Logs
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.integration.verification import Extremes
from refugia.dynamics.kinds import Kind, kind_of
from refugia.dynamics.longrun.attractor import Attractor
from refugia.dynamics.longrun.box import MOST_SEARCHED, search_box, spread
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.simulation import Trajectory
from refugia.eigen import eigvals
from refugia.errors import warn
from refugia.model import Model
from refugia.model.levels import stepping
from refugia.model.system import Array

PATIENCE = {"heyoka": 60_000, "scipy": 15_000}

# Sizes and distances, as shares of the box.
TRACE = 1e-3  # a population this rare hardly affects the others
NEAR = 1e-6  # this close to an equilibrium a state has arrived; well above the solvers' error
NEGLIGIBLE = 1e-9  # the solvers' error: a movement this small is none
ESCAPED = 1e6  # a state this far out counts as unbounded

FOREVER = 1e18  # time scales: more than a float can count one by one
_LOOKS = 256  # states, at each of which each population is tried at zero
_LAPS = 16  # a cycle may have been found as so many laps of itself, or as its orbit suggests
_STIFF = 1e-4  # the slowest rate over the fastest: explicit steps are then 10,000 to a time scale
_WILD = 1e6  # rates so many times those at the equilibria are not the model's time scale
_FLATTEST = 0.2  # a metric's shortest unit over its longest, so that noise is not stretched to fit


@dataclass(frozen=True, eq=False)
class Semiflow:
    """That of autonomous equations. One with a clock is a `Suspension`."""

    level: LevelSet
    backend: str
    equilibria: list[Equilibrium]
    singular: Array  # points of rest on the boundary at which the Jacobian does not exist
    box: Array
    reach: Array  # the largest size of each variable in the box or at a start
    patience: int  # the steps for which one trajectory is followed before it counts as undecided
    extinct: tuple[int, ...] = ()  # populations that are gone for good, and so cannot invade
    exhaustible: tuple[str, ...] = ()  # those that the model as written would take below zero

    @classmethod
    def of(
        cls,
        model: Model,
        backend: str | None,
        patience: int | None = None,
        level: LevelSet | None = None,
        *,
        searched: bool = True,
    ) -> "Semiflow":
        """On a `level` set of the conserved totals: by default that of the model's start.

        Unless its equilibria are `searched` for, it has none, and its box is a rougher guess.
        """
        backend, level = choose_backend(backend), level or LevelSet.through(checks.model(model))
        kind_of(level.model.system).period(level.model)  # refuses a forcing that does not repeat
        known: list[Equilibrium] = []
        singular = np.empty((0, n := len(model.variables)))
        if searched and n > MOST_SEARCHED:
            warn(
                f"With {n} variables the equilibria are not searched for first, so an attractor "
                "is found only if a start reaches it.",
                stacklevel=3,
            )
        elif searched:
            known, singular = level.equilibria()
        box = search_box(model, known)
        kinks = [e.state for e in known if np.isnan(e.eigenvalues).any() and not e.state.all()]
        singular = np.vstack([singular, *kinks]) if model.nonnegative else singular[:0]
        reach = np.abs(box).max(axis=1)
        return cls(level, backend, known, singular, box, reach, patience or PATIENCE[backend])

    def stopping_at_zero(self) -> "Semiflow | None":
        """The same, but a population that runs out stays at zero. None if none can run out."""
        if self.exhaustible or not self.model.nonnegative:
            return None
        n, period = len(self.box), self.kind.period(self.model)
        box = np.vstack([self.box, [0, period]]) if period else self.box
        x = box[:, 0] + spread(_LOOKS, len(box)) * np.ptp(box, axis=1)
        x[::2, :n] *= np.geomspace(1e-6, 1, _LOOKS // 2)[:, None]
        held, names = self.kind.stopping_at_zero(self.model, x[self.model.contains(x[:, :n])])
        if not names:
            return None
        other = Semiflow.of(held, self.backend, self.patience)
        return replace(other, box=self.box, reach=self.reach, exhaustible=names)

    @property
    def model(self) -> Model:
        return self.level.model

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.model.system)

    @property
    def autonomous(self) -> bool:
        """Whether a solution that starts later is the same, so that a cycle has a multiplier 1."""
        return True

    @property
    def unbroken(self) -> bool:
        """Whether paths are curves without jumps, in the user's own variables."""
        return self.autonomous and not self.kind.jumps

    @property
    def neutral(self) -> int:
        """How many exponents of anything that moves are zero."""
        return len(self.totals) + self.autonomous

    @property
    def steady(self) -> "Semiflow":
        """The flow in which states come to rest. Its variables are the first of this one's."""
        return self

    def padded(self, x: Array) -> Array:
        """States of that flow as this one's."""
        return x

    def with_past(self, x: Array, values: Array | None = None) -> Array:
        """The model's starts as this flow's states. Where the past matters, they have been
        constant; or, given `values` of the parameters, have had the model's own history."""
        return x

    def begin(self, x: Array, *, own: bool = False) -> Array:
        """The same after any pulse that is due at a start; if asked, with that `own` history."""
        x = self.with_past(x, self.model.values if own else None)
        if not any(jump.at_start for jump in self.model.system.pulses) or not len(x):
            return x
        options = {"tol": 1e-9, "backend": self.backend, "fresh": True}
        return self.kind.advance(self.model.values, x, 0.0, **options).x

    def observed(self, found: Attractor) -> Attractor:
        """In the user's variables."""
        return found

    @property
    def measured(self) -> int:
        """How many exponents are measured. With a delay there is no end of them."""
        return len(self.box)

    def leading(self, exponents: Array) -> Array:
        """Of exponents in falling order, those that are the model's."""
        return exponents

    @property
    def units(self) -> Array:
        """In which a neighbour's distance counts. NaN for a population, which is its own unit."""
        return self.scale * (np.nan if self.model.nonnegative else 1)

    def position(self, x: Array) -> Position:
        return Position.of(x)

    def states(self, here: Position) -> Array:
        """In which a population that is too small for a float is not absent."""
        return here.floored(FLOOR) if self.model.nonnegative and not here.x.all() else here.x

    @cached_property
    def held(self) -> Mask:
        """The variables in which a state has no neighbours: flags, and what is extinct."""
        return stepping(self.model) | np.isin(np.arange(len(self.box)), self.extinct)

    @cached_property
    def moving(self) -> Mask:
        """Every variable but the time."""
        return np.arange(len(self.box)) < len(self.box) - (not self.autonomous)

    @property
    def populations(self) -> Mask:
        return self.moving & self.model.nonnegative & ~self.held

    def velocity(self, x: Array) -> Array:
        """The field; in sliding, the motion along the border."""
        return self.kind.velocity(self.model.values, x, self.scale)

    def modes(self, x: Array) -> Array:
        return self.kind.modes(self.model.values, x, self.scale)

    def including(self, starts: Array) -> "Semiflow":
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
        points, rates = self._typical[0], self._typical[1].max(axis=1)
        speeds = np.nan_to_num(np.abs(self.velocity(points)) / self.scale).max(axis=1)
        rate = float(np.median(rates)) or float(np.median(speeds)) or 1.0
        # Much of a derived box may lie where an exponential has gone wild.
        calm = [np.abs(np.nan_to_num(e.exponents, neginf=0)).max() for e in self.equilibria]
        wild = 0 < _WILD * max(calm, default=0) < rate and rates.min() < rate / _WILD
        return 1 / (max(calm) if wild else rate)

    @cached_property
    def stiff(self) -> bool:
        """Whether typical states of the box have time scales that are far apart."""
        rates = self._typical[1]
        return bool(np.median(rates.min(axis=1) / rates.max(axis=1)) < _STIFF)

    def linearisation(self, x: Array) -> Array:
        """The Jacobian in units of `scale`, with zeros where it does not exist."""
        jacobian = self.kind.jacobian(self.model.values, x, self.scale)
        jacobian = jacobian * (self.scale / self.scale[:, None])
        return np.where(np.isfinite(jacobian), jacobian, 0.0)

    def jacobian(self, x: Array) -> Array:
        """The same, but across the level set a fast decay takes the place of zero eigenvalues."""
        jacobian = self.linearisation(x)

        def fastest() -> Array:
            rate = np.abs(jacobian).sum(axis=-1).max(axis=-1)[..., None, None]
            return np.minimum(rate, 1 / self.kind.step) if self.kind.step else rate

        if self.held.any():
            decay = np.diag(self.held) * np.where(fastest() > 0, fastest(), 1.0)
            jacobian = jacobian * ~self.held * ~self.held[:, None] - decay
        if not len(normals := self.level.rows * self.scale):
            return jacobian
        return jacobian - fastest() * (np.linalg.pinv(normals) @ normals)

    def growth(self, jacobians: Array) -> Array:
        """The rates at which neighbours leave a state of rest that has such a Jacobian."""
        return self.kind.exponents(eigvals(jacobians)).real

    def advance(self, x: Array, spans: ArrayLike, *, fine: bool = False) -> Array:
        """Many states, later. `fine` is for differences between neighbours."""
        ends = self.kind.advance(
            self.model.values,
            self.position(x),
            spans,
            tol=1e-9,
            backend=self.backend,
            stack_tol=1e-12 if fine else 1e-7,
            patience=100_000 if fine else max(self.patience // 8, 2048),
            bound=ESCAPED * self.reach,
        )
        return self.states(ends)

    def path(self, leg: Leg, pieces: int) -> tuple[Array, Array]:
        """A leg's times and states."""
        t, x = leg.refined(pieces)
        if self.model.nonnegative and (x[:, self.moving] < DEEP).any():
            here = Position(leg.states, leg.logs) if len(t) == len(leg.t) else leg.position(t)
            x = np.where((np.abs(x) < DEEP) & self.moving, self.states(here), x)
        return t, x

    def jumps(self, t: Array, x: Array) -> Mask:
        """Which steps of a path take no time."""
        return np.diff(t) == 0

    def legs(self, x: Array, span: float | None = None) -> Iterator[Leg]:
        """One trajectory, by default for as long as anybody cares to follow it."""
        tol = 1e-12 if self.backend == "heyoka" else 1e-9
        span = FOREVER * self.time if span is None else span
        options = {"tol": tol, "backend": self.backend, "max_steps": None}
        return self.kind.legs(self.model.values, self.position(x), span, **options)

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
            inner, across = self.kind.log_multipliers(
                self.model.values, self.position(x), period,
                scale=scale, within=free & ~absent, absent=absent, backend=self.backend,
            )  # fmt: skip
        except Stopped:
            return np.array([np.nan + 0j])
        logs = np.concatenate([inner, across])
        trivial = np.argsort(np.abs(logs))[: self.neutral]
        if not (np.abs(logs[trivial]) < TRACE * 10).all():
            return np.array([np.nan + 0j])
        logs = np.delete(logs, trivial)
        return logs[np.argsort(-logs.real)]

    def divergence(self, orbit: Trajectory) -> float:
        """Its mean along an orbit, which is the sum of the exponents. NaN if unknown."""
        rates = self.kind.divergence(self.model.values, orbit.states)
        return float(np.trapezoid(rates, orbit.t) / orbit.t[-1])

    def mean_divergence(self, states: Array, intervals: list[float]) -> tuple[float, float]:
        """The same from many runs' states after each interval, with its standard error."""
        rates = self.kind.divergence(self.model.values, states).mean(axis=1)
        return float(np.average(rates, weights=intervals)), float(rates.std() / np.sqrt(len(rates)))

    def section(self, x: Array) -> Array:
        """The direction across which returns to `x` are looked for."""
        return self.velocity(x)

    def possible(self, period: float) -> float:
        """The nearest period that a cycle can have."""
        return period

    def laps(self, orbit: Trajectory, period: float) -> Array:
        """How many times over a closed orbit may run through one cycle, the most first."""
        above = orbit.states > (orbit.states.min(axis=0) + orbit.states.max(axis=0)) / 2
        return np.arange(max(_LAPS, (above[1:] & ~above[:-1]).sum(axis=0).max() + 1), 1.0, -1)

    def waits(self, x: Array, lags: Array) -> Array:
        """The times by which to move on states of a path that are to stand for all of it."""
        return lags

    def in_step(self, x: Array, period: float, other: Array) -> Array | None:
        """The states of the cycle through `x` at which `other` could lie, if those are few."""
        return None

    def escaped(self, x: Array) -> Mask:
        """Which states have failed, or are so far out that they count as unbounded."""
        return ~(np.abs(x) @ (1 / self.reach) < ESCAPED)

    def spares(self, path: Array) -> bool:
        """Whether a path is not worth the test for chaos, and had better stay undecided."""
        return False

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
    def fitting(cls, flow: Semiflow, path: Array) -> "Metric":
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
