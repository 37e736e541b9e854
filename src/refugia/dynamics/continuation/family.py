"""A model with one parameter set free, and the faces of its domain that stay invariant."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.dynamics.equilibria.balance import typical_scale
from refugia.dynamics.kinds import kind_of
from refugia.model import Model
from refugia.model.system import Array, Function, System

Mask = NDArray[np.bool_]
Value = float | Array  # of the parameter

# Next to zero the parameter's unit is this many times its value, so that every decade is sampled,
UNIT_PER_VALUE = 5
NEAR_ZERO = 2e-3  # down to this share of a range that ends at zero.
FACE_PROBES, FEWEST_PROBES = 64, 4  # random states that test a face, and how many must be inside
_INWARD = np.array([1.0, -1.0])


@lru_cache(maxsize=256)
def linearisation_of(
    system: System, indices: tuple[int, ...], divided: tuple[bool, ...]
) -> Function:
    rates = zip(system.field, system.per_capita, divided, strict=True)
    field = [g if divide and g is not None else f for f, g, divide in rates]
    by = (*system.states, *(system.parameters[i] for i in indices))
    rows = [[*row, f] for f, row in zip(field, system.derivatives(field, by), strict=True)]
    return system.function(rows, (len(field), len(by) + 1))


@lru_cache(maxsize=256)
def _denominators(system: System, indices: tuple[int, ...]) -> Function:
    """Those that hold a state, and those that hold a free parameter alone."""
    powers = set().union(*(f.atoms(sp.Pow) for f in system.field))
    bases = {p.base for p in powers if p.exp.is_negative and not p.base.has(*system.states)}
    own = [base for base in bases if base.has(*(system.parameters[i] for i in indices))]
    return system.function([*system.poles, *sorted(own, key=sp.default_sort_key)])


class Family:
    """The model for `low <= parameter <= high`. `sizes` gives the usual size of each state."""

    def __init__(
        self,
        model: Model,
        parameter: str,
        low: float,
        high: float,
        sizes: Callable[[Model], Array] = typical_scale,
    ) -> None:
        self.model = model.unlimited()
        self.system, self.kind = model.system.accurate, kind_of(model.system)
        self.parameter, self.low, self.high = parameter, float(low), float(high)
        self.index = model.index(parameter)
        self.indices: tuple[int, ...] = (self.index,)  # of the free parameters; a plane has two
        self.bounds = np.array([[low, high]])  # a row for each of them
        self.n = len(model.variables)
        self.per_capita = np.array([g is not None for g in self.system.per_capita])
        self.scale = sizes(self.at(low + 0.37 * (high - low)))
        self._faces: dict[bytes, Mask] = {}

    def at(self, value: Value) -> Model:
        return self.model.with_params({self.parameter: float(value)})

    def room(self, value: Value) -> Array:
        """How far each free parameter is from the low end of its range, and from the high one."""
        return ((np.asarray(value)[..., None] - self.bounds) * _INWARD).ravel()

    def values(self, value: Value) -> Array:
        """All parameters' values; a row for each entry if `value` is an array."""
        if isinstance(value, float):
            values = self.model.values.copy()
        else:
            values = np.empty((*np.shape(value), len(self.model.values)))
            values[...] = self.model.values
        values[..., self.index] = value
        return values

    def linearisation(self, absent: Mask, divided: Mask) -> Callable[[Array, Value], Array]:
        """`[df/dx, df/dp, f]` on a face, per capita in the `divided` equations that allow it."""
        function = linearisation_of(self.system, self.indices, tuple(divided & self.per_capita))
        rows, columns = np.ix_(~absent, np.append(~absent, [True] * (len(self.indices) + 1)))
        if not absent.any():
            return lambda x, value: function(x, self.values(value))
        return lambda x, value: function(x, self.values(value))[..., rows, columns]

    def jacobian(self, x: Array, value: Value) -> Array:
        return self.system.rhs_jacobian(x, self.values(value))

    def unit(self, value: float) -> float:
        """A natural length on the parameter's axis: the range, or less next to zero."""
        span = self.high - self.low
        if self.low < 0 < self.high:
            return span
        nearest = min(abs(self.low), abs(self.high))
        return min(span, UNIT_PER_VALUE * max(abs(value), nearest or NEAR_ZERO * span))

    def units(self, value: Value) -> list[float]:
        """That of each free parameter."""
        return [self.unit(float(value))]

    def samples(self, count: int) -> Array:
        """Values that cover the range, evenly and by decades, and that avoid round numbers."""
        shares = np.clip((np.arange(count) - 0.0137) / (count - 1.0291), 1.3e-5, 1 - 1.7e-5)
        return np.interp(shares, *self._axis)

    @cached_property
    def _axis(self) -> tuple[Array, Array]:
        """Distance along the range, from 0 to 1 when measured in `unit`, and the values there."""
        ends = np.geomspace(1e-12, 1, 200)
        shares = np.union1d(np.linspace(0, 1, 200), [*ends, *1 - ends])
        values = self.low + (self.high - self.low) * shares
        lengths = np.diff(values) / [self.unit(value) for value in (values[1:] + values[:-1]) / 2]
        return np.concatenate([[0], np.cumsum(lengths)]) / lengths.sum(), values

    def probes(self, absent: Mask) -> tuple[Array, Array]:
        """Random states of a face, with random values of the parameter."""
        random = np.random.default_rng(0)
        x = self.scale * np.exp(random.uniform(-3, 1, (FACE_PROBES, self.n))) * ~absent
        return x, random.uniform(self.low, self.high, len(x))

    def on_face(self, absent: Mask) -> Array:
        """The field at those."""
        x, value = self.probes(absent)
        field = self.system.rhs(x, self.values(value))
        inside = (self.system.margins(x, self.values(value)) > 0).all(axis=1)
        return field[inside] if inside.sum() >= FEWEST_PROBES else field

    def invariant(self, zeros: Mask) -> Mask:
        """The most variables among `zeros` that stay zero together, whatever the parameter."""
        key = zeros.tobytes()
        if key not in self._faces:
            absent = zeros.copy()
            while (leaving := absent & (np.abs(self.on_face(absent)) > 0).any(axis=0)).any():
                absent &= ~leaving
            self._faces[key] = absent
        return self._faces[key]

    def denominators(self, x: Array, value: Value) -> Array:
        return _denominators(self.system, self.indices)(x, self.values(value))

    def margins(self, x: Array, value: Value) -> Array:
        """The stated constraints at states `x`: positive inside the domain."""
        return self.system.margins(x, self.values(value))
