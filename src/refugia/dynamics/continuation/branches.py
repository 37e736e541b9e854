"""Every branch of equilibria: seed from the global search, follow, and seed again in the gaps."""

from collections.abc import Iterable

import numpy as np

from refugia.dynamics.continuation import curves, events, isolas
from refugia.dynamics.continuation.curves import Face, Sample
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.results import Branch, Point
from refugia.dynamics.equilibria.classify import locate
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.roots import periodic_window
from refugia.model.system import Array
from refugia.progress import Advance

SEEDED_VALUES = 13  # of the parameter, at which all equilibria are searched for
MAX_BRANCHES = 1000
BESIDE_CROSSING = 1e-4  # in the parameter's units: near enough to meet even a short branch
PRESENT = 1e-9  # share of its scale from which a state tells the variable's usual size
CONTINUUM_VALUES = 2  # a line of equilibria at more values than this is no accident of one
# One bifurcation, met from two branches. At a fold the state's error is the root of the value's.
SAME_VALUE, SAME_STATE = 1e-7, 1e-4
SAMPLE_VALUE, SAMPLE_STATE = 1e-9, 1e-5  # a sample this near a bifurcation is that point

Seed = tuple[Array, float]


def add_point(points: list[Point], new: Point, family: Family) -> None:
    """Append a point unless it was already met from another branch."""
    for old in points:
        close = abs(old.value - new.value) <= SAME_VALUE * family.unit(new.value)
        size = np.abs(old.state) + 1e-2 * family.scale
        same = (np.abs(old.state - new.state) <= SAME_STATE * size).all()
        if close and same and (old.kind == "hopf") == (new.kind == "hopf"):
            return
    points.append(new)


class EquilibriumBranches:
    """The branches of equilibria found so far, with their special points."""

    def __init__(self, family: Family, advance: Advance) -> None:
        self.family, self._advance = family, advance
        self.points: list[Point] = []
        self.notes: list[str] = []
        self._faces: dict[bytes, Face] = {}
        self._curves: list[tuple[Face, list[Sample], tuple[str, str]]] = []
        self._window = periodic_window(family.model)

        own = family.model.params[family.parameter]
        values = [*family.samples(SEEDED_VALUES), *[own] * (family.low < own < family.high)]
        seeds = self._seeds(values)
        sizes = np.array([np.abs(x) for x, _ in seeds]).reshape(-1, family.n)
        self._floor = 0.3 * family.scale
        for i, column in enumerate(sizes.T):
            if len(present := column[column > PRESENT * family.scale[i]]):
                family.scale[i] = np.median(present)
                self._floor[i] = (
                    np.quantile(present, 0.15)
                    if family.model.nonnegative
                    else 0.3 * family.scale[i]
                )
        self._trace(seeds)
        self._face(np.zeros(family.n, bool))
        for face in list(self._faces.values()):
            self._trace(self._isola_seeds(face))
        self._trace(self._seeds(self._gaps()))

    def _seeds(self, values: Iterable[float]) -> list[Seed]:
        seeds, spread = [], 0
        for value in values:
            isolated, continua = locate(Newton(self.family.at(value)))
            seeds += [(x, float(value)) for x in isolated]
            spread += bool(continua)
            self._advance()
        note = "Lines or planes of equilibria are not followed; only isolated equilibria are."
        if spread > CONTINUUM_VALUES and note not in self.notes:
            self.notes.append(note)
        return seeds

    def _gaps(self) -> list[float]:
        """Values on both sides of each branch point, where a short branch may hide."""
        family = self.family
        crossings = {p.value for p in self.points if p.kind in ("transcritical", "pitchfork")}
        sides = (-BESIDE_CROSSING, BESIDE_CROSSING)
        values = (v + side * family.unit(v) for v in sorted(crossings) for side in sides)
        return [value for value in values if family.low < value < family.high]

    def _isola_seeds(self, face: Face) -> list[Seed]:
        points = isolas.seeds(face) if len(face.free) else np.empty((0, 1))
        for other, samples, _ in self._curves:
            if other is face and len(points):
                points = points[~face.beside(samples, points)[0].any(axis=1)]
        seeds = [(face.state(point), float(point[-1])) for point in points]
        return [(x, p) for x, p in seeds if Newton(self.family.at(p)).accepts(x[None])[0]]

    def _face(self, absent: Mask) -> Face:
        if (key := absent.tobytes()) not in self._faces:
            self._faces[key] = Face(self.family, absent, self._floor)
        return self._faces[key]

    def _known(self, face: Face, x: Array, value: float) -> bool:
        if not all(low <= x[i] <= high for i, (low, high) in self._window.items()):
            return True
        point = np.append(x[face.free], value)
        return any(face is f and face.passes(samples, point) for f, samples, _ in self._curves)

    def _trace(self, seeds: list[Seed]) -> None:
        for x, value in sorted(seeds, key=lambda seed: np.count_nonzero(seed[0])):
            face = self._face(self.family.invariant(x == 0))
            if self._known(face, x, value):
                continue
            if len(self._curves) >= MAX_BRANCHES:
                self.notes.append(f"Only the first {MAX_BRANCHES} branches were followed.")
                return
            if (first := face.start(np.append(x[face.free], value))) is None:
                continue
            samples, end = face.follow(first)
            back, start = ([first], end) if end == curves.LOOP else face.follow(first.reversed())
            samples = [s.reversed() for s in back[:0:-1]] + samples
            if len(samples) > 1:
                samples, points = events.find(face, samples)
                self._curves.append((face, samples, (start, end)))
                for point in points:
                    add_point(self.points, point, self.family)
            self._advance(0)

    def branches(self) -> list[Branch]:
        found = []
        for face, samples, ends in self._curves:
            points = np.array([s.point for s in samples])
            eigenvalues = np.sort_complex(events.spectra(face, points))[:, ::-1]
            stable = events.signs(eigenvalues).max(axis=1) < 0
            states, values = face.state(points), points[:, -1]
            for point in self.points:  # neutral there, on whichever side rounding puts it
                here = np.abs(values - point.value) <= SAMPLE_VALUE * self.family.unit(point.value)
                near = np.abs(states - point.state) <= SAMPLE_STATE * self.family.scale
                stable[here & near.all(axis=1)] = False
            finished = not {curves.STALLED, curves.TOO_LONG} & set(ends)
            found.append(Branch(values, states, eigenvalues, stable, finished, ends))
        return found
