"""A slow spiral drawn as separate turns, where all of them would merge into a blot."""

import numpy as np

from refugia.model.system import Array

GAP = 0.016  # of the frame: turns this far apart are told apart in print
MANY = 12  # turns; fewer cannot fill an area
NOTE = "(where turns crowd, only some are drawn)"


def thinned(path: Array, limits: Array) -> tuple[Array, bool]:
    """The path without the turns that would touch one before them, and whether that shows."""
    shares = path / np.diff(limits).T
    rising = np.diff(shares[:, np.ptp(shares, axis=0).argmax()]) > 0
    peaks = np.flatnonzero(rising[:-1] & ~rising[1:]) + 1
    if len(peaks) < MANY:
        return path, False
    ends = np.stack([reach.reduceat(shares, peaks)[:-1] for reach in (np.minimum, np.maximum)], 1)
    kept = [0]
    for turn in range(1, len(ends)):
        # A turn is clear of another if it is so in two directions.
        if np.sort(np.abs(ends[turn] - ends[kept[-1]]).max(axis=0))[-2] >= GAP:
            kept.append(turn)
    gap = np.full((1, path.shape[1]), np.nan)
    turns = [part for k in kept for part in (path[peaks[k] : peaks[k + 1] + 1], gap)]
    return np.vstack([path[: peaks[0]], *turns]), bool((np.diff(kept) > 2).any())
