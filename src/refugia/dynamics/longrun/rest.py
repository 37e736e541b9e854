"""Telling that a state has come to rest where no region awaits it, as on a line of equilibria."""

from collections.abc import Hashable

import numpy as np

from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.integration.coordinates import FLOOR, Mask
from refugia.dynamics.longrun.flow import NEAR, Semiflow
from refugia.eigen import eigvals
from refugia.model.system import Array

FLAT = 1e-9  # an eigenvalue this much smaller than the largest is zero
_SLOW = 1e3 * NEAR  # of the box in a time scale: a faster state is not worth a Newton step
_SINGULAR = 1e-13  # a singular value this much smaller than the largest is rounding
_UNEXPLAINED = 1e-2  # of a rate: what a Newton step may leave, if an equilibrium is really there
_ABSENT = 1e-3 * NEAR  # of the box: what the step leaves of a population that is dying out
_DECAYED = 50  # lifetimes, after which nothing of a decay is left in a float


def resting(flow: Semiflow, x: Array) -> tuple[Mask, Array]:
    """Which states are within a short Newton step of an equilibrium that does not repel; and
    those equilibria."""
    padded, flow = flow.padded, flow.steady
    velocity = flow.velocity(x := x[:, : len(flow.box)]) / flow.scale
    still = np.abs(velocity).max(axis=1) * flow.time < _SLOW
    if not still.any():
        return still, padded(x[still])
    jacobian, velocity = flow.jacobian(x[still]), velocity[still, :, None]
    rows = np.abs(jacobian).max(axis=2, keepdims=True) + FLOOR
    step = np.linalg.pinv(jacobian / rows, rcond=_SINGULAR) @ (velocity / rows)
    rounding = 1e-14 * np.abs(jacobian) @ np.abs(x[still] / flow.scale)[..., None]
    explained = (
        np.abs(jacobian @ step - velocity)
        <= _UNEXPLAINED * np.abs(velocity) + rounding + _SINGULAR * rows * NEAR
    )
    good = (np.abs(step).max(axis=(1, 2)) < NEAR) & explained.all(axis=(1, 2))
    points = x[still] - step[..., 0] * flow.scale
    points[np.abs(points) < _ABSENT * flow.scale] = 0.0
    # Beside a continuum its zero eigenvalues are off by about the distance from it.
    eigenvalues = eigvals(jacobian)
    slack = FLAT + 10 * np.abs(step).max(axis=(1, 2))
    good &= flow.kind.exponents(eigenvalues).real.max(axis=1) <= slack * np.abs(eigenvalues).max(
        axis=1
    )
    still[still] = good
    return still, padded(points[good])


def creeps_away(flow: Semiflow, known: Equilibrium, x: Array) -> bool:
    """Whether a state beside a non-hyperbolic equilibrium leaves once the fast decays are over."""
    rates = np.nan_to_num(known.exponents)
    if rates[rates.real == 0].imag.any():
        return False  # a spiral is judged by its return map
    decays = -rates.real[rates.real < 0]
    later = flow.advance(x[None], flow.kind.span(_DECAYED / decays.min()))[0] if len(decays) else x
    steady, later = flow.steady, later[: len(known.state)]
    return bool((later - known.state) / steady.scale**2 @ steady.velocity(later) > 0)


def continua(flow: Semiflow, points: Array) -> list[tuple[Hashable, int]]:
    """For each equilibrium, a name for the continuum that it lies on and its dimension, or 0."""
    flow, points = flow.steady, points[:, : len(flow.steady.box)]
    sizes = np.linalg.svd(flow.jacobian(points), compute_uv=False)
    flat = np.count_nonzero(sizes <= 100 * NEAR * sizes[:, :1], axis=1)
    # A conserved total gives a continuum even where `equilibria` has missed it.
    names: list[tuple[Hashable, int]] = [
        ((x == 0).tobytes(), min(int(count), flow.level.free))
        for x, count in zip(points, flat, strict=True)
    ]
    nearest = np.where(flat > 0, np.inf, 0.0)
    for index, known in enumerate(flow.equilibria):
        if known.dimension:
            offsets, along = (points - known.state) / flow.scale, known.directions / flow.scale
            across = np.linalg.norm(offsets - offsets @ np.linalg.pinv(along) @ along, axis=1)
            absent = (known.state == 0) & ~known.directions.any(axis=0)
            on_face = (np.abs(offsets[:, absent]) < 10 * NEAR).all(axis=1)
            for row in np.flatnonzero(on_face & (across < nearest)):
                names[row], nearest[row] = (index, known.dimension), across[row]
    return names
