"""Conserved totals, such as S + I + R, and the smaller model that remains once they are fixed."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from refugia.model import Model
from refugia.model.system import Array, System

RANK = 1e-12  # a relative singular value below this is rounding: the combination never changes
PIVOT = 1e-8  # the least coefficient, in a unit null vector, that marks a variable as in a total
NOISE = 1e-10  # a coefficient below this is what elimination left of a zero
EMPTY = 1e-12  # of its total: an eliminated variable this small is zero
OVERDRAWN = 1e-11  # of its total: how far below zero rounding may take an eliminated variable


@lru_cache(maxsize=64)
def _totals(system: System, values: tuple[float, ...], varied: int | None) -> Array:
    """The left null space of the field sampled at random states, in reduced row echelon form."""
    n, random = len(system.states), np.random.default_rng(0)
    count = 6 * n + 20
    params = np.tile(values, (count, 1))
    if varied is not None:
        params[:, varied] = (values[varied] or 1) * random.uniform(0.5, 1.5, count)
    states = 10 ** (random.uniform(-1, 1, (count, n)) + random.choice([-6, -1, 0, 6], (count, 1)))
    with np.errstate(all="ignore"):
        samples = system.rhs(states, params)
    samples = samples[np.isfinite(samples).all(axis=1)]
    if len(samples) <= n:
        return np.empty((0, n))
    samples /= np.abs(samples).max(axis=1, keepdims=True) + 1e-300
    sizes = np.abs(samples).max(axis=0)
    sizes[sizes == 0] = 1
    _, singular, vectors = np.linalg.svd(samples / sizes, full_matrices=False)
    rows = vectors[singular <= RANK * singular[0]]
    column = n
    for i in range(len(rows)):  # pivots from the last variable, which is the one eliminated
        column = int(np.flatnonzero(np.abs(rows[i:, :column]).max(axis=0) > PIVOT)[-1])
        best = i + int(np.abs(rows[i:, column]).argmax())
        rows[[i, best]] = rows[[best, i]]
        pivot = rows[i] / rows[i, column]
        rows -= np.outer(rows[:, column], pivot)
        rows[i] = pivot
    rows = np.where(np.abs(rows) < NOISE, 0, rows) / sizes
    for row in rows:
        row[:] = [float(f"{c:.12g}") for c in row / row[np.flatnonzero(row)[-1]]]
    return rows


def totals(model: Model, varied: str | None = None) -> Array:
    """Rows `c` for which `c @ x` never changes, whatever the value of the parameter `varied`."""
    index = None if varied is None else model.index(varied)
    return _totals(model.system, tuple(model.values), index).copy()


@dataclass(frozen=True, eq=False)
class Reduction:
    """A model without conserved totals. The full state is `offset + matrix @ state`."""

    model: Model
    offset: Array
    matrix: Array
    description: str

    def lift(self, states: Array) -> Array:
        full = self.offset + states @ self.matrix.T
        size = np.abs(self.offset) + np.abs(states) @ np.abs(self.matrix.T)
        return np.where(np.abs(full) < EMPTY * size, 0.0, full)


def fix_totals(model: Model, conserved: Array, state: Array) -> Reduction:
    """Eliminate one variable for each total, holding the totals at their values in `state`."""
    states, n = model.system.states, len(model.variables)
    gone = [int(np.flatnonzero(row)[-1]) for row in conserved]
    kept = [i for i in range(n) if i not in gone]
    offset, matrix = np.zeros(n), np.eye(n)[:, kept]
    offset[gone], matrix[gone] = conserved @ state, -conserved[:, kept]

    def linear(constant: float, row: Array, indices: list[int]) -> sp.Expr:
        terms = zip([constant, *row], [1, *(states[i] for i in indices)], strict=True)
        return sp.Add(*(sp.Rational(f"{c:.15g}") * x for c, x in terms))

    formulas = {states[i]: linear(offset[i], matrix[i], kept) for i in gone}
    margins = [margin.xreplace(formulas) for margin in model.system.constraints]
    if model.nonnegative:  # an eliminated variable may be zero, up to rounding
        margins += [
            f + sp.Rational(f"{OVERDRAWN * abs(offset[i]):g}")
            for i, f in zip(gone, formulas.values(), strict=True)
        ]
    names = [model.variables[i] for i in kept]
    reduced = Model(
        {name: model.equations[name].xreplace(formulas) for name in names},
        model.params,
        domain=[f"{margin} > 0" for margin in margins if margin.free_symbols],
        nonnegative=model.nonnegative,
        box={name: side for name, side in model.box.items() if name in names},
        start=state[kept],
    )
    sums = (f"{linear(0, row, list(range(n)))} = {row @ state:g}" for row in conserved)
    return Reduction(reduced, offset, matrix, ", ".join(sums))
