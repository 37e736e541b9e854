"""Proofs of the statements that speak of solutions. Each gives the theorem that concludes it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

import sympy as sp

from refugia.claims.theorems.ingredients import margin
from refugia.claims.theorems.premises import Premises, parameter_ranges
from refugia.claims.theorems.statement import Statement
from refugia.proofs import longrun, regions
from refugia.proofs.facts import Facts
from refugia.proofs.local import stable
from refugia.proofs.logic import Unproved, defined
from refugia.proofs.regions import Region

LASALLE = "a Lyapunov function with LaSalle's principle"
COMPARISON = "a differential inequality"


def _region(premises: Premises, bounds: Mapping[str, sp.Expr] | None = None) -> Region:
    """Invariant, and with bounds absorbing. If it needs no hypothesis, the statements share it."""

    def within(facts: Facts) -> Region:
        region = regions.invariant(premises.system, facts, confined=premises.hypothesis.confined)
        return region if bounds is None else regions.absorbing(region, bounds)

    plain, facts = Facts(tuple(parameter_ranges(premises.notation.model))), premises.facts
    with suppress(Unproved):
        region = within(plain)
        if region.edges[: len(premises.system.constraints)] == premises.system.constraints:
            return replace(region, facts=facts.given(*region.facts.known[len(plain.known) :]))
    return within(facts)


def _non_negative(statement: Statement) -> str:
    premises = Premises(statement, local=False)
    _region(premises)
    return "Nagumo's theorem"


def _smooth(statement: Statement) -> str:
    premises = Premises(statement, local=False)
    region = _region(premises)
    region.facts.require(defined(*premises.system.field), "solutions meet no pole")
    return "Nagumo's theorem"


def _limit_sets(statement: Statement) -> tuple[Premises, Region, Region]:
    """A region that holds all limit sets, as the bounds leave it and as the steps narrow it."""
    premises = Premises(statement, local=False)
    region = convex = _region(premises, statement.ingredients.bounds)
    for step in premises.steps:
        formula, slack = step.formula(premises.written), margin(step)
        moves = slack is not None and premises.in_full(slack).has(*premises.system.states)
        if not (moves and regions.on_limit_sets(region, premises.in_full(slack))):
            region.facts.require(formula, f"`{step.label}` in the long run")
        region = region.given(formula)
    return premises, convex, region


def _bounded(statement: Statement) -> str:
    _limit_sets(statement)
    return COMPARISON


def _eventually(statement: Statement) -> str:
    premises, _, region = _limit_sets(statement)
    for condition in statement.conclusion.then:
        region.facts.require(
            condition.formula(premises.written), f"`{condition.label}` in the long run"
        )
    return COMPARISON


def _no_cycles(statement: Statement) -> str:
    premises, bounds = Premises(statement, local=False), statement.ingredients.bounds
    region = _region(premises, bounds or None)
    absent = statement.claim.get("without", [])
    face = tuple(i for i, x in enumerate(premises.system.states) if x.name not in absent)
    longrun.prove_no_cycles(region, face, statement.ingredients.dulac)
    return "the Bendixson-Dulac criterion"


def _persistent(statement: Statement) -> str:
    premises, convex, region = _limit_sets(statement)
    if not (weights := statement.ingredients.weights):
        raise Unproved("no average Lyapunov function is given")
    longrun.prove_permanent(convex, region, weights, premises.about)
    return "Hutson's theorem on average Lyapunov functions"


def _globally_stable(statement: Statement) -> str:
    ingredients = statement.ingredients
    if ingredients.lyapunov is None:
        raise Unproved("no Lyapunov function is given")
    if "stable" not in statement.hypothesis.presuming:
        local = Premises(replace(statement, ingredients=replace(ingredients, steps=())), local=True)
        local.facts.require(stable(local.jacobian), "the equilibrium is locally stable")
    premises, convex, region = _limit_sets(statement)
    assert premises.point is not None
    slope = longrun.lyapunov_rate(region, ingredients.lyapunov)
    if ingredients.form is not None:
        longrun.prove_definite(
            region, premises.point, slope, ingredients.form.applyfunc(premises.written)
        )
        return LASALLE
    if (dulac := ingredients.dulac) is not None:
        longrun.prove_attracts_in_plane(
            convex, region, premises.point, slope, dulac, premises.about
        )
        return "a Lyapunov function with the Poincare-Bendixson theorem"
    longrun.prove_attracts(region, premises.point, slope)
    return LASALLE


def _attracts_region(statement: Statement) -> str:
    raise Unproved("there is no method to prove that a given region lies in a basin")


METHODS: dict[str, Callable[[Statement], str]] = {
    "non-negative": _non_negative,
    "smooth": _smooth,
    "bounded": _bounded,
    "eventually": _eventually,
    "no cycles": _no_cycles,
    "persistent": _persistent,
    "globally stable": _globally_stable,
    "attracts the region": _attracts_region,
}
