"""What a claim may say of each value of a parameter, and how far along the axis it holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from refugia.claims.numeric import counts
from refugia.claims.numeric.behaviour import (
    SINKS,
    Behaviour,
    all_present,
    attractors_of,
    describe,
    in_words,
    is_exactly,
    limit_sets,
    may_hide_a_sink,
    sinks_of,
    tells_sinks_apart,
)
from refugia.claims.numeric.counts import Census
from refugia.claims.numeric.evidence import Evidence, confirm_limit_sets
from refugia.claims.numeric.routes import route_of
from refugia.claims.numeric.span import Span
from refugia.claims.numeric.sweep import Segment, merged, sweep
from refugia.claims.printed import rounded
from refugia.claims.registry import Depth
from refugia.model import Model

PROBES = {"notebook": 1, "deep": 7}  # observations between two neighbouring bifurcations
MORE_PROBES = 3  # times as many, where a node may turn into a focus, which no diagram marks
OWN_PROBES = 7  # within a claim's own range, for a map: its diagram leaves out most cycles
EDGE = 0.01  # of a stretch: so near its end, simulation may miss a cycle that has just been born

# Beyond the diagram, values are observed at this many to a decade.
PER_DECADE = {"notebook": 4, "deep": 12}
FEWER = 4  # times fewer, where each takes a search for attractors and not just the equilibria
HALVINGS = 20  # place the end of such a statement to five digits

UNDECIDED = "On part of the range the attractors could not be settled."


@dataclass(frozen=True)
class Outcome:
    """That these attractors exist and, if `everywhere`, that every start reaches one of them."""

    stated: tuple[Behaviour, ...]
    everywhere: bool = False

    def __str__(self) -> str:
        return describe(self.stated) + " from every start" * self.everywhere

    @property
    def is_fine(self) -> bool:
        return tells_sinks_apart(self.stated)

    @property
    def is_quick(self) -> bool:
        """Whether the equilibria alone can settle it."""
        return all(limit.what in SINKS for limit in self.stated)

    def observe(self, model: Model) -> tuple[Behaviour, ...] | None:
        if self.everywhere and attractors_of(model).failed:
            return None
        return self._worded(limit_sets(model)) or None

    def glance(self, model: Model) -> tuple[Behaviour, ...] | None:
        """The stable equilibria if they settle the matter, and only otherwise all attractors."""
        sinks = self._worded(sinks_of(model))
        if self.holds(sinks):
            return sinks
        if may_hide_a_sink(model):
            return None
        return sinks if self.is_quick else self.observe(model)

    def _worded(self, found: Sequence[Behaviour]) -> tuple[Behaviour, ...]:
        return tuple(sorted(limit if self.is_fine else limit.coarse() for limit in found))

    def holds(self, found: Sequence[Behaviour]) -> bool:
        return (is_exactly if self.everywhere else all_present)(self.stated, found)

    def describe(self, found: Sequence[Behaviour]) -> str:
        return describe(found)

    def in_words(self, found: Sequence[Behaviour], model: Model) -> str:
        if not found:
            return "no steady state is stable"
        return f"the populations end in {in_words(found, model)}"

    def confirm(self, model: Model, **changes: float) -> Evidence:
        found = limit_sets(model.with_params(changes))
        coarse = replace(self, stated=tuple(limit.coarse() for limit in self.stated))
        if self.is_fine and coarse.holds(found):  # only a sink's type differs
            return counts.confirm_types(model, **changes)
        return confirm_limit_sets(model, [(changes, found)])


Statement = Outcome | Census


def stretches(model: Model, span: Span, statement: Statement, depth: Depth) -> list[Segment]:
    """Sweep the whole diagram for what the statement speaks of."""
    probes = PROBES[depth] * (MORE_PROBES if statement.is_fine else 1)
    found = sweep(model, span, statement.observe, probes, OWN_PROBES * route_of(model).iterates)
    if isinstance(statement, Census):
        return found
    cycles = [
        value for branch in span.diagram(model).cycles for value in branch.values[branch.stable]
    ]
    found = [replace(s, behaviour=None) if _misses_a_cycle(s, cycles) else s for s in found]
    return _across_windows(found, span) if has_windows(model, statement) else found


def has_windows(model: Model, statement: Statement) -> bool:
    """Whether it speaks of a map's chaos, which periodic windows interrupt."""
    stated = statement.stated if isinstance(statement, Outcome) else ()
    return route_of(model).iterates and any(limit.what == "chaos" for limit in stated)


def _across_windows(parts: Sequence[Segment], span: Span) -> list[Segment]:
    """A map's periodic windows count as the chaos on both sides, if the claim covers both."""
    low, high = span.worded
    chaotic = [
        i
        for i, part in enumerate(parts)
        if low < part.high and part.low < high
        if any(limit.what == "chaos" for limit in part.behaviour or ())
    ]
    kept = list(parts)
    for first, last in pairwise(chaotic):
        between = kept[first + 1 : last]
        if all(limit.what.endswith("-cycle") for part in between for limit in part.behaviour or ()):
            kept[first + 1 : last] = [replace(p, behaviour=kept[first].behaviour) for p in between]
    return merged(kept)


def _misses_a_cycle(stretch: Segment, stable_cycles: Sequence[float]) -> bool:
    """Whether the diagram has a stable cycle well inside a stretch where simulation saw none."""
    low, high = stretch.low, stretch.high
    edge = EDGE * (high - low)
    seen = any(limit.sort == "cycle" for limit in stretch.behaviour or ())
    return not seen and any(low + edge < value < high - edge for value in stable_cycles)


def itinerary(parts: Sequence[Segment], span: Span, statement: Statement) -> str:
    """`equilibrium up to w0 = 0.18; cycle to 1`."""
    names = ["undecided" if p.behaviour is None else statement.describe(p.behaviour) for p in parts]
    if len(parts) == 1:
        return f"{names[0]} throughout"
    ends = [f"up to {span.parameter} = {parts[0].end}", *(f"to {part.end}" for part in parts[1:])]
    return "; ".join(f"{name} {end}" for name, end in zip(names, ends, strict=True))


@dataclass(frozen=True)
class Reach:
    """How far a statement holds beyond the diagram, and what takes its place there, if anything."""

    value: str
    instead: str = ""  # a clause, such as "above 2, the populations end in a cycle"


def far_values(span: Span, side: int, statement: Statement, depth: Depth) -> list[float]:
    return span.outwards(side, PER_DECADE[depth] / (1 if statement.is_quick else FEWER))


def reach(model: Model, span: Span, side: int, statement: Statement, depth: Depth) -> Reach:
    """Walk outwards from the diagram's lower end (side 0) or upper end (1), while it holds."""

    def at(value: float) -> Model:
        return model.with_params({span.parameter: value})

    good = span.worded[side]
    for value in far_values(span, side, statement, depth):
        if (found := statement.glance(at(value))) is None:
            break
        if statement.holds(found):  # type: ignore[arg-type]
            good = value
            continue
        instead = statement.in_words(found, model)  # type: ignore[arg-type]
        if not statement.is_quick:
            return Reach(f"{good:g}", f"at {value:g}, {instead}")
        for _ in range(HALVINGS):
            middle = math.sqrt(good * value)
            seen = statement.glance(at(middle))
            holds = seen is not None and statement.holds(seen)  # type: ignore[arg-type]
            good, value = (middle, value) if holds else (good, middle)
        return Reach(rounded(good), f"{('below', 'above')[side]} {rounded(good)}, {instead}")
    return Reach(open_end(model, span, side, good))


def open_end(model: Model, span: Span, side: int, value: float) -> str:
    """A value at which we stopped looking, unless the parameter can go no further."""
    if value == model.limits.get(span.parameter, (-math.inf, math.inf))[side]:
        return f"{value:g}"
    return f"{value:g} or {('less', 'more')[side]}"
