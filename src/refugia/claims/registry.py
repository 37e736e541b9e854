"""The checkers, one for each kind of claim."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any, Literal

from refugia.claims.claim import Claim, Ledger, Meaningless
from refugia.claims.result import Result, Verdict
from refugia.claims.scope import scoped
from refugia.claims.wording import only_for_flows, only_without_delays, without_meaning
from refugia.errors import NotApplicableError

Depth = Literal["notebook", "deep"]


class OneOf(tuple[str | bool, ...]):
    """The values that a field may have."""


@dataclass(frozen=True)
class Subtable:
    """The fields that a table must have, and those that it may have."""

    required: "Fields"
    optional: "Fields"


Fields = Mapping[str, type | tuple[type, ...] | OneOf | Subtable]

CATEGORIES = ("numbers", "outcomes", "ranges", "formulas", "theorems")


@dataclass(frozen=True)
class Context:
    """What a checker knows besides its claim: the ledger, and how hard to search."""

    ledger: Ledger
    depth: Depth = "notebook"


Check = Callable[[Claim, Context], Result]


@dataclass(frozen=True)
class Checker:
    """How one kind of claim is validated and checked. See `checker`."""

    check: Check
    category: str
    required: Fields
    optional: Fields
    validate: Callable[[Claim, Ledger], object] | None
    tables: tuple[str, ...]
    maps: bool
    delays: bool

    @property
    def general(self) -> bool:
        """Whether such claims speak of all parameter values, so that overrides leave them true."""
        return self.category in ("formulas", "theorems")


_CHECKERS: dict[str, Checker] = {}
_READERS: dict[tuple[str, ...], Callable[[Ledger], object]] = {}


def table_readers() -> dict[tuple[str, ...], Callable[[Ledger], object]]:
    """What validates shared tables, by their names. It runs once, before any claim's validation."""
    return _READERS


def checker(
    kind: str,
    *,
    category: str,
    required: Fields | None = None,
    optional: Fields | None = None,
    validate: Callable[[Claim, Ledger], object] | None = None,
    tables: tuple[str, ...] = (),
    maps: bool = False,
    delays: bool = False,
) -> Callable[[Check], Check]:
    """Register `check(claim, context)` for the ledger entries of a kind.

    `required` and `optional` give the types of the entry's own fields; any other field is refused.
    `validate` runs when a ledger is read, and raises an `InputError` for anything else that is
    wrong. `tables` names the ledger's shared tables that the checker reads. `maps` says that it is
    right for a map too; otherwise a claim about one is untestable. `delays` says the same of a
    delay equation.
    """
    if category not in CATEGORIES:
        raise ValueError(f"The category must be one of {CATEGORIES}; got {category!r}.")

    def register(check: Check) -> Check:
        fields = required or {}, optional or {}
        _CHECKERS[kind] = Checker(check, category, *fields, validate, tables, maps, delays)
        return check

    return register


@cache
def checkers() -> Mapping[str, Checker]:
    """Every checker, by kind."""
    for package in ("numeric", "algebra", "theorems"):
        import_module(f"refugia.claims.{package}")
    return _CHECKERS


def _with_delays(kind: Checker, claim: Claim, context: Context) -> Result:
    if not kind.delays:
        return only_without_delays(claim)
    try:
        result = kind.check(claim, context)
    except NotApplicableError as error:  # as where a lag is too long for its roots to be counted
        return only_without_delays(claim, str(error))
    if result.verdict == Verdict.CONTRADICTED and {"saddle", "source"} & {*claim.get("types", ())}:
        reason = 'With a delay, authors differ on what is a saddle or a source. Write "unstable".'
        return Result(claim, Verdict.UNTESTABLE, result.published, result.computed, reason)
    return result


def _checked(claim: Claim, context: Context) -> Result:
    kind = checkers()[claim.kind]
    if context.ledger.model.discrete and not kind.maps:
        return only_for_flows(claim)
    if context.ledger.model.system.delays:
        return _with_delays(kind, claim, context)
    if not kind.general:
        return kind.check(claim, context)
    narrowed, ledger, remark = scoped(claim, context.ledger)
    try:
        result = kind.check(narrowed, replace(context, ledger=ledger))
    except Meaningless as idle:
        return without_meaning(claim, idle.fields)
    return replace(result, claim=claim, explanation=f"{result.explanation} {remark}".strip())


def check(claim: Claim, context: Context) -> Result:
    """The verdict on one claim. Nobody is charged with what may be a fault of our copy."""
    result = _checked(claim, context)
    if claim.doubt and result.verdict == Verdict.CONTRADICTED:
        reason = f"It differs in our copy of the text, which may be at fault. {claim.doubt}"
        kept: dict[str, Any] = {"basis": result.basis, "cause": result.cause}
        kept |= {"repair": result.repair, "proof": result.proof}
        return Result(claim, Verdict.UNTESTABLE, result.published, result.computed, reason, **kept)
    return replace(result, root=claim.root) if claim.root else result
