import json
import os
import signal
from pathlib import Path

import pytest

import refugia as rf
from refugia.compendium.publishing import RECORD, Staging, recorded
from refugia.files import transaction


def staged(folder, files, **options):
    stage = Staging(folder, **options)
    for name, content in files.items():
        stage.add(name, content)
    return stage


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_nothing_is_written_before_publishing(tmp_path):
    stage = staged(tmp_path / "out", {"beyond/a.png": "a"})
    assert not (tmp_path / "out").exists()
    stage.publish()
    assert contents(tmp_path / "out") == {"beyond/a.png": "a"}


def test_only_our_own_superseded_files_are_removed(tmp_path):
    staged(tmp_path, {"a.png": "old", "b.png": "old", "a.pdf": "old"}).publish()
    (tmp_path / "mine.png").write_text("mine")
    staged(tmp_path, {"a.png": "new"}, supersedes=["*.png"]).publish()
    assert contents(tmp_path) == {"a.png": "new", "a.pdf": "old", "mine.png": "mine"}
    assert set(recorded(tmp_path)) == {"a.png", "a.pdf"}


@pytest.mark.parametrize("obstacle", ["a file where a folder goes", "a folder where a file goes"])
def test_a_file_that_cannot_be_written_changes_none(tmp_path, obstacle):
    staged(tmp_path, {"a.png": "old"}).publish()
    if obstacle.startswith("a file"):
        (tmp_path / "beyond").write_text("mine")
    else:
        (tmp_path / "beyond" / "b.png").mkdir(parents=True)
    before = contents(tmp_path)
    with pytest.raises(rf.RefugiaError, match="Cannot write"):
        staged(tmp_path, {"a.png": "new", "beyond/b.png": "new"}).publish()
    assert contents(tmp_path) == before


def test_ctrl_c_waits_until_every_file_is_in_place(tmp_path, monkeypatch):
    replace = Path.replace

    def interrupted(draft, target):
        signal.raise_signal(signal.SIGINT)
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        staged(tmp_path, {"a.png": "new", "b.png": "new"}).publish()
    signal.signal(signal.SIGINT, previous)
    assert contents(tmp_path) == {"a.png": "new", "b.png": "new"}


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege on Windows")
def test_a_linked_file_is_replaced_and_not_written_through(tmp_path):
    (tmp_path / "original.png").write_text("original")
    (tmp_path / "a.png").symlink_to(tmp_path / "original.png")
    staged(tmp_path, {"a.png": "new"}).publish()
    assert contents(tmp_path) == {"a.png": "new", "original.png": "original"}


@pytest.mark.parametrize(
    "record", ["{", "[1]", json.dumps({"../mine.png": {"caption": "", "overrides": ""}})]
)
def test_a_damaged_record_removes_nothing(tmp_path, record):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / RECORD).write_text(record)
    (tmp_path / "mine.png").write_text("mine")
    staged(tmp_path / "out", {"a.png": "new"}, supersedes=["*"]).publish()
    assert contents(tmp_path) == {"mine.png": "mine", "out/a.png": "new"}


def locked(monkeypatch, name, *, then=()):
    """Renaming onto the file `name` fails, as on Windows when Excel has it open."""
    replace, names = Path.replace, {name}

    def refusing(source, target):
        if Path(target).name in names:
            names.update(then)
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.parametrize("name", ["a.csv", "z.csv", RECORD])
def test_a_failed_rename_rolls_back_and_names_the_file(tmp_path, monkeypatch, name):
    staged(tmp_path, {"a.csv": "old", "stale.csv": "old", "z.csv": "old"}).publish()
    before = contents(tmp_path), (tmp_path / RECORD).read_text(), sorted(tmp_path.rglob("*"))
    locked(monkeypatch, name)
    files = {"a.csv": "new", "more/b.csv": "new", "z.csv": "new"}
    with pytest.raises(rf.RefugiaError, match=f"{name}: Permission denied.*close it"):
        staged(tmp_path, files, supersedes=["*"]).publish()
    after = contents(tmp_path), (tmp_path / RECORD).read_text(), sorted(tmp_path.rglob("*"))
    assert after == before


def test_a_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    staged(tmp_path, {"a.csv": "old a", "z.csv": "old z"}).publish()
    locked(monkeypatch, "z.csv", then=["a.csv"])
    with pytest.raises(rf.RefugiaError, match=r"a\.csv was changed") as error:
        staged(tmp_path, {"a.csv": "new", "z.csv": "new"}).publish()
    assert Path(str(error.value).rpartition(" is in ")[2][:-1]).read_text() == "old a"


def test_a_later_failure_undoes_the_earlier_writes_of_a_transaction(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(ZeroDivisionError), transaction() as write:
        write({tmp_path / "a": b"new"})
        write({tmp_path / "a": b"newer", tmp_path / "b": b"new"})
        write({tmp_path / "c": bytes(1 // 0)})
    assert contents(tmp_path) == {"a": "old"}
