"""A picture that is updated in place, and knows where it was clicked."""

import io
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as w
import PIL.Image
from ipyevents import Event
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from refugia.plots.style import style
from refugia.widgets.drawing import Painter
from refugia.widgets.pen import Pen

DPI = 170  # an inch takes about 100 pixels of the page; the rest is for dense screens


class Canvas:
    """Draws a painter's frame once, and only its contents over a copy of that from then on."""

    def __init__(self, name: str, size: tuple[float, float]) -> None:
        self.image = w.Image(format="jpeg", layout={"display": "none"})
        self.image.add_class(f"refugia-{name}")
        self.figure = Figure(figsize=size, dpi=DPI, facecolor="white")
        self.axes: Sequence[Any] = ()
        self._agg = FigureCanvasAgg(self.figure)
        self._key: Hashable = None
        self._background: Any = None
        self._fixed: set[Any] = set()  # the artists that are part of it

    def render(self, painter: Painter) -> bytes:
        """The picture as JPEG, which at this quality looks like PNG and takes a fifth as long."""
        if painter.key != self._key:
            self._frame(painter)
        self._agg.restore_region(self._background)
        try:
            painter.contents(self.axes)
            steps = [(a.zorder, partial(_draw, a)) for a in self._artists() if a not in self._fixed]
            steps += [stroke for ax in self.axes for stroke in ax.pen.waiting]
            for _, step in sorted(steps, key=lambda pair: pair[0]):
                step()
        finally:
            for ax in self.axes:
                ax.pen.waiting.clear()
            for artist in set(self._artists()) - self._fixed:
                artist.remove()
        size, file = self._agg.get_width_height(), io.BytesIO()
        pixels = PIL.Image.frombuffer("RGBX", size, self._agg.buffer_rgba(), "raw", "RGBX", 0, 1)
        pixels.save(file, "jpeg", quality=92, subsampling=0)
        return file.getvalue()

    @style()
    def _frame(self, painter: Painter) -> None:
        self._key = None  # should drawing fail, the next picture starts afresh
        self.figure.clear()
        self.axes = painter.frame(self.figure)
        self._agg.draw()
        for ax in self.axes:
            ax.set_autoscale_on(False)
            ax.pen = Pen(ax, self._agg.get_renderer())
        self._background = self._agg.copy_from_bbox(self.figure.bbox)
        self._key, self._fixed = painter.key, set(self._artists())

    def _artists(self) -> list[Any]:
        return [artist for ax in self.axes for artist in ax.get_children()]

    def show(self, picture: bytes) -> None:
        self.image.value = picture
        self.image.layout.display = None
        self.image.remove_class("refugia-stale")

    def fade(self) -> None:
        """Show that the picture is of an earlier setting."""
        self.image.add_class("refugia-stale")

    def on_click(self, callback: Callable[[float, float], None]) -> Event:
        """Call back with the data coordinates of each click inside plane axes."""

        def clicked(event: Mapping[str, float]) -> None:
            across = event["relativeX"] / event["boundingRectWidth"]
            up = 1 - event["relativeY"] / event["boundingRectHeight"]
            pixel = self.figure.transFigure.transform((across, up))
            for ax in self.axes:
                if ax.name != "3d" and ax.bbox.contains(*pixel):
                    callback(*ax.transData.inverted().transform(pixel))

        clicks = Event(source=self.image, watched_events=["click"])
        clicks.on_dom_event(clicked)
        return clicks


def _draw(artist: Any) -> None:
    if artist.axes.name == "3d" and hasattr(artist, "do_3d_projection"):
        artist.do_3d_projection()
    artist.axes.draw_artist(artist)
