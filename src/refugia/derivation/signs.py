"""Inequalities made short: in factors, and without what the rest imply.

Nothing here is trusted. It chooses the words of a statement, which the kernel then proves or not.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block
from refugia.claims.algebra.values import Values
from refugia.claims.claim import Claim
from refugia.claims.statements.notation import NamedPoint, Notation
from refugia.claims.statements.setting import general
from refugia.claims.theorems.conditions import TIE
from refugia.model.printing import to_text, to_tree
from refugia.model.syntax import Node
from refugia.model.system import Array
from refugia.proofs.argument import Argument
from refugia.proofs.logic import FALSE, Formula, Unproved, compare, each, some
from refugia.proofs.rational import Field, TooLarge, to_fraction
from refugia.proofs.statement import Conclusion, Condition, Statement
from refugia.proofs.tactics.attempts import attempt
from refugia.proofs.typesetting import size

READABLE = 12  # terms in a polynomial that still fits on a line
LINE = 60  # likewise, nodes in a formula
WORKABLE = 400  # terms in one that is worth factoring
FEW = 3  # symbols in a short polynomial, whose sign the solver decides at once
MOST_FACTORS = 5  # of unknown sign, among which the cases are listed

Case = tuple[sp.Expr, ...]  # polynomials that are all positive
Cases = tuple[Case, ...]  # of which one holds
ALWAYS: Cases = ((),)


def terms(e: sp.Expr) -> int:
    return len(sp.Add.make_args(e))


def text(e: sp.Expr) -> str:
    """As a ledger writes it."""
    return to_text(_over_one_line(to_tree(e)))


def _over_one_line(tree: Node) -> Node:
    """a/(b*c) for a/b/c."""
    parts = tuple(map(_over_one_line, tree.args))
    below = tuple(part.args[0] for part in parts if part.kind == "reciprocal")
    above = [part for part in parts if part.kind != "reciprocal"]
    if (
        below
        and above[1:]
        and above[0].kind == "number"
        and (q := 1 / Fraction(above[0].text)).denominator == 1
    ):
        above, below = above[1:], (Node("number", str(q)), *below)
    if below[1:]:
        parts = (*above, Node("reciprocal", args=(Node("product", args=below),)))
    return tree._replace(args=parts)


def is_short(e: sp.Expr) -> bool:
    return terms(e) <= READABLE and size(e) <= LINE


@lru_cache(maxsize=4096)
def factored(e: sp.Expr) -> tuple[sp.Expr, Mapping[sp.Expr, int]]:
    """A number, and irreducible polynomials with their powers; else raises `ArithmeticError`."""
    field = Field([e], sorted(e.free_symbols, key=str))
    ratio, number, powers = field(e), sp.S.One, {}
    for polynomial, side in ((ratio.top, 1), (ratio.bottom, -1)):
        if len(polynomial) > WORKABLE:
            raise TooLarge
        unit, parts = polynomial.factor()
        number *= sp.Rational(to_fraction(unit)) ** side
        for part, power in parts:
            scale, factor = field.formula(part).as_content_primitive()
            if factor.could_extract_minus_sign():
                scale, factor = -scale, -factor
            number *= scale ** (side * int(power))
            powers[factor] = side * int(power)
    return number, powers


def balanced(e: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The gains and the losses of a sum, each in factors."""
    losses = -sp.Add(*(t for t in sp.Add.make_args(e) if t.could_extract_minus_sign()))

    def grouped(side: sp.Expr) -> sp.Expr:
        if not side.is_polynomial():
            return side
        number, powers = factored(side)
        return sp.Mul(number, *(_gathered(f) ** k for f, k in powers.items()))

    return grouped(e + losses), grouped(losses)


def _gathered(e: sp.Expr) -> sp.Expr:
    """A sum with the symbol that most of its terms share taken out of them, if that is shorter."""
    parts = sp.Add.make_args(e)
    sharing = {
        x: [t for t in parts if x in t.as_powers_dict()] for x in sorted(e.free_symbols, key=str)
    }
    most = max(sharing.values(), key=len, default=[])
    if not 1 < len(most) < len(parts):
        return e
    number, powers = factored(sp.Add(*most))
    group = sp.Mul(number, *(_gathered(f) ** k for f, k in powers.items()))
    return min(e, group + _gathered(e - sp.Add(*most)), key=size)


@lru_cache(maxsize=8192)
def _holds(statement: Statement, quickly: bool) -> bool:
    with suppress(Unproved):
        return bool(attempt(statement, Argument(), quickly=quickly))
    return False


@dataclass(frozen=True)
class Premises:
    """What is taken for granted: the parameters' ranges, perhaps an equilibrium, and more.

    The `drawn` values meet them, and spare the prover those questions whose answer is no. The
    `typical` one is the first that has just one such equilibrium, and no parameter at zero. Each
    parameter m that occurs only as 1 - m is among the `shares`, with a symbol for that.
    """

    statement: Statement
    drawn: Values
    typical: int | None
    shares: Mapping[sp.Symbol, sp.Symbol]

    @classmethod
    def of(cls, notation: Notation, block: Block, point: NamedPoint | None = None) -> "Premises":
        field, shares = sp.Tuple(*block.model.system.field), {}
        for m in notation.parameters:
            if field.has(m) and not field.xreplace({1 - m: 2, m - 1: 2}).has(m):
                shares[m] = sp.Symbol(f"(1 - {m})")
        statement = general(Claim("", "theorem", ""), block.model, Conclusion("identity"), point)
        cases = block.equilibria(point.face) if point else block.everything
        is_lone = np.bincount(cases.draw)[cases.draw] == 1
        lone = np.flatnonzero(is_lone & cases.values.all(axis=1)).tolist()
        return cls(statement, cases.bind(notation, point), next(iter(lone), None), shares)

    def values(self, e: sp.Expr) -> Array:
        """At the draws; NaN if it holds a name that they lack."""
        count, e = len(self.drawn(self.statement.flow.states[0])), self.plain(e)
        is_known = e.free_symbols <= self.drawn.known.keys()
        return np.zeros(count) + (np.real_if_close(self.drawn(e)) if is_known else np.nan)

    def signs(self, e: sp.Expr) -> Array:
        """At the draws; 0 where the terms of a sum cancel too nearly to tell."""
        found, scale = self.values(e), sum(np.abs(self.values(t)) for t in sp.Add.make_args(e))
        return np.where(np.abs(found) > TIE * scale, np.sign(found), 0)

    def _meeting(self, case: Case) -> NDArray[np.bool_]:
        return np.all([self.signs(factor) > 0 for factor in (sp.S.One, *case)], axis=0)

    def plain(self, e: sp.Expr) -> sp.Expr:
        """Without the stand-ins."""
        return e.xreplace({share: 1 - m for m, share in self.shares.items()})

    def masked(self, e: sp.Expr) -> sp.Expr:
        return e.xreplace({m: 1 - share for m, share in self.shares.items()})

    def factors(self, e: sp.Expr) -> tuple[sp.Expr, Mapping[sp.Expr, int]]:
        return factored(self.masked(e))

    def given(self, *formulas: Formula) -> "Premises":
        more = (*self.statement.given, *(Condition("", formula) for formula in formulas))
        return replace(self, statement=replace(self.statement, given=more))

    def formula(self, cases: Cases) -> Formula:
        return some(each(compare(self.plain(f), ">") for f in case) for case in cases)

    def imply(self, goal: Formula, *, quickly: bool = True) -> bool:
        return _holds(replace(self.statement, conclusion=Conclusion("identity", goal)), quickly)

    def sign(self, factor: sp.Expr) -> int:
        """Of a polynomial; 0 if it is not known."""
        plain, seen = self.plain(factor), self.signs(factor)
        is_mixed = any(t.could_extract_minus_sign() for t in sp.Add.make_args(factor))
        if not plain.free_symbols <= self.drawn.known.keys() or (
            is_mixed and terms(factor) > 4 * READABLE
        ):
            return 0
        quickly = not is_short(factor) or len(factor.free_symbols) > FEW
        options = (sign for sign in (1, -1) if -sign not in seen)
        return next((s for s in options if self.imply(compare(s * plain, ">"), quickly=quickly)), 0)

    def unsettled(self, e: sp.Expr) -> tuple[int, list[sp.Expr]]:
        """A sign and some factors, whose product has the sign of e wherever that is not zero."""
        number, powers = self.factors(e)
        sign, left = int(sp.sign(number)), list[sp.Expr]()
        for factor in (factor for factor, power in powers.items() if power % 2):
            known = self.sign(factor)
            sign, left = sign * (known or 1), left + [factor] * (not known)
        return sign, left

    def squared(self, e: sp.Expr) -> list[sp.Expr]:
        """Its factors of even power that may be zero, which `unsettled` passes over."""
        even = (factor for factor, power in self.factors(e)[1].items() if power % 2 == 0)
        return [factor for factor in even if not self.sign(factor) and self.allows_zero(factor)]

    def cases(self, tests: Iterable[sp.Expr]) -> Cases:
        """Just when all the tests are positive; else raises `ArithmeticError`."""
        products = [self.unsettled(test) for test in tests]
        unknown = list(dict.fromkeys(f for _, factors in products for f in factors))
        if len(unknown) > MOST_FACTORS and any(factors[1:] for _, factors in products):
            raise TooLarge
        found = [dict[sp.Expr, int]()]
        for sign, factors in products:
            choices = (
                dict(zip(factors, signs, strict=True))
                for signs in product((1, -1), repeat=len(factors))
                if sign * sp.prod(signs) > 0
            )
            pairs = product(found, choices)
            found = [a | b for a, b in pairs if a | b == b | a]
        cases = (tuple(s * f for f, s in signs.items()) for signs in found)
        return tuple(dict.fromkeys(self.fewest(case) for case in cases if self.allows(case)))

    def allows(self, case: Case) -> bool:
        is_seen = not case or bool(self._meeting(case).any())
        return is_seen or not self.given(self.formula((case,))).imply(FALSE, quickly=False)

    def allows_zero(self, e: sp.Expr | None) -> bool:
        is_seen = e is None or {1, -1} <= {*self.signs(e)}
        return is_seen or not self.imply(compare(self.plain(e), "!="), quickly=False)

    def fewest(self, case: Case) -> Case:
        """Without those that the others imply, the longest first."""
        for factor in sorted(case, key=lambda f: -size(f)):
            rest = tuple(other for other in case if other != factor)
            if self._meeting((*rest, -factor)).any():
                continue
            if self.given(self.formula((rest,))).imply(self.formula(((factor,),)), quickly=False):
                case = rest
        return case

    def value(self, e: sp.Expr) -> float:
        """At the typical draw; NaN if there is none."""
        return np.nan if self.typical is None else float(self.values(e)[self.typical])

    @cached_property
    def _typed(self) -> dict[sp.Expr, sp.Expr]:
        """The sums in the equations as they were typed, by their forms when multiplied out."""
        point, found = self.statement.point, {}
        field = sp.Tuple(*self.statement.flow.field).xreplace(point.place if point else {})
        for typed in sorted(self.masked(field).atoms(sp.Add), key=sp.default_sort_key):
            if is_short(typed) and typed.is_polynomial():
                found[typed.expand()] = typed
        return found

    def short(self, e: sp.Expr) -> sp.Expr:
        return min(self.neat(e), self.masked(e), key=size)

    def neat(self, e: sp.Expr) -> sp.Expr:
        """In factors, unless that is longer; each as it was typed, or else typically positive."""
        with suppress(ArithmeticError):
            (number, powers), parts = self.factors(e), []
            for factor, power in powers.items():
                sign = -1 if -factor in self._typed or self.value(factor) < 0 else 1
                sign = 1 if factor in self._typed or not factor.is_Add else sign
                gains, losses = balanced(sign * factor)
                shortest = min(sign * factor, gains - losses, key=size)
                number *= sign ** abs(power)
                parts.append(self._typed.get(sign * factor, shortest) ** power)
            found = sp.Mul(number, *parts)
            return found if size(found) <= size(e) + READABLE else self.masked(e)
        return self.masked(e)
