"""The families of cycles of a forced model, and those that cross the borders between pieces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np
import sympy as sp

from refugia.dynamics.continuation import checks, curves
from refugia.dynamics.continuation.cycles import events, homoclinic, simulated, tracer
from refugia.dynamics.continuation.cycles.families import (
    MAX_DOUBLINGS,
    SAME_CYCLE,
    Families,
)
from refugia.dynamics.continuation.cycles.floquet import Multipliers
from refugia.dynamics.continuation.cycles.mesh import bounds
from refugia.dynamics.continuation.cycles.shooting import Orbit, Returns
from refugia.dynamics.continuation.face import Sample
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.results import CASCADE, GRAZING, Branch, CycleBranch, Point
from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.longrun import attractors, search_box
from refugia.dynamics.longrun.level_set import landmarks
from refugia.model import Model
from refugia.model.system import Array
from refugia.progress import Advance

LOCATED = 1e-8  # share of a step
OFF_BRANCH = 0.01  # in the face's units: the first step along a doubled cycle's direction
AROUND_CORNER = 3e-3  # the step over a corner of the family, which a grazing can make
MOST_CORNERS = 8
MOST_SAMPLES = 600
STILL = 1e-9  # of its scale: a forced cycle of less extent is an equilibrium
SHRUNK = 3e-3  # and any other has reached its equilibrium
SAME_GRAZING = 1e-4  # in its units, between the values that shooting and collocation give
HELD = 1e-5  # in its units: the parameter's change while the period grows, at a homoclinic orbit
AT_REST = "it shrinks to an equilibrium"


@dataclass(frozen=True, eq=False)
class _Shot:
    sample: Sample
    orbit: Orbit
    multipliers: Multipliers


@dataclass
class _Family:
    face: Returns
    shots: list[_Shot]
    ends: list[str] = field(default_factory=list)


class ShotFamilies(Families):
    """`smooth` are the families that lie within one piece, which collocation has followed."""

    def __init__(
        self,
        model: Model,
        bare: Family,
        known: list[Point],
        smooth: list[CycleBranch],
        period: sp.Expr | None,
        advance: Advance,
    ) -> None:
        super().__init__(bare, known, advance)
        self.model, self._period = model, period
        bare.scale = np.abs(search_box(self._at(bare.samples(3)[1]))).max(axis=1) / 2
        self._families: list[_Family] = []
        self._paths = [
            (self._path(c.values, c.periods, zip(c.low, c.high, strict=True)), c.high.any(axis=0))
            for c in smooth
        ]
        for family in smooth:
            for end in (i for i in (0, -1) if family.ends[i] == curves.MEETS_BORDER):
                self._beyond(family.states[end], family.periods[end], family.values[end])
        for values in self._rounds():
            for value in values:
                self._search(value)
                advance(2)
        for found in self._families:
            self.doubts += self._check(found)

    def _at(self, value: float) -> Model:
        return self.model.unlimited().with_params({self.family.parameter: value})

    def _search(self, value: float) -> None:
        model = self._at(value)
        if self._period is not None:  # where weak forcing leaves them, unstable ones included
            for x in (each.state for each in landmarks(model) if not each.dimension):
                self._from_state(np.nan_to_num(x), 0.0, value, certain=False)
        for found in attractors(model, starts=simulated.STARTS, patience=simulated.PATIENCE):
            if found.kind == "cycle" or (found.kind, self._period is None) == (
                "equilibrium",
                False,
            ):
                absent = ~found.orbit.states.any(axis=0)
                self._from_state(found.state, found.period or 0.0, value, absent, found.turns or 1)

    def _beyond(self, x: Array, period: float, value: float) -> None:
        """Go on from the cycle at which a family within one piece touches a border."""
        face = Returns(self.family, self.model, None, x, x == 0, 1)
        point = face.at(x, period, value)
        along, units = np.eye(len(point))[-1], face.units(point)
        if not self._add(Point(GRAZING, value, x, period)):
            return  # reached from the other side
        if first := face.correct(point, along, units):
            self._both_ways(face, first)
        else:
            self._lost(value)

    def _from_state(
        self,
        x: Array,
        period: float,
        value: float,
        absent: Mask | None = None,
        turns: int = 1,
        *,
        certain: bool = True,
    ) -> None:
        if absent is None:
            face = Returns(self.family, self.model, self._period, x, np.zeros(len(x), bool), turns)
            face.logged = False
            absent = ~face.orbit(face.at(x, period, value)).states.any(axis=0)
        face = Returns(self.family, self.model, self._period, x, absent, turns)
        point = face.at(x, period, value)
        if certain and self._is_known(face.orbit(point)):
            return
        along = np.eye(len(point))[-1]
        for share in (0.0,) if face.forced else (0.0, 0.3, 0.6):  # it may start on a border
            guess = face.shifted(point, share) if share else point
            if first := face.correct(guess, along, face.units(guess)):
                orbit = face.orbit(first.point)
                sound = np.isfinite(orbit.extent).all() and not self._has_left(face, orbit)
                return self._both_ways(face, first) if sound and not self._is_known(orbit) else None
        if certain:
            self._lost(value)

    def _both_ways(self, face: Returns, first: Sample) -> None:
        shot = self._shot(face, first)
        if not self._has_room(self._families):
            return
        forward, end = self._follow(face, shot)
        back, start = [shot], end
        if end != curves.LOOP:
            back, start = self._follow(face, replace(shot, sample=first.reversed()))
        back = [replace(each, sample=each.sample.reversed()) for each in back[:0:-1]]
        self._keep(_Family(face, back + forward, [start, end]))

    def _shot(self, face: Returns, sample: Sample) -> _Shot:
        return _Shot(sample, face.orbit(sample.point), face.multipliers(sample.point))

    def _path(self, values: Array, periods: Array, extents: Iterator) -> Array:
        rows = zip(values, periods, extents, strict=True)
        return np.array([tracer.signature(self.family, v, p, np.array(e)) for v, p, e in rows])

    def _mark(self, orbit: Orbit) -> Array:
        return tracer.signature(self.family, orbit.value, orbit.period, orbit.extent)

    def _is_known(self, orbit: Orbit, slack: float = SAME_CYCLE) -> bool:
        present, mark = orbit.states.any(axis=0), self._mark(orbit)
        alike = (path for path, its in self._paths if (its == present).all() and len(path) > 1)
        return any(tracer.passes(self.family, path, mark, slack) for path in alike)

    def _follow(self, face: Returns, first: _Shot) -> tuple[list[_Shot], str]:
        shots = [first]

        def look(sample: Sample) -> str:
            self._advance(0)
            shots.append(self._shot(face, sample))
            return self._ending(face, shots)

        for _ in range(MOST_CORNERS):
            samples, end = curves.follow(face, shots[-1].sample, look)
            if end in (curves.RANGE, curves.EDGE) and samples[-1] is not shots[-1].sample:
                shots.append(self._shot(face, samples[-1]))
            if end not in (curves.STALLED, curves.SINGULAR):
                return shots, end
            if not (beyond := self._around_corner(face, shots[-1].sample)):
                break
            if end := look(beyond):
                return shots, end
        return shots, curves.STALLED

    def _around_corner(self, face: Returns, last: Sample) -> Sample | None:
        """A family has a corner where it grazes a step, or where its starting point meets one."""
        units = face.units(last.point)
        guess = last.point + AROUND_CORNER * last.tangent / np.linalg.norm(last.tangent / units)
        if not self.family.low < guess[-1] < self.family.high:
            return None
        along = np.eye(len(guess))[-1] * np.sign(last.tangent[-1])
        if not face.forced and (found := face.correct(face.shifted(guess, 0.3), along, units)):
            return found
        return face.correct(guess, last.tangent, units) or face.correct(guess, along, units)

    def _has_left(self, face: Returns, orbit: Orbit) -> str:
        family, (low, high) = self.family, orbit.extent / self.family.scale
        if (family.margins(orbit.states, orbit.value) < -tracer.OUTSIDE).any():
            return curves.EDGE
        if face.logged and (high[face.free] < tracer.EXTINCT).any():
            return curves.BOUNDARY
        return AT_REST if not face.forced and (high - low).max() < SHRUNK else ""

    def _ending(self, face: Returns, shots: list[_Shot]) -> str:
        before, last = shots[-2:]
        if end := self._has_left(face, last.orbit):
            return end
        if len(shots) > MOST_SAMPLES:
            return curves.TOO_LONG
        if face.turns % 2 == 0:  # through a doubling, the family would run back along itself
            points = np.array([before.sample.point, last.sample.point])
            a, b = (face.later(points, 0.5).x - face.state(points)) / self.family.scale
            if a @ b <= 0:
                shots.pop()
                return tracer.HALVED
        if not face.forced and len(last.orbit.pieces) == 1 and self._is_known(last.orbit):
            self._add_grazing(face, before, shots.pop(), shots)
            return curves.MEETS_BORDER
        if not face.forced and (point := self._homoclinic(shots)):
            self._add(point)
            return "a homoclinic orbit"
        if len(shots) > tracer.RECENT:
            first, second, *latest = (self._mark(s.orbit) for s in (*shots[:2], before, last))
            alike = (second - first) @ (latest[1] - latest[0]) > 0
            if alike and tracer.passes(self.family, np.array(latest), first, tracer.LOOP_GAP):
                return curves.LOOP
        return ""

    def _add_grazing(self, face: Returns, before: _Shot, last: _Shot, shots: list[_Shot]) -> None:
        """End a family where it has shrunk into one piece, and so into a family that is known."""
        if len(shots) > 1 and before.orbit.pieces != last.orbit.pieces:
            _, shot, point = next(self._events(face, before, last))
            shots.append(shot)
            self._add(point)

    def _same(self, a: Point, b: Point) -> bool:
        if a.kind == b.kind == GRAZING and a.period and b.period:
            near = abs(a.value - b.value) < SAME_GRAZING * self.family.unit(a.value)
            return near and abs(a.period / b.period - 1) < SAME_CYCLE
        return super()._same(a, b)

    def _homoclinic(self, shots: list[_Shot]) -> Point | None:
        last = shots[-1].orbit
        shorter = [
            i for i, s in enumerate(shots) if s.orbit.period * homoclinic.GROWTH < last.period
        ]
        values = [s.orbit.value for s in shots[shorter[-1] :]] if shorter else [0, np.inf]
        if np.ptp(values) < HELD * self.family.unit(last.value):
            size = np.maximum(last.extent[1] - last.extent[0], STILL * self.family.scale)
            for each in equilibria_if_any(self._at(last.value)):
                gap = (np.abs(last.states - each.state) / size).max(axis=1).min()
                if each.kind.startswith("saddle") and gap < homoclinic.NEAR_SADDLE:
                    evidence = {"last period": last.period}
                    return Point("homoclinic", last.value, each.state, np.inf, evidence)
        return None

    def _keep(self, found: _Family) -> None:
        face, shots, doublings = found.face, found.shots[:1], []
        for a, b in pairwise(found.shots):
            for _, shot, point in sorted(self._events(face, a, b), key=lambda event: event[0]):
                shots.append(shot)
                if self._add(point) and point.kind == "period-doubling":
                    doublings.append(shot)
            shots.append(b)
        found.shots = shots
        self._families.append(found)
        path = np.array([self._mark(shot.orbit) for shot in shots])
        self._paths.append((path, ~face.absent))
        for shot, end in zip((shots[0], shots[-1]), found.ends, strict=True):
            if end == curves.BOUNDARY:  # the family without that population has the branch point
                orbit = shot.orbit
                x = np.where(
                    orbit.extent[1] < tracer.EXTINCT * self.family.scale, 0, orbit.states[0]
                )
                self._from_state(x, orbit.period, orbit.value, None, face.turns, certain=False)
        for shot in doublings:
            self._double(face, shot.sample.point)

    def _double(self, face: Returns, point: Array) -> None:
        if face.turns >= 2**MAX_DOUBLINGS:
            self.notes.append(CASCADE)
            return
        m, x = len(face.free), face.state(point)
        rates, modes = np.linalg.eig(face.linearised(point)[1][:m, :m])
        if np.abs(rates + 2).min() > events.ON_CIRCLE:
            return  # the multiplier belongs to a population that is absent
        twice = Returns(self.family, self.model, self._period, x, face.absent, 2 * face.turns)
        point = twice.at(x, 2 * float(face.period(point)), point[-1])
        way, units = np.zeros_like(point), twice.units(point)
        way[:m] = modes[:, np.abs(rates + 2).argmin()].real
        first = twice.correct(point + OFF_BRANCH * way / np.linalg.norm(way / units), way, units)
        if first is None or not self._has_room(self._families):
            return
        shots, end = self._follow(twice, self._shot(twice, first))
        if not self._is_known(shots[len(shots) // 2].orbit):
            self._keep(_Family(twice, shots, [tracer.HALVED, end]))

    def _events(self, face: Returns, a: _Shot, b: _Shot) -> Iterator[tuple[float, _Shot, Point]]:
        def at(share: float) -> Sample:
            return face.between(a.sample, b.sample, share)

        def event(
            kind: str, share: float, evidence: dict[str, float]
        ) -> tuple[float, _Shot, Point]:
            shot = self._shot(face, at(share))
            orbit = shot.orbit
            return share, shot, Point(kind, orbit.value, orbit.states[0], orbit.period, evidence)

        def root(function: Callable[[float], float]) -> float:
            return curves.sign_change(function, LOCATED)

        def along(test: Callable[[Multipliers], float], share: float) -> float:
            known = {0: a.multipliers, 1: b.multipliers}.get(share)  # type: ignore[call-overload]
            return test(face.multipliers(at(share).point) if known is None else known)

        if a.orbit.pieces != b.orbit.pieces:
            share = root(lambda s: (face.orbit(at(s).point).pieces == a.orbit.pieces) - 0.5)
            yield event(GRAZING, share, {})
        inner = len(face.free) - (not face.forced)
        turns = a.sample.tangent[-1] * b.sample.tangent[-1] < 0
        for kind, test in events.tests_of(
            inner, len(a.multipliers), bool(self.model.pulses)
        ).items():
            ends = test(a.multipliers), test(b.multipliers)
            flat = kind == "cycle-fold" and min(map(abs, ends)) < events.NOISE and not turns
            if flat or not ends[0] * ends[1] < 0:
                continue
            share = root(partial(along, test))
            evidence = events.evidence(kind, face.multipliers(at(share).point))
            if evidence or (kind == "cycle-fold" and turns):
                name = "cycle-branch" if kind == "cycle-fold" and not turns else kind
                yield event(name, share, evidence)

    def _check(self, found: _Family) -> Iterator[str]:
        growth = np.log([np.abs(s.multipliers).max(initial=1e-300) for s in found.shots])
        unstable = np.where(np.abs(growth) > events.NOISE, growth > 0, np.nan)
        values = np.array([shot.orbit.value for shot in found.shots])
        return checks.unexplained(self.family, "cycles", values, unstable, self.points)

    def results(self, lift: Callable[[Array], Array]) -> tuple[list[Branch], list[CycleBranch]]:
        """A solution that the forcing leaves at rest is an equilibrium."""
        branches, families = [], []
        for found in self._families:
            orbits, ends = [shot.orbit for shot in found.shots], (found.ends[0], found.ends[1])
            values, periods = np.array([(o.value, o.period) for o in orbits]).T
            low, high = np.array([bounds(lift(o.states)) for o in orbits]).swapaxes(0, 1)
            mu = np.array([s.multipliers[np.argsort(-np.abs(s.multipliers))] for s in found.shots])
            stable = np.abs(mu).max(axis=1, initial=0) < 1 - events.NOISE / 10
            states = np.array([o.states[0] for o in orbits])
            finished = not {curves.STALLED, curves.TOO_LONG} & set(ends)
            if all((np.ptp(o.states, axis=0) < STILL * self.family.scale).all() for o in orbits):
                exponents = np.log(mu) / periods[:, None]
                branches.append(Branch(values, states, exponents, stable, finished, ends))
            else:
                mu = np.column_stack([np.ones(len(mu)), mu])
                families.append(
                    CycleBranch(
                        values, periods, low, high, lift(states), mu, stable, finished, ends
                    )
                )
        return branches, families


def bare_family(model: Model, parameter: str, low: float, high: float) -> Family:
    """With the model's range and domain, and no equations: those are the integrator's."""
    system = replace(model.system, field=(sp.S.Zero,) * len(model.variables), pulses=())
    return Family(model.with_system(system), parameter, low, high)
