"""Maps, against closed forms and the published values of the logistic and Hénon maps."""

import math
import pickle

import numpy as np
import pytest
from flint import arb, ctx

import refugia as rf

LOGISTIC = rf.Model({"x": "r*x*(1 - x)"}, {"r": 3.2}, discrete=True)
DELAYED = rf.Model({"x(t+1)": "r*x(t)*(1 - y(t))", "y(t+1)": "x(t)"}, {"r": 2.1})
RICKER = rf.Model({"x(n+1)": "x(n)*exp(r*(1 - x(n)))"}, {"r": 2.2})
HENON = rf.Model({"x(t+1)": "1 - a*x^2 + y", "y(t+1)": "0.3*x"}, {"a": 1.4}, nonnegative=False)


def a_map(equations, params=None, **options):
    return rf.Model(equations, params, discrete=True, **options)


def test_every_way_of_writing_a_map_gives_the_same_model():
    for key, formula in [("x(t+1)", "r*x(t)*(1 - x)"), ("x( n + 1 )", "r*x(n)*(1 - x(n))")]:
        assert rf.Model({key: formula}, {"r": 3.2}) == LOGISTIC
    assert rf.Model({"x": "r*x*(1 - x)"}, {"r": 3.2}) != LOGISTIC
    assert pickle.loads(pickle.dumps(LOGISTIC)) == LOGISTIC == LOGISTIC.replace(name="")
    assert repr(LOGISTIC).startswith("x(t+1) = r*x*(1 - x)") and "dt" not in LOGISTIC.latex()
    assert (LOGISTIC.rhs([0.25]), LOGISTIC.jacobian([0.25])) == pytest.approx((0.6, 1.6))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rf.Model({"x(t+1)": "y", "y'": "x"}), "is a rate"),
        (lambda: a_map({"dx/dt": "x"}), "is a rate"),
        (lambda: rf.Model({"x(t+1)": "x(t-1)"}), "add a variable"),
        (lambda: rf.Model({"x(t+1)": "1", "x": "2"}), "twice"),
        (lambda: rf.Model({"x": "x"}, discrete="no"), "True or False"),
        (lambda: a_map({"x": "x"}, pulses={"every 2": {"x": "1"}}), "no pulses"),
        (lambda: rf.simulate(LOGISTIC, [0.2], 2.5), "whole steps"),
        (lambda: rf.final_states(LOGISTIC, [0.2], -1), "forward"),
        (lambda: rf.simulate(LOGISTIC, [0.2], 3, samples=[0.5]), "whole times"),
        (lambda: rf.attractors(a_map({"x": "x/2 + sin(t)^2"})), "no period"),
    ],
)
def test_what_has_no_meaning_is_refused(make, message):
    with pytest.raises(rf.RefugiaError, match=message):
        make()


def test_the_iterates_are_those_of_the_closed_form():
    model, exact = LOGISTIC.with_params(r=4), np.sin(2.0 ** np.arange(21) * 0.3) ** 2
    run = rf.simulate(model, exact[:1], 20)
    assert run.t.tolist() == list(range(21)) and run["x"] == pytest.approx(exact, abs=1e-9)
    assert rf.simulate(model, exact[:1], 20, samples=4).t.tolist() == [0, 7, 13, 20]
    assert rf.final_states(model, exact[:3], 18)[:, 0] == pytest.approx(exact[18:], abs=1e-9)


def test_the_time_counts_steps():
    model = rf.Model({"x(n+1)": "x + n"})
    assert rf.simulate(model, [0], 40)["x"].tolist() == [k * (k - 1) / 2 for k in range(41)]
    assert rf.final_states(model, [0], 600)[0, 0] == 600 * 599 / 2


def test_a_population_returns_from_below_the_smallest_float():
    with ctx.workprec(200):
        x = arb(120)
        for _ in range(118):
            x *= (8 * (1 - x)).exp()
    model = RICKER.with_params(r=8)
    run = rf.simulate(model, [120], 118)
    assert run["x"][1] == 0 and 1e-9 < float(x) == pytest.approx(run["x"][-1], rel=1e-9)
    assert rf.final_states(model, [120, 0], 118)[:, 0] == pytest.approx([float(x), 0], rel=1e-9)


def test_a_run_that_cannot_go_on_says_why():
    assert rf.simulate(LOGISTIC, [1.2], 50).status == "unbounded"
    run = rf.simulate(a_map({"x": "sqrt(x) - 1"}, nonnegative=False), [4], 9)
    assert (run.status, run["x"].tolist()) == ("singular", [4, 1, 0, -1])
    assert rf.simulate(LOGISTIC, [0.2], 50, max_steps=20).status == "step-limit"
    assert np.isnan(rf.final_states(LOGISTIC, [1.2, 0.2], 50)[:, 0]).tolist() == [True, False]


@pytest.mark.parametrize(
    ("r", "kind"),
    [(2, "stable node"), (2.9, "stable node"), (3, "non-hyperbolic"), (3.2, "unstable node")],
)
def test_a_fixed_point_is_stable_within_the_unit_circle(r, kind):
    zero, other = rf.equilibria(LOGISTIC.with_params(r=r))
    assert (zero.multipliers[0], other.eigenvalues[0]) == pytest.approx((r, 2 - r), abs=1e-13)
    assert (other["x"], other.kind, other.stable) == (pytest.approx(1 - 1 / r), kind, r < 3)


def test_nothing_slides_along_a_jump():
    assert not rf.equilibria(model := a_map({"x": "if(x > 0.5, x/4, x + 0.3)"}))
    assert "chaotic" not in rf.attractors(model, starts=[0.3], patience=4000).summary()


def test_the_logistic_map_doubles_where_it_is_known_to():
    found = rf.bifurcations(LOGISTIC, "r", 0.5, 3.57)
    assert [p.kind for p in found.points] == ["transcritical", *["period-doubling"] * 4]
    assert [p.value for p in found.points] == pytest.approx(
        [1, 3, 1 + 6**0.5, 3.5440904, 3.5644073], abs=1e-6
    )
    assert {p.criticality for p in found.points[1:]} == {"supercritical"} and found.cascades
    assert found.points[1].evidence["cubic coefficient"] == pytest.approx(9)  # r^2
    two = next(c for c in found.cycles if c.periods[0] == 2)
    assert two.multipliers[:, 1] == pytest.approx(4 + 2 * two.values - two.values**2, abs=1e-5)


def test_the_delayed_logistic_map_has_a_neimark_sacker_point():
    _, point = rf.bifurcations(DELAYED, "r", 0.5, 2.1, cycles=False).points
    assert (point.kind, point.criticality) == ("torus", "supercritical")
    assert (point.value, point.evidence["angle"]) == pytest.approx((2, math.pi / 3))
    assert point.evidence["crossing speed"] == pytest.approx(0.5)  # of sqrt(r - 1)


@pytest.mark.parametrize(("c", "word"), [(-1, "supercritical"), (1, "subcritical")])
def test_normal_forms_keep_their_criticality_in_curved_coordinates(c, word):
    u, v = "(x - 0.7*y^2)", "y"
    size = f"(a + c*({u}^2 + {v}^2))"
    turned = f"{size}*(0.6*{u} - 0.8*{v})", f"{size}*(0.8*{u} + 0.6*{v})"
    flipped = f"{u}/2", f"-{v}*(a + c*{v}^2)"
    for kind, (first, second) in {"torus": turned, "period-doubling": flipped}.items():
        equations = {"x": f"{first} + 0.7*({second})^2", "y": second}
        model = a_map(equations, {"a": 0.95, "c": c}, nonnegative=False)
        found = rf.bifurcations(model, "a", 0.9, 1.1, cycles=kind != "torus")
        (point,) = (p for p in found.points if np.allclose(p.state, 0))
        assert (point.kind, point.criticality, point.value) == (kind, word, pytest.approx(1))
        assert list(point.evidence.values())[-1] == pytest.approx(2 * c if kind == "torus" else -c)
        for family in found.cycles:  # y^2 = (1 - a)/c
            assert family.high[:, 1] ** 2 == pytest.approx((1 - family.values) / c, abs=1e-6)
        assert len(found.cycles) == (kind != "torus")


def test_the_henon_map_folds_and_doubles():
    found = rf.bifurcations(HENON, "a", -0.3, 1)
    expected = [-(0.7**2) / 4, 3 * 0.7**2 / 4, 0.7**2 + 1.3**2 / 4]
    assert [p.value for p in found.points] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("r", "summary"),
    [
        (0.5, "extinction"),
        (1, "extinction"),
        (2.9999, "an equilibrium"),
        (3.0001, "a cycle of period 2"),
        (3.566, "a cycle of period 16"),
        (3.83, "a cycle of period 3"),
        (4, "a chaotic attractor"),
    ],
)
def test_the_attractors_of_the_logistic_map(r, summary):
    assert rf.attractors(LOGISTIC.with_params(r=r), starts=50).summary() == summary


def test_a_cycle_has_its_points_and_its_multiplier():
    (cycle,) = rf.attractors(LOGISTIC)
    low, high = (4.2 + np.array([-1, 1]) * math.sqrt(4.2 * 0.2)) / 6.4
    assert cycle.orbit["x"] == pytest.approx([low, high, low])
    assert (cycle.multipliers[0], cycle.exponent) == pytest.approx((0.16, math.log(0.4)))


def test_an_invariant_circle_is_a_torus():
    (found,) = rf.attractors(DELAYED, starts=[[0.5, 0.4]])
    assert found.kind == "torus" and (np.diff(found.orbit.t) == 1).all()


def test_an_epidemic_ends_on_a_line_of_fixed_points():
    new = "S*(1 - exp(-I/2))"
    model = a_map({"S": f"S - {new}", "I": f"0.8*I + {new}", "R": "R + I/5"}, start=(0.99, 0.01, 0))
    found = rf.attractors(model, starts=50)
    left, _, recovered = found.start_ends_at
    assert found.summary() == "a line of equilibria without I"
    assert left == pytest.approx(0.99 * math.exp(-2.5 * recovered), rel=1e-5)  # the final size


def test_seasons_of_whole_steps_make_a_forced_map():
    model = a_map({"x": "x/2 + 2 + cos(pi*t)"})
    (cycle,) = rf.attractors(model, starts=10)
    assert cycle.orbit["x"] == pytest.approx([10 / 3, 14 / 3, 10 / 3])


def test_equal_competitors_part_the_plane_along_its_diagonal():
    model = a_map({"x": "x*exp(1 - x - 2*y)", "y": "y*exp(1 - y - 2*x)"})
    found = rf.basins(model, resolution=32)
    winners = np.array([a.state.argmax() for a in found.attractors])[found.labels]
    apart = found.y[:, None] - found.x
    assert (winners == (apart > 0))[np.abs(apart) > 1e-9].all()


def test_lyapunov_exponents():
    assert rf.lyapunov(LOGISTIC.with_params(r=4), [0.3]) == pytest.approx([math.log(2)], abs=3e-3)
    assert rf.lyapunov(LOGISTIC.with_params(r=2), [0.3]) == [-math.inf]
    assert rf.lyapunov(a_map({"x": "1.8*min(x, 1 - x)"}), [0.2]) == pytest.approx(
        [math.log(1.8)], abs=1e-3
    )
    first, second = rf.lyapunov(HENON, [0, 0])
    assert first == pytest.approx(0.41922, abs=3e-3)
    assert first + second == pytest.approx(math.log(0.3), abs=1e-6)


def test_an_orbit_diagram_from_extinction_to_chaos():
    found = rf.orbit_diagram(LOGISTIC, "r", 0.2, 4, count=380)
    r, (value, x) = found.values, found.peaks["x"].T
    calm = (r < 2.9) & (np.abs(r - 1) > 0.1)
    assert found.exponents[calm] == pytest.approx(np.log(np.minimum(r, abs(2 - r)))[calm], abs=1e-6)
    settled = np.isin(value, r[calm])
    assert x[settled] == pytest.approx(np.maximum(1 - 1 / value[settled], 0), abs=1e-9)
    assert found.chaotic[0][0] == pytest.approx(3.575)


def test_an_orbit_diagram_leaves_a_fixed_point_and_outlives_underflow():
    found = rf.orbit_diagram(RICKER, "r", 2.1, 8.1, count=30)
    value, x = found.peaks["x"].T
    assert all(x[value == r].max() > 1.3 for r in found.values)


@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
def test_no_bifurcation_is_found_in_a_jump_between_two_families():
    a = 0.9727  # near r = 4, cycles of 16 steps lie closer together than a step is long
    model = rf.Model({"x": "x*exp(r*(1 - x))*x/(a + x)"}, {"r": 1, "a": a}, discrete=True)
    points = rf.bifurcations(model, "r", 0.5, 4).points
    assert len(points) >= 5
    for point in points:
        x = point.state[0]
        for _ in range(round(point.period or 1)):
            x = x * math.exp(point.value * (1 - x)) * x / (a + x)
        assert x == pytest.approx(point.state[0], abs=1e-5)
