"""What is drawn and worded otherwise for a delay equation, whose state is a whole history."""

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes

from refugia.dynamics.kinds import kind_of
from refugia.dynamics.simulation import Trajectory
from refugia.latex import symbol_latex
from refugia.model import Model
from refugia.model.lags import Lagged
from refugia.model.printing import to_tree
from refugia.model.system import Array
from refugia.model.typesetting import to_latex


def after(models: Iterable[Model]) -> str:
    """What went before their starts, as a clause. Nothing without a delay."""
    kinds = {"the stated" if m.history else "a constant" for m in models if m.system.lags}
    return f", after {' or '.join(sorted(kinds, reverse=True))} history" if kinds else ""


def has_plane(model: Model) -> bool:
    """Whether its portrait sets a lone variable against its own value, the first lag ago."""
    return bool(model.system.lags) and len(model.variables) == 1


def label_plane(ax: Axes, model: Model) -> None:
    earlier = to_tree(Lagged(model.system.states[0], model.system.lags[0]), model.params)
    ax.set(xlabel=f"${symbol_latex(model.variables[0])}(t)$", ylabel=f"${to_latex(earlier)}$")


def embedded(run: Trajectory) -> Array:
    """A solution in that plane, with its history."""
    model, x = run.model, run.states[:, 0]
    lag = model.system.lag_values(model.values)[0]
    earlier, early = np.interp(run.t - lag, run.t, x), run.t < lag
    if model.history and early.any():
        kind = kind_of(model.system)
        history = kind.recalled(model.values, kind.lift(run.states[0]), [], run.t[early])
        earlier[early] = np.asarray(history)[:, 0]
    return np.column_stack([x, earlier])


def embedded_orbit(orbit: Trajectory, period: float | None) -> Array:
    """An attractor in that plane. Only of a cycle is the first lag's past known."""
    lag, x = orbit.model.system.lag_values(orbit.model.values)[0], orbit.states[:, 0]
    return np.column_stack([x, np.interp(orbit.t - lag, orbit.t, x, np.nan, period=period)])
