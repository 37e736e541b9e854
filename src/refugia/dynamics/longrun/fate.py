"""Following one trajectory until it is clear where it goes."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.longrun import tangents
from refugia.dynamics.longrun.atlas import Atlas
from refugia.dynamics.longrun.findings import FAILED, PENDING, UNDECIDED, Attractor
from refugia.dynamics.longrun.flow import FLOOR, Flow, Metric
from refugia.dynamics.longrun.returns import Descent, Loop, descend, near_returns
from refugia.dynamics.longrun.traps import Cloud
from refugia.model.system import Array

CLOSED = "lie on closed orbits that neither attract nor repel"
TORUS = "neither repeat nor separate, as on a torus"
SADDLE = "stay on an unstable equilibrium"
REPELLER = "stay on an unstable cycle"
HETEROCLINIC = "linger ever longer at saddles"
UNSETTLED = "had not settled when the search ended"


@dataclass(frozen=True)
class Stretch:
    """A part of a trajectory, and the steps taken up to its end."""

    t: Array
    x: Array
    steps: int


@dataclass(frozen=True)
class Fate:
    label: int
    last: Stretch
    reason: str = ""  # of a trajectory that failed or stayed undecided
    time: float = 0.0  # that it took to reach a trap, where it did
    orbit: Descent = field(default_factory=Descent)


def follow(atlas: Atlas, start: Array) -> Fate:
    """The fate of one start. What is found on the way goes into the atlas."""
    flow, last = atlas.flow, Stretch(np.zeros(1), start[None], 0)
    tests: list[Callable[[Atlas, Stretch], Fate | None]] = [_trapped, _at_rest, _periodic, _erratic]
    returns: dict[int, list[float]] = defaultdict(list)
    earlier: list[Array] = []
    gone = np.zeros(len(start), dtype=bool)
    try:
        for last in _stretches(flow, start):
            for test in tests:
                if fate := test(atlas, last):
                    _mark_approach(atlas, fate, np.vstack([*earlier, last.x]))
                    return fate
            earlier.append(last.x)
            if _stuck(flow, start, last):
                return Fate(UNDECIDED, last, SADDLE)
            for index, time in _comebacks(flow, last, gone):
                returns[index].append(time)
                waits = np.diff(returns[index][-4:])
                if len(waits) == 3 and (waits[1:] > 1.1 * waits[:-1]).all():
                    return Fate(UNDECIDED, last, HETEROCLINIC)
            if last.steps > flow.patience:
                break
    except Stopped as stop:
        if returns and stop.status == "singular":  # time has outgrown its floats
            return Fate(UNDECIDED, last, HETEROCLINIC)
        return Fate(FAILED, last, stop.message)
    return Fate(UNDECIDED, last, UNSETTLED)


def _mark_approach(atlas: Atlas, fate: Fate, path: Array) -> None:
    """Make a trap of a way that is short but slow, since other runs will creep along it too."""
    if fate.label < 0 or fate.time < 1000 * atlas.flow.time or len(atlas.flow.totals):
        return
    way = path[np.abs((path - path[-1]) / atlas.flow.scale).max(axis=1) > 1e-6] / atlas.flow.scale
    if len(way) > 1 and np.abs(np.diff(way, axis=0)).max(axis=1).sum() < 2:
        metric = Metric(np.zeros(way.shape[1], dtype=bool), atlas.flow.scale)
        atlas.traps.append((Cloud.tube(metric, way * atlas.flow.scale), fate.label))


def _stretches(flow: Flow, start: Array) -> Iterator[Stretch]:
    """The trajectory in parts, each about as long as all before it."""
    parts, steps, seen = [(np.zeros(1), start[None])], 0, 16
    for leg in flow.legs(start):
        tick()
        t, x = leg.refined(6)
        parts.append((t[1:], x[1:]))
        steps += (len(leg.t) - 1) * (10 if leg.method == "Radau" else 1)  # as dear as ten others
        if flow.escaped(x[-1]):
            raise Stopped("unbounded", "The solution grows without bound.")
        if steps >= 1.9 * seen:
            t, x = (np.concatenate(each) for each in zip(*parts, strict=True))
            yield Stretch(t, x, steps)
            parts, seen = [(t[-1:], x[-1:])], steps
    if len(parts) > 1:
        t, x = (np.concatenate(each) for each in zip(*parts, strict=True))
        yield Stretch(t, x, steps)


def _trapped(atlas: Atlas, path: Stretch) -> Fate | None:
    chosen = np.linspace(0, len(path.t) - 1, 24).astype(int)
    labels = atlas.capture(path.x[chosen])
    # Passing through a trap once could be chance, where the trap is a loose one.
    if labels[-1] == PENDING or np.count_nonzero(labels == labels[-1]) < 2:
        return None
    reason = TORUS if labels[-1] == UNDECIDED else ""
    return Fate(int(labels[-1]), path, reason, path.t[chosen[(labels == labels[-1]).argmax()]])


def _at_rest(atlas: Atlas, path: Stretch) -> Fate | None:
    label = atlas.settle(path.x[-1])
    if label is None:
        return None
    every = slice(None, None, 1 + len(path.t) // 50)
    arrivals = path.t[every][atlas.capture(path.x[every]) == label]
    return Fate(label, path, time=arrivals[0] if len(arrivals) else path.t[-1])


def _stuck(flow: Flow, start: Array, path: Stretch) -> bool:
    """Whether the path has stayed put for longer than anything could take to push it off."""
    late = path.x[len(path.t) // 2 :]
    still = (np.ptp(late, axis=0) < 1e-9 * flow.scale).all()
    growing = np.abs(late[-1]) > (1 + 1e-9) * np.abs(late[0])
    # A population that has underflowed may yet be on its way back.
    hidden = (late[-1] == 0) & (start != 0) & (np.diag(flow.jacobian(late[-1])) > 0)
    if not still or (growing | hidden).any():
        return False
    escape = np.linalg.eigvals(flow.jacobian(late[-1])).real.max()
    return escape * (path.t[-1] - path.t[0]) > 100


def _comebacks(flow: Flow, path: Stretch, gone: Array) -> Iterator[tuple[int, float]]:
    """Which populations return from next to nothing, and when. Updates `gone`."""
    if not flow.model.nonnegative or ((path.x > 1e-20 * flow.scale).all() and not gone.any()):
        return
    marks = (path.x > 1e-3 * flow.scale).astype(int) - (path.x <= 1e-20 * flow.scale)
    for index, column in enumerate(marks.T):
        marked = np.flatnonzero(column)
        levels = np.append(-1 if gone[index] else 1, column[marked])
        yield from ((index, time) for time in path.t[marked[np.diff(levels) > 0]])
        gone[index] = levels[-1] < 0


def _periodic(atlas: Atlas, path: Stretch) -> Fate | None:
    flow = atlas.flow
    if (
        len(flow.box) < 2
        or len(path.t) < 12
        or (np.ptp(path.x[len(path.t) // 2 :], axis=0) < 1e-9 * flow.scale).all()
    ):
        return None
    for loop in near_returns(flow, path.t, path.x):
        found = descend(flow, loop, lambda x: atlas.sink(x) is not None)
        if found.outcome == "unstable" and -1.3 < found.multipliers.real.min() < -1:
            found = descend(flow, Loop(loop.state, 2 * found.period, loop.low, loop.high))
        label = None
        if found.outcome == "stable":
            label = atlas.add_cycle(found)
        elif found.outcome == "point" or (found.outcome == "neutral" and found.size < 0.5):
            reach = 2 * found.size * ((loop.high - loop.low) / flow.scale).max()
            if (label := atlas.sink(found.state)) is None:
                label = atlas.settle(found.state, within=reach)
        if label is not None and found.faithful:
            if found.slow and not len(flow.totals) and len(found.trail) > 4:
                atlas.traps.append((_funnel(flow, path, found), label))
            return Fate(label, path, orbit=found)
        if found.outcome == "neutral":
            return Fate(UNDECIDED, path, CLOSED, orbit=found)
        if found.outcome == "unstable" and _rides(flow, path, found):
            return Fate(UNDECIDED, path, REPELLER, orbit=found)
    return None


def _rides(flow: Flow, path: Stretch, found: Descent) -> bool:
    """Whether the path has kept to an unstable cycle, as it can within an invariant subspace."""
    growth = np.log(np.abs(found.multipliers).max()) * (path.t[-1] - path.t[0]) / found.period
    early, late = (np.abs(half).max(axis=0) for half in np.array_split(path.x, 2))
    on_it = sum(clearance for _, _, clearance in found.trail) < 1e-6
    # One bad section can make a stable cycle look unstable, so this verdict is not given early.
    late_enough = path.steps > flow.patience / 10 and growth > 50
    return on_it and late_enough and (late <= 1.1 * early).all()


def _funnel(flow: Flow, path: Stretch, found: Descent, phases: int = 40) -> Cloud:
    """The loops of a slow spiral, as a trap that spares the next start the same descent."""
    states, periods, clearances = map(np.array, zip(*found.trail, strict=True))
    spans = np.outer(periods, np.arange(phases) / phases).ravel()
    points = flow.advance(states.repeat(phases, axis=0), spans)
    metric = Metric.fitting(flow, path.x[len(path.t) // 2 :])
    w = metric(points).reshape(len(states), phases, -1)
    # Loops crowd together in places, so the clearance is also bounded by the next loop's distance.
    radii = np.repeat(clearances * np.ptp(w, axis=1).max(axis=1), phases).reshape(-1, phases)
    radii = np.minimum(radii[:-1], np.linalg.norm(np.diff(w, axis=0), axis=2)).ravel()
    sound = np.isfinite(radii)
    return Cloud(metric, w[:-1].reshape(len(radii), -1)[sound], radii[sound])


def _erratic(atlas: Atlas, path: Stretch) -> Fate | None:
    """Chaos, if neighbours separate at a rate that has converged; a torus, if they never do."""
    flow, t, x = atlas.flow, path.t, path.x
    if len(flow.box) - len(flow.totals) < 3 or not flow.patience >= 3000 <= path.steps:
        return None
    turn = tangents.turn_time(flow, t, x)
    early, late = (np.ptp(half, axis=0) / flow.scale for half in np.array_split(x, 2))
    if t[-1] - t[0] < 12 * turn or not 0.7 < late.max() / early.max() < 1.4:
        return None
    if _deepening(flow, x) or (np.abs(x[-1]) > 100 * flow.reach).any():
        return None
    points = tangents.seeds(flow, t, x, 48)
    for epoch, estimate in enumerate(islice(tangents.estimates(flow, points, turn, 1), 8)):
        (rate,), (error,), (change,) = estimate.exponents, estimate.errors, estimate.change
        visited = estimate.visited.reshape(-1, x.shape[1])
        last = estimate.visited[-1]
        if (atlas.capture(last) != PENDING).any() or (last == FLOOR).any():
            return None  # the erratic motion is a transient
        if not rate * estimate.time > -5:
            return None  # neighbours converge: a cycle that has yet to show
        # Shear alone separates neighbours, but only by a factor of two in each epoch.
        if epoch > 2 and rate * estimate.time > 8 and max(change, 3 * error) < 0.15 * rate:
            if _invaded(flow, last, estimate.time):
                return None
            stretch = flow.trajectory(last[0], min(200 * turn, t[-1] - t[0]))
            both = np.vstack([visited, stretch.states])
            chaos = Attractor("chaotic", stretch, both.min(axis=0), both.max(axis=0), float(rate))
            return Fate(atlas.add_chaos(chaos, _cloud(flow, visited, turn)), path)
        if epoch >= 5 and abs(rate) * estimate.time < 1.5:
            if path.steps < flow.patience / 2:
                return None  # it may be no more than a slow approach to a cycle
            atlas.traps.append((_cloud(flow, visited, turn), UNDECIDED))
            return Fate(UNDECIDED, path, TORUS)
    return None


def _deepening(flow: Flow, x: Array) -> bool:
    """Whether some population's troughs sink steadily, as on the way to a heteroclinic cycle."""
    logs = np.log(np.maximum(x[:, flow.populated(x)], FLOOR))
    troughs = np.array([part.min(axis=0) for part in np.array_split(logs, 6)])
    return bool((np.diff(troughs, axis=0) < -0.01).all(axis=0).any())


def _invaded(flow: Flow, points: Array, time: float) -> bool:
    """Whether a population that is absent from these points would grow from a trace."""
    absent = ~points.any(axis=0)
    if not absent.any():
        return False
    ends = flow.advance(np.where(absent, 1e-9 * flow.scale, points), time)
    return not (np.median(np.abs(ends), axis=0) < 1e-9 * flow.scale)[absent].all()


def _cloud(flow: Flow, points: Array, turn: float, count: int = 20_000) -> Cloud:
    spans = np.random.default_rng(0).uniform(0, 2 * turn, count)
    origins = points[np.linspace(0, len(points) - 1, count).astype(int)]
    ends = flow.advance(origins, spans)
    return Cloud.covering(flow, ends[~flow.escaped(ends)])
