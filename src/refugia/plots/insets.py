"""Magnified views of the places where a picture is crowded."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch, Rectangle
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.sparse.csgraph import connected_components

from refugia.dynamics.continuation.family import Mask
from refugia.model.system import Array
from refugia.plots.labels import TICKS, inset_boxes, trace
from refugia.plots.style import GREY, INK, LAYOUT

# Lengths are shares of the axes.
SIZES = (0.36, 0.3, 0.25)  # of an inset: the largest that finds room
SMALLEST_MARK = 0.014  # of the frame that shows where it comes from
COINCIDE = 1e-6  # places nearer than this are one, to the digits that a tick could show
CROWDED = 25  # pieces of curve, of a hundredth each, that a smaller inset might avoid covering


def to_shares(ax: Axes, places: Array) -> Array:
    return (ax.transScale + ax.transLimits).transform(places)


def from_shares(ax: Axes, shares: Array) -> Array:
    return (ax.transScale + ax.transLimits).inverted().transform(shares)


def crowds(ax: Axes, places: Array, reach: ArrayLike) -> list[tuple[Array, Mask]]:
    """Each group of places within `reach` of each other, with a window that parts them.

    The largest come first. Places at one value of the parameter make no group.
    """
    shares = to_shares(ax, places)
    near = (np.abs(shares[:, None] - shares) < reach).all(axis=2)
    count, groups = connected_components(near)
    found = []
    for members in sorted((groups == k for k in range(count)), key=lambda mask: -mask.sum()):
        corners = np.array([shares[members].min(axis=0), shares[members].max(axis=0)])
        size = corners[1] - corners[0]
        if size[0] > COINCIDE and (size < 3 * np.asarray(reach)).all():
            half = np.where(size > COINCIDE * size.max(), size, size.max())
            found.append((from_shares(ax, corners.mean(axis=0) + np.outer([-1, 1], half)), members))
    return found


def rounded(curve: Array, part: slice, pieces: int = 8) -> Array:
    """A part of a smooth curve with points between its samples, whose corners an inset shows."""
    steps = np.linalg.norm(np.diff(curve, axis=0) / (np.ptp(curve, axis=0) + 1e-300), axis=1)
    along, distinct = np.append(0, steps.cumsum()), np.append(True, steps > COINCIDE)
    if np.count_nonzero(distinct) < 3 or not np.isfinite(along[-1]):
        return curve[part]
    between = np.linspace(along[part][:-1], along[part][1:], pieces + 1).T.ravel()
    return CubicSpline(along[distinct], curve[distinct])(between)


def inked(ax: Axes, curve: Array) -> Array:
    """Points a hundredth of the axes apart along a curve, as shares of them."""
    return trace(200 * to_shares(ax, curve), np.array([[0.0, 0], [200, 200]])) / 200


def add_inset(
    ax: Axes, window: Array, curves: Sequence[Array], marks: Array, sizes: Sequence[float] = SIZES
) -> Axes | None:
    """Empty axes for a `window` of two corners, placed to hide no mark and little of any curve."""
    ink = [inked(ax, curve) for curve in curves]
    pieces = np.unique(np.vstack([np.empty((0, 2)), *ink]).round(2), axis=0)
    corners, taken = to_shares(ax, window), inset_boxes(ax)
    half = np.maximum(np.ptp(corners, axis=0), SMALLEST_MARK) / 2
    source = corners.mean(axis=0) + np.outer([-1, 1], half)
    spots = np.vstack([to_shares(ax, marks.reshape(-1, 2)), source])
    options = []
    for size in sizes:
        for corner in product(*(np.linspace(a, 1 - size - b, 12) for a, b in TICKS.T)):
            low, high = corner - TICKS[0], np.add(corner, size) + TICKS[1]
            hides = ((low - 0.02 < spots) & (spots < high + 0.02)).all(axis=1).any()
            if not hides and not any(((low < b) & (a < high)).all() for a, b in [*taken, source]):
                covered = ((low < pieces) & (pieces < high)).all(axis=1).sum()
                way = np.linalg.norm(np.add(corner, size / 2) - source.mean(axis=0))
                options.append((covered + 4 * way + CROWDED * (1 - size / sizes[0]), corner, size))
    if not options:
        return None
    _, corner, size = min(options)
    inset = ax.inset_axes(
        (corner[0], corner[1], size, size), xlim=window[:, 0], ylim=window[:, 1], zorder=9
    )
    inset.spines[:].set(visible=True, linewidth=0.6)
    inset.tick_params(labelsize=7, length=2, pad=1.5)
    for axis in (inset.xaxis, inset.yaxis):
        axis.set_major_locator(MaxNLocator(2, steps=[1, 2, 5, 10], min_n_ticks=2))
        axis.set_major_formatter("{x:.8g}")
    ax.add_artist(
        Rectangle(
            source[0],
            *2 * half,
            transform=ax.transAxes,
            fill=False,
            ec=INK,
            lw=0.6,
            zorder=7,
            clip_on=False,
            gid=LAYOUT,
        )
    )
    start = np.clip(np.add(corner, size / 2), *source)
    end = np.clip(start, corner, np.add(corner, size))
    ax.add_artist(
        ConnectionPatch(start, end, ax.transAxes, color=GREY, lw=0.6, zorder=7, gid=LAYOUT)
    )
    return inset
