"""The borders between basins in the plane: the stable manifolds of saddles, and unstable cycles."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.kinds import kind_of
from refugia.dynamics.longrun.attractor import Attractor, AttractorKind
from refugia.dynamics.longrun.flow import FOREVER, NEAR, TRACE, Semiflow
from refugia.dynamics.longrun.known import KnownAttractors
from refugia.dynamics.longrun.limit_sets import omega_limit
from refugia.dynamics.simulation import Trajectory
from refugia.eigen import eig
from refugia.errors import InputError, NotApplicableError, collecting
from refugia.model import Model
from refugia.model.system import Array

LENGTH = 25  # of a branch at most, in widths of the box; one that winds round a cycle has no end
_PATIENCE = 4000  # steps backward from a sink: enough to find a cycle
_GONE = 2  # widths outside the box, from where a branch is not expected back
_ALONG_EDGE = 1e-15  # of the box: a nudge off an edge that is no more than rounding


def stable_manifolds(model: Model, *, backend: str | None = None) -> list[Array]:
    """Curves of shape (k, 2), one through each saddle, within the search box.

    A manifold that leaves the box and returns comes as several curves. One that is just an edge
    of the domain is left out.
    """
    if len(model.variables) != 2:
        raise InputError(
            f"Stable manifolds are drawn for 2 variables; this model has {len(model.variables)}. "
            "Use basins() for a plane of starts."
        )
    if not _has_curves(model.unforced()):
        raise NotApplicableError(
            "With time, pulses or a delay, no curve parts the basins. Use basins() for a map."
        )
    return manifolds_of(Semiflow.of(model, backend))


def _has_curves(model: Model) -> bool:
    """Whether solutions are curves that cannot cross, and so part the plane."""
    return (kind := kind_of(model.system)).rests and not (kind.jumps or model.system.lags)


def manifolds_of(flow: Semiflow) -> list[Array]:
    curves: list[Array] = []
    if not _has_curves(flow.model):
        return curves
    for saddle in (e.state for e in flow.equilibria if e.kind == "saddle"):
        with np.errstate(all="ignore"):
            rates, modes = eig(flow.jacobian(saddle))
            nudge = NEAR * modes[:, rates.real.argmin()].real * flow.scale
            if (
                flow.model.nonnegative
                and ((saddle == 0) & (np.abs(nudge) < _ALONG_EDGE * flow.scale)).any()
            ):
                continue
            one, other = (_branch(flow, saddle + sign * nudge) for sign in (-1, 1))
        curve = np.vstack([one[::-1], saddle, other])
        inside = flow.model.contains(curve) & (_excess(flow, curve) <= 0)
        pieces = np.split(np.arange(len(curve)), np.flatnonzero(np.diff(inside)) + 1)
        curves += [curve[piece] for piece in pieces if inside[piece[0]] and len(piece) > 1]
    return curves


def unstable_cycles(found: Sequence[Attractor]) -> tuple[Trajectory, ...]:
    """Those around the sinks of a planar model that has these attractors too, if any."""
    if not found or (len(found) == 1 and found[0].kind == AttractorKind.EQUILIBRIUM):
        return ()
    model = found[0].orbit.model
    planar = len(model.variables) == 2 and _has_curves(model) and kind_of(model.system).continuous
    return around_sinks(model) if planar else ()


@lru_cache(maxsize=64)
def around_sinks(model: Model) -> tuple[Trajectory, ...]:
    """Backward in time, a sink's neighbours wind onto the cycle that bounds its basin."""
    with collecting():  # the attractors' own search has said what there is to say
        inside = (e for e in equilibria_if_any(model) if e.interior or not model.nonnegative)
        sinks = [e.state for e in inside if e.stable and not e.dimension]
        if not sinks:
            return ()
        backward = model.replace(equations={v: -f for v, f in model.equations.items()}, start=None)
        flow = Semiflow.of(backward, None, _PATIENCE)
        known = KnownAttractors(flow)
        with np.errstate(all="ignore"):
            for x in sinks:
                omega_limit(known, np.where(x, x * (1 - TRACE), TRACE * flow.scale))
    cycles = (
        each for each in known.attractors if each.kind == AttractorKind.CYCLE and each.in_domain
    )
    return tuple(replace(each.orbit, model=model) for each in cycles)


def _excess(flow: Semiflow, x: Array) -> Array:
    """How far outside the box each state is, in its widths."""
    return (np.abs(x - flow.box.mean(axis=1)) / flow.scale).max(axis=1) - 0.5


def _branch(flow: Semiflow, start: Array) -> Array:
    """Backward in time, until the path leaves for good, comes to rest or has grown too long."""
    points, length, steps = [start[None]], 0.0, 0
    with suppress(Stopped):
        for leg in flow.legs(start, -FOREVER * flow.time) if flow.model.contains(start) else ():
            tick()
            x = leg.refined(32)[1]
            chords = np.linalg.norm(np.diff(x, axis=0) / flow.scale, axis=1)
            along, x = length + chords.cumsum(), x[1:]
            going = flow.model.contains(x) & (_excess(flow, x) < _GONE) & (along < LENGTH)
            # A point for each thousandth of the box is plenty.
            spaced = np.diff(np.floor(np.append(length, along) * 1e3)) > 0
            spaced[going.argmin() - 1] = True
            points.append(x[np.logical_and.accumulate(going) & spaced])
            length, steps = along[-1], steps + len(leg.t)
            if not going.all() or steps > flow.patience / 10 or chords.sum() < NEAR * length:
                break
    return np.vstack(points)
