"""Where the solutions of one draw end up."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from refugia.claims.algebra.draws import SEED, Block, Cases, two_digits
from refugia.claims.algebra.solving import edges
from refugia.claims.theorems.reference import model_at
from refugia.dynamics.integration.status import Status
from refugia.dynamics.simulation import simulate
from refugia.eigen import spectra
from refugia.model import Model
from refugia.model.system import Array

SETTLED, APART = 1e-5, 1e-3  # distances, relative to the size of each variable
RARE = 1e-4  # likewise: a start near the boundary
HUGE = 1e6  # likewise: a solution that passes this, still growing, is taken as unbounded


@lru_cache(maxsize=256)
def sizes(block: Block) -> Array:
    """For each draw and variable: its bound in the domain, else its largest at an equilibrium."""
    found, model = block.all_equilibria, block.model
    largest = np.zeros((len(block), len(model.variables)))
    np.maximum.at(largest, found.draw, found.states)
    stated = [model.box.get(name, (0, 1))[1] for name in model.variables]
    edge = edges(model.system, block.values)
    return np.where(np.isfinite(edge), edge, np.where(largest > 0, largest, stated))


@dataclass(frozen=True)
class ObservedLimit:
    """`kind` is equilibrium, oscillation, unbounded, pole or undecided."""

    kind: str
    late: Array  # the second half of the run
    outside: bool = False  # whether that is not all in the domain
    start: Array | None = None


class Setting:
    """One draw, with the scales of size and time that its equilibria suggest."""

    def __init__(self, block: Block, case: Cases, duration: float | None = None) -> None:
        self.model, self.size = model_at(block.model, case), sizes(block)[case.draw]
        self.seed = [SEED, block.number, int(case.draw)]
        self.bounded = np.isfinite(edges(self.model.system, self.model.values))
        found = block.all_equilibria
        with np.errstate(all="ignore"):
            roots = spectra(self.model.jacobian(states := found.states[found.draw == case.draw]))
        self.sinks = states[(roots.real < 0).all(axis=1)]
        roots = roots[np.isfinite(roots)]
        rates = np.abs(roots.real)[roots.real != 0] if roots.real.any() else np.ones(1)
        self.stiffness = np.abs(roots).max(initial=rates.max()) / rates.min()
        self.times = np.linspace(0.5, 1, 256) * float(f"{duration or 40 / rates.min():.2g}")

    def starts(self, count: int) -> Array:
        """Seeded: uniform below a bound, else from a hundredth to thirty times the usual size.

        In the last, one population or more is rare.
        """
        u = np.random.default_rng(self.seed).uniform(size=(count, len(self.size)))
        shares = np.where(self.bounded, 0.001 + 0.95 * u, 10 ** (3.5 * u - 2))
        shares[-1, u[-1] <= max(0.5, u[-1].min())] = RARE
        return two_digits(self.size * shares)

    def limit_set(self, start: Array) -> ObservedLimit:
        status, late = _run(self.model, tuple(start), self.times[-1], len(self.times))
        if status != Status.OK:
            kinds: dict[str, str] = {Status.SINGULAR: "pole", Status.UNBOUNDED: "unbounded"}
            return ObservedLimit(kinds.get(status, "undecided"), late)
        return replace(self.judge(start, late), start=start)

    def judge(self, start: Array, late: Array) -> ObservedLimit:
        """Compare the last two quarters of a run. Lingering by a saddle is no answer."""
        earlier, later = np.array_split(late / self.size, 2)
        before, after = np.ptp(earlier, axis=0), np.ptp(later, axis=0)
        if ((later.max(axis=0) > HUGE) & (later.max(axis=0) > 1.2 * earlier.max(axis=0))).any():
            return ObservedLimit("unbounded", late)
        outside = not self.model.contains(np.maximum(late, 0)).all()
        if after.max() < SETTLED:
            present = np.flatnonzero((start > 0) | (late[-1] > 0))
            with np.errstate(all="ignore"):
                growth = spectra(self.model.jacobian(late[-1])[np.ix_(present, present)]).real
            stable = not growth.max() >= 0  # Without a derivative, it arrived in finite time.
            return ObservedLimit("equilibrium" if stable else "undecided", late, outside)
        turns = np.minimum(
            *(np.diff(q > q.mean(axis=0), axis=0).sum(axis=0) for q in (earlier, later))
        )
        lasting = (after > APART) & (after > 0.95 * before) & (turns >= 4)
        return ObservedLimit("oscillation" if lasting.any() else "undecided", late, outside)


@lru_cache(maxsize=1024)
def _run(model: Model, start: tuple[float, ...], end: float, count: int) -> tuple[str, Array]:
    times = np.linspace(0.5, 1, count) * end
    run = simulate(model, start, end, tol=1e-8, samples=times, max_steps=50_000, warn=False)
    return run.status, run.states
