"""Formulas that vanish with a population, against mpmath at hundreds of digits."""

import math
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp

import refugia as rf

CASES = Path(__file__).parents[1] / "cases"
PARAMS = {"a": 1.7, "g": 0.6}
SIZES = [1e-70, 1e-17, 1e-9, 1e-4, 0.011, 0.19, 0.21, 0.9, 3.3, 50.7]
PER_HEAD = [
    *("1 - exp(-x)", "exp(a*x) - 1", "y - y*exp(-a*x)", "1 - exp(-a*x/y)", "1 - 2^(-x)"),
    *("expm1(-x)", "log1p(x)", "log(1 + x)", "log(a + x) - log(a)", "log(a/(a + x))"),
    *("sqrt(1 + x) - 1", "(1 + x)^g - 1", "(1 + x)^9 - 1", "1 - (1 + x/g)^(-g)"),
    *("1 - 1/(1 + x)", "1/(1 + x) - 1/(1 + 2*x)", "1 - (1 - x)*(1 - x*y)"),
    *("1 - cos(x)", "cos(pi/2*(1 - x))", "tanh(x)", "tanh(a*(x - g)) + tanh(a*g)", "1 - erfc(x)"),
    *("exp(-a*x) - exp(-g*x)", "exp(-x) - 2*exp(-2*x) + exp(-3*x)", "1 - exp(-x)/(1 + x*y)"),
    *("1/(1 + exp(a*(g - x))) - 1/(1 + exp(a*g))", "atan(x + a) - atan(a)"),
    *("x - log(1 + x)", "x - sin(x)", "1 - exp(-x)*(1 + x)", "exp(x) + exp(-x) - 2"),
    *("(1 - exp(-x))^2/x", "1/x - exp(-x)/x - 1", "x/(1 - exp(-x)) - 1"),
]
OTHERS = [
    *("a - sqrt(a^2 + 4*x)", "x + y + a - sqrt((x + y + a)^2 - 4*x*y)"),
    *("1 - exp(-x^g)", "1 - 1/(1 + x^g)"),
]


def exact(formula):
    """The typed formula as a function of mpmath's numbers, without refugia."""
    symbols = sp.symbols("x y a g")
    text = formula.replace("^", "**").replace("expm1(-x)", "exp(-x) - 1")
    function = sp.lambdify(symbols, sp.S(text.replace("log1p(x)", "log(1 + x)")), "mpmath")
    return lambda x, y=0.8: function(*map(mpmath.mpf, (x, y, *PARAMS.values())))


def with_slope(function):
    with mpmath.workdps(450):
        points, step = list(map(mpmath.mpf, SIZES)), mpmath.mpf("1e-100")
        values = [function(x) for x in points]
        slopes = [(function(x * (1 + step)) - function(x)) / (x * step) for x in points]
    return np.array(values, float), np.array(slopes, float)


def model_of(formula):
    return rf.Model({"x": formula, "y": "-y"}, PARAMS)


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize("formula", PER_HEAD + OTHERS)
def test_a_vanishing_formula_keeps_its_digits(formula):
    model, states, f = model_of(formula), [[x, 0.8] for x in SIZES], exact(formula)
    values, slopes = with_slope(f)
    np.testing.assert_allclose(model.rhs(states)[:, 0], values, rtol=1e-12)
    error = np.abs(model.jacobian(states)[:, 0, 0] - slopes)
    assert (error <= 1e-12 * (np.abs(slopes) + np.abs(values) / SIZES)).all()
    assert model.rhs([0, 0.8])[0] == 0

    system = model.system.accurate
    assert (system.per_capita[0] is not None) == (formula in PER_HEAD)
    if formula in PER_HEAD:
        g = system.per_capita[0]
        per_head = system.function([g, *system.derivatives([g])[0][:1]])
        values, slopes = with_slope(lambda x: f(x) / x)
        found = per_head(states, model.values)
        np.testing.assert_allclose(found[:, 0], values, rtol=1e-12)
        np.testing.assert_allclose(found[:, 1], slopes, rtol=1e-10, atol=1e-15)
        assert per_head([0, 0.8], model.values)[0] == pytest.approx(values[0], rel=1e-12, abs=1e-60)


@pytest.mark.parametrize("formula", ["2 - exp(-x) - exp(-y)", "sqrt(1 + x + y) - 1 - x*y"])
def test_a_formula_that_vanishes_with_two_populations(formula):
    with mpmath.workdps(200):
        expected = float(exact(formula)(1e-30, 3e-30))
    assert model_of(formula).rhs([1e-30, 3e-30])[0] == pytest.approx(expected, rel=1e-13, abs=0)


def test_a_root_that_cancels_for_one_sign_only_is_right_for_the_other():
    model = model_of("a - sqrt(a^2 + 4*x)").with_params(a=-2)
    assert model.rhs([[0, 1], [3, 1]])[:, 0].tolist() == [-4, -6]


@pytest.mark.parametrize("formula", ["1 - exp(-x)", "exp(-a*x) - exp(-g*x)", "x - log(1 + x)"])
def test_heyoka_and_plain_floats_get_the_same_rate_per_head(formula):
    pytest.importorskip("heyoka")
    import heyoka as hy

    from refugia.model.special import Special

    x, y = hy.make_vars("x", "y")
    g = model_of(formula).system.accurate.per_capita[0].subs(PARAMS)

    def convert(node):
        if isinstance(node, Special):
            return node.translated(hy, convert)
        if node.is_Atom:
            return hy.expression(node.name if node.is_Symbol else float(node))
        args = list(map(convert, node.args))
        if node.is_Add or node.is_Mul:
            return (hy.sum if node.is_Add else hy.prod)(args)
        return args[0] ** args[1] if node.is_Pow else getattr(hy, type(node).__name__)(*args)

    compiled, plain = hy.cfunc([convert(g)], [x, y]), sp.lambdify(sp.Symbol("x"), g, "math")
    expected = with_slope(exact(formula))[0] / SIZES
    np.testing.assert_allclose([compiled([s, 0.8])[0] for s in SIZES], expected, rtol=1e-12)
    np.testing.assert_allclose([plain(s) for s in SIZES], expected, rtol=1e-12)


def test_the_equations_stay_as_typed():
    model = rf.Model({"x": "1 - exp(-x)", "y": "log1p(y) + expm1(x)"})
    assert list(map(str, model.equations.values())) == ["1 - exp(-x)", "expm1(x) + log1p(y)"]
    assert model.system.field == tuple(model.equations.values())
    assert pickle.loads(pickle.dumps(model.system.accurate)) == model.system.accurate


def test_a_model_with_nothing_to_rewrite_is_its_own_accurate_form():
    system = rf.load("ibrahim2022").system
    assert system.accurate is system


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_derivative_at_a_singular_point_is_its_limit():
    model = rf.load(CASES / "interference.ode").with_params(d=1.2)
    np.testing.assert_allclose(model.jacobian([1, 0]), [[-1, -2], [0, -0.1]])
    system = model.system
    by_exponent = system.function(system.derivatives(system.field, system.parameters[:1]))
    assert by_exponent([1, 0], model.values).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("formula", "value", "slope"),
    [
        ("x*y/(x + y)", 0, math.nan),
        ("x^2*y/(x + y)", 0, 0),
        ("x*y/(x^2 + y^2)", math.nan, math.nan),
        ("y^2/x", math.nan, math.nan),
        ("x*log(a/x)", 0, math.inf),
        ("x^g/(1 + x^g)", 0, math.inf),
        ("x*sqrt(x - 1)", math.nan, math.nan),
    ],
)
def test_the_origin_has_a_limit_only_if_all_paths_agree(formula, value, slope):
    model = model_of(formula)
    with np.errstate(all="ignore"):
        found = [model.rhs([[0, 0], [2, 1]])[0, 0], model.jacobian([0, 0])[0, 0]]
    np.testing.assert_equal(found, [value, slope])
