"""A ledger's entry for a theorem or a condition, read and validated."""

from dataclasses import dataclass, replace
from functools import lru_cache

from refugia.claims.claim import Claim, Ledger, gathering
from refugia.claims.ledger import one_of
from refugia.claims.registry import Fields, OneOf, Subtable
from refugia.claims.statements.comparisons import labelled
from refugia.claims.statements.notation import notation_of
from refugia.claims.statements.theorems import given, kind_of, repaired
from refugia.claims.theorems import (  # noqa: F401 (each registers its conclusions)
    attraction,
    bifurcation,
    candidates,
    counting,
    ingredients,
    longrun,
    positivity,
)
from refugia.claims.theorems.candidates import Candidate
from refugia.claims.theorems.conclusion import CONCLUSIONS, ConclusionCheck
from refugia.claims.theorems.conditions import PrintedCondition
from refugia.claims.theorems.hypothesis import PRESUMPTIONS, Hypothesis
from refugia.claims.theorems.ingredients import Ingredients
from refugia.errors import InputError

REQUIRED: Fields = {"conclusion": OneOf(sorted(CONCLUSIONS))}
_STATEMENT: Fields = {
    **dict.fromkeys(["at", "parameter", "when", "of", "variable"], str),
    **dict.fromkeys(["presuming", "then", "without"], list),
    **dict.fromkeys(["throughout", "put"], dict),
    "given": (dict, list, str),
    "count": (str, int),
    "proof": Subtable({}, ingredients.FIELDS),
    "within_domain": bool,
}
_PLACES = ("counterexample", "beyond_domain", "example")  # where the ledger says to look
_OWN: Fields = {
    "only_if": OneOf([True, False, "loose"]),
    **dict.fromkeys(_PLACES, candidates.FIELDS),
    "repair": Subtable({"says": str}, {**REQUIRED, **_STATEMENT, "reading": bool}),
    "aside": bool,
}
OPTIONAL: Fields = {**_STATEMENT, **_OWN}


@dataclass(frozen=True, eq=False)
class TheoremEntry:
    """A conclusion under its hypothesis, with what the ledger offers for or against it."""

    claim: Claim
    conclusion: ConclusionCheck
    ingredients: Ingredients
    places: dict[str, Candidate]
    repair: "TheoremEntry | None"

    @property
    def hypothesis(self) -> Hypothesis:
        return self.conclusion.hypothesis

    @property
    def is_undefined(self) -> bool:
        """Whether the equations divide by zero at its point, whatever the parameters."""
        system, point = self.conclusion.notation.model.system, self.hypothesis.point
        place = dict(zip(system.states, point.coordinates, strict=True)) if point else {}
        return any(d.xreplace(place) == 0 for d in system.poles)

    @property
    def candidate(self) -> Candidate | None:
        return self.places.get("counterexample")


@lru_cache(maxsize=512)
def read(claim: Claim, ledger: Ledger) -> TheoremEntry:
    claim = replace(claim, fields={**claim.fields, "conclusion": kind_of(claim)})
    notation, places, repair = notation_of(ledger), {}, None
    with gathering() as at:
        for name in (name for name in _PLACES if name in claim):
            with at(name):
                places[name] = Candidate.read(claim[name], ledger, notation)
        for key, text in given(claim).items():
            with at("given", key):
                PrintedCondition.parse(labelled(key), text, notation.with_free([]))
        with at("then"):
            [
                PrintedCondition.parse(text, text, notation.with_free([]))
                for text in claim.get("then", [])
            ]
        with at("proof"):
            Ingredients.read(claim.get("proof", {}), notation.with_free([]))
    conclusion = _conclusion(claim, ledger)
    hints = Ingredients.read(claim.get("proof", {}), conclusion.notation)
    hypothesis = conclusion.hypothesis
    for label in hints.vacuous:
        one_of(
            label, (c.label for c in hypothesis.given if not hypothesis.other_point(c)), "condition"
        )
    if "beyond_domain" in places and not (conclusion.simulates and ledger.model.domain):
        raise InputError("beyond_domain is for a statement about solutions, in a model's domain.")
    with gathering() as at, at("repair"):
        repair = _repair(claim, ledger) if "repair" in claim else None
    return TheoremEntry(claim, conclusion, hints, places, repair)


def _repair(claim: Claim, ledger: Ledger) -> TheoremEntry:
    try:
        return read(repaired(claim), ledger)
    except InputError as error:
        raise InputError(f"In the repair: {error}") from None


def _conclusion(claim: Claim, ledger: Ledger) -> ConclusionCheck:
    kind, notation = CONCLUSIONS[claim["conclusion"]], notation_of(ledger).with_free([])
    for name in kind.needs + (("given",) if claim.get("only_if") else ()):
        if claim.get(name) in (None, "", [], {}):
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
    about_point = "at" in claim and kind is not counting.EquilibriumCount
    hypothesis = Hypothesis(
        notation,
        notation.point(claim["at"]) if about_point else None,
        tuple(
            PrintedCondition.parse(labelled(label), text, notation)
            for label, text in given(claim).items()
        ),
        tuple(claim.get("presuming", [])),
        critical,
        notation.substitutions(claim.get("throughout", {})),
        claim.get("within_domain", False),
        kind is attraction.AttractsRegion,
    )
    if critical and notation.point_in([critical[1]]) not in (None, hypothesis.point):
        raise InputError(f"when uses the coordinates of another point than {claim['at']}.")
    return kind(claim, hypothesis)
