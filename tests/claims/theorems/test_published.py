"""The five papers' theorems: each is settled by proof, but for one that is known not to be."""

from dataclasses import replace

import pytest
from scipy.integrate import solve_ivp

import refugia as rf

# By counterexamples that the doubter's lines repeat without this package.
REFUTED = {
    "abdulghafour2024": {"theorem-8", "theorem-9"},
    "abdullah2024": {"theorem-6"},
    "abdulsada2025": {"theorem-2", "theorem-4"},
    "ibrahim2022": set(),
    "majeed2022": {"theorem-5.2"},
}
SAMPLED = {"abdulsada2025": ["theorem-3"]}
EMPTY = {
    "abdulghafour2024": "theorem-6",
    "abdullah2024": "theorem-10",
    "abdulsada2025": "theorem-6",
}


@pytest.mark.parametrize("key", REFUTED)
def test_the_theorems_are_settled(key):
    audit = rf.claims.audit(key)
    results = {c.id: audit[c.id] for c in audit.ledger.claims if c.kind == "theorem"}
    sampled = [id for id, result in results.items() if result.basis != "proved"]
    assert sampled == SAMPLED.get(key, [])
    assert {id for id, r in results.items() if r.verdict == "contradicted"} == REFUTED[key]
    assert [id for id, r in results.items() if r.addition] == [EMPTY.get(key)] * (key in EMPTY)
    for id in REFUTED[key]:
        assert results[id].repair and results[id].finding
        exec(results[id].snippet, {})


def test_a_start_beyond_the_unstated_bound_meets_the_pole():
    """K1 + X (1 - c Y) = 1 - X at Y = 5, and X grows from 0.5."""
    audit = rf.claims.audit("abdulghafour2024")
    for id in ("well-posed", "theorem-2", "theorem-3", "theorem-7"):
        assert audit[id].verdict == "approximate"
        exec(audit[id].snippet, {})
    assert "t = 0.091" in audit["theorem-2"].computed


def test_the_solution_against_abdulsadas_bounds_stays_bounded_but_passes_k():
    model = rf.load("abdulsada2025")
    run = solve_ivp(lambda t, x: model.rhs(x), (0, 10), [5, 20, 5], "DOP853", rtol=1e-10)
    assert not run.success and run.y.max() <= 20 and run.y[0].max() > model.params["k"]


def test_the_counterexample_to_p3_exists_does_not_hang_on_the_misprint_in_a3():
    ledger = rf.claims.audit("abdulghafour2024").ledger
    notation = dict(ledger.tables["notation"])
    notation["A3"] += " + 2*K1*a1*d2*(a2^2 + d2^2)*(2*c - f)"
    mended = rf.claims.Audit(replace(ledger, tables={**ledger.tables, "notation": notation}))
    assert mended["P3-polynomial"].verdict == "confirmed"
    assert mended["P3-exists"].verdict == "contradicted"
    assert "f = 0.08" in mended["P3-exists"].computed


def test_at_the_exception_to_theorem_10_the_stability_is_the_same_on_both_sides():
    """By floating point alone: the real part of the pair comes to zero, and goes back."""
    audit = rf.claims.audit("abdulghafour2024")
    values = audit.ledger["theorem-10"]["counterexample"]["params"]

    def growth(share):
        model = audit.ledger.model.with_params(values | {"a1": share * values["a1"]})
        near = min(rf.equilibria(model), key=lambda e: abs(e.state - [0.9, 5]).sum())
        return near.eigenvalues.real.max()

    assert growth(0.99) * growth(1.01) > 0 and abs(growth(1)) < 1e-4 * abs(growth(1.01))
    assert audit["theorem-10"].verdict == "approximate"
    exec(audit["theorem-10"].snippet, {})
