"""Every curve in a plane that a one-parameter slice or a special point leads to."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from refugia.dynamics.continuation import curves, normal_forms
from refugia.dynamics.continuation.branches import EquilibriumBranches
from refugia.dynamics.continuation.cycles import CycleFamilies, following, starts
from refugia.dynamics.continuation.cycles.collocation import Cycle
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import Sample, distances
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes import cycle_curves, loci, special_points
from refugia.dynamics.regimes.loci import BorderCollision, Hopf, Locus
from refugia.dynamics.regimes.plane import Plane, Track, between, interpolated
from refugia.dynamics.regimes.results import Curve, SpecialPoint
from refugia.model.system import Array
from refugia.progress import Advance

# Places and distances are shares of the plane's sides. Slices avoid round numbers.
EDGES = (2.3e-4, 1 - 1.9e-4)  # equilibria alone: at an edge a cycle is often in a singular limit
SLICES = (0.0413, 0.4871, 0.9871)  # such limits are at the lower edges, where rates vanish
SEEDED_VALUES = 5  # on each slice, of which there are ten
MAX_CURVES = 60
SAME_CURVE, SAME_CYCLE_CURVE = 1e-5, 5e-4  # many times the error of each
SAME_POINT, SAME_STATE = 1e-5, 1e-3  # at a cusp the state's error is the cube root of the values'
BIRTH = (0.03, 0.006)  # from a special point: where to look for the cycles that it gives birth to
FAR_FROM_BIRTH = 5  # times that distance: a bifurcation further off is not the point's own
ENDS_AT_POINT = 0.02  # a curve whose cycles shrink away this near a special point ends at it

# The curves of cycles that are born at each kind of point.
OFFSPRING = {
    PointKind.BOGDANOV_TAKENS: (PointKind.HOMOCLINIC,),
    PointKind.GENERALIZED_HOPF: (PointKind.CYCLE_FOLD,),
    PointKind.ZERO_HOPF: (PointKind.TORUS, PointKind.CYCLE_BRANCH),
    PointKind.DOUBLE_HOPF: (PointKind.TORUS,),
}


class BifurcationSet:
    """The curves and special points found so far. `notes` say what was left undone.

    A model with switches has a set for each piece. Each adds to the lists of
    the one `before` it.
    """

    def __init__(self, plane: Plane, advance: Advance, before: "BifurcationSet | None" = None):
        self.plane, self._advance, self._before = plane, advance, before
        self.tracks: list[Track] = before.tracks if before else []
        self.points: list[SpecialPoint] = before.points if before else []
        self.notes: list[str] = before.notes if before else []
        self._hopf_curves: list[tuple[Locus, list[Sample]]] = []
        self._lines: list[tuple[int, float]] = []  # along which the cycles have been followed
        self._slow = 0.0  # a squared frequency that is small on the first Hopf curve
        self._unvisited: list[tuple[Locus, list[Sample]]] = []  # their parts between points
        self._tried = list(self.points)
        lines = [(axis, share) for share in (*SLICES, *EDGES) for axis in (0, 1)]
        slices = [self._equilibria(axis, plane.place(np.full(2, share))) for axis, share in lines]
        plane.scale = np.median([found.family.scale for found in slices], axis=0)
        self._floor = np.median([found.floor for found in slices], axis=0)
        for found in slices:
            self._from_equilibria(found)
        for found in slices[: 2 * len(SLICES)]:
            self._from_cycles(found)
        self._give_birth()

    def _tick(self, amount: float = 1) -> None:
        self._advance(0)

    def slice(self, axis: int, through: Array) -> bool:
        """Look along one more line. Tells whether that found a new curve."""
        count, found = len(self.tracks), self._equilibria(axis, through)
        self._from_equilibria(found)
        self._from_cycles(found)
        self._give_birth()
        if self._before:
            self._before.slice(axis, through)
        return len(self.tracks) > count

    def _equilibria(self, axis: int, through: Array) -> EquilibriumBranches:
        plane = self.plane
        line = Family(plane.at(through), plane.parameters[axis], *plane.bounds[axis])
        found = EquilibriumBranches(line, self._tick, SEEDED_VALUES)
        self._advance(2)
        return found

    def _values(self, line: Family, value: float) -> Array:
        return line.values(value)[list(self.plane.indices)]

    def _from_equilibria(self, found: EquilibriumBranches) -> None:
        named = [(point, point.kind) for point in found.points if point.kind != PointKind.LINE]
        for point, kind in named + [(point, PointKind.LINE) for point in found.line_ends]:
            values = self._values(found.family, point.value)
            if not self._from_state(point.state, values, kind=kind):
                self._lost(kind, values)
        for branch in found.branches:
            for end in (i for i in (0, -1) if branch.ends[i] == End.BORDER):
                values = self._values(found.family, branch.values[end])
                self._from_border(branch.states[end], values)

    def _from_border(self, x: Array, values: Array) -> None:
        plane = self.plane
        for guard in plane.system.guards:
            locus = BorderCollision(
                plane, plane.invariant(x == 0), self._floor, plane.system.function([guard])
            )
            first = locus.begin(x, values)
            if first and self._is_new(PointKind.BORDER, values, np.zeros(1), SAME_CURVE):
                self._follow(locus, first, PointKind.BORDER)

    def _from_state(self, x: Array, values: Array, rate: float = 0.0, kind: str = "") -> bool:
        """Follow the curves through an equilibrium. Tells whether there are any."""
        seeds = list(loci.through(self.plane, self._floor, x, values, rate))
        for locus, first in seeds:
            name = (
                kind
                if kind in (PointKind.LINE, PointKind.PITCHFORK)
                and locus.kind == PointKind.TRANSCRITICAL
                else ""
            )
            if name == PointKind.LINE and first is not seeds[0][1]:
                continue
            key, marks = (
                (PointKind.LINE, np.zeros(1))
                if name == PointKind.LINE
                else (locus.key, self._marks(locus, first.point))
            )
            if self._is_new(key, first.point[-2:], marks, SAME_CURVE):
                self._follow(locus, first, name or locus.kind)
        return bool(seeds)

    def _marks(self, locus: Locus, points: Array) -> Array:
        """The states, and on a Hopf curve the frequency, which two such curves do not share."""
        states = np.arcsinh(locus.state(points) / self.plane.scale)
        if not isinstance(locus, Hopf):
            return states
        self._slow = self._slow or locus.least_square
        return np.concatenate([states, np.arcsinh(locus.own(points) / self._slow) / 2], axis=-1)

    def _is_new(self, key: Hashable, values: Array, marks: Array, slack: float) -> bool:
        share = self.plane.shares(values)
        if any(track.passes(key, share, marks, slack) for track in self.tracks):
            return False
        if len(self.tracks) >= MAX_CURVES:
            self.notes.append(f"There are more curves than the {MAX_CURVES} followed.")
        return len(self.tracks) < MAX_CURVES

    def _lost(self, kind: str, values: Array) -> None:
        place = self.plane.describe(values)
        self.notes.append(f"A {kind} curve is unfinished at {place}: it could not be started.")

    def _follow(self, locus: Locus, seed: Sample, kind: str) -> None:
        samples, ends = curves.both_ways(locus, seed)
        if (np.ptp([s.point[-2:] for s in samples], axis=0) < SAME_POINT * self.plane.span).all():
            return  # as along a line of equilibria, which exists at one pair of values
        lyapunov = [special_points.first_lyapunov(locus, sample) for sample in samples]
        found = list(special_points.along(locus, samples, ends, np.array(lyapunov)))
        rows = {(i, 0.0): pair for i, pair in enumerate(zip(samples, lyapunov, strict=True))}
        for each in (each for each in found if 1e-9 < each.share < 1 - 1e-9):
            rows[each.step, each.share] = each.sample, np.nan
        samples, lyapunov = map(list, zip(*(rows[place] for place in sorted(rows)), strict=True))
        for each in (each for each in found if each.point.kind == PointKind.BOGDANOV_TAKENS):
            first, last = (
                f"a {each.point.name} point" if each.sample is samples[i] else end
                for i, end in zip((0, -1), ends, strict=True)
            )
            ends = first, last
        if isinstance(locus, Hopf):
            self._hopf_curves.append((locus, samples))
            cuts = [i for i, s in enumerate(samples) if any(s is each.sample for each in found)]
            parts = (samples[a : b + 1] for a, b in pairwise([0, *cuts, len(samples)]))
            self._unvisited += [(locus, part) for part in parts if len(part) > 2]
        self.tracks.append(self._track(locus, samples, np.array(lyapunov), kind, ends))
        self._advance(1)
        for each in found:
            if not any(self._same(each.point, old) for old in self.points):
                self.points.append(each.point)
                self._from_state(each.point.state, each.point.values, each.rate)
                if each.point.kind == special_points.BACKWARD and not self._on_a_fold(each.point):
                    self.points.remove(each.point)
        for tip, end in zip((samples[0], samples[-1]), ends, strict=True):
            if end == End.BOUNDARY and not locus.logged:
                self._from_state(locus.state(tip.point), tip.point[-2:])

    def _track(
        self, locus: Locus, samples: list[Sample], lyapunov: Array, kind: str, ends: tuple[str, str]
    ) -> Track:
        points, tangents = np.array([(s.point, s.tangent) for s in samples]).swapaxes(0, 1)
        units = np.array([locus.units(point) for point in points[:-1]])
        lengths = np.linalg.norm(np.diff(points, axis=0) / units, axis=1)[:, None, None]
        slopes = np.stack([tangents[:-1], tangents[1:]], axis=1)
        slopes *= lengths / np.linalg.norm(slopes / units[:, None], axis=2, keepdims=True)
        dense, places = interpolated(points, slopes, self.plane.span)
        before, after = (lyapunov[side(places).astype(int)] for side in (np.floor, np.ceil))
        signs = np.where(np.isnan(before), after, before)
        words = np.array([normal_forms.criticality(x) if np.isfinite(x) else "" for x in signs])
        squares = locus.own(dense)[:, 0] if kind == PointKind.HOPF else np.full(len(dense), np.nan)
        periods = 2 * np.pi / np.sqrt(np.maximum(squares, 0))
        curve = Curve(kind, dense[:, -2:], locus.state(dense), periods, words, ends)
        key, marks = (
            (kind, np.zeros((len(dense), 1)))
            if kind in (PointKind.LINE, PointKind.BORDER)
            else (locus.key, self._marks(locus, dense))
        )
        return Track(curve, key, self.plane.shares(curve.values), marks)

    def _on_a_fold(self, point: SpecialPoint) -> bool:
        folds = (track.shares for track in self.tracks if track.curve.kind == PointKind.FOLD)
        share = self.plane.shares(point.values)
        return any(distances(fold - share)[0].min() < SAME_POINT for fold in folds)

    def _same(self, a: SpecialPoint, b: SpecialPoint) -> bool:
        near = np.abs(a.state - b.state) < SAME_STATE * (np.abs(a.state) + self.plane.scale)
        gap = np.abs((a.values - b.values) / self.plane.span).max()
        return bool(a.kind == b.kind and gap < SAME_POINT and near.all())

    def _from_cycles(self, found: EquilibriumBranches) -> None:
        if found.family.kind.dimension > 1:
            parts = found.branches, found.points, found.line_hopfs
            families = CycleFamilies(found.family, *parts, self._tick)
            self._advance(4)
            other = 1 - self.plane.indices.index(found.family.index)
            self._lines.append((other, found.family.model.params[self.plane.parameters[other]]))
            for cycle, point in families.events:
                self._from_cycle(cycle, point)

    def _from_cycle(self, cycle: Cycle, point: Point) -> None:
        plane, kind = self.plane, point.kind
        seed = cycle_curves.lifted(plane, cycle)
        key, values = cycle_curves.key(seed, kind), self._values(cycle.chart.family, point.value)
        if not self._is_new(key, values, cycle_curves.signature(seed, kind)[2:], SAME_CYCLE_CURVE):
            return
        found = cycle_curves.whole_curve(plane, kind, seed, self._advance)
        self._advance(2)
        if found is None:
            self._lost(kind, values)
            return
        rows, ends = np.array(found.rows), found.ends
        dense, places = interpolated(rows[:, :2], np.array(found.slopes), plane.span)
        for end in (0, -1):
            if ends[end] == End.HOPF and (origin := self._origin(kind, dense[end])):
                at, ends[end] = len(dense) * -end, f"a {origin.name} point"
                dense = np.insert(dense, at, origin.values, axis=0)
                places = np.insert(places, at, places[end])
        marks = between(rows[:, 2:], places)
        periods = np.exp(marks[:, 0]) + (np.inf if kind in cycle_curves.LOOPS else 0)
        states, words = np.full((len(dense), plane.n), np.nan), np.full(len(dense), "")
        dense = np.clip(dense, *plane.bounds.T)
        curve = Curve(kind, dense, states, periods, words, (ends[0], ends[1]))
        self.tracks.append(Track(curve, key, plane.shares(dense), marks))

    def _origin(self, kind: str, values: Array) -> SpecialPoint | None:
        """The special point at which a curve of cycles is born, if it is near."""
        gaps = {
            point: np.linalg.norm((point.values - values) / self.plane.span)
            for point in self.points
            if kind in OFFSPRING.get(point.kind, ())
        }
        return min((p for p in gaps if gaps[p] < ENDS_AT_POINT), key=gaps.__getitem__, default=None)

    def _give_birth(self) -> None:
        """Follow the cycles of every part of a Hopf curve, and those born at special points."""
        while self._unvisited:
            locus, part = self._unvisited.pop(0)
            values = np.array([sample.point[-2:] for sample in part])
            if not any(np.ptp(np.sign(values[:, k] - level)) for k, level in self._lines):
                self._from_hopf(locus, part[len(part) // 2], np.inf)
        for point in self.points:
            if point.kind not in OFFSPRING or point in self._tried or not self._holds(point):
                continue
            self._tried.append(point)
            for distance in BIRTH:
                for locus, sample in self._hopf_points_near(point, distance):
                    if self._children(point) < 1 + (point.kind == PointKind.DOUBLE_HOPF):
                        self._from_hopf(locus, sample, distance)
            if not self._children(point) and point.kind in (
                PointKind.BOGDANOV_TAKENS,
                PointKind.GENERALIZED_HOPF,
            ):
                self._lost(OFFSPRING[point.kind][0], point.values)

    def _holds(self, point: SpecialPoint) -> bool:
        """Whether it lies in this piece."""
        margins = self.plane.margins(point.state, point.values)
        return bool((margins[: len(self.plane.system.guards)] >= 0).all())

    def _children(self, point: SpecialPoint) -> int:
        tips = (
            t.curve.values[[0, -1]] for t in self.tracks if t.curve.kind in OFFSPRING[point.kind]
        )
        return sum(int((values == point.values).all(axis=1).sum()) for values in tips)

    def _hopf_points_near(self, point: SpecialPoint, distance: float) -> list[tuple[Locus, Sample]]:
        """On each Hopf curve through a special point, a sample about so far off on either side."""
        found, units = [], self.plane.units(point.values)
        for locus, samples in self._hopf_curves:
            points = np.array([sample.point for sample in samples])
            gaps = np.linalg.norm((points[:, -2:] - point.values) / units, axis=1)
            centre = int(gaps.argmin())
            if not self._same(
                point, replace(point, values=points[centre, -2:], state=locus.state(points[centre]))
            ):
                continue
            for side in (np.arange(centre, -1, -1), np.arange(centre, len(samples))):
                if (far := gaps[side] > distance).any():
                    near, beyond = side[far.argmax() - 1 : far.argmax() + 1]
                    share = (distance - gaps[near]) / (gaps[beyond] - gaps[near])
                    a, b = sorted((near, beyond))
                    share = share if a == near else 1 - share
                    found.append((locus, locus.between(samples[a], samples[b], share)))
        return found

    def _from_hopf(self, locus: Locus, sample: Sample, distance: float) -> None:
        """Follow a Hopf point's cycles across its curve; near a birth, to their first change."""
        values, units = sample.point[-2:], self.plane.units(sample.point[-2:])
        axis = int(np.abs(sample.tangent[-2:] / units).argmin())
        line, frequency = self.plane.line(axis, values), locus.frequency(sample.point)
        hopf = normal_forms.hopf(line, locus.state(sample.point), values[axis], frequency)

        def enough(trace: following.CyclePath) -> bool:
            gone = abs(trace.cycles[-1].value - hopf.value) / units[axis]
            return distance < np.inf and (bool(trace.events) or gone > FAR_FROM_BIRTH * distance)

        trace = following.follow(starts.from_hopf(line, hopf), [], self._tick, enough)
        for cycle, point in trace.events:
            self._from_cycle(cycle, point)
