"""Statements about real numbers: the signs of formulas, joined by `and` and `or`."""

from collections.abc import Callable, Iterable, Iterator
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


@dataclass(frozen=True)
class Sign:
    """The expression is defined, and has one of these signs."""

    expression: sp.Expr
    signs: Signs


@dataclass(frozen=True)
class And:
    parts: tuple["Formula", ...]


@dataclass(frozen=True)
class Or:
    parts: tuple["Formula", ...]


Formula = Sign | And | Or
TRUE, FALSE = And(()), Or(())


def compare(left: sp.Expr | int, relation: str, right: sp.Expr | int = 0) -> Formula:
    """`left relation right`. Both sides must be defined, even if their poles cancel."""
    left, right = sp.S(left), sp.S(right)
    difference = left - right
    lost = [
        d for d in denominators(left) + denominators(right) if d not in denominators(difference)
    ]
    sign = Sign(difference, RELATIONS[relation])
    return And((sign, *(Sign(d, RELATIONS["!="]) for d in lost))) if lost else sign


def each(parts: Iterable[Formula]) -> Formula:
    return And(tuple(parts))


def some(parts: Iterable[Formula]) -> Formula:
    return Or(tuple(parts))


def defined(*expressions: sp.Expr) -> Formula:
    """That no denominator is zero. A sum, product, whole power or exp is then smooth too."""
    for expression in expressions:
        _require_plain(expression)
    return each(Sign(d, RELATIONS["!="]) for e in expressions for d in denominators(e))


def negation(formula: Formula) -> Formula:
    """True exactly where the formula is not, so also where it is undefined."""
    if not isinstance(formula, Sign):
        return (some if isinstance(formula, And) else each)(map(negation, formula.parts))
    poles = (Sign(d, RELATIONS["="]) for d in denominators(formula.expression))
    return some([Sign(formula.expression, ANY_SIGN - formula.signs), *poles])


def implication(premise: Formula, consequence: Formula) -> Formula:
    return some([negation(premise), consequence])


def rewritten(formula: Formula, change: Callable[[sp.Expr], sp.Expr]) -> Formula:
    if isinstance(formula, Sign):
        return Sign(change(formula.expression), formula.signs)
    return type(formula)(tuple(rewritten(part, change) for part in formula.parts))


def conjuncts(formula: Formula) -> Iterator[Formula]:
    if isinstance(formula, And):
        for part in formula.parts:
            yield from conjuncts(part)
    else:
        yield formula


def expressions(formula: Formula) -> Iterator[sp.Expr]:
    if isinstance(formula, Sign):
        yield formula.expression
    else:
        for part in formula.parts:
            yield from expressions(part)


@lru_cache(maxsize=16384)
def _require_plain(e: sp.Expr) -> None:
    whole_power = e.is_Pow and e.exp.is_Integer
    if not (
        whole_power or isinstance(e, sp.Symbol | sp.Rational | sp.Add | sp.Mul | sp.exp | sp.Min)
    ):
        raise Unproved(f"proofs reach rational functions and exp, but not `{e}`")
    for argument in e.args:
        _require_plain(argument)


@lru_cache(maxsize=16384)
def denominators(expression: sp.Expr) -> tuple[sp.Expr, ...]:
    """Everything that the expression divides by, at any depth."""
    found = [d for argument in expression.args for d in denominators(argument)]
    if expression.is_Pow and expression.exp.is_negative:
        found.append(expression.base)
    return tuple(dict.fromkeys(found))


@lru_cache(maxsize=16384)
def symbols(e: sp.Expr) -> frozenset[sp.Symbol]:
    return frozenset([e]) if e.is_Symbol else frozenset().union(*map(symbols, e.args))
