"""A map is drawn as points. The expected places are the logistic map's, in closed form."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import refugia as rf
from refugia import plots
from refugia.analysis import Analysis
from refugia.plots.regimes import letter

LOGISTIC = rf.Model({"x(t+1)": "r*x*(1 - x)"}, {"r": 3.2}, start=[0.1], outputs={"twice": "2*x"})
DELAYED = rf.Model({"x(t+1)": "r*x*(1 - y)", "y(t+1)": "x"}, {"r": 2.1}, start=[0.4, 0.3])
HENON = rf.Model({"x(t+1)": "1 - 1.4*x^2 + y", "y(t+1)": "0.3*x"}, nonnegative=False)
CHAIN = DELAYED.replace(equations={**DELAYED.formulas, "z": "y"}, start=[0.4, 0.3, 0.2])


def axes(**options):
    return Figure().add_subplot(**options)


def drawn(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


@pytest.mark.parametrize("model", [DELAYED, CHAIN])
def test_orbits_and_attractors_are_dots_without_arrows(model):
    run, spatial = rf.simulate(model, None, 30), len(model.variables) == 3
    series = plots.plot_series(run, ax=axes())
    assert {line.get_linestyle() for line in series.lines} == {"None"}
    assert series.lines[0].get_xdata().tolist() == list(range(31))
    assert series.get_xlabel() == "step $t$"
    ax = axes(projection="3d" if spatial else None)
    plots.plot_portrait(run, attractors=rf.attractors(model), field=not spatial, ax=ax)
    assert [line.get_linestyle() for line in drawn(ax, "orbit")] == ["None"]
    assert drawn(ax, "invariant curve")
    assert not (ax.patches or ax.collections)
    assert all(line.get_linestyle() == "None" for line in ax.lines if len(line.get_xdata()) > 999)


def test_one_variable_gives_a_cobweb():
    found = {"equilibria": rf.equilibria(LOGISTIC), "attractors": rf.attractors(LOGISTIC)}
    ax = plots.plot_portrait(rf.simulate(LOGISTIC, None, 9), **found, ax=axes())
    corners = drawn(ax, "orbit")[0].get_xydata()[:3]
    assert corners == pytest.approx(np.array([[0.1, 0.1], [0.1, 0.288], [0.288, 0.288]]))
    assert drawn(ax, "unstable fixed point")[1].get_xydata()[0] == pytest.approx([0.6875] * 2)
    x, later = drawn(ax, "stable 2-cycle")[0].get_xydata().T
    assert x + later == pytest.approx([4.2 / 3.2] * 2)


def test_an_orbit_that_escapes_does_not_set_the_frame():
    runs = [rf.simulate(HENON, start, 50, warn=False) for start in ([0, 0], [2, 0])]
    assert plots.plot_portrait(runs, ax=axes()).get_xlim()[0] > -6


@pytest.mark.parametrize(("name", "factor"), [("x", 1), ("twice", 2)])
def test_each_point_of_a_cycle_has_its_curve(name, factor):
    ax = plots.plot_diagram(rf.bifurcations(LOGISTIC, "r", 2, 3.4), name, ax=axes())
    for line, sign in zip(drawn(ax, "stable cycle"), (-1, 1), strict=True):
        r, x = line.get_xydata().T
        exact = (r + 1 + sign * np.sqrt(np.maximum((r - 3) * (r + 1), 0))) / (2 * r)
        assert x == pytest.approx(factor * exact, abs=1e-3)
    assert not ax.collections
    assert drawn(ax, "PD: period doubling")[0].get_xydata()[0] == pytest.approx([3, factor * 2 / 3])
    assert len(drawn(ax, "unstable fixed point")) == 1  # though its multiplier is negative


def test_a_torus_of_a_fixed_point_is_named_for_neimark_and_sacker():
    ax = plots.plot_diagram(rf.bifurcations(DELAYED, "r", 1.5, 2.1), ax=axes())
    assert drawn(ax, "NS: Neimark-Sacker")[0].get_xydata()[0] == pytest.approx([2, 0.5])


def test_a_regimes_letter_has_the_period():
    assert letter("cycle of period 4 + equilibrium", DELAYED) == "C4+E"


@pytest.mark.parametrize("model", [LOGISTIC, DELAYED, CHAIN])
def test_the_report_speaks_of_a_map(model, tmp_path):
    Analysis({"model": model, "vary": "r=1.5:2.1", "out": str(tmp_path)}).publish()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Fixed points", "multipliers", "x(t+1)"))
    assert not any(words in page for words in ("dx/dt", "eigenvalue", "ot completed"))
    assert {"portrait", "bifurcations_r-orbits"} < {p.stem for p in tmp_path.glob("figures/*")}
    if model is DELAYED:  # y(t+1) = x, whose change in a step would have the entry -1
        assert "d(y(t+1))/dy" not in (tmp_path / "tables/jacobian.csv").read_text()
