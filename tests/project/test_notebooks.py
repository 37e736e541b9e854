"""The stored notebooks: executed, free of noise, and in step with the published figures."""

import json
import re

import pytest

from refugia import claims, papers
from refugia.compendium import drawings, folders, gallery
from refugia.compendium.publishing import recorded
from refugia.files import digest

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


@pytest.mark.parametrize("key", [*papers.keys(), folders.COMPARISON])
def test_the_published_figures_are_those_that_were_accepted(key):
    """nbval holds the code to the accepted drawings, and this holds `figures/` to them."""
    folder, accepted = folders.published() / key, drawings.folder_of(key)
    remedy = "run `make figures` and `make refresh`, and commit both"
    drawn = {
        path.relative_to(accepted).with_suffix("").as_posix(): digest(path.read_bytes())
        for path in accepted.rglob("*.json")
        if not path.name.startswith("by-hand")
    }
    entries = recorded(folder)
    for suffix in (".png", ".csv"):
        published = {n[:-4]: e["drawing"] for n, e in entries.items() if n.endswith(suffix)}
        assert published == drawn != {}, remedy
    for name, entry in entries.items():
        assert entry["digest"] == digest((folder / name).read_bytes()), f"{name}: {remedy}"


def test_the_published_pages_follow_from_the_published_files():
    out = folders.published()
    for page, text in (gallery.pages(out, claims) | gallery.front_page(out, claims)).items():
        assert page.read_text(encoding="utf-8") == text, f"{page}: run `make figures`"
