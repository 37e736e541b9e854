"""A quick slice of the mutation test. `make mutants` runs the whole."""

import pytest

from refugia import claims

from .trial import known, mutant, trials, why_false

QUICK = {
    "majeed2022": ("equilibrium", "eigenvalues", "routh-hurwitz", "census", "outcome"),
    "ibrahim2022": ("formula", "polynomial"),
    "abdulghafour2024": ("condition",),
}


@pytest.mark.parametrize("paper", QUICK)
def test_false_mutants_are_not_confirmed(paper):
    found, _ = trials(paper, 6, kinds=QUICK[paper])
    assert len(found) == 6
    assert not [str(trial) for trial in found if trial.survived]


def test_mutants_that_fail_only_in_a_corner_are_contradicted():
    assert [trial.verdict for trial in known("ibrahim2022")] == ["contradicted"] * 3


@pytest.mark.parametrize(
    ("id", "change"),
    [
        ("fig1-state", {"state": ["0.72", "0.93"]}),  # within a unit of 0.714
        ("fig2-outcome", {"outcome": ["cycle"]}),  # one attractor of two
        ("E0-eigenvalues", {"printed": ["-w3", "1"]}),  # in the other order
        ("E1-stable", {"given": {"11": "2*w2 < w3*(w4 + 1)"}}),  # a stronger hypothesis
    ],
)
def test_a_true_mutant_is_not_called_false(id, change):
    ledger = claims.audit("ibrahim2022").ledger
    claim, _ = mutant(ledger, ledger[id], change)
    assert not why_false(claim, ledger[id], ledger)
