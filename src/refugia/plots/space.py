"""From where to look at a phase space."""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from refugia.model.system import Array

Camera = tuple[int, int]  # elevation and azimuth, in degrees

# All have the origin at the far corner, so that the three walls are where a population is absent.
CAMERA: Camera = (22, 40)
CAMERAS = [CAMERA, *product((22, 16, 30), (50, 30, 60, 20, 70))]
APART = 0.09  # of the box's side: two markers this far apart, with their names, do not touch
OPEN = 0.6  # of its area: a cycle that shows so much is seen as a loop
BETTER = 0.01  # by less than this, another camera is not worth leaving the usual one


def choose_camera(scenes: Sequence[Array], cycles: Sequence[Array] = ()) -> Camera:
    """The view that keeps the points of each scene apart, and sees no cycle edge on.

    All are given as shares of their box.
    """
    steps = np.reshape([b - a for points in scenes for a, b in combinations(points, 2)], (-1, 3))
    areas = np.reshape([np.cross(c, np.roll(c, 1, axis=0)).sum(axis=0) for c in cycles], (-1, 3))
    normals = areas / (np.linalg.norm(areas, axis=1, keepdims=True) + 1e-300)

    def crowding(camera: Camera) -> float:
        up, around = np.radians(camera)
        sight = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
        seen = np.linalg.norm(np.cross(steps, sight), axis=1)
        touching = (np.minimum(np.linalg.norm(steps, axis=1), APART) - seen).clip(0).sum()
        return float(touching + 2 * APART * (OPEN - np.abs(normals @ sight)).clip(0).sum())

    costs = np.array([crowding(camera) for camera in CAMERAS])
    return CAMERAS[int(np.argmax(costs <= costs.min() + BETTER))]
