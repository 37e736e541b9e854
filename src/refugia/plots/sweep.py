"""The long-run size of each population against a parameter."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.model import Model
from refugia.plots.style import GREY, add_legend, axes, label, style, variable_colour

if TYPE_CHECKING:
    from refugia.dynamics.longrun import Attractor

_EXTREME: dict[str, Any] = {"lw": 0.8}


@style()
def plot_sweep(
    model: Model,
    parameter: str,
    reached: Mapping[float, Attractor | None],
    *,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A line where a population settles, and its trough and peak where it oscillates.

    `reached` gives the attractor at each value of `parameter`; None leaves a gap.
    """
    model.index(parameter)
    values = sorted(reached)
    found = [reached[value] for value in values]
    gap = np.full(len(model.variables), np.nan)
    low = np.array([gap if attractor is None else attractor.low for attractor in found])
    high = np.array([gap if attractor is None else attractor.high for attractor in found])
    swings = np.array(
        [bool(attractor and attractor.kind != AttractorKind.EQUILIBRIUM) for attractor in found]
    )
    joined = np.convolve(swings, [1, 1, 1])[1:-1] > 0  # to the level beside an oscillation
    ax = axes(ax)
    for i, name in enumerate(model.variables):
        if any(attractor and name in attractor.counters for attractor in found):
            continue
        colour = variable_colour(i)
        level = np.where(swings, np.nan, high[:, i])
        ax.plot(values, level, color=colour, lw=1.6, label=label(model, name))
        for word, extreme in (("trough", low), ("peak", high)):
            heights, text = (
                np.where(joined, extreme[:, i], np.nan),
                f"_{word} of {label(model, name)}",
            )
            ax.plot(values, heights, color=colour, label=text, **_EXTREME)
    if swings.any():
        ax.plot([], [], color=GREY, label="peak and trough of an oscillation", **_EXTREME)
    ax.margins(x=0)
    ax.set(xlabel=label(model, parameter), ylabel="long-run population")
    if legend:
        add_legend(ax)
    return ax
