"""A block diagram: a box for each variable and an arrow for each term of the equations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from refugia.errors import InputError
from refugia.model import Model
from refugia.model.parsing import parse_expression
from refugia.model.syntax import parse
from refugia.model.typesetting import to_latex
from refugia.plots.style import GREY, INK, axes, columns, plain, style, symbol, variable_colour

SPACING, HALF_WIDTH, HALF_HEIGHT, REACH = 2.75, 0.6, 0.3, 1.0  # roughly inches


@dataclass(frozen=True)
class Flow:
    """An arrow on which `source` loses `rate` and `target` gains `efficiency` times as much.

    None stands for the world outside. `rate` and `efficiency` are formulas.
    """

    meaning: str
    source: str | None
    target: str | None
    rate: str
    efficiency: str = "1"


def _parse(model: Model, text: str) -> sp.Expr:
    names = model.system.states + model.system.parameters
    return parse_expression(text, {name.name: name for name in names})


def _typeset(text: str) -> str:
    return "$" + to_latex(parse(text)).replace(r"\frac", r"\dfrac", 1) + "$"


def check_flows(model: Model, flows: Sequence[Flow]) -> None:
    """Refuse flows that do not add up to the model's equations."""
    left = dict(model.equations)
    for flow in flows:
        ends = columns(model, [end for end in (flow.source, flow.target) if end is not None])
        if not ends or (len(ends) == 2 and abs(ends[0] - ends[1]) != 1):
            raise InputError(f"The flow {flow.meaning!r} must touch one box, or two neighbours.")
        rate = _parse(model, flow.rate)
        if flow.source is not None:
            left[flow.source] += rate
        if flow.target is not None:
            left[flow.target] -= _parse(model, flow.efficiency) * rate
    for name, rest in left.items():
        if rest != 0 and sp.simplify(rest) != 0:
            raise InputError(f"The flows do not add up to the equation of {name}: {rest} is left.")


@style()
def plot_blocks(
    model: Model, flows: Sequence[Flow], *, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """The variables in a row, with gains from above, losses below and transfers between.

    A dashed line runs from a variable to each flow that depends on it without touching it.
    """
    check_flows(model, flows)
    ax = axes(ax)
    place = {name: SPACING * i for i, name in enumerate(model.variables)}
    for i, name in enumerate(model.variables):
        corner, colour = (place[name] - HALF_WIDTH, -HALF_HEIGHT), variable_colour(i)
        look: dict[str, Any] = {"fc": to_rgba(colour, 0.12), "ec": colour, "lw": 1.3}
        shape = "round,pad=0,rounding_size=0.08"
        ax.add_patch(FancyBboxPatch(corner, 2 * HALF_WIDTH, 2 * HALF_HEIGHT, shape, **look))
        text = f"{plain(model.meanings.get(name, ''))}\n{symbol(name)}".strip()
        ax.text(place[name], 0, text, ha="center", va="center")
    for flow in flows:
        spot = _draw_flow(ax, flow, place)
        for state in sorted(_parse(model, flow.rate).free_symbols, key=str):
            if state.name in place and state.name not in (flow.source, flow.target):
                _draw_influence(ax, place[state.name], spot)
    ax.set(xlim=(-0.8, max(place.values()) + 0.8), ylim=(-1.5, 1.75), aspect="equal")
    ax.set_axis_off()
    if legend and ax.lines:
        ax.legend(handles=ax.lines[:1], loc="upper center", bbox_to_anchor=(0.5, 0))
    return ax


def _draw_flow(ax: Axes, flow: Flow, place: dict[str, float]) -> tuple[float, float]:
    """Draw an arrow with its label, and return the point at which an influence should meet it."""
    meaning, rate = plain(flow.meaning), _typeset(flow.rate)
    if flow.source is not None and flow.target is not None:
        start, end = place[flow.source], place[flow.target]
        inset = HALF_WIDTH if end > start else -HALF_WIDTH
        tail, head, spot = (start + inset, 0.0), (end - inset, 0.0), ((start + end) / 2, 0.0)
        _stack(ax, (spot[0], -0.1), meaning, rate, upward=False)
        if flow.efficiency != "1":
            factor = r"$\times$" + _typeset(flow.efficiency)
            ax.text(end - 1.45 * inset, 0.06, factor, ha="center", va="bottom")
    elif flow.target is not None:
        x = place[flow.target]
        tail, head, spot = (x, REACH), (x, HALF_HEIGHT), (x, 0.7)
        _stack(ax, (x, REACH + 0.04), rate, meaning, upward=True)
    else:
        x = place[str(flow.source)]
        tail, head, spot = (x, -HALF_HEIGHT), (x, -REACH), (x, -0.7)
        _stack(ax, (x, -REACH - 0.02), meaning, rate, upward=False)
    ax.add_patch(FancyArrowPatch(tail, head, arrowstyle="-|>", mutation_scale=12, color=INK, lw=1))
    return spot


def _stack(ax: Axes, at: tuple[float, float], near: str, far: str, *, upward: bool) -> None:
    """Two lines of text that keep apart, however tall a fraction makes one of them."""
    look: dict[str, Any] = {"ha": "center", "va": "bottom" if upward else "top"}
    first = ax.text(*at, near, **look)
    edge, gap = (0.5, int(upward)), (0, 4 if upward else -4)
    ax.annotate(far, edge, gap, xycoords=first, textcoords="offset points", **look)


def _draw_influence(ax: Axes, source: float, spot: tuple[float, float]) -> None:
    x, y = spot
    height = y or 0.5
    edge = HALF_HEIGHT if height > 0 else -HALF_HEIGHT
    source += 0.2 if y else -0.2  # two influences leave a box side by side
    path = ([source, source, x, x], [edge, height, height, y])
    text = "the marked flow depends on this population"
    ax.plot(*path, "--o", color=GREY, lw=0.9, ms=4, markevery=[-1], label=text)
