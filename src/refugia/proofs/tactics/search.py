"""The one search for a proof's ingredients, which an audit and a derivation share.

It keeps the ingredients that it is given, and looks for the rest in the classical families.
Each family is finite, and `leads.Budget` counts the questions, so it ends whatever the clock says.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

import sympy as sp

from refugia.proofs import logic
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import planes, regions, spectra
from refugia.proofs.kernel.proof import LOCAL, Proof
from refugia.proofs.logic import Sign, Unproved, compare
from refugia.proofs.statement import Statement
from refugia.proofs.tactics import bounds, comparisons, cycles, functions, invasions, signs
from refugia.proofs.tactics.attempts import attempt, first
from refugia.proofs.tactics.leads import Depth, Lead

NO_HINTS = Argument()


def prove(statement: Statement, hints: Argument = NO_HINTS) -> Proof:
    """The first proof that is found; else raises `Unproved`."""
    return first(partial(attempt, statement), arguments(statement, hints))


def arguments(statement: Statement, hints: Argument = NO_HINTS) -> Iterator[Argument]:
    """Those that the kernel may accept. Its objection to the first says best what is missing."""
    kind, tried = statement.conclusion.kind, list[Argument]()
    if kind not in _SEARCHES or _is_complete(kind, hints):
        tried.append(hints)
        yield hints
    if kind in _SEARCHES:
        for lead in _leads(statement, hints, assuming=False):
            if lead.argument not in tried:
                tried.append(lead.argument)
                yield lead.argument
        yield from [hints] * (not tried)
    elif kind in (*LOCAL, "inequalities") and not hints.steps:
        with suppress(Unproved):
            steps = signs.steps(statement)
            yield from [replace(hints, steps=steps)] * bool(steps)


def sufficient(statement: Statement) -> Iterator[Proof]:
    """Proofs of a statement about solutions, each with the further conditions that it needs.

    They follow the statement's own in `proof.statement.given`. They are not shown to be compatible.
    """
    tried = list[Statement]()
    for lead in chain(*(_leads(statement, NO_HINTS, assuming=a) for a in (False, True))):
        if lead.statement not in tried:
            with suppress(Unproved):
                yield attempt(lead.statement, lead.argument)
                tried.append(lead.statement)
                if lead.statement == statement:
                    return


def _is_complete(kind: str, hints: Argument) -> bool:
    last = {"persistent": hints.weights or hints.groups, "globally stable": hints.lyapunov}
    return kind == "no cycles" or bool(hints.bounds and last.get(kind, True) not in ((), None))


def _leads(statement: Statement, hints: Argument, *, assuming: bool) -> Iterator[Lead]:
    # An estimate may divide by zero, or be too long to multiply out.
    with suppress(Unproved, ArithmeticError):
        lead, kind = Lead.of(statement, hints, assuming=assuming), statement.conclusion.kind
        if found := bounds.absorbed(bounded := bounds.proposed(lead)):
            region = found.tried(
                partial(regions.narrowed, found.region, hints.steps), depth=Depth.SOLVER
            )
            yield from _SEARCHES[kind](replace(found, region=region)) if region else [found]
        else:
            yield from _no_cycles(lead) if kind == "no cycles" else [bounded]


def _eventually(lead: Lead) -> Iterator[Lead]:
    """What the conclusion says is tried as a step, after the extinctions that it asserts."""
    parts, states = [*logic.conjuncts(lead.statement.conclusion.formula)], lead.flow.states
    dying = tuple(i for i, x in enumerate(states) if {compare(x, "<="), compare(x, "=")} & {*parts})
    lead = (comparisons.without(lead, dying) if dying else None) or lead
    for part in (part for part in parts if not lead.shows(part)):
        halves = [part]
        if isinstance(part, Sign) and part.signs == {0}:
            halves = [compare(part.left, relation, part.right) for relation in ("<=", ">=")]
        for step in halves:
            lead = lead.stepped(step, depth=Depth.FULL) or comparisons.totalled(lead, step) or lead
    yield lead


def _no_cycles(lead: Lead) -> Iterator[Lead]:
    face, states = lead.statement.conclusion.face, lead.flow.states
    plane = {x: sp.S.Zero for i, x in enumerate(states) if i not in face}
    if lead.argument.dulac is not None:
        yield lead
    elif found := cycles.dulac(lead, plane):
        yield found[0].using(dulac=found[1])


def _persistent(lead: Lead) -> Iterator[Lead]:
    if lead.argument.weights or lead.argument.groups:
        yield lead
        return
    every = tuple(range(len(lead.flow.states)))
    reduced = _reduced(lead) if len(every) > 3 else lead
    if found := invasions.repelling(reduced, _plane(reduced), every):
        yield found
    yield lead.using(weights=(sp.S.One,) * len(every))  # as for a cycle of competitors


def _reduced(lead: Lead) -> Lead:
    lead = comparisons.conserved(lead)
    return lead.using(plane=comparisons.plane(lead))


def _plane(lead: Lead) -> planes.Plane:
    pairs = zip(lead.flow.states, lead.argument.plane, strict=False)
    return {x: e for x, e in pairs if x != e}


def _globally_stable(lead: Lead) -> Iterator[Lead]:
    point = lead.statement.point
    if point is None or not lead.shows(spectra.has_type(point.named, "stable"), depth=Depth.SOLVER):
        return
    absent = tuple(i for i, x in enumerate(point.coordinates) if x == 0)
    narrowed = comparisons.without(lead, absent) if absent else None
    if lead.argument.lyapunov is not None:
        for start in filter(None, [lead, narrowed]):
            start = functions.off_the_axes(start)
            yield functions.invariant_set(start, point) or start
        return
    with suppress(ArithmeticError):  # The form is too long to multiply out.
        if not absent and (found := functions.quadratic(functions.classical(lead, point), point)):
            yield found
    for start in filter(None, [narrowed, lead]):
        reduced = _reduced(start)
        is_planar = len(point.coordinates) - len(plane := _plane(reduced)) <= 2
        kept = is_planar and invasions.repelling(reduced, plane, point.face)
        if kept and (acyclic := cycles.dulac(kept, plane)):
            yield acyclic[0].using(dulac=acyclic[1])
    if absent and (found := functions.invariant_set(functions.classical(lead, point), point)):
        yield found
    yield lead  # of which the kernel says what it lacks


_SEARCHES = {
    **dict.fromkeys(["bounded", "eventually"], _eventually),
    "no cycles": _no_cycles,
    "persistent": _persistent,
    "globally stable": _globally_stable,
}
