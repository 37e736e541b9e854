"""The portrait and the time series of a scene, for the screen and for a file alike.

Each of the two panels is drawn in two steps. Its frame (axes, ticks, legend) is slow and seldom
changes; its contents are quick and follow the sliders.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D

from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.longrun.manifolds import unstable_cycles
from refugia.dynamics.simulation import Trajectory
from refugia.latex import symbol_latex
from refugia.plots import cobweb, lags, marks, steps, style
from refugia.plots.field import BORDER, NULLCLINE, draw_flow
from refugia.widgets import thresholds
from refugia.widgets.scales import round_up
from refugia.widgets.scene import Scene

MOST_SERIES = 6
PLANE = (0.145, 0.245, 0.83, 0.715)  # a 2-D portrait in its picture: left, bottom, width, height
NEAR = 0.05  # of the frame: a path that ends this near to just one attractor is on its way there


def portrait_frame(scene: Scene, figure: FigureBase) -> list[Any]:
    model, names, limits = scene.model, scene.variables, scene.box
    ax: Any
    if len(names) == 3:
        ax = figure.add_axes((0.07, 0.16, 0.93, 0.88), projection="3d")
        marks.frame(ax, model, names, limits)
        ax.view_init(elev=ax.elev, azim=scene.azimuth)
        ax.set_box_aspect(ax.get_box_aspect(), zoom=0.92)
    else:
        ax = figure.add_axes(PLANE)
        marks.frame(ax, model, (names[0], names[-1]), limits)
    if _is_cobweb(scene):
        cobweb.label_next(ax, model)
    elif _is_embedded(scene):
        lags.label_plane(ax, model)
    elif len(names) == 1:
        ax.set_ylabel(f"rate of change $d{symbol_latex(names[0])}/dt$")
        ax.axhline(0, color=style.GREY, lw=0.6)

    keys = legend(scene)
    handles = [Line2D([], [], **look) for look in keys.values()]
    tight = {"handlelength": 1.2, "columnspacing": 0.9, "labelspacing": 0.25, "borderaxespad": 0}
    figure.legend(handles, keys, loc="lower center", ncols=4, fontsize=8, **tight)
    return [ax]


def legend(scene: Scene) -> dict[str, dict[str, Any]]:
    """The portrait's entries, each with the look of its line."""
    model, names = scene.model, scene.variables
    keys = {name.removesuffix(" equilibrium"): look for name, look in marks.MARKERS.items()}
    keys["start"] = marks.START | {"color": style.INK}
    keys["to rest"] = _path(scene, 0, color=style.ATTRACTORS[AttractorKind.EQUILIBRIUM])
    kinds = {found.kind for found in scene.attractors} - {AttractorKind.EQUILIBRIUM}
    can_cycle = model.pulses or model.system.forced or model.system.lags or steps.in_steps(model)
    if len(model.variables) > 1 or can_cycle:
        for kind in sorted(kinds or [AttractorKind.CYCLE]):
            text = "to chaos" if kind == AttractorKind.CHAOTIC else f"to a {kind}"
            text = "to a curve" if kind == AttractorKind.TORUS and steps.in_steps(model) else text
            keys[text] = _path(scene, 0, color=style.ATTRACTORS[kind])
    keys["not yet known"] = _path(scene, 0, color=style.GREY)
    if len(names) == 3:
        keys["drop line"] = marks.DROP
    is_aperiodic = bool(kinds - {AttractorKind.CYCLE})
    if steps.in_steps(model):
        keys["cycle"] = marks.CYCLE_POINT
        keys |= {"attractor": marks.CLOUD | {"ms": 2}} if is_aperiodic else {}
    elif len(names) > 1 or _is_embedded(scene):
        keys["attractor" if is_aperiodic else "cycle"] = {"color": style.INK, "lw": 1.5}
    if unstable_cycles(scene.attractors):
        keys["unstable cycle"] = marks.UNSTABLE_CYCLE
    if thresholds.can_draw(model, names):
        keys["threshold"] = BORDER
    for i, name in enumerate(names if _has_field(scene) else ()):
        short = f"{name[:3]}\N{HORIZONTAL ELLIPSIS}{name[-3:]}"
        text = style.symbol(name) if len(name) <= 7 else short
        keys[f"{text} nullcline"] = NULLCLINE | {"color": style.variable_colour(i)}
    return keys


def _is_cobweb(scene: Scene) -> bool:
    return len(scene.variables) == 1 and steps.has_cobweb(scene.model)


def _is_embedded(scene: Scene) -> bool:
    return len(scene.variables) == 1 and lags.has_plane(scene.model)


def _path(scene: Scene, count: int, **line: Any) -> dict[str, Any]:
    """The look of a solution in the portrait."""
    return line | cobweb.WEB if _is_cobweb(scene) else steps.trail(scene.model, count, **line)


def _is_state_plane(scene: Scene) -> bool:
    return len(scene.variables) == 2 and scene.variables == scene.model.variables


def _has_field(scene: Scene) -> bool:
    return _is_state_plane(scene) and not (scene.model.system.forced or scene.model.system.lags)


def portrait_contents(scene: Scene, axes: Sequence[Any]) -> None:
    (ax,), model, shown, limits = axes, scene.model, scene.shown, scene.box
    if is_cobweb := _is_cobweb(scene):
        cobweb.draw_graph(ax, model, limits[0])
    if is_cobweb or _is_embedded(scene):
        shown = shown * 2
    if len(shown) == 1:
        marks.line(ax, steps.graph(model, limits[0]), color=style.variable_colour(0), lw=1.3)
    else:
        marks.mark_cycles(ax, scene.attractors, shown)
    if _is_state_plane(scene):
        draw_flow(ax, model, limits, quick=True)
    if not _has_field(scene):  # which has every threshold
        sides = limits if len(shown) == 3 else marks.padded(limits)
        for outline in thresholds.outlines(model, scene.variables, sides):
            marks.line(ax, outline, **BORDER)
    for run, states in zip(scene.runs, scene.observed, strict=True):
        path = steps.cobweb(states) if is_cobweb else marks.place(states, shown)
        path = lags.embedded(run) if _is_embedded(scene) else path
        colour, width = _colour(scene, run), 1 if len(shown) > 1 else 1.8
        marks.line(ax, path, **_path(scene, len(path), color=colour, lw=width, zorder=2.5))
        marks.line(ax, path[:1], **marks.START | {"color": style.INK, "ms": 4})
        if run.status != Status.OK:
            marks.line(ax, path[-1:], **marks.END)
        elif not steps.in_steps(model):
            marks.mark_direction(ax, path, limits, colour)
    stable_first = sorted(scene.equilibria, key=lambda point: not point.stable)
    marks.mark_equilibria(ax, model, stable_first, shown, limits)


def _colour(scene: Scene, run: Trajectory) -> str:
    """That of the attractor which a path reaches, as in the figures, or grey if that is unclear."""
    span = np.diff(scene.limits[: len(scene.model.variables)]).T
    sets = [
        (AttractorKind.EQUILIBRIUM, point.state[None]) for point in scene.equilibria if point.stable
    ]
    sets += [(found.kind, found.orbit.states) for found in scene.attractors]
    kinds = {found.kind for found in scene.attractors}
    if len(kinds) != 1:
        gaps = [np.nan_to_num(np.abs(x - run.states[-1]) / span).max(axis=1).min() for _, x in sets]
        kinds = {kind for (kind, _), gap in zip(sets, gaps, strict=True) if gap < NEAR}
    known = len(kinds) == 1 and run.status == Status.OK and scene.model.contains(run.states[0])
    return style.ATTRACTORS[kinds.pop()] if known else style.GREY


def series_columns(scene: Scene) -> list[int]:
    """The portrait's quantities, and as many of the others as there is room for."""
    names = list(dict.fromkeys([*scene.variables, *scene.model.quantities]))[:MOST_SERIES]
    return sorted(style.columns(scene.model, names))


def time_span(scene: Scene) -> float:
    """The end of the time axis: as asked, unless every run stopped long before."""
    reached = max((run.t[-1] for run in scene.runs), default=0)
    return round_up(1.05 * reached) if 0 < reached < scene.t_end / 2 else scene.t_end


def series_frame(scene: Scene, figure: FigureBase) -> list[Any]:
    shown = series_columns(scene)
    gaps = {"left": 0.15, "right": 0.95, "bottom": 0.12, "top": 0.94, "hspace": 0.11 * len(shown)}
    axes = figure.subplots(len(shown), squeeze=False, sharex=True, gridspec_kw=gaps)[:, 0]
    for ax, i in zip(axes, shown, strict=True):
        ax.set(xlim=(0, time_span(scene)), ylim=marks.padded(scene.limits)[i])
        ax.locator_params(nbins=4, steps=[1, 2, 5, 10])
        ax.locator_params("y", nbins=4 if len(shown) <= 3 else 2)
        ax.set_title(style.label(scene.model, scene.model.quantities[i]), size=10, y=1, pad=3)
    axes[-1].set_xlabel(steps.worded(scene.model, "time $t$") + lags.after([scene.model]))
    return list(axes)


def series_contents(scene: Scene, axes: Sequence[Any]) -> None:
    for ax, i in zip(axes, series_columns(scene), strict=True):
        for level in thresholds.levels(scene.model, scene.model.quantities[i], ax.get_ylim()):
            marks.line(ax, np.column_stack([ax.get_xlim(), [level] * 2]), **BORDER)
        for run, states in zip(scene.runs, scene.observed, strict=True):
            curve = np.column_stack([run.t, states[:, i]])
            look = steps.trail(scene.model, len(curve), color=style.variable_colour(i), lw=1)
            marks.line(ax, curve, **look)
            if run.status != Status.OK:
                marks.line(ax, curve[-1:], **marks.END)
