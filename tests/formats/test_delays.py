"""Delays in files. XPPAUT keeps the past only at its steps, and so agrees only to about a step."""

import numpy as np
import pytest

import refugia as rf
from refugia.formats import to_ode

FINE = "@ total=3,dt=1e-4,nout=2500,meth=rk4,bounds=1e30"
HUTCHINSON = rf.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1.8, "tau": 1}, start=[0.5])
MODELS = [
    HUTCHINSON,
    HUTCHINSON.replace(history={"x": "0.5"}),
    HUTCHINSON.replace(history={"x": "r/3 + t/10"}, start=None),
    HUTCHINSON.replace(history={"x": "expm1(t) + 1"}),
    rf.Model({"x": "-x(t - 1)"}, start=[1]),
    rf.Model({"x": "-sign(x(t - 1))"}, nonnegative=False, start=[0.7]),
    rf.Model(
        {
            "X": "X*(1 + sin(t)/2 - X(t - 0.5)) - X*x",
            "x": "exp(-d*delay)*delay(X*x, delay + 0.25) - d*x",
        },
        {"d": 0.4, "delay": 1.5},
        history={"x": "1 + cos(3*t)/2"},
        outputs={"gain": "x - x(t - 2)"},
        start=[0.8, 1.5],
    ),
]


@pytest.mark.parametrize("suffix", [".ode", ".xml"])
@pytest.mark.parametrize("model", [*MODELS, HUTCHINSON.replace(start=None)])
def test_a_saved_model_comes_back(tmp_path, model, suffix):
    if suffix == ".xml":
        pytest.importorskip("libsbml")
    rf.save(model, path := tmp_path / f"model{suffix}")
    assert rf.load(path) == model


@pytest.mark.parametrize("model", MODELS)
def test_xppaut_runs_what_is_written(xppaut, model):
    times, columns = xppaut(to_ode(model), "@ total=6")
    run = rf.simulate(model, None, times[-1], samples=times)
    assert times[-1] > 5.9
    assert run.observed == pytest.approx(columns, abs=2e-3)


@pytest.mark.parametrize(
    "lines",
    [
        "init x=2",
        "x(0)=2",
        "x(0)=2*3+t",
        "X(0) = exp(t)",
        "x(0)=a+f(t)\ninit x=7\nf(u)=u^2",
        "init x=7\nx(0)=-1e-1-t",
        "x(0)=2+t\n@ t0=3",
    ],
)
@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
def test_a_history_means_what_it_means_there(xppaut, gap, load, lines):
    text = f"x'=-g(a/2)\ny'=DELAY(X,1)\ng(u)=delay(x,u)\npar a=1.5\n@ delay=5\n{lines}"
    times, columns = xppaut(text, FINE)
    assert gap(load(text), times - times[0], columns) < 5e-4


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("x'=-delay(x,1)\ninit x=1\n@ delay=2", "line 2: x is 0 for t < 0"),
        ("x'=-delay(x,1)\nx(0)=1", "XPPAUT ignores them"),
        ("x'=-x\naux y=delay(x,x)\n@ delay=2", "depends on the state"),
    ],
)
def test_a_surprise_is_noted(load, text, note):
    with pytest.warns(rf.RefugiaWarning, match=note):
        load(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x'=delay(x,x)", "line 1: a lag that depends on the state"),
        ("x'=delay(x,-1)", "line 1: the lag -1 is negative"),
        ("x'=delay(x,a)\npar a=-1", "lag a is -1"),
        ("x'=delay(w,1)\nw=2*x", "line 1: XPPAUT's delay takes a variable"),
        ("x(t+1)=delay(x,1)", "of a differential equation"),
        ("x'=delay(x,1)\nx(0)=w\nw=3", "line 2: the history of x may use only"),
        ("x'=delay(x,1)\nglobal 1 x-1 {x=0}", "together with events"),
        ("x'=-x\nx(0)=1-t", "line 2: the value of 'x' must be a plain number"),
    ],
)
def test_what_cannot_be_read_is_named(load, text, cause):
    with pytest.raises(rf.ModelFileError, match=cause):
        load(text)


def test_a_variable_that_its_past_takes_below_zero_is_no_population(load):
    assert not load("x'=-delay(x,1)\nx(0)=1\n@ delay=1").nonnegative
    assert load("x'=delay(x,1)*exp(sin(t))-2*x\nx(0)=1\n@ delay=1").nonnegative


def test_an_initial_assignment_holds_before_the_start(load):
    """From x = 2 + t, the rate -x(t - 1) takes 1.5 off x by t = 1."""
    libsbml = pytest.importorskip("libsbml")
    model = (document := libsbml.SBMLDocument(3, 1)).createModel()
    (x := model.createParameter()).setId("x")
    x.setConstant(False)
    (first := model.createInitialAssignment()).setSymbol("x")
    first.setMath(libsbml.parseL3Formula("2 + time"))
    (rule := model.createRateRule()).setVariable("x")
    rule.setMath(libsbml.parseL3Formula("-delay(2*x, 1)/2"))
    run = rf.simulate(load(libsbml.writeSBMLToString(document), "a.xml"), None, 1)
    assert np.allclose(run["x"][[0, -1]], [2, 0.5])
