"""From a statement to its proof. Each method gives the classical theorem that concludes it."""

from collections.abc import Callable

import sympy as sp

from refugia.claims.algebra import elimination
from refugia.claims.amounts import Amount
from refugia.claims.theorems import counting, proving_solutions
from refugia.claims.theorems.premises import Premises
from refugia.claims.theorems.statement import Statement
from refugia.proofs import roots
from refugia.proofs.facts import Facts
from refugia.proofs.local import of_type
from refugia.proofs.logic import FALSE, Unproved, compare, negation

ROUTH_HURWITZ = "the Routh-Hurwitz criterion"


def prove(statement: Statement) -> str:
    """The method by which the hypothesis gives the conclusion; else raises `Unproved`."""
    return METHODS[statement.claim["conclusion"]](statement)


def prove_converse(statement: Statement) -> str:
    """That the conclusion gives each condition; else raises `Unproved`."""
    premises, name = Premises(statement, local=True), statement.claim["conclusion"]
    if premises.point is None or len(premises.conditions) < len(statement.hypothesis.given):
        raise Unproved("a converse is proved only of conditions at the equilibrium itself")
    if statement.hypothesis.region or name not in ("stable", "source", "saddle", "hopf"):
        raise Unproved("there is no method for the converse of such a statement")
    matrix = premises.jacobian
    if name == "hopf" and matrix.rows > 2:
        raise Unproved("the converse for a Hopf point is proved in the plane only")
    found = premises.point.pair_on_axis(matrix) if name == "hopf" else of_type(matrix, name)
    for label, condition in premises.conditions.items():
        premises.setting.given(premises.critical, found).require(condition, f"{label} is necessary")
    return ROUTH_HURWITZ


def prove_vacuous(statement: Statement) -> list[str]:
    """Conditions that can never hold together; else raises `Unproved`."""
    premises = Premises(statement, local=True)

    def facts(labels: list[str]) -> Facts:
        return premises.setting.given(*(premises.conditions[label] for label in labels))

    never, labels = negation(premises.critical), list(statement.ingredients.vacuous)
    if labels:
        premises.with_steps(facts(labels)).require(never, "the conditions exclude each other")
        return labels
    labels = list(premises.conditions)
    if not facts(labels).imply(never, quickly=True):
        raise Unproved("the hypothesis is not shown to be empty")
    for label in list(labels):
        fewer = [other for other in labels if other != label]
        labels = fewer if facts(fewer).imply(never, quickly=True) else labels
    return labels


def _local(statement: Statement) -> tuple[Premises, Facts]:
    premises = Premises(statement, local=True)
    return premises, premises.with_steps(premises.facts)


def _type(statement: Statement) -> str:
    (premises, facts), name = _local(statement), statement.claim["conclusion"]
    kind = "stable" if name == "stable" else f"a {name}"
    facts.require(of_type(premises.jacobian, name), f"the equilibrium is {kind}")
    return ROUTH_HURWITZ


def _inequalities(statement: Statement) -> str:
    premises, facts = _local(statement)
    for condition in statement.conclusion.then:
        moving = statement.hypothesis.moving(condition)
        if moving and premises.point is not None:
            raise Unproved("an inequality throughout a box is proved only without an equilibrium")
        facts.given(premises.box(moving)).require(
            condition.formula(premises.written), f"`{condition.label}`"
        )
    return "exact algebra"


def _bifurcation(statement: Statement) -> str:
    (premises, facts), name = _local(statement), statement.claim["conclusion"]
    assert premises.point and statement.hypothesis.critical
    parameter = statement.hypothesis.critical[0]
    prover = premises.point.prove_fold if name == "fold" else premises.point.prove_transcritical
    prover(facts, parameter)
    return "Sotomayor's theorem"


def _hopf(statement: Statement) -> str:
    (premises, facts), crossing = _local(statement), statement.ingredients.crossing
    assert premises.point and statement.hypothesis.critical
    point, parameter = premises.point, statement.hypothesis.critical[0]
    facts.require(point.pair_on_axis(premises.jacobian), "one pair of eigenvalues is imaginary")
    if crossing is None:
        crosses = facts.imply(compare(point.speed(parameter), "!="))
    else:  # Its derivative is not written out, but may be the subject of a condition.
        if {*premises.notation.uses([crossing])} & {*premises.system.states}:
            raise Unproved("crossing must be written in the equilibrium's own coordinates")
        same = compare(premises.in_full(crossing), "=", point.crossing(point.jacobian))
        premises.anywhere.require(same, "crossing is the Hurwitz determinant")
        speed = premises.notation.along(crossing, parameter)
        names = (name for name in premises.unread if premises.notation.definitions[name] == speed)
        crosses = any(facts.imply(compare(name, "!=")) for name in names)
    if not crosses:
        raise Unproved(
            "it could not be shown that the pair of eigenvalues crosses the axis at a speed other "
            f"than zero, as the equilibrium moves with {parameter}"
        )
    return "Hopf's theorem with Liu's criterion"


def _positive_roots(statement: Statement) -> str:
    (premises, facts), conclusion = _local(statement), statement.conclusion
    assert isinstance(conclusion, counting.PositiveRoots)
    signs = roots.descartes([*map(premises.in_full, conclusion.coefficients)], conclusion.allowed)
    facts.require(signs, "the coefficients have the signs that this count needs")
    return "Descartes' rule of signs"


def _equilibria(statement: Statement) -> str:
    premises, conclusion = Premises(statement, local=True), statement.conclusion
    assert isinstance(conclusion, counting.Equilibria)
    point, amount = premises.equilibrium(conclusion.point), conclusion.amount
    if amount == Amount((0,)):
        facts = premises.facts.given(point.at_rest, point.in_domain, premises.about(point))
        premises.with_steps(facts).require(FALSE, "the equations have no solution")
        return "exact algebra"
    if not amount.allows(1):
        raise Unproved("there is a method only for no equilibrium, and for one")
    reduction = elimination.reduce(premises.notation, conclusion.point, statement.ingredients.along)
    if reduction is None:
        raise Unproved("the equations do not come down to one")
    last = reduction.variable
    edges = [g + last for g in premises.system.constraints if g.diff(last) == -1]
    if not (ends := statement.ingredients.between or [sp.S.Zero, *edges[:1]])[1:]:
        raise Unproved(f"no interval is given for {last}")
    curve = {point.place[x]: e.xreplace(point.place) for x, e in reduction.solved.items()}
    equation = elimination.equations_of(premises.notation, conclusion.point)[reduction.last]
    test = elimination.cleared(reduction.equation).xreplace(point.place)
    assumed, interval = premises.about(point), (ends[0], ends[1])
    roots.prove_count(
        premises.facts,
        point,
        assumed,
        curve,
        equation.xreplace(point.place),
        test,
        interval,
        amount.bound != "at least",
        premises.with_steps,
    )
    return "the intermediate value theorem"


METHODS: dict[str, Callable[[Statement], str]] = {
    **dict.fromkeys(["stable", "saddle", "source"], _type),
    **dict.fromkeys(["transcritical", "fold"], _bifurcation),
    "hopf": _hopf,
    "inequalities": _inequalities,
    "positive roots": _positive_roots,
    "equilibria": _equilibria,
    **proving_solutions.METHODS,
}
