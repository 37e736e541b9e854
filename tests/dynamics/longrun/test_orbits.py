"""The orbit diagram, and a cascade in a diagram's table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import refugia as rf

CHAIN = rf.Model(
    {
        "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
        "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - 0.01*z",
    },
    {"b": 3},
    start=(0.8, 0.2, 8),
)


def test_peaks_and_exponents_of_the_hopf_normal_form(backend):
    equations = {"x": "(a - x^2 - y^2)*x - y", "y": "x + (a - x^2 - y^2)*y"}
    model = rf.Model(equations, {"a": 0}, nonnegative=False, start=(0.1, 0))
    found = rf.orbit_diagram(model, "a", -1, 1, count=4)
    a, peak = found.peaks["x"].T
    assert_allclose(peak, np.sqrt(np.maximum(a, 0)), atol=1e-3)
    assert_allclose(found.exponents, np.minimum(found.values, 0), atol=5e-3)
    assert "No value shows chaos" in repr(found)


def test_chaos_in_the_food_chain_begins_after_the_doublings():
    found = rf.orbit_diagram(CHAIN, "b", 2.1, 3.1, count=5)  # AUTO has the first doubling at 2.29
    assert abs(found.exponents[0]) < 1e-3 and found.exponents[-1] > 5e-3
    assert found.chaotic[0][0] > 2.3
    upper = rf.plots.plot_orbits(found).child_axes[1]
    assert len(upper.lines[0].get_xdata()) == len(found.peaks["z"])


def test_a_cascade_is_summarised_and_keeps_its_points():
    diagram = rf.bifurcations(CHAIN, "b", 2, 2.6)
    kinds = [point.kind for point in diagram.main_points]
    assert kinds[:4] == ["hopf", *["period-doubling"] * 3] and "period-doubling" not in kinds[4:]
    assert len(diagram.table().rows) == len(kinds) < len(diagram.points)
    assert "folds of cycles lie" in repr(diagram)
    assert diagram.points[1].value == pytest.approx(2.290883, abs=1e-6)


def test_several_laps_of_a_cycle_are_that_cycle():
    """The damped mode turns almost thrice in five laps, which looks like the better return."""
    first, second = "(0.05 - x^2 - y^2)", "(-0.008 - u^2 - v^2)"
    equations = {"x": f"{first}*x - y", "y": f"x + {first}*y"}
    equations |= {"u": f"{second}*u - 1.618*v", "v": f"1.618*u + {second}*v"}
    (cycle,) = rf.attractors(rf.Model(equations, nonnegative=False), starts=32)
    assert cycle.period == pytest.approx(2 * np.pi)
