"""Formulas as LaTeX: pdflatex says whether they fit, and SymPy whether they are the same."""

import os
import re
import shutil
import subprocess

import pytest
import sympy as sp

import refugia as rf
from refugia import papers
from refugia.analysis import formulas
from refugia.analysis.lines import pieces
from refugia.model.parsing import parse_expression
from refugia.model.syntax import parse

LONG = " + ".join(f"W{i}*x^{i}" for i in range(2, 22))
LEFT = "the_density_of_the_most_wanted_of_all_the_species"
WIDE = rf.Model(
    {
        "x": f"x*({LONG})/(1 + {LONG}) - exp(-({LONG}))*sqrt({LONG}) - ({LONG})^2 + κ^({LONG})",
        "ü": f"max({LONG}, ü) - ü*(x > {LONG})",
        LEFT: f"x - {LEFT}",
    },
    {f"W{i}": 1 for i in range(2, 22)} | {"κ": 2},
    outputs={"größe & 50% of $x": "x/2"},
    pulses={f"x >= {LONG}": {"x": f"1/({LONG})"}},
)


def test_equations_and_jacobians_fit_an_articles_page(tmp_path):
    if not (shutil.which("pdflatex") or os.environ.get("CI")):
        pytest.skip("pdflatex is not installed")
    ring = rf.Model({f"x{i}": f"x{(i + 1) % 40}/(1 + x{i})" for i in range(40)})
    models = [WIDE, ring, *map(papers.load, papers.keys())]
    lists = [write(m) for m in models for write in (formulas.equations, formulas.jacobian)]
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    body = "\nNext:\n".join(each.to_latex() for each in lists)
    (tmp_path / "all.tex").write_text(f"{preamble}\n{body}\\end{{document}}", encoding="ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stdout
    assert re.findall("Overfull.*", run.stdout) == []
    assert r"\& 50\% of \$x" in body


@pytest.mark.parametrize(
    "text",
    [
        "a - (b - c)*(a + 2)/(b*c)/(1 + a)*c",
        "-(a + b)^c + (a*b)^(b + c + a + 1) - -(a - b)",
        "1/(a + b) - exp(-a*(b + c))/max(a, b - c) + (a - (b + c))",
        "a/(b/c)/2e-3 - (-a)^2*(-b)",
    ],
)
def test_a_formula_in_pieces_is_the_same_formula(text):
    names = {name: sp.Symbol(name, positive=True) for name in "abc"}
    plain = " ".join(pieces(parse(text), 0))
    assert r"\frac" not in plain
    for latex, typed in [
        (r"\\big[lr]?|\\mathrm\{(\w+)\}", r"\1"),
        (r"\\cdot", "*"),
        (r"\\hat\{\\ \}", "^"),
        ("{", "("),
        ("}", ")"),
    ]:
        plain = re.sub(latex, typed, plain)
    read = parse_expression(plain, names, smooth=False) - parse_expression(
        text, names, smooth=False
    )
    assert float(
        read.subs(dict(zip(names.values(), (1.3, 0.7, 1.9), strict=True)))
    ) == pytest.approx(0, abs=1e-9)
