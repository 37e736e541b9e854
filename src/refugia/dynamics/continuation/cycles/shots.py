"""Follow one family of cycles by shooting, in one direction, to its end."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol, Self

import numpy as np

from refugia.dynamics.continuation.cycles import events, following, homoclinic
from refugia.dynamics.continuation.cycles.families import STABILITY_MARGIN
from refugia.dynamics.continuation.cycles.floquet import Multipliers
from refugia.dynamics.continuation.cycles.shooting import PeriodicOrbit, ReturnMap
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import Sample
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.continuation.tracer import (
    Ended,
    Problem,
    StepControl,
    sign_change,
)
from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.points import PointKind
from refugia.model.system import Array
from refugia.progress import Advance

CONTROL = StepControl(longest=0.2, shortest=1e-4, parameter=0.03, steps=300)
AT_CORNER = 3e-3  # a step this short may turn by any angle, as a family does where it grazes
OPEN = 1e-3  # in the face's units: an orbit that misses its start by so much is no cycle
LOST = 5  # a correction so many times the step has found another family
# Extents, as shares of the states' scale.
STILL = 1e-9  # a forced cycle this small is an equilibrium
SHRUNK = 3e-3  # an unforced cycle this small has reached its equilibrium
SHRUNK_AT_STALL = 3 * SHRUNK  # smaller cycles cannot always be followed
# A family tends to a homoclinic orbit if its parameter holds still while its period grows.
GROWTH = 1.1  # of the period: less than in collocation, which comes nearer to a saddle
HELD, HELD_AT_STALL = 1e-5, 1e-3  # the parameter's change meanwhile, in its units


@dataclass(frozen=True, eq=False)
class Shot:
    sample: Sample
    orbit: PeriodicOrbit
    multipliers: Multipliers

    @classmethod
    def of(cls, face: ReturnMap, sample: Sample) -> Self:
        return cls(sample, face.orbit(sample.point), face.multipliers(sample.point))

    def reversed(self) -> Self:
        return replace(self, sample=self.sample.reversed())


@dataclass
class ShotFamily:
    face: ReturnMap
    shots: list[Shot]
    ends: list[str] = field(default_factory=list)
    events: list[tuple[Shot, Point]] = field(default_factory=list)


class KnownCycles(Protocol):
    """The rest of the diagram, into which a family may run."""

    control: StepControl

    def is_known(self, orbit: PeriodicOrbit) -> bool: ...
    def has_point(self, point: Point) -> bool: ...


def has_left(face: ReturnMap, orbit: PeriodicOrbit) -> str:
    """The end that a cycle has passed in the space of states, if any."""
    family, (low, high) = face.family, orbit.extent / face.family.scale
    negative = face.model.nonnegative and (low < -following.OUTSIDE).any()
    if negative or (family.margins(orbit.states, orbit.setting) < -following.OUTSIDE).any():
        return End.EDGE
    if face.logged and (high[face.free] < following.EXTINCT).any():
        return End.BOUNDARY
    return End.AT_REST if not face.forced and (high - low).max() < SHRUNK else ""


class ShootingProblem(Problem[Shot]):
    """A curve of fixed points of a return map. Steps begin at `base`, well clear of any event."""

    def __init__(self, face: ReturnMap, first: Shot, advance: Advance) -> None:
        self.face, self.family, self._advance = face, face.family, advance
        self.shots = [first]
        self.move_to(first)

    def move_to(self, shot: Shot) -> None:
        face, self.base = self.face, shot
        face.suit(shot.multipliers)
        if shot.orbit.better_start:
            point = face.shifted(shot.sample.point, shot.orbit.better_start)
            onward = np.where(np.arange(len(point)) < len(face.free), 0, shot.sample.tangent)
            sample = face.correct(point, onward, face.units(point)) or shot.sample
            self.base = replace(shot, sample=sample)

    def speed(self) -> float:
        tangent = self.base.sample.tangent / self.face.units(self.base.sample.point)
        return np.abs(self.face.setting(tangent)).max() / float(np.linalg.norm(tangent))

    def attempt(self, step: float) -> tuple[Shot | None, float]:
        self._advance(0)
        sample, error = self.face.step(self.base.sample, step)
        if step <= AT_CORNER and error <= LOST:
            error = min(error, self.control.tolerated)
        if sample is None or error > self.control.tolerated:
            return None, error
        new = Shot.of(self.face, sample)
        if np.isnan(new.multipliers[: self.face.inner]).any():
            raise Ended(self.given_up(End.STALLED))
        if not self._runs_back(self.base, new):
            return new, error
        if step < AT_CORNER:
            raise Ended(End.AT_REST if self.face.turns % 2 else End.HALVED)
        return None, error

    def asymmetry(self, *shots: Shot) -> Array:
        """For each cycle, its state after half the period less that at the start."""
        points = np.array([shot.sample.point for shot in shots])
        return (self.face.later(points, 0.5) - self.face.state(points)) / self.family.scale

    def _runs_back(self, before: Shot, after: Shot) -> bool:
        """Through a doubling or a Hopf point, a family would go back along itself."""
        if self.face.turns % 2 and (
            self.face.forced or before.orbit.eventful or after.orbit.eventful
        ):
            return False
        a, b = self.asymmetry(before, after)
        return bool(a @ b <= STILL * np.linalg.norm(a))

    def passed(self) -> str:
        """The end that the latest cycle has reached, if any."""
        shots = self.shots
        if len(shots) > 1 and not self.face.room(shots[-1].sample.point).all():
            return End.RANGE
        if following.has_closed(self.family, shots, lambda shot: shot.orbit.signature):
            return End.LOOP
        return has_left(self.face, shots[-1].orbit)


class ShotFamilyProblem(ShootingProblem):
    """A family of cycles in one parameter, with the bifurcations on it."""

    def __init__(self, face: ReturnMap, first: Shot, known: KnownCycles, advance: Advance) -> None:
        super().__init__(face, first, advance)
        self.known, self.control = known, known.control
        self.found = ShotFamily(face, self.shots)
        self._met: list[tuple[float, Shot, Point]] = []  # in the latest step

    def attempt(self, step: float) -> tuple[Shot | None, float]:
        """A step with no cycle at one of its bifurcations has jumped to another family."""
        new, error = super().attempt(step)
        self._met = sorted(self._events(self.base, new), key=lambda met: met[0]) if new else []
        smooth = (shot for _, shot, point in self._met if point.kind != PointKind.GRAZING)
        return (None, np.inf) if any(map(self._is_open, smooth)) else (new, error)

    def _is_open(self, shot: Shot) -> bool:
        point, size = shot.sample.point, len(self.face.free)
        gap = self.face.linearised(point)[0][:size] / self.face.sizes(point)
        return not (np.abs(gap) <= OPEN).all()

    def accept(self, new: Shot, step: float) -> None:
        for _, shot, point in self._met:
            self.shots.append(shot)
            self.found.events.append((shot, point))
        if not self.face.forced and len(new.orbit.pieces) == 1 and self.known.is_known(new.orbit):
            raise Ended(End.BORDER)  # collocation has the rest
        self.shots.append(new)
        if end := self.passed() or self._endless(HELD):
            raise Ended(end)
        self.move_to(new)

    def given_up(self, end: End) -> str:
        return self.passed() or self._endless(HELD_AT_STALL) or self._corner() or end

    def _events(self, a: Shot, b: Shot) -> Iterator[tuple[float, Shot, Point]]:
        def at(share: float) -> Sample:
            return self.face.between(a.sample, b.sample, share)

        def event(
            kind: PointKind, share: float, evidence: dict[str, float]
        ) -> tuple[float, Shot, Point]:
            shot = Shot.of(self.face, at(share))
            orbit, word = shot.orbit, ""
            if kind in (PointKind.PERIOD_DOUBLING, PointKind.TORUS):
                critical = np.exp(1j * evidence.get("angle", np.pi))
                where = self.face.values(shot.sample.point), orbit.states[0], orbit.period
                more, word = self.face.kind.criticality(*where, critical)
                evidence = evidence | more
            point = Point(kind, orbit.value, orbit.states[0], orbit.period, evidence, word)
            return share, shot, point

        def root(function: Callable[[float], float]) -> float:
            return sign_change(function, events.LOCATED)

        def along(kind: PointKind, share: float) -> float:
            if share in (0, 1):
                return tests[kind]((b if share else a).multipliers)
            # Where two families cross, the last correction only magnifies the rounding.
            exact = kind != PointKind.CYCLE_FOLD
            return tests[kind](self.face.multipliers(at(share).point, exact=exact))

        if a.orbit.pieces != b.orbit.pieces:
            share = root(lambda s: (self.face.orbit(at(s).point).pieces == a.orbit.pieces) - 0.5)
            yield event(PointKind.GRAZING, share, {})
        turns = a.sample.tangent[-1] * b.sample.tangent[-1] < 0
        tests = events.tests_of(self.face.inner, len(a.multipliers), self.face.kind.jumps)
        for kind, test in tests.items():
            ends = test(a.multipliers), test(b.multipliers)
            least, most = sorted(map(abs, ends))
            # As a population dies out, its multiplier tends to 1, and its side is rounding.
            flat = most < STABILITY_MARGIN if turns else least < events.NOISE
            if (flat and kind == PointKind.CYCLE_FOLD) or not ends[0] * ends[1] < 0:
                continue
            share = root(partial(along, kind))
            evidence = events.evidence(kind, self.face.multipliers(at(share).point))
            name = kind if evidence else None
            if kind == PointKind.CYCLE_FOLD:
                oriented = partial(self.face.orientation, a.sample, b.sample)
                name = events.at_one(oriented, share, bool(evidence), a.multipliers, b.multipliers)
            if name:
                yield event(name, share, evidence)

    def _endless(self, held: float) -> str:
        """Whether the period grows at a fixed parameter, as the cycle closes in on a rest."""
        if self.face.forced:
            return ""
        orbits, last = [shot.orbit for shot in self.shots], self.shots[-1].orbit
        shorter = [i for i, orbit in enumerate(orbits) if orbit.period * GROWTH < last.period]
        values = [orbit.value for orbit in orbits[shorter[-1] :]] if shorter else [0, np.inf]
        if np.ptp(values) > held * self.family.unit(last.value):
            return ""
        size = np.maximum(last.extent[1] - last.extent[0], STILL * self.family.scale)
        if (np.abs(last.extent - orbits[shorter[-1]].extent) > homoclinic.SETTLED * size).any():
            return ""  # a canard, which grows at a fixed parameter too
        near = [
            each
            for each in equilibria_if_any(self.family.at(last.value))
            if (np.abs(last.states - each.state) / size).max(axis=1).min() < homoclinic.NEAR_SADDLE
        ]
        if not near or self.face.kind.jumps:
            return End.ENDLESS if near or held == HELD else ""
        kind = (
            PointKind.HOMOCLINIC
            if len(near) == 1 and near[0].state[self.face.free].all()
            else PointKind.HETEROCLINIC
        )
        point = Point(kind, last.value, near[0].state, np.inf, {"last period": last.period})
        self.found.events.append((self.found.shots[-1], point))
        return End(f"a {kind} orbit")

    def _corner(self) -> str:
        """Why a family can go no further, if that is a border."""
        last, orbit = self.found.shots[-1], self.found.shots[-1].orbit
        point = Point(PointKind.GRAZING, orbit.value, orbit.states[0], orbit.period)
        if self.known.has_point(point):
            return End.BORDER
        if self.face.grazes_a_trigger(last.sample.point):
            self.found.events.append((last, point))
            return End.BORDER
        size = np.abs(point.state) + self.family.scale
        small = np.ptp(orbit.extent, axis=0) < SHRUNK_AT_STALL * size
        return End.AT_REST if small.all() and not self.face.forced else ""
