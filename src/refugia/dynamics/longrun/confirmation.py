"""What a cycle must show, from its own state, before it is listed."""

from dataclasses import replace

import numpy as np

from refugia.dynamics.integration.monodromy import Logs
from refugia.dynamics.longrun.attractor import Attractor
from refugia.dynamics.longrun.flow import TRACE, Metric, Semiflow
from refugia.dynamics.longrun.returns import Descent, Fate, Loop, descend
from refugia.dynamics.longrun.trapping import Balls
from refugia.dynamics.simulation import Trajectory
from refugia.model.system import Array

_LONGER = 4  # periods, after which it must still be on its orbit
_CLOSED = 1e-4  # of its extent: a cycle that comes back this near has finished a lap
_STRAYED = 10  # tube radii
_SAME_PERIOD = 1e-3  # relative; periods agree far better, but for a cycle close to a saddle
_REPELS = 1e-3  # the logarithm of a multiplier that is outside the unit circle beyond doubt


def shorter(flow: Semiflow, found: Descent, orbit: Trajectory, tube: Balls) -> Descent | None:
    """The cycle itself, or one lap of it if it is run through several times, as Newton's method
    is content to do. None if a longer run leaves it."""
    x, period = found.state, found.period
    laps = flow.laps(orbit, period)
    spans = period * np.append(1 / laps, _LONGER)
    later = flow.advance(np.tile(x, (len(spans), 1)), spans, fine=True)
    low, high = orbit.states.min(axis=0), orbit.states.max(axis=0)
    for count in laps[_gaps(flow, orbit, later[:-1], x) < _CLOSED][:1]:
        once = descend(flow, Loop(x, period / count, low, high))
        if once.outcome == Fate.STABLE:
            return once
    stays = _gaps(flow, orbit, later[-1:], x)[0] < _CLOSED
    return found if stays or tube.widened(_STRAYED).holds(later[-1:])[0] else None


def _gaps(flow: Semiflow, orbit: Trajectory, states: Array, x: Array) -> Array:
    """From some states to `x`, as shares of the orbit's extent."""
    metric = Metric.fitting(flow, orbit.states)
    extent = np.ptp(metric(orbit.states), axis=0)
    # A variable that rests on the cycle holds only noise, which would never seem to close.
    extent = np.maximum(extent, TRACE * extent.max())
    return (np.abs(metric(states) - metric(x)) / extent)[:, flow.moving].max(axis=1)


def with_exponents(
    flow: Semiflow, found: Descent, orbit: Trajectory
) -> tuple[Descent, Logs] | None:
    """With the logarithms of its multipliers; None if one of them repels.

    One difference across a whole period cannot show a multiplier that is very small, nor that of an
    invader which would saturate on the way. Forcing and events bring both.
    """
    if flow.autonomous and not flow.kind.events:
        return found, np.log(found.multipliers)
    logs = flow.log_multipliers(found.state, found.period, orbit)
    if np.isnan(logs).any():
        return found, np.log(found.multipliers)
    if logs.real.max(initial=-1) > _REPELS:
        return None
    logs = logs[: len(found.multipliers)]
    rough = found.multipliers[np.argsort(-np.abs(found.multipliers))][: len(logs)]
    # Where both methods can tell, the central differences across the period have more digits.
    logs = np.where(np.abs(np.log(np.abs(rough)) - logs.real) < _REPELS, np.log(rough), logs)
    return replace(found, multipliers=np.where(logs.real > -np.inf, np.exp(logs), 0)), logs


def is_same(
    flow: Semiflow, found: Descent, orbit: Trajectory, other: Attractor, tube: Balls
) -> bool:
    """Whether it is a cycle that is known already, with that tube."""
    if not other.period or abs(other.period - found.period) > _SAME_PERIOD * found.period:
        return False
    if (later := flow.in_step(found.state, found.period, other.state)) is None:
        # Beside a jump, a point may lie just beyond the tube's end.
        return bool(tube.holds(orbit.states[:: 1 + len(orbit.t) // 50]).mean() > 1 - 2 / 50)
    return bool(_gaps(flow, orbit, later, other.state).min() < _STRAYED * _CLOSED)
