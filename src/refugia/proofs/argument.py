"""What the kernel is told besides the statement. None of it is taken on trust."""

from dataclasses import dataclass

import sympy as sp

from refugia.proofs.logic import Formula

Place = tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]  # each symbol, between two fractions
Expressions = tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Argument:
    """What is to be shown of a statement, and the ingredients that its rule needs.

    `shows` is "holds", "vacuous", "fails", "converse holds" or "converse fails". All premises
    hold at the `witness`, and with "fails" that is the counterexample.
    `refugia.claims.theorems` describes the ingredients.
    """

    shows: str = "holds"
    witness: Place | None = None
    equilibria: tuple[Place, ...] = ()  # at the witness, in the symbols of `Flow.equilibrium`
    state: Expressions = ()  # at which the conclusion fails, or from which a solution ends
    walls: tuple[Expressions, ...] = ()
    time_left: sp.Expr | None = None
    excluding: tuple[int, ...] = ()  # the places of the conditions that exclude each other
    steps: tuple[Formula, ...] = ()
    bounds: tuple[Formula, ...] = ()
    jointly: bool = False  # whether a bound is only said to be restored where it is the most broken
    weights: Expressions = ()  # of the populations' logarithms
    lyapunov: sp.Expr | None = None  # to which the weighted logarithms are opposed
    form: Expressions = ()  # a matrix, row by row
    resting: tuple[Formula, ...] = ()  # steps on the largest invariant set where V does not fall
    dulac: sp.Expr | None = None
    plane: Expressions = ()  # each state on limit sets: itself, or linear in those that are
    groups: Expressions = ()  # weighted totals of stages, each of which invades before the next
    dulacs: Expressions = ()  # for the boundary on which each group is absent
    crossing: sp.Expr | None = None
    closed: tuple[Expressions, ...] = ()  # equilibria in closed form
    most: int | None = None  # equilibria that there can be
    curve: Expressions = ()  # all coordinates in terms of one, which lies `between` two ends
    between: Expressions = ()
    equation: sp.Expr | None = None  # what is left along the curve
    polynomial: sp.Expr | None = None  # the same without denominators; or that of a `degree`
