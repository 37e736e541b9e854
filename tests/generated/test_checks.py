"""The checks can fail: each is shown a right result with one fault planted in it."""

import json
from dataclasses import replace

import numpy as np
import pytest

import refugia as rf

from . import auto, checks, models, twins
from .__main__ import main
from .trial import trial

# Rosenzweig and MacArthur's model: the predator invades at K = 1, and cycles from K = 3.
CYCLING = models.Specimen(
    (),
    {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - d*y"},
    {"K": 4.0, "d": 0.5},
    (),
    (2.0, 0.5),
    "K",
    (0.5, 5.0),
)


def faults(texts):
    return {text.partition(":")[0] for text in texts}


@pytest.fixture(scope="module")
def diagram():
    return rf.bifurcations(CYCLING.model(), "K", *CYCLING.span)


@pytest.fixture(scope="module")
def long_run():
    return rf.attractors(CYCLING.model(), starts=8)


def test_a_thousand_models_hold_every_ingredient_many_times():
    used = [part for seed in range(1000) for part in models.generate(seed).ingredients]
    tables = "GROWTH FEAR RESPONSE REFUGE HARVEST LESLIE_GOWER THIRD"
    assert len(set(used)) == sum(len(getattr(models, name)) for name in tables.split())
    assert min(map(used.count, set(used))) >= 50


def test_faults_among_the_equilibria():
    *others, inner = rf.equilibria(CYCLING.model())
    planted = {
        "missed equilibrium": [],
        "false equilibrium": [inner, replace(inner, state=inner.state * 1.0001)],
        "wrong stability": [replace(inner, stable=True)],
        "wrong eigenvalues": [replace(inner, eigenvalues=inner.eigenvalues * 1.01)],
    }
    assert not faults(checks.equilibria(CYCLING, [*others, inner]))
    for fault, points in planted.items():
        assert faults(checks.equilibria(CYCLING, [*others, *points])) == {fault}


def test_faults_in_a_trajectory():
    def found(specimen, times):
        run = rf.simulate(specimen.model(), None, times[-1], samples=times)
        return faults(checks.trajectory(CYCLING, run))

    assert not found(CYCLING, checks.TIMES)
    assert found(CYCLING.at(4.001), checks.TIMES) == {"wrong trajectory"}
    assert found(CYCLING, checks.TIMES[:9]) == {"trajectory ends early"}


def test_faults_among_the_attractors(long_run):
    assert not faults(checks.attractors(CYCLING, long_run))
    assert faults(checks.attractors(CYCLING.at(4.2), long_run)) >= {"cycle does not close"}
    assert faults(checks.attractors(CYCLING.at(2), long_run)) >= {"wrong attractor"}


def test_faults_in_a_diagram(diagram, long_run):
    invasion, hopf = diagram.points
    slow = [replace(family, periods=family.periods * 1.01) for family in diagram.cycles]
    planted = {
        "missed point": {"points": [invasion]},
        "false point": {"points": [invasion, replace(hopf, period=hopf.period * 1.01)]},
        "point is no equilibrium": {"points": [invasion, replace(hopf, value=3.01)]},
        "missed branch": {"branches": [b for b in diagram.branches if not b.states[:, 1].any()]},
        "missed cycles": {"cycles": []},
        "cycle does not close": {"cycles": slow},
    }
    assert not faults(checks.diagram(CYCLING, diagram, long_run))
    for fault, changes in planted.items():
        assert faults(checks.diagram(CYCLING, replace(diagram, **changes), long_run)) == {fault}


@pytest.mark.skipif(not auto.installed(), reason="AUTO-07p is not installed")
def test_auto_finds_what_a_diagram_lacks(diagram):
    compared = []
    assert not faults(auto.compare(CYCLING, diagram, compared))
    assert set(compared) == {"HB", "cycle"}
    empty = replace(diagram, points=[], cycles=[])
    lacking = {"AUTO has another point", "AUTO has another cycle"}
    assert faults(auto.compare(CYCLING, empty, [])) == lacking


@pytest.mark.parametrize("guise", [twins.in_other_units, twins.in_reverse_order])
def test_a_twin_differs_only_if_its_model_does(guise):
    twin, ours = guise(CYCLING), rf.equilibria(CYCLING.model())
    assert not np.allclose(twin.specimen.start, CYCLING.start)
    for value, expected in ((4, set()), (4.01, {"twin differs"})):
        theirs = rf.equilibria(twin.specimen.at(value).model())
        assert faults(twins.differences(twin, "equilibria", ours, theirs)) == expected


def test_a_trial_records_tracebacks_refusals_and_warnings(monkeypatch):
    def doubtful(model, *_):
        rf.errors.warn("doubtful")
        raise rf.InputError("refused")

    monkeypatch.setattr(rf, "attractors", lambda *_, **__: 1 / 0, raising=False)
    monkeypatch.setattr(rf, "bifurcations", doubtful, raising=False)
    record = trial(0, cross_checks=())
    outcomes = [finding[:2] for finding in record["findings"]]
    assert outcomes == [["traceback", "attractors"], ["refused", "diagram"], ["warning", "diagram"]]
    assert not record["finished"]


def test_a_run_goes_on_from_its_file_and_fails_on_a_wrong_answer(tmp_path, capsys):
    record = {"seed": 0, "seconds": 1, "finished": True, "findings": [["wrong", "diagram", "x"]]}
    (tmp_path / "records").write_text(json.dumps(record) + '\n{"seed": 1, "sec')
    assert main(["--count", "1", "--out", str(tmp_path / "records")]) == 1
    assert "wrong: 1 [0]" in capsys.readouterr().out
    assert (tmp_path / "records").read_text() == json.dumps(record) + "\n"
