"""The long run of models with seasons or pulses.

A model that stands still between pulses is a map, for which the answers are classical. Other
values are in closed form, or come from SciPy's DOP853.
"""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import refugia as rf

CASES = Path(__file__).parents[1] / "cases"
SEASONS = rf.load(CASES / "seasons.ode")
# Over one period x is multiplied by exp(-6), and then by the pulse: the logistic map in all.
LOGISTIC = rf.Model(
    {"x": "-6*x"},
    {"r": 3.2},
    pulses={"every 1": {"x": "r*exp(6)*x*(1 - exp(6)*x)"}},
    start=[0.3],
    domain="x < 1",
)
DUFFING = rf.Model(
    {"x": "v", "v": "x - x^3 - 0.3*v + g*cos(1.2*t)"}, {"g": 0.5}, start=(1, 0), nonnegative=False
)
# Without prey the predators average R/(d T), and the prey can invade while that is below 1.
RELEASES = rf.Model(
    {"x": "x*(1 - x - y)", "y": "y*(x/2 - d)"},
    {"R": 0.1, "T": 2, "d": 0.6},
    pulses={"every T": {"y": "y + R"}},
)
WARMING = rf.Model({"x": "x*(1 + w*t - x)", "y": "x - y"}, {"w": 0.1, "k": 1}, start=(1, 1))


def duffing(start, g, time):
    def field(t, u):
        return u[1], u[0] - u[0] ** 3 - 0.3 * u[1] + g * math.cos(1.2 * t)

    return solve_ivp(field, (0, time), start, "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]


@pytest.mark.parametrize(
    ("forcing", "period"),
    [
        ("sin(w*t)", math.pi),
        ("sin(t)^2", math.pi),
        ("abs(cos(t))", math.pi),
        ("sin(2*t) + cos(3*t)", 2 * math.pi),
        ("exp(cos(2*pi*(t - 1)/12))", 12),
        ("mod(t, 365) < 0.01", 365),
        ("t - w*floor(t/w)", 2),
        ("sin(t) + sin(sqrt(2)*t)", None),
        ("t*sin(t)", None),
        ("sin(t^2)", None),
        ("sin(t) + (t > 1000)", None),
        ("sin(x*t)", None),
    ],
)
def test_the_period_is_found(forcing, period):
    model = rf.Model({"x": f"({forcing}) - w*x"}, {"w": 2})
    assert model.period == pytest.approx(period)


def test_a_stated_period_is_checked():
    equations = {"x": "if(t - 3*floor(t/3) < 1, 1, 0) - x"}
    assert rf.Model(equations, period=6).period == 6
    with pytest.raises(rf.ModelError, match="period"):
        rf.attractors(rf.Model(equations, period=2))


def test_seasons_give_a_yearly_cycle(backend):
    run = rf.simulate(SEASONS, None, 10, backend=backend)
    assert run.states[-1] == pytest.approx((0.8408422, 0.4790509), abs=1e-7)
    (cycle,) = rf.attractors(SEASONS, starts=8, backend=backend)
    assert (cycle.kind, cycle.period, cycle.turns) == ("cycle", pytest.approx(1), 1)
    assert cycle.state == pytest.approx((0.8401437, 0.4790884), abs=1e-6)


def test_culls_repeat_every_ln_6(backend):
    model = rf.load(CASES / "culls.ode")
    assert rf.simulate(model, None, 10, backend=backend).states[-1] == pytest.approx([0.6537893])
    point, cycle = rf.attractors(model, starts=[[0.1], [0.4], [0.9]], backend=backend)
    assert (*point.state, point.share) == pytest.approx((1, 1 / 3))  # it never rises through 0.8
    assert cycle.period == pytest.approx(math.log(6))
    assert (cycle.low, cycle.high) == (pytest.approx([0.4]), pytest.approx([0.8]))


def test_a_cycle_of_two_periods(backend):
    (cycle,) = rf.attractors(LOGISTIC, starts=[[0.3], [0.6]], backend=backend)
    assert (cycle.turns, cycle.period) == (2, pytest.approx(2))
    assert cycle.high == pytest.approx([(4.2 + math.sqrt(4.2 * 0.2)) / 6.4])
    multiplier = 4 + 2 * 3.2 - 3.2**2
    assert rf.lyapunov(LOGISTIC, backend=backend) == pytest.approx(
        [math.log(multiplier) / 2], abs=0.01
    )


def test_a_forced_state_of_rest_is_an_equilibrium():
    (point,) = rf.attractors(rf.Model({"x": "(1 + sin(t)/2)*x*(3 - x)"}), starts=6)
    assert (point.kind, point.state) == ("equilibrium", pytest.approx([3]))


def test_a_torus():
    """The clock turns at a rate that is no fraction of the seasons, which move only its radius."""
    growth = "(1 + sin(t)/2 - x^2 - y^2)"
    model = rf.Model(
        {"x": f"{growth}*x - sqrt(2)*y", "y": f"{growth}*y + sqrt(2)*x"}, nonnegative=False
    )
    assert [each.kind for each in rf.attractors(model, starts=4)] == ["torus"]


def test_chaos_and_its_exponents():
    assert [each.kind for each in rf.attractors(DUFFING, starts=4)] == ["chaotic"]
    exponents = rf.lyapunov(DUFFING)
    assert exponents[0] > 0.05
    assert exponents.sum() == pytest.approx(-0.3, abs=0.01)  # the divergence of the field


def test_basins_are_of_starts_at_time_zero():
    """The forcing moves the watershed, which is at x = -1/2 when t = 0."""
    shift = "(x - sin(t) + 1/2)"
    model = rf.Model({"x": f"{shift} - {shift}^3 + cos(t)", "y": "-y"}, nonnegative=False)
    with ThreadPoolExecutor(2) as executor:
        found = rf.basins(pickle.loads(pickle.dumps(model)), resolution=24, executor=executor)
    sides = np.array([each.state[0] for each in found.attractors])[found.labels]
    assert sides == pytest.approx(np.tile(np.sign(found.x + 0.5) - 0.5, (24, 1)), abs=1e-6)


def test_the_orbit_diagram_is_taken_once_a_period():
    found = rf.orbit_diagram(LOGISTIC, "r", 2.5, 3.99, count=60)
    r, x = found.peaks["x"][found.peaks["x"][:, 0] < 2.9].T
    assert found.stroboscopic
    assert x == pytest.approx(1 - 1 / r, abs=1e-5)
    assert found.chaotic[0][0] == pytest.approx(3.57, abs=0.04)
    calm = found.values < 2.9
    assert found.exponents[calm] == pytest.approx(np.log(found.values[calm] - 2), abs=0.01)


def test_the_doublings_of_the_logistic_map():
    found = rf.bifurcations(LOGISTIC, "r", 2.5, 3.55)
    doublings = [p.value for p in found.points if p.kind == "period-doubling"]
    assert doublings == pytest.approx([3, 1 + math.sqrt(6), 3.5440904], abs=1e-5)


def test_a_doubling_has_the_multiplier_minus_one():
    found = rf.bifurcations(DUFFING, "g", 0.2, 0.27)
    point = next(p for p in found.points if p.kind == "period-doubling")
    start, ahead, behind = (
        np.array([duffing(point.state + h * way, point.value, point.period) for way in np.eye(2)])
        for h in (0, 1e-5, -1e-5)
    )
    assert start[0] == pytest.approx(point.state, abs=1e-5)
    assert np.linalg.eigvals((ahead - behind) / 2e-5).min() == pytest.approx(-1, abs=1e-4)


@pytest.mark.parametrize("trigger", ["every T", "sin(2*pi*t/T) >= 0"])
def test_releases_drive_the_prey_out(trigger):
    model = RELEASES.replace(pulses={trigger: {"y": "y + R"}})
    found = rf.bifurcations(model, "R", 0.05, 2)
    assert [(p.kind, p.value) for p in found.points] == [("cycle-branch", pytest.approx(1.2, 1e-5))]
    assert all(family.low.min() >= 0 for family in found.cycles)


def test_a_pulse_breaks_a_conserved_total():
    """Each period takes half of b away and brings 1 to a, so the total cannot stay at 10."""
    model = rf.Model(
        {"a": "50*(b - a)", "b": "50*(a - b)"},
        start=(5, 5),
        pulses={"every 1": {"a": "a + 1", "b": "b/2"}},
    )
    (cycle,) = rf.attractors(model, starts=4)
    assert cycle.state.sum() == pytest.approx(4)


@pytest.mark.parametrize(
    "analysis",
    [
        rf.attractors,
        rf.lyapunov,
        rf.basins,
        lambda model: rf.bifurcations(model, "w", 0.1, 1),
        lambda model: rf.orbit_diagram(model, "w", 0.1, 1),
        lambda model: rf.regimes(model, w=(0.1, 1), k=(1, 2)),
    ],
)
def test_without_a_period_there_is_no_long_run(analysis):
    with pytest.raises(rf.NotApplicableError, match="state the period"):
        analysis(WARMING)


def test_a_forced_model_has_equilibria_only_while_the_forcing_is_off():
    with pytest.raises(rf.NotApplicableError, match="depends on the time"):
        rf.equilibria(SEASONS)
    assert rf.equilibria(SEASONS.with_params(eps=0))[-1].state == pytest.approx((1, 0.5))


def test_cycles_from_a_hopf_point_end_where_they_graze_a_trigger():
    """They are circles of radius sqrt(mu)."""
    growth = "(mu - x^2 - y^2)"
    model = rf.Model(
        {"x": f"{growth}*x - y", "y": f"{growth}*y + x"},
        {"mu": 0.5},
        pulses={"x >= 1": {"x": "-x"}},
        nonnegative=False,
    )
    found = rf.bifurcations(model, "mu", -1, 1.5)
    family = min(found.cycles, key=lambda each: each.values.min())
    assert family.finished
    assert family.high[:, 0] == pytest.approx(np.sqrt(family.values), abs=1e-3)
    assert pytest.approx(1, abs=1e-2) in [p.value for p in found.points if p.kind == "grazing"]


def test_an_invaded_cycle_leads_to_the_family_with_the_invader():
    """Between culls the prey average ln 3/ln 6, and the predator needs d."""
    model = rf.Model(
        {"x": "x*(1 - x - y)", "y": "y*(x - d)"}, {"d": 0.7}, pulses={"x >= 0.8": {"x": "x/2"}}
    )
    found = rf.bifurcations(model, "d", 0.5, 0.75)
    threshold = math.log(3) / math.log(6)
    assert pytest.approx(threshold, 1e-5) in [p.value for p in found.points]
    ends = [f.values[f.high[:, 1].argmin()] for f in found.cycles if f.name == "coexistence"]
    assert pytest.approx(threshold, 1e-4) in ends
