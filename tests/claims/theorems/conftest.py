"""One entry about a textbook model, read or judged."""

import json

import pytest

from refugia import Model
from refugia.claims.ledger import read_ledger
from refugia.claims.registry import Context, check

# Coexistence is at x = d/(a - d). It is globally stable for x < K < 1 + 2x; a cycle lies beyond.
PREDATION = Model(
    {"x": "r*x*(1 - x/K) - x*y/(1 + x)", "y": "a*x*y/(1 + x) - d*y"},
    {"r": 1, "K": 2, "a": 1, "d": 0.4},
)
POINTS = {
    1: '[points]\norigin = ["0"]\ninner = ["xs"]',
    2: '[points]\norigin = ["0", "0"]\naxial = ["xa", "0"]\ninner = ["xs", "ys"]',
    3: '[points]\ninner = ["xs", "ys", "zs"]',
}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {toml(item)}' for key, item in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def entry(tmp_path):
    """A ledger with one theorem, whose id is `entry`."""

    def write(conclusion, *given, model=PREDATION, notation="", **fields):
        fields |= {"id": "entry", "kind": "theorem", "where": "Theorem 1", "says": "A theorem."}
        fields |= {"conclusion": conclusion, "given": dict(enumerate(given, 1))}
        lines = [POINTS[len(model.variables)], "[notation]", notation, "[[claim]]"]
        lines += [f"{name} = {toml(value)}" for name, value in fields.items()]
        (tmp_path / "paper.toml").write_text("\n".join(lines))
        return read_ledger(tmp_path / "paper.toml", model=model)

    return write


@pytest.fixture
def judge(entry):
    """Check one entry. The doubter's lines of a contradiction must run, too."""

    def run(*statement, depth="notebook", **fields):
        ledger = entry(*statement, **fields)
        result = check(ledger["entry"], Context(ledger, depth))
        exec(result.snippet, {})
        return result

    return run
