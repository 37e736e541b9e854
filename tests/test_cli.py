import pytest

import refugia as rf
from refugia.cli import main
from refugia.compendium import figures, folders
from refugia.compendium.choices import plan
from refugia.compendium.gallery import with_tally


@pytest.mark.parametrize(
    ("arguments", "valid"),
    [
        ("--paper ibrahim", "Valid: abdulghafour2024, abdullah2024"),
        ("--paper ibrahim2022 --set w9=1", "The parameters are: w0, w1, w2, w3, w4"),
        ("--paper ibrahim2022 --set w0=-1", "at least 0"),
        ("--paper ibrahim2022 --set w0=nan", "finite number"),
        ("--paper ibrahim2022 --figures 11", "from 1 to 10"),
        ("--paper ibrahim2022 --set w0=0.3 --out figures", "never writes there"),
        ("--set w0=0.3", "choose one with --paper"),
        ("--formats jpeg", "png, pdf, svg"),
        ("--dpi 0", "20 to 1200"),
    ],
)
def test_figures_refuses_before_any_work(arguments, valid, capsys, monkeypatch):
    monkeypatch.chdir(folders.checkout())
    monkeypatch.setattr(figures, "run_all", lambda *_, **__: pytest.fail("work began"))
    assert main(["figures", *arguments.split()]) == 2
    assert valid in capsys.readouterr().err


def test_a_figure_number_picks_the_papers_that_have_it():
    assert [run.key for run in plan(figures="12")] == ["abdulghafour2024"]
    assert {run.out for run in plan()} == {folders.published()}


def test_export_writes_the_changed_model_and_spares_an_existing_file(tmp_path, capsys):
    file = tmp_path / "model.ode"
    assert main(["export", "ibrahim2022", str(file), "--set", "w0=0.25"]) == 0
    assert rf.load(file).params["w0"] == 0.25
    assert main(["export", "majeed2022", str(file)]) == 2
    assert "--force" in capsys.readouterr().err
    assert rf.load(file).variables == ("x", "y")
    assert main(["export", "majeed2022", str(file), "--force"]) == 0
    assert rf.load(file).variables == ("x", "y1", "y2")


def test_the_tally_replaces_only_its_block():
    readme = "Above\n<!-- tally -->\nold\nrows\n<!-- /tally -->\nBelow\n"
    assert with_tally(readme, "| a \\| b |\n") == readme.replace("old\nrows", "| a \\| b |")
