"""From a path that nearly repeats itself to the cycle that it tends to, by the return map."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.longrun.flow import NEAR, TRACE, Metric, Semiflow
from refugia.eigen import eigvals
from refugia.model.system import Array
from refugia.words import Word

NEUTRAL = 2e-6  # a multiplier this close to 1 tells nothing
WEAK = (0.7, 1.3)  # between these multipliers a trajectory drifts slowly, through every loop
_FLATTENED = 0.5  # a smaller multiplier brings a neighbour onto a spiral within a few loops

# Distances, relative to the loop.
_FAIR_RETURN = 0.05  # near enough for Newton's method, and to be the same side of any separatrix
_GOOD_RETURN = 0.01  # a later return this near is tried too: the cycle may have several turns
_EXACT_RETURN = 1e-3  # the error of a crossing found by chords; no nearer return is better
_NUDGES = (1e-5, 1e-7)  # of the finite differences
_STRIDE = 0.12  # the longest move of an iteration
_STRAYED = 0.5  # after so much, a descent that is not slow has left the trajectory behind
_CONVERGED = 1e-8  # a move this short ends Newton's method
_NOISE, _NOISY_MOVE = 1e-6, 1e-3  # so does a drift this small that no longer halves, and its move
_SLIDES = (3e-4, 0.3)  # along the flow: a shorter slide is straight, and a longer one has missed

_ON_TIME = 1e-5  # of the period: the correction that may remain at the end
_ITERATIONS = 150  # enough strides to shrink a loop a millionfold
_FAST_ITERATIONS = 12  # where the drift is not slow, Newton's method converges at once or never
_PERIOD_JUMP = 5  # a period that changes by this factor in one move belongs to another orbit


@dataclass(frozen=True)
class Loop:
    """A state that comes back near itself after `period`, and the range covered on the way."""

    state: Array
    period: float
    low: Array
    high: Array


class Fate(Word):
    """Of the loops in a descent: a closed orbit of some stability, a point, or neither."""

    STABLE = "stable"
    NEUTRAL = "neutral"
    UNSTABLE = "unstable"
    POINT = "point"
    LOST = "lost"


@dataclass
class Descent:
    """Where the return map leads from a loop.

    The `trail` has (state, period, clearance) for each loop on the way. Where `faithful`, the
    trajectory itself goes the same way.
    """

    outcome: Fate = Fate.LOST
    state: Array = field(default_factory=lambda: np.empty(0))
    period: float = 0.0
    multipliers: NDArray[np.complex128] = field(default_factory=lambda: np.empty(0, complex))
    trail: list[tuple[Array, float, float]] = field(default_factory=list)
    faithful: bool = False
    slow: bool = True
    size: float = 1.0  # of the last loop, relative to the first

    @property
    def nested(self) -> bool:
        """Whether the loops drift slowly in one direction. With two, basins lie among them."""
        return bool(self.slow and np.count_nonzero(np.abs(self.multipliers) > _FLATTENED) <= 1)


def near_returns(flow: Semiflow, t: Array, x: Array) -> list[Loop]:
    """Guesses at a cycle from the end of a path: its first fair return, and its best."""
    w = Metric.fitting(flow, x[len(x) // 2 :])(x)
    half = len(t) // 2
    last = half + _good_section(t[half:], w[half:])
    height = (w[:last] - w[last]) @ (w[last + 1] - w[last])
    before = np.flatnonzero((height[:-1] < 0) & (height[1:] >= 0))[::-1][:128]
    part = height[before] / (height[before] - height[before + 1])
    crossings = w[before] + part[:, None] * (w[before + 1] - w[before])
    periods = t[last] - t[before] - part * (t[before + 1] - t[before])
    gaps = np.linalg.norm(crossings - w[last], axis=1)
    sizes = np.array([np.ptp(w[i : last + 1], axis=0).max() for i in before[:4]] or [1.0])
    gaps /= sizes[np.minimum(np.arange(len(gaps)), len(sizes) - 1)]
    fair = np.flatnonzero(gaps < _FAIR_RETURN)
    if not len(fair):
        return []
    best = fair[gaps[fair] <= max(2 * gaps.min(), _EXACT_RETURN)][0]
    chosen = [fair[0]] if gaps[best] > _GOOD_RETURN or best == fair[0] else [fair[0], best]
    turns = [(float(periods[i]), x[before[i] : last + 1]) for i in chosen]
    return [Loop(x[last], period, turn.min(axis=0), turn.max(axis=0)) for period, turn in turns]


def _good_section(t: Array, w: Array) -> int:
    """A late point of a path that is not beside a saddle, in a fast jump or in a sharp bend."""
    chords, steps = np.diff(w, axis=0), np.diff(t)
    velocity = chords / steps[:, None]
    speed = np.linalg.norm(velocity, axis=1)
    mean = np.linalg.norm(chords, axis=1).sum() / steps.sum()
    # The distance along which the velocity stays much the same.
    straight = speed[:-1] ** 2 * steps[:-1] / np.linalg.norm(np.diff(velocity, axis=0), axis=1)
    pace = np.minimum(speed / mean, 2 * mean / speed)[:-1]
    merit = np.nan_to_num(np.minimum(straight, 0.2) * np.minimum(pace, 1))
    return int(np.flatnonzero(merit >= 0.5 * merit.max())[-1])


def descend(
    flow: Semiflow, loop: Loop, captured: Callable[[Array], bool] = lambda x: False
) -> Descent:
    """Newton's method on the return map, held to short moves in the direction of the drift.

    So it does in a few dozen turns what the trajectory beside a Hopf point does in a million,
    and it tells a slow spiral, which ends in a point, from a cycle. `captured` tells whether a
    state is already certain to reach an equilibrium.
    """
    x, period, result = loop.state.copy(), flow.possible(loop.period), Descent()
    relative = (loop.high - loop.low) / flow.scale
    extent = flow.scale * np.maximum(relative, 0.05 * relative.max())
    # Among many variables that swing, a loop is that much wider than along any one of them.
    extent *= max(1, np.linalg.norm((loop.high - loop.low) / extent) / 2)
    signed = (loop.low < 0) | ~flow.populations
    reach = np.where(x > 0, loop.high / x, 0.0)

    def length_of_loop() -> float:
        """At the present speed. A forced loop cannot shrink, as the time goes on."""
        return float(np.linalg.norm(flow.velocity(x) / extent) * period) if flow.autonomous else 1.0

    first = length_of_loop()
    moved, wandered, previous = 0.0, 0.0, np.inf
    for _ in range(_ITERATIONS):
        result.size = length_of_loop() / first if first else np.nan
        result.state, result.period = x, period
        if result.slow and (result.size * relative.max() < NEAR or captured(x)):
            result.outcome, result.faithful = Fate.POINT, True
            return result
        # A population is measured against itself, unless it is a mere trace all the way round.
        trace = ~signed & (x * reach < TRACE * extent)
        unit = extent * result.size
        unit = np.where(signed, unit, np.where(trace, 1e-2 * unit, np.minimum(unit, x)))
        if (linearised := _return_map(flow, x, period, unit)) is None:
            return result
        basis, drift, slope, delay, delay_slope = linearised
        period += delay
        if not result.period / _PERIOD_JUMP < period < _PERIOD_JUMP * result.period:
            return result
        gap, lag = float(np.linalg.norm(drift)), abs(delay) / period
        if _NOISE < lag < 0.2 and 100 * lag**2 > gap:
            continue  # the drift is lost in the error of the period
        result.multipliers = multipliers = eigvals(slope)
        radius, forward = np.abs(multipliers).max(initial=0), multipliers.real.max(initial=-1) - 1
        result.slow &= bool(WEAK[0] < radius < WEAK[1])
        damping = 2 * forward if forward > NEUTRAL else 0.0
        move = np.linalg.lstsq((1 + damping) * np.eye(len(slope)) - slope, drift)[0]
        length = float(np.linalg.norm(move))
        noise = 0.5 * previous < gap < _NOISE and length < _NOISY_MOVE
        if abs(radius - 1) < NEUTRAL and gap < 0.1 * NEUTRAL:
            result.outcome, result.faithful = Fate.NEUTRAL, True
        elif (length < _CONVERGED or noise) and lag < _ON_TIME:
            result.outcome = Fate.STABLE if radius < 1 else Fate.UNSTABLE
            result.faithful = result.nested or moved < _FAIR_RETURN
        if result.outcome != Fate.LOST:
            result.state, result.period = np.where(trace & (x < NEAR * unit), 0.0, x), period
            return result
        astray = moved > _STRAYED or len(result.trail) > _FAST_ITERATIONS or 1 + forward > WEAK[1]
        if astray and not result.slow:
            return result
        if wandered > 1 + 2 * abs(np.log(result.size)):
            return result  # going round, as on a torus, and not in or out
        stride = min(length, _STRIDE)
        result.trail.append((x, period, stride / (2 if damping else 1)))
        move *= stride / length if length else 0.0
        x = x + unit * (basis @ move)
        way = float(np.linalg.norm(unit * (basis @ move) / extent)) / result.size
        wandered += way if flow.autonomous else stride
        x = np.where(signed, x, np.maximum(x, 0.0))
        period, moved, previous = period + delay_slope @ move, moved + stride, gap
    return result


def _return_map(
    flow: Semiflow, x: Array, period: float, unit: Array
) -> tuple[Array, Array, Array, float, Array] | None:
    """The return to the plane through `x` that is normal to its section, in units of `unit`.

    Gives a basis of the plane (less any direction that changes a conserved total), the
    displacement and its derivative there, and the correction of the period and its derivative.
    """
    velocity = flow.section(x) / unit
    normals = np.vstack([velocity, flow.totals * unit, np.eye(len(x))[flow.held]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    jumps = bool(flow.kind.jumps or flow.extinct)
    if len(normals) >= len(x) + jumps or not np.isfinite(normals).all():
        return None
    basis = np.linalg.svd(normals)[2][len(normals) :].T * ~flow.held[:, None]
    # Beside a saddle, too large a nudge sends a neighbour off the other way.
    for nudge in _NUDGES:
        nudges = nudge * basis.T * unit
        starts, periods = (
            np.vstack([x, x + nudges, x - nudges]),
            np.full(2 * len(nudges) + 1, period),
        )
        for _ in range(5):
            ends = flow.advance(starts, periods, fine=True)
            # Slide each end along the flow on to the plane; if that is far, time the run anew.
            arrival, offset = flow.velocity(ends) / unit, (ends - x) / unit * flow.moving
            slides = -(offset @ normals[0]) / (arrival @ normals[0])
            periods = periods + slides
            spread = np.nan_to_num(np.abs(slides - slides[0])) * np.linalg.norm(velocity)
            same_turn = (np.abs(periods - period) < period / 2).all()
            if not (_SLIDES[0] < spread.max() < _SLIDES[1] and same_turn):
                break
        if spread.max() <= _SLIDES[0]:
            break
    returns = np.column_stack([(offset + slides[:, None] * arrival) @ basis, periods - period])
    ahead, behind = np.split((returns[1:] - returns[0]) / nudge, 2)
    # On a boundary the equations may hold on one side only.
    either = np.where(np.isnan(ahead), -behind, ahead)
    slopes = np.where(np.isnan(ahead + behind), either, (ahead - behind) / 2)
    if not np.isfinite(slopes).all():
        return None
    return basis, returns[0, :-1], slopes[:, :-1].T, returns[0, -1], slopes[:, -1]
