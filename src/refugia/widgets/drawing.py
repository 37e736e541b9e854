"""Each picture of the explorer as a Painter, and the figure that puts them side by side."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.figure import Figure, FigureBase
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.longrun import Attractor, BasinMap, OrbitDiagram
from refugia.dynamics.regimes import RegimeMap
from refugia.dynamics.simulation import Trajectory
from refugia.model import Model
from refugia.plots import marks, style
from refugia.plots.diagram import plot_diagram
from refugia.plots.maps import plot_basins
from refugia.plots.orbits import covered, draw_peaks
from refugia.plots.regimes import colours, letter, mark_values, plot_regimes, typeset
from refugia.widgets import panels
from refugia.widgets.scene import Scene, fit_limits
from refugia.widgets.view import AZIMUTH

HEIGHT, PORTRAIT_WIDTH, SIDE_WIDTH = 3.75, 3.9, 3.4  # inches


@dataclass(frozen=True)
class Painter:
    """The two steps of drawing something, and what the first of them depends on."""

    key: Hashable
    frame: Callable[[FigureBase], Sequence[Any]]
    contents: Callable[[Sequence[Any]], object]


def portrait(scene: Scene) -> Painter:
    key = scene.variables, scene.limits.tobytes(), scene.azimuth, *panels.legend(scene)
    return Painter(
        key, partial(panels.portrait_frame, scene), partial(panels.portrait_contents, scene)
    )


def series(scene: Scene) -> Painter:
    key = tuple(panels.series_columns(scene)), scene.limits.tobytes(), panels.time_span(scene)
    return Painter(key, partial(panels.series_frame, scene), partial(panels.series_contents, scene))


def _with_legend_below(
    figure: FigureBase,
    plot: Callable[[Any], object],
    shortened: Callable[[dict[str, Any]], dict[str, Any]] = dict,
) -> list[Any]:
    ax = figure.add_axes((0.16, 0.36, 0.8, 0.57))
    plot(ax)
    keys = shortened(style.entries([ax]))
    columns = 1 if len(keys) <= 4 and max(map(len, keys), default=0) > 26 else 2
    options: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.245)}
    options |= {"handlelength": 1.5, "columnspacing": 0.8, "labelspacing": 0.2, "borderaxespad": 0}
    size = 8 if len(keys) <= 10 else 7
    figure.legend(keys.values(), keys, ncols=columns, fontsize=size, **options)
    return [ax]


def bifurcation(diagram: Diagram | OrbitDiagram, variable: str, value: float) -> Painter:
    """A diagram, with a line at the parameter's current value."""

    def frame(figure: FigureBase) -> list[Any]:
        if isinstance(diagram, Diagram):
            return _with_legend_below(
                figure, lambda ax: plot_diagram(diagram, variable, legend=False, ax=ax)
            )
        ax = figure.add_axes((0.16, 0.14, 0.8, 0.79))
        draw_peaks(ax, diagram, variable)
        span = covered(diagram)
        ax.set(xlim=span, xlabel=style.label(diagram.model, diagram.parameter))
        return [ax]

    @style.style()
    def contents(axes: Sequence[Any]) -> None:
        (ax,), text = axes, style.assignments({diagram.parameter: value})
        within = np.clip(value, *ax.get_xlim())
        place = (ax.transData - ax.transAxes).transform((within, 0))[0]
        if np.isclose(value, within, rtol=1e-12, atol=1e-12 * np.ptp(ax.get_xlim())):
            ax.axvline(value, color=style.INK, lw=1, ls=":")
        else:
            text += ", off the diagram"
        side = "left" if place < 0.15 else "right" if place > 0.85 else "center"
        ax.text(place, 1.02, text, ha=side, transform=ax.transAxes)

    return Painter((diagram, variable), frame, contents)


def basin_map(basins: BasinMap) -> Painter:
    def frame(figure: FigureBase) -> list[Any]:
        return _with_legend_below(figure, lambda ax: plot_basins(basins, legend=False, ax=ax))

    return Painter(basins, frame, lambda axes: None)


def regime_map(regimes: RegimeMap, params: Mapping[str, float]) -> Painter:
    """A two-parameter diagram, with a star at the current values."""

    def frame(figure: FigureBase) -> list[Any]:
        options: dict[str, Any] = {"insets": False, "star": False, "legend": False}
        return _with_legend_below(
            figure, lambda ax: plot_regimes(regimes, ax=ax, **options), partial(_by_sign, regimes)
        )

    @style.style()
    def contents(axes: Sequence[Any]) -> None:
        (ax,), values = axes, {name: params[name] for name in regimes.parameters}
        mark_values(ax, np.array(list(values.values())))
        ax.text(0.5, 1.02, style.assignments(values), ha="center", transform=ax.transAxes)

    return Painter(regimes, frame, contents)


def _by_sign(regimes: RegimeMap, keys: dict[str, Any]) -> dict[str, Any]:
    """A map's legend with an entry for each attractor, in place of one for each set of them."""
    model, names = regimes.model, [name.split(" + ") for name in regimes.regimes]
    signs = {}
    for part in dict.fromkeys(chain(*sorted(names, key=len))):
        look = colours(model, part) if [part] in names else {"facecolor": "none"}
        signs[f"{letter(part, model)}: {typeset(part, model)}"] = Patch(lw=0, **look)
    if max(map(len, names)) > 1:
        signs["+: these coexist"] = Patch(lw=0, facecolor="none")
    return signs | {text: key for text, key in keys.items() if not isinstance(key, Patch)}


@style.style()
def compose(
    scene: Scene, extras: Sequence[Painter] = (), title: str = "", figure: Figure | None = None
) -> Figure:
    """The portrait, the time series and any further panels side by side, under a title."""
    painters = [portrait(scene), series(scene), *extras]
    widths = [PORTRAIT_WIDTH] + [SIDE_WIDTH] * (len(painters) - 1)
    values = [style.assignments({name: x}) for name, x in scene.model.params.items()]
    lines = [style.plain(title)] if title else []
    lines += [", ".join(values[i : i + 8]) for i in range(0, len(values), 8)]
    heights = [0.15 + 0.19 * len(lines), HEIGHT]
    figure = Figure() if figure is None else figure
    figure.set_size_inches(sum(widths), sum(heights))
    figure.set_layout_engine("none")
    grid = figure.add_gridspec(2, len(widths), width_ratios=widths, height_ratios=heights)
    for column, painter in enumerate(painters):
        painter.contents(painter.frame(figure.add_subfigure(grid[1, column])))
    figure.text(0.5, 1 - 0.1 / sum(heights), "\n".join(lines), ha="center", va="top")
    return figure


def draw_view(
    model: Model,
    runs: Sequence[Trajectory],
    equilibria: Sequence[Equilibrium] = (),
    attractors: Sequence[Attractor] = (),
    *,
    variables: Sequence[str] | None = None,
    limits: ArrayLike | None = None,
    t_end: float | None = None,
    azimuth: float = AZIMUTH,
    diagram: tuple[Diagram | OrbitDiagram, str] | None = None,
    basins: BasinMap | None = None,
    regimes: RegimeMap | None = None,
    figure: Figure | None = None,
) -> Figure:
    """The figure that the explorer saves, from results computed by hand.

    `variables` are the portrait's axes. `limits` has a pair (low, high) for each variable of
    the model, and may go on with its outputs; a lone variable's rate comes last. `diagram` is a
    bifurcation or orbit diagram and the variable to draw in it. `figure` is an empty one to draw
    in, such as `plt.figure()`, which `plt.show()` then shows.
    """
    box = fit_limits(model, runs, equilibria, attractors)
    if limits is not None:
        count = len(model.variables)
        unobserved = [0, -1] if count == 1 else list(range(count))
        rows = list(range(len(box))) if np.shape(limits) == box.shape else unobserved
        box[rows] = marks.as_limits(limits, len(rows))
    scene = Scene(
        model,
        runs,
        equilibria,
        attractors,
        variables=tuple(variables or model.variables[:3]),
        limits=box,
        t_end=t_end or max((run.t[-1] for run in runs), default=0) or 1,
        azimuth=azimuth,
    )
    extras = [bifurcation(*diagram, model.params[diagram[0].parameter])] if diagram else []
    extras += [] if basins is None else [basin_map(basins)]
    extras += [regime_map(regimes, model.params)] if regimes else []
    return compose(scene, extras, figure=figure)
