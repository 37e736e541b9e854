import pickle

import numpy as np
import pytest
import sympy as sp
from matplotlib.mathtext import MathTextParser

import refugia as rf
from refugia.latex import symbol_latex
from refugia.model.arithmetic import FUNCTIONS

EQUATIONS = {"x": "r*x*(1 - x) - x*y", "y": "x*y - d*y"}


@pytest.fixture
def model():
    return rf.Model(EQUATIONS, {"r": 1, "d": 0.4}, domain="y < 1/d", box={"x": (0, "2*r")})


def test_field_and_jacobian_at_any_shape(model):
    assert model.rhs([2, 3]) == pytest.approx([-8, 4.8])
    states = np.broadcast_to([2.0, 3.0], (4, 5, 2))
    np.testing.assert_allclose(model.jacobian(states)[3, 4], [[-6, -2], [3, 1.6]])


def test_with_params_shares_the_system_and_leaves_the_original(model):
    other = model.with_params(r=2)
    assert other.system is model.system
    assert (model.params["r"], other.params["r"], other.box) == (1, 2, {"x": (0, 4)})
    assert other != model == other.with_params({"r": 1})


def test_a_model_cannot_be_changed(model):
    with pytest.raises(AttributeError, match="immutable"):
        model.name = "other"
    with pytest.raises(TypeError):
        model.params["r"] = 2
    with pytest.raises(ValueError, match="read-only"):
        model.values[0] = 2


def test_pickling_keeps_everything_compiled(model):
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and hash(copy) == hash(model) and copy.system is model.system


def test_domain(model):
    assert model.contains([[1, 2], [1, 3], [-1, 1], [0, 0]]).tolist() == [True, False, False, True]
    chain = model.replace(domain=["-1 < x <= r"], nonnegative=False)
    assert chain.contains([[-0.5, -9], [1.5, 0], [-2, 0]]).tolist() == [True, False, False]


def test_names_that_sympy_or_python_reserve_are_ordinary():
    names = ["e", "E", "I", "N", "S", "beta", "gamma", "lambda", "self", "changes", "a0"]
    model = rf.Model({"x": "*".join(names)}, dict.fromkeys(names, 1))
    assert model.with_params(**dict.fromkeys(names, 2)).rhs([0]) == [2 ** len(names)]


def test_the_derivative_of_a_power_is_finite_at_zero():
    assert rf.Model({"x": "x^n/(1 + x^n) - x"}, {"n": 2}).jacobian([0]).tolist() == [[-1]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"equations": {}}, "dictionary"),
        ({"equations": {"x": "k*x"}}, "equation of x.*k"),
        ({"equations": {"x": "__import__('os')"}}, "equation of x"),
        ({"equations": {"x": sp.gamma(sp.Symbol("x"))}}, "gamma"),
        ({"equations": {"x": "min()"}}, "syntax error"),
        ({"equations": {"x": "piecewise(1, x > 1)"}}, "every other case"),
        ({"equations": {"x": "heaviside(x)"}}, "Write heav"),
        ({"equations": {"x": "x(t + 1)"}}, "future"),
        ({"pulses": {"x - 1": {"x": 0}}}, "no test"),
        ({"pulses": {"x > 1": {"q": 0}}}, "q is neither a variable nor"),
        ({"pulses": {"every x": {"x": 0}}}, "positive constant"),
        ({"pulses": {"x > 1": "x/2"}}, "as a dictionary"),
        ({"pulses": "x > 1"}, "list of rf.Pulse"),
        ({"equations": {"x": "sin(t)"}, "period": 6}, "do not repeat"),
        ({"equations": {"x y": "1"}}, "not a name"),
        ({"params": {"x": 1}}, "both a variable and a parameter"),
        ({"params": {"r": "fast", "d": 1}}, "r must be a finite number"),
        ({"params": {"r": float("nan"), "d": 1}}, "r must be a finite number"),
        ({"domain": ["y"]}, "not an inequality"),
        ({"box": {"z": (0, 1)}}, "Unknown name 'z' in box"),
        ({"box": {"x": (1, 0)}}, "empty"),
        ({"start": (1, 2, 3)}, "one number for each of x, y"),
        ({"limits": {"r": (2, 3)}}, "between 2 and 3"),
    ],
)
def test_bad_models_are_refused(arguments, message):
    with pytest.raises(rf.InputError, match=message):
        rf.Model(**{"equations": EQUATIONS, "params": {"r": 1, "d": 0.4}} | arguments)


def test_unknown_names_list_the_valid_ones(model):
    with pytest.raises(rf.ModelError, match=r"'K'.*r, d"):
        model.with_params(K=1)
    with pytest.raises(rf.ModelError, match="ibrahim2022"):
        rf.load("ibrahim")


def test_a_model_prints_its_equations_and_its_domain(model):
    assert "where x, y >= 0, y < 1/d" in repr(model)
    assert r"\frac{dx}{dt} &=" in model._repr_latex_()


@pytest.mark.parametrize("name", ["w0", "alpha", "K_m", "a__b", "x_1_2", "Prey2b", "_x", "beta_"])
def test_every_name_can_be_typeset(name):
    assert MathTextParser("path").parse(f"${symbol_latex(name)}$").width > 0


def test_every_public_name_resolves():
    assert all(callable(getattr(rf, name)) for name in rf.__all__)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_derivatives_agree_with_sympys(function):
    inner = "(1 + x*y)" if function == "acosh" else "(x*y)"
    model = rf.Model({"x": f"x^y*{function}({inner})^2/(1 + x)", "y": "2^x"})
    point = dict(zip(model.system.states, (0.7, 0.4), strict=True))
    expected = sp.Matrix(model.system.field).jacobian(model.system.states).subs(point)
    np.testing.assert_allclose(model.jacobian([0.7, 0.4]), np.array(expected, float), rtol=1e-12)
