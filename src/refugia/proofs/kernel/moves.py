"""The steps by which a case is shown to be impossible. None of them can lose a solution.

A move is a letter and some numbers: the place of a factor `c + s*v` or `c + ... + s*v^n` of the
case, and that of the variable v. Below, `root` is -c/s, and the new variable is again called v.

    d  divide every polynomial by a factor that is zero; if it is linear, put root for v
    s  put root + v for v           q  put root*v/(1 + v) for v
    n  put -v for v                 i  put root/(1 + v) for v
    c  one case for each sign of the factor; with v and k, of the k-th factor of s
    o  one case for each alternative of the formula at this place among the rest
    f  forget each polynomial that has more than so many terms
    z  ask the solver
"""

from collections.abc import Callable
from functools import cache

from flint import fmpz_mpoly

from refugia.proofs import solver
from refugia.proofs.kernel.cases import ZERO, SignCase, factors_of
from refugia.proofs.kernel.polynomials import (
    MOST_TERMS,
    Factor,
    Junction,
    Literal,
    Product,
    Tree,
    literal,
    times,
)
from refugia.proofs.logic import RELATIONS, Unproved

RESOURCES = 20_000_000  # Z3's rlimit: far more than a search allows, for another version's sake
_OPERATORS = {signs: name.replace("!=", "distinct") for name, signs in RELATIONS.items()}


def after(case: SignCase, move: str, most_terms: int = MOST_TERMS) -> list[SignCase]:
    """The cases that are left, once the impossible are dropped."""
    if move not in case.successors:
        found = _made(case, move[0], [int(n) for n in move[1:].split(".") if n], most_terms)
        case.successors[move] = [each for each in found if not each.impossible]
    return case.successors[move]


def _made(case: SignCase, kind: str, numbers: list[int], most_terms: int) -> list[SignCase]:
    ring = case.ring
    if kind == "z":
        _require(solver.check(smtlib(case), RESOURCES) == "unsat", "the solver does not agree")
        return []
    if kind == "f":
        parts = whole(case).parts
        return [
            SignCase(ring, (t for t in parts if all(f.size <= numbers[0] for f in factors_of(t))))
        ]
    if kind == "o":
        choice = case.rest[numbers[0]]
        _require(isinstance(choice, Junction) and not choice.every, "there are no alternatives")
        assert isinstance(choice, Junction)
        others = [tree for tree in case.rest if tree is not choice]
        return [SignCase(ring, [part, *others], case.kept) for part in choice.parts]
    factor = case.factors[numbers[0]]
    if kind == "c":
        if numbers[1:]:
            factor = ring.factored(factor.coefficients(numbers[1])[-1])[1][numbers[2]][0]
        sides = (Literal(((factor, 1),), frozenset([s])) for s in sorted(case.signs(factor)))
        return [SignCase(ring, [side, *case.rest], case.kept) for side in sides]
    i, divisor = numbers[1], factor.coefficients(numbers[1])
    (c, *_, s), v = divisor, ring.context.gen(i)
    _require(kind != "d" or case.signs(factor) == ZERO, "the divisor is not zero")
    _require(kind == "d" or len(divisor) == 2, "the factor is not linear")
    # The new polynomials are in top/bottom, which takes every value of v if none of these is zero.
    top, bottom, nonzero = {
        "d": (-c, s, [s]),
        "n": (-v, ring.one, []),
        "s": (s * v - c, s, [s]),
        "q": (-c * v, s * (1 + v), [s, c, factor.polynomial]),
        "i": (-c, s * (1 + v), [s, c, v]),
    }[kind]
    _require(all(0 not in case.evident(p) for p in nonzero), "a denominator may be zero")

    def image(coefficients: list[fmpz_mpoly]) -> tuple[fmpz_mpoly, int]:
        """The polynomial's value times a power of `bottom`, and that power."""
        rest, n, scale = list(coefficients), len(divisor) - 1, ring.one
        while len(rest) > n:
            lead, scale = rest.pop(), scale * bottom
            if n == 1:  # Horner's rule
                rest[-1] = times(lead, top) + times(rest[-1], scale)
            else:
                rest = [times(r, bottom) for r in rest]
                rest[-n:] = (r - times(lead, d) for r, d in zip(rest[-n:], divisor, strict=False))
            if len(rest[-1]) > max(most_terms, sum(map(len, coefficients))):
                raise Unproved("the polynomials grow too large")
        return sum((r * v**k for k, r in enumerate(rest)), 0 * v), len(coefficients) - len(rest)

    stays = [Literal(((factor, 1),), ZERO)] * (len(divisor) > 2)
    return [_changed(case, i, image, ring.factored(bottom), stays)]


def _changed(
    case: SignCase,
    i: int,
    image: Callable[[list[fmpz_mpoly]], tuple[fmpz_mpoly, int]],
    bottom: Product,
    more: list[Literal],
) -> SignCase:
    @cache
    def moved(factor: Factor) -> list[Product]:
        if i not in factor.degrees:
            return [(1, ((factor, 1),))]
        polynomial, power = image(factor.coefficients(i))
        return [case.ring.factored(polynomial), *[bottom] * (power % 2)]

    def changed(tree: Tree) -> Tree:
        if isinstance(tree, Junction):
            return Junction(tree.every, tuple(map(changed, tree.parts)))
        return literal((p for f, power in tree.factors for p in moved(f) * power), tree.signs)

    kept = case.kept
    touched = [Literal(((f, 1),), kept.pop(f)) for f in list(kept) if i in f.degrees]
    nonzero = literal([bottom], RELATIONS["!="])
    return SignCase(case.ring, [nonzero, *more, *map(changed, [*touched, *case.rest])], kept)


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise Unproved(otherwise)


def whole(case: SignCase) -> Junction:
    return Junction(True, (*(Literal(((f, 1),), s) for f, s in case.kept.items()), *case.rest))


def smtlib(case: SignCase) -> str:
    """A script that any SMT solver can read, and to which it must answer `unsat`."""
    used = sorted({i for factor in factors_of(whole(case)) for i in factor.degrees})
    names = "".join(f"(declare-const v{i} Real)\n" for i in used)
    return f"(set-logic QF_NRA)\n{names}(assert {_text(whole(case))})\n(check-sat)\n"


def _text(tree: Tree) -> str:
    if isinstance(tree, Junction):
        start = "and true true" if tree.every else "or false false"
        return f"({start} {' '.join(map(_text, tree.parts))})"
    sums = []
    for factor, power in tree.factors:
        terms = []
        for powers, c in factor.polynomial.terms():
            variables = "".join(f" v{i}" * int(k) for i, k in enumerate(powers))
            terms.append(f"(* {c if c > 0 else f'(- {-c})'}{variables} 1)")
        sums += [f"(+ 0 {' '.join(terms)})"] * power
    return f"({_OPERATORS[tree.signs]} (* 1 {' '.join(sums)}) 0)"
