"""The rules for limit sets that lie in a plane: no cycle, and so an equilibrium."""

from collections.abc import Mapping
from itertools import combinations

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs.argument import Expressions
from refugia.proofs.kernel import counts, regions
from refugia.proofs.kernel.regions import ClosedSet
from refugia.proofs.logic import FALSE, Formula, Not, Unproved, compare, each, symbols
from refugia.proofs.statement import Face, RestPoint, Statement, VectorField

Plane = Mapping[sp.Symbol, sp.Expr]  # some states, each linear in those that are left


def subfaces(face: Face) -> list[Face]:
    return [part for size in range(len(face) + 1) for part in combinations(face, size)]


def plane_of(region: ClosedSet, states: Expressions) -> Plane:
    """What extinctions and conserved totals leave of the states on limit sets."""
    flow, facts = region.flow, region.facts
    plane = {x: facts.in_full(e) for x, e in zip(flow.states, states, strict=False) if x != e}
    for x, e in plane.items():
        if regions.coefficients(flow, e) is None or symbols(e) & plane.keys():
            raise Unproved("a state that is eliminated must be linear in those that are left")
        facts.require(compare(x, "=", e), "limit sets have {}")
    return plane


def no_cycle_on(convex: ClosedSet, face: Face, weight: sp.Expr | None = None) -> str:
    if not convex.flow.keeps(face):
        raise Unproved("Dulac's criterion needs an invariant plane")
    absent = {x: sp.S.Zero for i, x in enumerate(convex.flow.states) if i not in face}
    return no_cycle(convex, absent, weight)


def divergence(flow: VectorField, plane: Plane, weight: sp.Expr) -> sp.Expr:
    """Of the weighted field within the plane, over the weight's powers such as y^a."""
    totals = {x: e for x, e in plane.items() if e != 0}
    free = {x: i for i, x in enumerate(flow.states) if x not in plane}
    powers = [
        factor
        for factor in sp.Mul.make_args(weight)
        if factor.is_Pow and factor.base in free and not factor.exp.is_Number
        if flow.growth[free[factor.base]] is not None and not factor.exp.has(*flow.states)
    ]
    rest = sp.Mul(*(f for f in sp.Mul.make_args(weight) if f not in powers)) if powers else weight
    terms = [derivative(rest * flow.field[i].xreplace(totals), x) for x, i in free.items()]
    terms += [rest * power.exp * flow.growth[free[power.base]] for power in powers]
    return sp.Add(*terms).xreplace(plane)


def within(convex: ClosedSet, plane: Plane) -> ClosedSet:
    """Where a cycle of the plane can lie. None meets an axis that is invariant."""
    flow = convex.flow
    pairs = zip(flow.states, flow.growth, strict=True)
    off = (compare(x, ">") for x, g in pairs if g is not None and x not in plane)
    return convex.given(*off, *(compare(x, "=", e) for x, e in plane.items()))


def centre(flow: VectorField, plane: Plane) -> Formula:
    """That the two states which are left are positive, and at rest."""
    free = [i for i, x in enumerate(flow.states) if x not in plane]
    rates = (flow.field[i] if flow.growth[i] is None else flow.growth[i] for i in free)
    return each([*(compare(flow.states[i], ">") for i in free), *(compare(r, "=") for r in rates)])


def no_cycle(convex: ClosedSet, plane: Plane, weight: sp.Expr | None = None) -> str:
    """By Bendixson and Dulac's criterion, or for want of an equilibrium to surround.

    An orbit that lies in the plane is one of the two equations that are left, and what it surrounds
    lies in the convex set. The weight is 1/(xy), unless it is given.
    """
    flow, facts = convex.flow, within(convex, plane).facts
    if len(free := [x for x in flow.states if x not in plane]) > 2:
        raise Unproved("Dulac's criterion needs an invariant plane")
    if len(free) < 2:
        return "Dulac"
    if any(regions.coefficients(flow, edge) is None for edge in convex.edges):
        raise Unproved("the domain is not known to be convex")
    x, y = free
    weight = 1 / (x * y) if weight is None else facts.in_full(weight).xreplace(plane)
    begun = len(facts.trail.steps)
    facts.note(f"in the plane of {x} and {y}, Dulac's function is {{}}", weight)
    facts.require(flow.smooth(weight, *flow.field), "Dulac's function is smooth")
    spread, what = divergence(flow, plane, weight), f"Dulac's divergence in {x}, {y} has one sign"
    signed = compare(spread, "<" if facts.imply(compare(spread, "<")) else ">")
    if facts.imply(signed):
        facts.note(what, signed)
        return "Dulac"
    del facts.trail.steps[begun:]
    if not facts.given(centre(flow, plane)).imply(FALSE):
        raise Unproved(f"it could not be shown that {what}")
    facts.note(f"in the plane of {x} and {y} there is no equilibrium for a cycle to surround")
    return "index"


def at_rest(flow: VectorField, face: Face) -> tuple[RestPoint, Formula]:
    """The state as an equilibrium on a face, and that it is one."""
    point = RestPoint(flow, tuple(x * int(i in face) for i, x in enumerate(flow.states)))
    signs = (compare(x, ">" if i in face else "=") for i, x in enumerate(flow.states))
    return point, each([*signs, *point.equations])


def at_equilibria(
    region: ClosedSet, statement: Statement, faces: list[Face], goal: Formula, what: str
) -> None:
    states = region.flow.states
    for face in faces:
        facts, (point, there) = region.facts, at_rest(region.flow, face)
        if facts.given(there).imply(point.exists):
            facts = facts.given(there, point.exists, counts.assumed(statement, point))
        which = f"equilibrium of {', '.join(str(states[i]) for i in face)} alone"
        if face and facts.given(there).imply(FALSE, quickly=True):
            facts.note(f"there is no {which} to consider")
        else:
            facts.require(goal, f"{what} at {f'any {which}' if face else 'the origin'}", there)


def inhabited(region: ClosedSet, faces: list[Face]) -> list[Face]:
    """Less those on which the region plainly holds no equilibrium."""
    resting = ((face, region.facts.given(at_rest(region.flow, face)[1])) for face in faces)
    return [face for face, facts in resting if not facts.imply(FALSE, quickly=True)]


def every_face(flow: VectorField) -> list[Face]:
    return subfaces(tuple(range(len(flow.states))))


def elsewhere(point: RestPoint) -> Formula:
    return Not(each(compare(x, "=", value) for x, value in point.place.items()))


def converge(
    convex: ClosedSet, region: ClosedSet, plane: Plane, statement: Statement, weight: sp.Expr | None
) -> str:
    """That a locally stable equilibrium attracts every positive start (Poincare and Bendixson).

    A limit set in a plane without cycles holds an equilibrium. If that is stable, it holds no more.
    """
    assert statement.point is not None
    no_cycle(convex, plane, weight)
    others = region.given(elsewhere(statement.point))
    faces = inhabited(others, every_face(region.flow))
    at_equilibria(others, statement, faces, FALSE, "no other limit set lies")
    region.facts.note(
        "so every limit set holds an equilibrium, and their region holds just this one"
    )
    return "planar"
