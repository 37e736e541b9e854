"""Inequalities as a paper writes them: chains such as `a < b <= c`, joined by `and` and `or`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from refugia.claims.algebra.notation import Notation
from refugia.claims.algebra.script import code
from refugia.claims.algebra.values import Values
from refugia.errors import InputError
from refugia.proofs.logic import Formula, compare, each, some

TIE = 1e-9  # A margin this small counts neither as met nor as failed.

Comparison = tuple[sp.Expr, str, sp.Expr]


@dataclass(frozen=True)
class Condition:
    """Holds if all the comparisons of one alternative do. `label` is the paper's number for it."""

    label: str
    alternatives: tuple[tuple[Comparison, ...], ...]

    @classmethod
    def parse(cls, label: str, text: Any, notation: Notation, equal: bool = False) -> "Condition":
        """With `equal` it may hold equations, which a proof can show and no draw can meet."""
        if not isinstance(text, str):
            raise InputError(f"The condition {label!r} must be text in quotes; got {text!r}.")
        alternatives = [re.split(r"\band\b", part) for part in re.split(r"\bor\b", text)]
        return cls(
            label,
            tuple(
                tuple(c for part in parts for c in _chain(part, notation, equal))
                for parts in alternatives
            ),
        )

    @property
    def sides(self) -> list[sp.Expr]:
        return [side for part in self.alternatives for a, _, b in part for side in (a, b)]

    def formula(self, written: Callable[[sp.Expr], sp.Expr]) -> Formula:
        """For exact decisions, with each side as `written` gives it."""
        parts = ([compare(written(a), r, written(b)) for a, r, b in c] for c in self.alternatives)
        found = [each(part) for part in parts]
        return some(found) if found[1:] else found[0]

    def margin(self, values: Values) -> Any:
        """Between -1 and 1: by how much the condition holds, relative to the size of its sides."""
        with np.errstate(all="ignore"):
            each = ([_margin(c, values) for c in part] for part in self.alternatives)
            return reduce(np.maximum, (reduce(np.minimum, margins) for margins in each))

    @property
    def python(self) -> str:
        """Source for the condition as a SymPy relation."""

        def relation(a: sp.Expr, sign: str, b: sp.Expr) -> str:
            return (
                f"sp.Ne({code(a)}, {code(b)})" if sign == "!=" else f"({code(a)} {sign} {code(b)})"
            )

        parts = [" & ".join(relation(*c) for c in part) for part in self.alternatives]
        return f"({' | '.join(parts)})" if len(self.sides) > 2 else parts[0]


def labelled(key: Any) -> str:
    """A key of `given` as a sentence shows it: a number in brackets, anything else as a formula."""
    return f"({key})" if str(key)[:1].isdigit() else f"`{key}`"


def _chain(text: str, notation: Notation, equal: bool) -> list[Comparison]:
    parts = re.split(r"(<=|>=|!=|<|>|=)" if equal else r"(<=|>=|!=|<|>)", text)
    if len(parts) < 3:
        raise InputError(f"{text.strip()!r} is not an inequality.")
    sides = [notation.parse(part) for part in parts[::2]]
    return list(zip(sides, parts[1::2], sides[1:], strict=False))


def _margin(comparison: Comparison, values: Values) -> Any:
    first, sign, second = comparison
    a, b = (np.asarray(values(side), dtype=float) for side in (first, second))
    margin = np.nan_to_num((b - a) / (np.abs(a) + np.abs(b)))
    return np.abs(margin) if sign == "!=" else margin if "<" in sign else -margin
