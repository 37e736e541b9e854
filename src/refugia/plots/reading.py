"""What a finished figure shows, read back from its artists, and never from what was plotted."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from contourpy import LineType, contour_generator
from matplotlib.collections import Collection, PathCollection
from matplotlib.colors import to_hex, to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path
from matplotlib.quiver import Quiver
from matplotlib.text import Annotation
from mpl_toolkits.mplot3d.art3d import Line3D
from numpy.typing import NDArray

from refugia.compendium import drawings
from refugia.compendium.drawings import CURVE, MARK, Axis, Drawing, DrawnPanel, Shape
from refugia.model.system import Array
from refugia.plots.labels import PointLabels
from refugia.plots.style import LAYOUT, SAMPLED, VARIES
from refugia.tables import Table

FINE = 0.002  # of the axes, which is about a pixel: how closely the kept points follow a curve
ARROW = 0.05  # an arrow's direction counts as a place so far from it: 11 degrees are within CURVE
WITHIN = {VARIES: None, SAMPLED: 3 * CURVE}
MOST_COLOURS = 32  # an image with more is a picture, and no map


@dataclass
class Stroke:
    """An artist's points in the units of the data. An arrow's rows are its tail and its tip."""

    name: str
    style: str
    sort: str  # "curve", "mark", "arrow" or "text"
    pieces: list[Array]
    role: str | None = None


def words(text: str) -> str:
    """A label without its typesetting."""
    return " ".join(re.sub(r"\\(?=[a-zA-Z$])|(?<!\\)\$|[{}]", "", text).split())


def _colour(colour: Any, alpha: float | None = None) -> str:
    rgba = to_rgba(colour, alpha if str(colour) != "none" else None)
    return to_hex(rgba, keep_alpha=rgba[3] < 1) if rgba[3] else "none"


def style_of(artist: Any) -> str:
    """How an artist, or a legend's key, looks."""
    if isinstance(artist, Line2D):
        parts = []
        if artist.get_linestyle() != "None":
            pattern = getattr(artist, "_unscaled_dash_pattern", (0, None))[1] or ()
            dashes = "dashed " + " ".join(f"{x:g}" for x in pattern) if pattern else "solid"
            colour = _colour(artist.get_color(), artist.get_alpha())
            parts.append(f"{dashes}, {artist.get_linewidth():g} pt, {colour}")
        if artist.get_marker() not in ("None", "", " ", None):
            face, edge = artist.get_markerfacecolor(), artist.get_markeredgecolor()
            parts.append(
                f"marker {artist.get_marker()}, {artist.get_markersize():g} pt, "
                f"{artist.get_fillstyle()} {_colour(face)} in {_colour(edge)}"
            )
        return " with ".join(parts) or "blank"
    colours = (
        np.reshape(artist.get_facecolor(), (-1, 4)),
        np.reshape(artist.get_edgecolor(), (-1, 4)),
    )
    face, edge = (
        " ".join(dict.fromkeys(map(_colour, c[:MOST_COLOURS]))) or "none" for c in colours
    )
    return f"{face} in {edge}" + f", hatched {artist.get_hatch()}" * bool(artist.get_hatch())


def _split(points: Array) -> list[Array]:
    """The runs between a curve's gaps."""
    drawn = np.isfinite(points).all(axis=1)
    cuts = np.flatnonzero(np.diff(drawn)) + 1
    return [run for run in np.split(points, cuts) if len(run) and np.isfinite(run[0]).all()]


def _outline(path: Path) -> list[Array]:
    starts = np.flatnonzero(path.codes == Path.MOVETO) if path.codes is not None else np.array([0])
    points = np.array(path.vertices, float)
    if path.codes is not None:
        closing = np.flatnonzero(path.codes == Path.CLOSEPOLY)
        points[closing] = points[starts[np.searchsorted(starts, closing) - 1]]
    return [run for ring in np.split(points, starts[1:]) for run in _split(ring)]


def _in_data(ax: Any, transform: Any, points: Array) -> Array:
    if transform is ax.transData or not len(points):
        return points
    return np.asarray((transform - ax.transData).transform(points))


def _line(ax: Any, line: Line2D) -> tuple[str, list[Array]]:
    if isinstance(line, Line3D):
        points = np.column_stack(line.get_data_3d()).astype(float)
    else:
        points = _in_data(ax, line.get_transform(), np.asarray(line.get_xydata()))
    return "mark" if line.get_linestyle() == "None" else "curve", _split(points)


def _patch(ax: Any, patch: Any) -> tuple[str, list[Array]]:
    if isinstance(patch, FancyArrowPatch):  # its path is in pixels, and in space it is projected
        ends = vars(patch).get("step", vars(patch).get("_posA_posB"))
        return "arrow", [] if ends is None else [np.array(ends, float)]
    rings = _outline(patch.get_patch_transform().transform_path(patch.get_path()))
    return "curve", [_in_data(ax, patch.get_data_transform(), ring) for ring in rings]


def _collection(ax: Any, found: Any) -> tuple[str, list[Array]]:
    if isinstance(found, Quiver):
        steps = np.ma.array([found.U, found.V], mask=np.broadcast_to(found.Umask, (2, found.N)))
        ends = np.stack([found.XY, found.XY + steps.filled(np.nan).T], axis=1)
        return "arrow", [pair for pair in ends if np.isfinite(pair).all()]
    if isinstance(found, PathCollection):
        points = np.column_stack(found._offsets3d) if ax.name == "3d" else found.get_offsets()  # type: ignore[attr-defined]
        return "mark", _split(np.ma.filled(points, np.nan))
    rings = [ring for path in found.get_paths() for ring in _outline(path)] * (ax.name != "3d")
    return "curve", [_in_data(ax, found.get_transform(), ring) for ring in rings]


def _areas(image: AxesImage) -> Iterator[Stroke]:
    """The outline of each colour."""
    pixels = image.to_rgba(np.asarray(image.get_array()), bytes=True)
    codes = np.ascontiguousarray(pixels[:: 1 if image.origin == "lower" else -1]).view("u4")[..., 0]
    left, right, bottom, top = image.get_extent()
    cell = np.array([right - left, top - bottom]) / codes.shape[::-1]
    for code in found if len(found := np.unique(codes)) <= MOST_COLOURS else ():
        inside = np.pad(codes == code, 1).astype(float)
        rings = contour_generator(z=inside, line_type=LineType.Separate).lines(0.5)
        colour = _colour(np.frombuffer(code.tobytes(), "u1") / 255)
        pieces = [(np.asarray(ring) - 0.5) * cell + [left, bottom] for ring in rings]
        yield Stroke("", f"{colour} in none", "curve", pieces)


def _texts(ax: Any) -> Iterator[Stroke]:
    """A point's label counts where its point is. Any other text counts wherever it stands."""
    placed = [artist for artist in ax.artists if isinstance(artist, PointLabels)]
    anchors = {
        text: at for each in placed for text, at in zip(each.labels, each.points, strict=True)
    }
    for text in (text for text in ax.texts if text.get_visible() and text.get_text()):
        at = anchors.get(text)
        if at is None and not isinstance(text, Annotation) and ax.name != "3d":
            at = _in_data(ax, text.get_transform(), np.array([text.get_position()], float))[0]
        role = VARIES if at is None else text.get_gid()
        pieces = [] if role == VARIES else [np.array([at])]
        yield Stroke(
            f"the text {words(text.get_text())!r}", _colour(text.get_color()), "text", pieces, role
        )


def strokes(ax: Any) -> Iterator[Stroke]:
    """All that is drawn on one pair of axes. A name that begins with _ is kept out of legends."""
    readers = [(ax.lines, _line), (ax.patches, _patch), (ax.collections, _collection)]
    for artists, read in readers:
        for artist in (a for a in artists if a.get_visible() and a.get_gid() != LAYOUT):
            sort, pieces = read(ax, artist)
            name = words(re.sub(r"^_(child\d+|nolegend_)?", "", str(artist.get_label())))
            if any(map(len, pieces)):
                yield Stroke(name, style_of(artist), sort, pieces, artist.get_gid())
    keys = {style_of(p).split()[0]: words(p.get_label()) for p in ax.patches}
    for area in (area for image in ax.images if image.get_visible() for area in _areas(image)):
        area.name = keys.get(area.style.split()[0], "")
        yield area
    yield from _texts(ax)


def _simplified(points: Array) -> NDArray[np.bool_]:
    """Which points to keep, so that no other is FINE from the line: Douglas and Peucker's rule.

    Shapely has it for the plane alone. Here all the open stretches are halved in one pass.
    """
    kept = np.zeros(len(points), bool)
    kept[[0, -1]] = True
    undecided = np.flatnonzero(~kept)
    while len(undecided):
        corners = np.flatnonzero(kept)
        stretch = np.searchsorted(corners, undecided)
        first = points[corners[stretch - 1]]
        chord, offset = points[corners[stretch]] - first, points[undecided] - first
        share = (offset * chord).sum(axis=1) / ((chord * chord).sum(axis=1) + 1e-300)
        gaps = np.linalg.norm(offset - share.clip(0, 1)[:, None] * chord, axis=1)
        begins = np.diff(stretch, prepend=-1) > 0
        widest = np.maximum.reduceat(gaps, np.flatnonzero(begins))[begins.cumsum() - 1]
        peaks = np.flatnonzero((gaps == widest) & (widest > FINE))
        kept[undecided[peaks[np.diff(stretch[peaks], prepend=-1) > 0]]] = True
        undecided = undecided[(widest > FINE) & ~kept[undecided]]
    return kept


class _View:
    """One panel or inset, with what can be seen of each stroke."""

    def __init__(self, name: str, ax: Any, parent: "_View | None" = None) -> None:
        self.name, self.ax = name, ax
        axes = [ax.xaxis, ax.yaxis, *([ax.zaxis] if ax.name == "3d" else [])]
        limits = np.reshape(ax.get_w_lims() if ax.name == "3d" else ax.axis(), (-1, 2))
        self._scales = [axis.get_transform() for axis in axes]
        self._span = self._scaled(limits.T)
        self.axes = [
            Axis(words(axis.get_label_text()), _scale(axis), _short(ends), _short(span))
            for axis, ends, span in zip(axes, limits, self._span.T, strict=True)
        ]
        labels = [re.sub(r" \(log scale.*", "", axis.label) for axis in self.axes]
        labels = [label or letter for label, letter in zip(labels, "xyz", strict=False)]
        twins = len(set(labels)) < len(labels)
        self.columns: list[str] = parent.columns if parent else list("xyz") if twins else labels
        self.strokes = list(strokes(ax))
        for stroke in self.strokes:
            if stroke.sort == "curve":
                stroke.pieces = [part for piece in stroke.pieces for part in self._seen(piece)]

    def _scaled(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.column_stack(
                [t.transform(c) for t, c in zip(self._scales, points.T, strict=True)]
            )

    def shares(self, points: Array) -> Array:
        shares = (self._scaled(points) - self._span[0]) / (self._span[1] - self._span[0])
        return np.nan_to_num(shares, nan=-9).clip(-9, 9)

    def _seen(self, curve: Array) -> Iterator[Array]:
        """The stretches that come near the frame, with no more points than their shape needs."""
        shares = self.shares(curve)
        side = (shares > 1.1).astype(int) - (shares < -0.1)
        near = np.flatnonzero(~(side[1:] * side[:-1] > 0).any(axis=1))
        for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1) if len(near) else ():
            part = slice(run[0], run[-1] + 2)
            yield curve[part][_simplified(shares[part])]

    def panel(self, title: str) -> DrawnPanel:
        ax, groups = self.ax, dict[tuple[str, str], list[Stroke]]()
        for stroke in self.strokes:
            if stroke.pieces or stroke.sort == "text":
                name = stroke.name or f"an unnamed {stroke.sort}"
                groups.setdefault((name, stroke.style), []).append(stroke)
        titles = [title, *(words(ax.get_title(place)) for place in ("left", "center", "right"))]
        facts = {"title": " ".join(filter(None, titles)), "legend": _legend(ax.get_legend())}
        facts["view"] = f"elevation {ax.elev:g}, azimuth {ax.azim:g}" if ax.name == "3d" else ""
        facts["axes"] = "" if ax.axison or ax.name == "3d" else "hidden"
        framed = ax.get_gid() != VARIES
        shapes = [self._shape(*key, groups[key]) for key in sorted(groups)]
        return DrawnPanel(
            self.name, {k: v for k, v in facts.items() if v}, self.axes, shapes, framed
        )

    def _shape(self, name: str, style: str, alike: list[Stroke]) -> Shape:
        sort, roles = alike[0].sort, {stroke.role for stroke in alike}
        usual = MARK if sort == "mark" else CURVE
        within = next((WITHIN[role] for role in WITHIN if role in roles), usual)
        pieces = [self.shares(piece) for stroke in alike for piece in stroke.pieces]
        if sort == "arrow":
            tails, tips = np.swapaxes(pieces, 0, 1)
            ways = (tips - tails) / (np.linalg.norm(tips - tails, axis=1, keepdims=True) + 1e-300)
            pieces = [np.hstack([tips, ARROW * ways])]
        places = "" if within is None else drawings.written(pieces)
        return Shape(name, style, sort == "curve", within, places)


def _short(numbers: Array) -> list[float]:
    """With the digits that tell them apart, and a few more."""
    digits = 5 - int(np.floor(np.log10(np.abs(numbers[numbers != 0]).min(initial=np.ptp(numbers)))))
    return [round(x, min(digits, 300)) + 0.0 for x in numbers.tolist()]


def _scale(axis: Any) -> str:
    threshold = getattr(axis.get_transform(), "linthresh", None)
    return str(axis.get_scale()) + (f" above {threshold:g}" if threshold else "")


def _legend(legend: Any) -> str:
    if legend is None or not legend.get_visible():
        return ""
    keys = [
        style_of(k) if isinstance(k, Line2D | Patch | Collection) else ""
        for k in legend.legend_handles
    ]
    return "; ".join(
        f"{words(t.get_text())} ({key})" for t, key in zip(legend.get_texts(), keys, strict=True)
    )


class Reading:
    """A figure, read once: as a `drawing` to compare, and as its `source_data`."""

    def __init__(self, figure: Figure) -> None:
        self._figure, self._views, self._titles = figure, list[_View](), dict[Any, str]()
        panels = [ax for ax in figure.axes if ax.get_visible()]
        for number, ax in enumerate(panels, 1):
            above = [words(t.get_text()) for t in figure.texts if t.get_gid() == f"panel-{number}"]
            letter = next((text for text in above if re.fullmatch(r"\(\w+\)", text)), "")
            self._titles[ax] = " ".join(text for text in above if text != letter)
            self._views.append(view := _View(letter.strip("()") or str(number), ax))
            for count, inset in enumerate(ax.child_axes, 1):
                self._views.append(_View(f"{view.name}, inset {count}", inset, view))

    def drawing(self, caption: str = "") -> Drawing:
        figure = self._figure
        texts = [t for t in figure.texts if not (t.get_gid() or "").startswith("panel-")]
        facts = {
            "caption": caption,
            "size": "{:.2f} by {:.2f} inches".format(*figure.get_size_inches()),
        }
        facts["text"] = "; ".join(words(text.get_text()) for text in texts)
        entries = "; ".join(map(_legend, figure.legends)).split("); ")
        for number, entry in enumerate(filter(None, entries), 1):
            facts[f"entry {number} of the legend"] = entry.removesuffix(")") + ")"
        panels = [view.panel(self._titles.get(view.ax, "")) for view in self._views]
        for panel in panels:
            panel.name = f"panel {panel.name}"
        return [DrawnPanel("the figure", {k: v for k, v in facts.items() if v}), *panels]

    def source_data(self) -> Table:
        """A row for each point of each curve and mark, with a column for each axis."""
        columns = list(dict.fromkeys(name for view in self._views for name in view.columns))
        rows = []
        for view in self._views:
            counts = dict[str, int]()
            places = [columns.index(name) for name in view.columns]
            digits = [5 + _leading(axis.limits) for axis in view.axes]
            for stroke in view.strokes:
                is_data = stroke.sort in ("curve", "mark") or (
                    stroke.sort == "arrow" and stroke.name
                )
                name = stroke.name or f"unnamed {stroke.sort}"
                for piece in stroke.pieces if is_data else ():
                    counts[name] = counts.get(name, 0) + 1
                    for point in piece.tolist():
                        cells: list[float | None] = [None] * len(columns)
                        for place, x, kept in zip(places, point, digits, strict=False):
                            cells[place] = float(f"{x:.{kept}g}")
                        rows.append((view.name, name, counts[name], *cells))
        return Table(("panel", "curve", "piece", *columns), rows)


def _leading(limits: list[float]) -> int:
    """How many digits all the numbers on an axis share, as in an inset."""
    return max(0, int(np.log10(np.abs(limits).max() / np.ptp(limits))))
