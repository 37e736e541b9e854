"""Many runs side by side, in rounds. A run that gives trouble leaves the batch and goes alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import endings, stiffness
from refugia.dynamics.integration.calendar import Calendar, switching_for
from refugia.dynamics.integration.charts import integrand
from refugia.dynamics.integration.coordinates import (
    DRIFT,
    HUGE,
    ROUGH,
    Frame,
    Mask,
    Position,
    Rows,
    fed,
    first_peak,
    self_reproducing,
)
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.integration.run import EVENT_STEPS, MAX_STEPS, legs
from refugia.dynamics.integration.status import Status
from refugia.dynamics.integration.switching import Switching, piece_of
from refugia.model.system import Array, System

_FIRST_ROUND, _ROUND = 128, 1024  # steps in the first round, and in any
_NO_HEADWAY = 1e-14  # of the time so far: a round that adds less is lost in its rounding
_COLLAPSED = 1e-13  # of the span: a run that fails with steps this short has met a singularity
_SHRINKING = 0.7  # of the round before: steps this much shorter are nearing a pole, not stiff
_HOPELESS = 1e7  # steps to go, from which a rough look takes to LSODA, whose steps are not counted
_WITNESSES = 1  # in a rough look: if so many runs fail alone as well, so would the other ones
_TAYLOR = stiffness.HANDOVER["Taylor"]


def advance(
    system: System,
    values: Array,
    starts: Array | Position,
    spans: ArrayLike,
    *,
    tol: float,
    backend: str,
    stack_tol: float | None = None,
    patience: int | None = None,
    bound: Array | None = None,
    fresh: bool = False,
) -> Position:
    """Each start after its span of time (one for all, or one each); NaN where the run failed.

    `values` may have a row for each start, if they all leave the same parameters at zero.
    `stack_tol` is LSODA's tolerance; by default the one that makes it about as accurate as heyoka.
    With `patience`, a run that needs many more steps than that is returned unfinished, not as NaN.
    One in which a variable outgrows its `bound` is followed no further, and fails.
    `fresh` starts are first given the pulses that are due at a start.
    """
    first = starts if isinstance(starts, Position) else Position.of(starts)
    spans = np.broadcast_to(np.asarray(spans, dtype=float), len(first.x))
    make = partial(_Batch, tol=tol, stack_tol=stack_tol or tol / 100, backend=backend, bound=bound)
    with np.errstate(all="ignore"):
        here, peak = Position.of(first), first_peak(system, first.x, spans)
        if system.hybrid:
            switching = switching_for(system, values, here, peak, spans)
            here = switching.begin(here, peak) if fresh else here
            in_step = len(spans) and np.ptp(spans) == np.ptp(here.x[:, -1]) == 0 < spans[0]
            if isinstance(switching, Calendar) and in_step and backend == "heyoka":
                ends, doubtful = _season_by_season(make, switching, here, peak, spans[0], patience)
            else:
                ends, doubtful = _piece_by_piece(make, switching, here, peak, spans, patience)
        else:
            batch = make(system, values, here, peak, spans).finish(patience or np.inf)
            ends, doubtful = batch.here, batch.doubtful
    for k, row in enumerate((rows := np.flatnonzero(doubtful)).tolist()):
        if patience and tol >= ROUGH and k >= _WITNESSES and np.isnan(ends.x[rows[:k]]).all():
            ends.x[rows] = ends.logs[rows] = np.nan
            break
        (ends.x[row], ends.logs[row]), most, reached = first.at(row), patience or MAX_STEPS, 0.0
        try:
            for leg in legs(
                system,
                values if values.ndim == 1 else values[row],
                first.at(row),
                spans[row],
                tol=tol,
                backend=backend,
                max_steps=most,
                fresh=fresh,
            ):
                ends.x[row], ends.logs[row], reached = leg.states[-1], leg.logs[-1], leg.t[-1]
                tick()
        except endings.Stopped as stop:
            moving = abs(reached) > _NO_HEADWAY * abs(spans[row])
            if not (patience and stop.status == Status.STEP_LIMIT and moving):
                ends.x[row] = ends.logs[row] = np.nan
    return ends


def _piece_by_piece(
    make: Callable[..., "_Batch"],
    switching: Switching,
    here: Position,
    peak: Array,
    spans: Array,
    patience: int | None,
) -> tuple[Position, Mask]:
    """Where the runs end, and which are in doubt. Those that are in one piece go together."""
    left, doubtful, ends = spans.copy(), np.zeros(len(spans), bool), here.x[:, -1] + spans
    rows = np.flatnonzero((spans != 0) & (switching.ending == ""))
    for _ in range((patience or MAX_STEPS) // EVENT_STEPS):
        if not len(rows):
            break
        again = np.zeros(len(rows), bool)
        for piece, at, values in list(switching.groups(rows)):
            own = rows[at]
            span, cut = switching.reach(own, here.x[own, -1], left[own])
            batch = make(piece.system, values, here.at(own), peak[own], span, bordered=True)
            batch.finish(patience or np.inf)
            (here.x[own], here.logs[own]), peak[own] = batch.here, batch.peak
            cut &= (batch.left == 0) & np.isfinite(batch.here.x[:, 0])
            left[own] -= span - batch.left
            doubtful[own], again[at] = batch.doubtful, batch.at_border | cut
            if switching.system.clocked:  # free of the rounding that its steps have gathered
                left[own[cut]] = (ends - switching.due)[own[cut]]
                here.x[own, -1] = np.where(cut, switching.past(own), (ends - left)[own])
        # A pulse that falls on the very end of a run belongs to it.
        last = (left[rows] == 0) & bool(switching.system.pulses)
        if len(met := rows[(again | last) & np.isfinite(here.x[rows]).all(axis=1)]):
            after = switching.cross(met, here.at(met), peak[met], (spans - left)[met])
            here.x[met], here.logs[met] = after
            peak[met] = np.maximum(peak[met], np.abs(after.x))
        rows = rows[again & (left[rows] != 0) & (switching.ending[rows] == "")]
    failed = (switching.ending != "") | np.isnan(here.x[:, 0])
    failed[rows] |= not patience
    here.x[failed] = here.logs[failed] = np.nan
    return here, doubtful


def _season_by_season(
    make: "partial[_Batch]",
    calendar: Calendar,
    ends: Position,
    peak: Array,
    span: float,
    patience: int | None,
) -> tuple[Position, Mask]:
    """The same for runs that share their clock, with next to nothing between two stretches.

    Each variable's values lie together in memory, since NumPy is slow along a short axis.
    """
    rows, doubtful = _neighbours_together(ends.x), np.zeros(len(peak), bool)
    here, peak = Position(*map(np.asfortranarray, ends.at(rows))), np.asfortranarray(peak[rows])
    values = np.zeros((len(rows), calendar.values.shape[1] + 1 + len(calendar.wraps)), order="F")
    values[:, : calendar.values.shape[1]], size = calendar.values[rows], peak
    stretches = calendar.stretches(ends.x[0, -1], ends.x[0, -1] + span)
    going = np.isfinite(here.x).all(axis=1) & (calendar.ending[rows] == "")
    for mode, length, clock, fired in islice(stretches, (patience or MAX_STEPS) // EVENT_STEPS):
        if not going.all():
            ends.x[rows], ends.logs[rows] = here
            rows, here, values = rows[going], here.at(going), values[going]
            peak, size = peak[going], size[going]
        if not len(rows):
            break
        tick()
        system, spans = piece_of(calendar.system, tuple(mode)).system, np.full(len(rows), length)
        values[:, -len(mode) :] = mode
        after, going = _at_once(system, values, here, size, spans, make.keywords)
        after.x[:, -1] = clock
        if len(hard := (~going).nonzero()[0]):
            batch = make(
                system, values[hard], here.at(hard), peak[hard], spans[hard], bordered=True
            )
            (after.x[hard], after.logs[hard]) = batch.finish(patience or np.inf).here
            going[hard] = (batch.left == 0) & np.isfinite(batch.here.x[:, 0])
            doubtful[rows[hard]], after.x[going, -1] = batch.doubtful, clock
        here = calendar.fire(rows, after, fired if going.all() else fired & going[:, None])
        size = np.maximum(np.abs(after.x), np.abs(here.x))
        size = size if system.nonnegative else np.maximum(size, peak)
        peak, size[:, -1] = np.maximum(peak, size), peak[:, -1]
        if any(calendar.ending.tolist()):
            going &= calendar.ending[rows] == ""
    ends.x[rows], ends.logs[rows] = here
    failed = (calendar.ending != "") | ~np.isfinite(ends.x).all(axis=1)
    failed[rows] |= not patience and next(stretches, None) is not None
    ends.x[failed] = ends.logs[failed] = np.nan
    return ends, doubtful


def _at_once(
    system: System,
    values: Array,
    here: Position,
    size: Array,
    spans: Array,
    options: dict[str, Any],
) -> tuple[Position, Mask]:
    """The runs after one round of Taylor steps, and which of them have arrived without trouble."""
    from refugia.dynamics.integration import taylor

    system = integrand(system, values[0])
    signed = fed(system) & system.nonnegative
    relative = self_reproducing(system) | (signed & here.positive.all(axis=0))
    frame = Frame.around(system, values, here, relative, size, implicit=False)
    u, reached, _ = taylor.sweep(frame, spans, options["tol"], _FIRST_ROUND)
    after, bound = frame.position(u := np.asfortranarray(u)), options["bound"]
    sound = (reached == spans) & (frame.drift(u) <= DRIFT)
    sound &= _largest(after.x / (HUGE if bound is None else bound)) < 1
    if (plain := signed & ~relative).any():  # their error is relative to their earlier size
        sound &= ((u[:, plain] > 1 / DRIFT) | (u[:, plain] == 0)).all(axis=1)
    if endings.poles(system):
        first, last = endings.denominators(system)(np.stack([here.x, after.x]), values)
        sound &= ~(first * last < 0).any(axis=1)
    return after, sound


def _largest(array: Array) -> Array:
    """The largest size in each row, or NaN. NumPy is slow along a short last axis."""
    return np.abs(array.T, order="C").max(axis=0)


def _neighbours_together(starts: Array) -> Rows:
    """An order of the starts, strip by strip. A SIMD batch takes as many steps as its slowest
    lane, and neighbours take about the same number."""
    if len(starts) < 64:
        return np.arange(len(starts))
    strips = np.argsort(np.argsort(starts[:, 0])) // int(2 * np.sqrt(len(starts)))
    return np.lexsort((starts[:, -1], strips))


@dataclass
class _Batch:
    system: System
    values: Array
    here: Position
    peak: Array
    spans: Array
    tol: float
    stack_tol: float
    backend: str
    bound: Array | None
    bordered: bool = False  # whether the system is a piece

    def __post_init__(self) -> None:
        self.system, self.starts = integrand(self.system, self.of(0)), self.here.x.copy()
        self.reproducing, self.fed = self_reproducing(self.system), fed(self.system)
        self.left, self.step = self.spans.copy(), np.zeros(len(self.spans))
        self.keeps_sign = np.full(len(self.left), self.system.nonnegative)
        self.stiff, self.doubtful, self.at_border = np.zeros((3, len(self.left)), dtype=bool)
        self.drop(np.flatnonzero(~(_largest(self.starts) < HUGE)))

    def of(self, rows: Any) -> Array:
        """The parameters' values in these runs."""
        return self.values if self.values.ndim == 1 else self.values[rows]

    def drop(self, rows: Rows) -> None:
        self.here.x[rows], self.here.logs[rows], self.left[rows] = np.nan, np.nan, 0.0

    def finish(self, patience: float) -> "_Batch":
        """Take every run to its end, or to a border."""
        # The first round is short, so that quick runs drop out and do not idle beside slow ones.
        # Variables without a logarithm get shorter ones still, to fill up or show their size.
        others = self.starts[:, self.fed]
        logged = not others.size or (self.system.nonnegative and (others > 0).all())
        count = _FIRST_ROUND if logged else 2
        rough = patience < np.inf and self.tol >= ROUGH
        self.far = _HOPELESS if rough else _TAYLOR.remaining
        rows = _neighbours_together(self.starts)
        while len(rows := rows[(self.left[rows] != 0) & ~self.at_border[rows]]) and patience > 0:
            tick()
            drift = max(self.round(group, relative, count) for group, relative in self.groups(rows))
            patience -= count if drift <= DRIFT else 1  # a round that drifts is taken again
            count = int(np.clip(count * min(8, 0.6 * DRIFT / max(drift, 1)), 1, _ROUND))
        if endings.poles(self.system):  # an even pole can be stepped over without a trace
            denominators = endings.denominators(self.system)
            before, after = (denominators(x, self.values) for x in (self.starts, self.here.x))
            self.doubtful |= (before * after < 0).any(axis=1)
        return self

    def groups(self, rows: Rows) -> Iterator[tuple[Rows, Mask]]:
        """The runs that share a solver and the variables held to relative error."""
        relative = self.reproducing | (
            self.fed & self.here.at(rows).positive & self.keeps_sign[rows, None]
        )
        kinds = np.column_stack([relative, self.stiff[rows]])
        while not (kinds == kinds[0]).all():
            alike = (kinds == kinds[0]).all(axis=1)
            yield rows[alike], kinds[0, :-1]
            rows, kinds = rows[~alike], kinds[~alike]
        yield rows, kinds[0, :-1]

    def round(self, rows: Rows, relative: Mask, count: int) -> float:
        """Take up to `count` steps of these runs, and tell how far their coordinates drifted."""
        before, left = self.here.at(rows), self.left[rows]
        explicit = self.backend == "heyoka" and not self.stiff[rows[0]]
        frame = Frame.around(
            self.system, self.of(rows), before, relative, self.peak[rows], implicit=not explicit
        )
        if explicit:
            from refugia.dynamics.integration import taylor

            u, reached, at_border = taylor.sweep(frame, left, self.tol, count)
        else:
            from refugia.dynamics.integration import classical, stack

            spans = left * (1e-6 if count == 2 and not self.stiff[rows[0]] else 1.0)
            halts = partial(self.halts, rows, frame)
            spans, longest = classical.safe_stretches(self.system, self.of(rows), before.x, spans)
            swept = stack.sweep(frame, spans, self.stack_tol, halts, self.bound, longest)
            u, reached, at_border = swept
        after, drift = frame.position(u), frame.drift(u)
        failed = ~(_largest(after.x) < HUGE)
        drift = np.where(np.isfinite(drift) & explicit, drift, 0.0)
        sound = ~failed & ((drift <= DRIFT) | (count == 1))  # the others are taken again

        kept = slice(None) if sound.all() else sound
        self.here.x[rows[kept]], self.here.logs[rows[kept]] = after.at(kept)
        self.left[rows[kept]] = (left - reached)[kept]
        self.at_border[rows] = sound & at_border
        if not relative.all() or self.left[rows].any():
            self.peak[rows[kept]] = np.maximum(self.peak[rows[kept]], np.abs(after.x[kept]))
        if failed.any():
            self.retry(rows[failed], relative, reached[failed])
        going = sound & (reached != left)
        if self.bound is not None and (gone := sound & (_largest(after.x / self.bound) > 1)).any():
            self.drop(rows[gone])
            going &= ~gone
        if (going := going & ~at_border).any():
            going[going] = ~self.resolve(rows[going], self.tol if explicit else self.stack_tol)
        # Steps that no longer advance the time have met a singularity.
        stuck = going & (
            np.abs(reached)
            < np.minimum(_NO_HEADWAY * np.abs(self.spans[rows] - left), np.abs(left))
        )
        if stuck.any():
            self.retry(rows[stuck], relative, reached[stuck])
        elif explicit and going.any():
            step, earlier = np.abs(reached) / count, self.step[rows]
            self.step[rows] = step
            slow = going & (count >= 8) & (np.abs(left - reached) > self.far * step)
            slow &= step >= _SHRINKING * earlier
            if slow.any() and not failed.any():
                self.divert(rows[slow], reached[slow] / count, count)
        return float(drift.max())

    def halts(self, rows: Rows, frame: Frame, run: int, time: float, u: Array) -> bool:
        """Whether a run, at `u` after `time` in this round, has something to resolve."""
        row, here = rows[run : run + 1], frame.of_run(run).position(u[None])
        elapsed = self.spans[row] - self.left[row] + time
        return bool(
            endings.on_pole(self.system, self.of(row), self.starts[row], here.x, self.stack_tol)[0]
            or endings.dying(self.system, self.of(row), here, elapsed).any()
        )

    def resolve(self, rows: Rows, tol: float) -> Mask:
        """Drop the runs that are on a pole, and the populations that die out. Tells which runs."""
        here, elapsed = self.here.at(rows), self.spans[rows] - self.left[rows]
        gone = endings.dying(self.system, self.of(rows), here, elapsed)
        if gone.any():
            self.here.x[rows], self.here.logs[rows] = here.without(gone)
            self.at_border[rows] = gone.any(axis=1) & bool(self.system.guards)
        met = endings.on_pole(self.system, self.of(rows), self.starts[rows], here.x, tol)
        self.drop(rows[met])
        return met | gone.any(axis=1)

    def retry(self, rows: Rows, relative: Mask, step: Array) -> None:
        """Runs that failed: perhaps only because a fed variable went through zero."""
        if (relative & self.fed).any():
            self.keeps_sign[rows] = False
            return
        # Steps that collapsed show a singularity. Any other failure may be the solver's own.
        # And a piece may be singular only at its border, where another takes over.
        collapsed = np.abs(step) < _COLLAPSED * np.abs(self.spans[rows])
        self.doubtful[rows] = ~collapsed | self.bordered
        self.drop(rows)

    def divert(self, rows: Rows, h: Array, count: int) -> None:
        """Runs with far to go at mean steps `h`: stiff ones change solver, stalled ones leave."""
        x = self.here.x[rows]
        speed = _largest(self.system.rhs(x, self.of(rows)) / np.maximum(self.peak[rows], 1e-300))
        stiff = speed * np.abs(h) < _TAYLOR.travel
        if stiff.any():
            lifetimes = stiffness.stiffness(self.system, self.of(rows[stiff]), x[stiff], h[stiff])
            stiff[stiff] = lifetimes > _TAYLOR.stiffness
        self.stiff[rows[stiff]] = True
        # In shorter rounds a run may be blowing up, which will soon show.
        stalled = rows[
            ~stiff & (count == _ROUND) & (np.abs(self.left[rows]) > 10 * MAX_STEPS * np.abs(h))
        ]
        self.doubtful[stalled] = True
        self.drop(stalled)
