"""What was released keeps working: its interface, and the files that users stored with it.

Everything in `version1/` and `version2/` was written by, or for, that format version. Never
regenerate it. A verdict that has changed since is listed, with its reason, in `revised.toml`.
"""

import csv
import inspect
import json
import pkgutil
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import papermill
import pytest

import refugia as rf
from refugia.cli import main, parser
from refugia.compendium import folders
from refugia.compendium.publishing import recorded
from refugia.study.panel import panels

VERSION1 = Path(__file__).with_name("version1")
VERSION2 = Path(__file__).with_name("version2")
KEY = "example2026"
each_version = pytest.mark.parametrize("version", [VERSION1, VERSION2], ids=lambda path: path.name)


@each_version
def test_every_released_name_takes_its_released_arguments(version):
    """Each line is a name and its arguments; a star marks those taken by keyword only."""
    for name, *released in map(str.split, (version / "interface.txt").read_text().splitlines()):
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


def test_results_have_the_attributes_that_the_manual_gave_them():
    """Those that no constructor names, and so no line of interface.txt."""
    model = rf.Model({"x": "x*(1 - x/k)", "y": "x - y"}, {"k": 2})
    released = [
        (model, "variables params start equations domain nonnegative meanings ranges limits"),
        (model, "outputs pulses name key citation"),
        (rf.equilibria(model), "complete notes"),
        (rf.equilibria(model, prove=True), "proved reason region whole_domain enclosures remarks"),
        (rf.attractors(model, starts=4), "undecided failed starts labels reasons"),
    ]
    assert not [name for at, names in released for name in names.split() if not hasattr(at, name)]


def offered(what):
    """The released names after each `what NAME:` of commands.txt, by NAME."""
    rows = re.findall(rf"(?m)^{what} (\w+): (.*)", (VERSION2 / "commands.txt").read_text())
    return {name: rest.split() for name, rest in rows}


@pytest.mark.parametrize(("command", "arguments"), offered("refugia").items())
def test_every_released_command_takes_its_released_flags(command, arguments):
    words = [command, *(word for word in arguments if not word.startswith("--"))]
    for flag in (word for word in arguments if word.startswith("--")):
        words += [flag] if flag in ("--force", "--no-browser") else [flag, "1"]
    assert parser().parse_args(words).command.__name__ == command


def test_every_released_make_target_and_option_is_there():
    makefile, released = (folders.checkout() / "Makefile").read_text(), offered("make")
    assert set(released["targets"]) <= set(re.findall(r"(?m)^([a-z-]+):", makefile))
    assert set(released["options"]) <= set(re.search(r"(?m)^OPTIONS := (.*)", makefile)[1].split())


@pytest.mark.parametrize(("name", "parameters"), offered("notebook").items())
def test_every_released_notebook_takes_its_released_parameters(name, parameters):
    assert set(parameters) <= set(papermill.inspect_notebook(str(folders.notebook(name))))


def released_verdicts():
    found = {}
    for row in csv.DictReader((VERSION2 / "verdicts.csv").read_text().splitlines()):
        found.setdefault(row["paper"], {})[row["id"]] = row["verdict"], row["basis"]
    return found


@pytest.mark.parametrize("key", released_verdicts())
def test_no_verdict_or_basis_changes_unannounced(key):
    """Nor without `make figures`, which publishes it."""
    expected = released_verdicts()[key]
    revised = tomllib.loads(VERSION2.with_name("revised.toml").read_text(encoding="utf-8"))
    for id, entry in revised.get(key, {}).items():
        assert entry["why"] and expected[id] != (entry["verdict"], entry["basis"]), id
        expected[id] = entry["verdict"], entry["basis"]
    audit = rf.claims.audit(key)
    assert {id: (audit[id].verdict, audit[id].basis) for id in expected} == expected
    published = json.loads((folders.published() / key / "claims.json").read_bytes())
    for old, new in zip(published, audit.records(), strict=True):
        for field in ("id", "verdict", "basis", "says", "published", "importance"):
            assert old.get(field) == new.get(field), f"{new['id']}: run `make figures`"


@pytest.mark.parametrize("name", ["exported.ode", "exported.xml"])
def test_an_exported_model_opens_with_its_settings(name):
    model, paper = rf.load(VERSION1 / name), rf.load("ibrahim2022").with_params(w0=0.25)
    for field in ("params", "domain", "box", "start", "ranges", "limits", "meanings", "citation"):
        assert getattr(model, field) == getattr(paper, field), field
    assert model.rhs([0.3, 0.4]) == pytest.approx(paper.rhs([0.3, 0.4]))


@pytest.mark.parametrize("name", ["exported.ode", "exported.xml"])
def test_an_exported_model_opens_with_its_pulses(name):
    model = rf.load(VERSION2 / name)
    assert dict(model.params) == {"s": 0.3, "d": 0.4, "R": 0.1, "c": 0.9, "T": 2}
    assert (model.name, model.period, model.start) == ("Releases and culls", 2, (0.5, 0.2))
    assert (model.meanings["R"], model.ranges["R"]) == ("size of a release", (0, 1))
    assert (list(model.outputs), model.domain) == (["total"], ("y < 10",))
    # Without pests, the enemy decays between its releases at t = 2 and 4.
    released = rf.simulate(model, (0, 0), 5).states[-1, 1]
    assert released == pytest.approx(0.1 * (np.exp(-0.4 * 3) + np.exp(-0.4)), rel=1e-6)
    # Without enemies or seasons, the pest grows logistically from 0.5 to 0.9, and is halved.
    culled = rf.simulate(model.with_params(s=0, R=0), (0.5, 0), 3)
    assert culled.pulses[-1] == pytest.approx(np.log(9), rel=1e-6)


@pytest.fixture
def stored(version, tmp_path, monkeypatch):
    shutil.copytree(version / "compendium", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path / "figures" / KEY


@pytest.mark.parametrize(
    ("version", "tally", "theorem"),
    [
        (VERSION1, "| 6 | 4 | 0 | 2 | 0 |", "Theorem 1"),
        (VERSION2, "| 10 | 5 | 0 | 5 | 0 |", "Theorem 3"),
    ],
)
def test_stored_outputs_open(stored, version, tally, theorem):
    assert set(recorded(stored)) == {"claims.json", "fig01.png", "beyond/bifurcations_k.png"}
    assert tally in rf.claims.tally(stored.parent)
    assert theorem in rf.claims.report(stored.parent)
    kinds = ["portrait", "series"] * 2 + ["field"] * (version == VERSION1)
    assert [panel.kind for panel in panels(KEY)] == kinds


@each_version
def test_a_stored_paper_is_drawn_again_with_the_same_verdicts(stored):
    def records():
        return json.loads((stored / "claims.json").read_bytes())

    before = records()
    (stored / "claims.json").unlink()
    assert main(["figures", "--dpi", "20"]) == 0
    for old, new in zip(before, records(), strict=True):
        assert all(new[name] == old[name] for name in ("id", "verdict", "basis") if name in old)
