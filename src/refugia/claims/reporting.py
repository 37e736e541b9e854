"""The replication report and the README's tally, in Markdown, from the `claims.json` files."""

import html
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from refugia.claims.result import VERDICTS
from refugia.compendium import papers
from refugia.errors import InputError

Record = Mapping[str, Any]
Records = Mapping[str, Sequence[Record]]  # by paper

_KEYS = ("id", "where", "kind", "params", "published", "computed", "verdict")

_INTRODUCTION = """\
# Replication report

Of the {total} statements that we checked, {held} are confirmed or approximate. This page is about \
the rest, the weightiest first. Every verdict is computed from the paper's own equations, and \
every contradiction was also reached by a second route, in lines that run without this project.

{tally}
- **Confirmed** means within one unit of the last printed digit. For a theorem it means that a \
seeded search met no counterexample, which is evidence and not a proof: `make audit` \
searches harder, and can overturn it. `docs/claims.md` has the rules.
- We worked from machine-extracted text, without the figures, and our transcription is \
model-labelled. A mismatch is one in the text as we have it; please look at the original before \
you cite it.
- An *equilibrium* is a stable one with every population present, unless it is *without* some. \
*Equilibrium + cycle* is bistability.
- The main findings are the contradictions that change a conclusion. Each paper's name leads to \
all its claims, the confirmed ones too.
"""

# Each section: its title, its opening, and the importance or the verdict of what it holds.
_SECTIONS = (
    (
        "Findings that change a conclusion",
        "Each heading is what the paper reports or proves. The equations do otherwise.",
        "conclusion",
    ),
    (
        "Details that differ",
        "A number, a threshold or a side remark is off, or a parameter value went unstated.",
        "detail",
    ),
    ("Approximate", "The behaviour is right, and the numbers are close.", "approximate"),
    ("Untestable", "No verdict could be computed, for the reason given.", "untestable"),
    (
        "Typing slips",
        "Slips in a formula or a figure, in the text as we have it. Some may be the extraction's.",
        "slip",
    ),
)


def tally(folder: str | PathLike[str]) -> str:
    """A table of the verdicts on each paper, from `folder/<key>/claims.json`."""
    return _tally(_read(folder), links=False)


def report(folder: str | PathLike[str]) -> str:
    """The report on every paper in `folder`: what changes a conclusion first, typing slips last."""
    found = _read(folder)
    everything = [record for records in found.values() for record in records]
    held = sum(record["verdict"] in ("confirmed", "approximate") for record in everything)
    parts = [
        _INTRODUCTION.format(total=len(everything), held=held, tally=_tally(found, links=True))
    ]
    contents, body = [], []
    for title, opening, rank in _SECTIONS:
        chosen = {key: [r for r in records if _rank(r) == rank] for key, records in found.items()}
        if count := sum(map(len, chosen.values())):
            contents.append(f"[{title}](#{title.lower().replace(' ', '-')}) ({count})")
            body += [f"## {title}\n", f"{opening}\n", *_section(rank, chosen)]
    return "\n".join([*parts, " · ".join(contents) + "\n", *body])


def _read(folder: str | PathLike[str]) -> Records:
    found = {}
    for path in sorted(Path(folder).glob("*/claims.json")):
        try:
            records = json.loads(path.read_text(encoding="utf-8"))
            valid = all(set(_KEYS) <= set(r) and r["verdict"] in VERDICTS for r in records)
        except (OSError, ValueError, TypeError):
            valid = False
        if not valid or not isinstance(records, list):
            raise InputError(f"{path} is not a list of checked claims. Draw that paper again.")
        found[path.parent.name] = records
    return found


def _rank(record: Record) -> str:
    contradicted = record["verdict"] == "contradicted"
    return record.get("importance", "detail") if contradicted else record["verdict"]


def _name(key: str) -> str:
    """The authors and the year."""
    authors = re.match(r".*?\(\d{4}\)", papers.describe(key).citation)
    return _text(authors[0] if authors else key)


def _tally(found: Records, *, links: bool) -> str:
    def row(name: str, records: Sequence[Record]) -> list[str]:
        counts = [sum(record["verdict"] == verdict for record in records) for verdict in VERDICTS]
        main = sum(_rank(record) == "conclusion" for record in records)
        return [name, *map(str, [len(records), *counts, main])]

    rows = [
        row(f"[{_name(key)}]({key}/claims.json)" if links else _name(key), records)
        for key, records in found.items()
    ]
    if len(found) > 1:
        rows.append(row("**All**", [record for records in found.values() for record in records]))
    headers = ("paper", "claims", *VERDICTS, "main findings")
    return _table(headers, rows, rule="---:")


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]], rule: str = "---") -> str:
    lines = [headers, ["---", *[rule] * (len(headers) - 1)], *rows]
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def _section(rank: str, chosen: Records) -> Iterator[str]:
    for key, records in chosen.items():
        if not records:
            continue
        yield f"### {_name(key)}\n"
        if rank in VERDICTS:
            yield _table(("where", "published", "computed", "remark"), map(_row, records))
        else:
            yield from (_finding(record, prominent=rank == "conclusion") for record in records)


def _row(record: Record) -> list[str]:
    remark = " ".join(record.get(name, "") for name in ("explanation", "cause"))
    return [
        _text(text) for text in (_place(record), record["published"], record["computed"], remark)
    ]


def _place(record: Record) -> str:
    where = record["where"][:1].upper() + record["where"][1:]
    return ", ".join([where, *(f"{p} = {v:g}" for p, v in record["params"].items())])


def _finding(record: Record, *, prominent: bool) -> str:
    """A contradiction. Its evidence is folded away, and so is the rest unless it is prominent."""

    def line(label: str, *texts: str) -> str:
        text = " ".join(filter(None, texts))
        return f"- **{label}:** {_text(text)}\n" if text else ""

    published = record["published"]
    title = record.get("says", published).rstrip(".")
    statement = (
        line("Published", "" if title == published else f"{published}.")
        + line("Computed", f"{record['computed']}.", record.get("explanation", ""))
        + line("Cause", record.get("cause", ""))
        + line("Our reading", record.get("note", ""))
        + line("Second route", record.get("confirmation", ""))
    )
    snippet = record.get("snippet", "").strip()
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", snippet)), default=0))
    code, place = f"{fence}python\n{snippet}\n{fence}\n", _place(record)
    if prominent:
        heading = f"#### {_text(place)}: {_text(title)}"
        return f"{heading}\n\n{statement}\n{_folded('Check it yourself', code)}"
    return _folded(f"<b>{_html(place)}</b>: {_html(title)}", f"{statement}\n{code}")


def _folded(summary: str, body: str) -> str:
    return f"<details><summary>{summary}</summary>\n\n{body}\n</details>\n"


def _pieces(text: str) -> Iterator[tuple[str, bool]]:
    """The text on one line, in pieces, with whether each stood between backticks."""
    for index, piece in enumerate(re.split(r"`([^`]+)`", " ".join(text.split()))):
        yield piece, index % 2 == 1


def _text(text: str) -> str:
    """Markdown that shows the text as it stands; what is between backticks becomes code."""
    special = r"([\\`*_\[\]<>$&~#!])"
    return "".join(f"`{p}`" if code else re.sub(special, r"\\\1", p) for p, code in _pieces(text))


def _html(text: str) -> str:
    pieces = ((html.escape(p, quote=False).replace("$", "&#36;"), c) for p, c in _pieces(text))
    return "".join(f"<code>{piece}</code>" if code else piece for piece, code in pieces)
