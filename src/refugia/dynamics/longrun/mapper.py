"""Mapping starts to attractors: all run together into trapping regions, which a few reveal."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from refugia.dynamics.integration.coordinates import Mask, Rows
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun.attractor import (
    FAILED,
    PENDING,
    UNDECIDED,
    Attractor,
    AttractorKind,
    Labels,
)
from refugia.dynamics.longrun.flow import TRACE, Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.limit_sets import omega_limit
from refugia.dynamics.longrun.omega import HETEROCLINIC, TORUS, UNSETTLED
from refugia.dynamics.longrun.rest import resting
from refugia.dynamics.longrun.suspension import suspended
from refugia.eigen import eig
from refugia.model.system import Array

HORIZON = 3000  # the runs go together for this many of the model's time scales, or longer if slow
_FEW = 100  # starts: a round of so few costs little more than its setting up, so rounds are long
_YIELD = 0.8  # a round that leaves more of its starts than this suggests an unknown attractor
_WITNESSES = 3  # failed starts that are run again, to see how they failed
_MOST_PROBES = 64  # a model may have thousands of saddles
_OFF_SUBSPACE = 1e-5  # of the box: small beside a probe's distance from its equilibrium


class AttractorMapper:
    """Keeps the attractors found, and an account of the effort spent on them."""

    def __init__(self, flow: Semiflow) -> None:
        self.base, self.flow = flow, suspended(flow)
        self.known = KnownAttractors(self.flow)
        self.reasons: Counter[str] = Counter()  # why starts stayed undecided
        self.failures: set[str] = set()  # and how some failed, where there are events
        self.budget = 6 * flow.patience  # steps left for following starts one by one
        self.slowest = 0.0  # the longest time that a followed start took to be captured

    def run(
        self,
        starts: Array,
        report: Callable[[int], None] = lambda count: None,
        alive: Mask | None = None,
    ) -> tuple[Labels, Array]:
        """Each state's label, and the time by which it had one. `flow.begin` makes such states.

        `alive` are the populations that all had at first, if these are later states.
        """
        flow, x = self.flow, self.flow.level.uncounted(starts)
        labels, times = np.full(len(x), PENDING, dtype=np.int16), np.zeros(len(x))
        few = len(x) <= _FEW and flow.backend == "heyoka"
        time, span = 0.0, (100 if few else 25) * flow.time

        def capture() -> Rows:
            rows = np.flatnonzero(labels == PENDING)
            self.known.watch_singular_points(x[rows])
            labels[rows], times[rows] = self.known.capture(x[rows]), time
            report(int(np.count_nonzero(labels[rows] != PENDING)))
            return rows[labels[rows] == PENDING]

        def explore(row: int) -> Rows:
            count = len(self.known.regions), len(self.known.families)
            labels[row] = self.follow(x[row], time, starts[row] > 0 if alive is None else alive)
            report(1)
            changed = count != (len(self.known.regions), len(self.known.families))
            return capture() if changed else np.flatnonzero(labels == PENDING)

        rows: Rows = capture() if len(flow.steady.singular) else np.arange(len(x))
        while len(rows) and (self.budget > 0 or self.known.regions or self.known.families):
            if time < max(HORIZON * flow.time, 4 * self.slowest):
                span = max(span, self.slowest - time)
                x[rows], time, before = flow.advance(x[rows], span), time + span, len(rows)
                rows = capture()
                hopeful = self.known.regions and (time == span or len(rows) <= _YIELD * before)
                span = (3 if few else 1) * time
                if hopeful or not len(rows):
                    continue
            elif self.budget <= 0:
                break
            if self.budget > 0:
                rows = explore(rows[len(rows) // 2])
        labels[rows] = UNDECIDED
        if FAILED in labels and flow.kind.events:
            self.failures |= {
                _failure(flow, each) for each in starts[labels == FAILED][:_WITNESSES]
            }
        if UNDECIDED in labels and not self.reasons:
            self.reasons[TORUS if not len(rows) else UNSETTLED] += 1
        return labels, times

    def follow(self, x: Array, time: float, alive: Mask) -> int:
        """The label of a state that a start has reached by `time`."""
        limit = omega_limit(self.known, x, alive)
        self.budget -= limit.last.steps
        if limit.label == UNDECIDED:
            # A few such starts stand for the rest, which would cost as much for as little.
            # Two do, if they are seen to approach a heteroclinic cycle.
            share = 3 if limit.reason == HETEROCLINIC else 0.5
            self.budget -= max(limit.last.steps, int(share * self.flow.patience))
            self.reasons[limit.reason] += 1
        elif limit.time and limit.last.steps < self.flow.patience / 4:
            self.slowest = max(self.slowest, time + limit.time)
        return limit.label

    def overdrawn(self, labels: Labels) -> Semiflow | None:
        """If starts failed, and a harvest can take a population below zero: a flow where it stops
        there. Not if the model has a long run among negative states, as one of signed variables."""
        signed = any((each.low < 0).any() for each in self.known.attractors)
        return self.base.stopping_at_zero() if FAILED in labels and not signed else None

    def end_on_continuum(self, start: Array) -> Array | None:
        """Where a start comes to rest, if on a continuum. That is then shown by this point."""
        found = self.known.attractors
        if not any(each.dimension and each.kind == AttractorKind.EQUILIBRIUM for each in found):
            return None
        first = self.flow.begin(start[None], own=True)[0]
        limit = omega_limit(self.known, self.flow.level.uncounted(first))
        still, ends = resting(self.flow, limit.last.x[-1:])
        if limit.label < 0 or not found[limit.label].dimension or not still[0]:
            return None
        self.known.extend(limit.label, ends)
        orbit = replace(found[limit.label].orbit, states=ends)
        found[limit.label] = replace(found[limit.label], orbit=orbit)
        return ends[0, : len(start)]

    def conclude(self, labels: Labels, counted: int) -> tuple[list[Attractor], Labels]:
        """The attractors in a fixed order with their shares, and the labels renumbered to match."""
        found = [self.flow.observed(each) for each in self.known.attractors]
        order = sorted(range(len(found)), key=lambda label: _rank(found[label]))
        renumbered = np.array([*np.argsort(order), -4, -3, -2, -1], dtype=np.int16)[labels]
        shares = [int(np.count_nonzero(labels == label)) / max(counted, 1) for label in order]
        counters, pairs = self.flow.level.counters, zip(order, shares, strict=True)
        return [replace(found[i], share=s, counters=counters) for i, s in pairs], renumbered


def _failure(flow: Semiflow, start: Array) -> str:
    """The status with which a start's run ends. A batch does not tell."""
    steps = 0
    try:
        for leg in flow.legs(start) if np.isfinite(start).all() else ():
            if (steps := steps + leg.cost) > flow.patience or flow.escaped(leg.states[-1]):
                break
    except Stopped as stop:
        return stop.status
    return Status.UNBOUNDED


def _rank(attractor: Attractor) -> tuple[float, ...]:
    middle = (attractor.low + attractor.high) / 2
    return list(AttractorKind).index(attractor.kind), *(float(f"{x:.6g}") for x in middle)


def label_known(
    known: KnownAttractors, spans: Iterable[float], starts: Array
) -> tuple[Labels, Array]:
    """Labels from the regions known, looked up after each span; and the states still PENDING."""
    labels, rows, x = np.full(len(starts), PENDING, dtype=np.int16), np.arange(len(starts)), starts
    with np.errstate(all="ignore"):
        for span in spans:
            if len(rows):
                x = known.flow.advance(x, span) if span else x
                labels[rows] = found = known.capture(x)
                rows, x = rows[found == PENDING], x[found == PENDING]
    return labels, x


def probes(flow: Semiflow) -> Array:
    """Starts likely to find what has a small basin: beside what is not plainly stable."""
    points = [] if flow.model.start is None else [np.array(flow.model.start)]
    for singular in flow.singular:  # it may attract at some ratios only
        points += list(singular + TRACE * np.diag(flow.scale)[singular == 0])
    for known in flow.equilibria:
        if len(points) >= _MOST_PROBES:
            break
        # A non-hyperbolic equilibrium may attract, or repel towards something that does.
        if not known.stable and not known.dimension:
            rates, modes = eig(flow.jacobian(known.state))
            mode = modes[:, flow.kind.exponents(rates).real.argmax()]
            direction = (mode.real + mode.imag) * flow.scale
            signs = (1,) if mode.imag.any() else (1, -1)
            points += [known.state + sign * TRACE * direction for sign in signs]
        elif known.stable and known.dimension:
            points.append(known.state)
    x = np.array(points[:_MOST_PROBES]).reshape(-1, len(flow.box))
    # Off any invariant subspace: a population that is absent could never invade.
    x += _OFF_SUBSPACE * flow.scale * np.random.default_rng(0).uniform(0.5, 1, x.shape)
    x = flow.level.project(x[flow.model.contains(flow.level.uncounted(x))])
    return x[flow.model.contains(x)]
