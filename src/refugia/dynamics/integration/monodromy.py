"""The logarithms of a closed orbit's multipliers, however many orders of magnitude they span.

The orbit is cut into segments, none of which stretches or squeezes by much. Differences between
neighbouring runs give the derivative of each, jumps and all, and the periodic QR method
(Bojanczyk, Golub and Van Dooren) gives the eigenvalues of their product without forming it.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.integration.batch import advance
from refugia.dynamics.integration.coordinates import Mask, Position
from refugia.dynamics.integration.run import PULSE, Leg, legs
from refugia.eigen import eigvals
from refugia.model.pieces import PULL
from refugia.model.system import Array, System

Logs = NDArray[np.complex128]

_TOLERANCE = 1e-12
_NUDGE = 1e-6  # so that the solver's error and the curvature each cost six digits
_TRACE = 1e-30  # of its scale: an invader that leaves the others as they are
_LINEAR = 1e-3  # relative: twice the trace must give the same derivative
_AT_ONCE = 1e12  # e-foldings in a period: such a rate is not proportional to the trace
_SPREAD = 7.0  # e-foldings within one segment, which cost three more digits
_FORGOTTEN = 1e-5  # a direction that the shortest segment squeezes by more is lost in the error
_PARTS, _DEPTH, _MOST_SEGMENTS = 4, 6, 4096
_OFFSET = 1 / 3  # of the way between two events, where no cut into quarters can fall on one
_BRIEF = 1e-9  # of the period: events nearer together are one
_LAPS, _APART = 4, 1e-7  # of the iteration; and the coupling that may be left between blocks


def log_multipliers(
    system: System,
    values: Array,
    start: Position,
    period: float,
    *,
    scale: Array,
    within: Mask,
    absent: Mask,
    backend: str,
) -> tuple[Logs, Logs]:
    """Those for the variables `within` the orbit's face, and those for its `absent` populations.

    Each is sorted, largest first. A direction that is forgotten, as in sliding, or that decays too
    fast to measure, has minus infinity. All are NaN if a neighbour's run fails.
    """
    run = legs(system, values, start, period, tol=_TOLERANCE, backend=backend)
    smooth = [leg for leg in run if leg.method != PULSE]
    events = np.array([0, *(leg.t[-1] for leg in smooth if leg.at_border), period])
    events = events[np.append(True, np.diff(events) > _BRIEF * period)]
    events[-1], ends = period, [leg.t[-1] for leg in smooth[:-1]]
    middles = (smooth[k] for k in np.searchsorted(ends, (events[1:] + events[:-1]) / 2))
    slides = np.array([bool(leg.piece and leg.piece.formulas.has(PULL)) for leg in middles])
    marks = np.append(events, period + events[1])
    logged = system.nonnegative & np.all([(leg.logs > -np.inf).all(axis=0) for leg in smooth], 0)
    logged &= np.all([(leg.states >= 0).all(axis=0) for leg in smooth], axis=0)
    logged[-1] &= not system.clocked
    # A fed variable that all but empties is a difference of larger terms.
    logged &= np.array([g is not None for g in system.accurate.per_capita])

    def derivatives(moved: Mask, trace: bool, low: Array, high: Array, size: float) -> Array:
        t, ends = (np.interp(s, np.arange(len(marks)), marks) for s in (low, high))
        here, columns = _positions(smooth, t % period), np.flatnonzero(moved)
        x, logs = (np.repeat(each[:, None], len(columns) + 1, axis=1) for each in here)
        unit, in_logs = (_TRACE * size if trace else _NUDGE) * scale, logged & (not trace)
        for k, i in enumerate(columns.tolist(), 1):
            if in_logs[i]:
                logs[:, k, i] += _NUDGE
                x[:, k, i] = np.exp(logs[:, k, i])
            else:
                x[:, k, i] += unit[i]
                logs[:, k, i] = np.log(np.abs(x[:, k, i]))
        starts = Position(x.reshape(-1, len(scale)), logs.reshape(-1, len(scale)))
        after = advance(
            system, values, starts, np.repeat(ends - t, len(columns) + 1),
            tol=_TOLERANCE, stack_tol=_TOLERANCE / 10, backend=backend,
        )  # fmt: skip
        w = np.where(in_logs, after.logs / _NUDGE, after.x / unit).reshape(x.shape)[..., columns]
        return (w[:, 1:] - w[:, :1]).transpose(0, 2, 1)

    with np.errstate(all="ignore"):
        taken = _harvested(system, values, smooth, scale * absent, period)
        inner, across = (
            product_spectrum(_factors(partial(derivatives, moved, trace), slides, trace))
            if moved.any()
            else np.empty(0, complex)
            for moved, trace in ((within, False), (absent & ~taken, True))
        )
    return inner, np.append(across, np.full(taken.sum(), -np.inf))


def _harvested(system: System, values: Array, path: list[Leg], scale: Array, period: float) -> Mask:
    """The absent populations of which any trace is taken at once, somewhere along the orbit."""
    x, taken = np.vstack([leg.refined()[1] for leg in path]), np.zeros(len(scale), bool)
    for i in np.flatnonzero(scale):
        rates = system.rhs(x + _TRACE * scale * (np.arange(len(scale)) == i), values)[:, i]
        taken[i] = (rates * period < -_AT_ONCE * _TRACE * scale[i]).any()
    return taken


def _positions(path: list[Leg], t: Array) -> Position:
    x, logs = np.empty((2, len(t), path[0].states.shape[1]))
    which = np.searchsorted([leg.t[-1] for leg in path[:-1]], t)
    for k in np.unique(which).tolist():
        x[which == k], logs[which == k] = path[k].position(t[which == k])
    return Position(x, logs)


def _factors(
    derivatives: Callable[[Array, Array, float], Array], slides: Mask, trace: bool
) -> Array:
    """In their order along the orbit, on which the events lie at whole numbers.

    `slides` tells for each stretch between events whether it is along a border.
    """
    low, width = np.arange(len(slides), dtype=float) + _OFFSET, 1.0
    places: list[Array] = []
    factors = []
    for depth in range(_DEPTH + 1):
        found = derivatives(low, np.add(low, width), 1)
        sound = np.asarray(np.isfinite(found).all(axis=(1, 2)))
        left, sizes, right = np.linalg.svd(np.where(sound[:, None, None], found, 0.0))
        # In sliding one direction is forgotten; so is an invader of which nothing at all is left.
        known = (
            slides[low.astype(int) % len(slides)] | slides[(low + width).astype(int) % len(slides)]
        )
        known = (~found.any(axis=1)).sum(axis=1) * (depth > 1) if trace else known
        lost = (np.arange(sizes.shape[1])[::-1] < known[:, None]) & (sizes < _FORGOTTEN)
        spread = np.maximum(sizes[:, 0], 1) ** 2 / np.where(lost, 1, sizes).min(axis=1, initial=1)
        cut = np.log(spread) > _SPREAD
        if trace:  # an invader may saturate and fall again within one segment
            change = np.abs(derivatives(low, np.add(low, width), 2) - found).max(axis=(1, 2))
            cut |= change > _LINEAR * sizes[:, 0]
        if (
            depth == _DEPTH
            or _PARTS * cut.sum() + sum(len(each) for each in places) > _MOST_SEGMENTS
        ):
            lost, cut = sizes < _FORGOTTEN, cut & False
        if (singular := lost.any(axis=1) & sound).any():
            found[singular] = (left * np.where(lost, 0, sizes)[:, None] @ right)[singular]
        places.append(low[~cut])
        factors.append(found[~cut])
        if not cut.any():
            break
        width /= _PARTS
        low = (low[cut, None] + width * np.arange(_PARTS)).ravel()
    return np.concatenate(factors)[np.concatenate(places).argsort()]


def product_spectrum(factors: Array) -> Logs:
    """The logarithms of the eigenvalues of `factors[-1] @ ... @ factors[0]`, largest first."""
    n = factors.shape[-1]
    if not np.isfinite(factors).all():
        return np.full(n, np.nan + 0j)
    if n == 1:
        return np.array([np.log(np.abs(factors)).sum() + 1j * np.angle(np.sign(factors).prod())])
    basis, triangles = np.linalg.qr(np.random.default_rng(0).normal(size=(n, n)))[0], factors.copy()
    for _ in range(_LAPS):
        first = basis
        for k, factor in enumerate(factors):
            basis, triangles[k] = np.linalg.qr(factor @ basis)
    turn, logs = first.T @ basis, []
    diagonals = np.abs(np.diagonal(triangles, axis1=1, axis2=2))
    kept = n - int((diagonals < _FORGOTTEN**2).sum(axis=1).max())
    cuts = [k for k in range(1, kept) if np.abs(turn[k:, :k]).max() < _APART]
    for a, b in pairwise([0, *cuts, kept] if kept else []):
        block, exponent = np.eye(b - a), 0.0
        for triangle in triangles[:, a:b, a:b]:
            size = np.abs(block := triangle @ block).max()
            block, exponent = block / (size or 1), exponent + np.log(size)
        logs += list(np.log(eigvals(turn[a:b, a:b] @ block)) + exponent)
    return np.array(sorted(logs, key=lambda z: -z.real) + [-np.inf] * (n - kept), complex)
