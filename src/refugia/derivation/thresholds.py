"""Where an equilibrium loses its stability: transcritical, fold and Hopf points."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from refugia.claims.theorems.conclusion import HOLDS
from refugia.claims.theorems.entry import read
from refugia.derivation.faces import Site
from refugia.derivation.signs import LINE, balanced, text
from refugia.derivation.stability import blocks, brief, named_block, named_tests
from refugia.derivation.workbook import Workbook
from refugia.model.derivatives import derivative
from refugia.proofs.kernel import spectra
from refugia.proofs.typesetting import size

MOST_NAMED = 12  # second derivatives that a reader can be asked to look up
PARAMETERS = 4  # that are tried in turn, for one at which a drawn equilibrium turns critical
NOT_SEEN = "no parameter values were found at which there is one"
Threshold = dict[str, Any]  # the fields `parameter` and `when`
Seconds = dict[tuple[int, int, int], sp.Expr]  # of an equation, by two variables


def thresholds(book: Workbook, site: Site) -> None:
    """An absent population turns invader, or a block of those present turns critical."""
    for rate, rows in zip(site.invasions, site.invaders, strict=True):
        if site.premises.unsettled(rate)[1]:
            invader = book.model.variables[rows[0]]
            reason = _singular(
                book, site, f"{site.name}-invasion-{invader}", "transcritical", rate, rows
            )
            book.leave(
                f"a transcritical point of {site.name} at `{book.worded(rate, '=')}`", reason
            )
    for forms, rows in zip(site.forms, blocks(site), strict=False):
        tests = spectra.tests(site.rest.jacobian.extract(rows, rows))
        for kind, k in [("fold", -1), ("hopf", -2)][: len(rows) * (rows[0] in site.point.face)]:
            id, form, reason = f"{site.name}-{kind}", forms[k], NOT_SEEN
            is_entered = any(claim.id == id for claim in book.proved)
            if (
                is_entered
                or (kind == "fold" and site.is_single)
                or not site.premises.allows_zero(form)
            ):
                continue
            if {1, -1} <= {*site.premises.signs(tests[k])}:
                test = named_tests(book, site, rows)[k].expand() if form is None else form
                reason = (_singular if kind == "fold" else _hopf)(book, site, id, kind, test, rows)
            book.leave(f"a {'fold' if kind == 'fold' else 'Hopf point'} of {site.name}", reason)


def _options(book: Workbook, site: Site, test: sp.Expr) -> Iterator[Threshold]:
    """Solved for a parameter, best for one that leaves the equilibrium where it is; or unsolved."""
    plain, solved = site.premises.plain(test), {}
    rates = sp.Tuple(*(site.rest.flow.field[i].xreplace(site.rest.place) for i in site.point.face))
    for k, p in enumerate(book.notation.parameters):
        if plain.has(p) and not (slope := plain.diff(p)).has(p):
            value = site.premises.neat(-plain.xreplace({p: 0}) / slope)
            if value.could_extract_minus_sign() and (
                sums := [f for f in value.args if f.is_Add and balanced(f)[1]]
            ):
                value = sp.Mul(-value / sums[0], -sums[0])
            is_positive = site.premises.unsettled(value) == (1, [])
            solved[rates.has(p), not is_positive, size(value), k] = p, f"{p} = {text(value)}"
    unsolved = ((p, book.worded(test, "=")) for p in book.notation.parameters)
    for p, when in [*(solved[key] for key in sorted(solved)), *unsolved][:PARAMETERS]:
        yield {"parameter": p.name, "when": when}


def _threshold(book: Workbook, site: Site, kind: str, test: sp.Expr) -> Threshold | None:
    """The first at which some draw has such a point."""
    for option in _options(book, site, test):
        entry = read(book.claim("", conclusion=kind, at=site.name, **option), book.ledger)
        cases = entry.hypothesis.cases(block := book.blocks[-1])
        if len(cases) and (entry.conclusion.screen(block, cases) == HOLDS).any():
            return option
    return None


def _second_derivatives(site: Site) -> Seconds:
    flow, places = site.rest.flow, range(len(site.point.coordinates))
    found = {
        (i, j, k): derivative(derivative(flow.field[i], flow.states[j]), flow.states[k])
        for i in places
        for j, k in combinations_with_replacement(places, 2)
    }
    return {key: h for key, e in found.items() if (h := e.xreplace(site.rest.place)) != 0}


def _sotomayor(
    site: Site,
    rows: list[int],
    matrix: sp.Matrix,
    second: Seconds,
    pushed_by: str | None,
    named: Callable[[str, sp.Matrix], sp.Matrix] = lambda letters, vector: vector,
) -> list[sp.Expr]:
    """What must not be zero: for the other eigenvalues, the null vectors, w f_p and w D2f(v, v)."""
    adjugate, flow = spectra.adjugate(matrix), site.rest.flow
    w, v = named("wlp", adjugate[rows[0], :]), named("vuq", adjugate[:, rows[0]])
    others = (matrix.extract(other, other) for other in blocks(site) if other != rows)
    found = [test for block in others for test in spectra.tests(block)[-2:]]
    found += spectra.characteristic(matrix.extract(rows, rows))[1:-1]
    found.append(spectra.determinant(matrix.extract(rows[1:], rows[1:])))
    if pushed_by:
        push = (derivative(f, sp.Symbol(pushed_by)).xreplace(site.rest.place) for f in flow.field)
        found.append(w.dot([*push]))
    bend = (w[i] * h * v[j] * v[k] * (1 + (j != k)) for (i, j, k), h in second.items())
    return [*found, sp.Add(*bend)]


def _singular(
    book: Workbook, site: Site, id: str, kind: str, test: sp.Expr, rows: list[int]
) -> str:
    """With Sotomayor's conditions: in factors where they are short, and else by name."""
    if (option := _threshold(book, site, kind, test)) is None:
        return NOT_SEEN

    def entered(forms: Iterable[sp.Expr | None], *, quickly: bool = False) -> str:
        factors = (f for form in forms if form is not None for f in site.premises.factors(form)[1])
        unknown = (f for f in dict.fromkeys(factors) if not site.premises.sign(f))
        given = [book.worded(factor, "!=") for factor in unknown]
        return book.theorem(id, kind, at=site.name, given=given, quickly=quickly, **option)

    second, pushed_by = _second_derivatives(site), option["parameter"] if kind == "fold" else None
    tests = _sotomayor(site, rows, site.rest.jacobian, second, pushed_by)
    forms = [brief(site, test) for test in tests]
    if None not in forms[:-1] and not entered(forms[:-1], quickly=True):  # The last may follow.
        return ""
    if None not in forms:
        return entered(forms)
    needed = {
        key: site.premises.short(h) for key, h in second.items() if pushed_by or key[0] in rows
    }
    if len(needed) > MOST_NAMED or any(size(h) > 4 * LINE for h in needed.values()):
        return "its conditions of non-degeneracy are too long to print"
    matrix, letter = (
        named_block(book, site, [*range(site.rest.jacobian.rows)]),
        book.letter("fhgupq"),
    )
    names = book.define({f"{letter}{i + 1}{j + 1}{k + 1}": h for (i, j, k), h in needed.items()})

    entries: dict[sp.Expr, sp.Expr] = {}

    def vector(letters: str, own: sp.Matrix) -> sp.Matrix:
        """With names for its long entries, from the third order on."""
        letter, wanted = book.letter(letters), (e for e in own if e.is_Add and e not in entries)
        if long := {f"{letter}{[*own].index(e) + 1}": e for e in wanted if len(rows) > 2}:
            entries.update(zip(long.values(), book.define(long), strict=True))
        return own.applyfunc(lambda e: entries.get(e, e))

    named = _sotomayor(site, rows, matrix, dict(zip(needed, names, strict=True)), pushed_by, vector)
    return entered(long if form is None else form for form, long in zip(forms, named, strict=True))


def _hopf(book: Workbook, site: Site, id: str, kind: str, test: sp.Expr, rows: list[int]) -> str:
    """With the other conditions of stability; and that the pair crosses, unless that follows."""
    if (option := _threshold(book, site, kind, test)) is None:
        return NOT_SEEN
    short, long = list[sp.Expr](), list[str]()
    for forms, block in zip(site.forms, blocks(site), strict=True):
        for k, form in enumerate(forms):
            if (block, k) != (rows, len(rows) - 2):
                short += [form] if form is not None else []
                long += (
                    [book.worded(named_tests(book, site, block)[k].expand())]
                    if form is None
                    else []
                )
    given = [*map(book.worded, site.premises.fewest(tuple(short))), *long]
    fields: dict[str, Any] = {"at": site.name, **option}
    is_named = test.has(*book.notation.definitions)
    if not (is_named or book.theorem(id, kind, given=given, quickly=site.closed is None, **fields)):
        return ""
    n = site.rest.jacobian.rows
    whole = spectra.characteristic(named_block(book, site, [*range(n)]))
    hurwitz = named_tests(book, site, rows)[-2] if len(rows) == n else spectra.hurwitz(whole, n - 1)
    (name,) = book.define({book.letter(["Delta", "Gamma", "Theta"]): hurwitz})
    (speed,) = book.define(
        {book.letter(["nu", "xi", "zeta"]): f"along({name}, {option['parameter']})"}
    )
    return book.theorem(
        id, kind, given=[*given, f"{speed} != 0"], proof={"crossing": name.name}, **fields
    )
