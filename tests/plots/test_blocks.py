import pytest
from matplotlib.figure import Figure

import refugia as rf
from refugia.plots import Flow, plot_blocks

MODEL = rf.Model({"x": "x*(1 - x - y)", "y": "y*(e*x - d)"}, {"e": 0.5, "d": 0.2})
GROWTH, DEATH = Flow("growth", None, "x", "x*(1 - x)"), Flow("death", "y", None, "d*y")


def test_flows_that_add_up_are_typeset():
    eaten = Flow("predation", "x", "y", "x*y", efficiency="e")
    ax = plot_blocks(MODEL, [GROWTH, eaten, DEATH], ax=Figure().add_subplot())
    assert {r"$x\,(1 - x)$", "predation", r"$d\,y$"} <= {t.get_text() for t in ax.texts}


def test_flows_that_miss_a_factor_are_refused():
    eaten = Flow("predation", "x", "y", "x*y")
    with pytest.raises(rf.InputError, match="equation of y"):
        plot_blocks(MODEL, [GROWTH, eaten, DEATH], ax=Figure().add_subplot())
