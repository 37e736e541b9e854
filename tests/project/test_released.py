"""What was released keeps working: its interface, and the files that users stored with it.

Everything in `version1/` was written by, or for, format version 1. Never regenerate it.
"""

import inspect
import json
import pkgutil
import shutil
from pathlib import Path

import pytest

import refugia as rf
from refugia.cli import main
from refugia.compendium.publishing import recorded
from refugia.study.panel import panels

VERSION1 = Path(__file__).with_name("version1")
KEY = "example2026"


def test_every_released_name_takes_its_released_arguments():
    """Each line is a name and its arguments; a star marks those taken by keyword only."""
    for name, *released in map(str.split, (VERSION1 / "interface.txt").read_text().splitlines()):
        found = pkgutil.resolve_name(name)
        if not released:
            continue
        now = inspect.signature(found).parameters
        in_order = [argument for argument in released if not argument.startswith("*")]
        assert list(now)[: len(in_order)] == in_order, name
        known = {argument.lstrip("*") for argument in released}
        assert known <= set(now), name
        added = [p for p in now.values() if p.name not in known and p.default is p.empty]
        assert all(p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD) for p in added), name


@pytest.mark.parametrize("name", ["exported.ode", "exported.xml"])
def test_an_exported_model_opens_with_its_settings(name):
    model, paper = rf.load(VERSION1 / name), rf.load("ibrahim2022").with_params(w0=0.25)
    for field in ("params", "domain", "box", "start", "ranges", "limits", "meanings", "citation"):
        assert getattr(model, field) == getattr(paper, field), field
    assert model.rhs([0.3, 0.4]) == pytest.approx(paper.rhs([0.3, 0.4]))


@pytest.fixture
def stored(tmp_path, monkeypatch):
    shutil.copytree(VERSION1 / "compendium", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "figures" / KEY


def test_stored_outputs_open(stored):
    assert set(recorded(stored)) == {"claims.json", "fig01.png", "beyond/bifurcations_k.png"}
    assert "| 6 | 4 | 0 | 2 | 0 |" in rf.claims.tally(stored.parent)
    assert "Theorem 1" in rf.claims.report(stored.parent)
    assert [panel.kind for panel in panels(KEY)] == ["portrait", "series"] * 2 + ["field"]


def test_a_stored_paper_is_drawn_again_with_the_same_verdicts(stored):
    def verdicts():
        return {r["id"]: r["verdict"] for r in json.loads((stored / "claims.json").read_bytes())}

    before = verdicts()
    (stored / "claims.json").unlink()
    assert main(["figures", "--dpi", "20"]) == 0
    assert verdicts() == before
