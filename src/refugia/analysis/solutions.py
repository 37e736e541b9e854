"""Which solutions a report shows, and for how long."""

import numpy as np

from refugia.dynamics.conservation import counters
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import FAILED, Attractors
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.longrun.manifolds import unstable_cycles
from refugia.dynamics.simulation import Trajectory, simulate
from refugia.eigen import eigvals
from refugia.model import Model
from refugia.model.system import Array
from refugia.plots.steps import in_steps, whole

MOST_RUNS = 6
MOST_STEPS = 100_000
PATHS = 4  # in a plane, or around a start at rest: enough to show the flow, and not to hide it
# Of the slowest variable, in a time series.
SWINGS = {AttractorKind.CYCLE: 10, AttractorKind.TORUS: 30, AttractorKind.CHAOTIC: 30}
UNSETTLED_TURNS = 100  # of a forcing or a map, where no attractor is known
AT_REST = 1e-3  # of its size: a state that moves less is at rest, as one typed to four digits is
SETTLED = 0.005  # of its range: what a variable has left to move is then too little to be seen


def solutions(model: Model, found: Attractors, *, planar: bool) -> list[Trajectory]:
    """A run from the model's start, one into each of several attractors, and some to fill a plane.

    Those that move come first.
    """
    runs = [_until_settled(model, np.array(model.start), found)] if model.start else []
    resting = all(map(at_rest, runs))
    wanted = PATHS if planar or (runs and resting) else 1
    chosen: list[int] = []
    if unstable_cycles(found):  # far starts would shrink the cycles that part the plane
        low, high = np.min([a.low for a in found], axis=0), np.max([a.high for a in found], axis=0)
        offsets = np.abs(found.starts - (low + high) / 2) / np.where(high > low, high - low, 1)
        nearest = offsets.max(axis=1).argsort(kind="stable")
        found, wanted = Attractors(found, found.starts[nearest], found.labels[nearest]), 1
    if in_steps(model) and len(found):  # an orbit that escapes shows as one dot
        staying = found.labels != FAILED
        found = Attractors(found, found.starts[staying], found.labels[staying])
    if len(found) > 1 or resting:
        for index in range(min(len(found), MOST_RUNS)):
            chosen += np.flatnonzero(found.labels == index)[:1].tolist()
    spare = [i for i in range(min(len(found.starts), wanted)) if i not in chosen]
    chosen += spare[: max(wanted - len(chosen) - (not resting), 0)]
    runs += [_until_settled(model.without_history(), found.starts[i], found) for i in chosen]
    return sorted(runs, key=at_rest)


def at_rest(run: Trajectory) -> bool:
    """Whether nothing moves, unless it is a counter."""
    states = _acting(run)
    return run.status == Status.OK and bool(
        (np.ptp(states, axis=0) <= AT_REST * abs(states[0])).all()
    )


def _acting(run: Trajectory) -> Array:
    return run.states[:, ~np.isin(run.model.variables, counters(run.model))]


def _until_settled(model: Model, start: Array, found: Attractors) -> Trajectory:
    """A run long enough to show the attractors, less a tail in which nothing moves."""
    spans = [8 / -a.exponent for a in found if a.exponent < 0]  # a forced cycle's is too
    spans += [SWINGS[a.kind] * _swing(a.orbit) for a in found if a.kind in SWINGS]
    t_end = max([span for span in spans if span > 0] or [_slow_time(model, start)])
    if not found and model.system.forced:  # long enough to show what the forcing does
        t_end = min(t_end, UNSETTLED_TURNS * (model.period or np.inf))
    only_rest = len(found) > 0 and all(a.kind == AttractorKind.EQUILIBRIUM for a in found)
    for longer in (1, 10, 100, 1000):
        run = _run(model, start, t_end * longer)
        states = _acting(run)
        moving = run.t[(abs(states - states[-1]) > SETTLED * np.ptp(states, axis=0)).any(axis=1)]
        settled = moving[-1] if len(moving) else run.t[-1] / 2
        if run.status != Status.OK or settled < 0.8 * run.t[-1] or not only_rest:
            break
    if run.status == Status.OK and 0 < settled < 0.5 * run.t[-1]:
        return _run(model, start, 1.3 * settled)
    return run


def _run(model: Model, start: Array, span: float) -> Trajectory:
    return simulate(model, start, whole(model, span), tol=1e-9, max_steps=MOST_STEPS, warn=False)


def _slow_time(model: Model, start: Array) -> float:
    """Fifty times the slowest time scale at the start."""
    if in_steps(model):
        return UNSETTLED_TURNS
    with np.errstate(all="ignore"):
        jacobian = np.nan_to_num(model.jacobian(start), posinf=0, neginf=0)
    rates = np.abs(eigvals(jacobian))
    rates = rates[rates > 1e-12 * rates.max()]
    return float(50 / rates.min()) if len(rates) else 100.0


def _swing(orbit: Trajectory) -> float:
    """The time that the slowest variable takes to rise and fall once."""
    above = orbit.states > orbit.states.mean(axis=0)
    rises = (above[1:] & ~above[:-1]).sum(axis=0)
    return float(orbit.t[-1] / min(rises[rises > 0], default=1))
