"""What is derived, against the textbooks' results."""

import numpy as np
import pytest
import sympy as sp

import refugia as rf


def test_every_theorem_is_proved_and_has_a_witness(each):
    _, derived = each
    assert len(derived.theorems) > 1
    for theorem in derived.theorems:
        assert theorem.basis == "proved"
        assert theorem.proof.argument.shows == "holds"
        assert theorem.proof.witness is not None


def test_the_equilibria_of_rosenzweig_and_macarthur(textbook):
    r, K, a, h, e, d = sp.symbols("r K a h e d")
    prey = d * h / (e * a - d)
    expected = [(0, 0), (K, 0), (prey, r * (1 - prey / K) * (h + prey) / a)]
    found = textbook("Rosenzweig-MacArthur")[1].equilibria
    for equilibrium, state in zip(found, expected, strict=True):
        assert sp.simplify(sp.Matrix(equilibrium.state) - sp.Matrix(state)).is_zero_matrix
    assert found[0].jacobian == sp.diag(r, -d)


# With the other values as they are, the predator invades at K = 2/3, and the Hopf point is at 7/3.
@pytest.mark.parametrize(
    ("K", "true"),
    [
        (0.6, "E1-stable E1-global extinction-y E2-absent"),
        (2 / 3, "E1-invasion-y"),
        (0.7, "E1-saddle persistent E2-exists E2-stable E2-global"),
        (2.3, "E1-saddle persistent E2-exists E2-stable E2-global"),
        (7 / 3, "E1-saddle persistent E2-exists E2-hopf"),
        (2.4, "E1-saddle persistent E2-exists"),
    ],
)
def test_its_theorems_apply_between_the_known_thresholds(textbook, K, true):
    model, derived = textbook("Rosenzweig-MacArthur")
    conditional = (t for t in derived.theorems if t.given or "when" in t.claim)
    found = {t.id for t in conditional if t.applies(model.with_params(K=K))}
    ties = {"no-cycles", *["E2-absent"] * (K == 2 / 3)}  # which the last bits may decide
    assert found - ties == {*true.split()}


def test_the_state_is_that_of_the_formula(textbook):
    model, derived = textbook("Rosenzweig-MacArthur")
    np.testing.assert_allclose(derived["E2-stable"].state(model), [2 / 3, 10 / 9])
    assert derived["E2-stable"].state(model.with_params(K=0.5)) is None
    assert derived["bounded"].state(model) is None


def test_a_theorem_does_not_apply_beyond_the_limits_or_to_other_equations(textbook):
    model, derived = textbook("Rosenzweig-MacArthur")
    assert not derived["bounded"].applies(model.with_params(d=-1))
    with pytest.raises(rf.InputError, match="other equations"):
        derived["bounded"].applies(textbook("SIR")[0])


def test_the_reproduction_number_of_an_epidemic(textbook):
    _, derived = textbook("SIR")
    assert derived.notation == {"R0": "b/(g + mu)"}
    assert derived["E1-stable"].given == derived["E1-global"].given == ("R0 < 1",)
    assert derived["E2-exists"].given == derived["persistent"].given == ("R0 > 1",)
    assert derived["E2-global"].given == ()


def test_a_line_of_equilibria_is_left_open_and_not_denied(textbook):
    model, derived = textbook("competition")
    assert any("border" in question for question in derived.open)
    assert not any(t.applies(model.with_params(a=1, b=1)) for t in derived.equilibria[-1].exists)
    assert derived["E3-saddle"].applies(model.with_params(a=2, b=3))


def test_a_harvest_has_two_equilibria_or_none_and_can_empty_the_stock(textbook):
    model, derived = textbook("harvest")
    assert derived["E1-two"].applies(model.with_params(H=0.49))
    assert derived["E1-absent"].applies(model.with_params(H=0.51))
    np.testing.assert_allclose(derived["E1-stable"].state(model.with_params(H=0.375)), [1.5])
    assert "non-negative" not in {theorem.conclusion for theorem in derived.theorems}


@pytest.mark.parametrize("name", ["delayed logistic map", "Ricker map"])
def test_a_map_is_stable_up_to_two_and_gets_no_theorem_of_flows(textbook, name):
    _, derived = textbook(name)
    assert derived["E1-stable"].given == ("r < 2",)
    assert "Jury" in derived["E1-stable"].proof.theorem
    assert {t.conclusion for t in derived.theorems} <= {"equilibria", "stable", "saddle", "source"}


@pytest.mark.parametrize(
    ("word", "rate", "options"),
    [
        ("switches", "x*(1 - x) - min(x, 0.1)", {}),
        ("forcing", "x*(1 + sin(t) - x)", {}),
        ("several lags", "x*(1 - x(t - 1) - x(t - 2))", {}),
        ("pulses", "x*(1 - x)", {"pulses": {"every 1": {"x": "x/2"}}}),
    ],
)
def test_other_kinds_are_refused_by_name(word, rate, options):
    with pytest.raises(rf.NotApplicableError, match=f"has {word},"):
        rf.derive(rf.Model({"x": rate}, **options))


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "r*x*log(K/x)*exp(-x) + q"},
        {"x": "x*(1 - x/K) - x*y + q", "y": "r*y*(1 - y/x)"},
    ],
)
def test_a_harvest_is_seen_where_the_equations_are_undefined_at_zero(equations):
    """x' = -q at x = 0, so that a small population is used up in finite time."""
    params = {"r": 1, "K": 2, "q": 0.1}
    assert rf.derive(rf.Model(equations, params))["non-negative"]
    harvested = equations | {"x": equations["x"].replace("+ q", "- q")}
    derived = rf.derive(rf.Model(harvested, params))
    assert {t.conclusion for t in derived.theorems}.isdisjoint({"non-negative", "bounded"})
    assert "may fall to 0" in derived.open["whether solutions stay non-negative"]
