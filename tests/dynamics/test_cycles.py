"""Families of cycles: polar normal forms, AUTO-07p's and MatCont's values, and SciPy's orbits."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from tests.generated.models import generate

import refugia as rf
from refugia.dynamics.continuation.cycles import events, following


def polar(growth, turning="1", low=-1, high=1, **more):
    """The diagram of r' = r*growth, angle' = turning, where R stands for r^2."""
    growth, turning = (f"({text})".replace("R", "(x^2 + y^2)") for text in (growth, turning))
    equations = {"x": f"x*{growth} - y*{turning}", "y": f"y*{growth} + x*{turning}", **more}
    return rf.bifurcations(rf.Model(equations, {"p": high}, nonnegative=False), "p", low, high)


def assert_points(found, *expected):
    assert [p.kind for p in found.points] == [kind for kind, _ in expected], found
    for point, (kind, value) in zip(found.points, expected, strict=True):
        assert point.value == approx(value, rel=1e-5 if "clinic" in kind else 1e-6, abs=1e-8)
    assert all(branch.finished for branch in found.cycles), found.cycles


@pytest.mark.parametrize("sign", [-1, 1])
def test_hopf_normal_form(sign):
    found = polar(f"p + {sign}*R", "2")
    assert_points(found, ("hopf", 0))
    (family,) = found.cycles
    assert family.values[[0, -1]] == approx([0, -sign])
    assert family.periods == approx(np.pi)
    assert family.high[:, 0] == approx(np.sqrt(np.abs(family.values)), abs=2e-4)
    assert family.multipliers[:, 1] == approx(np.exp(-2 * np.pi * family.values), rel=1e-5)
    assert (family.stable[1:] == (sign < 0)).all()


def test_fold_of_cycles():
    found = polar("p + R - R^2")
    assert_points(found, ("cycle-fold", -0.25), ("hopf", 0))
    (family,) = found.cycles
    assert (family.stable == (family.high[:, 0] ** 2 > 0.5001)).all()


def test_a_family_between_two_hopf_points_is_followed_once():
    found = polar("0.25 - p^2 - R")
    assert_points(found, ("hopf", -0.5), ("hopf", 0.5))
    (family,) = found.cycles
    assert family.values[[0, -1]] == approx([-0.5, 0.5])


def test_an_isola_of_cycles():
    found = polar("0.25 - p^2 - (R - 1)^2")
    assert_points(found, ("cycle-fold", -0.5), ("cycle-fold", 0.5))
    assert [family.ends for family in found.cycles] == [("it closes on itself",) * 2]


def test_an_unstable_cycle_whose_hopf_point_is_out_of_range():
    (family,) = polar("p + R", low=-1, high=-0.2).cycles
    assert not family.stable.any()
    assert family.high[:, 0] == approx(np.sqrt(-family.values), abs=2e-4)


def test_a_saddle_node_on_the_cycle():
    found = polar("1 - R", "p - x", low=0.5, high=2)
    assert_points(found, ("fold", 1), ("homoclinic", 1))
    (family,) = found.cycles
    assert family.periods == approx(2 * np.pi / np.sqrt(family.values**2 - 1), rel=1e-5)


def test_a_homoclinic_loop_known_exactly():
    # H = y^2/2 - x^2/2 + x^3/3 tends to p, and H = 0 is the saddle's loop.
    model = rf.Model(
        {"x": "y", "y": "x - x^2 - y*(y^2/2 - x^2/2 + x^3/3 - p + 1)"},
        {"p": 0.9},
        nonnegative=False,
    )
    assert_points(rf.bifurcations(model, "p", 0.7, 1.2), ("hopf", 5 / 6), ("homoclinic", 1))


def test_a_torus_bifurcation():
    rate = "(p*(x^2 + y^2) - 0.3 - u^2 - v^2)"
    found = polar("1 - R", low=0.1, high=0.5, u=f"u*{rate} - 0.37*v", v=f"v*{rate} + 0.37*u")
    assert_points(found, ("torus", 0.3))
    assert found.points[0].evidence["angle"] == approx(2 * np.pi * 0.37)


def test_a_species_invades_a_cycle():
    found = polar("1 - R", low=0, high=1, z="z*(p - x^2 - z)")  # x^2 averages 1/2
    assert ("cycle-branch", approx(0.5)) in [(p.kind, p.value) for p in found.points]


# z keeps no sign, so that the family z = 0 is no face, and z = x mixes it with the other variables.
BRANCHINGS = ["(z - x)*(p - x^2 - (z - x))", "(z - x)*(p - x^2 - (z - x)^2)"]


@pytest.mark.parametrize("rate", BRANCHINGS)
def test_a_branching_within_a_face_is_no_fold(rate):
    found = polar("1 - R", low=0, high=1, z=f"{rate} + x*(1 - x^2 - y^2) - y")
    assert {p.kind for p in found.points if abs(p.value - 0.5) < 1e-4} == {"cycle-branch"}


@pytest.mark.parametrize(
    ("rate", "kind"), [("p - x^2", "cycle-fold"), ("x*(p - x)", "cycle-branch")]
)
def test_shooting_tells_a_fold_from_a_branching(rate, kind):
    """The forced cycles are those of the rate, shifted by sin(2 pi t)."""
    equation = rate.replace("x", "(x - sin(2*pi*t))") + " + 2*pi*cos(2*pi*t)"
    model = rf.Model({"x": equation}, {"p": 0.5}, nonnegative=False, box={"x": (-2, 2)})
    assert_points(rf.bifurcations(model, "p", -0.7, 1), (kind, 0))


def test_a_point_that_cannot_be_told_says_so(monkeypatch):
    monkeypatch.setattr(events, "orientation", lambda *_: 0.0)
    with pytest.warns(rf.RefugiaWarning, match="folds or branches"):
        found = polar("p + R - R^2", "3")
    assert_points(found, ("cycle-fold or cycle-branch", -0.25), ("hopf", 0))


def test_ibrahim2022_in_w2_agrees_with_auto():
    found = rf.bifurcations(rf.load("ibrahim2022"), "w2", 0.05, 3)
    assert_points(
        found,
        ("transcritical", 0.12),
        ("hopf", 0.2319643),
        ("fold", 0.3653741),
        ("homoclinic", 0.4243172),
        ("homoclinic", 0.9817061),
        ("hopf", 1.804815),
    )
    assert found.points[1].period == approx(42.31820, rel=1e-6)
    assert len(found.cycles) == 2


@pytest.mark.parametrize("backend", ["heyoka", "scipy"])
def test_ibrahim2022_in_w0_has_a_cycle_with_no_hopf_point(backend, monkeypatch):
    pytest.importorskip(backend)
    monkeypatch.setenv("REFUGIA_BACKEND", backend)
    # Diagrams are remembered by model, so each back end gets a name of its own.
    found = rf.bifurcations(rf.load("ibrahim2022").replace(name=backend), "w0", 0, 1)
    end, fold = found.points
    assert (fold.kind, fold.value) == ("fold", approx(0.3723373, rel=1e-6))
    assert end.kind == "homoclinic" and 0.18 < end.value < 0.19
    (family,) = found.cycles
    assert family.values.max() == 1 and family.stable.all()


def test_a_predator_prey_model_with_harvesting_agrees_with_auto():
    model = rf.Model({"u": "3*u*(1 - u) - u*v - p*(1 - exp(-5*u))", "v": "-v + 3*u*v"}, {"p": 0})
    found = rf.bifurcations(model, "p", 0, 1)
    end = found.points[2]
    assert_points(
        found,
        ("transcritical", 0.6),
        ("hopf", 0.6715938),
        ("heteroclinic", end.value),
        ("transcritical", 0.8219043),
        ("fold", 0.8329293),
    )
    assert found.points[1].period == approx(10.38917, rel=1e-6)
    (family,) = found.cycles
    assert np.interp(36, family.periods, family.values) == approx(0.7079409, rel=1e-4)
    assert 0.7079409 < end.value < 0.72


def test_period_doubling_agrees_with_matcont():
    model = rf.Model({"x": "y", "y": "z", "z": "-a*z - y - x + x^2"}, {"a": 1.1}, nonnegative=False)
    found = rf.bifurcations(model, "a", 0.6, 1.2)
    assert_points(found, ("period-doubling", 0.6303020), ("hopf", 1))
    assert found.points[0].period == approx(6.364071, rel=1e-6)
    assert found.points[1].criticality == "supercritical"
    first, doubled = found.cycles
    assert doubled.periods[0] == approx(2 * 6.364071, rel=1e-3) and doubled.stable[-1]
    assert not first.stable[-1]


def test_periods_and_multipliers_agree_with_scipys_monodromy_matrix():
    (family,) = rf.bifurcations(model := rf.load("abdulsada2025"), "m", 0, 2).cycles
    model = model.with_params(m=family.values[-1])

    def flow(t, y):
        return np.append(model.rhs(y[:3]), model.jacobian(y[:3]) @ y[3:].reshape(3, 3))

    start = np.append(family.states[-1], np.eye(3))
    end = solve_ivp(flow, (0, family.periods[-1]), start, "DOP853", rtol=1e-11, atol=1e-14).y[:, -1]
    assert end[:3] == approx(start[:3], rel=1e-6)
    expected = sorted(np.linalg.eigvals(end[3:].reshape(3, 3)), key=abs, reverse=True)
    assert family.multipliers[-1] == approx(expected, abs=1e-6)


def test_a_family_that_cannot_be_finished_says_so(monkeypatch):
    monkeypatch.setattr(following.CycleProblem, "control", replace(following.CONTROL, steps=5))
    found = polar("p - R", "3")
    assert not found.cycles[0].finished
    assert "unfinished" in repr(found)


@pytest.mark.parametrize("nudge", [0, 2e-12])
def test_a_stiff_canard_beside_a_saddle_is_no_homoclinic_orbit(nudge):
    oregonator = {
        "x": "(0.0008*y - x*y + x*(1 - x))/0.04",
        "y": "(-0.0008*y - x*y + p*z)/0.0004",
        "z": "x - z",
    }
    found = rf.bifurcations(rf.Model(oregonator, {"p": 1}), "p", 0.2, 3 + nudge)
    assert [p.kind for p in found.points] == ["cycle-fold", "hopf", "hopf", "cycle-fold"]
    assert [family.ends for family in found.cycles] == [("a Hopf point", "a Hopf point")]


def test_van_der_pols_hopf_point_is_degenerate():
    model = rf.Model({"x": "y", "y": "p*(1 - x^2)*y - x"}, {"p": 1}, nonnegative=False)
    found = rf.bifurcations(model, "p", -0.5, 1)
    assert [p.criticality for p in found.points if p.kind == "hopf"] == ["degenerate"]
    periods = [family.periods[family.values == 1] for family in found.cycles]
    assert np.concatenate(periods) == approx([6.6632869], rel=1e-7)


def test_lorenz_cycles_end_on_the_homoclinic_explosion():
    lorenz = {"x": "10*(y - x)", "y": "x*(p - z) - y", "z": "x*y - 8/3*z"}
    found = rf.bifurcations(rf.Model(lorenz, {"p": 10}, nonnegative=False), "p", 0, 25)
    hopf = ("hopf", 470 / 19)
    assert_points(found, ("pitchfork", 1), ("homoclinic", 13.92656), hopf, hopf)


@pytest.mark.parametrize("passive", [{}, {"z": "y - z"}, {"z": "5*(x - z)"}])
def test_a_thin_loop_around_a_weak_focus_is_homoclinic_with_a_passive_variable_too(passive):
    """The passive variable makes the focus a saddle, which the loop is near and never reaches."""
    equations = {"x": "x*(1 - x/2.355) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.25) - h"}
    found = rf.bifurcations(rf.Model(equations | passive, {"h": 0.1}), "h", 0, 0.6)
    assert [point.kind for point in found.points] == ["homoclinic", "homoclinic", "hopf", "fold"]


def test_a_family_that_snakes_is_given_up_and_says_so():
    """In this food chain each fold adds one more turn round a saddle cycle, without end."""
    specimen = generate(45)
    found = rf.bifurcations(specimen.model(), "a", *specimen.span)
    (snake,) = (each for each in found.cycles if "snakes" in each.ends[1])
    assert np.count_nonzero(np.diff(np.sign(np.diff(snake.values)))) >= 6
    assert "snakes" in repr(found) and "unfinished" not in repr(found)


@pytest.mark.parametrize("kind", ["cycle-fold", "period-doubling", "torus"])
def test_a_run_that_failed_is_no_evidence_of_a_bifurcation(kind):
    assert events.evidence(kind, np.full(2, np.nan, complex)) == {}
