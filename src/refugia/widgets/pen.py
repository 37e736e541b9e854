"""Lines drawn straight onto a picture, since making an artist for each takes longer than that."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path

from refugia.model.system import Array
from refugia.plots.style import style

Stroke = Callable[[Path], None]


class Pen:
    """Stands in for `Line2D` on axes whose frame is drawn. `marks.line` finds it as `ax.pen`."""

    def __init__(self, ax: Any, renderer: Any) -> None:
        self._ax, self._renderer, self._to_pixels = ax, renderer, ax.transData.get_affine().frozen()
        self._strokes: dict[Hashable, tuple[float, Stroke]] = {}
        self.waiting: list[tuple[float, Callable[[], None]]] = []  # each under its zorder

    def __call__(self, points: Array, **look: Any) -> None:
        if (key := tuple(look.items())) not in self._strokes:
            with style():
                self._strokes[key] = self._stroke(look)
        if points.shape[1] == 3:
            seen = points @ self._ax.M[:, :3].T + self._ax.M[:, 3]
            points = seen[:, :2] / seen[:, 3:]
        zorder, stroke = self._strokes[key]
        self.waiting.append((zorder, partial(stroke, Path(np.ascontiguousarray(points)))))

    def _stroke(self, look: dict[str, Any]) -> tuple[float, Stroke]:
        """What draws a path with this look, which is that of a line or of markers."""
        line, renderer = Line2D([], [], **look), self._renderer
        ink: GraphicsContextBase = renderer.new_gc()
        ink.set_clip_rectangle(self._ax.bbox.frozen() if line.get_clip_on() else None)
        if line.get_linestyle() != "None":
            dashes = look.get("dashes", (1, 1.65) if line.is_dashed() else ())
            ink.set_foreground(line.get_color())
            ink.set_linewidth(line.get_linewidth())
            ink.set_dashes(0, [x * line.get_linewidth() for x in dashes] or None)
            ink.set_capstyle(line.get_dash_capstyle() if dashes else line.get_solid_capstyle())
            return line.zorder, lambda path: renderer.draw_path(ink, path, self._to_pixels)

        marker = MarkerStyle(line.get_marker(), line.get_fillstyle())
        size = renderer.points_to_pixels(line.get_markersize())
        ink.set_foreground(line.get_markeredgecolor())
        ink.set_linewidth(line.get_markeredgewidth())
        ink.set_joinstyle(marker.get_joinstyle())
        ink.set_snap(size >= marker.get_snap_threshold())  # type: ignore[operator]
        halves = [(marker.get_path(), marker.get_transform(), line.get_markerfacecolor())]
        if other := marker.get_alt_path():
            halves.append((other, marker.get_alt_transform(), line.get_markerfacecoloralt()))
        scaled = [(shape, place.scale(size), to_rgba(fill)) for shape, place, fill in halves]  # type: ignore[attr-defined]

        def stamp(path: Path) -> None:
            for shape, place, fill in scaled:
                renderer.draw_markers(ink, shape, place, path, self._to_pixels, fill)

        return line.zorder, stamp
