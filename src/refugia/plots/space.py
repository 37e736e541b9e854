"""From where to look at a phase space."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from refugia.model.system import Array

Camera = tuple[int, int]  # elevation and azimuth, in degrees

# All have the origin at the far corner, so that the three walls are where a population is absent.
CAMERA: Camera = (22, 40)
CAMERAS = [CAMERA, *product((22, 30, 16, 38), (50, 30, 60, 40, 20))]
ASPECT = np.array([1, 1, 0.82])  # of the box's sides
DISTANCE = 8.5  # in such sides, from the box's middle to matplotlib's camera
APART = 0.09  # of the box's side: two markers this far apart, with their names, do not touch
CLEAR = 0.05  # nor do a marker and a curve
OPEN = 0.6  # of its area: a cycle that shows so much is seen as a loop
BETTER = 0.01  # by less than this, another camera is not worth leaving the usual one
ALONE = 0.03  # and by less than this, it is not worth leaving the one that the other panels have
_EDGES = np.vstack([np.outer(np.linspace(0, 1, 40), axis) for axis in np.eye(3)])


class SpatialView(NamedTuple):
    """What a panel shows, as shares of its box."""

    points: Array
    paths: Sequence[Array] = ()
    cycles: Sequence[Array] = ()


def choose_cameras(scenes: Sequence[SpatialView]) -> list[Camera]:
    """One view for all, so that they can be compared, but for any that it would misrepresent."""
    costs = np.array([_crowding(scene) for scene in scenes]).reshape(-1, len(CAMERAS))
    common = _first_good(costs.sum(axis=0))
    return [
        CAMERAS[common if own[common] < own.min() + ALONE else _first_good(own)] for own in costs
    ]


def _first_good(costs: Array) -> int:
    return int(np.argmax(costs <= costs.min() + BETTER))


def _crowding(scene: SpatialView) -> Array:
    """For each camera: how much seems to touch that does not, and how flat the cycles look."""
    up, around = np.radians(CAMERAS).T
    sights = np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])

    def seen(point: Array, others: Array) -> Array:
        """The distance of each of the others from the line of sight through a point."""
        lines = DISTANCE * sights - (point - 0.5) * ASPECT
        lines /= np.linalg.norm(lines, axis=1, keepdims=True)
        steps = (others - point) * ASPECT
        return np.sqrt(((steps**2).sum(axis=1)[:, None] - (steps @ lines.T) ** 2).clip(0))

    cost = np.zeros(len(CAMERAS))
    for a, b in combinations(scene.points, 2):
        cost += (min(float(np.linalg.norm((b - a) * ASPECT)), APART) - seen(a, b[None])[0]).clip(0)
    starts = [(path[:1], 3) for path in scene.paths]
    for point, (curve, weight) in product(
        scene.points, [(_EDGES, 0.5), *((path, 3) for path in scene.paths), *starts]
    ):
        if len(far := curve[np.linalg.norm(curve - point, axis=1) > 3 * CLEAR]):
            cost += weight * (CLEAR - seen(point, far).min(axis=0)).clip(0)
    for cycle in scene.cycles:
        area = np.cross(cycle, np.roll(cycle, 1, axis=0)).sum(axis=0) / ASPECT
        cost += 2 * APART * (OPEN - np.abs(sights @ area) / (np.linalg.norm(area) + 1e-300)).clip(0)
    return cost
