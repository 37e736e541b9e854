"""Telling that a trajectory tends to a closed orbit, or spirals slowly into an equilibrium."""

import numpy as np

from refugia.dynamics.longrun.attractor import UNDECIDED
from refugia.dynamics.longrun.flow import NEAR, Metric, Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.omega import CLOSED, REPELLER, LimitSet, Stretch
from refugia.dynamics.longrun.returns import WEAK, Descent, Fate, Loop, descend, near_returns
from refugia.dynamics.longrun.trapping import Balls

_FEWEST_POINTS = 12  # two steps: no shorter stretch can show a loop
_SHRUNK = 0.5  # a loop that was still this much of itself when it seemed neutral is a closed orbit
_LONG_DESCENT = 4  # loops; a shorter descent is as cheap to repeat as to remember
_ESCAPE = 50  # e-foldings, which would have lifted any rounding error off an unstable cycle
_STEADY = 1.1  # a variable whose peak grows by more between two halves is leaving the cycle


def periodic(known: KnownAttractors, path: Stretch) -> LimitSet | None:
    flow = known.flow
    if len(flow.box) + flow.kind.jumps < 2 or len(path.t) < _FEWEST_POINTS or flow.still(path.late):
        return None
    for loop in near_returns(flow, path.t, path.x):
        found = descend(flow, loop, lambda x: known.sink(x) is not None)
        # Just past a period doubling, the stable cycle lies close by.
        if found.outcome == Fate.UNSTABLE and -WEAK[1] < found.multipliers.real.min() < -1:
            found = descend(flow, Loop(loop.state, 2 * found.period, loop.low, loop.high))
        label = None
        if found.outcome == Fate.STABLE:  # a fixed point of a map returns too
            label = known.sink(found.state)
            label = known.add_cycle(found) if label is None else label
        elif found.outcome == Fate.NEUTRAL and flow.steady is not flow:
            way = np.abs((found.state - loop.state) / flow.scale).max()
            label = known.settle(found.state, within=_SHRUNK * way)
        elif found.outcome == Fate.POINT or (
            found.outcome == Fate.NEUTRAL and found.size < _SHRUNK
        ):
            reach = 2 * found.size * ((loop.high - loop.low) / flow.scale).max()
            if (label := known.sink(found.state)) is None:
                label = known.settle(found.state, within=reach)
        if label is not None and found.faithful:
            if found.nested and not flow.level.free and len(found.trail) > _LONG_DESCENT:
                known.regions.append((_spiral(flow, path, found), label))
            return LimitSet(label, path, orbit=found)
        if found.outcome == Fate.NEUTRAL:
            return LimitSet(UNDECIDED, path, CLOSED, orbit=found)
        if found.outcome == Fate.UNSTABLE and _rides(flow, path, found):
            return LimitSet(UNDECIDED, path, REPELLER, orbit=found)
    return None


def _rides(flow: Semiflow, path: Stretch, found: Descent) -> bool:
    """Whether the path has kept to an unstable cycle, as it can within an invariant subspace."""
    growth = np.log(np.abs(found.multipliers).max()) * path.duration / found.period
    early, late = (np.abs(half).max(axis=0) for half in np.array_split(path.x, 2))
    on_it = sum(clearance for _, _, clearance in found.trail) < NEAR
    # One bad section can make a stable cycle look unstable, so this verdict is not given early.
    late_enough = path.steps > flow.patience / 10 and growth > _ESCAPE
    return on_it and late_enough and (late <= _STEADY * early).all()


def _spiral(flow: Semiflow, path: Stretch, found: Descent, phases: int = 40) -> Balls:
    """The loops of a slow spiral, as a region that spares the next start the same descent."""
    states, periods, clearances = map(np.array, zip(*found.trail, strict=True))
    spans = np.outer(periods, np.arange(phases) / phases).ravel()
    points = flow.advance(states.repeat(phases, axis=0), spans)
    metric = Metric.fitting(flow, path.late)
    w = metric(points).reshape(len(states), phases, -1)
    # Loops crowd together in places, so the clearance is also bounded by the next loop's distance.
    radii = np.repeat(clearances * np.ptp(w, axis=1).max(axis=1), phases).reshape(-1, phases)
    radii = np.minimum(radii[:-1], np.linalg.norm(np.diff(w, axis=0), axis=2)).ravel()
    sound = np.isfinite(radii)
    return Balls(metric, w[:-1].reshape(len(radii), -1)[sound], radii[sound])
