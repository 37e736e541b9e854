"""The evidence for a bifurcation of equilibria, from exact derivatives.

Sotomayor's quantities for a zero eigenvalue, with `v` and `w` the right and left null vectors
(|v| = 1, w.v = 1), and for a Hopf point the first Lyapunov coefficient in Kuznetsov's
normalisation (|q| = 1, <p, q> = 1).
"""

from functools import lru_cache
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
import sympy as sp

from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.points import PointKind
from refugia.model.system import Array, Function, System

# A sum below this share of its terms is zero. The point itself is known to about the root of
CANCELLED = 1e-7  # the rounding error, so more digits cannot be trusted.
HOPF_CANCELLED = 1e-10  # the same at a Hopf point, which is a simple zero and known better
NEGLIGIBLE_LYAPUNOV = 1e-11  # in relative amplitudes: every term vanishes, as for van der Pol
NONZERO_STATE = 1e-6  # share of its scale from which a state is its own unit
NONZERO_COMPONENT = 1e-9  # of a null vector, in those units
VECTOR_ERROR = 1e-12  # a smaller component of a singular vector is rounding
EXACT_ORDER, DIFFERENCE = 3, 2e-3  # the step is relative, and balances truncation and rounding
DEFECTIVE = 1e-12  # cosine between left and right eigenvectors at a double eigenvalue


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


@lru_cache(maxsize=256)
def _by_parameter(system: System, index: int) -> Function:
    n = len(system.states)
    column = [row[0] for row in system.derivatives(system.field, [system.parameters[index]])]
    rows = zip(system.derivatives(column), column, strict=True)
    return system.function([[*slopes, f] for slopes, f in rows], (n, n + 1))


class Expansion:
    """The Taylor expansion of the field about an equilibrium."""

    def __init__(self, family: Family, x: Array, value: float) -> None:
        self.system, self.x, self.values = family.system, x, family.values(value)
        self._tensors: dict[int, Array] = {}
        self.jacobian = family.jacobian(x, value)
        both = _by_parameter(self.system, family.index)(x, self.values)
        self.jacobian_rate, self.field_rate = both[:, :-1], both[:, -1]
        self.units = np.where(np.abs(x) > NONZERO_STATE * family.scale, np.abs(x), family.scale)
        # Each equation in its own size, for rates may differ by many decades. A row of the
        # Jacobian may vanish at the point, so its derivatives count too.
        bends = np.abs(self._finite(2)) @ self.units
        rows = np.abs(self.jacobian) + np.abs(self.jacobian_rate) * family.unit(value) + bends
        self.sizes = np.nan_to_num(rows, posinf=0) @ self.units

    def _tensor(self, order: int) -> Array:
        if order not in self._tensors:
            self._tensors[order] = self._derivative(order, self.x)
        return self._tensors[order]

    def _derivative(self, order: int, x: Array) -> Array:
        """Exact up to the third. Beyond, formulas swell, and differences give seven digits."""
        n = len(self.x)
        if order > EXACT_ORDER:
            steps = DIFFERENCE * self.units
            near = x[..., None, None, :] + np.multiply.outer([-2, -1, 1, 2], np.diag(steps))
            lower = np.moveaxis(self._derivative(order - 1, near), (x.ndim - 1, x.ndim), (-1, -2))
            return lower @ np.array([1, -8, 8, -1]) / (12 * steps)
        function, places = _compiled(self.system, order)
        found = function(x, self.values)[..., places, :].swapaxes(-1, -2)
        return found.reshape(x.shape[:-1] + (n,) * (order + 1))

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
        v /= np.linalg.norm(v)
        return v, w / (w @ v if abs(w @ v) > DEFECTIVE * np.abs(w * v).sum() else 1)


def eigenvector(family: Family, x: Array, value: float, eigenvalue: complex) -> Any:
    return Expansion(family, x, value).eigenvectors(eigenvalue)[0]


def _unless_rounding(value: float, size: float, share: float = CANCELLED) -> float:
    return 0.0 if abs(value) <= share * size else float(value)


def zero_eigenvalue(family: Family, x: Array, value: float, *, drift: Array | None) -> Point:
    """A fold, or with the branch's `drift` dx/dp a point where two branches cross."""
    at = Expansion(family, x, value)
    if not at.is_smooth(0.0, 2):  # as where a predator with interference y^g invades
        return Point(PointKind.FOLD if drift is None else PointKind.TRANSCRITICAL, value, x)
    v, w = at.eigenvectors(0.0)
    # Let v point into the domain: towards the populations that are absent, if it holds any.
    entering = np.where((x == 0) & (np.abs(v / at.units) > NONZERO_COMPONENT), v, 0)
    lead = entering if entering.any() else v
    v, w = (v, w) if lead[np.abs(lead).argmax()] > 0 else (-v, -w)
    quadratic = w @ at.form(v, v)
    if drift is None:
        return Point(
            PointKind.FOLD, value, x, None, {"w.Fp": w @ at.field_rate, "w.D2F(v,v)": quadratic}
        )
    rate = np.abs(w) @ np.abs(at.jacobian_rate)
    reach = np.abs(v / at.units).max()
    size = np.abs(w) @ (at.form(v, v, size=True) + np.abs(at.jacobian) @ np.abs(v) * reach)
    size += 1e-2 * np.abs(w) @ at.form(v, v, x, size=True)  # the state itself is rounded
    evidence = {
        "w.Fp": _unless_rounding(
            w @ at.field_rate, rate @ at.units + np.abs(w) @ np.abs(at.field_rate)
        ),
        "w.DFp v": _unless_rounding(w @ at.jacobian_rate @ v, rate @ np.abs(v)),
        "w.D2F(v,v)": _unless_rounding(quadratic, size),
        "crossing speed": float(w @ (at.jacobian_rate @ v + at.form(v, drift))),
    }
    if evidence["w.D2F(v,v)"] != 0:
        return Point(PointKind.TRANSCRITICAL, value, x, None, evidence)
    if not at.is_smooth(0.0, 3):
        return Point(PointKind.TRANSCRITICAL, value, x, None, evidence, "degenerate")
    bend = at.solve(at.form(v, v), rcond=CANCELLED)
    parts = w @ at.form(v, v, v), -3 * w @ at.form(v, bend - (w @ bend) * v)
    cubic = evidence["cubic coefficient"] = (
        _unless_rounding(sum(parts), np.abs(parts).sum() + size * reach) / 6
    )
    return Point(
        PointKind.PITCHFORK if cubic else PointKind.TRANSCRITICAL,
        value,
        x,
        None,
        evidence,
        criticality(cubic),
    )


def hopf(family: Family, x: Array, value: float, frequency: float) -> Point:
    """A Hopf point with its frequency, crossing speed and first Lyapunov coefficient."""
    at = Expansion(family, x, value)
    if not at.is_smooth(1j * frequency, 3):
        return Point(PointKind.HOPF, value, x, 2 * np.pi / frequency, {"frequency": frequency})
    q, p = at.eigenvectors(1j * frequency)
    drift = -at.solve(at.field_rate)
    speed = (p @ (at.jacobian_rate @ q + at.form(q, drift))).real
    parts = [
        p @ at.form(q, q, q.conj()),
        -2 * p @ at.form(q, at.solve(at.form(q, q.conj()))),
        -p @ at.form(q.conj(), at.solve(at.form(q, q), 2j * frequency)),
    ]
    first = _unless_rounding(sum(parts).real, np.abs(parts).sum(), HOPF_CANCELLED) / (2 * frequency)
    if abs(first) < NEGLIGIBLE_LYAPUNOV * np.abs(q / at.units).max() ** 2:
        first = 0.0
    evidence = {
        "frequency": frequency,
        "crossing speed": speed,
        "first Lyapunov coefficient": first,
    }
    return Point(PointKind.HOPF, value, x, 2 * np.pi / frequency, evidence, criticality(first))


def criticality(coefficient: float) -> str:
    return (
        "supercritical" if coefficient < 0 else "subcritical" if coefficient > 0 else "degenerate"
    )
