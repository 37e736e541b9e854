"""Formulas in Arb's ball arithmetic."""

import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from typing import Any

import sympy as sp
from flint import arb, fmpq


@lru_cache(maxsize=512)
def enclosure(
    formulas: tuple[sp.Expr, ...], symbols: tuple[sp.Symbol, ...]
) -> Callable[[Sequence[Any]], list[Any]]:
    """From a ball for each symbol to one for each formula; not finite where it may be undefined."""
    places = {symbol: i for i, symbol in enumerate(symbols)}
    steps = []

    def place(node: sp.Expr) -> int:
        if node not in places:
            steps.append((_operation(node), [place(arg) for arg in node.args]))
            places[node] = len(symbols) + len(steps) - 1
        return places[node]

    results = [place(formula) for formula in formulas]

    def evaluate(arguments: Sequence[Any]) -> list[Any]:
        values = list(arguments)
        for step, inputs in steps:
            values.append(step(*map(values.__getitem__, inputs)))
        return [values[i] for i in results]

    return evaluate


def _operation(node: sp.Expr) -> Callable[..., Any]:
    if node.is_Rational or node.is_Float:
        exact = node if node.is_Rational else sp.Rational(repr(float(node)))
        return lambda: arb(fmpq(exact.p, exact.q))
    if node in (sp.pi, sp.E):
        return arb.pi if node is sp.pi else arb.const_e
    if node.is_Add or node.is_Mul:
        return lambda *args: reduce(operator.add if node.is_Add else operator.mul, args)
    if node.is_Pow:
        return _power
    name = type(node).__name__.lower()
    if name in ("min", "max"):
        return lambda *args: reduce(getattr(arb, name), args)
    return getattr(arb, name) if node.args and hasattr(arb, name) else lambda *_: arb.nan()


def _power(base: Any, exponent: Any) -> Any:
    """Arb gives up on any power of a ball that is centred at zero."""
    if base.mid().is_zero() and exponent.is_integer() and exponent > 0:
        return arb(0, base.rad() ** exponent)
    return base**exponent
