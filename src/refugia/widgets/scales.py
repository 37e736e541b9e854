"""Round numbers for sliders and axes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from refugia.model import Interval, Model
from refugia.model.system import Array

_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_LEAST_FILL = 0.35  # the axes shrink once the data take up less of them


def significant(values: ArrayLike, digits: int) -> Array:
    """Values cut to some significant digits, so that they print short."""
    return np.vectorize(lambda x: float(f"{x:.{digits}g}"), otypes=[float])(values)


def to_a_pixel(value: float, low: float, high: float) -> float:
    """A clicked value, no finer than a pixel. The margin beside an axis counts as the axis."""
    return float(np.clip(round(value, 3 - math.ceil(math.log10(high - low))), low, high))


def round_up(size: float) -> float:
    """The next round number at or above a positive one."""
    mantissa, exponent = f"{size:.6e}".split("e")
    return float(f"{next(step for step in _ROUND if step >= float(mantissa))}e{exponent}")


def slider_range(model: Model, name: str) -> Interval:
    """The model's own range for a parameter, else from 0 to thrice its value; all of it valid."""
    value = model.params[name]
    reach = round_up(min(3 * abs(value), 1e300)) if value else 1.0
    guess = (0.0, reach) if value > 0 else (-reach, 0.0) if value < 0 else (-reach, reach)
    stated = model.ranges.get(name, guess)
    low, high = (end if math.isfinite(end) else g for end, g in zip(stated, guess, strict=True))
    least, most = model.limits.get(name, (-math.inf, math.inf))
    low, high = max(min(low, value), least), min(max(high, value), most)
    return (low, high) if low < high else (max(value - reach, least), min(value + reach, most))


def slider_stops(model: Model, name: str) -> list[float]:
    """A hundred or two of round values across the range, and the model's own value."""
    value, (low, high) = model.params[name], slider_range(model, name)
    if low >= 0 and 0 < 30 * value < high:
        # On an even scale, all values near this one would share a pixel or two.
        stops = significant(np.geomspace(max(low, value / 20), high, 150), 2)
    else:
        coarsest = (high - low) / 99
        power = 10.0 ** math.floor(math.log10(coarsest))
        step = max(k * power for k in (1, 2, 5) if k == 1 or k * power <= coarsest)
        stops = significant(step * (math.floor(low / step) + np.arange(252.0)), 12)
    return sorted({low, value, high, *(x for x in stops.tolist() if low < x < high)})


def arrow_step(value: float, span: Interval) -> float:
    """One in a value's second digit. At zero, or where it may pass zero, a small part of `span`."""
    size = abs(value) if math.isfinite(value) else 0
    if not size or span[0] < 0 < span[1]:
        size = max(size, span[1] / 10 - span[0] / 10)
    return float(f"1e{int(f'{size:e}'.partition('e')[2]) - 1}")


def steady_limits(needed: Array, current: Array | None = None) -> Array:
    """Round limits, a row an axis, that hold `needed`. They stay `current` while that serves."""
    fresh = np.array([_rounded(low, high) for low, high in needed])
    if current is None:
        return fresh
    slack = 0.02 * np.diff(current)[:, 0]  # less than the padding of the axes
    holds = (current[:, 0] - slack <= needed[:, 0]) & (needed[:, 1] <= current[:, 1] + slack)
    filled = np.diff(fresh)[:, 0] >= _LEAST_FILL * np.diff(current)[:, 0]
    return np.where((holds & filled)[:, None], current, fresh)


def _rounded(low: float, high: float) -> Array:
    if low == 0:
        return np.array([0, round_up(high)])
    step = 10.0 ** math.floor(math.log10(high - low)) / 2
    return significant([step * math.floor(low / step), step * math.ceil(high / step)], 15)
