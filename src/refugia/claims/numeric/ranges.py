"""A behaviour that is stated for a range of a parameter, checked over its whole length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile, takewhile
from typing import Any

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import counts
from refugia.claims.numeric.behaviour import (
    LimitSet,
    describe,
    is_exactly,
    limit_sets,
    read_outcome,
    tells_sinks_apart,
    unstated,
)
from refugia.claims.numeric.counts import Count
from refugia.claims.numeric.evidence import Evidence, confirm_limit_sets, contradiction
from refugia.claims.numeric.printed import listed, rounded, worst
from refugia.claims.numeric.sweep import ENDS, Span, Stretch, sweep, within
from refugia.claims.numeric.thresholds import shared_cause
from refugia.claims.registry import Context, Depth, checker
from refugia.claims.result import Result, Verdict
from refugia.errors import InputError
from refugia.model import Model

PROBES = {"notebook": 1, "deep": 7}  # observations between two neighbouring bifurcations
MORE_PROBES = 3  # times as many, where a node may turn into a focus, which no diagram marks
UNDECIDED = "On part of the range the attractors could not be settled."


@dataclass(frozen=True)
class Outcome:
    """That these attractors, and none of another sort, exist: `Count`'s counterpart."""

    stated: tuple[LimitSet, ...]

    def __str__(self) -> str:
        return describe(self.stated)

    def observe(self, model: Model) -> tuple[LimitSet, ...] | None:
        fine = tells_sinks_apart(self.stated)
        return tuple(sorted(f if fine else f.coarse() for f in limit_sets(model))) or None

    def holds(self, found: Sequence[LimitSet]) -> bool:
        return is_exactly(self.stated, found)

    def describe(self, found: Sequence[LimitSet]) -> str:
        return describe(found)

    def confirm(self, model: Model, **changes: float) -> Evidence:
        found = limit_sets(model.with_params(changes))
        if is_exactly([limit.coarse() for limit in self.stated], found):  # but for a sink's type
            return counts.confirm_types(model, **changes)
        return confirm_limit_sets(model, [(changes, found)])


Statement = Outcome | Count


def stretches(model: Model, span: Span, statement: Statement, depth: Depth) -> list[Stretch]:
    """Sweep the parameter's axis for what the statement speaks of."""
    fine = statement.types if isinstance(statement, Count) else tells_sinks_apart(statement.stated)
    found = sweep(model, span, statement.observe, PROBES[depth] * (MORE_PROBES if fine else 1))
    if isinstance(statement, Count):
        return found
    cycles = [
        value for branch in span.diagram(model).cycles for value in branch.values[branch.stable]
    ]
    return [replace(s, behaviour=None) if _misses_a_cycle(s, cycles) else s for s in found]


def _misses_a_cycle(stretch: Stretch, stable_cycles: Sequence[float]) -> bool:
    """Whether the diagram has a stable cycle well inside a stretch where simulation saw none."""
    low, high = stretch.low, stretch.high
    edge = 0.01 * (high - low)
    seen = any(limit.what == "cycle" for limit in stretch.behaviour or ())
    return not seen and any(low + edge < value < high - edge for value in stable_cycles)


def itinerary(parts: Sequence[Stretch], span: Span, statement: Statement) -> str:
    """`equilibrium up to w0 = 0.18; cycle to 1`."""
    names = ["undecided" if p.behaviour is None else statement.describe(p.behaviour) for p in parts]
    if len(parts) == 1:
        return f"{names[0]} throughout"
    ends = [f"up to {span.parameter} = {parts[0].end}", *(f"to {part.end}" for part in parts[1:])]
    return "; ".join(f"{name} {end}" for name, end in zip(names, ends, strict=True))


def _statement(claim: Claim, model: Model) -> Statement:
    if ("outcome" in claim) == ("among" in claim):
        raise InputError("Give either an outcome, or a set of equilibria (among).")
    if "among" in claim:
        return Count.of(claim)
    if "count" in claim or "types" in claim:
        raise InputError("count and types go with among, not with an outcome.")
    return Outcome(read_outcome(claim["outcome"], model))


def _validate(claim: Claim, ledger: Ledger) -> None:
    Span.of(claim, ledger.model)
    _statement(claim, ledger.model)


def _judge(
    parts: list[Stretch], span: Span, statement: Statement
) -> tuple[Verdict, list[Stretch], bool]:
    """The verdict; the parts that count against it; whether they only displace a threshold."""

    def fails(part: Stretch) -> bool:
        return part.behaviour is not None and not statement.holds(part.behaviour)

    if all(map(fails, parts)):
        return "contradicted", parts, False
    # The failures at either end, from that end inwards, and those between.
    before, after = list(takewhile(fails, parts)), list(takewhile(fails, parts[::-1]))
    inner = [part for part in parts[len(before) : len(parts) - len(after)] if fails(part)]
    verdicts: list[Verdict] = []
    displaced = []
    for run, printed in zip((before, after), span.thresholds, strict=True):
        if printed is None:
            inner += run
        elif run:
            verdicts.append(printed.verdict(run[-1].high if run is before else run[-1].low))
            if verdicts[-1] == "contradicted":
                displaced.append(run[0])
                inner += run[1:]
    if inner:
        return "contradicted", [*inner, *displaced], False
    if not displaced and any(part.behaviour is None for part in parts):
        return "untestable", [], False
    return worst(verdicts), displaced, True


@checker(
    "range",
    category="ranges",
    required={"parameter": str},
    optional={**ENDS, "outcome": list, "among": str, **counts.FIELDS},
    validate=_validate,
)
def check_range(claim: Claim, context: Context) -> Result:
    """The statement must hold on every stretch; only at a printed threshold is there leeway."""
    model = context.ledger.model_of(claim)
    span, statement = Span.of(claim, model, context.depth), _statement(claim, model)
    whole = stretches(model, span, statement, context.depth)
    parts, published = within(whole, span), f"{statement}, for {span.text}"
    verdict, against, only_displaced = _judge(parts, span, statement)
    scope = f"Checked for {span}."
    if verdict in ("confirmed", "approximate"):
        if len(parts) > 1 and not all(statement.holds(part.behaviour) for part in parts):
            scope += f" The printed threshold overshoots: {itinerary(parts, span, statement)}."
        return Result(claim, verdict, published, _extent(whole, span, statement), scope)
    computed = itinerary(parts, span, statement)
    if verdict == "untestable":
        return Result(claim, verdict, published, computed, UNDECIDED)

    def holds(other: Model) -> bool:
        found = within(stretches(other, span, statement, context.depth), span)
        return _judge(found, span, statement)[0] == "confirmed"

    cause = shared_cause(claim, context.ledger, holds)
    changes = {span.parameter: max(against, key=lambda part: part.high - part.low).middle}
    found: Any = statement.observe(model.with_params(changes))
    if found is None or statement.holds(found):
        return Result(claim, "untestable", published, computed, UNDECIDED)
    return contradiction(
        claim,
        published,
        computed,
        statement.confirm(model, **changes),
        explanation=scope + _shares(model, span, statement, against),
        cause=cause.text,
        importance="detail" if cause or only_displaced else "conclusion",
    )


def _extent(whole: list[Stretch], span: Span, statement: Statement) -> str:
    """How far the statement does hold, around the span."""

    def holds(part: Stretch) -> bool:
        return part.behaviour is not None and statement.holds(part.behaviour)

    first = next(i for i, part in enumerate(whole) if holds(part) and within([part], span))
    left = len(list(dropwhile(holds, whole[first::-1])))
    last = list(takewhile(holds, whole[first:]))[-1]
    return f"holds from {whole[left - 1].end if left else rounded(whole[0].low)} to {last.end}"


def _shares(model: Model, span: Span, statement: Statement, against: list[Stretch]) -> str:
    """How many starts go to an unreported attractor, where it lies beside the reported one."""
    sentences = []
    for value in sorted({part.middle for part in against}):
        found = limit_sets(model.with_params({span.parameter: value}))
        extra = unstated(statement.stated, found) if isinstance(statement, Outcome) else []
        if extra and len(extra) < len(found):
            share = sum(limit.share for limit in extra)
            amount = f"about {100 * share:.0f}%" if share >= 0.01 else "under 1%"
            sentences.append(f"{amount} at {span.parameter} = {value:g}")
    if not sentences:
        return ""
    return f" Of starts spread over the box, the unreported attractor takes {listed(sentences)}."
