"""Whole figures, for the papers' notebooks and for a report alike."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from refugia.plots.diagram import plot_diagram, plot_periods
from refugia.plots.layout import PanelGrid, Size
from refugia.plots.regimes import letter, plot_regimes, plot_region, typeset

if TYPE_CHECKING:
    from refugia.dynamics.continuation import Diagram
    from refugia.dynamics.regimes import RegimeMap

Plot = Callable[..., object]  # a `plot_` function that lacks only `legend=` and `ax=`

SINGLE: Size = (5.6, 4.3)
MAP: Size = (6.2, 4.8)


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


def regimes(found: "RegimeMap", *, title: str = "", heading: str = "") -> Figure:
    """A two-parameter diagram."""
    return single(partial(plot_regimes, found), title=title, heading=heading, size=MAP)


def regions(found: "RegimeMap", heading: str = "") -> Figure:
    """A phase portrait for each regime of a two-parameter diagram, under its letter."""
    first = {r.regime: r for r in reversed(found.regions)}
    names = [name for name in found.regimes if name in first]
    grid, titles = PanelGrid([False] * len(names), columns=2), []
    for name, ax in zip(names, grid.axes, strict=True):
        plot_region(found, name, legend=False, ax=ax)
        titles.append(f"{letter(name, found.model)}: {typeset(name, found.model)}")
    return grid.finish([""] * len(names), titles, heading=heading)


def diagram(
    found: "Diagram",
    variables: Sequence[str],
    columns: int,
    cell: Size | None = None,
    heading: str = "",
) -> Figure:
    """A bifurcation diagram of each variable, with the parameter's own value marked.

    Where a cycle ends in a loop through a saddle, a further panel has the period.
    """
    mark = found.model.params[found.parameter]

    def plot(variable: str, **where: Any) -> None:
        if variable:
            plot_diagram(found, variable, mark=mark, **where)
        else:
            plot_periods(found, mark=mark, **where)

    if any(point.period == math.inf for point in found.points):
        variables = [*variables, ""]
        columns = min(columns, 2)
    return by_variable(plot, variables, columns, cell, heading)
