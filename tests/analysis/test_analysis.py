import csv
import os
import shutil
import subprocess
from html.parser import HTMLParser
from unittest import mock

import nbformat
import numpy as np
import pytest
import sympy as sp

import refugia as rf
from refugia.analysis import Analysis, formulas, pictures, solutions
from refugia.cli import main
from refugia.compendium import folders
from refugia.dynamics.conservation import reduction
from refugia.model.parsing import parse_expression
from refugia.plots.style import entries

# Rosenzweig and MacArthur's model. The predator rests where n = 1, invades at K = 1, and the
# Hopf point is where the prey's nullcline peaks there: (K - 1)/2 = 1.
ODE = """\
n' = n*(1 - n/K) - n*p/(1 + n)
p' = n*p/(1 + n) - m*p
par K=5, m=0.5
init n=1, p=1
done
"""
AWKWARD = r"""=1+1 <script>alert(1)</script> & 50% of $x_1$ \input{a} #~^"""


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def rows(out, name):
    with (out / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def analysed(out, model, steps="equations jacobian equilibria attractors bifurcations", **options):
    analysis = Analysis({"model": model, "out": out, **options})
    for step in steps.split():
        getattr(analysis, step)()
    analysis.publish()
    return Page(out / "report.html")


def test_the_command_from_file_to_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my {model}.ode").write_text(ODE)
    out = tmp_path / "out"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    options = "--set K=2 --vary K=0.5:4 --out out --formats png,pdf"
    assert main(["analyse", "my {model}.ode", *options.split()]) == 0
    assert "transcritical at 1, Hopf at 3" in capsys.readouterr().out

    [stable] = [row for row in rows(out, "equilibria") if row["stable"] == "yes"]
    assert (float(stable["n"]), float(stable["p"])) == pytest.approx((1, 1))
    points = {row["kind"]: float(row["K"]) for row in rows(out, "bifurcations_K")}
    assert points == pytest.approx({"transcritical": 1, "hopf": 3})
    assert min(float(row["K"]) for row in rows(out, "bifurcations_K-cycles")) == pytest.approx(3)
    assert {path.name for path in (out / "figures").iterdir()} == {
        f"{stem}.{end}"
        for stem in ("series", "portrait", "bifurcations_K")
        for end in ("png", "pdf")
    }
    page = Page(out / "report.html")
    assert all(address.startswith(("data:image/", "#")) for address in page.addresses)
    assert not page.tags & {"script", "link", "code"}  # `code` would be a formula not typeset
    notebook = nbformat.read(out / "analysis.ipynb", as_version=4)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert "Hastings" not in str(notebook)
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("broken.ode", "broken.ode, line 2"),
        ("absent.ode", "absent.ode"),
        ("ibrahim", "ibrahim2022"),
        ("model.ode --set k2=1", "The parameters are: K, m"),
        ("model.ode --vary n=0:1", "The parameters are: K, m"),
        ("model.ode --vary K", "name=low:high"),
        ("model.ode --vary K=1", "K=low:high"),
        ("model.ode --vary K=2:1", "empty"),
        ("model.ode --vary K=0:inf", "finite"),
        ("ibrahim2022 --vary w0=-1:1", "at least 0"),
        ("model.ode --out .", "refugia did not write it"),
        ("model.ode --out model.ode", "not a folder"),
        ("model.ode --out published/ibrahim2022", "holds the papers' figures"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("refugia.analysis.command.run_all", lambda *_, **__: pytest.fail("began"))
    (tmp_path / "model.ode").write_text(ODE)
    (tmp_path / "broken.ode").write_text(ODE.replace("- m*p", "- mm*p"))
    (tmp_path / "report.html").write_text("mine")
    if "published" in arguments:
        if os.name == "nt":
            pytest.skip("a link needs a privilege on Windows")
        (tmp_path / "published").symlink_to(folders.published())
    assert main(["analyse", *arguments.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    """The analysis of a model whose names and texts mean something to TeX or HTML."""
    model = rf.Model(
        {"my_x_": "-lambda*my_x_^2 + E*erf(k) + sqrt(K)*atan(my_x_)/1000"},
        {"lambda": 1, "E": 1, "k": 1, "K": 1},
        meanings={"lambda": AWKWARD, "my_x_": r"$\broken{ <b>$"},
        name=AWKWARD,
        citation=AWKWARD,
    )
    out = tmp_path_factory.mktemp("awkward")
    return out, analysed(out, model, vary="k=1:2 K=1:2")


def test_names_and_comments_stay_text(awkward):
    out, page = awkward
    assert "script" not in page.tags
    assert page.text.count(AWKWARD) == 4  # the title, the heading, the citation and the meaning
    assert rows(out, "parameters")[0]["meaning"] == f"'{AWKWARD}"
    assert len({path.name.lower() for path in (out / "figures").glob("bifurcations*")}) == 2


def test_the_latex_tables_compile(awkward, tmp_path):
    if not (shutil.which("pdflatex") or os.environ.get("CI")):
        pytest.skip("pdflatex is not installed")
    tables = sorted((awkward[0] / "tables").glob("*.tex"))
    assert len(tables) == 7
    body = "\n\n".join(path.read_text() for path in tables)
    preamble = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "all.tex").write_text(f"{preamble}\n{body}\\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stdout


def test_the_jacobian_table_reads_back_as_the_derivatives():
    x, y, a = sp.symbols("x y a")
    table = formulas.jacobian(rf.Model({"x": "-a*x^2", "y": "x*exp(-y)"}, {"a": 1})).table()
    read = csv.reader(table.to_csv().splitlines()[1:])
    assert {name: parse_expression(text, {"x": x, "y": y, "a": a}) for name, text in read} == {
        "d(x')/dx": -2 * a * x,
        "d(y')/dx": sp.exp(-y),
        "d(y')/dy": -x * sp.exp(-y),
    }


def test_a_conserved_total_gives_lines_of_equilibria(tmp_path):
    sis = rf.Model({"S": "I - b*S*I", "I": "b*S*I - I"}, {"b": 2}, start=(0.9, 0.1))
    page = analysed(tmp_path, sis, "equilibria attractors bifurcations", vary="b=0.5:3")
    assert "with the totals held: 2 isolated equilibria, 1 of them stable." in page.text
    assert "transcritical at 1. Conserved totals are held" in page.text
    assert not (tmp_path / "figures" / "basins.png").exists()


def test_a_stiff_and_badly_scaled_model_needs_no_help(tmp_path):
    equations = {"n": "n*(1 - c*n)", "f": "1e6*(c*n - f)"}
    analysed(tmp_path, rf.Model(equations, {"c": 1e-9}, start=(1e7, 1)), "attractors")
    [attractor] = rows(tmp_path, "attractors")
    assert (float(attractor["least n"]), float(attractor["share"])) == pytest.approx((1e9, 1))


def test_a_step_that_does_not_suit_the_model_says_so_and_the_rest_is_written(tmp_path):
    chain = {f"x{i}": f"{f'x{i - 1}' if i else 'k'} - x{i}" for i in range(14)}
    page = analysed(tmp_path, rf.Model(chain, {"k": 2}), "bifurcations equilibria", vary="k=1:3")
    assert "Bifurcations in k: not completed. A diagram takes at most" in page.text
    assert float(rows(tmp_path, "equilibria")[0]["x13"]) == pytest.approx(2)


def test_what_the_reader_leaves_out_is_named_in_the_report(tmp_path):
    (tmp_path / "model.ode").write_text(ODE.replace("done", "bdry n-1\ndone"))
    page = analysed(tmp_path, None, "equations", source=str(tmp_path / "model.ode"))
    assert "Note: model.ode, line 5" in page.text


def test_a_new_analysis_leaves_nothing_of_the_one_before(tmp_path):
    model = rf.Model({"x": "a - x"}, {"a": 1}, ranges={"a": (1, 2)})
    analysed(tmp_path, model, "bifurcations")
    (tmp_path / "figures" / "mine.png").write_text("mine")
    analysed(tmp_path, model, "equilibria")
    left = {path.name for path in tmp_path.glob("*/*")}
    assert left == {"mine.png", "equilibria.csv", "equilibria.tex"}


def test_a_plane_on_the_command_line(tmp_path):
    (tmp_path / "m.ode").write_text(ODE)
    plane = ["--plane", "K=0.5:5", "--plane", "m=0.3:0.6"]
    assert main(["analyse", str(tmp_path / "m.ode"), *plane, "--out", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out/figures/regimes.png").exists()
    with (tmp_path / "out/tables/regimes-curves.csv").open() as file:
        hopf = [(float(r["K"]), float(r["m"])) for r in csv.DictReader(file) if r["kind"] == "hopf"]
    assert hopf and [K for K, _ in hopf] == pytest.approx([(1 + m) / (1 - m) for _, m in hopf])
    assert main(["analyse", str(tmp_path / "m.ode"), *plane[:2]]) == 2


def written(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def test_the_notebooks_last_cell_never_writes_a_part_of_the_report(tmp_path):
    """As after a restart of the kernel, when only some cells are run again."""
    notebook = nbformat.read(folders.notebook("your_model"), as_version=4)
    code = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    first, *steps, last = [source for source in code if "analysis." in source]
    model = rf.Model({"x": "x*(a - x)"}, {"a": 1}, ranges={"a": (-1, 2)})
    reports = []
    for cells in ([first, *steps, last], [first, steps[-2], last]):
        exec("\n".join(cells), {"Analysis": Analysis, "model": model, "out": tmp_path})
        reports.append(written(tmp_path))
    assert reports[0].keys() == reports[1].keys()
    assert not [path for path in reports[0] if reports[0][path] != reports[1][path]]
    assert "transcritical at 0" in Page(tmp_path / "report.html").text


def test_an_analysis_takes_the_steps_of_the_one_that_it_replaces(tmp_path, monkeypatch):
    cells = {"model": rf.Model({"x": "a - x"}, {"a": 1}), "out": tmp_path}
    cells["analysis"] = Analysis(cells)
    cells["analysis"].equilibria()
    cells["overrides"] = "a=7"
    for _ in range(2):
        cells["analysis"] = Analysis(cells)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(formulas, "jacobian", mock.Mock(side_effect=KeyboardInterrupt))
        cells["analysis"].jacobian()
    cells["analysis"].publish()
    assert float(rows(tmp_path, "equilibria")[0]["x"]) == pytest.approx(7)
    assert {path.stem for path in tmp_path.glob("tables/*")} == {"equilibria", "jacobian"}


def test_time_is_linear_however_fast_the_first_moments_are():
    run = rf.simulate(rf.Model({"x": "-1000*x", "y": "-y/100"}), (1, 0.1), 100)
    assert {ax.get_xscale() for ax in pictures.series(run).axes} == {"linear"}


def test_the_portrait_is_framed_on_the_cycles_that_part_two_attractors():
    """r' = -r (r^2 - 1) (r^2 - 4) / 10: the circle of radius 1 parts the origin from that of 2."""
    radial = "(x^2 + y^2 - 1)*(4 - x^2 - y^2)/10"
    equations = {"x": f"x*{radial} - y", "y": f"y*{radial} + x"}
    model = rf.Model(equations, nonnegative=False, box={"x": (-9, 9), "y": (-9, 9)})
    found = rf.attractors(model)
    runs = solutions.solutions(model, found, planar=True)
    (ax,) = pictures.portrait(runs, rf.equilibria(model), found, reduction(model)).axes
    keys = entries([ax])
    assert np.hypot(*keys["unstable cycle"].get_data()) == pytest.approx(1, abs=1e-4)
    assert np.hypot(*keys["path to an equilibrium"].get_data())[0] < 1
    assert np.hypot(*keys["path to a cycle"].get_data())[0] > 1
    assert 2 < np.abs([ax.get_xlim(), ax.get_ylim()]).max() < 2.5


def test_theorems_join_the_report_with_a_ledger_that_an_audit_confirms(tmp_path):
    page = analysed(tmp_path, rf.Model({"x": "r*x*(1 - x/K)"}, {"r": 1, "K": 2}), "theorems")
    assert "E1 = (K)" in page.text and "attracts every positive solution" in page.text
    audit = rf.claims.audit(tmp_path / "tables" / "theorems.toml")
    assert {result.verdict for result in audit.results} == {"confirmed"}
    culled = rf.Model({"x": "x*(1 - x)"}, pulses={"every 1": {"x": "x/2"}})
    assert "The model has pulses" in analysed(tmp_path, culled, "theorems").text
    assert not (tmp_path / "tables" / "theorems.toml").exists()
