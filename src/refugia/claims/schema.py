"""The shape of a ledger as a JSON Schema, which both an editor and `read_ledger` go by."""

import json
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from jsonschema import Draft7Validator, ValidationError
from jsonschema.validators import extend

from refugia.claims.registry import Fields, OneOf, Subtable, checkers
from refugia.formats.toml import Place
from refugia.model.syntax import quote

SOURCES = ("typed", "extracted")
ABOUT = {
    "paper": "The key of a paper, whose model this ledger is about.",
    "model": "An XPPAUT or SBML file, from this ledger's folder.",
    "equations": 'Each variable with its rate of change, as x = "r*x*(1 - x)".',
    "discrete": "Whether the model is a map, so that each equation gives the next value.",
    "history": 'For a model with a lag, each variable before t = 0, as x = "0.5 + t/10".',
    "source": "How the text was got: typed from the print, or extracted by machine.",
    "sets": "Named sets of parameter values, as [sets.fig3].",
    "points": 'Named equilibria. A coordinate is "0", a new name, or a formula.',
    "notation": "The paper's abbreviations, each defined before it is used.",
    "id": "A name for this entry: letters, digits, dots, hyphens and underscores.",
    "kind": "What sort of statement it is.",
    "where": 'Its place in the paper, such as "Fig. 2(a)".',
    "figures": "The numbers of the figures that it is about.",
    "set": "The name of a set of parameter values, from [sets].",
    "params": "Parameter values.",
    "says": "The statement in words.",
    "note": "How it is read, where the text leaves room.",
    "root": "The id of the claim that it repeats or builds on.",
    "doubt": "Why this copy of the text may be damaged. A mismatch is then untestable.",
}
COMMON = Subtable(
    {"id": str, "kind": str, "where": str},
    {
        "figures": (list, int),
        "params": (dict, str),
        **dict.fromkeys(("set", "says", "note", "root", "doubt"), str),
    },
)
# Where the model comes from, and the options of `Model` that the ledger may set or change.
MODEL: Fields = {
    **{"paper": str, "model": str, "equations": dict},
    **dict.fromkeys(("params", "ranges", "limits", "box", "meanings", "history"), dict),
    **{"start": (list, dict), "domain": (list, str), "nonnegative": bool, "discrete": bool},
}
_TYPES = {
    str: ("string", "text in quotes"),
    int: ("integer", "a whole number"),
    float: ("number", "a number"),
    bool: ("boolean", "true or false"),
    list: ("array", "a list"),
    dict: ("object", "a table"),
}
# JSON has 2.0 for a whole number, and TOML does not.
_Validator: Any = extend(
    Draft7Validator,
    type_checker=Draft7Validator.TYPE_CHECKER.redefine("integer", lambda _, x: type(x) is int),
)


def _schema(wanted: Any, about: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {"description": about} if about else {}
    if isinstance(wanted, OneOf):
        return found | {"enum": list(wanted)}
    if isinstance(wanted, Subtable):
        fields = {**wanted.required, **wanted.optional}
        properties = {name: _schema(each, ABOUT.get(name, "")) for name, each in fields.items()}
        for name in (name for name, each in wanted.required.items() if each is str):
            properties[name]["minLength"] = 1
        shape = {"type": "object", "properties": properties, "additionalProperties": False}
        return found | shape | ({"required": list(wanted.required)} if wanted.required else {})
    types = wanted if isinstance(wanted, tuple) else (wanted,)
    if object in types:
        return found
    names = [_TYPES[each][0] for each in types if each in _TYPES]
    return found | {"type": names + ["string"] * (types == (list,))}  # see `filled_in`


def fields_of(kind: Any) -> Subtable:
    """All that an entry of a kind may have; of an unknown kind, what all entries have."""
    required = {**COMMON.required, "kind": OneOf(sorted(checkers()))}
    if not (isinstance(kind, str) and kind in checkers()):
        return Subtable(required, COMMON.optional)
    own = checkers()[kind]
    return Subtable({**required, **own.required}, {**COMMON.optional, **own.optional})


def top_fields() -> Subtable:
    tables = dict.fromkeys(
        sorted(name for kind in checkers().values() for name in kind.tables), dict
    )
    own: Fields = {"model": (str, dict), "source": OneOf(SOURCES), "sets": dict, "claim": object}
    return Subtable({}, {**tables, **MODEL, **own})


def schema_text() -> str:
    """The whole schema, with every kind of claim that is registered."""
    kinds = [
        {
            "if": {"properties": {"kind": {"const": kind}}, "required": ["kind"]},
            "then": _schema(fields_of(kind)),
        }
        for kind in sorted(checkers())
    ]
    entry = _schema(fields_of(None)) | {"additionalProperties": True, "allOf": kinds}
    whole = _schema(top_fields())
    whole["properties"]["claim"] = {"type": "array", "items": entry}
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A ledger of refugia"}
    return json.dumps(head | whole, indent=1) + "\n"


def filled_in(value: Any, wanted: Any) -> Any:
    """With a list wherever one is wanted and a single text stands."""
    if isinstance(wanted, Subtable) and isinstance(value, dict):
        fields = {**wanted.required, **wanted.optional}
        return {name: filled_in(item, fields.get(name)) for name, item in value.items()}
    return [value] if wanted is list and isinstance(value, str) else value


@lru_cache(maxsize=64)
def _validator(schema: str) -> Any:
    return _Validator(json.loads(schema))


def faults(value: Mapping[str, Any], wanted: Subtable, noun: str = "field") -> dict[Place, str]:
    """Every way in which a table departs from its shape, each with its remedy."""
    errors = _validator(json.dumps(_schema(wanted))).iter_errors(value)
    return dict(fault for error in errors for fault in _worded(error, noun))


def _worded(error: ValidationError, noun: str) -> Iterator[tuple[Place, str]]:
    place, value, wanted = tuple(error.path), error.instance, error.validator_value
    name, inside = ".".join(map(str, place)), "".join(f"{part}." for part in place)
    if error.validator == "additionalProperties":
        known = list(error.schema["properties"])
        for key in (key for key in value if key not in known):
            listing = likely(key, known) or f"The {noun}s are: {', '.join(known)}."
            yield (*place, key), f"Unknown {noun} {quote(inside + key)}. {listing}"
    elif error.validator == "required":
        for key in (key for key in wanted if key not in value):
            yield (*place, key), f"The {noun} {inside + key!r} is missing. Add it."
    elif error.validator == "minLength":
        yield place, f"The {noun} {name!r} is missing. Fill it in."
    elif error.validator == "enum":
        yield place, unknown(value, wanted, name)
    else:
        words = " or ".join(word for key, word in _TYPES.values() if key in wanted)
        yield place, f"{name} must be {words}; got {quote(str(value)).strip(chr(39))}."


def unknown(value: Any, choices: list[Any], name: str) -> str:
    """The refusal of a value that is not among the choices."""
    words = [
        json.dumps(choice).strip('"') if choice in (True, False) else choice for choice in choices
    ]
    remedy = (
        f"{likely(value, words)} Choose from: {', '.join(words)}." if words else "There is none."
    )
    given = quote(value) if isinstance(value, str) else repr(value)
    return f"Unknown {name} {given}. {remedy.strip()}"


def likely(given: Any, known: list[str]) -> str:
    close = get_close_matches(given, known, 1, 0.75) if isinstance(given, str) else []
    return f"Did you mean {close[0]!r}?" if close else ""
