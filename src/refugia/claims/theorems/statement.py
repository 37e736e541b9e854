"""A ledger's entry for a theorem or a condition, read and validated."""

from dataclasses import dataclass, replace
from functools import lru_cache

from refugia.claims.algebra.notation import notation_of
from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import check_fields, one_of
from refugia.claims.registry import Fields
from refugia.claims.theorems import counting
from refugia.claims.theorems.candidates import Candidate
from refugia.claims.theorems.conclusion import CONCLUSIONS, Conclusion
from refugia.claims.theorems.conditions import Condition, labelled
from refugia.claims.theorems.hypothesis import PRESUMPTIONS, Hypothesis
from refugia.claims.theorems.ingredients import Ingredients
from refugia.errors import InputError

REQUIRED: Fields = {"says": str, "conclusion": str}
_STATEMENT: Fields = {
    **dict.fromkeys(["at", "parameter", "when", "count", "of", "variable"], str),
    **dict.fromkeys(["presuming", "then", "without"], list),
    **dict.fromkeys(["given", "throughout", "put", "proof"], dict),
    "within_domain": bool,
}
_OWN: Fields = {"only_if": (bool, str), "counterexample": dict, "repair": dict, "aside": bool}
OPTIONAL: Fields = {**_STATEMENT, **_OWN}


@dataclass(frozen=True, eq=False)
class Statement:
    """A conclusion under its hypothesis, with what the ledger offers for or against it."""

    claim: Claim
    conclusion: Conclusion
    ingredients: Ingredients
    candidate: Candidate | None
    repair: "Statement | None"

    @property
    def hypothesis(self) -> Hypothesis:
        return self.conclusion.hypothesis


@lru_cache(maxsize=512)
def read(claim: Claim, ledger: Ledger) -> Statement:
    conclusion = _conclusion(claim, ledger)
    ingredients, hypothesis = (
        Ingredients.read(claim.get("proof", {}), conclusion.notation),
        conclusion.hypothesis,
    )
    for label in ingredients.vacuous:
        one_of(
            label, (c.label for c in hypothesis.given if not hypothesis.other_point(c)), "condition"
        )
    return Statement(
        claim,
        conclusion,
        ingredients,
        Candidate.read(claim, ledger, conclusion.notation),
        _repair(claim, ledger) if "repair" in claim else None,
    )


def _repair(claim: Claim, ledger: Ledger) -> Statement:
    """The entry again, with the repair's fields in place of its own."""
    changes = dict(claim["repair"])
    try:
        check_fields(changes, {"says": str}, {"conclusion": str, **_STATEMENT})
        kept = {name: value for name, value in claim.fields.items() if name not in _OWN}
        says = changes.pop("says")
        return read(
            replace(claim, id=f"{claim.id}.repair", says=says, fields=kept | changes), ledger
        )
    except InputError as error:
        raise InputError(f"In the repair: {error}") from None


def _conclusion(claim: Claim, ledger: Ledger) -> Conclusion:
    one_of(claim["conclusion"], CONCLUSIONS, "conclusion")
    kind, notation = CONCLUSIONS[claim["conclusion"]], notation_of(ledger).with_free([])
    if claim.get("only_if") not in (None, True, False, "loose"):
        raise InputError(f'only_if must be true, false or "loose"; got {claim["only_if"]!r}.')
    for name in kind.needs + (("given",) if claim.get("only_if") else ()):
        if not claim.get(name):
            raise InputError(f"This statement needs the field {name!r}.")
    for presumption in claim.get("presuming", []):
        one_of(presumption, PRESUMPTIONS, "presumption")
    critical = None
    if "when" in claim:
        if claim["when"].count("=") != 1:
            raise InputError("when must be one equation, such as 'd = a/(1 + b)'.")
        left, right = map(notation.parse, claim["when"].split("="))
        parameter = notation.symbol(claim.get("parameter"), notation.parameters, "parameter")
        critical = parameter, left - right
    about_point = "at" in claim and kind is not counting.Equilibria
    hypothesis = Hypothesis(
        notation,
        notation.point(claim["at"]) if about_point else None,
        tuple(
            Condition.parse(labelled(label), text, notation)
            for label, text in claim.get("given", {}).items()
        ),
        tuple(claim.get("presuming", [])),
        critical,
        notation.substitutions(claim.get("throughout", {})),
        claim.get("within_domain", False),
    )
    if critical and notation.point_in([critical[1]]) not in (None, hypothesis.point):
        raise InputError(f"when uses the coordinates of another point than {claim['at']}.")
    return kind(claim, hypothesis)
