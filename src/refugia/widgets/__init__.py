"""Live exploration of a model in Jupyter."""

from __future__ import annotations

from collections.abc import Iterable
from os import PathLike
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from refugia.compendium import papers
from refugia.compendium.loading import load
from refugia.model import Model
from refugia.progress import in_batch
from refugia.widgets.drawing import draw_view
from refugia.widgets.still import Still, still_of
from refugia.widgets.view import opening_view

if TYPE_CHECKING:
    from refugia.widgets.chooser import Chooser
    from refugia.widgets.explorer import Explorer

__all__ = ["draw_view", "explore"]


def explore(
    model: Model | str | PathLike[str] | None = None,
    *,
    starts: Iterable[ArrayLike] | None = None,
    t_end: float | None = None,
    folder: str | PathLike[str] = "saved",
    chooser: bool = False,
) -> Explorer | Chooser | Still:
    """Sliders for a model's parameters, with its portrait, time series and equilibria.

    `model` is a Model, a paper's key or a model file. `starts` and `t_end` set the first
    trajectories, and the Save buttons write to `folder`. With `chooser`, or without a model, a
    list of the papers stands on top. A batch run builds no widget, and gets a still picture.
    """
    if model is None:
        model, chooser = papers.keys()[0], True
    view = opening_view(model if isinstance(model, Model) else load(model), starts, t_end)
    if in_batch():
        return still_of(view)
    from refugia.widgets.chooser import Chooser
    from refugia.widgets.explorer import Explorer

    return Chooser(view, folder=folder) if chooser else Explorer(view, folder=folder)
