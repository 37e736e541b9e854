"""Formulas about real numbers: comparisons, joined by `and`, `or` and `not`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

Signs = frozenset[int]
ANY_SIGN: Signs = frozenset({-1, 0, 1})
RELATIONS: dict[str, Signs] = {
    "<": frozenset({-1}),
    "<=": frozenset({-1, 0}),
    "=": frozenset({0}),
    "!=": frozenset({-1, 1}),
    ">=": frozenset({0, 1}),
    ">": frozenset({1}),
}


class Unproved(Exception):
    """A proof did not go through. The message says what is missing, and claims no falsehood."""


class At(sp.Expr):
    """`At(e, symbols, values)` is e with the values put in. Unlike SymPy's, it cancels no pole."""

    is_commutative = True


@dataclass(frozen=True)
class Sign:
    """Both sides are defined, and `left - right` has one of these signs."""

    left: sp.Expr
    signs: Signs
    right: sp.Expr = sp.S.Zero


@dataclass(frozen=True)
class And:
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Or:
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Not:
    """True exactly where its part is not, so also where that is undefined."""

    part: "Formula"


Formula = Sign | And | Or | Not
TRUE, FALSE = And(()), Or(())


def compare(left: sp.Expr | int, relation: str, right: sp.Expr | int = 0) -> Sign:
    return Sign(sp.S(left), RELATIONS[relation], sp.S(right))


def each(parts: Iterable[Formula]) -> Formula:
    found = tuple(dict.fromkeys(piece for part in parts for piece in conjuncts(part)))
    return found[0] if len(found) == 1 else And(found)


def some(parts: Iterable[Formula]) -> Formula:
    found = tuple(parts)
    return found[0] if len(found) == 1 else Or(found)


def implication(premise: Formula, consequence: Formula) -> Formula:
    return consequence if premise == TRUE else Or((Not(premise), consequence))


def defined(*expressions: sp.Expr) -> Formula:
    return each(Sign(e, ANY_SIGN) for e in expressions if not e.is_Rational)


def fails(formula: Formula) -> Formula:
    """That it is false, and not merely undefined."""
    return each([defined(*sides(formula)), Not(formula)])


def at(formula: Formula, place: Mapping[sp.Symbol, sp.Expr]) -> Formula:
    """The formula with values put for some symbols, also within the abbreviations that it uses."""
    if isinstance(formula, Sign):
        return Sign(put(formula.left, place), formula.signs, put(formula.right, place))
    if isinstance(formula, Not):
        return Not(at(formula.part, place))
    return type(formula)(tuple(at(part, place) for part in formula.parts))


def put(e: sp.Expr, place: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    return At(e, sp.Tuple(*place), sp.Tuple(*place.values())) if place and not e.is_Number else e


def conjuncts(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, And):
        for part in formula.parts:
            yield from conjuncts(part)
    else:
        yield formula


def sides(formula: Formula) -> Iterator[sp.Expr]:
    if isinstance(formula, Sign):
        yield from (formula.left, formula.right)
    else:
        for part in [formula.part] if isinstance(formula, Not) else formula.parts:
            yield from sides(part)


@lru_cache(maxsize=2**15)
def symbols(e: sp.Basic) -> frozenset[sp.Symbol]:
    return frozenset([e]) if e.is_Symbol else frozenset().union(*map(symbols, e.args))
