"""A textbook model whose every answer is known, and ledgers about it.

Rosenzweig and MacArthur's model with d = 1/2: the interior equilibrium is (1, 2 - 2/k). It leaves
(k, 0) at k = 1, and loses stability to a cycle at k = 3. In d, at k = 2, those are 2/3 and 1/3.
"""

import json

import pytest

import refugia as rf
from refugia import claims

TEXTBOOK = rf.Model(
    {"x": "x*(1 - x/k) - x*y/(1 + x)/(1 + f*y)", "y": "y*(x/(1 + x) - d)"},
    {"k": 2, "d": 0.5, "f": 0},
    box={"x": (0, "k"), "y": (0, 4)},
    ranges={"k": (0.5, 4), "d": (0.25, 0.9), "f": (0, 0.5)},
    limits=dict.fromkeys("kdf", (0, float("inf"))),
)


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {as_toml(item)}" for name, item in value.items()) + "}"
    return json.dumps(value)


@pytest.fixture
def textbook_ledger(tmp_path):
    """Write entries to a file, and read it back."""

    def write(*entries, model=TEXTBOOK):
        text = ""
        for number, entry in enumerate(entries, 1):
            fields = {"id": f"c{number}", "where": f"Section {number}"} | entry
            lines = [f"{name} = {as_toml(v)}\n" for name, v in fields.items() if v is not None]
            text += "[[claim]]\n" + "".join(lines)
        path = tmp_path / "textbook.toml"
        path.write_text(text, encoding="utf-8")
        return claims.read_ledger(path, model=model)

    return write


@pytest.fixture
def judge(textbook_ledger):
    """The result of the first entry. The lines for a doubter are run, where there are any."""

    def first(*entries, **options):
        result = claims.Audit(textbook_ledger(*entries, **options))["c1"]
        assert "refugia" not in result.snippet
        exec(result.snippet, {})
        return result

    return first
