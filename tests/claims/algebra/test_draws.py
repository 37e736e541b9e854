import numpy as np
import pytest

import refugia as rf
from refugia.claims.algebra.draws import SPREADS, Block

PAPERS = rf.papers.keys()


def test_draws_are_seeded_rounded_and_within_the_limits():
    model = rf.Model({"x": "r*x - c*x^2"}, {"r": 1.234, "c": 0.6}, limits={"c": (0, 1)})
    values = Block(model, 0).values
    assert np.array_equal(values, Block(model, 0).values)
    assert not np.array_equal(values[1:], Block(model, 1).values[1:])
    assert values[0].tolist() == [1.234, 0.6]
    assert all(value == float(f"{value:.2g}") for value in Block(model, 1).values.flat)
    assert values[:, 1].max() < 1
    assert 10 < np.abs(values[:, 0] / 1.234).max() < 1.05 * max(SPREADS)


def test_both_equilibria_of_a_harvested_population_are_found():
    block = Block(rf.Model({"x": "r*x*(1 - x) - h"}, {"r": 1, "h": 0.2}), 0)
    found = block.equilibria((0,))
    r, h = block.values.T
    clear = np.abs(r - 4 * h) > 1e-9
    assert np.array_equal(np.bincount(found.draw, minlength=len(r))[clear], 2 * (r > 4 * h)[clear])
    found = found[clear[found.draw]]
    r, h = found.values.T
    assert np.allclose(np.abs(found.states[:, 0] - 0.5), np.sqrt(0.25 - h / r), atol=1e-9)


@pytest.mark.parametrize("key", PAPERS)
def test_the_quick_search_finds_what_the_thorough_one_does(key):
    model = rf.load(key)
    block, missed = Block(model, 0), 0
    for draw in range(60):
        quick = block.all_equilibria.states[block.all_equilibria.draw == draw]
        drawn = model.with_params(dict(zip(model.params, block.values[draw], strict=True)))
        thorough = np.array([found.state for found in rf.equilibria(drawn)])
        matches = np.isclose(quick[:, None], thorough, rtol=1e-5, atol=0).all(axis=2)
        assert (matches.sum(axis=1) == 1).all()
        missed += len(thorough) - len(quick)
    assert missed <= 1
