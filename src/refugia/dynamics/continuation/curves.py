"""Pseudo-arclength continuation of a curve of equilibria, up to the limits that it may not pass."""

import numpy as np

from refugia.dynamics.continuation.ends import End, edges
from refugia.dynamics.continuation.face import MAX_TURN, Face, Sample, direction, largest, turned
from refugia.dynamics.continuation.family import Mask
from refugia.dynamics.continuation.tracer import Ended, Problem, StepControl, sign_change, trace
from refugia.model.system import Array

# Lengths are in the face's units.
FIRST_STEP = 0.01
CONTROL = StepControl(
    longest=0.15,  # keeps the cubic between two samples within Newton's reach of the curve
    shortest=1e-9,
    parameter=0.02,
    steps=4000,
    aimed=0.7 * MAX_TURN,  # the error is the angle by which the curve turns
    tolerated=MAX_TURN,
    shrink=3,
)
EXTINCT = 1e-6  # share of its usual size at which a population that ends a branch is zero
SETTLED = 1e-9  # motion of everything else, for each e-fold that such a population falls
UNDERFLOW = -320  # logarithm of a population whose square, as in the slope of a ratio, is a float
UNBOUNDED = 1e9  # times its usual size: the state has escaped to infinity
LOOK_AHEAD = 1e-4  # a branch that stalls this near a limit has ended there
SHORT_OF_POLE = 1e-6  # share of a step: the last sample before a pole, where all is still finite
LOOP_SAMPLES = 8  # with fewer, a curve near its start has not left it yet


class _Limits:
    """Functions that are positive as far as a curve may go, each with the end that it names."""

    def __init__(self, face: Face, first: Sample) -> None:
        self.face, family = face, face.family
        self._bounded = family.model.nonnegative and not face.logged
        self._sides = np.sign(
            family.denominators(face.state(first.point), face.setting(first.point))
        )
        self.ends = (
            [End.RANGE] * family.bounds.size
            + list(face.own_ends)
            + [End.BOUNDARY] * (len(face.free) * self._bounded)
            + edges(family.system)
            + [End.SINGULAR] * len(self._sides)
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
        k = min(shares, key=lambda k: shares[k] + SHORT_OF_POLE * (self.ends[k] == End.SINGULAR))
        reason = self.ends[k]
        share = shares[k] * (1 - SHORT_OF_POLE * (reason == End.SINGULAR))
        end = face.between(a, b, share)
        point = end.point.copy()
        if reason == End.RANGE:
            point[k // 2 - len(face.family.bounds)] = face.family.bounds.flat[k]
        if self._bounded:
            x = face.coordinates(point)
            x[x < EXTINCT * face.floor * (reason == End.BOUNDARY)] = 0
        # An eigenvalue vanishes on the boundary, and would hide a fold in the last step.
        parts = () if reason == End.RANGE else (0.8, 0.97, 0.997)
        approach = [face.between(a, b, share * part) for part in parts]
        return [*approach, Sample(point, end.tangent)] if share else [], reason

    def diagnose(self, last: Sample) -> str:
        """Why no further step succeeds: the equations often end where the domain does."""
        ahead = last.point + LOOK_AHEAD * last.tangent
        if len(outside := np.flatnonzero(~(self(ahead) > 0))):
            return self.ends[outside[0]]
        if _dying(self.face, last).any():
            return End.BOUNDARY
        return End.STALLED if np.isfinite(self.face.linearised(ahead)[1]).all() else End.SINGULAR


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
    back, start = ([first], end) if end == End.LOOP else follow(face, first.reversed())
    return [s.reversed() for s in back[:0:-1]] + samples, (start, end)


def follow(face: Face, first: Sample) -> tuple[list[Sample], str]:
    """Continue in the direction of `first` until the curve ends, and say why it does."""
    problem = EquilibriumProblem(face, first)
    end = trace(problem, FIRST_STEP)
    return problem.samples, end


class EquilibriumProblem(Problem[Sample]):
    """A curve of a face's equilibria, or of those that meet a further condition."""

    control = CONTROL

    def __init__(self, face: Face, first: Sample) -> None:
        self.face, self.samples, self._limits = face, list[Sample](), _Limits(face, first)
        self._usual = np.maximum(face.floor, face.family.scale[face.free])
        self._keep(first)

    def _keep(self, sample: Sample) -> None:
        self.samples.append(sample)
        self._units = self.face.units(sample.point)
        self._heading = direction(sample.tangent / self._units)

    def speed(self) -> float:
        return max(map(abs, self._heading[-len(self.face.family.bounds) :].tolist()))

    def attempt(self, step: float) -> tuple[Sample | None, float]:
        here, heading, units = self.samples[-1].point, self._heading, self._units
        tangent = heading * units
        if (new := self.face.correct(here + step * tangent, tangent, units)) is None:
            return None, np.inf
        turn, bulge = (turned(heading, v / units) for v in (new.tangent, new.point - here))
        return new, max(turn, 2 * bulge)

    def accept(self, new: Sample, step: float) -> None:
        face, first, here = self.face, self.samples[0], self.samples[-1]
        if any(room < 0 for room in self._limits(new.point).tolist()):
            last, reason = self._limits.leave(here, new)
            self.samples += last
            raise Ended(reason)
        nearby = largest((new.point - first.point) / self._units) < 2 * step
        if len(self.samples) > LOOP_SAMPLES and nearby and face.passes([here, new], first.point):
            self.samples.append(first)
            raise Ended(End.LOOP)
        self._keep(new)
        if _has_died(face, new):
            raise Ended(End.BOUNDARY)
        if largest(face.state(new.point)[face.free] / self._usual) > UNBOUNDED:
            raise Ended(End.ESCAPE)

    def given_up(self, end: End) -> str:
        return self._limits.diagnose(self.samples[-1]) if end == End.STALLED else end
