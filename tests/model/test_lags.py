"""Delays as they are typed."""

import pickle

import numpy as np
import pytest
import sympy as sp

import refugia as rf
from refugia.dynamics.conservation import counters, totals

HUTCHINSON = rf.Model(
    {"x": "r*x*(1 - x(t - tau))"}, {"r": 1.8, "tau": 1}, history={"x": "tau/2 + t/10"}
)


def test_a_delayed_model_prints_as_it_was_typed():
    assert repr(HUTCHINSON).splitlines()[:2] == [
        "x' = r*x*(1 - x(t - tau))",
        "x = tau/2 + t/10 for t < 0",
    ]
    assert r"x(t - \tau)" in HUTCHINSON.latex()
    assert pickle.loads(pickle.dumps(HUTCHINSON)) == HUTCHINSON != HUTCHINSON.replace(history={})


@pytest.mark.parametrize(
    "text",
    [
        "x(t - a - b)^2",
        "x(t - (a + b))^2",
        "x(-b + t - a)*x(2*t - t - a - b)",
        "delay(x^2, a + b)",
        "delay(delay(x, a)*x(t - a), b)",
        "x(t - a - b)^2 + x(t) - x(t - 0)",
    ],
)
def test_spellings_of_one_delay_are_one_model(text):
    model, plain = (rf.Model({"x": f}, {"a": 1, "b": 2}) for f in (text, "delay(x, a + b)^2"))
    assert model == plain
    assert model.replace(equations=model.formulas) == plain
    assert model.replace(equations=model.replace(equations=model.equations).formulas) == plain
    assert model.system.lag_values(model.values).tolist() == [3]


def test_the_field_is_that_at_a_constant_history():
    model = rf.Model({"x": "x*y(t - 2) - x(t - a)", "y": "exp(-a)*x(t - a)"}, {"a": 1})
    x, y, a = sp.symbols("x y a")
    assert model.system.field == (x * y - x, sp.exp(-a) * x)
    assert model.system.lags == (2, a)
    rates = model.system.opened.rhs([2, 3, 5, 7, 11, 13], model.values)
    assert rates == pytest.approx([2 * 7 - 11, 11 / np.e])


def test_the_start_follows_the_history_unless_it_is_stated():
    assert HUTCHINSON.start == (0.5,)
    assert HUTCHINSON.with_params(tau=3).start == (1.5,)
    assert HUTCHINSON.replace(start=[2]).with_params(tau=3).start == (2,)


def test_a_total_is_conserved_only_if_it_is_whatever_the_past():
    in_transit = rf.Model({"x": "y - x", "y": "x(t - 1) - y"})
    closed = rf.Model({"x": "y - x(t - 1)", "y": "x(t - 1) - y"})
    assert totals(in_transit).size == 0
    assert totals(closed).tolist() == [[1, 1]]
    assert counters(rf.Model({"x": "y - y(t - 1) - x", "y": "1 - x"})) == ()


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("x(t + 1)", {}, "negative"),
        ("x(t - a + 2)", {}, "lag a - 2 is -1"),
        ("x(t - 1/(a - 1))", {}, "must be finite"),
        ("x(t - x)", {}, "depends on the state"),
        ("x(t - 1 - sin(t))", {}, "depends on the time"),
        ("x(t/2)", {}, "depends on the time"),
        ("integral(x(t - s), s, 0, a)", {}, "distributed"),
        ("x'(t - 1)", {}, "neutral"),
        ("a(t - 1)", {}, "Only a variable"),
        ("delay(x)", {}, "a variable and a lag"),
        ("delay(x, 1)", {"discrete": True}, "differential equation"),
        ("x(t - 1)", {"pulses": {"every 1": {"x": "x/2"}}}, "together with pulses"),
        ("x(t - 1)", {"domain": "delay(x, 1) < 2"}, "only in the equations"),
        ("x(t - 1)", {"history": {"y": "1"}}, "Unknown name 'y'"),
        ("x(t - 1)", {"history": {"x": "x"}}, "history of x"),
        ("x(t - 1)", {"history": {"x": "1/t"}}, "history of x"),
        ("x(t - 1)", {"history": "1"}, "dictionary"),
    ],
)
def test_what_is_not_supported_is_named(formula, options, cause):
    with pytest.raises(rf.ModelError, match=cause):
        rf.Model({"x": formula}, {"a": 1}, **options)


def test_nothing_is_proved_of_a_delayed_model():
    with pytest.raises(rf.NotApplicableError, match="with a delay"):
        rf.equilibria(HUTCHINSON, prove=True)
