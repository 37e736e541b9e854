"""How brief a model's seasons are: what another tool's solver must not step over."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from refugia.model import Model
from refugia.model.compiling import compiled
from refugia.model.forcing import TIME, waves
from refugia.model.switches import Remainder, Switch
from refugia.model.system import Array

USUAL_SPAN = 100.0  # of a run, where nothing suggests another
_POINTS = 2001  # on which signs are compared, besides the zeros and turns of a formula's parts
_AGES = 1e9  # a formula that does not repeat is searched from one over this, to this
_SAME = 1e-9  # of their time: moments nearer together are one
_PLAIN = 1 / 20  # of its period: a smooth wave with nothing briefer shows in any solver's error
_HALVINGS = 64  # bring any interval down to rounding
_WAVES = (sp.sin, sp.cos, sp.tan, Remainder)


class Spell(NamedTuple):
    """A stretch of time between two borders, or for which a bump is over half its height."""

    length: float
    moment: float
    recurs: bool


class Seasons(NamedTuple):
    spells: tuple[Spell, ...]  # the briefest of each part of the formulas
    span: float  # in which they all come once
    sudden: bool  # whether one may come unannounced to a solver that chooses its steps

    @property
    def briefest(self) -> float:
        return min((spell.length for spell in self.spells), default=math.inf)


@lru_cache(maxsize=8)
def seasons(model: Model) -> Seasons:
    """Those of the rates and of the pulses' tests, at the model's values. `every T` has none."""
    tests = [jump.trigger for jump in model.system.pulses if jump.interval is None]
    formulas = in_time(model, sp.Tuple(*model.system.field, *tests))
    periods = _periods(formulas)
    spells = [Spell(period / 2, period, True) for period in periods]
    for formula in formulas:
        spells += _spells(formula)
    span = max((spell.moment for spell in spells), default=0.0)
    switched = any(s.args[0].has(TIME) for s in formulas.atoms(Switch, Remainder))
    sharp = (not s.recurs or s.length < _PLAIN * min(periods, default=math.inf) for s in spells)
    return Seasons(tuple(spells), span, bool(spells) and (switched or any(sharp)))


def in_time(model: Model, formula: sp.Expr) -> sp.Expr:
    """With numbers for the parameters, and with a variable of constant rate as the clock it is."""
    values = {p: sp.Float(x) for p, x in zip(model.system.parameters, model.values, strict=True)}
    start = dict(zip(model.variables, model.start or (), strict=False)) | dict(model.params)
    rates = (rate.xreplace(values) for rate in model.system.field)
    clocks = {
        x: start.get(x.name, 0) + rate * TIME
        for x, rate in zip(model.system.states, rates, strict=True)
        if rate.is_number
    }
    return formula.xreplace(values | clocks)


def keeps_its_sign(formula: sp.Expr) -> bool:
    """Whether a formula of the time alone at most touches zero, as `mod(t, 7)` does."""
    values = _function(formula)(_Search(formula).times(formula))
    slack = _SAME * np.median(np.abs(values))
    return not ((values > slack).any() and (values < -slack).any())


def _periods(formulas: sp.Tuple) -> list[float]:
    return [abs(float(period)) for period in waves(formulas)[0] if period.is_comparable]


def _spells(formula: sp.Expr) -> Iterator[Spell]:
    search, borders = _Search(formula), dict[sp.Expr, Array]()
    for part in search.parts:
        if (part.is_Function or part.is_Pow) and not isinstance(part, Switch):
            values = _function(part)(times := search.times(part))
            if len(finite := values[np.isfinite(values)]):
                half = finite.max() / 2 + finite.min() / 2
                yield from _briefest(_zeros(part - half, times), part.has(*_WAVES))
    for switch in formula.atoms(Switch, Remainder):
        if (g := switch.args[0]).free_symbols == {TIME}:
            border = sp.sin(sp.pi * g) if isinstance(switch, Remainder) else g
            outset = [0.0] * bool(border.xreplace({TIME: sp.S.Zero}).is_zero)
            borders[border] = np.append(_zeros(border, search.times(border)), outset)
    for recurs in (False, True):  # first those that come once, by themselves
        zeros = [each for border, each in borders.items() if recurs or not border.has(*_WAVES)]
        if zeros and recurs <= sp.Tuple(*borders).has(*_WAVES):
            yield from _briefest(np.concatenate(zeros), recurs)


def _briefest(moments: Array, recurs: bool) -> Iterator[Spell]:
    """Of the stretches between the moments: the briefest, or all if they do not recur."""
    moments = np.unique(moments)
    pairs = zip(np.diff(moments).tolist(), moments[1:].tolist(), strict=True)
    least = _SAME * moments.max(initial=0) * recurs
    spells = [Spell(gap, t, recurs) for gap, t in pairs if gap > max(least, _SAME * t)]
    yield from sorted(spells)[: 1 if recurs else None]


class _Search:
    """Times at which to look at a formula. A narrow bump lies at a zero or a turn of some part."""

    def __init__(self, formula: sp.Expr) -> None:
        nodes = dict.fromkeys(sp.postorder_traversal(formula))
        self.parts = [node for node in nodes if node.args and node.free_symbols == {TIME}]
        span = 2 * max(_periods(sp.Tuple(formula)), default=USUAL_SPAN)
        self._near, self._marks = np.linspace(0, span, _POINTS), np.empty(0)
        for part in self.parts:
            for each in () if part.is_Mul else (part.diff(TIME), part):
                if each.has(TIME):
                    self._marks = np.union1d(self._marks, _zeros(each, self.times(part)))

    def times(self, part: sp.Expr) -> Array:
        if part.has(*_WAVES):
            return np.union1d(self._near, self._marks[self._marks < self._near[-1]])
        ages = np.geomspace(1 / _AGES, _AGES, _POINTS)
        return np.unique(np.concatenate([[0], ages, self._marks]))


def _function(formula: sp.Expr) -> Callable[[Array], Array]:
    function = np.errstate(all="ignore")(compiled([formula], [TIME], []))
    return lambda t: np.broadcast_to(function(t)[0], t.shape)


def _zeros(formula: sp.Expr, times: Array) -> Array:
    """Where its sign changes between the times, by a jump too."""
    function = _function(formula)
    signs = np.sign(function(times))
    times, signs = times[np.abs(signs) == 1], signs[np.abs(signs) == 1]
    at = np.flatnonzero(np.diff(signs))
    low, high = times[at], times[at + 1]
    for _ in range(_HALVINGS if len(at) else 0):
        middle = (low + high) / 2
        same = np.sign(function(middle)) == signs[at]
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    return high
