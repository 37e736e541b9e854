"""The figures of an analysis, for a model of any size and scale."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from refugia.analysis.request import MOST_PANELS
from refugia.analysis.solutions import at_rest
from refugia.dynamics.conservation import Reduction, counters
from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import Equilibrium, equilibria
from refugia.dynamics.longrun import Attractor, Attractors, BasinMap, OrbitDiagram, attractors
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.longrun.manifolds import unstable_cycles
from refugia.dynamics.simulation import Trajectory
from refugia.model import Model
from refugia.plots import figures, plot_basins, plot_orbits, plot_portrait, plot_series, plot_sweep
from refugia.plots.layout import Size
from refugia.plots.marks import bounds
from refugia.plots.steps import in_steps


def _layout(variables: Sequence[str], height: float) -> tuple[Sequence[str], int, Size | None]:
    """The variables that get a panel, the number of columns, and the size of a panel."""
    names = variables[:MOST_PANELS]
    columns = 1 if len(names) <= 3 else 2 if len(names) <= 6 else 3
    return names, columns, (6.6, 3.6 if len(names) == 1 else height) if columns == 1 else None


def series(run: Trajectory) -> Figure:
    """Each variable against time."""
    return figures.by_variable(partial(plot_series, run), *_layout(run.model.variables, 2.0))


def portrait(
    runs: Sequence[Trajectory], points: Sequence[Equilibrium], found: Attractors, reduced: Reduction
) -> Figure:
    """The runs in the first independent variables; in a plane, over the direction field."""
    is_map = in_steps(runs[0].model)  # whose few dots do not show an attractor as a path does
    cycles = [a for a in found if is_map or a.kind == AttractorKind.CYCLE]
    if reduced.model is not runs[0].model and len(reduced.kept) > 1:

        def restricted(run: Trajectory) -> Trajectory:
            return replace(run, model=reduced.model, states=reduced.restrict(run.states))

        runs = [restricted(run) for run in runs]
        cycles = [replace(cycle, orbit=restricted(cycle.orbit)) for cycle in cycles]
        points = equilibria(reduced.model) if points else ()
    names = [name for name in runs[0].model.variables if name not in reduced.counters]
    shown = [p for p in points if not p.dimension and (len(names) <= 3 or p.stable)]
    plot = partial(plot_portrait, runs, names[:3], equilibria=shown, attractors=cycles)
    if parting := unstable_cycles(cycles):
        states = np.vstack([each.states for each in (*runs, *parting, *(c.orbit for c in cycles))])
        limits = bounds(states, from_zero=runs[0].model.nonnegative)
        ends = attractors(runs[0].model, starts=[run.states[-1] for run in runs])
        kinds = [
            AttractorKind.EQUILIBRIUM if at_rest(run) else ends[label].kind if label >= 0 else ""
            for run, label in zip(runs, ends.labels, strict=True)
        ]
        plot = partial(plot, limits=limits, reached=kinds)
    planar = len(runs[0].model.variables) == 2
    return figures.single(partial(plot, field=planar), spatial=len(names) > 2)


def basins(found: BasinMap) -> Figure:
    """Which attractor each start of a plane reaches."""
    return figures.single(partial(plot_basins, found))


def sweep(model: Model, parameter: str, reached: Mapping[float, Attractor | None]) -> Figure:
    """Where one start ends up, against a parameter."""
    return figures.single(partial(plot_sweep, model, parameter, reached))


def orbits(found: OrbitDiagram) -> Figure:
    """The peaks against a parameter, over the largest exponent."""
    return figures.single(partial(plot_orbits, found), size=(6.6, 4.8))


def diagram(found: Diagram) -> Figure:
    """A bifurcation diagram for each variable that does more than count."""
    aside = counters(found.model, found.parameter)
    names = [name for name in found.model.variables if name not in aside]
    return figures.diagram(found, *_layout(names, 2.9))
