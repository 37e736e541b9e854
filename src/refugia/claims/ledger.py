"""Reading a ledger, strictly: a malformed entry fails with its file, its id and the cause."""

import re
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from refugia import formats
from refugia.claims.claim import Claim, Ledger, LedgerError
from refugia.claims.registry import Fields, checkers
from refugia.compendium import papers
from refugia.errors import InputError, ModelFileError
from refugia.formats.decoding import read_text
from refugia.formats.toml import parse_toml
from refugia.model import Model, limits

_REQUIRED: Fields = {"id": str, "kind": str, "where": str}
_OPTIONAL: Fields = {
    "figures": list,
    "params": dict,
    **dict.fromkeys(("says", "note", "root", "doubt"), str),
}
# Where the model comes from, and the options of `Model` that the ledger may set or change.
_SOURCES: Fields = {"paper": str, "model": str, "equations": dict}
_MODEL: Fields = {
    **_SOURCES,
    **dict.fromkeys(("params", "ranges", "limits", "box", "meanings"), dict),
    **{"start": (list, dict), "domain": (list, str), "nonnegative": bool},
}
_TYPE_NAMES = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def read_ledger(path: str | PathLike[str], *, model: Model | None = None) -> Ledger:
    """Read and validate a ledger. `model` takes the place of the one that it names or states."""
    path = Path(path)
    document = _document(path)
    entries = document.pop("claim", [])
    stated = {name: document.pop(name) for name in _MODEL if name in document}
    try:
        model = model or _model(stated, path)
        if model.system.hybrid or model.system.forced:
            raise InputError(
                "Its model has switches, time or pulses, and the checks of claims are sound only "
                "for smooth equations without them. Use refugia analyse on the model."
            )
        if not isinstance(entries, list) or not all(isinstance(e, dict) for e in entries):
            raise InputError("Begin each entry with [[claim]].")
        tables = {name: dict for kind in checkers().values() for name in kind.tables}
        check_fields(document, {}, {**tables, **_MODEL}, "table")
    except InputError as error:
        raise LedgerError(str(error), path) from None
    claims = tuple(_claim(entry, place, path) for place, entry in enumerate(entries, 1))
    ledger = Ledger(path, model, claims, document)
    for claim in claims:
        _validate(claim, ledger)
    return ledger


def check_fields(
    entry: Mapping[str, Any], required: Fields, optional: Fields, noun: str = "field"
) -> None:
    """Refuse an unknown field, a missing one, or one of the wrong type."""
    allowed = {**required, **optional}
    for name, value in entry.items():
        if name not in allowed:
            raise InputError(f"Unknown {noun} {name!r}. The {noun}s are: {', '.join(allowed)}.")
        wanted = allowed[name]
        types = wanted if isinstance(wanted, tuple) else (wanted,)
        if object not in types and type(value) not in types:
            names = " or ".join(_TYPE_NAMES.get(t, t.__name__) for t in types)
            raise InputError(f"{name} must be {names}; got {value!r}.")
    for name in required:
        if entry.get(name, "") == "":
            raise InputError(f"The {noun} {name!r} is missing.")


def one_of(value: object, choices: Iterable[str], name: str) -> None:
    """Refuse a value that is not among the choices."""
    if value not in (choices := list(choices)):
        raise InputError(f"Unknown {name} {value!r}. Choose from: {', '.join(choices)}.")


def _document(path: Path) -> dict[str, Any]:
    """The file's TOML, in whichever encoding it was saved."""
    try:
        text = read_text(path)
    except ModelFileError as error:
        cause = re.sub(r"Give a .*", "Give a TOML file of claims.", error.cause)
        raise LedgerError(f"The ledger cannot be read: {cause}", path) from None
    try:
        document = parse_toml(text)
    except ModelFileError as error:
        raise LedgerError(str(error), path, _id_near(text, error.line)) from None
    _check_size(document, path)
    return document


def _check_size(document: Mapping[str, Any], path: Path) -> None:
    """Before any algebra. The limits are those of a model file."""
    model = document["model"] if isinstance(document.get("model"), dict) else {}
    tables = [t for t in (*document.values(), *model.values()) if isinstance(t, dict)]
    equations, claims = document.get("equations", model.get("equations")), document.get("claim")
    if isinstance(equations, dict) and len(equations) > limits.VARIABLES:
        cause = limits.TOO_MANY_VARIABLES
    elif max(map(len, tables), default=0) > limits.NAMES:
        cause = limits.TOO_MANY_NAMES
    elif isinstance(claims, list) and len(claims) > limits.CLAIMS:
        cause = f"too many claims: the limit is {limits.CLAIMS:,}. Split the ledger."
    else:
        return
    raise LedgerError(f"It has {cause}", path)


def _model(stated: dict[str, Any], path: Path) -> Model:
    """The model of a paper, of a file beside the ledger, or of the ledger's own equations."""
    if isinstance(stated.get("model"), dict):  # the same fields, under a heading [model]
        stated = stated.pop("model") | stated
    check_fields(stated, {}, _MODEL)
    if len(sources := [name for name in _SOURCES if name in stated]) > 1:
        raise InputError(f"It has both {sources[0]} and {sources[1]}. Keep one.")
    if "equations" in stated:
        return Model(**stated)
    if "model" in stated:
        model = _model_file(path.parent / stated.pop("model"))
    elif "paper" in stated or path.stem in papers.keys():  # noqa: SIM118
        model = papers.load(stated.pop("paper", path.stem))
    else:
        raise InputError(
            'It names no model. Begin it with model = "file.ode" or paper = "key", '
            "or state the model under [equations] and [params]."
        )
    model = model.with_params(stated.pop("params", {}))
    for name in {"ranges", "limits", "box", "meanings"} & set(stated):
        stated[name] = {**getattr(model, "bounds" if name == "box" else name), **stated[name]}
    return model.replace(**stated) if stated else model


def _model_file(path: Path) -> Model:
    if path.suffix.lower() == ".py":
        raise InputError(f"A ledger runs no code. In place of {path.name}, give a .ode file.")
    return formats.read(path)


def _claim(entry: dict[str, Any], place: int, path: Path) -> Claim:
    common = {name: entry[name] for name in entry if name in _REQUIRED or name in _OPTIONAL}
    try:
        check_fields(common, _REQUIRED, _OPTIONAL)
        if not re.fullmatch(r"[\w.-]+", entry["id"]):
            raise InputError("An id holds only letters, digits, dots, hyphens and underscores.")
        one_of(entry["kind"], checkers(), "kind")
        kind = checkers()[entry["kind"]]
        check_fields(entry, {**_REQUIRED, **kind.required}, {**_OPTIONAL, **kind.optional})
        figures = tuple(common.pop("figures", ()))
        if not all(type(number) is int and number > 0 for number in figures):
            raise InputError(f"figures must list figure numbers, such as [3]; got {[*figures]}.")
    except InputError as error:
        raise LedgerError(str(error), path, str(entry.get("id") or f"number {place}")) from None
    fields = {name: entry[name] for name in entry if name not in common and name != "figures"}
    return Claim(**common, figures=figures, fields=fields, path=path)


def _validate(claim: Claim, ledger: Ledger) -> None:
    if ledger[claim.id] is not claim:
        raise claim.error("Another entry has this id.")
    if claim.root and (claim.root not in ledger or ledger[claim.root].root):
        raise claim.error(f"root must be the id of a claim that has no root; got {claim.root!r}.")
    try:
        ledger.model_of(claim)
        if validate := checkers()[claim.kind].validate:
            validate(claim, ledger)
    except LedgerError:
        raise
    except InputError as error:
        raise claim.error(str(error)) from None


def _id_near(text: str, line: int | None) -> str:
    """The id of the entry in which the TOML parser stopped."""
    before = "\n".join(text.splitlines()[: line or 0])
    found = re.search(r'^id\s*=\s*"(.*?)"', before.rpartition("[[claim]]")[2], re.MULTILINE)
    return found[1] if found else ""
