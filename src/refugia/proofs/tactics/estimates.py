"""Estimates of a rate from the ranges of the states, and equilibria in closed form.

They are guesses, however good: the kernel checks what is built on them.
"""

from collections.abc import Mapping
from itertools import product

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs.kernel import regions
from refugia.proofs.logic import symbols
from refugia.proofs.rational import Field, TooLarge
from refugia.proofs.statement import Face, VectorField
from refugia.proofs.tactics.leads import Lead
from refugia.proofs.telling import shortest

MOST_TERMS = 120  # in an ingredient; with more, the kernel could not check what is built on it
State = dict[sp.Symbol, sp.Expr]


def tidy(e: sp.Expr) -> sp.Expr:
    """In lowest terms, and in factors if that is shorter."""
    return shortest(lowest(e)) if not e.is_Atom else e


def lowest(e: sp.Expr) -> sp.Expr:
    """Raises `ArithmeticError` if it is undefined, or too long to multiply out."""
    field = Field([e], sorted(e.free_symbols, key=str))
    ratio = field(e)
    if len(ratio.top) > MOST_TERMS:
        raise TooLarge
    (unit, above), (divisor, below) = ratio.top.factor(), ratio.bottom.factor()
    powers = [*above, *((factor, -k) for factor, k in below)]
    return sp.Mul(
        sp.Rational(str(unit / divisor)), *(field.formula(f) ** int(k) for f, k in powers)
    )


def caps(lead: Lead) -> State:
    """An upper bound for each state that has one: the latest on it alone, or else from a total."""
    alone, shared = State(), State()
    margins = (regions.margin(lead.facts, step) for step in lead.argument.steps)
    for edge in (*lead.region.edges, *(margin for margin in margins if margin is not None)):
        row = regions.coefficients(lead.flow, edge) or []
        terms = {x: c for x, c in zip(lead.flow.states, row, strict=False) if c != 0}
        if all(lead.has(c, "<") for c in terms.values()):
            top = edge.xreplace(dict.fromkeys(terms, sp.S.Zero))
            (alone if len(terms) == 1 or top == 0 else shared).update(
                {x: -top / c for x, c in terms.items()}
            )
    return shared | alone


def upper(lead: Lead, e: sp.Expr, tops: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr | None:
    """A constant that is no less: at an end where it is monotone, and else part by part."""
    for x in (x for x in lead.flow.states if x in symbols(e)):
        slope = derivative(e, x)
        if tops.get(x) == 0 or lead.has(slope, "<="):
            end = e.xreplace({x: sp.S.Zero})
            return upper(lead, lowest(e).xreplace({x: sp.S.Zero}) if end.has(sp.nan) else end, tops)
        if lead.has(slope, ">=") and (end := _at_top(e, x, tops.get(x))) is not None:
            return upper(lead, end, tops)
    if not symbols(e) & {*lead.flow.states}:
        return None if e.has(sp.zoo, sp.nan) else e
    if lead.has(e, "<=") and not e.is_Add:
        return sp.S.Zero
    if e.is_Add or (e.is_Mul and all(lead.has(factor, ">=") for factor in e.args)):
        parts = [upper(lead, part, tops) for part in e.args]
        return None if None in parts else e.func(*parts)
    return None


def _at_top(e: sp.Expr, x: sp.Symbol, top: sp.Expr | None) -> sp.Expr | None:
    """Without a top, its limit, if it saturates."""
    if top is not None:
        return e.xreplace({x: top})
    fading = {part: sp.S.Zero for part in e.atoms(sp.exp) if part.has(x)}
    limit = lowest(e.xreplace(fading).xreplace({x: 1 / x})).xreplace({x: sp.S.Zero})
    return None if limit.has(sp.zoo, sp.nan) else limit


def roots(e: sp.Expr, x: sp.Symbol) -> list[sp.Expr | None]:
    """One for each factor that holds x, with None for a factor that is not linear in it."""
    found = list[sp.Expr | None]()
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(lowest(e))):
        if base.has(x) and base != x and power.is_positive:
            slope = derivative(base, x)
            found.append(None if slope.has(x) else -base.xreplace({x: sp.S.Zero}) / slope)
    return found


def solved(equations: list[sp.Expr], unknowns: list[sp.Symbol]) -> State | None:
    """If they can be solved one by one, with one root each."""
    if not unknowns:
        return {}
    for e, x in product(sorted(equations, key=sp.count_ops), unknowns):
        if len(found := roots(e, x)) == 1 and (root := found[0]) is not None:
            others = [other.xreplace({x: root}) for other in equations if other is not e]
            rest = solved(others, [s for s in unknowns if s != x])
            return None if rest is None else {**rest, x: tidy(root.xreplace(rest))}
    return None


def closed_form(flow: VectorField, face: Face) -> State | None:
    """Of the equilibrium on a face."""
    absent = {x: sp.S.Zero for i, x in enumerate(flow.states) if i not in face}
    equations = [per_head(flow)[i].xreplace(absent) for i in face]
    state = solved(equations, [flow.states[i] for i in face])
    return None if state is None else absent | state


def per_head(flow: VectorField) -> list[sp.Expr]:
    """Each rate, per head where it has that form."""
    return [f if g is None else g for f, g in zip(flow.field, flow.growth, strict=True)]
