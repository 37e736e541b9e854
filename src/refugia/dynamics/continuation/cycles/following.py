"""Follow one family of cycles in one direction, to its end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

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
from refugia.dynamics.continuation.family import Family, Mask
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
OUTSIDE = 1e-9  # by which a cycle must break a constraint, so that one along it does not
UNBOUNDED, EXTINCT = 1e8, 1e-7  # a variable's peak, in units of its scale
UNDERFLOW = 1e-150  # the square of a smaller population, as in the slope of a ratio, is no float
RECENT = 8  # cycles over which a family is judged to be neutral, or to have left its start
NEUTRAL_MULTIPLIER = 1e-7  # distance from 1 that the collocation's error explains
NEUTRAL_DRIFT = 1e-10  # of the parameter over the recent cycles, in its units
LOOP_GAP = 1e-5  # between signatures, beyond what the path's curvature explains

_HALF = np.arange(48) / 96


@dataclass
class Trace:
    """The cycles met so far with their multipliers, and the bifurcations among them."""

    cycles: list[Cycle] = field(default_factory=list)
    multipliers: list[Multipliers] = field(default_factory=list)
    events: list[tuple[Cycle, Point]] = field(default_factory=list)
    end: str = ""

    def add(self, cycle: Cycle, mu: Multipliers | None = None) -> None:
        self.cycles.append(cycle)
        self.multipliers.append(multipliers(cycle) if mu is None else mu)


def signature(family: Family, value: float, period: float, extent: Array) -> Array:
    """What tells cycles apart, whatever their phase: the parameter, the period and the extent."""
    return np.concatenate([[value, np.log(period)], np.arcsinh(extent / family.scale).ravel()])


def signatures(cycles: Sequence[Cycle]) -> Array:
    return np.array([signature(c.chart.family, c.value, c.period, c.extent) for c in cycles])


def passes(family: Family, path: Array, mark: Array, slack: float) -> bool:
    """Whether a path of signatures runs through `mark`."""
    offsets = path - mark
    offsets[:, 0] /= family.unit(mark[0])
    gaps, shares, lengths = distances(offsets)
    return bool((gaps < 0.4 * shares * (1 - shares) * lengths + slack).any())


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


def _approach(cycle: Cycle, measure: Callable[[Cycle, Array], Array]) -> tuple[float, float]:
    """The size of a measure of the orbit, and the step that would bring it to zero."""
    now, rate = measure(cycle, cycle.point), measure(cycle, cycle.tangent)
    shrinks = now @ rate < -SHRINKING * np.linalg.norm(now) * np.linalg.norm(rate)
    return float(np.linalg.norm(now)), -float(now @ now / (now @ rate)) if shrinks else np.inf


def shortened(base: Cycle, step: float) -> float:
    """The step, kept short of where the cycle shrinks away or halves. There the family ends."""
    measures = {End.HOPF: _oscillation} | (
        {End.HALVED: _asymmetry} if len(base.chart.free) > 2 else {}
    )
    for end, measure in measures.items():
        size, reach = _approach(base, measure)
        if size < SMALL and reach < 10 * SMALL:
            raise Ended(end)
        step = min(step, 0.7 * reach)
        if end == End.HOPF:  # small cycles grow fast, and would be drawn as polygons
            step = min(step, max(0.05, 0.2 * size))
    return step


def _step(base: Cycle, step: float, bend: Array) -> tuple[Cycle | None, float]:
    """The next cycle, and how far off the straight line it lies as a share of the step."""
    family, tangent = base.chart.family, base.tangent / base.norm(base.tangent)
    straight = base.point + step * tangent
    guess = straight + step**2 * bend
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


def _ending(found: Trace, known: Sequence[Point]) -> str:
    """Why the family stops at its latest cycle, if it does."""
    cycle = found.cycles[-1]
    family = cycle.chart.family
    if cycle.value in (family.low, family.high):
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
        first, second, *latest = signatures([*found.cycles[:2], *found.cycles[-2:]])
        alike = (second - first) @ (latest[1] - latest[0]) > 0
        if alike and passes(family, np.array(latest), first, LOOP_GAP):
            return End.LOOP
    return ""


def follow(
    start: Cycle,
    known: Sequence[Point],
    advance: Advance,
    until: Callable[[Trace], bool] = lambda found: False,
) -> Trace:
    """Continue from a cycle, or from a bifurcation that gives birth to one (no `jacobians`)."""
    problem = CycleProblem(start, known, advance, until)
    problem.found.end = trace(problem, FIRST_STEP if start.jacobians is None else SIMULATED_STEP)
    return problem.found


class CollocationProblem(Problem[Cycle]):
    """Steps from `base`, whose mesh follows the orbit's shape. The predictor is a parabola."""

    def __init__(self, start: Cycle) -> None:
        self.base, self.bend = start, np.zeros_like(start.point)

    def resolved(self, new: Cycle | None, error: float) -> Cycle | None:
        """The cycle, if its mesh is still good. If not, a shorter step alone may not help."""
        if new is None or new.resolved:
            return new
        if error < self.control.tolerated:
            self.base = self.base.on(grid.adapted(new.mesh, np.maximum(new.demand, 0.5)))
        return None

    def refused(self) -> None:
        self.bend = np.zeros_like(self.base.point)


class CycleProblem(CollocationProblem):
    """A family of cycles in one parameter."""

    control = CONTROL

    def __init__(
        self, start: Cycle, known: Sequence[Point], advance: Advance, until: Callable[[Trace], bool]
    ) -> None:
        super().__init__(start)
        self.found, self._known, self._advance, self._until = Trace(), known, advance, until
        if start.jacobians is not None:
            self.found.add(start)

    def speed(self) -> float:
        return abs(self.base.tangent[-1]) / self.base.chart.family.unit(self.base.value)

    def shortened(self, step: float) -> float:
        return shortened(self.base, step) if self.found.cycles else step

    def attempt(self, step: float) -> tuple[Cycle | None, float]:
        self._advance(0.05)
        new, error = _step(self.base, step, self.bend)
        new = self.resolved(new, error)
        if (
            new
            and step > AT_BORDER
            and new.chart.family.system.guards
            and beyond(new) == End.BORDER
        ):
            new = None  # beyond, it would be a cycle of other equations
        return new, error

    def accept(self, new: Cycle, step: float) -> None:
        base, found, mu = self.base, self.found, multipliers(new)
        passed = events.between(base, new, found.multipliers[-1], mu) if found.cycles else ()
        for _, cycle, point in sorted(passed, key=lambda event: event[0]):
            found.add(cycle)
            found.events.append((cycle, point))
        found.add(new, mu)
        if (end := _ending(found, self._known)) or self._until(found):
            raise Ended(end)
        # The tangent's change over this step predicts the next step's curvature.
        turning = (new.tangent - base.tangent / base.norm(base.tangent)) / (2 * step)
        mesh = grid.adapted(new.mesh, new.demand)
        place, tangent, self.bend = new.carried(mesh, new.point, new.tangent, turning)
        self.base = Cycle(new.chart, mesh, place, tangent)

    def given_up(self, end: End) -> str:
        cycles, chart = self.found.cycles, self.base.chart
        if cycles and (
            last := homoclinic.limit(cycles, self._known, homoclinic.CONVERGED_AT_STALL)
        ):
            self.found.events.append((cycles[-1], last))
            return End(f"a {last.kind} orbit")
        deep = (self.base.extent[0, chart.free][chart.logged] < UNDERFLOW).any()
        return End.TOO_DEEP if deep and end == End.STALLED else end
