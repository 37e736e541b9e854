"""What solutions do: they stay non-negative and bounded, die out, persist, or reach one point."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import sympy as sp

from refugia.claims.statements.building import statement_of
from refugia.derivation.faces import Site
from refugia.derivation.signs import Cases, Premises
from refugia.derivation.wording import quoted
from refugia.derivation.workbook import Workbook
from refugia.proofs import Proof
from refugia.proofs.logic import RELATIONS, And, Formula, Or, Sign, Unproved, conjuncts
from refugia.proofs.statement import Condition
from refugia.proofs.tactics.search import sufficient
from refugia.proofs.typesetting import Style, tidied

OFFERS = 3  # sets of conditions that are tried for one statement
NOT_FOUND = "no conditions were found under which a classical argument proves it"
TOO_LONG = "it was not searched for, as even its local conditions are long"
_SIGNS = {signs: name for name, signs in RELATIONS.items()}


def solutions(book: Workbook, sites: Sequence[Site]) -> None:
    """Each is said of all solutions if that can be proved, and else of those within the domain."""
    scopes: list[dict[str, Any]] = [{}, *[{"within_domain": True}] * bool(book.model.domain)]
    for scope in scopes:
        if not (reason := book.theorem("non-negative", "non-negative", **scope)):
            break
    book.leave("whether solutions stay non-negative", reason)
    for scope in scopes:
        if not (reason := _bounded(book, sites, scope)):
            break
    book.leave("whether solutions are bounded", reason)
    names, n = book.model.variables, len(book.model.variables)
    for site in (site for site in sites if len(site.point.face) == 2):
        without = [x for i, x in enumerate(names) if i not in site.point.face]
        id = "-without-".join(["no-cycles", *without])
        unsettled = _sufficient(book, sites, id, "no cycles", without=without, **scope)
        book.leave(" without ".join(["the absence of cycles", *without]), unsettled)
    if reason:  # The rest is about limit sets.
        return
    attracting = [site for site in sites if site.stable_given is not None]
    for site in attracting:
        if site.stable is None and n > 2:
            book.leave(f"the global stability of {site.name}", TOO_LONG)
            continue
        reason = _sufficient(book, sites, f"{site.name}-global", "globally stable", site, **scope)
        book.leave(f"the global stability of {site.name}", reason)
    for rows in dict.fromkeys(tuple(rows) for site in attracting for rows in site.invaders):
        dying = [names[i] for i in rows]
        then, id = [f"{x} <= 0" for x in dying], "-".join(["extinction", *dying])
        reason = _sufficient(book, sites, id, "eventually", then=then, **scope)
        ends = {f"{site.name}-global" for site in attracting if [*rows] in site.invaders}
        if not ends & {claim.id for claim in book.proved}:  # which say as much
            book.leave(f"the extinction of {quoted(dying)}", reason)
    if any(len(site.point.face) == n for site in sites):
        book.leave("persistence", _sufficient(book, sites, "persistent", "persistent", **scope))


def _bounded(book: Workbook, sites: Sequence[Site], scope: dict[str, Any]) -> str:
    reason = NOT_FOUND
    for proof, given in _offers(book, sites, "bounded", None, scope):
        then = [
            f"{book.text(b.left)} {_SIGNS[b.signs]} {book.text(book.premises.neat(b.right))}"
            for b in proof.argument.bounds
            if isinstance(b, Sign)
        ]
        for stated in (then, []):
            if not (
                reason := book.theorem("bounded", "bounded", given=given, then=stated, **scope)
            ):
                return ""
    return reason


def _sufficient(
    book: Workbook,
    sites: Sequence[Site],
    id: str,
    kind: str,
    site: Site | None = None,
    **fields: Any,
) -> str:
    """Enter it under the first conditions that the search offers, and that can be met."""
    reason = NOT_FOUND
    for _, given in _offers(book, sites, kind, site, fields):
        if not (reason := book.theorem(id, kind, at=site and site.name, given=given, **fields)):
            break
    return reason


def _offers(
    book: Workbook, sites: Sequence[Site], kind: str, site: Site | None, fields: dict[str, Any]
) -> Iterator[tuple[Proof, list[str]]]:
    own = (site.stable_given or []) if site else []
    claim = book.claim("", conclusion=kind, at=site and site.name, given=own, **fields)
    with suppress(Unproved):
        for proof in islice(sufficient(statement_of(claim, book.ledger)), OFFERS):
            with suppress(ArithmeticError):
                if (
                    given := _shortened(book, sites, site, proof.statement.given[len(own) :])
                ) is not None:
                    yield proof, given


def _shortened(
    book: Workbook, sites: Sequence[Site], site: Site | None, conditions: Sequence[Condition]
) -> list[str] | None:
    """With the equilibrium's own conditions of stability; None if they exclude each other."""
    premises, tests, texts = site.premises if site else book.premises, list[sp.Expr](), list[str]()
    for condition in conditions:
        where, names = premises, {}
        if condition.every is not None:
            other = next((s for s in sites if s.point.face == condition.every.face), None)
            if other is None:
                continue
            where, names = other.premises, condition.every.renamed(other.rest)
        for part in conjuncts(tidied(condition.formula)):
            if isinstance(part, Sign) and part.signs in ({1}, {-1}) and where is premises:
                tests.append(_gap(part, names) * min(part.signs))
                texts += [book.worded(factor, "!=") for factor in where.squared(tests[-1])]
            elif where is not premises or not where.imply(part):
                texts.append(_worded(book, where, part, names))
    local: Cases = ((),)
    if site and site.stable is not None:
        local = site.stable
    elif site:
        texts = [*(site.stable_given or []), *texts]
    cases = tuple(found for case in local for found in premises.cases([*case, *tests]))
    return list(dict.fromkeys([*book.conditions(cases), *texts])) if cases else None


def _gap(sign: Sign, names: dict[sp.Symbol, sp.Expr]) -> sp.Expr:
    return Style(latex=False).resolved(sign.left - sign.right).xreplace(names)


def _worded(
    book: Workbook, premises: Premises, formula: Formula, names: dict[sp.Symbol, sp.Expr]
) -> str:
    """As alternatives, since a ledger's conditions have no brackets."""

    def alternatives(part: Formula) -> list[list[str]]:
        if isinstance(part, Or):
            return [found for each in part.parts for found in alternatives(each)]
        if isinstance(part, And):
            found: list[list[str]] = [[]]
            for each in part.parts:
                found = [a + b for a in found for b in alternatives(each)]
            return found
        assert isinstance(part, Sign)
        sign, factors = premises.unsettled(_gap(part, names))
        if not factors and sign not in part.signs and 0 not in part.signs:
            return []
        return [[book.worded(sp.Mul(sign, *factors), _SIGNS[part.signs])]]

    return " or ".join(map(" and ".join, alternatives(formula)))
