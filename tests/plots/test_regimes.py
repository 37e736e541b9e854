"""Pictures of planes and of periods, for ibrahim2022. The special points are AUTO-07p's."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import refugia as rf
from refugia.plots import figures
from refugia.plots.style import entries, render

MODEL = rf.load("ibrahim2022")


@pytest.fixture(scope="module")
def plane():
    return rf.regimes(MODEL, w1=(0.5, 2), w3=(0.01, 0.45))


def test_a_map_names_every_regime_curve_and_point(plane):
    ax = rf.plots.plot_regimes(plane, ax=Figure().subplots())
    legend = " ".join(entries([ax, *ax.child_axes])).lower()
    for word in ("fold", "hopf", "homoclinic", "transcritical", "cusp", "bogdanov", "cycle"):
        assert word in legend
    labels = {text.get_text() for part in (ax, *ax.child_axes) for text in part.texts}
    assert {"BT", "CP"} <= labels


def test_each_regime_gets_a_portrait(plane):
    figure = figures.regions(plane)
    assert len(figure.axes) == len(plane.regimes) and render(figure, dpi=30)
    cycles = ["stable cycle" in entries([ax]) for ax in figure.axes]
    assert cycles == ["cycle" in name for name in plane.regimes]


def test_the_period_grows_towards_a_homoclinic_point():
    diagram = rf.bifurcations(MODEL, "w0", 0, 1)
    keys = entries([rf.plots.plot_periods(diagram, ax=Figure().subplots())])
    assert keys["period grows without bound"].get_xdata()[0] == pytest.approx(0.1862, abs=1e-4)
    values, periods = keys["stable cycle"].get_data()
    assert values[np.argmax(periods)] == pytest.approx(0.1862, abs=1e-3)
    assert {branch.name for branch in diagram.branches} == {
        "coexistence",
        "without predator",
        "extinction",
    }


def test_a_branch_is_named_only_where_its_name_has_room_beside_it():
    """In w0 another branch runs just above that of extinction; in w3 it leaves it free."""
    for parameter, low, named in (("w0", 0, False), ("w3", 0.01, True)):
        diagram = rf.bifurcations(MODEL, parameter, low, 1)
        texts = {t.get_text() for t in rf.plots.plot_diagram(diagram, ax=Figure().subplots()).texts}
        assert "without predator" in texts and ("extinction" in texts) == named
