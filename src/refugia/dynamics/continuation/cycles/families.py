"""Every family of cycles that a Hopf point, a period doubling or a simulation leads to."""

from collections.abc import Callable, Iterator, Sequence, Sized
from dataclasses import replace
from itertools import pairwise

import numpy as np

from refugia.dynamics.continuation import checks
from refugia.dynamics.continuation.cycles import closure, events, following, simulated, starts
from refugia.dynamics.continuation.cycles.collocation import Cycle
from refugia.dynamics.continuation.cycles.floquet import HUGE, Multipliers
from refugia.dynamics.continuation.cycles.following import CyclePath
from refugia.dynamics.continuation.cycles.mesh import bounds, dense_times
from refugia.dynamics.continuation.ends import UNFINISHED, End
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import CASCADE, Branch, CycleBranch, Point
from refugia.dynamics.continuation.spectrum import roots
from refugia.dynamics.points import PointKind
from refugia.model.system import Array
from refugia.progress import Advance

SIMULATED_VALUES = 7
MAX_SIMULATIONS = 24
FINER = 4  # times as many values are surveyed where simulation has found nothing new
MAX_FAMILIES = 16
TESTED_CYCLES = 5  # of each family, from end to end, whose closure is tested
MAX_DOUBLINGS = 2  # a cascade is followed to four times the first period
# Distances along the parameter's axis are in its units.
GHOST = 0.01  # from a fold of equilibria
NARROWEST_GAP = 1e-3  # between two bifurcations, that earns a simulation of its own
SAME_DOUBLING, DOUBLED_PERIOD = 1e-3, 0.01  # a doubled family stops this short of its origin
SAME_CYCLE = 0.01  # between signatures: the error of a simulated orbit
AT_HOPF = 0.02  # a shrinking family stops this short of its Hopf point
SAME_VALUE, SAME_PERIOD = 1e-7, 1e-4  # one bifurcation of cycles, met twice
SAME_LIMIT, SAME_SADDLE = 1e-5, 1e-2  # the same where the corrector is singular, or extrapolates
SNAKING = (
    "A family of unstable cycles snakes through ever longer periods, and is followed no further."
)
STABILITY_MARGIN = 1e-7  # a multiplier nearer the unit circle than its error is neutral


class Families:
    """A search for families of cycles: where to look, and the special points found so far."""

    def __init__(self, family: Family, known: list[Point], advance: Advance) -> None:
        self.family, self._known, self._advance = family, known, advance
        self.points: list[Point] = []
        self.notes: list[str] = []
        self.doubts: list[str] = []

    @property
    def cascade(self) -> bool:
        return CASCADE in self.notes

    def _rounds(self) -> Iterator[list[float]]:
        """The values to simulate at: across the range, and then in the gaps that have opened."""
        family, tried = self.family, list[float]()
        own = family.model.params[family.parameter]
        values = [
            *family.samples(SIMULATED_VALUES).tolist(),
            *[own] * (family.low < own < family.high),
        ]
        while values := values[: MAX_SIMULATIONS - len(tried)]:
            yield values
            tried += values
            values = self._gaps(tried)

    def _gaps(self, tried: list[float]) -> list[float]:
        """A value between each two neighbouring bifurcations that no simulation has visited.

        Those of a cascade do not count: between any two of them there are endlessly many more.
        """
        cascade = (PointKind.PERIOD_DOUBLING, PointKind.CYCLE_FOLD) if self.cascade else ()
        values = sorted(p.value for p in [*self._known, *self.points] if p.kind not in cascade)
        gaps = ((a, b) for a, b in pairwise(values) if b - a > NARROWEST_GAP * self.family.unit(a))
        return [0.47 * a + 0.53 * b for a, b in gaps if not any(a < v < b for v in tried)]

    def _has_room(self, families: Sized) -> bool:
        if len(families) >= MAX_FAMILIES:
            self.notes.append(
                f"There are more families of cycles than the {MAX_FAMILIES} followed."
            )
        return len(families) < MAX_FAMILIES

    def _lost(self, value: float) -> None:
        place = f"{self.family.parameter} = {value:.3g}"
        self.notes.append(f"A branch of cycles is unfinished at {place}: it could not be started.")

    def _add(self, point: Point) -> bool:
        """Tells whether the point is new."""
        if new := not any(self._same(point, old) for old in self.points):
            self.points.append(point)
            if point.kind == PointKind.CYCLE_FOLD_OR_BRANCH:
                self.doubts.append(
                    f"At {self.family.parameter} = {point.value:.6g} a cycle has the multiplier 1, "
                    "but whether its family folds or branches there could not be told."
                )
        return new

    def _unexplained(self, values: Array, multipliers: Sequence[Multipliers]) -> Iterator[str]:
        """A sentence for each change of a family's stability that has no point."""
        growth = np.log([np.abs(mu).max(initial=1e-300) for mu in multipliers])
        unstable = np.where(np.abs(growth) > events.NOISE, growth > 0, np.nan)
        return checks.unexplained(self.family, "cycles", values, unstable, self.points)

    def _same(self, a: Point, b: Point) -> bool:
        if a.kind != b.kind:
            return False
        if a.period == np.inf:  # several families may end on one orbit
            near = np.abs(a.state - b.state) < SAME_SADDLE * self.family.scale
            return abs(a.value - b.value) < SAME_LIMIT * self.family.unit(a.value) and (
                bool(near.all()) or a.kind == PointKind.HETEROCLINIC
            )
        periods = np.isclose(a.period or 0, b.period or 0, rtol=SAME_PERIOD, atol=0)
        slack = SAME_LIMIT if a.kind == PointKind.CYCLE_BRANCH else SAME_VALUE
        return bool(abs(a.value - b.value) < slack * self.family.unit(a.value) and periods)


class CycleFamilies(Families):
    """Those of smooth equations, by collocation. In a piece, only those of its Hopf points."""

    def __init__(
        self,
        family: Family,
        branches: list[Branch],
        points: list[Point],
        line_hopfs: list[Point],
        advance: Advance,
    ) -> None:
        super().__init__(family, points + line_hopfs, advance)
        self._branches, self._line_hopfs = branches, line_hopfs
        self._families: list[CyclePath] = []
        self._doublings: list[tuple[Cycle, int]] = []  # not yet followed, each with its depth
        self._halved: list[Cycle] = []  # where families have ended on a period doubling

        for point in self._known:
            if point.kind == PointKind.HOPF and not any(point in f.hopf for f in self._families):
                self._branch_off(starts.from_hopf(family, point), End.HOPF, 0, point)
        self._double()
        if not family.system.guards:
            self._simulate()
        for found in self._families:
            self.doubts += self._check(found)

    def _simulate(self) -> None:
        """Look for the families that no bifurcation leads to."""
        family, explained = self.family, dict[float, bool]()
        for values in self._rounds():
            explained |= self._simulate_at(values)
        if (
            family.kind.dimension > 2
        ):  # where a cycle needs no equilibrium inside it, and isolas abound
            finer = family.samples(FINER * (SIMULATED_VALUES - 1) + 1).tolist()
            del finer[::FINER]
            # Where a fold has removed two equilibria, their ghost often holds a cycle.
            folds = (point.value for point in self._known if point.kind == PointKind.FOLD)
            finer += [v + side * family.unit(v) for v in folds for side in (-GHOST, GHOST)]
            finer = [value for value in finer if family.low < value < family.high]
            nearest = {v: min(explained, key=lambda tried: abs(tried - v)) for v in finer}
            self._simulate_at([value for value in finer if explained[nearest[value]]])

    def _simulate_at(self, values: list[float]) -> dict[float, bool]:
        """Tells at which of the values the diagram had every attractor already."""
        explained, divided = {}, []
        for survey in self._surveys(values):
            if not survey.explained and survey.families < len(self._families):
                (survey,) = self._surveys([survey.value])
            cycles, outcomes = simulated.attracting(survey)
            self._from_orbits(survey.value, cycles)
            explained[survey.value] = survey.explained
            # A repelling cycle parts two basins.
            if survey.ringed and not (outcomes == 1 and self.family.model.nonnegative):
                divided.append(survey.value)
            self._advance(2)
        for survey in self._surveys(divided, backward=True):
            if len(survey.x) and survey.families < len(self._families):
                (survey,) = self._surveys([survey.value], backward=True)
            self._from_orbits(survey.value, simulated.repelling(survey))
        return explained

    def _surveys(self, values: list[float], backward: bool = False) -> list[simulated.Survey]:
        known = self.family, self._branches, self._families
        return simulated.run(
            [simulated.Survey(*known, value, backward) for value in values], backward
        )

    @property
    def events(self) -> list[tuple[Cycle, Point]]:
        """Each bifurcation with its cycle, or with the last before a homoclinic orbit."""
        return [event for found in self._families for event in found.events]

    def _check(self, path: CyclePath) -> Iterator[str]:
        """Test a family's changes of stability against the points, and some cycles' closure."""
        family, cycles = self.family, path.cycles
        values = np.array([cycle.value for cycle in cycles])
        # Where a doubled family is born its multiplier is 1, and the mesh's error picks the side.
        inner = slice(int(path.origin == End.HALVED), len(cycles) - (path.end == End.HALVED))
        yield from self._unexplained(values[inner], path.multipliers[inner])
        places = np.unique(np.linspace(0, len(cycles) - 1, TESTED_CYCLES).round().astype(int))
        gaps = closure.gaps([cycles[i] for i in places])
        # Where a family has stalled it is in doubt already, and rounding decides what integrates.
        stalled = np.array([0, len(cycles) - 1])[np.equal([path.origin, path.end], End.STALLED)]
        excused = np.isin(places, stalled) | (np.isnan(gaps) & bool(len(stalled)))
        for value in values[places][~(gaps < closure.MAX_GAP) & ~excused][:1]:
            yield (
                f"The cycle at {family.parameter} = {value:.6g} did not close when it was "
                "integrated, so its branch may be inaccurate."
            )

    def _branch_off(self, start: Cycle, origin: str, depth: int, hopf: Point | None) -> None:
        if not self._has_room(self._families):
            return
        path = following.follow(start, self._known, self._advance)
        if path.cycles:
            self._keep(replace(path, origin=origin), depth, hopf)
        else:
            self._lost(start.value)

    def _double(self) -> None:
        while self._doublings:
            cycle, depth = self._doublings.pop(0)
            reach = SAME_DOUBLING * self.family.unit(cycle.value)
            if any(
                abs(end.value - cycle.value) < reach
                and abs(end.period / cycle.period - 2) < DOUBLED_PERIOD
                for end in self._halved
            ):
                continue
            if depth >= MAX_DOUBLINGS:
                self.notes.append(CASCADE)
            elif start := starts.from_doubling(cycle):
                self._branch_off(start, End.HALVED, depth + 1, None)

    def _is_known(self, value: float, period: float, states: Array) -> bool:
        """A family in which a population is rare does not stand for the one without it."""
        mark = following.signature(self.family, value, period, bounds(states))
        absent = self.family.invariant(np.abs(states).max(axis=0) == 0)
        alike = (f for f in self._families if f.cycles[0].chart.absent[absent].all())
        return any(following.passes(self.family, f.signatures, mark, SAME_CYCLE) for f in alike)

    def _from_orbits(self, value: float, orbits: list[tuple[Array, Array]]) -> None:
        for t, states in orbits:
            if self._is_known(value, np.ptp(t), states):
                continue
            if start := starts.from_orbit(self.family, value, t, states):
                self._both_ways(start)
            else:
                self._lost(value)
        self._double()

    def _both_ways(self, start: Cycle) -> None:
        if self._is_known(start.value, start.period, start.states) or not self._has_room(
            self._families
        ):
            return
        forward = following.follow(start, self._known, self._advance)
        back = CyclePath(end=End.LOOP)
        if forward.end != End.LOOP:
            back = following.follow(start.reversed(), self._known, self._advance)
        joined = CyclePath(
            back.cycles[:0:-1] + forward.cycles,
            back.multipliers[:0:-1] + forward.multipliers,
            back.events + forward.events,
            back.end,
            forward.end,
        )
        self._keep(joined, MAX_DOUBLINGS - 1)

    def _hopf_at(self, cycle: Cycle, end: str) -> Point | None:
        """The point that a family has all but reached with this cycle, if it ends on one."""

        def distance(point: Point) -> float:
            sizes = np.abs(point.state) + self.family.scale
            along = abs(point.value - cycle.value) / self.family.unit(point.value)
            return np.abs((cycle.states.mean(axis=0) - point.state) / sizes).max() + along

        points = [p for p in self._known if p.kind == PointKind.HOPF and end == End.HOPF]
        return min((p for p in points if distance(p) < AT_HOPF), key=distance, default=None)

    def _keep(self, path: CyclePath, depth: int, hopf: Point | None = None) -> None:
        tips = (path.cycles[0], path.origin), (path.cycles[-1], path.end)
        path.hopf = hopf or self._hopf_at(*tips[0]), self._hopf_at(*tips[1])
        self._families.append(path)
        if End.SNAKING in (path.origin, path.end):
            self.notes.append(SNAKING)
            depth = MAX_DOUBLINGS  # each of its folds has a cascade beside it
        self._halved += [cycle for cycle, end in tips if end == End.HALVED]
        for cycle, point in path.events:
            if self._add(point) and point.kind == PointKind.PERIOD_DOUBLING:
                self._doublings.append((cycle, depth))
        for cycle in (cycle for cycle, end in tips if end == End.BOUNDARY):
            # The family without that population holds the branch point.
            if start := starts.from_extinction(cycle, following.dying(cycle)):
                self._both_ways(start)

    def branches(self, lift: Callable[[Array], Array]) -> list[CycleBranch]:
        """The results, with `lift` taking our states to the caller's."""
        return [self._branch(found, lift) for found in self._families]

    def _hopf_row(self, point: Point) -> tuple[float, float, Array, Multipliers]:
        """A Hopf point as a cycle of no size."""
        assert point.period
        rates = roots(self.family, point.state, point.value)
        logs = point.period * np.delete(rates, np.abs(rates - 2j * np.pi / point.period).argmin())
        mu = np.exp(np.clip(logs.real, -HUGE, HUGE) + 1j * logs.imag)
        return point.value, point.period, point.state[None], mu

    def _branch(self, path: CyclePath, lift: Callable[[Array], Array]) -> CycleBranch:
        pairs = zip(path.cycles, path.multipliers, strict=True)
        first, last = ([self._hopf_row(point)] if point else [] for point in path.hopf)
        rows = [*first, *((c.value, c.period, c.states, mu) for c, mu in pairs), *last]
        tips = zip((path.origin, path.end), path.hopf, strict=True)
        ends = [f"a {PointKind.LINE}" if point in self._line_hopfs else end for end, point in tips]
        branch = cycle_branch(rows, (ends[0], ends[1]), lift, STABILITY_MARGIN)
        if not self.family.system.lags:
            return branch
        times = [c.period * dense_times(c.mesh) for c in path.cycles]  # which make it a history
        return replace(branch, times=[np.zeros(1)] * len(first) + times + [np.zeros(1)] * len(last))


def cycle_branch(
    rows: Sequence[tuple[float, float, Array, Multipliers]],
    ends: tuple[str, str],
    lift: Callable[[Array], Array],
    margin: float,
) -> CycleBranch:
    """From each cycle's value, period, states and multipliers, which are good to the `margin`."""
    values, periods, states, others = zip(*rows, strict=True)
    orbits = tuple(map(lift, states))
    count = min(map(len, others))  # of endlessly many, the leading ones
    leading = (mu[np.argsort(-np.abs(mu), kind="stable")][:count] for mu in others)
    multipliers = np.array([[1, *mu] for mu in leading])
    growth = np.abs(multipliers[:, 1:]).max(axis=1, initial=0) - 1
    stable = growth < -margin
    if len(decided := np.flatnonzero(np.abs(growth) > margin)):
        # Towards an end a multiplier often tends to 1, and does not reach it before.
        stable[1 : decided[0]], stable[decided[-1] : -1] = stable[decided[[0, -1]]]
    low, high = np.stack([bounds(orbit) for orbit in orbits], axis=1)
    return CycleBranch(
        np.array(values),
        np.array(periods),
        low,
        high,
        np.array([orbit[0] for orbit in orbits]),
        multipliers + 0j,
        stable,
        not UNFINISHED & set(ends),
        ends,
        orbits=orbits,
    )
