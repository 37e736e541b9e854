"""The leading Floquet multipliers of a delay equation's cycle, and the tests on them.

With its nodes numbered on into the past, the collocation's matrix carries a perturbation's history
once round the cycle. That operator is compact, so Arnoldi's method soon has its large eigenvalues.
"""

from typing import cast

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from refugia.dynamics.continuation.cycles import events, floquet
from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.floquet import Multipliers
from refugia.dynamics.continuation.cycles.lagged.collocation import LaggedCycle, factorised
from refugia.dynamics.continuation.face import direction
from refugia.dynamics.continuation.family import Mask
from refugia.dynamics.points import PointKind
from refugia.eigen import eigvals
from refugia.model.system import Array

FEWEST, MOST = 6, 48  # multipliers that are computed
WELL_INSIDE = 0.9  # the least of them is smaller, if the most suffice
DENSE = 64  # values of a history, up to which all eigenvalues are quicker than Arnoldi's few
GROWTH_PER_INTERVAL = 2.0  # e-folds, which Radau's scheme follows to seven digits
SENSITIVE = 1e-3  # error of the trivial multiplier, from which the others are not trusted


def _leading(cycle: LaggedCycle, jacobians: Array, flow: Array | None = None) -> Multipliers:
    """The largest eigenvalues of what carries a perturbation's history once round the cycle.

    The `flow` solves the true equations, with the trivial multiplier. Beside a saddle any error in
    that would swamp the others. Given it, the least change makes it exact, and it is projected out;
    that costs two digits.
    """
    n, stencil = jacobians.shape[1], cycle.variation[0]
    size = n * len(jacobians)
    data, rows, columns = stencil.entries(cycle.steps, jacobians)
    if flow is not None:
        along = flow[columns % size]
        squares = np.bincount(rows, along * along) + 1e-300
        data -= (np.bincount(rows, data * along) / squares)[rows] * along
    columns = columns - n  # the first node is the last of the history
    old, new = columns < 0, (columns >= 0) & (columns < size)
    oldest = [columns[columns % n == i].min() for i in range(n)]
    history = np.sort(np.concatenate([np.arange(first, 0, n) for first in oldest]))
    factors = factorised(data[new], rows[new], columns[new])
    places = rows[old], np.searchsorted(history, columns[old])
    drive = csc_array((-data[old], places), shape=(size, len(history)))
    kept = np.where(history + size < 0, np.searchsorted(history, history + size), history)
    trivial = np.zeros(len(history)) if flow is None else direction(flow[(history + n) % size])

    def later(v: Array) -> Array:
        v = np.concatenate([v, factors.solve(drive @ v)])[kept]
        return v - np.multiply.outer(trivial, trivial @ v)

    laps = -history[0] // size  # each period in a lag brings more multipliers near the circle
    count, start = min(FEWEST + 4 * laps, MOST), np.random.default_rng(0).normal(size=len(history))
    while len(history) > max(DENSE, 4 * count):
        try:
            operator = LinearOperator((len(history),) * 2, later, dtype=float)
            found = eigs(
                operator,
                count,
                v0=start,
                ncv=3 * count,
                tol=1e-9,
                maxiter=50,
                return_eigenvectors=False,
            )
        except ArpackError:
            break
        if np.abs(found).min() < WELL_INSIDE or count >= MOST:
            return _falling(found)
        count *= 2
    found = _falling(np.append(eigvals(later(np.eye(len(history)))), np.zeros(FEWEST)))
    return found[: max(FEWEST, np.count_nonzero(np.abs(found) > WELL_INSIDE) + 1)]


def _falling(mu: Multipliers) -> Multipliers:
    return mu[np.lexsort((-mu.imag, -np.abs(mu)))]


@floquet.multipliers.register
def _multipliers(cycle: LaggedCycle) -> Multipliers:
    """The leading ones within the face, and across it one for each absent population."""
    found = _leading(cycle, jacobians := cycle.variation[1])
    a, b = np.argsort(np.abs(found - 1))[:2]
    if abs(found[a] - 1) > SENSITIVE:
        found = _leading(cycle, jacobians, grid.slopes(cycle.mesh, cycle.orbit).ravel())
    else:
        if found[a].imag == -found[b].imag:  # an error splits a double 1, but leaves its product
            found[b] = (found[a] * found[b]).real
        found = np.delete(found, a)
    return np.append(found, _across(cycle) if cycle.chart.absent.any() else [])


def _across(cycle: LaggedCycle, refined: bool = False) -> Multipliers:
    """An invader may grow by hundreds of e-folds in a period, which the mesh was not made for."""
    chart, x = cycle.chart, cycle.variation[2]
    absent, n = np.flatnonzero(chart.absent), chart.family.n
    slopes = chart.system.rhs_jacobian(x.reshape(len(x), -1), chart.family.values(cycle.setting))
    slopes = cycle.period * slopes[:, absent].reshape(len(x), len(absent), -1, n)[..., absent]
    if not np.isfinite(slopes).all():
        return np.full(len(absent), np.nan, complex)
    own = np.einsum("caa->ca", slopes[:, :, 0])
    alone = slopes.any(axis=0).sum(axis=(1, 2)) == own.any(axis=0)  # its growth is an integral
    logs = (cycle.steps * np.resize(chart.scheme.weights, len(x))) @ own[:, alone]
    found = np.exp(np.clip(logs, -floquet.HUGE, floquet.HUGE)) + 0j
    if alone.all():
        return found
    others = slopes[:, ~alone][..., ~alone]
    growth = eigvals(others[:, :, 0]).real.reshape(len(cycle.orbit), -1).max(axis=1)
    wanted = np.maximum(1, np.diff(cycle.mesh) * growth / GROWTH_PER_INTERVAL)
    if wanted.max() > 1 and not refined:
        return _across(cast(LaggedCycle, cycle.on(grid.adapted(cycle.mesh, wanted))), True)
    mu = _leading(cycle, others)
    if chart.family.model.nonnegative:  # the others' modes change sign
        mu = mu[(mu.imag == 0) & (mu.real > 0)]
    return np.concatenate([found, mu, np.zeros(len(absent), complex)])[: len(absent)]


def _crossing(mu: Multipliers, counted: Mask, distances: Array) -> float:
    """Changes sign with the number of the `counted` outside the unit circle."""
    outside = np.count_nonzero(counted & (np.abs(mu) > 1))
    return (-1) ** outside * float(np.nanmin(distances / (1 + np.abs(mu)), initial=1))


@events.tests.register
def _tests(cycle: LaggedCycle) -> events.Tests:
    """They go by the multipliers outside the circle, whatever the number of the others."""

    def real(mu: Multipliers, target: float) -> float:
        return _crossing(mu, (mu.imag == 0) & (mu.real * target > 0), np.abs(mu - target))

    def torus(mu: Multipliers) -> float:
        upper = mu[mu.imag > events.COMPLEX]
        return _crossing(upper, upper.imag > 0, np.abs(np.abs(upper) - 1))

    return {
        PointKind.CYCLE_FOLD: lambda mu: real(cycle.within(mu), 1),
        PointKind.CYCLE_BRANCH: lambda mu: real(mu[len(cycle.within(mu)) :], 1),
        PointKind.PERIOD_DOUBLING: lambda mu: real(mu, -1),
        PointKind.TORUS: torus,
    }
