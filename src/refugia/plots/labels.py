"""Labels of points that keep clear of each other and of the curves, at any size of the axes."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.lines import Line2D
from matplotlib.patches import ConnectionPatch
from matplotlib.patheffects import withStroke
from mpl_toolkits.mplot3d import proj3d
from scipy.spatial import Delaunay, KDTree

from refugia.model.system import Array
from refugia.plots.style import INK, LAYOUT

# Where a label may stand: its direction from the point, best first, and its distance in points.
_ANGLES = np.radians([90, 45, 135, 0, 180, -45, -135, -90, 68, 112, 22, 158, -22, -158, -68, -112])
_DIRECTIONS = np.tile(np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]), (8, 1))
_DISTANCES = np.repeat([5.0, 12, 20, 30, 43, 58, 78, 100], len(_ANGLES))
TICKS = np.array([[0.11, 0.075], [0.03, 0.02]])  # room for an inset's numbers, on its four sides
_MARKER = 3.5  # the radius that a marker needs, in points


class PointLabels(Artist):
    """Places its labels each time the axes are drawn, when their final size is known.

    Those that are `pointing` name a place that has no marker, and so always get a leader.
    """

    def __init__(
        self,
        ax: Axes,
        points: Array,
        texts: Sequence[str],
        curves: Sequence[Array],
        pointing: Sequence[bool] = (),
    ) -> None:
        super().__init__()
        self.ax, self.points, self.curves = ax, points, curves
        self.pointing = list(pointing) or [False] * len(texts)
        look: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 8.5, "color": INK}
        look |= {"textcoords": "offset points", "in_layout": False, "zorder": 8}
        look["annotation_clip"] = None if ax.name != "3d" else False
        look["path_effects"] = [withStroke(linewidth=2, foreground="white")]
        self.labels = [
            ax.annotate(
                text, tuple(point[:2]), (0, 10), weight="bold" if bold else "normal", **look
            )
            for text, point, bold in zip(texts, points, self.pointing, strict=True)
        ]
        self.leaders = [
            Line2D([], [], color="#555555", lw=0.5, zorder=5, gid=LAYOUT) for _ in texts
        ]
        for leader in self.leaders:
            ax.add_artist(leader)
        self.set(in_layout=False, zorder=0)  # drawn before the labels that it moves
        ax.add_artist(self)

    def _flat(self, points: Array) -> Array:
        """Points in space, as the camera sees them."""
        if self.ax.name != "3d":
            return points
        return np.column_stack(proj3d.proj_transform(*points.T, self.ax.M)[:2])  # type: ignore[attr-defined]

    def _outline(self, pixels: float) -> Delaunay:
        """Of the box of a view in space."""
        corners = np.array(list(product(*np.reshape(self.ax.get_w_lims(), (3, 2)))))  # type: ignore[attr-defined]
        return Delaunay(self.ax.transData.transform(self._flat(corners)) / pixels)

    def draw(self, renderer: Any) -> None:
        pixels = renderer.points_to_pixels(1.0)  # all lengths below are in points
        anchors = self.ax.transData.transform(self._flat(self.points)) / pixels
        frame = self.ax.bbox.get_points() / pixels
        curves = [self.ax.transData.transform(self._flat(curve)) for curve in self.curves]
        traces = [trace(curve / pixels, frame) for curve in curves]
        for link in (patch for patch in self.ax.patches if isinstance(patch, ConnectionPatch)):
            ends: Any = [link.xy1, link.xy2]  # type: ignore[attr-defined]
            traces.append(trace(self.ax.transAxes.transform(ends) / pixels, frame))
        for label, point in zip(self.labels, self._flat(self.points), strict=True):
            label.xy = tuple(point)
        ink = np.unique(np.vstack([np.empty((0, 2)), *traces]).round(), axis=0)
        centres, halves = anchors, np.full_like(anchors, _MARKER)  # of the boxes already taken
        for spot in (curve[0] / pixels for curve in curves if len(curve) == 1):
            centres, halves = np.vstack([centres, spot]), np.vstack([halves, [2, 2]])
        for inset in inset_boxes(self.ax):
            low, high = self.ax.transAxes.transform(inset) / pixels
            centres = np.vstack([centres, (low + high) / 2])
            halves = np.vstack([halves, (high - low) / 2])
        box = self._outline(pixels) if self.ax.name == "3d" else None
        parts = self.labels, self.leaders, anchors, self.pointing
        for label, leader, anchor, pointing in zip(*parts, strict=True):
            text, font = label.get_text(), label.get_fontproperties()
            size = renderer.get_text_width_height_descent(text, font, ismath=is_math_text(text))
            half = np.array([size[0] / pixels, label.get_fontsize()]) / 2 + 1
            tips = anchor + _DIRECTIONS * _DISTANCES[:, None]
            places = tips + half * _DIRECTIONS / np.abs(_DIRECTIONS).max(axis=1, keepdims=True)
            clashes = (np.abs(places[:, None] - centres) < half + halves).all(axis=2).sum(axis=1)
            bare = half - 1  # without its margin
            outside = ((places - bare < frame[0]) | (places + bare > frame[1])).any(axis=1)
            along = anchor + np.linspace(0.1, 1, 12)[:, None, None] * (tips - anchor)
            foreign = (np.abs(anchor - centres) >= halves).any(axis=1)
            crossed = np.abs(along[:, :, None] - centres[foreign]) < halves[foreign]
            covered = (np.abs(places[:, None] - ink) < half).all(axis=2).sum(axis=1)
            # A label with no leader must be nearest to its own point.
            gaps = np.linalg.norm(np.maximum(np.abs(places[:, None] - anchors) - half, 0), axis=2)
            others = np.linalg.norm(anchors - anchor, axis=1) > 1
            mistaken = gaps[:, others].min(axis=1, initial=np.inf) < np.minimum(_DISTANCES, 8) + 3
            apart = np.linalg.norm(places[:, None] - anchors[others], axis=2).min(
                axis=1, initial=1e9
            )
            mistaken |= (apart < np.linalg.norm(places - anchor, axis=1) + 2) & (_DISTANCES < 20)
            cost = 1000 * (clashes + outside) + 8 * covered + 35 * mistaken + _DISTANCES
            if box is not None:  # beyond it stand the ticks' numbers
                corners = places[:, None] + half * np.array([[-1, -1], [1, -1], [-1, 1]])
                cost += 40 * (box.find_simplex(corners) < 0).sum(axis=1)
            cost += 60 * crossed.all(axis=3).any(axis=(0, 2)) * (_DISTANCES > 5)
            if len(ink):  # a leader that runs along a curve looks like a part of it
                beside = KDTree(ink).query(along[3:], distance_upper_bound=2.0)[0] < 2.0
                cost += 8 * (beside.sum(axis=0) - 2).clip(0) * (_DISTANCES > 5)
            cost += 1000 * pointing * (_DISTANCES < 10)
            best = int(cost.argmin())
            label.xyann = tuple(places[best] - anchor)
            line = np.array([anchor, tips[best]] if _DISTANCES[best] > 5 else [anchor, anchor])
            leader.set_data(*self.ax.transData.inverted().transform(line * pixels).T)
            centres, halves = np.vstack([centres, places[best]]), np.vstack([halves, half])
            ink = np.vstack([ink, trace(line, frame)])


def inset_boxes(ax: Axes) -> list[Array]:
    """The corners of each inset with its numbers, as shares of the axes."""
    into: Any = ax.figure.transSubfigure - ax.transAxes
    places: list[Any] = [(inset.get_axes_locator(), inset) for inset in ax.child_axes]
    return [into.transform(locate(inset, None)) + TICKS * [[-1], [1]] for locate, inset in places]


def trace(curve: Array, frame: Array) -> Array:
    """Points about two units apart along the part of a curve that is near the frame."""
    drawn = np.flatnonzero(np.isfinite(curve).all(axis=1))
    curve = np.clip(curve[drawn], frame[0] - 500, frame[1] + 500)
    if len(curve) < 2:
        return curve
    pieces = np.linalg.norm(np.diff(curve, axis=0), axis=1) * (np.diff(drawn) == 1)
    length = np.concatenate([[0], pieces.cumsum()])
    steps = np.arange(0, length[-1], 2.0)
    return np.column_stack([np.interp(steps, length, column) for column in curve.T])
