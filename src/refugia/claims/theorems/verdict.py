"""The checker of theorems, and of the conditions that a paper states without a number."""

from dataclasses import replace

from refugia.claims.algebra.formula import published
from refugia.claims.algebra.notation import TABLES
from refugia.claims.algebra.script import script
from refugia.claims.claim import Claim
from refugia.claims.registry import Context, checker
from refugia.claims.result import Basis, Result
from refugia.claims.theorems import wording
from refugia.claims.theorems.candidates import stored_candidate
from refugia.claims.theorems.certifying import certificate
from refugia.claims.theorems.inquiry import Direction, Inquiry
from refugia.claims.theorems.statement import OPTIONAL, REQUIRED, Statement, read
from refugia.proofs.logic import Unproved


def check_theorem(claim: Claim, context: Context) -> Result:
    statement = read(claim, context.ledger)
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
        result = _unrefuted(result, inquiry, both)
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
    if statement.repair is None:
        return None
    inquiry = Inquiry(statement.repair, context, None)
    outcome = inquiry.direction() if inquiry.deep else inquiry.proof()
    return None if outcome.refuted or outcome.empty is not None else outcome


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
        reasons.append(
            "The search finds no counterexample either." if met else "No draw meets the hypothesis."
        )
    addition = wording.vacuous(result.claim, statement.hypothesis, both[0].empty)
    return replace(result, explanation=" ".join(reasons), addition=addition)


for _kind in ("theorem", "condition"):
    checker(
        _kind,
        category="theorems",
        required=REQUIRED,
        optional=OPTIONAL,
        validate=read,
        tables=TABLES,
    )(check_theorem)
