"""Bounds: on one population by comparison, and on weighted totals in which consumption cancels."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial, reduce
from itertools import product

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import regions
from refugia.proofs.logic import Sign, Unproved, compare, each, symbols
from refugia.proofs.statement import Conclusion, Statement
from refugia.proofs.tactics.estimates import State, caps, per_head, roots, solved, tidy, upper
from refugia.proofs.tactics.leads import Depth, Lead

Fluxes = dict[sp.Expr, sp.Expr]  # for each shape in the states, its constant coefficient
Polynomials = dict[sp.Symbol, list[sp.Expr]]  # in each state, with the lowest power first


def proposed(lead: Lead) -> Lead:
    """With the bounds that it has, or else with as many as can be found."""
    if lead.argument.bounds:
        joint = lead.using(jointly=True)
        return joint if not absorbed(lead) and absorbed(joint) else lead
    whole = lead.statement
    own = whole.point.coordinates if whole.point else ()
    parameters = tuple(s for s in whole.variables if s not in own)
    bare = Statement(whole.flow, Conclusion("bounded"), parameters, whole.ranges, whole.values)
    found = _unconditional(replace(bare, confined=whole.confined))
    return lead.using(bounds=found.bounds, jointly=found.jointly) if found else _searched(lead)


def absorbed(lead: Lead) -> Lead | None:
    """Within its bounds, if the kernel accepts them and they leave no population without one."""
    rule = partial(regions.absorbing, lead.convex, lead.argument.bounds, lead.argument.jointly)
    convex = lead.tried(rule, depth=Depth.FULL)
    return convex and replace(lead, convex=convex, region=convex)


@lru_cache(maxsize=32)
def _unconditional(bare: Statement) -> Argument | None:
    """Most bounds need none of a theorem's conditions, and so serve all theorems of a model."""
    with suppress(Unproved):
        if found := absorbed(_searched(Lead.of(bare, Argument()))):
            return found.argument
    return None


def _searched(lead: Lead) -> Lead:
    for x in lead.flow.states:
        lead = next(filter(None, (_bound(lead, x, top) for top in _tops(lead, x))), lead)
    for x in reversed(lead.flow.states):
        if x not in caps(lead):
            lead = _total_bound(lead, x) or lead
    return lead if len(caps(lead)) == len(lead.flow.states) else _box(lead) or lead


def _box(lead: Lead) -> Lead | None:
    """Caps at which the others would rest, with all help at its most and all harm left out."""
    flow, tops = lead.flow, caps(lead)
    left, equations = [x for x in flow.states if x not in tops], list[sp.Expr]()
    for x, rate in zip(flow.states, per_head(flow), strict=True):
        if x in left:
            harmful = (s for s in flow.states if s != x and lead.has(derivative(rate, s), "<="))
            equations.append(rate.xreplace(tops | dict.fromkeys(harmful, sp.S.Zero)))
    corner = solved(equations, left)
    found = corner and lead.assumed(each(compare(top, ">") for top in corner.values()))
    if not (corner and found):
        return None
    return reduce(lambda lead, x: _with_bound(lead, x, corner[x]), left, found.using(jointly=True))


def _bound(
    lead: Lead, total: sp.Expr, top: sp.Expr, *, depth: Depth = Depth.ALGEBRA
) -> Lead | None:
    rises, broken = compare(lead.flow.rate(top - total), ">"), compare(top - total, "<")
    return _with_bound(lead, total, top) if lead.shows(rises, broken, depth=depth) else None


def _with_bound(lead: Lead, total: sp.Expr, top: sp.Expr) -> Lead:
    """The region gets the new edge, but not as a fact: the next bound must hold without it."""
    region = replace(lead.region, edges=(*lead.region.edges, top - total))
    bounds = (*lead.argument.bounds, compare(total, "<=", top))
    return replace(lead.using(bounds=bounds), region=region)


def _domain(lead: Lead) -> State:
    return caps(replace(lead, region=lead.convex))


def _tops(lead: Lead, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Where the population rests alone; and where a polynomial above its rate turns negative."""
    alone = lead.flow.rate(x).xreplace({s: sp.S.Zero for s in lead.flow.states if s != x})
    levels = [tidy(root) for root in roots(alone, x) if root is not None]
    yield from levels
    yield from [sp.Add(*levels)] * (len(levels) > 1)
    if powers := _majorant(lead, {x: sp.S.One}).get(x):
        *lower, leading = powers
        gains = [_gains(lead, c) for c in lower]
        if lead.has(leading, "<") and (count := len(gains) - gains.count(0)):
            sharp = count == 1 and gains[-1] != 0
            yield tidy(-sp.Add(*gains) / leading + int(not sharp))  # Cauchy's bound on the roots


def _gains(lead: Lead, c: sp.Expr) -> sp.Expr:
    """A constant, or else the part of it that is not negative."""
    terms = sp.Add.make_args(sp.expand_mul(c))
    return c if lead.has(c, ">=") else sp.Add(*(t for t in terms if not lead.has(t, "<=")))


def _fluxes(lead: Lead) -> dict[sp.Symbol, Fluxes]:
    """Each rate as a sum. A factor such as 1 - y stays whole if two equations share it."""
    states, field = lead.flow.states, lead.flow.field

    def terms(e: sp.Expr, shared: bool = False) -> list[sp.Expr]:
        if not symbols(e) & {*states} or (shared and sum(_has(f, e) for f in field) > 1):
            return [e]
        if e.is_Add:
            return [term for part in e.args for term in terms(part)]
        return [sp.Mul(*p) for p in product(*(terms(a, True) for a in e.args))] if e.is_Mul else [e]

    found = {x: defaultdict[sp.Expr, sp.Expr](lambda: sp.S.Zero) for x in states}
    for x, f in zip(states, field, strict=True):
        for term in terms(f):
            coefficient, shape = term.as_independent(*states, as_Add=False)
            found[x][shape] += coefficient
    return {x: dict(fluxes) for x, fluxes in found.items()}


def _has(f: sp.Expr, factor: sp.Expr) -> bool:
    return any(factor in product.args for product in f.atoms(sp.Mul))


def weights(lead: Lead, last: sp.Symbol) -> State:
    """Of a population and all that feed it, such that no gain outweighs the loss that it is."""
    fluxes, met, order = _fluxes(lead), set[sp.Symbol](), list[sp.Symbol]()

    def feeding(x: sp.Symbol) -> list[tuple[sp.Symbol, sp.Expr]]:
        gains = [s for s, c in fluxes[x].items() if s not in (1, x) and lead.has(c, ">")]
        pairs = ((s, shape) for shape in gains for s in fluxes if s != x and shape in fluxes[s])
        return [(s, shape) for s, shape in pairs if lead.has(fluxes[s][shape], "<")]

    def visit(x: sp.Symbol) -> None:
        if x not in met:
            met.add(x)
            for source, _ in feeding(x):
                visit(source)
            order.insert(0, x)

    visit(last)
    found, needs = State(), defaultdict[sp.Symbol, list[sp.Expr]](list)
    for x in order:  # each before those that feed it
        found[x] = sp.Add(*_extremes(lead, needs[x], "<=")) or sp.S.One
        for source, shape in feeding(x):
            ratio = -fluxes[x][shape] / fluxes[source][shape]
            if shape == source:  # It passes into the next stage, and must still die away.
                ratio = sp.S.One if lead.has(ratio - 1, "<") else 2 * ratio
            needs[source].append(tidy(found[x] * ratio))
    return found


def _extremes(lead: Lead, numbers: list[sp.Expr], relation: str) -> list[sp.Expr]:
    """Less those that are shown to compare so with another."""
    kept = list[sp.Expr]()
    for number in numbers:
        if not any(lead.has(number - other, relation) for other in kept):
            kept = [*(other for other in kept if not lead.has(other - number, relation)), number]
    return kept


def _majorant(lead: Lead, shares: State) -> Polynomials:
    """For each member of a total a polynomial in it, lowest power first. Their sum is meant to
    exceed the total's rate; what others take from a population's own growth is left out."""
    fluxes, states, tops = _fluxes(lead), lead.flow.states, _domain(lead)
    found = {x: defaultdict[int, sp.Expr](lambda: sp.S.Zero) for x in shares}
    for shape in dict.fromkeys(shape for x in shares for shape in fluxes[x]):
        owners = [x for x in shares if shape in fluxes[x]]
        c = tidy(sp.Add(*(shares[x] * fluxes[x][shape] for x in owners)))
        alone = {x: shape.xreplace({s: sp.S.Zero for s in states if s != x}) for x in owners}
        x = next((x for x in owners if alone[x] != 0), owners[0])
        scale, power = alone[x].as_coeff_exponent(x)
        if scale != 0 and not scale.has(x, sp.zoo, sp.nan) and power.is_Integer and power >= 0:
            found[x][int(power)] += c * scale
        elif not lead.has(c * shape, "<="):
            estimates = ((k, upper(lead, c * shape / x**k, tops)) for k in (0, 1))
            if (estimate := next((e for e in estimates if e[1] is not None), None)) is None:
                return {}
            found[x][estimate[0]] += estimate[1]
    return {x: [p[k] for k in range(max([1, *p]) + 1)] for x, p in found.items()}


def _total_bound(lead: Lead, last: sp.Symbol) -> Lead | None:
    """If W' + mu*W <= M, then W <= M/mu in the long run. M is from vertices, or else from caps."""
    shares = weights(lead, last)
    polynomials = _majorant(lead, shares)
    falling = each(compare(p[-1], "<") for p in polynomials.values())
    if not polynomials or (found := lead.assumed(falling)) is None:
        return None
    total, mu, growing = _decay(found, shares, polynomials)
    if all(len(polynomials[x]) == 3 for x in growing):
        most = [_gains(found, p[0]) for p in polynomials.values()]
        for x in growing:
            _, linear, square = polynomials[x]
            most.append((_gains(found, linear) + mu * shares[x]) ** 2 / (-4 * square))
        if sharp := _bound(found, total, tidy(sp.Add(*most) / mu), depth=Depth.FULL):
            return sharp
    step = from_caps(found, last)
    return _with_bound(found.using(jointly=True), step.left, step.right) if step else None


def _decay(
    lead: Lead, shares: State, polynomials: Polynomials
) -> tuple[sp.Expr, sp.Expr, list[sp.Symbol]]:
    """The total, the least death rate of those that can only die, and the others."""
    dying = [x for x, p in polynomials.items() if len(p) < 4 and lead.has(p[1], "<")]
    slowest = _extremes(lead, [tidy(-polynomials[x][1] / shares[x]) for x in dying], ">=")
    mu = sp.Min(*slowest, evaluate=False) if slowest[1:] else [*slowest, sp.S.One][0]
    total = sp.Add(*(share * x for x, share in shares.items()))
    return total, mu, [x for x in shares if x not in dying]


def from_caps(lead: Lead, last: sp.Symbol) -> Sign | None:
    """A bound on a total in which each population that grows does so at most at its cap."""
    shares, tops = weights(lead, last), caps(lead)
    polynomials = _majorant(lead, shares)
    if len(shares) < 2 or not polynomials:
        return None
    total, mu, growing = _decay(lead, shares, polynomials)
    if not tops.keys() >= {*growing}:
        return None
    most = [_gains(lead, p[0]) for p in polynomials.values()]
    for x in growing:
        _, linear, *higher = polynomials[x]
        hump = higher[0] ** 2 / (-4 * higher[1]) if len(higher) == 2 else 0  # of an Allee effect
        most.append((_gains(lead, linear) + hump + mu * shares[x]) * tops[x])
    return compare(total, "<=", tidy(sp.Add(*most) / mu))
