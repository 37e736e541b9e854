import math

import pytest
import sympy as sp

from refugia.errors import ModelError
from refugia.model import limits
from refugia.model.parsing import is_name, parse_expression
from refugia.model.printing import to_text, to_tree

x, y = sp.symbols("x y")
NAMES = {"x": x, "y": y}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(x**2)),
        ("2^3^2", 512),
        ("x**-2*y", y / x**2),
        ("x/2/y", x / (2 * y)),
        ("x - -y", x + y),
        ("0.1 + .2 + 3e-1 + 1.", sp.Rational(8, 5)),
        ("\N{MINUS SIGN}x", -x),
        ("ln(x) - log(x) + log10(y)", sp.log(y) / sp.log(10)),
        ("sqrt(8*x)*pi", 2 * sp.sqrt(2) * sp.sqrt(x) * sp.pi),
        ("exp(2*ln(x) + y)", x**2 * sp.exp(y)),
        ("tan(x + pi/2)", -sp.cos(x) / sp.sin(x)),
        ("+".join(["x"] * 3000), 3000 * x),
    ],
    ids=lambda value: str(value)[:20],
)
def test_formulas_mean_what_they_do_in_mathematics(text, expected):
    assert parse_expression(text, NAMES) == expected


@pytest.mark.parametrize(
    "name", ["e", "E", "I", "N", "S", "beta", "gamma", "lambda", "pi", "t", "μ"]
)
def test_ordinary_names(name):
    assert is_name(name)
    assert parse_expression(f"2*{name}", {name: sp.Symbol(name)}) == 2 * sp.Symbol(name)


@pytest.mark.parametrize("text", ["", "2x", "x y", "a.b", "x²", "x\n", "a" * 201])
def test_what_is_not_a_name(text):
    assert not is_name(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12^0.123456789123456", 12**0.123456789123456),
        ("(12*x)^0.987654321987", 24**0.987654321987),
        ("(-12*(y - 5))^0.987654321987", 24**0.987654321987),
        ("2^((12*x + 12)^0.187654321987)", 2 ** (36**0.187654321987)),
        ("(-2/(y - x^9 - (x + y)^3))^0.3", (2 / 634) ** 0.3),
        ("ln(exp(cos(" * 15 + "0.7390851332151607" + ")))" * 15, 0.7390851332151607),
        ("exp(0.123456789123*ln(12*x))", 24**0.123456789123),
        ("1.0000001^10000000", 1.0000001**10000000),
        ("1/" + "sqrt(" * 40 + "12" + ")" * 40, 12 ** -(2.0**-40)),
        ("*".join(["1.000000123456789"] * 2000), 1.000000123456789**2000),
        ("+".join(f"1/{k}" for k in range(1, 2000)), math.fsum(1 / k for k in range(1, 2000))),
    ],
    ids=lambda value: str(value)[:20],
)
def test_constants_too_costly_to_keep_exact_are_rounded(text, value):
    assert float(parse_expression(text, NAMES).subs({x: 2, y: 3})) == pytest.approx(
        value, rel=1e-12
    )


@pytest.mark.parametrize("name", ["sinh", "cosh", "tanh"])
def test_hyperbolic_functions_of_long_arguments_are_not_multiplied_out(name):
    expression = parse_expression(f"exp(1/{name}((x + y + 1)^200))", NAMES)
    expected = math.exp(1 / getattr(math, name)(1.001**200))
    assert float(expression.subs({x: 0.001, y: 0.0})) == pytest.approx(expected)


def test_deeply_nested_tanh():
    expected = 0.5
    for _ in range(20):
        expected = math.tanh(expected)
    expression = parse_expression("tanh(" * 20 + "x" + ")" * 20, NAMES)
    assert float(expression.xreplace({x: sp.Float(0.5)})) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "empty"),
        ("2x", "no operator between '2' and 'x'"),
        ("x(1 - x)", "x is not a function"),
        ("(x + 1", r"expected '\)'"),
        ("x + * y", "after '\\+', but found '\\*'"),
        ("X", "unknown name 'X'. Did you mean x"),
        ("exp", "is a function"),
        ("exp(x, y)", "takes 1 argument, not 2"),
        ("sin(t)", "explicit time"),
        ("abs(x)", "abs is not smooth"),
        ("x*(y > 1)", "> is not smooth"),
        ("x/(y - y)", "not a real number"),
        ("sqrt(-2)", "not a real number"),
        ("(-8)^(1/3)", "not a real number"),
        ("asin(2)", "not a real number"),
        ("__import__('os').getcwd()", "syntax error"),
        ("x.__class__", "syntax error"),
        ("eval(x)", "unknown function 'eval'"),
        ("1e999999999", "range of floating point"),
        ("1e-999999999", "range of floating point"),
        ("9" * 5000, "range of floating point"),
        ("9^9^9", "range of floating point"),
        ("(2*x)^1e9", "range of floating point"),
        ("exp(x + 1e9*ln(2*y))", "range of floating point"),
        ("2^(1e9*ln(3)/ln(2))", "range of floating point"),
        ("sin(exp(exp(exp(9))))", "range of floating point"),
        ("sqrt(((x + y)^300 + 1)^2)", "root of an even power"),
        ("(x^1000)^1000", "exponents"),
        ("x^(2^(y + 1e12))", "exponents"),
        ("(" * 5000 + "x" + ")" * 5000, "nested too deeply"),
        ("x^" * 5000 + "x", "nested too deeply"),
        ("x+" * limits.EXPRESSION_SIZE + "x", "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_their_cause(text, cause):
    with pytest.raises(ModelError, match=cause):
        parse_expression(text, NAMES)


@pytest.mark.parametrize(
    "text",
    [
        "x*(1 - x) - x*y/(y + 0.2)",
        "x^(y^2) + (x^y)^0.3",
        "-(x + y)/x/y",
        "x/3/(x + y)",
        "x^(-y) - 1/sqrt(x) + (-x)^y",
        "1e-30*x + exp(1)*pi",
    ],
)
def test_printed_text_parses_to_the_same_expression(text):
    expression = parse_expression(text, NAMES)
    assert parse_expression(to_text(to_tree(expression)), NAMES) == expression


def test_a_function_that_text_cannot_hold_is_not_printed():
    with pytest.raises(ModelError, match="Cannot write Abs"):
        to_tree(sp.Abs(x))
