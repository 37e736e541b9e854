"""What a Model has and the formats lack, as lines of TOML for a comment or an annotation."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from refugia.errors import ModelFileError
from refugia.formats.draft import Draft
from refugia.formats.toml import parse_toml
from refugia.model import Model, limits
from refugia.model.parsing import is_name
from refugia.model.printing import to_text, to_tree
from refugia.model.syntax import quote

Lines = list[tuple[int, str]]  # each with its number in the file

_PIECE = 80  # characters of a long text on one line; XPPAUT's lines end at 1,024 bytes
_LONGEST_LINE = 2_000


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_pair(value: Any, *kinds: type) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(type(x) in kinds for x in value)


def _is_texts(value: Any) -> bool:
    return isinstance(value, list) and all(map(_is_text, value))


def _table_of(check: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


_SETTINGS: dict[str, tuple[Callable[[Any], bool], str]] = {
    "name": (_is_text, 'name = "A food chain"'),
    "citation": (_is_text, 'citation = "Hastings and Powell (1991)"'),
    "nonnegative": (lambda value: isinstance(value, bool), "nonnegative = false"),
    "start": (lambda value: isinstance(value, bool), "start = false"),
    "domain": (_is_texts, 'domain = ["y < 1"]'),
    "period": (lambda value: type(value) in (int, float, str), 'period = "2*pi/w"'),
    "history": (_is_texts, 'history = ["x"]'),
    "scratch": (_is_texts, 'scratch = ["new"]'),
    "earlier": (_is_texts, 'earlier = ["was"]'),
    "guards": (_is_texts, 'guards = ["guarded"]'),
    "variables": (_is_texts, 'variables = ["x", "b"]'),
    "params": (_is_texts, 'params = ["b", "r"]'),
    "box": (_table_of(lambda v: _is_pair(v, int, float, str)), 'box.x = [0, "2*K"]'),
    "ranges": (_table_of(lambda v: _is_pair(v, int, float)), "ranges.r = [0.5, 3]"),
    "limits": (_table_of(lambda v: _is_pair(v, int, float)), "limits.r = [0, inf]"),
    "meanings": (_table_of(_is_text), 'meanings.r = "growth rate"'),
    "names": (_table_of(lambda v: _is_text(v) and is_name(v)), 'names.r_2 = "R"'),
    "outputs": (_table_of(_is_text), 'outputs.total = "all prey"'),
}


def read_extras(lines: Lines) -> dict[str, Any]:
    """The settings on these lines, each of the right type."""
    for number, text in lines:
        if len(text) > _LONGEST_LINE:
            message = f"a setting is too long: the limit is {_LONGEST_LINE:,} characters a line."
            raise ModelFileError(message, line=number)
    try:
        extras = parse_toml("".join(f"{text}\n" for _, text in lines))
    except ModelFileError as error:
        line = lines[min(error.line or len(lines), len(lines)) - 1][0]
        raise ModelFileError(f"in a setting for refugia, {error.cause}", line=line) from None
    for key, value in extras.items():
        line = next((number for number, text in lines if text.startswith(key)), lines[0][0])
        if key not in _SETTINGS:
            message = f"unknown setting {quote(key)}. The settings are {', '.join(_SETTINGS)}."
            raise ModelFileError(message, line=line)
        check, example = _SETTINGS[key]
        if not check(value):
            raise ModelFileError(f"write the setting {key} as in: {example}", line=line)
    if (
        len(repr([extras.get("domain"), extras.get("box"), extras.get("period")]))
        > 2 * limits.EXPRESSION_SIZE
    ):
        message = (
            f"the domain and the box pass the limit of {2 * limits.EXPRESSION_SIZE:,} characters."
        )
        raise ModelFileError(message, line=lines[0][0])
    return extras


def write_extras(draft: Draft) -> list[str]:
    """The lines that restore the model from this draft of it."""
    aids = (f"{key} = {_value(names)}" for key, names in draft.settings())
    return "\n".join([*aids, *_settings(draft.model, draft.names, draft.labels)]).split("\n")


def _settings(model: Model, names: Mapping[str, str], outputs: Mapping[str, str]) -> Iterator[str]:
    yield f"name = {_value(model.name)}"
    if model.citation:
        yield f"citation = {_value(model.citation)}"
    yield f"nonnegative = {str(model.nonnegative).lower()}"
    if not model.start_is_stated:
        yield "start = false"
    if model.history:
        yield f"history = {_value(list(model.history))}"
    if model.domain:
        yield f"domain = {_value(model.domain)}"
    if model.stated_period is not None:
        yield f"period = {_value(to_text(to_tree(model.stated_period)))}"
    tables: dict[str, Mapping[str, Any]] = {
        "box": {v: [to_text(to_tree(end)) for end in ends] for v, ends in model.bounds.items()},
        "meanings": model.meanings,
        "ranges": model.ranges,
        "limits": model.limits,
        "names": {written: name for name, written in names.items() if written != name},
        "outputs": {written: name for name, written in outputs.items() if written != name},
    }
    for table, entries in tables.items():
        for key, value in entries.items():
            bare = re.fullmatch(r"\w+", key, re.ASCII)
            yield f"{table}.{key if bare else _string(key)} = {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        return "[" + (", " if sum(map(len, items)) < _PIECE else ",\n").join(items) + "]"
    if not isinstance(value, str):
        return repr(float(value))
    if len(_string(value).encode()) <= 4 * _PIECE:
        return _string(value)
    pieces = [_string(value[i : i + _PIECE])[1:-1] for i in range(0, len(value), _PIECE)]
    kept = [re.sub("^ ", r"\\u0020", piece) for piece in pieces]  # TOML trims after a backslash
    return '"""' + "\\\n".join(kept) + '"""'


def _string(text: str) -> str:
    """A TOML string on one line, with nothing in it that XML or a terminal would act on."""
    quoted = json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
