"""Average Lyapunov functions: an order in which the populations can invade the boundary."""

from dataclasses import replace

import sympy as sp

from refugia.proofs.kernel import persistence, planes, spectra
from refugia.proofs.kernel.planes import Plane
from refugia.proofs.logic import compare, each
from refugia.proofs.statement import Condition, Face
from refugia.proofs.tactics import comparisons, cycles
from refugia.proofs.tactics.estimates import closed_form, tidy
from refugia.proofs.tactics.leads import FOUND, Depth, Lead


def repelling(lead: Lead, plane: Plane, present: Face) -> Lead | None:
    """With the groups among these populations, ordered so that the first one absent invades.

    Putting first any group that can go first never spoils an order that exists.
    """
    left = [members for members in comparisons.groups(lead.flow) if {*members} <= {*present}]
    sizes = [len(lead.flow.states) - len(persistence.without(lead.flow, plane, g)) for g in left]
    if max(sizes, default=0) > 2:  # The kernel knows no more of the boundary than its planes.
        return None
    boundary = (
        f
        for f in (planes.every_face(lead.flow) if left else [])
        if not all({*f} & {*g} for g in left)
    )
    faces, totals, weights = (
        planes.inhabited(lead.region, [*boundary]),
        list[sp.Expr](),
        list[sp.Expr](),
    )
    while left:
        ways = ((g, _invading(lead, g, faces, resort)) for resort in range(3) for g in left)
        members, found = next(((g, found) for g, found in ways if found), ((), None))
        acyclic = found and cycles.dulac(found[0], persistence.without(lead.flow, plane, members))
        if not (found and acyclic):
            return None
        lead, totals, weights = acyclic[0], [*totals, found[1]], [*weights, acyclic[1]]
        faces = [face for face in faces if {*face} & {*members}]
        left.remove(members)
    region = lead.region.given(each(compare(total, ">") for total in totals))
    return replace(lead.using(groups=tuple(totals), dulacs=tuple(weights)), region=region)


def _invading(
    lead: Lead, members: Face, faces: list[Face], resort: int
) -> tuple[Lead, sp.Expr] | None:
    """Its total, if that grows wherever it is absent: plainly, by the solver, or by conditions."""
    flow, lacking = lead.flow, [face for face in faces if not {*face} & {*members}]
    rates, total = comparisons.transfers(flow, members), flow.states[members[0]]
    if len(members) > 1:
        if (state := closed_form(flow, lacking[-1]) if lacking else None) is None:
            return None
        total = comparisons.total(flow, members, rates.xreplace(state))
    goal = persistence.invades(flow, total, members)
    for face in lacking:

        def check(lead: Lead = lead, face: Face = face) -> bool:
            planes.at_equilibria(lead.region, lead.statement, [face], goal, "")
            return True

        if lead.tried(check, depth=Depth(resort == 1 and not lead.assuming)):
            continue
        if resort < 2 or not lead.assuming:
            return None
        if (found := _with_condition(lead, face, -spectra.determinant(-rates))) is None:
            return None
        lead = found
    return lead, total


def _with_condition(lead: Lead, face: Face, growth: sp.Expr) -> Lead | None:
    """That an invasion rate is positive: in closed form if the equilibrium surely exists."""
    other, state = lead.flow.equilibrium(face, "~"), closed_form(lead.flow, face)
    if (
        state
        and growth.is_rational_function(*lead.flow.states)
        and all(lead.has(state[lead.flow.states[i]], ">") for i in face)
    ):
        return lead.assumed(compare(tidy(growth.xreplace(state)), ">"))
    if lead.shows(compare(growth, "<="), planes.at_rest(lead.flow, face)[1]):
        return None
    there = compare(tidy(growth.xreplace(other.place)), ">")
    return lead.conditioned(Condition(FOUND, there, every=other))
