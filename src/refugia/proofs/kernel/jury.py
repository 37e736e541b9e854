"""The rules for a map: its fixed points, and when their multipliers lie in the unit circle."""

import sympy as sp

from refugia.proofs.argument import Argument
from refugia.proofs.kernel import spectra
from refugia.proofs.logic import FALSE, Formula, Unproved, compare, each, some
from refugia.proofs.statement import Statement, VectorField

# The first three have their rule here. The others say only where the field is zero.
KINDS = ("stable", "saddle", "source", "equilibria", "identity", "inequalities")


class Step(VectorField):
    """The map that takes x to x + field."""


def admit(statement: Statement, argument: Argument) -> None:
    """Refuse whatever would call on a rule for flows."""
    kinds = ("stable",) if statement.converse else KINDS
    if statement.conclusion.kind not in kinds or statement.stable or "fails" in argument.shows:
        raise Unproved("the model is a map, and this rule of proof is for differential equations")


def tests(block: sp.Matrix) -> list[sp.Expr]:
    """All are positive just if the matrix has its eigenvalues inside the unit circle.

    They are p(1), (-1)^n p(-1), and the determinants of the inners of two matrices of order n - 1
    (Jury, Inners and Stability of Dynamic Systems). For n = 2 those are 1 + det and 1 - det, of
    which the first is half the sum of p(1) and p(-1), and is left out.
    """
    a, n = spectra.characteristic(block), block.rows
    upper = sp.Matrix(n - 1, n - 1, lambda i, j: a[j - i] if j >= i else 0)
    lower = sp.Matrix(n - 1, n - 1, lambda i, j: a[2 * n - 2 - i - j] if i + j >= n - 2 else 0)
    inners = (
        spectra.determinant((upper + sign * lower)[k : n - 1 - k, k : n - 1 - k])
        for sign in ((-1,) if n == 2 else (1, -1))
        for k in range(n // 2)
    )
    return [sp.Add(*a), sp.Add(*(c * (-1) ** k for k, c in enumerate(a))), *inners]


def has_type(slopes: sp.Matrix, kind: str) -> Formula:
    """Enough for that type of fixed point, where the field has this Jacobian matrix.

    For `stable` it is necessary too. A block of order 2 has a multiplier on either side of the
    circle if p(1) and p(-1) differ in sign.
    """
    inner, outer, mixed = list[Formula](), list[Formula](), list[Formula]()
    for block in spectra.blocks(slopes + sp.eye(slopes.rows)):
        own, size = tests(block), spectra.determinant(block)
        inner.append(each(compare(test, ">") for test in own))
        inverse = tests(spectra.adjugate(block) / size) if size != 0 else [sp.S.Zero]
        outer.append(each([compare(size, "!="), *(compare(test, ">") for test in inverse)]))
        mixed.append(compare(own[0] * own[1], "<") if block.rows == 2 else FALSE)
    if kind != "saddle":
        return each(inner if kind == "stable" else outer)
    hyperbolic = map(some, zip(inner, outer, mixed, strict=True))
    return each([*hyperbolic, some(inner + mixed), some(outer + mixed)])
