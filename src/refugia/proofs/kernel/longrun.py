"""The rules for solutions: they stay in a region, have no cycle, persist, or reach one point."""

from refugia.proofs import logic
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import counts, local, lyapunov, persistence, planes, regions, spectra
from refugia.proofs.kernel.facts import Facts
from refugia.proofs.logic import FALSE, TRUE, Unproved, at, compare, defined, each, some
from refugia.proofs.statement import Statement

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
        convex = regions.absorbing(convex, argument.bounds, argument.jointly)
    if kind == "no cycles":
        return planes.no_cycle_on(convex, statement.conclusion.face, argument.dulac)
    region = regions.narrowed(convex, argument.steps)
    if kind in ("bounded", "eventually"):
        region.facts.require(statement.conclusion.formula, "{} in the long run")
        return "comparison"
    if kind == "persistent" and argument.weights:
        return persistence.by_weights(convex, region, statement, argument.weights)
    plane = planes.plane_of(region, argument.plane)
    if argument.groups:
        region = persistence.by_invasions(convex, region, plane, statement, argument)
    if kind == "persistent":
        regions.supplied(region, flow.states)
        return "Hutson" if argument.groups else "comparison"
    if argument.groups:
        region = regions.supplied(region, [flow.states[i] for i in point.face])
    if argument.lyapunov is None and argument.plane:
        return planes.converge(convex, region, plane, statement, argument.dulac)
    return lyapunov.converge(convex, region, statement, argument)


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
    for rival in map(flow.equilibrium, planes.every_face(flow)):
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
