"""Ranges of sliders and axes."""

import math

import numpy as np
import pytest

import refugia as rf
from refugia.widgets.controls import Parameter
from refugia.widgets.scales import slider_range, slider_stops, steady_limits


@pytest.mark.parametrize(
    ("value", "options", "expected"),
    [
        (0.4, {}, (0, 1.2)),
        (-2, {}, (-6, 0)),
        (2e-9, {}, (0, 6e-9)),
        (0, {}, (-1, 1)),
        (0, {"limits": {"p": (0, math.inf)}}, (0, 1)),
        (0.5, {"limits": {"p": (0.1, 1)}}, (0.1, 1)),
        (5, {"ranges": {"p": (1, 2)}}, (1, 5)),
        (2, {"ranges": {"p": (1, math.inf)}}, (1, 6)),
    ],
)
def test_a_sliders_range_holds_its_value_and_only_valid_ones(value, options, expected):
    model = rf.Model({"x": "p - x"}, {"p": value}, **options)
    assert slider_range(model, "p") == expected
    stops = slider_stops(model, "p")
    assert (stops[0], stops[-1]) == expected and value in stops and 99 <= len(stops) <= 253


def test_a_value_at_the_foot_of_a_wide_range_gets_a_logarithmic_slider():
    stops = slider_stops(rf.Model({"x": "p - x"}, {"p": 0.2}, ranges={"p": (0, 150)}), "p")
    assert (stops[0], stops[-1]) == (0, 150)
    assert 0.2 < stops.index(0.2) / len(stops) < 0.5


def test_a_typed_value_is_reported_once_and_as_typed():
    moves = []
    model = rf.Model({"x": "p - x"}, {"p": 0.5}, ranges={"p": (0, 1)})
    control = Parameter(model, "p", lambda *move: moves.append(move))
    control.box.value = 0.23456
    assert control.slider.value == 0.23 and moves == [("p", 0.23456)]


def test_axes_stay_until_the_data_leave_them_or_shrink_far():
    first = steady_limits(np.array([[0, 0.93], [-2.2, 3.4]]))
    assert first.tolist() == [[0, 1], [-2.5, 3.5]]
    assert (steady_limits(np.array([[0, 0.5], [-1, 3.5]]), first) == first).all()
    assert steady_limits(np.array([[0, 1.1], [0, 0.28]]), first).tolist() == [[0, 1.2], [0, 0.3]]


def test_axes_hold_data_of_any_size():
    random = np.random.default_rng(0)
    needed = np.sort(random.normal(size=(500, 2))) * 10.0 ** random.integers(-30, 30, (500, 1))
    limits = steady_limits(needed)
    assert (limits[:, 0] <= needed[:, 0]).all() and (needed[:, 1] <= limits[:, 1]).all()
    assert (np.diff(limits) <= 2 * np.diff(needed)).all()
