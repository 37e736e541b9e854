"""What portraits and direction fields share: the frame, equilibria, cycles and arrowheads."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from mpl_toolkits.mplot3d import proj3d
from mpl_toolkits.mplot3d.art3d import Line3D
from numpy.typing import ArrayLike

from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.longrun.manifolds import unstable_cycles
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import lags, steps
from refugia.plots.labels import PointLabels
from refugia.plots.space import ASPECT, CAMERA, Camera
from refugia.plots.style import GREY, INK, LAYOUT, ORANGE, SAMPLED, label, symbol

if TYPE_CHECKING:
    from refugia.dynamics.equilibria import Equilibrium
    from refugia.dynamics.longrun import Attractor

_DOT: dict[str, Any] = {"ls": "", "mec": INK, "mew": 0.9, "zorder": 6, "clip_on": False}
MARKERS: dict[str, dict[str, Any]] = {
    "stable equilibrium": _DOT | {"marker": "o", "ms": 5.5, "mfc": INK},
    "unstable equilibrium": _DOT | {"marker": "o", "ms": 5.5, "mfc": "white"},
    "saddle": _DOT | {"marker": "D", "ms": 4.6, "mfc": "white"},
    "non-hyperbolic equilibrium": _DOT
    | {"marker": "o", "ms": 5.5, "mfc": INK, "mfcalt": "white", "fillstyle": "left"},
}
CYCLE_POINT: dict[str, Any] = _DOT | {"marker": "o", "ms": 4.5, "mfc": ORANGE, "mew": 0.7}
CLOUD: dict[str, Any] = {"ls": "", "marker": "o", "ms": 1, "mew": 0, "color": INK, "zorder": 5}
END_ON = 55  # degrees of azimuth, beyond which the second axis has room for fewer numbers
SHRINK = 0.008  # for each degree of elevation beyond the usual, or the box would meet its title
WALLS = {"x": 0.985, "y": 0.96, "z": 0.93}  # three greys, so that the far corner reads as one
DROP: dict[str, Any] = {"ls": ":", "color": INK, "lw": 0.8, "zorder": 1}
SHADOW_NAME = "shadow on the floor"
SHADOW: dict[str, Any] = {"color": "#BDBDBD", "lw": 0.5, "zorder": 0.8, "gid": SAMPLED}
UNSTABLE_CYCLE: dict[str, Any] = {"color": INK, "lw": 1.1, "dashes": (4, 2), "zorder": 5}
END: dict[str, Any] = {"ls": "", "marker": "x", "color": INK, "ms": 6, "zorder": 6}
START: dict[str, Any] = {"ls": "", "marker": "s", "ms": 3, "mew": 0, "zorder": 4}


def marker_name(point: "Equilibrium") -> str:
    """Which of `MARKERS` draws an equilibrium: filled if it is stable, open if not."""
    if point.kind.startswith("saddle"):
        return "saddle"
    if point.kind.startswith("unstable"):
        return "unstable equilibrium"
    return "stable equilibrium" if point.stable else "non-hyperbolic equilibrium"


def landmarks(
    points: Iterable["Equilibrium"], found: Iterable["Attractor"], *, spatial: bool
) -> list[Array]:
    """The states that a portrait's frame should hold beside its paths.

    A far boundary equilibrium would squeeze the paths of a `spatial` view into a corner.
    """
    states = [p.observed for p in points if not spatial or p.stable or p.interior]
    return states + [_extent(a) for a in found if a.kind != AttractorKind.EQUILIBRIUM]


def _extent(attractor: "Attractor") -> Array:
    orbit = attractor.orbit
    return steps.cloud(attractor) if steps.in_steps(orbit.model) else orbit.observed


def bounds(points: Array, *, from_zero: bool) -> Array:
    """A row (low, high) for each column of `points`, never of zero width."""
    known = np.ma.masked_invalid(points)  # a counter has no value at an equilibrium
    low, high = known.min(axis=0).filled(0), known.max(axis=0).filled(0)
    low = np.minimum(low, 0) if from_zero else low
    flat = high - low <= 1e-12 * np.abs(high)
    return np.column_stack([low, np.where(flat, low + np.maximum(np.abs(low), 1), high)])


def as_limits(limits: ArrayLike, count: int) -> Array:
    """A caller's limits, checked."""
    box = np.asarray(limits, dtype=float)
    if box.shape != (count, 2) or not (np.isfinite(box).all() and (box[:, 0] < box[:, 1]).all()):
        raise InputError(f"Give limits as {count} pairs (low, high) with low < high.")
    return box


def padded(limits: Array) -> Array:
    """Limits with room for a marker that sits on their edge."""
    return limits + np.diff(limits) * [-0.035, 0.035]


def frame(
    ax: Any, model: Model, names: Sequence[str], limits: Array, camera: Camera = CAMERA
) -> None:
    """Set the limits, labels and ticks of a phase plane or a phase space."""
    if len(names) == 2:
        across, up = padded(limits)
        ax.set(xlim=across, ylim=up, xlabel=label(model, names[0]), ylabel=label(model, names[1]))
        ax.locator_params(nbins=7, steps=[1, 2, 5, 10], min_n_ticks=3)
        return
    ax.computed_zorder = False
    ax.view_init(*camera)
    ax.set_box_aspect(ASPECT, zoom=1 - SHRINK * max(camera[0] - CAMERA[0], 0))
    for letter, name, (low, high) in zip("xyz", names, limits, strict=True):
        axis = getattr(ax, f"{letter}axis")
        getattr(ax, f"set_{letter}lim")(low, high + 0.04 * (high - low), view_margin=0)
        axis.set_pane_color((WALLS[letter],) * 3)
        axis.get_major_locator().set_params(nbins=5, steps=[1, 2, 3, 5, 10], min_n_ticks=3)
        if letter == "y" and camera[1] > END_ON:
            axis.get_major_locator().set_params(nbins=3, steps=[1, 2, 5, 10], min_n_ticks=2)
        if letter == "x":  # a number at the near corner would meet the last one of the next axis
            ticks = axis.get_major_locator().tick_values(low, high)
            axis.set_ticks(ticks[(ticks >= low) & (ticks < high - 0.03 * (high - low))])
        if letter == "z" and low == 0:  # that label would meet the first one of the next axis
            axis.get_major_locator().set_params(prune="lower")
        axis.set_tick_params(pad=-1 if letter == "z" else -3, labelsize=8.5)
        text = label(model, name) if len(model.meanings.get(name, "")) <= 20 else symbol(name)
        axis.set_rotate_label(letter != "z")
        axis.set_label_text(text, rotation=90 if letter == "z" else 0)
        axis.labelpad = {"x": -4, "y": -4, "z": -5}[letter]
    for far in limits[:, 0] + 1.04 * np.diag(np.diff(limits)[:, 0]):  # where two walls meet
        ax.add_artist(
            Line3D(
                *np.column_stack([limits[:, 0], far]), color=GREY, lw=0.5, zorder=0.5, gid=LAYOUT
            )
        )


def place(states: Array, shown: Sequence[int]) -> Array:
    """States on the axes. A lone variable is drawn against its rate, so they lie along rate 0."""
    return states[:, list(shown)] if len(shown) > 1 else states[:, :1] * [1, 0]


def line(ax: Any, points: Array, **look: Any) -> None:
    """Like `ax.plot` on a finished frame, without its slow upkeep of limits."""
    if ax.name == "3d":
        low, high = padded(np.reshape(ax.get_w_lims(), (3, 2))).T
        inside = ((low <= points) & (points <= high)).all(axis=1, keepdims=True)
        points = np.where(inside, points, np.nan)
    if pen := getattr(ax, "pen", None):  # a live picture's, which needs no artist
        pen(points, **look)
    else:
        ax.add_artist((Line3D if ax.name == "3d" else Line2D)(*points.T, **look))


def mark_equilibria(
    ax: Axes,
    model: Model,
    points: Iterable["Equilibrium"],
    shown: Sequence[int],
    limits: Array,
    names: Sequence[str] = (),
) -> None:
    """Mark the equilibria that lie within the limits, and label them with their `names`.

    In space a drop line shows where each stands.
    """
    low, high = padded(limits).T
    named: list[tuple[Array, str]] = []
    for point, given in zip_longest(points, names):
        state = place(point.observed[None], shown)[0]
        if not ((low <= state) & (state <= high)).all():
            continue
        name = marker_name(point)
        text = f"point on a {point.kind}" if point.dimension else name
        line(ax, state[None], label=steps.worded(model, text), **MARKERS[name])
        if len(shown) == 3 and state[2] > limits[2, 0]:
            foot = [*state[:2], limits[2, 0]]
            line(ax, np.array([state, foot]), label="drop line to the floor", **DROP)
        if given:
            named.insert(
                0 if point.stable else len(named), (state, given)
            )  # the first has its pick
    if named:
        shown_lines = [
            curve for curve in ax.lines if curve.get_label() not in (*MARKERS, SHADOW_NAME)
        ]
        curves = [part for curve in shown_lines for part in _vertices(curve)]
        if len(shown) == 3:  # the edges of the floor
            (x0, x1), (y0, y1), (z, _) = np.reshape(ax.get_w_lims(), (3, 2))  # type: ignore[attr-defined]
            curves.append(np.array([[x1, y0, z], [x1, y1, z], [x0, y1, z]]))
        PointLabels(ax, np.array([state for state, _ in named]), [x for _, x in named], curves)


def _vertices(curve: Any) -> list[Array]:
    """A line, or each of its markers by itself."""
    points = np.column_stack(curve.get_data_3d() if isinstance(curve, Line3D) else curve.get_data())
    return list(points[:, None]) if curve.get_linestyle() == "None" else [points]


def shadow(ax: Axes, model: Model, path: Array, limits: Array) -> None:
    """A path's shadow on the floor of a view in space, which shows how high it runs."""
    if path.shape[1] == 3:
        floor = np.column_stack([path[:, :2], np.full(len(path), limits[2, 0])])
        line(ax, floor, label=SHADOW_NAME, **steps.trail(model, len(path), **SHADOW))


def mark_cycles(ax: Axes, found: Iterable["Attractor"], shown: Sequence[int]) -> None:
    """Draw the attractors that are not points, and any unstable cycle that parts them."""
    for orbit in unstable_cycles(found := list(found)):
        ax.plot(*orbit.observed[:, list(shown)].T, label="unstable cycle", **UNSTABLE_CYCLE)
    for attractor in (each for each in found if each.kind != AttractorKind.EQUILIBRIUM):
        path = attractor.orbit.observed[:, list(shown)].T
        if list(shown) == [0, 0] and lags.has_plane(attractor.orbit.model):
            path = lags.embedded_orbit(attractor.orbit, attractor.period).T
        if steps.in_steps(attractor.orbit.model):
            _mark_points_of(ax, attractor, shown)
        elif attractor.kind == AttractorKind.CYCLE:
            ax.plot(*path, color=INK, lw=1.5, zorder=5, label="stable cycle")
        else:
            ax.plot(*path, color=INK, lw=0.3, zorder=5, label=attractor.name)


def _mark_points_of(ax: Axes, attractor: "Attractor", shown: Sequence[int]) -> None:
    """A map's attractor. That of a lone variable is drawn as each value against the next."""
    model, points = attractor.orbit.model, steps.cloud(attractor)[:, list(shown)]
    if len(set(shown)) == 1:
        points = steps.cobweb(points)[1::2]
    if attractor.period:
        line(ax, points, label=f"stable {attractor.period:g}-cycle", **CYCLE_POINT)
    else:
        line(ax, points, **CLOUD)
        line(ax, points[:0], label=steps.worded(model, attractor.name), **CLOUD | {"ms": 2.5})


class _Arrowhead(FancyArrowPatch):
    """A head at the end of a short step, in a plane or in space."""

    def __init__(self, step: Array, colour: str) -> None:
        look = {"arrowstyle": "-|>", "mutation_scale": 10.5, "shrinkA": 0, "shrinkB": 0, "lw": 0}
        super().__init__(tuple(step[0, :2]), tuple(step[1, :2]), color=colour, zorder=3, **look)  # type: ignore[arg-type]
        self.step = step

    def do_3d_projection(self) -> float:
        x, y, depth = proj3d.proj_transform(*self.step.T, self.axes.M)  # type: ignore[union-attr]
        self.set_positions((x[0], y[0]), (x[1], y[1]))
        return float(depth.min())


def mark_direction(ax: Axes, path: Array, limits: Array, colour: str) -> None:
    """Put one arrowhead on a path, a little way from its start."""
    travelled = np.linalg.norm(np.diff(path, axis=0) / np.diff(limits).T, axis=1).cumsum()
    if not travelled.size or not 0.05 < travelled[-1] < np.inf:
        return
    tip = min(0.22, 0.55 * travelled[-1])
    ends = [tip - 0.02, tip]
    step = np.column_stack([np.interp(ends, [0, *travelled], column) for column in path.T])
    ax.add_artist(_Arrowhead(step, colour))
