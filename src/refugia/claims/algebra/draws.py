"""Seeded parameter sets and their equilibria, a thousand at a time.

`refugia.equilibria` is thorough with one parameter set. This is the quick counterpart for
screening thousands: damped Newton from fixed starts, on all the draws at once.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from refugia.claims.algebra.solving import (
    Indices,
    edges,
    imbalance,
    is_invariant,
    newton,
    scattered,
)
from refugia.claims.algebra.values import Values
from refugia.claims.scope import ON_EDGE, parameter_range
from refugia.claims.statements.notation import NamedPoint, Notation
from refugia.model import Model
from refugia.model.system import Array

SEED = 0
BLOCK = 1000
SPREADS = (3, 10, 30)  # a draw's parameters lie within one of these factors of the base values
STEPS = (1.3, 2)  # likewise, of the draw that it is to be near
NEAR = 12  # draws close to the base values, which may spare the search of a whole block
NEIGHBOURS = 100  # early draws that change one parameter only: the plainest counterexamples


@dataclass(frozen=True)
class Cases:
    """Parameter sets, each with a state. A draw with three equilibria is three cases."""

    draw: Indices  # the place in its block
    values: Array
    states: Array

    def __len__(self) -> int:
        return len(self.draw)

    def __getitem__(self, rows: Any) -> "Cases":
        return Cases(self.draw[rows], self.values[rows], self.states[rows])

    def bind(self, notation: Notation, point: NamedPoint | None) -> Values:
        """The numbers of the parameters, of the state, and of the point that the state is."""
        known = dict(zip(notation.parameters, self.values.T, strict=True))
        known |= zip(notation.states, self.states.T, strict=True)
        if point is not None:
            known |= {point.coordinates[i]: self.states.T[i] for i in point.face}
        return Values(notation, known)


class Block:
    """Draws, log-uniform and rounded to two digits. The first of block 0 is the base values.

    There are `BLOCK` of them about the base values, or one close to each row of `near`. A value of
    zero is varied too, and one whose range has both signs takes both.
    """

    def __init__(self, model: Model, number: int, *, near: Array | None = None) -> None:
        self.model, self.number = model, number
        self._found: dict[tuple[Any, ...], Cases] = {}
        limits = np.array([model.limits.get(p, (-np.inf, np.inf)) for p in model.params])
        limits = limits.reshape(-1, 2)
        low, high = np.reshape([parameter_range(model, p) for p in model.params], (-1, 2)).T
        self.low, self.high = limits.T
        rng = np.random.default_rng([SEED, number])
        centre = np.tile(model.values, (BLOCK, 1)) if near is None else near
        spread = rng.choice(SPREADS if near is None else STEPS, (len(centre), 1))
        self.values, pending = centre.copy(), np.ones(centre.shape, dtype=bool)
        if number == 0 and len(limits):
            single = np.arange(1, 3 * NEIGHBOURS, 3)
            pending[single] = rng.integers(len(limits), size=(NEIGHBOURS, 1)) == range(len(limits))
            pending[0] = False
        scale = np.where(centre == 0, np.where(high > 0, np.fmin(high / 3, 1), -1), centre)
        for _ in range(50):  # A value outside its limits is drawn again.
            drawn = scale * spread ** rng.uniform(-1, 1, centre.shape)
            if (signed := (low < 0) & (high > 0)).any() and number < 2:  # not when steering
                drawn *= np.where(signed & (rng.uniform(size=centre.shape) < 0.5), -1, 1)
            drawn[pending] = two_digits(drawn[pending])
            good = pending & (self.low < drawn) & (drawn < self.high)
            self.values[good], pending = drawn[good], pending & ~good

    @staticmethod
    @lru_cache(maxsize=64)
    def exactly(model: Model) -> "Block":
        """The model's own values as the only draw."""
        return Block.of(model, model.values[None])

    @staticmethod
    @lru_cache(maxsize=16)
    def near_base(model: Model) -> "Block":
        """The base values, and a few draws close to them."""
        block = Block(model, 1, near=np.tile(model.values, (NEAR, 1)))
        block.values[0] = model.values
        return block

    @staticmethod
    def of(model: Model, values: Array) -> "Block":
        """These rows of parameter values as the draws."""
        block = Block(model, 1, near=model.values[None])
        block.values = values.copy()
        return block

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def everything(self) -> Cases:
        """Each draw once, without a state."""
        states = np.full((len(self), len(self.model.variables)), np.nan)
        return Cases(np.arange(len(self)), self.values, states)

    @cached_property
    def all_equilibria(self) -> Cases:
        n = len(self.model.variables)
        found = [self.equilibria(f) for size in range(n + 1) for f in combinations(range(n), size)]
        return Cases(*(np.concatenate(part) for part in zip(*map(_parts, found), strict=True)))

    def equilibria(self, face: tuple[int, ...]) -> Cases:
        """The equilibria at which exactly these variables are positive."""
        if face not in self._found:
            self._found[face] = self._search(face)
        return self._found[face]

    def _edges(self, values: Array) -> Array:
        """The bounds that no equilibrium reaches. One may lie on a closed edge."""
        return edges(self.model.system, values, self.model.closed_edges)

    def _search(self, face: tuple[int, ...]) -> Cases:
        system = self.model.system
        cases = replace(self.everything, states=np.zeros_like(self.everything.states))
        if not is_invariant(system, face):
            return cases[:0]
        if not face:
            return cases
        spread = scattered(8 if len(face) == 1 else 16, len(face))
        middle = [self.model.box.get(self.model.variables[i], (0, 1))[1] for i in face]
        bounded = np.isfinite(self._edges(cases.values)[:, None, face])
        starts = np.where(bounded, 13 * spread - 5, 9 * spread - 6 + np.log(middle))
        cases = cases[np.repeat(cases.draw, len(spread))]
        return self._solve(cases, face, starts.reshape(-1, len(face)))

    def critical(
        self, notation: Notation, point: NamedPoint, parameter: sp.Symbol, test: sp.Expr
    ) -> Cases:
        """Move one parameter of each draw, and the equilibrium with it, until `test` vanishes."""
        key = point, parameter, notation.expand(test)
        if key not in self._found:
            self._found[key] = self._critical(notation, point, parameter, test)
        return self._found[key]

    def _critical(
        self, notation: Notation, point: NamedPoint, parameter: sp.Symbol, test: sp.Expr
    ) -> Cases:
        cases, index = self.equilibria(point.face), notation.parameters.index(parameter)
        present = cases.states[:, point.face]
        edge = self._edges(cases.values)[:, point.face]
        with np.errstate(all="ignore"):
            starts = np.log(
                np.column_stack([present / (1 - present / edge), cases.values[:, index]])
            )
            starts[:, :-1] -= np.where(np.isfinite(edge), np.log(edge), 0)
        return self._solve(
            cases, point.face, starts, index, lambda c: c.bind(notation, point)(test)
        )

    def _solve(
        self,
        cases: Cases,
        face: tuple[int, ...],
        starts: Array,
        moving: int | None = None,
        test: Callable[[Cases], Array] | None = None,
    ) -> Cases:
        """The unknowns are logarithms, or logits below an edge, so no step leaves the domain."""
        system, balance = self.model.system, imbalance(self.model)
        bounded = [i for i in face if np.isfinite(self._edges(self.model.values)[i])]

        def placer(rows: Indices) -> Callable[[Array], Cases]:
            here = cases[rows]
            here = replace(here, values=np.asfortranarray(here.values))

            def place(unknowns: Array) -> Cases:
                grown = np.exp(unknowns)
                if moving is not None:
                    here.values[:, moving] = grown[:, -1]
                upper = self._edges(here.values) if bounded else None
                for column, i in enumerate(face):
                    here.states[:, i] = grown[:, column]
                    if upper is not None and i in bounded:
                        here.states[:, i] *= upper[:, i] / (1 + grown[:, column])
                return here

            return place

        def residual_for(rows: Indices) -> Callable[[Array], Array]:
            place = placer(rows)

            def residual(unknowns: Array) -> Array:
                here = place(unknowns)
                rates = balance(here.states, here.values)[:, face]
                return rates if test is None else np.column_stack([rates, test(here)])

            return residual

        with np.errstate(all="ignore"):
            rows, roots = newton(residual_for, starts)
            found = placer(rows)(roots)
            slack = [ON_EDGE * (g in self.model.closed_edges) for g in system.constraints]
            good = (system.margins(found.states, found.values) + slack > 0).all(axis=1)
        good &= ((self.low <= found.values) & (found.values <= self.high)).all(axis=1)
        return _distinct(found[good], roots[good])


def two_digits(values: Array) -> Array:
    return np.array([float(f"{value:.2g}") for value in values.flat]).reshape(values.shape)


def _parts(cases: Cases) -> tuple[Any, ...]:
    return cases.draw, cases.values, cases.states


def _distinct(cases: Cases, roots: Array) -> Cases:
    order = np.lexsort((roots.sum(axis=1), cases.draw))
    cases, roots = cases[order], roots[order]
    new = np.ones(len(cases), dtype=bool)
    new[1:] = (np.diff(cases.draw) > 0) | (np.abs(np.diff(roots, axis=0)).max(axis=1) > 1e-6)
    return cases[new]


@lru_cache(maxsize=256)
def _block(model: Model, number: int) -> Block:
    return Block(model, number)


def blocks(model: Model, count: int) -> Iterator[Block]:
    """The first blocks of the model's one sequence of draws."""
    return (_block(model, number) for number in range(count))
