"""A generated model for each response; between them they have every cross-check."""

import pytest

from .models import RESPONSE, generate
from .trial import trial


@pytest.mark.parametrize("seed", range(len(RESPONSE)))
def test_a_generated_model_gets_no_wrong_answer(seed):
    record = trial(seed, limit=300)
    assert not record["findings"], generate(seed).python()
    assert record["finished"]
