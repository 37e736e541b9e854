"""Collocation of a delay equation's cycles, in its own variables (as Engelborghs and others do).

A lagged value is read off the same periodic polynomials. That joins distant intervals, so the
matrix is sparse and not banded.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.sparse import csc_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import SuperLU, splu

from refugia.dynamics.continuation.cycles import closure, events, floquet
from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.chart import Chart
from refugia.dynamics.continuation.cycles.collocation import Cycle, NewtonSystem
from refugia.dynamics.continuation.family import Family, Value, linearisation_of
from refugia.dynamics.kinds.delayed.expansion import lag_slopes, stacked
from refugia.model.system import Array

Indices = NDArray[np.intp]

FINER = 1.35  # times an ODE's intervals, as lags spoil the accuracy at the mesh points
BORDER = 1e-8  # scales the dense rows, so that they are the last pivots and fill nothing in


class LaggedChart(Chart):
    def __init__(self, family: Family, orbit: Array, value: Value, period: float) -> None:
        self.system = stacked(family.system)
        self._own = np.array([g is not None for g in self.system.per_capita[: family.n]])
        super().__init__(family, orbit, value, period)
        self.scheme, self.dimension = grid.RADAU, np.inf  # with lags, Gauss's is no more accurate

    def _keeps_sign(self, i: int, orbit: Array) -> bool:
        """Whatever the past was."""
        family, random = self.family, np.random.default_rng(0)
        x, value = family.probes(np.zeros(family.n, bool))
        x = np.hstack(
            [x * (np.arange(family.n) != i), *(random.permutation(x) for _ in family.system.lags)]
        )
        inward = not (self.system.rhs(x, family.values(value))[:, i] < 0).any()
        return self._own[i] or (family.model.nonnegative and inward and bool(orbit[:, i].all()))

    def slopes(self, phases: Array, u: Array, value: float, period: float) -> Array:
        return np.asarray(CubicSpline(phases, u)(phases, 1))

    def lagged_field(self, u: Array, value: Value) -> tuple[Array, Array, Array]:
        """As `field`, where `u` and the derivatives by it have an axis for the lags, zero first."""
        family, free, x = self.family, self.free, self.sizes(u)
        per_capita = np.zeros(len(self.system.states), bool)
        per_capita[free] = self.logged & self._own[free]
        function = linearisation_of(self.system, family.indices, tuple(per_capita.tolist()))
        both = function(x.reshape(len(x), -1), family.values(value))[:, free]
        stretch, divided = self.stretch(x), np.flatnonzero(self.logged & ~self._own[free])
        both /= np.where(per_capita[free], 1, stretch[:, 0])[..., None]
        slopes = both[..., : x[0].size].reshape(len(x), len(free), -1, family.n)[..., free]
        slopes *= stretch[:, None]
        slopes[:, divided, 0, divided] -= both[:, divided, -1]
        return both[..., -1], slopes, both[..., x[0].size : -1]


class _Stencil(NamedTuple):
    """For each collocation point and lag, the nodes around that time and their polynomials there.

    Nodes are numbered on through earlier periods, where they are negative.
    """

    nodes: Indices
    values: Array
    slopes: Array

    def entries(self, steps: Array, jacobians: Array) -> tuple[Array, Indices, Indices]:
        """Those of the matrix of v' - jacobians @ v, with their rows and columns."""
        n = jacobians.shape[1]
        acting = np.asarray(jacobians.any(axis=0))
        acting[:, 0] = True
        i, k, j = np.nonzero(acting)
        data = -jacobians[:, i, k, j, None] * self.values[:, k]
        data[:, (i == j) & (k == 0)] += self.slopes[:, :1]
        rows = np.arange(len(steps))[:, None, None] * n + i[:, None]
        columns = self.nodes[:, k] * n + j[:, None]
        data *= steps[:, None, None]
        return data.ravel(), np.broadcast_to(rows, data.shape).ravel(), columns.ravel()


@dataclass(frozen=True, eq=False)
class LaggedCycle(Cycle):
    """It has no `transfers`, and its `jacobians` are summed over the lags."""

    chart: LaggedChart

    @cached_property
    def shape_demand(self) -> Array:
        return FINER * grid.demand(self.mesh, self.orbit)

    @cached_property
    def steps(self) -> Array:
        return np.diff(self.mesh).repeat(grid.DEGREE)

    def _read(self, point: Array, scheme: grid.Scheme) -> tuple[_Stencil, Array, Array, Array]:
        """At a scheme's points: the stencil, the orbit and its slopes; and the lags in periods."""
        family, count = self.chart.family, len(self.orbit)
        lags = family.system.lag_values(family.values(self.setting_of(point)))
        lags = np.append(0, lags) / np.exp(point[self.size])
        own = self.mesh[:-1, None] + np.diff(self.mesh)[:, None] * scheme.places
        laps, t = np.divmod(own.reshape(-1, 1) - np.where(np.isfinite(lags), lags, 0), 1)
        j, values, slopes = grid.polynomials(self.mesh, t)
        j += count * laps.astype(int)
        now = lags == 0  # Radau's last point belongs to its own interval, and not to the next
        j[:, now] = np.arange(count).repeat(grid.DEGREE)[:, None]
        values[:, now] = np.tile(scheme.values, (count, 1))[:, None]
        slopes[:, now] = (np.tile(scheme.slopes, (count, 1)) / self.steps[:, None])[:, None]
        nodes = grid.DEGREE * j[..., None] + np.arange(grid.DEGREE + 1)
        near = point[: self.size].reshape(count * grid.DEGREE, -1).take(nodes, 0, mode="wrap")
        u, du = np.moveaxis(np.stack([values, slopes], axis=2) @ near, 2, 0)
        return _Stencil(nodes, values, slopes), u, du, lags

    def _summed(self, jacobians: Array) -> Array:
        return jacobians.sum(axis=2).reshape(*self.orbit.shape, -1)

    def solved(self, point: Array, conditions: Array, targets: Array) -> NewtonSystem:
        family, size, period = self.chart.family, self.size, np.exp(point[self.size])
        stencil, u, du, lags = self._read(point, self.chart.scheme)
        field, jacobians, rates = self.chart.lagged_field(u, setting := self.setting_of(point))
        by_lag = np.einsum("cakb,ckb->cak", jacobians, du)
        moves = lag_slopes(family.system, family.indices)(family.scale, family.values(setting))
        by_period = -period * (field + by_lag @ lags)
        sides = np.dstack(
            [by_period, by_lag[..., 1:] @ moves - period * rates, period * field - du[:, 0]]
        )
        sides = (self.steps[:, None, None] * sides).reshape(size, -1)
        data, rows, columns = stencil.entries(self.steps, period * jacobians)
        (i, j), (k, m) = np.indices(sides[:, :-1].shape), np.indices(conditions.shape)
        factors = factorised(
            np.concatenate([data, sides[:, :-1].ravel(), BORDER * conditions.ravel()]),
            np.concatenate([rows, i.ravel(), size + k.ravel()]),
            np.concatenate([columns % size, size + j.ravel(), m.ravel()]),
        )
        right = np.vstack([np.zeros((size, len(targets))), BORDER * targets])
        right[:size, 0] = sides[:, -1]
        solutions = factors.solve(right).T.copy()
        return NewtonSystem(
            solutions, partial(_sign, factors), None, period * self._summed(jacobians)
        )

    def linearised_at(self, point: Array) -> Cycle:
        other = replace(self, point=point, transfers=None)
        found = replace(other, jacobians=self._summed(other.variation[1]))
        vars(found)["variation"] = other.variation  # the multipliers need it next
        return found

    @cached_property
    def variation(self) -> tuple[_Stencil, Array, Array]:
        """The stencil, the Jacobians times the period, and the states that they are taken at."""
        stencil, u, _, _ = self._read(self.point, self.chart.scheme)
        return (
            stencil,
            self.period * self.chart.lagged_field(u, self.setting)[1],
            self.chart.state(u, self.setting),
        )

    def antiperiodic(self) -> Array | None:
        """By inverse iteration."""
        if not np.abs(self.within(floquet.multipliers(self)) + 1).min() < events.ON_CIRCLE:
            return None
        data, rows, columns = self.variation[0].entries(self.steps, self.variation[1])
        laps, columns = np.divmod(columns, self.size)
        factors = factorised(np.where(laps % 2, -data, data), rows, columns)
        wave = factors.solve(factors.solve(np.random.default_rng(0).normal(size=self.size), "T"))
        return wave / np.abs(wave).max()


def factorised(data: Array, rows: Indices, columns: Indices) -> SuperLU:
    if not np.isfinite(data).all():
        raise np.linalg.LinAlgError
    try:
        return splu(csc_array((data, (rows, columns))))
    except RuntimeError:  # it is singular
        raise np.linalg.LinAlgError from None


def _sign(factors: SuperLU) -> float:
    """Of the determinant. A permutation is as odd as its length less its number of cycles."""
    order = factors.perm_r[factors.perm_c]
    links = csc_array((np.ones(len(order)), (order, np.arange(len(order)))))
    swaps = len(order) - connected_components(links)[0]
    return float((-1) ** swaps * np.sign(factors.U.diagonal()).prod())


@closure.gaps_like.register
def _gaps(_: LaggedCycle, cycles: list[LaggedCycle]) -> Array:
    """By the defect between the collocation points, less what a fast decay makes up for."""
    found = []
    for cycle in cycles:
        _stencil, u, du, _lags = cycle._read(cycle.point, grid.GAUSS)
        field, jacobians, _rates = cycle.chart.lagged_field(u, cycle.setting)
        steps = cycle.steps[:, None]
        decay = np.maximum(1, -cycle.period * steps * np.einsum("caa->ca", jacobians[:, :, 0]))
        defects = steps * np.abs(du[:, 0] - cycle.period * field) / decay
        found.append(defects.max() / cycle.amplitude.max())
    return np.array(found)
