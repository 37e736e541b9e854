"""What happens at a border: which piece comes next, and which pulses fire. For many runs at once.

The solvers stop where a guard of the present piece turns negative. The next mode follows from
the state alone, so a run may be cut anywhere and go on as if it had not been.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.dynamics.integration.coordinates import Mask, Position, Rows, fine_units
from refugia.model import pieces
from refugia.model.factors import cofactor
from refugia.model.pieces import SLIDING, Piece
from refugia.model.pulses import Before
from refugia.model.switches import Remainder
from refugia.model.system import Array, Function, System

# Distances from a border are shares of the terms in its formula.
NEAR = 1e-10  # this close, the way that a state moves decides its side, and rounding does not
WITHIN_REACH = 1e-5  # a border that was just crossed, or one beyond which a piece is undefined
TANGENT = 1e-8  # of its terms: a slower approach has no direction
MOST_CASCADED = 100  # pulses for each one of the model, at one moment

# Events are endless when so many in a row come ever sooner, with next to no motion between them.
ZENO_EVENTS = 20
BRIEF = 1e-3  # of the longest wait so far, and of each variable's peak
CHATTER = 1e-5  # of its peak: with less motion, rounding decides whether they still come sooner

ENDINGS = {
    "zeno": "Events follow each other without end as t approaches {:.5g}.",
    "sliding": "At t = {:.7g} the solution starts sliding along several borders, or along a step "
    "that another border depends on. That is not followed.",
}


class Switching:
    """The modes of some runs. `ending` names what has stopped a run, if anything has."""

    def __init__(
        self,
        system: System,
        values: Array,
        here: Position,
        peak: Array,
        spans: Array,
        near: float = NEAR,
    ):
        count = len(here.x)
        self.system, self.direction = system, np.where(spans < 0, -1.0, 1.0)
        self.values = np.broadcast_to(values, (count, len(system.parameters)))
        self.wraps, self._cyclic, self._timed = _sorts(system)
        self.modes = np.zeros((count, len(self.wraps)))
        self.ending = np.full(count, "", dtype=object)
        self._latest = here.x.copy()  # the state after the latest event
        self._time, self._longest, self._streak, self._pull = np.zeros((4, count))
        self._waits = np.zeros((count, 2))
        self._gaps = self._locate(np.arange(count), here, peak, near)

    def groups(self, rows: Rows, modes: Array | None = None) -> Iterator[tuple[Piece, Rows, Array]]:
        """Each piece, the places in `rows` of the runs that are in it, and its parameters there."""
        modes = self.modes[rows] if modes is None else modes
        values, left = (
            np.concatenate([self.values[rows], self._pull[rows, None], modes], axis=1),
            np.arange(len(rows)),
        )
        if len(rows) == 1 or (len(rows) and (modes == modes[0]).all()):  # the usual case
            yield _piece(self.system, tuple(modes[0].tolist())), left, values
            return
        while len(left):
            alike = ((modes[left] == modes[left[0]]) | self.wraps).all(axis=1)
            yield (
                _piece(self.system, tuple(modes[left[0]].tolist())),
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

    def _locate(self, rows: Rows, here: Position, peak: Array, near: float) -> Array:
        """Set the modes of runs at these states. Gives their distances from the borders."""
        x, modes, wraps = here.floored(1e-300), self.modes[rows], self.wraps
        units, gaps = fine_units(self.system, x, peak), np.empty(modes.shape)
        stuck, settled = np.zeros(len(rows), bool), False
        for _ in range(2 * len(wraps) + 2 * bool(len(wraps))):
            both, before = self._each(lambda piece: piece.survey, rows, modes, x), modes
            g, slopes = both[..., 0], np.where(np.isfinite(both[..., 1:]), both[..., 1:], 0.0)
            whole = np.round(g) * wraps
            gaps = np.abs(g - whole) / ((np.abs(slopes) * units[:, None]).sum(axis=2) + 1e-300)
            plain = np.where(np.isfinite(g), np.where(wraps, np.floor(g), np.sign(g)), 0.0)
            modes = np.where(close := gaps <= near, modes, plain)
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
        self.modes[rows], self.ending[rows[stuck]] = modes, "sliding"
        return gaps

    def _rates(
        self, rows: Rows, modes: Array, j: int, sides: tuple, x: Array, units: Array, slopes: Array
    ) -> Array:
        """How fast border `j` is crossed on either side; zero on both if too slowly to tell."""
        if self._timed[j]:  # every piece passes it at the same pace
            return np.array([slopes[:, -1] * self.direction[rows]] * 2)
        rates, telling = [], np.zeros(len(rows), bool)
        for side in sides:
            modes[:, j] = side
            both = self._each(lambda piece: piece.linearised, rows, modes, x)
            terms = np.abs(both[..., 0]) + (np.fmax(np.abs(both[..., 1:]), 0) * units[:, None]).sum(
                axis=2
            )
            rates.append(np.where(slopes == 0, 0, slopes * both[..., 0]).sum(axis=1))
            size = np.where(slopes == 0, 0, np.abs(slopes) * terms).sum(axis=1)
            telling |= np.abs(rates[-1]) > TANGENT * size
        return np.where(np.isnan(rates), rates[::-1], rates) * self.direction[rows] * telling

    def _triggered(self, rows: Rows, modes: Array) -> Mask:
        found = np.empty((len(rows), len(self.system.pulses)), bool)
        for piece, at, _ in self.groups(rows, modes):
            found[at] = piece.triggered
        return found

    def begin(self, here: Position, peak: Array) -> Position:
        """Every run after the pulses of its first moment."""
        rows = np.arange(len(here.x))
        before = np.array([not jump.at_start for jump in self.system.pulses], bool)
        fired = self._risen(rows, np.tile(before, (len(rows), 1)), self._gaps <= NEAR)
        return self._fire(rows, here, peak, fired)

    def cross(
        self, rows: Rows, here: Position, peak: Array, times: Array, near: float = NEAR
    ) -> Position:
        """Take runs that have stopped into their next pieces. Gives the states after any pulse."""
        self._watch(rows, here.x, peak, np.abs(times))
        after = self._fire(rows, here, peak, self._move(rows, here, peak, near))
        self._latest[rows] = after.x
        return after

    def _move(self, rows: Rows, here: Position, peak: Array, near: float = NEAR) -> Mask:
        """Renew the modes, and tell which tests have become true."""
        old = self.modes[rows]
        gaps = self._locate(rows, here, peak, near)
        if not self.system.pulses:
            return np.empty((len(rows), 0), bool)
        changed = self.modes[rows] != old
        wrapped = (changed & self.wraps & (gaps <= WITHIN_REACH)).any(axis=1, keepdims=True)
        changed |= wrapped & self._cyclic  # as `mod(t, 1) == 0` does, from above to above
        return self._risen(rows, self._triggered(rows, old), changed & (gaps <= WITHIN_REACH))

    def _risen(self, rows: Rows, before: Mask, crossed: Mask) -> Mask:
        """A test such as `t == 5` holds only on the border itself."""
        modes = self.modes[rows]
        on = self._triggered(rows, np.where(crossed & ~self.wraps, 0.0, modes))
        return (on & ~before) | (self._triggered(rows, modes) & ~on)

    def _fire(self, rows: Rows, here: Position, peak: Array, due: Mask) -> Position:
        """The pulses that are due, and those that they set off, one at a time and in order."""
        if not due.any():
            return here
        pulses, here = self.system.pulses, Position(here.x.copy(), here.logs.copy())
        persistent = np.array([jump.persistent for jump in pulses])
        sources = np.repeat(np.array(here)[None], len(pulses), axis=0)  # when each fell due
        for _ in range(MOST_CASCADED * len(pulses)):
            if not due.any():
                break
            k = int(due.any(axis=0).argmax())
            at = np.flatnonzero(due[:, k])
            _jump(self.system, k, self.values[rows[at]], Position(*sources[k][:, at]), here, at)
            due[at, k] = False
            risen = self._move(rows[at], here.at(at), peak[at])
            due[at] &= persistent | self._triggered(rows[at], self.modes[rows[at]])
            for run, other in np.argwhere(risen & ~due[at]):
                sources[other][:, at[run]] = here.at(at[run])
            due[at] |= risen
        self.ending[rows[due.any(axis=1)]] = "zeno"
        return here

    def _watch(self, rows: Rows, x: Array, peak: Array, times: Array) -> None:
        wait = times - self._time[rows]
        motion = (np.abs(x - self._latest[rows]) / (peak + 1e-300)).max(axis=1)
        self._longest[rows] = longest = np.maximum(self._longest[rows], wait)
        sooner = (wait < (1 - TANGENT) * self._waits[rows, 0]) | (motion < CHATTER)
        brief = (wait <= BRIEF * longest) & (motion < BRIEF)
        # A run that starts amid such events has seen no longer wait.
        counts = (brief & sooner) | (motion < TANGENT) & (wait < TANGENT * (1 + times))
        self._streak[rows] = streak = np.where(counts, self._streak[rows] + 1, 0)
        self._time[rows], self._waits[rows, 0] = times, self._waits[rows, 1]
        self._waits[rows, 1] = wait
        self.ending[rows[streak >= ZENO_EVENTS]] = "zeno"


@lru_cache(maxsize=128)
def _sorts(system: System) -> Mask:
    """Which borders wrap, which hold one that does, and which depend on the time alone."""
    others = system.states[: len(system.states) - system.clocked]
    rows = [
        (b.wraps, b.formula.has(Remainder), system.clocked and not b.formula.has(*others))
        for b in pieces.borders(system)
    ]
    return np.array(rows, bool).reshape(-1, 3).T


@lru_cache(maxsize=1024)
def _piece(system: System, mode: tuple[float, ...]) -> Piece:
    pairs = zip(mode, pieces.borders(system), strict=True)
    key = (0 if b.wraps else SLIDING if abs(side) == SLIDING else int(side) for side, b in pairs)
    return pieces.piece(system, tuple(key))


@lru_cache(maxsize=256)
def _pulse(system: System, k: int) -> tuple[NDArray[np.intp], Function]:
    """The variables that a pulse sets; their new values, and those over the old if they show.

    The function takes the state in which the pulse fell due, and then the present one.
    """
    jump, then = system.pulses[k], {x: sp.Dummy(x.name) for x in system.states}

    def earlier(formula: sp.Expr) -> sp.Expr:
        return formula.replace(Before, lambda inner: inner).xreplace(then)

    rows = {}
    for i, (x, f) in enumerate(zip(system.states, jump.after, strict=True)):
        if f != x:
            f = earlier(f) if jump.values_from_trigger else f.replace(Before, earlier)
            factor = cofactor(f, then[x] if jump.values_from_trigger else x)
            rows[i] = [f, sp.nan if factor is None else factor]
    both = replace(system, states=(*then.values(), *system.states))
    return np.array(list(rows), np.intp), both.function(list(rows.values()), (len(rows), 2))


def _jump(
    system: System, k: int, values: Array, source: Position, here: Position, at: Rows
) -> None:
    """A population too small for a float keeps its logarithm through a cull."""
    columns, function = _pulse(system, k)
    x, factor = np.moveaxis(function(np.hstack([source.x, here.x[at]]), values), -1, 0)
    old = source.logs if system.pulses[k].values_from_trigger else here.logs[at]
    scaled = old[:, columns] + np.log(np.abs(factor))
    here.x[at[:, None], columns] = x
    here.logs[at[:, None], columns] = np.where(scaled < np.inf, scaled, np.log(np.abs(x)))


def modes_at(system: System, values: Array, x: Array, peak: Array) -> Switching:
    """For a look at some states, with no run. They may be off a border by a solver's error."""
    with np.errstate(all="ignore"):
        peak = np.broadcast_to(peak, x.shape)
        return Switching(system, values, Position.of(x), peak, np.ones(len(x)), WITHIN_REACH / 100)
