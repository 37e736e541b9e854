"""Markdown in which a ledger's text stays text."""

import html
import re
from collections.abc import Iterable, Iterator, Sequence

from refugia.markdown import literal


def text(given: str) -> str:
    """Markdown that shows the text as it stands; what is between backticks becomes code."""
    return "".join(f"`{p}`" if code else literal(p) for p, code in _pieces(given))


def as_html(given: str) -> str:
    """The same inside an HTML element, where Markdown is not read."""
    pieces = ((html.escape(p, quote=False).replace("$", "&#36;"), c) for p, c in _pieces(given))
    return "".join(f"<code>{piece}</code>" if code else piece for piece, code in pieces)


def _pieces(given: str) -> Iterator[tuple[str, bool]]:
    """The text on one line, in pieces, with whether each stood between backticks."""
    for index, piece in enumerate(re.split(r"`([^`]+)`", " ".join(given.split()))):
        yield piece, index % 2 == 1


def item(label: str, *texts: str) -> str:
    """A line of a list, or nothing if there is no text."""
    joined = " ".join(filter(None, texts))
    return f"- **{label}** {text(joined)}\n" if joined else ""


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], rule: str = "---") -> str:
    lines = [headers, ["---", *[rule] * (len(headers) - 1)], *rows]
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def folded(summary: str, body: str) -> str:
    return f"<details><summary>{as_html(summary)}</summary>\n\n{body}\n</details>\n"


def python(code: str) -> str:
    fence = "`" * max(3, 1 + max(map(len, re.findall("`+", code)), default=0))
    return f"{fence}python\n{code.strip()}\n{fence}\n"
