import csv
import io

import pytest

from refugia.tables import Table, number


def test_numbers():
    assert [number(-0.0), number(1 / 3, 3), number(1 - 2j)] == ["0", "0.333", "1-2i"]


def test_columns_line_up():
    table = Table(("name", "x"), [("a", 0.5), ("longer", True)], "Title", ["Note."])
    assert repr(table) == "Title\nname    x\na       0.5\nlonger  yes\nNote."


def test_text_stays_text_in_html():
    page = Table(["<i>"], [["<script>$x$"]], "<b>", ["<img>"])._repr_html_()
    assert not any(raw in page for raw in ("<i>", "<script>", "<img>", "$x$"))


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t1"])
def test_a_spreadsheet_runs_nothing_and_gets_numbers_in_full(text):
    rows = list(csv.reader(io.StringIO(Table([text, "x"], [[text, -1 / 3]]).to_csv())))
    assert rows == [["'" + text, "x"], ["'" + text, repr(-1 / 3)]]


def test_text_stays_text_in_latex():
    latex = Table(["a_b"], [[r"\input{x} 5% & $"]]).to_latex()
    assert r"a\_b" in latex and r"\textbackslash{}input\{x\} 5\% \& \$" in latex
