"""Reading a ledger, strictly. All that is wrong with it is told at once, each with its line."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from refugia import formats
from refugia.claims import schema
from refugia.claims.claim import Claim, Faults, Ledger, LedgerError
from refugia.claims.registry import Subtable, checkers, table_readers
from refugia.claims.schema import COMMON, MODEL
from refugia.compendium import folders, papers
from refugia.errors import InputError, ModelFileError
from refugia.formats.decoding import read_text
from refugia.formats.toml import Place, key_lines, parse_toml
from refugia.model import Model, limits


def read_ledger(path: str | PathLike[str], *, model: Model | None = None) -> Ledger:
    """Read and validate a ledger. `model` takes the place of the one that it names or states."""
    return _LedgerReader(Path(path)).read(model)


def ledger_of(paper: str | PathLike[str]) -> Ledger:
    """That of a paper, given by its key, or the one at a path."""
    is_path = not isinstance(paper, str) or os.path.splitext(paper)[1] or os.path.isfile(paper)
    if isinstance(paper, str) and (paper in papers.keys() or not is_path):  # noqa: SIM118
        paper = folders.ledger(papers.load(paper).key)
    return read_ledger(paper)


def one_of(value: object, choices: Iterable[str], name: str) -> None:
    """Refuse a value that is not among the choices."""
    if value not in (choices := list(choices)):
        raise InputError(schema.unknown(value, choices, name))


class _LedgerReader:
    def __init__(self, path: Path) -> None:
        self.path, self.problems = path, dict[tuple[Place, str], None]()
        self.text, self.document = _parsed(path)
        self.entries = self.document.get("claim", [])
        if not isinstance(self.entries, list) or not all(type(e) is dict for e in self.entries):
            self.entries = []
            self._note({("claim",): "Begin each entry with [[claim]]."})

    def read(self, model: Model | None) -> Ledger:
        top = self._sound(self.document, schema.top_fields(), (), "table")
        stated = {name: top.pop(name) for name in MODEL if name in top}
        source, sets, _ = top.pop("source", ""), top.pop("sets", {}), top.pop("claim", None)
        if not any(place[0] in MODEL for place, _ in self.problems):
            with self._noting((), self.document):
                model = model or self._model(stated)
        if model and (model.system.hybrid or model.system.forced):
            self._note({(): _NOT_SMOOTH})
            model = None
        claims = {i: c for i, e in enumerate(self.entries) if (c := self._claim(i, e, sets))}
        if model:
            ledger = Ledger(self.path, model, tuple(claims.values()), top, source)
            self._validate(ledger, claims, sets)
        if self.problems:
            raise self._error()
        return ledger

    def _note(self, faults: Mapping[Place, str], within: Place = ()) -> None:
        self.problems |= {((*within, *place), cause): None for place, cause in faults.items()}

    @contextmanager
    def _noting(self, place: Place, table: Mapping[str, Any]) -> Iterator[None]:
        """Note a refusal of `table`, at the field that it seems to be about."""
        try:
            yield
        except Faults as error:
            self._note(error.faults, place)
        except InputError as error:
            cause = error.cause if isinstance(error, LedgerError) else str(error)
            self._note({_field_in(cause, table): cause}, place)

    def _sound(
        self, table: Mapping[str, Any], wanted: Subtable, place: Place, noun: str = "field"
    ) -> dict[str, Any]:
        """The fields of a table that have the right shape."""
        self._note(faults := schema.faults(table, wanted, noun), place)
        unsound = {fault[0] for fault in faults}
        return schema.filled_in({k: v for k, v in table.items() if k not in unsound}, wanted)

    def _model(self, stated: dict[str, Any]) -> Model:
        """That of a paper, of a file beside the ledger, or of the ledger's own equations."""
        if isinstance(stated.get("model"), dict):  # the same fields, under a heading [model]
            if faults := schema.faults(stated["model"], Subtable({}, MODEL)):
                raise Faults({("model", *place): cause for place, cause in faults.items()})
            stated = stated.pop("model") | stated
        if len(sources := [name for name in ("paper", "model", "equations") if name in stated]) > 1:
            raise InputError(f"It has both {sources[0]} and {sources[1]}. Keep one.")
        if "equations" in stated:
            return Model(**stated)
        if "model" in stated:
            model = _model_file(self.path.parent / stated.pop("model"))
        elif "paper" in stated or self.path.stem in papers.keys():  # noqa: SIM118
            model = papers.load(stated.pop("paper", self.path.stem))
        else:
            raise InputError(
                'It names no model. Begin it with model = "file.ode" or paper = "key", '
                "or state the model under [equations] and [params]."
            )
        model = model.with_params(stated.pop("params", {}))
        for name in {"ranges", "limits", "box", "meanings"} & set(stated):
            stated[name] = {**getattr(model, "bounds" if name == "box" else name), **stated[name]}
        return model.replace(**stated) if stated else model

    def _claim(self, index: int, entry: dict[str, Any], sets: Mapping[str, Any]) -> Claim | None:
        """None if its own fields are too damaged to be looked into."""
        place, wanted = ("claim", index), schema.fields_of(entry.get("kind"))
        known = {**wanted.required, **wanted.optional}
        if not isinstance(entry.get("kind"), str) or entry["kind"] not in checkers():
            self._sound({k: v for k, v in entry.items() if k in known}, wanted, place)
            return None
        sound = self._sound(entry, wanted, place)
        shared = {**COMMON.required, **COMMON.optional}
        common = {"id": f"number-{index + 1}", "where": ""}
        common |= {name: sound.pop(name) for name in shared if name in sound}
        if not re.fullmatch(r"[\w.-]+", common["id"]):
            self._note({("id",): "An id holds only letters, digits, dots, - and _."}, place)
        figures: Any = common.pop("figures", [])
        figures = tuple(figures) if isinstance(figures, list) else (figures,)
        if not all(type(number) is int and number > 0 for number in figures):
            cause = f"figures must list figure numbers, such as [3]; got {[*figures]}."
            self._note({("figures",): cause}, place)
        params: Any = common.pop("params", {})
        named = [*[params] * isinstance(params, str), *filter(None, [common.pop("set", "")])]
        values = {} if isinstance(params, str) else params
        for name in reversed(named):
            with self._noting(place, entry):
                one_of(name, sets, "set")
                values = (sets[name] if isinstance(sets[name], dict) else {}) | values
        own = (known.keys() - shared.keys()) & {*wanted.required, *entry}
        if own - sound.keys() or (entry.keys() - known.keys() and self._lacks(entry, known)):
            return None
        return Claim(**common, figures=figures, params=values, fields=sound, path=self.path)

    @staticmethod
    def _lacks(entry: Mapping[str, Any], known: Iterable[str]) -> bool:
        """Whether a misspelt field was meant for one of its own, whose lack would be told again."""
        return any(schema.likely(name, list(known)) for name in entry if name not in known)

    def _validate(self, ledger: Ledger, claims: dict[int, Claim], sets: dict[str, Any]) -> None:
        for name, values in sets.items():
            with self._noting(("sets", name), values if isinstance(values, dict) else {}):
                if not isinstance(values, dict):
                    raise InputError(f"A set is a table of values, such as [sets.{name}].")
                ledger.model.with_params(values)
        broken = set()
        for tables, read in table_readers().items():
            before = len(self.problems)
            if ledger.tables.keys() & tables:
                with self._noting((), {}):
                    read(ledger)
            broken |= set(tables) if len(self.problems) > before else set()
        ids = {entry["id"]: entry for entry in self.entries if isinstance(entry.get("id"), str)}
        for index, claim in claims.items():
            place, checker = ("claim", index), checkers()[claim.kind]
            if ledger[claim.id] is not claim:
                self._note({("id",): "Another entry has this id. Give each its own."}, place)
            if claim.root and (claim.root not in ids or ids[claim.root].get("root")):
                cause = f"root must be the id of a claim that has no root; got {claim.root!r}."
                self._note({("root",): cause}, place)
            with self._noting(place, self.entries[index]):
                ledger.model_of(claim)
                if checker.validate and not broken & set(checker.tables):
                    checker.validate(claim, ledger)

    def _error(self) -> LedgerError:
        lines, found = key_lines(self.text), []
        for place, cause in self.problems:
            line = next(
                (lines[place[:k]] for k in range(len(place), 0, -1) if place[:k] in lines), 0
            )
            index = place[1] if place[:1] == ("claim",) and place[1:] else None
            id = (
                self.entries[index].get("id") or f"number {int(index) + 1}"
                if index is not None
                else ""
            )
            found.append(LedgerError(cause, self.path, str(id), line=line))
        return LedgerError.of_all(sorted(found, key=lambda error: error.line))


_NOT_SMOOTH = (
    "Its model has switches, time or pulses, and the checks of claims are sound only "
    "for smooth equations without them. Use refugia analyse on the model."
)


def _leaves(table: Mapping[str, Any], place: Place = ()) -> Iterator[tuple[Place, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*place, key))
        elif (*place, key) != ("claim",):
            yield (*place, key), value


def _field_in(cause: str, table: Mapping[str, Any]) -> Place:
    """The field that holds what a refusal quotes, or else the first that it names."""
    fields = [(p, v) for p, v in _leaves(table) if p[0] not in ("id", "where", "says", "note")]
    for quoted in re.findall(r"'([^']+)'", cause)[:1] + re.findall(r"got (\S+?)\.?$", cause):
        word = re.compile(rf"(?<!\w){re.escape(quoted.removesuffix('...'))}(?!\w)")
        for place, value in fields:
            if quoted == place[-1] or word.search(str(value)):
                return place
    names = {str(place[-1]): place for place, _ in reversed(fields)}
    return next((names[word] for word in re.findall(r"\w+", cause)[:6] if word in names), ())


def _parsed(path: Path) -> tuple[str, dict[str, Any]]:
    """The file's text, in whichever encoding it was saved, and its TOML."""
    try:
        text = read_text(path)
    except ModelFileError as error:
        cause = re.sub(r"Give a .*", "Give a TOML file of claims.", error.cause)
        raise LedgerError(f"The ledger cannot be read: {cause}", path) from None
    try:
        document = parse_toml(text)
    except ModelFileError as error:
        line = error.line or 0
        raise LedgerError(error.cause, path, _id_near(text, line), line=line) from None
    _check_size(document, path)
    return text, document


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


def _model_file(path: Path) -> Model:
    if path.suffix.lower() == ".py":
        raise InputError(f"A ledger runs no code. In place of {path.name}, give a .ode file.")
    return formats.read(path)


def _id_near(text: str, line: int) -> str:
    """The id of the entry in which the TOML parser stopped."""
    before = "\n".join(text.splitlines()[:line])
    found = re.search(r'^id\s*=\s*"(.*?)"', before.rpartition("[[claim]]")[2], re.MULTILINE)
    return found[1] if found else ""
