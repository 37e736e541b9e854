"""All that is computed for one choice of parameter values and starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.integrate import RK45

from refugia.dynamics.equilibria import Equilibrium, equilibria_if_any
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import Attractor, attractors
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.simulation import Trajectory, simulate
from refugia.model import Model
from refugia.model.system import Array

LOOSE_STEPS = 1000
REFINEMENTS = 4  # halvings of a sweep's step, which round off the tip where a cycle is born
CORNER = 0.03  # of the greatest size: a step of a sweep that changes more shows as a corner


@dataclass(frozen=True)
class Case:
    """The panels that show one case share these results, each found when first asked for."""

    model: Model
    starts: tuple[tuple[float, ...], ...]
    t_end: float

    @cached_property
    def runs(self) -> list[Trajectory]:
        return [simulate(self.model, start, self.t_end, warn=False) for start in self.starts]

    @cached_property
    def equilibria(self) -> list[Equilibrium]:
        return equilibria_if_any(self.model)

    @cached_property
    def reached(self) -> list[Attractor | None]:
        """The attractor of each start, however long it takes to get there; None if unknown."""
        going = [i for i, run in enumerate(self.runs) if run.status == Status.OK]
        if not going:
            return [None] * len(self.starts)
        found = attractors(self.model, starts=np.array(self.starts)[going])
        if self.model.history and len(found) > 1:  # its labels are those of constant histories
            return [None] * len(self.starts)
        labels = dict(zip(going, found.labels, strict=True))
        return [found[labels[i]] if labels.get(i, -1) >= 0 else None for i in range(len(self.runs))]

    @cached_property
    def attractors(self) -> list[Attractor]:
        """The attractors that some start reaches, each once."""
        return list({id(found): found for found in self.reached if found is not None}.values())

    @cached_property
    def loose(self) -> list[tuple[Array, Array]]:
        """For each start whose solution ends at a pole, the times and states of `loose_path`."""
        ended = [run for run in self.runs if run.status == Status.SINGULAR]
        if self.model.discrete or self.model.system.delays:  # no such solver runs it
            return []
        return [loose_path(self.model, run.states[0], self.t_end) for run in ended]


def loose_path(model: Model, start: Array, t_end: float) -> tuple[Array, Array]:
    """At most `LOOSE_STEPS` steps of RK45 at MATLAB's default tolerances.

    Such a solver can step across a pole unawares. What follows is no solution of the equations.
    """
    times, states = [0.0], [start]
    with np.errstate(all="ignore"):
        solver = RK45(lambda t, x: model.rhs(x), 0, start, t_end, rtol=1e-3, atol=1e-6)
        while solver.status == "running" and len(times) <= LOOSE_STEPS:
            solver.step()
            times.append(solver.t)
            states.append(solver.y)
    return np.array(times), np.array(states)


def sweep_attractors(
    model: Model,
    start: Sequence[float],
    parameter: str,
    low: float,
    high: float,
    *,
    count: int = 41,
) -> dict[float, Attractor | None]:
    """The attractor of a start along a range, sampled closer where it changes."""

    def reach(value: float) -> Attractor | None:
        changed = model.with_params({parameter: value})
        found = attractors(changed, starts=[start])
        if found.labels[0] < 0:
            return None
        attractor = found[found.labels[0]]
        if (
            attractor.dimension and attractor.kind == AttractorKind.EQUILIBRIUM
        ):  # which point of the continuum?
            end = attractors(changed.replace(start=start), starts=1).start_ends_at
            return None if end is None else replace(attractor, low=end, high=end)
        return attractor

    reached = {value: reach(value) for value in np.linspace(low, high, count).tolist()}
    for _ in range(REFINEMENTS):
        for before, after in changes(reached):
            reached[(before + after) / 2] = reach((before + after) / 2)
    return dict(sorted(reached.items()))


def changes(reached: dict[float, Attractor | None]) -> list[tuple[float, float]]:
    """The neighbouring values of a sweep between which the attractor changes its kind, or much."""
    known = {value: found for value, found in reached.items() if found is not None}
    size = max((np.abs(found.high).max() for found in known.values()), default=0)

    def differ(one: Attractor, other: Attractor) -> bool:
        step = np.abs([one.low - other.low, one.high - other.high]).max()
        return one.kind != other.kind or (one.kind == AttractorKind.CYCLE and step > CORNER * size)

    return [(a, b) for a, b in pairwise(sorted(known)) if differ(known[a], known[b])]
