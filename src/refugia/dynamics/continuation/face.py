"""The equations of equilibria within one face of the domain, and Newton's method on them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from refugia.dynamics.continuation.family import Family, Mask, Value
from refugia.dynamics.continuation.newton import newton
from refugia.dynamics.interpolation import hermite
from refugia.model.system import Array

# Lengths are relative: to each state's size, and to the parameter's unit.
MAX_TURN = 0.12  # radians between the tangents of successive samples
NEWTON_TOLERANCE = 1e-10  # the error after such a correction is its square
RANK_TOLERANCE = 1e-10  # a smaller singular value means that more than one curve passes
SAME_POINT = 1e-6  # nearer than this to a curve is on it
ON_CHORD = 1e-10  # a point comes so near to a chord only where its own curve is straight
CHORD_SLACK = 0.05  # a curve that turns by MAX_TURN stays within this share of its chord's length


@dataclass(frozen=True, eq=False)
class Sample:
    """A point of a curve (the face's coordinates, then the parameter) and its direction."""

    point: Array
    tangent: Array

    def reversed(self) -> "Sample":
        return Sample(self.point, -self.tangent)


class Face:
    """The equations of the variables that are not `absent`.

    They are taken per capita where possible, so that a curve runs straight through the
    boundary instead of meeting the boundary's own equilibria there. Equations that are singular
    on the boundary (`y^g`, `log(K/x)`, `y/x`) cannot be followed through it. The coordinates are
    then `logged`, which resolves a population however small.
    """

    own_ends: tuple[str, ...] = ()  # the names of the limits that `own_room` measures
    tolerance = NEWTON_TOLERANCE

    def __init__(self, family: Family, absent: Mask, floor: Array) -> None:
        self.family, self.absent, self.free = family, absent, np.flatnonzero(~absent)
        self.floor = floor[self.free]  # below this size, a state's changes count as absolute
        self._function = family.linearisation(absent, np.ones(family.n, bool))
        self.logged = family.model.nonnegative and any(
            map(self._singular_without, self.free.tolist())
        )

    def _singular_without(self, i: int) -> bool:
        x, value = self.family.probes(self.absent)
        defined = np.isfinite(self._function(x, value)).all(axis=(1, 2))
        x[:, i] = 0
        on_boundary = np.isfinite(self._function(x, value)).all(axis=(1, 2))
        return bool(np.any(defined) and not np.any(on_boundary))

    def point(self, x: Array, value: float | Array) -> Array:
        x = x[..., self.free]
        coordinates = np.log(x / self.floor) if self.logged else x
        return np.concatenate([coordinates, np.asarray(value)[..., None]], axis=-1)

    def coordinates(self, point: Array) -> Array:
        return point[..., : len(self.free)]

    def setting(self, point: Array) -> Value:
        """The free parameter's value."""
        return point[-1] if point.ndim == 1 else point[:, -1]

    def state(self, point: Array) -> Array:
        coordinates = self.coordinates(point)
        present = self.floor * np.exp(coordinates) if self.logged else coordinates.copy()
        if len(self.free) == self.family.n:
            return present
        x = np.zeros((*point.shape[:-1], self.family.n))
        x[..., self.free] = present
        return x

    def own_room(self, point: Array) -> Array:
        """Functions that are positive for as long as the equations describe what they should."""
        return point[:0]

    def drift(self, sample: Sample) -> Array:
        """The state's derivative by the parameter."""
        rates = np.zeros(self.family.n)
        rates[self.free] = sample.tangent[:-1] / sample.tangent[-1]
        return rates * self.state(sample.point) if self.logged else rates

    def sizes(self, point: Array) -> Array:
        """The lengths in which changes of the face's coordinates are measured."""
        coordinates = self.coordinates(point)
        return 1 - np.minimum(coordinates, 0) if self.logged else np.abs(coordinates) + self.floor

    def units(self, point: Array) -> Array:
        return np.concatenate([self.sizes(point), [self.family.unit(point.item(-1))]])

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """The equations' values, and their derivatives by the point's coordinates."""
        x = self.state(point)
        both = self._function(x, self.setting(point))
        if self.logged:
            both[..., : len(self.free)] *= x[..., None, self.free]
        return both[..., -1], both[..., :-1]

    def start(self, point: Array) -> Sample | None:
        """The sample at a known equilibrium, unless no single curve passes through it."""
        units = self.units(point)
        slopes = self.linearised(point)[1] * units
        slopes /= np.abs(slopes).max(axis=1, keepdims=True, initial=0) + 1e-300
        if not np.isfinite(slopes).all():
            return None
        _, singular, vectors = np.linalg.svd(np.vstack([slopes, np.zeros(len(point))]))
        if (singular[:-1] < RANK_TOLERANCE).any():
            return None
        return self.correct(point, vectors[-1] * np.copysign(units, vectors[-1, -1]), units)

    def correct(self, guess: Array, normal: Array, units: Array) -> Sample | None:
        """Newton's method in the plane through `guess` that has this normal."""
        matrix, sides = np.empty((len(guess), len(guess))), np.zeros((len(guess), 2))
        matrix[-1], sides[-1, 1] = normal / units, 1

        rows, values, back = matrix[:-1], sides[:-1, :1], -units

        def correction(point: Array) -> tuple[Array, float, Array]:
            residual, slopes = self.linearised(point)
            np.multiply(slopes, units, out=rows)
            size = np.hypot.reduce(rows, axis=1, keepdims=True)  # of each equation, for pivoting
            np.divide(rows, size, out=rows)
            np.divide(residual[:, None], size, out=values)
            *_, solution, singular = dgesv(matrix, sides)  # NumPy's own takes five times as long
            if singular:
                raise np.linalg.LinAlgError
            change, tangent = solution[:, 0], solution[:, 1]
            return change * back, largest(change), tangent

        if (found := newton(correction, guess, self.tolerance)) is None:
            return None
        point, tangent = found
        return Sample(point, tangent * units / _norm(tangent))

    def cubic(self, a: Sample, b: Sample, share: float | Array) -> Array:
        """Hermite's, which is near the curve from one sample to the next."""
        units, chord = self.units(a.point), b.point - a.point
        length = _norm(chord / units)
        first, second = (s.tangent * (length / _norm(s.tangent / units)) for s in (a, b))
        return hermite(a.point, chord, first, second, share)

    def between(self, a: Sample, b: Sample, share: float) -> Sample:
        """The point of the curve part of the way from one sample to the next."""
        if share in (0, 1):
            return b if share else a
        units, chord, guess = self.units(a.point), b.point - a.point, self.cubic(a, b, share)
        found = self.correct(guess, chord, units)
        # At a branch point Newton's method may fail or change branch; the cubic stays on ours.
        if found is None or angle(found.tangent, chord, units) > 4 * MAX_TURN:
            return Sample(guess, (1 - share) * a.tangent + share * b.tangent)
        return found

    def beside(self, samples: list[Sample], points: Array) -> Mask:
        """For each point, whether some step runs close by it."""
        units = np.array([self.units(point) for point in points])
        offsets = (np.array([s.point for s in samples]) - points[:, None]) / units[:, None]
        gaps, _, lengths = distances(offsets)
        return np.asarray((gaps < CHORD_SLACK * lengths + SAME_POINT).any(axis=1))

    def passes(self, samples: list[Sample], point: Array) -> bool:
        """Whether the sampled curve passes through an equilibrium."""
        units = self.units(point)
        gaps, shares, lengths = distances((np.array([s.point for s in samples]) - point) / units)
        if (gaps < ON_CHORD).any():
            return True
        for k in np.flatnonzero(gaps < CHORD_SLACK * lengths + SAME_POINT):
            near = self.between(samples[k], samples[k + 1], float(shares[k]))
            offset = (near.point - point) / units
            along = near.tangent / units / np.linalg.norm(near.tangent / units)
            across = np.linalg.norm(offset - (offset @ along) * along)
            if across < SAME_POINT + CHORD_SLACK * abs(offset @ along):
                return True
        return False


def _norm(vector: Array) -> float:
    return math.sqrt(vector @ vector) or math.nan


def direction(vector: Array) -> Array:
    return vector / _norm(vector)


def largest(vector: Array) -> float:
    """The greatest size of an entry. On a short vector, NumPy's reduction takes much longer."""
    entries = vector.tolist()
    return max(map(abs, entries), default=0.0) + 0 * sum(entries)  # NaN if any is


def turned(heading: Array, vector: Array) -> float:
    """The angle from a unit vector to another vector."""
    return math.acos(min(max(float(heading @ vector) / _norm(vector), -1.0), 1.0))


def angle(a: Array, b: Array, units: Array) -> float:
    return turned(direction(a / units), b / units)


def distances(path: Array) -> tuple[Array, Array, Array]:
    """For each segment of a path: its distance from the origin, where along it, and its length."""
    starts, chords = path[..., :-1, :], np.diff(path, axis=-2)
    squares = (chords**2).sum(axis=-1) + 1e-300
    shares = np.clip(-(starts * chords).sum(axis=-1) / squares, 0, 1)
    return np.linalg.norm(starts + shares[..., None] * chords, axis=-1), shares, np.sqrt(squares)
