"""A paper's conditions beside the derived ones, and which of the two hold more widely."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refugia.claims.algebra.draws import BLOCK, Block
from refugia.claims.auditing import Audit
from refugia.claims.claim import Claim, Ledger
from refugia.claims.result import Result, Verdict
from refugia.claims.statements.notation import notation_of
from refugia.claims.statements.theorems import given
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.entry import read
from refugia.derivation import typeset, wording
from refugia.derivation.deriving import Derivation
from refugia.derivation.results import Theorem
from refugia.errors import InputError
from refugia.tables import Table, Tabular, escape_html

# The conclusions of which one can ask how widely their conditions hold.
COMPARED = ("equilibria", "stable", "globally stable", "persistent", "no cycles")
LONGEST_SHOWN = 60  # characters of a published condition; a longer one goes by its number
NOTE = (
    f"The shares are of {BLOCK:,} seeded parameter sets, so they are evidence and no proof. "
    "Each column has its own abbreviations, and a long condition goes by the paper's number."
)


class _Pairing(NamedTuple):
    """Formulas are in backticks."""

    where: str
    published: str
    derived: str
    comparison: str


@dataclass(frozen=True, repr=False, eq=False)
class SideBySide(Tabular):
    """Each conditional theorem of a paper, with the derived one that has the same conclusion."""

    paper: Ledger
    derivation: Derivation
    rows: tuple[_Pairing, ...]

    def table(self) -> Table:
        rows = [[cell.replace("`", "") for cell in row] for row in self.rows]
        return Table(("where", "published", "derived", "comparison"), rows, notes=[NOTE])

    def _repr_html_(self) -> str:
        ours = self.derivation.theorems[0].ledger
        rows = (
            (
                f"<b>{escape_html(row.where)}.</b> {_set(row.published, self.paper)}",
                f"{_set(row.derived, ours)} <i>{escape_html(row.comparison)}</i>",
            )
            for row in self.rows
        )
        head = "".join(f'<th style="text-align:left">{h}</th>' for h in ("published", "derived"))
        summary = f"All {len(self.derivation.theorems)} derived theorems, and their abbreviations"
        return (
            f"<table><thead><tr>{head}</tr></thead>{typeset.html_rows(rows)}</table>\n"
            f"<p>{escape_html(NOTE)}</p>\n"
            f"<details><summary>{summary}</summary>{self.derivation._repr_html_()}</details>"
        )


def _set(sentence: str, ledger: Ledger) -> str:
    return typeset.set_with(sentence, ledger, escape_html, escape_html)


def side_by_side(audit: Audit, derivation: Derivation) -> SideBySide:
    """The audit's ledger must be on the model that the derivation is of."""
    paper, rows = audit.ledger, []
    block = Block(paper.model, 0)
    for claim in paper.claims:
        if claim.get("conclusion") not in COMPARED or claim.kind not in ("theorem", "condition"):
            continue
        result = audit[claim.id]
        if claim.get("given") or result.verdict == Verdict.CONTRADICTED:
            alike = [*_alike(claim, paper, derivation)]
            says = " ".join(wording.sentence(each.claim, each.ledger) for each in alike)
            comparison = _comparison(result, paper, alike, block)
            rows.append(_Pairing(claim.where, _published(claim), says, comparison))
    if not rows or not derivation.theorems:
        raise InputError("The ledger has no theorem with conditions to set beside a derived one.")
    return SideBySide(paper, derivation, tuple(rows))


def _subject(claim: Claim, ledger: Ledger) -> tuple[object, ...]:
    """What a theorem concludes, of which equilibrium. A unique one is at least one."""
    face = notation_of(ledger).point(claim["at"]).face if "at" in claim else None
    count = {"at least one": "one"}.get(claim.get("count"), claim.get("count"))
    return claim["conclusion"], face, count, tuple(claim.get("without", ()))


def _alike(claim: Claim, paper: Ledger, derivation: Derivation) -> Iterator[Theorem]:
    for theorem in derivation.theorems:
        weaker = claim.get("count") == "one" != theorem.claim.get("count")
        if not weaker and _subject(theorem.claim, theorem.ledger) == _subject(claim, paper):
            yield theorem


def _published(claim: Claim) -> str:
    def shown(label: str, text: str) -> str:
        plain = len(text) <= LONGEST_SHOWN and " or " not in text
        return wording.quoted(text.split(" and ")) if plain else f"({label})"

    kind, at = claim["conclusion"], f"`{claim.get('at')}`"
    said = {
        "equilibria": f"The number of {at} is {claim.get('count')}",
        "persistent": "The system persists",
        "no cycles": "There is no cycle",
    }.get(kind, f"{at} is {kind}")
    conditions = wording.listed(shown(*pair) for pair in given(claim).items())
    link = " if and only if " if claim.get("only_if") is True else " if "
    return f"{said}{link * bool(conditions)}{conditions}."


def _draws(claim: Claim, ledger: Ledger, block: Block) -> set[int]:
    """Those at which the hypothesis is met."""
    hypothesis = read(claim, ledger).hypothesis
    cases, met = (found := hypothesis.cases(block)), np.ones(len(found), bool)
    with np.errstate(all="ignore"):
        for margin in hypothesis.margins(block, cases).values():
            met &= margin > TIE
    return set(cases.draw[met].tolist())


def _comparison(result: Result, paper: Ledger, alike: list[Theorem], block: Block) -> str:
    if result.verdict == Verdict.CONTRADICTED:
        if alike:
            return "The published statement has a counterexample; this one is proved."
        repair = f" The ledger's repair: {result.repair}" * bool(result.repair)
        return f"The published statement has a counterexample, and none is derived.{repair}"
    if not alike:
        return "None is derived: here the paper goes further."
    theirs = _draws(result.claim, paper, block)
    ours = set().union(*(_draws(each.claim, each.ledger, block) for each in alike))
    if ours == theirs:
        return "The two hold at the same sets." if ours else "Neither holds at any of the sets."
    shares = f"ours holds at {_share(ours)} of the sets, and the paper's at {_share(theirs)}"
    if ours > theirs:
        return f"Sharper: {shares}."
    return f"{'Narrower' if ours < theirs else 'Neither covers the other'}: {shares}."


def _share(draws: set[int]) -> str:
    percent = round(100 * len(draws) / BLOCK)
    return f"{percent}%" if percent else "under 1%" if draws else "none"
