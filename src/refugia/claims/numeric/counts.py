"""Counts of equilibria, and their types."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations

from refugia.claims.amounts import StatedCount
from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import one_of
from refugia.claims.numeric import independent, snippets
from refugia.claims.numeric.behaviour import (
    TYPES,
    equilibria_of,
    is_degenerate,
    type_of,
    usual_name,
)
from refugia.claims.numeric.certified import certified
from refugia.claims.numeric.evidence import Evidence, RootSearch, contradiction, sentence
from refugia.claims.numeric.independent import State
from refugia.claims.printed import assignments
from refugia.claims.registry import Context, Fields, OneOf, checker
from refugia.claims.result import Result, Verdict
from refugia.errors import InputError
from refugia.model import Model

FIELDS: Fields = {"count": (int, str), "types": list}

# For each set of equilibria: who belongs to it, the same for a doubter, and its name.
_SETS = {
    "all": (lambda x: True, "", "in all"),
    "interior": (all, " if all(x)", "in the interior"),
    "boundary": (lambda x: not all(x), " if not all(x)", "on the boundary"),
    "origin": (lambda x: not any(x), " if not any(x)", "at the origin"),
}


@dataclass(frozen=True)
class Census:
    """That there are `count` equilibria `among` a set, and perhaps what their `types` are."""

    among: str
    count: StatedCount
    types: tuple[str, ...]

    @classmethod
    def of(cls, claim: Claim) -> "Census":
        one_of(claim["among"], _SETS, "set of equilibria")
        types = tuple(claim.get("types", ()))
        for name in types:
            one_of(name, TYPES, "type")
        if bool(types) == ("count" in claim):
            raise InputError("Give either a count of equilibria, or a list of their types.")
        return cls(claim["among"], StatedCount.read(claim.get("count", len(types))), types)

    def __str__(self) -> str:
        if self.count.bound or self.count.numbers[1:]:
            noun = "equilibrium" if self.count.numbers == (1,) else "equilibria"
            return f"{self.count} {noun} {_SETS[self.among][2]}"
        return self.describe(self.types or [""] * self.count.numbers[0])

    def describe(self, types: Sequence[str]) -> str:
        count = f"{len(types) or 'no'} {'equilibrium' if len(types) <= 1 else 'equilibria'}"
        text = f"{count} {_SETS[self.among][2]}"
        return f"{text}: {', '.join(map(usual_name, types))}" if self.types and types else text

    def in_words(self, types: Sequence[str], model: Model) -> str:
        return f"there {'is' if len(types) <= 1 else 'are'} {self.describe(types)}"

    @property
    def is_fine(self) -> bool:
        """Whether it can change where no diagram has a point, as a node turns into a focus."""
        return bool(self.types)

    is_quick = True

    def _includes(self, state: State) -> bool:
        return _SETS[self.among][0](state)

    def observe(self, model: Model) -> tuple[str, ...]:
        """The types of the model's equilibria in this set."""
        members = (e for e in equilibria_of(model) if self._includes(list(e.state)))
        return tuple(type_of(e) if self.types else "" for e in members)

    def glance(self, model: Model) -> tuple[str, ...] | None:
        """As `observe`, but None where an equilibrium is too nearly degenerate to be counted."""
        members = (e for e in equilibria_of(model) if self._includes(list(e.state)))
        return None if any(map(is_degenerate, members)) else self.observe(model)

    def holds(self, types: Sequence[str]) -> bool:
        if not (allowed := bool(self.count.allows(len(types)))) or not self.types:
            return allowed
        return any(
            all(found in TYPES[stated] for found, stated in zip(order, self.types, strict=True))
            for order in set(permutations(types))
        )

    def confirm(self, model: Model, **changes: float) -> Evidence:
        """Count again, with SciPy."""
        model = model.with_params(changes)
        search, ours = RootSearch(model), self.observe(model)
        types = [
            independent.type_of(model, v) for x, v in search.found().items() if self._includes(x)
        ]
        agrees = sorted(types) == sorted(ours) if self.types else len(types) == len(ours)
        members = f"for x, v in equilibria().items(){_SETS[self.among][1]}"
        lines = f"types = {{x: type_of(v) {members}}}\nprint(types)\n"
        lines += f"assert sorted(types.values()) == {sorted(types)}"
        where = f" at {assignments(changes)}" if changes else ""
        text = f"SciPy's root finder gives{where} {self.describe(types)}."
        return Evidence(agrees, text, search.snippet(snippets.type_of(model), lines))


def confirm_types(model: Model, **changes: float) -> Evidence:
    """Have SciPy name the type of every equilibrium."""
    return Census("all", StatedCount((1,)), ("sink",)).confirm(model, **changes)


def _validate(claim: Claim, ledger: Ledger) -> None:
    Census.of(claim)


@checker(
    "census",
    category="numbers",
    required={"among": OneOf(_SETS)},
    optional=FIELDS,
    validate=_validate,
    maps=True,
    delays=True,
)
def check_count(claim: Claim, context: Context) -> Result:
    """Count the equilibria, and name their types."""
    model, count = context.ledger.model_of(claim), Census.of(claim)
    if count.among != "origin" and any(each.dimension for each in equilibria_of(model)):
        reason = "The equilibria are not all isolated, so they cannot be counted."
        return Result(claim, Verdict.UNTESTABLE, str(count), "a continuum of equilibria", reason)
    found = count.observe(model)
    verdict = Verdict.CONFIRMED if count.holds(found) else Verdict.CONTRADICTED
    proof = certified(claim, context.ledger, "", verdict, equilibria_of(model))
    published, computed = str(count), count.describe(found)
    if verdict == Verdict.CONFIRMED:
        return Result(claim, Verdict.CONFIRMED, published, computed, proof=proof)
    others = (replace(count, among=among) for among in ("interior", "all", "boundary"))
    meant = next((other for other in others if other.holds(other.observe(model))), None)
    meant = None if count.count.bound or count.count.allows(0) else meant  # too easily met
    return contradiction(
        claim,
        published,
        computed,
        count.confirm(model),
        cause=f"There are {meant}, which may be what was meant." if meant else "",
        importance="slip" if meant else "conclusion",
        finding=sentence(claim, count.in_words(found, model)),
        proof=proof,
    )
