"""Runs that go where a formula cancels, reads 0/0 or has no value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import refugia as rf
from refugia import Model
from refugia.dynamics.integration import classical

IVLEV = Model({"x": "x*(1 - x/20) - y*(1 - exp(-x))", "y": "y*(1 - exp(-x) - 0.3)"})
RATIO = Model({"x": "x*(1 - x) - 2.2*x*y/(x + y)", "y": "-0.4*y + 0.8*x*y/(x + y)"})
UNDEFINED = Model({"x": "x*(1 - x) - sqrt(x - 0.2)*y", "y": "sqrt(x - 0.2)*y - 0.5*y"})
QUOTA = Model({"x": "x*(1 - x) - x*y/(0.3 + x) - 0.05", "y": "y*(x/(0.3 + x) - 0.6)"})


def both_ways(model, start, t_end, backend):
    """The last state by `simulate`, which `final_states` must share."""
    run = rf.simulate(model, start, t_end, backend=backend)
    assert run.status == "ok", run.message
    end = rf.final_states(model, [start], t_end, backend=backend)[0]
    assert_allclose(end, run.states[-1], rtol=1e-5)
    return run.states[-1]


def test_an_ivlev_prey_returns_from_its_trough(backend):
    def in_logs(t, u):
        x, y = np.exp(u)
        return 1 - x / 20 + y * np.expm1(-x) / x, -np.expm1(-x) - 0.3

    exact = solve_ivp(in_logs, (0, 200), (0, 0), "DOP853", rtol=1e-12, atol=1e-12, max_step=0.5)
    end = both_ways(IVLEV, (1, 1), 200, backend)
    assert end[0] == pytest.approx(20, abs=0.01)
    assert_allclose(end, np.exp(exact.y[:, -1]), rtol=1e-6)


@pytest.mark.parametrize(
    "share",
    [
        "x/(x + y)",
        "x/(a + x + y)",
        "1/(1 + y/x)",
        "x/sqrt(2*x^2 + 2*y^2)",
        "log(2*x/y)/log(4)",
        "(1 - exp(-x))/(2*tanh(y))",
    ],
)
def test_a_ratio_survives_below_the_smallest_float(share, backend):
    """Each share is 1/2 where x = y is small, and they fall together to 1e-900."""
    model = Model({"x": "-x", "y": "-y", "z": f"z*({share})/1000"}, {"a": 0})
    end = both_ways(model, (1e-20, 1e-20, 1), 2000, backend)
    assert_allclose(end, [0, 0, np.e], rtol=1e-7)


def test_both_die_out_under_ratio_dependence(backend):
    assert both_ways(RATIO, (0.5, 0.5), 2000, backend).tolist() == [0, 0]
    assert both_ways(RATIO, (0, 0), 1, backend).tolist() == [0, 0]
    assert_allclose(both_ways(RATIO, (0, 1), 1, backend), [0, np.exp(-0.4)])


def test_gompertz_growth_from_any_depth(backend):
    """With L = log x, L' = -L - y and y' = -y, so L = -y(0) t exp(-t), which reaches -1839."""
    model = Model({"x": "x*log(1/x) - x*y", "y": "-y"})
    exact = np.exp(-5000 * 12 * np.exp(-12))
    assert both_ways(model, (1, 5000), 12, backend)[0] == pytest.approx(exact, rel=1e-7)
    assert both_ways(model, (0, 1), 1, backend)[0] == 0


@pytest.mark.parametrize("g", [0.1, 0.5, 0.9])
def test_an_extinction_in_finite_time_is_passed(g, backend):
    """x^(1 - g) falls steadily to zero, and what x loses, y gains."""
    model = Model({"x": "-x^g", "y": "x^g", "z": "-z"}, {"g": g})
    run = rf.simulate(model, (1, 1, 1), 20, samples=41, backend=backend)
    exact = np.maximum(1 - (1 - g) * run.t, 0) ** (1 / (1 - g))
    assert_allclose(run["x"], exact, atol=1e-9)
    starts = np.linspace((0, 1, 1), (2, 1, 1), 20)
    ends = rf.final_states(model, starts, 20, backend=backend)
    assert not ends[:, 0].any()
    assert_allclose(ends[:, 1], starts[:, 0] + 1, rtol=1e-6)
    assert_allclose(ends[:, 2], np.exp(-20), rtol=1e-6)


def test_a_root_that_holds_a_population_up_is_no_extinction(backend):
    model = Model({"x": "1e-6*x^0.25 - sqrt(x)"})
    assert both_ways(model, [1], 3, backend)[0] == pytest.approx(1e-24, rel=1e-6, abs=0)


def test_an_exponent_of_zero_feeds_an_absent_population(backend):
    model = Model({"x": "x^g - x"}, {"g": 0})
    assert both_ways(model, [0], 1, backend)[0] == pytest.approx(1 - np.exp(-1))


def test_an_undefined_start(backend):
    run = rf.simulate(UNDEFINED, (0.1, 0.2), 50, backend=backend)
    assert (run.status, run.message) == ("singular", "The equations are undefined at the start.")
    starts = np.linspace((0.01, 0.2), (0.99, 0.2), 30)
    ends = rf.final_states(UNDEFINED, starts, 50, backend=backend)
    assert np.isnan(ends[starts[:, 0] < 0.2]).all()
    assert_allclose(ends[starts[:, 0] > 0.3], np.tile((0.45, 0.495), (21, 1)), atol=1e-3)


def test_a_run_that_slides_into_a_pole_is_not_followed_through_the_noise(backend, monkeypatch):
    """x + 0.3 and y vanish together, and the steps need not collapse."""
    run = rf.simulate(QUOTA, (0.05, 0.3), 100, backend=backend)
    assert "pole x + 3/10 = 0" in run.message
    calls, compiled = [], classical._with_floats
    monkeypatch.setattr(
        classical, "_with_floats", lambda chart: lambda *a: calls.append(a) or compiled(chart)(*a)
    )
    assert np.isnan(rf.final_states(QUOTA, [(0.05, 0.3)], 100, backend=backend)).all()
    assert len(calls) < 4000  # in the noise LSODA makes 20,000


@pytest.mark.parametrize("run", [rf.simulate, rf.final_states])
def test_a_rate_that_has_lost_its_digits_is_reported(run, backend):
    """No rewriting helps where a sum cancels for these parameter values alone."""
    model = Model({"x": "-x", "y": "y*(a - exp(-x))/x"}, {"a": 1})
    start = (1e-20, 1) if run is rf.simulate else [(1e-20, 1)]
    with pytest.warns(rf.RefugiaWarning, match="the equation of y loses its digits"):
        run(model, start, 1, backend=backend)
