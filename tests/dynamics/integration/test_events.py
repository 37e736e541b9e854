"""Switches, explicit time and pulses, against solutions known in closed form."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import refugia as rf

LN = math.log
CULLED = rf.Model({"x": "x*(1 - x)"}, pulses={"x >= 0.8": {"x": "x/2"}})


def signed(equations, params=None, **options):
    return rf.Model(equations, params, nonnegative=False, **options)


def ball(restitution, floor=0):
    bounce = {f"h < {floor}": {"v": f"-{restitution}*v"}}
    return signed({"h": "v", "v": "-2"}, pulses=bounce)


# A model, a start, a time, the state then, and the times of the switches on the way.
EXACT = {
    "min": (rf.Model({"x": "min(x, 1)"}), [0.1], 5, [6 - LN(10)], [LN(10)]),
    "max": (rf.Model({"x": "-max(x, 1)"}), [math.e], 1.5, [0.5], [1]),
    "abs": (signed({"x": "1", "y": "abs(x)"}), [-1, 0], 3, [2, 2.5], [1]),
    "heav": (rf.Model({"x": "1 + heav(x - 1)"}), [0], 2, [3], [1]),
    "sign": (signed({"x": "1", "y": "sign(x)"}), [-1, 0], 3, [2, 1], [1]),
    "if": (rf.Model({"x": "if(x < 2, x, 1)"}), [1], 2, [4 - LN(2)], [LN(2)]),
    "piecewise": (
        rf.Model({"x": "piecewise(1, x < 1, 2, 1 <= x < 3, 4)"}), [0], 3, [7], [1, 2],
    ),
    "not": (rf.Model({"x": "1 + (not x < 1 and x < 3)"}), [0], 3, [4], [1, 2]),
    "nested": (rf.Model({"x": "min(max(x, 1), 2)"}), [0], 3, [6 - 2 * LN(2)], [1, 1 + LN(2)]),
    "start on the border": (rf.Model({"x": "-1 - 2*heav(x - 1)"}), [1], 0.5, [0.5], []),
    "a far threshold": (
        rf.Model({"x": "-x", "y": "x < 1e-9"}), [1e9, 0], 50, [1e9 * math.exp(-50), 50 - LN(1e18)],
        [LN(1e18)],
    ),
    "from rarity": (
        rf.Model({"x": "x*(x < 1)"}), [1e-200], 500, [1], [LN(1e200)],
    ),
    "no branch that is not taken": (
        signed({"x": "1", "y": "if(x > 1, ln(x), 0)"}), [-1, 0], 3, [2, 2 * LN(2) - 1], [2],
    ),
    "time": (signed({"x": "cos(t)"}), [0], 10, [math.sin(10)], []),
    "time in a rate per head": (rf.Model({"x": "-t*x"}), [1], 30, [math.exp(-450)], []),
    "a brief bump": (
        rf.Model({"x": "exp(-((t - 50)/0.1)^2)"}), [1], 100, [1 + 0.1 * math.sqrt(math.pi)], [],
    ),
    "a brief window": (rf.Model({"x": "50 < t < 50.001"}), [1], 100, [1.001], [50, 50.001]),
    "a brief season": (
        rf.Model({"x": "sin(2*pi*t) > 0.9999"}), [1], 20, [1 + 20 * math.acos(0.9999) / math.pi],
        None,
    ),
    "mod": (
        rf.Model({"x": "if(mod(t, 2) < 0.5, x, 0)"}), [1], 4.2, [math.exp(1.2)], [0.5, 2, 2.5, 4],
    ),
    "floor": (rf.Model({"x": "floor(t)"}), [0], 3.5, [4.5], [1, 2, 3]),
    "a parameter's sign": (rf.Model({"x": "abs(a)*floor(a)"}, {"a": -1.5}), [9], 1, [6], []),
    "sliding": (rf.Model({"x": "1 - 3*heav(x - 1)"}), [0], 5, [1], [1]),
    "dry friction": (signed({"x": "v", "v": "-x - 0.3*sign(v)"}), [1, 0], 20, [-0.2, 0], None),
    "sliding ends": (
        signed({"x": "t - 2*sign(x)"}), [-2.5], 4, [2], [1, 2],
    ),
    "a tank that empties": (rf.Model({"h": "-sqrt(max(h, 0))"}), [1], 5, [0], None),
    "a root beyond its border": (
        signed({"x": "-1", "y": "sqrt(max(x - 1, 0))"}), [2, 0], 3, [-1, 2 / 3], None,
    ),
    "a harvest that stops at zero": (rf.Model({"x": "-(x > 0)"}), [1], 3, [0], None),
    "culls": (CULLED, [0.4], 10, [1 / (1 + 1.5 * 6**5 / math.e**10)], LN(6) * np.arange(1, 6)),
    "releases": (
        rf.Model({"x": "-x"}, {"T": 0.5}, pulses={"every T": {"x": "x + 1"}}), [0], 2,
        [sum(math.exp(-k / 2) for k in range(4))], None,
    ),
    "a cull too deep for a float": (
        rf.Model({"x": "x*if(t < 1000, -1, 1)"}, pulses={"t >= 900": {"x": "x/2"}}), [1], 2000,
        [0.5], [900, 1000],
    ),
    "bounces": (ball(0.5), [1, 0], 1.5, [0.25, 0], [1]),
    "stiff": (
        rf.Model({"x": "1e7*(min(y, 2) - x)", "y": "1"}), [0, 0], 5, [2, 5], [2],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", EXACT)
def test_exact_solutions(name, backend):
    model, start, t_end, end, switches = EXACT[name]
    close = {"rtol": 2e-8, "atol": 0 if all(end) else 1e-9}
    run = rf.simulate(model, start, t_end, backend=backend)
    assert run.status == "ok", run.message
    np.testing.assert_allclose(run.states[-1], end, **close)
    if switches is not None:
        np.testing.assert_allclose(run.switches, switches, rtol=1e-9)
        assert set(run.switches) <= set(run.t)
    ends = rf.final_states(model, [start] * 3, t_end, tol=1e-11, backend=backend)
    np.testing.assert_allclose(ends, [end] * 3, **close | {"rtol": 1e-6})


def test_a_batch_of_runs_that_meet_their_borders_at_different_times(backend):
    starts = np.linspace(0.01, 0.79, 200)
    since = (10 - np.log(4 * (1 - starts) / starts)) % LN(6)
    ends = rf.final_states(CULLED, starts, 10, backend=backend)
    np.testing.assert_allclose(ends[:, 0], 1 / (1 + 1.5 * np.exp(-since)), rtol=1e-7)


def test_backward_in_time(backend):
    run = rf.simulate(signed({"x": "1 + heav(t + 1)"}), [0], -3, backend=backend)
    assert (run.states[-1, 0], run.switches) == (pytest.approx(-4), pytest.approx([-1]))
    with pytest.raises(rf.InputError, match="only forward"):
        rf.simulate(CULLED, [0.4], -1)


def test_a_pulse_has_both_states_unless_times_are_asked_for(backend):
    model = rf.Model({"x": "0"}, pulses={"every 1": {"x": "x + 1"}})
    run = rf.simulate(model, [1], 3, backend=backend)
    assert run.pulses == pytest.approx([1, 2, 3])
    assert run["x"][run.t == run.pulses[1]] == pytest.approx([2, 3])
    sampled = rf.simulate(model, [1], 3, samples=7, backend=backend)
    assert sampled["x"] == pytest.approx([1, 1, 2, 2, 3, 3, 4])


@pytest.mark.parametrize("floor", [0, 7])
@pytest.mark.parametrize("restitution", [0.1, 0.5, 0.9])
def test_endless_bounces_end_the_run(restitution, floor, backend):
    run = rf.simulate(ball(restitution, floor), [floor + 1, 0], 50, backend=backend)
    assert run.status == "zeno" and "without end" in run.message
    assert run.t[-1] == pytest.approx((1 + restitution) / (1 - restitution), rel=1e-3)
    assert np.isnan(rf.final_states(run.model, [[floor + 1, 0]], 50, backend=backend)).all()


def test_pulses_that_set_each_other_off_for_ever(backend):
    model = rf.Model({"x": "1"}, pulses={"x > 1": {"x": "0.2"}, "x < 0.5": {"x": "2"}})
    run = rf.simulate(model, [0.6], 5, backend=backend)
    assert (run.status, run.t[-1]) == ("zeno", pytest.approx(0.4))


def test_fast_regular_pulses_after_a_long_wait_are_not_endless(backend):
    model = rf.Model({"x": "1 + 1e4*(t > 100)"}, pulses={"x > 200": {"x": "199.9"}})
    assert rf.simulate(model, [0], 100.011, backend=backend).status == "ok"


def test_sliding_along_two_borders_ends_with_that_name(backend):
    run = rf.simulate(signed({"x": "-sign(x)", "y": "-sign(y)"}), [1, 2], 5, backend=backend)
    assert (run.status, run.t[-1]) == ("sliding", pytest.approx(2))


def test_sliding_is_the_limit_of_a_steep_switch(backend):
    equations = {"x": "x*(1 - x) - x*y - 0.6*x*{}", "y": "y*(x - 0.3)"}
    sharp, steep = (
        rf.Model(equations | {"x": equations["x"].format(step)})
        for step in ("heav(x - 0.5)", "(1 + tanh(1e6*(x - 0.5)))/2")
    )
    theirs = solve_ivp(
        lambda t, x: steep.rhs(x), (0, 30), [0.2, 0.01], "Radau", rtol=1e-9, atol=1e-12,
        jac=lambda t, x: steep.jacobian(x),
    )  # fmt: skip
    run = rf.simulate(sharp, [0.2, 0.01], 30, backend=backend)
    assert len(run.switches) == 2
    np.testing.assert_allclose(run.states[-1], theirs.y[:, -1], rtol=1e-4)


def test_sympys_own_switches_and_a_pickle():
    x, t = sp.symbols("x t")
    rate = sp.Piecewise((sp.Min(x, 1), (t < 5) & (x > 0)), (sp.Abs(x) * sp.Heaviside(-x), True))
    model = pickle.loads(pickle.dumps(rf.Model({x: rate}, pulses={t >= 6: {x: x + 1}})))
    assert rf.simulate(model, [0.1], 8).states[-1] == pytest.approx([7 - LN(10)])
