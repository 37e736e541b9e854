"""The checker of a nondimensionalisation, by exact algebra."""

from functools import lru_cache, reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from refugia.claims.algebra import proving, slips
from refugia.claims.algebra.elimination import cleared
from refugia.claims.algebra.formula import SCREENED, misprinted, proved, weighed
from refugia.claims.algebra.script import code, rounded, script, shown
from refugia.claims.algebra.values import DIGITS, Values, agree
from refugia.claims.algebra.witness import anywhere
from refugia.claims.claim import Claim
from refugia.claims.registry import Context, checker
from refugia.claims.result import Basis, Result, Verdict
from refugia.claims.statements import quantities
from refugia.claims.wording import published

_read = lru_cache(maxsize=64)(quantities.scaling)


@checker(
    "scaling",
    category="formulas",
    required={"original": dict, "constants": list, "time": str, "printed": dict},
    validate=_read,
)
def check_scaling(claim: Claim, context: Context, *, explained: bool = True) -> Result:
    scaling, system = _read(claim, context.ledger), context.ledger.model.system
    original = scaling.original
    rates = [original.expand(rate) for rate in scaling.rates]

    def gaps(meanings: dict[sp.Symbol, sp.Expr]) -> list[sp.Expr]:
        pairs = zip(system.field, rates, strict=True)
        return [cleared(f.xreplace(meanings) - rate) for f, rate in pairs]

    if proof := proving.identity(claim, context.ledger):
        return proved(claim, "the chain rule gives the dimensionless system, exactly", proof)
    scaled = [f.xreplace(scaling.printed) for f in system.field]
    with mpmath.workdps(DIGITS):
        nothing = Values(original, {}, precise=True, by_differences=True)
        values = anywhere(nothing, [*original.states, *original.parameters], 0)
        sides = zip(system.states, scaled, scaling.rates, strict=True)
        differing = [(x, f, rate) for x, f, rate in sides if not agree(values(f), values(rate))]
        if not differing:  # Equal, by a rule such as exp(a)*exp(b) = exp(a + b).
            computed = f"the chain rule gives the dimensionless system, to {DIGITS // 2} places"
            return Result(claim, Verdict.CONFIRMED, published(claim), computed, basis=Basis.SAMPLED)
        x, f, rate = differing[0]
        confirmation = (
            f"At seeded values of the original constants, mpmath gives {x}' = "
            f"{rounded(values(rate))} from the original system, and {rounded(values(f))} from the "
            "dimensionless one."
        )
    repairs, right = [], scaling.printed
    for parameter in system.parameters:  # Is one parameter alone at fault?
        unknown = sp.Dummy()
        gap = next((g for g in gaps(scaling.printed | {parameter: unknown}) if g != 0), None)
        if gap is None or not gap.has(unknown) or not gap.is_polynomial(unknown):
            continue
        for root in sp.roots(gap, unknown):
            if not root.has(*original.states) and not any(
                gaps(scaling.printed | {parameter: root})
            ):
                right = scaling.printed | {parameter: root}
                repairs.append(
                    f"{parameter} should be {shown(root)}, not {shown(scaling.printed[parameter])}"
                )
    lines = [
        f"original = ({code(rate)}).subs(at)",
        f"dimensionless = ({code(f)}).subs(at)",
        "print(original, dimensionless)",
        "assert abs(original - dimensionless) > 1e-8",
    ]
    result = misprinted(
        claim,
        "; or ".join(repairs) or f"the equation of {x} should be {shown(original.expand(rate))}",
        confirmation=confirmation,
        snippet=script(values, [f, rate], lines),
        proof=proving.mismatch(claim, context.ledger, values),
    )

    def fits(values: Values, entries: list[Any]) -> Any:
        wanted = (complex(values(meaning)) for meaning in right.values())
        return reduce(np.logical_and, map(slips.close, entries, wanted), bool(repairs))

    with mpmath.workdps(DIGITS):
        found = [
            anywhere(nothing, [*original.states, *original.parameters], k) for k in range(SCREENED)
        ]
        return weighed(result, context, found, fits, check_scaling) if explained else result
