"""The long-run size of each population against a parameter."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from refugia.model import Model
from refugia.plots.style import GREY, add_legend, axes, label, style, variable_colour

if TYPE_CHECKING:
    from refugia.dynamics.longrun import Attractor


@style()
def plot_sweep(
    model: Model,
    parameter: str,
    reached: Mapping[float, "Attractor | None"],
    *,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A line where a population settles, and a band from trough to peak where it oscillates.

    `reached` gives the attractor at each value of `parameter`; None leaves a gap.
    """
    model.index(parameter)
    values = sorted(reached)
    found = [reached[value] for value in values]
    gap = np.full(len(model.variables), np.nan)
    low = np.array([gap if attractor is None else attractor.low for attractor in found])
    high = np.array([gap if attractor is None else attractor.high for attractor in found])
    ax = axes(ax)
    for i, name in enumerate(model.variables):
        if any(attractor and name in attractor.counters for attractor in found):
            continue
        colour = variable_colour(i)
        ax.fill_between(values, low[:, i], high[:, i], color=colour, alpha=0.15, lw=0)
        ax.plot(values, high[:, i], color=colour, label=label(model, name))
        ax.plot(values, low[:, i], color=colour)
    if any(attractor and attractor.kind != "equilibrium" for attractor in found):
        ax.fill([], [], color=GREY, alpha=0.3, lw=0, label="trough to peak of an oscillation")
    ax.margins(x=0)
    ax.set(xlabel=label(model, parameter), ylabel="long-run population")
    if legend:
        add_legend(ax)
    return ax
