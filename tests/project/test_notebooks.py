"""The stored notebooks: executed, free of noise, in step with the figures, and fit to teach."""

import doctest
import json
import re
import warnings
from itertools import pairwise
from unittest.mock import Mock

import matplotlib.pyplot as plt
import pytest

import refugia as rf
from refugia import claims, papers
from refugia.compendium import drawings, folders, gallery
from refugia.compendium.figures import ON_SCREEN
from refugia.compendium.publishing import recorded
from refugia.files import digest
from refugia.study.study import MOST_UNFOLDED

COURSE = ["abdulghafour2024", "abdullah2024", "majeed2022", "ibrahim2022", "abdulsada2025"]
NAMES = [*papers.keys(), "comparison", "delay", "explore", "your_model"]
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


def source(cell):
    return "".join(cell["source"])


def prose(notebook):
    """The Markdown, less its blocks of code."""
    text = "\n\n".join(source(c) for c in notebook["cells"] if c["cell_type"] == "markdown")
    return re.sub(r"(?s)```.*?```", "", text)


def shown(notebook, kind):
    """The text of each output that has this kind, a stream counting as plain text."""
    outputs = [output for cell in code_cells(notebook) for output in cell["outputs"]]
    bundles = [output.get("data") or {"text/plain": output["text"]} for output in outputs]
    return ["".join(bundle[kind]) for bundle in bundles if kind in bundle]


def test_the_course_has_every_paper():
    assert sorted(COURSE) == sorted(papers.keys())


@pytest.mark.parametrize("key", COURSE)
def test_a_lesson_knows_its_place_in_the_course(key):
    notebook, place = read(key), COURSE.index(key)
    first, *_, last = map(source, notebook["cells"])
    assert re.findall(r"\((\w+)\.ipynb\)", first) == [other for other in COURSE if other != key]
    assert f"**lesson {place + 1}**" in first and f"\n## Lesson {place + 1}:" in prose(notebook)
    assert f"({[*COURSE, 'comparison'][place + 1]}.ipynb)" in last


@pytest.mark.parametrize("key", COURSE)
def test_a_lesson_is_apart_from_the_overrides_and_the_figures(key):
    """It must be true under any override, and `make figures` need not wait for it."""
    cells = read(key)["cells"]
    begins, ends = (
        next(i for i, cell in enumerate(cells) if source(cell).startswith(heading))
        for heading in ("## Lesson", "## The figures")
    )
    lesson = code_cells({"cells": cells[begins:ends]})
    assert all(ON_SCREEN in cell["metadata"].get("tags", ()) for cell in lesson)
    code = "\n".join(map(source, lesson))
    assert not re.search(r"\b(model|study)\b", code)
    assert "\nassert " in code, "it should hold its answer to the engine's"


@pytest.mark.parametrize("key", COURSE)
def test_the_answers_to_the_things_to_try_are_right(key, monkeypatch):
    """They run after the notebook's cells, as a reader's would. The paper's figures are skipped."""
    notebook, names = read(key), {}
    monkeypatch.setitem(vars(rf), "Study", lambda *_: Mock(model=rf.load(key)))
    monkeypatch.setitem(vars(rf), "explore", Mock())
    monkeypatch.setattr(plt, "show", plt.close)
    with plt.rc_context(), warnings.catch_warnings():
        warnings.simplefilter("ignore", rf.RefugiaWarning)  # stored outputs are checked for those
        for cell in code_cells(notebook):
            exec(re.sub(r"(?m)^%.*", "", source(cell)), names)
    answers = re.findall(r"(?s)```pycon\n(.*?)```", "\n".join(map(source, notebook["cells"])))
    assert len(answers) == prose(notebook).count("<summary>Answer") >= 2
    for answer in answers:
        example = doctest.DocTestParser().get_doctest(answer, names, key, None, 0)
        report = []
        assert not doctest.DocTestRunner(verbose=False).run(example, out=report.append).failed, (
            "".join(report)
        )


@pytest.mark.parametrize("key", [*COURSE, "delay"])
def test_reads_as_a_page(key):
    text = prose(read(key))
    levels = [len(marks) for marks in re.findall(r"(?m)^(#+) ", text)]
    assert levels[0] == 1 and 1 not in levels[1:]
    assert all(after <= before + 1 for before, after in pairwise(levels))
    for target in re.findall(r"\]\((?!https://)([^)#]+)", text):
        assert (folders.notebook(key).parent / target).is_file(), target


@pytest.mark.parametrize("key", COURSE)
def test_prints_no_sentence_twice_running(key):
    """As it did where a claim's finding was the wording of its repair."""
    for text in shown(read(key), "text/plain"):
        assert not re.findall(r"([A-Z].{20,}\.) \1", text)


@pytest.mark.parametrize("key", COURSE)
def test_long_tables_of_verdicts_are_folded_behind_their_count(key):
    tables = [html for html in shown(read(key), "text/html") if ">verdict</th>" in html]
    assert tables
    for html in tables:
        rows, contradicted = html.count("</tr>") - 1, html.count(">contradicted<")
        fold = re.match(r"<details><summary>(.*?)</summary>", html)
        assert bool(fold) == (rows > MOST_UNFOLDED)
        if fold:
            assert f"{rows} claims: " in fold[1]
            assert ("<b>" in fold[1]) == (f" {contradicted} contradicted" in fold[1])
            assert ("<b>" in fold[1]) == bool(contradicted)


@pytest.mark.parametrize("key", COURSE)
def test_has_a_basin_map_or_says_why_not(key):
    notebook = read(key)
    mapped = any(text.startswith("beyond/basins") for text in shown(notebook, "text/plain"))
    assert mapped != ("there is no basin map" in prose(notebook))
