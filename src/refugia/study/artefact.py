"""A loose solver's path across a pole, drawn so that nobody takes it for a solution."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.patheffects import withStroke

from refugia.dynamics.integration.status import Status
from refugia.dynamics.simulation import Trajectory
from refugia.model import Model
from refugia.model.syntax import parse
from refugia.model.system import Array
from refugia.model.typesetting import to_latex
from refugia.plots import style
from refugia.plots.marks import SHADOW_NAME
from refugia.study.case import Case

LOOSE = "RK45 at loose tolerances: not a solution"
_THIN: dict[str, Any] = {"color": "#A8A8A8", "lw": 0.4, "zorder": 1, "gid": style.VARIES}
_WORDS: dict[str, Any] = {"size": 8.5, "zorder": 8, "gid": style.VARIES}
_WORDS["path_effects"] = [withStroke(linewidth=2, foreground="white")]


def draw_artefact(ax: Any, case: Case, shown: Sequence[int], *, in_time: bool) -> None:
    """Grey paths, named in the panel. Against time, also the domain's edge and the pole."""
    for framed in (ax, *ax.patches):  # the frame holds the grey paths, and places the arrowheads
        framed.set_gid(style.VARIES)
    if in_time:
        for line in ax.lines:
            line.set_linewidth(2)  # the solution itself
        for times, states in case.loose:
            ax.plot(times, states[:, shown], label=LOOSE, **_THIN)
        for run in case.runs:
            if run.status == Status.SINGULAR:
                _draw_walls(ax, run, shown)
    else:
        for line in [line for line in ax.lines if line.get_label() == SHADOW_NAME]:
            line.remove()  # it would pass for the artefact
        for _, states in case.loose:
            ax.plot(*states[:, shown].T, label=LOOSE, **_THIN)
    write = ax.text2D if ax.name == "3d" else ax.text
    place = (0.5, 0.8) if ax.name == "3d" else (0.7, 0.16)
    text = "grey: the solver's artefact"
    write(*place, text, transform=ax.transAxes, ha="center", va="bottom", color="#555", **_WORDS)


def _draw_walls(ax: Any, run: Trajectory, shown: Sequence[int]) -> None:
    """For each variable that the domain bounds: that bound, and its value on the pole."""
    model, system, states = run.model, run.model.system, run.states
    for text, margin in zip(model.domain, system.constraints, strict=False):
        edge = "=".join(to_latex(parse(side)) for side in re.split("[<>]=?", text))
        for i in (i for i in shown if margin.free_symbols & {*system.states} == {system.states[i]}):
            name, colour = style.symbol(model.variables[i]), style.variable_colour(i)
            for level in _solved(model, margin, i, states[:1]):
                words = f"edge of the domain, ${edge}$"
                ax.axhline(level[0], color=style.INK, lw=0.8, dashes=(5, 2), label=words)
            for level in (x for pole in system.poles for x in _solved(model, pole, i, states)):
                if np.isclose(level[-1], states[-1, i], rtol=1e-3):
                    words = f"the pole: {name} at which a denominator is 0"
                    ax.plot(run.t, level, ":", color=colour, lw=1.3, label=words, scaley=False)


def _solved(model: Model, formula: sp.Expr, i: int, states: Array) -> list[Array]:
    """Variable `i` where a formula that is linear in it vanishes, at each of the states."""
    variable = model.system.states[i]
    if (slope := formula.diff(variable)) == 0 or slope.has(variable):
        return []
    level = model.system.function([-formula.subs(variable, 0) / slope])
    with np.errstate(all="ignore"):
        return [level(states, model.values)[:, 0]]
