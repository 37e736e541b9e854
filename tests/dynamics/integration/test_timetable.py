"""Borders that are brief, or met at a tangent: known beforehand in time, and guarded in a state."""

import math
import re

import numpy as np
import pytest

import refugia as rf

PI = math.pi
CHIRP = sum(math.sqrt((2 * k + 1) * PI) - math.sqrt(2 * k * PI) for k in range(10))
# The rate of x, its start, a time, and its value then.
EXACT = [
    ("max(0, t^2*(2 - t))", 0, 3, 4 / 3),
    ("(mod(t, 365) - 100)^2 < 0.01", 0, 50 * 365, 10),
    ("1 + cos(2*pi*t) - 3*(x > 0)", 0.1, 5, 0),
    ("x*max(0, sin(2*pi*t)) - 3*x*heav(x - 2)", 1.9, 5, 2),
    ("x*(max(0, 1 - cos(2*pi*t)) - x)", 1, 10, 0.969861),
    ("(t - 1)^3 > 0", 0, 3, 2),
    ("sqrt(max(0, t - 1))", 0, 5, 16 / 3),
    ("sqrt(max(0, 4 - t))", 0, 5, 16 / 3),
    ("max(0, sin(t)) > 0", 0, 10, 2 * PI),
    ("sin(t)^3 > 0", 0, 10, 2 * PI),
    ("abs(t - 7) < 1e-4", 0, 100, 2e-4),
    ("sin(t^2) > 0", 0, math.sqrt(20 * PI), CHIRP),
    ("floor(2*sin(t)^2)", 0, 10 * PI, 5 * PI),
    ("1 - cos(t) > 0", 0, 20, 20),
    ("sin(100*t) > 0.9999", 0, PI / 5, math.acos(0.9999) / 5),
]
IN_TIME_ALONE = [
    ("1e5*exp(-((t - 50)/1e-5)^2)", 0, 100, math.sqrt(PI)),
    ("exp(-((t - 50)/1e-3)^2) > 0.5", 0, 100, 2e-3 * math.sqrt(math.log(2))),
    ("t^3 - 3*t^2 + 3*t - 1 > 0", 0, 3, 2),
]


def reaches(model, start, t_end, end, backend):
    run = rf.simulate(model, start, t_end, backend=backend)
    ends = rf.final_states(model, [start], t_end, backend=backend)
    assert run.status == "ok", run.message
    assert [run["x"][-1], ends[0, 0]] == pytest.approx([end] * 2, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize(("rate", "start", "t_end", "end"), EXACT + IN_TIME_ALONE)
def test_no_border_in_time_is_stepped_over(rate, start, t_end, end, backend):
    reaches(rf.Model({"x": rate}), [start], t_end, end, backend)


@pytest.mark.parametrize(("rate", "start", "t_end", "end"), EXACT)
def test_nor_is_it_where_a_variable_keeps_the_time(rate, start, t_end, end, backend):
    reaches(rf.Model({"x": re.sub(r"\bt\b", "s", rate), "s": 1}), [start, 0], t_end, end, backend)


@pytest.mark.parametrize(
    ("test", "times"),
    [
        ("mod(t, 7) == 0", [7, 14]),
        ("mod(t, 7) == 3", [3, 10]),
        ("sin(t) >= 1", [PI / 2, 5 * PI / 2, 9 * PI / 2]),
        ("(t - 5)^2 <= 0", [5]),
        ("t > 2 and mod(t, 4) < 1", [4, 8, 12]),
    ],
)
def test_a_test_that_holds_for_a_moment_fires_once(test, times, backend):
    run = rf.simulate(rf.Model({"n": 0}, pulses={test: {"n": "n + 1"}}), [0], 15, backend=backend)
    assert run.pulses == pytest.approx(times) and run["n"][-1] == pytest.approx(len(times))


def test_runs_with_their_own_periods_go_together():
    model = rf.Model({"x": "-x"}, {"T": 1}, pulses={"every T": {"x": "x + 1"}}, start=[1])
    periods, peaks = rf.orbit_diagram(model, "T", 0.5, 2, count=5).peaks["x"].T
    assert peaks == pytest.approx(1 / (1 - np.exp(-periods)))


def test_a_pulse_that_overdraws_says_so(backend):
    model = rf.Model({"x": 0}, pulses={"every 1": {"x": "x - 0.4"}})
    run = rf.simulate(model, [1], 9, backend=backend)
    assert (run.status, run.t[-1]) == ("outside", pytest.approx(3)) and "domain" in run.message
    assert np.isnan(rf.final_states(model, [1], 9, backend=backend)).all()
    signed = rf.simulate(model.replace(nonnegative=False), [1], 9, backend=backend)
    assert signed["x"][-1] == pytest.approx(-2.6)


def test_a_pulse_that_takes_just_what_there_is_does_not(backend):
    model = rf.Model({"x": "1 + x"}, pulses={"x >= 1": {"x": "x - 1"}})
    assert rf.simulate(model, [0], 30, backend=backend).status == "ok"


def test_a_stock_that_has_run_out_stays_at_zero(backend):
    run = rf.simulate(rf.Model({"x": "x*(1 - x) - 0.3*(x > 0)"}), [0.5], 500, backend=backend)
    assert (run.status, run["x"][-1]) == ("ok", 0)


def test_a_fall_is_not_called_growth():
    run = rf.simulate(rf.Model({"x": "x*(1 - x) - 0.3"}), [0.5], 500)
    assert "x falls without bound" in run.message and "had run out" in run.message


def test_a_stock_runs_out_wherever_rounding_puts_that_moment(backend):
    """It falls at a rate of over 1.6, so by t = 0.3 nothing is left."""
    model = rf.Model({"x": "0.664*x*(1 + 0.3*sin(4*t) - x/1.83) - 2*(x > 0)"})
    for start in 0.41795 * (1 + 1e-5 * np.arange(40)):
        run = rf.simulate(model, [start], 0.45, tol=1e-9, backend=backend, warn=False)
        assert (run.status, run.states[-1, 0]) == ("ok", 0)
