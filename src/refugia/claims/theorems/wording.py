"""What a search found, in words."""

import numpy as np

from refugia.claims.algebra.draws import Block
from refugia.claims.algebra.script import joined, parameters_text, state_text
from refugia.claims.claim import Claim
from refugia.claims.theorems.conclusion import ConclusionCheck, Effort
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.exact import Refutation
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.claims.theorems.inquiry import Direction
from refugia.claims.theorems.local import types_of
from refugia.claims.theorems.search import SampleBlock, Search, obstacle
from refugia.proofs import Proof

LOOSE = 'The conditions are sufficient and not necessary: the "only if" is loose wording.'
READING = "It fails to the letter, and holds in another reading, which the repair gives."
ONE_ROUTE = "Exact arithmetic finds a counterexample, but there is no second route to confirm it."
NOT_BEYOND = "The start that the ledger proposes beyond the domain does not refute it."


def about(count: int) -> str:
    """Two digits of a count: its last may turn on how a processor rounds."""
    return "about " * (count > 100) + f"{float(f'{count:.2g}'):,.0f}"


def line(conclusion: ConclusionCheck, direction: Direction, effort: Effort) -> str:
    """How one direction stands."""
    hypothesis, converse = conclusion.hypothesis, direction.converse
    if direction.empty is not None:
        return f"true but empty: {_never(hypothesis, direction.empty)}"
    if direction.proof:
        return f"proved{_for_those(hypothesis)}, by {direction.proof.theorem}"
    if found := direction.exact:
        though = "a condition fails, yet " if converse else "the hypothesis holds, yet "
        return f"at {found.values}, {though * bool(hypothesis.given)}{_outcome(found)}"
    assert direction.found
    return summary(conclusion, direction.found, effort, converse=converse)


def _outcome(found: Refutation) -> str:
    return found.proof.notes[-1][0].removeprefix("there is no other equilibrium, and ")


def gist(found: Refutation) -> str:
    return f"there are values at which {_outcome(found)}"


def certified(proof: Proof) -> str:
    if proof.method == "barrier":
        return (
            f"A barrier proves that the solution from {state_text(proof.argument.state)} ends too."
        )
    return "It is certified in exact and interval arithmetic."


def _for_those(hypothesis: Hypothesis) -> str:
    domain = hypothesis.notation.model.domain
    return f" for solutions that keep {joined(domain)}" * bool(hypothesis.confined and domain)


def _never(hypothesis: Hypothesis, labels: tuple[str, ...]) -> str:
    if not labels:
        return f"there is no such {'critical point' if hypothesis.critical else 'equilibrium'}"
    verb = "never hold together" if labels[1:] else "never holds"
    return f"{joined(labels)} {verb}" + " at the critical value" * bool(hypothesis.critical)


def vacuous(claim: Claim, hypothesis: Hypothesis, empty: tuple[str, ...]) -> str:
    return f"{claim.where} never applies, since {_never(hypothesis, empty)}."


def not_shown(samples: list[SampleBlock]) -> str:
    if any(len(sample.meeting()) for sample in samples):
        return "It is not shown to apply: draws seem to meet its hypothesis, but none is certified."
    labels = obstacle(samples)
    unmet = f"{joined(labels)}{' together' * (len(labels) > 1)}" if labels else "its hypothesis"
    return f"It is not shown to apply: no draw meets {unmet}."


def finding(claim: Claim, gist: str, *, converse: bool) -> str:
    """What is true, in a sentence."""
    though = f"{'Without' if converse else 'Even under'} the conditions of {claim.where}, "
    sentence = f"{though * bool(claim.get('given'))}{gist}."
    return sentence[0].upper() + sentence[1:]


def repair(claim: Claim, outcome: Direction) -> str:
    standing = (
        f"Proved, by {outcome.proof.theorem}" if outcome.proof else f"Not proved: {outcome.missing}"
    )
    return f"{claim.says} ({standing}.)"


def scope(conclusion: ConclusionCheck) -> list[str]:
    """Which solutions are left out, if any."""
    model = conclusion.notation.model
    if not (conclusion.simulates and model.domain):
        return []
    kept = "Solutions are taken to keep" if conclusion.hypothesis.confined else "Starts have"
    return [f"{kept} {joined(model.domain)}."]


def summary(conclusion: ConclusionCheck, found: Search, effort: Effort, *, converse: bool) -> str:
    """One direction's counterexample, or how many draws were without one."""
    hypothesis, drawn = conclusion.hypothesis, f"{found.drawn:,} draws"
    if found.counterexample:
        verified, evidence = found.counterexample
        though = f"{joined(verified.failed)} fail{'s' * (len(verified.failed) == 1)}"
        though = though if converse else "the hypothesis holds"
        opening = f"{though}, yet " if hypothesis.given else ""
        return f"at {parameters_text(verified.values)}, {opening}{evidence.finding}"
    verb = "fail" if converse else "meet"
    if not found.met:
        return f"none of {drawn} {verb}s the hypothesis"
    tested = found.met - (0 if conclusion.simulates else found.undecided)
    text = f"no {'confirmed ' * bool(found.unconfirmed)}counterexample{_for_those(hypothesis)}"
    share = about(tested)
    share = "nearly all" if tested > 0.97 * found.drawn else share
    runs = f"simulating {found.simulated} from {effort.starts} starts each"
    if conclusion.screens_for:
        runs = f"screening all for {conclusion.screens_for}, and {runs}"
    if tested == found.drawn:
        return f"{drawn}: {text}" + f" on {runs}" * conclusion.simulates
    opening = f"{share} of {drawn} {verb} the hypothesis"
    if not (hypothesis.given or hypothesis.presuming or hypothesis.point):
        opening = f"{share} of {drawn} give a clear answer"
    return f"{opening}: {text}" + f" on {runs}" * conclusion.simulates


def why_untestable(
    conclusion: ConclusionCheck, samples: list[SampleBlock], found: Search, forward: bool
) -> str:
    """Empty if the lack of a counterexample counts as evidence."""
    hypothesis = conclusion.hypothesis
    if found.unconfirmed:
        return "Some draws look like counterexamples, but the independent route confirms none."
    if found.met or not forward:
        decided = found.simulated if conclusion.simulates else found.met - found.undecided
        return (
            ""
            if decided or not forward
            else "No draw that meets the hypothesis gives a clear answer."
        )
    subject = "critical point" if hypothesis.critical else "such equilibrium"
    if not any(len(each.cases) for each in samples):
        return f"No draw has any {subject}."
    labels = obstacle(samples)
    unmet = f"{joined(labels)}{' together' * (len(labels) > 1)}" if labels else "the hypothesis"
    if hypothesis.critical:
        return f"The draws do reach the critical value, but never while meeting {unmet}."
    return f"No draw meets {unmet}."


def base_remark(hypothesis: Hypothesis) -> list[str]:
    """A sentence if the paper's base values fail the hypothesis."""
    if hypothesis.critical:
        return []
    first = SampleBlock.of(hypothesis, Block.exactly(hypothesis.notation.model))
    rows, base = np.arange(len(first.cases)), "The paper's base values"
    if not len(rows):
        return [f"{base} have no such equilibrium."]
    if hypothesis.point:  # Of several equilibria, the paper speaks of the stable one.
        rows = rows[np.argsort(types_of(first.block, first.cases[rows]) != "stable", kind="stable")]
    unmet = ([label for label, m in first.margins.items() if m[row] <= TIE] for row in rows)
    fewest = min(unmet, key=len)
    return [f"{base} do not meet {joined(fewest, 'or')}."] if fewest else []


def how_common(found: Search) -> list[str]:
    """A sentence on the other draws that look like the counterexample."""
    if found.flagged < 2:
        return []
    share = "every one" if found.flagged == found.met else about(found.flagged)
    return [f"The screen finds the same in {share} of {about(found.met)} such draws."]
