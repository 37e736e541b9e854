"""Formulas written out in rational functions, with a new unknown for each part that is not one."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from hashlib import sha256
from math import factorial
from typing import NamedTuple

import sympy as sp
from flint import arb, fmpq

from refugia.model import limits
from refugia.model.balls import precision
from refugia.proofs.logic import (
    ANY_SIGN,
    FALSE,
    And,
    At,
    Formula,
    Not,
    Sign,
    Unproved,
    compare,
    each,
    some,
)
from refugia.proofs.statement import Pairs

TOTAL = ("sin", "cos", "sinh", "cosh", "tanh", "atan", "asinh", "erf", "erfc")  # defined everywhere
HIGHEST_ROOT = 6  # a power with a larger denominator is treated like any other, for speed
TAYLOR = 5  # the order of the polynomials below exp, which must be odd


class Term(NamedTuple):
    """An expression is defined just where the `provisos` hold, and there equals `value`."""

    value: sp.Expr
    provisos: tuple[Formula, ...] = ()
    axioms: tuple[Formula, ...] = ()  # true of the new unknowns
    exponentials: tuple[tuple[sp.Expr, sp.Expr], ...] = ()  # u and exp(u)


@lru_cache(maxsize=2**15)
def digest(e: sp.Basic) -> str:
    """Equal only for equal expressions, and the same in every process."""
    parts = [digest(part) for part in e.args] or [str(e)]
    parts = sorted(parts) if e.is_Add or e.is_Mul else parts
    return sha256(f"{type(e).__name__}{parts}".encode()).hexdigest()[:32]


def _unknown(kind: str, *arguments: sp.Expr) -> sp.Symbol:
    return sp.Symbol(f"{kind} {digest(sp.Tuple(*arguments))}")


def _joined(value: sp.Expr, parts: Iterable[Term]) -> Term:
    columns = zip(*(part[1:] for part in parts), strict=True)
    return Term(value, *(tuple(dict.fromkeys(x for xs in c for x in xs)) for c in columns))


def negated(formula: Formula) -> Formula:
    """The opposite of a formula in rational functions, wherever those are defined."""
    if isinstance(formula, Sign):
        return Sign(formula.left, ANY_SIGN - formula.signs, formula.right)
    assert not isinstance(formula, Not)
    return (some if isinstance(formula, And) else each)(map(negated, formula.parts))


class Valuation:
    """The meanings of names, and values for symbols. A name that is `kept` stays an unknown."""

    def __init__(self, names: Pairs, values: Pairs, kept: frozenset[sp.Symbol]) -> None:
        self.names, self.values, self.kept = names, values, kept
        self._meanings, self._terms = dict(names), {s: Term(value) for s, value in values}

    def formula(self, formula: Formula, holds: bool = True) -> tuple[Formula, list[Term]]:
        """What is true just if the formula is (or is not); and the terms that it was made of."""
        if isinstance(formula, Not):
            return self.formula(formula.part, not holds)
        if isinstance(formula, Sign):
            left, right = terms = [self.term(formula.left), self.term(formula.right)]
            own = [Sign(left.value, formula.signs, right.value)] * (formula.signs != ANY_SIGN)
            found = each([*left.provisos, *right.provisos, *own])
            return found if holds else negated(found), terms
        parts = [self.formula(part, holds) for part in formula.parts]
        join = each if isinstance(formula, And) == holds else some
        return join(part for part, _ in parts), [term for _, terms in parts for term in terms]

    def term(self, e: sp.Expr) -> Term:
        if e not in self._terms:
            self._terms[e] = self._term(e)
        return self._terms[e]

    def _term(self, e: sp.Expr) -> Term:
        if e in self.kept:
            whole = scope(self.names, self.values).term(e)
            is_defined = _unknown("defined", whole.value, *map(_side, whole.provisos))
            return Term(_unknown("name", whole.value), (compare(is_defined, ">"),))
        if e.is_Symbol or e.is_Rational:
            return self.term(self._meanings[e]) if e in self._meanings else Term(e)
        if e.is_Float:  # an exponent, as it was typed
            return Term(sp.Rational(repr(float(e))))
        if isinstance(e, At):
            put = {s: self.term(value) for s, value in zip(*e.args[1:], strict=True)}
            place = dict(self.values) | {s: term.value for s, term in put.items()}
            inner = scope(self.names, tuple(place.items()), self.kept).term(e.args[0])
            return _joined(inner.value, [*put.values(), inner])
        parts = [self.term(argument) for argument in e.args]
        values = [part.value for part in parts]
        if e.is_Add or e.is_Mul:
            return _joined(e if tuple(values) == e.args else e.func(*values), parts)
        own = _power(*values) if e.is_Pow else _function(e, *values)
        undefined = negated(each(p for part in [*parts, own] for p in part.provisos))
        guarded = tuple(some([undefined, axiom]) for axiom in own.axioms)
        return _joined(own.value, [*parts, own._replace(axioms=guarded)])


def _side(proviso: Formula) -> sp.Basic:
    if isinstance(proviso, Sign):
        return sp.Tuple(proviso.left - proviso.right, sp.Tuple(*sorted(proviso.signs)))
    assert not isinstance(proviso, Not)
    return sp.Tuple(sp.Symbol(type(proviso).__name__), *map(_side, proviso.parts))


@lru_cache(maxsize=256)
def scope(names: Pairs, values: Pairs, kept: frozenset[sp.Symbol] = frozenset()) -> Valuation:
    return Valuation(names, values, kept)


def _power(base: sp.Expr, power: sp.Expr) -> Term:
    if base == 0 and power.is_Rational:
        return Term(sp.S(int(power == 0)), (FALSE,) * bool(power < 0))
    if power.is_Rational and abs(power) > limits.EXPONENT:
        raise Unproved("a power is too high to work out")
    if power.is_Integer:
        return Term(base**power, (compare(base, "!="),) * bool(power < 0))
    if power.is_Rational and power.q <= HIGHEST_ROOT:
        exact, root = base ** sp.Rational(1, power.q), _unknown("root", base, sp.S(power.q))
        root = exact if exact.is_Rational else root
        axioms = compare(root, ">="), compare(root**power.q, "=", base)
        return Term(root**power.p, (compare(base, ">" if power < 0 else ">="),), axioms)
    value, vanishes = _unknown("power", base, power), compare(base, "=")
    where = some([compare(base, ">"), each([vanishes, compare(power, ">")])])
    return Term(value, (where,), tuple(_alike(base, 0, value, 0)))


def _function(e: sp.Expr, *arguments: sp.Expr) -> Term:
    name, u = type(e).__name__, arguments[0] if arguments else sp.S.One
    if all(a.is_Rational for a in arguments) and (exact := e.func(*arguments)).is_Rational:
        return Term(exact)
    value = _unknown(name, *arguments)
    if name in ("exp", "expm1", "Exp1"):
        times, u = u.as_coeff_Mul(rational=True)
        u, value = u / times.q, _unknown("exp", u / times.q)
        axioms = compare(value, ">"), *_alike(u, 0, value, 1)
        return Term(value**times.p - int(name == "expm1"), (), axioms, ((u, value),))
    if name in ("log", "log1p"):
        u += int(name == "log1p")
        return Term(value, (compare(u, ">"),), tuple(_alike(u, 1, value, 0)), ((value, u),))
    if name in ("Min", "Max", "Abs"):
        options, side = (u, -u) if name == "Abs" else arguments, "<=" if name == "Min" else ">="
        bounds = (compare(value, side, option) for option in options)
        return Term(value, (), (each([*bounds, some(compare(value, "=", a) for a in options)]),))
    unsure = name not in (*TOTAL, "Pi")
    return Term(value, (compare(_unknown(f"defined {name}", *arguments), ">"),) * unsure)


def _alike(a: sp.Expr, a0: int, b: sp.Expr, b0: int) -> Iterator[Formula]:
    """That `a - a0` and `b - b0` have the same sign."""
    return (some([negated(compare(a, r, a0)), compare(b, r, b0)]) for r in "<=>")


def taylor(u: sp.Expr, exponential: sp.Expr, centre: sp.Rational) -> Iterator[Formula]:
    """Bounds on exp(u): exp(v) is positive, and no less than a Taylor polynomial of odd order."""
    for sign in (1, -1):
        series = sp.Add(*((sign * (u - centre)) ** k / factorial(k) for k in range(TAYLOR + 1)))
        with precision(40):
            below = max(arb(fmpq(sign * centre.p, centre.q)).exp().lower().fmpq(), fmpq(0))
        yield compare(exponential**sign, ">=", series * sp.Rational(int(below.p), int(below.q)))
