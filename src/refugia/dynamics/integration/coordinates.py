"""The coordinates that the solvers work in, in which their tolerance is a relative one.

A population is integrated as its logarithm, `x = gain * exp(offset + u)` with a gain of 1, 0 or
-1. It cannot change sign, and it is as accurate at 1e-500 as at 1. Any other variable is divided
by its size, `x = gain * u`. Gains and offsets are run-time parameters, so moving the frame to
follow a solution compiles nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.model.system import Array, System

Mask = NDArray[np.bool_]

HUGE = 1e150  # a state beyond this has blown up
TINY = 1e-250  # below this a variable that is not a logarithm is noise
DRIFT = 100.0  # heyoka's error is relative to the largest coordinate, so none may exceed this
_SMALLEST_UNIT = 1e-4  # of the largest variable: the unit of one that has had no size of its own
_EMPTY = 1e-11  # of its size: a compartment no further below zero is empty, but for rounding


class Position(NamedTuple):
    """States of shape (..., n), with `log|x|`, which survives where `x` underflows."""

    x: Array
    logs: Array

    @classmethod
    def of(cls, x: Array) -> "Position":
        with np.errstate(divide="ignore"):
            return cls(x, np.log(np.abs(x)))

    def at(self, index: int | slice | NDArray) -> "Position":
        return Position(self.x[index], self.logs[index])

    @property
    def positive(self) -> Mask:
        return (self.logs > -np.inf) & ~np.signbit(self.x)


class Steps(NamedTuple):
    """A solver's steps over a stretch of time, which counts from the first of them."""

    t: Array  # (k + 1,)
    u: Array  # (k + 1, n)
    interpolate: Callable[[Array], Array]
    arrived: bool
    failed: bool


def self_reproducing(system: System) -> Mask:
    """Which variables obey `x' = x*g`. The others are fed, as adults are by juveniles."""
    return np.array([g is not None for g in system.per_capita])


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
        offset = np.where(alive & logged, here.logs, 0.0)
        start = np.zeros_like(gain)
        if not logged.all():
            largest = peak.max(axis=-1, keepdims=True)
            size = np.maximum(peak, _SMALLEST_UNIT * np.where(largest > TINY, largest, 1.0))
            gain, start = np.where(logged, gain, size), np.where(logged, 0.0, here.x / size)
        values = np.broadcast_to(values, (*gain.shape[:-1], len(system.parameters)))
        extended = np.concatenate([values, gain, offset], axis=-1)
        chart = _chart(system, tuple(logged.tolist()), bool((gain[..., logged] == 1).all()))
        return cls(
            chart, logged, relative, gain, offset, start, extended, _EMPTY * system.nonnegative
        )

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


@lru_cache(maxsize=256)
def _chart(system: System, logged: tuple[bool, ...], positive: bool) -> System:
    """The equations in a frame's coordinates; quicker ones if every population is `positive`."""
    n = len(system.states)
    u, gain, offset = (sp.symbols(f"{letter}:{n}") for letter in "ugo")
    values = sp.symbols(f"p:{len(system.parameters)}")
    # Each population's gain and logarithm. One simultaneous replacement keeps names apart.
    signs = [sp.S.One] * n if positive else gain
    parts = {x: (signs[i], offset[i] + u[i]) for i, x in enumerate(system.states) if logged[i]}
    names = dict(zip(system.parameters, values, strict=True))
    names |= {x: gain[i] * u[i] for i, x in enumerate(system.states)}
    names |= {x: sign * sp.exp(log) for x, (sign, log) in parts.items()}

    def power(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
        """The gain and logarithm of a factor that is a power of a population."""
        base, exponent = factor.as_base_exp()
        if base not in parts or exponent.has(*system.states):
            return None
        exponent = exponent.xreplace(names)
        return parts[base][0] ** exponent, exponent * parts[base][1]

    def plain(expression: sp.Expr) -> sp.Expr:
        # A fractional power has no Taylor series at zero, but its gain and logarithm have.
        roots = {p: power(p) for p in expression.atoms(sp.Pow) if not p.exp.is_Integer}
        return expression.xreplace(names | {p: r[0] * sp.exp(r[1]) for p, r in roots.items() if r})

    def scaled(expression: sp.Expr, log: sp.Expr) -> sp.Expr:
        """`expression * exp(log)`, with ratios of populations taken before they can underflow."""
        if expression.is_Add:
            return sp.Add(*(scaled(term, log) for term in expression.args))
        gains, others = [], []
        for factor in sp.Mul.make_args(expression):
            if found := power(factor):
                gains.append(found[0])
                log += found[1]
            else:
                others.append(factor)
        vanishing = dict.fromkeys(parts, sp.S.Zero)
        for factor in others:
            if factor.is_Add and factor.xreplace(vanishing) == 0:
                others.remove(factor)
                return sp.Mul(*gains, *map(plain, others), scaled(factor, log))
        return sp.Mul(*gains, *map(plain, others), sp.exp(log))

    def rate(i: int) -> sp.Expr:
        if not logged[i]:
            return plain(system.field[i]) / gain[i]
        if (per_capita := system.per_capita[i]) is not None:
            return signs[i] ** 2 * plain(per_capita)  # an absent population stands still
        return scaled(system.field[i], -offset[i] - u[i]).xreplace({gain[i]: 1})

    return System(u, (*values, *gain, *offset), tuple(map(rate, range(n))), nonnegative=False)
