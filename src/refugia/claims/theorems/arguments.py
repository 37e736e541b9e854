"""From an entry's ingredients to the arguments that the kernel may accept, the likeliest first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from operator import truediv

import sympy as sp

from refugia.claims.algebra import elimination
from refugia.claims.theorems import counting
from refugia.claims.theorems.entry import TheoremEntry
from refugia.proofs import logic
from refugia.proofs.argument import Argument, Expressions
from refugia.proofs.kernel.proof import LOCAL
from refugia.proofs.logic import Formula, Sign, Unproved
from refugia.proofs.statement import RestPoint, Statement, VectorField
from refugia.proofs.tactics import search

MOST_EQUILIBRIA = 2  # that the solver is asked to show there are no more than


def arguments(entry: TheoremEntry, statement: Statement) -> Iterator[Argument]:
    hints, notation = entry.ingredients, entry.hypothesis.notation
    argument = Argument(
        steps=steps(entry, statement),
        bounds=tuple(bound.formula for bound in hints.bounds),
        weights=hints.weights,
        form=tuple(hints.form or ()),
        dulac=hints.dulac,
        crossing=hints.crossing,
    )
    if hints.lyapunov is not None and statement.conclusion.kind == "globally stable":
        smooth, weights = _logarithms(notation.expand(hints.lyapunov), statement.flow)
        argument = replace(argument, lyapunov=smooth, weights=weights)
    if isinstance(entry.conclusion, counting.EquilibriumCount) and statement.variables:
        with suppress(ArithmeticError):  # The equations are too long to multiply out.
            yield from _counting(entry, entry.conclusion, statement, argument)
    else:
        yield from search.arguments(statement, argument)
    if statement.conclusion.kind == "hopf" and hints.crossing is None:
        # A condition on a derivative along the branch may be one on Hurwitz's determinant.
        named = dict(statement.names)
        for function, _ in (rate for name, rate in notation.following.items() if name in named):
            yield from search.arguments(statement, replace(argument, crossing=function))


def steps(entry: TheoremEntry, statement: Statement, *, local: bool = False) -> tuple[Formula, ...]:
    """In a proof about one equilibrium, they speak of that, and `J11` is the kernel's entry."""
    notation, point, kind = entry.hypothesis.notation, statement.point, statement.conclusion.kind
    found = [step.formula for step in entry.ingredients.steps]
    if isinstance(entry.conclusion, counting.EquilibriumCount):
        named, counted = (
            entry.conclusion.point,
            statement.flow.equilibrium(entry.conclusion.point.face),
        )
        place = {
            **counted.place,
            **{named.coordinates[i]: counted.coordinates[i] for i in named.face},
        }
        return tuple(logic.at(step, place) for step in found)
    is_plain = kind in ("inequalities", "positive roots") and not entry.hypothesis.region
    if point is None or not (local or is_plain or kind in LOCAL):
        return tuple(found)
    entries = dict(zip(notation.jacobian, point.named, strict=True))

    def there(formula: Formula) -> Formula:
        if not isinstance(formula, Sign):
            return type(formula)(tuple(map(there, formula.parts)))  # type: ignore[arg-type, union-attr]
        left, right = formula.left.xreplace(entries), formula.right.xreplace(entries)
        moves = {*notation.uses([left, right])} & {*notation.states}
        return logic.at(Sign(left, formula.signs, right), point.place if moves else {})

    return tuple(map(there, found))


def _logarithms(function: sp.Expr, flow: VectorField) -> tuple[sp.Expr, Expressions]:
    """The rest, and the weights, of a function that is the rest less weighted logarithms.

    The logarithm of a state that has no rate per head stays with the rest.
    """
    rest = sp.expand_log(function, force=True)
    rest = rest.xreplace({a: 0 for a in rest.atoms(sp.log) if not a.has(*flow.states)})
    stand_in, pairs = sp.Dummy(), zip(flow.states, flow.growth, strict=True)
    logs = [sp.Dummy() if growth is None else sp.log(x) for x, growth in pairs]
    weights = tuple(-rest.xreplace({log: stand_in}).diff(stand_in) for log in logs)
    if any(weight.has(stand_in) for weight in weights):
        raise Unproved("a population's logarithm needs a constant factor")
    return rest.xreplace(dict.fromkeys(logs, 0)), weights


def _counting(
    entry: TheoremEntry,
    conclusion: counting.EquilibriumCount,
    statement: Statement,
    argument: Argument,
) -> Iterator[Argument]:
    """At least so many by a change of sign or in closed form; at most so many by the solver."""
    (count,), notation = statement.conclusion.counts, conclusion.notation
    amount, point = count.amount, statement.flow.equilibrium(conclusion.point.face)
    if amount.numbers == (0,):  # which needs no elimination
        yield replace(argument, most=0)
        return
    reduction = elimination.reduce(notation, conclusion.point, entry.ingredients.along)
    on_curve = argument
    if reduction is not None:
        on_curve = replace(
            argument,
            curve=tuple(reduction.solved.get(x, x).xreplace(point.place) for x in point.place),
            polynomial=elimination.eliminant(reduction).xreplace(point.place),
        )
    if reduction is not None and amount.allows(1, 1) and not amount.allows(0, 0):
        last = reduction.variable
        edges = [g.left + last for g in statement.flow.edges if g.left.diff(last) == -1]
        equation = elimination.equations_of(notation, conclusion.point)[reduction.last]
        ends = entry.ingredients.between or (sp.S.Zero, *edges[:1])
        crossing = replace(on_curve, between=tuple(ends), equation=equation.xreplace(point.place))
        if ends[1:] or entry.ingredients.along:
            yield crossing
            yield from [replace(crossing, most=max(amount.numbers))] if amount.numbers else []
    if reduction is not None and amount.numbers[1:] and amount.allows(0, 0):
        yield replace(on_curve, most=max(amount.numbers))
    closed = (
        _closed_forms(reduction, point) if reduction else [point.coordinates] * (not point.face)
    )
    for states in dict.fromkeys([(), *((state,) for state in closed), tuple(closed)]):
        bounds = [None, *range(MOST_EQUILIBRIA, -1, -1)]
        fitting = [
            m for m in bounds if amount.allows(len(states), m) and (m is None or m >= len(states))
        ]
        for most in fitting[:1]:
            yield replace(
                argument, closed=states, most=most, steps=argument.steps * (most is not None)
            )


def _closed_forms(reduction: elimination.Elimination, point: RestPoint) -> list[Expressions]:
    """The states from those factors of the last equation that are linear or quadratic."""
    last, found = reduction.variable, []
    for factor in elimination.essential_factors(reduction):
        polynomial = factor.as_poly(last, domain=sp.polys.domains.EXRAW)
        if polynomial is None or polynomial.degree() > 2:
            continue
        a, b, c = map(polynomial.nth, (2, 1, 0))
        spread = sp.sqrt(b**2 - 4 * a * c)
        for root in [(spread - b) / (2 * a), (-spread - b) / (2 * a)] if a else [-c / b]:
            state = {x: e.xreplace({last: root}) for x, e in reduction.solved.items()}
            if not a:  # or a step's divisor, which may be zero, would stay in the formula
                state = {x: truediv(*elimination.lowest_terms(e)) for x, e in state.items()}
            found.append(tuple({**state, last: root}.get(x, sp.S.Zero) for x in point.place))
    return [state for state in found if not sp.Tuple(*state).has(sp.zoo, sp.nan, sp.I)]
