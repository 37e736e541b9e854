"""Lyapunov exponents by Benettin's method, averaged over many points of one attractor at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from refugia.dynamics.integration.coordinates import FLOOR, Mask
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.longrun.flow import NEGLIGIBLE, Semiflow
from refugia.model.system import Array

FEWEST_TURNS = 12  # oscillations in a stretch that can stand for its attractor
_NUDGE = 1e-7  # the distance of a neighbour, relative to the state
_STRETCH = 6.0  # e-foldings allowed between two orthonormalisations, from the least to the most
_BLURRED = -14  # e-foldings: a neighbour that comes so much nearer is lost in the solver's error
_MOST_BLURRED = 0.02  # the share of the time for which a direction may be lost, and still be given
_MOVING = 0.01  # of the widest range: a variable that moves less is no guide to the oscillation


@dataclass(frozen=True)
class Estimate:
    """Exponents over one epoch. Those of directions that contract too fast to measure are NaN."""

    exponents: Array
    errors: Array  # the standard error between points
    change: Array  # since the epoch before
    time: float
    divergence: float  # the mean trace of the Jacobian, which is the sum of all exponents
    divergence_error: float
    visited: Array  # states, (intervals, points, n)
    rates: Array  # the exponents at each point


def estimates(
    flow: Semiflow, points: Array, turn: float, count: int, present: Mask
) -> Iterator[Estimate]:
    """The `count` largest exponents over epochs of doubling length, until a run fails.

    `turn` is about the time of one oscillation. For `count=1`, absent populations stay absent.
    Those that are `present` on the attractor are measured against themselves, however rare.
    """
    x, n = points, points.shape[1]
    relative, fixed = present & (x > 0).all(axis=0), ~flow.moving | flow.held
    frames = np.random.default_rng(0).normal(size=(len(x), n, count))
    if count == 1:
        frames[:, ~x.any(axis=0)] = 0.0
    frames[:, fixed] = 0.0
    frames = np.linalg.qr(frames)[0] * frames.any(axis=2, keepdims=True)
    size = np.maximum(np.ptp(x, axis=0), _MOVING * flow.scale)
    interval, length, before = turn / 16, 4 * turn, np.full(count, np.inf)
    while True:
        total, time, visited, intervals = np.zeros((len(x), count)), 0.0, [], []
        blurred = np.zeros(count)
        while time < length:
            tick()
            interval = flow.kind.span(interval)
            nudges = _NUDGE * frames.transpose(0, 2, 1) * np.where(relative, x, size)[:, None]
            if (moved := _carried(flow, x, nudges, interval)) is None:
                return
            x = moved[0]
            apart = moved[1] / (_NUDGE * np.where(relative, x, size)[:, None])
            frames, triangle = np.linalg.qr(apart.transpose(0, 2, 1))
            frames[:, fixed] = 0.0
            if count == 1:
                frames *= apart.transpose(0, 2, 1) != 0
            stretch = np.log(np.maximum(np.abs(np.diagonal(triangle, axis1=1, axis2=2)), 1e-30))
            total, time = total + stretch, time + interval
            blurred += interval * (stretch < _BLURRED).mean(axis=0)
            visited.append(x)
            intervals.append(interval)
            spread = np.ptp(np.pad(stretch, ((0, 0), (0, 1))), axis=1)
            factor = min(1.5, _STRETCH / np.quantile(spread, 0.9))
            interval = float(np.clip(interval * factor, turn / 64, 4 * turn))
        rates = np.where(blurred > _MOST_BLURRED * time, np.nan, total / time)
        mean, states = rates.mean(axis=0), np.array(visited)
        errors = rates.std(axis=0) / np.sqrt(len(x) - 1)
        divergence, doubt = flow.mean_divergence(states, intervals)
        yield Estimate(mean, errors, np.abs(mean - before), time, divergence, doubt, states, rates)
        before, length = mean, 2 * length


def _carried(flow: Semiflow, x: Array, nudges: Array, span: float) -> tuple[Array, Array] | None:
    """The states and their small displacements after a span, unless a run fails."""
    exact = flow.kind.carried(flow.model.values, x, nudges, span)
    starts = np.concatenate([x[:, None], *[x[:, None] + nudges] * (exact is None)], axis=1)
    ends = flow.advance(starts.reshape(-1, x.shape[1]), span, fine=True).reshape(starts.shape)
    if flow.escaped(ends).any():
        return None
    return ends[:, 0], ends[:, 1:] - ends[:, :1] if exact is None else exact


def seeds(flow: Semiflow, t: Array, x: Array, count: int) -> Array:
    """Points at equal times along a path, without the populations that are dying out."""
    times = np.linspace(t[0], t[-1], count, endpoint=False)
    before = np.searchsorted(t, times, side="right") - 1
    early, late = (np.abs(half).max(axis=0) for half in np.array_split(x, 2))
    dying = (late < NEGLIGIBLE * flow.scale) & (late <= 0.5 * early + FLOOR) & flow.populations
    waits = flow.waits(x[before], times - t[before])
    x = np.where(dying, 0.0, x[before])
    if flow.kind.step:  # with no solver's error to part them, they would all retrace the one orbit
        x *= 1 + NEGLIGIBLE * np.random.default_rng(0).normal(size=x.shape) * flow.moving
    return flow.advance(x, waits, fine=True)


def turn_time(flow: Semiflow, t: Array, x: Array) -> float:
    """The mean time between upward passes through mid-range, for the variable with the most."""
    if flow.kind.step:  # a map's oscillations say nothing of how long it takes to mix
        return flow.kind.turn * flow.kind.step
    moving = np.ptp(x, axis=0) / flow.scale
    above = x[:, moving >= _MOVING * moving.max()]
    above = above > (above.min(axis=0) + above.max(axis=0)) / 2
    return float((t[-1] - t[0]) / max(1, (above[1:] & ~above[:-1]).sum(axis=0).max()))
