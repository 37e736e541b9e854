"""One generated map of each kind; and faults that must show."""

from dataclasses import replace

import pytest

import refugia as rf
from refugia.dynamics.kinds.discrete import normal_forms

from . import discrete

RICKER = discrete.Map("Ricker with immigration", {"r": 2.3, "K": 1, "m": 0.01}, ((0.3,),))


@pytest.mark.parametrize("seed", range(len(discrete.KINDS)))
def test_its_results_agree_with_plain_iteration(seed):
    record = discrete.trial(seed, 300)
    assert record["finished"], (record["findings"], discrete.generate(seed).python())


def test_a_map_that_is_read_as_a_flow_shows(monkeypatch):
    right = discrete.Map.model

    def as_flow(self):
        return right(self).replace(equations={"x": right(self).system.field[0]}, discrete=False)

    monkeypatch.setattr(discrete.Map, "model", as_flow)
    assert "after 12 steps" in next(discrete.trajectory(RICKER))
    assert "of period 2" in next(discrete.attractors(RICKER, {}))


def test_a_wrong_criticality_shows(monkeypatch):
    monkeypatch.setattr(normal_forms, "coefficient", lambda *_: ({}, "subcritical"))
    specimen = replace(RICKER, params=RICKER.params | {"m": 0.02})
    record = {"findings": [], "cross_checks": []}
    assert "is supercritical" in next(discrete.diagram(specimen, record))


def test_a_missing_cycle_shows(monkeypatch):
    right = rf.bifurcations
    monkeypatch.setattr(rf, "bifurcations", lambda *span: right(*span, cycles=False))
    record = {"findings": [], "cross_checks": []}
    assert "period 2 is missing" in next(discrete.diagram(RICKER, record))
