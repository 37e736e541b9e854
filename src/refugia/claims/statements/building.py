"""A claim as one closed statement. Whatever is proved of a claim is proved of this."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from refugia.claims.claim import Claim, Ledger, Meaningless
from refugia.claims.statements import formulas, numbers, theorems
from refugia.claims.statements.setting import require_exact
from refugia.proofs.kernel import jury
from refugia.proofs.logic import Unproved
from refugia.proofs.statement import Statement

BUILDERS: dict[str, Callable[[Claim, Ledger, str], Statement]] = {
    **dict.fromkeys(["theorem", "condition"], theorems.theorem),
    "formula": formulas.formula,
    "polynomial": formulas.polynomial,
    "scaling": formulas.scaling,
    **dict.fromkeys(["equilibrium", "eigenvalues", "routh-hurwitz"], numbers.quoted),
    "census": numbers.census,
}
# These assert nothing: they say where to look, how to prove, or what to call something.
REMARKS = ("proof", "counterexample", "example", "beyond_domain", "repair", "aside", "symbol")


class _Watched(Mapping[str, Any]):
    """A claim's fields, which know whether they have been read."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self.fields, self.read = fields, set(REMARKS)

    def __getitem__(self, name: str) -> Any:
        self.read.add(name)
        return self.fields[name]

    def __contains__(self, name: object) -> bool:
        return name in self.fields

    def __iter__(self) -> Iterator[str]:
        return iter(self.fields)

    def __len__(self) -> int:
        return len(self.fields)


def _suits_a_map(claim: Claim, ledger: Ledger) -> bool:
    """One on its fixed points. `F1` and `J11` would be read as those of the change in one step."""
    texts = f"{[*claim.fields.values(), *ledger.tables.get('notation', {}).values()]}"
    if re.search(r"\b[FJ][\d_]+\b", texts) or {"singular", "neutral"} & {*claim.fields}:
        return False
    is_state = claim.kind == "formula" and claim["quantity"] in ("equilibrium", "value")
    return is_state or claim.kind == "polynomial" or claim.get("conclusion") in jury.KINDS


@lru_cache(maxsize=512)
def statement_of(claim: Claim, ledger: Ledger, about: str = "") -> Statement:
    """Raises `Meaningless` if a field has no place in it, and `Unproved` if there is none.

    It is the claim as it stands, or else it is `about` its "if" or its "repair"; or, of quoted
    numbers, that they are "near" the true ones, or near but no more and so "approximate".
    """
    if claim.kind not in BUILDERS:
        raise Unproved("such claims are computed, and not proved")
    if ledger.model.discrete and not _suits_a_map(claim, ledger):
        raise Unproved("the model is a map, and such statements are for differential equations")
    stated = theorems.repaired(claim) if about == "repair" else claim
    fields = _Watched(stated.fields)
    with require_exact(ledger):
        statement = BUILDERS[claim.kind](replace(stated, fields=fields), ledger, about)
        idle = [name for name in fields if name not in fields.read and fields[name] != []]
        if idle := [name for name in idle if about != "repair" or name in claim["repair"]]:
            raise Meaningless(idle)  # A repair may inherit fields that it has no use for.
    return replace(statement, about=about)
