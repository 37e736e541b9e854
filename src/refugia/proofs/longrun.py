"""What limit sets can be: no cycle, nothing on the boundary, or one equilibrium.

Each function takes a region that holds every limit set, from `regions.absorbing`.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations, product

import sympy as sp

from refugia.proofs.local import Equilibrium, determinant
from refugia.proofs.logic import Formula, Unproved, compare, defined, each, negation
from refugia.proofs.regions import Region, rate

Face = tuple[int, ...]  # the variables that are present
Known = Callable[[Equilibrium], Formula]  # what is assumed of an equilibrium in the domain


def prove_no_cycles(region: Region, face: Face, dulac: sp.Expr | None = None) -> None:
    """Bendixson and Dulac's criterion. The facts must describe a convex set that holds any cycle.

    Unless it is given, Dulac's function is the reciprocal of the two populations' product.
    """
    system = region.system
    absent = {x: sp.S.Zero for i, x in enumerate(system.states) if i not in face}
    if any(f.xreplace(absent) != 0 for i, f in enumerate(system.field) if i not in face):
        raise Unproved("the absent variables do not stay absent")
    if len(face) < 2:
        return
    if len(face) > 2:
        raise Unproved("Dulac's criterion needs a plane")
    if any(region.slopes(edge) is None for edge in region.edges):
        raise Unproved("the domain is not known to be convex")
    x, y = (system.states[i] for i in face)
    weight = 1 / (x * y) if dulac is None else dulac.xreplace(absent)
    terms = ((weight * system.field[i]).diff(system.states[i]).xreplace(absent) for i in face)
    # No cycle touches an invariant axis.
    off = (compare(system.states[i], ">") for i in face if system.per_capita[i] is not None)
    facts = region.facts.given(*off, *(compare(s, "=") for s in absent))
    divergence = sp.Add(*terms)
    if not facts.imply(defined(weight, *system.field)) or not any(
        facts.imply(compare(divergence, relation)) for relation in "<>"
    ):
        raise Unproved(f"it could not be shown that Dulac's divergence in {x}, {y} has one sign")


def _require_at_equilibria(
    region: Region, faces: Iterable[Face], known: Known, goal: Formula, what: str
) -> None:
    states = region.system.states
    for face in faces:
        point = Equilibrium(
            region.system, tuple(x if i in face else sp.S.Zero for i, x in enumerate(states))
        )
        absent = (compare(x, "=") for i, x in enumerate(states) if i not in face)
        facts = region.facts.given(point.at_rest, *absent)
        if facts.imply(point.in_domain):
            facts = facts.given(point.in_domain, known(point))
        present = ", ".join(str(states[i]) for i in face)
        facts.require(goal, f"{what} at every equilibrium of {present or 'no population'} alone")


def _subfaces(face: Face) -> list[Face]:
    return [part for size in range(len(face) + 1) for part in combinations(face, size)]


def prove_permanent(
    convex: Region, region: Region, weights: Sequence[sp.Expr], known: Known
) -> None:
    """Hutson's theorem on average Lyapunov functions, here a product of powers of the populations.

    The boundary has at most two dimensions and no cycle, so its recurrent states are equilibria
    (Poincare and Bendixson), and the weighted sum of growth rates need be positive only there.
    """
    system, n = region.system, len(region.system.states)
    if None in system.per_capita:
        raise Unproved("an average Lyapunov function needs each equation in the form x' = x*g")
    if any(weight.has(*system.states) for weight in weights):
        raise Unproved("the weights must be constants")
    growth = sp.Add(*(p * g for p, g in zip(weights, system.per_capita, strict=True)))
    region.facts.require(each(compare(p, ">") for p in weights), "the weights are positive")
    region.facts.require(defined(growth), "the growth rates are defined")
    for face in combinations(range(n), n - 1):
        prove_no_cycles(convex, face)
    boundary = _subfaces(tuple(range(n)))[:-1]
    what = "the weighted growth rate is positive"
    _require_at_equilibria(region, boundary, known, compare(growth, ">"), what)


def lyapunov_rate(region: Region, function: sp.Expr) -> sp.Expr:
    """The rate of a function that is bounded below on bounded solutions with positive starts.

    It is a smooth function less multiples of the populations' logarithms, so its rate is
    continuous up to the boundary.
    """
    system, smooth = region.system, sp.expand_log(function, force=True)
    smooth = smooth.xreplace({a: 0 for a in smooth.atoms(sp.log) if not a.has(*system.states)})
    total, stand_in = sp.S.Zero, sp.Dummy()
    for x, growth in zip(system.states, system.per_capita, strict=True):
        if smooth.has(sp.log(x)):
            weight = smooth.xreplace({sp.log(x): stand_in}).diff(stand_in)
            if growth is None or weight.has(stand_in, *system.states):
                raise Unproved(f"log({x}) needs a constant factor, and an equation {x}' = {x}*g")
            region.facts.require(compare(weight, "<="), f"the factor of log({x}) is not positive")
            smooth, total = smooth.xreplace({sp.log(x): 0}), total + weight * growth
    total += rate(system, smooth)
    region.facts.require(defined(smooth, total), "the Lyapunov function is smooth")
    return total


def prove_attracts(region: Region, point: Equilibrium, slope: sp.Expr) -> None:
    """That a locally stable equilibrium attracts every positive start (Lyapunov and LaSalle).

    `slope` is from `lyapunov_rate`. A limit set that holds the equilibrium is that point alone. On
    any other the slope would have a negative maximum, and the function would fall without bound.
    """
    for sides in product(*("<=>" if value != 0 else "=>" for value in point.coordinates)):
        if set(sides) != {"="}:
            there = (compare(x, s, v) for s, (x, v) in zip(sides, point.place.items(), strict=True))
            region.facts.given(*there).require(
                compare(slope, "<"), "the Lyapunov function falls away from the equilibrium"
            )


def prove_definite(region: Region, point: Equilibrium, slope: sp.Expr, form: sp.Matrix) -> None:
    """The same, where `-slope` is a quadratic form in the distances from it (Sylvester)."""
    offset = sp.Matrix([x - value for x, value in point.place.items()])
    same = compare(slope, "=", -(offset.T * form * offset)[0])
    region.facts.require(
        region.facts.written_out(same), "the Lyapunov function's rate is the given form"
    )
    form = (form + form.T) / 2
    minors = (determinant(form[:k, :k]) for k in range(1, form.rows + 1))
    region.facts.require(each(compare(minor, ">") for minor in minors), "the form is definite")


def prove_attracts_in_plane(
    convex: Region, region: Region, point: Equilibrium, slope: sp.Expr, dulac: sp.Expr, known: Known
) -> None:
    """The same, where limit sets lie in the equilibrium's plane and that holds no cycle.

    The slope's mean along a solution is then a mean over the plane's equilibria, so that it need
    be negative only at the other ones.
    """
    states = region.system.states
    face = tuple(i for i, x in enumerate(point.coordinates) if x != 0)
    for x in (x for i, x in enumerate(states) if i not in face):
        region.facts.require(compare(x, "="), f"{x} dies out")
    prove_no_cycles(convex, face, dulac)
    _require_at_equilibria(
        region.given(_elsewhere(point)),
        _subfaces(face),
        known,
        compare(slope, "<"),
        "the Lyapunov function falls",
    )


def _elsewhere(point: Equilibrium) -> Formula:
    return negation(each(compare(x, "=", value) for x, value in point.place.items()))
