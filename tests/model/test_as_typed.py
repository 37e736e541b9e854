"""Equations keep the form in which they were typed, and a usual mistake gets the right advice."""

import copy
import inspect
import pickle

import pytest
import sympy as sp
from matplotlib.mathtext import MathTextParser

import refugia as rf
from refugia.model.syntax import parse
from refugia.model.typesetting import to_latex

PREY = "r*x*(1 - x/K) - a*(1 - alpha*y)*x*y/(1 + x)"
PARAMS = {"r": 1, "K": 3, "a": 2, "alpha": 0.1}
MODEL = rf.Model({"x": PREY, "y": "y*(x - 1)"}, PARAMS)


def test_every_copy_keeps_the_order():
    others = MODEL.with_params(r=2), MODEL.replace(name="a"), pickle.loads(pickle.dumps(MODEL))
    for model in (MODEL, copy.deepcopy(MODEL), *others):
        assert model.formulas["x"] == PREY and f"x' = {PREY}" in repr(model)
    assert r"r\,x\,\left(1 - \frac{x}{K}\right) - \frac{a\,(1 - \alpha\,y)" in MODEL._repr_latex_()


def test_the_order_is_no_part_of_equality():
    assert rf.Model({"x": "1 - x"}) == rf.Model({"x": "-x + 1"})


@pytest.mark.parametrize("suffix", [".ode", ".xml"])
def test_a_file_keeps_the_order(tmp_path, suffix):
    rf.save(MODEL, tmp_path / f"m{suffix}")
    assert rf.load(tmp_path / f"m{suffix}").formulas == MODEL.formulas


@pytest.mark.parametrize("suffix", [".ode", ".xml"])
def test_a_file_keeps_the_base_of_each_logarithm(tmp_path, suffix):
    rf.save(rf.Model({"x": "log(x) + 1E1*log10(x) + .5"}), tmp_path / f"m{suffix}")
    assert rf.load(tmp_path / f"m{suffix}").rhs([100.0])[0] == pytest.approx(4.605170186 + 20.5)


def test_the_functions_of_a_file_are_put_in_where_they_stand(tmp_path):
    (tmp_path / "m.ode").write_text("eat(u)=a*u/(1+u)\nx'=x*(1-x)-eat(x)\npar a=1\n")
    assert rf.load(tmp_path / "m.ode").formulas["x"] == "x*(1 - x) - a*x/(1 + x)"


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("a*x/b*y", r"\frac{a\,x}{b}\,y"),
        ("a/b/(c + d)", r"\frac{a}{b\,(c + d)}"),
        ("a - (b - c)", "a - (b - c)"),
        ("-(a + b)*c", r"- (a + b)\,c"),
        ("x*2*(-y)", r"x \cdot 2\,(- y)"),
        ("2*(1/3)", r"2 \cdot \frac{1}{3}"),
        ("(x^2)^w0", "(x^{2})^{w_{0}}"),
        ("1e-3^x", r"(1 \cdot 10^{-3})^{x}"),
        ("exp(-x)*sqrt(y)", r"\exp(- x)\,\sqrt{y}"),
    ],
)
def test_typesetting_keeps_the_meaning(text, latex):
    assert to_latex(parse(text)) == latex
    MathTextParser("path").parse(f"${latex}$")


@pytest.mark.parametrize("key", ["dx/dt", "dx / dt", "x'", sp.Symbol("x")])
def test_a_key_may_name_the_rate(key):
    assert rf.Model({key: "r*x"}, {sp.Symbol("r"): 1}) == rf.Model({"x": "r*x"}, {"r": 1})


@pytest.mark.parametrize(
    ("mistake", "advice"),
    [
        (lambda: rf.Model({"dx": "r*x*(1 - x)"}, {"r": 1}), 'write "x" or "dx/dt"'),
        (lambda: rf.Model({"dNdt": "N"}), 'write "N" or "dN/dt"'),
        (lambda: rf.Model({"x": "x", "x'": "1"}), "x is given twice"),
        (lambda: rf.Model({"x": "e^(-x)"}), r"Write exp\(-x\)"),
        (lambda: rf.Model({"x": "-r(t)"}, {"r": 1}), r"write r for r\(t\)"),
        (lambda: rf.Model({"x": lambda x: -x}), "dictionary of text"),
        (lambda: rf.Model(lambda t, x: -x), "dictionary of text"),
        (lambda: rf.Model("ibrahim2022"), r"rf.load\('ibrahim2022'\)"),
        (lambda: rf.equilibria("ibrahim2022"), r"rf.load\('ibrahim2022'\)"),
        (lambda: rf.simulate("ibrahim2022", (1, 1), 1), r"rf.load\('ibrahim2022'\)"),
        (lambda: rf.bifurcations("ibrahim2022", "w0", 0, 1), r"rf.load\('ibrahim2022'\)"),
        (lambda: rf.regimes("ibrahim2022", w0=(0, 1), w1=(1, 2)), r"rf.load\('ibrahim2022'\)"),
        (lambda: rf.simulate(MODEL, [(1, 1), (2, 2)], 1), "for start in starts"),
        (lambda: MODEL.params.__setitem__("r", 2), "with_params"),
        (lambda: MODEL.params.update(r=2), "with_params"),
    ],
)
def test_a_usual_mistake_gets_its_own_advice_and_no_traceback(mistake, advice):
    with pytest.raises(rf.RefugiaError, match=advice) as caught:
        mistake()
    assert caught.value._render_traceback_() == [f"{caught.type.__name__}: {caught.value}"]
    assert MODEL.params == PARAMS


def test_a_rate_whose_variable_was_declared_a_parameter_is_pointed_out():
    with pytest.warns(rf.RefugiaWarning, match="dx is a variable here, and x a constant"):
        rf.Model({"dx": "x*(1 - x)"}, {"x": 0.5})


def test_the_package_describes_itself():
    assert rf.__version__[0].isdigit()
    assert {"claims", "papers", "plots", "widgets", "__version__"} <= set(dir(rf))
    public = [getattr(rf, name) for name in rf.__all__]
    public += [getattr(rf.plots, name) for name in rf.plots.__all__]
    for function in filter(inspect.isfunction, public):
        assert function.__doc__ and "numpy." not in str(inspect.signature(function)), function
