"""The attractors found so far, each once, and their trapping regions."""

import copy
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from refugia.dynamics.integration.coordinates import Mask
from refugia.dynamics.integration.verification import Extremes
from refugia.dynamics.longrun import confirmation, rest
from refugia.dynamics.longrun.attractor import FAILED, PENDING, Attractor, AttractorKind, Labels
from refugia.dynamics.longrun.flow import NEAR, NEGLIGIBLE, TRACE, Metric, Semiflow
from refugia.dynamics.longrun.returns import Descent
from refugia.dynamics.longrun.trapping import Balls, Ellipsoid, Sector, TrappingRegion
from refugia.errors import warn
from refugia.model.system import Array

_OPEN = 1e-3  # of its extent: a wider gap between a cycle's ends would show in a plot
_CONTRACTING = 0.5  # a multiplier below this is more accurate by Liouville's formula
_BESIDE = 100  # tube radii: a saddle this near a cycle may send its separatrix through the tube
_OVERLAP = 0.2  # an aperiodic orbit that spends this much of its time in another's cover is it


class KnownAttractors:
    """A label is an index into `attractors`. The stable equilibria are there from the outset."""

    def __init__(self, flow: Semiflow) -> None:
        self.flow = flow
        self.attractors: list[Attractor] = []
        self.regions: list[tuple[TrappingRegion, int]] = []
        self.families: dict[Hashable, int] = {}  # the labels of continua
        # For each label, the values that its regions ask of flags and of what is extinct, or NaN.
        self.pins: dict[int, Array] = {}
        self.doubts: set[AttractorKind] = (
            set()
        )  # the kinds of attractor that were seen and not confirmed
        for known in flow.steady.equilibria:
            if known.stable and not known.dimension:
                region = Ellipsoid.contracting(flow.steady, known.state)
                self._add_point(known.state, known.exponents[0].real, region)

    def _add_point(self, x: Array, exponent: float, region: TrappingRegion) -> int:
        return self.add(Attractor.point(self.flow.model, self.flow.padded(x), exponent), region)

    def copy(self) -> "KnownAttractors":
        """For a piece of work that must leave the original as it is, wherever it runs."""
        other = copy.copy(self)
        other.attractors = list(self.attractors)
        return other

    def without(self, extinct: Mask) -> "KnownAttractors":
        """A view of the same lists, in which these populations cannot invade."""
        other = copy.copy(self)
        other.flow = replace(self.flow, extinct=tuple(np.flatnonzero(extinct).tolist()))
        return other

    def add(
        self, attractor: Attractor, region: TrappingRegion | None, family: Hashable = None
    ) -> int:
        label = self.families.get(family, len(self.attractors))
        if label < len(self.attractors):
            self.extend(label, np.array([attractor.low, attractor.high]))
        else:
            self.attractors.append(attractor)
            if (pinned := self.flow.held & (attractor.low == attractor.high)).any():
                self.pins[label] = np.where(pinned, attractor.low, np.nan)
            if family is not None:
                self.families[family] = label
        if region is not None:
            self.regions.append((region, label))
        return label

    def extend(self, label: int, points: Array) -> None:
        old = self.attractors[label]
        low, high = (
            np.minimum(old.low, points.min(axis=0)),
            np.maximum(old.high, points.max(axis=0)),
        )
        self.attractors[label] = replace(old, low=low, high=high)

    def capture(self, x: Array) -> Labels:
        """The label of each state that is in a region, has failed or rests on a continuum."""
        labels = np.where(self.flow.escaped(x), FAILED, PENDING).astype(np.int16)
        for region, label in self.regions:
            if len(free := np.flatnonzero((labels == PENDING) & self._fits(label, x))):
                caught = free[region.holds(x[free])]
                if isinstance(region, Balls) and region.probation and len(caught):
                    caught = caught[region.holds(self.flow.advance(x[caught], region.probation))]
                labels[caught] = label
        if self.families and len(free := np.flatnonzero(labels == PENDING)):
            still, points = rest.resting(self.flow, x[free])
            names = rest.continua(self.flow, points)
            labels[free[still]] = [self.families.get(name, PENDING) for name, _ in names]
            for label in set(labels[free[still]].tolist()) - {PENDING}:
                self.extend(label, points[labels[free[still]] == label])
        return labels

    def _fits(self, label: int, x: Array) -> Mask | bool:
        if label not in self.pins:
            return True
        return np.asarray(
            ~(np.abs(x - self.pins[label]) > NEGLIGIBLE * np.abs(self.pins[label])).any(-1)
        )

    def sink(self, x: Array) -> int | None:
        """The label of the equilibrium in whose ellipsoid `x` lies, if there is one."""
        held = (
            label
            for region, label in self.regions
            if isinstance(region, Ellipsoid) and region.holds(x) and self._fits(label, x)
        )
        return next(held, None)

    def settle(self, x: Array, within: float = 10 * NEAR) -> int | None:
        """The label of the equilibrium that `x` has reached, if it has reached one."""
        flow, steady = self.flow, self.flow.steady
        own = x[: len(steady.box)]
        for singular in steady.singular:
            if Sector(steady, singular).near(own) and not flow.extinct:
                return self.add_extinction(singular, x)
        for known in steady.equilibria:
            near = np.abs((own - known.state) / steady.scale).max() < within
            if near and not known.dimension and not (known.exponents.real > 0).any():
                if (label := self._label_of(known.state)) is not None:
                    return label
                if rest.creeps_away(flow, known, x):
                    return None
                # Non-hyperbolic, but it has drawn this trajectory in.
                ball = Ellipsoid.ball(steady, known.state, TRACE)
                return self._add_point(known.state, known.exponents[0].real, ball)
        still, points = rest.resting(flow, x[None])
        if not still[0]:
            return None
        state, free = np.where(flow.held, x, points[0]), np.ix_(~steady.held, ~steady.held)
        ((name, dimension),) = rest.continua(flow, points)
        if dimension:
            return self.add(Attractor.point(flow.model, state, 0.0, dimension), None, name)
        if (label := int(self.capture(points)[0])) != PENDING:
            return label
        # One that `equilibria` does not list: outside the domain, say.
        state, exponent = (
            state[: len(own)],
            steady.growth(steady.jacobian(own)[free]).max(initial=-np.inf),
        )
        smooth = flow.extinct or np.isfinite(steady.model.jacobian(state)).all()
        if flow.model.nonnegative and not smooth:
            return self.add_extinction(state, x)
        label = self._add_point(state, exponent, Ellipsoid.ball(steady, state, 10 * NEAR))
        if -np.inf < exponent < 0:
            self.regions.append((Ellipsoid.contracting(steady, state), label))
        return label

    def _label_of(self, point: Array) -> int | None:
        for label, each in enumerate(self.attractors):
            if each.kind == AttractorKind.EQUILIBRIUM and (each.state[: len(point)] == point).all():
                return label
        return None

    def watch_singular_points(self, x: Array) -> None:
        """Add those to which some of these states are lost, before their ratios underflow."""
        for point in self.flow.steady.singular:
            if self._label_of(point) is None:
                for lost in x[Sector(self.flow.steady, point).holds(x)][:1]:
                    self.add_extinction(point, lost)

    def add_extinction(self, point: Array, x: Array) -> int | None:
        """A singular point, if the populations that are absent there die out from `x`."""
        sector, present = Sector(flow := self.flow.steady, point), np.flatnonzero(point)
        rates = flow.growth(flow.jacobian(point)[np.ix_(present, present)])
        if (rates > 0).any() or not sector.holds(x[None])[0]:
            return None
        if (label := int(self.capture(x[None])[0])) != PENDING:
            return label
        exponent = min(np.max([*rates, sector.decline(x[: len(point)])]), 0.0)
        return self._add_point(point, exponent, sector)

    def add_cycle(self, found: Descent) -> int | None:
        """Its label, or None if it cannot be confirmed."""
        flow, period = self.flow, found.period
        orbit = flow.trajectory(found.state, period, 32, extremes := Extremes())
        for label, other in enumerate(self.attractors):
            for tube in [region for region, its in self.regions if its == label][:1]:
                if isinstance(tube, Balls) and confirmation.is_same(
                    flow, found, orbit, other, tube
                ):
                    return label
        metric = Metric.fitting(flow, orbit.states)
        tube = Balls.tube(metric, orbit.states, flow.jumps(orbit.t, orbit.states))
        if (once := confirmation.shorter(flow, found, orbit, tube)) and once is not found:
            return self.add_cycle(once)
        if not (confirmed := once and confirmation.with_exponents(flow, found, orbit)):
            self.doubts.add(AttractorKind.CYCLE)
            return None
        multipliers, smooth = confirmed[0].multipliers, not flow.kind.events
        if smooth and len(multipliers) == 1 and abs(multipliers[0]) < _CONTRACTING:
            multipliers = np.exp([complex(flow.divergence(orbit) * period)])
        # Without forcing the largest exponent is that along the cycle.
        exponent = (
            0.0 if flow.autonomous else float(confirmed[1].real.max(initial=-np.inf) / period)
        )
        low, high = orbit.states.min(axis=0), orbit.states.max(axis=0)
        cycle = Attractor(
            AttractorKind.CYCLE, orbit, low, high, exponent, 0.0, float(period), multipliers
        )
        extremes.check(flow.model, period)
        # Another solver found the cycle than drew the orbit, so its closing is a check of both.
        gap = np.abs(np.diff(metric(orbit.states[[0, -1]]), axis=0) * flow.moving).max()
        if gap > _OPEN:
            warn(f"The cycle of period {period:.6g} is in doubt: it fails to close by {gap:.1%}.")
        saddles = [e.state for e in flow.equilibria if e.eigenvalues[-1].real < 0 and not e.stable]
        beside = saddles and tube.widened(_BESIDE).holds(np.array(saddles)).any()
        if beside or not flow.kind.continuous:  # the tube may reach across a threshold
            tube = replace(tube, probation=2 * period)
        return self.add_moving(cycle, tube)

    def add_aperiodic(self, found: Attractor, cover: Balls) -> int:
        labels = self.capture(found.orbit.states[:: 1 + len(found.orbit.t) // 500])
        for label, other in enumerate(self.attractors):
            if other.kind == found.kind and np.mean(labels == label) > _OVERLAP:
                self.regions.append((cover, label))
                return label
        return self.add_moving(found, cover)

    def add_moving(self, attractor: Attractor, region: TrappingRegion) -> int:
        """A cycle, a torus or chaos. Where a total is free, there is one for each value of it."""
        if conserved := self.flow.level.free:
            family = attractor.kind, attractor.absent
            return self.add(replace(attractor, dimension=conserved), None, family)
        return self.add(attractor, region)
