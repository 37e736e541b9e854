"""Floquet multipliers of a collocated cycle."""

from functools import singledispatch

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.collocation import Cycle, condense
from refugia.eigen import eigvals
from refugia.model.system import Array

Multipliers = NDArray[np.complex128]
HUGE = 300.0  # logarithm at which a multiplier is capped
FAST_DECAY = 12.0  # e-folds in one interval; beyond, Gauss's scheme damps less the faster it is


def _product_spectrum(factors: Array, log_determinant: float) -> Multipliers:
    """The eigenvalues of a long matrix product, given its determinant from Liouville's formula."""
    if factors.shape[-1] == 1:
        return np.exp(np.clip([log_determinant], -HUGE, HUGE)) + 0j
    exponent = 0.0
    while len(factors) > 1:
        pairs = factors[1::2] @ factors[:-1:2]
        factors = np.concatenate([pairs, factors[-1:]]) if len(factors) % 2 else pairs
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True) + 1e-300
        factors, exponent = factors / sizes, exponent + np.log(sizes).sum()
    found = eigvals(np.nan_to_num(factors[0]))
    found = found[np.argsort(-np.abs(found))]
    logs, phases = np.log(np.abs(found) + 1e-300) + exponent, np.exp(1j * np.angle(found))
    phases = np.where(found.imag == 0, phases.real, phases)
    if found[-1].imag == 0:  # the smallest is the one that rounding in the product ruins
        logs[-1], phases[-1] = log_determinant - logs[:-1].sum(), np.prod(phases[:-1]).real
    return phases * np.exp(np.clip(logs, -HUGE, HUGE))


def _linearised(cycle: Cycle, scheme: grid.Scheme, *, across: bool) -> Array:
    """The Jacobian times the period at a scheme's points: within the face, or `across` it."""
    chart, u = cycle.chart, scheme.values @ grid.closed(cycle.orbit)
    if not across:
        return cycle.period * chart.field(u, cycle.setting)[1]
    jacobians = chart.family.jacobian(chart.state(u, cycle.setting), cycle.setting)
    return cycle.period * jacobians[..., chart.absent, :][..., chart.absent]


def _transfers(cycle: Cycle, jacobians: Array, *, across: bool) -> tuple[Array, float]:
    """What carries a perturbation over each interval, and their product's log-determinant."""
    scheme, widths, n = cycle.chart.scheme, np.diff(cycle.mesh), jacobians.shape[-1]
    growth = widths * (np.einsum("jkaa->jk", jacobians) @ scheme.weights)
    if n - (not across) == 1:  # Liouville's formula gives the one multiplier
        return np.ones((len(widths), n, n)), float(growth.sum())
    factors = condense(scheme, widths, jacobians)[:, -n:] if across else cycle.transfers
    assert factors is not None
    if scheme is grid.GAUSS and (stiff := growth < -FAST_DECAY).any():
        factors, damped = factors.copy(), _linearised(cycle, grid.RADAU, across=across)
        factors[stiff] = condense(grid.RADAU, widths[stiff], damped[stiff])[:, -n:]
    return factors, float(growth.sum())


@singledispatch
def multipliers(cycle: Cycle) -> Multipliers:
    """The non-trivial multipliers: those within the cycle's face, then those across it.

    Those across are NaN where the equations have no derivative in that direction.
    """
    assert cycle.jacobians is not None
    chart = cycle.chart
    factors, log_determinant = _transfers(cycle, cycle.jacobians, across=False)
    if len(chart.free) > 2:
        # Dropping the direction of the flow at every mesh point removes the trivial multiplier.
        normal = _normals(_flow(cycle))
        factors = grid.following(normal).transpose(0, 2, 1) @ factors @ normal
    else:
        factors = factors[:, :1, :1]
    found = _product_spectrum(factors, log_determinant)
    if not chart.absent.any():
        return found
    invading = _linearised(cycle, chart.scheme, across=True)
    if not np.isfinite(invading).all():
        return np.append(found, np.full(chart.absent.sum(), np.nan))
    return np.append(found, _product_spectrum(*_transfers(cycle, invading, across=True)))


def _normals(vectors: Array) -> Array:
    """For each vector, orthonormal columns across it: those of a Householder reflection."""
    v = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    v[:, 0] += np.copysign(1, v[:, 0])
    return np.eye(v.shape[1])[:, 1:] - v[:, :, None] * (v[:, 1:] / np.abs(v[:, :1]))[:, None]


def _flow(cycle: Cycle) -> Array:
    """Its direction at the mesh points. In a stiff model the field there magnifies any error."""
    if cycle.chart.scheme is grid.RADAU:
        return grid.slopes(cycle.mesh, cycle.orbit)[:, 0]
    return cycle.chart.field(cycle.orbit[:, 0], cycle.setting)[0]
