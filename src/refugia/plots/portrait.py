"""Phase portraits in two and three dimensions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import Attractor
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.simulation import Trajectory
from refugia.errors import InputError
from refugia.model.system import Array
from refugia.plots import cobweb, lags, marks, steps
from refugia.plots.field import draw_flow, shade_outside
from refugia.plots.maps import attractor_name
from refugia.plots.series import as_list
from refugia.plots.space import CAMERA, Camera
from refugia.plots.spirals import crowded_from, rounded
from refugia.plots.style import (
    ATTRACTORS,
    BLUE,
    GREY,
    INK,
    SAMPLED,
    Colours,
    add_legend,
    attractor_colours,
    axes,
    columns,
    plain,
    style,
    tint,
)

if TYPE_CHECKING:
    from refugia.dynamics.equilibria import Equilibrium

FINE = 0.3  # points: the width of a spiral where its turns crowd
PATHS: dict[str, str] = {
    AttractorKind.EQUILIBRIUM: "path to an equilibrium",
    AttractorKind.CYCLE: "path to a cycle",
    AttractorKind.TORUS: "path to a torus",
    AttractorKind.CHAOTIC: "path to a chaotic attractor",
}


@style()
def plot_portrait(
    trajectories: Trajectory | Sequence[Trajectory],
    variables: Sequence[str] | None = None,
    *,
    equilibria: Sequence[Equilibrium] = (),
    attractors: Sequence[Attractor] = (),
    reached: Sequence[Attractor | str | None] | None = None,
    limits: ArrayLike | None = None,
    field: bool = False,
    names: Sequence[str] = (),
    camera: Camera = CAMERA,
    color: Any = None,
    colors: Colours = None,
    label: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
    fates: Sequence[str | None] | None = None,
) -> Axes:
    """Trajectories in the plane or the space of two or three variables (by default the first).

    `equilibria` are marked and the cycles among `attractors` drawn in black. `reached` (or `fates`)
    gives the attractor that each trajectory reaches, or its kind, and colours it. `colors` has
    other colours, for each such attractor in turn or by kind. `limits` has a pair (low, high) for
    each axis. Three variables need axes made with `projection="3d"`.
    `field` draws the direction field and the nullclines of a planar model beneath. `names` has a
    label for each equilibrium, and `camera` is the elevation and azimuth of a view in space.
    `color` and `label` replace those of the paths. A map's orbits are dots, or for one variable
    cobwebs. With a delay there is no field, and paths may cross; a lone variable is set against
    its value a lag ago.
    """
    runs = as_list(trajectories)
    model = runs[0].model
    variables = list(variables or model.variables[: 3 if ax is None or ax.name == "3d" else 2])
    shown = columns(model, variables)
    is_cobweb = steps.has_cobweb(model) and shown == [0]
    is_embedded = lags.has_plane(model) and shown == [0]
    if is_cobweb or is_embedded:
        variables, shown = variables * 2, shown * 2
        limits = None if limits is None else np.resize(limits, (2, 2))
    elif len(set(shown)) != len(shown) or len(shown) not in (2, 3):
        raise InputError("A portrait needs two or three variables; for one, use plot_series.")
    if ax is not None and (ax.name == "3d") != (len(shown) == 3):
        raise InputError('Three variables need axes with projection="3d", and two plain axes.')
    if field and (len(model.variables) != 2 or shown != [0, 1]):
        raise InputError("A direction field needs a model of two variables, in its own order.")
    paths = [steps.cobweb(run.states) if is_cobweb else run.observed[:, shown] for run in runs]
    paths = [*map(lags.embedded, runs)] if is_embedded else paths
    if limits is None:
        others = marks.landmarks(equilibria, attractors, spatial=len(shown) == 3)
        states = np.vstack([*map(steps.framed, runs), *others])
        states = np.vstack([states[:, shown], *paths * is_embedded])
        limits = marks.bounds(states, from_zero=model.nonnegative)
    box = marks.as_limits(limits, len(shown))

    ax = axes(ax, three=len(shown) == 3)
    marks.frame(ax, model, variables, box, camera)
    if is_cobweb:
        cobweb.label_next(ax, model)
        cobweb.draw_graph(ax, model, marks.padded(box)[0])
    elif is_embedded:
        lags.label_plane(ax, model)
    elif field:
        draw_flow(ax, model, box)
    elif len(model.variables) == 2 and max(shown) < 2:
        shade_outside(ax, model, marks.padded(box), shown)
    ends = list(reached or fates or [None] * len(runs))
    own = list(
        {id(end): end for end in (*attractors, *ends) if isinstance(end, Attractor)}.values()
    )
    own = [each for each in own if each in ends]
    palette = attractor_colours([each.kind for each in own], colors)
    usual = ATTRACTORS | dict(colors if isinstance(colors, Mapping) else {})
    for run, path, end in zip(runs, paths, ends, strict=True):
        kind = end.kind if isinstance(end, Attractor) else end
        colour = BLUE if kind is None else usual.get(kind, GREY)
        text = "trajectory" if kind is None else PATHS.get(kind, "undecided path")
        text = steps.worded(model, text)
        if isinstance(end, Attractor):
            colour = palette[own.index(end)]
            if sum(each.kind == kind for each in own) > 1:
                text = f"{steps.worded(model, 'path')} to {attractor_name(end, own)}"
        if run.status != Status.OK:
            colour, text = INK, "solution that ends early"
            ax.plot(*path[-1:].T, label="end of the solution", **marks.END)
        colour = colour if color is None else color
        text = text if label is None else plain(label)
        if is_cobweb:
            ax.plot(*path.T, color=colour, zorder=2, label=text, **cobweb.WEB)
        elif steps.in_steps(model):
            ax.plot(*path.T, **steps.trail(model, len(path), color=colour, zorder=2, label=text))
            marks.shadow(ax, model, path, box)
        else:
            _draw_curve(ax, run, path, box, kind, color=colour, label=text)
    start = "start" + lags.after(run.model for run in runs)
    ax.plot(*np.array([path[0] for path in paths]).T, color=INK, label=start, **marks.START)
    marks.mark_cycles(ax, attractors, shown)
    marks.mark_equilibria(ax, model, equilibria, shown, box, names)
    if legend:
        add_legend(ax)
    return ax


def _draw_curve(
    ax: Axes, run: Trajectory, path: Array, box: Array, kind: str | None, *, color: Any, label: str
) -> None:
    """A flow's solution on its way to an attractor of this kind."""
    smooth = run.status == Status.OK and not run.model.system.hybrid
    drawn = rounded(run.t, path, box) if smooth else path
    winds = kind in (AttractorKind.EQUILIBRIUM, AttractorKind.CYCLE)
    fine = crowded_from(drawn, box) if winds else len(drawn)
    role = SAMPLED if fine < len(drawn) else None
    ax.plot(*drawn[: fine + 1].T, color=color, lw=0.8, zorder=2, label=label, gid=role)
    if role:
        ax.plot(
            *drawn[fine:].T, color=tint(color, 0.6), lw=FINE, zorder=2, label=f"_{label}", gid=role
        )
    if run.status == Status.OK:
        marks.shadow(ax, run.model, drawn[: fine + 1], box)
        marks.mark_direction(ax, path, box, color)
