"""`lyapunov`: the spectrum of exponents of one trajectory."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import checks, parallel
from refugia.dynamics.longrun import tangents
from refugia.dynamics.longrun.attractor import FAILED
from refugia.dynamics.longrun.flow import Flow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.level_set import LevelSet
from refugia.dynamics.longrun.limit_sets import omega_limit
from refugia.dynamics.longrun.omega import CLOSED, HETEROCLINIC, REPELLER, SADDLE, LimitSet
from refugia.dynamics.longrun.returns import NEUTRAL, Loop, descend
from refugia.eigen import eigvals
from refugia.errors import InputError, warn
from refugia.model import Model
from refugia.model.system import Array
from refugia.tables import number

ACCURACY = 0.01  # the standard error aimed at, relative to each exponent
INTERVALS = 1600  # between orthonormalisations, after which no new epoch is begun
_DOUBTFUL = 5 * ACCURACY  # an error above this gets a warning
_SMALLEST = 0.05  # per turn: an exponent nearer zero is held to the accuracy of one this size
_MEASURABLE = -5  # a multiplier with a lower logarithm is lost in the finite differences


def lyapunov(
    model: Model, start: ArrayLike | dict[str, float] | None = None, *, backend: str | None = None
) -> Array:
    """The Lyapunov exponents, largest first, of what the trajectory from `start` settles on.

    At an equilibrium they are the real parts of the eigenvalues. Elsewhere they are averaged until
    they converge, with a warning if they do not. A forced model has one for each variable, and
    none for the time.
    """
    state = checks.start(checks.model(model), start)
    flow = Flow.of(model, backend, level=LevelSet.through(model, state[None]))
    checks.warn_if_outside(model, state)
    state = flow.level.uncounted(state)
    flow, count = flow.including(state[None]).suspended, len(state)
    with np.errstate(all="ignore"), parallel.reporting(INTERVALS, "Lyapunov exponents") as report:
        known = KnownAttractors(flow)
        limit = omega_limit(known, flow.begin(state[None])[0])
        if limit.label == FAILED:
            raise InputError(f"This start has no exponents. {limit.reason} Try another start.")
        if limit.reason == HETEROCLINIC:
            raise InputError(
                "This start has no exponents: it lingers ever longer at saddles. Try another."
            )
        attractor = known.attractors[limit.label] if limit.label >= 0 else None
        if limit.reason == SADDLE or (attractor and attractor.kind == "equilibrium"):
            point = attractor.state if attractor and not attractor.dimension else limit.last.x[-1]
            listed = [e.eigenvalues.real for e in flow.equilibria if (e.state == point).all()]
            if listed and np.isinf(listed[0]).any():  # sliding
                return listed[0]
            if np.isnan(listed).any() or not np.isfinite(model.jacobian(point)).all():
                raise InputError(
                    f"This start has no exponents: it ends at ({', '.join(map(number, point))}), "
                    "where the equations have no derivative. Try another start."
                )
            return np.sort(eigvals(flow.linearisation(point)).real)[::-1]
        t, x, exact = limit.last.t, limit.last.x, np.empty(0)
        if limit.reason in (CLOSED, REPELLER) or (attractor and attractor.kind == "cycle"):
            if attractor and not limit.orbit.period:  # reached only after it had been found
                loop = Loop(attractor.state, attractor.period or 0.0, attractor.low, attractor.high)
                limit = replace(limit, orbit=descend(flow, loop))
            orbit = flow.trajectory(limit.orbit.state, limit.orbit.period, 64)
            t, x, exact = orbit.t, orbit.states, _floquet(flow, limit, flow.divergence(orbit))
            if len(exact) == count:
                return exact
        turn, points = tangents.turn_time(flow, t, x), tangents.seeds(flow, t, x, 128)
        for epoch, estimate in enumerate(tangents.estimates(flow, points, turn, count)):
            report(len(estimate.visited))
            exponents = _completed(estimate, exact)
            # An exponent of zero is held to the accuracy of the largest.
            size = np.maximum(np.abs(exponents), max(exponents[0], _SMALLEST / turn))
            doubt = np.nan_to_num(np.maximum(estimate.errors, estimate.change / 3) / size)
            doubt = doubt[len(exact) :].max()
            if 2 * len(estimate.visited) > INTERVALS or (epoch > 1 and doubt < ACCURACY):
                break
        else:
            raise InputError("This start has no exponents: its solution fails after a long time.")
    if np.isnan(exponents).any():
        message = "The model is too stiff for its most negative exponents, which are given as NaN."
        if not flow.model.system.continuous:
            message += " Sliding, or a pulse that forgets a value, makes one minus infinity."
        warn(message)
    brief = t[-1] - t[0] < tangents.FEWEST_TURNS * turn
    if doubt > _DOUBTFUL or (attractor is None and brief and not len(exact)):
        message = "The exponents have not converged: the trajectory may not have settled."
        warn(message)
    return -np.sort(-exponents)


def _floquet(flow: Flow, limit: LimitSet, divergence: float) -> Array:
    """The exponents of a closed orbit, as far as its multipliers are large enough to tell."""
    logs = np.sort(np.log(np.abs(limit.orbit.multipliers)))[::-1]
    logs[np.abs(logs) < NEUTRAL] = 0.0
    known = logs[logs > _MEASURABLE] / limit.orbit.period
    if len(known) >= len(logs) - 1 and (logs[-1:] < -1).any() and not np.isnan(divergence):
        # The last is better had from the sum.
        known = known[: len(logs) - 1]
        known = np.append(known, divergence - known.sum())
    return np.sort(np.append(np.zeros(len(flow.totals) + (not flow.period)), known))[::-1]


def _completed(estimate: tangents.Estimate, exact: Array) -> Array:
    exponents = np.append(exact, estimate.exponents[len(exact) :])
    if np.isnan(exponents).sum() == 1:
        exponents[np.isnan(exponents)] = estimate.divergence - np.nansum(exponents)
    return exponents
