"""The rules that count equilibria: by enclosures at an instance, and else by algebra."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations, product

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.proofs import logic
from refugia.proofs.argument import Argument, Place
from refugia.proofs.kernel import local, spectra
from refugia.proofs.kernel.facts import Facts, within
from refugia.proofs.logic import FALSE, TRUE, Formula, Not, Unproved, at, compare, each, some
from refugia.proofs.statement import Count, RestPoint, Statement, eigenvalue


def assumed(statement: Statement, other: RestPoint) -> Formula:
    """What the premises say of any one equilibrium."""
    known, own = list[Formula](), statement.point
    for condition in statement.conditions:
        if condition.every is not None and condition.every.face == other.face:
            known.append(at(condition.formula, condition.every.renamed(other)))
    if own is not None and own.face == other.face and statement.unique:
        known += [compare(theirs, "=", ours) for ours, theirs in own.renamed(other).items()]
    return each(known)


def enclosed(
    facts: Facts, point: RestPoint, places: Sequence[Place], *, every: bool = False
) -> list[Facts]:
    """At an instance: an instance for each of some distinct equilibria, or for `every` one."""
    own = [point.coordinates[i] for i in point.face]
    places = [place for place in places if [symbol for symbol, *_ in place] == own]
    for first, second in combinations(places, 2):
        if not any(a[2] < b[1] or b[2] < a[1] for a, b in zip(first, second, strict=True)):
            raise Unproved("two equilibria are not apart")
    found = [facts.at_place(place, [point.equations[i] for i in point.face]) for place in places]
    if not all(there.imply(point.exists) for there in found):
        raise Unproved("it could not be shown that the state is an equilibrium in the domain")
    if every and not facts.given(point.exists).imply(some(map(within, places))):
        raise Unproved("it could not be shown that there is no other equilibrium")
    return found


def _meets(there: Facts, point: RestPoint, formula: Formula) -> bool | None:
    """Whether an enclosed equilibrium meets a formula; None if that stays open."""
    if any(eigenvalue(0)[0] in logic.symbols(e) for e in logic.sides(formula)):
        there = there.require(local.smooth_at(point), "the equations are smooth there")
        blocks, balls = spectra.blocks(point.jacobian), dict(there.enclosed)
        for k, z in enumerate(z for block in blocks for z in there.balls.eigenvalues(block)):
            balls |= zip(eigenvalue(k), (z.real, z.imag), strict=True)
        there = replace(there, enclosed=balls)
    goal = at(formula, point.place)
    return there.imply(goal) or (False if there.imply(Not(goal)) else None)


def _census(
    facts: Facts, statement: Statement, count: Count, places: Sequence[Place], every: bool
) -> tuple[int, int | None]:
    """At an instance: the fewest and the most equilibria that can count."""
    points = map(statement.flow.equilibrium, count.faces)
    found = [(f, p) for p in points for f in enclosed(facts, p, places, every=every)]
    for there, point in found:
        facts.note("there is an equilibrium at {}", [*map(there.shown, point.coordinates)])
    if count.distance is not None and found:
        sizes = [there.balls(logic.put(count.distance, point.place)) for there, point in found]
        found = [found[k] for k, a in enumerate(sizes) if all(a is b or a < b for b in sizes)]
        if not (every and found):
            return 0, None
    verdicts = [_meets(*pair, count.meeting) for pair in found]
    low, which = verdicts.count(True), count.words or "of such equilibria"
    if every:
        facts.note(f"there is no other equilibrium, and the number {which} is {low}")
    elif low:
        facts.note(f"the number {which} is at least {low}")
    return low, low + verdicts.count(None) if every else None


def refute(facts: Facts, statement: Statement, argument: Argument) -> str:
    for every, count in product((False, True), statement.conclusion.counts):
        if count.amount.excludes(*_census(facts, statement, count, argument.equilibria, every)):
            return "Krawczyk"
    raise Unproved("the enclosures do not settle the count")


def prove(facts: Facts, statement: Statement, argument: Argument) -> str:
    if statement.variables:
        return _by_algebra(facts, statement, argument)
    for count in statement.conclusion.counts:
        every = count.distance is not None or count.amount.least is None
        if not count.amount.allows(*_census(facts, statement, count, argument.equilibria, every)):
            raise Unproved("the enclosures do not settle the count")
    return "Krawczyk"


def _by_algebra(facts: Facts, statement: Statement, argument: Argument) -> str:
    """At least those in closed form, or one on a curve; at most so many that one more is absurd."""
    (count,), low, high = statement.conclusion.counts, len(argument.closed), argument.most
    (face,), marks = count.faces, ("'" * k for k in range(1, (high or 0) + 2))
    point, *_ = points = [statement.flow.equilibrium(face, mark) for mark in marks]
    there = [each([p.exists, assumed(statement, p)]) for p in points]

    def apart(states: Sequence[Sequence[sp.Expr]]) -> Formula:
        pairs = combinations(states, 2)
        return each(some(compare(a[i], "!=", b[i]) for i in point.face) for a, b in pairs)

    for state in argument.closed:
        place = {point.coordinates[i]: _constant(facts, statement, state[i]) for i in point.face}
        facts.note("take the state {}", sp.Matrix([point.coordinates]).xreplace(place))
        facts.require(at(point.exists, place), "it is an equilibrium in the domain")
    facts.require(apart(argument.closed), "they differ")
    if argument.between:
        (on_curve, slope), low = _on_curve(facts, statement, point, argument), max(low, 1)
    if high is not None and argument.curve:
        high = _sign_changes(facts, statement, point, argument)
    elif high is not None:
        many = facts.given(*there, apart([p.coordinates for p in points]))
        amount = f"at most {high} such solution{'s' * (high > 1)}" if high else "no such solution"
        many.with_steps(argument.steps).require(FALSE, f"the equations have {amount}")
    elif argument.between and not count.amount.allows(low, None):
        # A smooth function on an interval that crosses zero one way at every root has just one.
        one, high = facts.given(there[0]).with_steps(argument.steps), 1
        one.require(on_curve, "every such equilibrium lies on the curve")
        sign = "<" if one.imply(compare(slope, "<")) else ">"
        one.require(compare(slope, sign), "each root is crossed in the same direction")
    if (count.meeting, count.distance) != (TRUE, None) or not count.amount.allows(low, high):
        raise Unproved("the count is not settled")
    return (
        "intermediate values" if argument.between else "Descartes" if argument.curve else "algebra"
    )


def _constant(facts: Facts, statement: Statement, e: sp.Expr, *but: sp.Symbol) -> sp.Expr:
    if not logic.symbols(e := facts.in_full(e)) <= {
        *statement.variables,
        *dict(facts.values),
        *but,
    }:
        raise Unproved(f"`{e}` must not depend on the state")
    return e


def _curve(
    facts: Facts, statement: Statement, point: RestPoint, argument: Argument
) -> tuple[sp.Symbol, dict[sp.Symbol, sp.Expr], sp.Expr]:
    """One coordinate; the others, and the equation without denominators, as functions of it."""
    given = {point.coordinates[i]: argument.curve[i] for i in point.face}
    (t,) = (x for x, e in given.items() if x == e)
    curve = {x: _constant(facts, statement, e, t) for x, e in given.items() if x != t}
    return t, curve, _constant(facts, statement, argument.polynomial, t)


def _coefficients(polynomial: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    if (found := polynomial.as_poly(t, domain=sp.polys.domains.EXRAW)) is None:
        raise Unproved(f"the equation is no polynomial in {t}")
    return list(found.all_coeffs())


def most_changes(possible: Iterable[Sequence[int]]) -> int:
    """Of sign, in a sequence whose members are zero or have one of these signs."""
    longest = {1: 0, -1: 0}  # run of alternating signs so far, by its last sign
    for signs in possible:
        longest |= {s: max(longest[s], longest[-s] + 1) for s in signs}
    return max(1, *longest.values()) - 1


def _sign_changes(facts: Facts, statement: Statement, point: RestPoint, argument: Argument) -> int:
    """The most equilibria, if each is fixed by a positive root of one polynomial (Descartes)."""
    t, curve, polynomial = _curve(facts, statement, point, argument)
    solved = each([*(compare(x, "=", e) for x, e in curve.items()), compare(polynomial, "=")])
    facts.given(point.exists).require(
        solved, "every such equilibrium is fixed by a root of one polynomial"
    )
    a = _coefficients(polynomial, t)
    facts.require(some(compare(c, "!=") for c in a), "that polynomial is not zero")
    possible = (
        [s for s in (1, -1) if not facts.imply(compare(s * c, "<="), quickly=True)] for c in a
    )
    most = most_changes(possible)
    facts.note(f"the number of changes of sign among its coefficients is at most {most}")
    return most


def _on_curve(
    facts: Facts, statement: Statement, point: RestPoint, argument: Argument
) -> tuple[Formula, sp.Expr]:
    """An equilibrium on a curve, along which one equation is left (Bolzano).

    The interval may have no upper end. Gives that the point is a root on the curve, and the
    equation's derivative along the curve.
    """
    t, curve, cleared = _curve(facts, statement, point, argument)
    low, *highs = (_constant(facts, statement, end) for end in argument.between[:2])
    equation, smooth = (
        facts.in_full(argument.equation),
        replace(point.flow, states=(t, *curve)).smooth,
    )
    inside = each([compare(low, "<", t), *(compare(t, "<", high) for high in highs)])
    root = compare(equation, "=")
    on_curve = each([inside, *(compare(x, "=", e) for x, e in curve.items())])
    facts.require(each(compare(low, "<", high) for high in highs), "the interval is not empty")
    facts.note("consider the curve {}, along which the equation {} is left", on_curve, root)
    regular = each([smooth(*curve.values()), at(smooth(equation), curve)])
    facts.require(regular, "the curve and the equation are smooth", inside)
    facts.given(on_curve, root).require(point.exists, "each root is an equilibrium in the domain")
    solved = facts.given(inside, regular, compare(cleared, "="))
    solved.require(at(root, curve), "clearing the denominators adds no root")
    closed = facts.given(compare(low, "<=", t), *(compare(t, "<=", high) for high in highs))
    closed.require(smooth(cleared), "the equation is then continuous up to the ends")
    far = cleared.xreplace({t: highs[0]}) if highs else _coefficients(cleared, t)[0]
    what = "its values at the two ends" if highs else "its first value and its leading coefficient"
    ends = compare(cleared.xreplace({t: low}) * far, "<")
    facts.require(ends, f"the product of {what} is then negative")
    slopes = (derivative(equation, x) * derivative(e, t) for x, e in {t: t, **curve}.items())
    return each([on_curve, root]), sp.Add(*slopes)
