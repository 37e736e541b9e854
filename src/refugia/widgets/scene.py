"""The numbers behind one frame."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from refugia.dynamics.equilibria import Equilibrium, equilibria_if_any
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import Attractor, search_box
from refugia.dynamics.simulation import Trajectory, simulate
from refugia.errors import collecting
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots import lags
from refugia.plots.marks import bounds, landmarks
from refugia.plots.steps import graph, has_cobweb
from refugia.plots.style import columns
from refugia.widgets.scales import steady_limits
from refugia.widgets.view import View, checked_time

# For `simulate`. The steps are few enough that no setting holds up the next frame for long.
SOLVER: dict[str, Any] = {"tol": 1e-9, "max_steps": 20_000}
OUTLYING = 4  # times the size of all else: a path so far out would shrink the rest to a speck
_LARGEST = 1e100  # no axis goes further


@dataclass(frozen=True, eq=False)
class Scene:
    """All that is drawn. `limits` has a row for each quantity; a lone variable's rate has one."""

    model: Model
    runs: Sequence[Trajectory]
    equilibria: Sequence[Equilibrium]
    attractors: Sequence[Attractor]
    variables: tuple[str, ...]
    limits: Array
    t_end: float
    azimuth: float
    notes: tuple[str, ...] = ()

    @property
    def shown(self) -> list[int]:
        """The places of the portrait's axes among the model's quantities."""
        return columns(self.model, self.variables)

    @property
    def box(self) -> Array:
        """The limits of the portrait's axes."""
        return self.limits[self.shown if len(self.variables) > 1 else [0, -1]]

    @cached_property
    def observed(self) -> list[Array]:
        """Each run's states and outputs."""
        return [run.observed for run in self.runs]


def compute(view: View, attractors: Sequence[Attractor] = (), limits: Array | None = None) -> Scene:
    """The scene of a view, in the `limits` of the last one if they still serve."""
    model, t_end = view.model, checked_time(view.t_end)
    with collecting() as warnings:
        points = equilibria_if_any(model)
        runs = [simulate(model, x, t_end, warn=False, **SOLVER) for x in view.starts]
    notes = [note for run in runs for note in _remarks(run)] + warnings
    if history := lags.after([model]):
        besides = " and the stated one" * bool(model.history and model.start)
        notes.append(
            f"Each path begins at its start{history}. The long run is that of constant histories"
            f"{besides}; others may lead elsewhere."
        )
    limits = fit_limits(model, runs, points, attractors, limits)
    low, high = limits[: len(model.variables)].T
    off = [x for x in view.starts if ((x < low) | (x > high)).any()]
    notes += [f"The start {_place(x)} lies off the picture." for x in off]
    scene = Scene(model, runs, points, attractors, view.variables, limits, t_end, view.azimuth)
    return replace(scene, notes=tuple(dict.fromkeys(notes)))


def _place(state: Iterable[float]) -> str:
    return "(" + ", ".join(f"{x:g}" for x in state) + ")"


def _remarks(run: Trajectory) -> list[str]:
    start = _place(run.states[0])
    ends = {
        Status.SINGULAR: "meets a point where the equations are undefined",
        Status.UNBOUNDED: f"{'falls' if ' falls ' in run.message else 'grows'} without bound",
        Status.OUTSIDE: "is taken out of the domain by a pulse",
        Status.STEP_LIMIT: "needs too many steps, and is cut short",
        Status.ZENO: "meets endlessly many events, and ends",
        Status.SLIDING: "starts sliding along several borders, and ends",
    }
    remarks = []
    if not run.model.contains(run.states[0]):
        remarks.append(f"The start {start} lies outside the model's domain.")
    if run.status != Status.OK:
        end = ends.get(run.status, "stops")
        remarks.append(f"The solution from {start} {end} at t = {run.t[-1]:.4g}.")
    return remarks


def fit_limits(
    model: Model,
    runs: Sequence[Trajectory],
    points: Sequence[Equilibrium],
    attractors: Sequence[Attractor],
    current: Array | None = None,
) -> Array:
    """Limits that show the paths, the equilibria and the attractors.

    A path that is far out, begins outside the domain or breaks down frames nothing but itself.
    """
    count, rows = len(model.variables), len(model.quantities)
    states = landmarks(points, attractors, spatial=count > 2)
    runs = [run for run in runs if model.contains(run.states[0])] or runs
    ended = [run for run in runs if run.status not in (Status.OK, Status.STEP_LIMIT)]
    parts = [run.observed[:1] if run in ended else run.observed for run in runs]
    corners = search_box(model, points).T if count == 1 or len(runs) != 1 else np.empty((0, count))
    if len(parts) > 1:
        usual = _size(np.vstack([*(x[..., :count] for x in states), corners]))
        parts = [x for x in parts if (np.abs(x[:, :count]) <= OUTLYING * usual).all()] or parts
    states += parts
    if count == 1 or not runs:
        states.append(model.observe(corners))
    if len(ended) == len(runs):  # of solutions that blow up, only the part near their starts
        reach = 3 * _size(np.vstack(states)[:, :count])
        states += [run.observed[(np.abs(run.states) <= reach).all(axis=1)] for run in ended]
    shown = np.vstack(states)
    shown = np.where(np.isinf(shown), np.nan, shown).clip(-_LARGEST, _LARGEST)
    needed = bounds(shown, from_zero=model.nonnegative)
    needed[np.abs(needed) < 1e-6 * np.diff(needed)] = 0  # rounding, where a population dies out
    limits = steady_limits(needed, None if current is None else current[:rows])
    if has_cobweb(model) or lags.has_plane(model):
        return np.vstack([limits, limits[0]])
    if count == 1:
        rates = _rates(model, limits[0], [p.state[0] for p in points])
        before = None if current is None else current[rows:]
        limits = np.vstack([limits, steady_limits(rates, before)])
    return limits


def _size(states: Array) -> Array:
    return np.abs(np.nan_to_num(states)).max(axis=0)


def _rates(model: Model, span: Array, rests: Sequence[float]) -> Array:
    """The range of a lone variable's rate, cut so that its arcs between equilibria stand out."""
    x, rate = graph(model, span).T
    between = (min(rests, default=0) < x) & (x < max(rests, default=0))
    reach = min(2 * np.nanmax(np.abs(rate[between]), initial=0) or _LARGEST, _LARGEST)
    return bounds(np.append(rate, 0).clip(-reach, reach)[:, None], from_zero=True)
