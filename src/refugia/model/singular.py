"""A formula's limit at a state where populations are absent and it reads 0/0 or 0*inf.

The formula is evaluated in ball arithmetic with the zeros replaced by numbers far below the range
of floats, along several paths. It has a limit where they all agree.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import sympy as sp
from flint import arb

from refugia.model.balls import enclosure, precision
from refugia.model.increments import INFINITESIMAL, probe

BITS = 192  # a power of an infinitesimal uses up 64 + 20 of them
AGREE = 1e-13  # relative: paths to one limit differ by rounding alone
DIVERGES = 1e15  # a logarithm of an infinitesimal, the slowest common divergence, is 1e19
_FAR_SMALLER = INFINITESIMAL ** (2**20)


def may_be_singular(field: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> bool:
    """Whether a denominator, a root or a logarithm is of something that vanishes with states."""
    parts = sp.Tuple(*field).atoms(sp.Pow, sp.log)
    for part in (p for p in parts if not (p.is_Pow and p.exp.is_Integer and p.exp > 0)):
        inner = frozenset(part.args[0].free_symbols.intersection(states))
        faces = [inner, *(frozenset([x]) for x in inner)] if inner else []
        if any(not 0 < abs(probe(part.args[0], face)) < math.inf for face in faces):
            return True
    return False


@lru_cache(maxsize=1024)
def limits(
    expressions: tuple[sp.Expr, ...],
    symbols: tuple[sp.Symbol, ...],
    state: tuple[float, ...],
    values: tuple[float, ...],
) -> tuple[float, ...]:
    """Each expression's limit as the state's zeros are approached from above; NaN if none."""
    evaluate = enclosure(expressions, symbols)
    zeros = [i for i, x in enumerate(state) if x == 0]
    point, found = [arb(x) for x in (*state, *values)], []
    with precision(BITS):
        for path in _paths(len(zeros)):
            for i, small in zip(zeros, path, strict=True):
                point[i] = small
            found.append([_as_float(ball) for ball in evaluate(point)])
    return tuple(map(_limit, zip(*found, strict=True)))


@lru_cache(maxsize=1024)
def limits_on_face(
    expressions: tuple[sp.Expr, ...],
    symbols: tuple[sp.Symbol, ...],
    absent: tuple[bool, ...],
    values: tuple[float, ...],
) -> tuple[float | None, ...]:
    """The limits that are 0 or infinite at two ordinary states of a face, and so all over it."""
    states = (
        tuple(0.0 if gone else size * math.sqrt(i + 2) for i, gone in enumerate(absent))
        for size in (0.0137, 0.519)
    )
    first, second = (limits(expressions, symbols, state, values) for state in states)
    return tuple(
        a if a == b and abs(a) in (0, math.inf) else None
        for a, b in zip(first, second, strict=True)
    )


def _paths(count: int) -> Iterator[list[arb]]:
    """All alike; in other proportions; and each in turn far smaller and far larger."""
    yield [INFINITESIMAL] * count
    yield [INFINITESIMAL**2 * (i + 1) for i in range(count)]
    for i in range(count if count > 1 else 0):
        for one, others in ((_FAR_SMALLER, INFINITESIMAL), (INFINITESIMAL, _FAR_SMALLER)):
            yield [one if j == i else others for j in range(count)]


def _as_float(ball: arb) -> float:
    """NaN if the ball is too wide to give one."""
    if not ball.is_finite():
        return math.nan
    if abs(ball) < 2.0 ** (-BITS // 2) and ball.contains(0):  # terms that cancel in the limit
        return 0.0
    return float(ball) if ball.rel_accuracy_bits() > 53 else math.nan


def _limit(values: Sequence[float]) -> float:
    huge = all(x > DIVERGES for x in values) or all(x < -DIVERGES for x in values)
    if huge and abs(values[1]) > abs(values[0]) * (1 + AGREE):
        return math.copysign(math.inf, values[0])
    if all(abs(x) < 1 / DIVERGES for x in values) and abs(values[1]) < abs(values[0]) * (1 - AGREE):
        return 0.0
    same = all(math.isclose(x, values[0], rel_tol=AGREE) for x in values)
    return values[0] + 0.0 if same else math.nan
