"""What a paper published: one `Claim` for each statement, and the `Ledger` that holds them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from refugia.errors import InputError
from refugia.formats.toml import Place
from refugia.model import Model

MOST_TOLD = 100  # errors in one message; `problems` has them all


class LedgerError(InputError):
    """A malformed ledger. The message gives the file, the entry's id, the line and the cause.

    If several things are wrong it tells them all, and `problems` has an error for each.
    """

    def __init__(
        self, cause: str, path: Path | None = None, id: str = "", *, line: int = 0
    ) -> None:
        self.cause, self.path, self.id, self.line = cause, path, id, line
        self.problems: Sequence[LedgerError] = (self,)
        place = ", ".join(filter(None, [str(path or ""), id and f"claim {id!r}"]))
        super().__init__(": ".join(filter(None, [place, line and f"line {line}", cause])))  # type: ignore[list-item]

    @classmethod
    def of_all(cls, problems: Sequence["LedgerError"]) -> "LedgerError":
        first, lines = problems[0], [str(problem) for problem in problems[:MOST_TOLD]]
        lines += [f"and {len(problems) - MOST_TOLD} more."] * (len(problems) > MOST_TOLD)
        error = cls(first.cause, first.path, first.id, line=first.line)
        error.problems = problems
        error.args = ("\n".join([f"{len(problems)} errors:"] * (len(problems) > 1) + lines),)
        return error


class Faults(InputError):
    """Several refusals of one table, each under the keys that lead to its value."""

    def __init__(self, faults: Mapping[Place, str]) -> None:
        self.faults = faults
        super().__init__(" ".join(faults.values()))


class Meaningless(Exception):
    """These fields can have no place in the claim's statement."""

    def __init__(self, fields: Sequence[str]) -> None:
        self.fields = fields


@contextmanager
def gathering() -> Iterator[Callable[..., AbstractContextManager[None]]]:
    """Yield `at(*keys)`, a context whose refusal waits for those of the others."""
    faults: dict[Place, str] = {}

    @contextmanager
    def at(*keys: str) -> Iterator[None]:
        try:
            yield
        except Faults as error:
            faults.update({(*keys, *place): cause for place, cause in error.faults.items()})
        except InputError as error:
            faults[keys] = str(error)

    yield at
    if faults:
        raise Faults(faults)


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
    """A paper's claims, its model at the base values, and the tables that its claims share.

    `source` says whether its text was "typed" from the print or "extracted" by machine, if known.
    """

    path: Path
    model: Model
    claims: tuple[Claim, ...]
    tables: Mapping[str, Mapping[str, Any]]
    source: str = ""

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
