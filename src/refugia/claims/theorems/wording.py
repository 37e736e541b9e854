"""What a search found, in words."""

import numpy as np

from refugia.claims.algebra.script import joined, parameters_text
from refugia.claims.theorems.conclusion import Conclusion, Effort
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.claims.theorems.local import types_of
from refugia.claims.theorems.search import Sample, Search, obstacle


def about(count: int) -> str:
    """Two digits of a count: its last may turn on how a processor rounds."""
    return "about " * (count > 100) + f"{float(f'{count:.2g}'):,.0f}"


def summary(conclusion: Conclusion, found: Search, effort: Effort, *, converse: bool) -> str:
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
    text = f"no {'confirmed ' * bool(found.unconfirmed)}counterexample"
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


def why_untestable(conclusion: Conclusion, samples: list[Sample], searches: list[Search]) -> str:
    """Empty if the lack of a counterexample counts as evidence."""
    forward, hypothesis = searches[0], conclusion.hypothesis
    if any(found.unconfirmed for found in searches):
        return "Some draws look like counterexamples, but the independent route confirms none."
    if forward.met:
        decided = forward.simulated if conclusion.simulates else forward.met - forward.undecided
        return "" if decided else "No draw that meets the hypothesis gives a clear answer."
    subject = "critical point" if hypothesis.critical else "such equilibrium"
    if not any(len(each.cases) for each in samples):
        return f"No draw has any {subject}."
    labels = obstacle(samples)
    unmet = f"{joined(labels)}{' together' * (len(labels) > 1)}" if labels else "the hypothesis"
    if hypothesis.critical:
        return f"The draws do reach the critical value, but never while meeting {unmet}."
    return f"No draw meets {unmet}."


def base_remark(hypothesis: Hypothesis, first: Sample) -> list[str]:
    """A sentence if the paper's base values, which are the first draw, fail the hypothesis."""
    rows = np.flatnonzero(first.cases.draw == 0)
    base = "The paper's base values"
    if hypothesis.critical:
        base += f", with {hypothesis.critical[0]} free,"
    if not len(rows):
        lacking = (
            "lead to no such critical point" if hypothesis.critical else "have no such equilibrium"
        )
        return [f"{base} {lacking}."]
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
