"""The models and the sample behind comparison.ipynb."""

from pathlib import Path

import numpy as np
import pytest

import refugia as rf
from refugia.study import effects, sampling

LEDGERS = sorted((Path(__file__).parents[2] / "data" / "comparison").glob("*.toml"))


@pytest.mark.parametrize("path", LEDGERS, ids=lambda path: path.stem)
def test_with_each_term_in_its_place_the_model_is_the_papers(path):
    ours, theirs = rf.claims.read_ledger(path).model, rf.load(path.stem)
    theirs = theirs.with_params({name: ours.params[name] for name in theirs.params})
    for state in np.random.default_rng(0).uniform(0.1, 0.9, (5, len(ours.variables))):
        assert ours.rhs(state) == pytest.approx(theirs.rhs(state))


@pytest.mark.parametrize("path", LEDGERS, ids=lambda path: path.stem)
def test_the_quick_screen_agrees_with_the_thorough_search(path):
    model = rf.claims.read_ledger(path).model
    values = sampling.draws(model, 12, ["whole"])
    models = (model.with_params(dict(zip(model.params, row, strict=True))) for row in values)
    found = [max([0] + [1 + e.stable for e in rf.equilibria(m) if e.interior]) for m in models]
    assert sampling.coexistence(model, values).tolist() == found


def test_enrichment_unsettles_and_mortality_steadies():
    """Rosenzweig and MacArthur: with x = d/(1 - d), coexistence is stable for x < k < 1 + 2x."""
    model = rf.Model(
        {"x": "x*(1 - x/k) - x*y/(1 + x)", "y": "y*(x/(1 + x) - d)"}, {"k": 3, "d": 0.2}
    )
    assert effects(model, "k", [0.9, 100], count=50, fixed=["d"])["unsettles"] == 50
    k = sampling.draws(model, 50)[:, 0]  # at d = 0.1 and 0.6, x is 1/9 and 1.5
    found = effects(model, "d", [0.1, 0.6], count=50)
    assert (found["steadies"], found["unsettles"]) == (((k > 1.5) & (k < 4)).sum(), 0)
