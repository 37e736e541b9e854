"""A proof as data, and back through the kernel.

- `statement`, `checksum`: digests of the statement and of the certificate. They tell of a change;
  against a forgery only the kernel guards.
- `about`: which reading is meant, if not the claim as it stands: its `if`, its `repair`, or that
  quoted numbers are `near` or `approximate`.
- `argument`: what is shown, the witness, and the ingredients. An expression is a name, a number,
  or `{operator: [operands]}`.
- `derivations`: one for each question that the kernel asks, in its order. `replayed` in `facts.py`
  and the head of `moves.py` explain the words.
"""

import json
import re
from dataclasses import fields, is_dataclass, replace
from hashlib import sha256
from typing import Any

import sympy as sp

from refugia.errors import InputError
from refugia.model.arithmetic import FUNCTIONS, power
from refugia.proofs import logic
from refugia.proofs.argument import Argument
from refugia.proofs.kernel.proof import Proof, prove
from refugia.proofs.kernel.terms import digest
from refugia.proofs.logic import RELATIONS, And, At, Not, Or, Sign, Unproved
from refugia.proofs.solver import SolverStopped
from refugia.proofs.statement import RestPoint, Statement, VectorField
from refugia.proofs.typesetting import decimal

Certificate = dict[str, Any]
_RELATIONS = {**RELATIONS, "defined": logic.ANY_SIGN}
_HEADS: dict[str, Any] = {"+": sp.Add, "*": sp.Mul, "^": sp.Pow, "at": At, "list": sp.Tuple}
_CONSTANTS = {"#pi": sp.pi, "#e": sp.E}
_JOINS = {"and": And, "or": Or}
_STORED_AS: dict[type, str] = {VectorField: "Flow", RestPoint: "Equilibrium"}  # in fingerprints
_FRACTION = re.compile(r"-?\d{1,400}([./]\d{1,400})?")
_MALFORMED = (
    ArithmeticError,
    InputError,
    AssertionError,
    AttributeError,
    LookupError,
    RecursionError,
    TypeError,
    ValueError,
)


def certificate(proof: Proof) -> Certificate:
    data = {
        "statement": fingerprint(proof.statement),
        "about": proof.statement.about,
        "argument": written(proof.argument),
        "derivations": ";".join(proof.answers),
    }
    return sealed({name: value for name, value in data.items() if value})


def sealed(data: Certificate) -> Certificate:
    """With a checksum. It shows damage; only the kernel guards against a forgery."""
    body = {name: value for name, value in data.items() if name != "checksum"}
    return body | {"checksum": sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()[:12]}


def replay(statement: Statement, data: Certificate) -> Proof:
    """The proof, with no search; else raises `Unproved`."""
    if sealed(data) != data:
        raise Unproved("the certificate has been changed")
    if data.get("statement") != fingerprint(statement):
        raise Unproved("the claim or its model has changed since the certificate was written")
    try:
        answers = iter(data.get("derivations", "").split(";"))
        return prove(statement, argument_of(data.get("argument", {})), lambda *_: next(answers, ""))
    except SolverStopped as stop:
        raise Unproved(str(stop)) from None
    except _MALFORMED:
        raise Unproved("the certificate is malformed") from None


def fingerprint(statement: Statement) -> str:
    """Of all that the statement says, with only the abbreviations that it uses."""
    used: set[sp.Symbol] = set()

    def text(part: Any) -> str:
        if isinstance(part, sp.Basic):
            used.update(logic.symbols(part))
            return digest(part)
        if is_dataclass(part):
            name = _STORED_AS.get(type(part), type(part).__name__)
            return name + text(tuple(getattr(part, f.name) for f in fields(part)))
        if isinstance(part, tuple | frozenset):
            return f"({','.join(map(text, sorted(part) if isinstance(part, frozenset) else part))})"
        return repr(part)

    whole = text(replace(statement, names=()))
    whole += "".join(text(pair) for pair in reversed(statement.names) if pair[0] in used)
    return sha256(whole.encode()).hexdigest()[:16]


def written(argument: Argument) -> dict[str, Any]:
    """The fields that differ from their defaults."""
    values = ((f, getattr(argument, f.name)) for f in fields(argument))
    return {f.name: _data(value) for f, value in values if value != f.default}


def _data(part: Any) -> Any:
    """A tuple is a list; a name or a number is text; any other expression is `{head: parts}`."""
    if isinstance(part, tuple):
        same = len(part) == 3 and isinstance(part[0], sp.Symbol) and part[1] == part[2]
        return {"is": _data(part[:2])} if same else list(map(_data, part))
    if isinstance(part, Sign):
        relation = next(name for name, signs in _RELATIONS.items() if signs == part.signs)
        return {relation: _data((part.left, part.right))}
    if isinstance(part, And | Or | Not):
        return {
            type(part).__name__.lower(): _data(
                getattr(part, "parts", None) if not isinstance(part, Not) else (part.part,)
            )
        }
    if not isinstance(part, sp.Basic):
        return part
    if part.is_Float or part.is_Rational:
        return decimal(part if part.is_Rational else sp.Rational(repr(float(part))))
    if part.is_Atom:
        return next((name for name, constant in _CONSTANTS.items() if part is constant), str(part))
    head = next((name for name, kind in _HEADS.items() if type(part) is kind), type(part).__name__)
    return {head: _data(part.args) if len(part.args) != 3 else list(map(_data, part.args))}


def argument_of(data: dict[str, Any]) -> Argument:
    return Argument(
        **{name: value if name == "shows" else _read(value) for name, value in data.items()}
    )


def _read(data: Any) -> Any:
    if isinstance(data, list):
        return tuple(map(_read, data))
    if isinstance(data, str):
        return (
            sp.Rational(data)
            if _FRACTION.fullmatch(data)
            else _CONSTANTS.get(data, sp.Symbol(data))
        )
    if not isinstance(data, dict):
        if data is not None and not isinstance(data, int):
            raise Unproved("a certificate holds no floating-point number")
        return data
    ((head, inner),) = data.items()
    parts = _read(inner)
    if head == "is":
        return parts[0], parts[1], parts[1]
    if head in _RELATIONS:
        return Sign(parts[0], _RELATIONS[head], parts[1])
    if head in (*_JOINS, "not"):
        return Not(*parts) if head == "not" else _JOINS[head](parts)
    if not all(isinstance(part, sp.Basic) for part in parts):
        raise Unproved("the certificate is malformed")
    if head == "^":
        return power(*parts)  # which does not work out 9^9^9
    if head == "Min":
        return sp.Min(*parts, evaluate=False)
    if head not in _HEADS and head not in FUNCTIONS:
        raise Unproved(f"a certificate cannot hold {head}")
    return (_HEADS.get(head) or FUNCTIONS[head])(*parts)
