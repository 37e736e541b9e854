"""The attractors found so far, each once, and their trapping regions."""

import copy
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from refugia.dynamics.integration.verification import Extremes
from refugia.dynamics.longrun import rest
from refugia.dynamics.longrun.attractor import FAILED, PENDING, Attractor, Labels
from refugia.dynamics.longrun.flow import NEAR, TRACE, Flow, Metric
from refugia.dynamics.longrun.returns import Descent, Loop, descend
from refugia.dynamics.longrun.trapping import Balls, Ellipsoid, Sector, TrappingRegion
from refugia.eigen import eigvals
from refugia.errors import warn
from refugia.model.system import Array

_MOST_LAPS = 16  # a cycle may have been found as so many laps of itself
_CLOSED = 1e-5  # of its extent: a cycle that comes back this near has finished a lap
_OPEN = 1e-3  # of its extent: a wider gap between a cycle's ends would show in a plot
_SAME_PERIOD = 1e-3  # relative; periods agree far better, but for a cycle close to a saddle
_CONTRACTING = 0.5  # a multiplier below this is more accurate by Liouville's formula
_BESIDE = 100  # tube radii: a saddle this near a cycle may send its separatrix through the tube
_OVERLAP = 0.2  # an aperiodic orbit that spends this much of its time in another's cover is it


class KnownAttractors:
    """A label is an index into `attractors`. The stable equilibria are there from the outset."""

    def __init__(self, flow: Flow) -> None:
        self.flow = flow
        self.attractors: list[Attractor] = []
        self.regions: list[tuple[TrappingRegion, int]] = []
        self.families: dict[Hashable, int] = {}  # the labels of continua
        for known in flow.equilibria:
            if known.stable and not known.dimension:
                point = Attractor.point(flow.model, known.state, known.eigenvalues[0].real)
                self.add(point, Ellipsoid.contracting(flow, known.state))

    def copy(self) -> "KnownAttractors":
        """For a piece of work that must leave the original as it is, wherever it runs."""
        other = copy.copy(self)
        other.attractors = list(self.attractors)
        return other

    def add(
        self, attractor: Attractor, region: TrappingRegion | None, family: Hashable = None
    ) -> int:
        label = self.families.get(family, len(self.attractors))
        if label < len(self.attractors):
            self.extend(label, np.array([attractor.low, attractor.high]))
        else:
            self.attractors.append(attractor)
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
            if len(free := np.flatnonzero(labels == PENDING)):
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

    def sink(self, x: Array) -> int | None:
        """The label of the equilibrium in whose ellipsoid `x` lies, if there is one."""
        held = (
            label
            for region, label in self.regions
            if isinstance(region, Ellipsoid) and region.holds(x)
        )
        return next(held, None)

    def settle(self, x: Array, within: float = 10 * NEAR) -> int | None:
        """The label of the equilibrium that `x` has reached, if it has reached one."""
        flow = self.flow
        for singular in flow.singular:
            if Sector(flow, singular).near(x):
                return self.add_extinction(singular, x)
        for known in flow.equilibria:
            near = np.abs((x - known.state) / flow.scale).max() < within
            if near and not known.dimension and not (known.eigenvalues.real > 0).any():
                for label, attractor in enumerate(self.attractors):
                    if attractor.kind == "equilibrium" and (attractor.state == known.state).all():
                        return label
                if rest.creeps_away(flow, known, x):
                    return None
                # Non-hyperbolic, but it has drawn this trajectory in.
                point = Attractor.point(flow.model, known.state, known.eigenvalues[0].real)
                return self.add(point, Ellipsoid(known.state, np.diag(1 / TRACE / flow.scale)))
        still, points = rest.resting(flow, x[None])
        if not still[0]:
            return None
        state, exponent = points[0], eigvals(flow.jacobian(x)).real.max()
        ((name, dimension),) = rest.continua(flow, points)
        if dimension:
            return self.add(Attractor.point(flow.model, state, 0.0, dimension), None, name)
        if (label := int(self.capture(points)[0])) != PENDING:
            return label
        # One that `equilibria` does not list: outside the domain, say.
        if flow.model.nonnegative and not np.isfinite(flow.model.jacobian(state)).all():
            return self.add_extinction(state, x)
        ball = Ellipsoid(state, np.diag(0.1 / NEAR / flow.scale))
        label = self.add(Attractor.point(flow.model, state, exponent), ball)
        if exponent < 0:
            self.regions.append((Ellipsoid.contracting(flow, state), label))
        return label

    def watch_singular_points(self, x: Array) -> None:
        """Add those to which some of these states are lost, before their ratios underflow."""
        for point in self.flow.singular:
            if not any(np.array_equal(each.state, point) for each in self.attractors):
                for lost in x[Sector(self.flow, point).holds(x)][:1]:
                    self.add_extinction(point, lost)

    def add_extinction(self, point: Array, x: Array) -> int | None:
        """A singular point, if the populations that are absent there die out from `x`."""
        sector, present = Sector(self.flow, point), np.flatnonzero(point)
        rates = eigvals(self.flow.jacobian(point)[np.ix_(present, present)]).real
        if (rates > 0).any() or not sector.holds(x[None])[0]:
            return None
        if (label := int(self.capture(x[None])[0])) != PENDING:
            return label
        exponent = min(np.max([*rates, sector.decline(x)]), 0.0)
        return self.add(Attractor.point(self.flow.model, point, exponent), sector)

    def add_cycle(self, found: Descent) -> int:
        flow, period, multipliers = self.flow, found.period, found.multipliers
        orbit = flow.trajectory(found.state, period, 32, extremes := Extremes())
        low, high = orbit.states.min(axis=0), orbit.states.max(axis=0)
        # A variable that rests on the cycle holds only noise, which would never seem to close.
        extent = np.maximum(high - low, TRACE * flow.scale * ((high - low) / flow.scale).max())
        # Newton's method is as content with a cycle that is run through several times.
        laps = np.arange(_MOST_LAPS, 1, -1)
        early = flow.advance(np.tile(found.state, (len(laps), 1)), period / laps, fine=True)
        if (closed := np.abs((early - found.state) / extent).max(axis=1) < _CLOSED).any():
            once = descend(flow, Loop(found.state, period / laps[closed][0], low, high))
            if once.outcome == "stable":
                return self.add_cycle(once)
        for label, other in enumerate(self.attractors):
            if other.period and abs(other.period - period) < _SAME_PERIOD * period:
                tubes = [region for region, its in self.regions if its == label]
                if tubes and tubes[0].holds(orbit.states[:: 1 + len(orbit.t) // 50]).all():
                    return label
        smooth = not flow.model.system.hybrid
        if smooth and len(multipliers) == 1 and abs(multipliers[0]) < _CONTRACTING:
            multipliers = np.exp([complex(flow.divergence(orbit) * period)])
        cycle = Attractor("cycle", orbit, low, high, 0.0, 0.0, float(period), multipliers)
        metric = Metric.fitting(flow, orbit.states)
        tube = Balls.tube(metric, orbit.states, flow.jumps(orbit.t, orbit.states))
        extremes.check(flow.model, period)
        # Another solver found the cycle than drew the orbit, so its closing is a check of both.
        gap = np.abs(np.diff(metric(orbit.states[[0, -1]]), axis=0) * flow.moving).max()
        if gap > _OPEN:
            warn(f"The cycle of period {period:.6g} is in doubt: it fails to close by {gap:.1%}.")
        saddles = [e.state for e in flow.equilibria if e.eigenvalues[-1].real < 0 and not e.stable]
        beside = saddles and tube.widened(_BESIDE).holds(np.array(saddles)).any()
        if beside or not flow.model.system.continuous:  # the tube may reach across a threshold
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
