"""A word of an enumeration serves wherever its text did."""

import json
import pickle

import numpy as np
import pytest

from refugia.claims.result import Basis, Verdict
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.integration.status import Status
from refugia.dynamics.points import PointKind


@pytest.mark.parametrize(
    ("word", "text"),
    [
        (PointKind.PERIOD_DOUBLING, "period-doubling"),
        (Status.STEP_LIMIT, "step-limit"),
        (End.RANGE, "the range ends"),
        (Verdict.CONFIRMED, "confirmed"),
        (Basis.PROVED, "proved"),
    ],
)
def test_it_is_compared_shown_and_stored_as_its_text(word, text):
    assert word == text and {text: 1}[word] == 1 and np.array([word]).tolist() == [text]
    assert (repr([word]), f"{word:>20}") == (repr([text]), f"{text:>20}")
    assert json.dumps({word: word}) == json.dumps({text: text})
    assert pickle.loads(pickle.dumps(word)) is word
