"""Bifurcation points: that one exists, where it lies, and which way a Hopf point branches."""

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import causes, doubter, independent, snippets, thresholds
from refugia.claims.numeric.evidence import Evidence, contradiction
from refugia.claims.numeric.span import ENDS, Span, validate_span
from refugia.claims.printed import Printed, point, rounded
from refugia.claims.registry import Choice, Context, checker
from refugia.claims.result import Result, Verdict
from refugia.dynamics.continuation import Point
from refugia.dynamics.points import PointKind
from refugia.errors import InputError
from refugia.model import Model

NAMES = {
    PointKind.TRANSCRITICAL: "transcritical point",
    PointKind.FOLD: "fold",
    PointKind.HOPF: "Hopf point",
    PointKind.PITCHFORK: "pitchfork",
    PointKind.LINE: "line of equilibria",
    PointKind.CYCLE_FOLD: "fold of cycles",
    PointKind.PERIOD_DOUBLING: "period doubling",
    PointKind.TORUS: "torus bifurcation",
    PointKind.CYCLE_BRANCH: "branch point of cycles",
    PointKind.HOMOCLINIC: "homoclinic orbit",
    PointKind.HETEROCLINIC: "heteroclinic cycle",
}
DIRECTIONS = ("supercritical", "subcritical")
# What is zero for the critical multiplier m of a cycle, as a doubter reads it and as it is run.
_CRITICAL = {
    PointKind.CYCLE_FOLD: ("m - 1", lambda m: m - 1),
    PointKind.CYCLE_BRANCH: ("m - 1", lambda m: m - 1),
    PointKind.PERIOD_DOUBLING: ("m + 1", lambda m: m + 1),
    PointKind.TORUS: ("abs(m) - 1", lambda m: abs(m) - 1),
}
NEAR = 0.02  # at a fold the multiplier 1 is double, so its error is the root of the monodromy's


def _validate(claim: Claim, ledger: Ledger) -> None:
    validate_span(claim, ledger)
    if "value" in claim:
        ledger.model.with_params({claim["parameter"]: Printed(claim["value"]).value})
    if "criticality" in claim and claim["bifurcation"] != PointKind.HOPF:
        raise InputError("criticality is checked for a Hopf point only. Leave it out.")


@checker(
    "threshold",
    category="ranges",
    required={"parameter": str, "bifurcation": Choice(NAMES)},
    optional={"value": str, "criticality": Choice(DIRECTIONS), **ENDS},
    validate=_validate,
)
def check_threshold(claim: Claim, context: Context) -> Result:
    """Find the bifurcation of this kind that is nearest to the printed value, or else any."""
    model, span = context.ledger.model_of(claim), Span.of(claim, context.ledger)
    kind, direction = claim["bifurcation"], claim.get("criticality", "")
    printed, name = Printed(claim["value"]) if "value" in claim else None, NAMES[kind]
    place = f"at {span.parameter} = {printed}" if printed else f"for {span.text}"
    published, diagram = f"{direction} {name} {place}".strip(), span.diagram(model)
    low, high = span.frame if printed else span.worded
    found = [p for p in diagram.points if p.kind == kind and low <= p.value <= high]
    if not found:
        return _absent(claim, context.ledger, published, (low, high))
    if printed:
        ours = min(found, key=lambda p: abs(p.value - printed.value))
    else:
        ours = min(found, key=lambda p: p.criticality != direction)
    value = (
        f"{span.parameter} = {rounded(ours.value, max(4, printed.digits + 1 if printed else 0))}"
    )
    computed = value + f", {ours.criticality or 'of no clear direction'}" * bool(direction)
    verdict = printed.as_threshold(ours.value) if printed else Verdict.CONFIRMED
    if direction and ours.criticality != direction:
        if ours.criticality not in DIRECTIONS:
            reason = "Its first Lyapunov coefficient is too near zero to give a direction."
            return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
        evidence = _confirm_direction(model, span.parameter, ours)
        finding = f"The Hopf point at {value} is {ours.criticality}."
        return contradiction(
            claim, published, computed, evidence, importance="conclusion", finding=finding
        )
    if verdict != Verdict.CONTRADICTED or not printed:
        return Result(claim, verdict, published, computed)
    cause = thresholds.cause_of(claim, context.ledger)
    cause = cause or causes.slip_of_the_pen([printed], [ours.value])
    if kind in thresholds.GAINED:
        evidence = thresholds.confirm(claim, model, span, ours.value)
    else:
        evidence = _confirm_cycle(model, span.parameter, ours)
    return contradiction(
        claim,
        published,
        computed,
        evidence,
        cause=cause.text,
        importance="slip" if cause.slip else "detail",
        finding=f"The {name} is at {value}.",
    )


def _absent(claim: Claim, ledger: Ledger, published: str, ends: tuple[float, float]) -> Result:
    model, span, kind = ledger.model_of(claim), Span.of(claim, ledger), claim["bifurcation"]
    computed = f"no {NAMES[kind]} for {span.scope(ends)}"
    if kind not in thresholds.GAINED:
        reason = "The diagram has none, but no second route can show that there is none."
        return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
    if "value" not in claim and not ("low" in claim and "high" in claim):
        reason = "It may lie further out. Give its value, or low and high."
        return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
    cause = thresholds.cause_of(claim, ledger)
    return contradiction(
        claim,
        published,
        computed,
        thresholds.confirm(claim, model, span, None),
        cause=cause.text,
        importance="detail" if cause else "conclusion",
        finding=f"There is {computed}.",
    )


def _confirm_direction(model: Model, parameter: str, ours: Point) -> Evidence:
    there = model.with_params({parameter: float(f"{ours.value:.12g}")})
    sign = "<" if ours.criticality == "supercritical" else ">"
    l1 = doubter.first_lyapunov(independent.rates(there), ours.state)
    lines = f"l1 = first_lyapunov(rates, {snippets.array(ours.state)})\nassert l1 {sign} 0"
    text = f"By Cauchy's formula on the bare equations, the first Lyapunov coefficient is {sign} 0."
    if not (agrees := l1 < 0 if sign == "<" else l1 > 0):
        text = "Cauchy's formula gives the first Lyapunov coefficient another sign."
    return Evidence(agrees, text, snippets.with_route(there, doubter.first_lyapunov, lines))


def _confirm_cycle(model: Model, parameter: str, ours: Point) -> Evidence:
    if ours.kind not in _CRITICAL or not ours.period:
        return Evidence(False, f"There is none for a {NAMES[ours.kind]}.", "")
    there, (code, test) = model.with_params({parameter: ours.value}), _CRITICAL[ours.kind]
    found = doubter.multipliers(independent.rates(there), ours.state, ours.period)
    lines = f"m = multipliers(rates, {snippets.array(ours.state)}, {ours.period:.9g})\n"
    lines += f"print(m)\nassert abs({code}).min() < {NEAR}"
    text = f"At our value, SciPy's DOP853 gives the cycle the multipliers {point(found.round(2))}."
    snippet = snippets.with_route(there, doubter.multipliers, lines)
    return Evidence(bool(np.abs(test(found)).min() < NEAR), text, snippet)
