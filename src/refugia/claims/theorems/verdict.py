"""The checker of theorems, and of the conditions that a paper states without a number."""

from contextlib import suppress
from dataclasses import replace

from refugia.claims.algebra.script import joined, script
from refugia.claims.claim import Claim
from refugia.claims.registry import Context, checker
from refugia.claims.result import Applies, Basis, Importance, Result, Verdict
from refugia.claims.statements.building import statement_of
from refugia.claims.statements.notation import TABLES
from refugia.claims.theorems import instances, wording
from refugia.claims.theorems.candidates import stored_candidate
from refugia.claims.theorems.entry import OPTIONAL, REQUIRED, TheoremEntry, read
from refugia.claims.theorems.exact import Refutation
from refugia.claims.theorems.inquiry import Direction, Inquiry
from refugia.claims.theorems.search import Search
from refugia.claims.wording import only_for_flows, published
from refugia.proofs import Proof
from refugia.proofs.logic import Unproved
from refugia.proofs.tactics.attempts import attempt


def check_theorem(claim: Claim, context: Context) -> Result:
    entry = read(claim, context.ledger)
    if context.ledger.model.discrete:
        return _of_a_map(entry, context)
    with suppress(Unproved):
        statement_of(entry.claim, context.ledger)  # which refuses a field that has no place in it
    if entry.is_undefined:
        reason = f"The equations divide by zero at {claim['at']}, so it has no Jacobian matrix."
        return Result(claim, Verdict.UNTESTABLE, published(claim), "undefined there", reason)
    inquiry = Inquiry(entry, context, entry.candidate or stored_candidate(claim, context.ledger))
    both = [inquiry.direction()]
    if claim.get("only_if") and not both[0].refuted:
        both.append(inquiry.direction(converse=True))
    lines = [wording.line(entry.conclusion, each, inquiry.effort) for each in both]
    remarks = wording.scope(entry.conclusion) + wording.base_remark(entry.hypothesis)
    remarks += sorted(set().union(*(each.found.remarks for each in both if each.found)))
    mended = _repair(entry, context)
    result = Result(
        claim,
        Verdict.CONFIRMED,
        published(claim),
        f"if: {lines[0]}; only if: {lines[1]}" if lines[1:] else lines[0],
        basis=Basis.SAMPLED,
        repair=wording.repair(entry.repair.claim, mended) if entry.repair and mended else "",
    )
    if not both[-1].refuted:
        result = _beyond_domain(_unrefuted(result, inquiry, both), entry, context)
    elif (refuted := _contradicted(result, inquiry, both[-1])).verdict != Verdict.CONTRADICTED:
        result = refuted
    elif claim.get("repair", {}).get("reading") and mended and (mended.proof or mended.found):
        # Another reading of the same words holds, so the authors may well have meant that.
        result = _approximate(refuted, mended.proof, wording.READING)
    elif both[-1].converse and claim["only_if"] == "loose":
        forward = _unrefuted(result, inquiry, both[:1])
        result = _approximate(refuted, forward.proof, f"{wording.LOOSE} {forward.explanation}")
        result = (
            result
            if forward.verdict == Verdict.CONFIRMED
            else replace(result, verdict=forward.verdict)
        )
    elif claim["conclusion"] == "inequalities" and entry.repair and mended and mended.proof:
        # An inequality's sides mean little to a reader, and its repair says what is true.
        result = replace(refuted, finding=entry.repair.claim.says)
    else:
        result = refuted
    return replace(
        result, explanation=" ".join(filter(None, [result.explanation.strip(), *remarks]))
    )


def _of_a_map(entry: TheoremEntry, context: Context) -> Result:
    """Confirmed if it is proved. The search for counterexamples knows only flows."""
    claim, inquiry = entry.claim, Inquiry(entry, context, None)
    with suppress(Unproved):
        if proof := inquiry.proof().proof:
            proof = attempt(inquiry.statement(converse=True), proof.argument)
            words, applies = f"proved by {proof.theorem}", _applies(proof)
            return Result(
                claim, Verdict.CONFIRMED, published(claim), words, proof=proof, applies=applies
            )
    return only_for_flows(claim)


def _approximate(refuted: Result, proof: Proof | None, explanation: str) -> Result:
    """Its basis is that of the part which holds."""
    return replace(
        refuted,
        verdict=Verdict.APPROXIMATE,
        basis=Basis.SAMPLED,
        proof=proof,
        explanation=explanation,
        applies=_applies(proof),
    )


def _applies(proof: Proof | None) -> Applies:
    if proof is None or proof.witness is not None:
        return ""
    return "never" if proof.argument.shows == "vacuous" else "not shown"


def _repair(entry: TheoremEntry, context: Context) -> Direction | None:
    """How the repaired statement stands. One that is false or empty is not offered."""
    if entry.repair is None or entry.repair.is_undefined:
        return None
    inquiry = Inquiry(entry.repair, context, None, of=entry)
    decides = entry.claim["repair"].get("reading")  # and so needs a proof or a search
    outcome = inquiry.direction() if inquiry.deep or decides else inquiry.proof(witnessed=False)
    if decides and not (outcome.proof or (outcome.found and outcome.found.met)):
        return None
    return None if outcome.refuted or outcome.empty is not None else outcome


def _beyond_domain(result: Result, entry: TheoremEntry, context: Context) -> Result:
    """Approximate, if it holds in the model's domain and fails where the paper does not say so."""
    candidate = entry.places.get("beyond_domain")
    if candidate is None or result.verdict != Verdict.CONFIRMED:
        return result
    ledger = replace(context.ledger, model=context.ledger.model.replace(domain=()))
    dropped = ("beyond_domain", "within_domain", "proof", "repair")
    fields = {name: value for name, value in result.claim.fields.items() if name not in dropped}
    wider = read(replace(result.claim, fields=fields), ledger)
    candidate = replace(candidate, model=candidate.model.replace(domain=()))
    inquiry = Inquiry(wider, replace(context, ledger=ledger), candidate)
    if not (found := inquiry.proposed()):
        return replace(result, explanation=f"{result.explanation} {wording.NOT_BEYOND}")
    outside = wording.summary(wider.conclusion, found, inquiry.effort, converse=False)
    domain = joined(context.ledger.model.domain)
    return _approximate(
        replace(
            _with_evidence(result, wider, found, False),
            computed=f"from starts with {domain}: {result.computed}; but {outside}",
        ),
        result.proof,
        f"It needs {domain}, which the paper does not assume. {result.explanation}",
    )


def _importance(claim: Claim, converse: bool) -> Importance:
    minor = claim.get("aside") or converse or claim["conclusion"] == "inequalities"
    return "detail" if minor and claim.kind != "theorem" else "conclusion"


def _with_evidence(result: Result, entry: TheoremEntry, found: Search, converse: bool) -> Result:
    assert found.counterexample
    verified, evidence = found.counterexample
    needed = [*entry.hypothesis.expressions, *entry.conclusion.expressions]
    return replace(
        result,
        verdict=Verdict.CONTRADICTED,
        confirmation=evidence.confirmation,
        snippet=script(verified.values, needed, verified.lines + evidence.lines),
        importance=_importance(entry.claim, converse),
        finding=wording.finding(entry.claim, evidence.gist, converse=converse),
    )


def _contradicted(result: Result, inquiry: Inquiry, direction: Direction) -> Result:
    entry, found, converse = inquiry.entry, direction.found, direction.converse
    if direction.exact:
        return _exactly(result, entry, direction.exact, converse)
    assert found and found.counterexample
    try:
        statement = inquiry.statement(converse=converse)
        proof = instances.refutation(entry, statement, *found.counterexample, converse)
        standing = wording.certified(proof)
    except Unproved as missing:
        proof, standing = None, f"It is not certified: {missing}."
    explanation = " ".join([standing, *wording.how_common(found)])
    refuted = _with_evidence(result, entry, found, converse)
    return replace(refuted, basis=Basis.COMPUTED, proof=proof, explanation=explanation)


def _exactly(result: Result, entry: TheoremEntry, found: Refutation, converse: bool) -> Result:
    if not found.snippet:
        return replace(result, verdict=Verdict.UNTESTABLE, explanation=wording.ONE_ROUTE)
    return replace(
        result,
        verdict=Verdict.CONTRADICTED,
        proof=found.proof,
        explanation=wording.certified(found.proof),
        confirmation="SymPy finds the same, from the exact values.",
        snippet=found.snippet,
        importance=_importance(entry.claim, converse),
        finding=wording.finding(entry.claim, wording.gist(found), converse=converse),
    )


def _unrefuted(result: Result, inquiry: Inquiry, both: list[Direction]) -> Result:
    entry, lacking = inquiry.entry, [each for each in both if not each.proof]
    reasons = list(dict.fromkeys(f"It is not proved: {each.missing}." for each in lacking))
    for each in lacking:
        assert each.found
        doubt = wording.why_untestable(
            entry.conclusion, inquiry.samples, each.found, not each.converse
        )
        if doubt:
            return replace(
                result, verdict=Verdict.UNTESTABLE, explanation=" ".join([doubt, *reasons])
            )
    if lacking or not (proof := both[0].proof):
        return replace(result, explanation=" ".join(["This is evidence, not a proof.", *reasons]))
    if both[1:]:
        proof = attempt(inquiry.statement(converse=True), proof.argument)
    if inquiry.deep and both[0].found and both[0].found.met:
        reasons.append("The search finds no counterexample either.")
    if (empty := both[0].empty) is not None:
        result = replace(result, addition=wording.vacuous(result.claim, entry.hypothesis, empty))
    elif proof.witness is None:
        reasons.append(wording.not_shown(inquiry.samples))
    return replace(result, explanation=" ".join(reasons), proof=proof, applies=_applies(proof))


for _kind in ("theorem", "condition"):
    checker(
        _kind,
        category="theorems",
        required=REQUIRED,
        optional=OPTIONAL,
        validate=read,
        tables=TABLES,
        maps=True,
    )(check_theorem)
