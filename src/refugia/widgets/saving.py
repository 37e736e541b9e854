"""The pane that saves the view and shows its Python."""

import html
from pathlib import Path

import ipywidgets as w

from refugia.errors import RefugiaError
from refugia.model import Model
from refugia.plots.style import render
from refugia.tables import escape_html
from refugia.widgets import export
from refugia.widgets.controls import button, row, styled
from refugia.widgets.drawing import compose
from refugia.widgets.requests import BasinRequest, DiagramRequest, RegimeRequest
from refugia.widgets.scene import Scene
from refugia.widgets.scheduling import Frames, sentence
from refugia.widgets.view import View, published

DPI = 200

# Only the page can reach the clipboard. Where it may not, the lines are left selected.
_COPY = """<button class="jupyter-button refugia-copy" onclick="
  const code = this.nextElementSibling;
  getSelection().selectAllChildren(code);
  navigator.clipboard?.writeText(code.textContent).then(() => this.textContent = 'Copied');
">Copy the Python</button>"""


class Saver(w.VBox):
    """Saves the last frame, with the diagram and the maps if they are true of it."""

    def __init__(
        self,
        model: Model,
        folder: Path,
        frames: Frames,
        diagram: DiagramRequest,
        basins: BasinRequest,
        regimes: RegimeRequest,
    ) -> None:
        self.folder, self._diagram, self._basins = folder, diagram, basins
        self.python, self._regimes = "", regimes
        self._paper = published(model)
        self._shown: tuple[View, Scene] | None = None
        self.buttons = {
            kind: button(f"Save {kind.upper()}", lambda kind=kind: frames.call(self._save, kind))  # type: ignore[misc]
            for kind in ("png", "pdf", "csv")
        }
        self.message = styled(w.HTML("The picture as PNG or PDF, its data as CSV."), "message")
        self.listing = styled(w.HTML(), "python")
        super().__init__([row(*self.buttons.values()), self.message, self.listing])
        styled(self, "saver")

    def follow(self, shown: tuple[View, Scene] | None) -> None:
        """Take note of a new frame, or of an invalid setting."""
        self._shown = shown
        self.python = self._python(*shown) if shown else ""
        self.listing.value = f"{_COPY}<pre>{html.escape(self.python)}</pre>" if shown else ""

    def _python(self, view: View, scene: Scene) -> str:
        diagram, basins, panels = self._diagram, self._basins, {}
        if diagram.call and diagram.finished:
            panels["diagram"] = f"({diagram.call.python(view.model)}, {diagram.variable.value!r})"
        if basins.call and basins.finished:
            panels["basins"] = basins.call.python(view.model)
        if self._regimes.call and self._regimes.finished:
            panels["regimes"] = self._regimes.call.python(view.model)
        return export.python(scene, view.starts, panels, self._paper)

    def _save(self, kind: str) -> None:
        try:
            if self._shown is None:
                raise RefugiaError("There is nothing to save: choose a valid setting first.")
            view, scene = self._shown
            paths = export.save(self.folder, scene.model, self._files(kind, view, scene))
            text = f"Saved {', '.join(path.name for path in paths)} in {self.folder}."
        except Exception as error:
            text = sentence(error)
        self.message.value = escape_html(text)

    def _files(self, kind: str, view: View, scene: Scene) -> dict[str, bytes]:
        panes = self._diagram, self._basins, self._regimes
        if kind == "csv":
            tables = export.tables(scene, *(p.result if p.finished else None for p in panes))
            return {f"-{name}.csv": table.to_csv().encode() for name, table in tables.items()}
        figure = compose(scene, [pane.painter(view) for pane in panes if pane.finished])
        return {f".{kind}": render(figure, kind, dpi=DPI)}
