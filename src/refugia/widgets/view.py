"""What the reader has asked to see: parameter values, starts, a time span and the axes."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from refugia.compendium import papers
from refugia.dynamics.conservation import counters
from refugia.dynamics.equilibria import Equilibrium, equilibria
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun import search_box
from refugia.errors import InputError, ModelError, RefugiaError, collecting
from refugia.model import Model, finite
from refugia.plots.space import CAMERA
from refugia.plots.steps import in_steps
from refugia.study import Panel, panels
from refugia.widgets.scales import round_up, significant

State = tuple[float, ...]

AZIMUTH = CAMERA[1]
STEPS = (40.0, 120.0)  # of a map: few enough for a cobweb, and enough to trace a curve with dots
MOST_STARTS = 12  # a further click drops the oldest


@dataclass(frozen=True, eq=False)
class View:
    """The state of the controls. Its values may be invalid: `model` then says why."""

    base: Model
    params: Mapping[str, float]
    starts: tuple[State, ...]
    t_end: float
    variables: tuple[str, ...]  # the portrait's axes
    azimuth: int = AZIMUTH  # from where a 3-D portrait is seen, in degrees
    swept: str = ""  # the parameter of a published sweep, whose diagram is offered

    @cached_property
    def model(self) -> Model:
        return self.base.with_params(self.params)

    def with_start(self, start: ArrayLike) -> "View":
        """The view with one more trajectory."""
        kept = self.starts[1:] if len(self.starts) >= MOST_STARTS else self.starts
        return replace(self, starts=(*kept, tuple(self.base.as_state(start).tolist())))


def opening_view(
    model: Model, starts: Iterable[ArrayLike] | None = None, t_end: float | None = None
) -> View:
    """The first view of a model. What the caller leaves open is chosen from the equilibria."""
    points: list[Equilibrium] = []
    with suppress(RefugiaError), collecting():
        points = equilibria(model)  # the first frame reports what went wrong here
    if starts is not None and not isinstance(starts, Iterable):
        raise InputError(f"Give starts as a list of states; got {starts!r}.")
    chosen = _telling_starts(model, points) if starts is None else starts
    aside = counters(model)
    acting = tuple(name for name in model.variables if name not in aside)
    return View(
        base=model,
        params=dict(model.params),
        starts=tuple(tuple(model.as_state(start).tolist()) for start in chosen),
        t_end=_time_span(model, points) if t_end is None else checked_time(t_end),
        variables=(acting if len(acting) > 1 else model.variables)[:3],
    )


def _telling_starts(model: Model, points: list[Equilibrium]) -> list[ArrayLike]:
    """The model's own start, and one beside each unstable spiral, where cycles are born."""
    spirals = [p for p in points if _unwinds(p) and (p.interior or not model.nonnegative)]
    low, high = search_box(model, points).T
    nudged = [p.state + 0.05 * np.where(p.state, -p.state, high - low) for p in spirals[:2]]
    nudged = [np.nan_to_num(x) for x in nudged]  # a counter begins at zero
    if model.start is not None:
        return [model.start, *(significant(x, 3) for x in nudged)]
    # Off the diagonal, which is invariant in a symmetric model.
    shares = np.resize([[0.7, 0.3, 0.4], [0.2, 0.6, 0.3]], (2, len(low)))
    spread = low + shares * (high - low)
    spread = spread[kind_of(model.system).admits(model, spread)]
    return [significant(x, 3) for x in [*spread, *nudged]]


def _time_span(model: Model, points: list[Equilibrium]) -> float:
    """Long enough for the slow modes of a typical equilibrium, and for a spiral to unwind."""
    if in_steps(model):
        return STEPS[len(model.variables) > 1]
    if period := model.period:
        return round_up(20 * period)
    rates = (np.abs(p.eigenvalues[np.isfinite(p.eigenvalues)]) for p in points)
    slowest = [r[r > 0].min() for r in rates if (r > 0).any()]
    if not slowest:
        return 100.0
    turns = [12 * 2 * np.pi / abs(p.eigenvalues[0]) for p in points if _unwinds(p)]
    return round_up(max([50 / float(np.median(slowest)), *turns]))


def _unwinds(point: Equilibrium) -> bool:
    return bool(not point.stable and point.eigenvalues[0].imag)


def checked_time(t_end: float) -> float:
    if finite(t_end, "The time span") <= 0:
        raise InputError(f"The time span must be greater than 0; got {t_end:g}.")
    return float(t_end)


def parse_start(text: str, model: Model) -> State:
    """A start typed as numbers, with commas or spaces between them."""
    try:
        words = re.split(r"[\s,;]+", text.replace("\N{MINUS SIGN}", "-").strip("()[], \t"))
        return tuple(model.as_state([float(word) for word in words]).tolist())
    except (ValueError, ModelError):
        names = ", ".join(model.variables)
        raise InputError(f"A start needs one number for each of {names}.") from None


def published(model: Model) -> Model | None:
    """The paper's model of which this is a copy, whatever its parameter values."""
    paper = papers.load(model.key) if model.key in papers.keys() else None  # noqa: SIM118
    return paper if paper is not None and paper.system == model.system else None


def presets(opening: View) -> dict[str, View]:
    """A view of each panel in the published figures, under its name."""
    paper = published(opening.base)
    if paper is None:
        return {}
    return {_title(panel): _panel_view(panel, paper, opening) for panel in panels(paper.key)}


def _title(panel: Panel) -> str:
    kinds = {"series": "time series", "field": "direction field"}
    kind = f"sweep of {panel.swept[0]}" if panel.swept else kinds.get(panel.kind, panel.kind)
    values = ", ".join(f"{name} = {value:g}" for name, value in panel.params.items())
    mark = " (edited, not the paper's)" * panel.edited
    return f"Fig. {panel.figure}{panel.letter}{mark}: {values or 'base values'} ({kind})"


def _panel_view(panel: Panel, paper: Model, opening: View) -> View:
    own_axes = panel.kind == "portrait" and panel.variables
    return replace(
        opening,
        params={**paper.params, **panel.params},
        starts=panel.starts or opening.starts,
        t_end=panel.t_end or opening.t_end,
        variables=panel.variables if own_axes else opening.variables,
        swept=panel.swept[0] if panel.swept else "",
    )
