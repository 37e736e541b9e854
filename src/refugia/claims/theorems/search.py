"""The search for a counterexample to one direction of a statement."""

from dataclasses import dataclass, field
from itertools import combinations

import mpmath
import numpy as np

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.values import DIGITS
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    ConclusionCheck,
    Effort,
    Reproduction,
)
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.hypothesis import PRESUMPTIONS, Hypothesis, Verified
from refugia.model.system import Array

ATTEMPTS = 25  # suspects that may fail to be confirmed before the search gives up


@dataclass(frozen=True)
class SampleBlock:
    """The cases of one block, and by how much each meets each condition."""

    block: Block
    cases: Cases
    margins: dict[str, Array]

    @classmethod
    def of(cls, hypothesis: Hypothesis, block: Block) -> "SampleBlock":
        cases = hypothesis.cases(block)
        return cls(block, cases, hypothesis.margins(block, cases))

    def meeting(self, *, converse: bool = False) -> Cases:
        """The cases that meet the hypothesis; for the converse, that clearly fail a condition."""
        presumed, met = np.ones((2, len(self.cases)), dtype=bool)
        failed = ~met
        for label, margin in self.margins.items():
            if label in PRESUMPTIONS.values():
                presumed &= margin > TIE
            else:
                met, failed = met & (margin > TIE), failed | (margin < -TIE)
        return self.cases[presumed & (failed if converse else met)]


def obstacle(samples: list[SampleBlock]) -> tuple[str, ...]:
    """The fewest conditions that no case meets together."""
    met = {k: np.concatenate([s.margins[k] for s in samples]) > TIE for k in samples[0].margins}
    subsets = (labels for size in range(len(met)) for labels in combinations(met, size + 1))
    return next((s for s in subsets if not np.all([met[k] for k in s], axis=0).any()), ())


@dataclass
class Search:
    """Counts of draws, and the first counterexample that the independent route confirms."""

    drawn: int
    met: int = 0
    undecided: int = 0  # too near a boundary for the screen to tell
    flagged: int = 0
    simulated: int = 0
    unconfirmed: int = 0
    remarks: set[str] = field(default_factory=set)
    counterexample: tuple[Verified, Reproduction] | None = None


def search(
    conclusion: ConclusionCheck,
    samples: list[SampleBlock],
    effort: Effort,
    *,
    converse: bool = False,
) -> Search:
    """The converse is refuted by a case that fails the hypothesis, and yet has the conclusion."""
    result = Search(sum(len(each.block) for each in samples))
    refuting = HOLDS if converse else FAILS
    suspects, unscreened = [], []
    for each in samples:
        cases = each.meeting(converse=converse)
        found = conclusion.screen(each.block, cases)
        result.met += len(set(cases.draw))
        result.flagged += len(set(cases.draw[found == refuting]))
        result.undecided += len(set(cases.draw[found == OPEN]))
        suspects += [(each.block, cases[i], refuting) for i in np.flatnonzero(found == refuting)]
        if conclusion.simulates:
            rows = np.flatnonzero(found == OPEN)[: 10 * effort.simulated]
            unscreened += [(each.block, cases[i], OPEN) for i in rows]
    for block, case, sign in suspects + unscreened[: 10 * effort.simulated]:
        if result.simulated == effort.simulated or result.unconfirmed == ATTEMPTS:
            break
        outcome = conclusion.examine(block, case, sign, effort)
        if outcome.sign != refuting:
            if sign == OPEN and outcome.sign != OPEN:
                result.simulated += 1
                result.remarks |= outcome.remarks
            continue
        with mpmath.workdps(DIGITS):
            verified = conclusion.hypothesis.verify(case)
            if verified and not (verified.failed if converse else verified.meets):
                result.met -= 1  # On a closer look the draw is not one of those wanted.
                continue
            evidence = verified and conclusion.confirm(block, case, outcome, verified.values)
        if verified and evidence:
            result.counterexample = verified, evidence
            break
        result.unconfirmed += 1
    return result
