"""The equations in logarithms, written so that no ratio of rare populations is lost.

Below 1e-308 a population is 0 as a float, and `x/(x + y)` would be 0/0. So wherever populations
divide, or stand under a root or a logarithm, their logarithms are combined first.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from refugia.model.special import THROUGH_ZERO, Choice
from refugia.model.system import Array, System

_LINEAR_BELOW = -200  # at a smaller logarithm, a function through zero is linear to every digit


def integrand(system: System, values: Array) -> System:
    """The equations as the solvers take them: free of cancellation, and without the parameters
    whose being zero changes their form, as `a` does in `a + x + y` and `g` in `x^g`."""
    zeros = tuple(i for i in _decisive(system) if values[i] == 0)
    return (_without(system, zeros) if zeros else system).accurate


@lru_cache(maxsize=128)
def _decisive(system: System) -> tuple[int, ...]:
    powers = set().union(*(f.atoms(sp.Pow) for f in system.field))
    roots = [p.exp for p in powers if _vanishes(p.base, system.states)]
    sums = [d for d in system.poles if not _vanishes(d, system.states)]
    return tuple(
        i
        for i, p in enumerate(system.parameters)
        if any(exponent.xreplace({p: sp.S.Zero}) == 0 for exponent in roots)
        or any(_vanishes(d.xreplace({p: sp.S.Zero}), system.states) for d in sums)
    )


@lru_cache(maxsize=128)
def _without(system: System, zeros: tuple[int, ...]) -> System:
    gone = {system.parameters[i]: sp.S.Zero for i in zeros}
    field = tuple(f.xreplace(gone) for f in system.field)
    return system if any(f.has(sp.zoo, sp.nan) for f in field) else replace(system, field=field)


def _vanishes(formula: sp.Expr, variables: tuple[sp.Symbol, ...]) -> bool:
    """Whether the formula's form shows it to be zero where all these variables are."""
    if formula.is_Add:
        return all(_vanishes(term, variables) for term in formula.args)
    if formula.is_Mul:
        poles = (f.base for f in formula.args if _divides(f))
        finite = not any(_vanishes(pole, variables) for pole in poles)
        return finite and any(_vanishes(factor, variables) for factor in formula.args)
    if isinstance(formula, Choice):
        return _vanishes(formula.args[2], variables)
    if formula.is_Pow or isinstance(formula, THROUGH_ZERO):
        return not _divides(formula) and _vanishes(formula.args[0], variables)
    return formula in variables


def _divides(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.could_extract_minus_sign())


@lru_cache(maxsize=128)
def non_lipschitz(system: System) -> tuple[bool, ...]:
    """Which populations stay at zero, but may reach it in finite time, as under `-sqrt(x)`."""
    equations = zip(system.states, system.field, system.per_capita, strict=True)
    return tuple(system.nonnegative and g is None and _vanishes(f, (x,)) for x, f, g in equations)


class _Scaled(NamedTuple):
    """`rest * exp(log)`, where `rest` does not underflow with the populations."""

    log: sp.Expr
    rest: sp.Expr


@lru_cache(maxsize=256)
def chart(system: System, logged: tuple[bool, ...], positive: bool) -> System:
    """The equations in a frame's coordinates; quicker ones if every population is `positive`."""
    n = len(system.states)
    u, gain, offset = (sp.symbols(f"{letter}:{n}") for letter in "ugo")
    values = sp.symbols(f"p:{len(system.parameters)}")
    pairs = zip(system.per_capita, non_lipschitz(system), strict=True)
    may_be_absent = [not positive and (g is not None or rooted) for g, rooted in pairs]
    # One simultaneous replacement keeps the user's names and these apart.
    names = dict(zip(system.parameters, values, strict=True))
    names |= {x: gain[i] * u[i] for i, x in enumerate(system.states)}
    populations = {
        x: _Scaled(offset[i] + u[i], gain[i] if may_be_absent[i] else sp.S.One)
        for i, x in enumerate(system.states)
        if logged[i]
    }
    value, split = _translators(system, names, populations)

    def rate(i: int) -> sp.Expr:
        if not logged[i]:
            return value(system.field[i]) / gain[i]
        if (per_capita := system.per_capita[i]) is not None:
            growth = value(per_capita)
        else:
            terms = (split(term / system.states[i]) for term in sp.Add.make_args(system.field[i]))
            growth = sp.Add(*(rest * sp.exp(log) for log, rest in terms))
        return Choice(gain[i] ** 2, 0, 0, growth) if may_be_absent[i] else growth

    field = tuple(map(rate, range(n)))
    if not (k := len(system.guards)):
        return System(u, (*values, *gain, *offset), field, nonnegative=False)
    scales, lifts, (stopped, going) = sp.symbols(f"a:{k}"), sp.symbols(f"b:{k}"), sp.symbols("s r")
    guards = tuple(a * value(g) + b for a, g, b in zip(scales, system.guards, lifts, strict=True))
    parameters = (*values, *scales, *lifts, stopped, going, *gain, *offset)
    return System(u, parameters, tuple(going * f for f in field), nonnegative=False, guards=guards)


class Watch(NamedTuple):
    """The places of a chart's parameters for its guards. A run in a batch can be frozen, by
    setting `going` to 0, and `stopped` then holds the time."""

    scales: slice
    lifts: slice
    stopped: int
    going: int


def watch_places(chart: System) -> Watch:
    k, end = len(chart.guards), len(chart.parameters) - 2 * len(chart.states) - 2
    return Watch(slice(end - 2 * k, end - k), slice(end - k, end), end, end + 1)


def plain_watch(system: System, shape: tuple[int, ...]) -> Array:
    """Values for them that leave the guards as they are."""
    k = len(system.guards)
    return np.broadcast_to([1.0] * k + [0.0] * (k + 1) + [1.0], (*shape, 2 * k + 2))


def _translators(
    system: System, names: dict[sp.Symbol, sp.Expr], populations: dict[sp.Symbol, _Scaled]
) -> tuple[Callable[[sp.Expr], sp.Expr], Callable[[sp.Expr], _Scaled]]:
    """A formula in the new coordinates: as it is, and with its order of magnitude set apart."""

    def needs_logs(factor: sp.Expr) -> bool:
        whole = factor.is_Pow and factor.exp.is_Integer and factor.exp > 0
        return bool(factor.is_Pow and not whole and split(factor).log != 0)

    @cache
    def value(formula: sp.Expr) -> sp.Expr:
        if formula.free_symbols.isdisjoint(populations):
            return formula.xreplace(names)
        if formula in populations or any(map(needs_logs, sp.Mul.make_args(formula))):
            log, rest = split(formula)
            return rest * sp.exp(log)
        if isinstance(formula, sp.log):
            log, rest = split(formula.args[0])
            return log + sp.log(rest)
        return formula.func(*map(value, formula.args))

    @cache
    def split(formula: sp.Expr) -> _Scaled:
        if formula in populations:
            return populations[formula]
        if formula.is_Mul:
            logs, rests = zip(*map(split, formula.args), strict=True)
            return _Scaled(sp.Add(*logs), sp.Mul(*rests))
        if formula.is_Pow and not formula.exp.has(*system.states):
            (log, rest), exponent = split(formula.base), formula.exp.xreplace(names)
            return _Scaled(exponent * log, rest**exponent)
        if formula.is_Pow:
            return _Scaled(sp.S.Zero, value(formula.base) ** value(formula.exp))
        if formula.is_Add:
            terms = [split(term) for term in formula.args]
            factors = (f for term in formula.args for f in sp.Mul.make_args(term))
            if all(log != 0 for log, _ in terms) or any(map(needs_logs, filter(_divides, factors))):
                largest = reduce(_larger, dict.fromkeys(log for log, _ in terms))
                return _Scaled(largest, sp.Add(*(r * sp.exp(log - largest) for log, r in terms)))
        if isinstance(formula, THROUGH_ZERO) and _vanishes(formula, tuple(populations)):
            log, rest = split(formula.args[0])
            size = sp.exp(_larger(log, sp.Integer(_LINEAR_BELOW)))
            return _Scaled(log, formula.func(rest * size) / size)
        return _Scaled(sp.S.Zero, value(formula))

    return value, split


def _larger(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    """As a common factor it cancels, so a Taylor step may go on past where the other takes over."""
    return Choice(b, a, a, b)
