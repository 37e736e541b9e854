"""Runs that go through the same seasons together, against closed forms."""

import numpy as np
import pytest

import refugia as rf
from refugia.dynamics.kinds import kind_of

STARTS = np.linspace(0.05, 2, 70)[:, None]


def grown(x, time):
    """By x' = x*(1 - x)."""
    return x / (x + (1 - x) * np.exp(-time))


@pytest.mark.parametrize("t_end", [0.4, 6, 7.3])
def test_two_calendars_of_pulses_keep_their_order(t_end, backend):
    pulses = {"every 2": {"x": "x/2"}, "every 3": {"x": "x + 0.1"}}
    ends = rf.final_states(
        rf.Model({"x": "x*(1 - x)"}, pulses=pulses), STARTS, t_end, backend=backend
    )
    x = STARTS
    for year in range(1, int(t_end) + 1):
        x = grown(x, 1) / (1 if year % 2 else 2) + 0.1 * (year % 3 == 0)
    assert ends == pytest.approx(grown(x, t_end % 1), rel=1e-7)


def test_the_year_is_counted_where_the_rates_feel_it(backend):
    model = rf.Model({"x": "2*floor(t) + mod(t, 1) + (mod(t, 1) < 0.25)"})
    ends = rf.final_states(model, STARTS, 5.5, backend=backend)
    assert ends == pytest.approx(STARTS + 5.5**2 / 2 + 12.5 + 6 * 0.25, rel=1e-7)


def test_runs_may_be_at_different_times_of_the_year(backend):
    model = rf.Model({"x": "-x"}, pulses={"every 1": {"x": "2*x"}})
    clock, spans = np.array([0, 0.5, 1, 2.75]), np.array([1, 0.25, 2.5, 0.25])
    starts = np.column_stack([np.ones(4), clock])
    ends = kind_of(model.system).advance(model.values, starts, spans, tol=1e-10, backend=backend)
    assert ends.x[:, 0] == pytest.approx(np.exp(-spans) * [2, 1, 4, 2], rel=1e-7)


def test_a_stage_that_is_emptied_keeps_its_accuracy_as_the_population_dies(backend):
    model = rf.Model({"J": "A - J", "A": "-3*A"}, pulses={"every 1": {"J": "0", "A": "A + J"}})
    ends = rf.final_states(model, np.hstack([0 * STARTS, STARTS]), 40, backend=backend)
    yearly = np.exp(-3) + (np.exp(-1) - np.exp(-3)) / 2
    assert ends[:, 1] == pytest.approx(STARTS[:, 0] * yearly**40, rel=1e-6, abs=0)
    assert not ends[:, 0].any()


def test_runs_that_fail_leave_the_others_as_they_are(backend):
    """1/x falls by 1 in a year, and then doubles. Below 2 it reaches zero."""
    model = rf.Model({"x": "x^2"}, pulses={"every 1": {"x": "x/2"}})
    inverse = np.array([0.9, 1.4, 1.8, 2.1, 3])
    ends = rf.final_states(model, 1 / inverse[:, None], 6, backend=backend)[:, 0]
    assert np.isnan(ends[:3]).all()
    assert 1 / ends[3:] == pytest.approx(2 + 2**6 * (inverse[3:] - 2), rel=1e-6)


def test_a_quota_that_takes_too_much_ends_only_that_run(backend):
    model = rf.Model({"x": "-x/10"}, pulses={"every 1": {"x": "x - 1"}})
    ends = rf.final_states(model, [[1.5], [30]], 2, backend=backend)[:, 0]
    assert np.isnan(ends[0]) and ends[1] == pytest.approx((30 / np.e**0.1 - 1) / np.e**0.1 - 1)
