"""Two-parameter diagrams, against reference values, normal forms, AUTO-07p and `bifurcations`."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from tests.generated import auto, bazykin, planes

import refugia as rf
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.kinds.expansion import Expansion
from refugia.dynamics.regimes import coefficients, cycle_curves
from refugia.dynamics.regimes.bifurcation_set import BifurcationSet
from refugia.dynamics.regimes.plane import Plane

R2, S2 = "(x^2 + y^2)", "(u^2 + v^2)"


def normal_form(equations, a, b, **options):
    model = rf.Model(equations, {"a": 0, "b": 0}, nonnegative=False)
    return rf.regimes(model, a=a, b=b, coarse=3, starts=8, **options)


def of_kind(found, kind):
    return [each for each in found if each.kind == kind]


def values(plane, kind):
    return np.vstack([curve.values for curve in of_kind(plane.curves, kind)]).T


@cache
def bazykins():
    return rf.regimes(rf.Model(bazykin.EQUATIONS, {"a": 0.3, "d": 0.1}), bazykin.RANGES)


def assert_points(plane, expected):
    assert [point.kind for point in plane.points] == [kind for kind, _, _ in expected]
    for point, (_, place, state) in zip(plane.points, expected, strict=True):
        assert_allclose(point.values, place, rtol=1e-6)
        assert_allclose(point.state, state, rtol=2e-6)


def test_ibrahim2022_has_a_bogdanov_takens_point_and_a_cusp(backend):
    plane = rf.regimes(rf.load("ibrahim2022"), w1=(0.5, 2), w3=(0.01, 0.45), coarse=2)
    takens = "bogdanov-takens", (0.7848850, 0.02690461), (0.0236345, 0.5187611)
    assert_points(plane, [takens, ("cusp", (0.8782239, 0.1735321), (0.3297916, 0.6776484))])
    assert [curve.kind for curve in plane.curves] == ["fold", "homoclinic", "hopf", "transcritical"]
    assert not plane.notes and not list(planes.disagreements(plane, 0))
    assert plane.at(w3=0.45, w1=1) == "equilibrium without y"


def test_bazykins_points():
    expected = [
        ("bogdanov-takens", (0.4536243, 0.1751276), (6.265766, 3.601554)),
        ("bogdanov-takens", (0.8607045, 0.00605879), (42.68798, 21.63055)),
        ("cusp", (0.9012327, 0.00356842), (32.59361, 20.47430)),
    ]
    assert_points(bazykins(), expected)
    assert not bazykins().notes and not list(planes.disagreements(bazykins(), 1, lines=4))


def test_a_canard_is_no_loop_through_saddles():
    assert not of_kind(bazykins().curves, "heteroclinic")
    line = bazykins().model.with_params(d=0.003)
    kinds = [point.kind for point in rf.bifurcations(line, "a", 0.85, 0.95).points]
    assert sorted(kinds) == ["cycle-fold", "hopf"]


@pytest.mark.skipif(not (auto.installed() or os.environ.get("CI")), reason="needs AUTO-07p")
def test_bazykins_curves_are_those_of_auto():
    for kind, theirs in bazykin.curves().items():
        ours = shapely.MultiLineString([c.values for c in of_kind(bazykins().curves, kind)])
        gaps = shapely.distance(ours, shapely.points(theirs))
        # On a saddle-node loop, a period of 1000 leaves AUTO's own curve 1e-4 off.
        assert len(gaps) > 20 and np.median(gaps) < (1e-4 if kind == "homoclinic" else 1e-6)
        assert gaps.max() < (1e-3 if kind == "homoclinic" else 2e-6)


def test_a_thin_strip_is_one_region_and_no_islands():
    plane = rf.regimes(rf.load("ibrahim2022"), w0=(0, 1), w1=(0.5, 1.5))
    assert [region.regime for region in plane.regions].count("2 equilibria") == 1
    # AUTO has the fold at w0 = 0.3723373, and the cycle exists from between 0.18 and 0.19.
    along = [plane.at(w0=w0, w1=1) for w0 in (0.18, 0.19, 0.372336, 0.372339)]
    assert along == ["equilibrium", "equilibrium + cycle", "equilibrium + cycle", "cycle"]
    assert not list(planes.disagreements(plane, 2))


def test_a_small_fear_starts_a_cycle_where_the_diagram_has_it():
    model = rf.load("abdulghafour2024").with_params(a1=4.5)
    plane = rf.regimes(model, f=(0, 2), c=(0.01, 1), coarse=3)
    along = [plane.at(f=f, c=0.4) for f in (0.026, 0.028, 0.496, 0.498)]
    assert along == ["equilibrium", "cycle", "cycle", "equilibrium"]


def test_the_cusp():
    plane = normal_form({"x": "a + b*x - 2*x^3"}, (-0.9, 1), (-1, 2.1))
    (cusp,) = plane.points
    assert (cusp.kind, cusp.evidence) == ("cusp", {"c": pytest.approx(-2)})
    assert_allclose(cusp.values, 0, atol=1e-9)
    a, b = values(plane, "fold")
    assert_allclose(27 * a**2, 2 * b**3, atol=1e-5)


def test_bogdanov_takens():
    plane = normal_form({"x": "y", "y": "a + b*x + x^2 - x*y"}, (-0.03, 0.021), (-0.3, 0.13))
    (point,) = plane.points
    assert point.evidence == pytest.approx({"a": 1, "b": -1})
    assert_allclose(point.values, 0, atol=1e-9)
    a, b = values(plane, "homoclinic")
    assert (b.min(), b.max()) == (-0.3, 0)
    assert_allclose(a, -6 / 25 * b**2, rtol=0.05, atol=3e-6)  # Melnikov's, to leading order
    assert plane.at(a=-0.001, b=-0.2) == "cycle + failed"


def test_bautin():
    growth = f"(a + b*{R2} - {R2}^2)"
    plane = normal_form(
        {"x": f"{growth}*x - 2*y", "y": f"2*x + {growth}*y"}, (-0.5, 0.4), (-1, 1.2)
    )
    (point,) = plane.points
    # With |q| = 1 the radius squared is 2|w|^2, so c2 = -4.
    assert point.evidence == pytest.approx({"frequency": 2, "second Lyapunov coefficient": -2})
    a, b = values(plane, "cycle-fold")
    assert_allclose(a, -(b**2) / 4, atol=2e-6)
    assert_allclose((b.min(), b.max()), (0, 1.2), atol=1e-3)
    (hopf,) = of_kind(plane.curves, "hopf")
    apart = np.abs(hopf.values[:, 1]) > 1e-6
    expected = np.where(hopf.values[apart, 1] < 0, "supercritical", "subcritical")
    assert (hopf.criticality[apart] == expected).all()
    assert plane.at(a=-1e-4, b=0.03) == "equilibrium + cycle"


def test_a_curve_is_started_at_its_point_where_no_slice_meets_it(monkeypatch):
    monkeypatch.setattr("refugia.dynamics.regimes.bifurcation_set.SLICES", ())
    growth = f"(a + b*{R2} - {R2}^2)"
    plane = normal_form({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, (-0.5, 0.4), (-1, 1.2))
    assert "a generalized Hopf point" in of_kind(plane.curves, "cycle-fold")[0].ends


def test_the_second_lyapunov_coefficient_does_not_depend_on_the_coordinates():
    """The same normal form in u = x + y^2 and y, which leaves the linear part as it is."""
    growth, x = "(a + b*((u - y^2)^2 + y^2) - ((u - y^2)^2 + y^2)^2)", "(u - y^2)"
    dy = f"({x} + {growth}*y)"
    model = rf.Model(
        {"u": f"{growth}*{x} - y + 2*y*{dy}", "y": dy}, {"a": 0, "b": 0}, nonnegative=False
    )
    at = Expansion(Family(model, "a", -1, 1), np.zeros(2), 0.0)
    found = coefficients.normal_form("generalized-hopf", at, [1.0])
    assert found["second Lyapunov coefficient"] == pytest.approx(-4, rel=1e-5)


def test_zero_hopf():
    growth = "(b - 2*u + u^2)"
    equations = {"u": f"a + u^2 + {R2}", "x": f"{growth}*x - y", "y": f"x + {growth}*y"}
    plane = normal_form(equations, (-0.05, 0.02), (-0.2, 0.15))
    (point,) = plane.points
    assert point.kind == "zero-hopf" and np.abs(point.values).max() < 1e-9
    assert (point.evidence["s"], point.evidence["theta"]) == pytest.approx((1, -2))
    assert_allclose(values(plane, "torus")[1], 0, atol=1e-6)  # where the cycle has u = 0


def test_double_hopf():
    first, second = f"(a - {R2} - 2*{S2})", f"(b - 3*{R2} - {S2})"
    equations = {"x": f"{first}*x - 1.7*y", "y": f"1.7*x + {first}*y"}
    equations |= {"u": f"{second}*u - v", "v": f"u + {second}*v"}
    plane = normal_form(equations, (-0.2, 0.3), (-0.21, 0.33))
    (point,) = plane.points
    assert point.kind == "double-hopf" and np.abs(point.values).max() < 1e-9
    assert [point.evidence[p] for p in ("p11", "p12", "p21", "p22")] == pytest.approx(
        [-2, -4, -6, -2]
    )
    slopes = [
        np.ptp(c.values[:, 1]) / np.ptp(c.values[:, 0]) for c in of_kind(plane.curves, "torus")
    ]
    assert sorted(slopes) == pytest.approx([0.5, 3], rel=1e-4)
    assert plane.at(a=0.1, b=0.1) == "2 cycles"


def test_period_doubling_in_a_food_chain(monkeypatch):
    monkeypatch.setattr("refugia.dynamics.regimes.bifurcation_set.SLICES", (0.4,))
    chain = {
        "x": "x*(1 - x) - 5*x*y/(1 + b*x)",
        "y": "5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        "z": "0.1*y*z/(1 + 2*y) - d*z",
    }
    plane = rf.regimes(
        rf.Model(chain, {"b": 2, "d": 0.01}), b=(2.05, 2.31), d=(0.0099, 0.0101), coarse=2, starts=4
    )
    found = dict(planes.crossings(plane, 0, 0.01))
    assert found == pytest.approx({"hopf": 2.113787, "period-doubling": 2.290883}, abs=2e-6)


def test_invasion_of_a_cycle():
    """A third species that lives on x, and is too rare to matter, invades where d is x's mean."""
    equations = {
        "x": "x*(1 - x/K - y/(1 + x) - z)",
        "y": "y*(x/(1 + x) - 0.5)",
        "z": "z*(x - d - z)",
    }
    plane = rf.regimes(
        rf.Model(equations, {"K": 3, "d": 1}), K=(2.5, 4), d=(0.9, 2), coarse=2, starts=4
    )
    (curve,) = of_kind(plane.curves, "cycle-branch")
    K, d = curve.values[len(curve.values) // 2]
    (cycle,) = rf.attractors(plane.model.with_params(K=K, d=5), starts=2)
    assert np.trapezoid(cycle.orbit["x"], cycle.orbit.t) / cycle.period == pytest.approx(
        d, rel=1e-4
    )
    assert any(np.allclose(p.values, (3, 1)) for p in of_kind(plane.points, "zero-hopf"))


def test_a_backward_bifurcation_begins_where_a_fold_leaves_the_face():
    plane = rf.regimes(
        rf.Model({"x": "x*(a + b*x - x^2)"}, {"a": 0, "b": 0}), a=(-1, 0.7), b=(-1, 1.3), coarse=2
    )
    assert [point.kind for point in plane.points] == ["saddle-node-transcritical"]
    a, b = values(plane, "fold")
    assert_allclose(a, -(b**2) / 4, atol=1e-6)


def test_branches_that_cross_within_the_domain():
    plane = normal_form({"x": "(x - 1 - b)*(a - b^2 - (x - 1 - b))"}, (-0.5, 1.2), (-0.9, 1))
    a, b = values(plane, "transcritical")
    assert_allclose(a, b**2, atol=1e-6)
    assert np.ptp(b) == pytest.approx(1.9)


def test_competition_has_four_regions_and_no_false_point():
    model = rf.Model({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, {"a": 0.5, "b": 0.5})
    plane = rf.regimes(model, a=(0, 2.2), b=(0, 1.7), coarse=3)
    assert not plane.points and len(plane.regions) == 4
    assert plane.shares["equilibrium"] == pytest.approx(1 / 2.2 / 1.7)


def test_a_change_that_no_curve_explains_is_sampled_and_named():
    """The ratio-dependent origin attracts from a = 1 + d on, and has no eigenvalues to tell it."""
    model = rf.Model(
        {"x": "x*(1 - x) - a*x*y/(x + y)", "y": "y*(x/(x + y) - d)"}, {"a": 1, "d": 0.5}
    )
    plane = rf.regimes(model, a=(1.2, 1.8), d=(0.55, 0.7), resolution=17, coarse=4)
    a, d = values(plane, "sampled border")
    assert_allclose(a, 1 + d, atol=2 * 0.6 / 16)
    assert "no curve explains" in repr(plane)


def test_a_curve_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(
        cycle_curves.CycleCurveProblem, "control", replace(cycle_curves.CONTROL, steps=2)
    )
    growth = f"(a + b*{R2} - {R2}^2)"
    plane = normal_form(
        {"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, (-0.5, -0.1), (0.5, 1.2), resolution=4
    )
    assert not all(curve.finished for curve in plane.curves)
    assert "A cycle-fold curve is unfinished" in repr(plane)


@pytest.mark.parametrize("seed", [1, 30, 33])
def test_a_generated_plane_agrees_with_lines_through_it(seed):
    assert not list(planes.disagreements(planes.plane_of(seed), seed))


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"a": 0.3}, "a value of a and of d"), ({"a": 2, "d": 0.1}, "not on this map")],
)
def test_at_refuses(given, cause):
    with pytest.raises(rf.InputError, match=cause):
        bazykins().at(**given)


def test_a_homoclinic_curve_keeps_its_accuracy_beside_a_weak_saddle():
    """Towards K = 4 the saddle nears a transcritical point, and loops need ever longer periods."""
    eaten = "x/(x^2 + x + 1)"
    equations = {"x": f"x*(1 - x/K) - y*{eaten}", "y": f"y*({eaten} - d)"}
    plane = rf.regimes(rf.Model(equations, {"K": 3, "d": 0.2}), K=(0.5, 4), d=(0.1, 0.4), coarse=2)
    (curve,) = of_kind(plane.curves, "homoclinic")
    assert_allclose(curve.values[curve.values[:, 0].argmax()], (4, 0.190593), atol=1e-5)


def curves_of(model, **ranges):
    """Without the regions, which take most of the time."""
    plane = Plane(model, tuple(ranges), np.array([*ranges.values()], float))
    with np.errstate(all="ignore"):
        found = BifurcationSet(plane, lambda amount=1: None)
    assert not found.notes
    return [track.curve for track in found.tracks]


def test_a_homoclinic_curve_that_runs_into_a_transcritical_one_is_drawn_once():
    equations = {"x": "x*(1 - x/K) - y*x/(x^2 + 1)", "y": "y*(x/(x^2 + 1) - d)"}
    found = curves_of(rf.Model(equations, {"K": 3, "d": 0.2}), K=(0.5, 8), d=(0.05, 0.55))
    (curve,) = of_kind(found, "homoclinic")
    # It is born at the nullclines' double contact. Its saddle exists while d > K/(K^2 + 1).
    first, last = sorted(curve.values[[0, -1]].tolist())
    assert_allclose(first, (2, 0.5), atol=1e-6)
    assert_allclose(last, (8, 8 / 65), atol=2e-4)


def test_a_closed_curve_of_cycle_folds_is_followed_once_round():
    growth = f"(0.25 - a^2 - b^2 - ({R2} - 1)^2)"
    equations = {"x": f"{growth}*x - y", "y": f"x + {growth}*y"}
    model = rf.Model(
        equations, {"a": 0, "b": 0}, nonnegative=False, box={"x": (-2, 2), "y": (-2, 2)}
    )
    (curve,) = curves_of(model, a=(-0.7, 0.8), b=(-0.6, 0.7))
    assert curve.ends == ("it closes on itself",) * 2
    assert_allclose(np.hypot(*curve.values.T), 0.5, atol=1e-5)  # the cubics between steps
    assert shapely.LineString(curve.values).length == pytest.approx(np.pi, rel=1e-5)


def test_a_curve_of_cycle_folds_joins_the_generalized_hopf_points_of_the_co_model():
    free = "(1 - x - y - s)"
    equations = {"x": f"5*{free}^2 - 2*x^2 - 10*x*y", "y": f"q*{free} - 0.1*y - 10*x*y"}
    model = rf.Model(equations | {"s": f"0.0675*({free} - k*s)"}, {"q": 1, "k": 0.4})
    (curve,) = of_kind(curves_of(model, q=(0.5, 2), k=(0.1, 1.2)), "cycle-fold")
    assert curve.ends == ("a generalized Hopf point",) * 2


def test_lorenz_84_has_a_second_cycle_in_a_corner_of_its_plane():
    def field(t, state):
        x, y, z = state
        return 0.25 * (2.95 - x) - y**2 - z**2, x * y - 4 * x * z - y + 0.7, 4 * x * y + x * z - z

    runs = [solve_ivp(field, (0, 150), x, rtol=1e-7) for x in ((0.33, 0.44, 1.09), (1, 0.6, 0))]
    large, small = (np.ptp(run.y[0, run.t > 120]) for run in runs)
    assert large > 1.5 and 0.1 < small < 0.2
    equations = {"x": "(F - x)/4 - y^2 - z^2", "y": "x*y - 4*x*z - y + G", "z": "4*x*y + x*z - z"}
    model = rf.Model(equations, {"F": 2, "G": 1}, nonnegative=False)
    assert rf.regimes(model, F=(0, 3), G=(0, 3), coarse=2).at(F=2.95, G=0.7) == "2 cycles"


def test_a_homoclinic_curve_is_right_between_its_steps_where_it_turns_sharply():
    """Against diagrams along lines across it, which interpolate nothing."""
    model = rf.load("ibrahim2022")
    (curve,) = of_kind(curves_of(model, w0=(0, 1), w1=(0.5, 1.5)), "homoclinic")
    for w1 in (0.86, 0.867, 0.89, 0.915):
        points = rf.bifurcations(model.with_params(w1=w1), "w0", 0.25, 0.32).points
        (w0,) = (point.value for point in points if point.kind == "homoclinic")
        assert shapely.LineString(curve.values).distance(shapely.Point(w0, w1)) < 5e-6
