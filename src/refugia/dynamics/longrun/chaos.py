"""Telling chaos from a torus and from a transient, by the largest Lyapunov exponent."""

from itertools import islice

import numpy as np

from refugia.dynamics.longrun import tangents
from refugia.dynamics.longrun.attractor import PENDING, UNDECIDED, Attractor
from refugia.dynamics.longrun.flow import FLOOR, NEGLIGIBLE, Flow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.omega import TORUS, LimitSet, Stretch
from refugia.dynamics.longrun.trapping import Balls
from refugia.model.system import Array

_FEWEST_STEPS = 3000  # the test is dear, and most starts have settled by then
_STATIONARY = (0.7, 1.4)  # the extent of a stretch's second half over that of its first
_FAR = 100  # times the box: an oscillation out there is on its way to infinity
_SINKING = 0.01  # the fall in a trough's logarithm that is more than sampling could make
_EPOCHS = 8  # of doubling length: the last spans 512 turns

# The e-foldings by which neighbours separate in one epoch. Shear alone, as on a torus, separates
# them by a factor of two, and chaos by ever more as the epochs grow.
_CONVERGING = -5
_SHEAR = 1.5
_SEPARATING = 8
_FIRST_CHAOS, _FIRST_TORUS = 3, 5  # the epochs long enough for those verdicts: 32 and 128 turns
_SETTLED = 0.15  # of the exponent: its change between epochs, and three standard errors


def aperiodic(known: KnownAttractors, path: Stretch) -> LimitSet | None:
    """Chaos, if neighbours separate at a rate that has converged; a torus, if they never do."""
    flow, t, x = known.flow, path.t, path.x
    room = len(flow.box) - len(flow.totals) + bool(flow.model.pulses)
    if room < 3 or min(flow.patience, path.steps) < _FEWEST_STEPS:
        return None
    turn = tangents.turn_time(flow, t, x)
    early, late = (np.ptp(half, axis=0) / flow.scale for half in np.array_split(x, 2))
    stationary = _STATIONARY[0] < late.max() / early.max() < _STATIONARY[1]
    if path.duration < tangents.FEWEST_TURNS * turn or not stationary:
        return None
    if _deepening(flow, x) or (np.abs(x[-1]) > _FAR * flow.reach).any():
        return None
    points = tangents.seeds(flow, t, x, 48)
    for epoch, estimate in enumerate(islice(tangents.estimates(flow, points, turn, 1), _EPOCHS)):
        (rate,), (error,), (change,) = estimate.exponents, estimate.errors, estimate.change
        visited = estimate.visited.reshape(-1, x.shape[1])
        last, separation = estimate.visited[-1], rate * estimate.time
        if (known.capture(last) != PENDING).any() or (last == FLOOR).any():
            return None  # the erratic motion is a transient
        if not separation > _CONVERGING:
            return None  # a cycle that has yet to show
        settled = max(change, 3 * error) < _SETTLED * rate

        def conclude(kind: str, exponent: float, visited: Array = visited) -> LimitSet:
            stretch = flow.trajectory(visited[-len(points)], min(200 * turn, path.duration))
            both = np.vstack([visited, stretch.states])
            found = Attractor(kind, stretch, both.min(axis=0), both.max(axis=0), exponent)
            return LimitSet(known.add_aperiodic(found, _cover(flow, visited, turn)), path)

        if epoch >= _FIRST_CHAOS and separation > _SEPARATING and settled:
            return None if _invaded(flow, last, estimate.time) else conclude("chaotic", float(rate))
        if epoch >= _FIRST_TORUS and abs(separation) < _SHEAR:
            if path.steps < flow.patience / 2:
                return None  # it may be no more than a slow approach to a cycle
            # Programs count on the tori of unforced models being undecided, as documented.
            if (flow.period or flow.model.pulses) and _attracts(flow, last, turn):
                return conclude("torus", 0.0)
            known.regions.append((_cover(flow, visited, turn), UNDECIDED))
            return LimitSet(UNDECIDED, path, TORUS)
    return None


def _attracts(flow: Flow, points: Array, turn: float) -> bool:
    """Whether neighbours converge in every direction but the two along a torus."""
    count = 3 + len(flow.totals) - bool(flow.period)
    if count > np.count_nonzero(flow.moving):
        return False
    epochs = islice(tangents.estimates(flow, points[::4], turn, count), 2, _FIRST_TORUS + 1)
    return any(not estimate.exponents[-1] * estimate.time > _CONVERGING for estimate in epochs)


def _deepening(flow: Flow, x: Array) -> bool:
    """Whether some population's troughs sink steadily, as on the way to a heteroclinic cycle."""
    logs = np.log(np.maximum(x[:, flow.populated(x)], FLOOR))
    troughs = np.array([part.min(axis=0) for part in np.array_split(logs, 6)])
    return bool((np.diff(troughs, axis=0) < -_SINKING).all(axis=0).any())


def _invaded(flow: Flow, points: Array, time: float) -> bool:
    """Whether a population that is absent from these points would grow from a trace."""
    absent, trace = ~points.any(axis=0), NEGLIGIBLE * flow.scale
    if not absent.any():
        return False
    ends = flow.advance(np.where(absent, trace, points), time)
    return not (np.median(np.abs(ends), axis=0) < trace)[absent].all()


def _cover(flow: Flow, points: Array, turn: float, count: int = 20_000) -> Balls:
    spans = np.random.default_rng(0).uniform(0, 2 * turn, count)
    origins = points[np.linspace(0, len(points) - 1, count).astype(int)]
    ends = flow.advance(origins, spans)
    return Balls.covering(flow, ends[~flow.escaped(ends)])
