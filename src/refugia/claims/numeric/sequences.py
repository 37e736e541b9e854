"""The order in which behaviours follow one another along a parameter, and how many changes."""

from collections.abc import Sequence

import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric.behaviour import (
    LimitSet,
    describe,
    is_exactly,
    limit_sets,
    read_outcome,
)
from refugia.claims.numeric.evidence import Evidence, confirm_limit_sets, contradiction
from refugia.claims.numeric.printed import listed
from refugia.claims.numeric.ranges import UNDECIDED, Outcome, itinerary, stretches
from refugia.claims.numeric.sweep import ENDS, Span, Stretch, inside, validate_span, within
from refugia.claims.numeric.thresholds import shared_cause
from refugia.claims.registry import Context, checker
from refugia.claims.result import Result
from refugia.errors import InputError
from refugia.model import Model

Stage = tuple[LimitSet, ...]


def _stages(claim: Claim, model: Model) -> list[Stage]:
    if len(claim["stages"]) < 2:
        raise InputError('Give two stages or more, such as [["equilibrium"], ["cycle"]].')
    return [read_outcome(stage, model) for stage in claim["stages"]]


def _validate(claim: Claim, ledger: Ledger) -> None:
    validate_span(claim, ledger)
    _stages(claim, ledger.model)


@checker(
    "sequence",
    category="ranges",
    required={"parameter": str, "stages": list},
    optional=ENDS,
    validate=_validate,
)
def check_sequence(claim: Claim, context: Context) -> Result:
    """The stages must occur in the stated order as the parameter grows; others may come between."""
    model = context.ledger.model_of(claim)
    span, stages = Span.of(claim, model, context.depth), _stages(claim, model)
    words = Outcome(tuple(limit for stage in stages for limit in stage))

    def parts_of(model: Model) -> list[Stretch]:
        return within(stretches(model, span, words, context.depth), span)

    def holds(model: Model) -> bool:
        rest = (part.behaviour or () for part in parts_of(model))
        return all(any(is_exactly(stage, found) for found in rest) for stage in stages)

    parts = parts_of(model)
    published = f"as {span.parameter} grows: {' → '.join(map(describe, stages))}"
    computed, scope = itinerary(parts, span, words), f"Checked for {span}."
    if holds(model):
        return Result(claim, "confirmed", published, computed, scope)
    if any(part.behaviour is None for part in parts):
        return Result(claim, "untestable", published, computed, UNDECIDED)
    cause = shared_cause(claim, context.ledger, holds)
    return contradiction(
        claim,
        published,
        computed,
        _confirm(model, span, parts, ends=True),
        explanation=scope + _never_extinct(model, span.parameter, stages),
        cause=cause.text,
        importance="detail" if cause else "conclusion",
    )


def _validate_count(claim: Claim, ledger: Ledger) -> None:
    validate_span(claim, ledger)
    if claim["count"] < 0:
        raise InputError("The count cannot be negative.")


@checker(
    "changes",
    category="ranges",
    required={"parameter": str, "count": int},
    optional=ENDS,
    validate=_validate_count,
)
def check_changes(claim: Claim, context: Context) -> Result:
    """Count the bifurcations at which the attractors change: those that a simulation can show."""
    model = context.ledger.model_of(claim)
    span, words = Span.of(claim, model, context.depth), Outcome(())
    parts = within(stretches(model, span, words, context.depth), span)
    count = claim["count"]
    published = f"{count} bifurcation{'s' * (count != 1)} in {span.parameter}"
    changes = [
        f"{part.ends_in.replace('hopf', 'Hopf') or 'a change'} at {part.end}" for part in parts[:-1]
    ]
    computed = f"{len(changes)}: {', '.join(changes)}" if changes else "none"
    if any(part.behaviour is None for part in parts):
        return Result(claim, "untestable", published, computed, UNDECIDED)
    scope = f"Checked for {span}, counting only the bifurcations that change the attractors."
    if len(changes) == count:
        return Result(claim, "confirmed", published, computed, scope)
    evidence = _confirm(model, span, parts, ends=len(changes) < count)
    explanation = f"{scope} In order: {itinerary(parts, span, words)}."
    return contradiction(
        claim, published, computed, evidence, explanation=explanation, importance="conclusion"
    )


def _confirm(model: Model, span: Span, parts: Sequence[Stretch], *, ends: bool) -> Evidence:
    """Each stretch by SciPy; where a behaviour is said to be missing, near the ends as well."""
    values = {part.middle for part in parts}
    if ends:
        values |= {inside(parts[0].low, parts[0].high, 0.1), inside(parts[-1].low, span.high, 0.95)}
    changes = [{span.parameter: value} for value in sorted(values)]
    return confirm_limit_sets(model, [(c, limit_sets(model.with_params(c))) for c in changes])


def _never_extinct(model: Model, parameter: str, stages: Sequence[Stage]) -> str:
    """Where algebra shows that the parameter cannot cause a stated extinction, say so."""
    system, symbol = model.system, sp.Symbol(parameter)
    for without in dict.fromkeys(limit.without for stage in stages for limit in stage):
        absent = [model.variables.index(name) for name in without]
        face = {system.states[i]: sp.S.Zero for i in absent}
        terms = [*system.field, *(system.jacobian[i, j] for i in absent for j in absent)]
        if absent and not any(term.xreplace(face).has(symbol) for term in terms):
            names = listed(without)
            return (
                f" No other value can differ: without {names}, {parameter} drops out of the "
                f"equations and out of the rate at which {names} can invade."
            )
    return ""
