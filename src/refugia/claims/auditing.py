"""An audit: the verdicts on one paper's claims, and the views of them that a notebook shows."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from typing import Any, get_args

from refugia.claims.claim import Claim, Ledger
from refugia.claims.ledger import ledger_of, one_of
from refugia.claims.registry import CATEGORIES, Context, Depth, check, checkers
from refugia.claims.reporting import proofs
from refugia.claims.reporting.findings import SORTS, Verdicts
from refugia.claims.result import HEADERS, VERDICTS, Result, Verdict
from refugia.claims.verifying import CERTIFICATES
from refugia.progress import progress
from refugia.proofs.certificates import certificate
from refugia.tables import Listing, Table, Tabular


class Audit(Tabular):
    """The verdicts on a ledger. Each is computed when it is first needed, and once."""

    def __init__(
        self,
        ledger: Ledger,
        *,
        overrides: Mapping[str, float] | None = None,
        depth: Depth = "notebook",
    ) -> None:
        one_of(depth, get_args(Depth), "depth")
        self.ledger, self.depth = ledger, depth
        base, changed = ledger.model.params, ledger.model.with_params(overrides).params
        self.overrides = {name: value for name, value in changed.items() if value != base[name]}
        self._results: dict[str, Result] = {}

    def applies(self, claim: Claim) -> bool:
        """Whether a claim is untouched by the overrides: it is general, or sets them all itself."""
        own = {*claim.params, claim.get("parameter")}
        return checkers()[claim.kind].general or own.issuperset(self.overrides)

    def __getitem__(self, id: str) -> Result:
        if id not in self._results:
            self._results[id] = check(self.ledger[id], Context(self.ledger, self.depth))
        return self._results[id]

    def _checked(self, claims: Iterable[Claim]) -> list[Result]:
        claims = [claim for claim in claims if self.applies(claim)]
        with progress(len(claims), "Checking claims") as advance:
            for claim in claims:
                self[claim.id]
                advance(1)
        return [self[claim.id] for claim in claims]

    @property
    def results(self) -> list[Result]:
        """The result of every claim that applies, in the ledger's order."""
        return self._checked(self.ledger.claims)

    def _withdrawn(self, claims: Iterable[Claim]) -> list[str]:
        """A note on the claims that get no verdict, if there are any."""
        if not (count := sum(not self.applies(claim) for claim in claims)):
            return []
        values = ", ".join(f"{name} = {value:g}" for name, value in self.overrides.items())
        return [
            f"No verdict on {count} claim{'s' * (count > 1)} made for other values than {values}."
        ]

    def _view(self, claims: list[Claim]) -> Table:
        results = self._checked(claims)
        notes = _remarks(results) + self._withdrawn(claims)
        rows = [row for result in results for row in result.table().rows]
        stressed = [i for i, result in enumerate(results) if result.verdict == Verdict.CONTRADICTED]
        return Table(
            HEADERS, rows, "", notes if claims else ["No claim is recorded here."], stressed
        )

    def summary(self) -> Table:
        """The tally, what holds, what does not, and what we found besides."""
        results = self.results
        groups = {
            c: [r for r in results if checkers()[r.claim.kind].category == c] for c in CATEGORIES
        }
        rows = [
            [name, *(each := Verdicts([*map(_record, group)])).counts(), *each.confirmed()]
            for name, group in [*groups.items(), ("all", results)]
            if group
        ]
        verdicts = Verdicts(self.records())
        notes = [" ".join(line).replace("`", "") for line in verdicts.bottom_line().items()]
        for importance, label in [("detail", "Details that differ"), ("slip", "Slips")]:
            if places := [finding.head["where"] for finding in verdicts.findings(importance)]:
                notes.append(f"{label}: {' / '.join(places)}.")
        headers = ("claims", *VERDICTS, *SORTS)
        return Table(headers, rows, notes=notes + self._withdrawn(self.ledger.claims))

    def for_figure(self, number: int, *, without: Collection[Claim] = ()) -> Table:
        """The claims that belong beside a figure."""
        claims = self.ledger.claims
        return self._view([c for c in claims if number in c.figures and c not in without])

    def elsewhere(self) -> Table:
        """The claims that belong to no figure."""
        return self._view([claim for claim in self.ledger.claims if not claim.figures])

    def table(self) -> Table:
        return self.summary()

    def data(self) -> Table:
        """A row for each claim."""
        return Listing(self.results).data()

    def records(self) -> list[dict[str, Any]]:
        """The results as plain data. Texts that are empty are left out."""
        return [_record(result) for result in self.results]

    def files(self) -> dict[str, str]:
        """What is published of an audit, by name: verdicts, certificates, and proofs to read."""
        written = (
            f"{json.dumps(r.claim.id)}:{json.dumps(certificate(r.proof), separators=(',', ':'))}"
            for r in self.results
            if r.proof
        )
        found = {"claims.json": self.to_json(), CERTIFICATES: "{\n" + ",\n".join(written) + "\n}\n"}
        theorems = [result for result in self.results if _is_told(result)]
        return found | ({proofs.PAGE: proofs.page(theorems)} if theorems else {})

    def to_json(self) -> str:
        """The text of `claims.json`."""
        return json.dumps(self.records(), indent=1, ensure_ascii=False) + "\n"


def _remarks(results: Iterable[Result]) -> list[str]:
    """Each remark once, after the claim that it is about, or the places of several."""
    about: dict[str, list[Result]] = {}
    for result in results:
        if remark := result.remark():
            about.setdefault(remark, []).append(result)
    notes = []
    for remark, (first, *others) in about.items():
        label = _places([first, *others])
        if not others and not checkers()[first.claim.kind].general:
            label += f", {first.published}"
        notes.append(f"{label}. {remark}")
    return notes


def _places(results: Iterable[Result]) -> str:
    return " / ".join(dict.fromkeys(result.claim.where for result in results))


def _is_told(result: Result) -> bool:
    """Whether the page of proofs has it. That of a formula or a number is one line."""
    return result.claim.kind == "theorem" or (
        result.claim.kind == "condition" and bool(result.proof)
    )


def _record(result: Result) -> dict[str, Any]:
    claim = result.claim
    more = {
        "category": checkers()[claim.kind].category,
        "figures": list(claim.figures),
        "says": claim.says,
        "note": claim.note,
        "importance": result.importance if result.verdict == Verdict.CONTRADICTED else "",
        "explanation": result.explanation,
        "cause": result.cause,
        "confirmation": result.confirmation,
        "snippet": result.snippet,
        "finding": result.finding,
        "repair": result.repair,
        "addition": result.addition,
        "root": result.root,
        "applies": result.applies,
        "proof": proofs.link(claim.id) * _is_told(result),
    }
    return {
        "id": claim.id,
        "where": claim.where,
        "kind": claim.kind,
        "params": dict(claim.params),
        "published": result.published,
        "computed": result.computed,
        "verdict": result.verdict,
        "basis": result.basis,
    } | {name: value for name, value in more.items() if value}


def audit(
    paper: str | PathLike[str],
    *,
    overrides: Mapping[str, float] | None = None,
    depth: Depth = "notebook",
) -> Audit:
    """Check the claims of a paper, given by its key or by the path of a ledger.

    Claims about parameter values that `overrides` changes get no verdict. `depth="deep"` searches
    harder than the notebooks do.
    """
    return Audit(ledger_of(paper), overrides=overrides, depth=depth)
