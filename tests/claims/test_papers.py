"""The five ledgers: complete, free of verdicts, and with findings that anyone can check."""

import json
from functools import cache

import pytest

from refugia import claims, papers
from refugia.compendium import folders

FIGURES = {
    "abdulghafour2024": range(1, 13),
    "abdullah2024": range(1, 10),
    "abdulsada2025": range(2, 12),  # the first is a block diagram
    "ibrahim2022": range(1, 11),
    "majeed2022": range(1, 8),
}
audit = cache(claims.audit)


@cache
def records(key):
    """The published verdicts, unless they are for another ledger: nbval pins the live ones."""
    path = folders.published() / key / "claims.json"
    found = json.loads(path.read_text(encoding="utf-8")) if path.exists() else []
    current = [record["id"] for record in found] == [c.id for c in audit(key).ledger.claims]
    return found if current else audit(key).records()


@pytest.mark.parametrize("key", FIGURES)
def test_every_figure_has_an_outcome_or_a_range(key):
    stated = [c for c in audit(key).ledger.claims if c.kind in ("outcome", "range")]
    assert {number for claim in stated for number in claim.figures} == set(FIGURES[key])


def test_the_ledgers_hold_41_theorems():
    assert sum(c.kind == "theorem" for key in FIGURES for c in audit(key).ledger.claims) == 41


@pytest.mark.parametrize("key", papers.keys())
def test_the_lines_for_a_doubter_run(key):
    contradicted = [record for record in records(key) if record["verdict"] == "contradicted"]
    assert all(record["confirmation"] for record in contradicted)
    for snippet, id in {record["snippet"]: record["id"] for record in contradicted}.items():
        assert "assert" in snippet and "refugia" not in snippet, id
        exec(compile(snippet, f"{key}: {id}", "exec"), {})


@pytest.mark.parametrize(
    ("key", "id", "verdict", "computed", "cause"),
    [
        ("majeed2022", "fig1-state", "confirmed", "(0.87815, 0.21466, 0.32199)", ""),
        ("majeed2022", "fig4a-state", "contradicted", "(0.98176, 0.56073, 0.8411)", "a = 50"),
        ("majeed2022", "fig4a-delta", "contradicted", "-0.0078", "(0.8335, 0.0583, 0.0874)"),
        # Condition 4.3 gives d = 0.00734/0.1936 at r = 0.6.
        ("majeed2022", "fig7-threshold", "confirmed", "d = 0.03791", ""),
        ("ibrahim2022", "fig1-count", "confirmed", "3 equilibria in the interior", ""),
        ("ibrahim2022", "text-w4-equilibrium", "confirmed", "from 0.148", ""),
        ("abdullah2024", "concl-w2", "approximate", "to 7.767", ""),
        ("abdulsada2025", "text-a-extinction", "approximate", "to 0.22", ""),
        ("abdulsada2025", "fig2-state", "confirmed", "7.775", ""),
        ("abdulsada2025", "fig8g-outcome", "contradicted", "pole at t = 0.2792", "RK45"),
        # Condition 11 gives d1 = 0.1 and beta = 0.01.
        ("abdulsada2025", "text-d1-coexistence", "contradicted", "up to d1 = 0.1;", ""),
        ("abdulsada2025", "text-beta", "approximate", "from 0.01 to", ""),
        ("abdullah2024", "text-w3-extinction", "confirmed", "to 0.3493", ""),
    ],
)
def test_findings_known_from_elsewhere(key, id, verdict, computed, cause):
    result = audit(key)[id]
    assert result.verdict == verdict
    assert computed in result.computed
    assert cause in result.cause
