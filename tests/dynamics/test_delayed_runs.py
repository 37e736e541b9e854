"""Solutions of delay equations, against exact ones and a method of steps that shares no code."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erf, lambertw

import refugia as rf

HUTCHINSON = rf.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1.8, "tau": 1})


def by_steps(rates, history, start, step, count):
    """`rates(t, x, past)` in steps that divide every lag. Gives the solution as a function."""
    pieces = []

    def past(t, k):
        return history(t) if k < 0 else pieces[k](t)

    for k, span in enumerate(pairwise(step * np.arange(count + 1))):

        def field(t, x, k=k):
            return rates(t, x, lambda lag: past(t - lag, k - round(lag / step)))

        run = solve_ivp(field, span, start, "DOP853", dense_output=True, rtol=1e-12, atol=1e-14)
        pieces.append(run.sol)
        start = run.y[:, -1]
    return lambda t: past(t, min(int(t / step), count - 1))


def ramps(t, began, order):
    """What x' = -x(t - 1) makes of a kink of this order."""
    terms = range(max(0, math.ceil(t - began)))
    return sum(
        (-1) ** k * (t - began - k) ** (k + order) / math.factorial(k + order) for k in terms
    )


def test_hutchinson_has_its_reference_value(backend):
    run = rf.simulate(HUTCHINSON, [0.5], 20, backend=backend)
    assert run["x"][-1] == pytest.approx(0.20530062, abs=1e-8)
    assert run.states.shape == (len(run.t), 1)
    assert (np.diff(run.t) > 0).all()


@pytest.mark.parametrize(
    ("history", "start", "exact"),
    [
        ("1", 1, lambda t: 1 - ramps(t, 0, 1)),
        ("0", 1, lambda t: ramps(t, 0, 0)),
        ("heav(t + 0.3)", 1, lambda t: 1 - ramps(t, 0.7, 1)),
        ("heav(t + 0.5001)", 1, lambda t: 1 - ramps(t, 0.4999, 1)),
    ],
)
def test_kinks_and_jumps_are_sent_forward(history, start, exact):
    model = rf.Model({"x": "-x(t - 1)"}, history={"x": history})
    run = rf.simulate(model, [start], 4, samples=np.linspace(0.01, 4, 23))
    assert run["x"] == pytest.approx([exact(t) for t in run.t], abs=1e-10)


@pytest.mark.parametrize("lag", [0, 1e-20, 1e-7, 2e-3, 0.1, 7])
def test_a_lag_of_any_length_keeps_an_exponential_solution(lag, backend):
    rate = (lambertw(lag * math.exp(2 * lag)).real / lag if lag else 1) - 2
    model = rf.Model({"x": "x(t - a) - 2*x"}, {"a": lag, "k": rate}, history={"x": "exp(k*t)"})
    run = rf.simulate(model, None, 3, samples=7, backend=backend)
    assert run["x"] == pytest.approx(np.exp(rate * run.t), rel=1e-10)


def test_a_lag_of_zero_gives_the_ordinary_equation():
    plain, none = rf.Model({"x": "r*x*(1 - x)"}, {"r": 1.8}), HUTCHINSON.with_params(tau=0)
    assert (rf.simulate(none, [0.1], 5).states == rf.simulate(plain, [0.1], 5).states).all()
    assert (rf.final_states(none, [0.1, 3], 5) == rf.final_states(plain, [0.1, 3], 5)).all()
    assert not none.unforced().system.delays
    assert none.unforced(["tau"]).system.delays


def test_two_lags_with_a_history_a_season_and_an_output(backend):
    model = rf.Model(
        {
            "x": "x*(1 + sin(t)/2 - x(t - 0.5)) - x*y/(1 + x)",
            "y": "3*exp(-d*tau)*x(t - tau)*y(t - tau)/(1 + x(t - tau)) - d*y",
        },
        {"d": 0.4, "tau": 1.5},
        history={"x": "1 + cos(3*t)/2"},
        outputs={"gain": "y - y(t - 2)"},
    )

    def rates(t, state, past):
        (x, y), (u, v) = state, past(1.5)
        growth = x * (1 + math.sin(t) / 2 - past(0.5)[0]) - x * y / (1 + x)
        return [growth, 3 * math.exp(-0.6) * u * v / (1 + u) - 0.4 * y]

    other = by_steps(rates, lambda t: [1 + math.cos(3 * t) / 2, 0.3], [0.8, 0.3], 0.5, 24)
    run = rf.simulate(model, [0.8, 0.3], 12, samples=18, backend=backend)
    assert run.states == pytest.approx(np.array([other(t) for t in run.t]), rel=1e-9)
    gain = [other(t)[1] - (other(t - 2)[1] if t > 2 else 0.3) for t in run.t]
    assert run["gain"] == pytest.approx(gain, abs=1e-9)
    ends = rf.final_states(model, [[0.8, 0.3], [0.8, 0]], 12, backend=backend)
    assert ends[0] == pytest.approx(other(12), rel=1e-7)
    assert ends[1, 1] == 0


@pytest.mark.parametrize("seed", range(2))
def test_a_drawn_community_agrees_with_the_other_method(seed):
    random, names = np.random.default_rng(seed), np.array(["x", "y", "z"])
    now, then = random.uniform(-1, 1, (2, 3, 3)).round(2) - 2 * np.eye(3)
    lags, (waves, start) = random.integers(1, 6, 3) / 4, random.uniform(0.2, 2, (2, 3)).round(2)
    equations = {
        x: f"{x}*(1 + "
        + " + ".join(
            f"{a}*{y} + {b}*tanh({y}(t - {lag}))" for a, b, y in zip(*rows, names, strict=True)
        )
        + ")"
        for x, lag, *rows in zip(names.tolist(), lags, now, then, strict=True)
    }
    history = {x: f"1 + sin({w}*t)/2" for x, w in zip(equations, waves, strict=True)}

    def rates(t, x, past):
        return x * (1 + now @ x + (then * np.tanh([past(lag) for lag in lags])).sum(axis=1))

    other = by_steps(rates, lambda t: 1 + np.sin(waves * t) / 2, start, 0.25, 24)
    run = rf.simulate(rf.Model(equations, history=history), start, 6, samples=11)
    assert run.states == pytest.approx(np.array([other(t) for t in run.t]), rel=1e-9)


def test_a_population_comes_back_from_any_depth():
    """In logarithms the equation is u' = r*(1 - exp(u(t - 1)))."""
    other = by_steps(lambda t, u, past: 5 * (1 - np.exp(past(1))), lambda t: [-0.5], [-0.5], 1, 60)
    run = rf.simulate(HUTCHINSON.with_params(r=5), [math.exp(-0.5)], 60, samples=31)
    assert run["x"].min() < 1e-40
    assert np.log(run["x"]) == pytest.approx([other(t)[0] for t in run.t], abs=1e-6)


def test_a_relay_makes_a_triangular_wave(backend):
    model = rf.Model({"x": "-sign(x(t - 1))"}, nonnegative=False)
    run = rf.simulate(model, [0.7], 11, samples=23, backend=backend)
    assert run["x"] == pytest.approx(np.abs((run.t + 0.3) % 4 - 2) - 1, abs=1e-9)


def test_brief_features_of_the_past_are_not_missed():
    spike = rf.Model({"x": "x(t - 1)"}, history={"x": "exp(-((t + 0.3)/0.002)^2)"})
    assert rf.simulate(spike, None, 1)["x"][-1] == pytest.approx(0.002 * math.pi**0.5 * erf(150))
    layer = rf.Model({"x": "1e4*(1 - x)", "y": "1 - x(t - 1)"})
    assert rf.simulate(layer, [0.5, 0], 2)["y"][-1] == pytest.approx(0.5 + 0.5e-4, abs=1e-10)


def test_a_run_that_ends_early_says_when():
    """From y = 1, the solution of y' = y^2/2 lasts until t = 2."""
    model = rf.Model({"x": "0*x", "y": "x(t - 0.3)*y^2"})
    run = rf.simulate(model, [0.5, 1], 5)
    assert (run.status, run.message) == ("unbounded", "y grows without bound at t = 2.")
    assert np.isnan(rf.final_states(model, [[0.5, 1]], 5)).all()
    assert rf.simulate(HUTCHINSON, [0.5], 500, max_steps=50).status == "step-limit"
    undefined = HUTCHINSON.replace(history={"x": "sqrt(t + 0.5)"})
    assert "history has no value" in rf.simulate(undefined, None, 5).message
    with pytest.raises(rf.InputError, match="only forward"):
        rf.simulate(HUTCHINSON, [0.5], -1)
