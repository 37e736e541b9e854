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


@pytest.mark.parametrize("seed", [199, 769])
def test_cycles_stay_where_a_square_root_is_defined(seed):
    """Their families come ever closer to the edge of sqrt(x - m)."""
    specimen = generate(seed)
    found = rf.bifurcations(specimen.model(), specimen.parameter, *specimen.span)
    assert found.cycles
    for family in found.cycles:
        slack = 1e-4 * (family.high - family.low)[:, 0]  # the accuracy of an extent
        assert (family.low[:, 0] + slack >= family.values).all()
    assert not any("did not close" in note for note in found.notes)


@pytest.mark.parametrize("seed", [188, 903])
def test_a_population_held_at_zero_and_a_multiplier_beside_a_huge_one(seed):
    record = trial(seed, limit=120, cross_checks=())
    assert [finding for finding in record["findings"] if finding[0] == "wrong"] == []
