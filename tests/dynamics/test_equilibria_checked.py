"""`equilibria` where floats alone mislead: huge terms, singular points, totals and counters."""

from pathlib import Path

import mpmath
import numpy as np
import pytest

import refugia as rf
from refugia.dynamics.equilibria import listing

CASES = Path(__file__).parents[1] / "cases"
REACTOR = {"x": "-x + Da*(1 - x)*exp(y)", "y": "-1.74*y + B*Da*(1 - x)*exp(y)"}


def case(name, **params):
    return rf.equilibria(rf.load(CASES / f"{name}.ode").with_params(params))


def found(equations, params=None, **options):
    return rf.equilibria(rf.Model(equations, params, **options))


def states(results):
    return np.array([e.state for e in results])


def test_the_reactor_has_one_equilibrium():
    (only,) = case("reactor")
    np.testing.assert_allclose(only.state, (0.781146, 3.169478), rtol=1e-6)


@pytest.mark.parametrize(
    ("equations", "count"),
    [
        ({"x": "-x + 0.15*exp(y) - 0.15*x*exp(y)", "y": "-1.74*y + 1.059*(1 - x)*exp(y)"}, 1),
        ({"x": "1 - 1e15*(x - y)", "y": "1e15*(x - y)"}, 0),
        ({"x": "1 - tanh(x)"}, 0),
        ({"x": "exp(-x)"}, 0),
    ],
)
def test_rounding_makes_no_equilibrium(equations, count):
    assert [e.dimension for e in found(equations)] == [0] * count


def test_strong_fear_makes_no_line_of_equilibria():
    results = rf.equilibria(rf.load("ibrahim2022").with_params(w0=40))
    assert [e.kind for e in results] == ["saddle", "saddle", "unstable focus"]


@pytest.mark.parametrize("heat", [60, 200, 900])
def test_a_true_equilibrium_among_huge_terms_is_kept_with_its_slow_rate(heat):
    # There y = B*x/1.74 with x = 1 to within exp(-y), and y relaxes at the rate 1.74.
    hot = found(REACTOR, {"Da": 0.15, "B": heat})[-1]
    np.testing.assert_allclose(hot.state, (1, heat / 1.74), rtol=1e-10)
    assert hot.kind == "stable node" and hot.eigenvalues[0] == pytest.approx(-1.74)


@pytest.mark.parametrize("rate", [1e7, 1e10, 1e13])
def test_fast_dispersal_hides_no_equilibrium(rate):
    patches = {"x": "x*(x - 1)*(3 - x) - k*(x - y)", "y": "y*(y - 1)*(3 - y) + k*(x - y)"}
    results = found(patches, {"k": rate})
    np.testing.assert_allclose(states(results), [(0, 0), (1, 1), (3, 3)], rtol=1e-4)
    assert [e.kind for e in results] == ["stable node", "saddle", "stable node"]


def test_a_line_that_holds_to_the_last_digit_of_a_parameter_is_kept():
    results = found({"x": "x*(1 - x - 3*y)", "y": "y*(1/3 - y - b*x)"}, {"b": 1 / 3})
    assert [e.dimension for e in results] == [0, 1]


def test_a_root_that_the_search_got_slightly_wrong_is_repaired(monkeypatch):
    monkeypatch.setattr(listing, "separate", lambda *_: (np.array([[1.414]]), []))
    (root,) = found({"x": "2 - x^2"})
    assert root.state[0] == pytest.approx(2**0.5, rel=1e-12)


def test_one_that_cannot_be_repaired_comes_with_a_warning(monkeypatch):
    monkeypatch.setattr(listing, "separate", lambda *_: (np.array([[5.0]]), []))
    with pytest.warns(rf.RefugiaWarning, match=r"\(5\) could not be confirmed"):
        assert "could not be confirmed" in repr(found({"x": "2 - x^2"}))


@pytest.mark.parametrize(("d", "kind"), [(1.2, "stable node"), (0.9, "saddle")])
def test_interference_leaves_the_prey_alone_differentiable(d, kind):
    alone = case("interference", d=d)[0]
    assert (alone.state.tolist(), alone.kind) == ([pytest.approx(1, rel=1e-14), 0], kind)
    np.testing.assert_allclose(alone.eigenvalues, [0.5 * (1 - d), -1])


def test_a_pole_at_which_the_field_is_smooth_is_no_obstacle():
    ivlev = {"x": "x*(1 - x) - y*(1 - exp(-2*x/y))", "y": "y*(0.3 - exp(-2*x/y))"}
    (alone,) = found(ivlev)
    np.testing.assert_allclose(alone.state, [1, 0])
    np.testing.assert_allclose(alone.eigenvalues, [0.3, -1])


@pytest.mark.parametrize(
    ("equations", "singular"),
    [
        ({"x": "x*(1 - x) - x*y/(x + y)", "y": "x*y/(x + y) - y/2"}, [[0, 0]]),
        ({"x": "x*log(2/x) - x*y", "y": "y*(1 + x/4 - y)"}, [[0, 0], [0, 1]]),
        ({"x": "x*(1 - x - y)", "y": "y*(1 - y/x)"}, []),
    ],
)
def test_singular_states_that_the_field_vanishes_at_are_named(equations, singular):
    results = found(equations)
    assert sorted(results.singular.round(9).tolist()) == singular
    assert ("Not listed: (0, 0)" in repr(results)) == bool(singular)


def test_a_count_of_cases_hides_no_equilibrium():
    results = case("case_counter")
    np.testing.assert_allclose(states(results), [(1, 0, np.nan), (0.5, 0.1, np.nan)])
    assert [e.kind for e in results] == ["saddle", "stable focus"]
    assert "C only counts" in repr(results) and "nan" not in repr(results)


def test_equilibria_keep_the_starts_totals():
    (outbreak_over,) = case("closed_sir")
    assert outbreak_over.state.sum() == pytest.approx(1000) and outbreak_over.state[1] == 0


def test_all_three_states_of_a_closed_switch_are_found():
    flow = "A*(1 + 20*B^2) - 6*B/(0.05 + B)"
    results = found({"A": f"-({flow})", "B": flow}, start=(1.2, 0.1))
    cubic = np.polymul(np.polymul([-1, 1.3], [20, 0, 1]), [1, 0.05])
    roots = np.sort(np.roots(np.polysub(cubic, [6, 0])).real)[:0:-1]
    np.testing.assert_allclose(states(results), np.c_[1.3 - roots, roots])
    assert [e.stable for e in results] == [True, False, True]


def test_a_scarce_part_of_a_total_keeps_its_digits():
    (rest,) = found({"A": "1e-15*B - A", "B": "A - 1e-15*B"}, start=(1, 0))
    np.testing.assert_allclose(rest.state, (1e-15, 1), rtol=1e-9)


def test_eigenvalues_over_eighteen_decades():
    model = rf.load(CASES / "wide_rates.ode")
    (rest,) = rf.equilibria(model)
    with mpmath.workdps(60):
        at = dict(zip(model.system.parameters, map(mpmath.mpf, model.values), strict=True))
        at |= dict(zip(model.system.states, map(mpmath.mpf, rest.state), strict=True))
        expected = mpmath.eig(mpmath.matrix(model.system.jacobian.subs(at).tolist()))[0]
    expected = np.sort_complex([complex(z) for z in expected if abs(z) > 1e-20])
    ours = np.sort_complex(rest.eigenvalues[rest.eigenvalues != 0])
    np.testing.assert_allclose(ours, expected, rtol=1e-9)
    assert not rest.stable  # the file's values are those of the Hopf point, to the last digit


def test_a_partial_search_says_so_first():
    with pytest.warns(rf.RefugiaWarning, match="20 variables"):
        results = case("ring20")
    assert not results.complete and any(e.interior for e in results)
    assert repr(results).startswith(f"At least {len(results)} equilibria")
    assert case("ivlev").complete and case("ivlev").summary() == "3 equilibria"


@pytest.mark.filterwarnings("error")
def test_the_word_on_a_large_model_comes_before_the_search(monkeypatch):
    monkeypatch.setattr(listing, "Newton", None)
    with pytest.raises(rf.RefugiaWarning, match="100 variables"):
        case("ring100")
