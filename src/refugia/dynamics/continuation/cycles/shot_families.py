"""The families of cycles of a forced model, and those that cross the borders between pieces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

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
from refugia.dynamics.longrun import search_box
from refugia.dynamics.longrun.basin_fractions import as_written
from refugia.dynamics.longrun.level_set import landmarks
from refugia.eigen import eig
from refugia.model import Model
from refugia.model.system import Array
from refugia.progress import Advance

LOCATED = 1e-6  # share of a step
OFF_BRANCH = 0.01  # in the face's units: the first step along a doubled cycle's direction
AT_CORNER, MIN_STEP = 3e-3, 1e-4  # a step this short may turn by any angle; and the shortest
LOST = 5  # a correction so many times the step has found another family
MOST_SAMPLES = 300
STILL = 1e-9  # of its scale: a forced cycle of less extent is an equilibrium
SHRUNK = 3e-3  # and any other has reached its equilibrium
SHRUNK_AT_STALL = OFF_HOPF = 3 * SHRUNK  # the least that can always be followed
SAME_GRAZING = 1e-4  # in its units, between the values that shooting and collocation give
# In its units: the parameter's change while the period grows, towards a homoclinic orbit; and the
HELD, HELD_AT_STALL = 1e-5, 1e-3  # change accepted of a family that can be followed no further.
GROWTH = 1.1  # of the period; shooting cannot come as near to a saddle as collocation does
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
    events: list[tuple[_Shot, Point]] = field(default_factory=list)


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
        for point in known if model.pulses else ():
            if point.kind == "hopf":
                self._from_hopf(point)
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
        # Subharmonics amid chaos show late, and are waited for at the value in use.
        own = value == self.model.params[self.family.parameter]
        patience = None if own else simulated.PATIENCE
        for found in as_written(model, starts=simulated.STARTS, patience=patience):
            if found.kind == "cycle" or (found.kind == "equilibrium" and self._period is not None):
                absent = np.asarray(~found.orbit.states.any(axis=0))
                self._from_state(found.state, found.period or 0.0, value, absent, found.turns or 1)

    def _beyond(self, x: Array, period: float, value: float) -> None:
        """Go on from the cycle at which a family within one piece touches a border."""
        face = Returns(self.family, self.model, None, x, x == 0, 1)
        point = face.at(x, period, value)
        if not self._add(Point(GRAZING, value, x, period)):
            return  # reached from the other side
        if first := face.at_value(point):
            self._both_ways(face, self._shot(face, first))
        else:
            self._lost(value)

    def _from_hopf(self, point: Point) -> None:
        rates, modes = eig(self._at(point.value).jacobian(point.state))
        mode = modes[:, np.abs(rates - 2j * np.pi / (point.period or np.inf)).argmin()]
        face = Returns(self.family, self.model, None, point.state, point.state == 0, 1)
        way = (mode / mode[np.abs(mode / self.family.scale).argmax()]).real
        way *= OFF_HOPF / np.abs(way / self.family.scale).max()
        rest, guess = (
            face.at(x, point.period or 0.0, point.value) for x in (point.state, point.state + way)
        )
        self._start(face, face.correct(guess, guess - rest, face.units(guess)))

    def _invade(self, face: Returns, orbit: Orbit) -> None:
        """The family that branches off with one more population, if that can just invade."""
        for invader in np.eye(self.family.n, dtype=bool)[face.absent]:
            x = np.where(invader, 10 * tracer.EXTINCT * self.family.scale, orbit.states[0])
            absent = face.absent & ~invader
            wider = Returns(self.family, self.model, self._period, x, absent, face.turns)
            guess = wider.at(x, orbit.period, orbit.value)
            way = wider.at(np.where(invader, 2 * x, x), orbit.period, orbit.value) - guess
            self._start(wider, wider.correct(guess, way, wider.units(guess)))

    def _start(self, face: Returns, first: Sample | None) -> None:
        if first and self.family.low <= first.point[-1] <= self.family.high:
            orbit = face.orbit(first.point)
            sound = np.isfinite(orbit.extent).all() and not self._has_left(face, orbit)
            if sound and not self._is_known(orbit):
                self._both_ways(face, _Shot(first, orbit, face.multipliers(first.point)))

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
            states = face.orbit(face.at(x, period, value)).states
            absent = np.asarray(~states.any(axis=0))
            if self.model.nonnegative and not x[~absent].all():
                x = np.nan_to_num(states[-1])  # by when what is released or immigrates is there
        face = Returns(self.family, self.model, self._period, x, absent, turns)
        point = face.at(x, period, value)
        if self._is_known(orbit := face.orbit(point)):
            return
        self._start(face, first := face.at_value(face.shifted(point, orbit.better_start)))
        if certain and not first:
            self._lost(value)

    def _both_ways(self, face: Returns, shot: _Shot) -> None:
        if not self._has_room(self._families):
            return
        forward = self._follow(face, shot)
        back = _Family(face, [shot], forward.ends)
        if forward.ends != [curves.LOOP]:
            back = self._follow(face, replace(shot, sample=shot.sample.reversed()))
        shots, ends = back.shots[:0:-1] + forward.shots, back.ends + forward.ends
        self._keep(_Family(face, shots, ends, back.events + forward.events))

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

    def _follow(self, face: Returns, first: _Shot) -> _Family:
        """In one direction, with the points on the way. The step is steered as a collocated one."""
        found, base, step = _Family(face, [first]), first, tracer.SIMULATED_STEP
        while len(found.shots) < MOST_SAMPLES and step > MIN_STEP:
            self._advance(0)
            face.suit(base.multipliers)
            if base.orbit.better_start:
                base = self._restarted(face, base)
            tangent = base.sample.tangent / face.units(base.sample.point)
            rate = abs(tangent[-1]) / np.linalg.norm(tangent) + 1e-300
            step = min(step, tracer.MAX_STEP / 2, tracer.MAX_PARAMETER_STEP / rate)
            sample, error = face.step(base.sample, step)
            # A family has a corner where it grazes a step, and no shorter step rounds that.
            if sample is None or error > (tracer.MAX_ERROR if step > AT_CORNER else LOST):
                step /= 2.5
                continue
            if np.isnan((new := self._shot(face, sample)).multipliers[: face.inner]).any():
                break
            if self._runs_back(face, base, new):
                if step < AT_CORNER:
                    return replace(found, ends=[AT_REST if face.turns % 2 else tracer.HALVED])
                step /= 2.5
                continue
            for _, shot, point in sorted(self._events(face, base, new), key=lambda event: event[0]):
                found.shots.append(shot)
                found.events.append((shot, point))
            if not face.forced and len(new.orbit.pieces) == 1 and self._is_known(new.orbit):
                return replace(found, ends=[curves.MEETS_BORDER])  # collocation has the rest
            found.shots.append(base := new)
            if end := self._ending(found, HELD):
                return replace(found, ends=[end])
            step *= float(np.clip(tracer.AIMED_ERROR / (error + 1e-300), 0.6, 2))
        gave_up = curves.STALLED if len(found.shots) < MOST_SAMPLES else curves.TOO_LONG
        ending = self._ending(found, HELD_AT_STALL) or self._corner(found) or gave_up
        return replace(found, ends=[ending])

    def _corner(self, found: _Family) -> str:
        """Why a family can go no further, if that is a border."""
        last, orbit = found.shots[-1], found.shots[-1].orbit
        point = Point(GRAZING, orbit.value, orbit.states[0], orbit.period)
        if any(self._same(point, old) for old in self.points):
            return curves.MEETS_BORDER
        if np.isfinite(orbit.extent).all() and found.face.grazes_a_trigger(last.sample.point):
            found.events.append((last, point))
            return curves.MEETS_BORDER
        size = np.abs(point.state) + self.family.scale
        small = np.ptp(orbit.extent, axis=0) < SHRUNK_AT_STALL * size
        return AT_REST if small.all() and not found.face.forced else ""

    def _restarted(self, face: Returns, shot: _Shot) -> _Shot:
        point = face.shifted(shot.sample.point, shot.orbit.better_start)
        onward = np.append(np.zeros(len(face.free)), shot.sample.tangent[-2:])
        sample = face.correct(point, onward, face.units(point)) or shot.sample
        return replace(shot, sample=sample, orbit=replace(shot.orbit, better_start=0.0))

    def _runs_back(self, face: Returns, before: _Shot, after: _Shot) -> bool:
        """Through a doubling or a Hopf point, a family would go back along itself."""
        if face.turns % 2 and (face.forced or before.orbit.eventful or after.orbit.eventful):
            return False
        points = np.array([before.sample.point, after.sample.point])
        a, b = (face.later(points, 0.5) - face.state(points)) / self.family.scale
        return bool(a @ b <= 0)

    def _has_left(self, face: Returns, orbit: Orbit) -> str:
        family, (low, high) = self.family, orbit.extent / self.family.scale
        negative = self.model.nonnegative and (low < -tracer.OUTSIDE).any()
        if negative or (family.margins(orbit.states, orbit.value) < -tracer.OUTSIDE).any():
            return curves.EDGE
        if face.logged and (high[face.free] < tracer.EXTINCT).any():
            return curves.BOUNDARY
        return AT_REST if not face.forced and (high - low).max() < SHRUNK else ""

    def _ending(self, found: _Family, held: float) -> str:
        orbits = [shot.orbit for shot in found.shots]
        if len(orbits) > 1 and orbits[-1].value in (self.family.low, self.family.high):
            return curves.RANGE
        if end := self._has_left(found.face, orbits[-1]) or self._endless(found, orbits, held):
            return end
        if len(orbits) > tracer.RECENT:
            first, second, *latest = map(self._mark, (*orbits[:2], *orbits[-2:]))
            alike = (second - first) @ (latest[1] - latest[0]) > 0
            if alike and tracer.passes(self.family, np.array(latest), first, tracer.LOOP_GAP):
                return curves.LOOP
        return ""

    def _same(self, a: Point, b: Point) -> bool:
        if a.kind == b.kind == GRAZING and a.period and b.period:
            near = abs(a.value - b.value) < SAME_GRAZING * self.family.unit(a.value)
            return near and abs(a.period / b.period - 1) < SAME_CYCLE
        return super()._same(a, b)

    def _endless(self, found: _Family, orbits: list[Orbit], held: float) -> str:
        """Whether the period grows at a fixed parameter, as the cycle closes in on a rest."""
        last = orbits[-1]
        shorter = [i for i, orbit in enumerate(orbits) if orbit.period * GROWTH < last.period]
        values = [orbit.value for orbit in orbits[shorter[-1] :]] if shorter else [0, np.inf]
        if found.face.forced or np.ptp(values) > held * self.family.unit(last.value):
            return ""
        size = np.maximum(last.extent[1] - last.extent[0], STILL * self.family.scale)
        if (np.abs(last.extent - orbits[shorter[-1]].extent) > homoclinic.SETTLED * size).any():
            return ""  # a canard, which grows at a fixed parameter too
        near = [
            each
            for each in equilibria_if_any(self._at(last.value))
            if (np.abs(last.states - each.state) / size).max(axis=1).min() < homoclinic.NEAR_SADDLE
        ]
        if not near or self.model.pulses:
            return tracer.ENDLESS if near or held == HELD else ""
        kind = (
            "homoclinic"
            if len(near) == 1 and near[0].state[found.face.free].all()
            else "heteroclinic"
        )
        point = Point(kind, last.value, near[0].state, np.inf, {"last period": last.period})
        found.events.append((found.shots[-1], point))
        return f"a {kind} orbit"

    def _keep(self, found: _Family) -> None:
        face, shots = found.face, found.shots
        new = [(shot, point) for shot, point in found.events if self._add(point)]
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
        for shot, point in new:
            if point.kind == "period-doubling":
                self._double(face, shot.sample.point)
            elif point.kind == "cycle-branch":
                self._invade(face, shot.orbit)

    def _double(self, face: Returns, point: Array) -> None:
        if face.turns >= 2**MAX_DOUBLINGS:
            self.notes.append(CASCADE)
            return
        m, x = len(face.free), face.state(point)
        rates, modes = eig(face.linearised(point)[1][:m, :m])
        if np.abs(rates + 2).min() > events.ON_CIRCLE:
            return  # the multiplier belongs to a population that is absent
        twice = Returns(self.family, self.model, self._period, x, face.absent, 2 * face.turns)
        point = twice.at(x, 2 * float(face.period(point)), point[-1])
        way, units = np.zeros_like(point), twice.units(point)
        way[:m] = modes[:, np.abs(rates + 2).argmin()].real
        first = twice.correct(point + OFF_BRANCH * way / np.linalg.norm(way / units), way, units)
        if first is None or not self._has_room(self._families):
            return
        found = self._follow(twice, self._shot(twice, first))
        if not self._is_known(found.shots[len(found.shots) // 2].orbit):
            self._keep(replace(found, ends=[tracer.HALVED, *found.ends]))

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
        turns = a.sample.tangent[-1] * b.sample.tangent[-1] < 0
        for kind, test in events.tests_of(
            face.inner, len(a.multipliers), bool(self.model.pulses)
        ).items():
            ends = test(a.multipliers), test(b.multipliers)
            flat = kind == "cycle-fold" and min(map(abs, ends)) < events.NOISE and not turns
            if flat or not ends[0] * ends[1] < 0:
                continue
            share = root(partial(along, test))
            evidence = events.evidence(kind, face.multipliers(at(share).point))
            name = kind if evidence else None
            if kind == "cycle-fold":
                oriented = partial(face.orientation, a.sample, b.sample)
                name = events.at_one(oriented, share, bool(evidence), a.multipliers, b.multipliers)
            if name:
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
                face, points = found.face, [shot.sample.point for shot in found.shots]
                logs = np.array([face.log_multipliers(point, ~face.absent) for point in points])
                exponents = np.sort_complex(logs)[:, ::-1] / periods[:, None]
                branches.append(Branch(values, states, exponents, stable, finished, ends))
            else:
                mu = np.column_stack([np.ones(len(mu)), mu])
                families.append(
                    CycleBranch(
                        values,
                        periods,
                        low,
                        high,
                        lift(states),
                        mu,
                        stable,
                        finished,
                        ends,
                        orbits=[lift(o.states) for o in orbits],
                        times=[o.times for o in orbits if found.face.forced],
                    )
                )
        return branches, families


def bare_family(model: Model, parameter: str, low: float, high: float) -> Family:
    """With the model's range and domain, and no equations: those are the integrator's."""
    system = replace(model.system, field=(sp.S.Zero,) * len(model.variables), pulses=())
    return Family(model.with_system(system), parameter, low, high)
