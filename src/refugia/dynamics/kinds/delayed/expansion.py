"""The Taylor expansion of a delay equation about a steady state.

A vector holds a mode's present value and then its value each lag ago. With equations that tie
those to the present one, the formulas for the normal forms of an ODE hold as they stand.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from refugia.dynamics.kinds.expansion import Expansion, Unfolding
from refugia.model.system import Array, Function, System, shared_system


@lru_cache(maxsize=256)
def stacked(system: System) -> System:
    """The present and past states as those of one system, which rests where the delayed does."""
    opened, n = system.opened, len(system.states)
    ties = (system.states[i % n] - past for i, past in enumerate(opened.states[n:]))
    parts = opened.states, system.parameters, (*opened.field, *ties), (), system.nonnegative
    return shared_system(*parts, True).accurate


@lru_cache(maxsize=256)
def lag_slopes(system: System, indices: tuple[int, ...]) -> Function:
    """For each lag, its derivatives by these parameters."""
    rows = system.derivatives(system.lags, [system.parameters[i] for i in indices])
    return system.function(rows, (len(rows), len(indices)))


class LaggedExpansion(Expansion):
    finite = False

    def __init__(self, family: Unfolding, x: Array, value: float) -> None:
        system, values, self._n = family.system, family.values(value), len(x)
        self._lags = np.repeat([0, *system.lag_values(values)], len(x))
        slopes = lag_slopes(system, (family.index,))(x, values)
        self._lag_rates = np.repeat([0, *slopes[:, 0]], len(x))
        super().__init__(family, x, value, stacked(system))

    def resting(self, x: Array) -> Array:
        return np.resize(x, len(self._lags))

    def rate_on(self, mode: Any, eigenvalue: complex) -> Any:
        return super().rate_on(mode, eigenvalue) - eigenvalue * self._lag_rates * mode

    def _balanced(self, shift: complex) -> tuple[Any, Array]:
        n, present = self._n, np.arange(len(self._lags)) < self._n
        sizes = self.sizes + abs(shift) * self.units * present
        sizes = np.where(sizes > 0, sizes, self.units)
        shifted = np.nan_to_num(self.jacobian, posinf=0, neginf=0) - shift * np.diag(present)
        shifted[n:, :n] *= np.exp(-shift * self._lags[n:, None])
        return shifted * self.units / sizes[:, None], sizes

    def _normalised(self, v: Any, w: Any) -> tuple[Any, Any]:
        """The present part has unit length, and the pairing is the characteristic matrix's."""
        v = v / np.linalg.norm(v[: self._n])
        return v, self._paired(w, np.append(v[: self._n], (self._lags * v)[self._n :]))
