"""The equations of an equilibrium, reduced by exact algebra to one equation in one variable."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from refugia.claims.statements.notation import NamedPoint, Notation
from refugia.proofs.rational import Field, factors


@dataclass(frozen=True)
class Elimination:
    """`equation` is zero in `variable`. Each step solved an equation, by its place, for another."""

    variable: sp.Symbol
    equation: sp.Expr
    solved: Mapping[sp.Symbol, sp.Expr]  # in `variable` alone
    steps: Sequence[tuple[int, sp.Symbol]]
    last: int


def equations_of(notation: Notation, point: NamedPoint) -> dict[int, sp.Expr]:
    """The growth rates per head of the variables present, with the others at zero."""
    system = notation.model.system
    absent = {x: sp.S.Zero for i, x in enumerate(system.states) if i not in point.face}
    rates = {i: system.per_capita[i] or system.field[i] / system.states[i] for i in point.face}
    return {i: rate.xreplace(absent) for i, rate in rates.items()}


def solve_linear(equation: sp.Expr, unknown: sp.Symbol) -> sp.Expr | None:
    """The solution, if the equation is linear in the unknown once denominators are cleared."""
    polynomial = sp.numer(sp.together(_without_exp(equation))).as_poly(unknown)
    if polynomial is None or polynomial.degree() != 1:
        return None
    slope, constant = polynomial.all_coeffs()
    return sp.factor(-constant / slope)


def simplest_solution(
    equations: Mapping[int, sp.Expr], unknowns: Iterable[sp.Symbol]
) -> tuple[int, sp.Symbol, sp.Expr] | None:
    """The shortest equation that is linear in an unknown: (its place, the unknown, its value)."""
    unknowns = list(unknowns)
    for place in sorted(equations, key=lambda i: sp.count_ops(equations[i])):
        for unknown in unknowns:
            if (solution := solve_linear(equations[place], unknown)) is not None:
                return place, unknown, solution
    return None


def reduce(
    notation: Notation,
    point: NamedPoint,
    variable: sp.Symbol | None = None,
) -> Elimination | None:
    """Eliminate all but one variable, any unless named; None if linear steps do not suffice."""
    equations = equations_of(notation, point)
    left = [notation.states[i] for i in point.face]
    solved: dict[sp.Symbol, sp.Expr] = {}
    steps = []
    while len(left) > 1:
        step = simplest_solution(equations, (x for x in left if x != variable))
        if step is None:
            return None
        place, unknown, solution = step
        left.remove(unknown)
        steps.append((place, unknown))
        equations = {i: e.xreplace({unknown: solution}) for i, e in equations.items() if i != place}
        solved = {x: e.xreplace({unknown: solution}) for x, e in solved.items()}
        solved[unknown] = solution
    if not left:
        return None
    ((last, equation),) = equations.items()
    return Elimination(left[0], equation, solved, steps, last)


def lowest_terms(expression: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The numerator multiplied out, and the denominator in factors."""
    field = Field([expression], sorted(expression.free_symbols, key=str))
    ratio = field(expression)
    size, parts = ratio.bottom.factor()
    return field.formula(ratio.top / size), sp.Mul(*(field.formula(f) ** int(k) for f, k in parts))


def cleared(expression: sp.Expr) -> sp.Expr:
    """What is left of `expression = 0` once its denominators are cleared."""
    return lowest_terms(expression)[0]


def essential_factors(reduction: Elimination) -> list[sp.Expr]:
    """The factors of the last equation that hold its variable, but for that itself and exp(u)."""
    equation, last = _without_exp(reduction.equation), reduction.variable
    field = Field([equation], [last, *sorted(equation.free_symbols - {last}, key=str)])
    found = map(field.formula, factors(field(equation).top))
    return [f for f in found if f.has(last) and f != last and not isinstance(f, sp.exp)]


def eliminant(reduction: Elimination) -> sp.Expr:
    """The last equation, without denominators and idle factors."""
    return sp.Mul(*essential_factors(reduction))


def _without_exp(equation: sp.Expr) -> sp.Expr:
    """u for exp(u) - 1, which has the same zeros. Many a map's equation is of that form."""
    return (equation + 1).args[0] if isinstance(equation + 1, sp.exp) else equation
