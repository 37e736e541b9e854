"""What an author asks of a figure: any result as a panel, overlays, sizes, axes and formats."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import refugia as rf
from refugia.plots import legibility
from refugia.plots.regimes import letter
from refugia.plots.style import entries, render
from refugia.study import field, plot, portrait, series


@pytest.fixture
def drawn(monkeypatch):
    """Each figure that a study presents."""
    seen, present = [], rf.study.study.present

    def keep(figure, *arguments, **options):
        seen.append(figure)
        return present(figure, *arguments, **options)

    monkeypatch.setattr("refugia.study.study.present", keep)
    monkeypatch.setattr("refugia.study.showing.display", lambda *_, **how: None)
    return seen


@pytest.fixture
def study(tmp_path):
    return rf.Study("ibrahim2022", {"out": tmp_path, "figures": "1-3", "dpi": 40})


def own_figure():
    figure = Figure(figsize=(4, 3), layout="constrained")
    figure.subplots().plot([0, 1], [1, 3], label="mine")
    return figure


def test_anything_can_be_a_figure_or_a_panel(study, drawn, tmp_path, capsys):
    model = study.model.with_params(w0=0.25)
    diagram, basins = rf.bifurcations(model, "w0", 0, 0.1), rf.basins(model, resolution=12)
    study.figure(1, "Mine.", own := own_figure(), width="single")
    study.figure(
        2,
        "All.",
        diagram,
        plot(diagram, "y", title="mine"),
        basins,
        series(),
        own_figure(),
        lambda ax: ax.bar([1], [2]),
    )
    study.publish()
    assert drawn[0] is own and own.get_figwidth() == 3.5
    labels = [ax.get_ylabel() for ax in drawn[1].axes]
    assert labels == ["prey $x$", "predator $y$", "predator $y$", "population", "", ""]
    assert "mine,1,1.0,3.0" in (tmp_path / "ibrahim2022" / "fig01.csv").read_text()
    assert "Figure 3 has a heading, and is not published" in capsys.readouterr().err
    with pytest.raises(rf.InputError, match="A str cannot be a panel"):
        study.figure(3, "", "x")


def test_an_overlay_has_a_curve_for_each_value(study, drawn):
    values = [0.1, 0.3, 0.5]
    study.figure(
        1, "", series("x", w0=values), portrait(w0=values, colors=["r", "g", "b"]), t_end=9
    )
    keys = entries(drawn[0].axes[:1])
    for value, (text, line) in zip(values, keys.items(), strict=True):
        run = rf.simulate(study.model.with_params(w0=value), None, 9)
        assert text == f"$w_{{0}} = ${value}" and line.get_ydata()[-1] == pytest.approx(
            run["x"][-1]
        )
    assert [entries(drawn[0].axes[1:])[text].get_color() for text in keys] == ["r", "g", "b"]


@pytest.mark.parametrize(
    "bad",
    [
        lambda: field(w0=[1, 2]),
        lambda: series(w0=[1, 2], w1=[1]),
        lambda: series(w0=[]),
        lambda: series(xscale="logarithmic"),
        lambda: series(ylim=(2, 1)),
        lambda: series(yscale="log", ylim=(0, 1)),
    ],
)
def test_a_bad_option_is_refused_at_once(bad):
    with pytest.raises(rf.InputError):
        bad()


@pytest.mark.parametrize(
    ("width", "inches"), [("single", 3.5), ("double", 7.2), ("127 mm", 5), (6, 6)]
)
def test_a_figure_has_the_width_that_is_asked_and_stays_legible(
    study, drawn, capsys, width, inches
):
    study.figure(1, "", portrait(), series(), field(), width=width, t_end=30)
    assert drawn[0].get_figwidth() == pytest.approx(inches)
    assert "In fig01" not in capsys.readouterr().err


def test_time_is_linear_unless_asked(study, drawn):
    study.figure(1, "", series(), series(xscale="log", yscale="log", ylim=(0.01, 2)), t_end=1e4)
    plain, asked = drawn[0].axes
    assert (plain.get_xscale(), asked.get_xscale(), asked.get_ylim()) == (
        "linear",
        "log",
        (0.01, 2),
    )


def test_each_attractor_has_its_own_colour():
    model = rf.Model({"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"})
    starts = [(0.6, 0.1), (0.1, 0.6), (0.7, 0.2)]
    found, runs = rf.attractors(model, starts=starts), [rf.simulate(model, x, 9) for x in starts]
    ends = [found[k] for k in found.labels]
    for colors in (None, ["red", "blue"]):
        ax = rf.plots.plot_portrait(runs, reached=ends, colors=colors, ax=Figure().subplots())
        first, second, third = (x.get_color() for x in ax.lines if x.get_label().startswith("path"))
        assert first == third != second and (not colors or [first, second] == colors)


def test_eps_and_tiff(tmp_path, drawn, caplog):
    study = rf.Study(
        "ibrahim2022", {"out": tmp_path, "figures": "1", "dpi": 1200, "formats": "eps tif"}
    )
    study.figure(1, "", series(), starts=[(0.5, 0.5), (0.2, 0.2)], t_end=9, width="single")
    study.publish()
    image = Image.open(tmp_path / "ibrahim2022" / "fig01.tiff")
    assert (image.width, image.mode, image.info["dpi"]) == (4200, "RGB", (1200, 1200))
    eps = (tmp_path / "ibrahim2022" / "fig01.eps").read_bytes()
    assert eps.startswith(b"%!PS-Adobe-3.0 EPSF") and b"CreationDate: " not in eps[:400]
    assert "transparency" not in caplog.text
    small, same = (
        Image.open(io.BytesIO(render(drawn[0], kind, dpi=77))) for kind in ("tiff", "png")
    )
    assert np.array_equal(small, same.convert("RGB"))


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda figure: figure.text(0.95, 0.5, "too far out"), "leaves the canvas"),
        (lambda figure: [figure.text(0.5, 0.5, word) for word in ("one", "other")], "overlaps"),
        (lambda figure: figure.text(0.5, 0.5, "tiny", size=6), "6.0 pt"),
        (lambda figure: figure.set_figwidth(14.4), "5.0 pt"),
    ],
)
def test_illegible_text_is_found(spoil, fault):
    def faults(figure):
        with legibility.watching(figure) as found:
            render(figure, dpi=60)
        return " ".join(found)

    figure = own_figure()
    assert not faults(figure)
    spoil(figure)
    assert fault in faults(figure)


@pytest.mark.parametrize(
    "panel",
    [
        portrait(w0=0.51),
        portrait(w0=0.5, w1=1.2),
        portrait(w0=0.5, starts=[(0.3, 0.3)]),
        portrait(w0=0.5, t_end=5),
        portrait(),
    ],
)
def test_any_edit_of_a_published_figure_is_noticed(study, drawn, capsys, panel):
    starts = [
        (0.95, 0.1),
        (0.95, 0.6),
        (0.55, 0.25),
        (0.4, 0.7),
        (0.3, 0.97),
        (0.1, 0.3),
        (0.1, 0.6),
    ]
    study.defaults(starts=starts, t_end=600, view=(1, 1))
    caption = "With strong fear only the cycle is left."
    study.figure(3, caption, portrait(w0=0.5), field(w0=0.5))
    assert not capsys.readouterr().err
    study.figure(3, caption, panel, field(w0=0.5))
    assert "not the published figure" in capsys.readouterr().err


def test_a_regime_has_one_sign_whatever_the_map():
    model = rf.Model({"x": 0, "y": 0})
    names = ["extinction", "equilibrium", "2 equilibria", "equilibrium + cycle", "cycle without y"]
    assert [letter(name, model) for name in names] == ["0", "E", "2E", "E+C", "C$_{-y}$"]


def test_outputs_stand_wherever_a_variable_can():
    equations = {"x": "x*(1 - x/K) - x*y/(1 + x) - E*x", "y": "y*(x/(1 + x) - 0.5)"}
    model = rf.Model(equations, {"K": 4, "E": 0.1}, outputs={"catch": "E*x"}, start=(1, 1))
    run, rest = rf.simulate(model, None, 9), rf.equilibria(model)[-1]
    assert run["catch"] == pytest.approx(0.1 * run["x"]) and rest["catch"] == pytest.approx(0.1)
    diagram, (cycle,) = rf.bifurcations(model, "E", 0, 0.4), rf.attractors(model, starts=3)
    for table, column in (
        (diagram.branches.to_pandas(), ""),
        (diagram.cycles.to_pandas(), "least "),
    ):
        assert list(table[f"{column}catch"]) == pytest.approx(
            list(table["E"] * table[f"{column}x"])
        )
    assert cycle.outputs["catch"] == pytest.approx((0.1 * cycle.low[0], 0.1 * cycle.high[0]))
    assert all("catch" in text for x in (run, rest, cycle) for text in (repr(x), x.to_csv()))
    keys = entries([rf.plots.plot_diagram(diagram, "catch", ax=Figure().subplots())])
    effort, catch = keys["stable equilibrium"].get_data()
    assert catch == pytest.approx(effort)  # the predator holds the prey at 1
    assert rf.plots.plot_portrait(run, ["catch", "y"], ax=Figure().subplots()).get_xlim()[1] < 1


def test_tables_fit_a_page_and_compile(tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    from refugia.tables import Table

    model, words = rf.load("ibrahim2022"), "κ ≥ 1, Müller’s m² rate × 10 死 " * 6  # noqa: RUF001
    tables = [
        rf.bifurcations(model, "w2", 0.05, 3).table(),
        rf.equilibria(model).table(),
        rf.equilibria(model).data(),
        Table(
            ("parameter", "value", "meaning"),
            [("d_J", -1.2e-7, words), ("alpha", np.inf, "W" * 150)],
        ),
    ]
    texts = [table.to_latex() for table in tables]
    assert all(
        part in texts[-1] for part in (r"$d_{J}$", r"$-1.2\times10^{-7}$", r"$\kappa$ $\geq$ 1")
    )
    body = "\n".join(rf"\noindent{text}\par" for text in texts)
    (tmp_path / "a.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, errors="replace", check=False
    )
    assert done.returncode == 0 and "Overfull \\hbox" not in done.stdout, done.stdout[-1500:]
