"""The rules for solutions: they stay in a region, have no cycle, persist, or reach one point."""

from itertools import combinations, product

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs import logic
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import counts, local, regions, spectra
from refugia.proofs.kernel.facts import Facts
from refugia.proofs.kernel.regions import ClosedSet
from refugia.proofs.logic import FALSE, TRUE, Formula, Unproved, at, compare, defined, each, some
from refugia.proofs.statement import Face, RestPoint, Statement

KINDS = (
    "non-negative",
    "smooth",
    "bounded",
    "eventually",
    "no cycles",
    "persistent",
    "globally stable",
)


def prove(facts: Facts, statement: Statement, argument: Argument) -> str:
    kind, flow = statement.conclusion.kind, statement.flow
    if kind == "globally stable":
        facts, point = local.linearised(facts, statement)
        facts.require(spectra.has_type(point.named, "stable"), "the equilibrium is locally stable")
    if kind not in KINDS:
        raise Unproved("there is no method to prove that a given region lies in a basin")
    convex = regions.invariant(facts, statement)
    if kind in ("non-negative", "smooth"):
        convex.facts.require(defined(*flow.field * (kind == "smooth")), "solutions meet no pole")
        return "Nagumo"
    if kind != "no cycles" or argument.bounds:
        convex = regions.absorbing(convex, argument.bounds)
    if kind == "no cycles":
        _dulac(convex, statement.conclusion.face, argument.dulac)
        return "Dulac"
    region = regions.narrowed(convex, argument.steps)
    if kind in ("bounded", "eventually"):
        region.facts.require(statement.conclusion.formula, "{} in the long run")
        return "comparison"
    if kind == "persistent":
        return _hutson(convex, region, statement, argument.weights)
    return _lyapunov(convex, region, statement, argument)


def _dulac(convex: ClosedSet, face: Face, weight: sp.Expr | None = None) -> None:
    """Bendixson and Dulac's criterion. The weight is 1/(xy), unless it is given."""
    flow = convex.flow
    absent = {x: sp.S.Zero for i, x in enumerate(flow.states) if i not in face}
    if not flow.keeps(face) or len(face) > 2:
        raise Unproved("Dulac's criterion needs an invariant plane")
    if len(face) < 2:
        return
    if any(regions.coefficients(flow, edge) is None for edge in convex.edges):
        raise Unproved("the domain is not known to be convex")
    x, y = (flow.states[i] for i in face)
    weight = 1 / (x * y) if weight is None else convex.facts.in_full(weight).xreplace(absent)
    terms = (derivative(weight * flow.field[i], flow.states[i]) for i in face)
    off = (compare(flow.states[i], ">") for i in face if flow.growth[i] is not None)
    facts = convex.facts.given(*off, *(compare(s, "=") for s in absent))  # No cycle meets an axis.
    facts.note(f"in the plane of {x} and {y}, Dulac's function is {{}}", weight)
    facts.require(flow.smooth(weight, *flow.field), "Dulac's function is smooth")
    divergence = sp.Add(*terms).xreplace(absent)
    sign = "<" if facts.imply(compare(divergence, "<")) else ">"
    facts.require(compare(divergence, sign), f"Dulac's divergence in {x}, {y} has one sign")


def _at_equilibria(
    region: ClosedSet, statement: Statement, faces: list[Face], goal: Formula, what: str
) -> None:
    states = region.flow.states
    for face in faces:
        point = RestPoint(region.flow, tuple(x * int(i in face) for i, x in enumerate(states)))
        signs = (compare(x, ">" if i in face else "=") for i, x in enumerate(states))
        facts, there = region.facts, each([*signs, *point.equations])
        if facts.given(there).imply(point.exists):
            facts = facts.given(there, point.exists, counts.assumed(statement, point))
        which = f"equilibrium of {', '.join(str(states[i]) for i in face)} alone"
        if face and facts.given(there).imply(FALSE, quickly=True):
            facts.note(f"there is no {which} to consider")
        else:
            facts.require(goal, f"{what} at {f'any {which}' if face else 'the origin'}", there)


def _subfaces(face: Face) -> list[Face]:
    return [part for size in range(len(face) + 1) for part in combinations(face, size)]


def _growth(
    region: ClosedSet, weights: tuple[sp.Expr, ...], relation: str
) -> tuple[sp.Expr, sp.Expr]:
    """A weighted sum of the populations' logarithms, and its rate, which has no pole at zero."""
    flow, weights = region.flow, tuple(map(region.facts.in_full, weights))
    if len(weights) != len(flow.states) or logic.symbols(sp.Tuple(*weights)) & {*flow.states}:
        raise Unproved("it needs a constant weight for each population")
    terms = [(p, x, g) for p, x, g in zip(weights, flow.states, flow.growth, strict=True) if p != 0]
    if any(g is None for *_, g in terms):
        raise Unproved("a population's logarithm needs an equation in the form x' = x*g")
    signs = each(compare(p, relation) for p in weights)
    region.facts.require(signs, "the logarithms' weights have the right sign")
    return sp.Add(*(p * sp.log(x) for p, x, _ in terms)), sp.Add(*(p * g for p, _, g in terms))


def _hutson(
    convex: ClosedSet, region: ClosedSet, statement: Statement, weights: tuple[sp.Expr, ...]
) -> str:
    """Hutson's theorem on average Lyapunov functions, here a product of powers of the populations.

    The boundary has at most two dimensions and no cycle, so its recurrent states are equilibria
    (Poincare and Bendixson), and the weighted sum of growth rates need be positive only there.
    """
    (logarithm, growth), n = _growth(region, weights, ">"), len(weights)
    region.facts.note("the average Lyapunov function P has log P = {}", logarithm)
    for face in combinations(range(n), n - 1):
        _dulac(convex, face)
    boundary = _subfaces(tuple(range(n)))[:-1]
    _at_equilibria(
        region, statement, boundary, compare(growth, ">"), "the rate of log P is positive"
    )
    return "Hutson"


def _lyapunov(
    convex: ClosedSet, region: ClosedSet, statement: Statement, argument: Argument
) -> str:
    """That a locally stable equilibrium attracts every positive start (Lyapunov and LaSalle).

    V is bounded below on bounded solutions, and its rate is continuous. A limit set that holds the
    equilibrium is that point alone. On any other, V would fall without bound.
    """
    flow, facts, point = region.flow, region.facts, statement.point
    if argument.lyapunov is None or point is None:
        raise Unproved("no Lyapunov function is given")
    smooth = facts.in_full(argument.lyapunov)
    logarithms, growth = _growth(region, argument.weights, ">=")
    rate = flow.rate(smooth) - growth
    facts.note("the Lyapunov function is V = {}", smooth - logarithms)
    facts.require(flow.smooth(smooth, rate), "the Lyapunov function is smooth")
    if argument.form:  # Sylvester's criterion
        offset, n = sp.Matrix([x - value for x, value in point.place.items()]), len(flow.states)
        form = sp.Matrix(n, n, argument.form)
        is_form = compare(rate, "=", -(offset.T * form * offset)[0])
        facts.require(is_form, "the rate of V is a quadratic form in the distances")
        minors = (spectra.determinant((form + form.T)[:k, :k] / 2) for k in range(1, n + 1))
        facts.require(each(compare(minor, ">") for minor in minors), "the form is definite")
        return "LaSalle"
    elsewhere = logic.Not(each(compare(x, "=", value) for x, value in point.place.items()))
    if argument.dulac is not None:  # The rate's mean is then one over the plane's equilibria.
        for x in (x for x, value in point.place.items() if value == 0):
            facts.require(compare(x, "="), f"the population {x} dies out")
        _dulac(convex, point.face, argument.dulac)
        faces, what = _subfaces(point.face), "the rate of V is negative, this equilibrium excepted,"
        _at_equilibria(region.given(elsewhere), statement, faces, compare(rate, "<"), what)
        return "Poincare-Bendixson"
    for sides in product(*("<=>" if value != 0 else "=>" for value in point.coordinates)):
        there = (compare(x, s, v) for s, (x, v) in zip(sides, point.place.items(), strict=True))
        if set(sides) != {"="} and not facts.given(*there).imply(compare(rate, "<")):
            raise Unproved("it could not be shown that V falls away from the equilibrium")
    facts.note("its rate is negative on limit sets, except at the equilibrium", compare(rate, "<"))
    return "LaSalle"


def refute(facts: Facts, statement: Statement, argument: Argument) -> str:
    """At an instance: by a start whose solution leaves or ends, or by an equilibrium."""
    conclusion, flow, point = statement.conclusion, statement.flow, statement.point
    kind, interior = conclusion.kind, each(compare(edge.left, ">") for edge in flow.edges)
    is_basin = kind == "attracts the region"
    region = conclusion.formula if is_basin else TRUE
    starts = each([*(compare(x, ">") for x in flow.states), interior, region])
    if kind == "non-negative":  # Positive starts nearby go the same way.
        pairs = zip(flow.states, flow.field, strict=True)
        leaks = some(each([compare(x, "="), compare(f, "<")]) for x, f in pairs)
        inside = each(
            [*(compare(x, ">=") for x in flow.states), interior, flow.smooth(*flow.field)]
        )
        goal = at(each([inside, leaks]), regions.start_of(flow, argument))
        facts.require(goal, "the field points out of the orthant")
        return "Nagumo"
    if argument.walls and kind not in ("no cycles", "smooth") and not statement.confined:
        return regions.prove_end(facts, flow, starts, argument)
    if kind == "globally stable" and point is not None:
        for grows in (compare(test, "<") for test in spectra.tests(point.named)):
            if facts.imply(each([local.smooth_at(point), grows])):
                local.linearised(facts, statement)[0].note("the equilibrium is unstable", grows)
                return "Routh-Hurwitz"
    wrong = {  # of a state at which no solution from the starts may end
        "eventually": logic.fails(conclusion.formula),
        "persistent": some(compare(x, "=") for x in flow.states),
    }.get(kind, FALSE)
    if point is not None and (is_basin or kind == "globally stable"):
        wrong = some(compare(x, "!=", value) for x, value in point.place.items())
    for rival in map(flow.equilibrium, _subfaces(tuple(range(len(flow.states))))):
        for there in counts.enclosed(facts, rival, argument.equilibria):
            is_sink = [local.smooth_at(rival), spectra.has_type(rival.jacobian, "stable"), interior]
            keeps = starts if is_basin else some([starts, each(is_sink)])
            if there.imply(at(each([wrong, keeps]), rival.place)):
                state = [*map(there.shown, rival.coordinates)]
                facts.note(
                    "some starts end at {}, an equilibrium that is stable or positive", state
                )
                return "rival"
    raise Unproved("it rests on a computed solution")
