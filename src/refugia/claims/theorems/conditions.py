"""A condition at numbers: by how much it holds."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import sympy as sp

from refugia.claims.algebra.script import code
from refugia.claims.algebra.values import Values
from refugia.claims.statements.comparisons import Alternatives, Comparison, alternatives, to_formula
from refugia.claims.statements.notation import Notation
from refugia.proofs.logic import Formula

TIE = 1e-9  # A margin this small counts neither as met nor as failed.


@dataclass(frozen=True)
class PrintedCondition:
    """Holds if all the comparisons of one alternative do. `label` is the paper's number for it."""

    label: str
    alternatives: Alternatives

    @classmethod
    def parse(
        cls, label: str, text: Any, notation: Notation, equal: bool = False
    ) -> "PrintedCondition":
        return cls(label, alternatives(text, notation, equal))

    @property
    def sides(self) -> list[sp.Expr]:
        return [side for part in self.alternatives for a, _, b in part for side in (a, b)]

    @property
    def formula(self) -> Formula:
        return to_formula(self.alternatives)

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


def _margin(comparison: Comparison, values: Values) -> Any:
    first, sign, second = comparison
    a, b = (np.asarray(values(side), dtype=float) for side in (first, second))
    margin = np.nan_to_num((b - a) / (np.abs(a) + np.abs(b)))
    return np.abs(margin) if sign == "!=" else margin if "<" in sign else -margin
