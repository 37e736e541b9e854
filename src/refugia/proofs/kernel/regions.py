"""Where solutions can go: invariant regions, bounds, and barriers that lead to a pole."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from refugia.model.factors import cofactor
from refugia.proofs.argument import Argument
from refugia.proofs.kernel.facts import Facts
from refugia.proofs.logic import (
    Formula,
    Sign,
    Unproved,
    at,
    compare,
    defined,
    each,
    implication,
    some,
    symbols,
)
from refugia.proofs.statement import Statement, VectorField, slopes


@dataclass(frozen=True)
class ClosedSet:
    """A closed set of states, which the `facts` describe together with the parameters.

    The states are not negative there, and neither are the `edges`.
    """

    flow: VectorField
    facts: Facts
    edges: tuple[sp.Expr, ...]

    def given(self, *more: Formula) -> "ClosedSet":
        return ClosedSet(self.flow, self.facts.given(*more), self.edges)


def coefficients(flow: VectorField, edge: sp.Expr) -> list[sp.Expr] | None:
    """Of the states, if the edge is linear in them."""
    found = list(slopes([edge], flow.states))
    return None if any(symbols(slope) & {*flow.states} for slope in found) else found


def margin(facts: Facts, formula: Formula) -> sp.Expr | None:
    """`b - a`, of `a <= b` or `b >= a`."""
    if isinstance(formula, Sign) and formula.signs in ({0, 1}, {-1, 0}):
        return sum(formula.signs) * facts.in_full(formula.left - formula.right)
    return None


def invariant(facts: Facts, statement: Statement) -> ClosedSet:
    """A region that no solution from the domain leaves while it exists (Nagumo's theorem).

    It keeps those edges of the domain at which the field points inward, or along one that is flat.
    It keeps them all if the statement speaks only of solutions that stay in the domain.
    """
    flow, exists = statement.flow, defined(*statement.flow.field)
    if not flow.nonnegative:
        raise Unproved("the model's states may be negative")
    edges = every = tuple(edge.left for edge in flow.edges)
    orthant = facts.given(*(compare(x, ">=") for x in flow.states))
    orthant.require(flow.smooth(*edges), "the domain's edges are smooth")

    def inward(edge: sp.Expr) -> Formula:
        return compare(flow.rate(edge), ">=" if coefficients(flow, edge) else ">")

    while True:
        closed = orthant.given(*(compare(edge, ">=") for edge in edges))
        held = (e for e in edges if closed.given(exists, compare(e, "=")).imply(inward(e)))
        if statement.confined or (kept := tuple(held)) == edges:
            break
        edges = kept
    inside, lost = closed.given(exists), [edge for edge in every if edge not in edges]
    inside.require(flow.smooth(*flow.field), "the equations are smooth wherever they are defined")
    for edge in edges * (not statement.confined):
        facts.note(
            "the field does not point out at the domain's edge", inward(edge), compare(edge, "=")
        )
    for x, f in zip(flow.states, flow.field, strict=True):
        beyond = f", once a solution crosses `{lost[0]} = 0`" if lost else ""
        what = f"the population {x} cannot turn negative{beyond}"
        inside.require(compare(f, ">="), what, compare(x, "="))
        if _has_pole(sp.Tuple(*flow.field), x) and not _spares(orthant, f, x):
            raise Unproved(f"{x} may fall to 0, where the equations are undefined")
    return ClosedSet(flow, closed, edges)


def _has_pole(e: sp.Basic, x: sp.Symbol) -> bool:
    """All along x = 0. Anything holds wherever it is defined there, which says nothing."""
    divisors = (p.base for p in e.atoms(sp.Pow) if not p.exp.is_nonnegative)
    parts = (*divisors, *(logarithm.args[0] for logarithm in e.atoms(sp.log)))
    return any(part.xreplace({x: sp.S.Zero}) == 0 for part in parts)


def _spares(facts: Facts, rate: sp.Expr, x: sp.Symbol) -> bool:
    """Whether the form of a rate shows that only losses in proportion to x act at x = 0."""
    rest = sp.Add(*(t for t in sp.Add.make_args(rate) if cofactor(t, x, quotients=False) is None))
    known = {*facts.known}
    positive = (s for s in rest.free_symbols - {x} if {compare(s, ">"), compare(s, ">=")} & known)
    rest = rest.xreplace({s: sp.Dummy(positive=True) for s in positive})
    there = sp.Dummy(positive=True) if _has_pole(rest, x) else sp.S.Zero
    return bool(rest.xreplace({x: there}).is_nonnegative)


def absorbing(region: ClosedSet, bounds: tuple[Formula, ...], jointly: bool) -> ClosedSet:
    """A compact region that holds every limit set; so solutions exist and are bounded for all time.

    Each bound gives an edge that is linear in the states, and that rises wherever it is negative.
    If they act `jointly`, it need rise only where it is the least, as a share of its value at the
    origin: then the least share rises.
    """
    flow, facts = region.flow, region.facts
    facts.require(defined(*flow.field), "solutions meet no pole")
    own = [edge for bound in bounds if (edge := margin(facts, bound)) is not None]
    if len(own) < len(bounds) or any(coefficients(flow, edge) is None for edge in own):
        raise Unproved("a bound must be one inequality, linear in the states")
    edges = [*region.edges, *own]
    room = {edge: edge.xreplace(dict.fromkeys(flow.states, sp.S.Zero)) for edge in own if jointly}
    facts.require(each(compare(r, ">") for r in room.values()), "the origin is within the bounds")
    for edge in own:
        facts.require(defined(edge), "the bound is defined")
        worst = (compare(edge * room[e], "<=", e * room[edge]) for e in room if e != edge)
        what = f"where a bound is {'the most ' * jointly}broken, its margin has a positive rate"
        facts.require(compare(flow.rate(edge), ">"), what, each([compare(edge, "<"), *worst]))
    linear = filter(None, (coefficients(flow, edge) for edge in edges))
    caps = [row for row in linear if facts.imply(each(compare(c, "<=") for c in row))]
    for i, x in enumerate(flow.states):
        if not any(cap[i] != 0 and facts.imply(compare(cap[i], "<")) for cap in caps):
            raise Unproved(f"no bound is known for {x}")
    facts.note("so solutions are bounded, and their limit sets have {}", each(bounds))
    return ClosedSet(flow, facts.given(*(compare(edge, ">=") for edge in edges)), tuple(edges))


def narrowed(region: ClosedSet, steps: tuple[Formula, ...]) -> ClosedSet:
    """With each step shown on every compact invariant set in the region.

    Where a margin is least on such a set, its rate is zero. So it is enough that the rate is never
    zero where the margin is negative.
    """
    for step in steps:
        flow, facts, gap = region.flow, region.facts, margin(region.facts, step)
        if present := [x for x in flow.states if step == compare(x, ">")]:
            region = supplied(region, present)
            continue
        if isinstance(step, Sign) and gap is not None and symbols(gap) & {*flow.states}:
            moving, broken = compare(flow.rate(gap), "!="), compare(gap, "<")
            regular = each([flow.smooth(gap), defined(step.left, step.right)])
            if facts.imply(regular) and facts.given(broken).imply(moving):
                facts.note("a broken margin has a rate other than zero", moving, broken)
                facts.note(
                    "it is zero where the margin is least, so limit sets have {}",
                    step,
                )
                region = region.given(step)
                continue
        region = ClosedSet(flow, facts.require(step, "{} in the long run"), region.edges)
    return region


def supplied(region: ClosedSet, present: Sequence[sp.Symbol]) -> ClosedSet:
    """With these populations positive on every compact invariant set in the region.

    A whole orbit that meets the region's border only touches it, and so runs along it there.
    """
    flow, facts = region.flow, region.facts
    borders = (*flow.states, *region.edges)
    touching = each(implication(compare(e, "="), compare(flow.rate(e), "=")) for e in borders)
    for x in present:
        if not facts.imply(positive := compare(x, ">")):
            if not facts.given(touching).imply(positive):
                raise Unproved(f"it could not be shown that {x} stays positive in the long run")
            facts.note(
                "no whole orbit can touch {}, so limit sets have {}", compare(x, "="), positive
            )
        facts = facts.given(positive)
    return ClosedSet(flow, facts, region.edges)


def prove_end(facts: Facts, flow: VectorField, starts: Formula, argument: Argument) -> str:
    """At an instance: that the solution from a state ceases to exist in finite time.

    Of each wall's polynomials one is positive at the start, and stays so. Among the walls
    `time_left` is positive, and falls at a rate of 1 or more.
    """
    walls = [[*map(facts.in_full, wall)] for wall in argument.walls]
    time_left, start = facts.in_full(argument.time_left), start_of(flow, argument)
    if not all(g.is_polynomial(*flow.states) for wall in [*walls, [time_left]] for g in wall):
        raise Unproved("the barrier must be made of polynomials in the states")
    powers = sorted(sp.Tuple(*flow.field).atoms(sp.Pow), key=sp.default_sort_key)
    poles = [p.base for p in powers if p.exp.is_negative and symbols(p.base) & {*flow.states}]
    sides = each(compare(pole * pole.xreplace(start), ">") for pole in poles)
    inner = each(some(compare(g, ">") for g in wall) for wall in walls)
    if not facts.imply(at(each([starts, sides, inner]), start)):
        raise Unproved("the start is not one of the statement's, within the barrier")
    facts.note("the solution from {} starts within the walls {}", sp.Matrix(argument.state), inner)
    facts = facts.given(sides, *(some(compare(g, ">=") for g in wall) for wall in walls))
    for g, rest in ((g, [other for other in wall if other != g]) for wall in walls for g in wall):
        touching = each([compare(g, "="), *(compare(other, "<=") for other in rest)])
        facts.require(compare(flow.rate(g), ">"), "the field points inward at a wall", touching)
    falling = each([compare(time_left, ">"), compare(flow.rate(time_left), "<=", -1)])
    facts.require(falling, "time runs out within the barrier")
    return "barrier"


def start_of(flow: VectorField, argument: Argument) -> dict[sp.Symbol, sp.Expr]:
    if len(argument.state) != len(flow.states) or not all(x.is_Rational for x in argument.state):
        raise Unproved("it rests on a computed solution")
    return dict(zip(flow.states, argument.state, strict=True))
