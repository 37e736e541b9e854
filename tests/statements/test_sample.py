"""A quick sample of the generated statements. `make statements` judges a thousand."""

from .__main__ import LEAST_SETTLED
from .trial import judged, statement


def test_nothing_false_is_proved_nothing_true_is_refuted_and_most_are_settled():
    trials = [judged(seed) for seed in range(120)]
    assert not [(trial, statement(trial.seed)[0]) for trial in trials if trial.is_wrong]
    for side in (trials[::2], trials[1::2]):
        assert sum(trial.is_right for trial in side) >= LEAST_SETTLED * len(side)
