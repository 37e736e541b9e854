"""The long run of delay equations, against published values, exact ones and the method of steps."""

import numpy as np
import pytest
from scipy.special import lambertw

import refugia as rf
from refugia.dynamics.kinds.delayed import chains
from refugia.dynamics.longrun import histories

HUTCHINSON = rf.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1.8, "tau": 1})
MACKEY_GLASS = rf.Model({"x": "0.2*x(t - tau)/(1 + x(t - tau)^n) - 0.1*x"}, {"tau": 17, "n": 10})
GESTATION = rf.Model(
    {
        "x": "x*(1 - x/3) - x*y/(1 + x)",
        "y": "2*exp(-0.4*tau)*x(t - tau)*y(t - tau)/(1 + x(t - tau)) - 0.4*y",
    },
    {"tau": 1},
    outputs={"gain": "y - y(t - 2)"},
)


@pytest.mark.parametrize("count", chains.COUNTS)
def test_a_chain_delays_slow_waves_and_amplifies_none(count):
    matrix, inflow, _, _ = chain = chains.chain(count)
    waves = 1j * count * np.array([0, 0.01, 0.5, 2, 5, 50])
    passed = np.array([np.linalg.solve(s * np.eye(count) - matrix, inflow)[-1] for s in waves])
    assert passed[:2] == pytest.approx(np.exp(-waves[:2]), abs=1e-8)
    assert (np.abs(passed) < 1 + 1e-9).all()
    assert matrix @ chain.rest + inflow == pytest.approx(0, abs=1e-8)


def test_hutchinson_has_its_reference_cycle(backend):
    (cycle,) = found = rf.attractors(HUTCHINSON, starts=5, backend=backend)
    assert cycle.period == pytest.approx(4.183534, abs=1e-6)
    assert [*cycle.low, *cycle.high] == pytest.approx([0.19725, 2.29853], abs=1e-5)
    assert cycle.orbit.model == HUTCHINSON and cycle.orbit.states.shape[1] == 1
    assert "constant histories" in str(found)


@pytest.mark.parametrize(
    ("model", "t_end"),
    [
        (GESTATION, 200),
        (HUTCHINSON.with_params(r=4), 60),
        (MACKEY_GLASS.with_params(tau=14), 2500),  # its period has doubled
        (rf.Model({"x": "x*(1 + 0.3*sin(t) - x(t - 1))"}), 50),
    ],
)
def test_a_cycle_is_that_of_the_method_of_steps(model, t_end):
    (cycle,) = rf.attractors(model, starts=5)
    t = t_end + cycle.period * np.linspace(0, 1, 4001)
    run = rf.simulate(model, [0.5] * len(model.variables), t[-1], samples=t, tol=1e-9)
    assert run.states[-1] == pytest.approx(run.states[0], rel=1e-3)
    for name in model.quantities:
        ends = [cycle.orbit[name].min(), cycle.orbit[name].max()]
        assert ends == pytest.approx([run[name].min(), run[name].max()], rel=2e-3)


def test_a_chain_that_is_too_short_is_found_out(monkeypatch):
    monkeypatch.setattr(histories, "_counts", lambda flow, lagged: [4])
    with pytest.warns(rf.RefugiaWarning, match="The cycle is in doubt: it changes too sharply"):
        rf.attractors(HUTCHINSON.with_params(r=3), starts=2)


def test_a_predator_that_cannot_invade_is_absent():
    model = rf.Model({"x": "1.8*x*(1 - x(t - 1)) - x*y", "y": "0.2*x(t - 0.5)*y(t - 0.5) - y"})
    (cycle,) = rf.attractors(model, starts=5)
    assert (cycle.qualifier, cycle.period) == ("without y", pytest.approx(4.183534, abs=1e-6))


def test_the_models_own_history_is_the_one_that_is_followed():
    """Both 0 and 2 are stable. From 1.1 a constant history leads up, and a low one down."""
    constant = rf.Model({"x": "2.5*x(t - 3)^2/(1 + x(t - 3)^2) - x"}, start=[1.1])
    low = constant.replace(history={"x": "0.1*exp(t)"})
    for model, level in ((constant, 2), (low, 0)):
        assert rf.simulate(model, None, 150)["x"][-1] == pytest.approx(level, abs=1e-6)
    assert rf.lyapunov(constant)[0] == pytest.approx(lambertw(1.2 * np.e**3).real / 3 - 1)
    assert rf.lyapunov(low)[0] == pytest.approx(-1)
    assert [each.share for each in rf.attractors(low, starts=[1.1])] == [0, 1]


def test_exponents_at_rest_are_the_characteristic_roots():
    roots = [lambertw(-1.2, k).real for k in (0, -1, 1, -2)]
    assert rf.lyapunov(HUTCHINSON.with_params(r=1.2), [0.5]) == pytest.approx(roots)


def test_a_lag_of_zero_gives_the_ordinary_equation():
    assert rf.lyapunov(HUTCHINSON.with_params(tau=0), [0.5]) == pytest.approx([-1.8])
    assert "histories" not in str(rf.attractors(HUTCHINSON.with_params(tau=0)))


def test_mackey_and_glass_have_chaos():
    """Its largest exponent is published as about 0.005 to 0.006."""
    pytest.importorskip("heyoka")
    (found,) = rf.attractors(MACKEY_GLASS, starts=5, backend="heyoka")
    assert found.kind == "chaotic"
    assert 0.004 < found.exponent < 0.007


def test_an_orbit_diagram_in_the_lag_shows_the_hopf_point():
    """It is at r*tau = pi/2, and at r*tau = 1.8 the peak is the reference cycle's."""
    diagram = rf.orbit_diagram(HUTCHINSON, "tau", 0.25, 1.15, count=3, start=[0.5])
    values, heights = diagram.peaks["x"].T
    assert heights == pytest.approx(np.where(values < np.pi / 3.6, 1, 2.29853), abs=5e-3)
    assert "a constant history" in str(diagram)


def test_a_history_without_a_value_is_refused():
    with pytest.raises(rf.InputError, match="history has no value"):
        rf.lyapunov(HUTCHINSON.replace(history={"x": "sqrt(t + 0.5)"}))


def test_rates_that_jump_are_refused():
    with pytest.raises(rf.NotApplicableError, match="whose rates jump"):
        rf.attractors(rf.Model({"x": "-sign(x(t - 1))"}, nonnegative=False))
