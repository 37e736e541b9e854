"""The page of one paper: every verdict, the weightiest first, with its evidence."""

from collections.abc import Iterator, Sequence

from refugia.claims.reporting import markdown as md
from refugia.claims.reporting import proofs
from refugia.claims.reporting.findings import (
    Finding,
    Record,
    Verdicts,
    basis,
    place,
    standing,
    stated,
)
from refugia.claims.result import Basis, Verdict

_FINDINGS = {
    "conclusion": ("Findings that change a conclusion", ""),
    "detail": ("Details that differ", "A number, a threshold or a side remark is off."),
    "slip": ("Slips", "One small change repairs each of these."),
}


_CONFIRMED = {
    Basis.PROVED: "Proved",
    Basis.COMPUTED: "Computed",
    Basis.SAMPLED: "No counterexample found",
}


def bottom_line(verdicts: Verdicts) -> str:
    return "".join(md.item(*line) for line in verdicts.bottom_line().items())


def page(name: str, citation: str, verdicts: Verdicts) -> str:
    parts = [
        f"# {name}\n",
        f"{md.text(citation)}\n" if citation else "",
        "[The report](../REPLICATION.md) explains the verdicts, and [claims.json](claims.json) "
        "has them as data.\n",
        bottom_line(verdicts),
        *_findings(verdicts),
        *_lists(verdicts),
    ]
    return "\n".join(filter(None, parts))


def proof_link(record: Record, words: str, folder: str = "") -> str:
    """The words, which lead to the claim's proof if the page of proofs has it."""
    link = f"[{md.text(words)}]({folder}{proofs.link(str(record['id']))})"
    return link if record.get("proof") else md.text(words)


def _findings(verdicts: Verdicts) -> Iterator[str]:
    for importance, (title, opening) in _FINDINGS.items():
        if findings := verdicts.findings(importance):
            yield from (f"## {title}\n", f"{opening}\n" * bool(opening))
            yield from (_finding(finding, importance == "conclusion") for finding in findings)


def _finding(finding: Finding, prominent: bool) -> str:
    """Its evidence is folded away, and so is the rest unless it is prominent."""
    head, *others = finding.records
    statement = (
        md.item("The paper:", f"{place(head)}.", stated(head))
        + md.item("Our reading:", head.get("note", ""))
        + md.item("Computed:", f"{head['computed']}.", head.get("explanation", ""))
        + md.item("Cause:", head.get("cause", ""))
        + md.item("Repair:", head.get("repair", ""))
        + "".join(
            md.item("The same cause:", f"{place(r)}. {stated(r)} Computed: {r['computed']}.")
            for r in others
        )
        + md.item("Basis:", f"{head['basis']}." if "basis" in head else "")
        + f"- {proof_link(head, 'The refutation in full')}\n"
        * bool(head.get("proof") and basis(head) == Basis.PROVED)
        + md.item("Second route:", head.get("confirmation", ""))
    )
    code = md.python(head.get("snippet", ""))
    if prominent:
        heading = f"### {md.text(finding.title.rstrip('.'))}"
        return f"{heading}\n\n{statement}\n{md.folded('Check it yourself', code)}"
    title = finding.title if "finding" in head else stated(head)
    return md.folded(f"{head['where']}: {title}", f"{statement}\n{code}")


def _lists(verdicts: Verdicts) -> Iterator[str]:
    if additions := verdicts.additions():
        yield "## What we found besides\n\nThese are our additions, and no errors of the paper.\n"
        yield "".join(md.item(f"{md.text(r['where'])}:", text) for text, r in additions.items())
    if theorems := verdicts.having(kind="theorem"):
        yield "## Theorems\n"
        yield _table(theorems, verdict=True)
    rest = Verdicts([record for record in verdicts.records if record not in theorems])
    for verdict, opening in [
        (Verdict.APPROXIMATE, "Nearly right, or right for the values that the paper tried."),
        (Verdict.UNTESTABLE, "These get no verdict, for the reason given."),
    ]:
        if records := rest.having(verdict=verdict):
            yield f"## {verdict.title()}\n\n{opening}\n"
            yield _table(records)
    if confirmed := rest.having(verdict=Verdict.CONFIRMED):
        yield "## Confirmed\n"
        for name, title in _CONFIRMED.items():
            if records := [record for record in confirmed if basis(record) == name]:
                yield md.folded(f"{title} ({len(records)})", _table(records))
    notes = {r["note"]: r for r in reversed(verdicts.records) if r.get("note")}
    if notes:
        lines = [md.item(f"{md.text(r['where'])}:", note) for note, r in reversed(notes.items())]
        yield "## How we read the text\n"
        yield md.folded(f"Where it leaves room ({len(notes)})", "".join(lines))


def _table(records: Sequence[Record], *, verdict: bool = False) -> str:
    def row(record: Record) -> list[str]:
        remark = " ".join(record.get(name, "") for name in ("explanation", "cause", "repair"))
        cells = [place(record), record["published"], record["computed"]]
        cells += [standing(record)] * verdict + [record.get("basis", ""), remark]
        return [proof_link(record, cells[0]), *map(md.text, cells[1:])]

    headers = ["where", "published", "computed", *["verdict"] * verdict, "basis", "remark"]
    return md.table(headers, map(row, records))
