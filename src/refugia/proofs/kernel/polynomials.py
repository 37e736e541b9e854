"""Formulas as signs of products of integer polynomials, by FLINT's exact arithmetic."""

from collections.abc import Iterable
from functools import cached_property, reduce
from math import lcm
from typing import NamedTuple

import sympy as sp
from flint import fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx

from refugia.proofs.logic import And, Formula, Not, Sign, Signs, Unproved

Fraction = tuple[fmpz_mpoly, fmpz_mpoly]
LONG = 6  # terms
MOST_TERMS = 20_000  # a larger polynomial takes seconds to factor, and has yet to help a proof
MOST_PRODUCTS = 1_500_000  # of terms in one multiplication, for the same reason


class Factor:
    """A polynomial whose leading coefficient is positive. In one ring, equal ones are identical."""

    def __init__(self, polynomial: fmpz_mpoly) -> None:
        self.polynomial, self.size = polynomial, len(polynomial)
        self.degrees = {i: int(d) for i, d in enumerate(polynomial.degrees()) if d > 0}
        self.one_signed = min(polynomial.coeffs()) > 0
        self._powers: dict[int, list[fmpz_mpoly]] = {}

    @cached_property
    def supports(self) -> set[frozenset[int]]:
        """The variables of each term."""
        return {frozenset(i for i in self.degrees if m[i]) for m in self.polynomial.monoms()}

    def coefficients(self, variable: int) -> list[fmpz_mpoly]:
        """Of the powers of a variable, the constant term first."""
        if variable not in self._powers:
            found, rest = [], self.polynomial
            for _ in range(self.degrees.get(variable, 0) + 1):
                found.append(rest.subs({variable: 0}))
                rest = (rest - found[-1]) / rest.context().gen(variable)
            self._powers[variable] = found
        return self._powers[variable]


Product = tuple[int, tuple[tuple[Factor, int], ...]]  # a sign, and factors with their powers


class Literal(NamedTuple):
    """The product of these powers has one of these signs."""

    factors: tuple[tuple[Factor, int], ...]
    signs: Signs


class Junction(NamedTuple):
    """All of the parts hold, or else some."""

    every: bool
    parts: tuple["Tree", ...]


Tree = Literal | Junction


class Ring:
    """The polynomials in some symbols. It remembers its work, which changes no answer."""

    def __init__(self, symbols: tuple[sp.Symbol, ...]) -> None:
        self.context = fmpz_mpoly_ctx.get(("v", len(symbols) + 1), "lex")
        self.symbols, self.one = symbols, self.context.constant(1)
        self._fractions = {s: (self.context.gen(i), self.one) for i, s in enumerate(symbols)}
        # FLINT's polynomials have no hash, so they are filed by their ends and compared.
        self._products: dict[tuple[object, ...], list[tuple[fmpz_mpoly, Product]]] = {}
        self._trees: dict[Sign, Tree] = {}
        self.variables = [self.factored(self.context.gen(i))[1][0][0] for i in range(len(symbols))]

    def factored(self, polynomial: fmpz_mpoly, *, irreducible: bool = False) -> Product:
        size = len(_small(polynomial))
        if polynomial.is_constant():
            return 0 if not size else 1 if polynomial.leading_coefficient() > 0 else -1, ()
        ends = (polynomial.monomial(0), polynomial.monomial(size - 1))
        filed = self._products.setdefault((size, polynomial.leading_coefficient(), *ends), [])
        for other, product in filed:
            if other == polynomial:
                return product
        if polynomial.leading_coefficient() < 0:
            sign, factors = self.factored(-polynomial, irreducible=irreducible)
            sign = -sign
        elif irreducible or (parts := _factorisation(polynomial)) == [(polynomial, 1)]:
            sign, factors = 1, ((Factor(polynomial), 1),)
        else:  # As the leading coefficient is positive, so is the sign of a product of `Factor`s.
            found = ((self.factored(part, irreducible=True), int(k)) for part, k in parts)
            sign, factors = 1, tuple((f, p * k) for (_, some), k in found for f, p in some)
        filed.append((polynomial, (sign, factors)))
        return sign, factors

    def fraction(self, e: sp.Expr) -> Fraction:
        """In lowest terms. Raises ZeroDivisionError if the expression is defined nowhere."""
        if e not in self._fractions:
            if e.is_Rational:
                top, bottom = self.one * int(e.p), self.one * int(e.q)
            elif e.is_Pow and e.exp.is_Integer:
                top, bottom = self.fraction(e.base)[:: 1 if e.exp > 0 else -1]
                top, bottom = (reduce(times, [p] * abs(int(e.exp))) for p in (top, bottom))
            elif e.is_Add or e.is_Mul:
                top, bottom = reduce(_sum if e.is_Add else _product, map(self.fraction, e.args))
            else:
                raise Unproved(f"exact decisions do not reach `{e}`")
            if bottom.is_zero():
                raise ZeroDivisionError
            self._fractions[e] = top, bottom
        return self._fractions[e]

    def tree(self, formula: Formula) -> Tree:
        """Of a formula from `terms`, which says apart that no denominator is zero."""
        assert not isinstance(formula, Not)
        if not isinstance(formula, Sign):
            return Junction(isinstance(formula, And), tuple(map(self.tree, formula.parts)))
        if formula not in self._trees:
            try:
                top, bottom = self.fraction(formula.right)
                quotient = _sum(self.fraction(formula.left), (-top, bottom))
                self._trees[formula] = literal(map(self.factored, quotient), formula.signs)
            except (Unproved, ZeroDivisionError):  # Leaving a part out can only add solutions.
                self._trees[formula] = Junction(True, ())
        return self._trees[formula]


def literal(products: Iterable[Product], signs: Signs) -> Tree:
    """That the product of the products has one of the signs."""
    sign, powers = 1, dict[Factor, int]()
    for unit, factors in products:
        sign *= unit
        for factor, power in factors:
            powers[factor] = powers.get(factor, 0) + power
    if not sign or not powers:
        return Junction(sign in signs, ())
    factors = tuple((factor, 2 - power % 2) for factor, power in powers.items())
    return Literal(factors, frozenset(sign * s for s in signs))


def _factorisation(polynomial: fmpz_mpoly) -> list[tuple[fmpz_mpoly, int]]:
    """Up to a constant. A long sum of positive terms shows its sign, and only loses a monomial."""
    if len(polynomial) > LONG and min(polynomial.coeffs()) > 0:
        content = polynomial.term_content()
        return [*content.factor()[1], (polynomial / content, 1)]
    try:
        return polynomial.factor()[1]
    except OverflowError:  # python-flint 0.9 cannot sort integer factors with huge coefficients.
        ring = polynomial.context()
        rational = fmpq_mpoly_ctx.get(ring.names(), "lex").from_dict(polynomial.to_dict())
        whole = ((f * lcm(*(int(c.q) for c in f.coeffs())), k) for f, k in rational.factor()[1])
        return [(ring.from_dict({m: c.p for m, c in f.terms()}), k) for f, k in whole]


def _small(polynomial: fmpz_mpoly) -> fmpz_mpoly:
    if len(polynomial) > MOST_TERMS:
        raise Unproved("the polynomials grow too large")
    return polynomial


def times(a: fmpz_mpoly, b: fmpz_mpoly) -> fmpz_mpoly:
    if len(a) * len(b) > MOST_PRODUCTS:
        raise Unproved("the polynomials grow too large")
    return _small(a * b)


def _lowest(top: fmpz_mpoly, bottom: fmpz_mpoly) -> Fraction:
    common = top.gcd(bottom)
    return _small(top / common), _small(bottom / common)


def _sum(a: Fraction, b: Fraction) -> Fraction:
    left, right = _lowest(a[1], b[1])
    return _lowest(times(a[0], right) + times(b[0], left), times(a[1], right))


def _product(a: Fraction, b: Fraction) -> Fraction:
    return _lowest(times(a[0], b[0]), times(a[1], b[1]))
