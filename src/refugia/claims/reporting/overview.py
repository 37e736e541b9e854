"""The report's first page, which is short, and the tally that a README shows."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from urllib.parse import quote

from refugia.claims.reporting import markdown as md
from refugia.claims.reporting import paper
from refugia.claims.reporting.findings import SORTS, STANDINGS, Verdicts, place, stated
from refugia.claims.result import VERDICTS
from refugia.compendium import folders, papers
from refugia.compendium.gallery import REPORT
from refugia.errors import InputError

PAGE = "README.md"  # of a paper, in its folder, where a browser of the files shows it

_KEYS = ("id", "where", "kind", "params", "published", "computed", "verdict")

_OPENING = """\
# Replication report

Every verdict is computed from the paper's own equations, under one set of reading rules. \
Each paper's name leads to its details.
"""

_UNASKED = "The authors have not been contacted, and so have had no chance to answer.\n"

_TERMS = """\
- **Confirmed** is of four sorts. **Proved** has a certificate, which `refugia verify` checks, \
and **computed** rests on floating point. **No counterexample found** is evidence, \
and may yet be false. \
**No witness** is true, but vacuous or not shown to apply.
- **Approximate** is close, right for the values that the paper tried, or right with an assumption \
that it leaves out. **Contradicted** was reached by two routes; the second is a few lines that run \
without this project. **Untestable** gets no verdict, for a stated reason.
- A theorem is **vacuous** if its conditions can never hold together, and **not shown to apply** \
if we have no exact values that meet them. Neither is counted among the proved.
- A **main finding** changes a conclusion. Statements that fail for one cause count once.
- A ledger is a transcription. Please look at the original before you cite a mismatch.
"""


def tally(folder: str | PathLike[str]) -> str:
    """A table of the verdicts on each paper, from `folder/<key>/claims.json`."""
    return _tally(_read(folder))


def report(folder: str | PathLike[str]) -> str:
    """The bottom line on every paper in `folder`, and the findings that change a conclusion."""
    found = _read(folder)
    parts = [_OPENING + _UNASKED * (bool(found) and all(map(_is_ours, found)))]
    for key, verdicts in found.items():
        parts += [
            f"## [{_name(key)}]({_link(key)})\n",
            paper.bottom_line(verdicts) + _proofs(key, verdicts),
        ]
    parts += ["## The tally\n", _tally(found), _TERMS]
    if findings := [line for key, verdicts in found.items() for line in _findings(key, verdicts)]:
        parts += ["## Findings that change a conclusion\n", *findings]
    if smaller := [line for key, verdicts in found.items() for line in _smaller(key, verdicts)]:
        parts += ["## Details and slips\n", md.table(("paper", "where", "what"), smaller)]
    return "\n".join(parts)


def pages(folder: str | PathLike[str]) -> dict[str, str]:
    """The report and a page for each paper, by their paths within `folder`."""
    return {REPORT: report(folder)} | {
        f"{key}/{PAGE}": paper.page(_name(key), papers.describe(key).citation, verdicts)
        for key, verdicts in _read(folder).items()
    }


def _read(folder: str | PathLike[str]) -> dict[str, Verdicts]:
    found = {}
    for path in sorted(Path(folder).glob("*/claims.json")):
        try:
            records = json.loads(path.read_text(encoding="utf-8"))
            valid = all(set(_KEYS) <= set(r) and r["verdict"] in VERDICTS for r in records)
        except (OSError, ValueError, TypeError):
            valid = False
        if not valid or not isinstance(records, list):
            raise InputError(f"{path} is not a list of checked claims. Draw that paper again.")
        found[path.parent.name] = Verdicts(records)
    return found


def _name(key: str) -> str:
    """The authors and the year."""
    authors = re.match(r".*?\(\d{4}\)", papers.describe(key).citation)
    return md.text(authors[0] if authors else key)


def _is_ours(key: str) -> bool:
    """Whether it is one of the five papers. What a user has asked of theirs, we cannot know."""
    return key in folders.model_files(folders.shipped())


def _link(key: str) -> str:
    return f"{quote(key)}/{PAGE}"


def _proofs(key: str, verdicts: Verdicts) -> str:
    told = [record for record in verdicts.having(kind="theorem") if record.get("proof")]
    links = (paper.proof_link(record, record["where"], f"{quote(key)}/") for record in told)
    return f"- **Proofs and refutations.** {', '.join(links)}.\n" * bool(told)


def _tally(found: Mapping[str, Verdicts]) -> str:
    """A table of all claims, and one of the theorems if there are any."""
    claims = {
        key: [len(v.records), *v.counts(), len(v.findings("conclusion")), *v.confirmed()]
        for key, v in found.items()
    }
    tables = [_counts(("claims", *VERDICTS, "main findings", *SORTS), claims)]
    theorems = {key: [*verdicts.theorems().values()] for key, verdicts in found.items()}
    if theorems := {key: [sum(row), *row] for key, row in theorems.items() if any(row)}:
        tables.append(_counts(("theorems", *STANDINGS), theorems))
    return "\n".join(tables)


def _counts(headers: Sequence[str], counts: Mapping[str, Sequence[int]]) -> str:
    rows = [(_name(key), *map(str, row)) for key, row in counts.items()]
    if len(rows) > 1:
        rows.append(("**All**", *(str(sum(c)) for c in zip(*counts.values(), strict=True))))
    return md.table(("paper", *headers), rows, rule="---:")


def _findings(key: str, verdicts: Verdicts) -> Iterator[str]:
    for finding in verdicts.findings("conclusion"):
        head = finding.head
        yield (
            f"### {md.text(finding.title.rstrip('.'))}\n\n"
            f"- **[{_name(key)}]({_link(key)}#findings-that-change-a-conclusion), "
            f"{md.text(finding.places)}:** {md.text(stated(head))}\n"
            + md.item("Cause:", head.get("cause", ""))
            + md.item("Repair:", head.get("repair", ""))
        )


def _smaller(key: str, verdicts: Verdicts) -> Iterator[list[str]]:
    for finding in verdicts.findings("detail") + verdicts.findings("slip"):
        head = finding.head
        what = f"{stated(head)} " + head.get("repair", f"Computed: {head['computed']}.")
        if head.get("importance") == "slip" and head.get("category") == "formulas":
            what = f"{stated(head)} {head.get('cause') or head.get('repair', '')}"
        if "finding" in head:
            what = f"{head['finding']} The paper has: {head['published']}."
        where = finding.places if "finding" in head else place(head)
        yield [f"[{_name(key)}]({_link(key)})", md.text(where), md.text(what)]
