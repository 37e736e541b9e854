"""Bifurcation diagrams: one variable of the equilibria and cycles, against the parameter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from refugia.dynamics.conservation import counters
from refugia.dynamics.continuation import Branch, CycleBranch, Diagram, Point
from refugia.dynamics.continuation.ends import UNFINISHED, End
from refugia.dynamics.continuation.family import Mask
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.points import PointKind
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import marks, steps
from refugia.plots.insets import add_inset, crowds, rounded
from refugia.plots.labels import PointLabels
from refugia.plots.names import name_curves
from refugia.plots.style import (
    ATTRACTORS,
    GREY,
    INK,
    SLATE,
    add_legend,
    axes,
    columns,
    plain,
    style,
    tint,
)
from refugia.plots.style import label as axis_label

# For each kind of point: its abbreviation, its name and its marker.
KINDS: dict[str, tuple[str, str, str]] = {
    PointKind.TRANSCRITICAL: ("T", "transcritical", "s"),
    PointKind.PITCHFORK: ("P", "pitchfork", "p"),
    PointKind.FOLD: ("F", "fold", "^"),
    PointKind.HOPF: ("H", "Hopf", "o"),
    PointKind.LINE: ("L", "line of equilibria", ">"),
    PointKind.HOMOCLINIC: ("HC", "homoclinic", "D"),
    PointKind.HETEROCLINIC: ("HE", "heteroclinic", "d"),
    PointKind.CYCLE_FOLD: ("CF", "fold of cycles", "v"),
    PointKind.PERIOD_DOUBLING: ("PD", "period doubling", "P"),
    PointKind.CYCLE_BRANCH: ("CB", "branching of cycles", "X"),
    PointKind.CYCLE_FOLD_OR_BRANCH: ("C?", "fold or branching of cycles", "8"),
    PointKind.TORUS: ("NS", "torus", "h"),
    PointKind.BORDER: ("B", "meets a switch", "*"),
    PointKind.GRAZING: ("G", "cycle grazes a switch", "<"),
}
# The ends of a finished branch that nothing else in the picture explains, with their markers.
ENDS: dict[str, tuple[str, str]] = {
    End.SINGULAR: ("branch meets a singularity", "|"),
    End.TOO_DEEP: ("trough too deep to follow", "1"),
}
_LOOPS = (End.HOMOCLINIC, End.HETEROCLINIC)
BLOB = (0.03, 0.11)  # shares of the axes, across and up, within which labelled points crowd
TALLEST = 1.5  # times the height of its points: the room that an inset gives to their branches
UPRIGHT = 1e-4  # of the range: far below a pixel, and far above the error of a loop's value
MOST_NAMES = 7  # the boundary branches of three species
MOST_VALUES = 10  # with more points than this, labels leave out the parameter's value

_STABLE: dict[str, Any] = {"lw": 1.6, "zorder": 4}
# White gaps keep two unstable branches that coincide in this view from looking like a stable one.
_UNSTABLE: dict[str, Any] = {"lw": 1.0, "dashes": (4, 2.5), "gapcolor": "white", "zorder": 2}
_POINT: dict[str, Any] = {"ls": "", "color": INK, "ms": 4.5, "zorder": 6, "clip_on": False}
_END: dict[str, Any] = _POINT | {"ms": 9, "mew": 1.2}


@style()
def plot_diagram(
    diagram: Diagram,
    variable: str | None = None,
    *,
    mark: float | None = None,
    log: bool | None = None,
    insets: bool = True,
    color: Any = None,
    label: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """A variable (by default the first) along every branch; what is unstable is dashed.

    A cycle shows as its least and greatest value, shaded between where it is stable; a map's, as
    a curve for each of its points. A branch that could not be finished ends in a cross.
    `mark` draws a line at one value of the parameter.
    That axis is logarithmic if `log`, and by default where the points would crowd at its low end.
    With `insets`, points that would merge into a blob are magnified. `color` and `label` are for
    setting one diagram against another on the same axes.
    """
    model = diagram.model
    aside = counters(model, diagram.parameter)
    variable = variable or next(name for name in model.variables if name not in aside)
    [i] = columns(model, [variable])
    if variable in aside:
        raise InputError(
            f"{variable} only counts, and has no long-run value. Draw another variable."
        )
    diagram = diagram if variable in model.variables else diagram.with_outputs()
    ax = parameter_axes(diagram, log, ax)
    earlier = {*ax.lines, *ax.collections}
    heights: list[Any] = [ax.get_ylim()] * bool(ax.lines)
    curves = _draw_branches(ax, diagram, i)
    for artist in (a for a in (*ax.lines, *ax.collections) if a not in earlier):
        if color is not None:
            artist.set(color=color if artist in ax.lines else tint(color, 0.13))
        if label is not None and not str(artist.get_label()).startswith("_"):
            artist.set_label(f"{plain(label)}: {artist.get_label()}")
    points = diagram.main_points
    places = np.array([_place(diagram, point, i) for point in points]).reshape(-1, 2)
    heights.append(_heights(curves, places, model.nonnegative))
    ax.set(ylim=(np.min(heights), np.max(heights)), ylabel=axis_label(model, variable))
    magnified = np.zeros(len(points), bool)
    for window, members in crowds(ax, places, BLOB)[:1] if insets else ():
        window[:, 1] = _framed(curves, window)
        if inset := add_inset(ax, window, curves, places):
            _draw_branches(inset, diagram, i)
            _mark_points(inset, diagram, points, places, members, curves)
            magnified = members
    upright = [np.array([(mark, y) for y in ax.get_ylim()])] if mark is not None else []
    for cycles in diagram.cycles:
        edges = (np.array([cycles.low[end, i], cycles.high[end, i]]) for end in _loops(cycles))
        upright += [
            np.column_stack([[cycles.values[end]] * 2, ys])
            for end, ys in zip(_loops(cycles), edges, strict=True)
        ]
    named = [(b.name, np.column_stack([b.values, b.states[:, i]])) for b in _nameable(diagram, i)]
    taken = name_curves(ax, named, curves + upright, places)
    _mark_points(ax, diagram, points, places, ~magnified, curves + upright + taken)
    if not curves:
        text = steps.worded(model, "no isolated equilibrium or cycle was found")
        ax.text(0.5, 0.5, text, ha="center", color=GREY, transform=ax.transAxes)
    return _finished(ax, diagram, mark, legend)


@style()
def plot_periods(
    diagram: Diagram,
    *,
    mark: float | None = None,
    log: bool | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The period along each family of cycles. At a homoclinic orbit it grows without bound."""
    if not diagram.cycles:
        raise InputError("This diagram has no cycles, and so no periods. Use plot_diagram.")
    ax = parameter_axes(diagram, log, ax)
    families = [_until_upright(cycles, diagram.high - diagram.low) for cycles in diagram.cycles]
    curves = [
        curve for cycles in families for curve in _draw(ax, diagram, cycles, [cycles.periods])
    ]
    top = 1.1 * max(cycles.periods.max() for cycles in families)
    for cycles in families:
        for end in _loops(cycles):
            rest = [cycles.values[end]] * 2, [cycles.periods[end], top]
            ax.plot(
                *rest,
                ":",
                color=ATTRACTORS[AttractorKind.CYCLE],
                label="period grows without bound",
            )
    ax.set(ylim=(0, top), ylabel="period of the cycle")
    points = [p for p in diagram.main_points if p.period]
    places = np.array([(p.value, min(p.period or top, top)) for p in points]).reshape(-1, 2)
    _mark_points(ax, diagram, points, places, np.ones(len(points), bool), curves)
    return _finished(ax, diagram, mark, legend)


def _until_upright(cycles: CycleBranch, span: float) -> CycleBranch:
    """The family, as far as its periods can be told from an upright line at a loop.

    How much further it was followed depends on its steps, and would set the height of the axis.
    """
    values, periods, stable = cycles.values.copy(), cycles.periods.copy(), cycles.stable
    kept = np.ones(len(values), bool)
    for end in _loops(cycles):
        order = np.arange(len(values))[:: 1 if end else -1]  # towards the loop
        gaps = np.abs(cycles.values[order] - cycles.values[end]) / (UPRIGHT * span)
        if len(far := np.flatnonzero(gaps > 1)) and gaps[(last := far[-1]) + 1] > 0:
            outer, inner = order[last : last + 2]
            share = np.log(gaps[last]) / np.log(gaps[last] / gaps[last + 1])
            periods[inner] = periods[outer] + share * (periods[inner] - periods[outer])
            values[inner] = cycles.values[end] + (values[outer] - cycles.values[end]) / gaps[last]
            kept[order[last + 2 :]] = False
    return replace(cycles, values=values[kept], periods=periods[kept], stable=stable[kept])


def parameter_axes(diagram: Diagram, log: bool | None, ax: Axes | None) -> Axes:
    if log and diagram.low <= 0:
        raise InputError("A logarithmic axis needs a range above zero. Give log=False.")
    ax, model = axes(ax), diagram.model
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    scale = ""
    if _crowded(diagram) if log is None else log:
        ax.set_xscale("log")
        few_decades = diagram.high <= 300 * diagram.low
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
        ax.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
        scale = " (log scale)"
    elif log is None and diagram.low == 0 < model.params[diagram.parameter] < diagram.high / 100:
        # Linear up to the decade of the model's own value, which would else be lost in the axis.
        decade = 10 ** np.floor(np.log10(model.params[diagram.parameter]))
        ax.set_xscale("symlog", linthresh=decade, linscale=0.5)
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        scale = f" (log scale above {decade:g})"
    ax.set(xlim=(diagram.low, diagram.high), xlabel=axis_label(model, diagram.parameter) + scale)
    return ax


def _finished(ax: Axes, diagram: Diagram, mark: float | None, legend: bool) -> Axes:
    if mark is not None and diagram.low <= mark <= diagram.high:
        ax.axvline(mark, color=GREY, lw=0.8, ls=":", zorder=1, label="value in use")
    if legend:
        add_legend(ax)
    return ax


def _draw_branches(ax: Axes, diagram: Diagram, i: int) -> list[Array]:
    curves = []
    for branch in diagram.branches:
        curves += _draw(ax, diagram, branch, [branch.states[:, i]])
    for cycles in diagram.cycles:
        curves += _draw(ax, diagram, cycles, _outline(diagram, cycles, i))
    return curves


def _outline(diagram: Diagram, cycles: CycleBranch, i: int) -> list[Array]:
    """A family's least and greatest values; or all those of a map's, from the least up."""
    model = diagram.model
    if not steps.in_steps(model):
        return [cycles.low[:, i], cycles.high[:, i]]
    values = np.tile(model.values, (len(cycles.values), 1, 1))
    values[:, 0, model.index(diagram.parameter)] = cycles.values
    heights = model.observe(cycles.orbits, t=cycles.times, values=values)[:, :-1, i]
    return list(np.sort(heights, axis=1).T)


def _on_boundary(branch: Branch | CycleBranch) -> bool:
    return branch.name not in ("", "coexistence")


def _draw(
    ax: Axes, diagram: Diagram, branch: Branch | CycleBranch, heights: list[Array]
) -> list[Array]:
    """Draw a branch, with a curve for each of `heights`, and return those curves."""
    kind: str = AttractorKind.EQUILIBRIUM if isinstance(branch, Branch) else AttractorKind.CYCLE
    colour, values = ATTRACTORS[kind], branch.values
    if _on_boundary(branch) and (kind == AttractorKind.EQUILIBRIUM or diagram.model.system.forced):
        kind, colour = f"boundary {kind}", SLATE
    special = np.array([point.value for point in diagram.points])
    model, is_swept = diagram.model, len(heights) > 1 and not steps.in_steps(diagram.model)
    for part, stable in _stretches(values, np.asarray(branch.stable), special):
        text = f"stable {kind}" if stable else f"unstable {kind}"
        look = _STABLE if stable else _UNSTABLE
        if not stable and isinstance(branch, Branch) and _neutral(model, branch.eigenvalues[part]):
            text, look = "non-hyperbolic equilibrium", _UNSTABLE | {"dashes": (1, 1.5)}
        for height in heights:
            curve = np.column_stack([values, height])
            magnified = isinstance(branch, Branch) and ax.get_axes_locator() is not None
            drawn = rounded(curve, part) if magnified else curve[part]
            ax.plot(*drawn.T, color=colour, label=steps.worded(model, text), **look)
        if stable and is_swept:
            low, high = (height[part] for height in heights)
            ax.fill_between(
                values[part],
                low,
                high,
                color=tint(colour, 0.13),
                lw=0,
                zorder=0.5,
                label=f"range of a stable {kind}",
            )
    if heights[1:]:  # close the outline where a family ends in a loop through a saddle
        for end in _loops(branch):
            ax.plot([values[end]] * 2, [h[end] for h in heights], color=colour, lw=0.5, zorder=3)
    for end in _loose_ends(branch):
        at = [values[end]] * len(heights), [height[end] for height in heights]
        ax.plot(*at, "x", color=INK, ms=5, zorder=6, label="branch not finished")
    for end, why in zip((0, -1), branch.ends, strict=True):
        if why in ENDS:
            at = [values[end]] * len(heights), [height[end] for height in heights]
            ax.plot(*at, marker=ENDS[why][1], label=ENDS[why][0], **_END)
    return [np.column_stack([values, height]) for height in heights]


def _stretches(values: Array, stable: Array, special: Array) -> Iterator[tuple[slice, bool]]:
    """The runs of samples that share a stability. Neighbours meet at the special point."""
    if len(values) < 2:
        return
    # At a special point the flag is a matter of rounding, so a step takes that of its other end.
    distance = np.abs(values[:, None] - special).min(axis=1, initial=np.inf)
    flags = np.where(distance[:-1] >= distance[1:], stable[:-1], stable[1:])
    cuts = [0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1), len(flags)]
    for first, last in pairwise(cuts):
        yield slice(first, last + 1), bool(flags[first])


def _neutral(model: Model, eigenvalues: NDArray[np.complex128]) -> bool:
    """Whether no disturbance grows anywhere along a stretch, as on a branch of centres."""
    if steps.in_steps(model):
        return bool((np.abs(eigenvalues) <= 1 + 1e-12).all())
    sizes = np.abs(eigenvalues).max(axis=1, where=np.isfinite(eigenvalues), initial=0)
    return bool((eigenvalues.real.max(axis=1) <= 1e-12 * sizes).all())


def _loops(branch: Branch | CycleBranch) -> list[int]:
    """The samples at which a family ends in a loop through a saddle."""
    return [end for end, why in zip((0, -1), branch.ends, strict=True) if why in _LOOPS]


def _loose_ends(branch: Branch | CycleBranch) -> list[int]:
    """The samples at which a branch had to be given up."""
    ends = [end for end, why in zip((0, -1), branch.ends, strict=True) if why in UNFINISHED]
    return [] if branch.finished else ends or [-1]


def _place(diagram: Diagram, point: Point, i: int) -> tuple[float, float]:
    """Where a point is marked: at its equilibrium or its saddle, or at the top of its cycle."""
    if point.period == np.inf or steps.is_at_rest(diagram.model, point):
        return point.value, point.state[i]
    best, top = np.inf, point.state[i]
    for cycles in diagram.cycles:
        miss = np.abs(cycles.values - point.value) / (diagram.high - diagram.low)
        if miss.size and miss.min() < 1e-3:
            miss = miss + 1e-3 * np.abs(np.log(cycles.periods / (point.period or 1)))
            if miss.min() < best:
                best, top = miss.min(), cycles.high[miss.argmin(), i]
    return point.value, top


def _mark_points(
    ax: Axes,
    diagram: Diagram,
    points: list[Point],
    places: Array,
    labelled: Mask,
    curves: list[Array],
) -> None:
    texts: dict[tuple[str, str], Array] = {}  # points that coincide in this view share a label
    inset = ax.get_axes_locator() is not None
    look: dict[str, Any] = _POINT | {"clip_on": inset}
    for point, place, wanted in zip(points, places, labelled, strict=True):
        initials = "".join(word[0] for word in point.kind.replace("-", " ").split()).upper()
        short, name, marker = KINDS.get(point.kind, (initials, point.kind, "<"))
        name = steps.point_name(diagram.model, point.kind, name)
        ax.plot(*place, marker=marker, label=f"{short}: {name}", **look)
        text = f"{short} {point.value:.4g}" if len(places) <= MOST_VALUES and not inset else short
        if wanted:
            texts[text, f"{place[0]:.8g} {place[1]:.3g}"] = place
    if texts:
        PointLabels(ax, np.array(list(texts.values())), [text for text, _ in texts], curves)


def _nameable(diagram: Diagram, i: int) -> list[Branch]:
    """The boundary branches that can be told from each other in this view, stable ones first."""
    branches = sorted(filter(_on_boundary, diagram.branches), key=lambda b: not b.stable.any())
    if len({branch.name for branch in branches if not branch.states[:, i].any()}) > 1:
        branches = [branch for branch in branches if branch.states[:, i].any()]
    return branches if len(branches) <= MOST_NAMES else []


def _framed(curves: list[Array], window: Array) -> Array:
    """An inset's heights: those of its points, and of what leaves them within its width."""
    low, high = window[:, 1]
    for curve in curves:
        within = (window[0, 0] <= curve[:, 0]) & (curve[:, 0] <= window[1, 0])
        heights = curve[within, 1]
        if ((window[0, 1] <= heights) & (heights <= window[1, 1])).any():
            low, high = min(low, heights.min()), max(high, heights.max())
    most = TALLEST * np.ptp(window[:, 1])
    return np.clip([low, high], window[0, 1] - most, window[1, 1] + most)


def _crowded(diagram: Diagram) -> bool:
    """Whether the range spans decades, and one point or most of them lie at its low end."""
    low, high = diagram.low, diagram.high
    shares = [(point.value - low) / (high - low) for point in diagram.points]
    if not (shares and low > 0 and high / low >= 30):
        return False
    return bool(min(shares) < 0.05 or (len(shares) > 1 and np.median(shares) < 0.2))


def _heights(curves: list[Array], places: Array, from_zero: bool) -> Array:
    """The range of the vertical axis. A branch that runs off to infinity leaves the picture."""
    if not curves:
        return np.array([0.0, 1.0])
    heights = np.concatenate([curve[:, 1] for curve in curves])
    heights = heights[np.isfinite(heights)]
    values = np.concatenate([curve[:, 0] for curve in curves])
    wide = np.ptp(values) / 20
    # The height that each curve keeps over a twentieth of the range, or over half of its length.
    sustained = [*np.abs(places[:, 1])]
    for curve in (curve for curve in curves if len(curve) > 1):
        order = np.argsort(-np.abs(curve[:, 1]))
        held = np.abs(np.gradient(curve[:, 0]))[order].cumsum()
        sustained.append(abs(curve[order[np.searchsorted(held, min(wide, held[-1] / 2))], 1]))
    usual = max(sustained, default=0.0)
    if 0 < 20 * usual < np.abs(heights).max():
        heights = np.clip(heights, -1.5 * usual, 1.5 * usual)
    low, high = marks.bounds(np.append(heights, places[:, 1])[:, None], from_zero=from_zero)[0]
    return np.array([low - 0.05 * (high - low), high + 0.09 * (high - low)])
