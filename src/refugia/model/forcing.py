"""Explicit time, and the period with which a model repeats itself."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from refugia.model.compiling import compiled
from refugia.model.switches import Remainder, Switch

MOST_TURNS = 1000  # of the fastest wave in a common period; with more, they never fall in step
SAME = 1e-9  # relative, between ratios of periods and between values a period apart
DIVISORS = (2, 3, 5)  # by which a period may be shorter than its waves', as that of sin(t)^2 is
PROBES = 256

_TURNS = {sp.sin: 2 * sp.pi, sp.cos: 2 * sp.pi, sp.tan: sp.pi, Remainder: sp.S.One}


class _Time(sp.Symbol):
    """Of a class of its own, and so no user's `t`."""


TIME = _Time("t")

Values = Mapping[sp.Symbol, float]


@lru_cache(maxsize=256)
def waves(formulas: sp.Tuple) -> tuple[tuple[sp.Expr, ...], bool]:
    """The periods of the periodic functions of time; and whether time stands nowhere else."""
    periods: dict[sp.Expr, None] = {}

    def frozen(node: sp.Expr) -> sp.Expr:
        if not node.has(TIME) or node is TIME:
            return node
        args = [frozen(arg) for arg in node.args]
        if node.func in _TURNS and args[0].has(TIME) and not (rate := args[0].diff(TIME)).has(TIME):
            periods[_TURNS[node.func] / rate] = None
            return sp.Dummy()
        rebuilt = node.func(*args)
        terms = (sp.expand_mul(term, deep=False) for term in args)
        flat = sp.Add(*terms) if node.is_Add else rebuilt  # t - T*floor(t/T)
        return rebuilt if flat.has(TIME) else flat

    alone = not frozen(formulas).has(TIME)
    return tuple(periods), alone


def find_period(formulas: sp.Tuple, states: Sequence[sp.Symbol], values: Values) -> sp.Expr | None:
    """The least period of the formulas at these values, as a formula of the parameters."""
    periods, alone = waves(formulas)
    if not (periods and alone) or any(each.free_symbols - {*values} for each in periods):
        return None
    lengths = [abs(float(each.xreplace(values))) for each in periods]
    if not (multiple := common_period(lengths)):
        return None
    for divisor in DIVISORS:
        while multiple > min(lengths) / lengths[0] / 8 and repeats(
            formulas, states, values, float(multiple) * lengths[0] / divisor
        ):
            multiple /= divisor
    return sp.Rational(multiple) * periods[0] * sp.sign(periods[0].xreplace(values))


def common_period(lengths: Sequence[float]) -> Fraction | None:
    """The least common multiple of some periods, in units of the first."""
    ratios = [Fraction(x / lengths[0]).limit_denominator(MOST_TURNS) for x in lengths]
    if not np.allclose(
        np.array(ratios, float) * lengths[0], lengths, rtol=SAME / MOST_TURNS, atol=0
    ):
        return None
    multiple = Fraction(math.lcm(*(r.numerator for r in ratios)), 1)  # the first ratio is 1
    return multiple if multiple <= MOST_TURNS * min(ratios) else None


def repeats(formulas: sp.Tuple, states: Sequence[sp.Symbol], values: Values, period: float) -> bool:
    """Whether they are the same one period later, at seeded states and times."""
    random = np.random.default_rng(0)
    x = np.exp(random.normal(0, 2, (len(states), PROBES)))
    t = period * random.random(PROBES) * random.choice([1, 3, 100], PROBES)
    function = _with_borders(formulas, tuple(states), tuple(values))
    with np.errstate(all="ignore"):
        now, later, soon = (
            np.array(
                np.broadcast_arrays(
                    t, *function(*x, t + shift, *np.array([*values.values()], float))
                )
            )
            for shift in (0, period, SAME * period)
        )
        slack = np.abs(soon - now) + SAME * np.abs(now)
        return not (np.abs(later - now) > slack)[1:].any()


@lru_cache(maxsize=64)
def _with_borders(
    formulas: sp.Tuple, states: tuple[sp.Symbol, ...], parameters: tuple[sp.Symbol, ...]
) -> Callable[..., list[Any]]:
    """A season may be too brief for any probe to fall in it, but its borders show everywhere."""
    borders = [sp.Abs(each.args[0], evaluate=False) for each in formulas.atoms(Switch)]
    return compiled([*formulas, *borders], [*states, TIME], parameters)
