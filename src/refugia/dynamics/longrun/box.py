"""Where to look: a box of states, and starts spread evenly over it."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from refugia.dynamics.conservation import totals
from refugia.dynamics.equilibria.balance import typical_scale
from refugia.dynamics.integration.coordinates import Mask
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun.level_set import LevelSet, frozen, landmarks
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.levels import levels
from refugia.model.system import Array

MOST_SEARCHED = 30  # variables; with more, a search for equilibria is slow and far from complete
_TELLING = 0.05  # of the typical scale: landmarks nearer together say nothing of the box's size


class Landmark(Protocol):
    """What is needed of an equilibrium."""

    @property
    def state(self) -> Array: ...

    @property
    def dimension(self) -> int: ...


def search_box(model: Model, known: Sequence[Landmark] | None = None) -> Array:
    """A row (low, high) for each variable: as the model states it, or else around its equilibria
    and its start, and within its domain. `known` are the equilibria, if already at hand."""
    stated = model.box
    if len(stated) == len(model.variables):
        return np.array([stated[name] for name in model.variables])
    if known is None or not (known or kind_of(model.system).rests):
        known = landmarks(model) if len(model.variables) <= MOST_SEARCHED else []
    box = _around_landmarks(model, known)
    for i, name in enumerate(model.variables):
        box[i] = stated.get(name) or _within_domain(model, i, *box[i])
    for i, its in levels(model).items():
        values = model.system.with_slopes(its)(box[:, 0], model.values)[:, 0]
        box[i] = (values.min(), values.max()) if len(its) > 1 else box[i]
    return box


def _around_landmarks(model: Model, known: Sequence[Landmark]) -> Array:
    start = [] if model.start is None or not any(model.start) else [np.array(model.start)]
    # A continuum is shown by an arbitrary point, which says less about the scale than a start.
    places = start + [np.nan_to_num(e.state) for e in known if not (e.dimension and start)]
    typical = typical_scale(frozen(model)[0])
    points = np.array(places or [np.zeros_like(typical)])
    inner, before = (kind := kind_of(model.system)).inner, kind.lift(points)
    for jump in inner.pulses:
        with np.errstate(all="ignore"):
            after = inner.function(jump.after[: len(typical)])(before, model.values)
        points = np.vstack([points, after[np.isfinite(after).all(axis=1)]])
    low, high = points.min(axis=0), points.max(axis=0)
    if not model.nonnegative:
        margin = np.maximum(high - low, np.abs(high + low)) / 2
        margin = np.where(margin > _TELLING * typical, margin, 2 * typical)
        return np.column_stack([low - margin, high + margin])
    high = 2 * np.where(high > _TELLING * typical, high, typical)
    most = np.full(len(high), np.inf)
    for row in totals(model) if start else ():
        if (row >= 0).all() and row @ start[0] > 0:
            most[row > 0] = np.minimum(most[row > 0], row @ start[0] / row[row > 0])
    return np.column_stack([np.zeros_like(high), np.where(most < np.inf, most, high)])


def _within_domain(model: Model, index: int, low: float, high: float) -> tuple[float, float]:
    """One side of the box, cut to the constraints that concern its variable alone."""
    system = model.system
    alone = [
        c.free_symbols & {*system.states} == {system.states[index]} for c in system.constraints
    ]
    if not any(alone):
        return low, high

    def allowed(values: Array) -> Mask:
        with np.errstate(all="ignore"):
            margins = system.margins(np.outer(values, np.ones(len(system.states))), model.values)
        return np.asarray((margins[:, alone] >= 0).all(axis=1))

    def edge(inside: float, outside: float) -> float:
        for _ in range(6):
            values = np.linspace(inside, outside, 1000)
            last = np.flatnonzero(allowed(values))[-1]
            inside, outside = values[last], values[min(last + 1, 999)]
        return inside

    sizes = np.geomspace(1e-9, 1e9, 2000) * (high - low)
    tried = np.concatenate([np.linspace(low, high, 1000), sizes, -sizes * (not model.nonnegative)])
    good = tried[allowed(tried)]
    if len(within := good[(low <= good) & (good <= high)]) > 1:
        return edge(within.min(), low), edge(within.max(), high)
    if len(good) > 1:  # the domain lies elsewhere: take its nearest part
        good = good[np.abs(good) <= 3 * np.abs(good).min() + high - low]
        return good.min(), good.max()
    return low, high


def spread(count: int, dimension: int, seed: int = 0) -> Array:
    """Points in the unit cube that leave fewer gaps than random ones (a Kronecker sequence)."""
    ratio = 2.0
    for _ in range(60):  # the golden ratio's kin: the root of x^(d + 1) = x + 1
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    random = np.random.default_rng(seed)
    if dimension > 8:  # where a short stretch of the sequence lies along a few lines
        return random.random((count, dimension))
    strides = ratio ** -np.arange(1.0, dimension + 1)
    return (random.random(dimension) + np.arange(count)[:, None] * strides) % 1


def draw_starts(level: LevelSet, box: Array, count: int, seed: int) -> Array:
    """Starts spread over the part of the box that lies in the domain and on the level set."""
    model = level.model
    shared = level.rows.any(axis=0) & model.nonnegative
    stated = np.isin(model.variables, list(model.box)) & ~np.isin(model.variables, level.counters)
    for drawn in (count, 8 * count, max(8 * count, 200_000)):
        cube = spread(drawn, len(box), seed)
        cube[:, shared] = -np.log1p(-cube[:, shared])  # rescaled to a total, these are uniform
        points = level.project(box[:, 0] + cube * (box[:, 1] - box[:, 0]))
        for name in model.pulsed_params:
            points[:, model.variables.index(name)] = model.params[name]
        boxed = ((box[:, 0] <= points) & (points <= box[:, 1]))[:, stated].all(axis=1)
        points = points[kind_of(model.system).admits(model, points) & boxed]
        if len(points) >= count:
            break
    if not len(points):
        held = " and has the start's totals" * (len(level.rows) > len(level.counters))
        raise InputError(
            f"No part of the search box lies in the domain{held}. Give the model a box."
        )
    return points[:count]
