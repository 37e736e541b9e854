"""Where a matrix has its eigenvalues, by the signs of determinants (Routh and Hurwitz)."""

from itertools import combinations

import sympy as sp

from refugia.proofs.logic import FALSE, TRUE, Formula, compare, each, some


def determinant(matrix: sp.Matrix) -> sp.Expr:
    """By minors, without expanding anything."""
    if not matrix.rows:
        return sp.S.One
    entries = ((j, entry) for j, entry in enumerate(matrix[0, :]) if entry != 0)
    return sp.Add(*((-1) ** j * a * determinant(matrix.minor_submatrix(0, j)) for j, a in entries))


def adjugate(matrix: sp.Matrix) -> sp.Matrix:
    n, minor = matrix.rows, matrix.minor_submatrix
    return sp.Matrix(n, n, lambda i, j: (-1) ** (i + j) * determinant(minor(j, i)))


def characteristic(matrix: sp.Matrix) -> list[sp.Expr]:
    """1, a1, a2, ... of det(lambda*I - matrix), as sums of principal minors."""
    subsets = (map(list, combinations(range(matrix.rows), k)) for k in range(matrix.rows + 1))
    sums = (sp.Add(*(determinant(matrix.extract(s, s)) for s in some)) for some in subsets)
    return [(-1) ** k * total for k, total in enumerate(sums)]


def hurwitz(a: list[sp.Expr], order: int) -> sp.Expr:
    """That of order n - 1 is zero just if two roots sum to zero (Orlando)."""
    terms = dict(enumerate(a))
    return determinant(sp.Matrix(order, order, lambda i, j: terms.get(2 * j - i + 1, 0)))


def blocks(matrix: sp.Matrix) -> list[sp.Matrix]:
    """The diagonal blocks of its triangular form, which share out its eigenvalues."""
    return [matrix.extract(rows, rows) for rows in matrix.strongly_connected_components()]


def tests(matrix: sp.Matrix) -> list[sp.Expr]:
    """All are positive just if the matrix is stable; one that is negative shows a growing mode."""
    polynomials = map(characteristic, blocks(matrix))
    return [t for a in polynomials for t in [*(hurwitz(a, k) for k in range(1, len(a) - 1)), a[-1]]]


def no_pair(a: list[sp.Expr]) -> Formula:
    """Enough for no roots +-iw with w > 0; and necessary, up to the third degree."""
    if len(a) < 3:
        return TRUE
    return some([compare(hurwitz(a, len(a) - 2), "!="), *[compare(a[2], "<=")] * (len(a) < 5)])


def pair_on_axis(matrix: sp.Matrix) -> Formula:
    """Just if one pair is imaginary and all other eigenvalues lie to the left (Liu, 1994)."""
    a, n = characteristic(matrix), matrix.rows
    lower = (compare(hurwitz(a, order), ">") for order in range(1, n - 1))
    return each([compare(hurwitz(a, n - 1), "="), compare(a[-1], ">"), *lower]) if n > 1 else FALSE


def has_type(matrix: sp.Matrix, kind: str, *, surely: bool = True) -> Formula:
    """Enough for a `stable` point, a `source` or a hyperbolic `saddle`; or else necessary."""
    if kind != "saddle":
        return each(compare(test, ">") for test in tests(matrix if kind == "stable" else -matrix))
    polynomials = list(map(characteristic, blocks(matrix)))
    return each(
        [
            *(compare(a[-1], "!=") for a in polynomials),
            *(no_pair(a) for a in polynomials if surely or len(a) < 5),
            *(some(compare(test, "<=") for test in tests(m)) for m in (matrix, -matrix)),
        ]
    )
