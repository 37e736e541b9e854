"""Each export runs in XPPAUT and in libroadrunner as it does here, and reads back."""

import random

import numpy as np
import pytest
from tests.formats import peers

import refugia as rf
from refugia.formats import to_ode, to_sbml

pytestmark = pytest.mark.usefixtures("xppaut", "roadrunner")

SEASONS = [
    *("1", "(1 + 0.5*sin(2*pi*t/T))", "2*max(0, cos(t/T))", "3*(mod(t, T) < 0.3*T)"),
    *(
        "(1 + 9*exp(-((t - 3*T)/0.05)^2))",
        "(1 + 5*(2*T < t < 2*T + 0.1))",
        "(1 + mod(floor(t/T), 2))",
    ),
]
LOSSES = [
    *(
        "b*x*y",
        "b*min(x, c)*y",
        "3*b*x*heav(x - c)",
        "if(x > y, b*x, 0.1*x)",
        "b*x*(x > c or y > 1)",
    ),
    *("b*abs(x - c)*x", "b*x*not(y > c)", "0.3*x*(1 + sign(x - 2*c))", "x*b*(n != 1)"),
]
TESTS = [
    *(
        "every T",
        "every 2*T",
        "every 0.7",
        "t >= 2*T",
        "t == 3",
        "mod(t, T) == 0",
        "mod(t, 2) == 0.5",
    ),
    *("mod(t, 3) < 1", "mod(t, T) <= 0", "sin(t) > 0.9", "mod(t, 1) == 0 and x > 0.6*c", "t > 0"),
    *("x >= 0.9*c", "x*y > 0.21", "y < 0.3", "x == 0.8*c", "x > 0.7*c and t > 2", "n >= 2"),
]
CHANGES = [
    *({"x": "x/2"}, {"y": "y + 0.2"}, {"x": "y", "y": "x"}, {"b": "0.8*b"}, {"x": "x + 0.1*y"}),
    *({"y": "0.5*y + 0.2*before(x)"}, {"x": "0.8*x", "y": "y + 0.2*x"}, {"y": "y + 0.1*(t > 4.1)"}),
]


def generated(seed):
    draw = random.Random(seed)
    pulses = [
        rf.Pulse(
            draw.choice(TESTS),
            draw.choice(CHANGES) | ({"n": "n + 1"} if draw.random() < 0.7 else {}),
            at_start=draw.random() < 0.2,
            persistent=draw.random() < 0.8,
            values_from_trigger=draw.random() < 0.3,
        )
        for _ in range(draw.choice([0, 1, 1, 2, 2, 3]))
    ]
    rates = {
        "x": f"{draw.choice(SEASONS)}*x*(1 - x) - {draw.choice(LOSSES)}",
        "y": f"y*(x - 0.6*{draw.choice(SEASONS)}) - 0.2*y^2",
        "n": 0,
    }
    params = {"b": draw.uniform(0.3, 0.9), "c": draw.uniform(0.4, 0.8)}
    params["T"] = draw.choice([1, 2, 0.93, draw.uniform(0.5, 2)])
    start = draw.uniform(0.1, 0.9), draw.uniform(0.1, 0.9), 0
    return rf.Model(rates, params, start=start, pulses=pulses)


def assert_reads_back(model, t_end, load):
    times = t_end * np.array([0.2137, 0.5821, 0.9713])
    ours = rf.simulate(model, None, t_end, samples=times, backend="scipy", tol=1e-9)
    for again in load(to_ode(model)), load(to_sbml(model), "model.xml"):
        assert (again.variables, again.start) == (model.variables, model.start)
        assert list(again.params.items()) == list(model.params.items())
        assert [(p.interval != "", p.at_start, {*p.sets}) for p in again.pulses] == [
            (p.interval != "", p.at_start, {*p.sets}) for p in model.pulses
        ]
        theirs = rf.simulate(again, None, t_end, samples=times, backend="scipy", tol=1e-9)
        np.testing.assert_allclose(theirs.states, ours.states, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("seed", range(16))
def test_a_generated_model_runs_there_and_reads_back(load, seed):
    model = generated(seed)
    assert list(peers.disagreements(model, 8)) == []
    assert_reads_back(model, 8, load)


def counting(*tests, rate=1, start=0, **options):
    """`n` counts the pulses, and `x` moves steadily."""
    pulses = [rf.Pulse(test, {"n": "n + 1"}, **options) for test in tests]
    return rf.Model({"x": rate, "n": 0}, start=(start, 0), pulses=pulses, nonnegative=False)


def digits(*tests):
    """`n` spells the order of the pulses."""
    pulses = [rf.Pulse(test, {"n": f"10*n + {k + 1}"}) for k, test in enumerate(tests)]
    return rf.Model({"n": 0}, start=[0], pulses=pulses)


def pulsed(*pulses):
    return rf.Model({"n": 0, "x": 0}, start=(0, 1), pulses=pulses)


def gaining(rate, **more):
    return rf.Model({"n": rate, **more}, start=[0] * (1 + len(more)), nonnegative=False)


MANY = [f"x{k}" for k in range(45)]
LONG = " + ".join(f"{k}/({k}*x + {k}*x^2)" for k in range(101, 161))
# A model, the end of its run, and the value of n there, by arithmetic.
KNOWN = {
    "weekly for a century": (counting("every 7", rate=0), 36500, 5214),
    "every, from the start": (counting("every 0.3", at_start=True), 10, 34),
    "a remainder of zero": (counting("mod(t, 7) == 0"), 100, 14),
    "another remainder": (counting("mod(t, 7) == 3"), 100, 14),
    "a remainder that is not zero": (counting("mod(t, 7) > 0"), 100, 15),
    "a window": (counting("mod(t, 7) < 3"), 100, 14),
    "an instant": (counting("t == 5"), 10, 1),
    "an instant in a long run": (counting("t == 500", rate=0), 9000, 1),
    "instants beside a briefer window": (counting("mod(t, 2) == 0", rate="1 < t < 1.02"), 21, 10),
    "a touch": (counting("sin(t) >= 1"), 20, 3),
    "an inspection": (counting("mod(t, 1) == 0 and x > 3.1"), 9.5, 6),
    "a threshold on a step's end": (counting("x >= 1", "x > 2", "x == 3"), 5, 3),
    "a curved threshold": (counting("sqrt(x) > 1.234", "x^2 > 2"), 5, 2),
    "an equality met both ways": (counting("x == 0.5", rate="cos(t)"), 12, 4),
    "turned back at an equality": (
        rf.Model({"x": "1 - 3*n", "n": 0}, start=(0, 0), pulses={"x == 0.3137": {"n": "n + 1"}}),
        0.45,
        1,
    ),
    "leaving a threshold": (counting("x > 0", "t > 0", "x >= 0"), 1, 2),
    "true only at the start": (counting("x <= 0", "t == 0", at_start=True), 1, 2),
    "in small units": (counting("x > 3e-12", rate=1e-12, start=1e-12), 5, 1),
    "in their order": (digits("t >= 3*0.1", "t > 0.3", "t == 0.3", "every 0.3"), 0.5, 1234),
    "one sets off another": (digits("t > 1", "n > 0", "t > 1"), 2, 123),
    "called off": (
        pulsed(
            rf.Pulse("t > 1", {"x": "0"}), rf.Pulse("t > 1 and x > 0", {"n": 5}, persistent=False)
        ),
        2,
        0,
    ),
    "before": (
        pulsed(rf.Pulse("t > 1", {"x": "7"}), rf.Pulse("t > 1", {"n": "10*before(x) + x"})),
        2,
        17,
    ),
    "before, once set off": (
        pulsed(rf.Pulse("t > 1", {"x": "7"}), rf.Pulse("x > 2", {"n": "before(x)"})),
        2,
        7,
    ),
    "values from the trigger": (
        pulsed(
            rf.Pulse("t > 1", {"x": "7"}), rf.Pulse("t > 1", {"n": "x"}, values_from_trigger=True)
        ),
        2,
        1,
    ),
    "tests among the values": (
        pulsed(rf.Pulse("t > 1", {"n": "(x >= 1) + 2*(x <= 0) + 4*(x == 1) + 8*(x != 2)"})),
        2,
        13,
    ),
    "many assignments": (
        rf.Model(
            dict.fromkeys(["n", *MANY], 0),
            start=range(46),
            pulses={"every 1": dict(zip(["n", *MANY], [*MANY, "n"], strict=True))},
        ),
        3.5,
        3,
    ),
    "long formulas": (pulsed(rf.Pulse(f"t > ({LONG})/30", {"n": LONG})), 2, 30),
    "a parameter": (
        rf.Model({"b": 0, "n": "a*b"}, {"b": 2, "a": 1}, start=[0], pulses={"n > 1": {"b": "b/2"}}),
        3,
        3.5,
    ),
    "unequal": (gaining("3*(1 != n + 2)"), 2, 6),
    "a negative modulus": (gaining("mod(t, -2)"), 4, -4),
    "a season": (gaining("mod(t, 10) < 1"), 100, 10),
    "a bump": (gaining("exp(-(t - 50)^2)"), 100, np.sqrt(np.pi)),
    "a bump by a clock": (gaining("exp(-((x - 50)/0.1)^2)", x=1), 100, np.sqrt(np.pi) / 10),
    "a brief window": (gaining("5 < t < 5.01"), 10, 0.01),
    "a brief season": (gaining("(mod(t, 36) - 10)^2 < 0.01"), 360, 2),
    "stiff, with a season": (gaining("1e7*(x - n)", x="mod(t, 10) < 1"), 25, 3),
    "back from a deep trough": (
        rf.Model({"n": "-30*n*sin(t)"}, start=[1]),
        4,
        np.exp(30 * (np.cos(4) - 1)),
    ),
    "sliding": (gaining("1 - 3*(n > 1)"), 5, 1),
    "at rest on a border, in winter": (
        gaining("2*(mod(t, 1) < 0.3) - 1.5*(n > 0.1)"),
        3.2,
        0.1 + 0.5 * 0.2,
    ),
    "stiff, and sliding": (gaining("1e7*(x - n)", x="1 - 3*(x > 1)"), 5, 1),
}


@pytest.mark.parametrize("case", KNOWN)
def test_both_tools_give_what_arithmetic_does(load, case):
    model, t_end, expected = KNOWN[case]
    for run, tolerance in (peers.in_xppaut, 1e-3), (peers.in_roadrunner, 1e-4):
        found = run(model, t_end)[1][-1, model.variables.index("n")]
        exact = model.equations["n"] == 0 and case != "long formulas"
        assert found == pytest.approx(expected, rel=0 if exact else tolerance, abs=0), run.__name__
    assert_reads_back(model, min(t_end, 20), load)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (gaining("mod(t, 1000) < 1e-5"), "so brief a change as a pulse"),
        (rf.Model({"x": "-400*x*sin(t)"}, start=[1]), "x falls below 1e-308"),
        (counting("mod(x, 1) == 0.5", rate="1 + x"), "Write it with < or >"),
        (counting("x >= 1", rate="1 - 3*(x > 1)"), "slides along x - 1 = 0"),
    ],
)
@pytest.mark.parametrize("suffix", ["ode", "xml"])
def test_what_would_run_otherwise_is_refused(tmp_path, model, cause, suffix):
    with pytest.raises(rf.ModelError, match=cause):
        rf.save(model, tmp_path / f"model.{suffix}")
    assert not list(tmp_path.iterdir())


def test_xppaut_takes_as_many_parameters_as_are_written():
    def model(count):
        params = {f"p{k}": k for k in range(count)}
        return rf.Model({"x": f"p{count - 1}"}, params, start=[0], pulses={"every 1": {"x": "p2"}})

    assert peers.in_xppaut(model(293), 1.5)[1][-1] == pytest.approx(2 + 292 / 2, rel=1e-3)
    with pytest.raises(rf.ModelError, match="XPPAUT holds 294 parameters"):
        to_ode(model(294))  # the pulse needs one too


def test_an_epidemic_keeps_its_digits_between_outbreaks():
    infections = "27.5*(1 + 0.05*sin(2*pi*t))*s*i"
    rates = {"s": f"0.02*(1 - s) - {infections}", "i": f"{infections} - 25*i"}
    assert list(peers.disagreements(rf.Model(rates, start=(0.9, 1e-3)), 50)) == []


@pytest.mark.parametrize(("quota", "start"), [("-2*(x > 0)", 0.4), ("2*(x < 0)", -0.4)])
def test_a_stock_that_a_quota_has_emptied_stays_empty(quota, start):
    model = rf.Model({"x": f"x + {quota}"}, start=[start], nonnegative=False)
    assert list(peers.disagreements(model, 12)) == []


def test_sbml_has_a_pulsed_parameter_as_a_parameter_and_it_comes_back_without_a_start(load):
    model = rf.Model({"x": "b - a*x"}, {"b": 2, "a": 1}, pulses={"x > 1": {"b": "b/2"}})
    assert '<parameter id="b" value="2" constant="false" />' in to_sbml(model)
    for again in load(to_ode(model)), load(to_sbml(model), "model.xml"):
        assert (again.system, again.params, again.start) == (model.system, model.params, None)


@pytest.mark.parametrize(
    ("writer", "old", "new", "tool"),
    [("to_ode", "x=x/2", "x=x/2.05", "XPPAUT"), ("to_sbml", "<geq />", "<leq />", "libroadrunner")],
)
def test_the_comparison_sees_a_wrong_export(monkeypatch, writer, old, new, tool):
    model = rf.Model({"x": "x*(1 - x)"}, start=[0.4], pulses={"x >= 0.8": {"x": "x/2"}})
    text = getattr(peers, writer)(model).replace(old, new)
    monkeypatch.setattr(peers, writer, lambda model: text)
    ((kind, why),) = peers.disagreements(model, 10)
    assert (kind, why.split(":")[0]) == ("wrong", tool)
