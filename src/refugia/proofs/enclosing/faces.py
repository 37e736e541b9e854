"""The equations on one face of the domain, where some variables are zero and the rest are not."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from math import prod

import sympy as sp
from flint import fmpq_poly

from refugia.model import Model
from refugia.model.balls import enclosure
from refugia.proofs.enclosing.exclusion import AtomRange, RatioSign, Side, SignBound
from refugia.proofs.enclosing.krawczyk import Balls, Equations, ball, ends, evaluate
from refugia.proofs.rational import (
    Field,
    Polynomial,
    decimal,
    factors,
    to_fraction,
    variables,
)

Box = tuple[Side, ...]

# A resultant is taken while the product of the degrees, and of the numbers of terms, is below:
MOST_DEGREE, MOST_TERMS = 200, 5000


def parameters(model: Model) -> dict[sp.Symbol, Fraction]:
    """The parameters' values, exactly as they were typed."""
    return dict(zip(model.system.parameters, map(decimal, model.values), strict=True))


class OrthantFace:
    """`present` gives the side of each variable that is not zero, by its place.

    Making one raises Undefined if the field is nowhere defined on it.
    """

    def __init__(self, model: Model, present: Mapping[int, Side], margins: Sequence[sp.Expr]):
        system = model.system
        self.present, self.whole = tuple(present), tuple(present.values())
        self.unknowns = [system.states[i] for i in present]
        self.known = parameters(model)
        self.known |= {x: Fraction(0) for x in system.states if x not in self.unknowns}
        rates = list(system.field)
        for i, side in present.items():
            if side.strict and system.per_capita[i] is not None:
                rates[i] = system.per_capita[i]
        self._field = field = Field([*rates, *margins], self.unknowns, self.known)
        self._all_rates = rates
        self.rates = [rate for rate in rates if not field(rate).top.is_zero()]
        self._poles = [factor for pole in field.poles for factor in factors(pole)]
        self._margins = [RatioSign(field(margin)) for margin in margins]
        self._ranges = [AtomRange(atom) for atom in field.atoms]
        parts = [(a.formula, a.formula.args[0] if a.arguments else a.formula) for a in field.atoms]
        self._atoms = enclosure(tuple(sp.flatten(parts)), (*self.unknowns, *self.known))
        self._balls = [ball(value) for value in self.known.values()]
        self._everywhere = self._with_atoms(self.whole)
        self.numerators = [self._stripped(field(rate).top) for rate in self.rates]
        self._tests = [SignBound(numerator) for numerator in self.numerators]

    @cached_property
    def equations(self) -> Equations | None:
        """The system for Krawczyk's test, if there are as many equations as unknowns."""
        square = len(self.rates) == len(self.unknowns) > 0
        return Equations(self.rates, self.unknowns, self.known) if square else None

    def excludes(self, box: Box) -> bool:
        """Whether the signs show that the box holds no equilibrium of the domain."""
        sides = self._with_atoms(box)
        return any(test(sides) for test in self._tests) or any(
            margin(sides) < 0 for margin in self._margins
        )

    def vanishes_at(self, point: Sequence[Fraction]) -> bool | None:
        """Whether every rate is exactly zero; None if atoms hide it. May raise Undefined."""
        known = self.known | dict(zip(self.unknowns, point, strict=True))
        field = Field(self._all_rates, [], known)
        values = [field(rate).constant for rate in self._all_rates]
        if any(values):
            return False
        defined = all(evaluate(atom.formula, known).is_finite() for atom in field.atoms)
        return True if defined and None not in values else None

    def is_defined(self, box: Balls) -> bool:
        """Whether every rate is, also those that are zero all over the face."""
        known = self.known | dict(zip(self.unknowns, box, strict=True))
        return all(evaluate(rate, known).is_finite() for rate in self._all_rates)

    def candidates(self) -> list[list[Side]]:
        """For each variable, sides outside which it has no equilibrium.

        These are the real roots of a resultant in it alone, or else its whole side. Resultants
        that still hold atoms join the tests of `excludes`.
        """
        found = []
        for place, side in enumerate(self.whole):
            left = self._eliminate_all_but(place)
            alone = [p for p in left if set(variables(p)) <= {place}]
            self._tests += [SignBound(p) for p in left if p not in [*alone, *self.numerators]]
            found.append(_roots(min(alone, key=len), place, side) if alone else [side])
        return found

    def _with_atoms(self, box: Box) -> list[Side]:
        sides = list(box)
        if self._ranges:
            balls = self._atoms([*(side.ball() for side in box), *self._balls])
            for i, extent in enumerate(self._ranges):
                sides.append(extent(sides, balls[2 * i : 2 * i + 2]))
        return sides

    def _stripped(self, polynomial: Polynomial) -> Polynomial:
        """Without the factors that cannot be zero at an equilibrium on this face."""
        kept = (f for f in factors(polynomial) if f not in self._poles)
        return prod((f for f in kept if not SignBound(f)(self._everywhere)), start=polynomial**0)

    def _eliminate_all_but(self, kept: int) -> list[Polynomial]:
        """Polynomials in one variable, and the atoms, that vanish wherever the numerators do."""
        left = list(self.numerators)
        others = [place for place in range(len(self.whole)) if place != kept]
        while pivots := [(p, i) for p in left for i in others if p.degrees()[i]]:
            pivot, place = min(pivots, key=lambda pair: (pair[0].degrees()[pair[1]], len(pair[0])))
            left.remove(pivot)
            holding = [p for p in left if p.degrees()[place]]
            left = [p for p in left if p not in holding]
            for other in holding:
                degree = pivot.total_degree() * other.total_degree()
                if degree <= MOST_DEGREE and len(pivot) * len(other) <= MOST_TERMS:
                    resultant = pivot.resultant(other, place)
                    left += [] if resultant.is_zero() else [self._stripped(resultant)]
        return left


def _roots(polynomial: Polynomial, place: int, side: Side) -> list[Side]:
    """The real roots in a side: rational ones exactly, the others as Arb isolates them."""
    found = []
    for factor in factors(polynomial):
        values = {powers[place]: value for powers, value in factor.terms()}
        plain: Polynomial = fmpq_poly([values.get(k, 0) for k in range(max(values) + 1)])
        if plain.degree() == 1:
            found.append((-to_fraction(plain[0]),) * 2)
        else:
            found += [ends(root.real) for root, _ in plain.complex_roots() if root.imag.is_zero()]
    return [clipped for pair in sorted(found) if not (clipped := side.clip(*pair)).empty]
