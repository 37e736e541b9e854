"""Krawczyk's test, in Arb's ball arithmetic: exactly one zero in a box, or none.

For a box X with midpoint m, and Y near the inverse Jacobian there, every zero in X lies in
K(X) = m - Y f(m) + (I - Y f'(X))(X - m). If K(X) lies in the interior of X, there is exactly one.
"""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeAlias

import sympy as sp
from flint import arb, arb_mat, ctx

from refugia.model.balls import enclosure, precision
from refugia.model.system import System
from refugia.proofs.rational import decimal, to_fmpq, to_fraction

Ball: TypeAlias = Any  # an arb
Balls: TypeAlias = list[Ball]
Known: TypeAlias = Mapping[sp.Symbol, Ball | Fraction | float]

PRECISION = 128  # bits, which is 38 digits
SNUG = 2.0**-60  # relative radius of a box round a zero known to nearly that precision
STEPS = 40  # of an iteration that doubles the digits at each, once it is near


def ball(value: Ball | Fraction | float) -> Ball:
    """A number as a ball. A float is read as the decimal that was typed."""
    return value if isinstance(value, arb) else arb(to_fmpq(decimal(value)))


def ends(value: Ball) -> tuple[Fraction, Fraction]:
    """The ends of a finite ball, rounded outward to the precision in force."""
    return to_fraction(value.lower().fmpq()), to_fraction(value.upper().fmpq())


def evaluate(formula: sp.Expr, known: Known) -> Ball:
    """A ball that holds every value of the formula; not finite if it may be undefined."""
    with precision(max(ctx.prec, PRECISION)):
        return enclosure((formula,), tuple(known))([ball(x) for x in known.values()])[0]


class Equations:
    """As many formulas as unknowns, to be made zero; the other symbols are `known`."""

    def __init__(
        self, formulas: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], known: Known
    ) -> None:
        self._rates, self._slopes = _compiled(tuple(formulas), tuple(unknowns), tuple(known))
        self._known, self.size = [ball(value) for value in known.values()], len(unknowns)

    def values(self, box: Balls) -> Balls:
        return list(self._rates([*box, *self._known]))

    def _jacobian(self, box: Balls) -> Any:
        return arb_mat(self.size, self.size, self._slopes([*box, *self._known]))

    def image(self, box: Balls) -> Balls | None:
        """K(box), or None where the equations may be undefined, not smooth or singular."""
        if not _finite(self.values(box)):
            return None
        middle, jacobian = [x.mid() for x in box], self._jacobian(box)
        if not _finite(jacobian.entries()):
            return None
        inverse = jacobian.mid().inv(nonstop=True).mid()
        spread = _column([x - m for x, m in zip(box, middle, strict=True)])
        unit = arb_mat(self.size, self.size) + 1
        moved = (unit - inverse * jacobian) * spread - inverse * _column(self.values(middle))
        image = [m + step for m, step in zip(middle, moved.entries(), strict=True)]
        return image if _finite(image) else None

    def zero_near(self, guess: Balls) -> Balls | None:
        """Newton's method, then the test. The balls hold a zero, and are nearly points."""
        point = guess
        for _ in range(STEPS):
            solved = self._jacobian(point).mid().solve(_column(self.values(point)), nonstop=True)
            steps = [step.mid() for step in solved.entries()]
            if not _finite(steps):
                return None
            point = [(x - step).mid() for x, step in zip(point, steps, strict=True)]
            box = widened(point, SNUG)
            if all(abs(step) < x.rad() for x, step in zip(box, steps, strict=True)):
                image = self.image(box)
                return image if image and is_within(image, box) else None
        return None


def widened(box: Balls, share: float) -> Balls:
    """Each radius a quarter larger, and at least a `share` of the coordinate (or of SNUG)."""
    return [arb(x.mid(), (x.rad() * 1.25).max((abs(x.mid()) + SNUG) * share)) for x in box]


def is_within(inner: Balls, outer: Balls) -> bool:
    return all(big.contains_interior(small) for small, big in zip(inner, outer, strict=True))


def overlap(first: Balls, second: Balls) -> bool:
    return all(one.overlaps(two) for one, two in zip(first, second, strict=True))


def _finite(balls: Balls) -> bool:
    return all(x.is_finite() for x in balls)


def _column(balls: Balls) -> Any:
    return arb_mat(len(balls), 1, balls)


@lru_cache(maxsize=512)
def _compiled(
    formulas: tuple[sp.Expr, ...], unknowns: tuple[sp.Symbol, ...], others: tuple[sp.Symbol, ...]
) -> tuple[Callable[[Balls], Balls], ...]:
    slopes = sp.flatten(System(unknowns, others, formulas).derivatives(formulas))
    return enclosure(formulas, unknowns + others), enclosure(tuple(slopes), unknowns + others)
