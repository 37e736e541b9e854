import itertools
import json
import os
import signal
import sys
from functools import partial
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
    with pytest.raises(rf.RefugiaError, match=r"Cannot write|did not write"):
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
@pytest.mark.parametrize("name", ["a.png", RECORD])
def test_a_link_in_the_place_of_our_file_is_not_ours(tmp_path, name):
    staged(tmp_path, {"a.png": "old"}).publish()
    (tmp_path / name).rename(tmp_path / "mine")
    (tmp_path / name).symlink_to(tmp_path / "mine")
    before = contents(tmp_path)
    with pytest.raises(rf.InputError, match="did not write it"):
        staged(tmp_path, {"a.png": "new"}, supersedes=["*"]).publish()
    assert contents(tmp_path) == before and (tmp_path / name).is_symlink()


@pytest.mark.skipif(os.name == "nt", reason="Windows has neither")
def test_saving_keeps_a_link_and_a_mode(tmp_path):
    (tmp_path / "real").mkdir()
    target, link = tmp_path / "real" / "model.ode", tmp_path / "link.ode"
    target.touch(0o600)
    link.symlink_to(target)
    rf.save(rf.Model({"x": "-x"}), link)
    assert link.is_symlink() and "dx/dt" in target.read_text()
    assert target.stat().st_mode & 0o777 == 0o600
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["link.ode", "model.ode", "real"]


def test_a_file_that_is_not_in_the_record_is_never_replaced(tmp_path):
    (tmp_path / "a.png").write_text("mine")
    with pytest.raises(rf.InputError, match=r"a\.png would be overwritten"):
        staged(tmp_path, {"a.png": "new", "b.png": "new"}).publish()
    assert os.listdir(tmp_path) == ["a.png"] and contents(tmp_path) == {"a.png": "mine"}


def test_what_the_user_has_changed_in_our_files_is_kept(tmp_path):
    staged(tmp_path, {"a.png": "old", "stale.png": "old", "b.csv": "1\n"}).publish()
    for name, content in {"a.png": b"retouched", "stale.png": b"too", "b.csv": b"1\r\n"}.items():
        (tmp_path / name).write_bytes(content)
    (stage := staged(tmp_path, {"a.png": "new", "b.csv": "2"}, supersedes=["*"])).publish()
    kept = {"a-yours.png": "retouched", "stale.png": "too"}
    assert contents(tmp_path) == {"a.png": "new", "b.csv": "2", **kept}
    assert set(recorded(tmp_path)) == {"a.png", "b.csv"} and "a-yours.png" in stage.notes[0]


def forked(work):
    """The exit status of a child process that does this."""
    if not (pid := os.fork()):
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return lambda: os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


forks = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@forks
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_kill_at_any_step_is_undone_or_finished_by_the_next_run(tmp_path):
    old, new = (
        {"a": "old", "sub/b": "old", "stale": "old"},
        {"a": "new", "sub/b": "new", "c": "new"},
    )

    def killed_at(step, folder):
        steps = itertools.count()

        def hook(event, arguments):
            touches = event in ("open", "os.rename", "os.remove", "os.chmod")
            if touches and str(folder) in str(arguments[0]) and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(hook)
        staged(folder, new, supersedes=["*"]).publish()

    outcomes = []
    for step in itertools.count():
        staged(folder := tmp_path / str(step), old).publish()
        if (status := forked(partial(killed_at, step, folder))()) == 0:
            break
        assert status == -signal.SIGKILL
        staged(folder, {"other": "x"}).publish()
        outcomes.append(found := contents(folder))  # with any hidden file
        assert found.pop("other") and found in (old, new), step
        assert set(recorded(folder)) == {*found, "other"}
    assert old in outcomes and new in outcomes


@forks
@pytest.mark.filterwarnings("ignore:.*fork")
def test_runs_that_publish_at_once_are_all_in_the_record(tmp_path):
    def publish(run):
        for number in range(10):
            staged(tmp_path, {f"{run}-{number}": "x"}).publish()

    assert [wait() for wait in [forked(partial(publish, run)) for run in "abcd"]] == [0] * 4
    assert len(recorded(tmp_path)) == len(contents(tmp_path)) == 40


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
    with pytest.raises(ZeroDivisionError), transaction(tmp_path) as write:
        write({tmp_path / "a": b"new"})
        write({tmp_path / "a": b"newer", tmp_path / "b": b"new"})
        write({tmp_path / "c": bytes(1 // 0)})
    assert contents(tmp_path) == {"a": "old"}
