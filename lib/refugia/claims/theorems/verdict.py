"""The checker of theorems, and of the conditions that a paper states without a number."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from refugia.claims.algebra.draws import BLOCK
from refugia.claims.algebra.formula import published
from refugia.claims.algebra.notation import TABLES, notation_of
from refugia.claims.algebra.script import joined, parameters_text, script
from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.registry import Context, Fields, checker
from refugia.claims.result import Result
from refugia.claims.theorems import attraction, bifurcation, counting, local, longrun  # noqa: F401
from refugia.claims.theorems.conclusion import CONCLUSIONS, Conclusion, Effort
from refugia.claims.theorems.conditions import TIE, Condition
from refugia.claims.theorems.hypothesis import PRESUMPTIONS, Hypothesis
from refugia.claims.theorems.search import Sample, Search, obstacle, sample, search
from refugia.dynamics.integration import choose_backend
from refugia.errors import InputError

EFFORTS = {
    "notebook": Effort(blocks=2, simulated=15, starts=6, stiffness=300),
    "deep": Effort(blocks=30, simulated=200, starts=12, stiffness=3000),
}
SCIPY_SHARE = 5  # On that back end, one draw in so many is simulated.

REQUIRED: Fields = {"says": str, "conclusion": str}
OPTIONAL: Fields = {
    **dict.fromkeys(["at", "parameter", "when", "count", "of", "variable"], str),
    **dict.fromkeys(["presuming", "then", "without"], list),
    **dict.fromkeys(["given", "throughout", "put"], dict),
    "only_if": bool,
}


@lru_cache(maxsize=512)
def _read(claim: Claim, ledger: Ledger) -> Conclusion:
    one_of(claim["conclusion"], CONCLUSIONS, "conclusion")
    kind, notation = CONCLUSIONS[claim["conclusion"]], notation_of(ledger).with_free([])
    for name in kind.needs + (("given",) if claim.get("only_if") else ()):
        if not claim.get(name):
            raise InputError(f"This statement needs the field {name!r}.")
    for presumption in claim.get("presuming", []):
        one_of(presumption, PRESUMPTIONS, "presumption")
    critical = None
    if "when" in claim:
        if claim["when"].count("=") != 1:
            raise InputError("when must be one equation, such as 'd = a/(1 + b)'.")
        left, right = map(notation.parse, claim["when"].split("="))
        parameter = notation.symbol(claim.get("parameter"), notation.parameters, "parameter")
        critical = parameter, left - right
    about_point = "at" in claim and kind is not counting.Equilibria
    hypothesis = Hypothesis(
        notation,
        notation.point(claim["at"]) if about_point else None,
        tuple(
            Condition.parse(f"({label})" if label[:1].isdigit() else f"`{label}`", text, notation)
            for label, text in claim.get("given", {}).items()
        ),
        tuple(claim.get("presuming", [])),
        critical,
        notation.substitutions(claim.get("throughout", {})),
    )
    if critical and notation.point_in([critical[1]]) not in (None, hypothesis.point):
        raise InputError(f"when uses the coordinates of another point than {claim['at']}.")
    return kind(claim, hypothesis)


def check_theorem(claim: Claim, context: Context) -> Result:
    conclusion, effort = _read(claim, context.ledger), EFFORTS[context.depth]
    if conclusion.simulates and choose_backend() == "scipy":
        effort = replace(effort, simulated=max(1, effort.simulated // SCIPY_SHARE))
    samples = sample(conclusion.hypothesis, effort)
    searches = [search(conclusion, samples, effort)]
    if claim.get("only_if"):
        searches.append(search(conclusion, samples, effort, converse=True))
    lines = [_summary(conclusion, s, effort, converse=bool(i)) for i, s in enumerate(searches)]
    computed = f"if: {lines[0]}; only if: {lines[1]}" if lines[1:] else lines[0]
    remarks = [*_base_remark(conclusion.hypothesis, samples[0])]
    remarks += sorted(set().union(*(found.remarks for found in searches)))
    for found in searches:
        if found.counterexample:
            verified, evidence = found.counterexample
            if found.flagged > 1:
                tally = (
                    f"{'about ' * (found.met > 100)}{_about(found.flagged)} of {_about(found.met)}"
                )
                tally = f"all {_about(found.met)}" if found.flagged == found.met else tally
                remarks.insert(0, f"The screen finds the same in {tally} such draws.")
            needed = [*conclusion.hypothesis.expressions, *conclusion.expressions]
            weighty = claim.kind == "theorem" or found is searches[0]
            return Result(
                claim,
                "contradicted",
                published(claim),
                computed,
                explanation=" ".join(remarks),
                confirmation=evidence.confirmation,
                snippet=script(verified.values, needed, verified.lines + evidence.lines),
                importance="conclusion" if weighty else "detail",
            )
    reason = _why_untestable(conclusion, samples, searches)
    explanation = " ".join([reason or "This is evidence, not a proof.", *remarks])
    verdict = "untestable" if reason else "confirmed"
    return Result(claim, verdict, published(claim), computed, explanation)


for _kind in ("theorem", "condition"):
    checker(
        _kind,
        category="theorems",
        required=REQUIRED,
        optional=OPTIONAL,
        validate=_read,
        tables=TABLES,
    )(check_theorem)


def _about(count: int) -> str:
    """Two digits of a count: its last may turn on how a processor rounds."""
    return f"{float(f'{count:.2g}'):,.0f}"


def _summary(conclusion: Conclusion, found: Search, effort: Effort, *, converse: bool) -> str:
    hypothesis, drawn = conclusion.hypothesis, f"{effort.blocks * BLOCK:,} draws"
    if found.counterexample:
        verified, evidence = found.counterexample
        though = f"{joined(verified.failed)} fail{'s' * (len(verified.failed) == 1)}"
        though = though if converse else "the hypothesis holds"
        lead = f"{though}, yet " if hypothesis.given else ""
        return f"at {parameters_text(verified.values)}, {lead}{evidence.finding}"
    verb = "fail" if converse else "meet"
    if not found.met:
        return f"none of {drawn} {verb}s the hypothesis"
    tested = found.met - (0 if conclusion.simulates else found.undecided)
    text = f"no {'confirmed ' * bool(found.unconfirmed)}counterexample"
    share = "about " * (tested > 100) + _about(tested)
    share = "nearly all" if tested > 0.97 * effort.blocks * BLOCK else share
    runs = f"simulating {found.simulated} from {effort.starts} starts each"
    if conclusion.screens_for:
        runs = f"screening all for {conclusion.screens_for}, and {runs}"
    if tested == effort.blocks * BLOCK:
        return f"{drawn}: {text}" + f" on {runs}" * conclusion.simulates
    lead = f"{share} of {drawn} {verb} the hypothesis"
    if not (hypothesis.given or hypothesis.presuming or hypothesis.point):
        lead = f"{share} of {drawn} give a clear answer"
    return f"{lead}: {text}" + f" on {runs}" * conclusion.simulates


def _why_untestable(conclusion: Conclusion, samples: list[Sample], searches: list[Search]) -> str:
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


def _base_remark(hypothesis: Hypothesis, first: Sample) -> list[str]:
    """A sentence if the paper's base values, which are the first draw, fail the hypothesis."""
    rows = np.flatnonzero(first.cases.draw == 0)
    base = "the paper's base values"
    if hypothesis.critical:
        base += f", with {hypothesis.critical[0]} free,"
    if not len(rows):
        lacking = (
            "lead to no such critical point" if hypothesis.critical else "have no such equilibrium"
        )
        return [f"T{base[1:]} {lacking}."]
    rows = (
        rows[np.argsort(local.types_of(first.block, first.cases[rows]) != "stable", kind="stable")]
        if hypothesis.point
        else rows
    )
    unmet = ([label for label, m in first.margins.items() if m[row] <= TIE] for row in rows)
    fewest = min(unmet, key=len)
    return [f"T{base[1:]} do not meet {joined(fewest, 'or')}."] if fewest else []
