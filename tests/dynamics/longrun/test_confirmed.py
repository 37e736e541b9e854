"""Attractors that must be listed once, as what they are; and exponents of any size."""

import math

import numpy as np
import pytest

import refugia as rf
from refugia.dynamics.integration.monodromy import product_spectrum

INFECTED, LIGHT = "b*(1 + 0.05*sin(2*pi*t))*s*i", "(1 - cos(2*pi*t))"
EPIDEMIC = rf.Model({"s": f"0.02*(1 - s) - {INFECTED}", "i": f"{INFECTED} - 25*i"}, {"b": 27.5})
RODENTS = rf.Model(
    {
        "u": f"u*(6*({LIGHT} - u) - g*u*{LIGHT}/(u^2 + 0.01) - 15*v/(u + 0.04))",
        "v": f"1.25*v*({LIGHT} - v/u)",
    },
    {"g": 0.35},
)


def test_a_deep_trough_is_no_chaos():
    (cycle,) = rf.attractors(EPIDEMIC)
    assert (cycle.turns, cycle.state[0]) == (1, pytest.approx(0.9091034, abs=1e-6))


def test_a_yearly_cycle_is_one_family():
    found = rf.bifurcations(EPIDEMIC, "b", 27.5, 100)
    assert [family.periods[0] for family in found.cycles if family.high.all()] == [1]


def test_one_cycle_is_listed_once():
    prey, predator = "1 + 0.4*sin(2*pi*t) - x - y/(0.3 + x)", "2*x/(0.3 + x) - 1"
    model = rf.Model({"x": f"6.2832*x*({prey})", "y": f"6.2832*y*({predator})"})
    assert [each.turns for each in rf.attractors(model)] == [2]


def test_weak_chaos_is_no_torus():
    erratic = [each for each in rf.attractors(RODENTS, starts=40) if each.kind != "cycle"]
    assert [each.kind for each in erratic] == ["chaotic"]
    assert erratic[0].exponent == pytest.approx(0.009, abs=0.003)


@pytest.mark.parametrize("seed", range(3))
def test_a_chaotic_transient_is_no_attractor(seed):
    found = rf.attractors(RODENTS.with_params(g=0.4).replace(start=(0.2, 0.02)), seed=seed)
    assert [(each.turns, each.share) for each in found] == [(1, 1)]


@pytest.mark.parametrize(("rate", "phase"), [(1, 0), (4, 2), (4, -1)])
def test_an_invasion_threshold_is_where_the_mean_rate_is_zero(rate, phase):
    model = rf.Model({"I": f"{rate}*(b*(1 + cos(2*pi*t/365 + {phase}))*I*(1 - I) - I)"}, {"b": 1.5})
    found = rf.bifurcations(model, "b", 0.9, 1.2)
    assert [point.value for point in found.points] == pytest.approx([1], rel=1e-6)
    (rest,) = found.branches
    assert rest.eigenvalues[:, 0].real == pytest.approx(rate * (rest.values - 1), abs=1e-6)


@pytest.mark.parametrize("rate", [0.5, 5])
def test_an_exponent_whose_multiplier_is_too_small_for_a_float(rate):
    """1/x is linear, and contracts by exp(-rate*T) between pulses that double it."""
    model = rf.Model({"x": f"{rate}*x*(1 - x)"}, pulses={"every 365": {"x": "x/2"}}, start=[0.3])
    (cycle,) = rf.attractors(model, starts=3)
    exact = math.log(2) / 365 - rate
    assert [cycle.exponent, *rf.lyapunov(model)] == pytest.approx([exact] * 2, rel=1e-4)


def test_exponents_sum_to_the_divergence():
    duffing = rf.Model({"x": "v", "v": "x - x^3 - 0.25*v + 0.4*cos(t)"}, nonnegative=False)
    assert rf.lyapunov(duffing, [1, 0]).sum() == pytest.approx(-0.25, abs=5e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_spectrum_of_a_long_product(seed):
    """Each factor is one block matrix, between bases that change along the way."""
    random, count = np.random.default_rng(seed), 300
    bases = np.linalg.qr(random.normal(size=(count, 4, 4)))[0]
    block = np.triu(random.normal(size=(4, 4)), 1) + np.diag([2, 0, 0, 1e-2])
    block[1:3, 1:3] = 0.5 * np.array([[math.cos(1), math.sin(1)], [-math.sin(1), math.cos(1)]])
    logs = product_spectrum(np.roll(bases, -1, axis=0) @ block @ bases.transpose(0, 2, 1))
    assert logs.real == pytest.approx(count * np.log([2, 0.5, 0.5, 1e-2]), rel=1e-6)
    assert np.cos(logs[1].imag) == pytest.approx(math.cos(count), abs=1e-6)


@pytest.mark.parametrize(
    ("rate", "pulses", "watershed"),
    [
        ("x*(1 - x) - 0.16", {}, 0.2),
        ("x*(1 - x) - 0.16*(x > 0)", {}, 0.2),
        ("if(x < 0.2, -1, x*(1 - x))", {}, 0.2),
        ("x*(1 - x) - 0.4*(mod(t, 1) < 0.5)", {}, None),
        ("x*(1 - x)", {"every 1": {"x": "x - 0.2"}}, None),
        ("x*(1 - x)", {"every 1": {"x": "max(0, x - 0.2)"}}, None),
    ],
)
def test_a_stock_that_is_driven_to_zero_is_extinct(rate, pulses, watershed):
    found = rf.attractors(rf.Model({"x": rate}, pulses=pulses), starts=np.linspace(0.01, 1, 40))
    assert found.summary().startswith("bistable: extinction and ")
    assert not found.failed and not found.undecided
    if watershed:
        assert ((found.labels == 0) == (found.starts[:, 0] < watershed)).all()


def test_a_population_that_is_ended_cannot_invade_again():
    equations = {"x": "x*(1 - x/4) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.3)"}
    model = rf.Model(equations, pulses={"x < 0.01": {"x": 0}})
    assert rf.attractors(model, starts=20).summary() == "extinction"
    assert rf.basins(model, resolution=6).attractors.summary() == "extinction"


def test_how_starts_fail_is_not_guessed():
    model = rf.Model({"x": "1 - x"}, pulses={"every 1": {"x": "x + 2"}}, domain="x < 2")
    assert "taken out of the domain by a pulse" in rf.attractors(model, starts=4).summary()


@pytest.mark.parametrize("rate", ["x*(1 - x) - on*0.9*x", "if(on, x*(0.1 - x), x*(1 - x))"])
def test_a_flag_is_on_or_off(rate):
    model = rf.Model({"x": rate, "on": 0}, pulses={"x >= 0.8": {"on": 1}, "x <= 0.3": {"on": 0}})
    found = rf.attractors(model, starts=60)
    assert set(found.starts[:, 1]) == {0, 1}
    assert [each.name for each in found] == ["equilibrium", "equilibrium", "cycle"]
    rising, falling = math.log(0.8 / 0.2 * 0.7 / 0.3), 10 * math.log(0.3 / 0.2 * 0.7 / 0.8)
    assert found[2].period == pytest.approx(rising + falling)
    states = [e.state for e in rf.equilibria(model) if e.stable]
    np.testing.assert_allclose(states, [[1, 0], [0.1, 1]])
    assert list(rf.lyapunov(model, [0.5, 0])) == [0, -np.inf]


def test_a_pulsed_parameter_starts_at_its_value():
    model = rf.Model({"x": "x*(1 - x/K)"}, {"K": 8}, pulses={"x > 5": {"K": "K/2"}})
    found = rf.attractors(model, starts=30)
    assert set(found.starts[:, 1]) == {8}
    np.testing.assert_allclose([each.state for each in found], [[4, 4], [8, 8]])
    assert ((found.labels == 0) == (found.starts[:, 0] < 5)).all()


def test_a_basin_map_holds_the_cycle_and_what_parts_it_from_the_equilibrium():
    eaten = "u*v/(1 + 0.6*u)"
    prey = f"0.12*u/(1 + k*v) - 0.01*u - 0.01*u^2 - 0.5*{eaten}"
    model = rf.Model({"u": prey, "v": f"0.2*{eaten} - 0.05*v"}, {"k": 60})
    found = rf.basins(model, resolution=20)
    assert 2.14 < found.x[-1] < 4 and 0.385 < found.y[-1] < 0.6
    from matplotlib.figure import Figure

    ax = rf.plots.plot_basins(found, ax=Figure().subplots())
    (parting,) = (line.get_xydata() for line in ax.lines if line.get_label() == "unstable cycle")
    centre, edge = found.attractors[0].state, parting[parting[:, 0].argmax()]
    either = rf.attractors(
        model, starts=[centre + share * (edge - centre) for share in (0.95, 1.05)]
    )
    assert [either[k].kind for k in either.labels] == ["equilibrium", "cycle"]


def test_the_fold_of_another_family_is_no_part_of_a_cascade():
    lower, upper = "5*x*y/(1 + 3*x)", "0.1*y*z/(1 + 2*y)"
    equations = {"x": f"x*(1 - x)/(1 + k*y) - {lower}", "y": f"{lower} - {upper} - 0.4*y"}
    found = rf.bifurcations(rf.Model(equations | {"z": f"{upper} - 0.01*z"}, {"k": 1}), "k", 0.8, 9)
    folds = [point.value for point in found.main_points if point.kind == "cycle-fold"]
    assert found.cascade and folds == pytest.approx([1.34165], abs=1e-4)


@pytest.mark.parametrize("recovery", [1.39, 3, 8])
def test_an_outbreak_that_comes_and_goes_leaves_the_exponent_of_extinction_at_its_mean(recovery):
    """Within a season a trace would grow by over thirty orders, and saturate."""
    season = "(0.281 + 0.719*max(0, 1 - cos(2*pi*t/365)))"  # whose mean is 1
    model = rf.Model({"x": f"g*(0.899*{season}*x*(1 - x) - x)"}, {"g": recovery})
    (found,) = rf.attractors(model, starts=[[0.33272]])
    assert found.exponent == pytest.approx(recovery * (0.899 - 1), rel=1e-3)
    assert rf.lyapunov(model, [0.33272])[0] == pytest.approx(found.exponent, rel=1e-3)
