"""Reports on models with counters, conserved totals, a start at rest, or very many variables."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.quiver import Quiver

import refugia as rf
from refugia.analysis import Analysis, steps
from refugia.cli import main

CASES = Path(__file__).parents[1] / "cases"


class Report:
    """The findings, the tables and the figures of an analysis."""

    def __init__(self, out, model, parts, vary):
        self.out, self.figures = out, {}
        model = rf.load(CASES / model) if isinstance(model, str) else model
        analysis = Analysis({"model": model, "out": out, "vary": vary})
        analysis._figure = lambda stem, draw, caption: self.figures.update({stem: draw()})
        for part in parts.split():
            getattr(analysis, part)()
        analysis.publish()
        self.page = (out / "report.html").read_text(encoding="utf-8")
        self.findings = self.page.partition('class="findings"')[2].partition("</ul>")[0]

    def rows(self, name):
        with (self.out / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def series(self):
        """Each variable's curve."""
        return [ax.lines[0].get_ydata() for ax in self.figures["series"].axes]

    def paths(self):
        [ax] = self.figures["portrait"].axes
        return [line.get_xydata() for line in ax.lines if line.get_label() == "trajectory"]


@pytest.fixture
def report(tmp_path):
    def make(model, parts="equations equilibria attractors", vary=""):
        return Report(tmp_path, model, parts + " bifurcations" * bool(vary), vary)

    return make


def test_a_counter_is_set_aside_with_a_word(report, backend, monkeypatch):
    """S = (g + m)/b at rest, so the infection invades at b = g + m."""
    monkeypatch.setenv("REFUGIA_BACKEND", backend)
    made = report("case_counter.ode", vary="b=0.1:1")
    assert made.findings.count("C only counts") == 1
    assert "In the long run: an equilibrium." in made.findings
    assert "transcritical at 0.25." in made.findings
    [stable] = [row for row in made.rows("equilibria") if row["stable"] == "yes"]
    assert (float(stable["S"]), float(stable["I"])) == pytest.approx((0.5, 0.1))
    assert stable["C"] == "" and None not in stable.values()
    susceptible, _, cases = made.series()
    assert susceptible[-1] == pytest.approx(0.5, abs=0.01) and (np.diff(cases) > 0).all()
    assert [ax.get_ylabel() for ax in made.figures["bifurcations_b"].axes] == ["$S$", "$I$"]


def test_a_counter_may_come_first_and_leave_one_variable(report):
    model = rf.Model({"catch": "h*n", "n": "n*(1 - n) - h*n"}, {"h": 0.3}, start=(0, 0.1))
    made = report(model, vary="h=0.1:2")
    assert "catch only counts" in made.findings and "transcritical at 1." in made.findings
    assert made.series()[1][-1] == pytest.approx(0.7, abs=0.01)
    assert set(made.figures) == {"series", "bifurcations_h"}


def test_a_total_is_stated_and_holds(report, backend, monkeypatch):
    """The final size solves S = 999 exp(-2 (1000 - S)/1000)."""
    monkeypatch.setenv("REFUGIA_BACKEND", backend)
    made = report("closed_sir.ode")
    assert re.search(r"[SIR] \+ [SIR] \+ [SIR] = 1000", made.findings)
    assert "ends at S = 202.85, I = 0, R = 797.15" in made.findings
    s, i, r = made.series()
    assert s + i + r == pytest.approx(1000) and i.max() > 100
    assert (s[-1], r[-1]) == pytest.approx((202.85, 797.15), abs=2)
    assert all(float(row["greatest R"]) <= 1000.001 for row in made.rows("attractors"))
    assert len(made.paths()) > 1
    assert all(path.sum(axis=1).max() <= 1000.001 for path in made.paths())


@pytest.mark.parametrize("start", [(1, 0.5), (1.0001, 0.5), (0, 0)])
def test_a_start_at_rest_gets_paths_that_move_and_the_field(report, start):
    made = report(rf.load(CASES / "start_at_rest.ode").replace(start=start), "attractors")
    assert all(np.ptp(curve) > 0.1 for curve in made.series())
    moving = [path for path in made.paths() if np.ptp(path, axis=0).max() > 0.1]
    assert len(moving) >= 3
    assert all(path[-1] == pytest.approx((1, 0.5), abs=0.03) for path in moving)
    assert any(isinstance(part, Quiver) for part in made.figures["portrait"].axes[0].collections)


def test_a_partial_search_says_at_least(report):
    assert "At rest: at least " in report("ring20.ode", "equilibria").findings


def test_a_model_that_is_too_large_hears_so_before_any_work(tmp_path, monkeypatch, capsys):
    def begin(*_, **__):
        raise rf.InputError(f"Said so far: {capsys.readouterr().out}")

    monkeypatch.setattr("refugia.analysis.command.run_all", begin)
    main(["analyse", str(CASES / "ring20.ode"), "--vary", "c=0:1", "--out", str(tmp_path)])
    said = capsys.readouterr().err
    assert "With 20 independent variables" in said and "no bifurcation diagram" in said


def test_a_failed_check_is_among_the_findings(report, monkeypatch):
    def doubtful(model):
        rf.errors.warn("A <check> failed.")
        return rf.equilibria(model)

    monkeypatch.setattr(steps, "equilibria", doubtful)
    assert "A &lt;check&gt; failed." in report("start_at_rest.ode", "equilibria").findings


def test_a_diagram_without_branches_gives_way_to_the_final_size(report):
    made = report("closed_sir.ode", "", vary="b=0.3:1")
    [ax] = made.figures["bifurcations_b"].axes
    b, s = ax.lines[0].get_data()
    assert s == pytest.approx(999 * np.exp(-4 * np.array(b) * (1 - s / 1000)), rel=1e-4)


def test_a_forced_model_gets_a_sentence_for_its_equilibria_and_the_rest_as_usual(report):
    made = report("seasons.ode", vary="eps=0.1:0.5")
    assert "depends on the time, so it has no equilibria" in made.findings
    assert "In the long run: a cycle of period 1." in made.findings
    assert set(made.figures) == {"series", "portrait", "bifurcations_eps"}


def test_a_forcing_that_never_repeats_is_only_simulated(report):
    made = report(rf.Model({"x": "-k*t*x"}, {"k": 2}, start=[1]), vary="k=1:3")
    assert made.findings.count("only simulation has a meaning") == 1
    t, x = made.figures["series"].axes[0].lines[0].get_data()
    assert x == pytest.approx(np.exp(-(t**2)), abs=1e-6)


def test_culls_are_listed_with_the_equations(report):
    made = report("culls.ode")
    assert "a cycle of period 1.8" in made.findings
    assert made.series()[0].max() == pytest.approx(0.8)
    assert any("0.8" in str(row) for row in made.rows("equations"))
