"""The states at which a pulse is set off or the equations switch: as lines, and in words."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product

import numpy as np
import sympy as sp

from refugia.model import Model
from refugia.model.forcing import TIME
from refugia.model.pieces import borders
from refugia.model.printing import to_text, to_tree
from refugia.model.system import Array, Function, System

SAMPLES = 400  # along an axis: a threshold is placed to well within a pixel
_CORNERS = [0, 1, 3, 2, 0]  # of a rectangle, in turn


@lru_cache(maxsize=32)
def _formulas(system: System) -> tuple[sp.Expr, ...]:
    """Each is zero on a threshold that stands still. With a delay, the past may decide a switch."""
    if system.delays:
        return ()
    found = (border.formula for border in borders(system) if not border.wraps)
    return tuple(f for f in found if f.has(*system.states) and not f.has(TIME))


@lru_cache(maxsize=256)
def _of_one(system: System, name: str) -> Function | None:
    others = [x for x in system.states if x.name != name]
    own = [f for f in _formulas(system) if not (others and f.has(*others))]
    return system.function(own) if own else None


def levels(model: Model, name: str, span: Array) -> list[float]:
    """The values within `span` at which a variable meets a threshold, whatever the others are."""
    if (function := _of_one(model.system, name)) is None:
        return []
    x = np.linspace(span[0], span[1], SAMPLES)
    with np.errstate(all="ignore"):
        heights = function(np.repeat(x[:, None], len(model.variables), axis=1), model.values)
    before, after = heights[:-1], heights[1:]
    rows, columns = np.nonzero(((before > 0) != (after > 0)) & np.isfinite(before + after))
    shares = (before[rows, columns]) / (before - after)[rows, columns]
    return sorted((x[rows] + shares * (x[1] - x[0])).tolist())


def outlines(model: Model, names: Sequence[str], limits: Array) -> Iterator[Array]:
    """Those levels in a portrait: lines across a plane, or rectangles in space."""
    for axis, name in enumerate(names):
        for level in levels(model, name, limits[axis]):
            sides = [[level] if i == axis else side for i, side in enumerate(limits)]
            corners = np.array(list(product(*sides)))
            yield corners[_CORNERS] if len(limits) == 3 else corners


def can_draw(model: Model, names: Sequence[str]) -> bool:
    """Whether a portrait of these quantities has room for some threshold."""
    if len(names) == 2 and tuple(names) == model.variables and not model.system.forced:
        return bool(_formulas(model.system))
    return any(_of_one(model.system, name) for name in names)


def explanation(model: Model) -> str:
    """What happens at each threshold, or nothing if the model has none."""
    system, own = model.system, [*model.variables, *model.params]
    events = [
        f"each time that {to_text(test)} turns true, "
        + " and ".join(f"{v} becomes {to_text(f)}" for v, f in to.items())
        for (_, test, to), jump in zip(model.pulse_trees(), system.pulses, strict=True)
        if jump.trigger.has(*system.states)
    ]
    between_pulses = System(system.states, system.parameters, system.field, nonnegative=False)
    events += [
        f"where {to_text(to_tree(formula, own))} = 0, the equations switch"
        for formula in _formulas(system if system.delays else between_pulses)
    ]
    return f"Threshold{'s' * (len(events) > 1)}: {'; '.join(events)}." if events else ""
