"""A spiral drawn whole: round between its samples, and fine where its turns crowd."""

import numpy as np
from scipy.interpolate import CubicSpline

from refugia.model.system import Array

GAP = 0.016  # of the frame: turns this far apart are told apart in print
MANY = 12  # turns; fewer cannot fill an area
CORNER = 3e-4  # of the frame: a path that lies so far from a chord shows as a polygon
_PIECES = 4


def rounded(t: Array, path: Array, limits: Array) -> Array:
    """A smooth solution's path, with points between those of its samples that would show."""
    bends = np.abs(np.diff(path / np.diff(limits).T, 2, axis=0)).max(axis=1) / 8 > CORNER
    if not bends.any() or not (np.isfinite(path).all() and (np.diff(t) > 0).all()):
        return path
    steps = np.flatnonzero(np.append(bends, False) | np.append(False, bends))
    more = t[steps, None] + np.diff(t)[steps, None] * np.arange(1, _PIECES) / _PIECES
    return CubicSpline(t, path)(np.union1d(t, more))


def crowded_from(path: Array, limits: Array) -> int:
    """The sample from which many turns each touch the one before; or else the path's length."""
    shares = path / np.diff(limits).T
    rising = np.diff(shares[:, np.ptp(shares, axis=0).argmax()]) > 0
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:]) + 1
    if len(peaks) < MANY:
        return len(path)
    ends = np.stack([reach.reduceat(shares, peaks)[:-1] for reach in (np.minimum, np.maximum)], 1)
    # A turn is clear of another if it is so in two directions.
    touches = np.sort(np.abs(np.diff(ends, axis=0)).max(axis=1), axis=1)[:, -2] < GAP / 2
    return int(peaks[1 + touches.argmax()]) if touches.any() else len(path)
