"""Conclusions about one equilibrium: its stability, or inequalities in its coordinates."""

from itertools import product

import mpmath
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
    ConclusionCheck,
    Observation,
    Reproduction,
    Signs,
    conclusion,
    signs,
)
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.hypothesis import COARSE, Hypothesis
from refugia.eigen import spectra

# Each type of equilibrium: in a sentence, and as a test in Python.
TYPES = {
    "stable": ("locally stable", "eigenvalues.real.max() < 0"),
    "saddle": ("a saddle, and so unstable", "eigenvalues.real.min() < 0 < eigenvalues.real.max()"),
    "source": ("a source", "eigenvalues.real.min() > 0"),
}


def types(eigenvalues: NDArray[np.inexact]) -> NDArray[np.str_]:
    """The type for each row of eigenvalues; empty where one lies on the axis, or is NaN."""
    real = eigenvalues.real
    neutral = ~(np.abs(real).min(axis=-1) > TIE * np.abs(eigenvalues).max(axis=-1))
    tests = [neutral, real.max(axis=-1) < 0, real.min(axis=-1) > 0]
    return np.select(tests, ["", "stable", "source"], "saddle")


def types_of(block: Block, cases: Cases) -> NDArray[np.str_]:
    with np.errstate(all="ignore"):
        return types(spectra(block.model.system.rhs_jacobian(cases.states, cases.values)))


def kind_of(values: Values) -> str:
    """An equilibrium in words, by the populations that it lacks."""
    absent = [x.name for x in values.notation.states if values(x) == 0]
    return f"the equilibrium without {joined(absent)}" if absent else "the coexistence equilibrium"


def type_evidence(values: Values, at: str = "at") -> tuple[str, Reproduction | None]:
    """The type of the equilibrium in `values` by mpmath, and the evidence for it."""
    roots, notation = reference.eigenvalues(values), values.notation
    found = str(types(roots))
    if not found:
        return found, None
    words, test = TYPES[found]
    return found, Reproduction(
        f"the equilibrium {state_text(map(values, notation.states))} is {words}",
        f"mpmath finds the same equilibrium, with eigenvalues {joined([*map(rounded, roots)])}.",
        [*reference.eigenvalue_lines(notation, at), f"assert {test}"],
        f"{kind_of(values)} can be {'stable' if found == 'stable' else 'unstable'}",
    )


def rival_evidence(values: Values, rival: Cases, opening: str) -> Reproduction | None:
    """Another equilibrium that keeps some positive starts: it is positive itself, or stable."""
    there = refine_state(values, rival)
    found, evidence = type_evidence(there, "rival") if there else ("", None)
    if there is None or evidence is None or (found != "stable" and (rival.states == 0).any()):
        return None
    state = assignment({x: there(x) for x in values.notation.states})
    lines = [f"rival = at | {state}", at_rest(values, "rival"), *evidence.lines]
    gist = "there can be several coexistence equilibria"
    if found == "stable":
        gist = f"some positive starts can end at {kind_of(there).replace('the', 'an', 1)}"
        gist = gist.replace("an coexistence", "another coexistence")
    return Reproduction(opening + evidence.finding, evidence.confirmation, lines, gist)


@conclusion(*TYPES)
class Stability(ConclusionCheck):
    needs = ("at",)

    def screen(self, block: Block, cases: Cases) -> Signs:
        found, claimed = types_of(block, cases), self.claim["conclusion"]
        return signs(found == claimed, (found != claimed) & (found != ""))

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        found, evidence = type_evidence(values)
        return evidence if (found != self.claim["conclusion"]) == (outcome.sign == FAILS) else None


@conclusion("inequalities")
class Inequalities(ConclusionCheck):
    needs = ("then",)

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        for condition in self.then:
            hypothesis.require_known(condition, hypothesis.region)

    def screen(self, block: Block, cases: Cases) -> Signs:
        values = cases.bind(self.notation, self.hypothesis.point)
        margins = [self.hypothesis.least_margin(c, values, COARSE) for c in self.then]
        least = np.min([margin + np.zeros(len(cases)) for margin in margins], axis=0)
        # Over a whole box, a tie at some state of it is to be expected.
        return signs(least > (-TIE if self.hypothesis.region else TIE), least < -TIE)

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        sides = {x: COARSE * float(values(top)) for x, top in self.hypothesis.region.items()}
        states = [
            {x: float(f"{size:.6g}") for x, size in zip(sides, corner, strict=True)}
            for corner in product(*map(np.unique, sides.values()))
        ]
        worst, state = min(
            product(self.then, states),
            key=lambda pair: np.round(pair[0].margin(values.where(pair[1])), 6),
        )
        there = values.where({x: mpmath.mpf(repr(size)) for x, size in state.items()})
        if outcome.sign * worst.margin(there) <= TIE:
            return None
        word, negation = ("fail", "not ") if outcome.sign == FAILS else ("hold", "")
        place = joined([f"{x} = {rounded(size)}" for x, size in state.items()])
        return Reproduction(
            f"`{worst.label}` {word}s" + f" at {place}" * bool(state),
            f"mpmath gives its sides as {joined([rounded(there(side)) for side in worst.sides])}.",
            [
                *([f"at |= {assignment(state)}"] if state else []),
                f"print({worst.python}.subs(at))",
                f"assert {negation}{worst.python}.subs(at)",
            ],
            f"`{worst.label}` can {word}",
            state,
        )
