"""Inequalities as a paper writes them: chains such as `a < b <= c`, joined by `and` and `or`."""

import re
from typing import Any

import sympy as sp

from refugia.claims.statements.notation import Notation
from refugia.errors import InputError
from refugia.proofs.logic import Formula, compare, each, some

Comparison = tuple[sp.Expr, str, sp.Expr]
Alternatives = tuple[tuple[Comparison, ...], ...]  # all the comparisons of one must hold


def alternatives(text: Any, notation: Notation, equal: bool = False) -> Alternatives:
    """With `equal` it may hold equations, which a proof can show and no draw can meet."""
    if not isinstance(text, str):
        raise InputError(f"A condition must be text in quotes; got {text!r}.")
    found = (re.split(r"\band\b", part) for part in re.split(r"\bor\b", text))
    return tuple(
        tuple(c for part in parts for c in _chain(part, notation, equal)) for parts in found
    )


def _chain(text: str, notation: Notation, equal: bool) -> list[Comparison]:
    parts = re.split(r"(<=|>=|!=|<|>|=)" if equal else r"(<=|>=|!=|<|>)", text)
    if len(parts) < 3:
        raise InputError(f"{text.strip()!r} is not an inequality.")
    sides = [notation.parse(part) for part in parts[::2]]
    return list(zip(sides, parts[1::2], sides[1:], strict=False))


def to_formula(found: Alternatives) -> Formula:
    return some(each(compare(*comparison) for comparison in part) for part in found)


def labelled(key: Any) -> str:
    """A key of `given` as a sentence shows it: a number in brackets, anything else as a formula."""
    return f"({key})" if str(key)[:1].isdigit() else f"`{key}`"
