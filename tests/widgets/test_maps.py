"""The explorer on maps: the logistic one, and the same with a delay of one step and of two."""

import pytest

import refugia as rf
from refugia.dynamics.continuation import Diagram

LOGISTIC = rf.Model({"x(t+1)": "r*x*(1 - x)"}, {"r": 2.1}, ranges={"r": (1.2, 2.1)})
DELAYED = LOGISTIC.replace(equations={"x": "r*x*(1 - y)", "y": "x"}, start=[0.4, 0.3])
CHAIN = DELAYED.replace(equations={**DELAYED.formulas, "z": "y"}, start=[0.4, 0.3, 0.2])


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize(
    ("model", "end"),
    [(LOGISTIC, "a fixed point"), (DELAYED, "an invariant curve"), (CHAIN, "an invariant curve")],
)
def test_a_map_is_explored_and_its_python_rebuilds_a_map(model, end, tmp_path):
    app = rf.explore(model, folder=tmp_path)
    assert end in app.summary.value and "multipliers" in app.table.value
    app.tabs.selected_index = 1
    app.diagram.button.click()
    values, heights = app.diagram.result.peaks["x"].T
    assert heights[values < 1.9] == pytest.approx(1 - 1 / values[values < 1.9], abs=1e-4)
    app.saver.buttons["csv"].click()
    assert (tmp_path / "view-1-orbits.csv").exists()
    exec(app.saver.python, rebuilt := {})
    assert rebuilt["model"].system == model.system

    app.diagram.sort.label = "fixed points and cycles"
    assert not app.diagram.current
    app.diagram.button.click()
    assert isinstance(app.diagram.result, Diagram)
    app.framing.t_end.value = 2.5
    assert "whole steps" in app.summary.value
