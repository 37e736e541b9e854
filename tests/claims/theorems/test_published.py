"""The five papers' theorems: each is settled by proof, but for the one that is known not to be."""

import pytest

import refugia as rf

# By counterexamples that the doubter's lines repeat without this package.
REFUTED = {
    "abdulghafour2024": {"theorem-8", "theorem-9"},
    "abdullah2024": {"theorem-6"},
    "abdulsada2025": {"theorem-1", "theorem-2", "theorem-3", "theorem-4"},
    "ibrahim2022": set(),
    "majeed2022": {"theorem-5.2"},
}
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
    assert sampled == ["theorem-10"] * (key == "abdulghafour2024")
    assert {id for id, r in results.items() if r.verdict == "contradicted"} == REFUTED[key]
    assert [id for id, r in results.items() if r.addition] == [EMPTY.get(key)] * (key in EMPTY)
    for id in REFUTED[key]:
        assert results[id].repair and results[id].finding
        exec(results[id].snippet, {})
