"""Whether two formulas are equal at every equilibrium of a kind, by exact algebra.

Their difference is brought to one numerator, and divided by the equilibrium's equations. A
remainder of zero proves the identity wherever both sides are defined. Any other proves nothing.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import sympy as sp

from refugia.claims.algebra.elimination import equations_of
from refugia.claims.algebra.notation import Notation, Point
from refugia.claims.algebra.witness import Critical
from refugia.claims.scope import parameter_range
from refugia.proofs.rational import (
    Field,
    Polynomial,
    Ratio,
    factors,
    pseudo_remainder,
    variables,
)


class Equilibria:
    """All equilibria of one kind, for all parameter values within their `parameter_range`.

    With `critical`, only those at which that test vanishes. Without a point there is no equation.
    """

    def __init__(
        self,
        notation: Notation,
        formulas: Iterable[sp.Expr],
        point: Point | None,
        critical: Critical | None = None,
    ) -> None:
        system = notation.model.system
        rates = list(equations_of(notation, point).values()) if point else []
        test = [notation.expand(critical[1])] if critical else []
        plain = [s for s in notation.names.values() if s not in notation.definitions]
        # Each part may be met anywhere, at the point, and with other values put in.
        self.field = Field([*formulas, *rates, *test, *system.constraints], plain, copies=3)
        self.there = self.field
        model = notation.model
        positive = {p for p in notation.parameters if parameter_range(model, p.name)[0] >= 0}
        positive -= {p for p in positive if model.params[p.name] == 0}
        self._divisors: list[tuple[Polynomial, int]] = []
        self._components: list[Polynomial] = []  # one of these is zero, if there are any
        self.possible = True
        if point is None:
            return
        at = zip(notation.states, point.coordinates, strict=True)
        self.there = self.field.where({x: self.field(value) for x, value in at})
        tops = [self.there(rate).top for rate in rates]
        tests = [self.there(part).top for part in test]
        margins = [margin for margin in system.constraints if margin not in model.closed_edges]
        margins += [
            p - sp.Rational(repr(float(end)))
            for p in notation.parameters
            for end in parameter_range(model, p.name)
            if math.isfinite(end) and end not in (0, model.params[p.name])
        ]
        nonzero = [*self.field.poles, *(self.there(margin).top for margin in margins)]
        self._nonzero = [factor for polynomial in nonzero for factor in factors(polynomial)]
        positive.update(point.symbols if system.nonnegative else ())
        self._positive = {plain.index(symbol) for symbol in positive}
        atoms = enumerate(self.field.atoms, len(plain))
        self._positive |= {i for i, atom in atoms if isinstance(atom.formula, sp.exp)}
        moving = plain.index(critical[0]) if critical else None
        if critical and not any(critical[0] in rate.free_symbols for rate in rates):
            # The point stays put, so a factor without the parameter is not made zero by it.
            own = [f for f in factors(tests[0]) if moving in variables(f)]
            tests = [sp.prod(own, tests[0] ** 0)] if own else tests
        for equation in [*tops, *tests]:
            self._impose(equation, len(plain))

    def _impose(self, equation: Polynomial, symbols: int) -> None:
        """Divide by it in a symbol whose leading coefficient cannot vanish, if it has one."""
        if (rest := self._reduced(equation)).is_zero():
            return
        left = self._may_vanish(rest)
        self.possible &= bool(left)
        if len(left) == 1:
            [only] = left
            for place in variables(only):
                linear = place < symbols and only.degrees()[place] == 1
                if linear and not self._may_vanish(only.derivative(place)):
                    self._divisors.append((only, place))
                    solved = [self.field.ring.gen(place)] * (place in self._positive)
                    for known in [*self._nonzero, *solved]:  # as they read without this symbol
                        if place in variables(known):
                            self._nonzero += factors(self._reduced(known))
                    return
        self._components = left  # An earlier such equation is given up, which is only weaker.

    def _may_vanish(self, polynomial: Polynomial) -> list[Polynomial]:
        def has_one_sign(factor: Polynomial) -> bool:
            signs = {value > 0 for value in factor.coeffs()}
            return len(signs) == 1 and self._positive.issuperset(variables(factor))

        return [f for f in factors(polynomial) if f not in self._nonzero and not has_one_sign(f)]

    def _reduced(self, polynomial: Polynomial) -> Polynomial:
        squares = [
            (self.field.ring.gen(i) ** 2 * atom.arguments[0].bottom - atom.arguments[0].top, i)
            for i, atom in enumerate(self.field.atoms, len(self.field.unknowns))
            if atom.formula.is_Pow and atom.formula.exp == sp.S.Half
        ]
        divisors = [*reversed(squares), *self._divisors]
        return reduce(lambda rest, divisor: pseudo_remainder(rest, *divisor), divisors, polynomial)

    def _vanishing(self, polynomial: Polynomial) -> list[bool]:
        """For each component of the set, whether the polynomial is shown to be zero on it."""
        rest = self._reduced(polynomial)
        divisors = [self._reduced(component) for component in self._components]
        return [not d.is_zero() and (rest % d).is_zero() for d in divisors] or [rest.is_zero()]

    def is_zero(self, ratio: Ratio, poles: Sequence[Polynomial]) -> bool:
        """`poles` are what was divided by on the way: none may be zero all over a component."""
        if not (self.possible and all(self._vanishing(ratio.top))):
            return False
        return not any(any(self._vanishing(pole)) for pole in poles)


def identities(
    notation: Notation,
    pairs: Sequence[tuple[sp.Expr, sp.Expr]],
    point: Point | None = None,
    *,
    at_point: bool = True,
    critical: Critical | None = None,
    put: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> list[bool]:
    """For each pair, whether it is proved equal. `put` gives values to names in the second."""
    pairs = [(notation.expand(first), notation.expand(second)) for first, second in pairs]
    put = {name: notation.expand(value) for name, value in (put or {}).items()}
    try:
        all_of = Equilibria(notation, [*sp.flatten(pairs), *put.values()], point, critical)
        here = all_of.there if at_point else all_of.field
        moved = here.where({name: here(value) for name, value in put.items()}) if put else here
    except ArithmeticError:
        return [False] * len(pairs)

    def is_proved(first: sp.Expr, second: sp.Expr) -> bool:
        try:
            return all_of.is_zero(here(first) + -moved(second), here.poles)
        except ArithmeticError:
            return False

    return [is_proved(*pair) for pair in pairs]
