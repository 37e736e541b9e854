"""Formulas of the Rosenzweig-MacArthur model, worked by hand, as printed and as misprinted."""

import json
import random
import re
import runpy

import pytest
import sympy as sp

from refugia import Model
from refugia.claims.claim import LedgerError
from refugia.claims.ledger import read_ledger
from refugia.claims.registry import Context, check
from refugia.model.parsing import parse_expression

MODEL = Model(
    {"x": "r*x*(1 - x/K) - x*y/(1 + x)", "y": "a*x*y/(1 + x) - d*y"},
    {"r": 1, "K": 2, "a": 1, "d": 0.4},
)
TABLES = """
[points]
axial = ["xa", "0"]
inner = ["xs", "ys"]
[notation]
T = "xs*(ys/(1 + xs)^2 - r/K)"
D = "a*xs*ys/(1 + xs)^3"
"""


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def judge(tmp_path):
    """Check one entry. The doubter's lines of a contradiction must run, too."""

    def run(model=MODEL, tables=TABLES, **fields):
        fields = {"id": "entry", "kind": "formula", "where": "eq. 1", "says": "A formula."} | fields
        entry = "\n".join(f"{name} = {toml(value)}" for name, value in fields.items())
        (tmp_path / "paper.toml").write_text(f"{tables}\n[[claim]]\n{entry}\n")
        ledger = read_ledger(tmp_path / "paper.toml", model=model)
        result = check(ledger["entry"], Context(ledger))
        if result.verdict == "contradicted":
            (tmp_path / "doubt.py").write_text(result.snippet)
            runpy.run_path(str(tmp_path / "doubt.py"))
        return result

    return run


def same(first, second):
    names = {name: sp.Symbol(name) for name in re.findall(r"[A-Za-z]\w*", f"{first} {second}")}
    return sp.simplify(parse_expression(first, names) - parse_expression(second, names)) == 0


def corrected(result):
    return re.search("`(.*?)`", result.computed)[1]


AT_AXIAL = {"at": "axial", "singular": "d"}
CASES = {  # the entry, what is right, and a slip
    "value": ({"of": "F2/y"}, "a*x/(1 + x) - d", "a*x/(1 + x) + d"),
    "equilibrium": ({"at": "inner"}, ["d/(a - d)", "ys"], ["d/(a + d)", "ys"]),
    "jacobian": (
        {"at": "axial"},
        [["-r", "-K/(1 + K)"], ["0", "a*K/(1 + K) - d"]],
        [["-r", "-K/(1 + K)^2"], ["0", "a*K/(1 + K) - d"]],
    ),
    "characteristic polynomial": (
        {"at": "inner"},
        "-(lambda^2 - T*lambda + D)",
        "lambda^2 + T*lambda + D",
    ),
    "eigenvalues": ({"at": "axial"}, ["a*K/(1 + K) - d", "-r"], ["a*K/(1 + K)", "-r"]),
    "hurwitz determinant": ({"at": "inner"}, "-T", "T"),
    "critical value": (AT_AXIAL, "a*K/(1 + K)", "a*K"),
    "right null vector": (AT_AXIAL, ["-K/(r*(1 + K))", "1"], ["-K/(1 + K)", "1"]),
    "left null vector": (AT_AXIAL, ["0", "1"], ["r", "1"]),
    "second derivative": (
        {"free": ["u", "v"], "right": ["u", "v"], "left": ["0", "1"]},
        "2*a*u*v/(1 + x)^2 - 2*a*y*u^2/(1 + x)^3",
        "a*u*v/(1 + x)^2 - 2*a*y*u^2/(1 + x)^3",
    ),
    "rate": ({"of": "a*x + y"}, "a*r*x*(1 - x/K) - d*y", "r*x*(1 - x/K) - d*y"),
    "divergence": ({"of": "1/(x*y)"}, "1/(1 + x)^2 - r/(K*y)", "-r/(K*y)"),
}
# These two reverse the stability, and these two lack more than a symbol.
WEIGHTIER = dict.fromkeys(["characteristic polynomial", "eigenvalues"], "conclusion")
WEIGHTIER |= dict.fromkeys(["critical value", "divergence"], "detail")


@pytest.mark.parametrize("quantity", CASES)
def test_each_quantity_gives_both_answers(judge, quantity):
    fields, right, slip = CASES[quantity]
    result = judge(quantity=quantity, printed=right, **fields)
    assert (result.verdict, result.basis) == ("confirmed", "proved")
    wrong = judge(quantity=quantity, printed=slip, **fields)
    assert (wrong.verdict, wrong.basis) == ("contradicted", "proved")
    assert wrong.importance == WEIGHTIER.get(quantity, "slip")
    assert ("One change repairs it" in wrong.cause) == (wrong.importance == "slip")
    assert "should be" in wrong.repair


@pytest.mark.parametrize("source", ["", "typed", "extracted"])
def test_extraction_is_blamed_only_where_there_was_any(judge, source):
    tables = f'source = "{source}"\n' * bool(source) + TABLES
    wrong = judge(tables=tables, quantity="value", of="F2/y", printed="a*x/(1 + x) + d")
    assert ("extracted" in wrong.explanation) == (source == "extracted")


@pytest.mark.parametrize("seed", range(10))
def test_one_planted_symbol_is_a_slip_and_two_are_not(judge, seed):
    parts, rng = ["r*x", "(1 - x/K)", "d*y"], random.Random(seed)
    planted = {0: ["K*x", "r*y", "d*x"], 2: ["r*y", "d*x", "K*y"]}

    def verdict(*places):
        own = [rng.choice(planted[i]) if i in places else part for i, part in enumerate(parts)]
        return judge(quantity="rate", of="a*x + y", printed="a*{}*{} - {}".format(*own))

    assert verdict(rng.choice([0, 2])).importance == "slip"
    assert (verdict(0, 2).importance, verdict(0, 2).cause) == ("detail", "")


@pytest.mark.parametrize(("variable", "x"), [("x", "x"), ("x", "xs"), ("xs", "xs")])
def test_the_repair_of_a_polynomial_checks_out(judge, variable, x):
    """At rest, y = (a x/(1 + x) - d)/e in the second equation. Put that in the first."""
    model = Model(
        {"x": "x*(1 - x/k) - a*x*y/(1 + x)", "y": "a*x*y/(1 + x) - d*y - e*y^2"},
        {"k": 2, "a": 1, "d": 0.5, "e": 0.1},
    )
    entry = {"kind": "polynomial", "at": "inner", "variable": variable, "model": model}
    entry["tables"] = '[points]\ninner = ["xs", "ys"]'
    wrong = judge(**entry, printed=f"e*(k - {x})*(1 + {x})^2 - k*a*(a*{x} + d*(1 + {x}))")
    assert (wrong.verdict, wrong.importance) == ("contradicted", "slip")
    assert judge(**entry, printed=wrong.cause.split("`")[3]).verdict == "confirmed"


def test_a_point_may_be_given_by_its_formulas(judge):
    entry = {"quantity": "eigenvalues", "at": "E", "printed": ["a*K/(1 + K) - d", "-r"]}
    assert judge(**entry, tables='[points]\nE = ["K", "0"]').verdict == "confirmed"
    with pytest.raises(LedgerError, match="the equations give K there"):
        judge(**entry, tables='[points]\nE = ["r", "0"]')


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("equilibrium", "d/(a - d)"),
        ("jacobian", "-xa/(1 + xa)"),
        ("critical value", "a*xa/(1 + xa)"),
        ("divergence", "1/(1 + x)^2"),  # what must be added
    ],
)
def test_the_correction_is_the_right_formula(judge, quantity, expected):
    fields, _, slip = CASES[quantity]
    assert same(corrected(judge(quantity=quantity, printed=slip, **fields)), expected)


def test_a_formula_true_at_the_equilibrium_need_not_be_true_elsewhere(judge):
    def row(x, y):
        return [[f"a*{y}/(1 + {x})^2", "0"]]

    entry = {"quantity": "jacobian", "of": ["F2"]}
    assert judge(**entry, at="inner", printed=row("xs", "ys")).verdict == "confirmed"
    assert judge(**entry, printed=row("x", "y")).verdict == "contradicted"


def test_a_slip_of_one_part_in_a_million_is_seen(judge):
    result = judge(quantity="equilibrium", at="axial", printed=["1.000001*K", "0"])
    assert result.verdict == "contradicted"


def test_a_slip_too_small_for_the_digits_is_not_proved_right(judge):
    result = judge(quantity="equilibrium", at="axial", printed=["K + 1e-30*r", "0"])
    assert result.basis == "sampled"


@pytest.mark.parametrize(
    ("of", "printed", "basis"),
    [
        ("exp(-x)*(1 + exp(x))^2", "exp(x) + 2 + 1/exp(x)", "proved"),
        ("(1 + sqrt(x))*(1 - sqrt(x))", "1 - x", "proved"),
        ("ln(x*y)", "ln(x) + ln(y)", "sampled"),  # true, by a rule that the algebra lacks
    ],
)
def test_functions_in_a_formula(judge, of, printed, basis):
    result = judge(quantity="value", of=of, printed=printed)
    assert (result.verdict, result.basis) == ("confirmed", basis)


def test_one_root_of_two_is_not_proved_to_be_the_equilibrium(judge):
    model = Model({"x": "x*(r - x^2)", "y": "-y"}, {"r": 2})
    entry = {"model": model, "tables": '[points]\np = ["xa", "0"]', "quantity": "equilibrium"}
    assert judge(**entry, at="p", printed=["-sqrt(r)", "0"]).verdict == "contradicted"
    assert judge(**entry, at="p", printed=["sqrt(r)", "0"]).verdict == "confirmed"


def test_zero_over_zero_at_the_equilibrium_is_no_identity(judge):
    assert judge(quantity="value", of="0", at="axial", printed="(K - xa)/r").basis == "proved"
    assert (
        judge(quantity="value", of="0", at="axial", printed="(K - xa)^2/(xa - K)/r").proof is None
    )


def test_the_hopf_value_and_the_speed_of_crossing(judge):
    hopf = {"at": "inner", "neutral": "K"}
    assert judge(quantity="critical value", printed="1 + 2*xs", **hopf).verdict == "confirmed"
    wrong = judge(quantity="critical value", printed="2*xs", **hopf)
    assert (wrong.verdict, wrong.basis) == ("contradicted", "proved")
    # On the branch T = r*xs*(1 - (1 + 2*xs)/K)/(1 + xs); with ys held fixed the slope is r*xs/K^2.
    speed = {"quantity": "value", "of": "along(T, K)", **hopf}
    assert judge(printed="r*xs/((1 + xs)*K)", **speed).verdict == "confirmed"
    assert judge(printed="r*xs/K^2", **speed).verdict == "contradicted"


def test_a_formula_for_an_equilibrium_that_never_occurs_is_untestable(judge):
    tables = '[points]\nalone = ["0", "ys"]'
    result = judge(tables=tables, quantity="equilibrium", at="alone", printed=["0", "d"])
    assert result.verdict == "untestable"


HARVESTED = Model({"x": "x*(1 - x - y)", "y": "y*(a*x - d - y^2)"}, {"a": 2, "d": 0.5})
POLYNOMIAL = {"model": HARVESTED, "kind": "polynomial", "at": "inner", "variable": "y"}
POLYNOMIAL["tables"] = '[points]\ninner = ["xs", "ys"]'


def test_a_polynomial_may_be_multiplied_through(judge):
    assert judge(**POLYNOMIAL, printed="y^2/a + y + d/a - 1").verdict == "confirmed"
    assert judge(**POLYNOMIAL, printed="(y + 1)*(y^2 + a*y + d - a)").verdict == "confirmed"


def test_a_wrong_coefficient_is_named_and_corrected(judge):
    result = judge(**POLYNOMIAL, printed="3*y^2 + 3*a*y + 3*(d + a)")
    assert result.verdict == "contradicted"
    assert result.computed.count("should be") == 1
    assert same(re.findall("`(.*?)`", result.computed)[-1], "-6*a")
    assert "what is printed plus" in result.computed


def test_a_degree_gives_both_answers(judge):
    assert judge(**POLYNOMIAL, degree=2).verdict == "confirmed"
    assert judge(**POLYNOMIAL, degree=3).verdict == "contradicted"


SCALING = {
    "kind": "scaling",
    "original": {"N": "R*N*(1 - N/C) - A*N*P/(H + N)", "P": "E*A*N*P/(H + N) - M*P"},
    "constants": ["R", "C", "A", "H", "E", "M"],
    "time": "A",
}
SCALED = {"x": "N/H", "y": "P/H", "r": "R/A", "K": "C/H", "a": "E", "d": "M/A"}


def test_a_scaling_gives_both_answers(judge):
    assert judge(**SCALING, printed=SCALED).verdict == "confirmed"
    one_slip = judge(**SCALING, printed=SCALED | {"K": "C/R"})
    assert one_slip.computed == "K should be `C/H`, not `C/R`"
    assert judge(**SCALING, printed=SCALED | {"x": "N/C"}).verdict == "contradicted"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"quantity": "trace", "printed": "T"}, "Unknown quantity"),
        ({"quantity": "value", "printed": "x"}, "needs the field 'of'"),
        ({"quantity": "value", "of": "F1", "printed": "q*x"}, "unknown name"),
        ({"quantity": "value", "of": "F1", "printed": "__import__('os')"}, ""),
        ({"quantity": "value", "of": "xa", "printed": "xs"}, "mixes the points"),
        ({"quantity": "jacobian", "printed": [["1", "2"]]}, "2 rows"),
        ({"quantity": "jacobian", "printed": [["1"], [2, 3]]}, "Expected 2"),
        ({"quantity": "eigenvalues", "at": "outer", "printed": ["1", "2"]}, "Unknown point"),
        ({"quantity": "left null vector", "printed": ["r", "K"]}, "one entry is 1"),
        ({"kind": "polynomial", "at": "inner", "variable": "y", "printed": "1/y"}, "polynomial"),
        ({"kind": "polynomial", "at": "inner", "variable": "y"}, "printed or degree"),
        (SCALING | {"printed": {"x": "N/H"}}, "'y' is missing"),
    ],
)
def test_a_malformed_entry_names_its_file_its_id_and_the_cause(judge, fields, cause):
    with pytest.raises(LedgerError, match=rf"paper\.toml, claim 'entry'.*{cause}"):
        judge(**fields)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ('[points]\np = ["xs"]', "each of 2 variables"),
        ('[notation]\nr = "1"', "already in use"),
        ('[notation]\nu = "v"\nv = "u"', "unknown name"),
    ],
)
def test_a_malformed_table_is_refused(judge, tables, cause):
    with pytest.raises(LedgerError, match=cause):
        judge(tables=tables, quantity="value", of="x", printed="x")
