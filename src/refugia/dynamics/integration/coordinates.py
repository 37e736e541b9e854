"""The coordinates that the solvers work in, in which their tolerance is a relative one.

A population is integrated as its logarithm, `x = gain * exp(offset + u)` with a gain of 1, 0 or
-1. It cannot change sign, and it is as accurate at 1e-500 as at 1. Any other variable is divided
by its size, `x = gain * u`. Gains and offsets are run-time parameters, so moving the frame to
follow a solution compiles nothing. The time of a forced model is one of those other variables.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.integration import charts
from refugia.model.system import Array, System

Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]

HUGE = 1e150  # a state beyond this has blown up
TINY = 1e-250  # below this a variable that is not a logarithm is noise
FLOOR = 1e-300  # stands for any population too small for a float
DEEP = 1e-280  # between this and the floor, a packed population keeps 400,000 more e-foldings
_LOG_DEEP, _PACKING = np.log(DEEP), 4.0
DRIFT = 100.0  # heyoka's error is relative to the largest coordinate, so none may exceed this
ROUGH = 1e-6  # the tolerance of a rough look, which only asks where runs are heading
_ABSENT = -1e30  # the offset of an absent population: below that of any other
_SMALLEST_UNIT = 1e-4  # of the largest variable: the unit of one that has had no size of its own
_EMPTY = 1e-11  # of its size: a compartment no further below zero is empty, but for rounding
_HYSTERESIS = 1e-13  # of its terms: how far inside its piece a run is put that starts on a border
_ABOUT_ZERO = 1e-8  # of its peak: the size of a variable as it passes through zero
_CLOCK_AHEAD = 1e3  # times the time so far: the largest unit of the clock
_GUARD_DRIFT = np.log(100)  # by more, a guard's terms may not grow or shrink within one frame


class Position(NamedTuple):
    """States of shape (..., n), with `log|x|`, which survives where `x` underflows."""

    x: Array
    logs: Array

    @classmethod
    def of(cls, x: "Array | Position") -> "Position":
        """Of plain states; or a copy."""
        if isinstance(x, Position):
            return cls(x.x.copy("K"), x.logs.copy("K"))
        with np.errstate(divide="ignore"):
            return cls(x.copy(), np.log(np.abs(x)))

    @classmethod
    def unpacked(cls, x: Array) -> "Position":
        here = cls.of(x)
        if (deep := (x > 0) & (x < DEEP)).any():
            here.logs[deep] = _LOG_DEEP - _PACKING * np.expm1(
                (_LOG_DEEP - here.logs[deep]) / _PACKING
            )
            here.x[deep] = np.exp(here.logs[deep])
        return here

    def packed(self) -> Array:
        """Plain states from which nothing is lost: below DEEP, ever more orders share one order."""
        if not (deep := self.positive & (self.logs < _LOG_DEEP)).any():
            return self.x
        depth = np.log1p((_LOG_DEEP - np.minimum(self.logs, _LOG_DEEP)) / _PACKING)
        return np.where(deep, np.maximum(DEEP * np.exp(-_PACKING * depth), FLOOR), self.x)

    def at(self, index: int | slice | NDArray | None) -> "Position":
        if isinstance(index, np.ndarray) and index.dtype != bool:  # several times quicker
            return Position(self.x.take(index, axis=0), self.logs.take(index, axis=0))
        return Position(self.x[index], self.logs[index])

    def without(self, gone: Mask) -> "Position":
        return Position(np.where(gone, 0.0, self.x), np.where(gone, -np.inf, self.logs))

    def floored(self, floor: float) -> Array:
        """The states, with `floor` for a population that is present but too small for a float."""
        return np.where(self.positive & (self.x == 0), floor, self.x)

    @property
    def positive(self) -> Mask:
        return (self.logs > -np.inf) & ~np.signbit(self.x)


class Steps(NamedTuple):
    """A solver's steps over a stretch of time, which counts from the first of them."""

    t: Array  # (k + 1,)
    u: Array  # (k + 1, n)
    interpolate: Callable[[Array], Array]
    rates: Callable[[int], Array]  # as the solver had them at the start of a step
    arrived: bool
    failed: bool
    at_border: bool = False


class Swept(NamedTuple):
    """Many runs after a round: their coordinates, NaN if they failed, and the time reached."""

    u: Array
    reached: Array
    at_border: Mask


@lru_cache(maxsize=128)
def self_reproducing(system: System) -> Mask:
    """Which variables obey `x' = x*g`. The others are fed, as adults are by juveniles."""
    mask = np.array([g is not None for g in system.per_capita]) | charts.non_lipschitz(system)
    mask.flags.writeable = False
    return mask


@lru_cache(maxsize=128)
def fed(system: System) -> Mask:
    """The other variables, but for the time."""
    mask = ~self_reproducing(system)
    mask[-1] &= not system.clocked
    return mask


def first_peak(system: System, starts: Array, spans: float | Array) -> Array:
    """Each variable's size at the start; for the time, that of the run."""
    peak = np.abs(starts)
    if system.clocked:
        peak[..., -1] += np.minimum(np.abs(spans), _CLOCK_AHEAD * (1 + peak[..., -1]))
    return peak


def fine_units(system: System, x: Array, peak: Array) -> Array:
    """The sizes to which the variables' rounding errors are relative."""
    return np.abs(x) + _ABOUT_ZERO * peak * ~self_reproducing(system)


def growth_rates(system: System, values: Array, here: Position, which: Mask) -> Array:
    """The rates per head of some of the variables, however rare they are; zero for the others."""
    logged = which | self_reproducing(system)
    frame = Frame.around(system, values, here, logged, np.abs(here.x), implicit=False)
    return np.where(which, frame.chart.rhs(frame.start, frame.values), 0.0)


@dataclass(frozen=True)
class Frame:
    """Coordinates centred on one position, or on a row of positions for each of many runs."""

    chart: System  # the equations in these coordinates
    logged: Mask
    relative: Mask  # those whose error is to be relative however small they get
    gain: Array
    offset: Array
    start: Array
    values: Array  # of the chart's parameters
    noise: float  # a coordinate no further below zero than this is an empty compartment

    @classmethod
    def around(
        cls,
        system: System,
        values: Array,
        here: Position,
        relative: Mask,
        peak: Array,
        *,
        implicit: bool,
    ) -> "Frame":
        """`peak` is the largest size that each variable has had so far.

        For an `implicit` solver a fed variable keeps its own form, under a purely relative
        tolerance: logarithms would spoil the exact cancellation of fast flows in and out.
        """
        logged = self_reproducing(system) if implicit else relative
        alive = here.logs > -np.inf
        gain = np.copysign(alive, here.x)
        offset = np.where(logged, np.maximum(here.logs, _ABSENT), 0.0)
        start = np.zeros_like(gain)
        if not logged.all():
            largest = peak[..., : len(logged) - system.clocked].max(axis=-1, keepdims=True)
            size = np.maximum(peak, _SMALLEST_UNIT * np.where(largest > TINY, largest, 1.0))
            gain, start = np.where(logged, gain, size), np.where(logged, 0.0, here.x / size)
        values = np.broadcast_to(values, (*gain.shape[:-1], len(system.parameters)))
        chart = charts.chart(system, tuple(logged.tolist()), bool((gain[..., logged] == 1).all()))
        watch = [] if not system.guards else [charts.plain_watch(system, gain.shape[:-1])]
        extended = np.concatenate([values, *watch, gain, offset], axis=-1)
        if system.guards:
            _set_guards(chart, logged, start, extended, system.guard_terms(here.x, values))
        return cls(
            chart, logged, relative, gain, offset, start, extended, _EMPTY * system.nonnegative
        )

    def of_run(self, run: int | NDArray[np.intp]) -> "Frame":
        """Of a frame for many runs, one or some of them."""
        gain, offset, start, values = self.gain, self.offset, self.start, self.values
        return replace(
            self, gain=gain[run], offset=offset[run], start=start[run], values=values[run]
        )

    def drift(self, u: Array) -> Array:
        """How far points have got from what the frame suits. Beyond DRIFT it needs renewing."""
        drift = np.abs(u.T, order="C").max(axis=0)
        if not self.chart.guards:
            return drift
        sizes = _terms(self.chart, self.logged, u, self.values)[1]
        sizes /= _terms(self.chart, self.logged, self.start, self.values)[1]
        change = np.abs(np.log(sizes, where=sizes > 0, out=np.zeros_like(sizes))).max(axis=-1)
        return np.maximum(drift, DRIFT * change / _GUARD_DRIFT)

    def states(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            if self.logged.all():
                return self.gain * np.exp(self.offset + u)
            plain = self.gain * np.where((u < 0) & (u > -self.noise), 0.0, u)
            return np.where(self.logged, self.gain * np.exp(self.offset + u), plain)

    def position(self, u: Array) -> Position:
        x = self.states(u)
        with np.errstate(all="ignore"):
            logs = np.where(self.gain == 0, -np.inf, self.offset + u)
            if not self.logged.all():
                logs = np.where(self.logged, logs, np.log(np.abs(x)))
        return Position(x, logs)


def _terms(chart: System, logged: Mask, u: Array, values: Array) -> tuple[Array, Array, Array]:
    """Each guard's value, and the size of its terms: over a run, and just here."""
    both = chart.guard_slopes(u, values)
    g, slopes = both[..., 0], np.where(np.isfinite(both[..., 1:]), np.abs(both[..., 1:]), 0.0)
    fine = np.where(logged, 1.0, np.abs(u) + _ABOUT_ZERO)[..., None, :]
    return g, np.abs(g) + slopes.sum(axis=-1), (slopes * fine).sum(axis=-1)


def _set_guards(chart: System, logged: Mask, start: Array, values: Array, terms: Array) -> None:
    """Scale each guard to size one, and lift it if need be, so that it starts above zero."""
    g, size, fine = _terms(chart, logged, start, values)
    terms = np.where(terms < HUGE, terms, 0.0)
    size, fine = np.fmax(size, terms), np.fmax(fine, terms / 10)
    size, places = np.where(size > TINY, size, 1.0), charts.watch_places(chart)
    values[..., places.scales] = 1 / size
    values[..., places.lifts] = np.maximum(_HYSTERESIS * fine - g, 0) / size + TINY
