"""Populations against time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from refugia.dynamics.integration.status import Status
from refugia.dynamics.simulation import Trajectory
from refugia.errors import InputError
from refugia.model.system import Array
from refugia.plots import lags, marks, steps
from refugia.plots import style as look
from refugia.plots.style import INK, add_legend, axes, columns, style, variable_colour

DENSE = 25  # times its range: one that travels so far needs a thinner line
PALE = 0.35  # of its colour: that of a later start
DASHES = ("-", "--", ":", "-.")  # tell variables apart where one colour is asked for


def as_list(trajectories: Trajectory | Sequence[Trajectory]) -> list[Trajectory]:
    """One trajectory or several, as a list that is not empty."""
    runs = [trajectories] if isinstance(trajectories, Trajectory) else list(trajectories)
    if not runs:
        raise InputError("There is nothing to draw: give at least one trajectory.")
    return runs


def _travel(run: Trajectory) -> Array:
    """How far each variable moves in all, in units of its range."""
    span = np.ptp(run.states, axis=0)
    return np.abs(np.diff(run.states, axis=0)).sum(axis=0) / np.where(span > 0, span, 1)


def _time_of(run: Trajectory, share: float) -> float:
    """When this share of the change has happened."""
    moved = np.abs(np.diff(run.states, axis=0)).sum(axis=1).cumsum()
    return float(np.interp(share * moved[-1], [0, *moved], run.t)) if moved.any() else run.t[-1]


@style()
def plot_series(
    trajectories: Trajectory | Sequence[Trajectory],
    variables: str | Sequence[str] | None = None,
    *,
    log: bool = False,
    color: Any = None,
    label: str | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Some variables (by default all) against time, in a colour each; dots for a map.

    Where several variables come from several starts, the later starts are paler. A run that
    stopped early ends in a cross. With `log`, time is logarithmic after its first moments.
    `color` and `label` are for setting one run against another on the same axes.
    """
    runs = as_list(trajectories)
    model = runs[0].model
    names = [variables] if isinstance(variables, str) else list(variables or model.variables)
    shown = columns(model, names)
    ax = axes(ax)
    first: dict[str, Any] = {"lw": 0.7 if _travel(runs[0]).max() > DENSE else 1.1, "zorder": 3}
    later = first if len(names) == 1 else {"lw": 0.7, "zorder": 2}
    for k, (name, i) in enumerate(zip(names, shown, strict=True)):
        line: dict[str, Any] = {"color": variable_colour(i), "label": look.label(model, name)}
        if color is not None:
            line |= {"color": color, "ls": DASHES[k % len(DASHES)]}
        if label is not None:
            line["label"] = look.plain(label) + f": {line['label']}" * (len(names) > 1)
        pale = later | ({} if later is first else {"color": look.tint(line["color"], PALE)})
        for run in runs:
            own = steps.trail(model, len(run.t), **line | (first if run is runs[0] else pale))
            ax.plot(run.t, run[name], **own)
            if run.status != Status.OK:
                end = run.t[-1], run[name][-1]
                ax.plot(*end, label="end of the solution", clip_on=False, **marks.END)
    if len(names) > 1 and len(runs) > 1:
        key = steps.trail(model, 0, color=look.tint(INK, PALE), **later)
        ax.plot([], [], label="pale: the other starts", **key)
    is_marked = steps.in_steps(model) or any(run.status != Status.OK for run in runs)
    ax.margins(x=0.02 * is_marked)
    ax.locator_params("y" if ax.get_xscale() != "linear" else "both", nbins=6, steps=[1, 2, 5, 10])
    if model.nonnegative and all(not run[name].min() < -1e-6 for run in runs for name in names):
        ax.update_datalim([(runs[0].t[0], 0)])
    if steps.in_steps(model) and ax.get_xscale() == "linear":
        ax.locator_params("x", integer=True)
    ax.set_xlabel(time := steps.worded(model, "time $t$") + lags.after(run.model for run in runs))
    if log and (early := _time_of(runs[0], 0.3)) > 0:
        decade = 10 ** np.floor(np.log10(early) + 1e-6)
        decade = max(decade, 1) if early > 0.1 and runs[0].t[-1] > 10 else decade
        ax.set_xscale("symlog", linthresh=decade, linscale=0.9 / np.log(10))  # with no kink
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlabel(f"{time} (log scale above {decade:g})")
    several = (
        "value"
        if max(shown) >= len(model.variables)
        else "population"
        if model.nonnegative
        else "state"
    )
    ax.set_ylabel(look.label(model, names[0]) if len(names) == 1 else several)
    if legend and (len(names) > 1 or label):
        add_legend(ax)
    return ax
