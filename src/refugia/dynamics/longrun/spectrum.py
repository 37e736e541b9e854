"""`lyapunov`: the spectrum of exponents of one trajectory."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import checks, parallel
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun import tangents
from refugia.dynamics.longrun.attractor import FAILED, AttractorKind
from refugia.dynamics.longrun.flow import Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.longrun.limit_sets import omega_limit
from refugia.dynamics.longrun.omega import CLOSED, HETEROCLINIC, REPELLER, SADDLE
from refugia.dynamics.longrun.returns import NEUTRAL, Descent, Loop, descend
from refugia.dynamics.longrun.suspension import suspended
from refugia.dynamics.simulation import Trajectory
from refugia.errors import InputError, warn
from refugia.model import Model
from refugia.model.system import Array
from refugia.tables import number

INTERVALS = 1600  # between orthonormalisations, after which no new epoch is begun
_AGREE = 1e-3  # between two measurements of a multiplier's logarithm
_DOUBTFUL = 0.05  # a relative error above this gets a warning
_SMALLEST = 0.05  # per turn: an exponent nearer zero is held to the accuracy of one this size
_MEASURABLE = -5.0  # a multiplier with a lower logarithm is lost in the finite differences


def lyapunov(
    model: Model, start: ArrayLike | dict[str, float] | None = None, *, backend: str | None = None
) -> Array:
    """The Lyapunov exponents, largest first, of what the trajectory from `start` settles on.

    At an equilibrium they are the real parts of the eigenvalues. Elsewhere they are averaged until
    they converge, with a warning if they do not. A forced model has one for each variable, and
    none for the time. With a delay, the trajectory has the history that `simulate` gives it. The
    exponents are then endless, and the first are given: at most three more than the variables.
    """
    state = checks.start(checks.model(model), start)
    flow = Semiflow.of(model, backend, level=LevelSet.through(model, state[None]))
    checks.warn_if_outside(model, state)
    state = flow.level.uncounted(state)
    with np.errstate(all="ignore"), parallel.reporting(INTERVALS, "Lyapunov exponents") as report:
        other: Semiflow | None = flow.including(state[None])
        while other:
            known = KnownAttractors(flow := suspended(other))
            limit = omega_limit(known, flow.begin(state[None], own=True)[0])
            other = other.stopping_at_zero() if limit.label == FAILED else None
        if limit.label == FAILED:
            raise InputError(f"This start has no exponents. {limit.reason} Try another start.")
        if limit.reason == HETEROCLINIC:
            raise InputError(
                "This start has no exponents: it lingers ever longer at saddles. Try another."
            )
        attractor = known.attractors[limit.label] if limit.label >= 0 else None
        if attractor and limit.label in known.pins:
            flow = known.without(known.pins[limit.label] == 0).flow
        # A flag, or a population that an event has ended, has no neighbours to converge.
        none, free = np.full(np.count_nonzero(flow.held), -np.inf), flow.moving & ~flow.held
        count = min(int(free.sum()), flow.measured)
        whole = count == free.sum()
        if limit.reason == SADDLE or (attractor and attractor.kind == AttractorKind.EQUILIBRIUM):
            point = attractor.state if attractor and not attractor.dimension else limit.last.x[-1]
            flow = flow.steady
            point, free = point[: len(flow.box)], free[: len(flow.box)]
            listed = [e.exponents.real for e in flow.equilibria if (e.state == point).all()]
            if listed and np.isinf(listed[0]).any() and not flow.extinct:  # as in sliding
                return listed[0]
            if listed and len(point) > len(state):  # the characteristic roots, and not a chain's
                return listed[0][:count]
            smooth = np.isfinite(flow.model.jacobian(point)[np.ix_(free, free)]).all()
            if (np.isnan(listed).any() and not flow.extinct) or not smooth:
                raise InputError(
                    f"This start has no exponents: it ends at ({', '.join(map(number, point))}), "
                    "where the equations have no derivative. Try another start."
                )
            rates = flow.growth(flow.linearisation(point)[np.ix_(free, free)])
            return np.append(flow.leading(np.sort(rates)[::-1]), none)
        t, x, exact = limit.last.t, limit.last.x, np.empty(0)
        if limit.reason in (CLOSED, REPELLER) or (
            attractor and attractor.kind == AttractorKind.CYCLE
        ):
            if attractor and not limit.orbit.period:  # reached only after it had been found
                loop = Loop(attractor.state, attractor.period or 0.0, attractor.low, attractor.high)
                limit = replace(limit, orbit=descend(flow, loop))
            orbit = flow.trajectory(limit.orbit.state, limit.orbit.period, 64)
            t, x, exact = orbit.t, orbit.states, _floquet(flow, limit.orbit, orbit)
            if len(exact) >= count:
                return np.append(flow.leading(exact), none)
        if count > 1 and flow.kind.slides(flow.model.values, x, flow.scale):
            count, none = count - 1, np.append(none, -np.inf)  # the way across the border
        turn, points = tangents.turn_time(flow, t, x), tangents.seeds(flow, t, x, 128)
        accuracy = kind_of(model.unforced().system).accuracy
        epochs = tangents.estimates(flow, points, turn, count, flow.populated(x))
        for epoch, estimate in enumerate(epochs):
            report(len(estimate.visited))
            exponents = _completed(estimate, exact[:count], whole)
            # An exponent of zero is held to the accuracy of the largest.
            size = np.maximum(np.abs(exponents), max(exponents[0], _SMALLEST / turn))
            doubt = np.nan_to_num(np.maximum(estimate.errors, estimate.change / 3) / size)
            doubt = doubt[len(exact) :].max(initial=0)
            if 2 * len(estimate.visited) > INTERVALS or (epoch > 1 and doubt < accuracy):
                break
        else:
            raise InputError("This start has no exponents: its solution fails after a long time.")
    if np.isnan(exponents := flow.leading(-np.sort(-exponents))).any():
        message = "The model is too stiff for its most negative exponents, which are given as NaN."
        if not flow.kind.continuous:
            message += " A pulse that forgets a value makes one minus infinity."
        warn(message)
    brief = t[-1] - t[0] < tangents.FEWEST_TURNS * turn
    if doubt > _DOUBTFUL or (attractor is None and brief and not len(exact)):
        message = "The exponents have not converged: the trajectory may not have settled."
        warn(message)
    elif whole and abs(exponents.sum() - estimate.divergence) > (
        _DOUBTFUL * np.abs(exponents).sum() + 5 * estimate.divergence_error
    ):
        warn(
            f"The exponents are in doubt: they sum to {number(exponents.sum(), 3)}, and the mean "
            f"divergence is {number(estimate.divergence, 3)}."
        )
    return np.append(exponents, none)


def _floquet(flow: Semiflow, cycle: Descent, orbit: Trajectory) -> Array:
    """The exponents of a closed orbit, as far as they can be measured."""
    logs, least = np.sort(np.log(np.abs(cycle.multipliers)))[::-1], _MEASURABLE
    divergence = flow.divergence(orbit)
    if not flow.autonomous or flow.kind.events or (logs[:-1] < least).any():
        fine = flow.log_multipliers(cycle.state, cycle.period, orbit).real
        if len(fine) == len(logs) and not np.isnan(fine).any():
            logs = np.where(np.abs(fine - logs) < _AGREE, logs, fine)
            least = -np.inf if flow.kind.continuous else np.nan
    logs[np.abs(logs) < NEUTRAL] = 0.0
    known = logs[~(logs <= least)] / cycle.period
    if len(known) >= len(logs) - 1 and (logs[-1:] < -1).any() and not np.isnan(divergence):
        # The last is better had from the sum.
        known = known[: len(logs) - 1]
        known = np.append(known, divergence - known.sum())
    return np.sort(np.append(np.zeros(flow.neutral), known))[::-1]


def _completed(estimate: tangents.Estimate, exact: Array, whole: bool) -> Array:
    """If they are the `whole` spectrum, their sum gives one that could not be measured."""
    exponents = np.append(exact, estimate.exponents[len(exact) :])
    if whole and np.isnan(exponents).sum() == 1:
        exponents[np.isnan(exponents)] = estimate.divergence - np.nansum(exponents)
    return exponents
