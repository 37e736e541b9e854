"""Conserved totals and counters, in models where they can be read off by eye."""

from pathlib import Path

import numpy as np
import pytest

import refugia as rf
from refugia.dynamics.conservation import reduction, totals

CASES = Path(__file__).parents[1] / "cases"
ENZYME = {"E": "-a*E*S + 3*C", "S": "-a*E*S + 2*C", "C": "a*E*S - 3*C", "P": "C"}


def test_totals_among_rates_over_nineteen_decades():
    model = rf.load(CASES / "wide_rates.ode")
    assert totals(model, "k3").tolist() == [[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 1]]


@pytest.mark.parametrize(
    ("equations", "expected"),
    [
        (ENZYME, [[1, 0, 1, 0], [0, 1, 1, 1]]),
        ({"A": "2*B - 2*A^2", "B": "A^2 - B"}, [[1, 2]]),
        ({"A": "-A*B", "B": "-A*B", "C": "A*B"}, [[1, 0, 1], [0, 1, 1]]),
        ({"A": "1 - A*B", "B": "1 - A*B"}, [[1, -1]]),
        ({"A": "B - A/(a + A)", "B": "1 - 1/(1 + A/a) - B"}, [[1, 1]]),
        ({"A": "B + expm1(-A)", "B": "1 - exp(-A) - B"}, [[1, 1]]),
        ({"A": "B - A", "B": "A - B - 1e-30*B"}, []),
        ({"A": "B - tanh(1000*A)", "B": "1 - B"}, []),
        ({"A": "B - A", "B": "A - B + exp(-1000 - A)"}, []),
    ],
)
def test_totals_are_exact_and_non_negative_where_they_can_be(equations, expected):
    assert totals(rf.Model(equations, {"a": 0.7})).tolist() == expected


def test_a_total_that_holds_a_parameter_is_lost_when_that_varies():
    model = rf.Model({"N": "(m*P - N*P)/e", "P": "N*P - m*P"}, {"e": 1 / 3, "m": 0.2})
    assert totals(model).tolist() == totals(model, "m").tolist() == [[1, 3]]
    assert not len(totals(model, "e"))


def test_a_count_of_cases_is_set_aside():
    reduced = reduction(rf.load(CASES / "case_counter.ode"))
    assert (reduced.counters, reduced.model.variables) == (("C",), ("S", "I"))
    np.testing.assert_equal(reduced.lift([0.5, 0.1]), [0.5, 0.1, np.nan])
    assert "C only counts" in reduced.notes[0]


def test_the_recovered_of_a_closed_outbreak_are_a_compartment():
    reduced = reduction(rf.load(CASES / "closed_sir.ode"))
    assert (reduced.counters, reduced.description) == ((), "I + R + S = 1000")
    assert reduced.lift([200, 50]).tolist() == [200, 50, 750]
    assert reduced.model.contains([[600, 400], [600, 401]]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"z": "z*(x - 1)"}, ()),  # a consumer that nothing depends on
        ({"z": "x - k*z"}, ("z",)),  # while k is zero
        ({"z": "x", "w": "z"}, ("z", "w")),
        ({"births": "x", "deaths": "x^2"}, ("births", "deaths")),  # though x is their difference
        ({"z": "w", "w": "-z"}, ()),
    ],
)
def test_what_only_counts(more, expected):
    model = rf.Model({"x": "x - x^2"} | more, {"k": 0}, start=[0.5] * (1 + len(more)))
    assert reduction(model).counters == expected


def test_a_counter_that_a_varied_parameter_or_the_domain_needs_stays():
    model = rf.Model({"x": "x - x^2", "z": "x - k*z"}, {"k": 0})
    assert reduction(model, "k").model is model
    assert not reduction(model.replace(domain="z < 5")).counters


def test_without_a_start_the_totals_stay():
    reduced = reduction(model := rf.Model(ENZYME, {"a": 1}))
    assert reduced.model is model and not reduced.held and len(reduced.totals) == 2


def test_an_empty_total_stays_empty():
    equations = {"A": "B - A", "B": "A - B", "x": "x*(1 - x - A)"}
    reduced = reduction(rf.Model(equations, start=(0, 0, 0.5)))
    assert reduced.model.variables == ("x",) and reduced.lift([1]).tolist() == [0, 0, 1]
