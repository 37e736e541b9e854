"""Steering draws into a corner of parameter space that chance alone seldom reaches."""

from dataclasses import replace

import numpy as np

from refugia.claims.algebra.draws import Block
from refugia.claims.theorems.conclusion import FAILS, ConclusionCheck, Effort
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.hypothesis import PRESUMPTIONS
from refugia.claims.theorems.search import SampleBlock, Search, search
from refugia.model.system import Array

PARENTS, CHILDREN = 25, 8
STEERED = "The draws in question are rare, and were reached by steering from the nearest misses."
FIRST_NUMBER = 10_000  # of the steered blocks, which seeds them


def search_steered(
    conclusion: ConclusionCheck, samples: list[SampleBlock], effort: Effort
) -> Search:
    """Search the plain draws, then steer to a counterexample or to any draw that qualifies."""
    plain = search(conclusion, samples, effort)
    if plain.counterexample or not conclusion.hypothesis.given:
        return plain
    if conclusion.hypothesis.critical and plain.met and not effort.steers_critical:
        return plain
    block = climb(conclusion, samples, effort.generations, failing=plain.met > 0)
    if block is None:
        return plain
    steered = search(conclusion, [block], effort)
    if plain.met and not steered.counterexample:
        return plain
    drawn = plain.drawn + steered.drawn
    return replace(steered, drawn=drawn, flagged=0, remarks=steered.remarks | {STEERED})


def climb(
    conclusion: ConclusionCheck, samples: list[SampleBlock], generations: int, *, failing: bool
) -> SampleBlock | None:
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
        steered = SampleBlock.of(hypothesis, block)
        contenders.append(_contenders(conclusion, steered, failing))
        if (contenders[-1][0] > TIE).any():
            return steered
    return None


def _contenders(
    conclusion: ConclusionCheck, sample: SampleBlock, failing: bool
) -> tuple[Array, Array]:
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
