import os
import shutil

import pytest

import refugia as rf
from refugia.compendium import folders
from refugia.compendium.settings import Settings, format_overrides, parse_figures, parse_overrides

KEY = "ibrahim2022"


@pytest.mark.parametrize(
    "given",
    ["w0=0.3 w1=1e-8", " w0 = '.3', w1=1E-8", ["w0=0.3", "w1=1e-8"], {"w0": 0.3, "w1": "1e-8"}],
)
def test_overrides_in_every_form_that_papermill_passes(given):
    settings = Settings.checked(KEY, overrides=given)
    assert settings.overrides == {"w0": 0.3, "w1": 1e-8}
    assert settings.model.params["w0"] == 0.3
    assert settings.out == folders.scratch() / "overrides"


def test_overrides_are_written_without_loss():
    values = {"w0": 0.1 + 0.2, "w1": 10.0, "w2": 1e22}
    assert parse_overrides(format_overrides(values), rf.load(KEY)) == values


@pytest.mark.parametrize(
    "given",
    ["w9=1", "w0=abc", "w0=nan", "w0=inf", "w0=-1", "w0", "w0=", "=1", "w0=1 w0=2", "w0=0,3", True],
)
def test_bad_overrides_list_what_is_valid(given):
    with pytest.raises(rf.InputError) as refusal:
        Settings.checked(KEY, overrides=given)
    assert all(f"w{i} = " in str(refusal.value) for i in range(5))


@pytest.mark.parametrize(
    ("option", "value", "valid"),
    [
        ("formats", "png,gif", "png, pdf, svg"),
        ("formats", "", "png, pdf, svg"),
        *(("dpi", dpi, "20 to 1200") for dpi in ("high", 0, -150, 1e9, 150.5, "nan", True)),
        *(("figures", figures, "Valid: all") for figures in ("one", "3-1", "", "1-", -1)),
        ("out", ["a"], "path of a folder"),
    ],
)
def test_other_bad_values(option, value, valid):
    with pytest.raises(rf.InputError, match=valid):
        Settings.checked(KEY, **{option: value})


def test_a_choice_of_figures():
    assert parse_figures("1, 3-5,beyond", range(1, 11)) == {1, 3, 4, 5, "beyond"}
    assert parse_figures("[2, 7]", range(1, 11)) == parse_figures([2, 7], range(1, 11)) == {2, 7}
    assert parse_figures("all", range(1, 11)) is None
    with pytest.raises(rf.InputError, match="from 1 to 10"):
        parse_figures("9-11", range(1, 11))


def test_a_name_that_papermill_injects_must_be_known():
    namespace = {"In": ["", "dpi = 150", "# Parameters\ndpi = 72\n"], "dpi": 72}
    assert Settings.from_notebook(KEY, namespace).dpi == 72
    namespace["In"].append("# Parameters\nw0 = 0.3\nPAPERMILL_INPUT_PATH = 'a'\n")
    for given, cause in [
        ({"w0": -1}, "w0"),
        ({"w0": True}, "finite"),
        ({"overrides": "w0=1"}, "twice"),
    ]:
        with pytest.raises(rf.InputError, match=cause):
            Settings.from_notebook(KEY, namespace | {"w0": 0.3} | given)
    namespace |= {"w0": "3e-1", "overrides": "w1=2"}
    assert Settings.from_notebook(KEY, namespace).overrides == {"w0": 0.3, "w1": 2}
    namespace["In"].append("# Parameters\ndip = 72\n")
    with pytest.raises(rf.InputError, match=r"(?s)'dip'.*Valid for .*notebook's own.*dpi"):
        Settings.from_notebook(KEY, namespace | {"dip": 72})


def test_a_file_is_no_output_folder(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(rf.InputError, match="not a folder"):
        Settings.checked(KEY, out=tmp_path / "notes" / "below")


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_no_route_leads_overrides_to_the_published_set(tmp_path, monkeypatch):
    published = folders.published()
    (tmp_path / "link").symlink_to(published)
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / KEY).symlink_to(published / KEY)
    for folder in ("lib", "data"):
        shutil.copytree(folders.shipped() / folder, tmp_path / "clone" / folder)
    monkeypatch.chdir(published.parent)
    routes = ["figures", "./figures/", "lib/../figures", "figures/below", published]
    for out in [*routes, tmp_path / "link", tmp_path / "inner", tmp_path / "clone" / "figures"]:
        with pytest.raises(rf.InputError, match="never writes there"):
            Settings.checked(KEY, overrides="w0=0.3", out=out)
    assert Settings.checked(KEY, overrides="w0=0.3", out=tmp_path / "figures").overrides


def test_overrides_spare_a_set_drawn_without_them_anywhere(tmp_path):
    stage = Settings.checked(KEY, out=tmp_path).staging()
    stage.add("fig01.png", b"published values")
    stage.publish()
    with pytest.raises(rf.InputError, match="never writes there"):
        Settings.checked(KEY, overrides="w0=0.3", out=tmp_path)
