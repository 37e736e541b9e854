"""The checker of theorems, and of the conditions that a paper states without a number."""

from dataclasses import replace

from refugia.claims.algebra.notation import TABLES
from refugia.claims.algebra.script import joined, script
from refugia.claims.claim import Claim
from refugia.claims.registry import Context, checker
from refugia.claims.result import Basis, Result
from refugia.claims.theorems import wording
from refugia.claims.theorems.candidates import stored_candidate
from refugia.claims.theorems.certifying import certificate
from refugia.claims.theorems.inquiry import Direction, Inquiry
from refugia.claims.theorems.statement import OPTIONAL, REQUIRED, Statement, read
from refugia.claims.wording import published, without_meaning
from refugia.proofs.logic import Unproved


def check_theorem(claim: Claim, context: Context) -> Result:
    statement = read(claim, context.ledger)
    if statement.idle:
        return without_meaning(claim, statement.idle)
    if statement.is_undefined:
        reason = f"The equations divide by zero at {claim['at']}, so it has no Jacobian matrix."
        return Result(claim, "untestable", published(claim), "undefined there", reason)
    candidate = statement.candidate or stored_candidate(claim, context.ledger)
    inquiry = Inquiry(statement, context, candidate)
    both = [inquiry.direction()]
    if claim.get("only_if") and not both[0].refuted:
        both.append(inquiry.direction(converse=True))
    lines = [
        wording.summary(statement.conclusion, each.found, inquiry.effort, converse=each.converse)
        if each.found and not each.method
        else wording.proved(statement.hypothesis, each.method, each.empty)
        for each in both
    ]
    remarks = wording.scope(statement.conclusion) + wording.base_remark(statement.hypothesis)
    remarks += sorted(set().union(*(each.found.remarks for each in both if each.found)))
    mended = _repair(statement, context)
    result = Result(
        claim,
        "confirmed",
        published(claim),
        f"if: {lines[0]}; only if: {lines[1]}" if lines[1:] else lines[0],
        basis="proved" if all(each.method for each in both) else "sampled",
        repair=wording.repair(statement.repair.claim, mended.method, mended.missing)
        if statement.repair and mended
        else "",
    )
    if not both[-1].refuted:
        result = _beyond_domain(_unrefuted(result, inquiry, both), statement, context)
    elif claim.get("repair", {}).get("reading") and mended and (mended.method or mended.found):
        # Another reading of the same words holds, so the authors may well have meant that.
        result = replace(
            _contradicted(result, statement, both[-1]),
            verdict="approximate",
            basis="proved" if mended.method else "sampled",
            explanation=wording.READING,
        )
    elif both[-1].converse and claim["only_if"] == "loose":
        forward = _unrefuted(result, inquiry, both[:1])
        result = replace(
            _contradicted(result, statement, both[-1]),
            verdict="approximate" if forward.verdict == "confirmed" else forward.verdict,
            basis="proved" if both[0].method else "sampled",
            explanation=f"{wording.LOOSE} {forward.explanation}",
        )
    else:
        result = _contradicted(result, statement, both[-1])
        if claim["conclusion"] == "inequalities" and statement.repair and mended and mended.method:
            # An inequality's sides mean little to a reader, and its repair says what is true.
            result = replace(result, finding=statement.repair.claim.says)
    return replace(
        result, explanation=" ".join(filter(None, [result.explanation.strip(), *remarks]))
    )


def _repair(statement: Statement, context: Context) -> Direction | None:
    """How the repaired statement stands. One that is false or empty is not offered."""
    if statement.repair is None or statement.repair.is_undefined:
        return None
    inquiry = Inquiry(statement.repair, context, None)
    decides = statement.claim["repair"].get("reading")  # and so needs a proof or a search
    outcome = inquiry.direction() if inquiry.deep or decides else inquiry.proof()
    if decides and not (outcome.method or (outcome.found and outcome.found.met)):
        return None
    return None if outcome.refuted or outcome.empty is not None else outcome


def _beyond_domain(result: Result, statement: Statement, context: Context) -> Result:
    """Approximate, if it holds in the model's domain and fails where the paper does not say so."""
    candidate = statement.places.get("beyond_domain")
    if candidate is None or result.verdict != "confirmed":
        return result
    ledger = replace(context.ledger, model=context.ledger.model.replace(domain=()))
    dropped = ("beyond_domain", "within_domain", "proof", "repair")
    fields = {name: value for name, value in result.claim.fields.items() if name not in dropped}
    wider = read(replace(result.claim, fields=fields), ledger)
    candidate = replace(candidate, model=candidate.model.replace(domain=()))
    inquiry = Inquiry(wider, replace(context, ledger=ledger), candidate)
    if not (found := inquiry.proposed()):
        return replace(result, explanation=f"{result.explanation} {wording.NOT_BEYOND}")
    refuted = _contradicted(result, wider, Direction(False, found=found))
    outside = wording.summary(wider.conclusion, found, inquiry.effort, converse=False)
    domain = joined(context.ledger.model.domain)
    return replace(
        refuted,
        verdict="approximate",
        basis=result.basis,
        computed=f"from starts with {domain}: {result.computed}; but {outside}",
        explanation=f"It needs {domain}, which the paper does not assume. {result.explanation}",
    )


def _contradicted(result: Result, statement: Statement, direction: Direction) -> Result:
    assert direction.found and direction.found.counterexample
    (verified, evidence), claim = direction.found.counterexample, statement.claim
    basis: Basis = "proved"
    try:
        standing = certificate(statement, verified, evidence, direction.converse)
    except Unproved as missing:
        basis, standing = "computed", f"It is not certified: {missing}."
    minor = claim.get("aside") or direction.converse or claim["conclusion"] == "inequalities"
    needed = [*statement.hypothesis.expressions, *statement.conclusion.expressions]
    return replace(
        result,
        verdict="contradicted",
        basis=basis,
        explanation=" ".join([standing, *wording.how_common(direction.found)]),
        confirmation=evidence.confirmation,
        snippet=script(verified.values, needed, verified.lines + evidence.lines),
        importance="detail" if minor and claim.kind != "theorem" else "conclusion",
        finding=wording.finding(claim, evidence, converse=direction.converse),
    )


def _unrefuted(result: Result, inquiry: Inquiry, both: list[Direction]) -> Result:
    statement, lacking = inquiry.statement, [each for each in both if not each.method]
    reasons = list(dict.fromkeys(f"It is not proved: {each.missing}." for each in lacking))
    for each in lacking:
        assert each.found
        doubt = wording.why_untestable(
            statement.conclusion, inquiry.samples, each.found, not each.converse
        )
        if doubt:
            return replace(result, verdict="untestable", explanation=" ".join([doubt, *reasons]))
    if lacking:
        reasons.insert(0, "This is evidence, not a proof.")
    elif inquiry.deep:
        met = both[0].found and both[0].found.met
        reasons += ["The search finds no counterexample either."] * bool(met)
    if both[0].empty is not None:
        addition = wording.vacuous(result.claim, statement.hypothesis, both[0].empty)
        result = replace(result, addition=addition, applies="never")
    elif (
        both[0].method and result.claim.kind == "theorem" and (unmet := inquiry.unmet()) is not None
    ):
        reasons.append(wording.not_shown(unmet))
        result = replace(result, applies="not shown")
    return replace(result, explanation=" ".join(reasons))


for _kind in ("theorem", "condition"):
    checker(
        _kind,
        category="theorems",
        required=REQUIRED,
        optional=OPTIONAL,
        validate=read,
        tables=TABLES,
    )(check_theorem)
