"""What a solution has been so far, and a stretch of that as a polynomial."""

from bisect import bisect_left
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from refugia.dynamics.integration.coordinates import TINY, Position
from refugia.dynamics.integration.run import Leg
from refugia.model.forcing import TIME
from refugia.model.system import Array, Function, System

TERMS = 20  # of a polynomial: more make each step dearer, and fewer make more windows
POINTS = chebyshev.chebpts1(TERMS)  # without the ends, so that each side of a jump is its own
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(POINTS, TERMS - 1))
_TAIL = 3  # terms that stand for the error, since symmetry can make every second one vanish
_LOOKS = 1000  # at a stated history, which no solver has resolved
_ROUNDING = 1e-15
_DEPTH = 1e3  # below its peak: so far a population that is fitted as it is keeps its own accuracy


class Past:
    """The history, and then the legs of the solution."""

    def __init__(self, system: System, values: Array, start: Position) -> None:
        self.legs: list[Leg] = []
        self.ends: list[float] = []
        self._system, self._values, self._start = system, values, start

    def add(self, leg: Leg) -> None:
        self.legs.append(leg)
        self.ends.append(float(leg.t[-1]))

    def keep(self, part: slice) -> None:
        self.legs, self.ends = self.legs[part], self.ends[part]

    def at(self, t: Array) -> Position:
        """At times in order. Beyond the last leg, the state stays as it is."""
        first = int(t.searchsorted(0.0)) if self.legs else len(t)
        parts = [self._history(t[:first])] if first or not len(t) else []
        t = np.minimum(t, self.ends[-1]) if self.legs else t
        while first < len(t):
            k = bisect_left(self.ends, t[first])
            last = int(t.searchsorted(self.ends[k], "right"))
            parts.append(self.legs[k].position(t[first:last]))
            first = last
        return parts[0] if len(parts) == 1 else Position(*map(np.vstack, zip(*parts, strict=True)))

    def looks(self, low: float, high: float) -> tuple[Array, Position]:
        """Times that show all its features within a range, and the states then."""
        first, last = bisect_left(self.ends, low), bisect_left(self.ends, high)
        steps = [leg.t for leg in self.legs[first : last + 1]]
        if low < 0 and _stated(self._system)[0]:
            steps.insert(0, np.linspace(low, min(high, 0.0), _LOOKS))
        t = np.concatenate([[], *steps])
        t = np.concatenate([[low], t[(low < t) & (t < high)], [high]])
        return t, self.at(t)

    def _history(self, t: Array) -> Position:
        x, logs = (np.tile(each, (len(t), 1)) for each in self._start)
        places, function = _stated(self._system)
        if places:
            stated = Position.of(function(np.minimum(t, 0.0)[:, None], self._values))
            x[:, places], logs[:, places] = stated
        return Position(x, logs)


@lru_cache(maxsize=64)
def _stated(system: System) -> tuple[list[int], Function]:
    """The variables that have a history of their own, and that as a function of the time."""
    assert system.delays
    given = {i: f for i, f in enumerate(system.delays.history) if f is not None}
    timed = System((TIME,), system.parameters, (), nonnegative=False)
    return list(given), timed.function(list(given.values()))


class Fit(NamedTuple):
    """One variable over a window, or its logarithm, as a Chebyshev series."""

    series: Array
    logged: bool
    sign: float  # zero for a population that is absent, or a variable that goes below zero
    allowed: float  # the error, in the units of the series

    @classmethod
    def through(cls, x: Array, logs: Array, population: bool, tol: float, blur: float) -> "Fit":
        """Of values at the `POINTS`, whose times are rounded by a share `blur` of the window."""

        def fit(y: Array, logged: bool, sign: float, size: float) -> Fit:
            series = _TO_SERIES @ (y - y[0])
            series[0] += y[0]
            noise = _ROUNDING * np.abs(y).max() + blur * np.abs(series[1:]).max()
            return cls(series, logged, sign, tol * size + noise)

        if population and logs.max() == -np.inf:
            return cls(np.zeros(TERMS), True, 0.0, tol)
        size, negative = np.abs(x).max(), np.signbit(x)
        if population and logs.min() > -np.inf and negative.all() == negative.any():
            relative = fit(logs, True, -1.0 if negative[0] else 1.0, 1.0)
            if relative.sound or size < TINY:
                return relative
            size = min(size, _DEPTH * np.abs(x).min())
        return fit(x, False, float(not negative.any()), size + TINY)

    @property
    def sound(self) -> bool:
        return bool(np.abs(self.series[-_TAIL:]).max() <= self.allowed)

    def misses(self, s: Array, x: Array, logs: Array) -> bool:
        """Whether it is far from these other values, as where a spike fell between its points."""
        if self.logged and (np.copysign(logs > -np.inf, x) != self.sign).any():
            return True
        wanted = np.where(logs > -np.inf, logs, 0.0) if self.logged else x
        gaps = np.abs(
            np.cos(np.outer(np.arccos(s.clip(-1, 1)), range(TERMS))) @ self.series - wanted
        )
        return not gaps.max() <= TERMS * self.allowed

    def agrees(self, other: "Fit") -> bool:
        gap = np.abs(self.series - other.series).max()
        return (self.logged, self.sign) == (other.logged, other.sign) and gap <= self.allowed

    def room(self) -> float:
        """How many times longer the window could have been, by the decay of the terms."""
        sizes = np.abs(self.series[1:]) / self.allowed
        if not (needed := np.flatnonzero(sizes > 1)).size:
            return np.inf
        decay = np.log(sizes.max() + np.e) / np.array([needed[-1] + 1, TERMS - _TAIL - 2])
        return float(np.divide(*np.sinh(decay)))

    def first(self) -> tuple[float, float]:
        """Its value where the window begins, and the logarithm of that."""
        y = self.series[::2].sum() - self.series[1::2].sum()
        if self.logged:
            return self.sign * np.exp(y), y if self.sign else -np.inf
        y = max(y, 0.0) if self.sign else y
        return y, np.log(abs(y))
