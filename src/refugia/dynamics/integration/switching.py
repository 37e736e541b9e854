"""What happens at a border: which piece comes next, and which pulses fire. For many runs at once.

The solvers stop where a guard of the present piece turns negative, or at the next time of the
timetable. The next mode follows from
the state alone, so a run may be cut anywhere and go on as if it had not been.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.dynamics.integration.coordinates import Mask, Position, Rows, fine_units
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.timetable import SIMULTANEOUS, next_border
from refugia.model import pieces
from refugia.model.factors import cofactor
from refugia.model.forcing import TIME
from refugia.model.pieces import SLIDING, Piece
from refugia.model.pulses import Before
from refugia.model.switches import Remainder
from refugia.model.system import Array, Function, System

# Distances from a border are shares of the terms in its formula.
NEAR = 1e-10  # this close, the way that a state moves decides its side, and rounding does not
WITHIN_REACH = 1e-5  # a border that was just crossed, or one beyond which a piece is undefined
_SOLVED = 1e-7  # a solver's error may leave a state so far off a border that it has met
TANGENT = 1e-8  # of its terms: a slower approach has no direction
_ROUNDING = 1e-12  # of the larger side's terms: a rate that may have either sign
_AHEAD = (1e-6, 1e-3)  # of the state: where such a rate is looked at instead, until it has a sign
_OVERDRAWN = 1e-7  # of what there was: as `x - c` may be below zero at `x >= c`
_WELL_BEFORE = 0.381966  # of the way to the next border of the time
MOST_CASCADED = 100  # pulses for each one of the model, at one moment

# Events are endless when so many in a row come ever sooner, with next to no motion between them.
ZENO_EVENTS = 20
BRIEF = 1e-3  # of the longest wait so far, and of each variable's peak
CHATTER = 1e-5  # of its peak: with less motion, rounding decides whether they still come sooner

ENDINGS = {
    Status.ZENO: "Events follow each other without end as t approaches {:.5g}.",
    Status.SLIDING: "At t = {:.7g} the solution starts sliding along several borders, or along a "
    "step that another border depends on. That is not followed.",
    Status.OUTSIDE: "A pulse at t = {:.7g} takes the state out of the domain. To let it take no "
    "more than there is, write max(0, ...); to allow negative states, nonnegative=False.",
}


class Switching:
    """The modes of some runs. `ending` names what has stopped a run, if anything has.

    `due` is the time at which each next meets a border of the time alone, and `fired` tells
    which pulses fell due at its latest stop.
    """

    def __init__(
        self,
        system: System,
        values: Array,
        here: Position,
        peak: Array,
        spans: Array,
        near: float = NEAR,
    ):
        self._set_up(system, values, here, spans)
        self._timed, self._zeros, count = pieces.timed(system), _zeros(system), len(here.x)
        self._latest = here.x.copy()  # the state after the latest event
        self._time, self._longest, self._streak = np.zeros((3, count))
        self._waits = np.zeros((count, 2))
        self._gaps = np.empty(self.modes.shape)  # the distances from the borders
        self._locate(np.arange(count), here, peak, near)

    def _set_up(self, system: System, values: Array, here: Position, spans: Array) -> None:
        count = len(here.x)
        self.system, self.direction = system, np.where(spans < 0, -1.0, 1.0)
        self.values = np.broadcast_to(values, (count, len(system.parameters)))
        self.wraps, self._cyclic = _sorts(system)
        self.fired, self._pull = np.zeros((count, len(system.pulses)), bool), np.zeros(count)
        self.due, self._ends = self.direction * np.inf, here.x[:, -1] + spans
        self.modes = np.zeros((count, len(self.wraps)))
        self.ending = np.full(count, "", dtype=object)

    @property
    def sliding(self) -> Mask:
        return np.asarray(((np.abs(self.modes) == SLIDING) & ~self.wraps).any(axis=1))

    def groups(self, rows: Rows, modes: Array | None = None) -> Iterator[tuple[Piece, Rows, Array]]:
        """Each piece, the places in `rows` of the runs that are in it, and its parameters there."""
        modes = self.modes[rows] if modes is None else modes
        values, left = (
            np.concatenate([self.values[rows], self._pull[rows, None], modes], axis=1),
            np.arange(len(rows)),
        )
        if len(rows) == 1 or (len(rows) and (modes == modes[0]).all()):  # the usual case
            yield piece_of(self.system, tuple(modes[0].tolist())), left, values
            return
        while len(left):
            alike = ((modes[left] == modes[left[0]]) | self.wraps).all(axis=1)
            yield (
                piece_of(self.system, tuple(modes[left[0]].tolist())),
                left[alike],
                values[left[alike]],
            )
            left = left[~alike]

    def _each(
        self, function: Callable[[Piece], Function], rows: Rows, modes: Array, x: Array
    ) -> Array:
        if len(rows) == 1:  # several times quicker
            ((piece, _, values),) = self.groups(rows, modes)
            return function(piece)(x[0], values[0])[None]
        parts = [(at, function(p)(x[at], values)) for p, at, values in self.groups(rows, modes)]
        if len(parts) == 1:
            return parts[0][1]
        places, results = map(np.concatenate, zip(*parts, strict=True))
        return results[np.argsort(places)]

    def velocity(self, x: Array) -> Array:
        """Of every run; in sliding, that along the border."""
        return self._each(lambda piece: piece.system.rhs, np.arange(len(x)), self.modes, x)

    def jacobian(self, x: Array) -> Array:
        """Of that velocity."""
        return self._each(lambda piece: piece.linearised, np.arange(len(x)), self.modes, x)[..., 1:]

    def _locate(self, rows: Rows, here: Position, peak: Array, near: float) -> None:
        """Set the modes of runs at these states, and their distances from the borders."""
        x, modes, wraps = here.floored(1e-300), self.modes[rows], self.wraps
        units, gaps = fine_units(self.system, x, peak), np.empty(modes.shape)
        stuck, settled, timed = np.zeros(len(rows), bool), False, self._timed
        if timed.any():
            modes = self._by_timetable(rows, x, near)
        for _ in range(2 * len(wraps) + 2 * bool(len(wraps))):
            both, before = self._each(lambda piece: piece.survey, rows, modes, x), modes
            g, slopes = both[..., 0], np.where(np.isfinite(both[..., 1:]), both[..., 1:], 0.0)
            whole = np.round(g) * wraps
            gaps = np.abs(g - whole) / ((np.abs(slopes) * units[:, None]).sum(axis=2) + 1e-300)
            plain = _sides(g, wraps)
            close = (gaps <= near) & ~timed
            modes = np.where(close | timed, modes, plain)
            if pieces.nested(self.system) and (modes != before).any():
                continue
            stuck[:] = False
            for j in np.flatnonzero(close.any(axis=0)).tolist():
                at = np.flatnonzero(close[:, j])
                sides = (whole[at, j] - 1, whole[at, j]) if wraps[j] else (-1.0, 1.0)
                lower, upper = self._rates(
                    rows[at], modes[at], j, sides, x[at], units[at], slopes[at, j]
                )
                up, down = (lower > 0) | (upper > 0), (lower < 0) | (upper < 0)
                modes[at, j] = np.where(up == down, plain[at, j], np.where(up, sides[1], sides[0]))
                if (slides := (lower > 0) & (upper < 0)).any():
                    # The rate at which the weaker side would cross the variables' whole range.
                    at, push = at[slides], np.minimum(lower, -upper)[slides]
                    reach = (np.abs(slopes[at, j]) * (peak + np.abs(x))[at]).sum(axis=1)
                    pull = np.nan_to_num(push / reach, posinf=0)
                    self._pull[rows[at]] = pull * self.direction[rows[at]]
                    alone = ~((np.abs(modes[at]) == SLIDING) & ~wraps).any(axis=1)
                    free = alone & pieces.followable(self.system)[j]
                    modes[at[free], j] = SLIDING * self.direction[rows[at[free]]]
                    stuck[at[~free]] = True
            settled = close.sum(axis=1).max() < 2 and not pieces.nested(self.system)
            if settled or (modes == before).all():
                break
        self.modes[rows], self._gaps[rows], self.ending[rows[stuck]] = modes, gaps, Status.SLIDING

    def _by_timetable(self, rows: Rows, x: Array, near: float) -> Array:
        """The modes, with those of the time as they are well before its next border."""
        x, modes, way = x.copy(), self.modes[rows], self.direction[rows]
        t = x[:, -1] + way * (near - NEAR) * np.abs(x[:, -1])
        ahead = np.maximum(way * (self._ends[rows] - t), np.abs(t))
        ahead = way * np.where(ahead > 0, ahead, 1.0)
        self.due[rows] = due = next_border(self.system, self.values[rows], t, ahead)
        x[:, -1] = t + way * np.minimum(np.abs(due - t), np.abs(ahead)) * _WELL_BEFORE
        for _ in self._timed:  # from the innermost border outwards
            g, before = self._each(lambda piece: piece.survey, rows, modes, x)[..., 0], modes
            modes = np.where(self._timed, _sides(g, self.wraps), modes)
            if not pieces.nested(self.system) or (modes == before).all():
                break
        return modes

    def reach(self, rows: Rows, t: Array, left: Array) -> tuple[Array, Mask]:
        """How far runs at these times may go, of what is `left`; and which are then due."""
        wait = self.due[rows] - t
        cut = np.abs(wait) < np.abs(left) - SIMULTANEOUS * np.abs(t + left)
        return np.where(cut, wait, left), cut

    def past(self, rows: Rows) -> Array:
        """A clock for runs that are due: so far on that rounding leaves them in the next piece."""
        return self.due[rows] + self.direction[rows] * np.abs(self.due[rows]) * SIMULTANEOUS / 10

    def _rates(
        self, rows: Rows, modes: Array, j: int, sides: tuple, x: Array, units: Array, slopes: Array
    ) -> Array:
        """How fast border `j` is crossed on either side; zero on both if too slowly to tell.

        Where only one side is tangent to it, what counts is the way in which that side turns.
        """
        rates, sizes, fields = np.empty((2, len(rows))), np.empty((2, len(rows))), []
        way, each = self.direction[rows], [modes.copy(), modes.copy()]
        faint = (x > 0) & (x < TANGENT * units)
        for k, side in enumerate(sides):
            each[k][:, j] = side
            both = self._each(lambda piece: piece.linearised, rows, each[k], x)
            f, jacobian = both[..., 0], np.fmax(np.abs(both[..., 1:]), 0)
            if faint.any():  # beside zero, the slope of a root overstates how much the rate changes
                off = np.where(faint, TANGENT * units, x)
                beside = self._each(lambda piece: piece.linearised, rows, each[k], off)
                jacobian = np.fmin(jacobian, np.abs(beside[..., 1:]))
            rates[k] = _across(slopes, f)
            sizes[k] = _across(np.abs(slopes), np.abs(f) + (jacobian * units[:, None]).sum(axis=2))
            fields.append(f * way[:, None])
        telling = (np.abs(rates) > TANGENT * sizes).any(axis=0)
        for ahead in _AHEAD:
            tangent = telling & (np.abs(rates) < _ROUNDING * np.fmax(*sizes))
            for k in np.flatnonzero(tangent.any(axis=1)).tolist():
                at = np.flatnonzero(tangent[k] & fields[k].any(axis=1))
                if len(at):
                    pace = np.abs(fields[k][at] / (units[at] + 1e-300)).max(axis=1, keepdims=True)
                    there = rows[at], each[k][at], x[at] + ahead * fields[k][at] / pace
                    slope = self._each(lambda piece: piece.survey, *there)[:, j, 1:]
                    rates[k, at] = _across(slope, self._each(lambda p: p.system.rhs, *there))
        return np.where(np.isnan(rates), rates[::-1], rates) * way * telling

    def _triggered(self, rows: Rows, on: Mask | None = None) -> Mask:
        """Which tests hold: in the present modes, or exactly `on` some of the borders."""
        modes = self.modes[rows] if on is None else np.where(on & ~self.wraps, 0, self.modes[rows])
        found = np.empty((len(rows), len(self.system.pulses)), bool)
        for piece, at, _ in self.groups(rows, modes):
            found[at] = piece.triggered
        return found

    def begin(self, here: Position, peak: Array) -> Position:
        """Every run after the pulses of its first moment."""
        rows = np.arange(len(here.x))
        before = np.array([not pulse.at_start for pulse in self.system.pulses], bool)
        return self._fire(rows, here, peak, np.tile(before, (len(rows), 1)), self._gaps <= NEAR)

    def cross(
        self, rows: Rows, here: Position, peak: Array, times: Array, near: float = NEAR
    ) -> Position:
        """Take runs that have stopped into their next pieces. Gives the states after any pulse."""
        old, due, before = self.modes[rows], self.due[rows], self._triggered(rows)
        self._locate(rows, here, peak, near)
        # Stopped again on the spot: the border is nearer than a solver's interpolant can resolve.
        idle = (self.modes[rows] == old).all(axis=1) & (here.x == self._latest[rows]).all(axis=1)
        if idle.any():
            self._locate(rows[idle], here.at(idle), peak[idle], max(near, _SOLVED))
        # Rounding must not leave a trace of a population that has run out, of either sign.
        emptied = (self.modes[rows] != old) @ self._zeros & (here.x != 0)
        if (emptied := emptied & (np.abs(here.x) < NEAR * peak)).any():
            here = here.without(emptied)
            self._locate(rows, here, peak, near)
        on_time = self.due[rows] != due
        self._watch(rows, here.x, peak, np.abs(times), on_time)
        if self.system.pulses:
            gaps, changed = self._gaps[rows], self.modes[rows] != old
            wrapped = (changed & self.wraps & (gaps <= WITHIN_REACH)).any(axis=1, keepdims=True)
            changed |= wrapped & self._cyclic  # as `mod(x, 1) == 0` does, from above to above
            met = np.where(self._timed, on_time[:, None], changed)
            on = met & (gaps <= np.where(self._timed, near, WITHIN_REACH))
            here = self._fire(rows, here, peak, before, on)
        self._latest[rows] = here.x
        return here

    def _fire(self, rows: Rows, here: Position, peak: Array, before: Mask, on: Mask) -> Position:
        """The pulses that fall due, and those that they set off, one at a time and in order.

        A test has a value `before` the moment, one just at it, and one after it. `t == 5` holds
        only at it, when the run is `on` its border.
        """
        now, after = self._triggered(rows, on), self._triggered(rows)
        due, holds = (now & ~before) | (after & ~now), after | (now & ~before)
        self.fired[rows] = due
        if not due.any():
            return here
        pulses, first = self.system.pulses, here.x
        here = Position.of(here)
        persistent = np.array([pulse.persistent for pulse in pulses])
        sources = np.repeat(np.array(here)[None], len(pulses), axis=0)  # when each fell due
        for _ in range(MOST_CASCADED * len(pulses)):
            if not due.any():
                break
            k = int(due.any(axis=0).argmax())
            at = np.flatnonzero(due[:, k])
            own, gaps, was = rows[at], self._gaps[rows[at]], now[at]
            jump(self.system, k, self.values[own], Position(*sources[k][:, at]), here, at)
            self._locate(own, here.at(at), peak[at], NEAR)
            landed = (self._gaps[own] <= NEAR) & (gaps > NEAR)
            on[at] = (on[at] & (self._gaps[own] <= np.maximum(2 * gaps, NEAR))) | landed
            now[at], after = self._triggered(own, on[at]), self._triggered(own)
            risen = ((after | (now[at] & ~was)) & ~holds[at]) | (after & ~now[at] & was)
            holds[at] = after | (now[at] & (holds[at] | ~was))
            due[at, k] = False
            due[at] &= persistent | holds[at]
            for run, other in np.argwhere(risen & ~due[at]):
                sources[other][:, at[run]] = here.at(at[run])
            due[at] |= risen
        self.ending[rows[due.any(axis=1)]] = Status.ZENO
        self.ending[rows[self._left_the_domain(rows, first, here)]] = Status.OUTSIDE
        return here

    def _left_the_domain(self, rows: Rows, first: Array, here: Position) -> Mask:
        """Which runs the pulses took out of it. What a solver's error overdraws is set to zero."""
        old, new = (self.system.margins(x, self.values[rows]) for x in (first, here.x))
        if self.system.nonnegative:
            empty = (here.x < 0) & (here.x > -_OVERDRAWN * first)
            here.x[empty], here.logs[empty] = 0.0, -np.inf
            old, new = np.hstack([old, first]), np.hstack([new, here.x])
        return np.asarray((old >= 0).all(axis=1) & (new < -_OVERDRAWN * old).any(axis=1))

    def _watch(self, rows: Rows, x: Array, peak: Array, times: Array, on_time: Mask) -> None:
        wait = times - self._time[rows]
        motion = (np.abs(x - self._latest[rows]) / (peak + 1e-300)).max(axis=1)
        self._longest[rows] = longest = np.maximum(self._longest[rows], wait)
        sooner = (wait < (1 - TANGENT) * self._waits[rows, 0]) | (motion < CHATTER) & ~on_time
        brief = (wait <= BRIEF * longest) & (motion < BRIEF)
        # A run that starts amid such events has seen no longer wait.
        counts = (brief & sooner) | (motion < TANGENT) & (wait < TANGENT * (1 + times)) & ~on_time
        self._streak[rows] = streak = np.where(counts, self._streak[rows] + 1, 0)
        self._time[rows], self._waits[rows, 0] = times, self._waits[rows, 1]
        self._waits[rows, 1] = wait
        self.ending[rows[streak >= ZENO_EVENTS]] = Status.ZENO


@lru_cache(maxsize=128)
def _sorts(system: System) -> Mask:
    """Which borders wrap, and which hold one that does."""
    rows = [(b.wraps, b.formula.has(Remainder)) for b in pieces.borders(system)]
    return np.array(rows, bool).reshape(-1, 2).T


@lru_cache(maxsize=128)
def _zeros(system: System) -> Mask:
    """For each border, the population whose zero it is, if any."""
    pairs = [[b == (x, False) and x != TIME for x in system.states] for b in pieces.borders(system)]
    return np.array(pairs, bool).reshape(-1, len(system.states)) & system.nonnegative


def _across(slopes: Array, field: Array) -> Array:
    return np.where(slopes == 0, 0, slopes * field).sum(axis=1)


def _sides(g: Array, wraps: Mask) -> Array:
    return np.where(np.isfinite(g), np.where(wraps, np.floor(g), np.sign(g)), 0.0)


@lru_cache(maxsize=1024)
def piece_of(system: System, mode: tuple[float, ...]) -> Piece:
    pairs = zip(mode, pieces.borders(system), strict=True)
    key = (0 if b.wraps else SLIDING if abs(side) == SLIDING else int(side) for side, b in pairs)
    return pieces.piece(system, tuple(key))


@lru_cache(maxsize=256)
def _pulse(system: System, k: int) -> tuple[NDArray[np.intp], Function]:
    """The variables that a pulse sets; their new values, and those over the old if they show.

    The function takes the state in which the pulse fell due, and then the present one.
    """
    pulse, then = system.pulses[k], {x: sp.Dummy(x.name) for x in system.states}

    def earlier(formula: sp.Expr) -> sp.Expr:
        return formula.replace(Before, lambda inner: inner).xreplace(then)

    rows = {}
    for i, (x, f) in enumerate(zip(system.states, pulse.after, strict=True)):
        if f != x:
            f = earlier(f) if pulse.values_from_trigger else f.replace(Before, earlier)
            factor = cofactor(f, then[x] if pulse.values_from_trigger else x)
            rows[i] = [f, sp.nan if factor is None else factor]
    both = replace(system, states=(*then.values(), *system.states))
    return np.array(list(rows), np.intp), both.function(list(rows.values()), (len(rows), 2))


def jump(
    system: System, k: int, values: Array, source: Position, here: Position, at: Rows | slice
) -> None:
    """A population too small for a float keeps its logarithm through a cull."""
    columns, function = _pulse(system, k)
    x, factor = function(np.hstack([source.x, here.x[at]]), values).transpose(2, 0, 1)
    old = source.logs if system.pulses[k].values_from_trigger else here.logs[at]
    scaled = old[:, columns] + np.log(np.abs(factor))
    places = at if isinstance(at, slice) else at[:, None], columns
    here.x[places], here.logs[places] = x, np.where(scaled < np.inf, scaled, np.log(np.abs(x)))


def modes_at(system: System, values: Array, x: Array, peak: Array) -> Switching:
    """For a look at some states, with no run. They may be off a border by a solver's error."""
    with np.errstate(all="ignore"):
        peak = np.broadcast_to(peak, x.shape)
        return Switching(system, values, Position.of(x), peak, np.ones(len(x)), _SOLVED)
