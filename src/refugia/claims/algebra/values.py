"""Formulas at numbers: NumPy arrays for many draws at once, mpmath for one to many digits."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from scipy import special

from refugia.claims.statements.notation import Notation, Partial

DIGITS = 40


@dataclass(frozen=True, eq=False)
class Values:
    """Numbers for the symbols; call it on an expression. Shared parts are computed once.

    With `precise` the arithmetic is mpmath's, at the precision in force. With `by_differences`
    mpmath also takes the derivatives, numerically: the route that owes nothing to SymPy's.
    """

    notation: Notation
    known: Mapping[sp.Symbol, Any]
    precise: bool = False
    by_differences: bool = False
    _memo: dict[sp.Basic, Any] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, expression: sp.Basic) -> Any:
        if expression in self.known:
            return self.known[expression]
        if expression not in self._memo:
            self._memo[expression] = self._compute(expression)
        return self._memo[expression]

    def where(self, changes: Mapping[sp.Symbol, Any]) -> "Values":
        """The same, with other numbers for some symbols."""
        return replace(self, known={**self.known, **changes})

    def putting(self, formulas: Mapping[sp.Symbol, sp.Expr]) -> "Values":
        """The same, with some symbols at the values of formulas."""
        return self.where({s: self(f) for s, f in formulas.items()}) if formulas else self

    def _compute(self, node: sp.Basic) -> Any:
        if node.is_Symbol:
            meaning = self.notation.definitions[node]
            if not isinstance(meaning, Partial):
                return self(meaning)
            if self.by_differences:
                return self._difference(meaning)
            return self(self.notation.expand(node))
        if node.is_Rational:
            return mpmath.mpf(node.p) / node.q if self.precise else np.float64(node.p / node.q)
        if node.is_NumberSymbol:
            return mpmath.mpf(node.evalf(DIGITS)) if self.precise else np.float64(node)
        if node.is_Pow and self.precise and self(node.base) == 0 and self(node.exp).real < 0:
            return mpmath.nan  # as with floats; mpmath would raise
        if node.is_Pow and node.exp.is_Integer:
            return self(node.base) ** node.exp.p
        arguments = [self(argument) for argument in node.args]
        if node.is_Add or node.is_Mul or node.is_Pow:
            operation = operator.add if node.is_Add else operator.mul if node.is_Mul else pow
            return reduce(operation, arguments)
        if isinstance(node, sp.Min):
            return reduce(min if self.precise else np.minimum, arguments)
        name = type(node).__name__
        library = mpmath if self.precise else np if hasattr(np, name) else special
        return getattr(library, name)(*arguments)

    def _difference(self, partial: Partial) -> Any:
        by = list(dict.fromkeys(partial.by))

        def function(*at: Any) -> Any:
            return self.where(dict(zip(by, at, strict=True)))(partial.function)

        return mpmath.diff(function, [self(x) for x in by], [partial.by.count(x) for x in by])


def agree(first: Any, second: Any) -> bool:
    """Whether two precise numbers are equal, allowing half of the digits for cancellation."""
    return bool(abs(first - second) <= 10.0 ** (-DIGITS // 2) * (1 + abs(first) + abs(second)))
