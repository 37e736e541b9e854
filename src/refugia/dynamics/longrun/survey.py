"""The fates of many starts: all run together into traps, and a few are followed to set them."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from refugia.dynamics.integration.batch import Rows
from refugia.dynamics.longrun.atlas import Atlas
from refugia.dynamics.longrun.fate import TORUS, UNSETTLED, follow
from refugia.dynamics.longrun.findings import KINDS, PENDING, UNDECIDED, Attractor, Labels
from refugia.dynamics.longrun.flow import Flow
from refugia.model.system import Array

HORIZON = 3000  # the runs go together for this many of the model's time scales, or longer if slow


class Survey:
    """Keeps an atlas, and an account of the effort spent on it."""

    def __init__(self, flow: Flow) -> None:
        self.flow, self.atlas = flow, Atlas(flow)
        self.reasons: Counter[str] = Counter()  # why starts stayed undecided
        self.budget = 6 * flow.patience  # steps left for following starts one by one
        self.slowest = 0.0  # the longest time that a followed start took to reach a trap

    def run(
        self, starts: Array, report: Callable[[int], None] = lambda count: None
    ) -> tuple[Labels, Array]:
        """Each start's label, and the time by which it had one."""
        flow, x = self.flow, starts.copy()
        labels, times = np.full(len(x), PENDING, dtype=np.int16), np.zeros(len(x))
        # For a few starts a round costs little more than its setting up, so make them long.
        few = len(x) <= 100 and flow.backend == "heyoka"
        time, span = 0.0, (100 if few else 25) * flow.time

        def capture() -> Rows:
            rows = np.flatnonzero(labels == PENDING)
            labels[rows], times[rows] = self.atlas.capture(x[rows]), time
            report(int(np.count_nonzero(labels[rows] != PENDING)))
            return rows[labels[rows] == PENDING]

        def explore(row: int) -> Rows:
            traps = len(self.atlas.traps), len(self.atlas.families)
            labels[row] = self.follow(x[row], time)
            report(1)
            changed = traps != (len(self.atlas.traps), len(self.atlas.families))
            return capture() if changed else np.flatnonzero(labels == PENDING)

        rows: Rows = np.arange(len(x))
        while len(rows) and (self.budget > 0 or self.atlas.traps or self.atlas.families):
            if time < max(HORIZON * flow.time, 4 * self.slowest):
                span = max(span, self.slowest - time)
                x[rows], time, before = flow.advance(x[rows], span), time + span, len(rows)
                rows = capture()
                hopeful = self.atlas.traps and (time == span or len(rows) <= 0.8 * before)
                span = (3 if few else 1) * time
                if hopeful or not len(rows):
                    continue
            elif self.budget <= 0:
                break
            if self.budget > 0:
                rows = explore(rows[len(rows) // 2])
        labels[rows] = UNDECIDED
        if UNDECIDED in labels and not self.reasons:
            self.reasons[TORUS if not len(rows) else UNSETTLED] += 1
        return labels, times

    def follow(self, x: Array, time: float) -> int:
        """The label of a state that a start has reached by `time`."""
        fate = follow(self.atlas, x)
        self.budget -= fate.last.steps
        if fate.label == UNDECIDED:
            # A few such starts stand for the rest, which would cost as much for as little.
            self.budget -= max(fate.last.steps, self.flow.patience // 2)
            self.reasons[fate.reason] += 1
        elif fate.time and fate.last.steps < self.flow.patience / 4:
            self.slowest = max(self.slowest, time + fate.time)
        return fate.label

    def conclude(self, labels: Labels, counted: int) -> tuple[list[Attractor], Labels]:
        """The attractors in a fixed order with their shares, and the labels renumbered to match."""
        found = self.atlas.attractors
        order = sorted(range(len(found)), key=lambda label: _rank(found[label]))
        renumbered = np.array([*np.argsort(order), -4, -3, -2, -1], dtype=np.int16)[labels]
        shares = [int(np.count_nonzero(labels == label)) / max(counted, 1) for label in order]
        return [replace(found[i], share=s) for i, s in zip(order, shares, strict=True)], renumbered


def _rank(attractor: Attractor) -> tuple[float, ...]:
    middle = (attractor.low + attractor.high) / 2
    return KINDS.index(attractor.kind), *(float(f"{x:.6g}") for x in middle)


def run_into_traps(atlas: Atlas, spans: Iterable[float], starts: Array) -> tuple[Labels, Array]:
    """Labels from the atlas as it is, looked up after each span; and the states still PENDING."""
    labels, rows, x = np.full(len(starts), PENDING, dtype=np.int16), np.arange(len(starts)), starts
    with np.errstate(all="ignore"):
        for span in spans:
            if len(rows):
                x = atlas.flow.advance(x, span) if span else x
                labels[rows] = found = atlas.capture(x)
                rows, x = rows[found == PENDING], x[found == PENDING]
    return labels, x


def probes(flow: Flow) -> Array:
    """Starts likely to find what has a small basin: beside the unstable equilibria."""
    points = [] if flow.model.start is None else [np.array(flow.model.start)]
    for known in flow.equilibria:
        rates, modes = np.linalg.eig(flow.jacobian(known.state))
        # A non-hyperbolic equilibrium may attract, or repel towards something that does.
        if not known.stable and not known.dimension:
            mode = modes[:, rates.real.argmax()]
            direction = (mode.real + mode.imag) * flow.scale
            signs = (1,) if mode.imag.any() else (1, -1)
            points += [known.state + sign * 1e-3 * direction for sign in signs]
        elif known.stable and known.dimension:
            points.append(known.state)
    x = np.array(points[:64]).reshape(-1, len(flow.box))
    # Off any invariant subspace: a population that is absent could never invade.
    x += 1e-5 * flow.scale * np.random.default_rng(0).uniform(0.5, 1, x.shape)
    return x[flow.model.contains(x)]
