"""Iterating a map, in plain floats for as long as no population underflows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from refugia.dynamics.integration.coordinates import DEEP, HUGE, Position, Rows
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.verification import Extremes
from refugia.model.compiling import compiled
from refugia.model.system import Array, Function, System

METHOD = "iteration"
WHOLE = 1e-9  # a clock this near a whole number is at it
_BLOCK = 256  # steps between two looks for runs that have failed
_FIRST_LEG, _LONGEST_LEG = 16, 2048
_TREAD = np.arange(4) / 3  # the shares of a step at which a path shows the state that waits


@lru_cache(maxsize=128)
def _plain(successor: System) -> Callable[..., list[Any]]:
    return compiled(successor.accurate.field, successor.states, successor.parameters)


@lru_cache(maxsize=128)
def _in_logs(successor: System) -> tuple[Function, Array]:
    """Each next value as a product: the logarithm of the factors that are no powers of states,
    and the exponents of those that are."""
    system, rests = successor.accurate, []
    powers = np.zeros((len(system.states),) * 2)
    for row, x, f, g in zip(powers, system.states, system.field, system.per_capita, strict=True):
        logs = []
        for factor in sp.Mul.make_args(f) if g is None else (x, *sp.Mul.make_args(g)):
            base, power = factor.as_base_exp()
            if base in system.states and power.is_Number:
                row[system.states.index(base)] += float(power)
            else:
                logs.append(power if base is sp.E else sp.log(sp.Abs(factor, evaluate=False)))
        rests.append(sp.Add(*logs))
    return system.function(rests), powers


def _careful_step(successor: System, values: Array, here: Position) -> Position:
    """A population too small for a float keeps its logarithm."""
    x = successor.rhs(here.x, values)
    rests, powers = _in_logs(successor)
    logs = rests(here.x, values) + np.where(powers, powers * here.logs[..., None, :], 0).sum(-1)
    rare = (np.abs(here.x) < DEEP) @ (powers.T != 0) | (np.abs(x) < DEEP)
    rare &= ~np.isnan(logs)
    x = np.where(rare, np.copysign(np.exp(logs), np.nan_to_num(x)), x)
    return Position(x, np.where(rare, logs, np.log(np.abs(x))))


def plain_steps(successor: System, values: Array, x: Array, count: int, kept: int) -> Array:
    """The last few of so many steps, in floats."""
    function, path = _plain(successor), np.empty((kept, *x.T.shape))
    constants, columns = list(np.ascontiguousarray(values.T)), list(x.T.copy())
    for k in range(kept - count, kept):
        columns = function(*columns, *constants)
        for i, column in enumerate(columns) if k >= 0 else ():
            path[k, i] = column
    return np.moveaxis(path, 1, -1)


def sound_steps(successor: System, values: Array, x: Array, count: int, kept: int) -> Array | None:
    """The same, or None if a number underflows or is undefined on the way."""
    try:
        with np.errstate(under="raise", invalid="raise", over="ignore", divide="ignore"):
            return plain_steps(successor, values, x, count, kept)
    except ArithmeticError:
        return None


def steps(successor: System, values: Array, here: Position, count: int, kept: int) -> Position:
    """The last `kept` of `count` steps, from one state or from a row for each run."""
    with np.errstate(all="ignore"):
        rare = ((np.abs(here.x) < DEEP) & (here.logs > -np.inf)).any()
        if not rare and (x := sound_steps(successor, values, here.x, count, kept)) is not None:
            return Position(x, np.log(np.abs(x)))
        path = [here := _careful_step(successor, values, here) for _ in range(count)]
    return Position(*np.stack(path[count - kept :], axis=1))


def whole(clock: ArrayLike) -> Array:
    return np.floor(np.add(clock, WHOLE))


def advance(
    system: System,
    values: Array,
    starts: Position,
    spans: ArrayLike,
    patience: int | None,
    bound: Array | None,
) -> Position:
    """As `integration.batch.advance` does for a flow."""
    (x, logs), n = Position.of(starts), len(system.states) - (not system.timed)
    successor, ends = system.successor, x[:, -1] + np.asarray(spans, float)
    x[:, -1] = whole(x[:, -1])
    wanted = np.where(np.isfinite(x).all(axis=1), whole(ends) - x[:, -1], 0)
    left = np.minimum(wanted, patience or np.inf)
    ends = np.where(left < wanted, x[:, -1] + left, ends)
    while len(rows := np.flatnonzero(left > 0)):
        tick()
        count, own = (
            int(min(left[rows].min(), _BLOCK)),
            values if values.ndim == 1 else values[rows],
        )
        after = steps(successor, own, Position(x[rows, :n], logs[rows, :n]), count, 1).at(0)
        (x[rows, :n], logs[rows, :n]), left[rows] = after, left[rows] - count
        lost = rows[~(np.abs(after.x) < (HUGE if bound is None else bound[:n])).all(axis=1)]
        x[lost], left[lost] = np.nan, 0
    failed = ~np.isfinite(x).all(axis=1)
    x[:, -1] = ends
    x[failed] = logs[failed] = np.nan
    return Position(x, logs)


@dataclass(frozen=True)
class Iterates(Leg):
    """Steps of a map. As a path it is a staircase: each state waits while the clock goes on."""

    @classmethod
    def of(cls, t: Array, path: Position) -> "Iterates":
        unused: Any = None  # a solver's interpolant, frame and rates
        return cls(t, path.x, path.logs, unused, METHOD, unused, unused)

    @property
    def library(self) -> str:
        return "numpy"

    def _rows(self, t: Array) -> Rows:
        return np.searchsorted(self.t, t, "right") - 1

    def at(self, t: Array) -> Array:
        return self.states[self._rows(t)]

    def position(self, t: Array) -> Position:
        """Of a time that comes twice, the first is before the step."""
        rows = self._rows(t) - np.append(np.diff(t) == 0, False)
        return Position(self.states[rows], self.logs[rows])

    def show(self, extremes: Extremes) -> None:
        """There is no solver whose rates could be wrong."""

    def refined(self, pieces: int = 8) -> tuple[Array, Array]:
        t = np.outer(self.t[:-1], 1 - _TREAD) + np.outer(self.t[1:], _TREAD)
        states = self.states[:-1].repeat(len(_TREAD), axis=0)
        states[:, -1] += (np.outer(np.diff(self.t), _TREAD) * (1 - 10 * WHOLE)).ravel()
        return np.append(t, self.t[-1]), np.vstack([states, self.states[-1]])


def legs(
    system: System, values: Array, here: Position, t_end: float, max_steps: int | None
) -> Iterator[Leg]:
    """As `integration.run.legs` does for a flow."""
    n, began = len(system.states) - (not system.timed), float(here.x[-1])
    first, total = float(whole(began)), float(whole(began + t_end) - whole(began))
    t, taken, size = 0.0, 0, _FIRST_LEG
    while t < t_end:
        if max_steps and taken >= max_steps:
            raise Stopped(Status.STEP_LIMIT, f"Stopped after {taken} steps; raise max_steps.")
        count = int(min(size, total - taken, (max_steps or np.inf) - taken))
        times = np.append(t, first - began + taken + np.arange(1.0, count + 1) if count else t_end)
        if taken + count == total and abs(times[-1] - t_end) < WHOLE:
            times[-1] = t_end
        path = Position(*(np.tile(each, (len(times), 1)) for each in here))
        if count:
            start = Position(np.append(here.x[:-1], first + taken)[:n], here.logs[:n])
            path.x[1:, :n], path.logs[1:, :n] = steps(system.successor, values, start, count, count)
        path.x[:, -1] = began + times
        sound = int(np.logical_and.accumulate((np.abs(path.x[1:]) < HUGE).all(axis=1)).sum()) + 1
        if sound > 1:
            yield Iterates.of(times[:sound], path.at(slice(sound)))
        if sound < len(times):
            raise _failure(system, times[sound], path.x[sound - 1], path.x[sound])
        here, t, taken = path.at(-1), times[-1], taken + count
        size = min(2 * size, _LONGEST_LEG)


def _failure(system: System, t: float, before: Array, after: Array) -> Stopped:
    i = int(np.argmin(np.abs(after) < HUGE))
    name, overflow = system.states[i], np.abs(before).max() > np.sqrt(HUGE)
    if np.isnan(after[i]) and not overflow:
        return Stopped(Status.SINGULAR, f"{name} has no value at t = {t:.7g}.")
    verb = "falls" if after[i] < 0 else "grows"
    return Stopped(Status.UNBOUNDED, f"{name} {verb} without bound at t = {t:.7g}.")
