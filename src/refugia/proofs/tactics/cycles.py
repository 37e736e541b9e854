"""Dulac functions: powers of the two populations, times a denominator of the equations."""

from contextlib import suppress
from itertools import product

import sympy as sp

from refugia.proofs.kernel import planes, spectra
from refugia.proofs.kernel.planes import Plane
from refugia.proofs.logic import FALSE, compare
from refugia.proofs.statement import slopes
from refugia.proofs.tactics.estimates import caps, closed_form, lowest, tidy, upper
from refugia.proofs.tactics.leads import Depth, Lead

POWERS = (-1, 0, 1)  # of a population, the commonest first


def dulac(lead: Lead, plane: Plane) -> tuple[Lead, sp.Expr] | None:
    """A function by which the kernel excludes cycles from a plane, and any condition for it."""
    flow = lead.flow
    free = [i for i, x in enumerate(flow.states) if x not in plane]
    if len(free) != 2:
        return (lead, sp.S.One) if len(free) < 2 else None
    ranges = (POWERS if flow.growth[i] is not None else (0,) for i in free)
    monomials = [
        sp.Mul(*(flow.states[i] ** k for i, k in zip(free, powers, strict=True)))
        for powers in product(*ranges)
    ]
    bases = [monomials[0] * d for d in _denominators(lead, plane)]
    if _is_signed(lead, plane, monomials[0]) or _within(lead, plane).shows(
        FALSE, planes.centre(flow, plane)
    ):
        return lead, monomials[0]
    for weight in [*bases[1:], *monomials[1:]]:
        if _is_signed(lead, plane, weight):
            return lead, weight
    for family, base in product((_fitted, _estimated), reversed(bases)):
        with suppress(ArithmeticError):  # It is too long to multiply out.
            found = family(lead, plane, base)
            if found and _is_signed(found[0], plane, found[1], depth=Depth.SOLVER):
                return found
    return None


def _estimated(lead: Lead, plane: Plane, weight: sp.Expr) -> tuple[Lead, sp.Expr] | None:
    """With the condition that an estimate of the divergence is negative."""
    if not lead.assuming:
        return lead, weight
    inside, last = _within(lead, plane), [x for x in lead.flow.states if x not in plane][-1]
    most = upper(inside, lowest(planes.divergence(lead.flow, plane, weight) * last), caps(inside))
    found = None if most is None else lead.assumed(compare(tidy(most), "<"))
    return (found, weight) if found else None


def _within(lead: Lead, plane: Plane) -> Lead:
    inside = planes.within(lead.convex, plane)
    return Lead(lead.statement, lead.using(steps=()).argument, inside, inside, lead.budget, False)


def _is_signed(lead: Lead, plane: Plane, weight: sp.Expr, *, depth: Depth = Depth.ALGEBRA) -> bool:
    inside, spread = _within(lead, plane), planes.divergence(lead.flow, plane, weight)
    with suppress(ArithmeticError):
        if weight.is_rational_function(*lead.flow.states):
            lowest(spread)  # which refuses one that is too long
        return inside.shows(compare(spread, "<"), depth=depth) or inside.has(spread, ">")
    return False


def _denominators(lead: Lead, plane: Plane) -> list[sp.Expr]:
    """None of them, each, and all. An exponential that damps a rate is one too."""
    field = sp.Tuple(*lead.flow.field).xreplace(plane)
    found = {p.base for p in field.atoms(sp.Pow) if p.exp.is_negative}
    found |= {1 / damping for damping in field.atoms(sp.exp)}
    moving = sorted((d for d in found if d.has(*lead.flow.states)), key=sp.default_sort_key)
    return list(dict.fromkeys([sp.S.One, *moving, sp.Mul(*moving)]))


def _fitted(lead: Lead, plane: Plane, base: sp.Expr) -> tuple[Lead, sp.Expr] | None:
    """Times the powers that make the divergence greatest at the equilibrium.

    It has the sign of the trace there. So where this succeeds, local stability is enough.
    """
    flow, point = lead.flow, lead.statement.point
    face = tuple(i for i, x in enumerate(flow.states) if x not in plane)
    growth = [g.xreplace(plane) for i, g in enumerate(flow.growth) if i in face and g is not None]
    if len(growth) < 2 or any(e != 0 for e in plane.values()):
        return None
    if (place := point.place if point and point.face == face else closed_form(flow, face)) is None:
        return None
    x, y = own = [flow.states[i] for i in face]
    spread = lowest(planes.divergence(flow, plane, base) * x * y)
    # Where both rates per head are zero, only their own slopes count.
    rates = (slopes(growth, own).T * base * x * y).xreplace(place)
    push, scale = slopes([spread], own).T.xreplace(place), lowest(spectra.determinant(rates))
    a, b = (tidy(-power / scale) for power in spectra.adjugate(rates) * push)
    stable = lead.assumed(compare(tidy(spread.xreplace(place)), "<"))
    return (stable, base * x**a * y**b) if stable else None
