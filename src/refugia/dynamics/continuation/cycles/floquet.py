"""Floquet multipliers of a collocated cycle."""

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.collocation import Cycle, condense
from refugia.model.system import Array

Multipliers = NDArray[np.complex128]
HUGE = 300.0  # logarithm at which a multiplier is capped


def _product_spectrum(factors: Array, log_determinant: float) -> Multipliers:
    """The eigenvalues of a long matrix product, given its determinant from Liouville's formula."""
    if factors.shape[-1] == 1:
        return np.exp(np.clip([log_determinant], -HUGE, HUGE)) + 0j
    exponent = 0.0
    while len(factors) > 1:
        if len(factors) % 2:
            factors = np.concatenate([factors, np.eye(factors.shape[-1])[None]])
        factors = factors[1::2] @ factors[::2]
        sizes = np.abs(factors).max(axis=(1, 2), keepdims=True) + 1e-300
        factors, exponent = factors / sizes, exponent + np.log(sizes).sum()
    found = np.linalg.eigvals(np.nan_to_num(factors[0])) + 0j
    found = found[np.argsort(-np.abs(found))]
    logs, phases = np.log(np.abs(found) + 1e-300) + exponent, np.exp(1j * np.angle(found))
    phases = np.where(found.imag == 0, phases.real, phases)
    if found[-1].imag == 0:  # the smallest is the one that rounding in the product ruins
        logs[-1], phases[-1] = log_determinant - logs[:-1].sum(), np.prod(phases[:-1]).real
    return phases * np.exp(np.clip(logs, -HUGE, HUGE))


def _trace_integral(cycle: Cycle, jacobians: Array) -> float:
    return float(np.diff(cycle.mesh) @ np.einsum("jkaa->jk", jacobians) @ grid.WEIGHTS)


def multipliers(cycle: Cycle) -> Multipliers:
    """The non-trivial multipliers: those within the cycle's face, then those across it."""
    assert cycle.transfers is not None and cycle.jacobians is not None
    chart, factors = cycle.chart, cycle.transfers[:, :1, :1]
    if len(chart.free) > 2:
        # Dropping the direction of the flow at every mesh point removes the trivial multiplier.
        flow = chart.field(cycle.orbit[:, 0], cycle.value)[0]
        across = np.linalg.qr(flow[..., None], mode="complete")[0][..., 1:]
        factors = np.roll(across, -1, axis=0).transpose(0, 2, 1) @ cycle.transfers @ across
    found = _product_spectrum(factors, _trace_integral(cycle, cycle.jacobians))
    if not chart.absent.any():
        return found
    x = chart.state(grid.AT_GAUSS @ grid.closed(cycle.orbit))
    invading = (
        cycle.period
        * chart.family.jacobian(x, cycle.value)[..., chart.absent, :][..., chart.absent]
    )
    factors = condense(np.diff(cycle.mesh), invading)[:, -chart.absent.sum() :]
    return np.concatenate([found, _product_spectrum(factors, _trace_integral(cycle, invading))])
