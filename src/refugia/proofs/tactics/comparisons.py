"""Comparison arguments: sharper caps, conserved totals, and populations that die out."""

from functools import reduce
from itertools import combinations

import sympy as sp

from refugia.proofs.argument import Expressions
from refugia.proofs.kernel import regions, spectra
from refugia.proofs.logic import Formula, Sign, compare, sides
from refugia.proofs.statement import Face, VectorField, slopes
from refugia.proofs.tactics import bounds
from refugia.proofs.tactics.estimates import State, caps, tidy, upper
from refugia.proofs.tactics.leads import Depth, Lead

MOST_STAGES = 4  # in a group whose members keep each other going


def groups(flow: VectorField) -> list[Face]:
    """The smallest sets of populations that stay absent once all are."""
    found, every = list[Face](), range(len(flow.states))
    for size in range(1, MOST_STAGES + 1):
        for members in combinations([i for i in every if not any(i in g for g in found)], size):
            if flow.keeps(tuple(i for i in every if i not in members)):
                found.append(members)
    return found


def total(flow: VectorField, members: Face, rates: sp.Matrix) -> sp.Expr:
    """Weighted so that each stage adds det(rates) to its rate, up to a sign that all share."""
    shares = sp.ones(1, len(members)) * spectra.adjugate(-rates)
    return sp.Add(*(tidy(c) * flow.states[i] for c, i in zip(shares, members, strict=True)))


def transfers(flow: VectorField, members: Face) -> sp.Matrix:
    """The equations of a group, linearised where it is absent."""
    own = [flow.states[i] for i in members]
    return slopes((flow.field[i] for i in members), own).xreplace(dict.fromkeys(own, sp.S.Zero))


def without(lead: Lead, dying: Face) -> Lead | None:
    """With the steps by which these populations die out. Conditions are a last resort."""
    left = [members for members in groups(lead.flow) if {*members} & {*dying}]
    while left:
        lead = _capped(lead)
        ways = ((g, _extinct(lead, g, resort)) for resort in range(3) for g in left)
        members, found = next(((g, found) for g, found in ways if found), ((), None))
        if found is None:
            return None
        lead, left = found, [g for g in left if g != members]
    for x in (lead.flow.states[i] for i in dying):  # Those that lived on the others follow.
        if not lead.has(x, "<="):
            lead = lead.stepped(compare(x, "<=")) or lead
    return _capped(lead)


def _capped(lead: Lead, *, depth: Depth = Depth.ALGEBRA) -> Lead:
    """By the point's own coordinates, where a comparison shows that."""
    for x, value in lead.statement.point.place.items() if lead.statement.point else ():
        if value != 0 and not lead.shows(step := compare(x, "<=", value)):
            lead = lead.stepped(step, depth=depth) or lead
    return lead


def _extinct(lead: Lead, members: Face, resort: int) -> Lead | None:
    """From what is known; then with caps on those it eats; then with the solver, or a condition."""
    flow = lead.flow
    if resort:
        rates = transfers(flow, members)
        eaten = [x for x in flow.states if rates.has(x)]
        lead = reduce(_with_total, eaten, _capped(lead, depth=Depth.SOLVER))
    if len(members) == 1 and (found := lead.stepped(compare(flow.states[members[0]], "<="))):
        return found
    for tops in _choices(lead):
        best = [upper(lead, rate, tops) for rate in transfers(flow, members)]
        if None in best:
            continue
        rates = sp.Matrix(len(members), len(members), best)
        loss, step = tidy(spectra.determinant(-rates)), compare(total(flow, members, rates), "<=")
        if lead.shows(falls := compare(loss, ">"), depth=Depth(resort > 1)):
            found = lead.stepped(falls, depth=Depth.SOLVER)
        else:
            found = lead.assumed(falls) if resort > 1 else None
        if found := found and found.stepped(step, depth=Depth.SOLVER):
            return found
    return None


def _with_total(lead: Lead, x: sp.Symbol) -> Lead:
    step = bounds.from_caps(lead, x)
    return (step and lead.stepped(step)) or lead


def totalled(lead: Lead, step: Formula) -> Lead | None:
    """With a step that follows from bounds on the totals of those it speaks of."""
    spoken = [x for x in lead.flow.states if any(side.has(x) for side in sides(step))]
    return reduce(_with_total, spoken, lead).stepped(step, depth=Depth.FULL)


def _choices(lead: Lead) -> list[State]:
    """The caps, and then with those that a total gives in place of the domain's."""
    first, last = caps(lead), lead.argument.steps[-1:]
    margin = regions.margin(lead.facts, last[0]) if last else None
    row = regions.coefficients(lead.flow, margin) if margin is not None else None
    if margin is None or not row:
        return [first]
    top = margin.xreplace(dict.fromkeys(lead.flow.states, sp.S.Zero))
    pairs = ((x, c) for x, c in zip(lead.flow.states, row, strict=True) if c != 0)
    return [first, *(first | {x: -top / c} for x, c in pairs if first.get(x) != -top / c)]


def conserved(lead: Lead) -> Lead:
    """With each total that tends to its bound."""
    for bound in lead.argument.bounds:
        if isinstance(bound, Sign) and bound.left.is_Add:
            lead = lead.stepped(compare(bound.left, ">=", bound.right)) or lead
    return lead


def plane(lead: Lead) -> Expressions:
    """The states on limit sets, with as few of them free as extinctions and totals leave."""
    flow = lead.flow
    state = {x: sp.S.Zero if lead.has(x, "<=") else x for x in flow.states}
    for bound in (b for b in lead.argument.bounds if isinstance(b, Sign)):
        gap = (bound.left - bound.right).xreplace(state)
        if compare(bound.left, ">=", bound.right) in lead.argument.steps and gap.has(*flow.states):
            # One that is no population, such as a nutrient, goes first.
            held = (i for i, x in enumerate(flow.states) if gap.has(x))
            x = flow.states[min(held, key=lambda i: flow.growth[i] is not None)]
            value = -gap.xreplace({x: sp.S.Zero}) / gap.diff(x)
            state = {s: e.xreplace({x: value}) for s, e in state.items()}
    return tuple(state.values())
