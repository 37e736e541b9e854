"""Dulac functions: powers of the two populations, times a denominator of the equations."""

from collections.abc import Iterator
from itertools import product

import sympy as sp

from refugia.proofs.kernel import planes, spectra
from refugia.proofs.kernel.planes import Plane
from refugia.proofs.logic import FALSE, compare
from refugia.proofs.statement import slopes
from refugia.proofs.tactics.estimates import State, caps, closed_form, lowest, tidy, upper
from refugia.proofs.tactics.leads import Lead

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
    for weight in dict.fromkeys([*bases, *monomials]):
        if _is_signed(lead, plane, weight):
            return lead, weight
    if _within(lead, plane).shows(FALSE, planes.centre(flow, plane)):
        return lead, monomials[0]
    fitted = [pair for base in reversed(bases) for pair in _fitted(lead, plane, base)]
    for weight, trace in fitted:
        stable = lead.assumed(compare(trace, "<"))
        if stable and _is_signed(stable, plane, weight, hard=True):
            return stable, weight
    for weight in reversed(bases):
        inside = _within(lead, plane)
        spread = lowest(
            planes.divergence(flow, plane, weight) / monomials[0] / flow.states[free[0]]
        )
        most = upper(inside, spread, caps(inside)) if lead.assuming else None
        found = lead.assumed(compare(tidy(most), "<")) if most is not None else lead
        if found and _is_signed(found, plane, weight, hard=True):
            return found, weight
    return None


def _within(lead: Lead, plane: Plane) -> Lead:
    inside = planes.within(lead.convex, plane)
    return Lead(lead.statement, lead.using(steps=()).argument, inside, inside, lead.budget, False)


def _is_signed(lead: Lead, plane: Plane, weight: sp.Expr, *, hard: bool = False) -> bool:
    inside, spread = _within(lead, plane), planes.divergence(lead.flow, plane, weight)
    return inside.shows(compare(spread, "<"), hard=hard) or inside.has(spread, ">")


def _denominators(lead: Lead, plane: Plane) -> list[sp.Expr]:
    """None of them, each, and all. An exponential that damps a rate is one too."""
    field = sp.Tuple(*lead.flow.field).xreplace(plane)
    found = {p.base for p in field.atoms(sp.Pow) if p.exp.is_negative}
    found |= {1 / damping for damping in field.atoms(sp.exp)}
    moving = sorted((d for d in found if d.has(*lead.flow.states)), key=sp.default_sort_key)
    return list(dict.fromkeys([sp.S.One, *moving, sp.Mul(*moving)]))


def _fitted(lead: Lead, plane: Plane, base: sp.Expr) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """The powers that make the divergence greatest at the equilibrium, and its value there.

    That value has the sign of the trace. So where this succeeds, local stability is enough.
    """
    flow, point = lead.flow, lead.statement.point
    face = tuple(i for i, x in enumerate(flow.states) if x not in plane)
    growth = [g.xreplace(plane) for i, g in enumerate(flow.growth) if i in face and g is not None]
    if len(growth) < 2 or any(e != 0 for e in plane.values()):
        return
    place: State | None = dict(point.place) if point and point.face == face else None
    if (place := place or closed_form(flow, face)) is None:
        return
    x, y = own = [flow.states[i] for i in face]
    spread = planes.divergence(flow, plane, base) * x * y
    # Where both rates per head are zero, only their own slopes count.
    rates = slopes(growth, own).T * base * x * y
    rates, push = rates.xreplace(place), slopes([spread], own).T.xreplace(place)
    if (scale := lowest(spectra.determinant(rates))) != 0:
        a, b = (tidy(-power / scale) for power in spectra.adjugate(rates) * push)
        yield base * x**a * y**b, tidy(spread.xreplace(place))
