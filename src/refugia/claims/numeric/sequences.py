"""The order in which behaviours follow one another along a parameter, and how many changes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric.behaviour import (
    Behaviour,
    all_present,
    describe,
    in_words,
    limit_sets,
    named,
    read_outcome,
    unstated,
)
from refugia.claims.numeric.evidence import Evidence, confirm_limit_sets, contradiction
from refugia.claims.numeric.routes import route_of
from refugia.claims.numeric.span import ENDS, Span, validate_span
from refugia.claims.numeric.statements import (
    UNDECIDED,
    Outcome,
    far_values,
    itinerary,
    reach,
    stretches,
)
from refugia.claims.numeric.sweep import Segment, inside, merged, within
from refugia.claims.numeric.thresholds import shared_cause
from refugia.claims.printed import listed
from refugia.claims.registry import Context, Depth, checker
from refugia.claims.result import Result, Verdict
from refugia.errors import InputError
from refugia.model import Model

Stage = tuple[Behaviour, ...]
Place = Callable[[Stage], bool]  # whether a stage is found there


def _stages(claim: Claim, model: Model) -> list[Stage]:
    if len(claim["stages"]) < 2:
        raise InputError('Give two stages or more, such as [["equilibrium"], ["cycle"]].')
    return [read_outcome(stage, model) for stage in claim["stages"]]


def _validate(claim: Claim, ledger: Ledger) -> None:
    validate_span(claim, ledger)
    _stages(claim, ledger.model)


def _in_order(stages: Sequence[Stage], places: Iterable[Place]) -> bool:
    rest = iter(places)
    return all(any(place(stage) for place in rest) for stage in stages)


def _is_stage(words: Stage, found: Sequence[Behaviour] | None, stage: Stage) -> bool:
    """An attractor beside the stage's own counts against it only if another stage names it."""
    found = found or ()
    return all_present(stage, found) and unstated(stage, found) == unstated(words, found)


def _occur(model: Model, span: Span, stages: Sequence[Stage], depth: Depth) -> bool:
    """Whether the stages come in order among the values tried; if one is missing there, beyond."""
    words = Outcome(tuple(limit for stage in stages for limit in stage))
    whole = stretches(model, span, words, depth)
    tried, near = (
        [partial(_is_stage, words.stated, part.behaviour) for part in within(whole, *ends)]
        for ends in (span.tried, span.worded)
    )
    if all(_in_order([stage], tried) for stage in stages):
        ends = [place for place in tried if place(stages[0]) or place(stages[-1])]
        is_reversed = not ends[0](stages[0]) and not ends[-1](stages[-1])
        return _in_order(stages, tried) and not is_reversed

    def is_at(value: float, stage: Stage) -> bool:
        found = Outcome(stage).glance(model.with_params({span.parameter: value}))
        return all_present(stage, found or ())

    below, above = ([partial(is_at, v) for v in far_values(span, s, words, depth)] for s in (0, 1))
    return _in_order(stages, near) or _in_order(stages, [*below[::-1], *near, *above])


@checker(
    "sequence",
    category="ranges",
    required={"parameter": str, "stages": list},
    optional=ENDS,
    validate=_validate,
    maps=True,
    delays=True,
)
def check_sequence(claim: Claim, context: Context) -> Result:
    """The stages must occur in the stated order as the parameter grows; others may come between."""
    model, span = context.ledger.model_of(claim), Span.of(claim, context.ledger)
    stages = _stages(claim, model)
    words = Outcome(tuple(limit for stage in stages for limit in stage))
    parts = within(stretches(model, span, words, context.depth), *span.worded)
    published = f"as {span.parameter} grows: {', then '.join(map(describe, stages))}"
    computed = itinerary(parts, span, words)
    holds = partial(_occur, span=span, stages=stages, depth=context.depth)
    if holds(model):
        return Result(claim, Verdict.CONFIRMED, published, computed)
    if any(part.behaviour is None for part in parts):
        return Result(claim, Verdict.UNTESTABLE, published, computed, UNDECIDED)
    cause = shared_cause(claim, context.ledger, holds)
    missing = [s for s in stages if not any(all_present(s, part.behaviour) for part in parts)]
    name, never = named(span.parameter, model), _never_extinct(model, span.parameter, missing)
    if missing:
        scope = "" if never else f" from {span.wide[0]:g} to {span.wide[1]:g}"
        lacking = [m for m in missing[0] if not any(all_present([m], p.behaviour) for p in parts)]
        finding = f"No value of {name}{scope} leads to {in_words(lacking or missing[0], model)}."
    else:
        finding = _course(model, span, within(parts, *span.tried))
    return contradiction(
        claim,
        published,
        computed,
        _confirm(model, span, parts, ends=True),
        explanation=f"Checked for {span.scope(span.wide if missing else span.tried)}.{never}",
        cause=cause.text,
        importance="detail" if cause else "conclusion",
        finding=finding,
        repair=_course(model, span, parts) if missing else "",
    )


def _course(model: Model, span: Span, parts: Sequence[Segment]) -> str:
    steps = [in_words(part.behaviour, model) for part in parts]
    end = f"end in {', then '.join(steps)}" if len(steps) > 1 else f"keep to {steps[0]}"
    return f"As {named(span.parameter, model)} grows, the populations {end}."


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
    maps=True,
    delays=True,
)
def check_changes(claim: Claim, context: Context) -> Result:
    """Count the bifurcations at which the attractors change: those that a simulation can show."""
    model, span = context.ledger.model_of(claim), Span.of(claim, context.ledger)
    words, count = Outcome(()), claim["count"]
    parts = within(stretches(model, span, words, context.depth), *span.worded)
    published = f"{count} bifurcation{'s' * (count != 1)} in {span.parameter}"
    if any(part.behaviour is None for part in parts):
        return Result(
            claim, Verdict.UNTESTABLE, published, itinerary(parts, span, words), UNDECIDED
        )
    if route_of(model).iterates:
        # The cycles that lock on an invariant curve or open in chaos are without number.
        seen_at = (limit.what for part in parts for limit in part.behaviour)
        if {"chaos", "invariant curve"} & set(seen_at):
            reason = "Amid a map's chaos or invariant curves, bifurcations cannot be counted."
            return Result(
                claim, Verdict.UNTESTABLE, published, itinerary(parts, span, words), reason
            )
    changes = [
        f"{part.ends_in.replace('hopf', 'Hopf') or 'a change'} at {part.end}" for part in parts[:-1]
    ]
    for side in (0, 1):
        sinks = tuple(limit for limit in parts[-side].behaviour if limit.what == "equilibrium")
        if sinks and (far := reach(model, span, side, Outcome(sinks), context.depth)).instead:
            changes.insert(side * len(changes), f"a change at {far.value}")
    computed = f"{len(changes)}: {', '.join(changes)}" if changes else "none"
    explanation = (
        "Only the bifurcations that change the attractors are counted. "
        f"In order: {itinerary(parts, span, words)}."
    )
    if len(changes) == count:
        return Result(claim, Verdict.CONFIRMED, published, computed, explanation)
    tried = within(parts, *span.tried)
    for seen, where in [
        (tried, f"for {span.scope(span.tried)}, the values that the paper names"),
        (_without_windows(tried), "apart from where a further attractor comes and goes"),
    ]:
        if len(seen) - 1 == count:
            explanation = f"The count is right {where}. {explanation}"
            return Result(claim, Verdict.APPROXIMATE, published, computed, explanation)
    return contradiction(
        claim,
        published,
        computed,
        _confirm(model, span, parts, ends=len(changes) < count),
        explanation=explanation,
        importance="conclusion",
        finding=f"The attractors change at {len(changes)} of the values of "
        f"{named(span.parameter, model)}, not at {count}.",
    )


def _without_windows(parts: Sequence[Segment]) -> list[Segment]:
    """The stretches, less each window in which a further attractor stands beside the others."""
    kept = list(parts)
    for first in range(len(kept)):
        own = kept[first].behaviour
        for last in range(first + 1, len(kept)):
            if not all_present(own, kept[last].behaviour):
                break
            if kept[last].behaviour == own:
                kept[first:last] = [replace(part, behaviour=own) for part in kept[first:last]]
    return merged(kept)


def _confirm(model: Model, span: Span, parts: Sequence[Segment], *, ends: bool) -> Evidence:
    """Each stretch by SciPy; where a behaviour is said to be missing, near the ends as well."""
    values = {part.middle for part in parts}
    if ends:
        values |= {
            inside(parts[0].low, parts[0].high, 0.1),
            inside(parts[-1].low, parts[-1].high, 0.95),
        }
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
