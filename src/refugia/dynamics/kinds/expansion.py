"""The Taylor expansion of the equations about a steady state, from exact derivatives."""

from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any, NamedTuple, Protocol

import numpy as np
import sympy as sp

from refugia.dynamics.points import PointKind
from refugia.model.system import Array, Function, System
from refugia.words import Word

# Shares of its terms below which a sum is zero. A fold is located to about the root of the rounding
# error. A crossing of complex eigenvalues is a simple zero, and is known better.
CANCELLED, HOPF_CANCELLED = 1e-7, 1e-10
NEGLIGIBLE_LYAPUNOV = 1e-11  # in relative amplitudes: every term vanishes, as for van der Pol
NONZERO_STATE = 1e-6  # share of its scale from which a state is its own unit
NONZERO_COMPONENT = 1e-9  # of a null vector, in those units
VECTOR_ERROR = 1e-12  # a smaller component of a singular vector is rounding
EXACT_ORDER, DIFFERENCE = 3, 2e-3  # the step is relative, and balances truncation and rounding
DEFECTIVE = 1e-12  # cosine between left and right eigenvectors at a double eigenvalue


class Criticality(Word):
    """Whether what is born at a bifurcation is stable, as far as its normal form tells."""

    SUPERCRITICAL = "supercritical"
    SUBCRITICAL = "subcritical"
    DEGENERATE = "degenerate"


class NormalForm(NamedTuple):
    """A bifurcation's kind, its period if it has one, and the evidence."""

    kind: PointKind
    period: float | None
    evidence: dict[str, float]
    criticality: str = ""


class Unfolding(Protocol):
    """Equations with one free parameter, as `continuation.family` has them."""

    system: System
    index: int
    scale: Array

    def values(self, value: float) -> Array: ...
    def unit(self, value: float) -> float: ...


@lru_cache(maxsize=128)
def _derivatives(system: System, order: int) -> dict[tuple[int, ...], list[sp.Expr]]:
    """The field's distinct partial derivatives of one order, by their sorted indices."""
    if order == 1:
        return {(j,): list(system.jacobian[:, j]) for j in range(len(system.states))}
    lower = _derivatives(system, order - 1)
    return {
        key: [row[0] for row in system.derivatives(lower[key[:-1]], [system.states[key[-1]]])]
        for key in combinations_with_replacement(range(len(system.states)), order)
    }


@lru_cache(maxsize=128)
def _compiled(system: System, order: int) -> tuple[Function, list[int]]:
    n, found = len(system.states), _derivatives(system, order)
    place = {key: k for k, key in enumerate(found)}
    places = [place[tuple(sorted(key))] for key in product(range(n), repeat=order)]
    return system.function(list(found.values()), (len(found), n)), places


def derivative_tensor(system: System, order: int, x: Array, values: Array) -> Array:
    """The field's partial derivatives of one order. The equation's index comes first."""
    function, places = _compiled(system, order)
    found = function(x, values)[..., places, :].swapaxes(-1, -2)
    return found.reshape(x.shape[:-1] + x.shape[-1:] * (order + 1))


@lru_cache(maxsize=256)
def _by_parameter(system: System, index: int) -> Function:
    n = len(system.states)
    column = [row[0] for row in system.derivatives(system.field, [system.parameters[index]])]
    rows = zip(system.derivatives(column), column, strict=True)
    return system.function([[*slopes, f] for slopes, f in rows], (n, n + 1))


class Expansion:
    """The Taylor expansion of the field about an equilibrium. Its vectors begin with the state."""

    finite = True  # whether they hold all of a solution, and not just the modes that are asked for

    def __init__(
        self, family: Unfolding, x: Array, value: float, system: System | None = None
    ) -> None:
        x, scale = self.resting(x), self.resting(family.scale)
        self.system, self.x, self.values = system or family.system, x, family.values(value)
        self._tensors: dict[int, Array] = {}
        self.jacobian = self.system.rhs_jacobian(x, self.values)
        both = _by_parameter(self.system, family.index)(x, self.values)
        self.jacobian_rate, self.field_rate = both[:, :-1], both[:, -1]
        self.units = np.where(np.abs(x) > NONZERO_STATE * scale, np.abs(x), scale)
        # Each equation in its own size, for rates may differ by many decades. A row of the
        # Jacobian may vanish at the point, so its derivatives count too.
        bends = np.abs(self._finite(2)) @ self.units
        rows = np.abs(self.jacobian) + np.abs(self.jacobian_rate) * family.unit(value) + bends
        self.sizes = np.nan_to_num(rows, posinf=0) @ self.units

    def resting(self, x: Array) -> Array:
        """The vector of a state that does not change."""
        return x

    def rate_on(self, mode: Any, eigenvalue: complex) -> Any:
        """The linearised equations' derivative by the parameter, applied to an eigenvector."""
        return self.jacobian_rate @ mode

    def _tensor(self, order: int) -> Array:
        if order not in self._tensors:
            self._tensors[order] = self._derivative(order, self.x)
        return self._tensors[order]

    def _derivative(self, order: int, x: Array) -> Array:
        """Exact up to the third. Beyond, formulas swell, and differences give seven digits."""
        if order > EXACT_ORDER:
            steps = DIFFERENCE * self.units
            near = x[..., None, None, :] + np.multiply.outer([-2, -1, 1, 2], np.diag(steps))
            lower = np.moveaxis(self._derivative(order - 1, near), (x.ndim - 1, x.ndim), (-1, -2))
            return lower @ np.array([1, -8, 8, -1]) / (12 * steps)
        return derivative_tensor(self.system, order, x, self.values)

    def _finite(self, order: int) -> Array:
        return np.nan_to_num(self._tensor(order), posinf=0, neginf=0)

    def _balanced(self, shift: complex) -> tuple[Any, Array]:
        """`J - shift` without units, and the sizes that its rows were divided by."""
        sizes = self.sizes + abs(shift) * self.units
        sizes = np.where(sizes > 0, sizes, self.units)
        shifted = np.nan_to_num(self.jacobian, posinf=0, neginf=0) - shift * np.eye(len(sizes))
        return shifted * self.units / sizes[:, None], sizes

    def is_smooth(self, eigenvalue: complex, order: int) -> bool:
        """Whether the derivatives up to an order exist, in the face that the eigenvector spans."""
        if not np.isfinite([*self.jacobian, *self.jacobian_rate, self.field_rate]).all():
            return False
        v = np.abs(self.eigenvectors(eigenvalue)[0] / self.units)
        used = (self.x != 0) | (v > NONZERO_COMPONENT * v.max())
        parts = (self._tensor(k)[np.ix_(*[used] * (k + 1))] for k in range(2, order + 1))
        return all(np.isfinite(part).all() for part in parts)

    def form(self, *vectors: Any, size: bool = False) -> Any:
        """The multilinear form of the vectors; with `size`, its value if nothing cancelled."""
        tensor = self._finite(len(vectors))
        for vector in vectors:
            tensor = np.abs(tensor) @ np.abs(vector) if size else tensor @ vector
        return tensor

    def solve(self, side: Any, shift: complex = 0, rcond: float = 1e-14) -> Any:
        """The least-squares `y` of `(J - shift) y = side`."""
        matrix, sizes = self._balanced(shift)
        return self.units * (np.linalg.pinv(matrix, rcond) @ (side / sizes))

    def eigenvectors(self, eigenvalue: complex) -> tuple[Any, Any]:
        """Right and left, of unit length and with `left @ right = 1`."""
        matrix, sizes = self._balanced(eigenvalue)
        left, _, right = np.linalg.svd(matrix)
        v, w = (np.where(abs(u) > VECTOR_ERROR, u.conj(), 0) for u in (right[-1], left[:, -1]))
        v, w = v * self.units, w / sizes
        v = v / v[np.abs(v).argmax()]  # the phase is otherwise a matter of rounding
        return self._normalised(v, w)

    def _normalised(self, v: Any, w: Any) -> tuple[Any, Any]:
        v = v / np.linalg.norm(v)
        return v, self._paired(w, v)

    @staticmethod
    def _paired(w: Any, v: Any) -> Any:
        return w / (w @ v if abs(w @ v) > DEFECTIVE * np.abs(w * v).sum() else 1)


def unless_rounding(value: float, size: float, share: float = CANCELLED) -> float:
    return 0.0 if abs(value) <= share * size else float(value)


def criticality(coefficient: float) -> Criticality:
    if coefficient < 0:
        return Criticality.SUPERCRITICAL
    return Criticality.SUBCRITICAL if coefficient > 0 else Criticality.DEGENERATE
