"""Bifurcation points: that one exists, where it lies, and which way it branches."""

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import causes, independent, snippets, thresholds, unfollowed
from refugia.claims.numeric.evidence import NO_ROUTE, Evidence, contradiction
from refugia.claims.numeric.routes import route_of
from refugia.claims.numeric.span import ENDS, Span, validate_span
from refugia.claims.printed import Printed, point, rounded
from refugia.claims.registry import Context, OneOf, checker
from refugia.claims.result import Result, Verdict
from refugia.dynamics.continuation import Point
from refugia.dynamics.kinds.expansion import Criticality
from refugia.dynamics.points import PointKind
from refugia.errors import InputError
from refugia.model import Interval, Model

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
DIRECTIONS = (Criticality.SUPERCRITICAL, Criticality.SUBCRITICAL)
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
    if "criticality" in claim and claim["bifurcation"] not in route_of(ledger.model).directed:
        raise InputError(
            "criticality is checked for a Hopf point only, or a map's period doubling or torus. "
            "Leave it out."
        )


def _name(model: Model, kind: PointKind) -> str:
    is_of_a_map = kind == PointKind.TORUS and route_of(model).iterates
    return "Neimark-Sacker point" if is_of_a_map else NAMES[kind]


@checker(
    "threshold",
    category="ranges",
    required={"parameter": str, "bifurcation": OneOf(NAMES)},
    optional={"value": str, "criticality": OneOf(DIRECTIONS), **ENDS},
    validate=_validate,
    maps=True,
    delays=True,
)
def check_threshold(claim: Claim, context: Context) -> Result:
    """Find the bifurcation of this kind that is nearest to the printed value, or else any."""
    model, span = context.ledger.model_of(claim), Span.of(claim, context.ledger)
    kind, direction = thresholds.kind_meant(claim, model), claim.get("criticality", "")
    printed, name = Printed(claim["value"]) if "value" in claim else None, _name(model, kind)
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
    is_opposite = bool(direction) and ours.criticality != direction
    if verdict != Verdict.CONFIRMED or (is_opposite and not printed):
        around = _around(printed, abs(ours.value - printed.value)) if printed else span.worded
        if unfollowed.has_unfollowed_cycles(diagram, around):
            return Result(claim, Verdict.UNTESTABLE, published, computed, unfollowed.REASON)
    if is_opposite:
        if ours.criticality not in DIRECTIONS:
            reason = "Its first Lyapunov coefficient is too near zero to give a direction."
            if ours.criticality not in ("", Criticality.DEGENERATE):
                reason = f"It is a {ours.criticality}, where no coefficient gives a direction."
            return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
        evidence = _confirm_direction(model, span.parameter, ours)
        finding = f"The {name} at {value} is {ours.criticality}."
        return contradiction(
            claim, published, computed, evidence, importance="conclusion", finding=finding
        )
    if verdict != Verdict.CONTRADICTED or not printed:
        return Result(claim, verdict, published, computed)
    cause = thresholds.cause_of(claim, context.ledger)
    cause = cause or causes.slip_of_the_pen([printed], [ours.value])
    if kind in route_of(model).gained and (kind == PointKind.HOPF or (ours.period or 1) == 1):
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


def _around(printed: Printed, distance: float = np.inf) -> Interval:
    """Where another point would fit the printed value better than one at this distance."""
    reach = min(printed.reach, distance)
    return printed.value - reach, printed.value + reach


def _absent(claim: Claim, ledger: Ledger, published: str, ends: Interval) -> Result:
    model, span = ledger.model_of(claim), Span.of(claim, ledger)
    kind = thresholds.kind_meant(claim, model)
    computed = f"no {_name(model, kind)} for {span.scope(ends)}"
    if kind not in route_of(model).gained:
        reason = "The diagram has none, but no second route can show that there is none."
        return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
    if "value" not in claim and not ("low" in claim and "high" in claim):
        reason = "It may lie further out. Give its value, or low and high."
        return Result(claim, Verdict.UNTESTABLE, published, computed, reason)
    around = _around(Printed(claim["value"])) if "value" in claim else ends
    if unfollowed.has_unfollowed_cycles(span.diagram(model), around):
        return Result(
            claim, Verdict.UNTESTABLE, published, "none on the diagram", unfollowed.REASON
        )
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
    sign = "<" if ours.criticality == Criticality.SUPERCRITICAL else ">"
    route, right = route_of(model), independent.right_side(there)
    laps = [round(ours.period or 1)] * route.iterates
    l1 = route.direction(right, ours.state, *laps)
    arguments = ", ".join([route.right_side, snippets.array(ours.state), *map(str, laps)])
    lines = f"l1 = {route.direction.__name__}({arguments})\nassert l1 {sign} 0"
    text = f"By Cauchy's formula on the bare equations, the first Lyapunov coefficient is {sign} 0."
    if not (agrees := l1 < 0 if sign == "<" else l1 > 0):
        text = "Cauchy's formula gives the first Lyapunov coefficient another sign."
    return Evidence(agrees, text, snippets.with_route(there, route.direction, lines))


def _confirm_cycle(model: Model, parameter: str, ours: Point) -> Evidence:
    if ours.kind not in _CRITICAL or not ours.period:
        return Evidence(False, f"There is none for a {NAMES[ours.kind]}.", "")
    there, (code, test) = model.with_params({parameter: ours.value}), _CRITICAL[ours.kind]
    if not (route := route_of(model)).multipliers:
        return NO_ROUTE
    found = route.multipliers(independent.right_side(there), ours.state, ours.period)
    arguments = f"{route.right_side}, {snippets.array(ours.state)}, {ours.period:.9g}"
    lines = f"m = {route.multipliers.__name__}({arguments})\n"
    lines += f"print(m)\nassert abs({code}).min() < {NEAR}"
    text = f"At our value, {route.stepper} gives the cycle the multipliers {point(found.round(2))}."
    snippet = snippets.with_route(there, route.multipliers, lines)
    return Evidence(bool(np.abs(test(found)).min() < NEAR), text, snippet)
