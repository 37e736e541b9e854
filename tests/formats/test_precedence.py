"""Generated formulas, with every operator and switch, have the same values in XPPAUT as here."""

import random
import re
import warnings

import numpy as np
import pytest
from tests.formats.peers import run_xppaut

import refugia as rf
from refugia.formats import to_ode

pytestmark = pytest.mark.usefixtures("xppaut")

# Halves and quarters, so that equal things are equal in floating point too.
VALUES = {"a": 2.0, "b": 0.5, "c": 0.0, "d": -1.5, "f": 3.0}
LEAVES = [*VALUES, "1", "2", "0.25"]
SHARED = [
    *(f"{{}}{sign}{{}}" for sign in ("+", "-", "*", "/", "^", "**", "<", "<=", ">", ">=", "==")),
    *("{}&{}", "{}|{}", "({})", "(-{})", "not({})", "min({},{})", "max({},{})", "abs({})"),
    *("heav({})", "sign({})", "mod({},2)", "if({})then({})else({})", "atan({})"),
]
THEIRS = [*SHARED, "flr({})", "(not({}))", "(not a*{})"]
OURS = [
    *SHARED,
    *("{}!={}", "{} and {}", "{} or {}", "(not a < {})", "-{}", "floor({})", "ceil({})"),
    *("mod({},d)", "if({},{},{})", "piecewise({},{},{},{},{})", "min({},{},{})", "({}<{}<{})"),
]
COUNT = 150  # formulas in one file


def formula(draw, forms, depth):
    if depth == 0 or draw.random() < 0.1:
        return draw.choice(LEAVES)
    form = draw.choice(forms)
    return form.format(*(formula(draw, forms, depth - 1) for _ in range(form.count("{}"))))


def values(model):
    """Those of its outputs."""
    function = model.system.function(list(model.outputs.values()))
    with np.errstate(all="ignore"):
        return function([0.0], model.values)


def drawn(seed, forms, build):
    """Formulas that `build` takes, and that have a value of a moderate size."""
    draw, texts = random.Random(seed), []
    while len(texts) < COUNT:
        text = formula(draw, forms, draw.choice([2, 2, 3]))
        # With numbers for the names, 0/0 is an error, and does not cancel as c/c does.
        numbers = re.sub(r"\b[a-f]\b", lambda name: f"({VALUES[name[0]]})", text)
        try:
            if abs(values(build([numbers]))[0]) < 1e6 and build([text]):
                texts.append(text)
        except rf.ModelError as error:
            assert "syntax" not in str(error), text
    return texts


def differing(texts, ours, theirs):
    close = np.isclose(ours, theirs, rtol=1e-6, atol=1e-9)
    return [
        (text, x, y)
        for text, x, y, same in zip(texts, ours, theirs, close, strict=True)
        if not same
    ]


@pytest.mark.parametrize("seed", range(3))
def test_our_formulas_have_their_values_there_and_come_back(load, seed):
    def build(texts):
        return rf.Model({"x": 0}, VALUES, outputs={f"o{k}": text for k, text in enumerate(texts)})

    model = build(texts := drawn(seed, OURS, build))
    text = to_ode(model).replace("total=100", "total=1")
    assert differing(texts, values(model), run_xppaut(text)[0, 2:]) == []
    with warnings.catch_warnings(action="error"):
        assert differing(texts, values(model), values(load(text))) == []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore::refugia.RefugiaWarning")
def test_their_formulas_have_their_values_here(load, seed):
    def file(texts):
        lines = [f"aux o{k}={text}" for k, text in enumerate(texts)]
        lines += [f"par {name}={value}" for name, value in VALUES.items()]
        return "\n".join(["x'=0", *lines, "@ total=1,bounds=1e30", "done", ""])

    text = file(texts := drawn(seed, THEIRS, lambda texts: load(file(texts))))
    assert differing(texts, values(load(text)), run_xppaut(text)[0, 2:]) == []
