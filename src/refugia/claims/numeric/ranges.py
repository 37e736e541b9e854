"""A behaviour that is stated for a range of a parameter, checked over its whole length."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric import counts
from refugia.claims.numeric.behaviour import besides, in_words, is_exactly, named, read_outcome
from refugia.claims.numeric.counts import Census
from refugia.claims.numeric.evidence import contradiction
from refugia.claims.numeric.span import ENDS, Span, alike
from refugia.claims.numeric.statements import (
    UNDECIDED,
    Outcome,
    Reach,
    Statement,
    has_windows,
    itinerary,
    open_end,
    reach,
    stretches,
)
from refugia.claims.numeric.sweep import Segment, merged, within
from refugia.claims.numeric.thresholds import shared_cause
from refugia.claims.printed import listed, worst
from refugia.claims.registry import Context, Depth, checker
from refugia.claims.result import Basis, Result, Verdict
from refugia.errors import InputError
from refugia.model import Model


def _statement(claim: Claim, model: Model) -> Statement:
    if ("outcome" in claim) == ("among" in claim):
        raise InputError("Give either an outcome, or a set of equilibria (among).")
    if "among" in claim:
        if "everywhere" in claim:
            raise InputError("everywhere goes with an outcome, not with among.")
        return Census.of(claim)
    if "count" in claim or "types" in claim:
        raise InputError("count and types go with among, not with an outcome.")
    return Outcome(read_outcome(claim["outcome"], model), claim.get("everywhere", False))


def _validate(claim: Claim, ledger: Ledger) -> None:
    Span.of(claim, ledger)
    _statement(claim, ledger.model)


@dataclass
class Range:
    """A statement, held against the stretches of a diagram.

    `rivals` are the richer outcomes that the paper gives to other ranges. Where one of them spills
    over a printed threshold, the threshold is misplaced, though the stated attractors are there.
    """

    model: Model
    span: Span
    statement: Statement
    rivals: Sequence[Outcome]
    depth: Depth
    verdicts: list[Verdict] = field(default_factory=list)  # on each printed threshold
    against: list[Segment] = field(default_factory=list)  # failures among the values tried
    displaced: list[Segment] = field(default_factory=list)  # between a threshold and the true one
    beyond: list[Segment] = field(default_factory=list)  # failures at values never tried

    def __post_init__(self) -> None:
        self.whole = stretches(self.model, self.span, self.statement, self.depth)
        self.parts = rest = within(self.whole, *self.span.worded)
        for side, printed in enumerate(self.span.thresholds):
            run = list(takewhile(self._is_across, rest[:: -1 if side else 1])) if printed else []
            if printed and run and len(run) < len(rest):
                self.verdicts.append(printed.as_threshold(run[-1].low if side else run[-1].high))
                is_wrong = self.verdicts[-1] == Verdict.CONTRADICTED
                run = run[:1] if is_wrong else run
                self.displaced += run * is_wrong
                rest = [part for part in rest if part not in run]
        nowhere = all(map(self._is_across if any(self.span.thresholds) else self._fails, rest))
        for part in rest if nowhere else filter(self._fails, rest):
            was_tried = nowhere or within([part], *self.span.tried)
            (self.against if was_tried else self.beyond).append(part)

    def holds(self, part: Segment) -> bool:
        return part.behaviour is not None and self.statement.holds(part.behaviour)

    def _fails(self, part: Segment) -> bool:
        return part.behaviour is not None and not self.holds(part)

    def _is_across(self, part: Segment) -> bool:
        """Whether a stretch belongs on the other side of a threshold."""
        return self._fails(part) or any(
            is_exactly(rival.stated, part.behaviour or ()) for rival in self.rivals
        )

    @property
    def verdict(self) -> Verdict:
        if self.against or self.displaced:
            return Verdict.CONTRADICTED
        if any(part.behaviour is None for part in within(self.parts, *self.span.tried)):
            return Verdict.UNTESTABLE
        return worst([*self.verdicts, *[Verdict.APPROXIMATE for _ in self.beyond]])  # type: ignore[list-item]

    def extent(self) -> tuple[Reach, Reach]:
        """How far the statement holds without a break, around the values tried."""
        if has_windows(self.model, self.statement) and all(map(self.holds, self.parts)):
            low, high = self.span.worded  # beyond them too few values were observed to say
            return Reach(f"{low:g}"), Reach(f"{high:g}")
        good = [replace(part, behaviour=self.holds(part)) for part in self.whole]
        if self.rivals:  # as the paper does, tell this range from those at its thresholds
            good = [
                replace(part, behaviour=False) if self._is_outside(seen) else part
                for part, seen in zip(good, self.whole, strict=True)
            ]
        runs = [run for run in merged(good) if run.behaviour and within([run], *self.span.worded)]
        run = next((run for run in runs if within([run], *self.span.tried)), runs[0])
        return self._end(0, run.low, run.start), self._end(1, run.high, run.end)

    def _is_outside(self, part: Segment) -> bool:
        low, high = self.span.worded
        return self._is_across(part) and not (low < part.low and part.high <= high)

    def _end(self, side: int, value: float, shown: str) -> Reach:
        if value != self.span.frame[side]:
            return Reach(shown)
        if value != self.span.worded[side]:  # the paper stops sooner
            return Reach(open_end(self.model, self.span, side, value))
        return reach(self.model, self.span, side, self.statement, self.depth)

    def where(self, part: Segment) -> str:
        """`from 0.1 to 0.2`. An end of the diagram is not passed off as one of the behaviour."""
        low, high = (
            open_end(self.model, self.span, side, value) if value in self.span.frame else shown
            for side, (value, shown) in enumerate([(part.low, part.start), (part.high, part.end)])
        )
        return f"from {low} to {high}"

    def clause(self, part: Segment) -> str:
        return f"{self.where(part)}, {self.statement.in_words(part.behaviour, self.model)}"

    def further_attractors(self) -> list[str]:
        """A clause for each stretch with an attractor beside the stated ones."""
        if not isinstance(self.statement, Outcome):
            return []
        stated, clauses = self.statement.stated, []
        for part in filter(self.holds, self.parts):
            at_a_threshold = any(
                printed and part is self.parts[-side] and self._is_across(part)
                for side, printed in enumerate(self.span.thresholds)
            )
            if (extra := besides(stated, part.behaviour)) and not at_a_threshold:
                words = in_words(extra, self.model)
                if any(limit.meets(own) for limit in extra for own in stated):
                    words = words.replace("a ", "a second ", 1)
                clauses.append(f"{self.where(part)}, some starts end in {words}")
        return clauses


def _rivals(claim: Claim, ledger: Ledger, statement: Statement) -> list[Outcome]:
    others = [
        _statement(other, ledger.model)
        for other in alike(claim, ledger)
        if other.kind == "range" and other["parameter"] == claim["parameter"]
    ]
    return [
        other
        for other in others
        if isinstance(other, Outcome) and isinstance(statement, Outcome)
        if len(other.stated) > len(statement.stated)
    ]


@checker(
    "range",
    category="ranges",
    required={"parameter": str},
    optional={**ENDS, "outcome": list, "everywhere": bool, "among": str, **counts.FIELDS},
    validate=_validate,
    maps=True,
    delays=True,
)
def check_range(claim: Claim, context: Context) -> Result:
    """The statement must hold wherever the paper looked; beyond that we say how far it goes."""
    model, span = context.ledger.model_of(claim), Span.of(claim, context.ledger)
    statement = _statement(claim, model)
    found = Range(model, span, statement, _rivals(claim, context.ledger, statement), context.depth)
    published = f"{statement}, for {span.text}"
    if found.verdict == Verdict.CONTRADICTED:
        return _contradiction(claim, context.ledger, found, published)
    if found.verdict == Verdict.UNTESTABLE or not any(map(found.holds, found.parts)):
        course = itinerary(found.parts, span, statement)
        return Result(claim, Verdict.UNTESTABLE, published, course, UNDECIDED)
    low, high = found.extent()
    untried = [*map(found.clause, found.beyond), *(e.instead for e in (low, high) if e.instead)]
    explanation = f"The paper names values of {span.scope(span.tried)}."
    if untried:
        explanation += " It holds for those, but not as far as it is worded."
    return Result(
        claim,
        Verdict.APPROXIMATE if untried else found.verdict,
        published,
        f"holds from {low.value} to {high.value}",
        explanation,
        basis=Basis.SAMPLED if claim.get("everywhere") else Basis.COMPUTED,
        addition=_sentence(found, [*found.further_attractors(), *untried]),
    )


def _sentence(found: Range, clauses: Sequence[str]) -> str:
    name = named(found.span.parameter, found.model)
    return f"For {name} {'; '.join(clauses)}." if clauses else ""


def _contradiction(claim: Claim, ledger: Ledger, found: Range, published: str) -> Result:
    model, span, statement = found.model, found.span, found.statement
    computed = itinerary(found.parts, span, statement)
    wrong = sorted([*found.against, *found.displaced], key=lambda part: part.low)
    changes = {span.parameter: max(wrong, key=lambda part: part.high - part.low).middle}
    seen: Any = statement.observe(model.with_params(changes))
    if seen not in [part.behaviour for part in wrong]:
        return Result(claim, Verdict.UNTESTABLE, published, computed, UNDECIDED)

    def holds(other: Model) -> bool:
        return Range(other, span, statement, found.rivals, found.depth).verdict == Verdict.CONFIRMED

    cause = shared_cause(claim, ledger, holds)
    right = [replace(p, behaviour=True) for p in found.parts if found.holds(p) and p not in wrong]
    ends = list(map(found.where, merged(right)))
    return contradiction(
        claim,
        published,
        computed,
        statement.confirm(model, **changes),
        explanation=f"Checked for {span.scope(span.worded)}.",
        cause=cause.text,
        importance="conclusion" if found.against and not cause else "detail",
        finding=_sentence(found, list(map(found.clause, wrong))),
        repair=f"It holds for {span.parameter} {listed(ends)}." if ends else "",
    )
