"""Drawing a published figure from its panels. Panels that can be compared share their scales."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.eigen import eig
from refugia.errors import InputError
from refugia.model import Model, finite
from refugia.model.system import Array
from refugia.plots import marks, style
from refugia.plots.field import plot_field
from refugia.plots.insets import add_inset
from refugia.plots.layout import PanelGrid
from refugia.plots.portrait import plot_portrait
from refugia.plots.series import plot_series
from refugia.plots.space import CAMERA, Camera, SpatialView, choose_cameras
from refugia.plots.sweep import plot_sweep
from refugia.study import numbers
from refugia.study.artefact import draw_artefact
from refugia.study.case import Case, sweep_attractors
from refugia.study.panel import AxisOptions, Panel, as_starts
from refugia.study.published import Published
from refugia.study.results import Plot

KINDS = {
    "portrait": "phase portrait",
    "series": "time series",
    "field": "direction field",
    "sweep": "the long run",
}


DECADES = {"x": 1e-4, "y": 1e-12}  # of its top: the least that a logarithmic axis shows unasked
_LAYER = "\0"  # stands for a layer's values in a label, which would take mathematics for text
SHARED = 0.58  # of an axis: a panel that would fill less of it has limits of its own


@dataclass(frozen=True, eq=False)
class _Cell:
    """A panel with its results: a case for each of its layers."""

    panel: Panel
    cases: list[Case]

    @property
    def case(self) -> Case:
        return self.cases[0]

    @property
    def names(self) -> tuple[str, ...]:
        in_time = self.panel.kind in ("series", "sweep")
        return self.panel.variables or self.case.model.variables[: None if in_time else 3]

    @property
    def shown(self) -> list[int]:
        return style.columns(self.case.model, self.names)

    @property
    def in_phase_space(self) -> bool:
        return self.panel.kind in ("portrait", "field")

    @property
    def spatial(self) -> bool:
        return self.in_phase_space and len(self.names) == 3

    @property
    def scale(self) -> Hashable:
        """Equal for the panels that may share their axes."""
        panel = self.panel
        return self.in_phase_space or panel.kind, self.names, panel.zoom, panel.loose, panel.axes


def draw_figure(
    model: Model,
    panels: Sequence[Panel | Plot],
    letters: Sequence[str],
    grid_options: Mapping[str, Any],
    view: Sequence[float] | None,
    heading: str,
    published: Published | None = None,
) -> tuple[Figure, list[str]]:
    """The figure, and its key numbers with those of like panels given once."""
    known: dict[Case, Case] = {}
    items = [
        _Cell(p, [known.setdefault(c, c) for c in (case_of(model, x) for x in p.layers)])
        if isinstance(p, Panel)
        else p
        for p in panels
    ]
    cells = [item for item in items if isinstance(item, _Cell)]
    frames = _shared({cell: _limits(cell, view) for cell in cells if cell.in_phase_space})
    # A loose solver's path differs between machines, and so does the frame around it.
    firm = {cell: box for cell, box in frames.items() if cell.spatial and not cell.panel.loose}
    cameras = dict(zip(firm, choose_cameras([_scene(*pair) for pair in firm.items()]), strict=True))
    grid = PanelGrid([item.spatial for item in items], **grid_options)
    findings: dict[tuple[str, ...], list[str]] = {}
    for item, ax, letter in zip(items, grid.axes, letters, strict=True):
        if isinstance(item, Plot):
            item.draw(ax)
            found = [list(item.lines)]
        elif item.panel.swept:
            found = [[numbers.values(item.panel.params) or "base values", *_draw_sweep(item, ax)]]
        else:
            if item.in_phase_space:
                first = next(other for other in frames if other.case is item.case)
                points, quote = item.case.equilibria, item is first
                names = published.labels(item.case.model, points, quote=quote) if published else []
                _draw_phases(item, ax, frames[item], cameras.get(item, CAMERA), names)
            else:
                _draw_series(item, ax)
            if item.panel.loose and item.case.loose:
                draw_artefact(ax, item.case, item.shown, in_time=not item.in_phase_space)
            found = [
                [
                    numbers.values(layer.params) or "base values",
                    *numbers.outcomes(case),
                    *numbers.other_equilibria(case),
                ]
                for layer, case in zip(item.panel.layers, item.cases, strict=True)
            ]
        for lines in filter(None, found):
            findings.setdefault(tuple(lines), []).append(letter)
    in_time = {
        c: ax
        for c, ax in zip(items, grid.axes, strict=True)
        if isinstance(c, _Cell) and not c.in_phase_space
    }
    for cell, (span,) in _shared(
        {c: np.array([ax.get_ylim()]) for c, ax in in_time.items()}
    ).items():
        in_time[cell].set_ylim(span)
    for panel, ax in zip(panels, grid.axes, strict=True):
        _set_axes(ax, panel.axes)
    lines = [
        f"({', '.join(its)}) " * any(its) + "\n    ".join(found) for found, its in findings.items()
    ]
    own = [cell.panel for cell in cells]
    titles = [_title(p, own, model) if isinstance(p, Panel) else p.title for p in panels]
    return grid.finish(letters, titles, heading=heading), lines


def _shared(own: Mapping[_Cell, Array]) -> dict[_Cell, Array]:
    """Limits, with each axis the same in like panels, as far as that leaves none nearly empty."""
    found = {cell: box.copy() for cell, box in own.items()}
    for scale in {cell.scale for cell in own}:
        alike = [cell for cell in own if cell.scale == scale]
        for k in range(len(own[alike[0]])):
            left = sorted(alike, key=lambda cell: -np.ptp(own[cell][k]))
            while left:
                widest = own[left[0]][k]
                group = [
                    c for c in left if np.ptp(own[c][k]) >= SHARED * np.ptp([widest, own[c][k]])
                ]
                ends = np.array([own[cell][k] for cell in group])
                for cell in group:
                    found[cell][k] = ends.min(), ends.max()
                left = [cell for cell in left if cell not in group]
    return found


def _set_axes(ax: Axes, options: AxisOptions) -> None:
    if ax.name == "3d" and (options.xscale or options.yscale):
        raise InputError("A view in space has linear axes. Name two variables, or give no scale.")
    for k, letter in enumerate("xy"):
        scale, limits = getattr(options, f"{letter}scale"), getattr(options, f"{letter}lim")
        if scale and scale != getattr(ax, f"get_{letter}scale")():
            drawn = np.concatenate(
                [[], *(np.asarray(line.get_xydata())[:, k] for line in ax.lines)]
            )
            high = getattr(ax, f"get_{letter}lim")()[1]
            low = max(drawn[drawn > 0].min(initial=high / 10), high * DECADES[letter])
            ax.set(
                **{f"{letter}lim": (low, high)} if scale == "log" else {},
                **{f"{letter}scale": scale},
            )
        if limits:
            ax.set(**{f"{letter}lim": limits})


def case_of(model: Model, panel: Panel) -> Case:
    """What a panel shows of `model`, checked."""
    if not panel.starts or finite(panel.t_end, "t_end") <= 0:
        raise InputError(f"Figure {panel.figure} needs starts= and a positive t_end=.")
    starts = as_starts(model.as_state(start).tolist() for start in panel.starts)
    return Case(model.with_params(panel.params), starts, panel.t_end)


def _title(panel: Panel, figure: Sequence[Panel], model: Model) -> str:
    """The panel's values, or else what it shows; and its start, where only that sets it apart."""
    subject = " and ".join(model.meanings.get(name, name) for name in panel.variables)
    if panel.kind == "series" and 0 < len(subject) <= 36:
        sort = style.plain(subject)
    else:
        sort = KINDS[panel.kind]
    fixed = {p: x for p, x in panel.params.items() if not any(p in each for each in panel.overlay)}
    text = style.assignments(fixed) or sort
    twins = [p for p in figure if (p.kind, p.params) == (panel.kind, panel.params)]
    if len(panel.starts) <= 2 and any(twin.starts != panel.starts for twin in twins):
        text += ", from " + " and ".join(map(numbers.point, panel.starts))
    return text


def _limits(cell: _Cell, view: Sequence[float] | None) -> Array:
    """A frame around the paths, the attractors, the equilibria that matter, and `view`."""
    zoom, model, parts = cell.panel.zoom, cell.case.model, []
    for case in cell.cases:
        parts += [run.observed for run in case.runs]
        points = [] if zoom else case.equilibria
        parts += marks.landmarks(points, case.attractors, spatial=cell.spatial)
        parts += [model.observe(states) for _, states in case.loose] if cell.panel.loose else []
    parts += [] if view is None or zoom else [model.observe(view)]
    box = marks.bounds(np.vstack(parts)[:, cell.shown], from_zero=model.nonnegative and not zoom)
    for k, limits in enumerate((cell.panel.axes.xlim, cell.panel.axes.ylim)[: len(box)]):
        box[k] = limits or box[k]
    return box


def _scene(cell: _Cell, box: Array) -> SpatialView:
    def shares(states: Array) -> Array:
        return (states[:, cell.shown] - box[:, 0]) / (box[:, 1] - box[:, 0])

    case, width = cell.case, len(cell.case.model.quantities)
    points = shares(np.reshape([point.observed for point in case.equilibria], (-1, width)))
    loops = [found.orbit.observed for found in case.attractors if found.kind == AttractorKind.CYCLE]
    paths = [shares(x) for x in (*(run.observed for run in case.runs), *loops)]
    for point in (p for p in case.equilibria if p.stable and p.eigenvalues[0].imag):
        if np.isfinite(jacobian := case.model.jacobian(point.state)).all():
            rates, vectors = eig(jacobian)  # a spiral lies in its slowest plane
            turn = np.outer(1j ** np.arange(4), vectors[:, rates.real.argmax()]).real
            loops.append(case.model.observe(point.state + 1e-3 * turn))
    inside = points[(np.abs(points - 0.5) <= 0.54).all(axis=1)]
    return SpatialView(inside, [_evenly(path) for path in paths], [shares(loop) for loop in loops])


def _evenly(path: Array) -> Array:
    """Points a hundredth of the box apart, and so the same whatever steps the solver took."""
    length = np.append(0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum())
    places = np.arange(0, min(length[-1], 50), 0.01)
    return np.column_stack([np.interp(places, length, column) for column in path.T])


def _draw_sweep(cell: _Cell, ax: Axes) -> list[str]:
    assert cell.panel.swept
    name, case = cell.panel.swept[0], cell.case
    reached = sweep_attractors(case.model, case.starts[0], *cell.panel.swept)
    plot_sweep(case.model, name, reached, legend=False, ax=ax)
    return list(numbers.sweep_outcomes(name, reached))


def _layers(cell: _Cell, ax: Axes) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Each case of an overlay, with its colour. What is drawn meanwhile is named by its values."""
    colours = cell.panel.colors or islice(cycle(style.PALETTE), len(cell.cases))
    colours = style.attractor_colours([""] * len(cell.cases), list(colours))
    for case, values, colour in zip(cell.cases, cell.panel.overlay, colours, strict=True):
        yield case, {"color": colour, "label": _LAYER, "legend": False, "ax": ax}
        for line in ax.lines:
            line.set_label(str(line.get_label()).replace(_LAYER, style.assignments(values)))


def _draw_series(cell: _Cell, ax: Axes) -> None:
    if not cell.panel.overlay:
        plot_series(cell.case.runs, cell.names, legend=False, ax=ax)
    for case, options in _layers(cell, ax) if cell.panel.overlay else ():
        plot_series(case.runs, cell.names, **options)


def _draw_phases(cell: _Cell, ax: Axes, box: Array, camera: Camera, names: Sequence[str]) -> None:
    if cell.panel.overlay:
        for case, options in _layers(cell, ax):
            stable = [point for point in case.equilibria if point.stable]
            plot_portrait(
                case.runs, cell.names, equilibria=stable, limits=box, camera=camera, **options
            )
        return
    case = cell.case
    plot: Any = partial(plot_field, case.model)
    if cell.panel.kind == "portrait":
        ends = [found or "" for found in case.reached]
        plot = partial(
            plot_portrait,
            case.runs,
            cell.names,
            reached=ends,
            camera=camera,
            colors=cell.panel.colors,
        )
    plot = partial(plot, equilibria=case.equilibria, attractors=case.attractors, legend=False)
    if not cell.panel.inset or cell.spatial:
        plot(limits=box, names=names, ax=ax)
        return
    window = marks.as_limits(cell.panel.inset, 2)
    points = np.reshape([point.observed[cell.shown] for point in case.equilibria], (-1, 2))
    within: Any = ((window[:, 0] < points) & (points < window[:, 1])).all(axis=1)
    plot(limits=box, names=[name * (not x) for name, x in zip(names, within, strict=False)], ax=ax)
    curves = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_linestyle() != "None"]
    if inset := add_inset(ax, window.T, curves, points, sizes=(0.55, 0.5, 0.44, 0.38, 0.3)):
        plot(limits=window, names=names, ax=inset)
        inset.set(xlabel="", ylabel="", xlim=window[0], ylim=window[1])
        inset.locator_params(nbins=3, min_n_ticks=2)
        for arrows in list(inset.collections):
            arrows.remove()
        for number in (*inset.get_xticklabels(), *inset.get_yticklabels()):
            number.set_bbox({"fc": "white", "ec": "none", "pad": 1})
