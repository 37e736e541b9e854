"""Checks of the arguments that the solvers and the maps share."""

from concurrent.futures import Executor
from numbers import Integral
from typing import Any

import numpy as np

from refugia.errors import InputError, ModelError, NotApplicableError, warn
from refugia.model import Interval, Model, finite
from refugia.model.system import Array
from refugia.tables import number

NARROWEST_RANGE = 1e-9  # relative to its ends: a step in a narrower one is lost to rounding


def model(value: Any) -> Model:
    if not isinstance(value, Model):
        way = f"Load it: rf.load({value!r})" if isinstance(value, str) else "Make one with rf.Model"
        raise ModelError(f"Expected a Model, got {value!r}. {way}.")
    return value


def count(value: Any, name: str, *, least: int = 1, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    if most is not None and int(value) > most:
        raise InputError(f"{name} is limited to {most:,}; got {int(value):,}. Ask for fewer.")
    return int(value)


def grid(resolution: Any, most: int, *, least: int = 1) -> tuple[int, int]:
    """The numbers of columns and rows, from one number or a pair."""
    pair = isinstance(resolution, tuple | list) and len(resolution) == 2
    columns, rows = (
        count(side, "resolution", least=least, most=most)
        for side in (resolution if pair else [resolution] * 2)
    )
    return columns, rows


def interval(model: Model, name: str, pair: Any) -> Interval:
    """The range of a parameter, within its limits."""
    model.index(name)
    if name in model.pulsed_params:
        raise NotApplicableError(
            f"A pulse changes {name}, so it has no one value to vary. Write {name}*f for it in the "
            "equations, with f = 1 at the start, and let the pulse change f."
        )
    if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
        raise InputError(f"Give the range of {name} as (low, high); got {pair!r}.")
    low, high = (finite(end, f"Each end of the range of {name}") for end in pair)
    if not high - low > NARROWEST_RANGE * max(abs(low), abs(high)):
        raise InputError(f"The range of {name}, {low:g} to {high:g}, is empty. Give low < high.")
    for end in (low, high):
        model.with_params({name: end})
    return low, high


def tolerance(value: Any) -> float:
    if not 1e-16 <= finite(value, "tol") <= 1e-2:
        raise InputError(f"tol must lie between 1e-16 and 0.01; got {value!r}.")
    return float(value)


def numbers(value: Any, name: str) -> Array:
    """An array of floats, not copied if it is one already."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} must be an array of numbers, with rows of one length.") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be an array of real numbers.")
    return array.astype(float, copy=False)


def start(model: Model, value: Any) -> Array:
    """One state; None stands for the model's own start."""
    if (value := model.start if value is None else value) is None:
        raise InputError(f"This model has no start; give values for {', '.join(model.variables)}.")
    return model.as_state(value)


def starts(model: Model, value: Any) -> Array:
    """A row for each start. A model of one variable may give them as a flat list."""
    array, n = numbers(value, "starts"), len(model.variables)
    own = n - len(model.pulsed_params)
    if array.ndim == 1 and (own == 1 or not array.size):
        array = array.reshape(-1, own)
    if array.ndim == 2 and array.shape[1] == own < n:
        for name in model.pulsed_params:
            array = np.insert(array, model.variables.index(name), model.params[name], axis=1)
    if array.ndim != 2 or array.shape[1] != n:
        raise InputError(
            f"starts needs a row for each start and a column for each of "
            f"{', '.join(model.variables)}; got the shape {array.shape}."
        )
    return array


def executor(value: Any) -> Executor | None:
    if callable(getattr(value, "get_executor", None)):  # a Dask client, whose futures are its own
        value = value.get_executor()
    if value is not None and not callable(getattr(value, "submit", None)):
        raise InputError(f"executor must be a concurrent.futures.Executor; got {value!r}.")
    return value


def warn_if_outside(model: Model, state: Array) -> None:
    """Warn the caller's caller."""
    if not model.contains(state):
        place = ", ".join(map(number, state))
        message = f"The start ({place}) is outside the domain ({domain(model)})."
        warn(message, stacklevel=3)


def domain(model: Model) -> str:
    """The domain in words."""
    return ", ".join(["no negative states"] * model.nonnegative + list(model.domain))
