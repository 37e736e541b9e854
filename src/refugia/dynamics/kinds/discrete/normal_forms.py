"""Period doubling and the Neimark-Sacker bifurcation, of a fixed point or of a cycle.

The coefficients are Kuznetsov's, with |q| = <p, q> = 1, for the map that goes once round the cycle.
"""

from typing import Any

import numpy as np

from refugia.dynamics.kinds.expansion import (
    criticality,
    derivative_tensor,
    unless_rounding,
)
from refugia.eigen import eig
from refugia.model.system import Array, System

Jet = tuple[Array, Array, Array]  # the first three derivatives

RESONANT = 1e-6  # a third or fourth power of the multiplier this near 1 changes the normal form


def jet(successor: System, values: Array, orbit: Array) -> Jet:
    """Of the steps from each state of an orbit, one after the other, by the chain rule."""
    n = orbit.shape[1]
    a, b, c = np.eye(n), np.zeros((n,) * 3), np.zeros((n,) * 4)
    for x in orbit:
        first, second, third = (derivative_tensor(successor, k, x, values) for k in (1, 2, 3))
        mixed = np.einsum("iab,aj,bkl->ijkl", second, a, b)
        mixed = mixed + mixed.transpose(0, 2, 1, 3) + mixed.transpose(0, 2, 3, 1)
        cubic = np.einsum("iabc,aj,bk,cl->ijkl", third, a, a, a, optimize=True)
        c = np.tensordot(first, c, 1) + mixed + cubic
        b = np.tensordot(first, b, 1) + a.T @ second @ a
        a = first @ a
    return a, b, c


def coefficient(derivatives: Jet, multiplier: complex) -> tuple[dict[str, float], str]:
    """The evidence and the criticality, for the multiplier on the unit circle nearest this one."""
    a, b, c = derivatives
    if not all(np.isfinite(each).all() for each in derivatives):
        return {}, ""
    (mu, q), p = _mode(a, multiplier), _mode(a.T, multiplier)[1]
    p = p / (p @ q)

    def response(power: complex, side: Any) -> Any:
        return np.linalg.lstsq(power * np.eye(len(a)) - a, side)[0]

    if not mu.imag:
        parts = np.array([p @ (c @ q @ q @ q) / 6, p @ (b @ q @ response(1, b @ q @ q)) / 2]).real
        found = unless_rounding(parts.sum(), np.abs(parts).sum())
        return {"cubic coefficient": found}, criticality(-found)
    if min(abs(mu**3 - 1), abs(mu**4 - 1)) < RESONANT:
        return {}, "strong resonance"
    terms = (
        c @ q @ q @ q.conj(),
        2 * b @ q @ response(1, b @ q @ q.conj()),
        b @ q.conj() @ response(mu**2, b @ q @ q),
    )
    parts = np.array(terms) @ p / (2 * mu)
    found = unless_rounding(parts.sum().real, np.abs(parts).sum())
    return {"first Lyapunov coefficient": found}, criticality(found)


def _mode(matrix: Array, multiplier: complex) -> tuple[complex, Any]:
    values, vectors = eig(matrix)
    k = np.abs(values - multiplier).argmin()
    return complex(values[k]), vectors[:, k]
