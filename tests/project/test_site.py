"""The site's own checks can fail. `make site` runs them on the whole of it."""

import pytest
from markdown_it import MarkdownIt
from website import links
from website.__main__ import build

from refugia.compendium.gallery import gallery
from refugia.compendium.publishing import Staging
from refugia.markdown import literal

GITHUB = MarkdownIt("commonmark").enable(["table", "strikethrough"])
TEXTS = [
    "~~Smith~~ &copy; *2026*",
    "1. Jones <b>and</b> [x](y)",
    "- a | b `c` $d$ \\ # e",
    "![f](g) _h_",
]


def faults(tmp_path, body):
    (site := tmp_path / "site").mkdir()
    (tmp_path / "data.csv").write_text("x")
    (site / "other.html").write_text('<h1 id="top">')
    (site / "index.html").write_text(body)
    return list(links.completed(site, tmp_path))


def test_a_linked_file_of_the_checkout_joins_the_site(tmp_path):
    body = '<a href="data.csv"><a href="other.html#top"><a href="https://example.org">'
    assert not faults(tmp_path, body) and (tmp_path / "site" / "data.csv").read_text() == "x"


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ('<a href="gone.html">', "does not exist"),
        ('<img src="gone.png">', "does not exist"),
        ('<a href="../data.csv">', "does not exist"),
        ('<a href="other.html#bottom">', "no such anchor"),
        ('<script src="https://example.org/a.js"></script>', "offline"),
    ],
)
def test_what_would_not_work_is_named(tmp_path, body, words):
    (fault,) = faults(tmp_path, body)
    assert words in fault


def test_a_warning_fails_the_build(tmp_path, capfd):
    (tmp_path / "README.md").write_text("# A site that lacks its other pages\n")
    assert build(tmp_path, tmp_path / "build" / "site") == 1
    assert "nonexisting document" in capfd.readouterr().err


def shown(markdown):
    """The text of each paragraph or cell, if it holds nothing else."""
    inline = (token.children for token in GITHUB.parse(markdown) if token.type == "inline")
    return ["".join(part.content if part.type == "text" else "?" for part in its) for its in inline]


@pytest.mark.parametrize("text", TEXTS)
def test_a_citation_and_a_caption_stay_text(text, tmp_path, monkeypatch):
    assert shown(literal(text)) == [text]
    described = type("Paper", (), {"citation": text})
    monkeypatch.setattr("refugia.compendium.papers.describe", lambda key: described)
    stage = Staging(tmp_path / "ibrahim2022")
    stage.add("beyond/map.png", "picture", caption=text)
    stage.publish()
    assert shown(gallery(tmp_path)).count(text) == 2
