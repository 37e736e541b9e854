"""Events as `global` statements that XPPAUT fires once each, and in their order.

XPPAUT places an event by the chord of its condition across a step. It misses one that falls on the
step's end, and repeats one that it has placed too soon. Our conditions leap from -1 to the very
amount by which it overshoots, and so each event comes at the end of the step that finds it true.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from refugia.formats.draft import Draft, Event, filled, names_in
from refugia.model.syntax import Node, joined

Assignments = list[tuple[str, Node]]
_WITHOUT_EQUALS = {
    "<=": "not(a > b)",
    ">=": "not(a < b)",
    "==": "not(a - b)",
    "!=": "not(not(a - b))",
}


class Firing(NamedTuple):
    test: Node | None  # None for the start
    assignments: Assignments


def firings(draft: Draft) -> Iterator[Firing]:
    """What the events and their chores become. The draft gains the spares that they need."""
    draft.hasten()
    pairs = [draft.noted(_from_trigger(event, draft.rivals(event))) for event in draft.events]
    swaps: list[str] = []
    begun = draft.spare("begun") if any(e.at_start for e in draft.events + draft.chores) else ""

    def gated(event: Event) -> Node:
        return filled("a and b", a=event.test, b=begun) if event.at_start else event.test

    def firing(test: Node, sets: Mapping[str, Node]) -> Firing:
        return Firing(test, [(v, _no_equals(f)) for v, f in _in_turn(sets, swaps, draft)])

    if begun:
        yield Firing(None, [(begun, filled("1"))])
    # XPPAUT runs all that are due before any that those set off, where we go by the order given.
    chained = any(names_in(event.test) & draft.rivals(event) for event in draft.events)
    pairs += [({}, chore) for chore in draft.chores]
    queue = [draft.spare("due") for _ in pairs] if chained and len(draft.events) > 2 else []
    latest = draft.spare("latest", -1) if queue else ""
    for k, (notes, event) in enumerate(pairs):
        if notes := notes | {due: filled("1") for due in queue[k : k + 1]}:
            yield firing(gated(event), notes)
    for k, (_, event) in enumerate(pairs):
        test, sets = gated(event), dict(event.sets)
        if not event.persistent and names_in(test) & draft.rivals(draft.events[k]):
            draft.guards[:] = [draft.constant("guarded", 1)]
            off = filled("g and not(a)", g=draft.guards[0], a=event.test)
            sets = {v: filled("if(a, b, c)", a=off, b=v, c=f) for v, f in sets.items()}
        if queue:  # one in each step, the first that is due
            waits = [filled("not(a)", a=due) for due in queue[:k]]
            turn = joined("and", [filled("a and t > b", a=queue[k], b=latest), *waits])
            test = filled("if(q, a, b)", q=draft.constant("queued", 1), a=turn, b=test)
            sets |= {queue[k]: filled("0"), latest: filled("t")}
        yield firing(test, sets)


def _from_trigger(event: Event, rivals: set[str]) -> Event:
    """With `before(...)` in the place of the option, where another event can make a difference."""
    if not event.values_from_trigger:
        return event
    sets = {
        v: filled("before(a)", a=f) if names_in(f) & rivals else f for v, f in event.sets.items()
    }
    return replace(event, sets=sets, values_from_trigger=False)


def _no_equals(tree: Node) -> Node:
    """XPPAUT takes any = among the assignments for another assignment."""
    args = tuple(map(_no_equals, tree.args))
    if tree.kind == "call" and tree.text in _WITHOUT_EQUALS:
        return filled(_WITHOUT_EQUALS[tree.text], a=args[0], b=args[1])
    return tree._replace(args=args)


def _in_turn(sets: Mapping[str, Node], swaps: list[str], draft: Draft) -> Assignments:
    """Assignments that work one after another. If they need spare variables, `swaps` grows."""
    reads = {v: names_in(formula) for v, formula in sets.items()}
    readers = {v: [other for other in sets if other != v and v in reads[other]] for v in sets}
    try:
        return [(v, sets[v]) for v in TopologicalSorter(readers).static_order()]
    except CycleError:
        swaps += [draft.spare("new") for _ in range(len(sets) - len(swaps))]
        spares = list(zip(swaps, sets, strict=False))
        return [*((s, sets[v]) for s, v in spares), *((v, Node("name", s)) for s, v in spares)]
