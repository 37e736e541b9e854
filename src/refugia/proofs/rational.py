"""Formulas as exact quotients of polynomials, in FLINT.

A part that is not rational, such as exp(-y), becomes one more variable: an *atom*. What holds for
every value of the atoms holds for their true values.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx

from refugia.model.balls import rational

Polynomial: TypeAlias = Any  # an fmpq_mpoly

MOST_PRODUCTS = 1_500_000  # of terms, in one multiplication; the gcd that follows is the slow part
HIGHEST_POWER = 32  # a higher one is left as an atom


class Undefined(ArithmeticError):
    """A formula is no real number, whatever the unknowns are: 1/0, ln(0) or sqrt(-1)."""


class TooLarge(ArithmeticError):
    """Multiplying a formula out would take too long."""


def decimal(value: float | Fraction) -> Fraction:
    """A float as the decimal that was typed: 0.1 is 1/10."""
    return value if isinstance(value, Fraction) else Fraction(repr(float(value)))


def to_fmpq(value: Fraction) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: Any) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    if len(first) * len(second) > MOST_PRODUCTS:
        raise TooLarge
    return first * second


@dataclass(frozen=True)
class Ratio:
    """A quotient in lowest terms, with a monic `bottom`."""

    top: Polynomial
    bottom: Polynomial

    def __add__(self, other: "Ratio") -> "Ratio":
        shared = self.bottom.gcd(other.bottom)
        ours, theirs = self.bottom / shared, other.bottom / shared
        top = _times(self.top, theirs) + _times(other.top, ours)
        common = top.gcd(shared)
        return Ratio(top / common, _times(ours, other.bottom / common))

    def __mul__(self, other: "Ratio") -> "Ratio":
        one, two = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        top = _times(self.top / one, other.top / two)
        return Ratio(top, _times(self.bottom / two, other.bottom / one))

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __pow__(self, power: int) -> "Ratio":
        top, bottom = self.top, self.bottom
        if power < 0:
            if top.is_zero():
                raise Undefined
            top, bottom = bottom / top.leading_coefficient(), top / top.leading_coefficient()
        return Ratio(*(reduce(_times, [p] * abs(power), bottom**0) for p in (top, bottom)))

    @property
    def constant(self) -> Fraction | None:
        """The value, if it is a number."""
        if not (self.top.is_constant() and self.bottom.is_constant()):
            return None
        return Fraction(0) if self.top.is_zero() else to_fraction(self.top.leading_coefficient())


@dataclass(frozen=True)
class Atom:
    """A part of a formula that stands as a variable, with its arguments."""

    formula: sp.Expr
    arguments: tuple[Ratio, ...]


class Field:
    """Call it on any of `formulas`, or a part of one, for its Ratio.

    The variables are the `unknowns`, then the `atoms`. `poles` gathers what has been divided by:
    a Ratio equals its formula wherever none of them is zero.
    """

    def __init__(
        self,
        formulas: Iterable[sp.Expr],
        unknowns: Sequence[sp.Symbol],
        known: Mapping[sp.Symbol, Fraction] | None = None,
    ) -> None:
        self.unknowns = tuple(unknowns)
        self.ring = fmpq_mpoly_ctx.get(("v", len(unknowns) + _room(formulas) + 1), "lex")
        self.atoms: list[Atom] = []
        self.poles: list[Polynomial] = []
        self._seen = {s: self.number(value) for s, value in (known or {}).items()}
        self._seen |= {s: self.of(self.ring.gen(i)) for i, s in enumerate(unknowns)}

    def formula(self, polynomial: Polynomial) -> sp.Expr:
        """Back to SymPy, multiplied out."""
        names = [*self.unknowns, *(atom.formula.doit(deep=False) for atom in self.atoms)]
        return sp.Add(
            *(
                sp.Mul(
                    sp.Rational(to_fraction(value)),
                    *(name ** int(k) for name, k in zip(names, powers, strict=False) if k),
                )
                for powers, value in polynomial.terms()
            )
        )

    def of(self, polynomial: Polynomial) -> Ratio:
        return Ratio(polynomial, self.ring.constant(1))

    def number(self, value: Fraction | int) -> Ratio:
        return self.of(self.ring.constant(to_fmpq(Fraction(value))))

    def __call__(self, formula: sp.Expr) -> Ratio:
        if (found := self._seen.get(formula)) is None:
            found = self._seen[formula] = self._convert(formula)
        return found

    def _convert(self, node: sp.Expr) -> Ratio:
        if node.is_Rational or node.is_Float:
            return self.number(to_fraction(rational(node)))
        if node in (sp.zoo, sp.nan, sp.oo, -sp.oo):
            raise Undefined
        if not all(isinstance(part, sp.Expr) for part in node.args):
            return self._atom(node, ())
        parts = tuple(map(self, node.args))
        if node.is_Add or node.is_Mul:
            return reduce(add if node.is_Add else mul, parts)
        if node.is_Pow:
            return self._power(node, *parts)
        name, numbers = type(node).__name__, [part.constant for part in parts]
        if name in ("exp", "expm1"):
            return self._exp(node.args[0], parts[0]) + self.number(-(name == "expm1"))
        if parts and None not in numbers:
            value = node.func(*map(sp.Rational, numbers))
            if value.is_real is False:
                raise Undefined
            if value.is_Rational:
                return self(value)
        return self._atom(node, parts)

    def _power(self, node: sp.Expr, base: Ratio, exponent: Ratio) -> Ratio:
        power = exponent.constant
        if power is not None and power < 0:
            pole = (base**-1).bottom
            self.poles += [pole] * (pole not in self.poles)
        if power is not None and power.denominator > 1 and (base.constant or 0) < 0:
            raise Undefined
        if power is not None and base.constant in (0, 1):
            return base if power else self.number(1)
        if power is None or abs(power) > HIGHEST_POWER or power.denominator > 2:
            return self._atom(node, (base, exponent))
        if power.denominator == 2:
            root = sp.Pow(node.base, sp.S.Half, evaluate=False)
            base = self._atom(root, (base, self.number(Fraction(1, 2))))
        return base**power.numerator

    def _exp(self, formula: sp.Expr, argument: Ratio) -> Ratio:
        """exp(2*u) and exp(-u) are powers of exp(u), where that is an atom already."""
        if argument.constant == 0:
            return self.number(1)
        for atom in self.atoms:
            if isinstance(atom.formula, sp.exp):
                times = (argument * atom.arguments[0] ** -1).constant
                if times is not None and times.denominator == 1 and abs(times) <= HIGHEST_POWER:
                    return self._atom(atom.formula, atom.arguments) ** times.numerator
        return self._atom(sp.exp(formula, evaluate=False), (argument,))

    def _atom(self, formula: sp.Expr, arguments: tuple[Ratio, ...]) -> Ratio:
        def is_same(atom: Atom) -> bool:
            alike = atom.formula.func == formula.func and atom.arguments == arguments
            return bool(alike and (arguments or atom.formula == formula))

        place = next((i for i, atom in enumerate(self.atoms) if is_same(atom)), len(self.atoms))
        if place == len(self.atoms):
            self.atoms.append(Atom(formula, arguments))
        return self.of(self.ring.gen(len(self.unknowns) + place))


def _room(formulas: Iterable[sp.Expr]) -> int:
    """The most atoms that the formulas can hold."""
    seen, waiting = set(), list(formulas)
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            waiting += node.args
    powers = (n for n in seen if n.is_Pow and n.exp.is_Integer and abs(n.exp.p) <= HIGHEST_POWER)
    plain = (n for n in seen if n.is_Add or n.is_Mul or n.is_Symbol or n.is_Number)
    return len(seen) - len([*powers, *plain])


def factors(polynomial: Polynomial) -> list[Polynomial]:
    """The irreducible factors that are not constant, monic and each once."""
    return [factor / factor.leading_coefficient() for factor, _ in polynomial.factor()[1]]


def variables(polynomial: Polynomial) -> list[int]:
    """The places of the variables that a polynomial holds."""
    return [i for i, degree in enumerate(polynomial.degrees()) if degree > 0]
