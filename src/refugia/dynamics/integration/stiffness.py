"""Telling when a run needs a stiff solver: stability, not accuracy, is what limits its steps."""

from typing import NamedTuple

import numpy as np

from refugia.dynamics.integration.coordinates import Mask, Position, Steps
from refugia.eigen import eigvals
from refugia.model.system import Array, System


class Handover(NamedTuple):
    """When the next method would be the cheaper one."""

    successor: str
    remaining: float  # at least so many steps are left to take
    travel: float  # each moves the state by less than this share of its size
    stiffness: float  # and lasts more than so many of the fastest decay's lifetimes


HANDOVER = {
    "Taylor": Handover("LSODA", 30_000, 3e-4, 2.0),
    "DOP853": Handover("LSODA", 300, 1e-2, 0.5),
    "LSODA": Handover("Radau", 30_000, 1e-5, 0.2),
}
_RARE = 1e-2  # of its peak: the growth of a population below this hardly shows in the state
_IMPLICIT = 4  # lifetimes: no explicit step of LSODA's is stable at this length


def is_crawling(steps: Steps, path: Position, peak: Array, method: str, remaining: float) -> bool:
    """Whether the leg's second half took many steps to go nowhere, with many more to come."""
    if method not in HANDOVER or remaining < HANDOVER[method].remaining or len(steps.t) < 8:
        return False
    half = len(steps.t) // 2
    # A rare population that grows is on the move, though the state hardly shows it.
    growth = np.nan_to_num(path.logs[-1] - path.logs[half]) * (np.abs(path.x[half]) < _RARE * peak)
    travel = np.abs(np.diff(path.x[half:], axis=0)).sum(axis=0) / np.maximum(peak, 1e-300)
    return np.maximum(travel, growth).max() < HANDOVER[method].travel * half


def is_stiff(system: System, values: Array, steps: Steps, path: Position, method: str) -> bool:
    """Whether stability bounds most of the leg's later steps."""
    late = np.linspace(len(steps.t) // 2, len(steps.t) - 2, 5).astype(int)
    found = stiffness(system, values, path.x[late], np.diff(steps.t)[late])
    if method == "LSODA" and found.max() > _IMPLICIT:
        return False  # steps this long are implicit already
    return bool(np.median(found) > HANDOVER[method].stiffness)


def stiffness(system: System, values: Array, x: Array, h: Array) -> Array:
    """Steps `h` from states `x`, in lifetimes of the fastest decay there."""
    jacobian = np.nan_to_num(system.rhs_jacobian(x, values), posinf=0.0, neginf=0.0)
    return -(eigvals(jacobian).real * h[:, None]).min(axis=1)


def is_noise(system: System, values: Array, x: Array, tol: float) -> Mask:
    """Which variables are small differences of large terms, and so have no relative accuracy."""
    jacobian = np.abs(system.rhs_jacobian(x, values))
    own = np.diag(jacobian) * np.abs(x)
    return (1e-16 * (jacobian @ np.abs(x)) > max(tol, 1e-13) * own) & (own > 0)
