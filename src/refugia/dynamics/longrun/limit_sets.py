"""Following one trajectory until its omega-limit set is clear."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, product

import numpy as np

from refugia.dynamics.integration.coordinates import FLOOR, Mask
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun.attractor import FAILED, PENDING, UNDECIDED
from refugia.dynamics.longrun.chaos import aperiodic
from refugia.dynamics.longrun.flow import NEAR, NEGLIGIBLE, TRACE, Metric, Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.omega import (
    HETEROCLINIC,
    SADDLE,
    TORUS,
    UNCONFIRMED,
    UNSETTLED,
    LimitSet,
    Stretch,
)
from refugia.dynamics.longrun.periodic import periodic
from refugia.dynamics.longrun.trapping import Balls
from refugia.eigen import eigvals
from refugia.model.system import Array

# A slow manifold is an approach that is long in time and short in space.
_SLOW_APPROACH = 1000  # of the model's time scales
_SHORT_APPROACH = 2  # widths of the box
_RADAU_COST = 10  # one of its steps is as dear as so many of another solver's
_DOUBLING = 1.9  # a stretch ends when the steps have grown so much: legs are not cut to make it 2
_ESCAPE = 100  # e-foldings, which would have lifted any rounding error off an unstable point
_VANISHED = 1e-20  # of the box: a population this rare has waited at a saddle
_LONGER_WAIT = 1.1  # near a heteroclinic cycle the waits grow geometrically; on a cycle they do not


def omega_limit(known: KnownAttractors, start: Array, alive: Mask | None = None) -> LimitSet:
    """Where one start goes. What is found on the way is added to `known`.

    A population that was `alive` at first, and that an event has taken to zero, is extinct. What
    the others do then is an outcome, even if that population could invade it.
    """
    flow, last = known.flow, Stretch(np.zeros(1), start[None], 0)
    returns: dict[int, list[float]] = defaultdict(list)
    earlier: list[Array] = []
    gone, known.doubts = np.zeros(len(start), dtype=bool), set()
    mortal = (start > 0 if alive is None else alive) & flow.populations & flow.kind.events
    try:
        for last in _stretches(flow, start):
            extinct = mortal & ~last.late.any(axis=0)
            views = [known, known.without(extinct)] if extinct.any() else [known]
            for test, view in product((_captured, _at_rest, periodic, aperiodic), views):
                if limit := test(view, last):
                    _mark_approach(known, limit, np.vstack([*earlier, last.x]))
                    return limit
            earlier.append(last.x)
            if _stuck(flow, start, last):
                return LimitSet(UNDECIDED, last, SADDLE)
            for index, time in _comebacks(flow, last, gone):
                returns[index].append(time)
                if _lengthening(returns[index], 3):
                    return LimitSet(UNDECIDED, last, HETEROCLINIC)
            # Where they grow fast, a turn of all the populations shows it far sooner.
            if _lengthening(sorted(chain(*returns.values())), max(len(returns), 3) + 1):
                return LimitSet(UNDECIDED, last, HETEROCLINIC)
            if last.steps > flow.patience:
                break
    except Stopped as stop:
        if returns and stop.status == Status.SINGULAR:  # time has outgrown its floats
            return LimitSet(UNDECIDED, last, HETEROCLINIC)
        return LimitSet(FAILED, last, stop.message)
    return LimitSet(UNDECIDED, last, UNCONFIRMED if known.doubts else UNSETTLED)


def _lengthening(times: list[float], count: int) -> bool:
    """Whether each of the last so many waits between these times was longer than the one before."""
    waits = np.diff(times[-count - 1 :])
    return len(waits) == count and bool((waits[1:] > _LONGER_WAIT * waits[:-1]).all())


def _mark_approach(known: KnownAttractors, limit: LimitSet, path: Array) -> None:
    """Make a trapping region of a slow manifold, since other runs will creep along it too."""
    flow = known.flow
    slow = limit.label >= 0 and limit.time >= _SLOW_APPROACH * flow.time
    if not slow or flow.level.free or not flow.unbroken:
        return
    way = path[np.abs((path - path[-1]) / flow.scale).max(axis=1) > NEAR] / flow.scale
    if len(way) > 1 and np.abs(np.diff(way, axis=0)).max(axis=1).sum() < _SHORT_APPROACH:
        metric = Metric(np.zeros(way.shape[1], dtype=bool), flow.scale)
        known.regions.append((Balls.tube(metric, way * flow.scale), limit.label))


def _stretches(flow: Semiflow, start: Array) -> Iterator[Stretch]:
    """The trajectory in parts, each about as long as all before it."""
    parts, steps, seen = [(np.zeros(1), start[None])], 0, 16
    for leg in flow.legs(start):
        tick()
        t, x = flow.path(leg, 6)
        parts.append((t[1:], x[1:]))
        steps += leg.cost * (_RADAU_COST if leg.method == "Radau" else 1)
        if flow.escaped(x[-1]):
            verb = "falls" if x[-1, np.abs(x[-1] / flow.reach).argmax()] < 0 else "grows"
            raise Stopped(Status.UNBOUNDED, f"The solution {verb} without bound.")
        if steps >= _DOUBLING * seen:
            t, x = (np.concatenate(each) for each in zip(*parts, strict=True))
            yield Stretch(t, x, steps)
            parts, seen = [(t[-1:], x[-1:])], steps
    if len(parts) > 1:
        t, x = (np.concatenate(each) for each in zip(*parts, strict=True))
        yield Stretch(t, x, steps)


def _captured(known: KnownAttractors, path: Stretch) -> LimitSet | None:
    chosen = np.linspace(0, len(path.t) - 1, 24).astype(int)
    labels = known.capture(path.x[chosen])
    # Passing through a region once could be chance, where the region is a loose one.
    if labels[-1] == PENDING or np.count_nonzero(labels == labels[-1]) < 2:
        return None
    reason = TORUS if labels[-1] == UNDECIDED else ""
    return LimitSet(int(labels[-1]), path, reason, path.t[chosen[(labels == labels[-1]).argmax()]])


def _at_rest(known: KnownAttractors, path: Stretch) -> LimitSet | None:
    label = known.settle(path.x[-1])
    if label is None:
        return None
    every = slice(None, None, 1 + len(path.t) // 50)
    arrivals = path.t[every][known.capture(path.x[every]) == label]
    return LimitSet(label, path, time=arrivals[0] if len(arrivals) else path.t[-1])


def _stuck(flow: Semiflow, start: Array, path: Stretch) -> bool:
    """Whether the path has stayed put for longer than anything could take to push it off."""
    late = path.late
    growing = np.abs(late[-1]) > (1 + NEGLIGIBLE) * np.abs(late[0])
    # A population that has underflowed may yet be on its way back.
    hidden = (np.abs(late[-1]) <= FLOOR) & (start != 0) & (np.diag(flow.jacobian(late[-1])) > 0)
    if not flow.still(late) or (growing | hidden).any():
        return False
    escape = eigvals(flow.jacobian(late[-1])).real.max()
    return escape * path.duration > _ESCAPE


def _comebacks(flow: Semiflow, path: Stretch, gone: Array) -> Iterator[tuple[int, float]]:
    """Which populations return from next to nothing, and when. Updates `gone`."""
    vanished = (path.x <= _VANISHED * flow.scale) & flow.populations
    if not flow.unbroken or not (vanished.any() or gone.any()):
        return
    marks = (path.x > TRACE * flow.scale).astype(int) - vanished
    for index, column in enumerate(marks.T):
        marked = np.flatnonzero(column)
        levels = np.append(-1 if gone[index] else 1, column[marked])
        yield from ((index, time) for time in path.t[marked[np.diff(levels) > 0]])
        gone[index] = levels[-1] < 0
