"""The checker of printed formulas.

A formula that holds at an equilibrium need not hold elsewhere, so the two sides are compared where
the paper asserts them. Exact algebra proves them equal. Failing that they are compared at seeded
parameter sets, to forty digits, and a difference that shows there is proved by Arb.
"""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import mpmath

from refugia.claims.algebra.correction import correction
from refugia.claims.algebra.identity import identities
from refugia.claims.algebra.notation import TABLES, notation_of
from refugia.claims.algebra.quantities import LAMBDA, QUANTITIES, Formula, Part
from refugia.claims.algebra.refutation import refutes
from refugia.claims.algebra.script import (
    at_rest,
    code,
    parameters_text,
    rounded,
    script,
)
from refugia.claims.algebra.values import DIGITS, Values, agree
from refugia.claims.algebra.witness import WITNESSES, anywhere, hurwitz, witnesses
from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.registry import Context, checker
from refugia.claims.result import Result
from refugia.errors import InputError

AS_WE_HAVE_IT = "The mismatch is in the text as we have it, which was extracted by machine."


@lru_cache(maxsize=1024)
def _read(claim: Claim, ledger: Ledger) -> Formula:
    one_of(claim["quantity"], QUANTITIES, "quantity")
    spectral = claim["quantity"] in ("characteristic polynomial", "eigenvalues")
    shared = notation_of(ledger)
    notation = shared.with_free([*claim.get("free", []), *[LAMBDA.name] * spectral])
    parts = QUANTITIES[claim["quantity"]](claim, notation)
    used = notation.point_in(side for part in parts for side in (part.printed, part.derived))
    point = notation.point(claim["at"]) if "at" in claim else used
    if used not in (None, point):
        raise InputError(f"The formula uses the coordinates of another point than {claim['at']}.")
    critical = None
    if name := claim.get("singular") or claim.get("neutral"):
        if "at" not in claim:
            raise InputError("A critical value needs the field 'at'.")
        test = shared.jacobian.det("laplace") if "singular" in claim else hurwitz(shared.jacobian)
        critical = notation.symbol(name, notation.parameters, "parameter"), test
    put = notation.substitutions(claim.get("put", {}))
    return Formula(notation, parts, point, "at" in claim, critical, put)


@checker(
    "formula",
    category="formulas",
    required={"says": str, "quantity": str, "printed": (str, list)},
    optional=dict.fromkeys(["at", "singular", "neutral"], str)
    | dict.fromkeys(["by", "free", "left", "right"], list)
    | {"of": (str, list), "put": dict},
    validate=_read,
    tables=TABLES,
)
def check_formula(claim: Claim, context: Context) -> Result:
    formula = _read(claim, context.ledger)
    pairs = [(part.printed, part.derived) for part in formula.parts]
    equal = identities(formula.notation, pairs, formula.point, **formula.setting)
    if all(equal):
        return proved(claim, "equals the derived formula, by exact algebra")
    found = witnesses(
        notation_of(context.ledger),
        formula.point,
        WITNESSES[context.depth],
        formula.critical,
        oscillating="neutral" in claim,
    )
    if len(found) < 2:
        reason = "The draws hold too few equilibria of the kind that the formula speaks of."
        return Result(
            claim, "untestable", published(claim), "nowhere to compare it", reason, basis="sampled"
        )
    with mpmath.workdps(DIGITS):
        wrong: dict[Part, Values] = {}
        found = [_complete(formula, witness, place) for place, witness in enumerate(found)]
        for values in found:
            moved = values.putting(formula.put)
            for part, is_equal in zip(formula.parts, equal, strict=True):
                if not is_equal and not agree(values(part.printed), moved(part.derived)):
                    wrong.setdefault(part, values)
        if any(mpmath.isnan(values(part.printed)) for part, values in wrong.items()):
            reason = "Check the transcription: as it stands, a denominator is zero there."
            return Result(claim, "untestable", published(claim), "it has no value", reason)
        if wrong:
            return _mismatch(claim, formula, wrong, found)
    computed = f"equals the derived formula at {len(found)} parameter sets, to {DIGITS // 2} places"
    return Result(claim, "confirmed", published(claim), computed, basis="sampled")


def published(claim: Claim) -> str:
    return claim.says.removesuffix(".")


def proved(claim: Claim, computed: str) -> Result:
    return Result(claim, "confirmed", published(claim), computed, basis="proved")


def misprinted(
    claim: Claim, corrections: str, *, confirmation: str, snippet: str, certain: bool
) -> Result:
    """`corrections` reads as "entry 2 should be ...". `certain`: the mismatch is proved."""
    return Result(
        claim,
        "contradicted",
        published(claim),
        corrections,
        explanation=AS_WE_HAVE_IT,
        confirmation=confirmation,
        snippet=snippet,
        importance="slip",
        basis="proved" if certain else "sampled",
        repair=f"As we derive it, {corrections}.",
    )


def _complete(formula: Formula, witness: Values, place: int) -> Values:
    """Give numbers to the symbols that may have any."""
    notation = formula.notation
    fixed = {*notation.definitions, *notation.parameters}
    fixed.update(*(point.symbols for point in notation.points.values()))
    fixed.update(notation.states if formula.at_point else ())
    free = [symbol for symbol in notation.names.values() if symbol not in fixed]
    return anywhere(replace(witness, notation=notation), free, place)


def _mismatch(
    claim: Claim, formula: Formula, wrong: dict[Part, Values], found: list[Values]
) -> Result:
    for part, values in wrong.items():
        again = replace(values, by_differences=True).putting(formula.put)(part.derived)
        if not agree(again, values.putting(formula.put)(part.derived)):
            reason = "SymPy's derivatives differ from the printed formula, but also from mpmath's."
            return Result(claim, "untestable", published(claim), "the two routes disagree", reason)
    part, values = next(iter(wrong.items()))
    again = replace(values, by_differences=True).putting(formula.put)(part.derived)
    confirmation = (
        f"At {parameters_text(values)}, {part.label or 'the formula'} as printed is "
        f"{rounded(values(part.printed))}; mpmath, working from the model's equations alone, "
        f"gives {rounded(again)}."
    )
    put = ", ".join(f"{code(x)}: {code(value)}" for x, value in formula.put.items())
    lines = [
        *([at_rest(values)] if formula.at_point else []),
        f"printed = sp.S({code(part.printed)}).subs(at)",
        f"derived = sp.S({code(part.derived)}){f'.subs({{{put}}})' if put else ''}.subs(at)",
        'print("printed:", printed.n(6), "derived:", derived.n(6))',
        "assert abs(printed - derived).n() > 1e-8 * abs(derived).n()",
    ]
    needed = [part.printed, part.derived, *formula.put, *formula.put.values()]
    needed += formula.notation.field if formula.at_point else []
    options: dict[str, Any] = {**formula.setting, "oscillating": "neutral" in claim}
    return misprinted(
        claim,
        "; ".join(correction(formula, part, found) for part in wrong),
        confirmation=confirmation,
        snippet=script(values, needed, lines),
        certain=refutes(values, part.printed, part.derived, formula.point, **options),
    )
