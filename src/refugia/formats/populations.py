"""Whether a file's variables are populations, which neither format says."""

from collections.abc import Collection

import numpy as np

from refugia.model import Model
from refugia.model.model import at_time
from refugia.model.system import Array

_SAMPLES = 256
_EQUAL = 1e-12  # relative: two rates that agree this well differ by rounding alone


def holds_populations(model: Model, amounts: Collection[str] = ()) -> bool:
    """Whether negative states should be left out of the model's domain.

    They are when the start is not negative, no variable can decrease through zero or be set below
    it, and no equation mirrors its variable about zero as `r*x - x^3` does (which `amounts` may
    do). That is tested at seeded states and times, at the file's parameter values.
    """
    start = np.zeros(len(model.variables)) if model.start is None else np.array(model.start)
    if (start < 0).any():
        return False
    random = np.random.default_rng(0)
    shape = (_SAMPLES, len(start))
    with np.errstate(all="ignore"):
        near = np.where(start > 0, start, 1) * random.uniform(0.1, 2, shape)
        spread = near * 10 ** random.uniform(-6, 6, shape) * (random.random(shape) < 0.8)
        if model.system.forced:
            times = 10 ** random.uniform(-2, 3, _SAMPLES)
            near, spread = at_time(near, times), at_time(spread, times)
        system = model.system.suspended
        for jump in system.pulses:
            due, *after = system.function([jump.trigger, *jump.after])(spread, model.values).T
            if ((np.array(after) < 0) & (due == 1)).any():
                return False
        for index, variable in enumerate(model.variables):
            if system.lags:  # also after a past in which the variable was present
                x = np.hstack([spread, np.tile(near, len(system.lags))])
                x[:, index] = 0
                if (system.opened.rhs(x, model.values)[:, index] < 0).any():
                    return False
            if (_rate(model, np.vstack([near, spread]), index, scale=0) < 0).any():
                return False
            if variable not in amounts and _is_mirrored(model, near[:16], index):
                return False
    return True


def _rate(model: Model, states: Array, index: int, *, scale: float) -> Array:
    """One variable's rate or next value, with that variable multiplied by `scale`."""
    x, time = states[:, : len(model.variables)].copy(), states[:, -1]  # if the model has any
    x[:, index] *= scale
    return model.rhs(x, time)[:, index]


def _is_mirrored(model: Model, states: Array, index: int) -> bool:
    """Whether a variable's effect on its own rate is even or odd, and not simply linear."""
    base = _rate(model, states, index, scale=0)
    right, left, half = (_rate(model, states, index, scale=s) - base for s in (1, -1, 0.5))

    def same(a: Array, b: Array) -> bool:
        return bool((abs(a - b) <= _EQUAL * (abs(base) + abs(right))).all())

    return (same(right, left) or same(right, -left)) and not same(right, 2 * half)
