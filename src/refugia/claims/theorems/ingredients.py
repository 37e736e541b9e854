"""The data for a proof that a ledger may give. None of it is taken on trust."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from refugia.claims.registry import Fields
from refugia.claims.statements.comparisons import labelled
from refugia.claims.statements.notation import Notation
from refugia.claims.theorems.conditions import PrintedCondition
from refugia.errors import InputError

FIELDS: Fields = {
    **dict.fromkeys(["bounds", "steps", "weights", "between", "vacuous", "form"], list),
    **dict.fromkeys(["lyapunov", "crossing", "dulac", "along"], str),
}


@dataclass(frozen=True)
class Ingredients:
    """An entry's table `proof`; the package says what each field is for."""

    bounds: tuple[PrintedCondition, ...]
    steps: tuple[PrintedCondition, ...]
    weights: tuple[sp.Expr, ...]
    between: tuple[sp.Expr, ...]
    lyapunov: sp.Expr | None
    form: sp.Matrix | None
    crossing: sp.Expr | None
    dulac: sp.Expr | None
    vacuous: tuple[str, ...]  # the labels of conditions that exclude each other
    along: sp.Symbol | None

    @classmethod
    def read(cls, table: Mapping[str, Any], notation: Notation) -> "Ingredients":
        formula = notation.parse
        if "weights" in table and len(table["weights"]) != len(notation.states):
            raise InputError(f"proof.weights must list {len(notation.states)} formulas.")
        if "between" in table and len(table["between"]) not in (1, 2):
            raise InputError("proof.between must list 2 formulas, or 1 if there is no upper end.")
        rows, n = table.get("form", []), len(notation.states)
        if rows and [len(row) if isinstance(row, list) else 0 for row in rows] != [n] * n:
            raise InputError(f"proof.form must list {n} rows of {n} formulas.")
        bounds = tuple(
            PrintedCondition.parse(text, text, notation) for text in table.get("bounds", [])
        )
        for bound in bounds:
            if [[r for _, r, _ in part] for part in bound.alternatives] not in ([["<="]], [[">="]]):
                raise InputError(
                    f"A bound is one inequality, such as 'x <= 1'; got {bound.label!r}."
                )
        return cls(
            bounds,
            tuple(
                PrintedCondition.parse(t, t, notation, equal=True) for t in table.get("steps", [])
            ),
            tuple(map(formula, table.get("weights", []))),
            tuple(map(formula, table.get("between", []))),
            formula(table["lyapunov"]) if "lyapunov" in table else None,
            sp.Matrix([[*map(notation.parse, row)] for row in rows]) if rows else None,
            notation.parse(table["crossing"]) if "crossing" in table else None,
            formula(table["dulac"]) if "dulac" in table else None,
            tuple(map(labelled, table.get("vacuous", []))),
            notation.symbol(table["along"], notation.states, "variable")
            if "along" in table
            else None,
        )
