"""Telling chaos from a torus and from a transient, by the largest Lyapunov exponent."""

from itertools import islice

import numpy as np

from refugia.dynamics.integration.coordinates import FLOOR, Mask
from refugia.dynamics.longrun import tangents
from refugia.dynamics.longrun.attractor import PENDING, UNDECIDED, Attractor, AttractorKind
from refugia.dynamics.longrun.flow import NEGLIGIBLE, PATIENCE, Metric, Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.omega import TORUS, LimitSet, Stretch
from refugia.dynamics.longrun.periodic import periodic
from refugia.dynamics.longrun.trapping import Balls
from refugia.model.system import Array

_FEWEST_STEPS = 3000  # the test is dear, and most starts have settled by then
_STATIONARY = (0.7, 1.4)  # the extent of a stretch's second half over that of its first
_FAR = 100  # times the box: an oscillation out there is on its way to infinity
_SINKING = 0.01  # the fall in a trough's logarithm that is more than sampling could make
_TORUS_EPOCH = 8  # they double in length, and this one has 1024 turns; with less patience, 512
# The run that confirms chaos has so many looks, so many turns apart.
_LOOK, _LOOKS = 25, 32
_WIDER = 4
_RARE = 1e-150  # of the box: an invader that cannot saturate and crash before it is seen to grow

# The e-foldings by which neighbours separate in one epoch. Shear alone, as on a torus, separates
# them by a factor of two, and chaos by ever more as the epochs grow.
_CONVERGING = -5
_SHEAR = 1.5
_SEPARATING = 8
_FIRST_CHAOS, _FIRST_TORUS = 3, 5  # the epochs long enough to suggest those: 32 and 128 turns
_SETTLED = 0.15  # of the exponent: its change between epochs, and three standard errors


def aperiodic(known: KnownAttractors, path: Stretch) -> LimitSet | None:
    """Chaos, if neighbours separate at a rate that has converged; a torus, if they never do."""
    flow, t, x = known.flow, path.t, path.x
    room = np.count_nonzero(~flow.held) - len(flow.totals) + flow.kind.jumps
    if room < 3 or min(flow.patience, path.steps) < _FEWEST_STEPS or flow.spares(x):
        return None
    turn = tangents.turn_time(flow, t, x)
    early, late = (np.ptp(half, axis=0) / flow.scale for half in np.array_split(x, 2))
    stationary = _STATIONARY[0] < late.max() / early.max() < _STATIONARY[1]
    if path.duration < tangents.FEWEST_TURNS * turn or not stationary:
        return None
    if _deepening(flow, x) or (np.abs(x[-1]) > _FAR * flow.reach).any():
        return None
    present = flow.populated(x)
    points = tangents.seeds(flow, t, np.where(flow.populations & ~present & (x >= 0), 0.0, x), 48)
    last_epoch = _TORUS_EPOCH - (flow.patience < PATIENCE["heyoka"])
    epochs = tangents.estimates(flow, points, turn, 1, present)
    for epoch, estimate in enumerate(islice(epochs, last_epoch + 2)):
        (rate,), (error,), (change,) = estimate.exponents, estimate.errors, estimate.change
        visited = estimate.visited.reshape(-1, x.shape[1])
        last, separation = estimate.visited[-1], rate * estimate.time
        if _is_transient(known, last):
            return None
        if not separation > _CONVERGING:
            return None  # a cycle that has yet to show
        settled = max(change, 3 * error) < _SETTLED * rate

        def conclude(kind: AttractorKind, exponent: float, visited: Array = visited) -> LimitSet:
            stretch = flow.trajectory(visited[-len(points)], min(200 * turn, path.duration))
            both = np.vstack([visited, stretch.states])
            found = Attractor(kind, stretch, both.min(axis=0), both.max(axis=0), exponent)
            return LimitSet(known.add_aperiodic(found, _cover(flow, visited, turn)), path)

        if epoch >= _FIRST_CHAOS and separation > _SEPARATING and settled:
            if _invaded(flow, last, estimate.time):
                return None
            if (later := _lasts(known, estimate.visited, turn, present, rate)) is None:
                known.doubts.add(AttractorKind.CHAOTIC)
                return None
            return conclude(AttractorKind.CHAOTIC, float(rate), np.vstack([visited, later]))
        if epoch >= _FIRST_TORUS and abs(separation) < _SHEAR:
            if path.steps < flow.patience / 2:
                return None  # it may be no more than a slow approach to a cycle
            if epoch < last_epoch:
                continue  # or chaos that is too weak to have shown
            if _invaded(flow, last, estimate.time):
                return None
            # Programs count on the tori of unforced models being undecided, as documented.
            if not flow.unbroken and _attracts(flow, last, turn, present):
                return conclude(AttractorKind.TORUS, 0.0)
            known.regions.append((_cover(flow, visited, turn), UNDECIDED))
            return LimitSet(UNDECIDED, path, TORUS)
    return None


def _is_transient(known: KnownAttractors, points: Array) -> bool:
    return bool((known.capture(points) != PENDING).any() or (points == FLOOR).any())


def _lasts(
    known: KnownAttractors, visited: Array, turn: float, present: Mask, rate: float
) -> Array | None:
    """Later states of a seeming chaotic attractor, if a far longer run stays as it is."""
    flow = known.flow
    # Where each step costs much and each run little, more runs go for less long.
    wider = _WIDER if flow.kind.events or flow.patience < PATIENCE["heyoka"] else 1
    looks = [np.vstack(visited[np.linspace(-1, -len(visited), wider).astype(int)])]
    for _ in range(_LOOKS // wider):
        looks.append(flow.advance(looks[-1], _LOOK * turn))
        if _is_transient(known, looks[-1]):
            return None
    states = np.vstack(looks)
    w = Metric.fitting(flow, states)(states)[:, flow.moving]
    early, *_, late = (np.ptp(part, axis=0).max() for part in np.array_split(w, 4))
    epochs = tangents.estimates(flow, looks[-1], turn, 1, present)
    if not (estimate := next(islice(epochs, _FIRST_CHAOS, None), None)):
        return None
    # The point whose neighbours separate least may have come to an attractor not yet known.
    calmest = estimate.visited[-1, estimate.rates.argmin()]
    orbit = flow.trajectory(calmest, _LOOK * turn * 4, 6)
    settles = periodic(known, Stretch(orbit.t, orbit.states, 0))
    if (settles and settles.label >= 0) or known.settle(orbit.states[-1]) is not None:
        return None
    separating = estimate.exponents[0] + 3 * estimate.errors[0] > rate / 2
    return states if separating and _STATIONARY[0] < late / early < _STATIONARY[1] else None


def _attracts(flow: Semiflow, points: Array, turn: float, present: Mask) -> bool:
    """Whether neighbours converge in every direction but the two along a torus."""
    count = 2 + flow.neutral
    if count > np.count_nonzero(flow.moving & ~flow.held):
        return False
    epochs = tangents.estimates(flow, points[::4], turn, count, present)
    return any(
        not estimate.exponents[-1] * estimate.time > _CONVERGING
        for estimate in islice(epochs, 2, _TORUS_EPOCH + 1)
    )


def _deepening(flow: Semiflow, x: Array) -> bool:
    """Whether some population's troughs sink steadily, as on the way to a heteroclinic cycle."""
    logs = np.log(np.maximum(x[:, flow.populated(x)], FLOOR))
    troughs = np.array([part.min(axis=0) for part in np.array_split(logs, 6)])
    return bool((np.diff(troughs, axis=0) < -_SINKING).all(axis=0).any())


def _invaded(flow: Semiflow, points: Array, time: float) -> bool:
    """Whether a population that is absent from these points would grow from a trace."""
    absent = ~points.any(axis=0) & flow.moving & ~flow.held
    trace = (_RARE if flow.model.nonnegative else NEGLIGIBLE) * flow.scale
    if not absent.any():
        return False
    ends = flow.advance(np.where(absent, trace, points), time)
    return not (np.median(np.abs(ends), axis=0) < trace)[absent].all()


def _cover(flow: Semiflow, points: Array, turn: float, count: int = 20_000) -> Balls:
    spans = np.random.default_rng(0).uniform(0, 2 * turn, count)
    origins = points[np.linspace(0, len(points) - 1, count).astype(int)]
    ends = flow.advance(origins, spans)
    return Balls.covering(flow, ends[~flow.escaped(ends)])
