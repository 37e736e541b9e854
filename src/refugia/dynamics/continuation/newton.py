"""Newton's method, as every continuation uses it to correct a prediction."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from refugia.model.system import Array

Linearisation = TypeVar("Linearisation")

# Lengths are in the problem's own norm.
ITERATIONS = 10
REACH = 0.5  # of a linearisation: a longer correction is damped, and one twice as long is refused
ROUNDING = 1e-8  # a correction this short is accepted if rounding keeps it from shrinking
CONTRACTION = 0.3  # a correction above this share of the last one has stopped shrinking


def newton(
    correction: Callable[[Array], tuple[Array, float, Linearisation]],
    guess: Array,
    tolerance: float,
    *,
    patient: bool = False,
) -> tuple[Array, Linearisation] | None:
    """The solution near a guess, with the last linearisation; None if the iteration fails.

    `correction` gives the change at a point, its length, and whatever the caller keeps of the
    linearisation. It raises `LinAlgError` where that is singular. The last change is shorter than
    `tolerance`, and leaves an error of about its square. From the third on, each must be shorter
    than the one before, unless the caller is `patient`, having no shorter step to try.
    """
    point, last = guess, np.inf
    for count in range(ITERATIONS * (2 if patient else 1)):
        try:
            change, length, linearisation = correction(point)
        except np.linalg.LinAlgError:
            return None
        if length < tolerance or CONTRACTION * last < length < ROUNDING:
            return point + change, linearisation
        if not length < (np.inf if patient else 2 * REACH if count < 2 else last):
            return None
        point, last = point + change / max(1, length / REACH), length
    return None
