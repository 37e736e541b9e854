"""Pseudo-arclength continuation of a curve of equilibria, and the reasons for which one ends."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from refugia.dynamics.continuation.face import MAX_TURN, Face, Sample, angle
from refugia.dynamics.continuation.family import Mask
from refugia.model.system import Array, System

# Lengths are in the face's units.
FIRST_STEP = 0.01
MAX_STEP = 0.15  # keeps the cubic between two samples within Newton's reach of the curve
MAX_PARAMETER_STEP = 0.02
MIN_STEP = 1e-9  # a shorter step is within the corrector's own error
MAX_SAMPLES = 4000
EXTINCT = 1e-6  # share of its usual size at which a population that ends a branch is zero
SETTLED = 1e-9  # motion of everything else, for each e-fold that such a population falls
UNDERFLOW = -320  # logarithm of a population whose square, as in the slope of a ratio, is a float
UNBOUNDED = 1e9  # times its usual size: the state has escaped to infinity
LOOK_AHEAD = 1e-4  # a branch that stalls this near a limit has ended there
SHORT_OF_POLE = 1e-6  # share of a step: the last sample before a pole, where all is still finite
LOOP_SAMPLES = 8  # with fewer, a curve near its start has not left it yet

RANGE, EDGE, BOUNDARY = "the range ends", "it leaves the domain", "a population reaches zero"
LOOP, ESCAPE = "it closes on itself", "it grows without bound"
SINGULAR, MEETS_BORDER = "it meets a singularity", "it meets a border"
STALLED, TOO_LONG = "the step became too small", "the step limit was reached"


def edges(system: System) -> list[str]:
    """The end at which each constraint is broken. A piece's first ones are its borders."""
    borders = len(system.guards)
    return [MEETS_BORDER] * borders + [EDGE] * (len(system.constraints) - borders)


def sign_change(function: Callable[[float], float], within: float = 1e-14) -> float:
    """Where in [0, 1] a function changes sign, or is found to be undefined."""

    def defined(share: float) -> float:
        return value if np.isfinite(value := function(share)) else 0.0

    return float(brentq(defined, 0, 1, xtol=within, disp=False))


class _Limits:
    """Functions that are positive as far as a curve may go, each with the end that it names."""

    def __init__(self, face: Face, first: Sample) -> None:
        self.face, family = face, face.family
        self._bounded = family.model.nonnegative and not face.logged
        self._sides = np.sign(
            family.denominators(face.state(first.point), face.setting(first.point))
        )
        self.ends = (
            [RANGE] * family.bounds.size
            + list(face.own_ends)
            + [BOUNDARY] * (len(face.free) * self._bounded)
            + edges(family.system)
            + [SINGULAR] * len(self._sides)
        )

    def __call__(self, point: Array) -> Array:
        face, family = self.face, self.face.family
        x, value, none = face.state(point), face.setting(point), point[:0]
        return np.concatenate(
            [
                family.room(value),
                face.own_room(point),
                face.coordinates(point) if self._bounded else none,
                family.margins(x, value) if family.system.constraints else none,
                self._sides * family.denominators(x, value) if len(self._sides) else none,
            ]
        )

    def leave(self, a: Sample, b: Sample) -> tuple[list[Sample], str]:
        """The samples from `a`, inside, up to the first limit that is crossed before `b`."""
        face = self.face

        def crossing(k: int) -> float:
            def limit(share: float) -> float:
                return self(face.between(a, b, share).point)[k]

            return sign_change(limit) if limit(0) > 0 else 0.0

        shares = {k: crossing(k) for k in np.flatnonzero(self(b.point) < 0).tolist()}
        # A pole that lies on another limit, as a ratio's does at the origin, takes that one's name.
        k = min(shares, key=lambda k: shares[k] + SHORT_OF_POLE * (self.ends[k] == SINGULAR))
        reason = self.ends[k]
        share = shares[k] * (1 - SHORT_OF_POLE * (reason == SINGULAR))
        end = face.between(a, b, share)
        point = end.point.copy()
        if reason == RANGE:
            point[k // 2 - len(face.family.bounds)] = face.family.bounds.flat[k]
        if self._bounded:
            x = face.coordinates(point)
            x[x < EXTINCT * face.floor * (reason == BOUNDARY)] = 0
        # An eigenvalue vanishes on the boundary, and would hide a fold in the last step.
        parts = () if reason == RANGE else (0.8, 0.97, 0.997)
        approach = [face.between(a, b, share * part) for part in parts]
        return [*approach, Sample(point, end.tangent)] if share else [], reason

    def diagnose(self, last: Sample) -> str:
        """Why no further step succeeds: the equations often end where the domain does."""
        ahead = last.point + LOOK_AHEAD * last.tangent
        if len(outside := np.flatnonzero(~(self(ahead) > 0))):
            return self.ends[outside[0]]
        if _dying(self.face, last).any():
            return BOUNDARY
        return STALLED if np.isfinite(self.face.linearised(ahead)[1]).all() else SINGULAR


def _dying(face: Face, sample: Sample) -> Mask:
    """On a logged face, the populations that are tiny and falling."""
    logs, rates = face.coordinates(sample.point), face.coordinates(sample.tangent)
    return face.logged & (logs < np.log(EXTINCT)) & (rates < 0)


def _has_died(face: Face, sample: Sample) -> bool:
    """Whether the curve has come to rest, but for logarithms that fall without end."""
    if not face.logged or not len(dying := np.flatnonzero(_dying(face, sample))):
        return False
    motion = np.delete(np.abs(sample.tangent / face.units(sample.point)), dying).max()
    falling = -sample.tangent[dying].max()
    return bool(motion < SETTLED * falling or sample.point[dying].min() < UNDERFLOW)


def both_ways(face: Face, first: Sample) -> tuple[list[Sample], tuple[str, str]]:
    """The whole curve through a sample, and why it ends at either end."""
    samples, end = follow(face, first)
    back, start = ([first], end) if end == LOOP else follow(face, first.reversed())
    return [s.reversed() for s in back[:0:-1]] + samples, (start, end)


def follow(face: Face, first: Sample) -> tuple[list[Sample], str]:
    """Continue in the direction of `first` until the curve ends, and say why it does."""
    samples, step, limits = [first], FIRST_STEP, _Limits(face, first)
    usual = np.maximum(face.floor, face.family.scale[face.free])
    while len(samples) < MAX_SAMPLES:
        here = samples[-1]
        units = face.units(here.point)
        tangent = here.tangent / np.linalg.norm(here.tangent / units)
        rate = np.abs(tangent / units)[-len(face.family.bounds) :].max()
        step = min(step, MAX_STEP, MAX_PARAMETER_STEP / (rate + 1e-300))
        new = face.correct(here.point + step * tangent, tangent, units)
        turn = np.inf
        if new is not None:
            chord = new.point - here.point
            turn = max(angle(new.tangent, tangent, units), 2 * angle(chord, tangent, units))
        if new is None or not turn < MAX_TURN:
            step /= 3
            if step < MIN_STEP:
                return samples, limits.diagnose(here)
            continue
        if (limits(new.point) < 0).any():
            last, reason = limits.leave(here, new)
            return samples + last, reason
        nearby = np.abs((new.point - first.point) / units).max() < 2 * step
        if len(samples) > LOOP_SAMPLES and nearby and face.passes([here, new], first.point):
            return [*samples, first], LOOP
        samples.append(new)
        if _has_died(face, new):
            return samples, BOUNDARY
        if (np.abs(face.state(new.point)[face.free]) > UNBOUNDED * usual).any():
            return samples, ESCAPE
        step *= min(2, 0.7 * MAX_TURN / (turn + 1e-300))
    return samples, TOO_LONG
