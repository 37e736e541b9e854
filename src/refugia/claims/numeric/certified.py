"""Putting a verdict on quoted numbers, counts and stabilities to the proof."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from refugia import proofs
from refugia.claims.numeric.printed import Printed, compare
from refugia.claims.result import Basis
from refugia.dynamics.equilibria import Equilibrium
from refugia.model import Model

# Relative. A verdict is proved if it is the same all over this band, and the band holds the ball.
# It is far above the rounding of a float, and far below any printed digit.
BAND = 1e-13


@lru_cache(maxsize=256)
def enclosed(model: Model) -> dict[Equilibrium, proofs.Enclosure]:
    """Every equilibrium with its enclosure; none, unless it is proved that there is no other."""
    found = proofs.equilibria(model, prove=True)
    if model.closed_edges or not (found.proved and found.whole_domain):
        return {}
    return {e: box for e, box in zip(found, found.enclosures, strict=True) if box}


def verdict_basis(
    printed: Sequence[Printed],
    verdict: str,
    enclosure: proofs.Enclosure | None,
    balls: Callable[[proofs.Enclosure], Sequence[Any]],
) -> Basis:
    """Whether every value in the enclosure's `balls` gives this verdict on the printed numbers."""
    values = balls(enclosure) if enclosure else []
    if not values or not all(ball.is_finite() for ball in values):
        return "computed"
    middle = np.array([complex(ball.mid()) for ball in values])
    band = BAND * abs(middle)
    if any([float(ball.rad()) for ball in values] > band / 2):
        return "computed"
    same = all(compare(printed, middle + side * band) == verdict for side in (-1, 1))
    return "proved" if same else "computed"
