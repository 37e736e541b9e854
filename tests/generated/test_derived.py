"""A slice of the check on derived theorems, and wrong conditions that it must catch."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import pytest

import refugia as rf

from . import derived


@pytest.mark.parametrize("seed", [13, 15, 19, 24])
def test_no_derived_theorem_is_refuted(seed):
    record = derived.trial(seed)
    assert (record["findings"], record["finished"]) == ([], True)
    assert {"equilibria", "stable", "stable (only if)"} <= {*record["cross_checks"]}


@cache
def epidemic():
    model = rf.Model(
        {"S": "u - b*S*I - u*S", "I": "b*S*I - (g + u)*I"}, {"u": 0.5, "b": 1, "g": 0.4}
    )
    return model, rf.derive(model)


@pytest.mark.parametrize(
    ("id", "wrong"),
    [
        ("E1-stable", {"given": ["R0 < 2"]}),
        ("E1-stable", {"given": ["R0 < 1/2"]}),  # which is sufficient, but not necessary
        ("E2-exists", {"given": ["R0 > 1/2"]}),
        ("E1-global", {"given": ["R0 < 2"]}),
        ("extinction-I", {"given": ["R0 < 2"]}),
        ("persistent", {"given": ["R0 > 1/2"]}),
        ("bounded", {"then": ["S + I <= 1/2"]}),
    ],
)
def test_a_wrong_condition_is_caught(id, wrong):
    model, found = epidemic()
    right = found[id]
    planted = replace(right, claim=replace(right.claim, fields={**right.claim.fields, **wrong}))
    for theorem, is_wrong in ((right, False), (planted, True)):
        alone = SimpleNamespace(theorems=[theorem], notation=found.notation)
        assert bool(derived.tried(alone, model, seed=0)[0]) == is_wrong
