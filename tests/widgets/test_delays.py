"""Delay equations in the plots, the explorer and the report: nothing of an ODE's plane is drawn."""

import numpy as np
import pytest

import refugia as rf
from refugia.analysis import Analysis
from refugia.plots import plot_field, plot_portrait, plot_series
from refugia.widgets.drawing import compose

HUTCHINSON = rf.Model(
    {"x": "r*x*(1 - x(t - tau))"}, {"r": 1.8, "tau": 1}, history={"x": "0.5 + t/10"}
)
# Its critical lag is 0.30.
PAIR = rf.Model({"x": "x*(1 - x - y)", "y": "6*x(t - tau)*y(t - tau) - y"}, {"tau": 0.6})


def labelled(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def test_a_lone_variable_is_set_against_its_past():
    run = rf.simulate(HUTCHINSON, None, 10, samples=1001)
    ax = plot_portrait(run)
    past = np.append(0.5 + (run.t[:100] - 1) / 10, run["x"][:-100])
    assert labelled(ax, "trajectory")[[0, -1], 1] == pytest.approx(past[[0, -1]])
    assert labelled(ax, "start, after the stated history").tolist() == [[0.5, 0.4]]
    assert ax.get_ylabel() == r"$x(t - \tau)$"


def test_a_plane_has_no_field_and_names_the_history():
    run = rf.simulate(PAIR, (0.5, 0.5), 10)
    ax = plot_portrait(run, field=True)
    assert not ax.collections and not any("nullcline" in line.get_label() for line in ax.lines)
    assert "after a constant history" in plot_series(run).get_xlabel()
    with pytest.raises(rf.NotApplicableError, match="depends on the past"):
        plot_field(PAIR)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("model", [HUTCHINSON, PAIR])
def test_it_is_explored_and_its_python_keeps_the_history(model, tmp_path):
    app = rf.explore(model, folder=tmp_path)
    assert "a cycle" in app.summary.value and "constant histories" in app.notes.value
    portrait = compose(app.scene).subfigs[0]
    assert not any("nullcline" in text.get_text() for text in portrait.legends[0].texts)
    assert "rate" not in portrait.axes[0].get_ylabel()
    app.tabs.selected_index = 4
    exec(app.saver.python, rebuilt := {})
    assert rebuilt["model"].system == model.system


def test_the_report_has_the_earlier_values_and_no_theorem(tmp_path):
    analysis = Analysis({"model": HUTCHINSON, "out": str(tmp_path), "dpi": 50})
    analysis.theorems()
    analysis.publish(complete=True)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "after the stated history" in page and "constant histories" in page
    assert "Critical lags" in page and "Theorems proved" not in page
    assert "d(x')/dx(t - tau),(-r*x)" in (tmp_path / "tables" / "jacobian.csv").read_text()
