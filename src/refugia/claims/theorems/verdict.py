"""The checker of theorems, and of the conditions that a paper states without a number."""

from dataclasses import replace
from functools import lru_cache

from refugia.claims.algebra.draws import blocks
from refugia.claims.algebra.formula import published
from refugia.claims.algebra.notation import TABLES, notation_of
from refugia.claims.algebra.script import script
from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.registry import Context, Fields, checker
from refugia.claims.result import Result, Verdict
from refugia.claims.theorems import counting, local
from refugia.claims.theorems.candidates import stored_candidate
from refugia.claims.theorems.climbing import climb
from refugia.claims.theorems.conclusion import CONCLUSIONS, Conclusion, Effort
from refugia.claims.theorems.conditions import Condition
from refugia.claims.theorems.hypothesis import PRESUMPTIONS, Hypothesis
from refugia.claims.theorems.search import Sample, Search, search
from refugia.claims.theorems.wording import base_remark, how_common, summary, why_untestable
from refugia.errors import InputError

EFFORTS = {
    "notebook": Effort(
        blocks=2, simulated=15, starts=6, stiffness=300, generations=4, climb_always=False
    ),
    "deep": Effort(
        blocks=25, simulated=60, starts=10, stiffness=2000, generations=15, climb_always=True
    ),
}
STEERED = "The draws in question are rare, and were reached by steering from the nearest misses."
KEPT = "The draws in question are rare; this one was first reached by `make audit`."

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


def _forward(conclusion: Conclusion, samples: list[Sample], effort: Effort) -> Search:
    """Search the plain draws, then steer to a counterexample or to any draw that qualifies."""
    plain = search(conclusion, samples, effort)
    worth_it = conclusion.hypothesis.given and (effort.climb_always or conclusion.elusive)
    if plain.counterexample or not worth_it:
        return plain
    block = climb(conclusion, samples, effort.generations, failing=plain.met > 0)
    if block is None:
        return plain
    steered = search(conclusion, [block], effort)
    if plain.met and not steered.counterexample:
        return plain
    drawn = plain.drawn + steered.drawn
    return replace(steered, drawn=drawn, flagged=0, remarks=steered.remarks | {STEERED})


def check_theorem(claim: Claim, context: Context) -> Result:
    conclusion, effort = _read(claim, context.ledger), EFFORTS[context.depth]
    hypothesis = conclusion.hypothesis
    samples = [Sample.of(hypothesis, b) for b in blocks(context.ledger.model, effort.blocks)]
    searches = [_forward(conclusion, samples, effort)]
    if not searches[0].counterexample and (block := stored_candidate(claim, context.ledger)):
        retried = search(conclusion, [Sample.of(hypothesis, block)], effort)
        if retried.counterexample:
            searches = [replace(retried, flagged=0, remarks=retried.remarks | {KEPT})]
    if claim.get("only_if"):
        searches.append(search(conclusion, samples, effort, converse=True))
    lines = [summary(conclusion, s, effort, converse=bool(i)) for i, s in enumerate(searches)]
    computed = f"if: {lines[0]}; only if: {lines[1]}" if lines[1:] else lines[0]
    remarks = base_remark(hypothesis, samples[0])
    remarks += sorted(set().union(*(found.remarks for found in searches)))
    for found in searches:
        if found.counterexample:
            verified, evidence = found.counterexample
            needed = [*hypothesis.expressions, *conclusion.expressions]
            step = isinstance(conclusion, local.Inequalities)  # as a rule, a remark within a proof
            weighty = claim.kind == "theorem" or (found is searches[0] and not step)
            return Result(
                claim,
                "contradicted",
                published(claim),
                computed,
                explanation=" ".join(how_common(found) + remarks),
                confirmation=evidence.confirmation,
                snippet=script(verified.values, needed, verified.lines + evidence.lines),
                importance="conclusion" if weighty else "detail",
            )
    reason = why_untestable(conclusion, samples, searches)
    explanation = " ".join([reason or "This is evidence, not a proof.", *remarks])
    verdict: Verdict = "untestable" if reason else "confirmed"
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
