"""The basins of a plane of starts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.longrun import FAILED, OUTSIDE, UNDECIDED, Attractor, BasinMap
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.model.system import Array
from refugia.plots import marks
from refugia.plots import style as look
from refugia.plots.steps import worded
from refugia.plots.style import INK, add_legend, axes, columns, label, style
from refugia.tables import number

Colour = tuple[float, ...]

# Greys are kept for where there is no answer, so that no such cell passes for an attractor's.
NO_ANSWER = {
    UNDECIDED: ("undecided", "#A6A6A6"),
    FAILED: ("blows up or meets a singularity", "#4D4D4D"),
    OUTSIDE: ("outside the domain", look.PALE),
}
DEPTH = 0.4  # of an attractor's colour: that of its basin


@style()
def plot_basins(
    basins: BasinMap, *, colors: look.Colours = None, legend: bool = True, ax: Axes | None = None
) -> Axes:
    """Each start in the colour of the attractor that it reaches, or grey if it reaches none.

    The attractors are drawn on top, projected if the model has more than two variables. In a
    planar model the other equilibria and the saddles' stable manifolds are drawn too.
    `colors` has a colour for each attractor in turn, or by kind.
    """
    model, ax = basins.model, axes(ax)
    shown = columns(model, basins.axes)
    colours = look.attractor_colours([each.kind for each in basins.attractors], colors)
    # Where there are more attractors than colours, a second round is deeper.
    tints = [look.tint(c, DEPTH * (1 + colours[:i].count(c) % 2)) for i, c in enumerate(colours)]
    named = [
        f"basin of {attractor_name(attractor, basins.attractors)}"
        for attractor in basins.attractors
    ]
    areas = dict(enumerate(zip(named, tints, strict=True)))
    areas |= {code: (text, to_rgb(colour)) for code, (text, colour) in NO_ANSWER.items()}
    limits = _paint(ax, basins.x, basins.y, basins.labels, areas)
    for curve in basins.manifolds:
        ax.plot(*curve.T, color=INK, lw=0.8, dashes=(5, 2), label="stable manifold of a saddle")
    marks.mark_cycles(ax, basins.attractors, shown)
    points = [p for p in equilibria_if_any(model) if p.stable or not basins.fixed]
    marks.mark_equilibria(ax, model, points, shown, limits)
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.set(xlabel=label(model, basins.axes[0]), ylabel=label(model, basins.axes[1]))
    starts = "constant histories" if model.system.lags else "starts"
    if 0 < len(basins.fixed) <= 4:
        plane = {name: float(number(value, 4)) for name, value in basins.fixed.items()}
        ax.set_title(f"{starts} with {look.assignments(plane)}", loc="right", size=9)
    elif model.system.lags:
        ax.set_title(starts, loc="right", size=9)
    if legend:
        add_legend(ax)
    return ax


def _paint(
    ax: Axes, x: Array, y: Array, labels: NDArray[np.int16], areas: Mapping[int, tuple[str, Colour]]
) -> Array:
    """Colour the cells centred on `x` and `y`, and return the limits that they cover."""
    image = np.zeros((*labels.shape, 3), dtype=np.uint8)
    for code, (text, colour) in areas.items():
        if (cells := labels == code).any():
            image[cells] = np.round(255 * np.array(colour))
            ax.fill([], [], facecolor=colour, edgecolor=INK, lw=0.4, label=text)
    limits = np.array([_edges(x)[[0, -1]], _edges(y)[[0, -1]]])
    extent = (limits[0, 0], limits[0, 1], limits[1, 0], limits[1, 1])
    ax.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none")
    ax.spines[:].set_visible(True)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return limits


def _edges(centres: Array) -> Array:
    step = centres[1] - centres[0] if len(centres) > 1 else 2 * abs(centres[0]) or 1.0
    return np.append(centres, centres[-1] + step) - step / 2


def attractor_name(attractor: Attractor, among: Sequence[Attractor]) -> str:
    """The shortest words that tell an attractor from the others."""
    name = worded(attractor.orbit.model, attractor.name)
    if sum(other.name == attractor.name for other in among) == 1:
        return f"the {name}"
    if attractor.kind == AttractorKind.EQUILIBRIUM and len(attractor.state) <= 4:
        return "(" + ", ".join(number(x, 3) for x in attractor.state) + ")"
    period = f", period {attractor.period:.3g}" if attractor.period else ""
    return f"{name} {among.index(attractor) + 1}{period}"
