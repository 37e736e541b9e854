"""What one parameter does to steady coexistence, over a seeded sample of the others."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from refugia.claims.algebra.draws import SEED, Block, two_digits
from refugia.claims.theorems.local import types_of
from refugia.errors import NotApplicableError
from refugia.model import Model
from refugia.model.system import Array

SPREAD = 3  # each drawn value lies within this factor of the model's own
NONE, UNSTABLE, STABLE = range(3)  # the steadiest coexistence equilibrium that there is
EFFECTS = ("steadies", "unsettles", "does both", "does neither")


def draws(model: Model, count: int, fixed: Collection[str] = ()) -> Array:
    """Rows of parameter values, log-uniform, rounded to two digits and within their limits."""
    factors = SPREAD ** np.random.default_rng(SEED).uniform(-1, 1, (count, len(model.params)))
    limits = np.array([model.limits.get(name, (-np.inf, np.inf)) for name in model.params])
    drawn = np.clip(two_digits(model.values * factors), *limits.T)
    return np.where([name in fixed for name in model.params], model.values, drawn)


def coexistence(model: Model, values: Array) -> NDArray[np.int_]:
    """NONE, UNSTABLE or STABLE for each row of parameter values."""
    if model.discrete:
        raise NotApplicableError("These draws are for differential equations, and not for a map.")
    block = Block.of(model.undelayed("A count over random draws"), values)
    found = block.equilibria(tuple(range(len(model.variables))))
    states = np.full(len(values), NONE)
    np.maximum.at(
        states, found.draw, np.where(types_of(block, found) == "stable", STABLE, UNSTABLE)
    )
    return states


def effects(
    model: Model,
    parameter: str,
    ladder: Sequence[float],
    *,
    count: int = 200,
    fixed: Collection[str] = (),
) -> dict[str, int]:
    """In how many draws the parameter has each of `EFFECTS`, as it climbs the ladder.

    A step steadies if no coexistence equilibrium is stable before it, and one is after it. A step
    at which coexistence is gained or lost counts for neither side.
    """
    values = np.repeat(draws(model, count, fixed), len(ladder), axis=0)
    values[:, model.index(parameter)] = np.tile(ladder, count)
    states = coexistence(model, values).reshape(count, len(ladder))
    before, after = states[:, :-1], states[:, 1:]
    up = ((before == UNSTABLE) & (after == STABLE)).any(axis=1)
    down = ((before == STABLE) & (after == UNSTABLE)).any(axis=1)
    sorts = (up & ~down, down & ~up, up & down, ~up & ~down)
    return {name: int(rows.sum()) for name, rows in zip(EFFECTS, sorts, strict=True)}
