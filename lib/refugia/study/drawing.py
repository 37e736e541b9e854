"""Drawing one panel from its case."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from refugia.plots import marks
from refugia.plots.field import plot_field
from refugia.plots.portrait import plot_portrait
from refugia.plots.series import plot_series
from refugia.plots.style import GREY, assignments, columns, variable_colour
from refugia.study.case import Case
from refugia.study.numbers import point
from refugia.study.panel import Panel
from refugia.system import Array

LOOSE = "RK45 at loose tolerances (not a solution)"


def shown_variables(panel: Panel, case: Case) -> tuple[str, ...]:
    return panel.variables or case.model.variables[: None if panel.kind == "series" else 3]


def is_spatial(panel: Panel, case: Case) -> bool:
    return panel.kind == "portrait" and len(shown_variables(panel, case)) == 3


def title(panel: Panel, figure: Sequence[Panel]) -> str:
    """The panel's parameter values, and its start where only that sets it apart from another."""
    text = assignments(panel.params) or "base values"
    twins = [p for p in figure if (p.kind, p.params) == (panel.kind, panel.params)]
    if len(panel.starts) <= 2 and any(twin.starts != panel.starts for twin in twins):
        text += ", from " + " and ".join(map(point, panel.starts))
    return text


def _limits(panel: Panel, case: Case, view: Sequence[float] | None) -> Array:
    """A frame around the paths, the attractors, the equilibria that matter, and `view`."""
    shown = columns(case.model, shown_variables(panel, case))
    parts = [run.states for run in case.runs]
    parts += [found.orbit.states for found in case.attractors if found.kind != "equilibrium"]
    parts += [states for _, states in case.loose] if panel.loose else []
    if panel.zoom:
        return marks.bounds(np.vstack(parts)[:, shown], from_zero=False)
    parts += [e.state for e in case.equilibria if len(shown) == 2 or e.stable or e.interior]
    parts += [] if view is None else [np.array(view)]
    return marks.bounds(np.vstack(parts)[:, shown], from_zero=case.model.nonnegative)


def draw(panel: Panel, case: Case, ax: Axes, view: Sequence[float] | None = None) -> None:
    """Draw a portrait, a time series or a direction field."""
    names = shown_variables(panel, case)
    if panel.kind == "series":
        plot_series(case.runs, names, legend=False, ax=ax)
        if len(names) == 1:
            for line in ax.lines:
                line.set_label("")  # the axis names the one variable
    else:
        common: dict[str, Any] = {"equilibria": case.equilibria, "attractors": case.attractors}
        common |= {"limits": _limits(panel, case, view), "legend": False, "ax": ax}
        if panel.kind == "field":
            plot_field(case.model, **common)
        else:
            fates = [found.kind if found else "" for found in case.reached]
            plot_portrait(case.runs, names, fates=fates, **common)
    if panel.loose:
        _draw_loose(panel, case, ax, columns(case.model, names))


def _draw_loose(panel: Panel, case: Case, ax: Axes, shown: list[int]) -> None:
    thin: dict[str, Any] = {"lw": 0.4, "zorder": 1}
    if panel.kind == "series" and case.loose:
        for line in ax.lines:
            line.set_linewidth(2)  # the solution itself
    for times, states in case.loose:
        if panel.kind == "portrait":
            ax.plot(*states[:, shown].T, color=GREY, label=LOOSE, **thin)
            continue
        for i in shown:
            ax.plot(times, states[:, i], color=variable_colour(i), **thin)
        ax.plot([], [], color=GREY, label=LOOSE, **thin)
