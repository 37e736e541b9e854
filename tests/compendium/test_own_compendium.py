"""A reader's own compendium: started by `refugia new`, and found from any folder inside it."""

import json
import os
import subprocess
import sys

import pytest

import refugia as rf
from refugia.cli import main
from refugia.compendium import folders, papers
from refugia.compendium.publishing import recorded
from refugia.widgets.chooser import Chooser
from refugia.widgets.view import opening_view

FIVE = ["abdulghafour2024", "abdullah2024", "abdulsada2025", "ibrahim2022", "majeed2022"]
TRIPWIRE = "import pathlib; pathlib.Path(__file__).with_suffix('.ran').touch()\n"


@pytest.fixture
def top(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["new", "smith2026"]) == 0
    return tmp_path


def files(top):
    return {p.relative_to(top).as_posix(): p.read_bytes() for p in top.rglob("*") if p.is_file()}


def add_with_tripwire(top, key):
    assert main(["new", key]) == 0
    path = top / "lib" / f"{key}.py"
    path.write_text(
        path.read_text().replace('citation=""', 'citation="Jones (2025). T."') + TRIPWIRE
    )
    return path.with_suffix(".ran")


def test_new_writes_three_files_that_load(top):
    assert set(files(top)) == {
        "lib/smith2026.py",
        "data/smith2026.toml",
        "notebooks/smith2026.ipynb",
    }
    assert rf.load("smith2026").variables == ("x", "y")
    assert rf.papers.keys()[0] == "smith2026"
    assert set(rf.papers.keys()) > set(FIVE)
    assert rf.load("ibrahim2022").params["w0"] == 0.1


def test_from_a_folder_inside_it_adds_to_the_same_compendium(top, monkeypatch):
    monkeypatch.chdir(top / "notebooks")
    assert main(["new", "jones2025"]) == 0
    assert (top / "lib" / "jones2025.py").is_file()
    assert papers.own_keys() == ["jones2025", "smith2026"]
    assert folders.published() == top / "figures"


@pytest.mark.parametrize(
    "key", ["smith2026", "Smith2026", "ibrahim2022", "mine", "../up", "2026", "a b", "all", "NUL"]
)
def test_new_overwrites_nothing_and_refuses_unfit_keys(top, key, capsys):
    (top / "notebooks" / "mine.ipynb").write_text("mine")
    before = files(top)
    assert main(["new", key]) == 2
    assert "Give an" in capsys.readouterr().err
    assert files(top) == before


def test_an_edited_model_is_read_again_and_its_faults_are_placed(top):
    path = top / "lib" / "smith2026.py"
    text = path.read_text()
    assert rf.load("smith2026").params["k"] == 2
    path.write_text(text.replace('"k": 2', '"k": 5'))
    assert rf.load("smith2026").params["k"] == 5
    for broken, cause in [
        (text.replace("x/k", "x/q"), r"line 9: In the equation of x.*q"),
        ("\n1 / 0", "line 2: ZeroDivisionError"),
        ("MODEL = (", "line 1"),
        ("", "must define MODEL"),
    ]:
        path.write_text(broken)
        with pytest.raises(rf.ModelFileError, match=rf"smith2026\.py.*{cause}"):
            rf.load("smith2026")


def test_a_model_file_runs_only_when_its_paper_is_asked_for(top):
    ran = add_with_tripwire(top, "jones2025")
    rf.papers.keys(), rf.load("majeed2022"), rf.claims.audit("smith2026")
    chooser = Chooser(opening_view(rf.load("smith2026")))
    assert ("jones2025: The paradox of enrichment", "jones2025") in chooser.choice.options
    chooser.close()
    assert papers.describe("jones2025").citation == "Jones (2025). T."
    assert not ran.exists()
    rf.load("jones2025")
    assert ran.exists()


def test_figures_draws_and_checks_the_new_paper_and_runs_no_other(top, monkeypatch):
    ran = add_with_tripwire(top, "jones2025")
    (top / "figures" / "jones2025").mkdir(parents=True)
    (top / "figures" / "jones2025" / "claims.json").write_text("[]")
    (top / "README.md").write_text("my notes")
    monkeypatch.chdir(top / "data")
    assert main(["figures", "--paper", "smith2026", "--dpi", "40"]) == 0
    out = top / "figures" / "smith2026"
    assert (out / "fig01.png").is_file() and (out / "beyond" / "bifurcations_k.png").is_file()
    # By hand: the equilibrium is (1, 2 - 2/k), and it gives way to a cycle at k = 3.
    verdicts = [record["verdict"] for record in json.loads((out / "claims.json").read_bytes())]
    assert verdicts == ["confirmed"] * 3
    assert "Jones (2025)" in (top / "figures" / "REPLICATION.md").read_text(encoding="utf-8")
    assert (top / "README.md").read_text() == "my notes"
    assert not ran.exists()


def test_a_paper_where_version_1_kept_it_is_found_and_may_import_others(top):
    old = top / "lib" / "refugia" / "papers"
    old.mkdir(parents=True)
    (old / "old2020.py").write_text(
        "from refugia.papers.ibrahim2022 import MODEL as BASE\n"
        "from .majeed2022 import PARAMS\n"
        'MODEL = BASE.replace(key="old2020").with_params(w0=PARAMS["m"])\n'
    )
    code = "import refugia as rf; print(rf.load('old2020').params['w0'])"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(["lib", str(folders.checkout() / "src")])}
    run = subprocess.run(
        [sys.executable, "-B", "-c", code], env=env, capture_output=True, text=True
    )
    assert run.stdout.strip() == str(rf.load("majeed2022").params["m"]), run.stderr
    assert "old2020" in papers.own_keys()


def test_a_folder_that_merely_has_a_lib_is_no_compendium(tmp_path, monkeypatch):
    for name in ("lib/utils.py", "data/prices.toml", "notebooks/utils.ipynb"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    assert "utils" not in rf.papers.keys()  # noqa: SIM118


def test_nbval_guards_its_figures_until_a_change_is_accepted(top, capsys):
    def nbval():
        command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "notebooks"]
        return subprocess.run(command, capture_output=True, text=True)

    assert main(["refresh"]) == 0
    model = top / "lib" / "smith2026.py"
    model.write_text(model.read_text().replace('"x": "prey"', '"x": "hares"'))
    change = "panel a: the x axis is labelled 'hares x', and was 'prey x'"
    assert (run := nbval()).returncode == 1 and change in run.stdout
    assert main(["refresh"]) == 0 and change in capsys.readouterr().out
    assert "hares" in (top / "notebooks" / "drawn" / "smith2026" / "fig01.json").read_text()
    assert (run := nbval()).returncode == 0, run.stdout


def test_papermill_sets_a_parameter_of_the_model_and_names_the_way_to_it(top, tmp_path_factory):
    def papermill(*more):
        command = [sys.executable, "-m", "papermill", top / "notebooks" / "smith2026.ipynb"]
        command += ["out.ipynb", "-p", "figures", "1", "-p", "dpi", "20", "-p", "a", "2", *more]
        return subprocess.run(command, cwd=elsewhere, capture_output=True, text=True)

    elsewhere = tmp_path_factory.mktemp("elsewhere")
    assert "papermill --cwd FOLDER" in papermill().stderr
    assert papermill("--cwd", top, "-p", "overrides", "d=0.4").returncode == 0
    entry = recorded(top / "build" / "overrides" / "smith2026")["fig01.png"]
    assert entry["overrides"] == "d=0.4 a=2"
