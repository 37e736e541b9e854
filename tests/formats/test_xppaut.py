"""Against XPPAUT itself. With -s, pytest prints the figures that docs/validation.md quotes."""

import re
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import refugia as rf
from refugia.formats import to_ode

EXAMPLES = Path("/usr/share/doc/xppaut")
TIGHT = "@ total=5,dt=0.25,nout=1,trans=0,meth=cvode,tol=1e-12,atol=1e-13,bounds=1e30"
# XPPAUT places an event by a chord across one step, so these need short ones.
FINE = "@ total=5,dt=1e-5,nout=25000,trans=0,meth=rk4,bounds=1e30"
STEPS = "@ total=5,dt=1,nout=1,trans=0,meth=discrete,bounds=1e30"

# The words of a refusal, and what the line that it names must then hold.
REASONS = {
    "Volterra": r"int[\[{]|^volt",
    "arrays": r"\[\d+\.\.\d+\]|^special",
    "look-up tables": r"^tab",
    "noise": r"^wiener|^markov|\bran\(",
    "algebraic equations": r"^0=",
    "compiled code": r"^export",
    "does not start a statement": r"^mksol",
}


def examples():
    files = sorted(EXAMPLES.rglob("*.ode"))
    if not files:
        pytest.skip(f"XPPAUT's examples are not in {EXAMPLES}")
    for path in files:
        try:
            with warnings.catch_warnings(action="ignore", category=rf.RefugiaWarning):
                result = rf.load(path)
        except rf.ModelFileError as error:
            result = error
        yield path, path.read_text(encoding="latin-1"), result


def test_each_example_gives_xppauts_trajectory_or_a_true_reason(xppaut, gap):
    random, tally, gaps, shortened = np.random.default_rng(0), Counter(), {}, set()
    for path, text, model in examples():
        if isinstance(model, rf.ModelFileError):
            reason = next(words for words in REASONS if words in model.cause)
            line = re.sub(r"/dt", "", text.split("\n")[model.line - 1].lower().strip())
            assert re.search(REASONS[reason], line), model
            tally[reason] += 1
            continue
        # Every column and every time, and no wrapping.
        text = re.sub(r"(?m)^(only|@ fold=).*|transient=[\d.]+,", "", text)
        # Many examples start at rest, which would test little: so also from a start nearby.
        moved = np.round(model.start + random.uniform(0.01, 0.03, len(model.start)), 6)
        init = "".join(f"init {v}={x}\n" for v, x in zip(model.variables, moved, strict=True))
        solver = STEPS if model.discrete else FINE if model.pulses else TIGHT
        if model.system.lags:  # it keeps the past only at its steps
            solver = FINE
        for start, more in ((model.start, ""), (moved, init)):
            times, columns = xppaut(text, more + solver)
            times = times - times[0]
            if times[-1] < 4.7:  # it blew up: compare up to halfway there
                times, columns = times[: len(times) // 2], columns[: len(times) // 2]
                shortened.add(path.name)
            found = gap(model, times, columns[:, : len(start)], start)
            gaps[path] = max(gaps.get(path, 0), found)
            assert found < 1e-5, path
    print(f"\n{len(gaps)} agree, to {max(gaps.values()):.0e}; {tally.total()} refused: {tally}")
    print(f"Blew up before t = 5: {sorted(shortened)}")
    assert gaps and tally and len(shortened) < len(gaps) / 10


@pytest.mark.parametrize("key", rf.papers.keys())
def test_the_papers_models_give_our_trajectories(xppaut, gap, key):
    model = rf.load(key)
    times, states = xppaut(to_ode(model))
    assert times[-1] == 100
    found = gap(model, times[::20], states[::20])
    print(f"\n{key} in XPPAUT: {found:.0e}")
    assert found < 1e-6


def test_an_awkward_model_opens(xppaut, gap, awkward):
    times, columns = xppaut(to_ode(awkward), TIGHT)
    assert times[-1] == 5
    assert gap(awkward, times, columns[:, :3]) < 1e-6
    assert columns[:, 3] == pytest.approx(columns[:, 0] + columns[:, 1], rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "x'=2^3^2/64 - x**2**0.5\ninit x=1",
        "x'=-x^2 + log(2 + x) - log10(3 + x)/2/3",
        "x'=f(x)\nf(a)=g(a)-a\ng(t)=cos(t*a)\npar a=2",
        "x'=c-x\n!b=2*a\n!c=b+1\npar a=2,unset\ninit x=1\nx(0)=3",
        "x'=1-x\n# y'=1+\\\ny'=2",
        "x'=(3+x>2) + 2*x>1 + (x>1&x<2)*3 + 1|0*0 - x>2^2 - 1>0 + 2*3&1+4 - x",
        "x'=IF(x<1)Then(Heav(t-1))else(-sign(x-3))*2 + not(t>2) + flr(t/2) + mod(-t,1.5)",
        "x'=sin(t)-x\ny'=max(t,2)-ceil(y)\nceil(u)=2*u",
        "x'=1/t\n@ t0=2",
        "x'=not(x)>1 + not(2)*3 - (not x>2)^2 + 2*(not(0)) + 1|not(t<1)&1",
        "x'=-2*3^not(t>1.1)*5 + 1\ny'=0&not(x>3)",
    ],
)
@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
def test_a_file_means_what_it_means_there(xppaut, gap, load, text):
    times, columns = xppaut(text, TIGHT)
    assert gap(load(text), times - times[0], columns) < 1e-6


@pytest.mark.parametrize(
    "text",
    [
        "x'=1\ny'=0\ninit y=2\nglobal 1 {x-1.1} {x=y/9;y=x+10}",
        "x'=p\npar p=1\nglobal 1 t-0.53 {p=2;x=p}",
        "x'=0\ny'=0\nz'=0\nw=x+1\nf(u)=u+x\nglobal 1 t-0.53 {x=5;y=w;z=f(0);out_put=1}",
        "x'=0\ny'=0\nglobal 1 t-0.53 {x=5}\nglobal 1 t-0.53 {y=x}",
        "x'=0\ny'=0\nglobal 1 t-0.53 {x=1}\nglobal 1 x-.5 {y=y+1}",
        "x'=-x\ny'=0\nglobal 0 t {x=5}\nglobal -1 cos(4*t) {y=y+x}\nglobal 1 t {y=9}",
        "x'=1\ny'=0\nn=x+y\nglobal 1 t-0.53 {x=5}\nglobal 1 t-0.53 {y=n+10*x}",
        "x'=0\npar p=1\nglobal 1 t-0.53 {p=2}\nglobal 1 t-0.53 {x=p}",
        "x'=q\npar p=1\n!q=3*p\nglobal 1 t-0.53 {p=2}",
        "x'=-1\ny'=1\ninit x=2\nglobal 0 0.3-x {x=2;y=x}\nglobal -1 x-0.3 {x=2;y=x}",
    ],
)
@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
def test_an_event_means_what_it_means_there(xppaut, load, text):
    model, (times, columns) = load(text), xppaut(text, FINE)
    ours = rf.simulate(model, None, times[-1]).states[-1, : columns.shape[1]]
    np.testing.assert_allclose(ours, columns[-1], rtol=1e-4)


@pytest.mark.parametrize("method", ["", ",meth=cvode,dt=.05,nout=1", ",dt=.05,nout=1"])
@pytest.mark.parametrize("interval", [1, 0.93, 1.2345])
def test_a_written_pulse_fires_there_once_each_time(xppaut, load, method, interval):
    pulses = {"every T": {"n": "n + 1"}, "t >= 2*T": {"m": "m + 1"}}
    model = rf.Model({"n": 0, "m": 0}, {"T": interval}, start=(0, 0), pulses=pulses)
    _, columns = xppaut(text := to_ode(model), f"@ total=19.2{method}")
    assert columns[-1, :2].tolist() == [19.2 // interval, 1]
    assert load(text).system == model.system


def test_a_comparison_without_brackets_is_noted(load):
    with pytest.warns(rf.RefugiaWarning, match="line 1: a comparison binds more tightly"):
        load("x'=if(2*x>1)then(0)else(1)")


def test_switches_seasons_and_pulses_open(xppaut, gap, load, managed):
    text = to_ode(managed)
    times, columns = xppaut(text, FINE)
    assert gap(managed, times[1:], columns[1:, :3]) < 1e-4
    again = load(text)
    assert again.variables == managed.variables
    assert gap(again, times[1:], rf.simulate(managed, None, 6, samples=times[1:]).states) < 1e-7
