"""Formulas in Arb's ball arithmetic: any precision, any exponent, and a bound on the error."""

import operator
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq

from refugia.model.special import Choice, Quotient, Size, closed_form, series
from refugia.model.switches import Remainder, Switch

Operation = Callable[..., Any]  # a node's value, from those of its arguments
Evaluator = Callable[[Sequence[Any]], list[Any]]

_SMALL = 1e-6  # below this a quotient's series is good to 500 bits
_setting = threading.RLock()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Arb has one precision for the whole process, so threads take turns."""
    with _setting, ctx.workprec(bits):
        yield


def rational(number: sp.Expr) -> fmpq:
    """A float, as in an exponent, stands for the decimal that was typed."""
    exact = sp.Rational(repr(float(number))) if number.is_Float else number
    return fmpq(exact.p, exact.q)


def evaluator(
    expressions: Sequence[sp.Expr],
    symbols: Sequence[sp.Symbol],
    operation: Callable[[sp.Expr], Operation],
) -> Evaluator:
    """From the symbols' values to the expressions', in any arithmetic. No part is done twice."""
    places = {symbol: i for i, symbol in enumerate(symbols)}
    steps: list[tuple[Operation, list[int]]] = []

    def place(node: sp.Expr) -> int:
        if node not in places:
            steps.append((operation(node), [place(arg) for arg in node.args]))
            places[node] = len(symbols) + len(steps) - 1
        return places[node]

    results = [place(expression) for expression in expressions]

    def evaluate(arguments: Sequence[Any]) -> list[Any]:
        values = list(arguments)
        fetch = values.__getitem__
        for step, inputs in steps:
            values.append(step(*map(fetch, inputs)))
        return list(map(fetch, results))

    return evaluate


@lru_cache(maxsize=512)
def enclosure(expressions: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...]) -> Evaluator:
    """From a ball for each symbol to one for each expression, NaN where that is undefined."""
    return evaluator(expressions, symbols, on_balls)


def on_balls(node: sp.Expr) -> Operation:
    if node.is_Rational or node.is_Float:
        exact = rational(node)
        return lambda: arb(exact)
    if node.is_NumberSymbol:
        return arb.pi if node is sp.pi else arb.const_e
    if not node.args:  # an infinity, or no real number
        return arb.nan
    if node.is_Add or node.is_Mul:
        pair = operator.add if node.is_Add else operator.mul
        return pair if len(node.args) == 2 else lambda *args: reduce(pair, args)
    if node.is_Pow:
        return _power
    if isinstance(node, Choice):
        return lambda a, b, near, far: near if a <= b else far
    if isinstance(node, Switch):
        return _switch
    if isinstance(node, Remainder):
        return lambda u: u - u.real.floor()
    if isinstance(node, sp.Min | sp.Max):
        return lambda *args: reduce(arb.min if isinstance(node, sp.Min) else arb.max, args)
    if isinstance(node, Size | sp.Abs):
        return Size._imp_
    if isinstance(node, Quotient):
        return lambda u, *_: _quotient(u, *node.indices)
    name = type(node).__name__
    return operator.methodcaller(name) if hasattr(arb, name) else lambda *_: arb.nan()


def _switch(g: Any, below: Any, above: Any) -> Any:
    """A ball that reaches across the border has the values of both sides, and all between."""
    return above if g.real >= 0 else below if g.real < 0 else below.union(above)


def _power(base: Any, exponent: Any) -> Any:
    power = base**exponent
    if not power.is_finite() and base.is_finite() and exponent.real > 0 and exponent.is_exact():
        whole = exponent.real.unique_fmpz()
        if whole is not None:  # python-flint has no power of a ball that is centred on zero
            return type(base)(arb(0, (abs(base).upper() ** whole).upper()))
    return power


def _quotient(u: arb, *indices: int) -> arb:
    if not abs(u) < _SMALL:
        return enclosure((closed_form(*indices),), (sp.Symbol("u"),))([u])[0]
    coefficients = enclosure(tuple(series(*indices)), ())([])
    remainder = arb(0, (abs(u).upper() ** (len(coefficients) - 3)).upper())  # generously
    return reduce(lambda total, c: total * u + c, reversed(coefficients)) + remainder
