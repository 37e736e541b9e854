"""Whole figures, for the papers' notebooks and for a report alike."""

from collections.abc import Callable, Sequence
from functools import partial
from string import ascii_lowercase
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from refugia.plots.diagram import plot_diagram
from refugia.plots.layout import PanelGrid, Size

if TYPE_CHECKING:
    from refugia.dynamics.continuation import Diagram

Plot = Callable[..., object]  # a `plot_` function that lacks only `legend=` and `ax=`

SINGLE: Size = (5.6, 4.3)


def single(
    plot: Plot, *, title: str = "", heading: str = "", spatial: bool = False, size: Size = SINGLE
) -> Figure:
    """One panel over its legend."""
    grid = PanelGrid([spatial], cell=size)
    plot(legend=False, ax=grid.axes[0])
    return grid.finish([""], [title], heading=heading)


def by_variable(
    plot: Plot, variables: Sequence[str], columns: int, cell: Size | None = None, heading: str = ""
) -> Figure:
    """`plot(variable)` in a lettered panel for each, since their sizes may differ by decades."""
    count = len(variables)
    grid = PanelGrid([False] * count, columns=columns, cell=cell)
    for variable, ax in zip(variables, grid.axes, strict=True):
        plot(variable, legend=False, ax=ax)
    letters = ascii_lowercase[:count] if count > 1 else [""]
    return grid.finish(letters, [""] * count, heading=heading)


def diagram(
    found: "Diagram",
    variables: Sequence[str],
    columns: int,
    cell: Size | None = None,
    heading: str = "",
) -> Figure:
    """A bifurcation diagram of each variable, with the parameter's own value marked."""
    plot = partial(plot_diagram, found, mark=found.model.params[found.parameter])
    return by_variable(plot, variables, columns, cell, heading)
