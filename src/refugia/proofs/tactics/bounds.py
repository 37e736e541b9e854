"""Bounds: on one population by comparison, and on weighted totals in which consumption cancels."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product

import sympy as sp

from refugia.proofs.argument import Argument
from refugia.proofs.kernel import regions
from refugia.proofs.logic import Formula, Unproved, compare, each, symbols
from refugia.proofs.statement import Conclusion, Statement
from refugia.proofs.tactics.estimates import State, caps, roots, tidy, upper
from refugia.proofs.tactics.leads import Lead

Fluxes = dict[sp.Expr, sp.Expr]  # for each shape in the states, its constant coefficient


def bounded(lead: Lead) -> Lead | None:
    """With the bounds that it has, or else with such as leave no population without one."""
    if not lead.argument.bounds:
        whole = lead.statement
        parameters = tuple(
            s for s in whole.variables if not whole.point or s not in whole.point.coordinates
        )
        bare = Statement(whole.flow, Conclusion("bounded"), parameters, whole.ranges, whole.values)
        found = _unconditional(replace(bare, confined=whole.confined))
        lead = lead.using(bounds=found) if found else _searched(lead)
    rule = partial(regions.absorbing, lead.convex, lead.argument.bounds)
    convex = lead.tried(rule, hard=True)
    return convex and replace(lead, convex=convex, region=convex)


@lru_cache(maxsize=32)
def _unconditional(bare: Statement) -> tuple[Formula, ...]:
    """Most bounds need none of a theorem's conditions, and so serve all theorems of a model."""
    with suppress(Unproved):
        lead = _searched(Lead.of(bare, Argument()))
        return lead.argument.bounds * (len(caps(lead)) == len(bare.flow.states))
    return ()


def _searched(lead: Lead) -> Lead:
    for x in lead.flow.states:
        lead = next(filter(None, (_bound(lead, x, top) for top in _tops(lead, x))), lead)
    for x in reversed(lead.flow.states):
        if x not in caps(lead):
            lead = _total_bound(lead, x) or lead
    return lead


def _bound(lead: Lead, total: sp.Expr, top: sp.Expr, *, hard: bool = False) -> Lead | None:
    """The region gets the new edge, but not as a fact: the next bound must hold without it."""
    edge = top - total
    if not lead.shows(compare(lead.flow.rate(edge), ">"), compare(edge, "<"), hard=hard):
        return None
    region = replace(lead.region, edges=(*lead.region.edges, edge))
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
    fluxes = _fluxes(lead)

    def feeding(x: sp.Symbol) -> list[tuple[sp.Symbol, sp.Expr]]:
        gains = [s for s, c in fluxes[x].items() if s not in (1, x) and lead.has(c, ">")]
        pairs = ((s, shape) for shape in gains for s in fluxes if s != x and shape in fluxes[s])
        return [(s, shape) for s, shape in pairs if lead.has(fluxes[s][shape], "<")]

    found, met = State(), set[sp.Symbol]()

    def weigh(x: sp.Symbol) -> None:
        met.add(x)
        ratios = []
        for source, shape in feeding(x):
            if source not in met:
                weigh(source)
            if source in found:
                ratio = -fluxes[source][shape] / fluxes[x][shape]
                if shape == source:  # It passes into the next stage, and must still die away.
                    ratio = sp.S.One if lead.has(ratio - 1, ">") else ratio / 2
                ratios.append(tidy(found[source] * ratio))
        found[x] = _least(lead, ratios)

    weigh(last)
    return found


def _least(lead: Lead, numbers: list[sp.Expr]) -> sp.Expr:
    """Of positive numbers; 1 of none."""
    kept = list[sp.Expr]()
    for number in numbers:
        if not any(lead.has(number - other, ">=") for other in kept):
            kept = [*(other for other in kept if not lead.has(other - number, ">=")), number]
    return sp.Min(*kept, evaluate=False) if kept[1:] else next(iter(kept), sp.S.One)


def _majorant(lead: Lead, shares: State) -> dict[sp.Symbol, list[sp.Expr]]:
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
    """If W' + mu*W <= M, then W <= M/mu in the long run."""
    shares = weights(lead, last)
    if not (polynomials := _majorant(lead, shares)):
        return None
    falling = (compare(p[-1], "<") for p in polynomials.values())
    if (found := lead.assumed(each(falling))) is None:
        return None
    dying = [x for x, p in polynomials.items() if len(p) < 4 and found.has(p[1], "<")]
    mu = _least(found, [tidy(-polynomials[x][1] / shares[x]) for x in dying])
    most = sp.S.Zero
    for x, (constant, linear, *higher) in polynomials.items():
        most += _gains(found, constant)
        if x not in dying:
            most += _peak(found, [sp.S.Zero, linear + mu * shares[x], *higher])
    total = sp.Add(*(share * x for x, share in shares.items()))
    return _bound(found, total, tidy(most / mu), hard=True)


def _peak(lead: Lead, p: list[sp.Expr]) -> sp.Expr:
    """No less than a polynomial with a negative leading coefficient, for positive arguments."""
    if len(p) == 3:
        return p[1] ** 2 / (-4 * p[2])
    gains = [_gains(lead, c) for c in p[:-1]]
    beyond = 1 - sp.Add(*gains) / p[-1]
    return sp.Add(*(c * beyond**k for k, c in enumerate(gains)))


def from_caps(lead: Lead, last: sp.Symbol) -> Formula | None:
    """A bound on a total that rests on the caps of those who feed it, and so is only a step."""
    shares, tops = weights(lead, last), caps(lead)
    polynomials = _majorant(lead, shares)
    if len(shares) < 2 or not polynomials or not lead.has(polynomials[last][1], "<"):
        return None
    mu, feeding = -polynomials[last][1] / shares[last], shares.keys() - {last}
    most = sp.Add(*(p[0] for p in polynomials.values()))
    most += sp.Add(*(_gains(lead, polynomials[x][1] + mu * shares[x]) * tops[x] for x in feeding))
    return compare(sp.Add(*(share * x for x, share in shares.items())), "<=", tidy(most / mu))
