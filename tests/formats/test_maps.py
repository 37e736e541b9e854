"""XPPAUT's discrete files, read and written."""

import shutil

import numpy as np
import pytest
from tests.formats.peers import run_xppaut

import refugia as rf
from refugia.formats import to_ode, to_sbml

DELAYED = "{x}=r*x*(1-y)\n{y}=x\npar r=1.9\ninit x=.1, y=.2\n{options}\n"
STEPS = DELAYED.format(x="x(t+1)", y="y(T + 1) ", options="@ meth=rk4, dt=.1")
PRIMES = DELAYED.format(x="x'", y="dy/dt", options="@ METH=Discrete")
SEASONAL = "x(t+1)=x*exp(1+.3*cos(pi*t/2)-x)\ninit x=.5\n@ t0=1\n"
MAPS = [
    rf.Model({"x": "r*x*(1 - y)", "y": "x"}, {"r": 2.1}, discrete=True, start=[0.4, 0.3]),
    rf.Model({"x(t+1)": "max(x*exp(1 + sin(pi*t/3)/2 - x) - h, 0)"}, {"h": 0.1}, start=[0.5]),
    rf.Model({"N(t+1)": "if(N > 1, N/3, 2*N)"}, start=[0.3], outputs={"twice": "2*N"}),
]
needs_xppaut = pytest.mark.skipif(not shutil.which("xppaut"), reason="XPPAUT is not installed")


def load(tmp_path, text, name="map.ode"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return rf.load(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "name"),
    [(STEPS, "a.ode"), (PRIMES, "a.ode"), (DELAYED.format(x="x'", y="y'", options=""), "a.dif")],
)
def test_each_way_to_write_a_map(tmp_path, text, name):
    model = load(tmp_path, text, name)
    assert (model.discrete, model.nonnegative) == (True, True)
    assert model.rhs([0.1, 0.2]) == pytest.approx([1.9 * 0.1 * 0.8, 0.1])


def test_the_last_method_counts(tmp_path):
    assert not load(tmp_path, PRIMES + "@ meth=euler\n").discrete


def test_a_rate_among_steps_is_a_step_with_a_warning(tmp_path):
    with pytest.warns(rf.RefugiaWarning, match="line 2: this gives a next value"):
        assert load(tmp_path, DELAYED.format(x="x(t+1)", y="y'", options="")).discrete


def test_henons_map_is_not_taken_for_populations(tmp_path):
    assert not load(tmp_path, "x(t+1)=1-1.4*x^2+y\ny(t+1)=.3*x\n").nonnegative


def test_refusals(tmp_path):
    with pytest.raises(rf.ModelFileError, match="line 6: a map with events"):
        load(tmp_path, STEPS + "global 1 x-1 {x=0}\n")
    with pytest.raises(rf.ModelFileError, match="no time on the right"):
        load(tmp_path, "x(t+1)=2*x(t)\n")
    with pytest.raises(rf.ModelError, match="SBML has no maps"):
        to_sbml(MAPS[0])


@pytest.mark.parametrize("model", MAPS)
def test_a_saved_map_comes_back(tmp_path, model):
    assert load(tmp_path, to_ode(model)) == model


@needs_xppaut
@pytest.mark.filterwarnings("ignore:.*runs start at t = 0")
@pytest.mark.parametrize("given", [STEPS, PRIMES, SEASONAL, *MAPS])
def test_xppaut_takes_the_same_steps(tmp_path, given):
    text, model = (given, load(tmp_path, given)) if type(given) is str else (to_ode(given), given)
    ours = rf.simulate(model, None, 20, samples=np.arange(21)).states
    assert run_xppaut(text)[:21, 1 : 1 + ours.shape[1]] == pytest.approx(ours, rel=1e-6)
