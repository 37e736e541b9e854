"""An equilibrium's type and its bifurcations, for all parameter values that meet some facts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import mul

import sympy as sp

from refugia.model.system import System
from refugia.proofs.facts import Facts
from refugia.proofs.logic import Formula, Unproved, compare, defined, each, rewritten, some


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """By minors, without expanding anything."""
    if not matrix.rows:
        return sp.S.One
    return sp.Add(
        *(
            (-1) ** j * entry * determinant(matrix.minor_submatrix(0, j))
            for j, entry in enumerate(matrix[0, :])
            if entry != 0
        )
    )


def characteristic(matrix: sp.Matrix) -> list[sp.Expr]:
    """1, a1, a2, ... of det(lambda*I - matrix), as sums of principal minors."""
    n = matrix.rows
    subsets = [[i for i in range(n) if chosen[i]] for chosen in product((0, 1), repeat=n)]
    return [
        (-1) ** k * sp.Add(*(determinant(matrix.extract(s, s)) for s in subsets if len(s) == k))
        for k in range(n + 1)
    ]


def hurwitz(a: list[sp.Expr], order: int) -> sp.Expr:
    terms = dict(enumerate(a))
    return determinant(sp.Matrix(order, order, lambda i, j: terms.get(2 * j - i + 1, 0)))


def blocks(matrix: sp.Matrix) -> list[sp.Matrix]:
    """The diagonal blocks of its triangular form, which share out its eigenvalues."""
    return [matrix.extract(rows, rows) for rows in matrix.strongly_connected_components()]


def _tests(matrix: sp.Matrix) -> list[sp.Expr]:
    """The last coefficient and the Hurwitz determinants of each block."""
    return [
        test
        for a in map(characteristic, blocks(matrix))
        for test in [a[-1], *(hurwitz(a, order) for order in range(1, len(a) - 1))]
    ]


def stable(matrix: sp.Matrix) -> Formula:
    """Exactly when every eigenvalue has a negative real part (Routh and Hurwitz)."""
    return each(compare(test, ">") for test in _tests(matrix))


def unstable(matrix: sp.Matrix) -> Formula:
    """Enough for a positive real part: without one, the tests are limits of positive numbers."""
    return some(compare(test, "<") for test in _tests(matrix))


def _off_axis(a: list[sp.Expr]) -> Formula:
    """Exactly when a polynomial of degree up to 3 has no root on the imaginary axis."""
    if len(a) > 4:
        raise Unproved("eigenvalues are told apart for up to three coupled variables only")
    if len(a) < 3:
        return compare(a[-1], "!=")
    no_pair = some([compare(hurwitz(a, len(a) - 2), "!="), compare(a[2], "<")])
    return each([compare(a[-1], "!="), no_pair])


def of_type(matrix: sp.Matrix, kind: str) -> Formula:
    """Exactly when the eigenvalues are those of a `stable` point, a `source` or a `saddle`."""
    if kind != "saddle":
        return stable(matrix if kind == "stable" else -matrix)
    hyperbolic = (_off_axis(characteristic(block)) for block in blocks(matrix))
    return each(
        [*hyperbolic, *(some(compare(t, "<=") for t in _tests(m)) for m in (matrix, -matrix))]
    )


@dataclass(frozen=True)
class Equilibrium:
    """A state of rest, whose coordinates are each zero or a symbol for a positive number."""

    system: System
    coordinates: tuple[sp.Expr, ...]
    closed: frozenset[sp.Expr] = frozenset()  # the constraints on whose edge it may lie

    @cached_property
    def place(self) -> Mapping[sp.Symbol, sp.Expr]:
        return dict(zip(self.system.states, self.coordinates, strict=True))

    @cached_property
    def _slopes(self) -> sp.Matrix:
        """The Jacobian matrix, less the growth rates per head, which are zero where x is not."""
        system, rows = self.system, []
        for i, (x, growth) in enumerate(zip(system.states, system.per_capita, strict=True)):
            if growth is None or self.coordinates[i] == 0:
                rows.append(list(system.jacobian[i, :]))
            else:
                rows.append([x * slope for slope in system.derivatives([growth])[0]])
        return sp.Matrix(rows)

    @cached_property
    def jacobian(self) -> sp.Matrix:
        return self._slopes.xreplace(self.place)

    @property
    def at_rest(self) -> Formula:
        present = (compare(x, ">") for x in self.coordinates if x != 0)
        return each(
            [
                *present,
                rewritten(defined(*self.system.field), lambda e: e.xreplace(self.place)),
                *(compare(f.xreplace(self.place), "=") for f in self.system.field),
            ]
        )

    @property
    def in_domain(self) -> Formula:
        constraints = ((g, ">=" if g in self.closed else ">") for g in self.system.constraints)
        return each(compare(g.xreplace(self.place), relation) for g, relation in constraints)

    def _by(self, rows: Iterable[sp.Expr], by: Sequence[sp.Symbol] | None = None) -> sp.Matrix:
        return sp.Matrix(self.system.derivatives(rows, by))

    def prove_transcritical(self, facts: Facts, parameter: sp.Symbol) -> None:
        """Sotomayor's theorem, for an equilibrium that stays put as the parameter moves."""
        push = self._by(self.system.field, [parameter])
        if any(entry != 0 for entry in push.xreplace(self.place)):
            raise Unproved(f"the equilibrium moves with {parameter}")
        facts, right, left = self._null_vectors(facts)
        turn = self._by(push).xreplace(self.place)
        facts.require(compare((left * turn * right)[0], "!="), "the eigenvalue crosses zero")
        self._require_bend(facts, right, left)

    def prove_fold(self, facts: Facts, parameter: sp.Symbol) -> None:
        """Sotomayor's theorem."""
        facts, right, left = self._null_vectors(facts)
        push = self._by(self.system.field, [parameter]).xreplace(self.place)
        facts.require(compare((left * push)[0], "!="), f"{parameter} unfolds the singular point")
        self._require_bend(facts, right, left)

    def _null_vectors(self, facts: Facts) -> tuple[Facts, sp.Matrix, sp.Matrix]:
        """Of a simple zero eigenvalue, alone on the axis: a column and a row of the adjugate."""
        matrix, n = self.jacobian, len(self.coordinates)
        a = characteristic(matrix)
        facts.require(compare(a[-1], "="), "an eigenvalue is zero at the critical value")
        facts = facts.require(_off_axis(a[:-1]), "no other eigenvalue lies on the imaginary axis")
        adjugate = sp.Matrix(
            n, n, lambda i, j: (-1) ** (i + j) * determinant(matrix.minor_submatrix(j, i))
        )
        for k in range(n):
            if facts.imply(compare(adjugate[k, k], "!="), quickly=True):
                return facts, adjugate[:, k], adjugate[k, :]
        raise Unproved("no formula for the null vectors holds throughout")

    def _require_bend(self, facts: Facts, right: sp.Matrix, left: sp.Matrix) -> None:
        states = self.system.states
        bends = [
            (right.T * self._by(self.system.jacobian[i, :]).xreplace(self.place) * right)[0]
            for i in range(len(states))
            if left[i] != 0
        ]
        facts.require(
            compare(sp.Add(*map(mul, (w for w in left if w != 0), bends)), "!="),
            "the quadratic term is not zero",
        )

    def pair_on_axis(self, matrix: sp.Matrix) -> Formula:
        """Exactly when one pair is imaginary and all other eigenvalues lie to the left (Liu)."""
        a, n = characteristic(matrix), matrix.rows
        if n < 2:
            return some([])
        lower = (compare(hurwitz(a, order), ">") for order in range(1, n - 1))
        return each([compare(hurwitz(a, n - 1), "="), compare(a[-1], ">"), *lower])

    def crossing(self, matrix: sp.Matrix) -> sp.Expr:
        """What changes sign as a pair of eigenvalues crosses the imaginary axis."""
        return hurwitz(characteristic(matrix), matrix.rows - 1)

    def speed(self, parameter: sp.Symbol) -> sp.Expr:
        """The derivative of `crossing` as the equilibrium moves, times the Jacobian determinant."""
        rows = sp.Matrix([*self.system.field, self.crossing(self._slopes)])
        return determinant(self._by(rows, [*self.system.states, parameter]).xreplace(self.place))
