"""How many positive roots a polynomial has, and how many equilibria a face."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import sympy as sp

from refugia.proofs.facts import Facts
from refugia.proofs.local import Equilibrium
from refugia.proofs.logic import Formula, Unproved, compare, defined, each, rewritten, some


def descartes(coefficients: Sequence[sp.Expr], allows: Callable[[int], bool]) -> Formula:
    """Enough, by the rule of signs, for a count of positive roots that is allowed.

    Roots are counted with their multiplicity. Coefficients that are all zero are never enough.
    """
    counts = range(len(coefficients))

    def reads(a: Sequence[sp.Expr]) -> Iterator[Formula]:
        odd = [compare(a[0], ">"), compare(a[-1], "<")]
        if all(map(allows, counts)):
            yield some(compare(c, ">") for c in a)
        if allows(0):
            yield each([compare(a[0], ">"), *(compare(c, ">=") for c in a[1:])])
        if all(map(allows, counts[1::2])):
            yield each(odd)
        elif allows(1):
            one_change = some(
                each(compare(c, ">=" if i < k else "<=") for i, c in enumerate(a))
                for k in range(1, len(a))
            )
            yield each([*odd, one_change])
        if all(map(allows, counts[::2])):
            yield each([compare(a[0], ">"), compare(a[-1], ">")])

    return some([*reads(coefficients), *reads([-c for c in coefficients])])


def prove_count(
    facts: Facts,
    point: Equilibrium,
    assumed: Formula,
    curve: Mapping[sp.Symbol, sp.Expr],
    equation: sp.Expr,
    cleared: sp.Expr,
    interval: tuple[sp.Expr, sp.Expr],
    unique: bool,
    lemmas: Callable[[Facts], Facts],
) -> None:
    """At least one equilibrium by the intermediate value theorem; if `unique`, just one.

    `curve` gives all but one of the point's coordinates in terms of the last, which runs over the
    interval. Along it one equation is left; `cleared` is that without its denominators. If it
    crosses zero the same way at every root, and no equilibrium lies off the curve, there is just
    one. `assumed` holds at every equilibrium.
    """
    (t,) = (x for x in point.coordinates if x != 0 and x not in curve)
    if any(end.has(t, *curve, *point.system.states) for end in interval):
        raise Unproved("the ends of the interval must be constants")
    if any(e.has(*curve) for e in curve.values()):
        raise Unproved("the curve must be given in one coordinate")
    low, high = interval
    facts.require(compare(low, "<", high), "the interval is not empty")
    on_curve = each(
        [
            compare(low, "<", t),
            compare(t, "<", high),
            *(compare(x, "=", e) for x, e in curve.items()),
        ]
    )
    within = facts.given(compare(low, "<", t), compare(t, "<", high))
    within.require(defined(*curve.values()), "the curve is defined")
    root = compare(equation, "=")
    facts.given(on_curve, root).require(
        each([point.at_rest, point.in_domain]), "each root is an equilibrium in the domain"
    )
    reduced = equation.xreplace(curve)
    poles = rewritten(defined(equation), lambda e: e.xreplace(curve))  # which may cancel in it
    within = within.require(each([poles, defined(reduced)]), "the last equation is defined")
    within.given(compare(cleared, "=")).require(compare(reduced, "="), "no root is spurious")
    facts.given(compare(low, "<=", t), compare(t, "<=", high)).require(
        defined(cleared), "the last equation is continuous"
    )
    ends = cleared.xreplace({t: low}) * cleared.xreplace({t: high})
    facts.require(compare(ends, "<"), "the last equation changes sign over the interval")
    if not unique:
        return
    there = lemmas(facts.given(point.at_rest, point.in_domain, assumed))
    there.require(each([on_curve, root]), "every such equilibrium lies on the curve")
    slope = equation.diff(t) + sp.Add(*(equation.diff(x) * e.diff(t) for x, e in curve.items()))
    if not any(there.imply(compare(slope, relation)) for relation in "<>"):
        raise Unproved("it could not be shown that each root is crossed in the same direction")
