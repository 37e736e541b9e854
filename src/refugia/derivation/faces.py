"""The equilibria, face by face: where they lie, when they exist, and how many there can be."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from refugia.claims.algebra import elimination
from refugia.claims.algebra.elimination import Elimination
from refugia.claims.statements.notation import NamedPoint
from refugia.derivation.signs import (
    ALWAYS,
    LINE,
    READABLE,
    Case,
    Cases,
    Premises,
    balanced,
    is_short,
    terms,
    text,
)
from refugia.derivation.wording import quoted
from refugia.derivation.workbook import Workbook
from refugia.proofs.kernel import counts, spectra
from refugia.proofs.statement import Face, RestPoint
from refugia.proofs.typesetting import size

PRINTABLE = 5 * READABLE  # terms in a polynomial whose coefficients are worth naming
Formulas = Mapping[sp.Symbol, sp.Expr]
Forms = list[sp.Expr | None]  # of the tests of stability; None for one that is too long to read


@dataclass
class Site:
    """What is known so far of the equilibria on one face."""

    point: NamedPoint
    premises: Premises  # that there is one
    curve: Formulas = field(default_factory=dict)  # its other coordinates, in terms of one
    equation: sp.Expr | None = None  # what is left to solve, with its denominators
    closed: Formulas | None = None  # all of them, as rational functions of the parameters
    is_single: bool = False  # whether there is never more than one
    exists: Cases = ALWAYS  # as far as that is known to be necessary
    stable: Cases | None = None  # if those conditions are short
    stable_given: list[str] | None = None  # in words, unless it is never stable
    letter: str = ""  # of the Jacobian's entries
    invasions: list[sp.Expr] = field(default_factory=list)  # positive where absent ones can invade
    invaders: list[list[int]] = field(default_factory=list)  # the places of those, for each
    forms: list[Forms] = field(default_factory=list)  # for each block of the Jacobian matrix
    entries: dict[tuple[int, int], sp.Symbol] = field(default_factory=dict)  # of the Jacobian
    coefficients: list[sp.Expr] = field(default_factory=list)  # of a characteristic polynomial

    @property
    def name(self) -> str:
        return self.point.name

    @cached_property
    def rest(self) -> RestPoint:
        assert self.premises.statement.point is not None
        return self.premises.statement.point


def sites(book: Workbook) -> list[Site]:
    """One for each face, but those that are proved to have no equilibrium."""
    names, n = book.model.variables, len(book.model.variables)
    every = [face for k in range(n + 1) for face in combinations(range(n), k)]
    faces = [face for face in every if not _is_empty(book, face)]
    for k, face in enumerate(faces, start=() not in faces):
        mark = "s" if len(face) == n else f"_{k}"
        book.enter("points", {f"E{k}": _coordinates(book, face, [x + mark for x in names])})
    points = [point for name, point in book.notation.points.items() if name[0] == "E"]
    return [Site(point, Premises.of(book.notation, book.blocks[-1], point)) for point in points]


def _coordinates(book: Workbook, face: Face, names: list[str]) -> list[str]:
    return [book.fresh(name) if i in face else "0" for i, name in enumerate(names)]


def _is_empty(book: Workbook, face: Face) -> bool:
    """Or else the equations have no value there, though they may have a limit."""
    absent = {x: sp.S.Zero for i, x in enumerate(book.notation.states) if i not in face}
    if sp.Tuple(*book.model.system.field).xreplace(absent).has(sp.nan, sp.zoo):
        where = quoted(f"{x} = 0" for x in absent)
        book.leave(f"equilibria with {where}", "the equations are undefined there")
        return True
    if any(len(block.equilibria(face)) for block in book.blocks):
        return False
    names, before = book.model.variables, book.ledger
    name = "_".join(["only", *(names[i] for i in face)]) if face else "origin"
    mark = sum(2**i for i in face)
    book.enter("points", {name: _coordinates(book, face, [f"{x}_0{mark}" for x in names])})
    if book.theorem(f"{name}-none", "equilibria", at=name, count="none"):
        book.ledger = before
    return book.ledger is not before


def locate(book: Workbook, site: Site) -> None:
    """Enter the state or the equation of a face's equilibria, and when they exist."""
    question = f"the existence of {site.name}"
    if not site.point.face:
        site.closed, site.is_single = {}, True
        book.leave(question, _count(book, site, "exists", "one"))
        return
    if (reduction := _reduction(book, site)) is None:
        book.leave(
            question, "substitution does not leave one equation; there may be a line of them"
        )
        return
    place = site.rest.place
    t, equation = place[reduction.variable], elimination.eliminant(reduction).xreplace(place)
    site.curve = {place[x]: e.xreplace(place) for x, e in reduction.solved.items()}
    polynomial = equation.as_poly(t, domain=sp.polys.domains.EXRAW)
    a = polynomial.all_coeffs() if polynomial is not None else []
    if len(a) == 2:
        _in_closed_form(book, site, t, -a[1] / a[0])
    else:
        _state(book, site, t, a, reduction)
        _by_roots(book, site, t, equation, a, reduction.variable.name)


def _reduction(book: Workbook, site: Site) -> Elimination | None:
    """To that variable which gives the lowest degree, and then the shortest formulas."""
    found = {}
    for x in (book.notation.states[i] for i in site.point.face):
        with suppress(ArithmeticError):
            reduction = elimination.reduce(book.notation, site.point, x)
            if reduction and (equation := elimination.eliminant(reduction)).has(x):
                polynomial = equation.as_poly(x, domain=sp.polys.domains.EXRAW)
                degree = polynomial.degree() if polynomial is not None else sp.oo
                found[degree, sum(map(size, reduction.solved.values())), x.name] = reduction
    return found[min(found)] if found else None


def _count(
    book: Workbook, site: Site, id: str, count: str, given: list[str] | None = None, **proof: object
) -> str:
    fields: dict[str, Any] = {"at": site.name, "count": count, "given": given, "proof": proof}
    return book.theorem(f"{site.name}-{id}", "equilibria", **fields)


def _bounds(site: Site, state: Formulas) -> list[sp.Expr]:
    """What is positive just if a state is in the domain."""
    edges = (edge.left.xreplace(site.rest.place) for edge in site.rest.flow.edges)
    found = (e.xreplace(state) for e in (*site.point.symbols, *edges))
    return [e for e in found if e != 0 or not site.rest.flow.edges]  # It may lie on a closed edge.


def _print_state(book: Workbook, site: Site, state: Formulas) -> bool:
    printed = [text(state.get(x, x)) for x in site.point.coordinates]
    fields = {"quantity": "equilibrium", "printed": printed}
    return book.formula(f"{site.name}-state", "formula", site.point, **fields)


def _in_closed_form(book: Workbook, site: Site, t: sp.Symbol, root: sp.Expr) -> None:
    site.closed = {t: root} | {x: e.xreplace({t: root}) for x, e in site.curve.items()}
    site.is_single, question = True, f"the existence of {site.name}"
    cases = book.premises.cases(_bounds(site, site.closed))
    state = {x: site.premises.neat(e) for x, e in site.closed.items()}
    for x, e in site.curve.items():  # A long coordinate is given in terms of the first.
        if size(state[x]) > LINE / 2:
            state[x] = min(state[x], site.premises.neat(e), key=size)
    given = book.conditions(cases) if cases else []
    if not _print_state(book, site, state):  # At some parameter values there is a line of them.
        block = site.rest.jacobian.extract(site.point.face, site.point.face)
        factors = site.premises.unsettled(spectra.determinant(block))[1]
        regular = [book.worded(factor, "!=") for factor in factors if not factor.has(*state)]
        then = [f"{text(e)} <= {x} <= {text(e)}" for x, e in state.items()]
        reason = book.theorem(
            f"{site.name}-state", "inequalities", at=site.name, given=regular, then=then
        )
        book.leave(f"the state of {site.name}", reason)
        given += regular
    if cases:
        book.leave(question, _count(book, site, "exists", "one", given))
    _necessity(book, site, cases)


def _necessity(book: Workbook, site: Site, cases: Cases) -> None:
    """That there is none otherwise; or none beyond the border, where a line of them may lie."""
    if cases == ALWAYS:
        return
    if not (reason := _count(book, site, "absent", "none", book.opposites(cases))):
        site.exists, site.premises = cases, site.premises.given(site.premises.formula(cases))
    elif not _count(book, site, "absent", "none", book.opposites(cases, "<")):
        book.leave(f"the existence of {site.name} on the border of its conditions", reason)
    else:
        book.leave(f"whether {site.name} exists only under its conditions", reason)


def _state(
    book: Workbook, site: Site, t: sp.Symbol, a: list[sp.Expr], reduction: Elimination
) -> None:
    """One equation: a polynomial by its coefficients, or else term by term, as it was typed."""
    place, neat = site.rest.place, site.premises.neat
    if site.curve and not _print_state(book, site, {x: neat(e) for x, e in site.curve.items()}):
        book.leave(f"the state of {site.name}", "its formula could not be proved")
    last = elimination.equations_of(book.notation, site.point)[reduction.last].xreplace(place)
    parts = [term.xreplace(site.curve) for term in sp.Add.make_args(last)]
    site.equation = sp.Add(*map(neat, parts))
    if len(factors := elimination.essential_factors(reduction)) > 1:
        equation = neat(sp.Mul(*factors).xreplace(place))
    elif a and sum(map(terms, a)) <= PRINTABLE:
        a = [neat(c * (book.premises.unsettled(a[0])[0] or 1)) for c in a]
        if sum(map(size, a)) > LINE:
            letter = book.letter("CDGHLMNP")
            a = book.define({f"{letter}{len(a) - 1 - k}": c for k, c in enumerate(a)})
        equation = sp.Add(*(c * t**k for k, c in enumerate(reversed(a))))
    else:
        equation = _cleared(site.premises, parts)
    if size(equation) > 2 * LINE:
        (equation,) = book.define({book.letter("PGHLMN"): equation})
    id, printed = f"{site.name}-equation", text(equation)
    if not (
        book.formula(id, "polynomial", site.point, variable=t.name, printed=printed)
        or book.formula(id, "formula", site.point, quantity="value", of=printed, printed="0")
    ):
        book.leave(f"the equation of {site.name}", "its formula could not be proved")


def _cleared(premises: Premises, parts: list[sp.Expr]) -> sp.Expr:
    """Their sum times their common denominator, with each term left in its factors."""
    factored, common = [*map(premises.factors, parts)], dict[sp.Expr, int]()
    for _, powers in factored:
        common |= {f: -k for f, k in powers.items() if -k > common.get(f, 0)}
    scale = sp.Mul(*(premises.neat(f) ** k for f, k in common.items()))
    products = (
        sp.Mul(c, *(premises.neat(f) ** k for f, k in powers.items())) for c, powers in factored
    )
    return sp.Add(*(product * scale for product in products))


def _by_roots(
    book: Workbook, site: Site, t: sp.Symbol, equation: sp.Expr, a: list[sp.Expr], along: str
) -> None:
    """At most so many by the rule of signs, and at least one by a change of sign."""
    reason = "its equation is no polynomial"
    if a:
        signs = (book.premises.sign(c) for c in a if c != 0)
        most = max(1, counts.most_changes([sign] if sign else [1, -1] for sign in signs))
        is_lone = np.bincount(book.blocks[-1].equilibria(site.point.face).draw).max(initial=0) < 2
        for bound in dict.fromkeys([1 if is_lone and len(a) == 3 else most, most]):
            if not (reason := _count(book, site, "number", f"at most {bound}", along=along)):
                site.is_single = bound == 1
                break
    book.leave(f"the greatest number of {site.name}", reason)
    reason = "no interval was found across which its equation changes sign"
    if crossing := _crossing(book, site, t, equation, a):
        given, between = (
            book.conditions(crossing[1:]),
            [text(site.premises.neat(e)) for e in crossing[0]],
        )
        count = "one" if site.is_single else "at least one"
        if not (reason := _count(book, site, "exists", count, given, along=along, between=between)):
            _necessity(book, site, crossing[1:])
    if len(a) == 3 and site.is_single:
        c = [site.premises.neat(each) for each in a]
        roots = (
            (sign * sp.sqrt(c[1] ** 2 - 4 * c[0] * c[2]) - c[1]) / (2 * c[0]) for sign in (1, -1)
        )
        root = min(roots, key=lambda root: abs(site.premises.value(root - t)))
        if not site.curve and size(root) <= LINE:
            _print_state(book, site, {t: root})
    elif len(a) == 3 and not site.curve:
        two = book.premises.cases([a[1] ** 2 - 4 * a[0] * a[2], -a[0] * a[1], a[0] * a[2]])
        apart = [book.worded(f, "!=") for f in book.premises.squared(a[1] ** 2 - 4 * a[0] * a[2])]
        if two and not _count(book, site, "two", "two", book.conditions(two) + apart):
            reason = ""
            if len(two) == 1 and two != ALWAYS:
                _count(book, site, "absent", "none", book.opposites(two, "<"))
    book.leave(f"the existence of {site.name}", reason)


def _crossing(
    book: Workbook, site: Site, t: sp.Symbol, equation: sp.Expr, a: list[sp.Expr]
) -> tuple[list[sp.Expr], Case] | None:
    """The stretch of the curve that a typical equilibrium lies on, and the signs there."""
    premises, at = book.premises, site.premises.value
    factors = [f for e in _bounds(site, site.curve) for f in premises.factors(e)[1]]
    linear = [f for f in factors if f.has(t) and not f.diff(t).has(t)]
    if any(f.has(t) and f not in linear and balanced(f)[1] != 0 for f in factors):
        return None
    roots = list(dict.fromkeys(-f.xreplace({t: 0}) / f.diff(t) for f in linear))
    low = max((root for root in roots if at(root) < at(t)), key=at, default=None)
    high = sorted((root for root in roots if at(root) > at(t)), key=at)[:1]
    if low is None or not (high or a):
        return None
    ends = [premises.plain(end) for end in [low, *high]]
    tests = [*(equation.xreplace({t: end}) for end in ends), *a[: not high], low]
    tests += [
        *(root - end for root in roots for end in [low, *high]),
        *(f for f in factors if not f.has(t)),
    ]
    unknown = dict.fromkeys(f for test in tests for f in premises.unsettled(test)[1])
    if any(terms(factor) > PRINTABLE for factor in unknown):
        return None
    case = list(premises.fewest(tuple(f if at(f) > 0 else -f for f in unknown)))
    for end, test in zip(
        ends, tests, strict=False
    ):  # The equation there is shorter than its factor.
        (*own,), there = (
            premises.factors(test)[1],
            site.equation and site.equation.xreplace({t: end}),
        )
        for k, factor in enumerate(case):
            if not is_short(factor) and {factor, -factor} & {*own} and there and abs(at(there)) > 0:
                there = sp.Add(*map(site.premises.neat, sp.Add.make_args(there)))
                case[k] = there if at(there) > 0 else -there
    return ends, tuple(case)
