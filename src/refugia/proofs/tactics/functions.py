"""Lyapunov functions of Volterra's and of quadratic form, and LaSalle's invariant set for one."""

from functools import partial, reduce
from itertools import product

import sympy as sp

from refugia.proofs.kernel import lyapunov, spectra
from refugia.proofs.logic import Formula, compare
from refugia.proofs.statement import RestPoint, slopes
from refugia.proofs.tactics.estimates import caps, lowest, per_head, tidy, upper
from refugia.proofs.tactics.leads import Depth, Lead


def classical(lead: Lead, point: RestPoint) -> Lead:
    """A sum of x - x* log x for a population, x for one that is absent, and (x - x*)^2/2 for the
    rest. The weights balance what two of them do to each other at the equilibrium."""
    flow, smooth, logarithms = lead.flow, sp.S.Zero, list[sp.Expr]()
    for i, weight in enumerate(_balanced(lead, point)):
        x, value = flow.states[i], point.coordinates[i]
        smooth += weight * (x if flow.growth[i] is not None else (x - value) ** 2 / 2)
        logarithms.append(weight * value if flow.growth[i] is not None else sp.S.Zero)
    return lead.using(lyapunov=smooth, weights=tuple(logarithms))


def _balanced(lead: Lead, point: RestPoint) -> list[sp.Expr]:
    """Weights w with |w_i a_ij| = |w_j a_ji| along a spanning tree; none for a mere follower."""
    a, n = slopes(per_head(lead.flow), lead.flow.states), len(lead.flow.states)
    followers = (j for j in range(n) if not any(a[i, j] != 0 for i in range(n) if i != j))
    weights = {j: sp.S.Zero for j in followers if lead.flow.growth[j] is None and n > 1}
    a = a.xreplace(point.place)
    while left := [j for j in range(n) if j not in weights]:
        linked = [(i, j) for i, j in product(weights, left) if a[i, j] * a[j, i] != 0]
        ratios = ((j, s * weights[i] * a[i, j] / a[j, i]) for i, j in linked for s in (-1, 1))
        usable = ((j, tidy(ratio)) for j, ratio in ratios if lead.has(ratio, ">"))
        j, weight = next(usable, (left[0], sp.S.One))
        weights[j] = weight
    return [weights[i] for i in range(n)]


def quadratic(lead: Lead, point: RestPoint) -> Lead | None:
    """With the rate of the classical function as a quadratic form, by divided differences.

    If the form is definite, the kernel is told of it. If it is only diagonal, LaSalle's principle
    is left to do the rest. Either may need conditions.
    """
    states, n = lead.flow.states, len(lead.flow.states)
    weights = _balanced(lead, point)
    moved = [dict(list(point.place.items())[:k]) for k in range(n + 1)]
    form = sp.zeros(n)
    for (i, rate), (j, x) in product(enumerate(per_head(lead.flow)), enumerate(states)):
        change = rate.xreplace(moved[j + 1]) - rate.xreplace(moved[j])
        form[i, j] = lowest(weights[i] * change / (x - point.place[x]))
    form = ((form + form.T) / 2).applyfunc(lowest)
    minors = [form[k, k] for k in range(n) if form[k, k] != 0]
    if not form.is_diagonal():
        minors = [lowest(spectra.determinant(form[:k, :k])) for k in range(1, n + 1)]
    found: Lead | None = lead
    for minor in minors:
        if found and not found.shows(compare(minor, ">"), depth=Depth(not lead.assuming)):
            most = upper(found, -minor, caps(found))
            found = None if most is None else found.assumed(compare(tidy(-most), ">"))
    if found and len(minors) < n:
        return invariant_set(found, point)
    return found and found.using(form=tuple(form))


def off_the_axes(lead: Lead) -> Lead:
    """With the steps that a function needs which holds the logarithm of a supplied population."""
    for x in lead.flow.states:
        if sp.S(lead.argument.lyapunov).has(sp.log(x)):
            lead = lead.stepped(compare(x, ">")) or lead
    return lead


def invariant_set(lead: Lead, point: RestPoint) -> Lead | None:
    """With the steps by which a rate that is only not positive leaves just the equilibrium."""
    if (rate := lead.tried(lambda: lyapunov.rate_of(lead.region, lead.argument))) is None:
        return None
    if not lead.shows(compare(rate, "<="), depth=Depth.SOLVER):
        return None
    still, steps, left = lead.region.given(compare(rate, "=")), list[Formula](), dict(point.place)
    while left:
        options = (
            (
                x,
                [*(compare(x, relation, value) for relation in both), compare(x, "=", value)],
                depth,
            )
            for depth, both in [
                (Depth.ALGEBRA, ()),
                (Depth.ALGEBRA, ("<=", ">=")),
                (Depth.SOLVER, ()),
            ]
            for x, value in left.items()
        )
        ways = (
            (x, chain, lead.tried(partial(reduce, lyapunov.resting, chain, still), depth=depth))
            for x, chain, depth in options
        )
        if (way := next((way for way in ways if way[2]), None)) is None:
            return None
        still, steps = way[2], [*steps, *way[1]]
        del left[way[0]]
    return lead.using(resting=tuple(steps))
