"""A short run from the model's start, for what an export must know of its motion."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from refugia.dynamics.integration.trajectory import simulate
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
_ON_BORDER = 1e-4  # of its terms, and well over the run's own error


class Slide(NamedTuple):
    """A border towards which both sides push, somewhere on the run."""

    border: sp.Expr
    size: float  # of its terms
    below: tuple[sp.Expr, ...]  # the rates on either side
    above: tuple[sp.Expr, ...]
    met: bool  # whether the run was on it then


class Trial(NamedTuple):
    scale: float = math.inf  # the time in which a variable changes by its own size
    fastest: float = 0.0  # the largest size of an eigenvalue
    slides: tuple[Slide, ...] = ()
    intervals: tuple[float, ...] = ()  # of the pulses that come `every T`


@lru_cache(maxsize=8)
def trial(model: Model) -> Trial:
    """A model with no start is tried from ones."""
    every = (jump.interval for jump in model.system.pulses if jump.interval is not None)
    intervals = tuple(float(in_time(model, interval)) for interval in every)
    start = model.start or [model.params.get(name, 1) for name in model.variables]
    span = max(USUAL_SPAN, 2 * seasons(model).span, *(2 * each for each in intervals))
    with collecting(), np.errstate(all="ignore"):
        try:
            run = simulate(model, start, span, tol=_TOLERANCE, max_steps=_STEPS, backend="scipy")
        except RefugiaError:  # as where a rate has no value at the start
            return Trial(intervals=intervals)
        t, x = run.t, run.states
        sizes = np.maximum.accumulate(np.abs(x))
        speeds = np.where(sizes > 0, np.abs(model.rhs(x, t)) / sizes, 0).max(axis=1)
        waits = np.diff(t, prepend=0) * (t <= (2 * max(run.switches, default=0) or math.inf))
        order = np.argsort(-np.nan_to_num(speeds))
        lasting = np.cumsum(waits[order]) >= _FLEETING * waits.sum()
        speed = float(np.nan_to_num(speeds[order][lasting.argmax()], posinf=0))
        some = slice(None, None, 1 + len(t) // _STEPS)
        rates = np.nan_to_num(np.abs(spectra(model.jacobian(x[some], t[some]))))
        slides = tuple(_slides(model, t, x, sizes))
    return Trial(1 / speed if speed else math.inf, float(rates.max(initial=0)), slides, intervals)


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
            yield Slide(border, float(terms[nearest] or terms.max() or 1), below, above, met)


def _beside(formula: sp.Expr, border: sp.Expr, side: int) -> sp.Expr:
    """The formula on one side of a border."""
    if not formula.has(Switch):
        return formula
    if isinstance(formula, Switch):
        its, sign = pieces.border_of(formula)
        if its.formula == border:
            return _beside(formula.args[2 if sign == side else 1], border, side)
    return formula.func(*(_beside(arg, border, side) for arg in formula.args))
