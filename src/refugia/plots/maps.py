"""The basins of a plane of starts."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from numpy.typing import NDArray

from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.longrun import FAILED, OUTSIDE, UNDECIDED, Attractor, BasinMap
from refugia.model.system import Array
from refugia.plots import marks
from refugia.plots import style as look
from refugia.plots.style import INK, add_legend, axes, columns, label, style
from refugia.tables import number

Colour = tuple[float, ...]

# Greys are kept for where there is no answer, so that no such cell passes for an attractor's.
NO_ANSWER = {
    UNDECIDED: ("undecided", "#A6A6A6"),
    FAILED: ("blows up or meets a singularity", "#4D4D4D"),
    OUTSIDE: ("outside the domain", look.PALE),
}
_SPARE = [look.PURPLE, look.YELLOW, look.GREEN, look.VERMILION, look.BLUE, look.ORANGE]


@style()
def plot_basins(basins: BasinMap, *, legend: bool = True, ax: Axes | None = None) -> Axes:
    """Each start in the colour of the attractor that it reaches, or grey if it reaches none.

    The attractors are drawn on top, projected if the model has more than two variables. In a
    planar model the other equilibria and the saddles' stable manifolds are drawn too.
    """
    model, ax = basins.model, axes(ax)
    shown = columns(model, basins.axes)
    tints = _tints([attractor.kind for attractor in basins.attractors], look.ATTRACTORS)
    named = [f"basin of {_name(attractor, basins)}" for attractor in basins.attractors]
    areas = dict(enumerate(zip(named, tints, strict=True)))
    areas |= {code: (text, to_rgb(colour)) for code, (text, colour) in NO_ANSWER.items()}
    limits = _paint(ax, basins.x, basins.y, basins.labels, areas)
    for curve in basins.manifolds:
        ax.plot(*curve.T, color=INK, lw=0.8, dashes=(5, 2), label="stable manifold of a saddle")
    marks.mark_cycles(ax, basins.attractors, shown)
    points = [p for p in equilibria_if_any(model) if p.stable or not basins.fixed]
    marks.mark_equilibria(ax, points, shown, limits)
    ax.set(xlim=limits[0], ylim=limits[1])
    ax.set(xlabel=label(model, basins.axes[0]), ylabel=label(model, basins.axes[1]))
    if 0 < len(basins.fixed) <= 4:
        plane = {name: float(number(value, 4)) for name, value in basins.fixed.items()}
        ax.set_title(f"starts with {look.assignments(plane)}", loc="right", size=9)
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


def _tints(names: list[str], usual: Mapping[str, str]) -> list[Colour]:
    """A pale colour for each name: its usual one the first time, else one that is still free."""
    chosen = [
        (usual[n], 0.4) if n in usual and n not in names[:i] else None for i, n in enumerate(names)
    ]
    spare = [(colour, depth) for depth in (0.4, 0.75, 0.17) for colour in _SPARE]
    free = cycle([tint for tint in spare if tint not in chosen])
    tints = (tint or next(free) for tint in chosen)
    return [look.tint(colour, depth) for colour, depth in tints]


def _name(attractor: Attractor, basins: BasinMap) -> str:
    """The shortest words that tell an attractor from the others."""
    if sum(other.name == attractor.name for other in basins.attractors) == 1:
        return f"the {attractor.name}"
    if attractor.kind == "equilibrium" and len(attractor.state) <= 4:
        return "(" + ", ".join(number(x, 3) for x in attractor.state) + ")"
    period = f", period {attractor.period:.3g}" if attractor.period else ""
    return f"{attractor.name} {basins.attractors.index(attractor) + 1}{period}"
