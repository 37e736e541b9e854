"""What a pulse may set, and what it may read."""

import math
import pickle

import pytest

import refugia as rf

BRAKED = rf.Model({"x": "b*x"}, {"b": 2}, pulses={"x > exp(1)": {"b": "b/2"}}, start=[1])


@pytest.mark.parametrize("start", [None, [1], {"x": 1}, [1, 2]])
def test_a_pulse_may_change_a_parameter(start, backend):
    run = rf.simulate(BRAKED, start, 2, backend=backend)
    assert (run["x"][-1], run["b"][-1]) == pytest.approx((math.exp(2.5), 1))
    assert rf.final_states(BRAKED, [1], 2, backend=backend)[0] == pytest.approx(run.states[-1])


def test_its_value_is_that_at_the_start():
    for other in (BRAKED.with_params(b=4), BRAKED.replace(params={"b": 4})):
        assert rf.simulate(other, None, 2)["x"][-1] == pytest.approx(math.exp(1 + 2 * 1.75))
    assert pickle.loads(pickle.dumps(BRAKED)) == BRAKED
    assert BRAKED.replace(pulses=()) == rf.Model({"x": "b*x"}, {"b": 2}, start=[1])
    with pytest.raises(rf.NotApplicableError, match="A pulse changes b"):
        rf.bifurcations(BRAKED, "b", 1, 3)


def test_before_is_the_value_before_any_pulse_of_the_moment():
    pulses = [rf.Pulse("t > 1", {"x": "x + 1"}), rf.Pulse("t > 1", {"x": "x + 10*before(x)"})]
    assert rf.simulate(rf.Model({"x": 0}, pulses=pulses), [2], 2)["x"][-1] == pytest.approx(23)
    with pytest.raises(rf.ModelError, match="unknown function 'before'"):
        rf.Model({"x": "before(x)"})


@pytest.mark.parametrize("interval", ["T", "1/T", "2*T - 1", "sqrt(T)"])
@pytest.mark.parametrize("value", [0, -2])
def test_an_interval_must_be_positive(interval, value):
    model = rf.Model({"x": "-x"}, {"T": 1}, pulses={f"every {interval}": {"x": "x + 1"}})
    with pytest.raises(rf.ModelError, match="Make it positive"):
        model.with_params(T=value)
    with pytest.raises(rf.ModelError, match="Make it positive"):
        model.replace(params={"T": value})
