"""Short tables for a terminal, Jupyter, CSV and LaTeX. Text stays text in each."""

import csv
import html
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Complex, Integral, Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np

from refugia.files import write_whole
from refugia.latex import tabular

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T", bound="Tabular")

_PRINTED_OUTPUTS = 4  # a file of SBML may define hundreds

# Bold as well as tinted, since some viewers drop styles. The tint suits a dark page too.
_STRESSED = '<tr style="background:rgba(213,94,0,0.16)">'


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
    """Rows of numbers and text under headers, with an optional title and notes.

    The rows whose indices are `stressed` stand out on a page. Given a `fold`, a page shows only
    that line until it is opened, and stresses it if it hides such a row.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[Any]]
    title: str = ""
    notes: Sequence[str] = ()
    stressed: Collection[int] = ()
    fold: str = ""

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
        def line(row: Sequence[str], tag: str, stressed: bool = False) -> str:
            texts = (f"<b>{escape_html(c)}</b>" if stressed else escape_html(c) for c in row)
            cells = (f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts)
            return f"{_STRESSED if stressed else '<tr>'}{''.join(cells)}</tr>"

        parts = [f"<p><b>{escape_html(self.title)}</b></p>"] if self.title else []
        if self.rows:
            head, *body = self._cells()
            rows = "\n".join(line(row, "td", i in self.stressed) for i, row in enumerate(body))
            parts.append(f"<table><thead>{line(head, 'th')}</thead><tbody>{rows}</tbody></table>")
        parts += [f"<p>{escape_html(note)}</p>" for note in self.notes]
        if self.fold:
            words = f"<b>{escape_html(self.fold)}</b>" if self.stressed else escape_html(self.fold)
            parts = [f"<details><summary>{words}</summary>", *parts, "</details>"]
        return "\n".join(parts) or "<p>(none)</p>"

    def to_pandas(self) -> "pd.DataFrame":
        """The rows as a DataFrame."""
        import pandas as pd

        rows = [[np.nan if cell is None else cell for cell in row] for row in self.rows]
        return pd.DataFrame(rows, columns=list(self.headers))

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """Numbers in full, and NaN as an empty cell; written to `path` too, if one is given.

        Text that a spreadsheet would run as a formula gets an apostrophe.
        """
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerows([_csv_cell(cell) for cell in row] for row in [self.headers, *self.rows])
        if path is not None:
            write_whole({Path(path): buffer.getvalue().encode()})
        return buffer.getvalue()

    def to_latex(self) -> str:
        """A `tabular` that needs no package and fits an article's page, with typeset numbers."""
        return tabular(self._cells())


class Tabular:
    """A result that prints as its `table()`, and gives its numbers as `data()`."""

    def table(self) -> Table:
        raise NotImplementedError

    def data(self) -> Table:
        """The result in full, with one number to a cell."""
        return self.table()

    def to_pandas(self) -> "pd.DataFrame":
        """The result in full as a DataFrame, with one number to a cell."""
        return self.data().to_pandas()

    def to_csv(self, path: str | PathLike[str] | None = None) -> str:
        """The result in full as CSV text; written to `path` too, if one is given."""
        return self.data().to_csv(path)

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class DiagramPart(Tabular):
    """A point or a curve of a diagram, which lends it the names for its columns."""

    parameters: tuple[str, ...] = ("value",)
    variables: tuple[str, ...] = ()
    outputs: Mapping[str, Any] = field(default_factory=dict)  # the model's, along it

    def belong(
        self,
        parameters: tuple[str, ...],
        variables: tuple[str, ...],
        outputs: Mapping[str, Any] | None = None,
    ) -> Self:
        """A copy with these names."""
        return replace(self, parameters=parameters, variables=variables, outputs=outputs or {})


class Listing(Tabular, list[T], Generic[T]):
    """A list of results of one sort, printed as one table."""

    def table(self) -> Table:
        tables = [item.table() for item in self]
        rows = [row for table in tables for row in table.rows]
        notes = dict.fromkeys(note for table in tables for note in table.notes)
        return Table(tables[0].headers if tables else (), rows, notes=tuple(notes))

    def data(self) -> Table:
        """The items' rows under all their headers; numbered, where an item has many rows."""
        tables = [item.data() for item in self]
        columns = list(dict.fromkeys(key for table in tables for key in _keys(table.headers)))
        rows = [
            (k, *map(dict(zip(_keys(table.headers), row, strict=True)).get, columns))
            for k, table in enumerate(tables, start=1)
            for row in table.rows
        ]
        first = int(len(rows) == len(tables))
        headers = ("branch", *(header for header, _ in columns))
        return Table(headers[first:], [row[first:] for row in rows])


def _keys(headers: Sequence[str]) -> list[tuple[str, int]]:
    """Headers made distinct, since a model may have a variable named `kind`."""
    return [(header, headers[:i].count(header)) for i, header in enumerate(headers)]


def few(outputs: Mapping[str, Any]) -> Mapping[str, Any]:
    """The outputs that a printed table has room for. The full data has them all."""
    return outputs if len(outputs) <= _PRINTED_OUTPUTS else {}


def extent_headers(variables: Sequence[str]) -> list[str]:
    return [f"{end} {name}" for end in ("least", "greatest") for name in variables]


def complex_headers(name: str, count: int) -> list[str]:
    return [f"{name} {i} {part}" for i in range(1, count + 1) for part in ("real", "imaginary")]


def complex_parts(values: Iterable[complex]) -> list[float]:
    return [part for value in values for part in (value.real, value.imag)]


def plural(name: str) -> str:
    """The plural of a result's name, such as `line of equilibria`."""
    head, of, tail = name.partition(" of ")
    irregular = {"equilibrium": "equilibria", "continuum": "continua", "family": "families"}
    irregular["torus"] = "tori"
    return irregular.get(head, head + "s") + of + tail
