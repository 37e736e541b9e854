"""Populations against time."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from refugia.dynamics.integration import Trajectory
from refugia.errors import InputError
from refugia.plots.style import INK, add_legend, axes, columns, label, style, variable_colour


def as_list(trajectories: Trajectory | Sequence[Trajectory]) -> list[Trajectory]:
    """One trajectory or several, as a list that is not empty."""
    runs = [trajectories] if isinstance(trajectories, Trajectory) else list(trajectories)
    if not runs:
        raise InputError("There is nothing to draw: give at least one trajectory.")
    return runs


@style()
def plot_series(
    trajectories: Trajectory | Sequence[Trajectory],
    variables: str | Sequence[str] | None = None,
    *,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Some variables (by default all) against time, a colour for each variable.

    Where several variables come from several starts, the later starts are paler. A run that
    stopped early ends in a cross.
    """
    runs = as_list(trajectories)
    model = runs[0].model
    names = [variables] if isinstance(variables, str) else list(variables or model.variables)
    shown = columns(model, names)
    ax = axes(ax)
    first: dict[str, Any] = {"lw": 1.1, "zorder": 3}
    later = first if len(names) == 1 else {"lw": 0.7, "alpha": 0.35, "zorder": 2}
    for name, i in zip(names, shown, strict=True):
        colour = variable_colour(i)
        text = label(model, name) if len(names) > 1 else ""  # the axis names a lone variable
        for run in runs:
            look = first if run is runs[0] else later
            ax.plot(run.t, run.states[:, i], color=colour, label=text, **look)
            if run.status != "ok":
                ax.plot(run.t[-1], run.states[-1, i], "x", color=colour, ms=6, clip_on=False)
    if len(names) > 1 and len(runs) > 1:
        ax.plot([], [], color=INK, label="pale: the other starts", **later)
    ax.margins(x=0 if all(run.status == "ok" for run in runs) else 0.02)
    ax.locator_params(nbins=6, steps=[1, 2, 5, 10])
    if model.nonnegative and all(run.states[:, shown].min() > -1e-6 for run in runs):
        ax.update_datalim([(runs[0].t[0], 0)])
    ax.set_xlabel("time $t$")
    several = "population" if model.nonnegative else "state"
    ax.set_ylabel(label(model, names[0]) if len(names) == 1 else several)
    if legend and len(names) > 1:
        add_legend(ax)
    return ax
