"""Formulas rewritten so that they keep their digits as a population vanishes.

`1 - exp(-x)` is zero in floating point once `x < 1e-16`. Here the terms of a sum that cancel where
some states are zero are found, and replaced by their increments. Every rewriting is an identity.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, islice

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from refugia.model.factors import orders
from refugia.model.increments import Face, NoIncrement, by_rule, probe, split
from refugia.model.removable import cancelled
from refugia.model.special import Choice, Size, Special

CANCELS = 1e-14  # terms whose sum is below this share of their sizes add up to zero
MAX_DEPTH = 5  # of orders that cancel in turn, as two do in x - sin(x)
MAX_SIZE = 2000  # nodes in the terms that are rewritten, since their increments are larger still
MAX_GROUPS = 500  # subsets of a sum's terms that are tried, the smallest first
BESIDE_A_ZERO = sp.Rational(1, 10)  # of its terms: a difference that has lost a digit
SMALL = 40  # nodes, up to which a formula is multiplied out
LOW_DEGREE = 3  # and the highest power in it; a higher one would cancel elsewhere


@lru_cache(maxsize=2**12)
def accurate(expression: sp.Expr, states: Face, depth: int = MAX_DEPTH) -> sp.Expr:
    """An equal formula in which nothing cancels as any of the `states` go to zero."""
    if (
        expression.is_Atom
        or isinstance(expression, Special)
        or states.isdisjoint(expression.free_symbols)
    ):
        return expression
    args = tuple(accurate(arg, states, depth) for arg in expression.args)
    node = expression if args == expression.args else expression.func(*args)
    if node.is_Add:
        return sp.Add(*terms) if (terms := _sum(node.args, states, depth)) else node
    if node.is_Mul:
        far, (near, zeros) = _without_removable_poles(node, states), cancelled(expression, states)
        if not zeros:
            return far
        # Far from the zero the new form can overflow, where the old one has no fault.
        distance = sp.Mul(*(Size(zero) / Size(*zero.args) for zero in zeros))
        return Choice(distance, BESIDE_A_ZERO, near, far)
    return _at_a_zero(node, states) if node.is_Function and len(node.args) == 1 else node


def _without_removable_poles(product: sp.Expr, states: Face) -> sp.Expr:
    """`expm1(x)/x` is smooth through zero."""
    below = [
        f.base for f in sp.Mul.make_args(product) if f.is_Pow and f.exp.is_Integer and f.exp < 0
    ]
    for x in _ordered(sp.Tuple(*below).free_symbols & states):
        j, k, rest = orders(product, x)
        if j and k:
            product = rest * x ** (j - k)
    return product


def _at_a_zero(node: sp.Function, states: Face) -> sp.Expr:
    """A function that vanishes where its argument does not, as `log(1 + x)` does."""
    (argument,) = node.args
    if node.func is sp.log and sp.S.One in sp.Add.make_args(argument):
        return log1p(argument - 1)
    for face in _faces([node], states) if _within(MAX_SIZE, node) else ():
        if probe(node, face) == 0 and 0 < abs(probe(argument, face)) < math.inf:
            try:
                base, near = by_rule(node, face)
                if _is_zero(base):
                    start, step = split(argument, face)
                    return Choice(Size(step), Size(start) / 2, near, node)
            except NoIncrement:
                continue
    return node


def _sum(given: Sequence[sp.Expr], states: Face, depth: int) -> list[sp.Expr] | None:
    """Other terms with the same sum, or None if none of these cancel."""
    if depth < 0:
        return None
    terms = _with_expm1(given, states)
    for face in _faces(terms, states):
        while merged := _merged(terms, face, states, depth):
            terms = merged
    for x in _ordered(_nonlinear(terms, states)):
        # Terms that share a power of x can cancel at that order, as in x - log1p(x).
        parts = {t: orders(t, x) for t in terms if x in t.free_symbols}
        powers = {t: j - k for t, (j, k, _) in parts.items()}
        if min(powers.values(), default=0) < 0:
            powers = dict.fromkeys(terms, 0) | powers
        else:
            powers = {t: power for t, power in powers.items() if power}
        if len(powers) > 1:
            least = min(powers.values())
            rests = [
                piece * x ** (power - least)
                for t, power in powers.items()
                for piece in sp.Add.make_args(parts[t][2] if t in parts else t)
            ]
            if inner := _sum(rests, states, depth - 1):
                product = _without_removable_poles(x**least * sp.Add(*inner), states)
                terms = [t for t in terms if t not in powers] + [product]
    return None if terms == list(given) else terms


def _with_expm1(given: Sequence[sp.Expr], states: Face) -> list[sp.Expr]:
    """`c*exp(u) - c` is `c*expm1(u)`, which is never worse, wherever `u` vanishes."""
    terms = list(given)
    for term in given:
        for factor in sp.Mul.make_args(term):
            varying = factor.func is sp.exp and factor.free_symbols & states
            if varying and term in terms and (other := -term / factor) in terms:
                terms.remove(other)
                whole = -other * expm1(factor.args[0], evaluate=False)
                terms[terms.index(term)] = _without_removable_poles(whole, states)
    return terms


def _merged(terms: list[sp.Expr], face: Face, states: Face, depth: int) -> list[sp.Expr] | None:
    """The terms with one group of them, which cancels on the face, made into one."""
    values = {i: z for i, t in enumerate(terms) if 0 < abs(z := probe(t, face)) < math.inf}
    varying = {i for i in values if terms[i].free_symbols & face}
    subsets = (group for k in range(2, len(values)) for group in combinations(values, k))
    for group in [*islice(subsets, MAX_GROUPS), tuple(values)] if varying else ():
        numbers = [values[i] for i in group]
        if varying.intersection(group) and abs(sum(numbers)) < CANCELS * sum(map(abs, numbers)):
            try:
                whole = _without_cancellation([terms[i] for i in group], face, states, depth)
            except NoIncrement:
                continue
            return [
                *(t for i, t in enumerate(terms) if i not in group),
                _without_removable_poles(whole, states),
            ]
    return None


def _without_cancellation(terms: list[sp.Expr], face: Face, states: Face, depth: int) -> sp.Expr:
    far = sp.Add(*terms)
    if not _within(MAX_SIZE, far):
        raise NoIncrement
    powers = (p.exp for p in far.atoms(sp.Pow) if p.free_symbols & face)
    rational = not any(f.free_symbols & face for f in far.atoms(sp.Function))
    if (
        rational
        and _within(SMALL, far)
        and all(n.is_Integer and abs(n) <= LOW_DEGREE for n in powers)
    ):
        above, below = sp.fraction(sp.together(far))
        if (above := sp.expand(above, power_exp=False, log=False)).xreplace(_zeros(face)) == 0:
            return sp.factor_terms(above) / below
    bases, increments = zip(*(split(term, face) for term in terms), strict=True)
    near = accurate(sp.Add(*increments), states, depth - 1)
    if not _is_zero(base := sp.Add(*bases)):  # b - sqrt(b^2) is zero only for positive b
        near += Choice(Size(base), CANCELS * Size(*bases), 0, base)
    # Far from the face the increments can be the ones that cancel, as exp(-x) - exp(-2*x) decays.
    return Choice(Size(*(d for d in increments if d != 0)), Size(*terms), near, far)


def _zeros(face: Face) -> dict[sp.Symbol, sp.Expr]:
    return dict.fromkeys(face, sp.S.Zero)


def _is_zero(expression: sp.Expr) -> bool:
    """For all values of its symbols, as far as multiplying out shows."""
    if expression == 0 or not _within(SMALL, expression):
        return bool(expression == 0)
    low = all(abs(p.exp) <= LOW_DEGREE for p in expression.atoms(sp.Pow) if p.exp.is_Number)
    return low and bool(sp.expand(sp.numer(sp.together(expression))) == 0)


def _within(limit: int, expression: sp.Expr) -> bool:
    return next(islice(sp.preorder_traversal(expression), limit, None), None) is None


def _nonlinear(terms: Sequence[sp.Expr], states: Face) -> Face:
    """The states of those terms that are more than a product of powers of states."""

    def plain(factor: sp.Expr) -> bool:
        base, power = factor.as_base_exp()
        return not factor.free_symbols & states or (base.is_Symbol and power.is_number)

    curved = (t for t in terms if not all(map(plain, sp.Mul.make_args(t))))
    return states & sp.Tuple(*curved).free_symbols


def _faces(terms: Sequence[sp.Expr], states: Face) -> Iterator[Face]:
    """Each state alone, then those of each factor, of all the inner ones, and all together."""
    if not (curved := _nonlinear(terms, states)):
        return
    factors = (f for t in terms for f in sp.Mul.make_args(t) if not f.as_base_exp()[0].is_Symbol)
    inner = [states & factor.free_symbols for factor in factors]
    faces = [*(frozenset([x]) for x in _ordered(curved)), *inner, frozenset().union(*inner), curved]
    yield from filter(None, dict.fromkeys(faces))


def _ordered(symbols: Face) -> list[sp.Symbol]:
    return sorted(symbols, key=str)
