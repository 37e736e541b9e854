"""Differential equations that are smooth in pieces, and those with pulses."""

from typing import Any

import numpy as np

from refugia.dynamics.integration.switching import modes_at
from refugia.dynamics.kinds.smooth import Smooth
from refugia.errors import InputError
from refugia.model.system import Array, System


class Switched(Smooth):
    """Along a border at which the rates jump, a state may slide, with Filippov's velocity."""

    events = True

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.continuous = system.continuous

    def velocity(self, values: Array, x: Array, scale: Array) -> Array:
        if self.continuous or not x.size:
            return super().velocity(values, x, scale)
        rows = x.reshape(-1, x.shape[-1])
        return modes_at(self.system, values, rows, scale).velocity(rows).reshape(x.shape)

    def jacobian(self, values: Array, x: Array, scale: Array) -> Array:
        if self.continuous or not x.size:
            return super().jacobian(values, x, scale)
        rows = x.reshape(-1, n := x.shape[-1])
        return modes_at(self.system, values, rows, scale).jacobian(rows).reshape(*x.shape, n)

    def slides(self, values: Array, x: Array, scale: Array) -> bool:
        return not self.continuous and bool(np.any(modes_at(self.system, values, x, scale).sliding))


class Pulsed(Switched):
    jumps = True

    def duration(self, t_end: Any) -> float:
        if (end := super().duration(t_end)) < 0:
            raise InputError(
                "A pulse cannot be undone, so this model runs only forward. Give t_end > 0."
            )
        return end
