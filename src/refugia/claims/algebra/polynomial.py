"""The checker of the one equation to which a paper reduces an equilibrium."""

from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from refugia.claims.algebra import elimination, proving, slips
from refugia.claims.algebra.formula import misprinted, proved, sourced, weighed
from refugia.claims.algebra.script import (
    assignment,
    at_rest,
    code,
    joined,
    listed,
    parameters_text,
    rounded,
    script,
    shown,
)
from refugia.claims.algebra.values import DIGITS, Values, agree
from refugia.claims.algebra.witness import WITNESSES, witnesses
from refugia.claims.claim import Claim, Ledger
from refugia.claims.registry import Context, checker
from refugia.claims.result import Basis, Result, Verdict
from refugia.claims.scope import equilibria_within
from refugia.claims.statements import quantities
from refugia.claims.statements.notation import TABLES, coefficients
from refugia.claims.statements.quantities import Equation
from refugia.claims.wording import only_for_flows, published
from refugia.errors import InputError
from refugia.proofs.rational import Field, factors, to_fraction


@lru_cache(maxsize=256)
def _read(claim: Claim, ledger: Ledger) -> Equation:
    found = quantities.equation(claim, ledger)
    if found.printed is not None:
        coefficients(found.notation, found.printed, found.variable)
        if elimination.cleared(found.notation.expand(found.printed)) == 0:
            raise InputError(
                "The formula is zero whatever the state. Give the equation as printed."
            )
    return found


@checker(
    "polynomial",
    category="formulas",
    required={"at": str, "variable": str},
    optional={"printed": str, "degree": int},
    validate=_read,
    tables=TABLES,
    maps=True,
)
def check_polynomial(claim: Claim, context: Context, *, explained: bool = True) -> Result:
    equation = _read(claim, context.ledger)
    notation, point = equation.notation, equation.point
    if equation.printed is not None and (proof := proving.identity(claim, context.ledger, point)):
        return proved(claim, "holds at every such equilibrium, by exact algebra", proof)
    if context.ledger.model.discrete:
        return only_for_flows(claim)
    found = witnesses(notation, point, WITNESSES[context.depth])
    reduction = elimination.reduce(notation, point, equation.variable)
    if reduction is None or not found:
        reason = "No such equilibrium was drawn, or substitution does not lead to one equation."
        return Result(claim, Verdict.UNTESTABLE, published(claim), "no equation derived", reason)
    with mpmath.workdps(DIGITS):
        if equation.printed is None:
            result = _degree(claim, context.ledger, equation, reduction.equation, found[-1])
            return (
                sourced(result, context.ledger)
                if result.verdict == Verdict.CONTRADICTED
                else result
            )
        result = _compare(
            claim, context.ledger, equation, elimination.cleared(reduction.equation), found
        )
        if result.verdict != Verdict.CONTRADICTED or not explained:
            return result
        sizes = {v: max(abs(v(term)) for term in _terms(equation)) for v in found}

        def vanishes(values: Values, entries: list[Any]) -> Any:
            return np.abs(entries[0]) <= slips.CLOSE * float(sizes[values])

        return weighed(result, context, found, vanishes, check_polynomial)


def _terms(equation: Equation) -> list[sp.Expr]:
    found = coefficients(equation.notation, equation.printed, equation.variable)
    return [term * coefficient for term, coefficient in found.items()]


def _compare(
    claim: Claim, ledger: Ledger, equation: Equation, expected: sp.Expr, found: list[Values]
) -> Result:
    """An equation may be multiplied through, so the factor is that which most terms share."""
    notation, variable = equation.notation, equation.variable
    values = next((v for v in found if not agree(v(equation.printed), 0)), None)
    if values is None:
        computed = f"holds at {len(found)} parameter sets, to {DIGITS // 2} places"
        return Result(claim, Verdict.CONFIRMED, published(claim), computed, basis=Basis.SAMPLED)
    printed = coefficients(notation, equation.printed, variable)
    derived = coefficients(notation, expected, variable)
    written = {term: notation.expand(printed.get(term, sp.S.Zero)) for term in printed | derived}
    usable = [term for term in derived if found[-1](derived[term]) and written[term]]
    ratios = {term: found[-1](written[term] / derived[term]) for term in usable}

    def merit(term: sp.Expr) -> tuple[int, int]:
        sharing = sum(agree(ratio, ratios[term]) for ratio in ratios.values())
        return sharing, -sp.count_ops(derived[term])

    factor = sp.S.One
    if usable:
        typical = max(usable, key=merit)
        top, bottom = elimination.lowest_terms(written[typical] / derived[typical])
        factor = top / bottom
    right = {term: factor * derived.get(term, 0) for term in written}
    wrong = [term for term in written if elimination.cleared(right[term] - written[term]) != 0]
    corrections = []
    for term in wrong:
        name = printed.get(term, sp.S.Zero)
        subject = name if name in notation.definitions else f"the coefficient of {shown(term)}"
        forms = {"": right[term], "what is printed plus ": right[term] - written[term]}
        fractions = {words: elimination.lowest_terms(form) for words, form in forms.items()}
        words = min(fractions, key=lambda words: len(sp.Add.make_args(fractions[words][0])))
        top, bottom = fractions[words]
        corrections.append(f"{subject} should be {words}{shown(sp.factor(top) / bottom)}")
    # Term by term it makes sense only if the two are one equation but for a few terms.
    mended = sp.Add(*(right[term] * term for term in written))
    vanishes = all(agree(v(mended + _terms(equation)[0]), v(_terms(equation)[0])) for v in found)
    if (
        not vanishes
        or sp.Tuple(*right.values()).has(*notation.states)
        or len(wrong) >= len(written) - 1 > 1
    ):
        whole = sp.Add(*(sp.factor(value) * term for term, value in derived.items()))
        corrections = [f"the equation should be {shown(whole)} = 0"]
    lines = [
        at_rest(values),
        f"printed = sp.expand({code(equation.printed)})",
        "terms = [term.subs(at) for term in sp.Add.make_args(printed)]",
        'print("the printed equation leaves", sum(terms))',
        "assert abs(sum(terms)) > 1e-9 * sum(map(abs, terms))",
    ]
    return misprinted(
        claim,
        "; ".join(corrections),
        confirmation=(
            f"At {parameters_text(values)}, mpmath finds an equilibrium with {variable} = "
            f"{rounded(values(variable))}, where the printed equation leaves "
            f"{rounded(values(equation.printed))} in place of 0."
        ),
        snippet=script(values, [equation.printed, *notation.field], lines),
        proof=proving.mismatch(claim, ledger, values),
    )


def _degree(
    claim: Claim, ledger: Ledger, equation: Equation, derived: sp.Expr, values: Values
) -> Result:
    """Of the irreducible factor that holds the equilibrium; resultants are the second route."""
    notation, variable = equation.notation, equation.variable
    if not derived.is_rational_function(variable):
        reason = "The equation that we derive is not a polynomial."
        return Result(claim, Verdict.UNTESTABLE, published(claim), "no polynomial derived", reason)
    numbers = {p: sp.Rational(repr(float(values(p)))) for p in notation.parameters}
    fixed = {p: to_fraction(x) for p, x in numbers.items() if p.name in claim.params}
    field = Field([derived], [variable, *(p for p in notation.parameters if p not in fixed)], fixed)
    parts = [part for part in factors(field(derived).top) if part.degrees()[0]]
    if len(parts) > 1:
        parts = [min(parts, key=lambda part: abs(values(field.formula(part))))]
    degree = max(int(part.degrees()[0]) for part in parts)
    own = equation.point.coordinates[notation.states.index(variable)]
    chosen = field.formula(parts[0]).xreplace({variable: own})
    proof = proving.degree(claim, ledger, values, chosen, degree)
    if proof is None and (several := _too_many(claim, ledger, equation, values)):
        return several
    if proof is None:
        reason = (
            "It could not be shown that one irreducible equation holds every such equilibrium. "
            "Give the equation as printed."
        )
        return Result(claim, Verdict.UNTESTABLE, published(claim), "no single equation", reason)
    computed = f"elimination gives degree {degree}"
    if degree == claim["degree"]:
        return proved(claim, computed, proof)
    rates = list(elimination.equations_of(notation, equation.point).values())
    others = [notation.states[i] for i in equation.point.face if notation.states[i] != variable]
    rest = [elimination.cleared(rate.xreplace(numbers)) for rate in rates]
    for other in others:
        first = min((e for e in rest if e.has(other)), key=sp.count_ops)
        rest = [sp.resultant(first, e, other) if e.has(other) else e for e in rest if e != first]
    factor = min((f for f, _ in sp.factor_list(rest[0])[1]), key=lambda f: abs(values(f)))
    if sp.degree(factor, variable) != degree:
        reason = "Substitution and resultants give different degrees."
        return Result(claim, Verdict.UNTESTABLE, published(claim), computed, reason)
    lines = [
        f"exact = {{s: sp.Rational(str(at[s])) for s in at if s not in {list(notation.states)}}}",
        f"rest = [sp.numer(sp.cancel(rate.subs(exact))) for rate in {rates}]",
        f"for other in {others}:",
        "    first = min((e for e in rest if e.has(other)), key=sp.count_ops)",
        "    rest.remove(first)",
        "    rest = [sp.resultant(first, e, other) if e.has(other) else e for e in rest]",
        "factor = min((f for f, _ in sp.factor_list(rest[0])[1]), key=lambda f: abs(f.subs(at)))",
        "print(factor)",
        f"assert sp.degree(factor, {variable}) == {degree}",
    ]
    return misprinted(
        claim,
        f"the degree should be {degree}",
        confirmation=f"At {parameters_text(values)}, resultants also give degree {degree}.",
        snippet=script(values, rates, lines),
        proof=proof,
    )


def _too_many(claim: Claim, ledger: Ledger, equation: Equation, values: Values) -> Result | None:
    """If the equilibria give the variable more values than such a polynomial has roots."""
    notation, variable = equation.notation, equation.variable
    if (proof := proving.degree(claim, ledger, values)) is None:
        return None
    model = notation.model.with_params({p.name: float(values(p)) for p in notation.parameters})
    every = (dict(zip(notation.states, e.state, strict=True)) for e in equilibria_within(model))
    states = [s for s in every if tuple(np.flatnonzero([*s.values()])) == equation.point.face]
    states = list({rounded(state[variable]): state for state in states}.values())
    if len(states) <= claim["degree"] or not all(
        abs(values.where(s)(f)) < 1e-6 for s in states for f in notation.field
    ):
        return None
    found = joined([rounded(state[variable]) for state in states])
    lines = [
        f"states = [{', '.join(map(assignment, states))}]",
        f"assert all(abs(f.subs(at | s)) < 1e-6 for s in states for f in {listed(notation.field)})",
        f"assert len({{state[{code(variable)}] for state in states}}) > {claim['degree']}",
    ]
    return misprinted(
        claim,
        f"the degree should be at least {len(states)}",
        confirmation=f"At {parameters_text(values)}, the rates vanish at {variable} = {found}.",
        snippet=script(values, notation.field, lines),
        proof=proof,
    )
