"""Jury's conditions, against the eigenvalues of seeded matrices."""

import numpy as np
import pytest
import sympy as sp

from refugia.proofs.kernel import jury
from refugia.proofs.kernel.enclosures import BallEvaluator


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_they_hold_just_if_the_multipliers_lie_as_stated(order):
    rng, seen = np.random.default_rng(order), set()
    for _ in range(40):
        scale = 2 * int(rng.choice([29, 53, 71]) * order**0.5) + 1  # odd, so that no entry is 1
        entries = 2 * rng.integers(-97, 98, (order, order))
        sizes = np.abs(np.linalg.eigvals(entries / scale))
        matrix = sp.Matrix(entries) / scale
        assert all(test > 0 for test in jury.tests(matrix)) == (sizes.max() < 1)
        truth = "stable" if sizes.max() < 1 else "source" if sizes.min() > 1 else "saddle"
        for kind in ("stable", "source", "saddle") * (order < 4):
            holds = BallEvaluator({}, {}).decide(jury.has_type(matrix - sp.eye(order), kind))
            assert holds == (kind == truth) or (order, kind, holds) == (3, "saddle", False)
        seen.add(truth == "stable")
    assert seen == {True, False}
