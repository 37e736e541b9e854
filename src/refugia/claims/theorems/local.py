"""Conclusions about one equilibrium: its stability, or inequalities in its coordinates."""

import numpy as np
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.script import assignment, at_rest, joined, rounded, state_text
from refugia.claims.algebra.values import Values
from refugia.claims.algebra.witness import refine_state
from refugia.claims.claim import Claim
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    Conclusion,
    Evidence,
    Outcome,
    Signs,
    conclusion,
    signs,
)
from refugia.claims.theorems.conditions import TIE, Condition
from refugia.claims.theorems.hypothesis import Hypothesis

# Each type of equilibrium: in a sentence, and as a test in Python.
TYPES = {
    "stable": ("locally stable", "eigenvalues.real.max() < 0"),
    "saddle": ("a saddle, and so unstable", "eigenvalues.real.min() < 0 < eigenvalues.real.max()"),
    "source": ("a source", "eigenvalues.real.min() > 0"),
}


def types(eigenvalues: NDArray[np.inexact]) -> NDArray[np.str_]:
    """The type for each row of eigenvalues; empty where one lies on the imaginary axis."""
    real = eigenvalues.real
    neutral = np.abs(real).min(axis=-1) <= TIE * np.abs(eigenvalues).max(axis=-1)
    tests = [neutral, real.max(axis=-1) < 0, real.min(axis=-1) > 0]
    return np.select(tests, ["", "stable", "source"], "saddle")


def types_of(block: Block, cases: Cases) -> NDArray[np.str_]:
    return types(np.linalg.eigvals(block.model.system.rhs_jacobian(cases.states, cases.values)))


def type_evidence(values: Values, at: str = "at") -> tuple[str, Evidence | None]:
    """The type of the equilibrium in `values` by mpmath, and the evidence for it."""
    roots, notation = reference.eigenvalues(values), values.notation
    found = str(types(roots))
    if not found:
        return found, None
    words, test = TYPES[found]
    return found, Evidence(
        f"the equilibrium {state_text(map(values, notation.states))} is {words}",
        f"mpmath finds the same equilibrium, with eigenvalues {joined([*map(rounded, roots)])}.",
        [*reference.eigenvalue_lines(notation, at), f"assert {test}"],
    )


def rival_evidence(values: Values, rival: Cases, opening: str) -> Evidence | None:
    """Another equilibrium that keeps some positive starts: it is positive itself, or stable."""
    there = refine_state(values, rival)
    found, evidence = type_evidence(there, "rival") if there else ("", None)
    if there is None or evidence is None or (found != "stable" and (rival.states == 0).any()):
        return None
    state = assignment({x: there(x) for x in values.notation.states})
    lines = [f"rival = at | {state}", at_rest(values, "rival"), *evidence.lines]
    return Evidence(opening + evidence.finding, evidence.confirmation, lines)


@conclusion(*TYPES)
class Stability(Conclusion):
    needs = ("at",)

    def screen(self, block: Block, cases: Cases) -> Signs:
        found, claimed = types_of(block, cases), self.claim["conclusion"]
        return signs(found == claimed, (found != claimed) & (found != ""))

    def confirm(
        self, block: Block, case: Cases, outcome: Outcome, values: Values
    ) -> Evidence | None:
        found, evidence = type_evidence(values)
        return evidence if (found != self.claim["conclusion"]) == (outcome.sign == FAILS) else None


@conclusion("inequalities")
class Inequalities(Conclusion):
    needs = ("then",)

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        self.then = [Condition.parse(text, text, self.notation) for text in claim["then"]]
        self.expressions = [side for condition in self.then for side in condition.sides]
        for condition in self.then:
            hypothesis.require_known(condition)

    def screen(self, block: Block, cases: Cases) -> Signs:
        values = cases.bind(self.notation, self.hypothesis.point)
        least = np.min([c.margin(values) + np.zeros(len(cases)) for c in self.then], axis=0)
        return signs(least > TIE, least < -TIE)

    def confirm(
        self, block: Block, case: Cases, outcome: Outcome, values: Values
    ) -> Evidence | None:
        worst = min(self.then, key=lambda condition: condition.margin(values))
        if outcome.sign * worst.margin(values) <= TIE:
            return None
        word, negation = ("fails", "not ") if outcome.sign == FAILS else ("holds", "")
        return Evidence(
            f"`{worst.label}` {word}",
            f"mpmath gives its sides as {joined([rounded(values(side)) for side in worst.sides])}.",
            [f"print({worst.python}.subs(at))", f"assert {negation}{worst.python}.subs(at)"],
        )
