"""When the borders that depend on the time alone are met. Known beforehand, whatever the steps.

Each zero of a border's formula is isolated by bisection in ball arithmetic, so that neither a brief
window nor a mere touch can be missed. Periodic borders are searched for one period.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb
from scipy.optimize import brentq

from refugia.model import pieces
from refugia.model.balls import enclosure, precision
from refugia.model.derivatives import derivative
from refugia.model.forcing import TIME, common_period, waves
from refugia.model.switches import Remainder
from refugia.model.system import Array, System

SIMULTANEOUS = 1e-12  # of the time or the period: moments nearer together are one
_SOONEST = 1e-29  # and so are those this near to the start
_BITS = 128  # so that a zero of the third order still has a sign at the next moment
_SPLIT = 0.381966  # of an interval: no simple fraction, at which a wave might have its zeros
_GROWTH = 16  # of each window that is searched, over the one before
_PATIENCE = 200  # intervals, after which the narrowest one doubles, as it must at a very flat zero

_Function = Callable[[arb], arb]


class Timetable:
    """For one set of values. Times are counted in the `direction` of the run, from zero."""

    def __init__(self, system: System, values: tuple[float, ...], direction: float) -> None:
        self._system, self._direction = system, direction
        self._values, self._searched = list(map(arb, values)), 0.0
        self.period, self.times = _period(system, values), np.empty(0)
        while self._searched < self.period:
            self._extend()

    def after(self, t: Array, until: Array) -> Array:
        """The first of its times that is later than each `t`; infinite if none comes `until`."""
        t = t + SIMULTANEOUS * np.maximum(np.abs(t), self.period) + _SOONEST
        if self.period and len(self.times):
            past = np.floor(t / self.period) * self.period
            times = np.append(self.times, self.times[0] + self.period)
            return past + times[np.searchsorted(self.times, t - past, "right")]
        latest, end = (each.max() for each in (t, until))
        with precision(_BITS):  # which also lets one thread in at a time
            while not self.period and self._searched < end and not any(self.times[-1:] > latest):
                self._extend()
            return np.append(self.times, np.inf)[np.searchsorted(self.times, t, "right")]

    def _extend(self) -> None:
        """Search on to the next time, or to the end of a window."""
        low = self._searched + SIMULTANEOUS * max(self._searched, self.period) + _SOONEST
        window = (1 + _SPLIT) * _GROWTH ** max(0, math.floor(math.log(low, _GROWTH)) + 1)
        high = end = self.period * (1 + SIMULTANEOUS) or window
        borders = pieces.borders(self._system)
        mode, entries = [0] * len(borders), [arb(0)] * len(borders)
        with precision(_BITS):
            for j in np.flatnonzero(pieces.timed(self._system)).tolist():
                inner = mode if borders[j].formula.has(*pieces.SWITCHING) else [0] * len(mode)
                value, slope = self._functions(pieces.piece(self._system, tuple(inner)), j, entries)
                nearest = np.round(float(value(arb(low)))) if borders[j].wraps else 0
                for level in nearest + np.array([1, -1, 0] if borders[j].wraps else [0]):
                    high = _first_zero(_less(value, float(level)), slope, low, high)
                middle = value(arb(low + _SPLIT * (high - low)))
                entries[j] = middle.mid().floor()
                mode[j] = 0 if borders[j].wraps else _sign(middle)
        if high < end:
            self.times = np.append(self.times, high)
        self._searched = high

    def _functions(
        self, piece: pieces.Piece, j: int, entries: list[arb]
    ) -> tuple[_Function, _Function]:
        formula, way = piece.formulas[j], self._direction
        symbols, fixed = (TIME, *self._system.parameters, *piece.entries), self._values + entries
        value, slope = (enclosure((f,), symbols) for f in (formula, derivative(formula, TIME)))
        return lambda t: value([way * t, *fixed])[0], lambda t: slope([way * t, *fixed])[0]


def next_border(system: System, values: Array, t: Array, spans: Array) -> Array:
    """For runs at the times `t`, when each next meets one. Infinite if not within its span."""
    ways = np.where(spans < 0, -1.0, 1.0)
    keys = np.column_stack([np.where(used(system), values, 0.0), ways])
    found, left = np.full(len(t), np.inf), np.flatnonzero(np.isfinite(keys.sum(axis=1) + t))
    while len(left):
        alike = (keys[left] == keys[left[0]]).all(axis=1)
        (*own, way), rows, left = keys[left[0]].tolist(), left[alike], left[~alike]
        found[rows] = timetable(system, tuple(own), way).after(
            way * t[rows], way * (t + spans)[rows]
        )
    return ways * found


timetable = lru_cache(maxsize=1024)(Timetable)


@lru_cache(maxsize=128)
def _formulas(system: System) -> sp.Tuple:
    pairs = zip(pieces.borders(system), pieces.timed(system), strict=True)
    return sp.Tuple(*(Remainder(b.formula) if b.wraps else b.formula for b, its in pairs if its))


@lru_cache(maxsize=128)
def used(system: System) -> list[bool]:
    return [_formulas(system).has(parameter) for parameter in system.parameters]


def _period(system: System, values: tuple[float, ...]) -> float:
    """One that the borders share, or zero."""
    periods, alone = waves(_formulas(system))
    if not alone or sp.Tuple(*periods).free_symbols - {*system.parameters}:
        return 0.0
    with precision(_BITS):
        balls = enclosure(periods, system.parameters)(list(map(arb, values)))
    lengths = [abs(float(ball)) for ball in balls if ball.is_finite()]
    return float(common_period(lengths) or 0) * lengths[0] if lengths and all(lengths) else 0.0


def _less(function: _Function, level: float) -> _Function:
    return (lambda t: function(t) - level) if level else function


def _sign(ball: arb) -> int:
    """Zero if it is in doubt."""
    return (ball > 0) - (ball < 0)


def _first_zero(value: _Function, slope: _Function, low: float, high: float) -> float:
    """The first time after `low` at which a smooth function is zero, or else `high`."""
    pending, count = [(low, high)], 0
    while pending:
        (a, b), count = pending.pop(), count + 1
        if _sign(value(ball := arb(a).union(arb(b)))):
            continue
        middle, finest = a + _SPLIT * (b - a), SIMULTANEOUS / 16 * b + _SOONEST / 16
        first, inner, last = (_sign(value(arb(t))) for t in (a, middle, b))
        if not (first or inner or last):
            continue  # it is zero throughout, or has no value
        if _sign(slope(ball)) or b - a < finest * 2 ** (count // _PATIENCE):
            if first * last < 0:
                return brentq(lambda t: float(value(arb(t))), a, b, xtol=1e-300, maxiter=2000)
            falls, rises = slope(arb(a)), slope(arb(b))
            touches = not falls * rises > 0 and abs(value(arb(b))) < abs(rises - falls) * finest
            if (first and not last) or touches:
                return b
        else:
            pending += [(middle, b), (a, middle)]
    return high
