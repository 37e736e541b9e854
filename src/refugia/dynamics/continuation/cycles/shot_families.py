"""The families of cycles of a forced model, and those that cross the borders between pieces."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import sympy as sp

from refugia.dynamics.continuation.cycles import events, following, simulated
from refugia.dynamics.continuation.cycles.families import (
    SAME_CYCLE,
    Families,
    cycle_branch,
)
from refugia.dynamics.continuation.cycles.shooting import PeriodicOrbit, ReturnMap
from refugia.dynamics.continuation.cycles.shots import (
    CONTROL,
    SHRUNK_AT_STALL,
    STILL,
    Shot,
    ShotFamily,
    ShotFamilyProblem,
    has_left,
)
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import Sample
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.results import CASCADE, Branch, CycleBranch, Point
from refugia.dynamics.continuation.tracer import trace
from refugia.dynamics.longrun import search_box
from refugia.dynamics.longrun.basin_fractions import as_written
from refugia.dynamics.longrun.level_set import landmarks
from refugia.dynamics.points import PointKind
from refugia.eigen import eig
from refugia.model import Model
from refugia.model.system import Array
from refugia.progress import Advance

OFF_BRANCH = 0.01 / 4.0 ** np.arange(6)  # in the face's units: first steps from a period doubling
SAME_GRAZING = 1e-4  # in its units, between the values that shooting and collocation give


def reach(model: Model) -> Array:
    """The usual size of each state, for a kind of equation that may have no steady one."""
    return np.abs(search_box(model)).max(axis=1) / 2


class ShotFamilies(Families):
    """At first those that the `known` points lead to, and the `smooth` families, which collocation
    has followed within one piece."""

    control = CONTROL
    longest = np.inf  # cycles of more turns are left out

    def __init__(
        self,
        family: Family,
        known: list[Point],
        smooth: list[CycleBranch],
        period: sp.Expr | None,
        advance: Advance,
    ) -> None:
        super().__init__(family, known, advance)
        self._period, self._kind = period, family.kind
        self._families: list[ShotFamily] = []
        self._paths: list[tuple[Array, Mask]] = []  # each family's signatures, and who is present
        for cycles in smooth:
            extents = np.stack([cycles.low, cycles.high], axis=1)
            rows = zip(cycles.values, cycles.periods, extents, strict=True)
            path = np.array([following.signature(family, *row) for row in rows])
            self._paths.append((path, np.asarray(cycles.high.any(axis=0))))
        for cycles in smooth:
            for end in (i for i in (0, -1) if cycles.ends[i] == End.BORDER):
                self._beyond(cycles.states[end], cycles.periods[end], cycles.values[end])
        for point in known if self._kind.jumps else ():  # these lie on equilibria
            if point.kind == PointKind.HOPF:
                self._from_hopf(point)
            elif point.kind == PointKind.PERIOD_DOUBLING:
                face = self._map(point.state, point.state == 0)
                self._double(face, face.at(point.state, 1.0, point.value))

    def search(self, values: Iterable[float] | None = None) -> None:
        """Add the families that simulation finds: at these values, or all along the range."""
        for value in chain.from_iterable(self._rounds()) if values is None else values:
            self._simulate(value)
            self._advance(2)
        for found in self._families:
            along = np.array([shot.orbit.value for shot in found.shots])
            self.doubts += self._unexplained(along, [shot.multipliers for shot in found.shots])

    @property
    def events(self) -> list[tuple[ReturnMap, Point]]:
        """Each bifurcation, with the map that its cycle is a fixed point of."""
        return [(found.face, point) for found in self._families for _, point in found.events]

    def _map(self, x: Array, absent: Mask, turns: int = 1) -> ReturnMap:
        return ReturnMap(self.family, self._period, x, absent, turns)

    def _simulate(self, value: float) -> None:
        model = self.family.at(value)
        if not self._kind.rests:  # weak forcing leaves a cycle near each equilibrium, stable or not
            for x in (each.state for each in landmarks(model) if not each.dimension):
                self._from_state(np.nan_to_num(x), 0.0, value, certain=False)
        # A long cycle may follow a chaotic transient. Wait for one only at the model's own value.
        own = value == self.family.model.params[self.family.parameter]
        patience = None if own else simulated.PATIENCE
        for found in as_written(model, starts=simulated.STARTS, patience=patience):
            if found.kind == "cycle" or (found.kind == "equilibrium" and not self._kind.rests):
                absent = np.asarray(~found.orbit.states.any(axis=0))
                self._from_state(found.state, found.period or 0.0, value, absent, found.turns or 1)

    def _beyond(self, x: Array, period: float, value: float) -> None:
        """Go on from the cycle at which a family within one piece touches a border."""
        face = self._map(x, x == 0)
        point = face.at(x, period, value)
        if not self._add(Point(PointKind.GRAZING, value, x, period)):
            return  # reached from the other side
        if first := face.at_value(point):
            self._both_ways(face, Shot.of(face, first))
        else:
            self._lost(value)

    def _from_hopf(self, point: Point) -> None:
        rates, modes = eig(self.family.at(point.value).jacobian(point.state))
        mode = modes[:, np.abs(rates - 2j * np.pi / (point.period or np.inf)).argmin()]
        face = self._map(point.state, point.state == 0)
        way = (mode / mode[np.abs(mode / self.family.scale).argmax()]).real
        way *= SHRUNK_AT_STALL / np.abs(way / self.family.scale).max()
        rest, guess = (
            face.at(x, point.period or 0.0, point.value) for x in (point.state, point.state + way)
        )
        self._start(face, face.correct(guess, guess - rest, face.units(guess)))

    def _invade(self, face: ReturnMap, orbit: PeriodicOrbit) -> None:
        """The family that branches off with one more population, if that can just invade."""
        for invader in np.eye(self.family.n, dtype=bool)[face.absent]:
            x = np.where(invader, 10 * following.EXTINCT * self.family.scale, orbit.states[0])
            absent = face.absent & ~invader
            wider = self._map(x, absent, face.turns)
            guess = wider.at(x, orbit.period, orbit.value)
            way = wider.at(np.where(invader, 2 * x, x), orbit.period, orbit.value) - guess
            self._start(wider, wider.correct(guess, way, wider.units(guess)))

    def _start(self, face: ReturnMap, first: Sample | None) -> None:
        if first and self.family.low <= first.point[-1] <= self.family.high:
            orbit = face.orbit(first.point)
            sound = np.isfinite(orbit.extent).all() and not has_left(face, orbit)
            if sound and not self.is_known(orbit):
                self._both_ways(face, Shot(first, orbit, face.multipliers(first.point)))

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
        """The family through a state. If it is `certain` to be on a cycle, a failure is noted."""
        if turns > self.longest:
            return
        if absent is None:
            face = self._map(x, np.zeros(len(x), bool), turns)
            face.logged = False
            states = face.orbit(face.at(x, period, value)).states
            absent = np.asarray(~states.any(axis=0))
            if self.family.model.nonnegative and not x[~absent].all():
                x = np.nan_to_num(states[-1])  # releases and immigrants have arrived by then
        face = self._map(x, absent, turns)
        point = face.at(x, period, value)
        if self.is_known(orbit := face.orbit(point)):
            return
        self._start(face, first := face.at_value(face.shifted(point, orbit.better_start)))
        if certain and not first:
            self._lost(value)

    def _both_ways(self, face: ReturnMap, shot: Shot) -> None:
        if not self._has_room(self._families):
            return
        forward = self._follow(face, shot, following.SIMULATED_STEP)
        back = ShotFamily(face, [shot], forward.ends)
        if forward.ends != [End.LOOP]:
            back = self._follow(face, shot.reversed(), following.SIMULATED_STEP)
        if back.ends == [End.LOOP] != forward.ends:  # the way back has covered all of it
            forward = ShotFamily(face, [shot], back.ends)
        shots, ends = back.shots[:0:-1] + forward.shots, back.ends + forward.ends
        self._keep(ShotFamily(face, shots, ends, back.events + forward.events))

    def is_known(self, orbit: PeriodicOrbit) -> bool:
        present, place = orbit.states.any(axis=0), orbit.signature
        alike = (path for path, its in self._paths if (its == present).all() and len(path) > 1)
        return any(following.passes(self.family, path, place, SAME_CYCLE) for path in alike)

    def _follow(self, face: ReturnMap, first: Shot, step: float) -> ShotFamily:
        problem = ShotFamilyProblem(face, first, self, self._advance)
        problem.found.ends.append(trace(problem, step))
        return problem.found

    def has_point(self, point: Point) -> bool:
        return any(self._same(point, old) for old in self.points)

    def _same(self, a: Point, b: Point) -> bool:
        if a.kind == b.kind == PointKind.GRAZING and a.period and b.period:
            near = abs(a.value - b.value) < SAME_GRAZING * self.family.unit(a.value)
            return near and abs(a.period / b.period - 1) < SAME_CYCLE
        return super()._same(a, b)

    def _keep(self, found: ShotFamily) -> None:
        face, shots = found.face, found.shots
        new = [(shot, point) for shot, point in found.events if self._add(point)]
        self._families.append(found)
        path = np.array([shot.orbit.signature for shot in shots])
        self._paths.append((path, ~face.absent))
        for shot, end in zip((shots[0], shots[-1]), found.ends, strict=True):
            if end == End.BOUNDARY:  # the family without that population has the branch point
                orbit = shot.orbit
                x = orbit.states[0] * (orbit.extent[1] >= following.EXTINCT * self.family.scale)
                self._from_state(x, orbit.period, orbit.value, None, face.turns, certain=False)
        for shot, point in new:
            if point.kind == PointKind.PERIOD_DOUBLING:
                self._double(face, shot.sample.point)
            elif point.kind == PointKind.CYCLE_BRANCH:
                self._invade(face, shot.orbit)

    def _double(self, face: ReturnMap, point: Array) -> None:
        """Follow the family of twice the period, from a period doubling."""
        if face.turns >= 2**self._kind.doublings or 2 * face.turns > self.longest:
            self.notes.append(CASCADE)
            return
        x, period, value = face.state(point), float(face.period(point)), float(point[-1])
        if not self.family.model.nonnegative:  # a variable at zero may begin to alternate
            face = self._map(x, np.zeros(len(x), bool), face.turns)
        m = len(face.free)
        shifts, modes = eig(face.linearised(face.at(x, period, value))[1][:m, :m])
        if np.abs(shifts + 2).min(initial=np.inf) > events.ON_CIRCLE:
            if not face.absent.any():  # or else an absent population would turn negative
                self._lost(value)
            return
        twice = self._map(x, face.absent, 2 * face.turns)
        point = twice.at(x, 2 * period, value)
        way, units = np.zeros_like(point), twice.units(point)
        way[:m] = modes[:, np.abs(shifts + 2).argmin()].real
        way /= np.linalg.norm(way / units)
        for step in OFF_BRANCH:
            first = twice.correct(point + step * way, way, units)
            # Its multiplier is 1 at the doubling. Once far from that, it may have doubled again.
            if first and np.abs(twice.multipliers(first.point) - 1).min() < 10 * events.ON_CIRCLE:
                break
        else:
            self._lost(value)
            return
        if self._has_room(self._families):
            found = self._follow(twice, Shot.of(twice, first), 2 * step)
            if not self.is_known(found.shots[len(found.shots) // 2].orbit):
                self._keep(replace(found, ends=[End.HALVED, *found.ends]))

    def results(self, lift: Callable[[Array], Array]) -> tuple[list[Branch], list[CycleBranch]]:
        """A solution that the forcing leaves at rest is an equilibrium."""
        branches, families = [], []
        for found in self._families:
            face, shots, ends = found.face, found.shots, (found.ends[0], found.ends[1])
            rows = [(s.orbit.value, s.orbit.period, s.orbit.states, s.multipliers) for s in shots]
            cycles = cycle_branch(rows, ends, lift, events.NOISE / 10)
            if all(
                (np.ptp(s.orbit.extent, axis=0) < STILL * self.family.scale).all() for s in shots
            ):
                logs = np.array([face.log_multipliers(s.sample.point, ~face.absent) for s in shots])
                exponents = np.sort_complex(logs)[:, ::-1] / cycles.periods[:, None]
                states = np.array([s.orbit.states[0] for s in shots])
                branches.append(
                    Branch(cycles.values, states, exponents, cycles.stable, cycles.finished, ends)
                )
            else:
                families.append(
                    replace(cycles, times=[s.orbit.times for s in shots if face.forced])
                )
        return branches, families
