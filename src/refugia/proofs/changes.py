"""Changes of variable that absorb a hypothesis, so that it comes to read `v > 0`.

With `0 < y < 1`, say, y becomes `y/(1 + y)`. Models of populations are linear in most of their
rates, and once the hypotheses are absorbed a goal often shows its sign in its coefficients.
Every solution of a case has its image in the changed one, so the choice of a change is free.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from flint import fmpz_mpoly

from refugia.proofs.logic import ANY_SIGN, Signs, Unproved
from refugia.proofs.polynomials import Factor, Junction, Literal, Product, Tree, literal
from refugia.proofs.signs import NEGATIVE, NOT_NEGATIVE, NOT_ZERO, POSITIVE, ZERO, Case, factors_of

EDGE = 3  # terms in an inequality such as c*y < 1, on which the signs of denominators hang


@dataclass(frozen=True)
class Change:
    """A variable is replaced by `top/bottom`, where `bottom` is not zero."""

    variable: int
    top: fmpz_mpoly
    bottom: fmpz_mpoly
    signs: Signs = ANY_SIGN  # of the new variable, which takes the old one's place

    def applied(self, case: Case, most_terms: int) -> Case:
        ring, i, done = case.ring, self.variable, dict[Factor, Product]()
        below = ring.factored(self.bottom)

        def moved(factor: Factor, power: int) -> Product:
            if i not in factor.degrees:
                return 1, ((factor, power),)
            if factor not in done:
                total, scale = 0 * ring.one, ring.one
                for coefficient in reversed(factor.coefficients(i)):
                    total, scale = total * self.top + coefficient * scale, scale * self.bottom
                    if len(total) > max(most_terms, factor.size):
                        raise Unproved("the polynomials grow too large")
                sign, factors = ring.factored(total)
                if factor.degrees[i] % 2:  # It was multiplied by an odd power of the bottom.
                    sign, factors = sign * below[0], factors + below[1]
                done[factor] = sign, factors
            sign, factors = done[factor]
            return sign**power, tuple((f, p * power) for f, p in factors)

        def changed(tree: Tree) -> Tree:
            if isinstance(tree, Junction):
                return Junction(tree.every, tuple(map(changed, tree.parts)))
            return literal((moved(*each) for each in tree.factors), tree.signs)

        kept = case.kept
        touched = [Literal(((f, 1),), kept.pop(f)) for f in list(kept) if i in f.degrees]
        parts = [literal([below], NOT_ZERO), *map(changed, [*touched, *case.rest])]
        return Case(ring, parts, kept | {ring.variables[i]: self.signs})


def solving(case: Case) -> Change | None:
    """One that solves an equation, or else absorbs an edge of the domain."""
    if change := _vanishing(case):
        return change
    for factor, i in _linear(case):
        if case.signs(factor) == ZERO:
            constant, slope = factor.coefficients(i)
            if 0 not in case.evident(slope):
                return Change(i, -constant, slope)
    return absorbing(case, EDGE)


def absorbing(case: Case, longest: float = inf) -> Change | None:
    """One that absorbs a hypothesis of up to so many terms."""
    if change := _vanishing(case):
        return change
    for i in range(len(case.ring.variables)):
        if case.range(i) in (NEGATIVE, NEGATIVE | ZERO):
            return Change(i, -case.ring.context.gen(i), case.ring.one)
    fallback = None
    for factor, i in _linear(case):
        if factor.size <= longest and (found := _change_in(case, factor, i)):
            if found[0]:
                return found[1]
            fallback = fallback or found[1]
    return fallback


def _vanishing(case: Case) -> Change | None:
    zeros = (i for i in range(len(case.ring.variables)) if case.range(i) == ZERO)
    return next((Change(i, 0 * case.ring.one, case.ring.one) for i in zeros), None)


def _linear(case: Case) -> Iterator[tuple[Factor, int]]:
    """Hypotheses, the shortest first, each with its linear variables, the least used first."""
    cost = dict[int, int]()
    for factor in dict.fromkeys([*case.open, *(f for t in case.rest for f in factors_of(t))]):
        for i, degree in factor.degrees.items():
            cost[i] = cost.get(i, 0) + factor.size * degree**2
    for factor in sorted(case.open, key=lambda f: f.size):
        linear = (i for i, degree in factor.degrees.items() if degree == 1)
        yield from ((factor, i) for i in sorted(linear, key=cost.__getitem__))


def _change_in(case: Case, factor: Factor, i: int) -> tuple[bool, Change] | None:
    """With whether the variable's own sign then needs no further hypothesis."""
    constant, slope = factor.coefficients(i)
    if case.signs(factor) == NOT_ZERO or (direction := case.evident(slope)) not in (
        POSITIVE,
        NEGATIVE,
    ):
        return None
    (sign,) = direction
    top, bottom, v = -sign * constant, sign * slope, case.ring.context.gen(i)
    side = frozenset(sign * s for s in case.signs(factor))  # of v - root, where root = top/bottom
    own, root = case.range(i), frozenset(-sign * s for s in case.evident(constant))
    if side == ZERO:
        return root <= own, Change(i, top, bottom)
    if own == ANY_SIGN or (-1 not in side | root | own and 0 not in side & root):
        return True, Change(i, top + v * bottom, bottom, side)
    if 1 in side or root != POSITIVE or -1 in own or 0 in own & side:
        return None
    if 0 in side:  # from 0 < v <= root
        return True, Change(i, top, bottom * (1 + v), NOT_NEGATIVE)
    return True, Change(i, top * v, bottom * (1 + v), own)  # from 0 <= v < root
