"""One generated model of each kind with switches, seasons or pulses; and faults that must show."""

from dataclasses import replace

import pytest

import refugia as rf

from . import agreement
from .hybrids import KINDS, Hybrid, generate


def of_kind(word):
    return generate(next(i for i, kind in enumerate(KINDS) if word in kind))


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_its_results_agree(seed):
    record = agreement.trial(seed, 300, (agreement.ROTATION[seed % len(agreement.ROTATION)],))
    assert record["finished"], (record["findings"], generate(seed).python())


def test_a_window_that_is_missed_shows(monkeypatch):
    specimen, right = of_kind("window"), Hybrid.model
    monkeypatch.setattr(
        Hybrid,
        "model",
        lambda self: right(self).with_params(e=1.01 * self.params["e"], a=1.01 * self.params["a"]),
    )
    assert list(agreement.trajectories(specimen))[-1].startswith("the trajectory differs in closed")


def test_an_attractor_that_is_listed_twice_or_with_a_multiple_of_its_period_shows():
    specimen = of_kind("window")
    found = rf.attractors(specimen.model(), starts=[specimen.start])
    found.append(found[0])
    assert "listed twice" in next(agreement.long_run(specimen, found))
    found[:] = [replace(found[0], period=3 * found[0].period, turns=3)]
    assert "not the least" in next(agreement.long_run(specimen, found))


def test_exponents_that_leave_out_a_jump_show(monkeypatch):
    specimen = of_kind("window")
    found, right = rf.attractors(specimen.model(), starts=[specimen.start]), rf.lyapunov
    monkeypatch.setattr(rf, "lyapunov", lambda model: right(model.with_params(p=1)))
    assert any("the divergence is" in text for text in agreement.exponents(specimen, found))


def test_a_result_that_depends_on_the_units_shows(monkeypatch):
    specimen, record = of_kind("window"), {"undecided": 0}
    found = rf.attractors(specimen.model(), starts=[specimen.start])
    found[0] = replace(found[0], exponent=1.01 * found[0].exponent)
    assert "the exponent" in next(agreement.twin(specimen, found, "units", record))
