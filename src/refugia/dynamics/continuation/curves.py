"""Pseudo-arclength continuation of equilibria within one face of the domain."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from refugia.dynamics.continuation.family import Family, Mask
from refugia.model.system import Array

# Lengths are relative: to each state's size, and to the parameter's unit.
FIRST_STEP = 0.01
MAX_STEP = 0.15  # keeps the cubic between two samples within Newton's reach of the curve
MAX_PARAMETER_STEP = 0.02  # share of the parameter's range
MIN_STEP = 1e-9  # a shorter step is within the corrector's own error
MAX_TURN = 0.12  # radians between successive tangents
MAX_SAMPLES = 4000
NEWTON_STEPS = 10
NEWTON_TOLERANCE = 1e-10  # the error after such a correction is its square
NEWTON_FLOOR = 1e-8  # accepted where rounding keeps the corrections from shrinking further
RANK_TOLERANCE = 1e-10  # a smaller singular value means that more than one curve passes
SAME_POINT = 1e-6  # nearer than this to a curve is on it
CHORD_SLACK = 0.05  # a curve that turns by MAX_TURN stays within this share of its chord's length
EXTINCT = 1e-6  # share of its usual size at which a population that ends a branch is zero
UNBOUNDED = 1e9  # times its usual size: the state has escaped to infinity
LOOK_AHEAD = 1e-4  # a branch that stalls this near a limit has ended there
LOOP_SAMPLES = 8  # with fewer, a curve near its start has not left it yet

RANGE, EDGE, BOUNDARY = "the range ends", "it leaves the domain", "a population reaches zero"
LOOP, ESCAPE = "it closes on itself", "it grows without bound"
STALLED, TOO_LONG = "the step became too small", "the step limit was reached"


@dataclass(frozen=True, eq=False)
class Sample:
    """A point of a curve (the free states, then the parameter) and the direction of travel."""

    point: Array
    tangent: Array

    def reversed(self) -> "Sample":
        return Sample(self.point, -self.tangent)


class Face:
    """The equations of the variables that are not `absent`.

    They are taken per capita where possible, so that a curve runs straight through the
    boundary instead of meeting the boundary's own equilibria there.
    """

    def __init__(self, family: Family, absent: Mask, floor: Array) -> None:
        self.family, self.absent, self.free = family, absent, np.flatnonzero(~absent)
        self.floor = floor[self.free]  # below this size, a state's changes count as absolute
        self._function = family.linearisation(absent, np.ones(family.n, bool))

    def state(self, point: Array) -> Array:
        x = np.zeros((*point.shape[:-1], self.family.n))
        x[..., self.free] = point[..., :-1]
        return x

    def units(self, point: Array) -> Array:
        return np.append(np.abs(point[:-1]) + self.floor, self.family.unit(point[-1]))

    def linearised(self, point: Array) -> tuple[Array, Array]:
        """The equations' values, and their derivatives by the point's coordinates."""
        value = point[-1] if point.ndim == 1 else point[:, -1]
        both = self._function(self.state(point), value)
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

    def correct(self, guess: Array, direction: Array, units: Array) -> Sample | None:
        """Newton's method in the plane through `guess` that is normal to `direction`."""
        point, matrix = guess, np.empty((len(guess), len(guess)))
        matrix[-1] = direction / units
        sides = np.zeros((len(guess), 2))
        sides[-1, 1] = 1
        last = 0.5
        for _ in range(NEWTON_STEPS):
            residual, slopes = self.linearised(point)
            slopes = slopes * units
            size = np.abs(slopes).max(axis=1, initial=0)
            matrix[:-1], sides[:-1, 0] = slopes / size[:, None], residual / size
            try:
                change, tangent = np.linalg.solve(matrix, sides).T
            except np.linalg.LinAlgError:
                return None
            point, length = point - change * units, np.abs(change).max()
            if length < NEWTON_TOLERANCE or 0.3 * last < length < NEWTON_FLOOR:
                return Sample(point, tangent * units / np.linalg.norm(tangent))
            if not length < last:
                return None
            last = length
        return None

    def between(self, a: Sample, b: Sample, share: float) -> Sample:
        """The point of the curve part of the way from one sample to the next."""
        if share in (0, 1):
            return b if share else a
        units, chord = self.units(a.point), b.point - a.point
        length = np.linalg.norm(chord / units)
        first, second = (s.tangent * length / np.linalg.norm(s.tangent / units) for s in (a, b))
        bend = (1 - share) * (first - chord) - share * (second - chord)
        guess = a.point + share * chord + share * (1 - share) * bend
        found = self.correct(guess, chord, units)
        # At a branch point Newton's method may fail or change branch; the cubic stays on ours.
        if found is None or _angle(found.tangent, chord, units) > 4 * MAX_TURN:
            return Sample(guess, (1 - share) * a.tangent + share * b.tangent)
        return found

    def beside(self, samples: list[Sample], points: Array) -> tuple[Mask, Array]:
        """Point by step: whether the step runs close by the point, and how far along it."""
        units = np.array([self.units(point) for point in points])
        offsets = (np.array([s.point for s in samples]) - points[:, None]) / units[:, None]
        gaps, shares, lengths = distances(offsets)
        return gaps < CHORD_SLACK * lengths + SAME_POINT, shares

    def passes(self, samples: list[Sample], point: Array) -> bool:
        """Whether the sampled curve passes through an equilibrium."""
        units = self.units(point)
        (close,), (shares,) = self.beside(samples, point[None])
        for k in np.flatnonzero(close):
            near = self.between(samples[k], samples[k + 1], float(shares[k]))
            offset = (near.point - point) / units
            along = near.tangent / units / np.linalg.norm(near.tangent / units)
            across = np.linalg.norm(offset - (offset @ along) * along)
            if across < SAME_POINT + CHORD_SLACK * abs(offset @ along):
                return True
        return False

    def _limits(self, point: Array) -> Array:
        """Positive within the range, the orthant and the stated domain, in that order."""
        family, value = self.family, point[-1]
        signs = point[:-1] if family.model.nonnegative else np.ones(len(point) - 1)
        margins = family.margins(self.state(point), value) if family.model.domain else signs[:0]
        return np.concatenate([[value - family.low, family.high - value], signs, margins])

    def _leave(self, a: Sample, b: Sample) -> tuple[list[Sample], str]:
        """The samples from `a`, inside, up to the first limit that is crossed before `b`."""

        def crossing(k: int) -> float:
            def limit(share: float) -> float:
                return self._limits(self.between(a, b, share).point)[k]

            return brentq(limit, 0, 1, xtol=1e-13) if limit(0) > 0 else 0.0

        crossed = np.flatnonzero(self._limits(b.point) < 0).tolist()
        share, k = min((crossing(k), k) for k in crossed)
        end = self.between(a, b, share)
        point = end.point.copy()
        if k < 2:
            point[-1] = (self.family.low, self.family.high)[k]
        elif k <= len(point):
            point[:-1][point[:-1] < EXTINCT * self.floor] = 0
        # An eigenvalue vanishes on the boundary, and would hide a fold in the last step.
        approach = [self.between(a, b, share * part) for part in (0.8, 0.97, 0.997) if k >= 2]
        reason = RANGE if k < 2 else BOUNDARY if k <= len(point) else EDGE
        return [*approach, Sample(point, end.tangent)] if share else [], reason

    def follow(self, first: Sample) -> tuple[list[Sample], str]:
        """Continue in the direction of `first` until the curve ends, and say why it does."""
        samples, step, family = [first], FIRST_STEP, self.family
        while len(samples) < MAX_SAMPLES:
            here = samples[-1]
            units = self.units(here.point)
            tangent = here.tangent / np.linalg.norm(here.tangent / units)
            rate = abs(tangent[-1]) / units[-1]
            step = min(step, MAX_STEP, MAX_PARAMETER_STEP / (rate + 1e-300))
            guess = here.point + step * tangent
            new = self.correct(guess, tangent, units)
            turn = np.inf
            if new is not None:
                chord = new.point - here.point
                turn = max(_angle(new.tangent, tangent, units), 2 * _angle(chord, tangent, units))
            if new is None or not turn < MAX_TURN:
                step /= 3
                if step < MIN_STEP:
                    return samples, self._diagnose(here)
                continue
            if (self._limits(new.point) < 0).any():
                last, reason = self._leave(here, new)
                return samples + last, reason
            nearby = np.abs((new.point - first.point) / units).max() < 2 * step
            if len(samples) > LOOP_SAMPLES and nearby and self.passes([here, new], first.point):
                return [*samples, first], LOOP
            samples.append(new)
            usual = np.maximum(self.floor, family.scale[self.free])
            if (np.abs(new.point[:-1]) > UNBOUNDED * usual).any():
                return samples, ESCAPE
            step *= min(2, 0.7 * MAX_TURN / (turn + 1e-300))
        return samples, TOO_LONG

    def _diagnose(self, last: Sample) -> str:
        """Why no further step succeeds: the equations often end where the domain does."""
        ahead = last.point + LOOK_AHEAD * last.tangent
        outside = np.flatnonzero(~(self._limits(ahead) > 0))
        if not len(outside):
            return STALLED
        return RANGE if outside[0] < 2 else BOUNDARY if outside[0] <= len(ahead) else EDGE


def _angle(a: Array, b: Array, units: Array) -> float:
    a, b = a / units, b / units
    return float(np.arccos(np.minimum(1, a @ b / np.sqrt((a @ a) * (b @ b)))))


def distances(path: Array) -> tuple[Array, Array, Array]:
    """For each segment of a path: its distance from the origin, where along it, and its length."""
    starts, chords = path[..., :-1, :], np.diff(path, axis=-2)
    squares = (chords**2).sum(axis=-1) + 1e-300
    shares = np.clip(-(starts * chords).sum(axis=-1) / squares, 0, 1)
    return np.linalg.norm(starts + shares[..., None] * chords, axis=-1), shares, np.sqrt(squares)
