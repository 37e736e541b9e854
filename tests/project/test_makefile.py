"""Which environment the Makefile installs into, seen through interpreters that only keep a log."""

import os
import shutil
import subprocess

import pytest

from refugia.compendium import folders

pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("make"), reason="needs make and a POSIX shell"
)

# `-m venv` copies the mock, so that the new environment reports the same origin.
MOCK = """#!/bin/sh
case "$1 $2" in
    "-c "*{refuses}*) exit 1 ;;
    "-c "*print*) echo "{origin}" ;;
    "-m venv") for folder; do :; done; rm -rf "$folder"; mkdir -p "$folder/{scripts}"
        cp "$0" "$folder/{scripts}/{name}"; echo "venv|$0|$folder" >> "$LOG" ;;
    "-m "*) echo "$2|$0|$*" >> "$LOG" ;;
esac
"""


def interpreter(path, refuses="nothing-at-all", scripts="bin", name="python"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(MOCK.format(origin=path, refuses=refuses, scripts=scripts, name=name))
    path.chmod(0o755)
    return path


class Machine:
    """A checkout, a conda prefix and a system Python, all in a folder with a space in its name."""

    def __init__(self, top):
        self.top, self.checkout, self.prefix = top, top / "checkout", top / "conda"
        self.venv = self.checkout / ".venv"
        self.system = interpreter(top / "path" / "python3")
        for tool in ("make", "cat", "cksum", "cp", "id", "mkdir", "rm"):
            (top / "path" / tool).symlink_to(shutil.which(tool))
        self.checkout.mkdir()
        self.prefix.mkdir()
        for name in ("Makefile", "pyproject.toml", "requirements.lock"):
            shutil.copy(folders.checkout() / name, self.checkout)

    def make(self, *arguments, **env):
        """The modules that were run: each one's interpreter and arguments."""
        log = self.top / "log"
        log.write_text("")
        env = {"PATH": str(self.top / "path"), "LOG": log, **env}
        options = {"cwd": self.checkout, "env": env, "capture_output": True, "text": True}
        self.last = subprocess.run(["make", "figures", *arguments], **options)
        rows = [line.split("|") for line in log.read_text().splitlines()]
        return {module: (python, rest) for module, python, rest in rows}

    def in_conda(self, *arguments, **env):
        active = {"CONDA_PREFIX": self.prefix, "CONDA_DEFAULT_ENV": "mine"}
        return self.make(*arguments, **active | env)

    def used_venv(self, ran, python="bin/python"):
        pinned = "--constraint requirements.lock" in ran["pip"][1]
        own = ran["pip"][0] == ran["refugia"][0] == str(self.venv / python)
        return pinned and own and ran["venv"][1] == str(self.venv)


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path / "a laptop")


def test_venv_is_set_up_once(machine):
    assert machine.used_venv(machine.make())
    assert list(machine.make()) == ["refugia"]


@pytest.mark.parametrize("sign", ["name", "condabin", "conda", "mamba"])
def test_base_is_never_touched(machine, sign):
    interpreter(machine.prefix / "bin" / "python")
    if sign == "condabin":
        (machine.prefix / "condabin").mkdir()
    env = {
        "name": {"CONDA_DEFAULT_ENV": "base"},
        "conda": {"CONDA_EXE": interpreter(machine.prefix / "bin" / "conda")},
        "mamba": {"MAMBA_ROOT_PREFIX": machine.prefix},
    }
    before = sorted(machine.prefix.rglob("*"))
    assert machine.used_venv(machine.in_conda(**env.get(sign, {})))
    assert sorted(machine.prefix.rglob("*")) == before


@pytest.mark.parametrize("place", ["bin/python", "python.exe"])
def test_a_fit_environment_is_used_with_its_own_versions(machine, place):
    python = interpreter(machine.prefix / place)
    ran = machine.in_conda()
    assert ran["pip"][0] == ran["refugia"][0] == str(python)
    assert "--constraint" not in ran["pip"][1]
    assert not machine.venv.exists()


@pytest.mark.parametrize("lacks", [None, "version_info", "pip", "W_OK"])
def test_an_unfit_environment_is_left_alone(machine, lacks):
    if lacks:
        interpreter(machine.prefix / "bin" / "python", refuses=lacks)
    before = sorted(machine.prefix.rglob("*"))
    assert machine.used_venv(machine.in_conda())
    assert sorted(machine.prefix.rglob("*")) == before


def test_python_overrules_conda_and_an_earlier_venv(machine):
    interpreter(machine.prefix / "bin" / "python")
    other = interpreter(machine.top / "other" / "python3.12")
    machine.make()
    ran = machine.in_conda(f"PYTHON={other}")
    assert machine.used_venv(ran)
    assert ran["venv"][0] == str(other)
    assert list(machine.make(f"PYTHON={other}")) == list(machine.make()) == ["refugia"]


def test_an_old_python_is_refused_and_costs_no_venv(machine):
    machine.make()
    old = interpreter(machine.top / "old" / "python3.9", refuses="version_info")
    assert not machine.make(f"PYTHON={old}")
    assert "needs Python 3.11 or newer" in machine.last.stderr
    assert list(machine.make()) == ["refugia"]


def test_a_newer_python_is_found_beside_an_old_default(machine):
    interpreter(machine.system, refuses="version_info")
    newer = interpreter(machine.system.with_name("python3.12"))
    assert machine.make()["venv"][0] == str(newer)


def test_a_venv_laid_out_for_windows(machine):
    interpreter(machine.system, scripts="Scripts", name="python.exe")
    assert machine.used_venv(machine.make(), "Scripts/python.exe")


def test_a_conda_environment_named_venv_is_not_replaced(machine):
    (machine.venv / "conda-meta").mkdir(parents=True)
    assert not machine.make()
    assert "Move it aside" in machine.last.stderr
