"""Steering draws into a corner of parameter space that chance alone seldom reaches."""

import numpy as np

from refugia.claims.algebra.draws import Block
from refugia.claims.theorems.conclusion import FAILS, Conclusion
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.hypothesis import PRESUMPTIONS
from refugia.claims.theorems.search import Sample
from refugia.model.system import Array

PARENTS, CHILDREN = 25, 8
FIRST_NUMBER = 10_000  # of the steered blocks, which seeds them


def climb(
    conclusion: Conclusion, samples: list[Sample], generations: int, *, failing: bool
) -> Sample | None:
    """Draw again and again near the draws that come closest to meeting the hypothesis.

    With `failing`, only draws in which the conclusion fails take part, so that one which comes to
    meet the hypothesis is a counterexample. Gives the first block that has arrived, if any does.
    """
    hypothesis = conclusion.hypothesis
    contenders = [_contenders(conclusion, each, failing) for each in samples]
    for generation in range(generations):
        scores, values = (np.concatenate(part) for part in zip(*contenders, strict=True))
        if not len(scores):
            break
        parents = values[np.argsort(-scores.round(6), kind="stable")[:PARENTS]]
        near = np.resize(parents, (PARENTS * CHILDREN, parents.shape[1]))
        block = Block(hypothesis.notation.model, FIRST_NUMBER + generation, near=near)
        steered = Sample.of(hypothesis, block)
        contenders.append(_contenders(conclusion, steered, failing))
        if (contenders[-1][0] > TIE).any():
            return steered
    return None


def _contenders(conclusion: Conclusion, sample: Sample, failing: bool) -> tuple[Array, Array]:
    """The least margin and the parameter values of each case that may take part."""
    keep, least = np.ones(len(sample.cases), dtype=bool), np.ones(len(sample.cases))
    for label, margin in sample.margins.items():
        if label in PRESUMPTIONS.values():
            keep &= margin > TIE
        else:
            least = np.minimum(least, margin)
    if failing:
        keep &= conclusion.screen(sample.block, sample.cases) == FAILS
    return least[keep], sample.cases.values[keep]
