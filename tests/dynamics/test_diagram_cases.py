"""Diagrams of awkward models: poles, singular corners, lines of equilibria, rates far apart."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import refugia as rf

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def case(backend, monkeypatch):
    """Diagrams are remembered by model, so each back end gets a name of its own."""
    monkeypatch.setenv("REFUGIA_BACKEND", backend)
    return lambda name: rf.load(CASES / f"{name}.ode").replace(name=backend)


def equilibria_only(equations, low, high, **options):
    return rf.bifurcations(
        rf.Model(equations, {"p": high}, **options), "p", low, high, cycles=False
    )


def assert_points(found, *expected, rel=5e-6):
    assert [p.kind for p in found.points] == [kind for kind, _ in expected], found
    assert [p.value for p in found.points] == approx([value for _, value in expected], rel=rel)
    assert all(branch.finished for branch in (*found.branches, *found.cycles)), found
    assert all(np.isfinite(list(p.evidence.values())).all() for p in found.points), found


def test_a_stirred_reactor_agrees_with_auto(case):
    found = rf.bifurcations(case("reactor"), "Da", 0.13, 0.16)
    folds, hopfs = (0.131201, 0.131803), (0.131551, 0.132502)
    assert_points(
        found, ("fold", folds[0]), ("hopf", hopfs[0]), ("fold", folds[1]), ("hopf", hopfs[1])
    )
    assert not found.notes


def test_a_branch_ends_at_a_pole_and_goes_on_beyond_it(case):
    found = rf.bifurcations(case("constant_refuge"), "m", 0, 3)
    assert_points(found, ("hopf", 0.208651))
    origin = [b for b in found.branches if not b.states.any()]
    assert np.concatenate([b.values[[0, -1]] for b in origin]) == approx([0, 1, 1, 3], abs=1e-6)
    assert origin[0].ends[1] == origin[1].ends[0] == "it meets a singularity"


def test_a_zero_right_beside_a_pole_is_found():
    found = equilibria_only({"x": "x*(1e-5/(p - 0.3) - 1 - x)"}, 0, 1)
    assert_points(found, ("transcritical", 0.30001), rel=1e-9)


@pytest.mark.parametrize("low", [0, -1])
def test_a_parameter_that_divides_may_reach_zero(low):
    rosenzweig = {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}
    assert_points(equilibria_only(rosenzweig, low, 4), ("transcritical", 1), ("hopf", 3))


def test_a_branch_ends_where_a_root_turns_imaginary():
    (branch,) = equilibria_only({"x": "1 + sqrt(p - 0.3) - x"}, 0, 1).branches
    assert branch.values[0] == approx(0.3, abs=1e-6)
    assert branch.ends == ("it meets a singularity", "the range ends")


def test_an_exponent_as_the_parameter(case):
    found = rf.bifurcations(case("interference"), "g", 0.1, 1)
    assert_points(found, ("hopf", 0.616587))


@pytest.mark.parametrize("g", [0.1, 0.5, 0.9])
def test_an_invasion_where_the_field_has_one_derivative(g):
    model = rf.load(CASES / "interference.ode").with_params(g=g)
    found = rf.bifurcations(model, "d", 0.7, 1.5, cycles=False)
    assert_points(found, ("transcritical", 1))
    (interior,) = (b for b in found.branches if b.states.all())
    x, y = interior.states.T  # the predator falls as (1 - d)^(1/g)
    assert interior.values.max() == approx(1, abs=1e-7)
    assert y**g == approx(x / interior.values - x, rel=1e-5)


def test_a_cycle_ends_in_a_loop_through_a_singular_origin(case):
    found = rf.bifurcations(case("ratio"), "a", 0.5, 2.5)
    assert_points(found, ("hopf", 1.6), ("heteroclinic", 1.62331))
    assert found.points[1].evidence["saddles"] == 2


@pytest.mark.parametrize("rewritten", [False, True])
def test_a_line_of_equilibria_at_one_value(case, rewritten):
    model = case("invasion")
    if rewritten:
        s = "s*(1 - s/K) - 2*s*x/(0.3 + s) - 0.6*s*y"
        model = rf.Model({**model.equations, "s": s}, {"d": 0.22, "K": 1.2}, name=model.name)
    found = rf.bifurcations(model, "d", 0.1, 0.5)
    assert_points(found, ("line of equilibria", 0.18), ("cycle-branch", 0.269307))
    assert found.points[0].state == approx([0.3, 0.225 / 2, 1.25 / 2])
    assert ("a line of equilibria", "a population reaches zero") in [c.ends for c in found.cycles]
    assert not found.notes


@pytest.mark.parametrize("unit", [1, 1e-7])
def test_competitors_change_places_through_a_line(unit):
    total = f"(x + y/{unit})"
    found = equilibria_only({"x": f"x*(1 - {total})", "y": f"y*(p - {total})"}, 0.3, 2)
    assert_points(found, ("line of equilibria", 1))


def test_a_family_that_loses_a_population_leads_to_the_branch_point():
    # The circle R = 1 repels, so no simulation finds it. z lives at p - R, with R = 1 - z/2.
    growth = "(x^2 + y^2 - 1 + z/2)"
    equations = {"x": f"x*{growth} - y", "y": f"y*{growth} + x", "z": "z*(p - x^2 - y^2 - z)"}
    model = rf.Model(equations, {"p": 1.5}, nonnegative=False)
    found = rf.bifurcations(model, "p", 0.5, 3)
    assert_points(found, ("cycle-branch", 1), ("hopf", 2))


def test_rates_over_nineteen_decades(case):
    found = rf.bifurcations(case("wide_rates"), "k3", 0.5, 2)
    assert_points(found, ("hopf", 1.0000091), rel=1e-7)
    (branch,), (family,), start = found.branches, found.cycles, np.array(found.model.start)
    for states in (branch.states, family.states):
        assert states[:, :2].sum(axis=1) == approx(start[:2].sum(), rel=1e-12)
        assert states[:, 2:].sum(axis=1) == approx(start[2:].sum(), rel=1e-12)
    assert family.stable[1:].all() and len(found.notes) == 1


def test_a_slow_invasion_beside_a_fast_rate():
    found = equilibria_only({"x": "1e9*x*(1 - x - y)", "y": "1e-12*y*(x - p)"}, 0.2, 2)
    assert_points(found, ("transcritical", 1))


def test_a_slow_hopf_point_beside_a_fast_rate():
    # z follows x at once, which leaves Rosenzweig and MacArthur's model.
    equations = {
        "x": "1e-9*(x*(1 - z/p) - x*y/(1 + z))",
        "y": "1e-9*y*(z/(1 + z) - 0.5)",
        "z": "1e10*(x - z)",
    }
    found = equilibria_only(equations, 0.5, 4)
    assert_points(found, ("transcritical", 1), ("hopf", 3))
    assert found.points[1].criticality == "supercritical"


@pytest.mark.parametrize("rate", [1e3, 1e12])
def test_fast_variables_get_no_false_multiplier(rate):
    growth = "(p - x^2 - y^2)"
    equations = {"x": f"x*{growth} - y", "y": f"y*{growth} + x"}
    equations |= {"u": f"{rate}*(x - u)", "v": f"{2 * rate}*(y - v)"}
    found = rf.bifurcations(rf.Model(equations, {"p": -1}, nonnegative=False), "p", -1, 0.5)
    (family,) = found.cycles
    assert family.multipliers[:, 1] == approx(np.exp(-4 * np.pi * family.values), rel=1e-4)
    assert np.abs(family.multipliers[:, 2:]).max() < 1e-10


def test_a_counter_is_set_aside(case):
    found = rf.bifurcations(case("case_counter"), "b", 0.1, 1)
    assert_points(found, ("transcritical", 0.25))
    assert found.points[0].state == approx([1, 0, np.nan], nan_ok=True)
    assert len(found.notes) == 1 and "C only counts" in found.notes[0]


def test_a_deep_cycle_with_ivlevs_response(case):
    (family,) = rf.bifurcations(case("ivlev"), "K", 1, 20).cycles
    assert family.periods[-1] == approx(107.276, rel=1e-5)
    assert family.low[-1, 0] == approx(1.4e-27, rel=0.05, abs=0)


def test_no_fold_on_top_of_a_hopf_point_with_a_long_period():
    eaten = "1.61*x*y/(y^0.82 + 0.6*x)"
    equations = {"x": f"0.553*x*(1 - x/5.84)/(1 + 0.0766*y) - {eaten}", "y": f"e*{eaten} - 0.181*y"}
    found = rf.bifurcations(rf.Model(equations, {"e": 0.309}), "e", 0.0772, 0.927)
    assert [(p.kind, p.criticality) for p in found.points] == [("hopf", "supercritical")] * 2
    assert found.cycles[0].stable[1:-1].all()


def test_cycles_are_followed_along_the_edge_of_a_square_root():
    eaten = "2*sqrt(x - m)*y"
    model = rf.Model(
        {"x": f"1.7*x*log(5/x) - {eaten}", "y": f"0.8*{eaten} - 0.3*y"},
        {"m": 0.06},
        domain=["x > m"],
    )
    diagram = rf.bifurcations(model, "m", 0, 2.5)
    (family,) = diagram.cycles
    assert family.finished and not diagram.notes and family.values.min() < 3e-6
    k = np.abs(np.log(family.values / 1e-4)).argmin()
    m, start = family.values[k], family.states[k]

    def rates(t, u):  # in log(x - m) and log(y)
        w, y = np.exp(u)
        return (1.7 * (w + m) * np.log(5 / (w + m)) - 2 * w**0.5 * y) / w, 1.6 * w**0.5 - 0.3

    u = np.log(start - [m, 0])
    lap = solve_ivp(rates, (0, family.periods[k]), u, "Radau", rtol=1e-9, atol=1e-9)
    assert lap.y[:, -1] == pytest.approx(u, abs=1e-4)
    assert np.exp(lap.y[0].min()) == pytest.approx(family.low[k, 0] - m, rel=0.01)
