"""The rules for one equilibrium: its type, and its bifurcations."""

from dataclasses import replace
from operator import truediv

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import jury, spectra
from refugia.proofs.kernel.facts import Facts
from refugia.proofs.logic import Formula, Not, Unproved, at, compare, each, some, symbols
from refugia.proofs.statement import RestPoint, Statement, slopes

TYPES = {"stable": "stable", "source": "a source", "saddle": "a saddle"}


def smooth_at(point: RestPoint) -> Formula:
    return at(point.flow.smooth(*point.flow.field), point.place)


def linearised(facts: Facts, statement: Statement) -> tuple[Facts, RestPoint]:
    if (point := statement.point) is None:
        raise Unproved("the statement names no equilibrium")
    facts = facts.require(smooth_at(point), "the equations are smooth at the equilibrium")
    facts.note("the Jacobian matrix there has the entries {}", point.named.as_immutable())
    return facts, point


def along(point: RestPoint, function: sp.Expr, parameter: sp.Symbol) -> sp.Expr:
    """The derivative of a function of the coordinates, as the equilibrium moves on its face."""
    return truediv(*_along(point, function, parameter))


def _along(point: RestPoint, function: sp.Expr, parameter: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    if not point.flow.keeps(point.face):
        raise Unproved("the equilibrium may leave its face")
    face, own = list(point.face), [point.coordinates[i] for i in point.face]
    rates = (point.growth.get(i, point.flow.field[i]).xreplace(point.place) for i in face)
    matrix = slopes([*rates, function], [*own, parameter])
    return spectra.determinant(matrix), spectra.determinant(matrix[:-1, :-1])


def prove_type(facts: Facts, statement: Statement, argument: Argument) -> str:
    (facts, point), kind = linearised(facts, statement), statement.conclusion.kind
    if isinstance(point.flow, jury.Step):
        facts.note("those are of the change in one step, so that the map's own matrix is I + J")
        facts.require(jury.has_type(point.named, kind), f"the fixed point is {TYPES[kind]}")
        return "Jury"
    goal = spectra.has_type(point.named, kind)
    facts.with_steps(argument.steps).require(goal, f"the equilibrium is {TYPES[kind]}")
    return "Routh-Hurwitz"


def necessary(statement: Statement) -> Formula:
    """What the conclusion gives, for a converse to start from."""
    kind, point = statement.conclusion.kind, statement.point
    if point and kind in TYPES and isinstance(point.flow, jury.Step):
        return jury.has_type(point.named, kind)
    if point and kind in TYPES:
        return spectra.has_type(point.named, kind, surely=False)
    if point and kind == "hopf":
        return Not(spectra.no_pair(spectra.characteristic(point.named)))
    if point and kind in ("fold", "transcritical"):
        return compare(spectra.determinant(point.named), "=")
    if kind == "inequalities":
        return statement.conclusion.formula
    raise Unproved("there is no method for the converse of such a statement")


def _sotomayor(facts: Facts, point: RestPoint, parameter: sp.Symbol) -> tuple[sp.Expr, ...]:
    """w f_p, w D2f(v, v), and the null vectors w and v: a row and a column of the adjugate."""
    flow, matrix = point.flow, point.named
    a = spectra.characteristic(matrix)
    facts.require(compare(a[-1], "="), "an eigenvalue is zero")
    alone = each([compare(a[-2], "!="), spectra.no_pair(a[:-1])])
    facts, cofactors = facts.require(alone, "no other lies on the axis"), spectra.adjugate(matrix)
    usable = (
        k for k in range(matrix.rows) if facts.imply(compare(cofactors[k, k], "!="), quickly=True)
    )
    if (k := next(usable, None)) is None:
        raise Unproved("no formula for the null vectors holds throughout")
    w, v = cofactors[k, :], cofactors[:, k]
    facts.note("the left and right null vectors are w = {} and v = {}", w, v)
    rows = [(w[i], f) for i, f in enumerate(flow.field) if w[i] != 0]
    push = sp.Add(*(c * derivative(f, parameter).xreplace(point.place) for c, f in rows))
    second = ((c, slopes(slopes([f], flow.states), flow.states)) for c, f in rows)
    return push, sp.Add(*(c * (v.T * h.xreplace(point.place) * v)[0] for c, h in second)), w, v


def prove_singular(facts: Facts, statement: Statement, argument: Argument) -> str:
    """Sotomayor's theorem. For a transcritical point, the equilibrium is on a branch of its own."""
    (facts, point), parameter = linearised(facts, statement), statement.conclusion.symbol
    facts = facts.with_steps(argument.steps)
    push, bend, w, v = _sotomayor(facts, point, parameter)
    if statement.conclusion.kind == "fold":
        facts.require(compare(push, "!="), "the parameter unfolds the point, as w f_p is not zero")
    else:
        raw = slopes(point.flow.field, point.flow.states).xreplace(point.place)
        turn = raw.applyfunc(lambda entry: derivative(entry, parameter))
        if any(slopes(point.flow.field, [parameter]).xreplace(point.place)):  # The point moves.
            block = spectra.determinant(point.named.extract(point.face, point.face))
            facts.require(compare(block, "!="), "the equilibrium persists on its face")
            turn = raw.applyfunc(lambda entry: _along(point, entry, parameter)[0])
        facts.require(compare((w * turn * v)[0], "!="), "the eigenvalue crosses zero")
    facts.require(compare(bend, "!="), "the quadratic term w D2f(v, v) is not zero")
    return "Sotomayor"


def hurwitz_at(point: RestPoint) -> sp.Expr:
    """What changes sign as a pair of eigenvalues crosses the imaginary axis."""
    return spectra.hurwitz(spectra.characteristic(point.jacobian), len(point.coordinates) - 1)


def prove_hopf(facts: Facts, statement: Statement, argument: Argument) -> str:
    """Hopf's theorem, with Liu's criterion."""
    (facts, point), parameter = linearised(facts, statement), statement.conclusion.symbol
    facts, flow = facts.with_steps(argument.steps), point.flow
    facts.require(spectra.pair_on_axis(point.named), "one pair of eigenvalues is imaginary")
    if argument.crossing is None:  # the derivative of Hurwitz's determinant, times det J
        test = spectra.hurwitz(spectra.characteristic(point.slopes), len(flow.states) - 1)
        rows = slopes([*flow.field, test], [*flow.states, parameter])
        speed = spectra.determinant(rows.xreplace(point.place))
    else:  # A condition may have a name for its derivative, which is too long to write out.
        crossing = facts.in_full(argument.crossing)
        if not symbols(crossing) <= {*statement.variables, *dict(facts.values)}:
            raise Unproved("crossing must be written in the equilibrium's own coordinates")
        same = compare(crossing, "=", hurwitz_at(point))
        inner = replace(
            point, flow=replace(flow, edges=tuple(g for g in flow.edges if 0 not in g.signs))
        )
        values = tuple(pair for pair in facts.values if pair[0] != parameter)
        branch = Facts(facts.trail, facts.names, values).given(*statement.ranges, inner.exists)
        branch.require(same, "crossing is the Hurwitz determinant")
        facts.trail.steps[-1] = (
            "along the branch, Hurwitz's determinant is {}",
            (argument.crossing,),
        )
        speed = along(point, crossing, parameter)
        speed = next((name for name, meaning in facts.names if meaning == speed), speed)
    what = f"the pair crosses the axis at a speed other than zero, as {parameter} moves the point"
    facts.require(compare(speed, "!="), what)
    return "Hopf"


def refute(facts: Facts, statement: Statement, argument: Argument) -> str:
    """At an instance. A pair that touches the axis and turns back makes no Hopf bifurcation."""
    (facts, point), kind = linearised(facts, statement), statement.conclusion.kind
    parameter, lacking = statement.conclusion.symbol, Not(necessary(statement))
    if kind in TYPES or facts.imply(lacking):
        facts.require(lacking, "the eigenvalues are not as stated")
        return "Routh-Hurwitz"
    if kind == "hopf":
        facts.require(spectra.pair_on_axis(point.named), "one pair of eigenvalues is imaginary")
        speed = along(point, hurwitz_at(point), parameter)
        turns = each([compare(speed, "="), compare(along(point, speed, parameter), "!=")])
        facts.require(turns, "a pair of eigenvalues touches the axis, and turns back")
        return "Hopf"
    push, bend, *_ = _sotomayor(facts, point, parameter)
    wrong = some([compare(bend, "="), compare(push, "=" if kind == "fold" else "!=")])
    facts.require(wrong, "one of Sotomayor's conditions fails")
    return "Sotomayor"
