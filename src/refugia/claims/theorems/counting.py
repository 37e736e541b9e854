"""Conclusions that count: equilibria of one kind, or the positive roots of a polynomial."""

import numpy as np
import sympy as sp

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.script import code, listed
from refugia.claims.algebra.values import Values
from refugia.claims.amounts import StatedCount
from refugia.claims.claim import Claim
from refugia.claims.statements.notation import coefficients
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    ConclusionCheck,
    Effort,
    Observation,
    Reproduction,
    Signs,
    conclusion,
    signs,
)
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.eigen import eigvals
from refugia.errors import InputError


class CountCheck(ConclusionCheck):
    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        self.amount = StatedCount.read(claim["count"])
        self.allowed = self.amount.allows

    def sign(self, count: int) -> int:
        return HOLDS if self.allowed(count) else FAILS


@conclusion("equilibria")
class EquilibriumCount(CountCheck):
    """Its hypothesis is about draws, as the equilibrium may not be there."""

    needs = ("at", "count")

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        self.point = self.notation.point(claim["at"])

    def screen(self, block: Block, cases: Cases) -> Signs:
        counts = np.bincount(block.equilibria(self.point.face).draw, minlength=len(block))[
            cases.draw
        ]
        return signs(self.allowed(counts), ~self.allowed(counts))

    def examine(self, block: Block, case: Cases, sign: int, effort: Effort) -> Observation:
        """The quick search may have missed one."""
        model = reference.model_at(block.model, case)
        return Observation(self.sign(len(reference.states_on(model, self.point.face))))

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        found = reference.bracketed(
            self.notation, self.point, reference.model_at(block.model, case)
        )
        if found is None or self.sign(found[0]) != outcome.sign:
            return None
        count, lines = found
        kind = "coexistence" if len(self.point.face) == len(self.notation.states) else "such"
        amount = {0: "is no such equilibrium", 1: "is one such equilibrium"}
        return Reproduction(
            f"there {amount.get(count, f'are {count} such equilibria')}",
            "Exact algebra reduces the system to one equation, and bracketing its roots in the "
            "domain gives the same count.",
            [*lines, f"assert found == {count}"],
            f"there can be {count or 'no'} {kind} equilibri{'a' if count > 1 else 'um'}",
        )


@conclusion("positive roots")
class PositiveRoots(CountCheck):
    needs = ("of", "variable", "count")

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        notation = self.notation
        self.variable = notation.symbol(claim["variable"], notation.states, "variable")
        polynomial = notation.expand(notation.parse(claim["of"]))
        self.polynomial = polynomial.xreplace(notation.substitutions(claim.get("put", {})))
        self.expressions = [self.polynomial]
        terms = coefficients(notation, self.polynomial, self.variable)
        if not all(term.is_polynomial(self.variable) for term in terms) or list(terms) == [1]:
            raise InputError(f"of must be a polynomial in {self.variable}.")
        degree = sp.degree(next(iter(terms)), self.variable)
        self.coefficients = [terms.get(self.variable**k, sp.S.Zero) for k in range(degree, -1, -1)]

    def screen(self, block: Block, cases: Cases) -> Signs:
        """From the eigenvalues of the companion matrices."""
        values = cases.bind(self.notation, self.hypothesis.point)
        a = np.column_stack([values(c) + np.zeros(len(cases)) for c in self.coefficients])
        proper = np.abs(a[:, 0]) > 1e-14 * np.abs(a).max(axis=1)
        companion = np.tile(np.eye(a.shape[1] - 1, k=-1), (len(cases), 1, 1))
        companion[proper, 0] = -a[proper, 1:] / a[proper, :1]
        roots = eigvals(companion)
        allowed = self.allowed(((roots.imag == 0) & (roots.real > 0)).sum(axis=1))
        return np.where(proper, signs(allowed, ~allowed), OPEN)

    def _exact_count(self, case: Cases) -> int:
        numbers = (sp.Rational(repr(value)) for value in case.values.tolist())
        exact = self.polynomial.xreplace(dict(zip(self.notation.parameters, numbers, strict=True)))
        return sum(bool(root > 0) for root in sp.real_roots(exact, self.variable))

    def examine(self, block: Block, case: Cases, sign: int, effort: Effort) -> Observation:
        """Rounding may have split a close pair of roots."""
        return Observation(self.sign(self._exact_count(case)))

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        count, states = self._exact_count(case), listed(self.notation.states)
        lines = [
            f"exact = {{s: sp.Rational(str(at[s])) for s in at if s not in {states}}}",
            f"roots = sp.real_roots(({code(self.polynomial)}).subs(exact))",
            'print("real roots:", [root.n(6) for root in roots])',
            f"assert sum(bool(root > 0) for root in roots) == {count}",
        ]
        finding = f"the number of positive roots is {count}"
        gist = f"the polynomial can have {count or 'no'} positive root{'s' * (count > 1)}"
        return Reproduction(finding, "Exact root isolation gives that count.", lines, gist)
