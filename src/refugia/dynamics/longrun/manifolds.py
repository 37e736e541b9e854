"""The stable manifolds of saddles in the plane, which are the borders between basins."""

from contextlib import suppress

import numpy as np

from refugia.dynamics.integration.endings import Stopped
from refugia.dynamics.integration.parallel import tick
from refugia.dynamics.longrun.flow import FOREVER, NEAR, Flow
from refugia.eigen import eig
from refugia.errors import InputError, NotApplicableError
from refugia.model import Model
from refugia.model.system import Array

LENGTH = 25  # of a branch at most, in widths of the box; one that winds round a cycle has no end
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
    if model.unforced().system.forced or model.pulses:
        raise NotApplicableError(
            "With time or pulses, no curve parts the basins. Use basins() for a map."
        )
    return manifolds_of(Flow.of(model, backend))


def manifolds_of(flow: Flow) -> list[Array]:
    curves: list[Array] = []
    if flow.model.system.forced or flow.model.pulses:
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


def _excess(flow: Flow, x: Array) -> Array:
    """How far outside the box each state is, in its widths."""
    return (np.abs(x - flow.box.mean(axis=1)) / flow.scale).max(axis=1) - 0.5


def _branch(flow: Flow, start: Array) -> Array:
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
