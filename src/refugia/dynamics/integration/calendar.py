"""Borders that come at the same times in every period, as seasons and yearly pulses do.

What happens at them is the same for every run, so it is worked out once and then looked up.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from refugia.dynamics.integration.coordinates import Mask, Position, Rows
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.switching import NEAR, Switching, jump
from refugia.dynamics.integration.timetable import SIMULTANEOUS, timetable, used
from refugia.model import pieces
from refugia.model.system import Array, System


class SeasonTable(NamedTuple):
    """The stretches of the first period, with a row for each."""

    period: float
    ends: Array
    modes: Array
    growth: Array  # of each mode's entries from one period to the next
    fired: Mask  # the pulses at its end


class Calendar(Switching):
    """Runs forward in time that share their seasons. Each counts those that it has passed."""

    def __init__(
        self, system: System, values: Array, here: Position, seasons: SeasonTable, spans: Array
    ) -> None:
        self._set_up(system, values, here, spans)
        self._seasons, self._passed = seasons, np.zeros(len(spans), int)
        self._enter(np.arange(len(spans)), self._count(here.x[:, -1], NEAR))

    def _count(self, t: Array, near: float) -> Rows:
        period, ends = self._seasons[:2]
        t = t + (near - NEAR) * np.abs(t) + SIMULTANEOUS * np.maximum(np.abs(t), period)
        laps = np.floor(np.where(np.isfinite(t), t, 0.0) / period)
        return laps.astype(int) * len(ends) + ends.searchsorted(t - laps * period, "right")

    def _enter(self, rows: Rows, passed: Rows) -> None:
        seasons, self._passed[rows] = self._seasons, passed
        laps, k = np.divmod(passed, len(seasons.ends))
        self.due[rows] = laps * seasons.period + seasons.ends[k]
        self.modes[rows] = seasons.modes[k] + laps[:, None] * seasons.growth

    def begin(self, here: Position, peak: Array) -> Position:
        first = Switching(self.system, self.values, here, peak, self._ends - here.x[:, -1])
        here, self.fired, self.ending = first.begin(here, peak), first.fired, first.ending
        return here

    def cross(
        self, rows: Rows, here: Position, peak: Array, times: Array, near: float = NEAR
    ) -> Position:
        before = self._passed[rows]
        reached = self._count(here.x[:, -1], near) > before
        self._enter(rows, before + reached)
        fired = self._seasons.fired[before % len(self._seasons.ends)] & reached[:, None]
        self.fired[rows] = fired
        return self.fire(rows, here, fired)

    def fire(self, rows: Rows, here: Position, fired: Mask) -> Position:
        """The runs after their pulses. One row of `fired` may stand for all."""
        after = Position.of(here)
        for k in np.flatnonzero(fired.any(axis=0)).tolist():
            at = slice(None) if fired[:, k].all() else fired[:, k].nonzero()[0]
            jump(self.system, k, self.values.take(rows[at], axis=0), here.at(at), after, at)
        if self.system.constraints or (after.x < 0).any():
            self.ending[rows[self._left_the_domain(rows, here.x, after)]] = Status.OUTSIDE
        return after

    def stretches(self, t: float, end: float) -> Iterator[tuple[Array, float, float, Mask]]:
        """For runs that keep in step: each one's mode and length, and the clock and the pulses at
        its end."""
        period, ends, modes, growth, fired = self._seasons
        first, last = self._count(np.array([t, end]), NEAR).tolist()
        for passed in range(first, last + 1):
            laps, k = divmod(passed, len(ends))
            due, mode = laps * period + ends[k], modes[k] + laps * growth
            if due >= end - SIMULTANEOUS * abs(end):
                yield mode, end - t, end, fired[k, None] & (passed < last)
                return
            yield mode, due - t, due + abs(due) * SIMULTANEOUS / 10, fired[k, None]
            t = due


def switching_for(
    system: System, values: Array, here: Position, peak: Array, spans: Array
) -> Switching:
    """A calendar if one serves all of the runs."""
    if pieces.timed(system).all() and len(spans) and (spans >= 0).all():
        keys = np.atleast_2d(np.where(used(system), values, 0.0))
        if (keys == keys[0]).all() and (seasons := _seasons(system, tuple(keys[0].tolist()))):
            return Calendar(system, values, here, seasons, spans)
    return Switching(system, values, here, peak, spans)


@lru_cache(maxsize=128)
def _seasons(system: System, values: tuple[float, ...]) -> SeasonTable | None:
    """From runs that begin in the middle of each stretch of two periods, and cross its end."""
    table = timetable(system, values, 1.0) if system.clocked else None
    if not (table and table.period and (count := len(table.times))):
        return None
    ends = np.concatenate([table.times + lap * table.period for lap in (0, 1)])
    rows, waits = np.arange(2 * count), np.diff(ends, prepend=table.times[-1] - table.period) / 2
    x = np.ones((2 * count, len(system.states)))
    x[:, -1] = ends - waits
    runs = Switching(system, np.array(values), Position.of(x), np.abs(x), 2 * waits)
    modes, equations = (
        runs.modes.copy(),
        [next(runs.groups(row))[0].system for row in rows[:, None]],
    )
    x[:, -1] = runs.past(rows)
    runs.cross(rows, Position.of(x), np.abs(x), waits)
    # A border that only resets a pulse's test is no reason to stop.
    entries = next(runs.groups(rows[:1]))[0].entries
    felt = [any(f.has(entry) for each in equations for f in each.field) for entry in entries]
    changes = [a != b for a, b in pairwise(equations[: count + 1])]
    stops = (runs.fired.any(axis=1) | ((runs.modes != modes) & felt).any(axis=1))[:count] | changes
    kept = np.flatnonzero(stops | ~stops.any())
    return SeasonTable(
        table.period, ends[kept], modes[kept], modes[count] - modes[0], runs.fired[kept]
    )
