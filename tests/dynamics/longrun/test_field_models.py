"""The long run of models with singular points, conserved totals, counters or many variables."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import brentq

import refugia as rf
from refugia import Model
from refugia.dynamics.longrun import OUTSIDE, periodic

IVLEV = Model({"x": "x*(1 - x/20) - y*(1 - exp(-x))", "y": "y*(1 - exp(-x) - 0.3)"}, start=(1, 1))
RATIO = Model(
    {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "-d*y + 0.8*x*y/(x + y)"}, {"a": 1.5, "d": 0.4}
)
SIR = Model(
    {"S": "-b*S*I/1000 + w*R", "I": "b*S*I/1000 - g*I", "R": "g*I - w*R"},
    {"b": 0.5, "g": 0.25, "w": 0},
    start=(999, 1, 0),
)
CASES = Model(
    {"S": "m - b*S*I - m*S", "I": "b*S*I - (0.2 + m)*I", "C": "b*S*I"},
    {"b": 0.5, "m": 0.05},
    start=(0.9, 0.1, 0),
)


def names(found):
    return np.array(found.regimes)[found.labels]


def test_the_cycle_of_an_ivlev_predator(backend):
    """The values are DOP853's, in logarithms and with expm1; the trough is located as an event."""
    (cycle,) = rf.attractors(IVLEV, starts=20, backend=backend)
    assert cycle.period == pytest.approx(107.276, abs=1e-3)
    assert cycle.low[0] == pytest.approx(1.3444e-27, rel=1e-3, abs=0)


def test_a_cycle_that_does_not_close_is_reported(monkeypatch):
    descend = periodic.descend

    def late(*arguments):
        found = descend(*arguments)
        return replace(found, period=1.01 * found.period)

    monkeypatch.setattr(periodic, "descend", late)
    with pytest.warns(rf.RefugiaWarning, match="fails to close"):
        rf.attractors(rf.load("ibrahim2022").with_params(w0=0.5), starts=4)


@pytest.mark.parametrize(
    ("a", "summary"),
    [
        (1.39, "an equilibrium"),
        (1.5, "bistable: extinction and an equilibrium"),
        (2.2, "extinction"),
    ],
)
def test_a_ratio_dependent_origin(a, summary, backend):
    """Where x << y, x/y grows at the rate 1 + d - a. So below a = 1.4 every start comes back."""
    model, starts = RATIO.with_params(a=a), [(1e-3, 1), (1e-9, 1e-6), (0.3, 0.25), (1e-6, 1e-9)]
    found = rf.attractors(model, starts=starts, backend=backend)
    assert found.summary() == summary
    extinct = [found[label].is_extinction for label in found.labels]
    assert extinct == [a > 1.4, a > 1.4, a > 2, a > 2]


def test_a_start_that_has_underflowed_at_a_singular_point_stays_extinct(backend):
    """From equal numbers both would grow, but below 1e-300 their ratio is not known."""
    found = rf.attractors(RATIO, starts=[(1e-300, 1e-300)], backend=backend)
    assert found[found.labels[0]].is_extinction
    assert found[0].exponent == pytest.approx(-0.4, abs=1e-4)


def test_the_regimes_of_ratio_dependence(backend):
    found = rf.regimes(RATIO, a=(0.6, 2.2), d=(0.3, 0.4), resolution=2, starts=8, backend=backend)
    assert names(found).tolist() == [["equilibrium", "extinction"]] * 2


def test_a_singular_point_has_no_exponents():
    with pytest.raises(rf.InputError, match="no derivative"):
        rf.lyapunov(RATIO.with_params(a=2.2), (0.5, 0.5))


def test_a_herd_that_dies_out_in_finite_time(backend):
    model = Model({"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - 0.7)"})
    found = rf.basins(model, resolution=8, backend=backend)
    assert found.attractors.summary() == "bistable: extinction and an equilibrium"
    starts = np.stack(np.meshgrid(found.x, found.y), axis=-1).reshape(-1, 2)
    assert_array_equal(found.labels.ravel(), rf.final_states(model, starts, 100)[:, 0] > 0)


def test_overharvested_starts_end_in_extinction(backend):
    model = Model({"x": "x*(1 - x) - x*y/(0.3 + x) - 0.05", "y": "y*(x/(0.3 + x) - 0.6)"})
    starts = [(0.5, 0.3), (0.05, 0.3), (0.05, 0.003), (0.9, 0.01), (0.5, 2)]
    found = rf.attractors(model, starts=starts, backend=backend)
    assert found.labels.tolist() == [1, 0, 0, 1, 0]
    assert found.summary() == "bistable: extinction and an equilibrium"
    assert_allclose(found[1].state, [0.45, 0.75 * (0.55 - 0.05 / 0.45)])


def test_a_harvest_empties_a_prey_that_is_eaten_by_its_square_root(backend):
    # The prey grows by less than sqrt(x), so it is gone long before the predator falls to 1.
    model = Model({"x": "x*(1 - x) - sqrt(x)*y - 0.04", "y": "y*(sqrt(x) - 2)/10"})
    starts = [(x, y) for x in (0.1, 0.3, 0.9) for y in (2, 3, 5)]
    found = rf.attractors(model, starts=starts, backend=backend)
    assert not found.failed and not found.undecided
    assert not any(found[label].state.any() for label in found.labels)


def test_a_closed_epidemic_keeps_its_total(backend):
    (line,) = found = rf.attractors(SIR, starts=50, backend=backend)
    assert_allclose(found.starts.sum(axis=1), 1000)
    assert (line.name, line.share) == ("line of equilibria", 1)
    assert line.high[0] <= 500 <= line.low[2] < line.high[2] <= 1000
    spared = brentq(lambda s: s - 999 * np.exp(-2 * (1000 - s) / 1000), 1, 500)
    assert_allclose(line.state, [spared, 0, 1000 - spared], atol=1e-3)
    assert "start ends at S = 202.85, I = 0, R = 797.15" in str(found)


def test_totals_hold_in_the_maps(backend):
    model = SIR.with_params(w=0.25)
    found = rf.basins(model, resolution=(7, 6), backend=backend)
    susceptible, infected = np.meshgrid(found.x, found.y)
    assert_array_equal(found.labels, np.where(susceptible + infected < 1000, 0, OUTSIDE))
    assert_allclose(found.attractors[0].state, [500, 250, 250])
    assert found.fixed == {}
    plane = rf.regimes(model, b=(0.1, 0.5), g=(0.2, 0.3), resolution=2, starts=4, backend=backend)
    assert names(plane).tolist() == [["equilibrium without I or R", "equilibrium"]] * 2


def test_starts_with_other_totals_keep_their_own():
    model = SIR.with_params(w=0.25)
    (point,) = rf.attractors(model, starts=[(1999, 1, 0), (1000, 500, 500)])
    assert_allclose(point.state, [500, 750, 750])
    (line,) = rf.attractors(model, starts=[(999, 1, 0), (1999, 1, 0)])
    assert line.dimension == 1
    assert_allclose(line.high, [500, 750, 750], rtol=1e-5)


def test_a_closed_food_chain_has_one_cycle(backend):
    grazing = "P*Z/(0.2 + P)"
    equations = {"N": "0.3*Z - N*P", "P": f"N*P - {grazing}", "Z": f"{grazing} - 0.3*Z"}
    (cycle,) = rf.attractors(Model(equations, start=(1, 0.5, 0.5)), starts=20, backend=backend)
    assert (cycle.name, cycle.share) == ("cycle", 1)
    assert_allclose(cycle.orbit.states.sum(axis=1), 2, rtol=1e-5)


def test_a_counter_is_set_aside(backend):
    (point,) = found = rf.attractors(CASES, starts=50, backend=backend)
    assert (found.summary(), point.counters) == ("an equilibrium", ("C",))
    assert_allclose(point.state[:2], [0.5, 0.1])
    assert "only counts" in str(found)
    # The Jacobian of S and I there has the trace -0.1, and a complex pair.
    assert_allclose(rf.lyapunov(CASES, backend=backend), [0, -0.05, -0.05], atol=1e-9)
    assert not rf.basins(CASES, resolution=4, backend=backend).labels.any()


def test_a_large_model_is_told_what_is_left_out(backend):
    ring = Model({f"x{i}": f"x{i}*(1 - x{i} - 0.5*x{(i + 1) % 32})" for i in range(32)})
    with pytest.warns(rf.RefugiaWarning, match="not searched for"):
        (point,) = rf.attractors(ring, starts=10, backend=backend)
    assert_allclose(point.state, 2 / 3)
