"""What a diagram's stability says about its list of points: each change needs a bifurcation."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Point
from refugia.model.system import Array

SLACK = 1e-6  # in the parameter's units: the error of a point located on another branch


def unexplained(
    family: Family, what: str, values: Array, unstable: Array, points: Sequence[Point]
) -> Iterator[str]:
    """A sentence for each change in the number of `unstable` directions that has no point.

    That number is NaN at the samples where rounding decides it.
    """
    for i, j in pairwise(np.flatnonzero(np.isfinite(unstable)).tolist()):
        if unstable[i] == unstable[j]:
            continue
        low, high = values[i : j + 1].min(), values[i : j + 1].max()
        slack = SLACK * family.unit(low)
        if not any(low - slack <= point.value <= high + slack for point in points):
            yield (
                f"A branch of {what} changes stability between {family.parameter} = {low:.6g} and "
                f"{high:.6g}, but no bifurcation could be located there."
            )
