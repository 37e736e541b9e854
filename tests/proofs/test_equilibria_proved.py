"""`equilibria(prove=True)`. Expected values are worked by hand, or are AUTO-07p's."""

import pickle
from fractions import Fraction
from math import inf, log, pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import refugia as rf
from refugia import equilibria, steady
from refugia.dynamics.equilibria import Equilibria
from refugia.proofs.enclosing import search


def proved(equations, params=None, region=None, **options):
    return equilibria(rf.Model(equations, params, **options), prove=True, region=region)


def states(found):
    return [e.state for e in found]


@pytest.mark.parametrize(
    ("key", "params", "expected", "digits"),
    [
        (
            "ibrahim2022",
            {},
            [(0.0754316, 0.3371476), (0.2053870, 0.7565571), (0.7141834, 0.9299900)],
            7,
        ),
        (
            "abdulghafour2024",
            {"K1": 0.01},
            [(0.01564, 0.10168), (0.70936, 2.44714), (4.16475, 2.49100)],
            5,
        ),
    ],
)
def test_the_reference_equilibria_and_no_other(key, params, expected, digits):
    found = equilibria(rf.load(key).with_params(params), prove=True)
    assert found.proved and found.whole_domain and not found.remarks
    inner = [box for e, box in zip(found, found.enclosures, strict=True) if e.interior]
    assert [box.kind.split()[0] for box in inner] == ["unstable", "saddle", "stable"]
    assert_allclose(np.array([b.low for b in inner], float), expected, atol=10**-digits)
    assert len(found) == len(inner) + 2


@pytest.mark.parametrize("key", ["abdullah2024", "abdulsada2025", "majeed2022"])
def test_the_proof_agrees_with_the_numerical_search(key):
    plain, found = equilibria(rf.load(key)), equilibria(rf.load(key), prove=True)
    assert found.proved and found.whole_domain and not found.remarks
    assert [e.kind for e in found] == [e.kind for e in plain]
    assert_allclose(states(found), states(plain), rtol=1e-10)


def test_an_enclosure_holds_the_root_and_is_narrow():
    [box] = proved({"x": "2 - x^2"}).enclosures
    assert box.low[0] ** 2 < 2 < box.high[0] ** 2
    assert box.high[0] - box.low[0] < 1e-30
    assert box.exact is None and box.stable
    assert pickle.loads(pickle.dumps(box)).low == box.low


def test_parameters_are_the_decimals_as_typed():
    found = proved({"x": "x*(a + b - c - x)"}, {"a": 0.1, "b": 0.2, "c": 0.3})
    assert [(box.exact, box.kind) for box in found.enclosures] == [((0,), "non-hyperbolic")]


def test_a_missed_and_a_false_equilibrium_are_caught(monkeypatch):
    model = rf.Model({"x": "x*(1 - x)*(x - 0.25)"})
    wrong = Equilibria([*equilibria(model)[:2], *equilibria(rf.Model({"x": "3 - x"}))])
    monkeypatch.setattr(steady.numerical, "equilibria", lambda model: wrong)
    found = equilibria(model, prove=True)
    assert found.proved
    assert_allclose(states(found), [[0], [0.25], [1]])
    assert "missed (1)" in repr(found) and "wrongly listed (3)" in repr(found)


@pytest.mark.parametrize(
    ("rate", "roots"),
    [
        ("(x - 1)*(x - 1.000000001)", [1, 1.000000001]),
        ("(x - 1)^2 + 1e-20", []),
        ("(x - 0.3)^2", [0.3]),
        ("x*(1 - x)*(1 - x/1e12)", [0, 1, 1e12]),
        ("1/(x - 1) - x", [(1 + sqrt(5)) / 2]),
        ("(x^2 - 1)/(x - 1) - 2", []),  # its only zero is a pole
        ("x*ln(5/x)", [5]),
        ("x*(3*exp(-x) - 1)", [0, log(3)]),
        ("exp(-x/1000) - 0.5", [1000 * log(2)]),
        ("1 + exp(x)", []),
        ("x*(sqrt(x) - 0.7)", [0, 0.49]),
    ],
)
def test_one_variable(rate, roots):
    found = proved({"x": rate})
    assert found.proved and found.whole_domain
    assert_allclose(np.ravel(states(found)), roots, rtol=1e-14)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.sets(st.integers(-30, 30), min_size=1, max_size=3), st.booleans())
def test_planted_roots_are_all_found(tenths, hidden):
    """y = x hides the roots from either equation alone, and exp hides them from the resultant."""
    factors = (f"(exp(x - {k}/10) - 1)" if hidden else f"(x - {k}/10)" for k in tenths)
    equations = {"x": "*".join(factors) + " + y - x", "y": "x - y"}
    found = proved(equations, region=dict.fromkeys("xy", (-3, 3)), nonnegative=False)
    assert found.proved
    assert_allclose(sorted(e.state[0] for e in found), [k / 10 for k in sorted(tenths)], atol=1e-15)


@pytest.mark.parametrize(
    ("damping", "kind"),
    [
        (3, "stable node"),
        (2, "stable node"),  # a double eigenvalue
        (1.999999999999, "stable focus"),
        (0, "non-hyperbolic"),
        (-1e-30, "unstable focus"),
    ],
)
def test_the_kind_of_an_oscillator(damping, kind):
    found = proved({"x": "y", "y": "-x - c*y"}, {"c": damping}, nonnegative=False)
    assert [box.kind for box in found.enclosures] == [e.kind for e in found] == [kind]


def test_a_kind_that_balls_cannot_decide_is_left_open():
    found = proved({"x": "x*(2 - y^2)", "y": "y*(x^2 - 3)"})  # a centre, at an irrational state
    assert found.proved
    assert (found.enclosures[-1].kind, found.enclosures[-1].stable) == (None, None)
    assert "kind is not proved" in repr(found)


def test_lorenz_in_all_of_space():
    lorenz = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8*z/3"}
    found, wing = proved(lorenz, nonnegative=False), sqrt(72)
    assert found.proved and found.whole_domain
    assert_allclose(states(found), [[0, 0, 0], [-wing, -wing, 27], [wing, wing, 27]])
    assert [e.kind for e in found] == ["saddle", "saddle-focus", "saddle-focus"]


def test_a_threshold_met_exactly():
    """At w2 = w3*(1 + w4) the interior equilibrium is the axial one."""
    found = equilibria(rf.load("ibrahim2022").with_params(w2=0.12), prove=True)
    assert found.proved
    assert [box.exact for box in found.enclosures] == [(0, 0), (1, 0)]


def test_the_domain_and_the_region_keep_their_edges():
    both = {"x": "x*(1 - x)", "y": "y*(0.1 - y)"}
    assert len(proved(both, domain="x + y < 1.1")) == 4
    assert len(proved(both, domain="x + y < 1.0999999999999")) == 3
    found = proved(both, region={"x": (0.5, inf), "y": (0, 0.1)})
    assert found.proved and not found.whole_domain
    assert found.region == {"x": (0.5, inf), "y": (0, 0.1)}
    assert [box.exact for box in found.enclosures] == [(1, 0), (1, Fraction(1, 10))]
    assert "0.5 <= x, 0 <= y <= 0.1" in repr(found)


def test_where_the_field_is_undefined_there_is_no_equilibrium():
    found = proved({"x": "x*(1 - x) - sqrt(x - 0.2)*y", "y": "y*(sqrt(x - 0.2) - 0.5)"})
    assert found.proved
    assert_allclose(states(found), [[1, 0], [0.45, 0.495]])
    assert "undefined at x = y = 0" in repr(found)


@pytest.mark.filterwarnings("ignore:Equilibria may repeat")
def test_endless_equilibria_are_proved_in_a_bounded_region_only(monkeypatch):
    monkeypatch.setattr(search, "BUDGET", 200)
    found = proved({"x": "sin(x)"}, box={"x": (0, 5)})
    assert found.proved and not found.whole_domain
    assert_allclose(np.ravel(states(found)), np.arange(0, found.region["x"][1], pi))
    assert "200 boxes" in repr(found)
    assert "200 boxes" in proved({"x": "sin(x)"}, region={"x": (0, 1000)}).reason


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ({"x": "x*(1 - x - y)", "y": "y*(1 - x - y)"}, "line of equilibria"),
        ({"x": "1 - x", "c": "x"}, "only counts"),
        ({"x": "(x^2 - 2)^2"}, "multiple equilibrium"),
        ({"x": "(x^2 - 2)/(exp(x^2 - 2) - 1) - x"}, "pole"),
    ],
)
def test_what_cannot_be_proved_is_said(equations, cause):
    found = proved(equations)
    assert not found.proved
    assert cause in found.reason and "Not proved" in repr(found)


@pytest.mark.parametrize(
    "region", [{"q": (0, 1)}, {"x": (1, 0)}, {"x": 1}, {"x": ("0", "1")}, {"x": (-2, -1)}, [0, 1]]
)
def test_a_bad_region_is_refused(region):
    with pytest.raises(rf.InputError):
        proved({"x": "1 - x"}, region=region)


def test_a_region_needs_prove():
    with pytest.raises(rf.InputError, match="prove=True"):
        equilibria(rf.Model({"x": "1 - x"}), region={"x": (0, 1)})
