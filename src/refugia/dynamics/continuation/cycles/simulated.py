"""Cycles found by simulation, for the families that no Hopf point in the range leads to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Branch
from refugia.dynamics.integration import simulate
from refugia.dynamics.longrun import attractors
from refugia.model import Model
from refugia.model.system import Array

STARTS = 16
PATIENCE = 2500  # steps for each: enough for a cycle, and no time is spent proving chaos
BACKWARD_STEPS = 1200
BACKWARD_TIME = 100  # in units of the sink's own time: enough to leave it and to settle
DISPLACEMENT = 0.01  # of the backward run's start from the sink, relative to the state
ZERO_STATE = 1e-6  # share of its scale below which a state cannot measure that displacement
CLOSED = 0.01  # gap after one turn, as a share of the extent, from which Newton's method may start
DYING = 1e-8  # share of its scale below which a population is absent from the cycle


@dataclass(frozen=True, eq=False)
class Orbit:
    """Times and states over one turn. Unless `certain`, it may be a slow spiral."""

    t: Array
    states: Array
    certain: bool


def _centres(family: Family, branches: list[Branch], value: float) -> Iterator[tuple[Array, float]]:
    """In the plane, the equilibria that a cycle could surround, with their leading real parts."""
    for branch in branches:
        offsets = branch.values - value
        for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            share = offsets[k] / (offsets[k] - offsets[k + 1] or 1)
            x = (1 - share) * branch.states[k] + share * branch.states[k + 1]
            no_saddle = (np.prod(branch.eigenvalues[k : k + 2], axis=1).real > 0).any()
            on_axis = any(family.invariant(axis & (x == 0)).any() for axis in np.eye(2, dtype=bool))
            if no_saddle and not on_axis:
                yield x, branch.eigenvalues[k : k + 2, 0].real.mean()


def _around_sink(model: Model, sink: Array, rate: float, scale: Array) -> Orbit | None:
    """Backward in time, a planar sink's neighbours wind onto the cycle that bounds its basin."""
    start = sink + DISPLACEMENT * np.where(np.abs(sink) < ZERO_STATE * scale, scale, -sink)
    run = simulate(
        model, start, BACKWARD_TIME / rate, tol=1e-9, max_steps=BACKWARD_STEPS, warn=False
    )
    side = run.states[:, 0] - sink[0]
    turns = np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0))
    if run.status not in ("ok", "step-limit") or len(turns) < 3:
        return None
    i, j = turns[-2:]
    rows = np.column_stack([run.t, run.states])
    first, last = (
        rows[k] + (rows[k + 1] - rows[k]) * side[k] / (side[k] - side[k + 1]) for k in (i, j)
    )
    rows = np.vstack([first, rows[i + 1 : j + 1], last])
    closes = (np.abs(last - first)[1:] < CLOSED * np.ptp(rows[:, 1:], axis=0)).all()
    return Orbit(rows[:, 0], rows[:, 1:], False) if closes else None


def orbits(family: Family, branches: list[Branch], value: float) -> Iterator[Orbit]:
    """The attracting cycles at one value; in the plane, the repelling ones around sinks too."""
    model = family.at(value)
    centres = list(_centres(family, branches, value)) if family.n == 2 else []
    if family.n == 2 and not centres:
        return
    found = attractors(model, starts=STARTS, patience=PATIENCE)
    for orbit in (attractor.orbit for attractor in found if attractor.kind == "cycle"):
        dying = family.invariant(np.abs(orbit.states).max(axis=0) < DYING * family.scale)
        yield Orbit(orbit.t, np.where(dying, 0, orbit.states), True)
    if model.nonnegative and len(found) == 1 and found[0].share == 1:
        return  # nothing lies beyond the one basin
    for x, rate in centres:
        if rate < 0 and (repeller := _around_sink(model, x, rate, family.scale)):
            yield repeller
