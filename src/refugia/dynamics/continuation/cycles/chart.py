"""The coordinates in which a family of cycles is computed."""

import copy
from collections.abc import Callable

import numpy as np

from refugia.dynamics.continuation.cycles.mesh import GAUSS, RADAU
from refugia.dynamics.continuation.family import Family, Mask, Value
from refugia.model.system import Array

# E-folds of decay in one period. Gauss's scheme gives so fast a direction a multiplier near 1,
STIFF = 1e6  # and the cycle's equations turn singular.


class Chart:
    """Logarithms of the populations that cannot change sign, and scaled values of the rest.

    In logarithms a cycle that falls to 1e-40 is as smooth as any other, and its period, which
    depends on how far it falls, stays accurate.
    """

    def __init__(self, family: Family, orbit: Array, value: Value, period: float) -> None:
        self.family = family
        self.absent: Mask = family.invariant((orbit == 0).all(axis=0))
        self.free = np.flatnonzero(~self.absent)
        self.dimension: float = len(self.free)  # of the space in which its solutions move
        logged = (orbit >= 0).all(axis=0) & ~self.absent
        for i in np.flatnonzero(logged).tolist():
            logged[i] = self._keeps_sign(i, orbit)
        self.logged = logged[self.free]
        self.scale = np.maximum(family.scale, np.abs(orbit).max(axis=0) / 3)[self.free]
        self._divided = np.flatnonzero((logged & ~family.per_capita)[self.free])
        self._logs = logged
        self._function = self._linearisation(family)
        self._plain = bool(logged.all())  # the usual case, which needs no sorting of variables
        decay = -np.einsum("kaa->k", self.field(self.coordinates(orbit, value), value)[1])
        self.scheme = RADAU if period * np.median(decay) > STIFF else GAUSS

    def _keeps_sign(self, i: int, orbit: Array) -> bool:
        if (family := self.family).per_capita[i]:
            return True
        inward = not (family.on_face(np.arange(family.n) == i)[:, i] < 0).any()
        return family.model.nonnegative and inward and bool(orbit[:, i].all())

    def slopes(self, phases: Array, u: Array, value: float, period: float) -> Array:
        """Of a simulated cycle, by its phase."""
        return period * self.field(u, value)[0]

    def over(self, family: Family) -> "Chart":
        """The same coordinates, with other parameters set free."""
        other = copy.copy(self)
        other.family, other._function = family, self._linearisation(family)
        return other

    def _linearisation(self, family: Family) -> Callable[[Array, Value], Array]:
        return family.linearisation(self.absent, self._logs)

    def origin(self, value: Value) -> Array | float:
        """The state from which sizes are measured."""
        return 0.0

    def coordinates(self, x: Array, value: Value) -> Array:
        x = (x - self.origin(value))[..., self.free]
        return np.where(self.logged, np.log(np.maximum(x, 1e-300)), x / self.scale)

    def state(self, u: Array, value: Value) -> Array:
        return self.sizes(u) + self.origin(value)

    def sizes(self, u: Array) -> Array:
        if self._plain:
            return np.exp(u)
        x = np.zeros((*u.shape[:-1], self.family.n))
        x[..., self.free] = np.where(self.logged, np.exp(u), u * self.scale)
        return x

    def stretch(self, x: Array) -> Array:
        """dx/du, at these sizes."""
        return x if self._plain else np.where(self.logged, x[..., self.free], self.scale)

    def field(self, u: Array, value: Value) -> tuple[Array, Array, Array]:
        """du/dt, and its derivatives by u and by the free parameters."""
        x = self.sizes(u)
        both = self._function(x, value)
        stretch, divided, n = self.stretch(x), self._divided, len(self.free)
        for i in range(n):  # NumPy is slow along a short last axis
            for j in range(n):
                both[..., i, j] *= stretch[..., j]
        if not self._plain:
            both /= np.where(self.logged, 1, self.scale)[:, None]
        if len(divided):
            both[..., divided, :] /= stretch[..., divided, None]
            both[..., divided, divided] -= both[..., divided, -1]
        return both[..., -1], both[..., :n], both[..., n:-1]
