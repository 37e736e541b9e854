"""Telling where and why a run cannot go on."""

from functools import lru_cache

import numpy as np

from refugia.dynamics.integration.coordinates import HUGE
from refugia.system import Array, Function, System

_RESOLUTION = 1e-15  # a step this much smaller than the time no longer advances it


class Stopped(Exception):
    """A run has ended early. Never reaches the user: it becomes a status and a message."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(status, message)
        self.status, self.message = status, message


@lru_cache(maxsize=128)
def denominators(system: System) -> Function:
    return system.function(system.poles)


def breakdown(system: System, values: Array, began: float, t: Array, x: Array) -> int | None:
    """The last sound point among steps at times `began + t`, or None if all of them are sound."""
    h, now = np.abs(np.diff(t)), np.abs(began + t[1:])
    broken = ~(np.abs(x[1:]).max(axis=1) < HUGE)
    if (h < 1e-5 * now).any():
        shrunk = h < 1e-3 * np.maximum.accumulate(h)
        broken[:-1] |= (shrunk & (h < _RESOLUTION * now))[:-1]  # the last step may be a remnant
        if system.poles:
            # A solver that has stepped over a pole is thrown back at it. Where the singularity
            # is removable, as in x/(1 - exp(-x)), the solution carries on.
            d = denominators(system)(x, values)
            thrown_back = (d[:-2] * d[1:-1] < 0) & (d[1:-1] * (d[2:] - d[1:-1]) < 0)
            broken[:-1] |= thrown_back.any(axis=1) & (h < 1e-8 * now)[:-1]
    if broken.any():
        return int(broken.argmax())
    return 0 if len(h) > 30 and abs(t[-1]) < 100 * _RESOLUTION * abs(began) else None


def racing(system: System, values: Array, x: Array, h: float) -> Array:
    """The relative change of each variable in a step `h`.

    As the steps collapse this vanishes, except in a variable on its way to zero or infinity.
    """
    change = system.rhs(x, values) * h / x
    return np.where(np.abs(change) > 1e-5, change, 0.0)


def diagnose(system: System, values: Array, t: float, x: Array, h: float, peak: Array) -> Stopped:
    """Why the run ends at `x`, after a last step `h`."""
    rising = (racing(system, values, x, h) > 0) & (np.abs(x) >= peak)
    if rising.any() or np.abs(x).max() > 1e-50 * HUGE:
        name = system.states[np.where(rising | ~rising.any(), np.abs(x), 0).argmax()]
        return Stopped("unbounded", f"{name} grows without bound at t = {t:.7g}.")
    here, nearby = (denominators(system)(y, values) for y in (x, x + 1e-3 * peak + 1e-300))
    for pole, value, reference in zip(system.poles, here, nearby, strict=True):
        if abs(value) <= 0.1 * abs(reference):
            return Stopped("singular", f"The solution meets the pole {pole} = 0 at t = {t:.7g}.")
    return Stopped("singular", f"The equations have no smooth solution past t = {t:.7g}.")
