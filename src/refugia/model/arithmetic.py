"""SymPy's arithmetic, kept within what a float can hold.

SymPy works out exact values as an expression is built, so `9^9^9`, `(2*x)^1e9` or
`12^0.123456789` would never return. Here such a constant is refused, or rounded to a float.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from functools import lru_cache

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from refugia.errors import ModelError
from refugia.model import limits
from refugia.model.syntax import quote

_EXACT_BITS = 2200  # any float is a fraction of smaller integers than this
_EXACT_DIGITS = 300  # so that a decimal stays within those bits
_EXACT_ROOT = 1000  # an exponent with a larger denominator becomes a float
_MOST_TERMS = 500  # SymPy multiplies out no more than this in reasonable time
_TOO_LARGE = "a constant is outside the range of floating point (1e-308 to 1e308)."
_NOT_REAL = "a constant is not a real number, as in 1/0, sqrt(-1) or ln(0)."
_roundings = ContextVar[list[float] | None]("roundings", default=None)


def number(text: str) -> sp.Expr:
    """A decimal as an exact fraction."""
    value = float(text)
    vanished = value == 0 and text.lower().partition("e")[0].strip("+-.0")
    if vanished or not math.isfinite(value):
        raise ModelError(f"the number {quote(text)} is outside the range of floating point.")
    if len(text) > _EXACT_DIGITS or value == 0:  # 0e999999999 would be worked out
        return _rounded(value) if value else sp.S.Zero
    return sp.Rational(Fraction(text))


@contextmanager
def roundings() -> Iterator[list[float]]:
    """Gathers the constants that are rounded meanwhile."""
    token = _roundings.set(found := list[float]())
    try:
        yield found
    finally:
        _roundings.reset(token)


def _rounded(value: float) -> sp.Expr:
    if (found := _roundings.get()) is not None:
        found.append(value)
    return sp.Rational(repr(value))


def total(terms: Sequence[sp.Expr]) -> sp.Expr:
    return _fold(sp.Add, terms)


def product(factors: Sequence[sp.Expr]) -> sp.Expr:
    return _fold(sp.Mul, factors)


def _fold(operation: Callable[..., sp.Expr], args: Sequence[sp.Expr]) -> sp.Expr:
    """Combine by halves when there are many, so that no fraction grows unchecked."""
    if len(args) > 32:
        half = len(args) // 2
        args = [_fold(operation, args[:half]), _fold(operation, args[half:])]
    return checked(operation(*args))


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base is sp.E or (exponent.has(sp.log) and exponent.has(sp.log(base))):
        return exp(exponent * sp.log(base))
    constant = sp.Mul(*(part for part in sp.Mul.make_args(base) if part.is_number))
    rest = sp.Mul(*(part for part in sp.Mul.make_args(base) if not part.is_number))
    if rest.is_Pow and not exponent.is_Integer and _terms(rest.base) > _MOST_TERMS // 10:
        return _root_of_power(constant, rest, exponent)
    if not exponent.is_number:
        return checked(base**exponent)
    if exponent.is_Rational and exponent.q > _EXACT_ROOT:
        if sp.Rational(repr(float(exponent))) != exponent:
            _rounded(float(exponent))
        exponent = sp.Float(float(exponent))  # or whatever later puts a number in the base hangs
    if abs(constant) == 1 or _stays_small(constant, exponent):
        return checked(base**exponent)
    sign = -1 if float(constant) < 0 else 1
    try:
        value = math.pow(abs(float(constant)), float(exponent))
    except OverflowError:
        raise ModelError(_TOO_LARGE) from None
    except ValueError:
        raise ModelError(_NOT_REAL) from None
    if value == 0 and constant != 0:
        raise ModelError(_TOO_LARGE)
    return checked(_rounded(value) * checked((sign * rest) ** exponent))


def _root_of_power(constant: sp.Expr, inner: sp.Pow, exponent: sp.Expr) -> sp.Expr:
    """`(constant*inner)^exponent`, for which SymPy would multiply the inner base out."""
    if inner.exp.is_even:
        raise ModelError(
            "a root of an even power of a long formula is not supported: like abs, it is not "
            "smooth. Multiply the exponents yourself."
        )
    if constant.is_negative and not inner.exp.is_odd:
        raise ModelError(_NOT_REAL)
    base = -inner.base if constant.is_negative else inner.base
    return product([power(abs(constant), exponent), power(base, checked(inner.exp * exponent))])


def _stays_small(constant: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether SymPy can raise a constant to this power exactly, and at once."""
    if not exponent.is_Rational or exponent.q > 4 or (exponent.q > 1 and constant.has(sp.Pow)):
        return False
    bits = max(map(_bits, constant.atoms(sp.Rational)), default=1)
    return bool(bits * abs(exponent.p) <= (_EXACT_BITS if exponent.q == 1 else 64))


def exp(argument: sp.Expr) -> sp.Expr:
    """SymPy would turn `exp(c*ln(u))` into `u^c` unchecked, so that is done here."""
    powers, others = [], []
    for term in sp.Add.make_args(argument):
        logs = [part for part in sp.Mul.make_args(term) if isinstance(part, sp.log)]
        log = next((log for log in logs if (term / log).is_number), None)
        if log is None:
            others.append(term)
        else:
            powers.append(power(log.args[0], checked(term / log)))
    rest = sp.Add(*others)
    return product([*powers, checked(sp.exp(rest, evaluate=not rest.has(sp.log)))])


def tan(argument: sp.Expr) -> sp.Expr:
    """SymPy would write `tan(x + pi/2)` with `cot`, which few other tools have."""
    return sp.tan(argument).replace(sp.cot, lambda angle: sp.cos(angle) / sp.sin(angle))


def _hyperbolic(
    function: Callable[[sp.Expr], sp.Expr], by_exp: Callable[[sp.Expr], sp.Expr]
) -> Callable[[sp.Expr], sp.Expr]:
    """To ask if such a function is real, SymPy multiplies its argument out. It spares `exp`."""
    return lambda x: function(x) if _terms(x) <= _MOST_TERMS else by_exp(x)


@lru_cache(maxsize=4096)
def _terms(expression: sp.Expr) -> float:
    """About how many terms the real and imaginary parts have, once multiplied out."""
    parts = [_terms(arg) for arg in expression.args]
    if not parts:
        return 2 if expression.is_Symbol else 1
    if expression.is_Pow and expression.exp.is_Integer:
        count = parts[0] ** min(abs(int(expression.exp)), 10)
    elif expression.is_Mul:
        count = math.prod(parts)
    else:
        count = sum(parts) * (1 if expression.is_Add else 4)
    return min(count, 2.0 * _MOST_TERMS)


FUNCTIONS: dict[str, Callable[[sp.Expr], sp.Expr]] = {
    "exp": exp,
    "expm1": lambda x: exp(x) - 1 if x.has(sp.log) else expm1(x),
    "ln": sp.log,
    "log": sp.log,
    "log1p": lambda x: log1p(x, evaluate=x == 0 or x == -1),
    "log10": lambda x: sp.log(x) / sp.log(10),
    "sqrt": lambda x: power(x, sp.S.Half),
    "sin": sp.sin,
    "cos": sp.cos,
    "tan": tan,
    "asin": sp.asin,
    "acos": sp.acos,
    "atan": sp.atan,
    "sinh": _hyperbolic(sp.sinh, lambda x: (exp(x) - exp(-x)) / 2),
    "cosh": _hyperbolic(sp.cosh, lambda x: (exp(x) + exp(-x)) / 2),
    "tanh": _hyperbolic(sp.tanh, lambda x: 1 - 2 / (exp(2 * x) + 1)),
    "asinh": sp.asinh,
    "acosh": sp.acosh,
    "atanh": sp.atanh,
    "erf": sp.erf,
    "erfc": sp.erfc,
}


def checked(expression: sp.Expr) -> sp.Expr:
    """`expression`, once its constants are known to be real and its powers moderate."""
    if long := _long_constants(expression):
        return expression.xreplace({c: _rounded(float(c)) for c in long})
    return expression


def _bits(fraction: sp.Rational) -> int:
    return int(max(abs(fraction.p), fraction.q).bit_length())


@lru_cache(maxsize=4096)
def _long_constants(expression: sp.Expr) -> frozenset[sp.Expr]:
    """Check every part of an expression, and collect the constants that need rounding."""
    if expression in (sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
        raise ModelError(_NOT_REAL)
    found = frozenset().union(*map(_long_constants, expression.args))
    if expression.is_Pow:
        constant = expression.exp if expression.exp.is_number else expression.exp.as_coeff_Add()[0]
        if abs(constant) > limits.EXPONENT:
            raise ModelError(f"a power is past the limit of {limits.EXPONENT:,} on exponents.")
    if expression.is_number and not (expression.is_Rational and _bits(expression) < 1000):
        value = expression.evalf(17)
        if not value.is_Number:
            raise ModelError(_NOT_REAL)
        if not math.isfinite(float(value)) or (value != 0 and float(value) == 0):
            raise ModelError(_TOO_LARGE)
        nested = any(part.args for arg in expression.args for part in arg.args)
        if nested or (expression.is_Rational and _bits(expression) > _EXACT_BITS):
            return frozenset([expression])
    return found
