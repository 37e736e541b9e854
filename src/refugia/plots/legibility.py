"""What can be tested of any figure's text: that it is whole, apart, and large enough in print."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import Any

import numpy as np
import shapely
import shapely.affinity
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from refugia.plots.layout import PRINT_WIDTH
from refugia.plots.reading import words

SMALLEST = 7.0  # points, as journals ask
_SLACK = 1.0  # points: a text's box is so much larger than its ink


@contextmanager
def watching(figure: Figure) -> Iterator[list[str]]:
    """A list that gets a sentence for each fault, when the figure is first drawn as pixels.

    Text has its place only during a drawing. A figure that is wider than a page counts as reduced.
    """
    found: list[str] = []
    left = [1 + bool(figure.get_layout_engine())]  # such an engine first makes a trial drawing

    def look(event: Any) -> None:
        if isinstance(event.renderer, RendererAgg) and left[0]:
            found[:], left[0] = _faults(figure, event.renderer), left[0] - 1

    connection = figure.canvas.mpl_connect("draw_event", look)
    try:
        yield found
    finally:
        figure.canvas.mpl_disconnect(connection)


def _faults(figure: Figure, renderer: RendererAgg) -> list[str]:
    width = figure.get_figwidth()
    slack, page = _SLACK * figure.dpi / 72, shapely.box(*figure.bbox.extents)
    texts = [t for t in dict.fromkeys(_texts(figure)) if t.get_visible() and t.get_text().strip()]
    named = [(repr(words(t.get_text())), _outline(t, renderer).buffer(-slack)) for t in texts]
    found = [
        f"{name} leaves the canvas."
        for name, box in named
        if not (box.is_empty or page.contains(box))
    ]
    found += [
        f"{a} overlaps {b}."
        for (a, one), (b, other) in combinations(named, 2)
        if one.intersects(other)
    ]
    sizes = [float(t.get_fontsize()) * min(1, PRINT_WIDTH / width) for t in texts]
    if min(sizes, default=SMALLEST) < SMALLEST - 0.01:
        found.append(
            f"{named[np.argmin(sizes)][0]} has {min(sizes):.1f} pt in print, under {SMALLEST:g}."
        )
    return found


def _texts(holder: Any) -> Iterator[Text]:
    """Those of a figure or of axes that are drawn, as a tick beyond its axis is not."""
    yield from holder.texts
    if isinstance(holder, Figure):
        legends, inner = holder.legends, holder.axes
    else:
        legends, inner = [holder.get_legend()], holder.child_axes
        yield from (holder.title, holder._left_title, holder._right_title)
        spatial = holder.name == "3d"
        for axis in holder._axis_map.values() if holder.axison or spatial else ():
            yield from (axis.label, axis.offsetText)
            yield from (tick.label1 for tick in _shown_ticks(axis))
    yield from (text for legend in filter(None, legends) for text in legend.get_texts())
    yield from (text for ax in inner if ax.get_visible() for text in _texts(ax))


def _shown_ticks(axis: Any) -> Iterator[Any]:
    """Asking the axis for its ticks would undo the places that they have been given in space."""
    low, high = sorted(axis.get_view_interval())
    near = 1e-10 * (high - low)
    places = axis.get_majorticklocs()
    return (
        tick
        for tick, x in zip(axis.majorTicks, places, strict=False)
        if low - near <= x <= high + near
    )


def _outline(text: Text, renderer: Any) -> shapely.Polygon:
    """A slanted text's own rectangle, which is much smaller than the upright box around it."""
    box, angle = Text.get_window_extent(text, renderer), text.get_rotation()
    if not angle % 90:
        return shapely.box(*box.extents)
    text.set_rotation(0)
    flat = Text.get_window_extent(text, renderer)
    text.set_rotation(angle)
    x, y = box.get_points().mean(axis=0)
    upright = shapely.box(
        x - flat.width / 2, y - flat.height / 2, x + flat.width / 2, y + flat.height / 2
    )
    return shapely.affinity.rotate(upright, angle)
