"""A formula as its value where some states are zero, plus an increment that nothing cancels in.

These are the rules of divided differences (Kahan and Fateman), such as
`exp(a + d) - exp(a) = exp(a)*expm1(d)`. A *face* is the set of the states that are zero.
"""

import math
import random
from functools import lru_cache

import sympy as sp
from flint import acb, arb
from sympy.codegen.cfunctions import expm1, log1p

from refugia.model.balls import on_balls, precision
from refugia.model.special import Choice, Quotient, Size

Face = frozenset[sp.Symbol]
Parts = tuple[sp.Expr, sp.Expr]  # the value on the face, and the increment

INFINITESIMAL = arb((1, -(2**64)))  # even its power 1e-15 is zero as a float
SHORT = sp.Rational(1, 100)  # of the way to a singularity: three Gauss points are exact to 1e-16
_GAUSS = [(sp.S.Half + k * sp.sqrt(15) / 10, sp.Rational(8 - 3 * k * k, 18)) for k in (-1, 0, 1)]
_EXPANDED = 4  # whole powers up to this are differenced as products


class NoIncrement(Exception):
    """The formula is singular on the face."""


def probe(expression: sp.Expr, face: Face) -> complex:
    """The limit on a face, with the other symbols at arbitrary positive values. Complex, so that
    it exists whatever those values; exactly zero if it may be zero."""
    with precision(192):
        ball = _ball(expression, face)
        if not ball.is_finite():
            return math.inf
        return 0 if ball.contains(0) else complex(ball)


@lru_cache(maxsize=2**14)
def _ball(node: sp.Expr, face: Face) -> acb:
    if node.is_Symbol:
        value = acb(0.3 + 0.6 * random.Random(node.name).random())
        return value * INFINITESIMAL if node in face else value
    if isinstance(node, Choice):
        near = _ball(node.args[2], face)
        return near if near.is_finite() else _ball(node.args[3], face)
    return acb(on_balls(node)(*(_ball(arg, face) for arg in node.args)))


def split(expression: sp.Expr, face: Face) -> Parts:
    """Two formulas that add up to this one: the first is free of the face's states."""
    if face.isdisjoint(expression.free_symbols):
        return expression, sp.S.Zero
    if (value := probe(expression, face)) == 0:
        return sp.S.Zero, expression
    if not math.isfinite(abs(value)):
        raise NoIncrement
    return by_rule(expression, face)


def by_rule(node: sp.Expr, face: Face) -> Parts:
    """`split`, by the rule for the outermost operation."""
    if isinstance(node, Choice):
        base, increment = split(node.args[2], face)
        return base, Choice(*node.args[:2], increment, node.args[3] - base)
    bases, increments = zip(*(split(arg, face) for arg in node.args), strict=True)
    base = node.func(*bases)
    if node.is_Add:
        increment = sp.Add(*increments)
    elif node.is_Mul:
        terms = (sp.Mul(*bases[:i], d, *node.args[i + 1 :]) for i, d in enumerate(increments))
        increment = sp.Add(*terms)
    elif node.is_Pow:
        increment = _of_power(node, bases, increments)
    else:
        increment = _of_function(node, bases[0], increments[0])
    if sp.Tuple(base, increment).has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
        raise NoIncrement
    return base, increment


def _of_power(node: sp.Pow, bases: tuple[sp.Expr, ...], increments: tuple[sp.Expr, ...]) -> sp.Expr:
    (a, n), (a0, n0), (da, dn) = node.args, bases, increments
    if n.is_Integer and abs(n) <= _EXPANDED:
        rise = da * sp.Add(*(a**k * a0 ** (abs(n) - 1 - k) for k in range(abs(n))))
        return rise if n > 0 else -rise * a**n * a0**n
    if n is sp.S.Half:
        return da / (node + sp.sqrt(a0))
    return a0**n0 * expm1(n * log1p(da / a0) + (dn * sp.log(a0) if dn != 0 else 0))


def _of_function(node: sp.Function, a: sp.Expr, d: sp.Expr) -> sp.Expr:
    """`h(a + d) - h(a)`, where `node` is `h(a + d)`."""
    h, middle = node.func, a + d / 2
    if h is Quotient:
        if a != 0:
            raise NoIncrement
        return d * Quotient(d, node.args[1], node.args[2] + 1, 0)
    if h in (sp.exp, expm1):
        return sp.exp(a) * expm1(d)
    if h in (sp.log, log1p):
        return log1p(d / (a if h is sp.log else 1 + a))
    if h in (sp.sin, sp.cos, sp.sinh, sp.cosh):
        return 2 * h(middle, evaluate=False).fdiff() * _sine(h)(d / 2)
    if h is sp.tan:
        return sp.sin(d) / (sp.cos(a) * sp.cos(node.args[0]))
    if h is sp.tanh:
        return sp.tanh(d) * (1 - sp.tanh(a) * node)
    if h is sp.erfc and a == 0:
        return -sp.erf(d)
    if h is sp.acos and a == 0:
        return -sp.asin(d)
    bounded = h in (sp.asin, sp.acos, sp.acosh, sp.atanh)  # these are singular at 1 and -1
    reach = Size(1 - a**2) / (1 + Size(a)) if bounded else 1 / (1 + Size(a))
    if bounded and a**2 == 1:
        raise NoIncrement
    slope = sp.Add(*(w * h(a + s * d, evaluate=False).fdiff() for s, w in _GAUSS))
    return Choice(Size(d), SHORT * reach, d * slope, node - h(a))


def _sine(h: type) -> type:
    return sp.sin if h in (sp.sin, sp.cos) else sp.sinh
