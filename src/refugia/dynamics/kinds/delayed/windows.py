"""The method of steps: over each window of time, a delay equation is an ordinary one.

Within a window every lagged value is a polynomial in the time, fitted to the past. It enters as
one more variable, so the solvers keep its sign and its digits as they do any population's. Windows
end at the kinks that the start and the switches send forward. Where a lag is far shorter than a
window could be, the window is solved again from its own last solution until the two agree.
"""

import heapq
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb
from typing import Any

import numpy as np
import sympy as sp
from numpy.polynomial import chebyshev

from refugia.dynamics.integration import run
from refugia.dynamics.integration.coordinates import Position, self_reproducing
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.verification import Extremes
from refugia.dynamics.kinds.delayed.past import POINTS, TERMS, Fit, Past
from refugia.model.forcing import TIME
from refugia.model.lags import Lagged
from refugia.model.printing import to_text, to_tree
from refugia.model.syntax import NUMBER
from refugia.model.system import Array, System, shared_system

_GENERATIONS = 8  # of a kink, each a derivative smoother; later ones are left to the error control
_MOST_KINKS = 200  # that one kink sends forward, where there are many lags
_INSTANT = 1e-15  # of the run: a lag this short is lost in the rounding of the time
_SHORTEST = 1e-13  # of the time so far: such a window is taken whatever its fit, as over a jump
_ROUNDS = 24  # of solving one window from its own solution
_TRIAL = 200  # steps in such a round; more are the sign of a wild guess
_WORTH_ROUNDS = 16  # lags: a window must be longer, or windows of one lag each are cheaper
# From a Chebyshev series to the powers of its derivative.
_TO_SLOPE = np.column_stack(
    [
        np.pad(powers := chebyshev.cheb2poly(chebyshev.chebder(row)), (0, TERMS - 1 - len(powers)))
        for row in np.eye(TERMS)
    ]
)


@dataclass(frozen=True)
class _Part(run.Leg):
    """A leg of one window, without the lagged values that stand first in its frame."""

    own: Any = None

    def at(self, t: Array) -> Array:
        return super().at(t)[:, self.own]

    def position(self, t: Array) -> Position:
        return Position(*(each[:, self.own] for each in super().position(t)))

    def show(self, extremes: Extremes) -> None:
        """Its rates are not those of the field at a constant history."""


def legs(
    system: System, values: Array, start: Position, t_end: float, **options: Any
) -> Iterator[run.Leg]:
    """The solution after the system's history. `integration.run` has the options."""
    vanishing = tuple((system.lag_values(values) <= _INSTANT * t_end).tolist())
    field, lagged = _looking_back(system, vanishing)
    if not lagged:
        plain = replace(system, field=field, delays=None)
        yield from run.legs(plain, values, start, t_end, **options)
        return
    windows = _Windows(system, vanishing, values, start, t_end, options)
    while windows.t < t_end:
        with np.errstate(all="ignore"):
            found, stop = windows.advance()
        yield from found
        if stop:
            raise stop


class _Windows:
    """Where a run has got to, and how long its next window may be."""

    def __init__(
        self,
        system: System,
        vanishing: tuple[bool, ...],
        values: Array,
        start: Position,
        t_end: float,
        options: dict[str, Any],
    ) -> None:
        self.system, self.vanishing, self.values, self.t_end = system, vanishing, values, t_end
        self.most = options.get("max_steps", run.MAX_STEPS) or np.inf
        self.options = {"tol": options["tol"], "backend": options["backend"]}
        lengths = dict(zip(system.lags, system.lag_values(values).tolist(), strict=True))
        lagged = _looking_back(system, vanishing)[1]
        self.lagged = [(system.states.index(f.args[0]), lengths[f.args[1]]) for f in lagged]
        self.lags = sorted({lag for _, lag in self.lagged})
        self.populations = self_reproducing(system) | system.nonnegative
        self.t, self.here, self.past, self.taken = 0.0, start, Past(system, values, start), 0
        self.length, self.reach = self.lags[0], 2 * _WORTH_ROUNDS * self.lags[0]
        self.hope = self.lags[0]  # what each window adds to the reach of those that need rounds
        self.echoes = _echoes(self.lags)
        self.kinks = sorted([*self.echoes, np.inf])

    def advance(self) -> tuple[list[run.Leg], Stopped | None]:
        """The legs of the next window, and what has ended the run within it."""
        shortest = _SHORTEST * max(self.t, self.lags[0])
        while self.kinks[0] <= self.t + shortest:
            heapq.heappop(self.kinks)
        while True:
            end = self._end(max(self.length, shortest), shortest)
            within = end - self.t <= self.lags[0] + 2 * shortest
            fits = self._fits(end)
            if not within:
                if found := self._iterated(end, fits):
                    return self._accept(*found), None
                self.reach, self.hope = (end - self.t) / 2, self.hope / 2
            elif not all(np.isfinite(fit.series).all() for fit in fits):
                return [], Stopped(Status.SINGULAR, "The history has no value at some times.")
            elif self.length <= shortest or self._sound(end, fits):
                solved, stop = self._solved(end, fits)
                return self._accept(solved, fits), stop
            else:
                self.length = min(self.length, end - self.t) / 2

    def _end(self, length: float, shortest: float) -> float:
        """Of the next window. Those up to a kink are made equal, so that the last is no sliver."""
        limit = self.t_end if self.kinks[0] > self.t_end - shortest else self.kinks[0]
        length = min(length, self.reach, limit - self.t) if length > self.lags[0] else length
        if length < _WORTH_ROUNDS * self.lags[0]:
            length = min(max(length, shortest), self.lags[0])
        count = np.ceil((limit - self.t - shortest) / length)
        return limit if count <= 1 else self.t + (limit - self.t) / count

    def _fits(self, end: float) -> list[Fit]:
        t = self.t + (end - self.t) * (POINTS + 1) / 2
        then = {lag: self.past.at(t - lag) for lag in self.lags}
        tol, blur = self.options["tol"], 4 * np.spacing(end + self.lags[-1]) / (end - self.t)
        return [
            Fit.through(then[lag].x[:, i], then[lag].logs[:, i], self.populations[i], tol, blur)
            for i, lag in self.lagged
        ]

    def _sound(self, end: float, fits: list[Fit]) -> bool:
        """Whether the fits have converged, and missed nothing between or beyond their points."""
        if not all(fit.sound for fit in fits):
            return False
        margin = min(_SHORTEST * (end + self.lags[-1]), (end - self.t) / 4)
        looks = {
            lag: self.past.looks(self.t - lag + margin, end - lag - margin) for lag in self.lags
        }
        for (i, lag), fit in zip(self.lagged, fits, strict=True):
            t, (x, logs) = looks[lag]
            if fit.misses(2 * (t + lag - self.t) / (end - self.t) - 1, x[:, i], logs[:, i]):
                return False
        return True

    def _solved(
        self, end: float, fits: list[Fit], most: int = run.MAX_STEPS
    ) -> tuple[list[run.Leg], Stopped | None]:
        system = _ordinary(self.system, self.vanishing, tuple(fit.logged for fit in fits))
        half, n = (end - self.t) / 2, len(self.here.x) - self.system.clocked
        slopes = (_TO_SLOPE @ fit.series / half for fit in fits)
        values = np.concatenate([self.values, [self.t + half, 1 / half], *slopes])
        x, logs = zip(*(fit.first() for fit in fits), strict=True)
        start = Position(
            np.array([*x, *self.here.x[:n], self.t]),
            np.array([*logs, *self.here.logs[:n], np.log(self.t)]),
        )
        own, found = slice(len(fits), len(fits) + len(self.here.x)), list[run.Leg]()
        left = int(np.clip(self.most - self.taken, 1, most))
        try:
            for leg in run.legs(system, values, start, 2 * half, max_steps=left, **self.options):
                t = np.where(leg.t == 2 * half, end, self.t + leg.t)
                seen = {"t": t, "states": leg.states[:, own], "logs": leg.logs[:, own], "own": own}
                found.append(_Part(**dict[str, Any](vars(leg), **seen)))
                self.taken += leg.cost
        except Stopped as stop:
            if stop.status != Status.STEP_LIMIT or self.taken < self.most:
                moment = rf"(?<=t = ){NUMBER}"
                message = re.sub(moment, lambda t: f"{self.t + float(t[0]):.7g}", stop.message)
                return found, Stopped(stop.status, message)
        if (
            self.taken >= self.most
            and (reached := found[-1].t[-1] if found else self.t) < self.t_end
        ):
            message = f"Stopped at t = {reached:.7g} after {self.taken} steps; raise max_steps."
            return found, Stopped(Status.STEP_LIMIT, message)
        return found, None

    def _iterated(self, end: float, fits: list[Fit]) -> tuple[list[run.Leg], list[Fit]] | None:
        """A window longer than a lag, if it comes to agree with its own lagged values."""
        known = len(self.past.legs)
        for rounds in range(_ROUNDS):
            solved, stop = self._solved(end, fits, _TRIAL)
            if stop:
                break
            for leg in solved:
                self.past.add(leg)
            used, fits = fits, self._fits(end)
            sound = self._sound(end, fits)
            self.past.keep(slice(known))
            if sound and all(map(Fit.agrees, used, fits)):
                self.reach = max(self.reach, (end - self.t) * np.sqrt(_ROUNDS / 2 / (rounds + 1)))
                self.hope = self.lags[0]
                return solved, fits
            if not sound and rounds >= _ROUNDS // 4:
                break
        return None

    def _accept(self, solved: list[run.Leg], fits: list[Fit]) -> list[run.Leg]:
        for leg in solved:
            self.past.add(leg)
            for echo in self.echoes if leg.at_border else ():
                heapq.heappush(self.kinks, leg.t[-1] + echo)
        if solved:
            last, began = solved[-1], self.t
            self.t, self.here = float(last.t[-1]), Position(last.states[-1], last.logs[-1])
            room = min(fit.room() for fit in fits)
            self.length = (self.t - began) * room if room < np.inf else 4 * self.length
            self.reach += self.hope
            self.past.keep(slice(int(np.searchsorted(self.past.ends, began - self.lags[-1])), None))
        return solved


def _echoes(lags: list[float]) -> list[float]:
    """The times after a kink at which it comes back."""
    later = (k for k in range(2, _GENERATIONS + 1) if comb(len(lags) + k, k) <= _MOST_KINKS)
    orders = [1, *later]
    return sorted({sum(way) for k in orders for way in combinations_with_replacement(lags, k)})


@lru_cache(maxsize=64)
def _looking_back(
    system: System, vanishing: tuple[bool, ...]
) -> tuple[tuple[sp.Expr, ...], tuple[sp.Expr, ...]]:
    """The field without the lags that are `vanishing`, and the lagged values that remain in it."""
    gone = {lag for lag, zero in zip(system.lags, vanishing, strict=True) if zero}
    field = system.formulas.xreplace({f: f.args[0] for f in system.pasts if f.args[1] in gone})
    return tuple(field), tuple(sorted(field.atoms(Lagged), key=sp.default_sort_key))


@lru_cache(maxsize=64)
def _ordinary(system: System, vanishing: tuple[bool, ...], logged: tuple[bool, ...]) -> System:
    """The equations of a window: for the lagged values, the variables and the time.

    Its further parameters are the window's middle, one over its half, and for each lagged value
    the polynomial that is its rate, or its rate per head if it is `logged`.
    """
    field, lagged = _looking_back(system, vanishing)
    names = {f: sp.Symbol(to_text(to_tree(f))) for f in lagged}
    middle, stretch = sp.Symbol("(middle)"), sp.Symbol("(stretch)")
    terms = [[sp.Symbol(f"({i}, {k})") for k in range(TERMS - 1)] for i in range(len(lagged))]
    s, n = (TIME - middle) * stretch, len(system.states) - system.clocked
    rates = [
        (y if log else 1) * _horner(its, s)
        for y, log, its in zip(names.values(), logged, terms, strict=True)
    ]
    return shared_system(
        (*names.values(), *system.states[:n], TIME),
        (*system.parameters, middle, stretch, *sp.flatten(terms)),
        (*rates, *(f.xreplace(names) for f in field[:n]), sp.S.One),
        (),
        system.nonnegative,
        system.typed,
    )


def _horner(terms: list[sp.Symbol], s: sp.Expr) -> sp.Expr:
    return terms[0] + s * _horner(terms[1:], s) if len(terms) > 1 else terms[0]
