"""The figures of an analysis, for a model of any size and scale."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure

from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.integration import Trajectory, simulate
from refugia.dynamics.longrun import Attractors, BasinMap
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import plot_basins, plot_diagram, plot_portrait, plot_series
from refugia.study.sheet import Sheet

MOST_PANELS = 12  # one to a variable
MOST_RUNS = 6
MOST_STEPS = 100_000
SWINGS = {"cycle": 10, "chaotic": 30}  # of the slowest variable, in a time series
MAP = (5.6, 4.3)  # inches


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


def _sheet(model: Model, height: float) -> tuple[Sheet, Sequence[str]]:
    """A panel for each variable, since their sizes may differ by many powers of ten."""
    names = model.variables[:MOST_PANELS]
    columns = 1 if len(names) <= 3 else 2 if len(names) <= 6 else 3
    cell = (6.6, 3.6 if len(names) == 1 else height) if columns == 1 else None
    return Sheet([False] * len(names), columns=columns, cell=cell), names


def _finish(sheet: Sheet) -> Figure:
    count = len(sheet.axes)
    return sheet.finish(ascii_lowercase[:count] if count > 1 else [""], [""] * count)


def series(run: Trajectory) -> Figure:
    """Each variable against time, which is logarithmic if the fastest change needs it."""
    sheet, names = _sheet(run.model, 2.0)
    moved = np.abs(run.states - run.states[0]) > 0.3 * np.ptp(run.states, axis=0)
    first = run.t[moved.any(axis=1)].min(initial=run.t[-1])
    swings = np.abs(np.diff(run.states, axis=0)).sum(axis=0) > 6 * np.ptp(run.states, axis=0)
    for name, ax in zip(names, sheet.axes, strict=True):
        plot_series(run, name, legend=False, ax=ax)
        for line in ax.lines:
            line.set_label("_the axis names it")
        if 0 < first < 1e-3 * run.t[-1] and not swings.any():
            ax.set(xscale="log", xlim=(first / 30, run.t[-1]))
    return _finish(sheet)


def portrait(
    runs: Sequence[Trajectory], points: Sequence[Equilibrium], found: Attractors
) -> Figure:
    """The runs in the plane or the space of the first variables."""
    model = runs[0].model
    sheet = Sheet([len(model.variables) > 2], cell=MAP)
    cycles = [attractor for attractor in found if attractor.kind == "cycle"]
    shown = [p for p in points if not p.dimension and (len(model.variables) <= 3 or p.stable)]
    plot_portrait(runs, equilibria=shown, attractors=cycles, legend=False, ax=sheet.axes[0])
    return _finish(sheet)


def basins(found: BasinMap) -> Figure:
    """Which attractor each start of a plane reaches."""
    sheet = Sheet([False], cell=MAP)
    plot_basins(found, legend=False, ax=sheet.axes[0])
    return _finish(sheet)


def diagram(found: Diagram) -> Figure:
    """A bifurcation diagram for each variable."""
    sheet, names = _sheet(found.model, 2.9)
    for name, ax in zip(names, sheet.axes, strict=True):
        plot_diagram(found, name, mark=found.model.params[found.parameter], legend=False, ax=ax)
    return _finish(sheet)
