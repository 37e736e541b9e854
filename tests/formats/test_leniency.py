"""What XPPAUT and libroadrunner accept is accepted, with their meaning."""

import math
import re
from pathlib import Path

import numpy as np
import pytest

import refugia as rf
from refugia.formats import to_ode, to_sbml

CASES = Path(__file__).parents[1] / "cases"
DECAY = to_sbml(rf.Model({"x": "-k*x"}, {"k": 2}, start=[1]))
LAYOUT = 'xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1"'
SMALL = rf.Model({"x": "expm1(-x) + x*y", "y": "-log1p(y)"}, start=(1e-20, 3e-20))


def test_an_infinite_parameter_switches_a_saturation_off():
    with pytest.warns(rf.RefugiaWarning, match="line 2: H is infinite"):
        model = rf.load(CASES / "par_inf.ode")
    assert rf.final_states(model, [model.start], 1)[0, 0] == pytest.approx(1 - math.exp(-1))


@pytest.mark.filterwarnings("ignore:.*is infinite")
@pytest.mark.parametrize(
    ("value", "formula", "expected"),
    [
        ("INF", "x*(1 - x/H)", 3),
        ("+Infinity", "1 - x/(H + x)", 1),
        ("inf", "1 + x^n/(H^n + x^n) + (x/H)^n", 1),
        ("inf", "2 - exp(-H*x) + tanh(H - x)", 3),
        ("-inf", "1/(1 + exp(H - x))", 1),
    ],
)
def test_infinity_goes_into_the_formulas(load, value, formula, expected):
    model = load(f"par H={value},n=2\nx'={formula}")
    assert model.rhs([3]) == [expected] and list(model.params) == ["n"]


@pytest.mark.parametrize("formula", ["H*x", "H/(H + x)", "exp(H*(x - 1))", "sin(H*x)"])
def test_infinity_is_refused_where_it_leaves_no_number(load, formula):
    with pytest.raises(rf.ModelFileError, match="line 1: with H infinite"):
        load(f"par H=inf\nx'={formula}")


def test_an_infinite_parameter_in_sbml(load):
    text = to_sbml(rf.Model({"x": "1 - x/(1 + x/H)"}, {"H": 7})).replace('"7"', '"INF"')
    with pytest.warns(rf.RefugiaWarning, match="H is infinite"):
        assert load(text, "m.xml").rhs([3]) == [-2]


def test_no_break_spaces_in_a_setting(load):
    model = load('#\xa0refugia:\xa0name\xa0=\xa0"5\xa0m"\nx\'=-x')
    assert model.name == "5\xa0m"


def test_a_layout_attribute_in_level_2():
    model = rf.load(CASES / "layout_l2.xml")
    assert rf.final_states(model, [model.start], 1)[0, 0] == pytest.approx(math.exp(-1))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<sbml ", f"<sbml {LAYOUT} "),
        ("<sbml ", f'<sbml {LAYOUT} layout:required="true" '),
        ("<species ", '<species xmlns:z="urn:z" z:colour="red" '),
        ("<species ", '<species sboTerm="12" metaid="1 2" '),
        ("<parameter ", '<parameter units="1/s" '),
        ("</listOfRules>", "</listOfRules><listOfReactions/>"),
        (' constant="true"', ""),
    ],
)
def test_invalid_sbml_that_cannot_change_the_equations(load, roadrunner, old, new):
    text = DECAY.replace(old, new)
    assert text != DECAY and load(text, "m.xml").rhs([1]) == [-2]
    assert roadrunner(text, [0, 1], ["x"])[-1, 0] == pytest.approx(math.exp(-2))


@pytest.mark.parametrize(
    ("old", "new"), [("initialConc", "intialConc"), (' hasOnlySubstanceUnits="false"', "")]
)
def test_invalid_sbml_that_could_is_refused(load, old, new):
    with pytest.raises(rf.ModelFileError, match="invalid SBML"):
        load(DECAY.replace(old, new), "m.xml")


@pytest.mark.parametrize(("write", "name"), [(to_ode, "m.ode"), (to_sbml, "m.xml")])
def test_expm1_and_log1p_come_back_as_they_were_typed(load, write, name):
    assert load(write(SMALL), name).equations == SMALL.equations


def test_expm1_and_log1p_need_no_definition_and_yield_to_one(load):
    bare = re.sub(
        "(?s)<listOfFunctionDefinitions>.*</listOfFunctionDefinitions>", "", to_sbml(SMALL)
    )
    assert load(bare, "m.xml").equations == SMALL.equations
    assert load("x'=EXPM1(-x)+x*y\ny'=-log1p(y)").equations == SMALL.equations
    assert load("expm1(u)=2*u\nx'=expm1(x)").rhs([3]) == [6]


def test_exported_expm1_and_log1p_keep_their_digits_in_other_tools(xppaut, roadrunner):
    outputs = {"e": "expm1(-x)/x", "g": "log1p(x)/x", "e2": "expm1(-2)*y", "g2": "log1p(2*y)"}
    model = rf.Model({"x": "0", "y": "0"}, start=(1e-20, 1), outputs=outputs)
    expected = [-1, 1, math.expm1(-2), math.log(3)]
    np.testing.assert_allclose(xppaut(to_ode(model))[1][-1, 2:], expected, rtol=1e-6)
    np.testing.assert_allclose(roadrunner(to_sbml(model), [0, 1], outputs)[-1], expected)
