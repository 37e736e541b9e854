"""Where solutions can go: invariant regions, bounds, and barriers that lead to a pole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from refugia.model.system import System
from refugia.proofs.facts import Facts
from refugia.proofs.logic import Formula, Unproved, compare, defined, each, some


def rate(system: System, function: sp.Expr) -> sp.Expr:
    """The derivative along solutions."""
    (slopes,) = system.derivatives([function])
    return sp.Add(*(slope * f for slope, f in zip(slopes, system.field, strict=True)))


@dataclass(frozen=True)
class Region:
    """A closed set of states, which the `facts` describe together with the parameters.

    The states are not negative there, and neither are the `edges`.
    """

    system: System
    facts: Facts
    edges: tuple[sp.Expr, ...]

    def given(self, *more: Formula) -> "Region":
        return replace(self, facts=self.facts.given(*more))

    def slopes(self, edge: sp.Expr) -> list[sp.Expr] | None:
        """The coefficients of the states, if the edge is linear in them."""
        (slopes,) = self.system.derivatives([edge])
        return None if any(slope.has(*self.system.states) for slope in slopes) else slopes


def invariant(system: System, facts: Facts, *, confined: bool = False) -> Region:
    """A region that no solution from the domain leaves while it exists (Nagumo's theorem).

    It keeps those edges of the domain at which the field points strictly inward. With `confined`
    it keeps them all: the caller then speaks only of solutions that stay in the domain.
    """
    if not system.nonnegative:
        raise Unproved("the model's states may be negative")
    edges, smooth = system.constraints, defined(*system.field)
    orthant = facts.given(*(compare(x, ">=") for x in system.states))
    orthant.require(defined(*edges), "the domain's edges are defined")
    while True:
        closed = orthant.given(*(compare(edge, ">=") for edge in edges))
        inward = tuple(
            edge
            for edge in edges
            if confined
            or closed.given(smooth, compare(edge, "=")).imply(compare(rate(system, edge), ">"))
        )
        if inward == edges:
            break
        edges = inward
    lost = [edge for edge in system.constraints if edge not in edges]
    for x, f in zip(system.states, system.field, strict=True):
        if not closed.given(smooth, compare(x, "=")).imply(compare(f, ">=")):
            beyond = f", once a solution crosses `{lost[0]} = 0`" if lost else ""
            raise Unproved(f"it could not be shown that {x} stays non-negative{beyond}")
    return Region(system, closed, edges)


def absorbing(region: Region, bounds: Mapping[str, sp.Expr]) -> Region:
    """A compact region that holds every limit set; so solutions exist and are bounded for all time.

    Each bound, by its text, is an edge that is linear in the states and rises wherever negative.
    """
    system, facts = region.system, region.facts
    facts.require(defined(*system.field, *region.edges), "solutions meet no pole")
    for text, edge in bounds.items():
        if region.slopes(edge) is None:
            raise Unproved(f"the bound `{text}` is not linear in the states")
        facts.require(defined(edge), f"`{text}` is defined")
        facts.given(compare(edge, "<")).require(
            compare(rate(system, edge), ">"), f"solutions that break `{text}` move towards it"
        )
    edges = (*region.edges, *bounds.values())
    caps = [
        s for s in map(region.slopes, edges) if s and facts.imply(each(compare(c, "<=") for c in s))
    ]
    for i, x in enumerate(system.states):
        if not any(cap[i] != 0 and facts.imply(compare(cap[i], "<")) for cap in caps):
            raise Unproved(f"no bound is given for {x}")
    return Region(system, facts.given(*(compare(edge, ">=") for edge in bounds.values())), edges)


def on_limit_sets(region: Region, margin: sp.Expr) -> bool:
    """Whether `margin >= 0` on each compact invariant set in the region.

    Where it is least on such a set, its rate is zero. So it is enough that the rate is never zero
    where the margin is negative.
    """
    moving = compare(rate(region.system, margin), "!=")
    return region.facts.imply(defined(margin)) and region.facts.given(compare(margin, "<")).imply(
        moving
    )


def prove_end(
    system: System,
    values: Mapping[sp.Symbol, sp.Expr],
    start: Mapping[sp.Symbol, sp.Expr],
    walls: Sequence[Sequence[sp.Expr]],
    time_left: sp.Expr,
) -> None:
    """That a solution ceases to exist in finite time, by a barrier and a ranking function.

    Of each wall's polynomials one is positive at the
    start, and stays so; among the walls `time_left` is positive, and falls at a rate of 1 or more.
    """
    system = System(system.states, (), tuple(f.xreplace(values) for f in system.field))
    walls, time_left = [[g.xreplace(values) for g in w] for w in walls], time_left.xreplace(values)
    for g in (g for wall in [*walls, [time_left]] for g in wall):
        if not (g.is_polynomial(*system.states) and g.free_symbols <= {*system.states}):
            raise Unproved("the barrier must be made of polynomials in the states")
    sides = [(pole, pole.xreplace(start)) for pole in system.poles]
    inside = each(compare(pole * first, ">") for pole, first in sides)
    Facts(tuple(compare(x, "=", value) for x, value in start.items())).require(
        each([inside, *(some(compare(g, ">") for g in wall) for wall in walls)]),
        "the start lies within the barrier",
    )
    facts = Facts((inside, *(some(compare(g, ">=") for g in wall) for wall in walls)))
    for wall in walls:
        for g in wall:
            touching = facts.given(compare(g, "="), *(compare(other, "<=") for other in wall))
            touching.require(compare(rate(system, g), ">"), f"no solution crosses `{g} = 0`")
    falling = compare(rate(system, time_left), "<=", -1)
    facts.require(each([compare(time_left, ">"), falling]), "time runs out within the barrier")
