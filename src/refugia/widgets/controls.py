"""The controls: a slider with a number box for each parameter, and the rows under the portrait."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

import ipywidgets as w
import numpy as np
from sympy.printing.pretty.pretty_symbology import greek_unicode

from refugia.model import Interval, Model
from refugia.tables import escape_html
from refugia.widgets.scales import arrow_step, slider_range, slider_stops

Styled = TypeVar("Styled", bound=w.DOMWidget)


def styled(widget: Styled, *names: str) -> Styled:
    """The widget, with classes that explorer.css knows."""
    for name in names:
        widget.add_class(f"refugia-{name}")
    return widget


def button(text: str, action: Callable[[], object], tooltip: str = "") -> w.Button:
    widget = w.Button(description=text, tooltip=tooltip or text, layout={"width": "auto"})
    widget.on_click(lambda _: action())
    return widget


def number_box(value: float, description: str, span: Interval = (0, 1)) -> w.FloatText:
    """A box whose arrow keys take steps that suit its value, and the `span` of a slider."""
    box = w.FloatText(value, description=description, step=arrow_step(value, span))
    box.observe(lambda change: box.set_trait("step", arrow_step(change.new, span)), "value")
    return box


def row(*children: w.Widget) -> w.HBox:
    return styled(w.HBox(children), "row")


def symbol_html(name: str) -> str:
    """A name as the papers set it: `alpha` as a Greek letter, `w0` with a subscript."""
    parts = re.fullmatch(r"([A-Za-z]+)_?([0-9]*)", name)
    word, index = parts.groups() if parts else (name, "")
    word = greek_unicode.get(word, word)
    return f"<var>{escape_html(word)}</var>" + (f"<sub>{index}</sub>" if index else "")


class Gate:
    """Passes on the changes that the reader makes to widgets, and not those that we make."""

    def __init__(self) -> None:
        self._open = True

    def watch(self, widget: w.ValueWidget, callback: Callable[[Any], None]) -> None:
        widget.observe(lambda change: callback(change.new) if self._open else None, "value")

    @contextmanager
    def shut(self) -> Iterator[None]:
        before, self._open = self._open, False
        try:
            yield
        finally:
            self._open = before


class Parameter(w.VBox):
    """A labelled slider and a number box. The box holds the value, which may be off the slider."""

    def __init__(self, model: Model, name: str, changed: Callable[[str, float], None]) -> None:
        value, meaning = model.params[name], model.meanings.get(name, "")
        # Not a FloatSlider: in the page that rounds a value to its steps and reports the result
        # as a move, which would alter typed and published values.
        self.slider = w.SelectionSlider(
            options=slider_stops(model, name), value=value, description=name, readout=False
        )
        self.box = number_box(value, name, slider_range(model, name))
        self._changed, self._gate = partial(changed, name), Gate()
        self._gate.watch(self.slider, self._moved)
        self._gate.watch(self.box, self._moved)
        text = f"{symbol_html(name)} <span>{escape_html(meaning)}</span>"
        label = styled(w.HTML(text, tooltip=f"{name}: {meaning}" if meaning else name), "label")
        super().__init__([label, w.HBox([self.slider, self.box])])
        styled(self, "parameter")

    def _moved(self, value: float) -> None:
        self.show(value)
        self._changed(value)

    def show(self, value: float) -> None:
        """Show a value, with the slider at its nearest stop, without reporting a change."""
        stops = np.array(self.slider.options)
        with self._gate.shut():
            self.box.value = value
            self.slider.index = int(np.abs(stops - np.clip(value, stops[0], stops[-1])).argmin())
