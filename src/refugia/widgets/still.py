"""The picture that stands in for the explorer where no kernel runs."""

from dataclasses import dataclass

from refugia.dynamics.longrun import attractors
from refugia.errors import RefugiaError, collecting
from refugia.plots.steps import worded
from refugia.plots.style import render
from refugia.widgets.drawing import compose
from refugia.widgets.scene import compute
from refugia.widgets.view import View

DPI = 110


@dataclass(frozen=True, repr=False)
class Still:
    """A PNG picture and one line of text; no picture where the setting is singular."""

    png: bytes | None
    text: str

    def __repr__(self) -> str:
        return f"A still picture; run the notebook for the sliders. {self.text}"

    def _repr_png_(self) -> bytes | None:
        return self.png


def still_of(view: View) -> Still:
    """The view as the explorer would show it, with the long run in its title."""
    try:
        with collecting() as warnings:
            found = attractors(view.model)
        scene = compute(view, found)
    except RefugiaError as error:
        return Still(None, str(error))
    text = f"In the long run, {worded(view.base, found.summary())}."
    notes = dict.fromkeys([*warnings, *scene.notes])
    return Still(render(compose(scene, title=text), dpi=DPI), " ".join([text, *notes]))
