"""A short run from the model's start, for what an export must know of its motion."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np
import sympy as sp

from refugia.dynamics.simulation import simulate
from refugia.eigen import spectra
from refugia.errors import RefugiaError, collecting
from refugia.formats.seasons import USUAL_SPAN, in_time, seasons
from refugia.model import Model, pieces
from refugia.model.forcing import TIME
from refugia.model.model import at_time
from refugia.model.switches import Switch
from refugia.model.system import Array

_TOLERANCE = 1e-6  # only orders of magnitude are wanted
_STEPS = 1000  # keep the run under a second
_FLEETING = 0.05  # of the run: what is quicker than all the rest for no longer is a transient
_FAINT = 1e-9  # below it, an absolute tolerance of 1e-14 leaves under five digits
_ON_BORDER = 1e-4  # of its terms, and well over the run's own error


class Slide(NamedTuple):
    """A border towards which both sides push, somewhere on the run.

    The harder push comes from above.
    """

    border: sp.Expr
    below: tuple[sp.Expr, ...]  # the rates on either side
    above: tuple[sp.Expr, ...]
    size: float  # of its terms
    leap: float  # by how much its own rate differs between them
    rests: bool  # whether only that side pushes, as where a quota takes the last of a stock
    met: bool  # whether the run was on it then


class Trial:
    """A model with no start is tried from ones."""

    def __init__(self, model: Model) -> None:
        every = (jump.interval for jump in model.system.pulses if jump.interval is not None)
        self.model, self.intervals = model, [float(in_time(model, each)) for each in every]
        self.span = max([seasons(model).span, *self.intervals])  # in which all the forcing comes
        start = model.start or [model.params.get(name, 1) for name in model.variables]
        self._t, self._x, self._busy = np.zeros(1), np.array([start], float), math.inf
        end = max(USUAL_SPAN, 2 * self.span)
        with collecting(), suppress(RefugiaError):  # as where a rate has no value at the start
            run = simulate(model, start, end, tol=_TOLERANCE, max_steps=_STEPS, backend="scipy")
            self._t, self._x = run.t, run.states
            self._busy = 2 * max(run.switches, default=0) or math.inf
        self._sizes = np.maximum.accumulate(np.abs(self._x))

    @property
    def faint(self) -> bool:
        """Whether a variable matters at sizes that an absolute tolerance would take for zero."""
        x = np.abs(self._x)
        later = np.maximum.accumulate(x[::-1])[::-1]
        one_signed = (self._x > 0).all(axis=0) | (self._x < 0).all(axis=0)
        returns = one_signed & ((x < _FAINT) & (later > 10 * x)).any(axis=0)
        return bool((returns | (later[0] > 0) & (later[0] < _FAINT)).any())

    @property
    def underflowing(self) -> list[str]:
        """The populations that come back from below the range of floating point."""
        later = np.maximum.accumulate(self._x[::-1])[::-1]
        returns = ((self._x < np.finfo(float).tiny) & (later > _FAINT * self._x[0])).any(axis=0)
        growing = [each is not None for each in self.model.system.per_capita]
        unsigned = (self._x >= 0).all(axis=0)  # with a delay, such a rate may yet lead through zero
        restocked = {name for pulse in self.model.pulses for name in pulse.sets}
        found = compress(self.model.variables, returns & growing & (self._x[0] > 0) & unsigned)
        return [name for name in found if name not in restocked]

    @cached_property
    @np.errstate(all="ignore")
    def scale(self) -> float:
        """The time in which a variable changes by its own size, while events go on."""
        rates = np.abs(self.model.rhs(self._x, self._t))
        speeds = np.nan_to_num(rates / self._sizes, posinf=0).max(axis=1)
        waits, order = np.diff(self._t, prepend=0) * (self._t <= self._busy), np.argsort(-speeds)
        lasting = np.cumsum(waits[order]) >= _FLEETING * waits.sum()
        return float(1 / speeds[order][lasting.argmax()])

    @cached_property
    @np.errstate(all="ignore")
    def response(self) -> float:
        """The shortest time in which a disturbance grows or dies: one over an eigenvalue's size."""
        some = slice(None, None, 1 + len(self._t) // _STEPS)
        rates = np.abs(spectra(self.model.jacobian(self._x[some], self._t[some])))
        return float(1 / np.nan_to_num(rates).max())

    @cached_property
    @np.errstate(all="ignore")
    def slides(self) -> list[Slide]:
        if self.model.system.lags:  # the field at a constant history would show false ones
            return []
        return list(_slides(self.model, self._t, self._x, self._sizes))


trial = lru_cache(maxsize=8)(Trial)


def _slides(model: Model, t: Array, x: Array, sizes: Array) -> Iterator[Slide]:
    whole, field = model.system.suspended, model.system.field
    points = at_time(x, t) if model.system.forced else x
    for border, wraps in pieces.borders(whole):
        if wraps or not border.free_symbols - {TIME, *whole.parameters}:
            continue
        below, above = (tuple(_beside(rate, border, side) for rate in field) for side in (-1, 1))
        (slopes,) = whole.derivatives([border])
        across = [
            sum((slope * rate for slope, rate in zip(slopes, (*rates, 1), strict=False)), sp.S.Zero)
            for rates in (below, above)
        ]
        g, up, down, *each = whole.function([border, *across, *slopes])(points, model.values).T
        terms = (np.abs(each[: len(field)]).T * sizes).sum(axis=1)
        if (pushed := (up >= 0) & (down <= 0) & (up > down)).any():
            nearest = np.where(pushed, np.nan_to_num(np.abs(g) / terms), np.inf).argmin()
            met = bool(abs(g[nearest]) <= _ON_BORDER * terms[nearest])
            size = float(terms[nearest] or terms.max() or 1)
            weak, strong = sorted([float(up[nearest]), float(-down[nearest])])
            sides = (-border, above, below) if up[nearest] > weak else (border, below, above)
            yield Slide(*sides, size, weak + strong, weak <= _ON_BORDER * strong, met)


def _beside(formula: sp.Expr, border: sp.Expr, side: int) -> sp.Expr:
    """The formula on one side of a border."""
    if not formula.has(Switch):
        return formula
    if isinstance(formula, Switch):
        its, sign = pieces.border_of(formula)
        if its.formula == border:
            return _beside(formula.args[2 if sign == side else 1], border, side)
    return formula.func(*(_beside(arg, border, side) for arg in formula.args))
