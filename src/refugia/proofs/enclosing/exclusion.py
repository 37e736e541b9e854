"""Showing that a polynomial keeps one sign on a box, which may be unbounded.

Each side is mapped to t > 0, by x = (low + high*t)/(1 + t) or x = low + t. If the coefficients
in t then share a sign, so do the values: Descartes' rule, or the Bernstein form. It is exact.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import product
from math import floor, inf, prod
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from flint import arb, fmpq_mpoly_ctx

from refugia.proofs.enclosing.krawczyk import Ball, Balls, ball, ends
from refugia.proofs.rational import Atom, Polynomial, Ratio, to_fmpq, variables

End: TypeAlias = Any  # a Fraction, or an infinite float

MOST_COEFFICIENTS = 20_000  # after the mapping; beyond that the rule is not tried
_HUGE = arb(2) ** 1000  # an atom's bounds stay within this and its inverse, or their digits abound
_LEVELS = (64, 16, 4, 1, 0)  # powers of two that bound an atom which no ball holds
_WITHIN_ONE = (sp.sin, sp.cos, sp.tanh, sp.erf)


class Side(NamedTuple):
    """A closed interval; but where it is `strict`, an end at zero does not belong to it."""

    low: End
    high: End
    strict: bool = False

    @property
    def bounded(self) -> bool:
        return -inf < self.low and self.high < inf

    def ball(self) -> Ball:
        return ball(self.low).union(ball(self.high)) if self.bounded else arb(0, inf)

    def has_end(self, end: End) -> bool:
        return abs(end) < inf and not (self.strict and end == 0)

    def clip(self, low: End, high: End) -> "Side":
        return Side(max(self.low, low), min(self.high, high), self.strict)

    @property
    def empty(self) -> bool:
        return self.low > self.high or (self.strict and self.low == self.high == 0)


class SignBound:
    """Call it on the sides of all variables: 1 or -1 if the sign is certain there, or else 0."""

    def __init__(self, polynomial: Polynomial) -> None:
        self.places = variables(polynomial)
        self.degrees = [int(polynomial.degrees()[i]) for i in self.places]
        count = len(self.places)
        self._ring = fmpq_mpoly_ctx.get(("t", count + 1), "lex")
        terms = {}
        for powers, value in polynomial.terms():
            own = [int(powers[i]) for i in self.places]
            terms[(*own, *(d - k for d, k in zip(self.degrees, own, strict=True)), 0)] = value
        self._homogeneous = fmpq_mpoly_ctx.get(("h", 2 * count + 1), "lex").from_dict(terms)

    def __call__(self, sides: Sequence[Side]) -> int:
        own = [sides[i] for i in self.places]
        if prod(degree + 1 for degree in self.degrees) > MOST_COEFFICIENTS:
            return 0
        tops, bottoms, corners = [], [], []
        for t, side, degree in zip(self._ring.gens(), own, self.degrees, strict=False):
            low, high, one = side.low, side.high, t**0
            if isinstance(low, Fraction) and isinstance(high, Fraction):
                tops.append(to_fmpq(low) + to_fmpq(high) * t)
                powers = {0: low, degree: high}
            elif isinstance(low, Fraction):
                tops.append(to_fmpq(low) + t)
                powers = {0: low}
            elif isinstance(high, Fraction):
                tops.append(to_fmpq(high) - t)
                powers = {0: high}
            else:
                return 0
            bottoms.append(one + t if side.bounded else one)
            corners.append([power for power, end in powers.items() if side.has_end(end)])
        mapped = self._homogeneous.compose(*tops, *bottoms, self._ring.gen(0), ctx=self._ring)
        signs = {value > 0 for value in mapped.coeffs()}
        if len(signs) != 1:
            return 0
        # On the box's own faces only the terms of least or greatest degree are left.
        closed = [i for i, powers in enumerate(corners) if powers]
        left = {tuple(powers[i] for i in closed) for powers in mapped.monoms()}
        if not all(corner in left for corner in product(*(corners[i] for i in closed))):
            return 0
        return 1 if signs.pop() else -1


class RatioSign:
    """The same for a quotient."""

    def __init__(self, ratio: Ratio) -> None:
        self._top, self._bottom = SignBound(ratio.top), SignBound(ratio.bottom)

    def __call__(self, sides: Sequence[Side]) -> int:
        return (top := self._top(sides)) and top * self._bottom(sides)


class AtomRange:
    """A side that holds an atom's values, wherever in a box it is defined."""

    def __init__(self, atom: Atom) -> None:
        self.atom = atom
        self._signs: dict[int, RatioSign] = {}
        power = atom.arguments[1].constant if atom.formula.is_Pow else None
        self._root = power if power is not None and power.denominator > 1 else None

    def __call__(self, sides: Sequence[Side], balls: Balls) -> Side:
        """`balls` hold the atom and its first argument; `sides` are of the earlier variables."""
        formula, (value, argument) = self.atom.formula, balls
        zero, one = Fraction(0), Fraction(1)
        side = Side(-inf, inf)
        if isinstance(formula, sp.exp):  # as e > 2, exp(u) > 2^k where u > k >= 0
            levels = (0,) if value.is_finite() else _LEVELS
            above = (Fraction(2**k) for k in levels if self._compare(k, sides) > 0)
            below = (Fraction(1, 2**k) for k in levels if self._compare(-k, sides) < 0)
            side = Side(next(above, zero), next(below, inf), strict=True)
        elif isinstance(formula, sp.log) and (sign := self._compare(1, sides)):
            side = Side(zero, inf, strict=True) if sign > 0 else Side(-inf, zero, strict=True)
        elif isinstance(formula, _WITHIN_ONE):
            side = Side(-one, one)
        elif self._root is not None:
            side = Side(zero, inf, strict=self._compare(0, sides) > 0)
            if self._root > 0 and not value.is_finite():  # the base reaches zero or infinity
                value = arb(0, argument.abs_upper() ** ball(self._root))
                power = min(self._root, one)
                beyond = (k for k in _LEVELS if self._compare(2**k, sides) > 0)
                side = side.clip(next((Fraction(2 ** floor(k * power)) for k in beyond), zero), inf)
        if not abs(value) < _HUGE:
            return side
        return side.clip(*ends(value + arb(0, 1 / _HUGE)))

    def _compare(self, level: int, sides: Sequence[Side]) -> int:
        """The sign of the first argument less the level."""
        if level not in self._signs:
            first = self.atom.arguments[0]
            self._signs[level] = RatioSign(Ratio(first.top - level * first.bottom, first.bottom))
        return self._signs[level](sides)
