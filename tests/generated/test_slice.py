"""A generated model for each response; between them they have every cross-check."""

import pytest

import refugia as rf

from . import managed
from .models import RESPONSE, generate
from .trial import trial


@pytest.mark.parametrize("seed", range(len(RESPONSE)))
def test_a_generated_model_gets_no_wrong_answer(seed):
    record = trial(seed, limit=300)
    assert not record["findings"], generate(seed).python()
    assert record["finished"]


@pytest.mark.parametrize("seed", range(len(managed.FEATURES)))
def test_one_with_a_switch_a_season_or_a_pulse_gets_none(seed):
    record = managed.trial(seed, limit=300)
    kinds = {kind for kind, _, _ in record["findings"]}
    assert kinds <= {"unfinished"}, managed.generate(seed).python()


def test_faults_planted_in_those_are_caught():
    specimen = managed.generate(list(managed.FEATURES).index("releases"))
    other = specimen.model().with_params(q=1.01 * specimen.params["q"])
    run = rf.simulate(other, None, managed.TIMES[-1], samples=managed.TIMES)
    assert "wrong trajectory" in next(managed.trajectory(specimen, [run]))
    assert "does not close" in next(managed.attractors(specimen, rf.attractors(other, starts=8)))
