"""Curves of equilibria that fit between two seeded values of the parameter: isolas and lines."""

import numpy as np

from refugia.dynamics.continuation.face import Face
from refugia.model.system import Array

STARTS, STEPS = 96, 25
RESIDUAL = 1e-12  # relative to the equation's slopes: the point is on a curve
DAMPING = 1e-13  # keeps the normal equations solvable where the slopes lose rank
PRESENT = 1e-4  # share of its usual size; a smaller state belongs to a face, searched by itself


def seeds(face: Face) -> Array:
    """Points on the face's curves. With the parameter free, Gauss-Newton reaches even tiny ones."""
    family, random = face.family, np.random.default_rng(0)
    x = np.zeros((STARTS, family.n))
    x[:, face.free] = family.scale[face.free] * np.exp(
        random.normal(0, 1, (STARTS, len(face.free)))
    )
    x[:, face.free] *= (
        1 if family.model.nonnegative else random.choice([-1, 1], (STARTS, len(face.free)))
    )
    return project(face, face.point(x, family.samples(STARTS)))


def project(face: Face, points: Array) -> Array:
    """The points of curves that Gauss-Newton reaches from these, inside the face and the range."""
    family, n = face.family, len(face.free)
    reach = np.array([family.unit(value) for value in points[:, -1]])
    found = []
    for _ in range(STEPS):
        sizes = face.sizes(points) if face.logged else np.abs(points[:, :-1]) + 0.1 * face.floor
        units = np.column_stack([sizes, reach])
        residual, slopes = face.linearised(points)
        slopes = slopes * units[:, None, :]
        size = np.abs(slopes).max(axis=2) + 1e-300
        slopes, residual = np.nan_to_num(slopes / size[..., None]), residual / size
        done = np.abs(residual).max(axis=1) < RESIDUAL
        found.append(points[done])
        transposed = slopes.transpose(0, 2, 1)
        normal = slopes @ transposed + DAMPING * np.eye(n)
        change = (transposed @ np.linalg.solve(normal, residual[..., None]))[..., 0]
        points = points - units * change / np.maximum(1, 2 * np.abs(change).max(axis=1))[:, None]
        points, reach = points[~done], reach[~done]
        if not len(points):
            break
    points = np.concatenate(found)
    x, value = face.state(points)[:, face.free], points[:, -1]
    present = ((x if family.model.nonnegative else np.abs(x)) > PRESENT * face.floor).all(axis=1)
    return points[present & (family.low < value) & (value < family.high)]
