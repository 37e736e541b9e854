"""One generated delay equation of each kind; and faults that must show."""

import numpy as np
import pytest

from refugia.dynamics.continuation import diagram, events
from refugia.dynamics.continuation.cycles.lagged import monodromy
from refugia.dynamics.kinds.delayed.expansion import LaggedExpansion
from refugia.dynamics.kinds.expansion import Expansion

from . import delayed

MACKEY_GLASS = delayed.Delay("Mackey and Glass", {"tau": 1, "b": 2, "k": 10})


@pytest.mark.parametrize("seed", range(len(delayed.KINDS)))
def test_its_results_agree_with_the_reference(seed):
    record = delayed.trial(seed, 300)
    assert record["finished"], (record["findings"], delayed.generate(seed).python())


@pytest.fixture
def first_fault():
    diagram._diagram.cache_clear()
    yield lambda: next(delayed.diagram(MACKEY_GLASS, {"findings": [], "cross_checks": []}))
    diagram._diagram.cache_clear()


def test_a_missed_hopf_point_shows(monkeypatch, first_fault):
    monkeypatch.setattr(events, "_crossings", lambda *_: ())
    with pytest.warns(match="no bifurcation could be located"):
        assert "at no point" in first_fault()


def test_a_crossing_speed_that_forgets_the_lag_shows(monkeypatch, first_fault):
    def doubled(self, mode, eigenvalue):
        return 2 * right(self, mode, eigenvalue) - Expansion.rate_on(self, mode, eigenvalue)

    right = LaggedExpansion.rate_on
    monkeypatch.setattr(LaggedExpansion, "rate_on", doubled)
    assert "not as its normal form says" in first_fault()


def test_wrong_multipliers_show(monkeypatch, first_fault):
    def too_large(*arguments):
        mu = right(*arguments)
        return np.where(mu.real < 0, 1.1 * mu, mu)

    right = monodromy._leading
    monkeypatch.setattr(monodromy, "_leading", too_large)
    assert "has the multipliers" in first_fault()
