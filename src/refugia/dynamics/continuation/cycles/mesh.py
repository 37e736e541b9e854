"""Periodic piecewise polynomials on a mesh of [0, 1].

A function is an array (intervals, DEGREE, n) of its values at each interval's Lobatto nodes,
less the last node, which is the next interval's first.
"""

from dataclasses import dataclass
from math import ceil, factorial

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from scipy.special import roots_jacobi

from refugia.model.system import Array

DEGREE = 6
TOLERANCE = 3e-6  # of the interpolant; at the mesh points the error is far smaller
FEWEST, MOST = 8, 400  # intervals
MAX_DEMAND = 2.5  # an interval that should be this many has 600 times the tolerated error
RATE_PER_INTERVAL = 5  # growth of a perturbation, in e-folds, that one polynomial can follow
MOST_FOR_RATES = 40  # intervals spent on that; a stiff model's fast decay needs no resolving
ROUNDING = 1e-14  # of a node's value, relative to the function's size: some tens of last bits

NODES = (np.concatenate([[-1], roots_jacobi(DEGREE - 1, 1, 1)[0], [1]]) + 1) / 2  # Lobatto's
_TO_POWERS = np.linalg.inv(np.vander(2 * NODES - 1, increasing=True))


def _basis(places: Array, derivative: bool = False) -> Array:
    """Lagrange's polynomials, or their slopes by a unit interval, at places in [-1, 1]."""
    powers = np.vander(places, DEGREE + 1, increasing=True)
    if derivative:
        powers = 2 * np.roll(powers, 1, axis=1) * np.arange(DEGREE + 1)
    return powers @ _TO_POWERS


@dataclass(frozen=True, eq=False)
class Scheme:
    """Collocation points in [0, 1]: the basis and its slopes there, and their weights."""

    places: Array
    values: Array
    slopes: Array
    weights: Array


def _scheme(series: list[int]) -> Scheme:
    places = legendre.legroots(series).real  # all are real, and NumPy 2.5 types them complex
    weights = np.linalg.solve(legendre.legvander(places, DEGREE - 1).T, np.eye(DEGREE)[0])
    return Scheme((places + 1) / 2, _basis(places), _basis(places, derivative=True), weights)


GAUSS = _scheme([0] * DEGREE + [1])  # treats growth and decay alike, but lets a fast decay linger
RADAU = _scheme([0] * (DEGREE - 1) + [-1, 1])  # damps a decay however fast
_SLOPE_AT_NODES = _basis(2 * NODES[:-1] - 1, derivative=True)
_DIFFERENTIATION = _basis(2 * NODES - 1, derivative=True)
_DENSE_PLACES = np.linspace(-1, 1, 24, endpoint=False)
_DENSE = _basis(_DENSE_PLACES)


def closed(u: Array) -> Array:
    """With each interval's last node put back."""
    return np.concatenate([u, following(u[:, :1])], axis=1)


def times(mesh: Array) -> Array:
    return mesh[:-1, None] + np.diff(mesh)[:, None] * NODES[:-1]


def evaluate(mesh: Array, u: Array, t: Array) -> Array:
    flat = t.ravel() % 1
    j = np.clip(np.searchsorted(mesh, flat, side="right") - 1, 0, len(u) - 1)
    basis = _basis(2 * (flat - mesh[j]) / (mesh[j + 1] - mesh[j]) - 1)
    return (basis[:, None, :] @ closed(u)[j]).reshape(*t.shape, -1)


def polynomials(mesh: Array, t: Array) -> tuple[NDArray[np.intp], Array, Array]:
    """For each time in [0, 1]: its interval, and there the basis and its slopes."""
    j = np.clip(np.searchsorted(mesh, t) - 1, 0, len(mesh) - 2)
    widths = mesh[j + 1] - mesh[j]
    places, shape = (2 * (t - mesh[j]) / widths - 1).ravel(), (*t.shape, -1)
    basis = _basis(places).reshape(shape)
    return j, basis, basis @ _DIFFERENTIATION / widths[..., None]


def slopes(mesh: Array, u: Array) -> Array:
    return _SLOPE_AT_NODES @ closed(u) / (mesh[1:] - mesh[:-1])[:, None, None]


def dense(u: Array) -> Array:
    """Many points along the curve, in order."""
    return (_DENSE @ closed(u)).reshape(-1, u.shape[-1])


def dense_times(mesh: Array) -> Array:
    return (mesh[:-1, None] + np.diff(mesh)[:, None] * (_DENSE_PLACES + 1) / 2).ravel()


def bounds(u: Array) -> Array:
    """Each variable's least and greatest value. NumPy is slow across a short last axis."""
    columns = u.reshape(-1, u.shape[-1]).T.copy()
    return np.array([columns.min(axis=1), columns.max(axis=1)])


def following(a: Array) -> Array:
    """For each interval, the entry of the next."""
    return np.concatenate([a[1:], a[:1]])


def _preceding(a: Array) -> Array:
    return np.concatenate([a[-1:], a[:-1]])


def demand(mesh: Array, u: Array) -> Array:
    """How many intervals each present interval should become, to hold the interpolation error."""
    widths, (low, high) = mesh[1:] - mesh[:-1], bounds(u)
    stretch = factorial(DEGREE) * (2 / widths[:, None]) ** DEGREE
    top = _TO_POWERS[-1] @ closed(u) * stretch  # the highest derivative, constant on an interval
    noise = ROUNDING * np.maximum(-low, high) * np.abs(_TO_POWERS[-1]).sum() * stretch
    jumps = np.abs(following(top) - top)
    # On a narrow interval that derivative is all rounding. Taken for error, it would call for
    # narrower intervals still, and the mesh would collapse onto one point.
    jumps[jumps < noise + following(noise)] = 0
    jumps = jumps.max(axis=1) * 2 / (widths + following(widths))
    error = (jumps + _preceding(jumps)) / 2 / factorial(DEGREE + 1) / 4**DEGREE
    size = min(max((high - low).max(), 1e-3), 1)
    return widths * ((error / (TOLERANCE * size)) ** (1 / (DEGREE + 1)) + 2)


def demand_of_flow(mesh: Array, rates: Array) -> Array:
    """The same, to resolve the linearised flow's `rates` (in inverse periods).

    The multipliers depend on those even where the cycle hardly moves.
    """
    widths = mesh[1:] - mesh[:-1]
    flow = widths * rates / RATE_PER_INTERVAL
    return flow * min(1, MOST_FOR_RATES / (flow.sum() + 1e-300)) + 2 * widths


def adapted(mesh: Array, wanted: Array) -> Array:
    """The mesh that spreads the demand evenly."""
    wanted = np.maximum(wanted, 0.3 * np.maximum(_preceding(wanted), following(wanted)))
    total = np.concatenate([[0], np.cumsum(wanted)])
    count = min(max(ceil(1.15 * total[-1]), FEWEST), MOST)
    return np.interp(np.arange(count + 1) / count * total[-1], total, mesh)
