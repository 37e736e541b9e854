"""Cycles found by simulation, for the families that no Hopf point in the range leads to."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from refugia.dynamics.continuation.cycles.collocation import Cycle
from refugia.dynamics.continuation.cycles.following import CyclePath
from refugia.dynamics.continuation.family import Family, Mask, Value
from refugia.dynamics.continuation.results import Branch
from refugia.dynamics.integration import choose_backend
from refugia.dynamics.integration.batch import advance
from refugia.dynamics.integration.coordinates import FLOOR, ROUGH
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import search_box
from refugia.dynamics.longrun.basin_fractions import as_written
from refugia.dynamics.longrun.box import spread
from refugia.dynamics.longrun.flow import TRACE
from refugia.dynamics.simulation import simulate
from refugia.model import Model
from refugia.model.system import Array, System

STARTS = 16
PATIENCE = 2500  # steps for each: enough for a cycle, and no time is spent proving chaos
LOOKS = (6, 14, 80)  # spans of the rough look, in the slowest known attractor's own time
ARRIVED = 0.02  # share of a sink's size or a cycle's extent; more than the error of reading it off
BACKWARD_STEPS = 1200
BACKWARD_TIME = 100  # in units of the sink's own time: enough to leave it and to settle
BACKWARD_LOOKS = 12  # in that time and in those steps, to see whether it has escaped
FAR = 1e3  # times the usual size: no cycle lies out there
DISPLACEMENT = 0.01  # of the backward run's start from the sink, relative to the state
ZERO_STATE = 1e-6  # share of its scale below which a state cannot measure that displacement
CLOSED = 0.01  # gap after one turn, as a share of the extent, from which Newton's method may start
DYING = 1e-8  # share of its scale below which a population is absent from the cycle


_Pair = tuple[Cycle, Cycle, float]


@dataclass(frozen=True, eq=False)
class Orbit:
    """Times and states over one turn. Unless `certain`, it may be a slow spiral."""

    t: Array
    states: Array
    certain: bool


@dataclass(frozen=True, eq=False)
class _Rest:
    """An equilibrium, as read off its branch."""

    state: Array
    rate: float  # the leading real part
    centre: bool  # in the plane, whether a cycle could surround it
    dimension: int = 0


def _equilibria(family: Family, branches: list[Branch], value: float) -> Iterator[_Rest]:
    for branch in branches:
        offsets = branch.values - value
        for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            share = offsets[k] / (offsets[k] - offsets[k + 1] or 1)
            x = (1 - share) * branch.states[k] + share * branch.states[k + 1]
            no_saddle = (np.prod(branch.eigenvalues[k : k + 2], axis=1).real > 0).any()
            axes = np.eye(family.n, dtype=bool)[x == 0]
            on_axis = any(family.invariant(axis).any() for axis in axes)
            rate = [1 - share, share] @ branch.eigenvalues[k : k + 2, 0].real
            yield _Rest(x, rate, no_saddle and not on_axis)


def _cycles(traces: list[CyclePath], value: float) -> Iterator[_Pair]:
    """The known cycles on either side of the value, and the rate at which neighbours leave."""
    for trace in traces:
        offsets = np.array([cycle.value for cycle in trace.cycles]) - value
        for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            growth = np.log(np.abs(trace.multipliers[k : k + 2])).max(axis=1).mean()
            yield trace.cycles[k], trace.cycles[k + 1], growth / trace.cycles[k].period


def _beside(a: Cycle, b: Cycle, x: Array) -> Mask:
    """Which states are no further from one of two neighbouring cycles than those are apart."""
    size = np.maximum(a.extent[1] - a.extent[0], ARRIVED * a.chart.family.scale)
    path = np.vstack([a.states, b.states]) / size
    gaps = cKDTree(path, balanced_tree=False).query(np.nan_to_num(x / size))[0]
    return gaps < ARRIVED + (np.abs(a.extent - b.extent) / size).max()


def _arrived(x: Array, rest: Array, size: Array) -> Mask:
    near = ARRIVED * np.minimum(size, np.where(rest == 0, size, np.abs(rest)))
    return np.asarray((np.abs(x - rest) <= near).all(axis=-1))


def _roughly(
    system: System, values: Array, x: Array, span: Value, steps: int, size: Array
) -> Array:
    """NaN for a run that fails, or goes far beyond the usual size."""
    options: dict[str, Any] = {"tol": ROUGH, "backend": choose_backend(), "patience": steps}
    return advance(system, values, x, span, bound=FAR * size, **options).floored(FLOOR)


class Look:
    """A rough look at one value: whether each start escapes, or comes to a known attractor."""

    def __init__(
        self, family: Family, branches: list[Branch], traces: list[CyclePath], value: float
    ):
        self.value, self.model, self.families = value, family.at(value), len(traces)
        self.rests = rests = list(_equilibria(family, branches, value))
        self.centres = [rest for rest in rests if rest.centre and family.n == 2]
        self.cycles = list(_cycles(traces, value))
        repellers = [a for a, _, rate in self.cycles if rate > 0]
        self.ringed = [  # the sinks that an unknown cycle may surround
            rest
            for rest in self.centres
            if rest.rate < 0 and not any(_surrounds(a, rest.state) for a in repellers)
        ]
        self._sinks = [rest for rest in rests if rest.rate < 0]
        self._attracting = [pair for pair in self.cycles if pair[2] < 0]
        times = [-1 / rest.rate for rest in self._sinks]
        times += [max(a.period, -1 / rate) for a, _, rate in self._attracting]
        self.time = max(times or [1 / rest.rate for rest in rests if rest.rate > 0], default=0)
        self.needless = family.n == 2 and not self.centres
        self.x, self._escaped = np.empty((0, family.n)), False
        if self.time and not self.needless:
            self.box = box = search_box(self.model, rests)
            others = np.array([r.state for r in rests if not r.rate < 0]).reshape(-1, family.n)
            x = box[:, 0] + spread(STARTS, family.n) * np.ptp(box, axis=1)
            x = np.vstack([x, others + TRACE * spread(len(others), family.n) * np.ptp(box, axis=1)])
            self.x = x[self.model.contains(x)]

    def see(self, x: Array) -> None:
        """Keep those of the starts' new states that have reached nothing known."""
        self._escaped |= not np.isfinite(x).all()
        x = x[np.isfinite(x).all(axis=1)]
        for rest in self._sinks:
            x = x[~_arrived(x, rest.state, np.ptp(self.box, axis=1))]
        for a, b, _ in self._attracting:
            x = x[~_beside(a, b, x)] if len(x) else x
        self.x = x

    @property
    def outcomes(self) -> int:
        """Their number, or 0 if some start has another."""
        known = len(self._sinks) + len(self._attracting) + self._escaped
        return known if self.time and not len(self.x) else 0


def looks(
    family: Family, branches: list[Branch], traces: list[CyclePath], values: list[float]
) -> list[Look]:
    """At several values together. Zero may change the form of the equations, and goes alone."""
    found = [Look(family, branches, traces, value) for value in values]
    for group in ([look for look in found if (look.value == 0) == zero] for zero in (False, True)):
        for span in LOOKS:
            _forward(family, [look for look in group if len(look.x)], span)
        _backward(family, group)
    return found


def _forward(family: Family, going: list[Look], span: float) -> None:
    if going:
        counts, x = [len(look.x) for look in going], np.vstack([look.x for look in going])
        settings = family.values(np.repeat([look.value for look in going], counts))
        spans = np.repeat([span * look.time for look in going], counts)
        size = np.max([np.abs(look.box).max(axis=1) for look in going], axis=0)
        x = _roughly(family.model.system, settings, x, spans, PATIENCE // 2, size)
        for look, ends in zip(going, np.split(x, np.cumsum(counts)[:-1]), strict=True):
            look.see(ends)


def _backward(family: Family, group: list[Look]) -> None:
    """Strike off the sinks whose neighbours, backward in time, escape or come to a source."""
    wanted = (look for look in group if not (family.model.nonnegative and look.outcomes == 1))
    runs = [(look, sink, _beside_sink(sink, family)) for look in wanted for sink in look.ringed]
    for _ in range(BACKWARD_LOOKS):
        if not runs:
            return
        settings = family.values(np.array([look.value for look, _, _ in runs]))
        spans = np.array([BACKWARD_TIME / BACKWARD_LOOKS / sink.rate for _, sink, _ in runs])
        size = np.max([np.abs(sink.state) for _, sink, _ in runs], axis=0) + family.scale
        x, steps = np.array([x for _, _, x in runs]), BACKWARD_STEPS // BACKWARD_LOOKS
        ends = _roughly(family.model.system, settings, x, spans, steps, size)
        before, runs = runs, []
        for (look, sink, _), end in zip(before, ends, strict=True):
            sources = (rest.state for rest in look.rests if rest.rate > 0)
            if look.model.contains(end) and not any(
                _arrived(end, s, family.scale) for s in sources
            ):
                runs.append((look, sink, end))
            else:
                look.ringed.remove(sink)


def _beside_sink(sink: _Rest, family: Family) -> Array:
    zero = np.abs(sink.state) < ZERO_STATE * family.scale
    return sink.state + DISPLACEMENT * np.where(zero, family.scale, -sink.state)


def _around_sink(model: Model, rest: _Rest, start: Array) -> Orbit | None:
    """Backward in time, a planar sink's neighbours wind onto the cycle that bounds its basin."""
    sink, span = rest.state, BACKWARD_TIME / rest.rate
    run = simulate(model, start, span, tol=ROUGH, max_steps=BACKWARD_STEPS, warn=False)
    side = run.states[:, 0] - sink[0]
    turns = np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0))
    if run.status not in (Status.OK, Status.STEP_LIMIT) or len(turns) < 3:
        return None
    i, j = turns[-2:]
    rows = np.column_stack([run.t, run.states])
    first, last = (
        rows[k] + (rows[k + 1] - rows[k]) * side[k] / (side[k] - side[k + 1]) for k in (i, j)
    )
    rows = np.vstack([first, rows[i + 1 : j + 1], last])
    closes = (np.abs(last - first)[1:] < CLOSED * np.ptp(rows[:, 1:], axis=0)).all()
    return Orbit(rows[:, 0], rows[:, 1:], False) if closes else None


def _surrounds(cycle: Cycle, x: Array) -> bool:
    angles = np.arctan2(*(cycle.states - x).T)
    return bool(abs(np.unwrap(angles)[-1] - angles[0]) > np.pi)


def orbits(family: Family, look: Look) -> Iterator[Orbit]:
    """The attracting cycles at one value; in the plane, the repelling ones around sinks too.

    Those that the look knew of may be left out.
    """
    if look.needless:
        return
    model = look.model
    if not (count := look.outcomes):
        found = as_written(model, starts=STARTS, patience=PATIENCE)
        for orbit in (attractor.orbit for attractor in found if attractor.kind == "cycle"):
            dying = family.invariant(np.abs(orbit.states).max(axis=0) < DYING * family.scale)
            yield Orbit(orbit.t, np.where(dying, 0, orbit.states), True)
        count = len(found) + bool(found.undecided or found.failed)
    if model.nonnegative and count == 1:
        return  # nothing lies beyond the one basin
    for sink in look.ringed:
        if repeller := _around_sink(model, sink, _beside_sink(sink, family)):
            yield repeller
