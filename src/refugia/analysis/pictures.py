"""The figures of an analysis, for a model of any size and scale."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.integration import Trajectory, simulate
from refugia.dynamics.longrun import Attractors, BasinMap
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import figures, plot_basins, plot_portrait, plot_series
from refugia.plots.layout import Size

MOST_PANELS = 12  # one to a variable
MOST_RUNS = 6
MOST_STEPS = 100_000
SWINGS = {"cycle": 10, "chaotic": 30}  # of the slowest variable, in a time series


def solutions(model: Model, found: Attractors) -> list[Trajectory]:
    """A run from the model's start, and one into each attractor where there are several."""
    starts = [np.array(model.start)] if model.start else []
    if len(found) > 1 or not starts:
        for index in range(min(len(found), MOST_RUNS)):
            starts += list(found.starts[found.labels == index][:1])
    return [_until_settled(model, start, found) for start in starts or list(found.starts[:1])]


def _until_settled(model: Model, start: Array, found: Attractors) -> Trajectory:
    """A run long enough to show the attractors, less a tail in which nothing moves."""
    spans = [8 / -a.exponent for a in found if a.kind == "equilibrium" and a.exponent < 0]
    spans += [SWINGS[a.kind] * _swing(a.orbit) for a in found if a.kind in SWINGS]
    with np.errstate(all="ignore"):
        rates = np.abs(np.linalg.eigvals(np.nan_to_num(model.jacobian(start))))
    rates = rates[rates > 1e-12 * rates.max()]
    t_end = max(spans) if spans else 50 / rates.min() if len(rates) else 100.0
    for longer in (1, 10, 100, 1000):
        run = simulate(model, start, t_end * longer, tol=1e-9, max_steps=MOST_STEPS, warn=False)
        size = np.ptp(run.states, axis=0)
        moving = run.t[(np.abs(run.states - run.states[-1]) > 0.005 * size).any(axis=1)]
        settled = moving[-1] if len(moving) else run.t[-1] / 2
        only_rest = len(found) > 0 and all(a.kind == "equilibrium" for a in found)
        if run.status != "ok" or settled < 0.8 * run.t[-1] or not only_rest:
            break
    if run.status == "ok" and settled < 0.5 * run.t[-1]:
        return simulate(model, start, 1.3 * settled, tol=1e-9, max_steps=MOST_STEPS, warn=False)
    return run


def _swing(orbit: Trajectory) -> float:
    """The time that the slowest variable takes to rise and fall once."""
    above = orbit.states > orbit.states.mean(axis=0)
    rises = (above[1:] & ~above[:-1]).sum(axis=0)
    return float(orbit.t[-1] / min(rises[rises > 0], default=1))


def _layout(model: Model, height: float) -> tuple[Sequence[str], int, Size | None]:
    """The variables that get a panel, the number of columns, and the size of a panel."""
    names = model.variables[:MOST_PANELS]
    columns = 1 if len(names) <= 3 else 2 if len(names) <= 6 else 3
    return names, columns, (6.6, 3.6 if len(names) == 1 else height) if columns == 1 else None


def series(run: Trajectory) -> Figure:
    """Each variable against time, which is logarithmic if the fastest change needs it."""
    moved = np.abs(run.states - run.states[0]) > 0.3 * np.ptp(run.states, axis=0)
    first = run.t[moved.any(axis=1)].min(initial=run.t[-1])
    swings = np.abs(np.diff(run.states, axis=0)).sum(axis=0) > 6 * np.ptp(run.states, axis=0)
    figure = figures.by_variable(partial(plot_series, run), *_layout(run.model, 2.0))
    if 0 < first < 1e-3 * run.t[-1] and not swings.any():
        for ax in figure.axes:
            ax.set(xscale="log", xlim=(first / 30, run.t[-1]))
    return figure


def portrait(
    runs: Sequence[Trajectory], points: Sequence[Equilibrium], found: Attractors
) -> Figure:
    """The runs in the plane or the space of the first variables."""
    count = len(runs[0].model.variables)
    cycles = [attractor for attractor in found if attractor.kind == "cycle"]
    shown = [p for p in points if not p.dimension and (count <= 3 or p.stable)]
    plot = partial(plot_portrait, runs, equilibria=shown, attractors=cycles)
    return figures.single(plot, spatial=count > 2)


def basins(found: BasinMap) -> Figure:
    """Which attractor each start of a plane reaches."""
    return figures.single(partial(plot_basins, found))


def diagram(found: Diagram) -> Figure:
    """A bifurcation diagram for each variable."""
    return figures.diagram(found, *_layout(found.model, 2.9))
