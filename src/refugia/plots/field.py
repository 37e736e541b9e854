"""Direction fields and nullclines of models with two variables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from contourpy import LineType, contour_generator
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from numpy.typing import ArrayLike

from refugia.errors import InputError, NotApplicableError
from refugia.model import Model
from refugia.model.pieces import borders
from refugia.model.system import Array, Function, System
from refugia.plots import marks
from refugia.plots.steps import in_steps
from refugia.plots.style import GREY, PALE, SLATE, add_legend, axes, style, symbol, variable_colour

if TYPE_CHECKING:
    from refugia.dynamics.equilibria import Equilibrium
    from refugia.dynamics.longrun import Attractor

NULLCLINE: dict[str, Any] = {"lw": 1.3, "dashes": (6, 1.2), "zorder": 2}  # a time series is solid
BORDER: dict[str, Any] = {"color": SLATE, "lw": 0.9, "dashes": (1, 1.5), "zorder": 2}
_STROKES: dict[str, Any] = {"color": GREY, "lw": 0.5, "zorder": 1}
_ARROWS: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "middle"}
_ARROWS |= {"width": 0.003, "headwidth": 4.5, "headlength": 5, "headaxislength": 4.5}
_ARROWS |= {"color": GREY, "zorder": 1}


def _grid(limits: Array, count: int) -> Array:
    """States of shape (count, count, 2) that cover the limits."""
    return np.stack(np.meshgrid(*(np.linspace(a, b, count) for a, b in limits)), axis=-1)


@lru_cache(maxsize=32)
def _growth_and_poles(system: System) -> tuple[Function, Function]:
    system = system.accurate
    pairs = zip(system.per_capita, system.field, strict=True)
    return system.function([f if g is None else g for g, f in pairs]), system.function(system.poles)


def nullclines(model: Model, limits: ArrayLike, *, resolution: int = 300) -> list[Array]:
    """For each of the two variables, the curve in the domain on which it does not change.

    A curve has shape (k, 2), with a row of NaN between its pieces.
    """
    box = marks.as_limits(limits, 2)
    states = _grid(box, resolution)
    growth, poles = _growth_and_poles(model.system)
    with np.errstate(all="ignore"):
        rates, signs = growth(states, model.values), poles(states, model.values) > 0
    # A rate also changes sign across a pole, which is no nullcline.
    at_pole = np.zeros(states.shape[:2], dtype=bool)
    at_pole[1:] |= (signs[1:] != signs[:-1]).any(axis=-1)
    at_pole[:, 1:] |= (signs[:, 1:] != signs[:, :-1]).any(axis=-1)
    curves, gap = [], np.full((1, 2), np.nan)
    for i in range(2):
        rate = np.ma.masked_where(at_pole | ~np.isfinite(rates[..., i]), rates[..., i])
        tracer = contour_generator(
            states[..., 0], states[..., 1], rate, corner_mask=False, line_type=LineType.Separate
        )
        pieces = [np.asarray(piece) for piece in tracer.lines(0)]
        if model.system.accurate.per_capita[i] is not None and box[i, 0] <= 0 <= box[i, 1]:
            axis = np.linspace(box[:, 0], box[:, 1], resolution)
            axis[:, i] = 0
            pieces.append(axis)
        curve = np.vstack([gap, *(part for piece in pieces for part in (piece, gap))])
        curves.append(np.where(model.contains(curve)[:, None], curve, np.nan))
    return curves


def directions(model: Model, limits: ArrayLike, *, count: int = 17) -> tuple[Array, Array]:
    """Points of a grid, and steps along the flow that look equally long; NaN off the domain."""
    box = marks.as_limits(limits, 2)
    cell = np.diff(box) / count
    points = _grid(box + cell * [0.5, -0.5], count).reshape(-1, 2)
    with np.errstate(all="ignore"):
        flow = model.rhs(points)
        steps = 0.66 * flow / np.linalg.norm(flow / cell.T, axis=1, keepdims=True)
    return points, np.where(model.contains(points)[:, None] & np.isfinite(steps), steps, np.nan)


def shade_outside(ax: Axes, model: Model, limits: Array, shown: Sequence[int] = (0, 1)) -> None:
    """Shade the part of the plane that the model's stated domain leaves out."""
    if not model.domain:
        return
    plane = _grid(limits, 60)
    with np.errstate(all="ignore"):
        margin = model.system.margins(plane[..., list(shown)], model.values).min(axis=-1)
    if (margin < 0).any():
        tracer = contour_generator(plane[..., 0], plane[..., 1], margin, fill_type="OuterCode")
        for vertices, codes in zip(*tracer.filled(-np.inf, 0), strict=True):
            look: dict[str, Any] = {"color": PALE, "lw": 0, "zorder": 0}
            ax.add_artist(PathPatch(Path(vertices, codes), label="outside the domain", **look))


def draw_flow(ax: Axes, model: Model, limits: Array, *, quick: bool = False) -> None:
    """The domain, the arrows and the nullclines. `quick` is coarser, for a third of the time."""
    shade_outside(ax, model, marks.padded(limits))
    if model.system.forced or model.system.delays:  # its arrows turn with the time, or the past
        return
    for curve in _borders(model, marks.padded(limits)):
        marks.line(ax, curve, label="threshold", **BORDER)
    if not in_steps(model):
        _draw_arrows(ax, model, limits, quick)
    curves = nullclines(model, marks.padded(limits), resolution=150 if quick else 300)
    for i, (name, curve) in enumerate(zip(model.variables, curves, strict=True)):
        text = f"{symbol(name)} nullcline"
        marks.line(ax, curve, color=variable_colour(i), label=text, **NULLCLINE)


def _draw_arrows(ax: Axes, model: Model, limits: Array, quick: bool) -> None:
    if quick:
        marks.line(ax, _strokes(*directions(model, limits, count=15), limits), **_STROKES)
    else:
        points, steps = directions(model, limits)
        ax.quiver(*points.T, *steps.T, label="_direction of change", **_ARROWS)
        key: dict[str, Any] = {"ls": "", "marker": r"$\rightarrow$", "ms": 8, "mew": 0}
        marks.line(ax, points[:0], color=GREY, label="direction of change", **key)


def _borders(model: Model, limits: Array) -> Iterator[Array]:
    """Where a switch flips or a pulse is set off."""
    formulas = [border.formula for border in borders(model.system) if not border.wraps]
    plane = _grid(limits, 100 if formulas else 2)
    with np.errstate(all="ignore"):
        heights = model.system.with_slopes(formulas)(plane, model.values)[..., 0]
    for height in np.moveaxis(heights, -1, 0):
        tracer = contour_generator(
            plane[..., 0], plane[..., 1], height, line_type=LineType.Separate
        )
        yield from map(np.asarray, tracer.lines(0))


def _strokes(points: Array, steps: Array, limits: Array) -> Array:
    """All the arrows as one line, with a gap after each shaft and each head."""
    span, gap = np.diff(limits).T, np.full_like(points, np.nan)
    sideways = (steps / span)[:, ::-1] * [-0.15, 0.15] * span
    tail, tip, neck = points - steps / 2, points + steps / 2, points + 0.18 * steps
    parts = [tail, tip, gap], [neck + sideways, tip, neck - sideways, gap]
    return np.vstack([np.stack(corners, axis=1).reshape(-1, 2) for corners in parts])


@style()
def plot_field(
    model: Model,
    *,
    limits: ArrayLike | None = None,
    equilibria: Sequence[Equilibrium] | None = None,
    attractors: Sequence[Attractor] = (),
    names: Sequence[str] = (),
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The direction of the flow, with the nullclines and the equilibria where they cross.

    `limits` has a pair (low, high) for each variable, and is the model's search box by default.
    The equilibria are found unless given; the cycles among `attractors` are drawn in black.
    `names` has a label for each equilibrium. A map has no arrows.
    """
    if len(model.variables) != 2:
        raise InputError("A direction field needs a model of two variables; use plot_portrait.")
    if (model := model.unforced()).system.forced:
        raise NotApplicableError("A forced model's field turns with the time. Use plot_portrait.")
    if model.system.delays:
        raise NotApplicableError("With a delay, the field depends on the past. Use plot_portrait.")
    if limits is None:
        from refugia.dynamics.longrun import search_box

        limits = search_box(model)
    if equilibria is None:
        from refugia.dynamics.equilibria import equilibria as find

        equilibria = find(model)
    box = marks.as_limits(limits, 2)
    ax = axes(ax)
    marks.frame(ax, model, model.variables, box)
    draw_flow(ax, model, box)
    marks.mark_cycles(ax, attractors, [0, 1])
    earlier = len(ax.texts)
    marks.mark_equilibria(ax, model, equilibria, [0, 1], box, names)
    for text in ax.texts[earlier:]:  # no arrow runs through a name
        text.set(path_effects=[], bbox={"fc": "white", "ec": "none", "pad": 0.8})
    if legend:
        add_legend(ax)
    return ax
