"""Follow one family of cycles in one direction, to its end."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from refugia.dynamics.continuation.cycles import events, homoclinic
from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.collocation import (
    NEWTON_TOLERANCE,
    STEP_TOLERANCE,
    Cycle,
    at_value,
    correct,
)
from refugia.dynamics.continuation.cycles.floquet import Multipliers, multipliers
from refugia.dynamics.continuation.ends import End, edges
from refugia.dynamics.continuation.face import distances
from refugia.dynamics.continuation.family import Family, Mask, Value
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.continuation.tracer import (
    Ended,
    Problem,
    StepControl,
    trace,
)
from refugia.model.system import Array
from refugia.progress import Advance

CONTROL = StepControl(longest=0.4, shortest=1e-6, parameter=0.03, steps=1200)
FIRST_STEP = 4e-3
SIMULATED_STEP = 0.02  # the first from a simulated cycle, which has no bifurcation to leave
SLOPE_ERROR = 0.01  # relative, in the parameter's slope along the family
SMALL = 3e-3  # amplitude at which a shrinking cycle has reached its Hopf point
SHRINKING = 0.3  # cosine between the tangent and the way to no amplitude
AT_BORDER = 1e-4  # the longest step across one
AT_END = 1e-7  # of the range, whose end may be a singular limit: no value is simulated nearer
OUTSIDE = 1e-9  # by which a cycle must break a constraint, so that one along it does not
UNBOUNDED, EXTINCT = 1e8, 1e-7  # a variable's peak, in units of its scale
UNDERFLOW = 1e-150  # the square of a smaller population, as in the slope of a ratio, is no float
RECENT = 8  # cycles over which a family is judged to be neutral, or to have left its start
NEUTRAL_MULTIPLIER = 1e-7  # distance from 1 that the collocation's error explains
NEUTRAL_DRIFT = 1e-10  # of the parameter over the recent cycles, in its units
SNAKING_TURNS = 6  # of the parameter, over which a family is judged to snake
LEAST_MOVE = 3e-9  # of the parameter in a step. In a canard the solver's error makes smaller ones
CLOSING_IN = 4  # swings that shrink by this factor may lead to a homoclinic orbit
BULGE = 0.4  # radians: the most by which a path of signatures leaves its chord
LOOP_GAP = 1e-5  # between signatures, beyond what that explains

T = TypeVar("T")
_HALF = np.arange(48) / 96


@dataclass
class CyclePath:
    """A family's cycles with their multipliers, the bifurcations among them, and its two ends."""

    cycles: list[Cycle] = field(default_factory=list)
    multipliers: list[Multipliers] = field(default_factory=list)
    events: list[tuple[Cycle, Point]] = field(default_factory=list)
    origin: str = ""
    end: str = ""
    hopf: tuple[Point | None, Point | None] = (None, None)  # the points at those, if any

    @cached_property
    def signatures(self) -> Array:
        return np.array([signature_of(cycle) for cycle in self.cycles])

    def add(self, cycle: Cycle, mu: Multipliers | None = None) -> None:
        self.cycles.append(cycle)
        self.multipliers.append(multipliers(cycle) if mu is None else mu)


def signature(family: Family, setting: Value, period: float, extent: Array) -> Array:
    """What tells cycles apart, whatever their phase: the parameters, the period and the extent."""
    sizes = np.arcsinh(extent / family.scale).ravel()
    return np.concatenate([np.ravel(setting), [np.log(period)], sizes])


def passes(family: Family, path: Array, mark: Array, slack: float) -> bool:
    """Whether a path of signatures runs through `mark`, allowing for the bulge of each step."""
    offsets, count = path - mark, len(family.indices)
    offsets[:, :count] /= family.units(mark[0] if count == 1 else mark[:count])
    gaps, shares, lengths = distances(offsets)
    return bool((gaps < BULGE * shares * (1 - shares) * lengths + slack).any())


def has_closed(family: Family, solutions: Sequence[T], mark: Callable[[T], Array]) -> bool:
    """Whether the last step ran through the first solution, heading as the first step did.

    `mark` gives a solution's signature.
    """
    if len(solutions) <= RECENT:
        return False
    first, second, *latest = map(mark, (*solutions[:2], *solutions[-2:]))
    alike = (second - first) @ (latest[1] - latest[0]) > 0
    return bool(alike) and passes(family, np.array(latest), first, LOOP_GAP)


def signature_of(cycle: Cycle) -> Array:
    return signature(cycle.chart.family, cycle.setting, cycle.period, cycle.extent)


def _oscillation(cycle: Cycle, vector: Array) -> Array:
    """The orbit about its mean, which vanishes at a Hopf point."""
    nodes = vector[: cycle.size].reshape(-1, len(cycle.chart.free))
    mean = np.full(len(nodes), 1 / len(nodes)) @ nodes
    return (nodes - mean).ravel() * np.sqrt(cycle.weights[: cycle.size])


def _asymmetry(cycle: Cycle, vector: Array) -> Array:
    """One half of the orbit less the other, which vanishes where a doubled cycle is born."""
    halves = grid.evaluate(cycle.mesh, cycle.orbit_of(vector), np.array([_HALF, _HALF + 0.5]))
    size = np.maximum(1, cycle.amplitude / 3)
    return ((halves[0] - halves[1]) / size).ravel() / np.sqrt(4 * len(_HALF))


def _is_halved(cycle: Cycle) -> bool:
    """Whether it is a shorter cycle run twice. Its multiplier 1 is then that one's doubling."""
    gap = float(np.linalg.norm(_asymmetry(cycle, cycle.point)))
    return gap < SMALL * min(1, cycle.amplitude.max())


def _approach(cycle: Cycle, measure: Callable[[Cycle, Array], Array]) -> tuple[float, float]:
    """The size of a measure of the orbit, and the step that would bring it to zero."""
    now, rate = measure(cycle, cycle.point), measure(cycle, cycle.tangent)
    shrinks = now @ rate < -SHRINKING * np.linalg.norm(now) * np.linalg.norm(rate)
    return float(np.linalg.norm(now)), -float(now @ now / (now @ rate)) if shrinks else np.inf


def shortened(base: Cycle, step: float) -> float:
    """The step, kept short of where the cycle shrinks away or halves. There the family ends."""
    measures = {End.HOPF: _oscillation} | (
        {End.HALVED: _asymmetry} if base.chart.dimension > 2 else {}
    )
    for end, measure in measures.items():
        size, reach = _approach(base, measure)
        if size < SMALL and reach < 10 * SMALL:
            raise Ended(end)
        step = min(step, 0.7 * reach)
        if end == End.HOPF:  # small cycles grow fast, and would be drawn as polygons
            step = min(step, max(0.05, 0.2 * size))
    return step


def _step(base: Cycle, step: float) -> tuple[Cycle | None, float]:
    """The next cycle, and how far off the straight line it lies as a share of the step."""
    family, tangent = base.chart.family, base.tangent / base.norm(base.tangent)
    straight = base.point + step * tangent
    guess = straight + base.sag(step)
    end = float(np.clip(guess[-1], family.low, family.high))
    # The tangent is no better than the tolerance, and the sign of its slope tells a fold.
    slope = abs(tangent[-1]) / family.unit(base.value)
    tolerance = min(max(SLOPE_ERROR * slope, NEWTON_TOLERANCE), STEP_TOLERANCE)
    new = correct(base, guess, tangent, tolerance=tolerance) if end == guess[-1] else None
    if new is not None:
        guess, end = new.point, float(np.clip(new.value, family.low, family.high))
    if end != guess[-1]:
        straight = base.point + (guess - base.point) * (end - base.value) / (guess[-1] - base.value)
        new = at_value(base, straight, end)
        new = new.reversed() if new and end == family.low else new
    new = new and new.linearised_at(new.point)
    # The last correction may have crossed the edge of a root or a logarithm.
    if new is None or not np.isfinite(np.asarray(new.jacobians)).all():
        return None, np.inf
    turn = base.norm(new.tangent / base.norm(new.tangent) - tangent)
    return new, max(base.norm(new.point - straight) / step, turn / 2)


def dying(cycle: Cycle) -> Mask:
    """The populations that stay all but zero."""
    chart, found = cycle.chart, np.zeros(cycle.chart.family.n, bool)
    found[chart.free] = chart.logged & (cycle.extent[1, chart.free] < EXTINCT * chart.scale)
    return found


def beyond(cycle: Cycle) -> str:
    """The end that a cycle has passed in the space of states, if any."""
    chart, family = cycle.chart, cycle.chart.family
    if family.system.constraints:
        margins = family.margins(cycle.states, cycle.setting)
        # Where a family hugs an edge, only the interpolant's error takes it across.
        slack = OUTSIDE + grid.TOLERANCE * np.ptp(margins, axis=0)
        for k in np.flatnonzero(margins.min(axis=0) < -slack):
            return edges(family.system)[k]
    if (np.abs(cycle.extent).max(axis=0)[chart.free] > UNBOUNDED * chart.scale).any():
        return End.ESCAPE
    return End.BOUNDARY if dying(cycle).any() else ""


def _snakes(found: CyclePath) -> bool:
    """Whether unstable cycles gain period at every fold, and the folds do not close in on a value.

    That is the way to an orbit that joins cycles, or an equilibrium and a cycle, and has no end.
    """
    cycles = found.cycles
    if cycles[-2].tangent[-1] * cycles[-1].tangent[-1] > 0:
        return False
    values, periods = np.array([(cycle.value, cycle.period) for cycle in cycles]).T
    moves = np.diff(values) / cycles[-1].chart.family.unit(values[-1])
    clear = np.flatnonzero(np.abs(moves) > LEAST_MOVE)
    turns = clear[1:][np.diff(np.sign(moves[clear])) != 0][-SNAKING_TURNS:]
    if len(turns) < SNAKING_TURNS:
        return False
    swings = np.abs(np.diff(values[turns]))
    wide = swings[-2:].max() > swings[:2].max() / CLOSING_IN
    longer = (periods[turns[2:]] > periods[turns[:-2]]).all()
    growth = min(np.abs(mu).max() for mu in found.multipliers[turns[0] :])
    return bool(wide and longer and growth > 1 - events.ON_CIRCLE)


def _ending(found: CyclePath, known: Sequence[Point]) -> str:
    """Why the family stops at its latest cycle, if it does."""
    cycle = found.cycles[-1]
    family = cycle.chart.family
    left = family.room(cycle.value)[int(cycle.tangent[-1] > 0)] / (family.high - family.low)
    if cycle.value in (family.low, family.high) or left < AT_END:
        return End.RANGE
    if end := beyond(cycle):
        return end
    if point := homoclinic.limit(found.cycles, known, homoclinic.CONVERGED):
        found.events.append((cycle, point))
        return End(f"a {point.kind} orbit")
    if len(found.cycles) > RECENT:
        distance = max(np.abs(mu - 1).min() for mu in found.multipliers[-RECENT:])
        drift = np.ptp([c.value for c in found.cycles[-RECENT:]]) / family.unit(cycle.value)
        if distance < NEUTRAL_MULTIPLIER and drift < NEUTRAL_DRIFT:
            return End.NEUTRAL
        if _snakes(found):
            return End.SNAKING
    return End.LOOP if has_closed(family, found.cycles, signature_of) else ""


def follow(
    start: Cycle,
    known: Sequence[Point],
    advance: Advance,
    until: Callable[[CyclePath], bool] = lambda found: False,
) -> CyclePath:
    """Continue from a cycle, or from a bifurcation that gives birth to one (no `jacobians`)."""
    problem = CycleProblem(start, known, advance, until)
    problem.found.end = trace(problem, FIRST_STEP if start.jacobians is None else SIMULATED_STEP)
    return problem.found


class CollocationProblem(Problem[Cycle]):
    """Steps from `base`, whose mesh follows the orbit's shape. The predictor is a parabola."""

    def __init__(self, start: Cycle) -> None:
        self.base = start

    @abstractmethod
    def stepped(self, step: float) -> tuple[Cycle | None, float]:
        """The attempt on the present mesh."""

    def attempt(self, step: float) -> tuple[Cycle | None, float]:
        new, error = self.stepped(step)
        if new and not new.resolved and error < self.control.tolerated:
            self.base = self.base.on(grid.adapted(new.mesh, np.maximum(new.demand, 0.5)))
            new, error = self.stepped(step)
        return new if new and new.resolved else None, error

    def refused(self) -> None:
        self.base = replace(self.base, bend=None)

    def move_to(self, new: Cycle, step: float) -> None:
        """The tangent's change over the step predicts the next one's bend. With 0, it has none."""
        bend = (new.tangent - self.base.tangent) / (2 * step or np.inf)
        self.base = replace(new, bend=bend).remeshed()


class CycleProblem(CollocationProblem):
    """A family of cycles in one parameter."""

    control = CONTROL

    def __init__(
        self,
        start: Cycle,
        known: Sequence[Point],
        advance: Advance,
        until: Callable[[CyclePath], bool],
    ) -> None:
        super().__init__(start)
        self.found, self._known, self._advance, self._until = CyclePath(), known, advance, until
        if start.jacobians is not None:
            self.found.add(start)

    def speed(self) -> float:
        return abs(self.base.tangent[-1]) / self.base.chart.family.unit(self.base.value)

    def shortened(self, step: float) -> float:
        return shortened(self.base, step) if self.found.cycles else step

    def stepped(self, step: float) -> tuple[Cycle | None, float]:
        self._advance(0.05)
        new, error = _step(self.base, step)
        # Beyond a border it would be a cycle of other equations.
        bordered = step > AT_BORDER and self.base.chart.family.system.guards
        return None if new and bordered and beyond(new) == End.BORDER else new, error

    def accept(self, new: Cycle, step: float) -> None:
        base, found, mu = self.base, self.found, multipliers(new)
        passed = events.between(base, new, found.multipliers[-1], mu) if found.cycles else ()
        for _, cycle, point in sorted(passed, key=lambda event: event[0]):
            if point.kind not in events.AT_ONE or not _is_halved(cycle):
                found.add(cycle)
                found.events.append((cycle, point))
        found.add(new, mu)
        if (end := _ending(found, self._known)) or self._until(found):
            raise Ended(end)
        self.move_to(new, step)

    def given_up(self, end: End) -> str:
        cycles, chart = self.found.cycles, self.base.chart
        if cycles and (
            last := homoclinic.limit(cycles, self._known, homoclinic.CONVERGED_AT_STALL)
        ):
            self.found.events.append((cycles[-1], last))
            return End(f"a {last.kind} orbit")
        deep = (self.base.extent[0, chart.free][chart.logged] < UNDERFLOW).any()
        return End.TOO_DEEP if deep and end == End.STALLED else end
