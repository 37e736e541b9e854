"""The stored notebooks: executed, free of noise, and able to catch a wrong model."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from refugia import papers
from refugia.compendium import folders

NAMES = [*papers.keys(), "comparison", "explore", "your_model"]
MACHINE = re.compile(r"/(?:root|home|Users|tmp|work|opt|var|usr)/|site-packages|[A-Z]:\\\\|0x7f\w+")


def read(name):
    return json.loads(folders.notebook(name).read_bytes())


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize("name", NAMES)
def test_is_stored_as_one_clean_run(name):
    """Without execution counts nbval would compare nothing."""
    notebook = read(name)
    cells = code_cells(notebook)
    remedy = f"run `make refresh NOTEBOOKS={name}`"
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1)), remedy
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert outputs, remedy
    assert not [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert set(notebook["metadata"]) == {"kernelspec", "language_info"}, remedy
    assert all(set(cell["metadata"]) <= {"tags"} for cell in notebook["cells"]), remedy
    assert "injected-parameters" not in str([cell["metadata"] for cell in cells]), remedy


@pytest.mark.parametrize("name", NAMES)
def test_holds_no_path_of_a_machine(name):
    notebook = read(name)
    for cell in code_cells(notebook):
        for output in cell["outputs"]:
            output.get("data", {}).pop("image/png", None)
    assert not MACHINE.findall(json.dumps(notebook))


def test_a_wrong_sign_in_a_model_makes_nbval_fail(tmp_path):
    """In a copy of the project whose notebook keeps its first figure only."""
    top = folders.checkout()
    for folder in ("lib", "data"):
        shutil.copytree(top / folder, tmp_path / folder)
    notebook = read("ibrahim2022")
    cells = code_cells(notebook)
    sources = ["".join(cell["source"]) for cell in cells]
    setup = next(i for i, source in enumerate(sources) if "Study(" in source)
    first = next(i for i in range(len(cells)) if "study.figure(" in sources[i])
    defaults = [cells[i] for i in range(setup + 1, first) if ".defaults(" in sources[i]]
    for cell in (preamble := [*cells[: setup + 1], *defaults]):
        cell["metadata"]["tags"] = ["nbval-ignore-output"]  # they may show the equations
    notebook["cells"] = [*preamble, cells[first]]
    (tmp_path / "short.ipynb").write_text(json.dumps(notebook))

    def nbval():
        command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "short.ipynb"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert (right := nbval()).returncode == 0, right.stdout
    model = tmp_path / "lib" / "ibrahim2022.py"
    model.write_text(model.read_text().replace("exp(-w0*y)", "exp(w0*y)"))
    wrong = nbval()
    assert "Cell outputs differ" in wrong.stdout
    assert "1 failed" in wrong.stdout
