"""The panes that are computed on request: the bifurcation diagram, the basins and the regimes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as w

from refugia.dynamics.conservation import counters
from refugia.dynamics.continuation import bifurcations
from refugia.dynamics.longrun import basins, orbit_diagram, search_box
from refugia.dynamics.regimes import regimes
from refugia.model import Interval, Model
from refugia.plots.steps import in_steps, worded
from refugia.tables import escape_html
from refugia.widgets import drawing
from refugia.widgets.canvas import Canvas
from refugia.widgets.controls import button, row, styled
from refugia.widgets.export import with_params
from refugia.widgets.scales import significant, slider_range, to_a_pixel
from refugia.widgets.scheduling import Frames, Worker, sentence
from refugia.widgets.view import View

RESOLUTION = 160  # starts along each side of a basin map; a third as many of the dearer histories
ORBITS, BRANCHES = "orbit diagram", "equilibria and cycles"  # for a map, or with a delay
_STALE = "This is for an earlier setting. Press Draw to bring it up to date."


@dataclass(frozen=True)
class Call:
    """A call of the library, kept so that it can be made, compared and written as Python."""

    function: Callable[..., Any]
    model: Model
    arguments: tuple[Any, ...]
    options: Mapping[str, Any]

    def __call__(self, **more: Any) -> Any:
        return self.function(self.model, *self.arguments, **self.options, **more)

    def python(self, model: Model) -> str:
        """The call as text, where the name `model` stands for the given one."""
        first = "model" + with_params(self.model, model)
        options = (f"{name}={value!r}" for name, value in self.options.items())
        words = ", ".join([first, *map(repr, self.arguments), *options])
        return f"rf.{self.function.__name__}({words})"


class RequestPane(w.VBox):
    """A Draw button, a progress bar and a picture that fades once the sliders have left it."""

    invitation = ""
    previews = False  # whether the call can give coarse results on its way

    def __init__(self, name: str, frames: Frames, *choices: w.Widget) -> None:
        self.canvas = Canvas(name, (drawing.SIDE_WIDTH, drawing.HEIGHT - 0.4))
        self.button = button("Draw", lambda: frames.call(self._pressed))
        self.bar = w.FloatProgress(max=1, layout={"visibility": "hidden"})
        self.message = styled(w.HTML(self.invitation), "message")
        self.result: Any = None
        self.call: Call | None = None  # that gave the result
        self.coarse = False  # whether the call had yet to finish when it gave the result
        self.notes: list[str] = []  # what the engine said of the result
        self.view: View | None = None  # the last that was drawn
        self._running: Call | None = None
        self._worker, self._frames = Worker(frames), frames
        for choice in choices:
            choice.observe(lambda _: frames.request(), "value")
        super().__init__([row(*choices, self.button), self.bar, self.canvas.image, self.message])
        styled(self, "request", f"{name}-pane")

    def wanted(self, view: View) -> Call:
        """The call that the Draw button stands for."""
        raise NotImplementedError

    def serves(self, call: Call, view: View) -> bool:
        """Whether the result of an earlier call is true of this view."""
        return call == self.wanted(view)

    def painter(self, view: View) -> drawing.Painter:
        raise NotImplementedError

    @property
    def current(self) -> bool:
        return bool(self.call and self.view and self.serves(self.call, self.view))

    @property
    def finished(self) -> bool:
        """Whether the result is current, and is what its call gives."""
        return self.current and not self.coarse

    def follow(self, view: View | None, *, visible: bool = True) -> None:
        """Take note of a new frame's view, or of an invalid setting."""
        self.view = view
        if self._running and not (view and self.serves(self._running, view)):
            self.stop("Stopped, as the setting changed. Press Draw again.")
        if visible and self.current:
            self._show()
        else:
            self.canvas.fade()
        if self.call and not self._running:
            notes = [*self.notes, *["Press Draw for the whole; this is not saved."] * self.coarse]
            self.message.value = escape_html(" ".join(notes)) if self.current else _STALE

    def _show(self) -> None:
        assert self.view is not None
        try:
            self.canvas.show(self.canvas.render(self.painter(self.view)))
        except Exception as error:
            self.result = self.call = None
            self.stop(sentence(error))

    def stop(self, message: str = "") -> None:
        self._worker.cancel()
        self._running = None
        self.button.description, self.bar.layout.visibility = "Draw", "hidden"
        self.message.value = escape_html(message)

    def _pressed(self) -> None:
        if self._running:
            self.stop("Stopped.")
        elif self.view is None:
            self.stop("Choose a valid setting first.")
        else:
            self._running = self.wanted(self.view)
            self.button.description, self.message.value = "Stop", "Computing\N{HORIZONTAL ELLIPSIS}"
            self.bar.value, self.bar.layout.visibility = 0, "visible"
            self._worker.start(
                self._running,
                done=self._done,
                preview=self._previewed if self.previews and not self.finished else None,
                warned=lambda warnings: setattr(self, "notes", warnings),
                failed=lambda error: self.stop(sentence(error)),
                progress=lambda fraction: setattr(self.bar, "value", fraction),
            )

    def _previewed(self, result: Any) -> None:
        self.result, self.call, self.coarse = result, self._running, True
        self.notes = list(result.notes)
        self.message.value = escape_html(" ".join([*self.notes, "A finer one is on its way."]))
        self._show()

    def _done(self, result: Any) -> None:
        self.result, self.call, self.coarse = result, self._running, False
        self.notes = list(dict.fromkeys([*self.notes, *getattr(result, "notes", ())]))
        self.stop(" ".join(self.notes))
        self._show()
        self._frames.request()  # for the Python that reproduces the view


class DiagramRequest(RequestPane):
    invitation = "Every equilibrium and cycle over the range of one slider. Press Draw."

    def __init__(self, model: Model, frames: Frames) -> None:
        acting = [name for name in model.quantities if name not in counters(model, model.params)]
        self.variable = w.Dropdown(options=acting, tooltip="The variable to draw")
        self.parameter = w.Dropdown(options=_described(model), description="against")
        sorts_by_name = {ORBITS: ORBITS, worded(model, BRANCHES): BRANCHES}
        self.sort = w.Dropdown(options=sorts_by_name, tooltip="The sort of diagram")
        self.sort.value = ORBITS if in_steps(model) else BRANCHES
        self.invitation = worded(model, self.invitation)
        super().__init__("diagram", frames, self.variable, self.parameter)
        self.sort.observe(lambda _: frames.request(), "value")
        sorts = row(self.sort)
        sorts.layout.display = None if in_steps(model) or model.system.lags else "none"
        self.children: tuple[w.Widget, ...] = (sorts, *self.children)
        if not model.params:
            self.button.disabled, self.message.value = True, "This model has no parameters."

    def _function(self) -> Callable[..., Any]:
        return orbit_diagram if self.sort.value == ORBITS else bifurcations

    def wanted(self, view: View) -> Call:
        name = self.parameter.value
        return Call(self._function(), view.model, (name, *_span(view, name)), {})

    def serves(self, call: Call, view: View) -> bool:
        """The diagram's own parameter may move: only the mark follows it."""
        name = call.arguments[0]
        same = {**call.model.params, name: view.params[name]} == view.params
        return same and (call.function, name) == (self._function(), self.parameter.value)

    def painter(self, view: View) -> drawing.Painter:
        value = view.params[self.result.parameter]
        return drawing.bifurcation(self.result, self.variable.value, value)


class BasinRequest(RequestPane):
    invitation = "Where each start in the plane of the portrait ends up. Press Draw."

    def __init__(self, model: Model, frames: Frames) -> None:
        super().__init__("basins", frames)
        if len(model.variables) == 1:
            self.button.disabled = True
            self.message.value = (
                "A map of basins needs two variables."
                if model.system.lags
                else "With one variable, the portrait itself shows the basins."
            )

    def wanted(self, view: View) -> Call:
        options: dict[str, Any] = {"resolution": RESOLUTION // (3 if view.base.system.lags else 1)}
        if len(view.base.variables) > 2:
            state = latest_start(view)
            axes = tuple(dict.fromkeys(v for v in (*view.variables, *state) if v in state))[:2]
            options |= {"axes": axes, "fixed": {v: x for v, x in state.items() if v not in axes}}
        return Call(basins, view.model, (), options)

    def painter(self, view: View) -> drawing.Painter:
        return drawing.basin_map(self.result)


class RegimeRequest(RequestPane):
    """A click in the map calls `chosen` with a value for each of its two parameters."""

    invitation = "What happens over the ranges of two sliders. Press Draw, then click in the map."
    previews = True

    def __init__(
        self, model: Model, frames: Frames, chosen: Callable[[dict[str, float]], None]
    ) -> None:
        self.up, self.across = (w.Dropdown(options=_described(model)) for _ in range(2))
        self.up.tooltip, self.across.description = "The parameter along the side", "against"
        if len(model.params) > 1:
            self.up.index = 1
        super().__init__("regimes", frames, self.up, self.across)
        self._chosen, self.clicks = chosen, self.canvas.on_click(self._clicked)
        if len(model.params) < 2:
            self.button.disabled, self.message.value = (
                True,
                "A map of regimes needs two parameters.",
            )

    def _clicked(self, *place: float) -> None:
        if self.current:
            sides = zip(self.result.parameters, place, (self.result.x, self.result.y), strict=True)
            self._chosen({name: to_a_pixel(x, axis[0], axis[-1]) for name, x, axis in sides})

    def wanted(self, view: View) -> Call:
        ranges = {name: _span(view, name) for name in (self.across.value, self.up.value)}
        return Call(regimes, view.model, (ranges,), {})

    def serves(self, call: Call, view: View) -> bool:
        """The map's own parameters may move: only the star follows them."""
        names = list(call.arguments[0])
        same = {**call.model.params, **{name: view.params[name] for name in names}} == view.params
        return same and names == [self.across.value, self.up.value]

    def _pressed(self) -> None:
        if self.across.value == self.up.value:
            self.stop("Choose two different parameters.")
        else:
            super()._pressed()

    def painter(self, view: View) -> drawing.Painter:
        return drawing.regime_map(self.result, view.params)


def _described(model: Model) -> list[tuple[str, str]]:
    return [(f"{name} {model.meanings.get(name, '')}".strip(), name) for name in model.params]


def _span(view: View, name: str) -> Interval:
    """A slider's range, widened to a value that was typed."""
    low, high = slider_range(view.base, name)
    return min(low, view.params[name]), max(high, view.params[name])


def latest_start(view: View) -> dict[str, float]:
    """Values for the variables that a plane leaves out: those of the newest start."""
    start: Any = view.starts[-1] if view.starts else view.base.start
    if start is None:
        start = significant(search_box(view.base).mean(axis=1), 3)
    return dict(zip(view.base.variables, map(float, start), strict=True))
