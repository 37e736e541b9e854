"""Cycles found by simulation, for the families that no Hopf point in the range leads to.

Attractors are classified in `longrun`, at some tenths of a second for each value. A `Survey` only
spares that work where every start comes to something that the diagram has already.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import cKDTree

from refugia.dynamics.continuation.cycles.collocation import Cycle
from refugia.dynamics.continuation.cycles.following import CyclePath
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.results import Branch
from refugia.dynamics.integration import choose_backend
from refugia.dynamics.integration.coordinates import FLOOR, ROUGH
from refugia.dynamics.longrun import search_box
from refugia.dynamics.longrun.basin_fractions import as_written
from refugia.dynamics.longrun.box import spread
from refugia.dynamics.longrun.flow import TRACE
from refugia.dynamics.longrun.manifolds import around_sinks
from refugia.dynamics.simulation import simulate
from refugia.eigen import spectra
from refugia.model.system import Array

STARTS = 16
PATIENCE = 2500  # steps for each: enough for a cycle, and no time is spent proving chaos
# A survey's stages: spans in the slowest known attractor's own time, and steps for each.
FORWARD = (6, 14, 80), PATIENCE // 2
BACKWARD = (8,) * 12, 100  # short ones, since most runs soon leave the domain, and crawl outside
ARRIVED = 0.02  # share of a sink's size or a cycle's extent; more than the error of reading it off
MOST_PATIENT = 12  # dimensions. With more, as with a lag, naming an attractor can take minutes
SLUGGISH = 0.2  # e-folds in that time: no run there waits beside an equilibrium that repels less
RUNS, TURNS = 1, 60  # that are followed at each value instead, and how far
REPEATS = 1e-3  # share of its swing to within which such a run must repeat
FAR = 1e3  # times the usual size: no cycle lies out there
DYING = 1e-8  # share of its scale below which a population is absent from the cycle


@dataclass(frozen=True, eq=False)
class _Rest:
    """An equilibrium, as read off its branch; or a corner of a cycle, to mark out a box."""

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
            yield _Rest(x, rate, family.kind.dimension == 2 and no_saddle and not on_axis)


def _cycles(paths: list[CyclePath], value: float) -> Iterator[tuple[Cycle, Cycle, float]]:
    """The known cycles on either side of the value, and the rate at which neighbours leave."""
    for path in paths:
        offsets = np.array([cycle.value for cycle in path.cycles]) - value
        for k in np.flatnonzero(offsets[:-1] * offsets[1:] <= 0):
            growth = np.log([np.abs(mu).max() for mu in path.multipliers[k : k + 2]]).mean()
            yield path.cycles[k], path.cycles[k + 1], growth / path.cycles[k].period


def _beside(a: Cycle, b: Cycle, x: Array) -> Mask:
    """Which states are no further from one of two neighbouring cycles than those are apart."""
    size = np.maximum(a.extent[1] - a.extent[0], ARRIVED * a.chart.family.scale)
    path = np.vstack([a.states, b.states]) / size
    gaps = cKDTree(path, balanced_tree=False).query(np.nan_to_num(x / size))[0]
    return gaps < ARRIVED + (np.abs(a.extent - b.extent) / size).max()


class Survey:
    """Starts at one value, less those that have escaped or reached a known attractor.

    In `backward` time they begin beside the sinks of a planar model, and what repels attracts.
    """

    def __init__(
        self,
        family: Family,
        branches: list[Branch],
        paths: list[CyclePath],
        value: float,
        backward: bool = False,
    ) -> None:
        self.family, self.value, self.model = family, value, family.at(value)
        self.families, self._escaped, sign = len(paths), False, -1 if backward else 1
        rests = list(_equilibria(family, branches, value))
        self.ringed = [rest for rest in rests if rest.centre and rest.rate < 0]
        self.acyclic = family.kind.dimension == 2 and not any(rest.centre for rest in rests)
        self._sinks = [rest for rest in rests if sign * rest.rate < 0]
        self._cycles = [each for each in _cycles(paths, value) if sign * each[2] < 0]
        times = [1 / abs(rest.rate) for rest in (self.ringed if backward else self._sinks)]
        times += [max(a.period, 1 / abs(rate)) for a, _, rate in self._cycles]
        self.time, self.x = sign * max(times, default=0), np.empty((0, family.n))
        if self.time and not self.acyclic:
            corners = (x for a, _, _ in self._cycles for x in a.extent)
            box = search_box(self.model, [*rests, *(_Rest(x, 0.0, False) for x in corners)])
            self.size, self._width = np.abs(box).max(axis=1), np.ptp(box, axis=1)
            left = self.ringed if backward else [rest for rest in rests if not rest.rate < 0]
            if family.kind.dimension > MOST_PATIENT:
                left = [rest for rest in left if not rest.rate * self.time < SLUGGISH]
            x = np.array([rest.state for rest in left]).reshape(-1, family.n)
            x = x + TRACE * spread(len(x), family.n) * self._width
            x = np.vstack([box[:, 0] + spread(STARTS * (not backward), family.n) * self._width, x])
            self.x = x[self.model.contains(x)]
        self.starts = self.x

    def see(self, x: Array) -> None:
        """Keep those of the starts' new states that have reached nothing known."""
        inside = self.model.contains(x) if self.time < 0 else np.isfinite(x).all(axis=1)
        self._escaped, x = self._escaped or not inside.all(), x[inside]
        for sink in (rest.state for rest in self._sinks):
            near = ARRIVED * np.minimum(self._width, np.where(sink == 0, np.inf, np.abs(sink)))
            x = x[(np.abs(x - sink) > near).any(axis=1)]
        for a, b, _ in self._cycles:
            x = x[~_beside(a, b, x)] if len(x) else x
        self.x = x

    @property
    def known(self) -> int:
        """The number of outcomes that are known here."""
        return len(self._sinks) + len(self._cycles) + self._escaped

    @property
    def explained(self) -> bool:
        """Whether every start has one of those."""
        return bool(self.time) and not len(self.x)


def run(surveys: list[Survey], backward: bool) -> list[Survey]:
    """Several together. A zero may change the form of the equations, so that value goes alone."""
    spans, steps = BACKWARD if backward else FORWARD
    for zero, span in product((False, True), spans):
        if going := [each for each in surveys if len(each.x) and (each.value == 0) == zero]:
            family, counts = going[0].family, [len(each.x) for each in going]
            ends = family.kind.roughly(
                family.values(np.repeat([each.value for each in going], counts)),
                np.vstack([each.x for each in going]),
                np.repeat([span * each.time for each in going], counts),
                tol=ROUGH,
                backend=choose_backend(),
                patience=steps,
                bound=FAR * np.max([each.size for each in going], axis=0),
            ).floored(FLOOR)
            for each, x in zip(going, np.split(ends, np.cumsum(counts)[:-1]), strict=True):
                each.see(x)
    return surveys


def attracting(survey: Survey) -> tuple[list[tuple[Array, Array]], int]:
    """Times and states of the cycles that a survey may have missed, and the number of outcomes."""
    if survey.acyclic or survey.explained:
        return [], survey.known
    family, cycles = survey.family, []
    starts = survey.starts if len(survey.starts) else STARTS
    if family.kind.dimension > MOST_PATIENT:
        orbits, outcomes = list(_recurring(survey)), survey.known
    else:
        found = as_written(survey.model, starts=starts, patience=PATIENCE)
        orbits = [(each.orbit.t, each.orbit.states) for each in found if each.kind == "cycle"]
        outcomes = len(found) + bool(found.undecided or found.failed)
    for t, states in orbits:
        dying = family.invariant(np.abs(states).max(axis=0) < DYING * family.scale)
        cycles.append((t, np.where(dying, 0, states)))
    return cycles, outcomes


def _recurring(survey: Survey) -> Iterator[tuple[Array, Array]]:
    """The last period of each of a few runs that have come to repeat. Nothing else is named."""
    model, scale = survey.model.without_history(), survey.family.scale
    lag = model.system.lag_values(model.values).max(initial=0)
    starts = survey.x[:RUNS] if len(survey.x) else 2 * scale * spread(RUNS, len(scale))
    for start in starts[model.contains(starts)]:
        rates = np.abs(spectra(model.system.rhs_jacobian(np.array([start, scale]), model.values)))
        if not (span := TURNS * (4 * lag + 2 * np.pi / np.nanmax(rates, axis=1).mean())) < np.inf:
            continue
        t = np.linspace(0.7 * span, span, 200 * TURNS)
        path = simulate(model, start, span, samples=t, tol=1e-7, max_steps=4 * PATIENCE, warn=False)
        if (
            path.status != "ok"
            or (swing := np.ptp(x := path.states, axis=0) / scale).max() < ARRIVED
        ):
            continue
        level, curve = x[:, swing.argmax()] - x[:, swing.argmax()].mean(), CubicSpline(t, x)
        up = np.flatnonzero((level[:-1] < 0) & (level[1:] >= 0))
        passes = t[up] + (t[1] - t[0]) * level[up] / (level[up] - level[up + 1])
        for earlier in passes[-2::-1]:
            lap = np.linspace(earlier, passes[-1], 200 * np.count_nonzero(passes > earlier))
            if (before := lap - np.ptp(lap))[0] < t[0]:
                break
            if np.abs((curve(lap) - curve(before)) / scale).max() < REPEATS * swing.max():
                yield lap - earlier, np.clip(curve(lap), x.min(axis=0), x.max(axis=0))
                break


def repelling(survey: Survey) -> list[tuple[Array, Array]]:
    """The same for a backward survey."""
    return (
        [(-orbit.t, orbit.states) for orbit in around_sinks(survey.model)] if len(survey.x) else []
    )
