"""Telling where and why a run cannot go on."""

from functools import lru_cache

import numpy as np
import sympy as sp

from refugia.dynamics.integration.charts import non_lipschitz
from refugia.dynamics.integration.coordinates import HUGE, Mask, Position, growth_rates
from refugia.dynamics.integration.status import Status
from refugia.model.system import Array, Function, System

_RESOLUTION = 1e-15  # a step this much smaller than the time no longer advances it
_COLLAPSED = 1e-3  # of the longest step so far: time has not merely outgrown steady steps
_STALLED = 30  # steps that together advance the time by next to nothing
_DIVERGING = 10  # the growth of a rate on coming 1000 times nearer, which no smooth one shows
_RACING = 1e-5  # the relative change in a collapsed step that marks a variable as the cause
_AT_POLE = 0.1  # a denominator, over its value a thousandth of the run's range away
_NOISY = 1e-8  # of its terms: a denominator this small has lost half of its digits
_LAST_MOMENT = 1e-7  # of the time so far; under a square root, 1e-14 of the population is then left
_FURTHER = 100  # e-foldings down, where a rate per head that diverges has at least doubled
_BLOWN_UP = 1e-50 * HUGE  # a run that fails above this has overflowed


class Stopped(Exception):
    """A run has ended early. Never reaches the user: it becomes a status and a message."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


@lru_cache(maxsize=128)
def poles(system: System) -> tuple[sp.Expr, ...]:
    """What the equations divide by, a tangent's cosine included."""
    tangents = set().union(*(f.atoms(sp.tan) for f in system.field))
    cosines = (sp.cos(each.args[0]) for each in tangents if each.has(*system.states))
    return (*system.poles, *sorted(cosines, key=sp.default_sort_key))


@lru_cache(maxsize=128)
def denominators(system: System) -> Function:
    return system.function(poles(system))


def breakdown(system: System, values: Array, began: float, t: Array, x: Array) -> int | None:
    """The last sound point among steps at times `began + t`, or None if all of them are sound."""
    h, now = np.abs(np.diff(t)), np.abs(began + t[1:])
    broken = ~(np.abs(x[1:]).max(axis=1) < HUGE)
    if (short := h < _RESOLUTION * now)[:-1].any():  # the last step may be a mere remnant
        broken[:-1] |= (short & (h < _COLLAPSED * np.maximum.accumulate(h)))[:-1]
    if poles(system):
        d = denominators(system)(x, values)
        for step, index in np.argwhere(d[:-1] * d[1:] < 0):
            if is_pole(system, values, x[step], x[step + 1], index):
                broken[step] = True
                break
    if broken.any():
        return int(broken.argmax())
    return 0 if len(h) > _STALLED and abs(t[-1]) < 100 * _RESOLUTION * abs(began) else None


def is_pole(system: System, values: Array, before: Array, after: Array, index: int) -> bool:
    """Whether the rates diverge where a denominator changes sign; x/(1 - exp(-x)) does not."""
    for zoom in range(3):
        points = np.linspace(before, after, 101)
        d = denominators(system)(points, values)[:, index]
        crossing = int(np.argmax(d * d[0] < 0))
        before, after = points[max(crossing - 2, 0)], points[min(crossing + 1, 100)]
        rates = np.abs(system.rhs([before, after], values)).max(axis=0)
        if not zoom:
            first = rates
    return bool((rates > _DIVERGING * first).any())


def undefined(system: System, values: Array, x: Array) -> Mask:
    """At which states the equations have no value."""
    return ~np.isfinite(system.rhs(x, values) @ np.zeros(x.shape[-1]))


@lru_cache(maxsize=128)
def _pole_gradients(system: System) -> Function:
    shape = len(poles(system)), len(system.states)
    return system.function(system.derivatives(poles(system)), shape)


def on_pole(system: System, values: Array, starts: Array, x: Array, tol: float) -> Mask:
    """Which runs have come within their own error of a pole, or within its rounding.

    A denominator such as `x + 0.3` is then mere noise, in which the steps would never collapse.
    """
    met = np.zeros(len(x), dtype=bool)
    if not poles(system):
        return met
    d, first = denominators(system)(x, values), denominators(system)(starts, values)
    if not (shrunk := np.abs(d) < _COLLAPSED * np.abs(first)).any():
        return met
    margin = max(10 * tol, _NOISY)
    slopes = _pole_gradients(system)(x, values) * x[:, None]
    rows, which = np.nonzero(shrunk & (np.abs(d) < margin * np.abs(slopes).sum(axis=2)))
    back = x[rows] * (1 + 100 * margin * np.sign(slopes[rows, which] * first[rows, which, None]))
    values = values if values.ndim == 1 else values[rows]
    here, there = (np.abs(system.rhs(y, values)) for y in (x[rows], back))
    met[rows[(~(here <= _DIVERGING * there)).any(axis=1)]] = True
    return met


def dying(system: System, values: Array, here: Position, elapsed: Array) -> Mask:
    """Which populations, in each run, are at the last moment of an extinction in finite time."""
    if not any(non_lipschitz(system)):
        return np.zeros(here.x.shape, dtype=bool)
    rooted = np.array(non_lipschitz(system))
    rates = growth_rates(system, values, here, rooted)
    doomed = rates * elapsed[:, None] * _LAST_MOMENT < -1
    if doomed.any():
        rarer = Position(here.x, here.logs - _FURTHER * doomed)
        doomed &= growth_rates(system, values, rarer, rooted) < 2 * rates
        doomed &= system.rhs(here.without(doomed).x, values) == 0
    return doomed


def racing(system: System, values: Array, x: Array, h: float) -> Array:
    """The relative change of each variable in a step `h`.

    As the steps collapse this vanishes, except in a variable on its way to zero or infinity.
    """
    change = system.rhs(x, values) * h / x
    return np.where(np.abs(change) > _RACING, change, 0.0)


def diagnose(system: System, values: Array, t: float, x: Array, h: float, peak: Array) -> Stopped:
    """Why the run ends at `x`, after a last step `h`."""
    here, nearby = (denominators(system)(y, values) for y in (x, x + 1e-3 * peak + 1e-300))
    for pole, value, reference in zip(poles(system), here, nearby, strict=True):
        if abs(value) <= _AT_POLE * abs(reference) < np.inf:
            return Stopped(
                Status.SINGULAR, f"The solution meets the pole {pole} = 0 at t = {t:.7g}."
            )
    if not t and undefined(system, values, x):
        return Stopped(Status.SINGULAR, "The equations are undefined at the start.")
    rising = (racing(system, values, x, h) > 0) & (np.abs(x) >= peak)
    if rising.any() or np.abs(x).max() > _BLOWN_UP:
        i = int(np.where(rising | ~rising.any(), np.abs(x), 0).argmax())
        verb = "falls" if x[i] < 0 else "grows"
        return Stopped(Status.UNBOUNDED, f"{system.states[i]} {verb} without bound at t = {t:.7g}.")
    return Stopped(Status.SINGULAR, f"The equations have no smooth solution past t = {t:.7g}.")
