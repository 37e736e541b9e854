"""The search for ingredients: it proves the books' and the papers' theorems, and no false one."""

from dataclasses import replace
from pathlib import Path

import pytest
import sympy as sp
from tests.statements import trial, unaided

import refugia as rf
from refugia.claims.ledger import ledger_of
from refugia.claims.registry import Context
from refugia.claims.statements.building import statement_of
from refugia.claims.theorems.entry import read
from refugia.claims.theorems.inquiry import Inquiry
from refugia.proofs import certificates
from refugia.proofs.logic import Unproved
from refugia.proofs.tactics import bounds, leads, search

TEXTBOOK = sorted((Path(__file__).parent / "textbook").glob("*.toml"))
# Of the papers' true theorems that have a table `proof`, all but the slowest.
HINTED = {
    "abdulghafour2024": ["theorem-2", "theorem-3", "theorem-6", "theorem-7"],
    "abdullah2024": ["theorem-1", "theorem-2", "theorem-3", "theorem-8", "theorem-9", "theorem-11"],
    "abdulsada2025": ["theorem-6"],
    "ibrahim2022": ["theorem-1", "theorem-3", "theorem-4"],
    "majeed2022": ["theorem-2.2", "theorem-4.3", "theorem-5.1"],
}
ENTRIES = {
    f"{make.__name__} {k}": family
    for make in unaided.FAMILIES
    for k, family in enumerate(make(None))
}


def found(claim, ledger):
    return Inquiry(read(claim, ledger), Context(ledger), None).proof(witnessed=False)


@pytest.mark.parametrize("path", TEXTBOOK, ids=lambda path: path.stem)
def test_a_textbooks_statements_are_proved_told_and_replayed(path):
    ledger = ledger_of(path)
    for claim in ledger.claims:
        proof = (outcome := found(claim, ledger)).proof
        assert proof and proof.argument.shows == "holds", (claim.id, outcome.missing)
        replayed = certificates.replay(proof.statement, certificates.certificate(proof))
        assert replayed.latex() == proof.latex() and "too long to print" not in repr(proof)


@pytest.mark.parametrize("key", HINTED)
def test_a_papers_theorems_are_proved_without_their_hints(key):
    ledger = ledger_of(key)
    for claim in (ledger[id] for id in HINTED[key]):
        fields = {name: value for name, value in claim.fields.items() if name != "proof"}
        outcome = found(replace(claim, fields=fields), ledger)
        assert outcome.proof, (claim.id, outcome.missing)


@pytest.mark.parametrize("name", ENTRIES)
def test_a_statement_is_proved_on_the_side_where_it_is_true_and_nowhere_else(tmp_path, name):
    """With its threshold too, where a weak inequality is the commonest mistake."""
    family = ENTRIES[name]
    for given, values in [("< 0", [-1]), ("> 0", [1]), ("<= 0", [-1, 0]), (">= 0", [0, 1])]:
        truths = [family.holds(sp.Rational(q, 2)) for q in values]
        is_true = all(truth is None or truth for truth in truths)
        if not is_true or len(values) == 1:
            path = tmp_path / f"{len(given)}{values[0]}.toml"
            path.write_text(trial.written(unaided.ledger(family, given)))
            ledger = ledger_of(path)
            outcome = found(ledger["claim"], ledger)
            assert bool(outcome.proof) == is_true, (given, outcome.missing)


def test_the_conditions_that_are_offered_are_the_known_thresholds(entry):
    """The predator can invade just if a K/(1 + K) > d."""
    a, d, capacity = sp.symbols("a d K")
    invasion = a * capacity / (1 + capacity) - d
    for fields, sign in [
        ({"conclusion": "persistent"}, 1),
        ({"conclusion": "eventually", "then": ["y <= 0"]}, -1),
    ]:
        ledger = entry(**fields)
        (condition,) = next(
            search.sufficient(statement_of(ledger["entry"], ledger))
        ).statement.given
        assert condition.formula.signs == {1}
        assert sp.cancel(condition.formula.left - sign * invasion) == 0


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "r*x*(1 - x)*(x - a) - x*y", "y": "y*(x - d)"},  # an Allee effect
        {"x": "r*x*(1 - x) - a*x*y", "y": "y*(1 - y/(d + x))"},  # Leslie and Gower's predator
        {"x": "r - d*x - x*z", "y": "x*z - a*y", "z": "r*y - z"},  # a virus in its host
    ],
)
def test_a_bound_that_is_found_holds_on_solutions_from_afar(entry, equations):
    model = rf.Model(equations, {"r": 1.3, "a": 0.2, "d": 0.7})
    ledger = entry("bounded", model=model)
    proof = search.prove(statement_of(ledger["entry"], ledger))
    run = rf.simulate(model, [9] * len(equations), 300)
    values = {**model.params, **{x: run[x][-1] for x in equations}}
    for bound in proof.argument.bounds:
        assert (bound.right - bound.left).subs({sp.Symbol(s): x for s, x in values.items()}) > -1e-6


def test_a_search_ends_when_its_questions_are_used_up(entry, monkeypatch):
    ledger = entry("globally stable", "K < 1 + 2*xs", at="inner")
    statement = statement_of(ledger["entry"], ledger)
    assert search.prove(statement)
    monkeypatch.setattr(leads, "QUESTIONS", 20)
    monkeypatch.setattr(bounds, "_unconditional", bounds._unconditional.__wrapped__)
    with pytest.raises(Unproved):
        search.prove(statement)
