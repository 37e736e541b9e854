"""Switches: `min`, `abs`, `if`, `mod` and their kin, all written with two functions.

A test is worth 1 where it holds and 0 elsewhere, and any value but 0 counts as true.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from refugia.model.special import Special

ZERO, ONE = sp.S.Zero, sp.S.One


class Switch(Special):
    """`Switch(g, below, above)` is `above` where `g >= 0`. The surface `g = 0` is its border."""

    @classmethod
    def eval(cls, g: sp.Expr, below: sp.Expr, above: sp.Expr) -> sp.Expr | None:
        if below == above or g is sp.nan:
            return below
        return (below if g.is_extended_negative else above) if g.is_comparable else None

    @staticmethod
    def _imp_(g: Any, below: Any, above: Any) -> Any:
        return np.where(g >= 0, above, np.where(g < 0, below, np.nan))[()]

    def mapped(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The same switch, with a function applied on both sides."""
        return Switch(self.args[0], *map(function, self.args[1:]))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.mapped(lambda side: side.diff(symbol))

    @property
    def kink(self) -> str:
        """Which of min and max it is of its two sides, if either. It is then continuous."""
        g, below, above = self.args
        shape = (above - below).as_content_primitive()[1]
        names = {g.as_content_primitive()[1]: "max", (-g).as_content_primitive()[1]: "min"}
        return names.get(shape, "")


class Remainder(Special):
    """`u - floor(u)`, which has a border at every whole number."""

    @classmethod
    def eval(cls, u: sp.Expr) -> sp.Expr | None:
        return u - sp.floor(u) if u.is_comparable else None

    @staticmethod
    def _imp_(u: Any) -> Any:
        return u - np.floor(u)

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return ONE


def is_constant_in_pieces(formula: sp.Expr) -> bool:
    """Whether it is a number on each side of its borders, as a test is."""
    parts = formula.args[1:] if isinstance(formula, Switch) else formula.args
    return not formula.is_Symbol and all(map(is_constant_in_pieces, parts))


def is_test(formula: sp.Expr) -> bool:
    if isinstance(formula, Switch):
        return all(map(is_test, formula.args[1:]))
    return formula in (ZERO, ONE)


def truth(value: sp.Expr) -> sp.Expr:
    return value if is_test(value) else Switch(value, ONE, Switch(-value, ONE, ZERO))


def choose(test: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    test = truth(test)
    if isinstance(test, Switch) and not any(side.args for side in test.args[1:]):
        return test.mapped(lambda holds: then if holds else otherwise)
    return Switch(test - sp.S.Half, otherwise, then)


def _negated(value: sp.Expr) -> sp.Expr:
    test = truth(value)
    return test.mapped(_negated) if isinstance(test, Switch) else 1 - test


def _piecewise(*args: sp.Expr) -> sp.Expr:
    """A value, its test, and so on, as in SBML. The last value is for every other case."""
    pairs = zip(args[-3::-2], args[-2::-2], strict=True)
    return reduce(lambda rest, pair: choose(pair[1], pair[0], rest), pairs, args[-1])


def _by_halves(pair: Callable[[sp.Expr, sp.Expr], sp.Expr]) -> Callable[..., sp.Expr]:
    def whole(*args: sp.Expr) -> sp.Expr:
        half = len(args) // 2
        return pair(whole(*args[:half]), whole(*args[half:])) if half else args[0]

    return whole


class Operation(NamedTuple):
    build: Callable[..., sp.Expr]
    counts: range = range(1, 2)  # of its arguments


_TWO, _MANY = range(2, 3), range(1, 1000)
SWITCHES = {
    "min": Operation(_by_halves(lambda a, b: Switch(a - b, a, b)), _MANY),
    "max": Operation(_by_halves(lambda a, b: Switch(a - b, b, a)), _MANY),
    "abs": Operation(lambda u: Switch(u, -u, u)),
    "heav": Operation(lambda u: Switch(u, ZERO, ONE)),
    "sign": Operation(lambda u: Switch(u, -ONE, Switch(-u, ONE, ZERO))),
    "if": Operation(choose, range(3, 4)),
    "piecewise": Operation(_piecewise, range(1, 1000, 2)),
    "floor": Operation(lambda u: u - Remainder(u)),
    "ceil": Operation(lambda u: u + Remainder(-u)),
    "mod": Operation(lambda u, m: m * Remainder(u / m), _TWO),
    "not": Operation(_negated),
    "and": Operation(_by_halves(lambda a, b: choose(a, truth(b), ZERO)), _MANY),
    "or": Operation(_by_halves(lambda a, b: choose(a, ONE, truth(b))), _MANY),
    ">=": Operation(lambda a, b: Switch(a - b, ZERO, ONE), _TWO),
    "<=": Operation(lambda a, b: Switch(b - a, ZERO, ONE), _TWO),
    "<": Operation(lambda a, b: Switch(a - b, ONE, ZERO), _TWO),
    ">": Operation(lambda a, b: Switch(b - a, ONE, ZERO), _TWO),
    "==": Operation(lambda a, b: _negated(a - b), _TWO),
    "!=": Operation(lambda a, b: truth(a - b), _TWO),
}


def copies(name: str, count: int) -> int:
    """How often an operation repeats each of its arguments, at most."""
    if name in ("min", "max"):
        return 2 ** math.ceil(math.log2(max(count, 1)))
    return {"abs": 3, "sign": 2, "floor": 2, "ceil": 2, "==": 2, "!=": 2}.get(name, 1)


_FROM_SYMPY = {
    **{sp.Min: "min", sp.Max: "max", sp.Abs: "abs", sp.sign: "sign", sp.Mod: "mod"},
    **{sp.floor: "floor", sp.ceiling: "ceil", sp.And: "and", sp.Or: "or", sp.Not: "not"},
    **{sp.Lt: "<", sp.Le: "<=", sp.Gt: ">", sp.Ge: ">=", sp.Eq: "==", sp.Ne: "!="},
}


def from_sympy(formula: sp.Basic) -> sp.Expr:
    """With SymPy's own switches and tests as ours."""
    if formula in (sp.true, sp.false):
        return ONE if formula else ZERO
    if isinstance(formula, sp.Piecewise):
        parts = [from_sympy(part) for pair in formula.args for part in pair.args]
        return _piecewise(*parts, ZERO if parts[-1] == 1 else sp.nan)
    args = tuple(map(from_sympy, formula.args))
    if isinstance(formula, sp.Heaviside):
        return Switch(args[0], ZERO, Switch(-args[0], ONE, args[1]))
    if name := _FROM_SYMPY.get(formula.func):
        return SWITCHES[name].build(*args)
    return formula if args == formula.args else formula.func(*args)
