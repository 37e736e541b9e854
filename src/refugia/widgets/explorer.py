"""The explorer: controls in, frames out."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np

from refugia.dynamics.longrun import Attractors, attractors
from refugia.dynamics.longrun.manifolds import unstable_cycles
from refugia.errors import RefugiaError
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots.steps import worded
from refugia.plots.style import render
from refugia.tables import Listing, escape_html
from refugia.widgets import drawing, still
from refugia.widgets.canvas import Canvas
from refugia.widgets.controls import Gate, Parameter, button, row, styled
from refugia.widgets.framing import Framing
from refugia.widgets.requests import BasinRequest, DiagramRequest, RegimeRequest, latest_start
from refugia.widgets.saving import Saver
from refugia.widgets.scales import to_a_pixel
from refugia.widgets.scene import Scene, compute
from refugia.widgets.scheduling import Cancelled, Frames, Worker, hurried, sentence
from refugia.widgets.thresholds import explanation
from refugia.widgets.view import View, parse_start, presets

# Seconds of rest in a drag after which the long run is worked out, and after which its cycles are
# drawn: sooner, and they would blink during a slow drag.
PAUSE, REST = 0.1, 0.4
LIMIT = 60  # seconds for the long run
NO_PRESET = "choose a panel"


class Explorer(w.VBox):
    """Each control replaces `view` and requests a frame, which draws the newest view only.

    `scene` holds the numbers on show, and is None while the setting is invalid.
    """

    def __init__(self, opening: View, *, folder: str | PathLike[str] = "saved") -> None:
        model = opening.base
        self.opening = self.view = opening
        self.scene: Scene | None = None
        self._limits: Array | None = None
        self._long_run: Attractors | None = None
        self._doubts: list[str] = []  # the warnings that came with `_long_run`
        self._asked: Any = None  # the parameter values of `_long_run`, found or on its way
        self._frames, self._gate = Frames(self._draw), Gate()
        self._worker = Worker(self._frames)

        self.views = presets(opening)
        self.preset = w.Dropdown(options=[NO_PRESET, *self.views], description="Figure")
        self._gate.watch(self.preset, self._chosen)
        self.reset = button("Reset", self._reset, "Back to the first view")
        self.parameters = {name: Parameter(model, name, self._moved) for name in model.params}
        self.framing = Framing(opening, self._change, self._typed)
        self.summary = styled(w.HTML(), "summary")
        self.notes = styled(w.HTML(), "notes")
        self.thresholds = styled(w.HTML(escape_html(explanation(model))), "thresholds")
        self.table = styled(w.HTML(), "table")
        self.equations = styled(w.HTMLMath(model.latex()), "equations")
        self.portrait = Canvas("portrait", (drawing.PORTRAIT_WIDTH, drawing.HEIGHT))
        self.clicks = self.portrait.on_click(self._clicked)
        self.series = Canvas("series", (drawing.SIDE_WIDTH, drawing.HEIGHT - 0.05))
        self.diagram = DiagramRequest(model, self._frames)
        self.basins = BasinRequest(model, self._frames)
        self.regimes = RegimeRequest(model, self._frames, self._set)
        self._panes = self.diagram, self.basins, self.regimes
        self.saver = Saver(model, Path(folder).expanduser(), self._frames, *self._panes)
        self.tabs = w.Tab(
            [w.VBox([self.series.image]), *self._panes, self.saver],
            titles=["Time", "Bifurcations", "Basins", "Regimes", "Save"],
        )
        self.tabs.observe(lambda _: self._frames.request(), "selected_index")
        super().__init__(self._arranged())
        styled(self, "explorer")
        self._draw()

    def _arranged(self) -> list[w.Widget]:
        css = files(__package__).joinpath("explorer.css").read_text(encoding="utf-8")
        self.preset.layout.display = None if self.views else "none"
        sliders = styled(w.VBox(list(self.parameters.values())), "sliders")
        pictures = w.HBox([styled(w.VBox([self.portrait.image]), "plane"), self.tabs])
        results = [self.summary, styled(pictures, "pictures"), self.framing, self.notes]
        results += [self.thresholds, self.equations, self.table]
        return [
            styled(w.HTML(f"<style>{css}</style>"), "style"),
            styled(w.VBox([row(self.preset, self.reset), sliders]), "left"),
            styled(w.VBox(results), "right"),
        ]

    # What the controls do. These may run on another thread than the frames.

    def _change(self, **fields: Any) -> None:
        self._leave_preset()
        self.view = replace(self.view, **fields)
        self._frames.request()

    def _moved(self, name: str, value: float) -> None:
        self._change(params={**self.view.params, name: value})

    def _set(self, values: dict[str, float]) -> None:
        for name, value in values.items():
            self.parameters[name].show(value)
        self._change(params={**self.view.params, **values})

    def _add_start(self, start: Any) -> None:
        self._change(starts=self.view.with_start(start).starts)

    def _typed(self, text: str) -> None:
        try:
            if text.strip():
                self._add_start(parse_start(text, self.view.base))
                self.framing.clear_text()
        except RefugiaError as error:
            self._frames.call(self._note, str(error))

    def _clicked(self, *point: float) -> None:
        scene, state = self.scene, latest_start(self.view)
        if scene is None or not set(scene.variables) <= set(state):
            return
        for name, value in zip(scene.variables, point, strict=False):
            state[name] = to_a_pixel(value, *scene.limits[scene.model.variables.index(name)])
        self._add_start(state)

    def _leave_preset(self) -> None:
        with self._gate.shut():
            self.preset.value = NO_PRESET

    def _chosen(self, title: str) -> None:
        if title != NO_PRESET:
            self._jump(self.views[title])

    def _reset(self) -> None:
        self._leave_preset()
        self._jump(self.opening)

    def _jump(self, view: View) -> None:
        for name, control in self.parameters.items():
            control.show(view.params[name])
        self.framing.show(view)
        self.view = view
        if view.swept:
            self.diagram.parameter.value, self.tabs.selected_index = view.swept, 1
        self._frames.call(setattr, self, "_limits", None)
        self._frames.request()

    # Frames, and the long run that catches up with them.

    def _draw(self) -> None:
        if self.comm is None:
            return
        view = self.view
        fresh = view.params != self._asked
        if fresh:
            self._worker.cancel()
            self._long_run, self._asked, self._doubts = None, None, []
        try:
            with np.errstate(all="ignore"), hurried(lambda: self.view is not view):
                self._show(view, compute(view, self._long_run or (), self._limits))
        except Cancelled:
            return  # the newer view has requested its frame
        except Exception as error:
            self._refuse(sentence(error))
            return
        if fresh:
            self._asked = view.params
            work = partial(_search, view.model)
            self._worker.start(
                work,
                warned=self._warned,
                done=self._found,
                failed=self._not_found,
                delay=PAUSE,
                limit=LIMIT,
            )

    def _show(self, view: View, scene: Scene) -> None:
        tab = self.tabs.selected_index
        pictures = {self.portrait: self.portrait.render(drawing.portrait(scene))}
        if tab == 0:
            pictures[self.series] = self.series.render(drawing.series(scene))
        else:
            self.series.fade()
        # The sentence goes first, so that an old one never stands beside a new picture.
        if self._asked is None:
            self._say("working it out\N{HORIZONTAL ELLIPSIS}", "pending")
        for canvas, picture in pictures.items():
            canvas.show(picture)
        self.scene, self._limits = scene, scene.limits
        found = scene.equilibria
        table = (found if isinstance(found, Listing) else Listing(found)).table()
        searched = getattr(found, "applicable", True)
        none = worded(view.base, "No equilibrium in the domain.")
        none = none if searched else escape_html(" ".join(table.notes))
        self.table.value = table._repr_html_() if table.rows else none
        self._note(*self._doubts, *scene.notes)
        for index, pane in enumerate(self._panes, start=1):
            pane.follow(view, visible=tab == index)
        self.saver.follow((view, scene))

    def _refuse(self, text: str) -> None:
        self._worker.cancel()
        self.scene = self._long_run = self._asked = None
        self.summary.value = f'<div class="refugia-error" role="alert">{escape_html(text)}</div>'
        self.table.value = self.notes.value = ""
        self.portrait.fade()
        self.series.fade()
        for pane in self._panes:
            pane.follow(None)
        self.saver.follow(None)

    def _warned(self, warnings: list[str]) -> None:
        self._doubts = warnings
        if warnings and self.scene:
            self._note(*warnings, *self.scene.notes)

    def _found(self, found: Attractors) -> None:
        self._long_run = found
        self._say(worded(self.view.base, found.summary()))
        self._worker.start(self._frames.request, delay=REST)

    def _not_found(self, error: Exception) -> None:
        self._say(f"not known. {sentence(error)}", "pending")

    def _say(self, text: str, state: str = "settled") -> None:
        line = f'<span class="refugia-{state}">{escape_html(text)}</span>'
        self.summary.value = f"<div><small>In the long run</small> {line}</div>"

    def _note(self, *notes: str) -> None:
        notes = tuple(dict.fromkeys(notes))
        more = [f"And {len(notes) - 3} more such notes."] if len(notes) > 4 else notes[3:]
        self.notes.value = "".join(f"<div>{escape_html(n)}</div>" for n in [*notes[:3], *more])

    # The widget as a whole.

    def __repr__(self) -> str:
        return "The explorer; run the notebook for its sliders."

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """A notebook that is saved live keeps a still picture too, for readers without a kernel."""
        return super()._repr_mimebundle_(**options) | self.picture()

    def picture(self) -> dict[str, bytes]:
        if self.scene is None:
            return {}
        return {"image/png": render(drawing.compose(self.scene), dpi=still.DPI)}

    def close(self) -> None:
        """Stop all work and remove the widgets, in the kernel and in the page."""
        if getattr(self, "comm", None) is None:
            return
        self._worker.cancel()
        for pane in self._panes:
            pane.stop()
        parts = [self.clicks, self.regimes.clicks, *_parts(self)]
        super().close()
        for part in parts:
            part.close()


def _search(model: Model) -> Attractors:
    found = attractors(model)
    unstable_cycles(found)  # they are remembered, so that no frame has to wait for them
    return found


def _parts(widget: w.Widget) -> Iterator[w.Widget]:
    """All the widgets that make up one."""
    looks = [getattr(widget, name) for name in ("layout", "style") if widget.has_trait(name)]
    for part in [*getattr(widget, "children", ()), *looks]:
        yield part
        yield from _parts(part)
