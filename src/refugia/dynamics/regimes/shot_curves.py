"""Curves on which a fixed point of a return map bifurcates: with forcing or pulses, and in maps.

Each adds a condition on the map's derivative to the equations of a cycle. The derivatives of that
condition are differences too, and all the runs that they need go in one batch.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from itertools import product

import numpy as np
import sympy as sp

from refugia.dynamics.continuation.cycles import events, following
from refugia.dynamics.continuation.cycles.floquet import Multipliers
from refugia.dynamics.continuation.cycles.shooting import ReturnMap, differenced, stencil
from refugia.dynamics.continuation.cycles.shot_families import ShotFamilies, reach
from refugia.dynamics.continuation.cycles.shots import (
    CONTROL,
    SHRUNK,
    ShootingProblem,
    Shot,
    has_left,
)
from refugia.dynamics.continuation.diagram import steady_branches
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import MAX_TURN
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.continuation.tracer import Ended, sign_change, trace
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes.bifurcation_set import MAX_CURVES, SAME_CYCLE_CURVE, SLICES
from refugia.dynamics.regimes.loci import OBLIQUE
from refugia.dynamics.regimes.plane import Plane, Track, between, interpolated
from refugia.dynamics.regimes.regions import GAP
from refugia.dynamics.regimes.results import Curve, SpecialPoint
from refugia.dynamics.regimes.sampling import LONGEST
from refugia.eigen import eigvals
from refugia.model.system import Array
from refugia.progress import Advance

SIMULATED_VALUES = 4  # on each slice
STRIDE = 0.08  # the most that a parameter changes in one step, in its units
WIDER = 10  # a second difference is over so many times the distance of a first
RARE = 1e-150  # of its scale: an invader that cannot saturate within one period


class ReturnLocus(ReturnMap):
    """A point ends in both parameters."""

    family: Plane

    @property
    def key(self) -> Hashable:
        return type(self).__name__, self.absent.tobytes(), self.turns

    def setting(self, point: Array) -> Array:
        return point[..., -2:]

    def across(self, point: Array) -> Multipliers:
        """Not needed along a curve."""
        return np.empty(0, complex)

    def condition(self, slopes: Array) -> Array:
        """What vanishes on the curve, from the derivatives of `closure` at each of some points."""
        raise NotImplementedError

    def monodromy(self, slopes: Array) -> Array:
        m = len(self.free)
        return slopes[..., :m, :m] + np.eye(m)

    def linearised(self, point: Array) -> tuple[Array, Array]:
        steps = WIDER * self.differences * self.units(point)
        residual, slopes = self.closure(point + stencil(steps))
        if not np.isfinite(slopes).all():
            return np.full(len(point) - 1, np.nan), np.full((len(point) - 1, len(point)), np.nan)
        return self.extended(residual, slopes, steps)

    def extended(self, residual: Array, slopes: Array, steps: Array) -> tuple[Array, Array]:
        tests = self.condition(slopes)
        return np.append(residual, tests[0]), np.vstack([slopes[0], differenced(tests, steps)])

    def clearance(self, point: Array) -> float:
        """Positive for as long as the condition means what it should."""
        return 1.0


class FoldLocus(ReturnLocus):
    def condition(self, slopes: Array) -> Array:
        return np.linalg.det(slopes[..., :-2])


class FlipLocus(ReturnLocus):
    def condition(self, slopes: Array) -> Array:
        return np.linalg.det(self.monodromy(slopes) + np.eye(len(self.free)))


class TorusLocus(ReturnLocus):
    """Two multipliers have the product 1. Beyond a resonance they are real, and nothing happens."""

    def condition(self, slopes: Array) -> Array:
        first, second = _pairs(eigvals(self.monodromy(slopes)))
        return (first * second - 1).prod(axis=-1).real

    def clearance(self, point: Array) -> float:
        first, second = _pairs(self.multipliers(point))
        return -float(((first - second) ** 2)[np.abs(first * second - 1).argmin()].real)


class BranchLocus(ReturnLocus):
    """Two families cross within the face, so that the equations of a cycle lose one in rank.

    The equation that is lost gives way to two: that the derivatives have two null vectors.
    """

    def extended(self, residual: Array, slopes: Array, steps: Array) -> tuple[Array, Array]:
        oblique = slopes[..., -2:] @ (OBLIQUE * self.family.span)
        sizes = steps[:-2] / (WIDER * self.differences[:-2])
        wide = np.concatenate([slopes[..., :-2] * sizes, oblique[..., None]], axis=-1)
        left, _, right = np.linalg.svd(wide[0] / sizes[:, None])
        rows = left.T / sizes
        tests = rows[-1] @ wide @ right[-2:].T
        return (
            np.append(rows[:-1] @ residual, tests[0]),
            np.vstack([rows[:-1] @ slopes[0], differenced(tests, steps)]),
        )


class InvasionLocus(ReturnLocus):
    """The absent populations of the `block` neither grow nor decline over a period."""

    block: Mask

    @property
    def key(self) -> Hashable:
        return super().key, self.block.tobytes()

    def growth(self, points: Array) -> Array:
        """The logarithm of their leading multiplier."""
        size = np.count_nonzero(self.block)
        traces = RARE * self.family.scale * self.block * (1 + np.eye(self.family.n)[self.block])
        ends = self.later(points.repeat(size, axis=0), invaders=np.tile(traces, (len(points), 1)))
        ends = ends[:, self.block].reshape(-1, size, size)
        transfer = np.nan_to_num(np.linalg.solve(traces[:, self.block], ends), posinf=0)
        return np.log(np.abs(eigvals(transfer)).max(axis=-1))

    def linearised(self, point: Array) -> tuple[Array, Array]:
        residual, slopes = self.closure(point[None])
        steps = self.differences * self.units(point)
        tests = self.growth(point + stencil(steps))
        return np.append(residual, tests[0]), np.vstack([slopes[0], differenced(tests, steps)])

    def choose(self, point: Array) -> bool:
        """Take the invaders whose multiplier is nearest to 1. Tells whether it is 1."""
        places, gaps = np.flatnonzero(self.absent), []
        if not len(places):
            return False
        traces = RARE * np.diag(self.family.scale)[places]
        feeds = self.later(np.tile(point, (len(places), 1)), invaders=traces)[:, places] != 0
        # The stages of one population feed each other, and can only invade together.
        linked = np.linalg.matrix_power(feeds | np.eye(len(places), dtype=bool), len(places))
        blocks = [np.isin(np.arange(self.family.n), places[row]) for row in linked & linked.T]
        for self.block in blocks:
            gaps.append(abs(self.growth(point[None])[0]))
        self.block = blocks[int(np.argmin(gaps))]
        return bool(min(gaps) < events.ON_CIRCLE)


LOCI: dict[PointKind, type[ReturnLocus]] = {
    PointKind.FOLD: FoldLocus,
    PointKind.CYCLE_FOLD: FoldLocus,
    PointKind.CYCLE_FOLD_OR_BRANCH: FoldLocus,
    PointKind.TRANSCRITICAL: BranchLocus,
    PointKind.PITCHFORK: BranchLocus,
    PointKind.CYCLE_BRANCH: BranchLocus,
    PointKind.PERIOD_DOUBLING: FlipLocus,
    PointKind.TORUS: TorusLocus,
}


def _pairs(mu: Multipliers) -> tuple[Multipliers, Multipliers]:
    i, j = np.triu_indices(mu.shape[-1], 1)
    return mu[..., i], mu[..., j]


class ShotCurveProblem(ShootingProblem):
    """One curve in one direction. `slopes` has the derivatives at both ends of each step."""

    control = replace(CONTROL, parameter=STRIDE, aimed=MAX_TURN / 2, tolerated=MAX_TURN)
    face: ReturnLocus

    def __init__(self, face: ReturnLocus, first: Shot, advance: Advance) -> None:
        super().__init__(face, first, advance)
        self.slopes: list[Array] = []

    def accept(self, new: Shot, step: float) -> None:
        face, base, first = self.face, self.base.sample, self.shots[0].sample
        self.shots.append(new)
        end: str
        if face.clearance(new.sample.point) < 0:
            end = End.RESONANCE
            new = self._cut(face.clearance)
        elif (end := self.passed()) == End.LOOP:
            onward = first.tangent[-2:] / face.family.span**2
            new = self._cut(lambda point: float((point - first.point)[-2:] @ onward))
        units, tangents = face.units(base.point), np.array([base.tangent, new.sample.tangent])
        length = np.linalg.norm((new.sample.point - base.point) / units)
        self.slopes.append(tangents * length / np.linalg.norm(tangents / units, axis=1)[:, None])
        if end:
            raise Ended(end)
        self.move_to(new)

    def _cut(self, test: Callable[[Array], float]) -> Shot:
        """End the latest step where a function of the point changes sign, if it does."""
        a, b = self.base.sample, self.shots[-1].sample
        if test(a.point) * test(b.point) < 0:
            share = sign_change(lambda s: test(self.face.between(a, b, s).point), events.LOCATED)
            self.shots[-1] = Shot.of(self.face, self.face.between(a, b, share))
        return self.shots[-1]

    def given_up(self, end: End) -> str:
        """The equations of a curve are often singular just where it ends."""
        face, last = self.face, self.shots[-1]
        if (face.room(last.sample.point) < GAP / 3 * face.family.span.repeat(2)).any():
            return End.RANGE
        if not face.turns % 2 and np.abs(self.asymmetry(last)).max() < 10 * SHRUNK:
            return End.HALVED
        if face.logged and (last.orbit.extent[1] < SHRUNK * self.family.scale)[face.free].any():
            return End.BOUNDARY
        return End.BORDER if face.grazes_a_trigger(last.sample.point) else end


class Slice(ShotFamilies):
    """The families along a line of the plane. They are not drawn, so their steps may be long."""

    control, longest = replace(CONTROL, parameter=STRIDE), LONGEST

    def cross(self, locus: ReturnLocus, points: Array) -> None:
        """Add the families in which a curve through these points meets the line."""
        axis = locus.family.indices.index(self.family.index)
        level = self.family.model.values[locus.family.indices[1 - axis]]
        heights = points[:, -1 - axis] - level
        for k in np.flatnonzero(heights[:-1] * heights[1:] < 0):
            point = points[k] - heights[k] / np.diff(heights)[k] * (points[k + 1] - points[k])
            face = self._map(x := locus.state(point), locus.absent, locus.turns)
            self._start(face, face.start(face.at(x, 1.0, point[axis - 2])))


class ShotCurves:
    """Every curve that a one-parameter slice leads to. `period` is that of the model's kind."""

    def __init__(self, plane: Plane, period: sp.Expr | None, advance: Advance) -> None:
        self.plane, self._period, self._advance = plane, period, advance
        self.tracks: list[Track] = []
        self.points: list[SpecialPoint] = []
        self._unstarted: list[tuple[PointKind, Array]] = []
        self._slices: list[Slice] = []
        self._folds: dict[ReturnLocus, Array] = {}  # each curve's points
        self._crossed: set[tuple[Slice, ReturnLocus]] = set()
        for share in SLICES:
            for axis in (0, 1):
                self.slice(axis, plane.place(np.full(2, share)))

    @property
    def notes(self) -> list[str]:
        def is_drawn(kind: PointKind, values: Array) -> bool:
            alike = (track for track in self.tracks if track.curve.kind == kind)
            return any(track.near(self.plane.shares(values), GAP).any() for track in alike)

        if len(self.tracks) >= MAX_CURVES:
            return [f"There are more curves than the {MAX_CURVES} followed."]
        return [self.plane.unstarted(*each) for each in self._unstarted if not is_drawn(*each)]

    def _tick(self, amount: float = 1) -> None:
        self._advance(0)

    def slice(self, axis: int, through: Array) -> bool:
        """Look along one more line. Tells whether that found a new curve."""
        plane, count = self.plane, len(self.tracks)
        low, high = plane.bounds[axis]
        model, span = plane.at(through), (plane.parameters[axis], low, high)
        pieces, known = steady_branches(model, span, self._tick)
        known += [point for piece in pieces for point in piece.points]
        line = Family(model, *span, reach)
        families = Slice(line, known, [], self._period, self._tick)
        families.search(line.samples(SIMULATED_VALUES).tolist())
        self._advance(6)
        if self._period is not None:  # then a steady state is a fixed point of the return map
            for point in known:
                self._from_point(line, point, point.state == 0, 1)
        self._slices.append(families)
        self._from_cycles(families, 0)
        # A fold that crosses a slice leads to its family there, and so to the tongue's other side.
        while pairs := [p for p in product(self._slices, self._folds) if p not in self._crossed]:
            self._crossed.update(pairs)
            for each, locus in pairs:
                seen = len(each.events)
                each.cross(locus, self._folds[locus])
                self._from_cycles(each, seen)
        return len(self.tracks) > count

    def _from_cycles(self, families: Slice, seen: int) -> None:
        for face, point in families.events[seen:]:
            self._from_point(families.family, point, face.absent, face.turns)

    def _from_point(self, line: Family, point: Point, absent: Mask, turns: int) -> None:
        if point.kind not in LOCI or len(self.tracks) >= MAX_CURVES:
            return
        values = line.values(point.value)[list(self.plane.indices)]
        parts = self.plane, self._period, point.state, absent & line.model.nonnegative, turns
        locus = LOCI[point.kind](*parts)
        guess = locus.at(point.state, point.period or 1.0, values)
        if isinstance(locus, BranchLocus) and (invasion := InvasionLocus(*parts)).choose(guess):
            locus = invasion
        share, orbit = self.plane.shares(values), locus.orbit(guess)
        marks = orbit.signature[2:]
        if any(track.passes(locus.key, share, marks, SAME_CYCLE_CURVE) for track in self.tracks):
            return
        first = locus.start(locus.shifted(guess, orbit.better_start))
        if first and np.abs(self.plane.shares(first.point[-2:]) - share).max() < GAP:
            shot = Shot.of(locus, first)
            if not has_left(locus, shot.orbit) and self._follow(locus, shot, point.kind):
                return
        self._unstarted.append((point.kind, values))

    def _follow(self, locus: ReturnLocus, first: Shot, kind: PointKind) -> bool:
        """Tells whether any step succeeded."""
        ahead, back = (ShotCurveProblem(locus, s, self._tick) for s in (first, first.reversed()))
        end = trace(ahead, following.SIMULATED_STEP)
        start = end if end == End.LOOP else trace(back, following.SIMULATED_STEP)
        self._advance(2)
        if not (slopes := [-each[::-1] for each in back.slopes[::-1]] + ahead.slopes):
            return False
        plane, shots = self.plane, back.shots[:0:-1] + ahead.shots
        points = np.array([shot.sample.point for shot in shots])
        dense, places = interpolated(points, np.array(slopes), plane.span)
        if isinstance(locus, FoldLocus) and locus.forced:
            self._folds[locus] = dense
        values, states = np.clip(dense[:, -2:], *plane.bounds.T), locus.state(dense)
        values[-1], periods = values[0 if end == End.LOOP else -1], locus.period(dense)
        if not (plane.kind.rests and locus.forced and locus.turns == 1):
            states = np.full_like(states, np.nan)
        curve = Curve(kind, values, states, periods, np.full(len(dense), ""), (start, end))
        marks = between(np.array([shot.orbit.signature[2:] for shot in shots]), places)
        self.tracks.append(Track(curve, locus.key, plane.shares(values), marks))
        return True
