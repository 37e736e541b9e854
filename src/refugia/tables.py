"""Short tables for a terminal, Jupyter, CSV and LaTeX. Text stays text in each."""

import csv
import html
import io
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Complex, Integral, Real
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T", bound="Tabular")

_LATEX = str.maketrans(
    {char: "\\" + char for char in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "±": r"$\pm$",
        "\n": " ",
        "\r": " ",
    }
)


def escape_latex(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return text.translate(_LATEX)


def escape_html(text: str) -> str:
    """Text that a browser prints as it stands; the span keeps MathJax off a pair of dollars."""
    return html.escape(text).replace("$", "<span>$</span>")


def number(value: complex, digits: int = 6) -> str:
    """A real or complex number to `digits` significant digits, never as -0."""
    value = complex(value)
    real = f"{value.real + 0.0:.{digits}g}"
    return f"{real}{value.imag:+.{digits}g}i" if value.imag else real


def _text(cell: object, digits: int = 6) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool | np.bool_):
        return "yes" if cell else "no"
    if isinstance(cell, Integral):
        return str(cell)
    if isinstance(cell, Complex):
        return number(complex(cell), digits)
    if isinstance(cell, tuple | list | np.ndarray):
        return "(" + ", ".join(_text(item, digits) for item in cell) + ")"
    return str(cell)


def _csv_cell(cell: object) -> str:
    if isinstance(cell, Real) and not isinstance(cell, Integral):
        return "" if np.isnan(float(cell)) else repr(float(cell) + 0.0)
    text = _text(cell, 12)
    formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return "'" + text if formula and not isinstance(cell, Real) else text


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """Rows of numbers and text under headers, with an optional title and notes."""

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    notes: Sequence[str] = ()

    def _cells(self) -> list[list[str]]:
        return [list(self.headers), *([_text(cell) for cell in row] for row in self.rows)]

    def __repr__(self) -> str:
        lines = [self.title] if self.title else []
        if self.rows:
            cells = self._cells()
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*lines, *self.notes]) or "(none)"

    def _repr_html_(self) -> str:
        def line(row: Sequence[str], tag: str) -> str:
            cells = (f'<{tag} style="text-align:left">{escape_html(c)}</{tag}>' for c in row)
            return f"<tr>{''.join(cells)}</tr>"

        parts = [f"<p><b>{escape_html(self.title)}</b></p>"] if self.title else []
        if self.rows:
            head, *body = self._cells()
            rows = "\n".join(line(row, "td") for row in body)
            parts.append(f"<table><thead>{line(head, 'th')}</thead><tbody>{rows}</tbody></table>")
        parts += [f"<p>{escape_html(note)}</p>" for note in self.notes]
        return "\n".join(parts) or "<p>(none)</p>"

    def to_csv(self) -> str:
        """Numbers in full, and NaN as an empty cell.

        Text that a spreadsheet would run as a formula gets an apostrophe.
        """
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerows([_csv_cell(cell) for cell in row] for row in [self.headers, *self.rows])
        return buffer.getvalue()

    def to_latex(self) -> str:
        """A `tabular` that needs no package."""
        head, *body = (" & ".join(map(escape_latex, row)) + r" \\" for row in self._cells())
        opening = r"\begin{tabular}{" + "l" * len(self.headers) + "}"
        rule = r"\hline"
        return "\n".join([opening, rule, head, rule, *body, rule, r"\end{tabular}", ""])


class Tabular:
    """A result that prints as its `table()`."""

    def table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


class Listing(Tabular, list[T], Generic[T]):
    """A list of results of one sort, printed as one table."""

    def table(self) -> Table:
        tables = [item.table() for item in self]
        rows = [row for table in tables for row in table.rows]
        notes = dict.fromkeys(note for table in tables for note in table.notes)
        return Table(tables[0].headers if tables else (), rows, notes=tuple(notes))


def plural(name: str) -> str:
    """The plural of a result's name, such as `line of equilibria`."""
    head, of, tail = name.partition(" of ")
    irregular = {"equilibrium": "equilibria", "continuum": "continua", "family": "families"}
    return irregular.get(head, head + "s") + of + tail
