"""The cobweb diagram, which is the portrait of a map of one variable."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import marks
from refugia.plots.steps import graph
from refugia.plots.style import GREY, label, variable_colour

GRAPH: dict[str, Any] = {"color": variable_colour(0), "lw": 1.3, "zorder": 3}
DIAGONAL: dict[str, Any] = {"color": GREY, "lw": 0.6, "zorder": 1}
WEB: dict[str, Any] = {"lw": 0.6}


def label_next(ax: Axes, model: Model) -> None:
    name = label(model, model.variables[0])
    ax.set(xlabel=f"{name} at step $t$", ylabel=f"{name} at step $t + 1$")


def draw_graph(ax: Axes, model: Model, span: Array) -> None:
    """With the diagonal, which it crosses at the fixed points. Seasons leave no one graph."""
    marks.line(ax, np.column_stack([span, span]), label="no change", **DIAGONAL)
    if not model.system.forced:
        marks.line(ax, graph(model, span), label="the map", **GRAPH)
