"""What a paper published: one `Claim` for each statement, and the `Ledger` that holds them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from refugia.errors import InputError
from refugia.model import Model


class LedgerError(InputError):
    """A malformed ledger. The message gives the file, the entry's id and the cause."""

    def __init__(self, cause: str, path: Path | None = None, id: str = "") -> None:
        self.cause, self.path, self.id = cause, path, id
        place = ", ".join(filter(None, [str(path or ""), id and f"claim {id!r}"]))
        super().__init__(f"{place}: {cause}" if place else cause)


@dataclass(frozen=True, eq=False)
class Claim:
    """One published statement.

    `where` is its place in the paper, and `figures` are those that it is shown beside. `params`
    holds the values that differ from the paper's base values. `says` puts the statement in words,
    `note` tells how we read it, and `fields` has whatever else its `kind` takes. `root` is the id
    of the claim that it repeats or builds on, and `doubt` says why our copy of its text may be
    damaged.
    """

    id: str
    kind: str
    where: str
    figures: tuple[int, ...] = ()
    params: Mapping[str, float] = field(default_factory=dict)
    says: str = ""
    note: str = ""
    fields: Mapping[str, Any] = field(default_factory=dict)
    path: Path | None = None
    root: str = ""
    doubt: str = ""

    def __getitem__(self, name: str) -> Any:
        return self.fields[name]

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def get(self, name: str, default: Any = None) -> Any:
        return self.fields.get(name, default)

    @property
    def place(self) -> str:
        """`where`, with the parameter values: `Fig. 4(c), r = 0.6, a = 2`."""
        return ", ".join([self.where, *(f"{p} = {value:g}" for p, value in self.params.items())])

    def error(self, cause: str) -> LedgerError:
        """The error to raise when this entry is malformed."""
        return LedgerError(cause, self.path, self.id)


@dataclass(frozen=True, eq=False)
class Ledger:
    """A paper's claims, its model at the base values, and the tables that its claims share."""

    path: Path
    model: Model
    claims: tuple[Claim, ...]
    tables: Mapping[str, Mapping[str, Any]]

    @cached_property
    def _by_id(self) -> dict[str, Claim]:
        return {claim.id: claim for claim in reversed(self.claims)}

    def __contains__(self, id: str) -> bool:
        return id in self._by_id

    def __getitem__(self, id: str) -> Claim:
        if id not in self:
            raise LedgerError(f"There is no claim {id!r}.", self.path)
        return self._by_id[id]

    def model_of(self, claim: Claim) -> Model:
        """The model at the parameter values of `claim`."""
        return self.model.with_params(claim.params)
