"""Which move to make next. Changes of variable absorb a hypothesis, so that it reads `v > 0`.

With `0 < y < 1`, say, y becomes `y/(1 + y)`. Models of populations are linear in most of their
rates, and once the hypotheses are absorbed a goal often shows its sign in its coefficients.
"""

from collections.abc import Collection, Iterator
from math import inf

from flint import fmpz_mpoly

from refugia.proofs.kernel.cases import NOT_ZERO, POSITIVE, ZERO, SignCase, factors_of
from refugia.proofs.kernel.polynomials import Factor, Junction, Literal
from refugia.proofs.logic import ANY_SIGN, RELATIONS, Signs

EDGE = 3  # terms in an inequality such as c*y < 1, on which the signs of denominators hang
SHORT_SLOPE = 30  # terms in a coefficient that is worth factoring to learn its sign
NEGATIVE = RELATIONS["<"]


def _move(case: SignCase, kind: str, factor: Factor, *numbers: int) -> str:
    return kind + ".".join(map(str, [case.factors.index(factor), *numbers]))


def _evident(case: SignCase, polynomial: fmpz_mpoly) -> Signs:
    if len(polynomial) > SHORT_SLOPE and min(c := polynomial.coeffs()) < 0 < max(c):
        return ANY_SIGN
    return case.evident(polynomial)


def solving(case: SignCase) -> str | None:
    """One that solves an equation, or else absorbs an edge of the domain, or lowers a degree."""
    if move := _vanishing(case) or _dividing(case, "root"):
        return move
    for factor, i in _linear(case):
        if case.signs(factor) == ZERO and 0 not in _evident(case, factor.coefficients(i)[1]):
            return _move(case, "d", factor, i)
    return _dividing(case) or absorbing(case, EDGE)


def _dividing(case: SignCase, name: str = "") -> str | None:
    """By an equation of higher degree, in a variable whose name begins so."""
    equations = [factor for factor in case.open if case.signs(factor) == ZERO]
    goals = [f for f in case.factors if f not in equations and case.signs(f) == NOT_ZERO]
    for factor in equations:
        for i, degree in sorted(factor.degrees.items(), key=lambda pair: pair[1]):
            wanted = degree > 1 and case.ring.symbols[i].name.startswith(name)
            lowers = wanted and any(goal.degrees.get(i, 0) >= degree for goal in goals)
            if lowers and 0 not in _evident(case, factor.coefficients(i)[-1]):
                return _move(case, "d", factor, i)
    return None


def absorbing(case: SignCase, longest: float = inf) -> str | None:
    """One that absorbs a hypothesis of up to so many terms."""
    if move := _vanishing(case):
        return move
    for i, variable in enumerate(case.ring.variables):
        if case.range(i) in (NEGATIVE, NEGATIVE | ZERO):
            return _move(case, "n", variable, i)
    fallback = None
    for factor, i in _linear(case):
        if factor.size <= longest and (found := _change_in(case, factor, i)):
            if found[0]:
                return _move(case, found[1], factor, i)
            fallback = fallback or _move(case, found[1], factor, i)
    return fallback


def _vanishing(case: SignCase) -> str | None:
    zeros = ((v, i) for i, v in enumerate(case.ring.variables) if case.range(i) == ZERO)
    return next((_move(case, "d", *zero) for zero in zeros), None)


def _linear(case: SignCase) -> Iterator[tuple[Factor, int]]:
    """Hypotheses, the shortest first, each with its linear variables, the least used first."""
    cost = dict[int, int]()
    for factor in dict.fromkeys([*case.open, *(f for t in case.rest for f in factors_of(t))]):
        for i, degree in factor.degrees.items():
            cost[i] = cost.get(i, 0) + factor.size * degree**2
    for factor in sorted(case.open, key=lambda f: f.size):
        linear = (i for i, degree in factor.degrees.items() if degree == 1)
        yield from ((factor, i) for i in sorted(linear, key=cost.__getitem__))


def _change_in(case: SignCase, factor: Factor, i: int) -> tuple[bool, str] | None:
    """With whether the variable's own sign then needs no further hypothesis."""
    constant, slope = factor.coefficients(i)
    if case.signs(factor) == NOT_ZERO or (slant := _evident(case, slope)) not in (
        POSITIVE,
        NEGATIVE,
    ):
        return None
    (sign,) = slant
    side = frozenset(sign * s for s in case.signs(factor))  # of v - root
    own, root = case.range(i), frozenset(-sign * s for s in _evident(case, constant))
    if side == ZERO:
        return root <= own, "d"
    if own == ANY_SIGN or (-1 not in side | root | own and 0 not in side & root):
        return True, "s"
    if 1 in side or root != POSITIVE or -1 in own or 0 in own & side:
        return None
    return True, "i" if 0 in side else "q"  # from 0 < v <= root, or from 0 <= v < root


def splitting(case: SignCase) -> str | None:
    """The one that makes the fewest cases; none if there is nothing to tell apart."""
    rest = reversed(list(enumerate(case.rest)))
    choices = [(len(tree.parts), f"o{k}") for k, tree in rest if isinstance(tree, Junction)]
    weak = [f for f in case.open if len(case.signs(f)) == 2 and 0 in case.signs(f)]
    products = (tree for tree in case.rest if isinstance(tree, Literal))
    for factor in weak + [min(factors_of(tree), key=lambda f: f.size) for tree in products]:
        choices.append((len(case.signs(factor)), _move(case, "c", factor)))
    return min(choices, key=lambda choice: choice[0])[1] if choices else _unsigned_slope(case)


def _unsigned_slope(case: SignCase) -> str | None:
    """On a binomial whose sign is all that a change of variable lacks."""
    for factor, i in ((f, i) for f in case.open for i, d in f.degrees.items() if d == 1):
        if len(slope := factor.coefficients(i)[1]) <= SHORT_SLOPE:
            parts = [f for f, _ in case.ring.factored(slope)[1]]
            unknown = [k for k, f in enumerate(parts) if len(case.signs(f)) > 1]
            if len(unknown) == 1 and parts[unknown[0]].size <= 2:
                return _move(case, "c", factor, i, unknown[0])
    return None


def eliminating(case: SignCase, unknowns: Collection[str]) -> str | None:
    """One towards solving the equations for these variables, as one would by hand."""
    own = {i for i, symbol in enumerate(case.ring.symbols) if symbol.name in unknowns}
    for tree in case.rest:
        if isinstance(tree, Literal) and tree.signs == ZERO:
            return _move(case, "c", min(factors_of(tree), key=lambda f: f.size))
    linear = [(f, i) for f, i in _linear(case) if i in own and case.signs(f) == ZERO]
    for factor, i in linear:
        if 0 not in _evident(case, factor.coefficients(i)[1]):
            return _move(case, "d", factor, i)
    for factor, i in sorted(linear, key=lambda pair: len(pair[0].coefficients(pair[1])[1])):
        parts = case.ring.factored(factor.coefficients(i)[1])[1]
        for k in (k for k, (part, _) in enumerate(parts) if 0 in case.signs(part)):
            is_open = parts[k][0].size <= SHORT_SLOPE and case.signs(parts[k][0]) != ZERO
            return _move(case, "c", factor, i, k) if is_open else None
    return None
