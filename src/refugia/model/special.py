"""The functions that accurate formulas need beyond those that can be typed.

Each has a form for NumPy and floats (`_imp_`) and one for heyoka.
"""

import math
from collections.abc import Callable
from functools import lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from refugia.model.compiling import compiled

THROUGH_ZERO = (  # the functions with h(0) = 0
    *(expm1, log1p, sp.sin, sp.tan, sp.sinh, sp.tanh),
    *(sp.asin, sp.atan, sp.asinh, sp.atanh, sp.erf),
)
SERIES_RADIUS = 0.2  # inside it a series is summed; outside, a subtraction costs under a digit
SERIES_TERMS = 28  # enough at that radius, and more than the order of a Taylor integrator

Convert = Callable[[sp.Expr], Any]
_U = sp.Symbol("u")
_ON_FLOATS = [getattr(math, h.__name__) for h in THROUGH_ZERO]
_POWERS = np.arange(SERIES_TERMS)


class Special(sp.Function):
    def translated(self, heyoka: Any, convert: Convert) -> Any:
        """As an expression of the module `heyoka`; `convert` does that for any other formula."""
        raise NotImplementedError


class Size(Special):
    """The sum of its arguments' absolute values. It only steers a `Choice`."""

    @staticmethod
    def _imp_(*terms: Any) -> Any:
        return sum(map(abs, terms))

    def translated(self, heyoka: Any, convert: Convert) -> Any:
        terms = map(convert, self.args)
        return heyoka.sum([heyoka.select(heyoka.gt(term, 0.0), term, -term) for term in terms])


class Choice(Special):
    """`Choice(a, b, near, far)` is `near` where `a <= b`, and otherwise `far`.

    The two are forms of one function, so the choice is no kink: it only decides the rounding.
    """

    @classmethod
    def eval(cls, a: sp.Expr, b: sp.Expr, near: sp.Expr, far: sp.Expr) -> sp.Expr | None:
        return near if near == far else None

    @staticmethod
    def _imp_(a: Any, b: Any, near: Any, far: Any) -> Any:
        first = a <= b
        if isinstance(first, np.ndarray):
            return np.where(first, near, far)
        return near if first else far

    def mapped(self, function: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The same choice, with a function applied to both forms."""
        return Choice(*self.args[:2], *map(function, self.args[2:]))

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        return self.mapped(lambda form: form.diff(symbol))

    def translated(self, heyoka: Any, convert: Convert) -> Any:
        a, b, near, far = map(convert, self.args)
        return heyoka.select(heyoka.lte(a, b), near, far)


class Quotient(Special):
    """`h(u)/u` and its kin, such as `(exp(u) - 1 - u)/u^2`, which are smooth through zero.

    `Quotient(u, i, m, k)` is the k-th derivative of `(h(u) - p(u))/u^m`, where `h` is
    `THROUGH_ZERO[i]` and `p` is its Taylor polynomial of degree below `m`.
    """

    @property
    def indices(self) -> tuple[int, ...]:
        return tuple(map(int, self.args[1:]))

    @classmethod
    def eval(cls, u: sp.Expr, *indices: sp.Integer) -> sp.Expr | None:
        return series(*map(int, indices))[0] if u == 0 else None

    def elementary(self) -> sp.Expr:
        """As an ordinary formula, which is 0/0 at zero."""
        return closed_form(*self.indices).xreplace({_U: self.args[0]})

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return Quotient(*self.args[:3], self.args[3] + 1)

    @staticmethod
    def _imp_(u: Any, *indices: int) -> Any:
        if type(u) is float and indices[1:] == (1, 0):  # what an ODE solver asks for most often
            return _ON_FLOATS[indices[0]](u) / u if u else float(series(*indices)[0])
        closed, coefficients = _numerical(*indices)
        if not isinstance(u, np.ndarray) or not u.ndim:
            return closed(u) if abs(u) > SERIES_RADIUS else u**_POWERS @ coefficients
        small = np.abs(u) <= SERIES_RADIUS
        values = closed(np.where(small, SERIES_RADIUS, u))
        values[small] = np.vander(u[small], SERIES_TERMS, increasing=True) @ coefficients
        return values

    def translated(self, heyoka: Any, convert: Convert) -> Any:
        u, coefficients = convert(self.args[0]), _numerical(*self.indices)[1].tolist()
        # A product of two series is dear, so Horner's rule takes four terms at a time.
        square = u**2.0
        powers, fourth = [heyoka.expression(1.0), u, square, square * u], square**2.0
        blocks = [
            heyoka.sum([c * p for c, p in zip(coefficients[i : i + 4], powers, strict=True)])
            for i in reversed(range(0, SERIES_TERMS, 4))
        ]
        near = reduce(lambda total, block: total * fourth + block, blocks)
        far = convert(self.elementary())
        return heyoka.select(heyoka.lte(square, SERIES_RADIUS**2), near, far)


@lru_cache
def _taylor(index: int) -> list[sp.Expr]:
    h, degrees = THROUGH_ZERO[index], range(1, SERIES_TERMS + 16)
    if h is log1p:
        return [sp.S.Zero, *(sp.Rational((-1) ** (j + 1), j) for j in degrees)]
    term = (sp.exp if h is expm1 else h).taylor_term
    return [sp.S.Zero, *(term(j, _U).xreplace({_U: sp.S.One}) for j in degrees)]


@lru_cache
def series(index: int, m: int, k: int) -> list[sp.Expr]:
    """A quotient's first Taylor coefficients."""
    return [_taylor(index)[m + k + j] * math.perm(k + j, k) for j in range(SERIES_TERMS)]


@lru_cache
def closed_form(index: int, m: int, k: int) -> sp.Expr:
    """A quotient as an ordinary formula in `u`."""
    polynomial = sum(c * _U ** (j - m) for j, c in enumerate(_taylor(index)[:m]))
    return (THROUGH_ZERO[index](_U) / _U**m - polynomial).diff(_U, k)


@lru_cache
def _numerical(index: int, m: int, k: int) -> tuple[Callable[[Any], Any], np.ndarray]:
    closed = compiled([closed_form(index, m, k)], [_U], [])
    return lambda u: closed(u)[0], np.array(series(index, m, k), dtype=float)
