"""When an equilibrium is stable: by invasion rates, and the Routh-Hurwitz or Jury conditions."""

from contextlib import suppress
from itertools import count
from typing import Any

import sympy as sp

from refugia.derivation.faces import Forms, Site
from refugia.derivation.signs import ALWAYS, Case, Cases, is_short, terms
from refugia.derivation.workbook import Workbook
from refugia.proofs.kernel import jury, spectra
from refugia.proofs.logic import compare

LARGEST_BLOCK = 4  # The determinants of a larger matrix fill pages.
IN_COORDINATES = 3  # a condition in the parameters alone is preferred up to this many times as long


def blocks(site: Site) -> list[list[int]]:
    return [*map(sorted, site.rest.jacobian.strongly_connected_components())]


def tests(book: Workbook, block: sp.Matrix) -> list[sp.Expr]:
    """All are positive just if a block of the Jacobian matrix is stable."""
    return jury.tests(block + sp.eye(block.rows)) if book.model.discrete else spectra.tests(block)


def classify(book: Workbook, site: Site) -> None:
    """Enter just when it is stable, and when it is a saddle or a source."""
    question, jacobian = f"the stability of {site.name}", site.rest.jacobian
    if max(map(len, blocks(site))) > LARGEST_BLOCK or jacobian.has(sp.nan, sp.zoo):
        undefined = jacobian.has(sp.nan, sp.zoo)
        book.leave(
            question, "its Jacobian matrix is " + ("undefined" if undefined else "too large")
        )
        return
    long = list[str]()
    for rows in blocks(site):
        own = tests(book, jacobian.extract(rows, rows))
        forms = [brief(site, test) for test in own]
        if not {*rows} & {*site.point.face}:
            k = 0 if book.model.discrete else -1
            forms[k] = _invasion(book, site, own[k]) or forms[k]
            if (form := forms[k]) is not None:
                site.invasions.append(-form)
                site.invaders.append(rows)
        site.forms.append(forms)
        if wanted := [k for k, test in enumerate(own) if forms[k] is None]:
            named = named_tests(book, site, rows)
            long += [book.worded(named[k].expand()) for k in wanted]
    short = [form for forms in site.forms for form in forms if form is not None]
    try:
        cases = site.premises.cases(short)
    except ArithmeticError:
        cases = (tuple(short),)
    if cases:
        given = [*book.conditions(cases), *long]
        fields: dict[str, Any] = {"at": site.name, "given": given, "only_if": bool(given)}
        if reason := book.theorem(f"{site.name}-stable", "stable", **fields):
            book.leave(question, reason)
        else:
            site.stable, site.stable_given = None if long else cases, given
    is_typed = _unstable(book, site, ever_stable=bool(cases))
    if not (cases or is_typed):
        book.leave(
            f"the type of {site.name}", "it was not shown to be stable, a saddle or a source"
        )


def brief(site: Site, test: sp.Expr) -> sp.Expr | None:
    """The shortest expression of the same sign at the equilibrium; None if none is readable."""
    lengths = {}
    for formulas in filter(lambda f: f is not None, (site.closed, site.curve, {})):
        with suppress(ArithmeticError):
            sign, factors = site.premises.unsettled(test.xreplace(formulas))
            if all(map(is_short, factors)):
                form = sp.Mul(sign, *factors)
                weight = IN_COORDINATES if form.has(*site.point.symbols) else 1
                lengths[form] = weight * sum(map(terms, factors))
            if not factors:
                break
    if not lengths and site.premises.imply(compare(test, ">")):
        return sp.S.One
    return min(lengths, key=lengths.__getitem__, default=None)


def _invasion(book: Workbook, site: Site, test: sp.Expr) -> sp.Expr | None:
    """What is positive where absent populations decline. Its gains over its losses get a name."""
    with suppress(ArithmeticError):
        form = test.xreplace(site.closed or {})
        if len(book.premises.unsettled(form)[1]) > 1:
            form = test
        sign, factors = (
            site.premises if form.has(*site.point.symbols) else book.premises
        ).unsettled(form)
        if len(factors) != 1 or not site.premises.unsettled(form)[1]:
            return None
        parts = sp.Add.make_args(sp.expand_mul(test, deep=False))
        signs = [site.premises.unsettled(part) for part in parts]
        gains = -sp.Add(*(p for p, s in zip(parts, signs, strict=True) if s == (-1, [])))
        losses = sp.Add(*(p for p, s in zip(parts, signs, strict=True) if s == (1, [])))
        rate = -sign * factors[0]
        if site.point.face and gains != 0 != losses and not any(left for _, left in signs):
            ratio = (gains / losses).xreplace({} if form is test else site.closed or {})
            is_new = not {rate, -rate} & book.ratios.keys()
            if is_new and len((ratio := site.premises.neat(ratio)).free_symbols) > 2:
                name = next(f"R{k}" for k in count() if f"R{k}" not in book.notation.names)
                (book.ratios[rate],) = book.define({name: ratio})
        return -rate
    return None


def named_block(book: Workbook, site: Site, rows: list[int]) -> sp.Matrix:
    """With a name for each entry. For a map that is an entry of the map's own matrix."""
    shift = int(book.model.discrete) * sp.eye(len(rows))
    block = site.rest.jacobian.extract(rows, rows) + shift
    new = [(i, j) for i, j in sorted(block.todok()) if (rows[i], rows[j]) not in site.entries]
    if new:
        letter = site.letter = site.letter or book.letter("abcghpquvw")
        meanings = {
            f"{letter}{rows[i] + 1}{rows[j] + 1}": site.premises.short(block[i, j]) for i, j in new
        }
        site.entries |= zip(
            ((rows[i], rows[j]) for i, j in new), book.define(meanings), strict=True
        )
    for i, j in block.todok():
        block[i, j] = site.entries[rows[i], rows[j]]
    return block - shift


def named_tests(book: Workbook, site: Site, rows: list[int]) -> list[sp.Expr]:
    """From the third order on, in the coefficients of the characteristic polynomial."""
    block = named_block(book, site, rows)
    if len(rows) < 3 or book.model.discrete:
        return tests(book, block)
    if not site.coefficients:
        letter = book.letter("ABCGHLMNP")
        own = enumerate(spectra.characteristic(block)[1:], 1)
        site.coefficients = [sp.S.One, *book.define({f"{letter}{k}": c for k, c in own})]
    a = site.coefficients
    return [*(spectra.hurwitz(a, k) for k in range(1, len(rows))), a[-1]]


def _unstable(book: Workbook, site: Site, *, ever_stable: bool) -> bool:
    """Enter when it is a saddle, as one block fails a test; and when it is a source."""

    is_map = book.model.discrete

    def entered(kind: str, cases: Cases) -> bool:
        fields: dict[str, Any] = {
            "at": site.name,
            "given": book.conditions(cases),
            "screened": not is_map,
        }
        return not book.theorem(f"{site.name}-{kind}", kind, **fields)

    def cases(forms: Forms) -> Cases:
        with suppress(ArithmeticError):
            return () if None in forms else site.premises.cases(forms)
        return ()

    if not ever_stable and (entered("saddle", ALWAYS) or entered("source", ALWAYS)):
        return True
    saddle, source, n = list[Case](), list[sp.Expr | None](), site.rest.jacobian.rows
    for own, rows in zip(site.forms, blocks(site), strict=True):
        others = [form for forms in site.forms if forms is not own for form in forms]
        failed, *kept = own if is_map else own[-1:]
        if n > 1 and len(rows) <= 2 and failed is not None:
            saddle += cases([-failed, *kept[:1], *others])
        if site.point.face and ever_stable:
            source.append(None)
        elif is_map:
            source.append(-failed if len(rows) == 1 and failed is not None else None)
        else:
            block = -site.rest.jacobian.extract(rows, rows)
            source += [brief(site, test) for test in tests(book, block)]
    options = [("saddle", tuple(saddle)), ("source", cases(source))]
    return any([entered(kind, when) for kind, when in options if when])
