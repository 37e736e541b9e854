"""The checker of printed formulas.

A formula that holds at an equilibrium need not hold elsewhere, so the two sides are compared where
the paper asserts them. Exact algebra proves them equal. Failing that they are compared at seeded
parameter sets, to forty digits, and a difference that shows there is proved by Arb.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial, reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from refugia.claims.algebra import proving, slips
from refugia.claims.algebra.correction import correction
from refugia.claims.algebra.script import (
    at_rest,
    code,
    parameters_text,
    rounded,
    script,
)
from refugia.claims.algebra.values import DIGITS, Values, agree
from refugia.claims.algebra.witness import WITNESSES, anywhere, witnesses
from refugia.claims.claim import Claim, Ledger
from refugia.claims.registry import Context, OneOf, checker
from refugia.claims.result import Basis, Result, Verdict
from refugia.claims.statements import quantities
from refugia.claims.statements.notation import TABLES, notation_of
from refugia.claims.statements.quantities import LAMBDA, QUANTITIES, SPECTRAL, Component, Formula
from refugia.claims.wording import only_for_flows, published
from refugia.eigen import eigvals
from refugia.proofs import Proof

EXTRACTED = "The mismatch is in the text as we have it, which was extracted by machine."
SCREENED = 3  # witnesses at which a small change must fit, before it is checked in full


_read = lru_cache(maxsize=1024)(quantities.formula)


@checker(
    "formula",
    category="formulas",
    required={"quantity": OneOf(QUANTITIES), "printed": (str, list)},
    optional=dict.fromkeys(["at", "singular", "neutral"], str)
    | dict.fromkeys(["by", "free", "left", "right"], list)
    | {"of": (str, list), "put": dict},
    validate=_read,
    tables=TABLES,
    maps=True,
)
def check_formula(claim: Claim, context: Context, *, explained: bool = True) -> Result:
    formula = _read(claim, context.ledger)
    if proof := proving.identity(claim, context.ledger, formula.point, formula.critical):
        return proved(claim, "equals the derived formula, by exact algebra", proof)
    if context.ledger.model.discrete:
        return only_for_flows(claim)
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
            claim,
            Verdict.UNTESTABLE,
            published(claim),
            "nowhere to compare it",
            reason,
            basis=Basis.SAMPLED,
        )
    with mpmath.workdps(DIGITS):
        wrong: dict[Component, Values] = {}
        found = [_complete(formula, witness, place) for place, witness in enumerate(found)]
        for values in found:
            moved = values.putting(formula.put)
            for part in formula.parts:
                if not agree(values(part.printed), moved(part.derived)):
                    wrong.setdefault(part, values)
        if any(mpmath.isnan(values(part.printed)) for part, values in wrong.items()):
            reason = "Check the transcription: as it stands, a denominator is zero there."
            return Result(claim, Verdict.UNTESTABLE, published(claim), "it has no value", reason)
        if wrong:
            result = _mismatch(claim, context.ledger, formula, wrong, found)
            if result.verdict != Verdict.CONTRADICTED or not explained:
                return result
            if reversal := _reversal(claim, context.ledger, formula, found):
                return replace(
                    sourced(result, context.ledger), importance="conclusion", finding=reversal
                )
            return weighed(result, context, found, partial(_fits, claim, formula), check_formula)
    computed = f"equals the derived formula at {len(found)} parameter sets, to {DIGITS // 2} places"
    return Result(claim, Verdict.CONFIRMED, published(claim), computed, basis=Basis.SAMPLED)


def sourced(result: Result, ledger: Ledger) -> Result:
    return replace(result, explanation=EXTRACTED) if ledger.source == "extracted" else result


def weighed(
    result: Result,
    context: Context,
    found: Sequence[Values],
    fits: slips.Fits,
    check: Callable[..., Result],
) -> Result:
    """A mismatch is a slip if one small change makes the checker confirm it."""

    def is_right(claim: Claim, ledger: Ledger) -> bool:
        return check(claim, Context(ledger), explained=False).verdict == Verdict.CONFIRMED

    result = sourced(result, context.ledger)
    if change := slips.find(result.claim, context.ledger, found[:SCREENED], fits, is_right):
        return replace(result, importance="slip", cause=f"One change repairs it: {change}.")
    return result


def _fits(claim: Claim, formula: Formula, values: Values, entries: list[Any]) -> Any:
    moved = _moved(values, formula)
    derived = [complex(moved(part.derived)) for part in formula.parts]
    if claim["quantity"] == "eigenvalues":
        entries = [math.prod(complex(values(LAMBDA)) - root for root in entries)]
    if claim["quantity"] == "characteristic polynomial":  # papers print it with either sign
        return slips.close(entries[0], derived[0]) | slips.close(entries[0], -derived[0])
    return reduce(np.logical_and, map(slips.close, entries, derived))


_moved = lru_cache(maxsize=16)(lambda values, formula: values.putting(formula.put))


def _reversal(claim: Claim, ledger: Ledger, formula: Formula, found: Sequence[Values]) -> str:
    """A finding if the printed eigenvalues give the wrong stability, and no claim states that."""
    types = ("stable", "saddle", "source")
    stated = any(
        c.get("at") == claim.get("at") and c.get("conclusion") in types for c in ledger.claims
    )
    if stated or claim["quantity"] not in (*SPECTRAL, "jacobian") or not formula.at_point:
        return ""
    size = len(formula.notation.states)
    if claim["quantity"] == "jacobian" and (
        len(formula.parts) != size**2 or {"of", "by"} & {*claim.fields}
    ):
        return ""

    def growth(values: Values, sides: list[sp.Expr]) -> float:
        if claim["quantity"] == "jacobian":
            return float(
                eigvals(np.reshape([complex(values(e)) for e in sides], (size, size))).real.max()
            )
        nodes = np.arange(size + 1.0)
        heights = [complex(values.where({LAMBDA: mpmath.mpf(x)})(sides[0])) for x in nodes]
        companion = np.polynomial.polynomial.polycompanion(
            np.linalg.solve(np.vander(nodes, increasing=True), heights)
        )
        return float(eigvals(companion).real.max())

    for values in found:
        printed = growth(values, [part.printed for part in formula.parts])
        derived = growth(values.putting(formula.put), [part.derived for part in formula.parts])
        if printed * derived < 0 and min(abs(printed), abs(derived)) > slips.CLOSE:
            true, false = ("unstable", "stable") if derived > 0 else ("stable", "unstable")
            return (
                f"At {parameters_text(values)}, {claim['at']} is {true}, where the printed "
                f"{claim['quantity']} would make it {false}."
            )
    return ""


def proved(claim: Claim, computed: str, proof: Proof) -> Result:
    return Result(claim, Verdict.CONFIRMED, published(claim), computed, proof=proof)


def misprinted(
    claim: Claim, corrections: str, *, confirmation: str, snippet: str, proof: Proof | None
) -> Result:
    """`corrections` reads as "entry 2 should be ..."."""
    return Result(
        claim,
        Verdict.CONTRADICTED,
        published(claim),
        corrections,
        confirmation=confirmation,
        snippet=snippet,
        basis=Basis.SAMPLED,
        proof=proof,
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
    claim: Claim,
    ledger: Ledger,
    formula: Formula,
    wrong: dict[Component, Values],
    found: list[Values],
) -> Result:
    for part, values in wrong.items():
        again = replace(values, by_differences=True).putting(formula.put)(part.derived)
        if not agree(again, values.putting(formula.put)(part.derived)):
            reason = "SymPy's derivatives differ from the printed formula, but also from mpmath's."
            return Result(
                claim, Verdict.UNTESTABLE, published(claim), "the two routes disagree", reason
            )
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
    return misprinted(
        claim,
        "; ".join(correction(formula, part, found) for part in wrong),
        confirmation=confirmation,
        snippet=script(values, needed, lines),
        proof=proving.mismatch(claim, ledger, values),
    )
