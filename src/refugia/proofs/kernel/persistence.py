"""Hutson's theorem: the boundary repels if an average Lyapunov function grows along it.

Each part of the boundary has at most two dimensions and no cycle. So its recurrent states are
equilibria (Poincare and Bendixson), and the function's logarithm need grow only there.
"""

from itertools import combinations

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs import logic
from refugia.proofs.argument import Argument, Expressions
from refugia.proofs.kernel import planes, regions
from refugia.proofs.kernel.planes import Plane
from refugia.proofs.kernel.regions import ClosedSet
from refugia.proofs.logic import Formula, Unproved, compare, each
from refugia.proofs.statement import Face, Statement, VectorField


def logarithms(region: ClosedSet, weights: Expressions, relation: str) -> tuple[sp.Expr, sp.Expr]:
    """A weighted sum of the populations' logarithms, and its rate, which has no pole at zero."""
    flow, weights = region.flow, tuple(map(region.facts.in_full, weights))
    if len(weights) != len(flow.states) or logic.symbols(sp.Tuple(*weights)) & {*flow.states}:
        raise Unproved("it needs a constant weight for each population")
    terms = [(p, x, g) for p, x, g in zip(weights, flow.states, flow.growth, strict=True) if p != 0]
    if any(g is None for *_, g in terms):
        raise Unproved("a population's logarithm needs an equation in the form x' = x*g")
    signs = each(compare(p, relation) for p in weights)
    region.facts.require(signs, "the logarithms' weights have the right sign")
    return sp.Add(*(p * sp.log(x) for p, x, _ in terms)), sp.Add(*(p * g for p, _, g in terms))


def by_weights(
    convex: ClosedSet, region: ClosedSet, statement: Statement, weights: Expressions
) -> str:
    """The function is a product of given powers of the populations."""
    (logarithm, growth), n = logarithms(region, weights, ">"), len(weights)
    region.facts.note("the average Lyapunov function P has log P = {}", logarithm)
    for face in combinations(range(n), n - 1):
        planes.no_cycle_on(convex, face)
    boundary, grows = planes.every_face(region.flow)[:-1], compare(growth, ">")
    planes.at_equilibria(region, statement, boundary, grows, "the rate of log P is positive")
    return "Hutson"


def invades(flow: VectorField, total: sp.Expr, members: Face) -> Formula:
    """That where all its members are absent, a few of each would make the total grow."""
    absent, rate = {flow.states[i]: sp.S.Zero for i in members}, flow.rate(total)
    return each(compare(derivative(rate, x).xreplace(absent), ">") for x in absent)


def without(flow: VectorField, plane: Plane, members: Face) -> Plane:
    """The part of the plane in which some populations are absent."""
    absent = {flow.states[i]: sp.S.Zero for i in members if flow.states[i] not in plane}
    return {**{x: e.xreplace(absent) for x, e in plane.items()}, **absent}


def by_invasions(
    convex: ClosedSet, region: ClosedSet, plane: Plane, statement: Statement, argument: Argument
) -> ClosedSet:
    """The region less the states at which a group is absent, which positive solutions keep off.

    The function is a product of powers of the groups' totals. At an equilibrium those that are
    present add nothing to its rate, and the first that is absent invades. The equilibria are a
    compact set, so that rate is positive if each power is far enough above the next.
    """
    flow, facts, totals = region.flow, region.facts, list[sp.Expr]()
    left = planes.every_face(flow)
    if argument.groups[1:]:
        what = "the average Lyapunov function is a product of powers of {}, each far above the next"
        facts.note(what, sp.Matrix(argument.groups))
    else:
        facts.note("the average Lyapunov function is {}", *argument.groups)
    for group, weight in zip(argument.groups, argument.dulacs, strict=True):
        if (shares := regions.coefficients(flow, facts.in_full(group))) is None:
            raise Unproved("a group's total must be linear in the states")
        members = tuple(i for i, share in enumerate(shares) if share != 0)
        positive = each(compare(shares[i], ">") for i in members if shares[i] != 1)
        facts.require(positive, "the stages have positive weights")
        if not members or not flow.keeps(tuple(set(range(len(shares))) - {*members})):
            raise Unproved("a group that is absent must stay absent")
        totals.append(sp.Add(*(shares[i] * flow.states[i] for i in members)))
        planes.no_cycle(convex, without(flow, plane, members), weight)
        lacking = [face for face in left if not {*face} & {*members}]
        names = " with ".join(str(flow.states[i]) for i in members)
        goal = invades(flow, totals[-1], members)
        faces = planes.inhabited(region, lacking)
        planes.at_equilibria(region, statement, faces, goal, f"the population {names} invades")
        left = [face for face in left if face not in lacking]
    kept = each(compare(total, ">") for total in totals)
    facts.note(
        "the boundary has no other equilibrium, so by Hutson's theorem limit sets have {}", kept
    )
    return region.given(kept)
