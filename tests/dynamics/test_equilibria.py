"""`equilibria` on models whose equilibria are known in closed form."""

from itertools import product

import numpy as np
import pytest

import refugia as rf
from refugia.dynamics.conservation import totals
from refugia.dynamics.equilibria.balance import typical_scale


def found(equations, params=None, **options):
    return rf.equilibria(rf.Model(equations, params, **options))


def assert_states(results, expected, rtol=1e-9):
    states = sorted(tuple(float(f"{x:.12g}") for x in e.state) for e in results)
    assert len(states) == len(expected), results
    np.testing.assert_allclose(states, sorted(expected), rtol=rtol)


@pytest.mark.parametrize(
    ("x", "y", "kind"),
    [
        ("-x", "-2*y", "stable node"),
        ("-x + y", "-y", "stable node"),
        ("x", "3*y", "unstable node"),
        ("x", "-y", "saddle"),
        ("-x - y", "x - y", "stable focus"),
        ("1e-9*x - y", "x", "unstable focus"),
        ("-1e-9*x", "-1e6*y", "stable node"),
        ("-y", "x", "non-hyperbolic"),
        ("-x^3", "-y", "non-hyperbolic"),
        ("y", "x^2", "non-hyperbolic"),
    ],
)
def test_kinds(x, y, kind):
    (origin,) = found({"x": x, "y": y}, nonnegative=False)
    assert (origin.kind, origin.stable) == (kind, kind.startswith("stable"))
    assert origin.state.tolist() == [0, 0]


def test_the_lotka_volterra_centre_is_not_hyperbolic():
    _, centre = found({"x": "x*(0.7 - 0.3*y)", "y": "y*(0.11*x - 0.9)"})
    assert centre.kind == "non-hyperbolic" and not centre.stable


@pytest.mark.parametrize("equation", ["-(x - 0.3)^2", "0.6*x - x^2 - 0.09", "-(x - 0.3)^3"])
def test_a_multiple_root_is_one_non_hyperbolic_equilibrium(equation):
    (root,) = found({"x": equation})
    assert root.kind == "non-hyperbolic"
    assert root.state[0] == pytest.approx(0.3, rel=1e-4)


def test_close_roots_stay_apart():
    assert_states(found({"x": "(x - 1)*(1.00001 - x)"}), [(1,), (1.00001,)])


def test_at_a_transcritical_point_the_two_equilibria_are_one():
    results = found({"x": "x*(1 - x - y)", "y": "y*(0.3*x - d)"}, {"d": 0.3})
    assert_states(results, [(0, 0), (1, 0)])
    assert results[1].kind == "non-hyperbolic"


def test_a_rare_population_is_not_rounded_away():
    assert_states(found({"x": "1e-13 - x", "y": "1 - y"}), [(1e-13, 1)])


def test_populations_near_1e8_beside_rates_near_1e_9():
    results = found({"H": "H*(1 - H/5e8) - 2e-9*H*P", "P": "1e-9*H*P - 0.1*P"})
    assert_states(results, [(0, 0), (5e8, 0), (1e8, 4e8)])
    assert results[-1].stable


def test_negative_states():
    lorenz = {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}
    wing = 72**0.5
    assert_states(
        found(lorenz, nonnegative=False), [(0, 0, 0), (wing, wing, 27), (-wing, -wing, 27)]
    )
    jerk = {"x": "y", "y": "z", "z": "-z/2 - y - x + x^2"}
    assert_states(found(jerk, nonnegative=False), [(0, 0, 0), (1, 0, 0)])


def test_a_root_of_a_logarithm():
    assert_states(found({"x": "x*log(K/x)"}, {"K": 3e5}), [(3e5,)])


def test_a_hill_function_with_a_parameter_for_its_exponent():
    results = found({"x": "2.5*x^n/(1 + x^n) - x"}, {"n": 2})
    assert_states(results, [(0,), (0.5,), (2,)])
    assert [e.stable for e in results] == [True, False, True]


def test_a_square_root_at_zero_has_no_jacobian():
    assert [e.kind for e in found({"x": "sqrt(x) - x"})] == ["non-differentiable", "stable node"]


def test_a_pole_is_no_equilibrium():
    assert_states(
        found({"x": "x*(1 - x) - x*y/(x + y)", "y": "x*y/(x + y) - y/2"}), [(1, 0), (0.5, 0.5)]
    )


def test_periodic_equations_are_listed_in_a_window():
    with pytest.warns(rf.RefugiaWarning, match="without end"):
        results = found({"a": "v", "v": "-sin(a) - v"}, nonnegative=False, box={"a": (-4, 7)})
    assert_states(results, [(k * np.pi, 0) for k in (-1, 0, 1, 2)])


def test_all_729_equilibria_of_six_species_with_an_allee_effect():
    results = found({f"x{i}": f"x{i}*(x{i} - 1)*(3 - x{i})" for i in range(6)})
    assert_states(results, list(product((0, 1, 3), repeat=6)))
    assert sum(e.stable for e in results) == 2**6


def test_sir_with_births_has_two_lines_shown_at_the_starts_total():
    sir = {"S": "m*(S + I + R) - b*S*I - m*S", "I": "b*S*I - (g + m)*I", "R": "g*I - m*R"}
    model = rf.Model(sir, {"b": 0.9, "g": 0.2, "m": 0.1}, start=(1.9, 0.1, 0))
    assert totals(model).tolist() == [[1, 1, 1]]
    free, endemic = rf.equilibria(model)
    assert free.kind == endemic.kind == "line of equilibria"
    assert_states([free, endemic], [(2, 0, 0), (1 / 3, 5 / 9, 10 / 9)])
    assert (free.stable, endemic.stable) == (False, True)
    np.testing.assert_allclose(
        np.abs(endemic.directions), np.array([[0, 1, 2]]) / 5**0.5, atol=1e-9
    )


@pytest.mark.parametrize(
    ("equations", "nonnegative", "dimensions"),
    [
        ({"S": "-2*S*I", "I": "2*S*I - I", "R": "I"}, True, [2]),
        ({"S": "-3e-9*S*I", "I": "3e-9*S*I - I/10"}, True, [1]),
        ({"A": "B - 2*A^2", "B": "2*A^2 - B"}, True, [1]),
        ({"x": "x*(1 - x - y)", "y": "2*y*(1 - x - y)"}, True, [0, 1]),
        ({"x": "(x - 1)*(2 - x)", "y": "0"}, True, [1, 1]),
        ({"x": "y - x", "y": "x - y"}, False, [1]),
        ({"x": "x*(1 - x^2 - y^2)", "y": "y*(1 - x^2 - y^2)"}, False, [0, 1]),
        ({"x": "0"}, True, [1]),
    ],
)
def test_each_continuum_is_reported_once(equations, nonnegative, dimensions):
    assert sorted(e.dimension for e in found(equations, nonnegative=nonnegative)) == dimensions


def test_a_model_without_equilibria():
    assert found({"x": "1 + x^2"}) == []


def test_parameters_that_make_an_equation_undefined_are_refused():
    with pytest.raises(rf.ModelError, match="equation of x is undefined"):
        found({"x": "x*(1 - x/K)"}, {"K": 0})


@pytest.mark.parametrize("switch", ["(1 + tanh(20*({})))/2", "1/(1 + exp(-40*({})))"])
def test_roots_inside_steep_switches(switch):
    # Each equation has three roots in its own variable, whatever the small push from the next.
    rates = {
        f"x{i}": f"{switch.format(f'x{i} - 0.5 + x{(i + 1) % 3}/20')} - x{i}" for i in range(3)
    }
    results = found(rates)
    assert (len(results), sum(e.stable for e in results)) == (27, 8)


@pytest.mark.parametrize("harvest", [1e-9, 1e-5, 0.0296, 1.0])
@pytest.mark.parametrize("capacity", [6.35, 6350])
def test_a_constant_harvest_leaves_both_roots_of_gompertz_growth(harvest, capacity):
    """x log(K/x) = q has the roots K exp(W(-q/K)), on the two real branches of Lambert's W."""
    from scipy.special import lambertw

    equations = {
        "x": "x*log(K/x)/(1 + 2*y) - (1 - exp(-2*x))*y - q",
        "y": "y*(1 - exp(-2*x)) - 0.1*y",
    }
    found = rf.equilibria(rf.Model(equations, {"K": capacity, "q": harvest}))
    roots = [capacity * np.exp(lambertw(-harvest / capacity, k).real) for k in (-1, 0)]
    assert [e["x"] for e in found if e["y"] == 0] == pytest.approx(roots, rel=1e-9)


@pytest.mark.parametrize("q", [1.16, 1.22])
def test_a_square_of_a_difference_hides_no_root(q):
    """In the CO model s = z/k, and x gives z and y: the roots are those of one function of z."""
    free, z = "(1 - x - y - s)", np.linspace(1e-3, 0.38, 400_000)
    equations = {"x": f"5*{free}^2 - 2*x^2 - 10*x*y", "y": f"q*{free} - 0.1*y - 10*x*y"}
    model = rf.Model(equations | {"s": f"0.0675*({free} - 0.625*s)"}, {"q": q})
    rest = 1 - 2.6 * z  # x + y, which makes the first equation a quadratic in x
    with np.errstate(invalid="ignore"):
        x = (10 * rest - np.sqrt(100 * rest**2 - 160 * z**2)) / 16
    excess = q * z - (0.1 + 10 * x) * (rest - x)
    expected = x[:-1][excess[:-1] * excess[1:] < 0]
    assert len(expected) == 3
    assert sorted(e["x"] for e in rf.equilibria(model)) == pytest.approx(expected, abs=1e-5)


def test_the_typical_scale_of_a_square_root_response_follows_the_units():
    def scale(unit):
        eaten = f"sqrt(0.9*x/{unit})*y"
        equations = {"x": f"x*(1 - x/{3 * unit}) - {unit}*{eaten}/(1 + sqrt(x/{unit}))"}
        return typical_scale(rf.Model(equations | {"y": f"0.2*{eaten} - y"}, {}))

    assert scale(10_000) / scale(1) == pytest.approx([10_000, 1])
