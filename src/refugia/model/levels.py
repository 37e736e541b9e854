"""Variables that only step from level to level, as an on/off flag or a pulsed parameter does."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import product

import numpy as np
import sympy as sp

from refugia.model.forcing import TIME
from refugia.model.model import Model
from refugia.model.pulses import Before
from refugia.model.switches import Remainder, Switch, is_test
from refugia.model.system import Array, System

MOST_LEVELS = 8  # of one variable; one that has more goes on for ever, as by halving

Levels = Mapping[int, tuple[sp.Expr, ...]]  # by the variable's place, in the parameters


def levels(model: Model) -> Levels:
    """Each such variable's different values. Of a parameter with endlessly many, the first."""
    if not model.system.pulses:
        return {}
    system, names = model.system, list(model.params)
    first = tuple(
        system.parameters[names.index(name)]
        if name in names
        else model.start and sp.Rational(repr(model.start[i]))
        for i, name in enumerate(model.variables)
    )
    values = dict(zip(system.parameters, model.values.tolist(), strict=True))
    return {
        i: tuple({float(f.xreplace(values)): f for f in its}.values())
        for i, its in _levels(system, first).items()
    }


def stepping(model: Model) -> np.ndarray:
    """Which variables those are."""
    return np.isin(np.arange(len(model.variables)), list(levels(model)))


def nearest(system: System, among: Levels, x: Array, values: Array) -> Array:
    """States with each such variable at its nearest level."""
    x = x.copy() if among else x
    for i, its in among.items():
        both = system.with_slopes(its)(np.zeros((len(x), len(system.states))), values)[..., 0]
        x[:, i] = both[np.arange(len(x)), np.abs(both - x[:, i, None]).argmin(axis=1)]
    return x


@lru_cache(maxsize=128)
def _levels(system: System, first: tuple[sp.Expr | None, ...]) -> Levels:
    given = {
        x: [jump.after[i].replace(Before, lambda f: f) for jump in system.pulses]
        for i, x in enumerate(system.states)
        if system.field[i] == 0
    }
    given = {x: [f for f in its if f != x] for x, its in given.items() if set(its) != {x}}
    starts = dict(zip(system.states, first, strict=False))
    pulsed = {x for x in given if isinstance(starts[x], sp.Symbol)}
    given = {x: its for x, its in given.items() if x in pulsed or all(_steps(f, x) for f in its)}
    while others := [
        x
        for x, its in given.items()
        if any(f.has(TIME, *set(system.states) - {*given}) for g in its for f in _sides(g))
    ]:
        given = {x: its for x, its in given.items() if x not in others}
    found = {x: [starts[x]] if starts[x] is not None else _guess(x, given[x]) for x in given}
    for _ in range(MOST_LEVELS):
        for x, formulas in given.items():
            for formula in (side for each in formulas for side in _sides(each)):
                used = [y for y in given if formula.has(y)]
                cases = product(*(found[y][: MOST_LEVELS + 1] for y in used))
                new = [formula.xreplace(dict(zip(used, case, strict=True))) for case in cases]
                found[x] = list(dict.fromkeys([*found[x], *new]))[: MOST_LEVELS + 1]
    few = {x for x, its in found.items() if 0 < len(its) <= MOST_LEVELS}
    return {
        system.states.index(x): tuple(found[x] if x in few else found[x][:1])
        for x in given
        if x in few | pulsed
    }


def _steps(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether a new value is a level, or toggles between levels, and is no map of a continuum."""
    return all(not f.has(x) or f in (x, 1 - x) or f.has(Remainder) for f in _sides(formula))


def _guess(x: sp.Symbol, formulas: list[sp.Expr]) -> list[sp.Expr]:
    """With no start: a flag may begin either off or on."""
    flag = all(is_test(f) or f.has(x) for each in formulas for f in _sides(each))
    return [sp.S.Zero, sp.S.One] if flag else []


def _sides(formula: sp.Expr) -> Iterator[sp.Expr]:
    if isinstance(formula, Switch):
        for side in formula.args[1:]:
            yield from _sides(side)
    else:
        yield formula
