"""Attractors and exponents of models whose long run is known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import refugia as rf
from refugia import Model
from refugia.dynamics.longrun import FAILED, UNDECIDED, search_box

IBRAHIM = rf.load("ibrahim2022")
LOTKA = Model({"x": "x*(1 - y)", "y": "y*(x - 1)"})
LORENZ = Model(
    {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8/3*z"}, {"r": 28}, nonnegative=False
)
JERK = Model({"x": "y", "y": "z", "z": "-a*z - y - x + x^2"}, {"a": 0.8}, nonnegative=False)
VANO = Model(
    {
        "a": "a*(1 - a - 1.09*b - 1.52*c)",
        "b": "0.72*b*(1 - b - 0.44*c - 1.36*d)",
        "c": "1.53*c*(1 - 2.33*a - c - 0.47*d)",
        "d": "1.27*d*(1 - 1.21*a - 0.51*b - 0.35*c - d)",
    }
)
TORUS = Model(
    {
        "x": "x*(1 - x^2 - y^2) - y",
        "y": "y*(1 - x^2 - y^2) + x",
        "u": "u*(1 - u^2 - v^2) - sqrt(2)*v",
        "v": "v*(1 - u^2 - v^2) + sqrt(2)*u",
    },
    nonnegative=False,
)
MAY_LEONARD = Model({a: f"{a}*(1 - {a} - 0.8*{b} - 1.3*{c})" for a, b, c in ("xyz", "yzx", "zxy")})


def radial(mu, cubic=-1, quintic=0, speed=1):
    """r' = speed * r (mu + cubic r^2 + quintic r^4), turning once in 2 pi."""
    growth = "k*(mu + a*(x^2 + y^2) + b*(x^2 + y^2)^2)"
    return Model(
        {"x": f"x*{growth} - y", "y": f"y*{growth} + x"},
        {"mu": mu, "a": cubic, "b": quintic, "k": speed},
        nonnegative=False,
        box={"x": (-2, 2), "y": (-2, 2)},
    )


def kinds(model, **options):
    found = rf.attractors(model, **options)
    assert not found.undecided
    assert sum(attractor.share for attractor in found) + found.failed == pytest.approx(1)
    return [attractor.kind for attractor in found], found


@pytest.mark.parametrize(
    ("w0", "expected"),
    [
        (0.18, ["equilibrium"]),
        (0.19, ["equilibrium", "cycle"]),
        (0.37, ["equilibrium", "cycle"]),
        (0.5, ["cycle"]),
    ],
)
def test_the_reference_attractors(w0, expected, backend):
    assert kinds(IBRAHIM.with_params(w0=w0), backend=backend)[0] == expected


def test_each_label_is_where_a_long_run_ends():
    model = IBRAHIM.with_params(w0=0.25)
    found = rf.attractors(model, starts=300)
    at_rest = np.abs(model.rhs(rf.final_states(model, found.starts, 1500))).max(axis=1) < 1e-6
    assert ((found.labels == 0) == at_rest).all()
    assert found.summary() == "bistable: an equilibrium and a cycle of period 46"


def test_a_cycle_that_crawls_past_saddles_is_one_cycle(backend):
    names, found = kinds(IBRAHIM.with_params(w4=0.1), starts=50, backend=backend)
    assert names.count("cycle") == 1
    assert 3.5e-10 < found[-1].low[0] < 4.5e-10
    assert found[-1].high[0] == pytest.approx(0.94, abs=0.01)
    assert_allclose(found[-1].orbit.states[-1], found[-1].state, rtol=1e-6)


@pytest.mark.parametrize("mu", [-1e-2, -1e-4, -1e-6, 0])
def test_a_slow_spiral_is_not_a_cycle(mu):
    assert kinds(radial(mu))[0] == ["equilibrium"]


@pytest.mark.parametrize("mu", [1e-5, 1e-2, 1])
def test_the_cycle_of_the_hopf_normal_form(mu, backend):
    names, (cycle,) = kinds(radial(mu), starts=30, backend=backend)
    assert names == ["cycle"]
    assert cycle.period == cycle.orbit.t[-1] == pytest.approx(2 * np.pi, rel=1e-7)
    assert_allclose(np.hypot(*cycle.orbit.states.T), np.sqrt(mu), rtol=1e-4)
    assert_allclose(cycle.multipliers, np.exp(-4 * np.pi * mu), rtol=1e-5)


@pytest.mark.parametrize(
    ("key", "name", "value", "period"),
    [
        ("ibrahim2022", "w2", 0.2319643, 42.31820),
        ("abdulsada2025", "r", 0.8073709, 91.12679),
        ("abdulsada2025", "m", 0.7577180, 81.71904),
    ],
)
def test_either_side_of_a_paper_s_hopf_point(key, name, value, period):
    sides = [rf.load(key).with_params({name: value * factor}) for factor in (0.9998, 1.0002)]
    cycle, point = sorted((a for side in sides for a in kinds(side)[1]), key=lambda a: a.kind)
    assert (cycle.kind, point.kind) == ("cycle", "equilibrium")
    assert cycle.period == pytest.approx(period, rel=2e-3)


@pytest.mark.parametrize(("mu", "speed"), [(-0.1, 1), (-0.2, 1e-3), (-0.2499, 1)])
def test_a_cycle_around_an_equilibrium(mu, speed):
    names, (point, cycle) = kinds(radial(mu, 1, -1, speed))
    inner, outer = (1 + np.array([-1, 1]) * np.sqrt(1 + 4 * mu)) / 2  # the radii, squared
    assert names == ["equilibrium", "cycle"]
    assert point.share == pytest.approx(np.pi * inner / 16, abs=0.01)
    assert cycle.high[0] == pytest.approx(np.sqrt(outer), rel=1e-4)


def test_two_nested_cycles():
    _, found = kinds(radial(0.3, -1, 0.5).replace(equations={
        "x": "-x*(x^2 + y^2 - 0.04)*(x^2 + y^2 - 0.09)*(x^2 + y^2 - 1) - y",
        "y": "-y*(x^2 + y^2 - 0.04)*(x^2 + y^2 - 0.09)*(x^2 + y^2 - 1) + x",
    }))  # fmt: skip
    assert_allclose(sorted(cycle.high[0] for cycle in found), [0.2, 1], rtol=1e-4)


def test_starts_that_blow_up_are_counted_as_such():
    _, found = kinds(radial(-1, 1), starts=200)
    assert ((found.labels == FAILED) == (np.hypot(*found.starts.T) > 1)).all()
    assert "diverge" in found.summary()


def test_small_basins(backend):
    allee = Model({"x": "x*(x - a)*(1 - x)"}, {"a": 0.01}, box={"x": (0, 1)})
    _, (extinct, _) = kinds(allee, backend=backend)
    assert extinct.share == pytest.approx(0.01, abs=0.002)
    _, found = kinds(allee.with_params(a=1e-7), starts=50, backend=backend)
    assert [(a.state[0], a.share) for a in found] == [(0, 0), (pytest.approx(1), 1)]


@pytest.mark.parametrize("model", [Model({"x": "-x^3"}), IBRAHIM.with_params(w2=0.12)])
def test_a_non_hyperbolic_equilibrium_that_attracts(model):
    assert kinds(model, starts=20)[0] == ["equilibrium"]


def test_a_cycle_without_one_of_the_species():
    model = Model(
        {"x": "x*(1 - x/5 - y/(1 + x) - z)", "y": "y*(x/(1 + x) - 0.5)", "z": "z*(x/10 - 1)"}
    )
    _, (cycle,) = kinds(model)
    assert (cycle.kind, cycle.absent) == ("cycle", ("z",))


def test_a_relaxation_oscillation():
    model = Model({"x": "y", "y": "1000*(1 - x^2)*y - x"}, nonnegative=False)
    _, (cycle,) = kinds(model, starts=8)
    # Dorodnitsyn's expansion of the period.
    assert cycle.period == pytest.approx((3 - 2 * np.log(2)) * 1000 + 0.7014, abs=0.01)


@pytest.mark.parametrize(("a", "laps"), [(0.631, 1), (0.63, 2), (0.6, 2)])
def test_either_side_of_a_period_doubling(a, laps):
    _, (cycle,) = kinds(JERK.with_params(a=a), starts=60)
    assert cycle.period == pytest.approx(laps * 6.364071, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "reason"), [(LOTKA, "closed orbits"), (TORUS, "torus"), (MAY_LEONARD, "saddles")]
)
def test_what_is_no_equilibrium_cycle_or_chaos_stays_undecided(model, reason):
    found = rf.attractors(model, starts=6)
    assert (list(found), found.undecided) == ([], 1)
    assert (found.labels == UNDECIDED).all()
    assert reason in found.summary()


def test_a_start_on_a_stable_manifold_is_given_to_no_attractor():
    rivals = Model({"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"})
    found = rf.attractors(rivals, starts=[(0.1, 0.2), (0.2, 0.1), (0, 0)])
    assert found.labels.tolist() == [0, 1, UNDECIDED]


def test_a_total_gives_a_line_of_equilibria_unless_a_start_holds_it(backend):
    model = Model({"a": "2*b - a", "b": "a - 2*b"})
    (point,) = rf.attractors(model.replace(start=(3e8, 0)), backend=backend)
    assert_allclose(point.state, [2e8, 1e8])
    (line,) = found = rf.attractors(model, backend=backend)
    assert (line.kind, line.dimension, line.share) == ("equilibrium", 1, 1)
    assert line.state[0] == pytest.approx(2 * line.state[1])
    assert found.summary() == "a line of equilibria"


def test_an_epidemic_that_burns_out():
    equations = {"S": "-1e-9*S*I", "I": "1e-9*S*I - 0.02*I", "R": "0.02*I"}
    _, (plane,) = kinds(Model(equations, start=(1e8, 1, 0)))
    assert plane.absent == ("I",)
    assert plane.high[0] <= 2e7  # the threshold of herd immunity


def test_chaos_beside_two_equilibria():
    assert kinds(LORENZ.with_params(r=24.4), starts=100)[0] == ["equilibrium"] * 2 + ["chaotic"]


def test_a_chaotic_transient_is_not_an_attractor():
    assert kinds(LORENZ.with_params(r=22), starts=30)[0] == ["equilibrium"] * 2


def test_the_hastings_powell_food_chain():
    eaten = "5*x*y/(1 + b*x)", "0.1*y*z/(1 + 2*y)"
    model = Model(
        {
            "x": f"x*(1 - x) - {eaten[0]}",
            "y": f"{eaten[0]} - {eaten[1]} - 0.4*y",
            "z": f"{eaten[1]} - 0.01*z",
        },
        {"b": 3},
    )
    assert kinds(model, starts=50)[0] == ["chaotic"]
    assert kinds(model.with_params(b=2.2), starts=50)[0] == ["cycle"]


def test_the_four_competitors_of_vano():
    names, (chaos,) = kinds(VANO)
    assert names == ["chaotic"]
    assert chaos.exponent == pytest.approx(0.0203, rel=0.1)
    first, second, *_ = rf.lyapunov(VANO, (0.3, 0.4, 0.2, 0.3))
    assert (first, second) == pytest.approx((0.0203, 0), abs=6e-4)


def test_the_spectrum_of_lorenz():
    """Sprott's values are 0.9056, 0 and -14.5723."""
    assert_allclose(rf.lyapunov(LORENZ, (1, 1, 1)), [0.9056, 0, -14.5723], atol=0.02)


@pytest.mark.parametrize(
    ("model", "start", "expected"),
    [
        (radial(-0.5), (1, 1), [-0.5, -0.5]),
        (radial(0.01), (1, 1), [0, -0.02]),
        (radial(3), (1, 1), [0, -6]),
        (radial(3), (0, 0), [3, 3]),
        (LOTKA, (2, 1), [0, 0]),
        (Model({"x": "x*(2 - x)"}), [1], [-2]),
    ],
)
def test_exact_spectra(model, start, expected, backend):
    assert_allclose(rf.lyapunov(model, start, backend=backend), expected, atol=1e-5)


def test_a_start_that_blows_up_has_no_spectrum():
    with pytest.raises(rf.InputError, match="grows without bound"):
        rf.lyapunov(radial(-1, 1), (1, 1))


def test_the_search_box():
    assert_allclose(search_box(IBRAHIM), [[0, 1], [0, 1]])
    model = Model({"x": "x*(1 - x/1e8)", "y": "y*(0.7 - y)"}, domain="y < 0.9")
    assert_allclose(search_box(model), [[0, 2e8], [0, 0.9]])


@pytest.mark.parametrize(
    "options",
    [
        {"starts": 0},
        {"starts": 2.5},
        {"starts": 10**9},
        {"starts": []},
        {"starts": [[np.nan, 1]]},
        {"seed": -1},
        {"patience": 0},
    ],
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(rf.InputError):
        rf.attractors(LOTKA, **options)


def test_the_summary_tells_what_is_absent_or_out_of_bounds():
    model = Model({"x": "x*(x - 0.5)*(2 - x)", "y": "-y"}, domain="x < 1")
    expected = "bistable: extinction and an equilibrium without y outside the domain"
    assert rf.attractors(model, starts=20).summary() == expected


@pytest.mark.parametrize("w2", [0.4243, 0.424316, 0.98171])
def test_a_cycle_about_to_become_homoclinic(w2):
    """AUTO has the ends at 0.4243172 and 0.9817061."""
    assert kinds(IBRAHIM.with_params(w2=w2))[0] == ["equilibrium", "cycle"]


def test_a_non_hyperbolic_equilibrium_that_is_left_only_slowly():
    model = Model({"x": "x^2*(1 - x) - x*y", "y": "-y"})
    found = rf.attractors(model, starts=[(1e-7, 1e-6), (1e-3, 8)])
    assert_allclose([attractor.state for attractor in found], [[1, 0]])
    assert not found.undecided


def test_the_period_in_auto_s_demo_pp2():
    equations = {"u": "3*u*(1 - u) - u*v - p*(1 - exp(-5*u))", "v": "-v + 3*u*v"}
    names, found = kinds(Model(equations, {"p": 0.7079409}))
    assert names == ["equilibrium", "cycle"]
    assert found[1].period == pytest.approx(36, abs=0.05)


def test_a_strongly_attracting_heteroclinic_cycle_is_told_in_few_steps():
    """May and Leonard's: each wait at a saddle is (a - 1)/(1 - b) = 3.6 times the one before."""
    names = ("xyz", "yzx", "zxy")
    model = rf.Model({x: f"{x}*(1 - {x} - 1.9*{y} - 0.75*{z})" for x, y, z in names}, {})
    found = rf.attractors(model, starts=8, patience=15_000)
    assert found.reasons == ("linger ever longer at saddles",)


def test_a_slow_descent_in_two_directions_claims_no_other_basin():
    """Cycles of one period and of two both attract weakly. Each start is run out to see which."""
    model = rf.Model(
        {"x": "1.85*x*(1 - x/2.31) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.37*y"},
        start=(0.62103, 0.70845),
        pulses={"every 6.14": {"y": "y + 1.23", "x": "0.8*x"}},
    )
    found = rf.attractors(model)
    (short,) = (k for k, each in enumerate(found) if each.turns == 1)
    ends = rf.final_states(model, found.starts[:200], 600 * 6.14)
    there = np.abs(ends - found[short].state).max(axis=1) < 0.01
    assert there.sum() > 15 and ((found.labels[:200] == short) != there).sum() <= 1
