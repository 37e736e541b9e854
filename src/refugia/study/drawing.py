"""Drawing a published figure from its panels. Panels that can be compared share their scales."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from refugia.eigen import eig
from refugia.errors import InputError
from refugia.model import Model, finite
from refugia.model.system import Array
from refugia.plots import marks, style
from refugia.plots.field import plot_field
from refugia.plots.insets import add_inset
from refugia.plots.layout import PanelGrid
from refugia.plots.portrait import plot_portrait
from refugia.plots.series import crushed, oscillates, plot_series
from refugia.plots.space import Camera, choose_camera
from refugia.plots.sweep import plot_sweep
from refugia.study import numbers
from refugia.study.artefact import draw_artefact
from refugia.study.case import Case, sweep_attractors
from refugia.study.panel import Panel, as_starts
from refugia.study.published import Published

KINDS = {
    "portrait": "phase portrait",
    "series": "time series",
    "field": "direction field",
    "sweep": "the long run",
}


@dataclass(frozen=True, eq=False)
class _Cell:
    """A panel with its results."""

    panel: Panel
    case: Case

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
        """Equal for the panels that share their axes."""
        return self.in_phase_space or self.panel.kind, self.names, self.panel.zoom, self.panel.loose


def draw_figure(
    model: Model,
    panels: Sequence[Panel],
    columns: int,
    view: Sequence[float] | None,
    heading: str,
    published: Published | None = None,
) -> tuple[Figure, list[str]]:
    """The figure, and its key numbers with those of like panels given once."""
    shared: dict[Case, Case] = {}
    cases = [shared.setdefault(case, case) for case in (case_of(model, p) for p in panels)]
    cells = [_Cell(panel, case) for panel, case in zip(panels, cases, strict=True)]
    alike = {cell: [other for other in cells if other.scale == cell.scale] for cell in cells}
    frames = {cell: _limits(alike[cell], view) for cell in cells if cell.in_phase_space}
    # A loose solver's path differs between machines, and so does the frame around it.
    camera = _camera({c: box for c, box in frames.items() if c.spatial and not c.panel.loose})
    grid = PanelGrid([cell.spatial for cell in cells], columns=columns)
    axes = dict(zip(cells, grid.axes, strict=True))
    findings: dict[tuple[str, ...], list[str]] = {}
    for cell, ax in axes.items():
        if cell.panel.swept:
            lines = _draw_sweep(cell, ax)
        else:
            if cell.in_phase_space:
                first = next(other for other in frames if other.case is cell.case)
                points, quote = cell.case.equilibria, cell is first
                names = published.labels(cell.case.model, points, quote=quote) if published else []
                _draw_phases(cell, ax, frames[cell], camera, names)
            else:
                _draw_series(cell, ax, alike[cell])
            if cell.panel.loose and cell.case.loose:
                draw_artefact(ax, cell.case, cell.shown, in_time=not cell.in_phase_space)
            lines = [*numbers.outcomes(cell.case), *numbers.other_equilibria(cell.case)]
        setting = numbers.values(cell.panel.params) or "base values"
        findings.setdefault((setting, *lines), []).append(cell.panel.letter)
    for cell in (cell for cell in cells if not cell.in_phase_space):
        spans = np.array([axes[other].get_ylim() for other in alike[cell]])
        axes[cell].set_ylim(spans.min(), spans.max())
    lines = [
        f"({', '.join(letters)}) " * any(letters) + "\n    ".join(found)
        for found, letters in findings.items()
    ]
    titles = [_title(panel, panels, model) for panel in panels]
    return grid.finish([panel.letter for panel in panels], titles, heading=heading), lines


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
    text = style.assignments(panel.params) or sort
    twins = [p for p in figure if (p.kind, p.params) == (panel.kind, panel.params)]
    if len(panel.starts) <= 2 and any(twin.starts != panel.starts for twin in twins):
        text += ", from " + " and ".join(map(numbers.point, panel.starts))
    return text


def _limits(cells: Sequence[_Cell], view: Sequence[float] | None) -> Array:
    """One frame around the paths, the attractors, the equilibria that matter, and `view`."""
    zoom, parts = cells[0].panel.zoom, []
    for cell in cells:
        case = cell.case
        parts += [run.states for run in case.runs]
        points = [] if zoom else case.equilibria
        parts += marks.landmarks(points, case.attractors, spatial=cell.spatial)
        parts += [states for _, states in case.loose] if cell.panel.loose else []
    parts += [] if view is None or zoom else [np.array(view)]
    from_zero = cells[0].case.model.nonnegative and not zoom
    return marks.bounds(np.vstack(parts)[:, cells[0].shown], from_zero=from_zero)


def _camera(frames: Mapping[_Cell, Array]) -> Camera:
    """One view for all the panels in space, so that they can be compared."""
    scenes, cycles = [], []
    for cell, box in frames.items():
        low, size = box[:, 0], box[:, 1] - box[:, 0]
        states = np.reshape([point.state[cell.shown] for point in cell.case.equilibria], (-1, 3))
        shares = (states - low) / size
        scenes.append(shares[(np.abs(shares - 0.5) <= 0.54).all(axis=1)])
        loops = [found.orbit.states for found in cell.case.attractors if found.kind == "cycle"]
        for point in (p for p in cell.case.equilibria if p.stable and p.eigenvalues[0].imag):
            if np.isfinite(jacobian := cell.case.model.jacobian(point.state)).all():
                rates, vectors = eig(jacobian)  # a spiral lies in its slowest plane
                loops.append(np.outer(1j ** np.arange(4), vectors[:, rates.real.argmax()]).real)
        cycles += [(loop[:, cell.shown] - low) / size for loop in loops]
    return choose_camera(scenes, cycles)


def _draw_sweep(cell: _Cell, ax: Axes) -> list[str]:
    assert cell.panel.swept
    name, case = cell.panel.swept[0], cell.case
    reached = sweep_attractors(case.model, case.starts[0], *cell.panel.swept)
    plot_sweep(case.model, name, reached, legend=False, ax=ax)
    return list(numbers.sweep_outcomes(name, reached))


def _draw_series(cell: _Cell, ax: Axes, alike: Sequence[_Cell]) -> None:
    runs = [other.case.runs[0] for other in alike if other.case.t_end == cell.case.t_end]
    log = any(map(crushed, runs)) and not any(map(oscillates, runs))
    log |= cell.panel.loose and bool(cell.case.loose)  # or the artefact would dwarf the solution
    plot_series(cell.case.runs, cell.names, log=log, legend=False, ax=ax)


def _draw_phases(cell: _Cell, ax: Axes, box: Array, camera: Camera, names: Sequence[str]) -> None:
    case = cell.case
    plot: Any = partial(plot_field, case.model)
    if cell.panel.kind == "portrait":
        kinds = [found.kind if found else "" for found in case.reached]
        plot = partial(plot_portrait, case.runs, cell.names, reached=kinds, camera=camera)
    plot = partial(plot, equilibria=case.equilibria, attractors=case.attractors, legend=False)
    if not cell.panel.inset or cell.spatial:
        plot(limits=box, names=names, ax=ax)
        return
    window = marks.as_limits(cell.panel.inset, 2)
    points = np.reshape([point.state[cell.shown] for point in case.equilibria], (-1, 2))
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
