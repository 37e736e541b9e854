"""Every branch of equilibria: seed from the global search, follow, and seed again in the gaps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from refugia.dynamics.continuation import checks, curves, events, isolas, normal_forms, spectrum
from refugia.dynamics.continuation.ends import UNFINISHED, End
from refugia.dynamics.continuation.face import Face, Sample
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.results import Branch, Point
from refugia.dynamics.equilibria.classify import locate
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.roots import periodic_window
from refugia.dynamics.kinds.expansion import Criticality
from refugia.dynamics.points import PointKind
from refugia.eigen import eigvals
from refugia.errors import warn
from refugia.model.system import Array
from refugia.progress import Advance

SEEDED_VALUES = 13  # of the parameter, at which all equilibria are searched for
MAX_BRANCHES = 1000  # most of a minute's work
THINNED = 4  # with more equilibria than that, the search is made at one value in so many
BESIDE_CROSSING = 1e-4  # in the parameter's units: near enough to meet even a short branch
ALONG_NULL = 0.01  # relative step from a degenerate branch point, to meet a line through it
PRESENT = 1e-9  # share of its scale from which a state tells the variable's usual size
CONTINUUM_VALUES = 2  # a line of equilibria at more values than this is no accident of one
CONSTANT = 1e-11  # in its units: a curve on which the parameter moves less is at one value
# Two points this near are one bifurcation, met from two branches. At a fold the state's error is
# the square root of the value's.
SAME_VALUE, SAME_STATE = 1e-7, 1e-4
SAMPLE_VALUE, SAMPLE_STATE = 1e-9, 1e-5  # a sample this near a bifurcation is that point

Seed = tuple[Array, float]


@dataclass(frozen=True, eq=False)
class _Curve:
    face: Face
    samples: list[Sample]
    ends: tuple[str, str]

    @property
    def points(self) -> Array:
        return np.array([sample.point for sample in self.samples])


class EquilibriumBranches:
    """The branches of equilibria, with their special points.

    `line_hopfs` are the places on lines of equilibria where cycles are born. They are no
    bifurcations in the parameter, but families start there. `doubts` are the failed checks.
    """

    def __init__(
        self,
        family: Family,
        advance: Advance,
        seeded: int = SEEDED_VALUES,
        also: Sequence[float] = (),
    ) -> None:
        self.family, self._advance = family, advance
        self.points: list[Point] = []
        self.line_hopfs: list[Point] = []
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self._faces: dict[bytes, Face] = {}
        self._curves: list[_Curve] = []
        self._crowded = False
        self._window = periodic_window(family.model)
        self._unstarted: list[tuple[Face, Array, float]] = []

        own = family.model.params[family.parameter]
        values = [*family.samples(seeded), *[own] * (family.low < own < family.high), *also]
        seeds = self._seeds(values)
        self.floor = self._measure(seeds)
        self._trace(seeds)
        unstarted = self._unstarted[:]
        self._face(np.zeros(family.n, bool))
        for face in list(self._faces.values()):
            if len(face.free):
                self._trace(self._new_seeds(face, isolas.seeds(face)))
        self._trace(self._seeds(self._gaps()))
        for point in [
            p for p in self.points if p.criticality == Criticality.DEGENERATE and not p.period
        ]:
            self._trace(self._line_seeds(point))
        self._absorb_ends_of_lines()
        self.branches = [self._branch(curve) for curve in self._curves]
        lost = [value for face, x, value in unstarted if not self._known(face, x, value)]
        if lost:
            self.doubts.append(
                f"An equilibrium at {family.parameter} = {lost[0]:.6g} could not be followed, "
                "so a branch may be missing."
            )

    def _measure(self, seeds: list[Seed]) -> Array:
        """Set the family's scale from the seeds, and return each state's least usual size."""
        family = self.family
        sizes = np.array([np.abs(x) for x, _ in seeds]).reshape(-1, family.n)
        floor = 0.3 * family.scale
        for i, column in enumerate(sizes.T):
            if len(present := column[column > PRESENT * family.scale[i]]):
                family.scale[i] = median = np.median(present)
                floor[i] = np.quantile(present, 0.15) if family.model.nonnegative else 0.3 * median
        return floor

    def _located(self, values: list[float]) -> Iterator[tuple[float, tuple[Array, list]]]:
        """The first value shows whether the model is crowded."""
        first = values[: not self._curves]
        yield from zip(first, locate(list(map(self.family.at, first))), strict=True)
        rest = values[:: THINNED if self._crowded else 1][len(first) :]
        yield from zip(rest, locate(list(map(self.family.at, rest))), strict=True)

    def _seeds(self, values: list[float]) -> list[Seed]:
        seeds, spread = [], 0
        for value, (isolated, continua) in self._located(values):
            if len(isolated) > MAX_BRANCHES and not self._crowded:
                self._crowded = True
                self.notes.append(
                    f"This model has {len(isolated)} equilibria, too many for a whole diagram. "
                    "Only the branches of stable ones are followed."
                )
                warn(self.notes[-1])
            if self._crowded:
                jacobians = np.nan_to_num(self.family.jacobian(isolated, float(value)))
                isolated = isolated[
                    (self.family.kind.exponents(eigvals(jacobians)).real < 0).all(axis=1)
                ]
            seeds += [(x, float(value)) for x in isolated]
            spread += bool(continua)
            self._advance()
        note = "Lines or planes of equilibria are not followed; only isolated equilibria are."
        if spread > CONTINUUM_VALUES and note not in self.notes:
            self.notes.append(note)
        return seeds

    def _gaps(self) -> list[float]:
        """Values on both sides of each branch point and pole, where a short branch may hide."""
        family = self.family
        places = {
            p.value for p in self.points if p.kind in (PointKind.TRANSCRITICAL, PointKind.PITCHFORK)
        }
        for curve in self._curves:
            tips = zip(curve.points[[0, -1], -1], curve.ends, strict=True)
            places |= {float(f"{value:.7g}") for value, end in tips if end == End.SINGULAR}
        sides = (-BESIDE_CROSSING, BESIDE_CROSSING)
        values = (v + side * family.unit(v) for v in sorted(places) for side in sides)
        return [value for value in values if family.low < value < family.high]

    def _line_seeds(self, point: Point) -> list[Seed]:
        """A line of equilibria leaves a branch point along the null vector, at that one value."""
        family = self.family
        null = normal_forms.eigenvector(family, point.state, point.value, 0.0) / family.scale
        null = np.round(null / np.abs(null).max(), 9) * family.scale
        seeds = []
        for x in (point.state + ALONG_NULL * null, point.state - ALONG_NULL * null):
            face = self._face(family.invariant(x == 0))
            seeds += self._new_seeds(face, isolas.project(face, face.point(x, point.value)[None]))
        return seeds

    def _new_seeds(self, face: Face, points: Array) -> list[Seed]:
        for curve in self._curves:
            if curve.face is face and len(points):
                points = points[~face.beside(curve.samples, points)]
        seeds = [(face.state(point), float(point[-1])) for point in points]
        return [(x, p) for x, p in seeds if Newton(self.family.at(p)).accepts(x[None])[0]]

    def _face(self, absent: Mask) -> Face:
        if (key := absent.tobytes()) not in self._faces:
            self._faces[key] = Face(self.family, absent, self.floor)
        return self._faces[key]

    def _known(self, face: Face, x: Array, value: float) -> bool:
        if not all(low <= x[i] <= high for i, (low, high) in self._window.items()):
            return True
        point = face.point(x, value)
        return any(c.face is face and face.passes(c.samples, point) for c in self._curves)

    def _trace(self, seeds: list[Seed]) -> None:
        for x, value in sorted(seeds, key=lambda seed: np.count_nonzero(seed[0])):
            face = self._face(self.family.invariant(x == 0))
            if self._known(face, x, value):
                continue
            if len(self._curves) >= MAX_BRANCHES:
                self.notes.append(f"Only the first {MAX_BRANCHES} branches were followed.")
                return
            if (first := face.start(face.point(x, value))) is None:
                self._unstarted.append((face, x, value))
                continue
            samples, ends = curves.both_ways(face, first)
            if len(samples) > 1:
                self._keep(face, samples, ends)
            self._advance(0)

    def _keep(self, face: Face, samples: list[Sample], ends: tuple[str, str]) -> None:
        middle = samples[len(samples) // 2].point
        is_line = np.ptp([s.point[-1] for s in samples]) < CONSTANT * self.family.unit(middle[-1])
        samples, points = events.find(face, samples, hopf_only=bool(is_line))
        self._curves.append(_Curve(face, samples, ends))
        if is_line:
            self.line_hopfs += points
            halfway = (samples[0].point + samples[-1].point) / 2
            if ends == (End.BOUNDARY,) * 2 and not face.logged:  # whichever seed led here
                middle = next(iter(isolas.project(face, halfway[None])), middle)
            points = [Point(PointKind.LINE, float(middle[-1]), face.state(middle))]
        for point in points:
            if not any(self._same(point, old) for old in self.points):
                self.points.append(point)

    def _same_value(self, a: Point, b: Point) -> bool:
        return abs(a.value - b.value) <= SAME_VALUE * self.family.unit(a.value)

    def _same(self, new: Point, old: Point) -> bool:
        """Whether a point was already met from another branch."""
        size = np.abs(old.state) + 1e-2 * self.family.scale
        near = (np.abs(old.state - new.state) <= SAME_STATE * size).all()
        lines = (old.kind == PointKind.LINE) == (new.kind == PointKind.LINE)
        alike = lines and (old.period is None) == (new.period is None)
        return bool(self._same_value(new, old) and near and alike)

    def _absorb_ends_of_lines(self) -> None:
        """The degenerate branch points at which a line meets other branches are part of it."""
        lines = [point for point in self.points if point.kind == PointKind.LINE]
        self.line_ends = [
            point
            for point in self.points
            if (point.kind, point.criticality) == (PointKind.TRANSCRITICAL, Criticality.DEGENERATE)
            and any(self._same_value(point, line) for line in lines)
        ]
        self.points = [point for point in self.points if point not in self.line_ends]

    def _branch(self, curve: _Curve) -> Branch:
        family, points = self.family, curve.points
        states, values = curve.face.state(points), points[:, -1]
        eigenvalues, signs, _ = spectrum.signed_spectra(curve.face, points)
        self.doubts += self._check(curve, signs)
        stable = signs.max(axis=1) < 0
        for point in self.points:  # neutral there, on whichever side rounding puts it
            here = np.abs(values - point.value) <= SAMPLE_VALUE * family.unit(point.value)
            near = np.abs(states - point.state) <= SAMPLE_STATE * family.scale
            stable[here & (near.all(axis=1) | (point.kind == PointKind.LINE))] = False
        finished = not UNFINISHED & set(curve.ends)
        eigenvalues = np.sort_complex(eigenvalues)[:, ::-1][:, : family.n]
        return Branch(values, states, eigenvalues, stable, finished, curve.ends)

    def _check(self, curve: _Curve, signs: Array) -> Iterator[str]:
        unstable = np.where(signs.all(axis=1), (signs > 0).sum(axis=1), np.nan)
        unstable[[0, -1]] = np.nan  # a branch often ends just where an eigenvalue is 0 or infinite
        values = curve.points[:, -1]
        return checks.unexplained(self.family, "equilibria", values, unstable, self.points)
