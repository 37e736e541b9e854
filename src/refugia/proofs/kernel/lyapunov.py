"""That a locally stable equilibrium attracts every positive start (Lyapunov and LaSalle).

V is bounded below on bounded solutions, and its rate is continuous. So on each limit set the rate
has a mean, over some invariant measure, that is not negative. Each rule shows that only the
equilibrium can carry such a measure; and a limit set that holds a sink is that point alone.
"""

from itertools import product

import sympy as sp

from refugia.proofs.argument import Argument
from refugia.proofs.kernel import persistence, planes, regions, spectra
from refugia.proofs.kernel.regions import ClosedSet
from refugia.proofs.logic import Formula, Sign, Unproved, compare, each
from refugia.proofs.statement import Statement


def rate_of(region: ClosedSet, argument: Argument) -> sp.Expr:
    flow, facts = region.flow, region.facts
    if argument.lyapunov is None:
        raise Unproved("no Lyapunov function is given, and none was found")
    smooth = facts.in_full(argument.lyapunov)
    logarithms, growth = persistence.logarithms(region, argument.weights, ">=")
    rate = flow.rate(smooth) - growth
    facts.note("the Lyapunov function is V = {}", smooth - logarithms)
    facts.require(flow.smooth(smooth, rate), "the Lyapunov function is smooth")
    return rate


def converge(convex: ClosedSet, region: ClosedSet, statement: Statement, argument: Argument) -> str:
    flow, facts, point = region.flow, region.facts, statement.point
    assert point is not None
    rate = rate_of(region, argument)
    if argument.form:  # Sylvester's criterion
        offset, n = sp.Matrix([x - value for x, value in point.place.items()]), len(flow.states)
        form = sp.Matrix(n, n, argument.form)
        is_form = compare(rate, "=", -(offset.T * form * offset)[0])
        facts.require(is_form, "the rate of V is a quadratic form in the distances")
        minors = (spectra.determinant((form + form.T)[:k, :k] / 2) for k in range(1, n + 1))
        facts.require(each(compare(minor, ">") for minor in minors), "the form is definite")
        return "LaSalle"
    if argument.resting:
        facts.require(compare(rate, "<="), "the rate of V is not positive on limit sets")
        facts.note("consider the largest invariant set on which that rate is zero")
        still = region.given(compare(rate, "="))
        for step in argument.resting:
            still = resting(still, step)
        alone = each(compare(x, "=", value) for x, value in point.place.items())
        still.facts.require(alone, "that set is the equilibrium")
        return "LaSalle"
    if argument.dulac is not None:  # The rate's mean is then one over the plane's equilibria.
        for x in (x for x, value in point.place.items() if value == 0):
            facts.require(compare(x, "="), f"the population {x} dies out")
        planes.no_cycle_on(convex, point.face, argument.dulac)
        others, faces = region.given(planes.elsewhere(point)), planes.subfaces(point.face)
        what = "the rate of V is negative, this equilibrium excepted,"
        planes.at_equilibria(others, statement, faces, compare(rate, "<"), what)
        return "Poincare-Bendixson"
    for sides in product(*("<=>" if value != 0 else "=>" for value in point.coordinates)):
        there = (compare(x, s, v) for s, (x, v) in zip(sides, point.place.items(), strict=True))
        if set(sides) != {"="} and not facts.given(*there).imply(compare(rate, "<")):
            raise Unproved("it could not be shown that V falls away from the equilibrium")
    facts.note("its rate is negative on limit sets, except at the equilibrium", compare(rate, "<"))
    return "LaSalle"


def resting(still: ClosedSet, step: Formula) -> ClosedSet:
    """With one more step on a compact invariant set. What is constant there has a rate of zero."""
    if not isinstance(step, Sign) or step.signs != {0}:
        return regions.narrowed(still, (step,))
    flow, gap = still.flow, still.facts.in_full(step.left - step.right)
    still.facts.require(each([step, flow.smooth(gap)]), "on that set {}")
    still.facts.note("it is invariant, so that {}", constant := compare(flow.rate(gap), "="))
    return still.given(step, constant)
