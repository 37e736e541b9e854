"""`refugia figures` and `refresh` as a user runs them, in a checkout with toy notebooks."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from refugia.compendium import folders
from refugia.compendium.publishing import Staging

FIRST, SECOND = "ibrahim2022", "majeed2022"
PARAMETERS = 'overrides = ""\nout = ""\nformats = "png"\ndpi = 150\nfigures = "all"'
DRAW = """
import sys
from refugia.compendium.settings import Settings
settings = Settings.from_notebook({key!r}, globals())
stage = settings.staging()
for number in filter(settings.wants, (1, 2)):
    content = f"{{sys.executable}} {{settings.overrides}} {{settings.dpi}}"
    stage.add(f"fig0{{number}}.png", content, caption=f"Caption {{number}}.")
stage.publish()
"""
HANG = "import os, time; open(os.environ['PID_FILE'], 'w').write(str(os.getpid())); time.sleep(300)"


class Checkout:
    def __init__(self, top):
        self.top, self.figures, self.pid_file = top, top / "figures", top / "kernel.pid"
        self.env = os.environ | {"PYTHONPATH": "src", "PID_FILE": str(self.pid_file)}
        for folder in ("src", "lib"):
            shutil.copytree(folders.checkout() / folder, top / folder)
        (top / "pyproject.toml").touch()
        (top / "notebooks").mkdir()
        earlier = Staging(self.figures / FIRST)
        earlier.add("fig01.png", "earlier")
        earlier.publish()
        self.notebook(FIRST)
        self.notebook(SECOND)

    def notebook(self, key, *last_cells):
        cells = [
            new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
            new_markdown_cell("## Figure 1\n\n## Figure 2"),
            *map(new_code_cell, [DRAW.format(key=key), *last_cells]),
        ]
        nbformat.write(new_notebook(cells=cells), self.top / "notebooks" / f"{key}.ipynb")

    def start(self, *arguments):
        command = [sys.executable, "-m", "refugia", *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.top, env=self.env, **output)

    def run(self, *arguments):
        process = self.start(*arguments)
        output, _ = process.communicate(timeout=240)
        assert "Traceback" not in output
        return process.returncode, output

    def kernel(self):
        for _ in range(2400):
            if self.pid_file.exists() and self.pid_file.read_text():
                return int(self.pid_file.read_text())
            time.sleep(0.1)
        raise AssertionError("the kernel never reached its last cell")

    def untouched(self):
        files = [path for path in self.figures.rglob("[!.]*") if path.is_file()]
        return [path.read_text() for path in files] == ["earlier"]


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path / "a {check}out")


def has_ended(pid):
    for _ in range(300):
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.1)
    return False


def test_publishes_with_our_own_kernel_and_keeps_other_files(checkout, tmp_path):
    spec = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "other", "language": "python"}))
    checkout.env["JUPYTER_PATH"] = str(tmp_path / "jupyter")
    (checkout.figures / FIRST / "mine.png").write_text("mine")

    status, output = checkout.run("figures", "--paper", f"{FIRST},{SECOND}", "--dpi", "72")
    assert status == 0, output
    assert f"{FIRST}: done" in output
    for key in (FIRST, SECOND):
        assert (checkout.figures / key / "fig01.png").read_text() == f"{sys.executable} {{}} 72"
    assert (checkout.figures / FIRST / "mine.png").read_text() == "mine"
    gallery = (checkout.figures / "README.md").read_text()
    assert f"({SECOND}/fig02.png) | **Figure 2.** Caption 2." in gallery
    assert f"[Open the notebook](../notebooks/{SECOND}.ipynb)" in gallery
    assert "mine" not in gallery


def test_overrides_go_elsewhere_and_spare_a_readme_that_is_not_ours(checkout):
    out = checkout.top / "build" / "overrides"
    out.mkdir(parents=True)
    (out / "README.md").write_text("my notes")
    status, output = checkout.run("figures", "--paper", FIRST, "--set", "w0=0.3", "--figures", "2")
    assert status == 0, output
    assert checkout.untouched()
    assert [path.name for path in (out / FIRST).glob("*.png")] == ["fig02.png"]
    assert "{'w0': 0.3}" in (out / FIRST / "fig02.png").read_text()
    assert "w0=0.3" in (out / FIRST / f"{FIRST}.ipynb").read_text()
    assert (out / "README.md").read_text() == "my notes"


def test_one_failed_notebook_publishes_nothing(checkout, tmp_path):
    checkout.env["TMPDIR"] = str(tmp_path)
    checkout.notebook(SECOND, "1 / 0")
    status, output = checkout.run("figures", "--paper", FIRST, "--paper", SECOND)
    assert status == 1
    assert f"{SECOND} failed in cell 4 with ZeroDivisionError" in output
    assert "ZeroDivisionError" in next(tmp_path.glob("refugia-failed-*/*.ipynb")).read_text()
    assert checkout.untouched()


@pytest.mark.parametrize("kind", ["SIGTERM", "SIGHUP", "SIGKILL"])
@pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
def test_a_stopped_run_leaves_the_figures_and_no_kernel(checkout, tmp_path, kind):
    checkout.env["TMPDIR"] = str(tmp_path)
    checkout.notebook(FIRST, HANG)
    process = checkout.start("figures", "--paper", FIRST)
    kernel = checkout.kernel()
    process.send_signal(getattr(signal, kind))
    output, _ = process.communicate(timeout=60)
    assert has_ended(kernel)
    assert checkout.untouched()
    if kind != "SIGKILL":
        assert (process.returncode, output.splitlines()[-1]) == (130, "refugia: stopped")
        assert not list(tmp_path.glob("refugia-*"))


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [
        ('"parameters"', '"other"', 2, "tag `parameters`"),
        ("stage.publish()", "", 1, "published nothing"),
    ],
)
def test_a_notebook_that_cannot_publish_removes_nothing(checkout, old, new, status, cause):
    path = checkout.top / "notebooks" / f"{FIRST}.ipynb"
    path.write_text(path.read_text().replace(old, new))
    ended, output = checkout.run("figures", "--paper", FIRST)
    assert ended == status and cause in output
    assert checkout.untouched()


def test_a_figure_of_the_users_own_is_refused_before_any_work(checkout):
    (checkout.figures / FIRST / "fig02.png").write_text("mine")
    status, output = checkout.run("figures", "--paper", FIRST)
    assert status == 2 and "fig02.png would be overwritten" in output and "started" not in output


def test_a_readme_with_a_tally_is_not_the_gallery(checkout):
    (checkout.top / "README.md").write_text(text := "Mine\n<!-- tally -->\n<!-- /tally -->\n")
    status, output = checkout.run("figures", "--paper", FIRST, "--out", ".")
    assert status == 0 and "README.md as it is" in output
    assert (checkout.top / "README.md").read_text() == text


def test_a_notebook_that_hangs_is_stopped(checkout):
    checkout.notebook(FIRST, HANG)
    status, output = checkout.run("figures", "--paper", FIRST, "--timeout", "2")
    assert status == 1
    assert "stopped after 2 s" in output
    assert checkout.untouched()


def test_refresh_stores_outputs_without_noise(checkout):
    shown = "import ipywidgets, refugia; print(refugia.__file__); ipywidgets.IntSlider()"
    checkout.notebook(FIRST, shown, "6 * 7")
    status, output = checkout.run("refresh", FIRST)
    assert status == 0, output
    text = (checkout.top / "notebooks" / f"{FIRST}.ipynb").read_text()
    cells = [cell for cell in nbformat.reads(text, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == [1, 2, 3, 4]
    assert [output.text for output in cells[2].outputs] == ["./src/refugia/__init__.py\n"]
    assert cells[3].outputs[0].data == {"text/plain": "42"}
    assert not any(noise in text for noise in ("papermill", "widget-state", "start_time"))
    assert checkout.untouched()
