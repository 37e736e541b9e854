"""Drawing a published figure from its panels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refugia.errors import InputError
from refugia.model import Model, finite
from refugia.model.system import Array
from refugia.plots import marks, style
from refugia.plots.field import plot_field
from refugia.plots.layout import PanelGrid
from refugia.plots.portrait import plot_portrait
from refugia.plots.series import plot_series
from refugia.plots.sweep import plot_sweep
from refugia.study import numbers
from refugia.study.case import Case, sweep_attractors
from refugia.study.panel import Panel, as_starts

LOOSE = "jagged: RK45 at loose tolerances (not a solution)"


def draw_figure(
    model: Model, panels: Sequence[Panel], columns: int, view: Sequence[float] | None, heading: str
) -> tuple[Figure, list[str]]:
    """The figure, and its key numbers with those of like panels given once."""
    shared: dict[Case, Case] = {}
    cases = [shared.setdefault(case, case) for case in (case_of(model, p) for p in panels)]
    spatial = [p.kind == "portrait" and len(_variables(p, model)) == 3 for p in panels]
    grid = PanelGrid(spatial, columns=columns)
    findings: dict[tuple[str, ...], list[str]] = {}
    for panel, case, ax in zip(panels, cases, grid.axes, strict=True):
        setting = numbers.values(panel.params) or "base values"
        findings.setdefault((setting, *_draw(panel, case, ax, view)), []).append(panel.letter)
    lines = [
        f"({', '.join(letters)}) " * any(letters) + "\n    ".join(found)
        for found, letters in findings.items()
    ]
    titles = [_title(panel, panels) for panel in panels]
    return grid.finish([panel.letter for panel in panels], titles, heading=heading), lines


def case_of(model: Model, panel: Panel) -> Case:
    """What a panel shows of `model`, checked."""
    if not panel.starts or finite(panel.t_end, "t_end") <= 0:
        raise InputError(f"Figure {panel.figure} needs starts= and a positive t_end=.")
    starts = as_starts(model.as_state(start).tolist() for start in panel.starts)
    return Case(model.with_params(panel.params), starts, panel.t_end)


def _variables(panel: Panel, model: Model) -> tuple[str, ...]:
    return panel.variables or model.variables[: None if panel.kind == "series" else 3]


def _title(panel: Panel, figure: Sequence[Panel]) -> str:
    """The panel's parameter values, and its start where only that sets it apart from another."""
    text = style.assignments(panel.params) or "base values"
    twins = [p for p in figure if (p.kind, p.params) == (panel.kind, panel.params)]
    if len(panel.starts) <= 2 and any(twin.starts != panel.starts for twin in twins):
        text += ", from " + " and ".join(map(numbers.point, panel.starts))
    return text


def _limits(panel: Panel, case: Case, view: Sequence[float] | None) -> Array:
    """A frame around the paths, the attractors, the equilibria that matter, and `view`."""
    shown = style.columns(case.model, _variables(panel, case.model))
    parts = [run.states for run in case.runs]
    points = [] if panel.zoom else case.equilibria
    parts += marks.landmarks(points, case.attractors, spatial=len(shown) != 2)
    parts += [states for _, states in case.loose] if panel.loose else []
    if panel.zoom:
        return marks.bounds(np.vstack(parts)[:, shown], from_zero=False)
    parts += [] if view is None else [np.array(view)]
    return marks.bounds(np.vstack(parts)[:, shown], from_zero=case.model.nonnegative)


def _draw(panel: Panel, case: Case, ax: Axes, view: Sequence[float] | None) -> list[str]:
    """Draw a panel and return its key numbers."""
    if panel.swept:
        reached = sweep_attractors(case.model, case.starts[0], *panel.swept)
        plot_sweep(case.model, panel.swept[0], reached, legend=False, ax=ax)
        return list(numbers.sweep_outcomes(panel.swept[0], reached))
    names = _variables(panel, case.model)
    if panel.kind == "series":
        plot_series(case.runs, names, legend=False, ax=ax)
    else:
        common: dict[str, Any] = {"equilibria": case.equilibria, "attractors": case.attractors}
        common |= {"limits": _limits(panel, case, view), "legend": False, "ax": ax}
        if panel.kind == "field":
            plot_field(case.model, **common)
        else:
            kinds = [found.kind if found else "" for found in case.reached]
            plot_portrait(case.runs, names, reached=kinds, **common)
    if panel.loose and case.loose:
        _draw_loose(panel, case, ax, style.columns(case.model, names))
    return [*numbers.outcomes(case), *numbers.other_equilibria(case)]


def _draw_loose(panel: Panel, case: Case, ax: Axes, shown: list[int]) -> None:
    thin: dict[str, Any] = {"lw": 0.4, "zorder": 1}
    if panel.kind == "portrait":
        for _, states in case.loose:
            ax.plot(*states[:, shown].T, color=style.GREY, label=LOOSE, **thin)
        return
    for line in ax.lines:
        line.set_linewidth(2)  # the solution itself
    for times, states in case.loose:
        for i in shown:
            ax.plot(times, states[:, i], color=style.variable_colour(i), **thin)
    ax.plot([], [], color=style.GREY, label=LOOSE, **thin)
