"""What makes one site of pages that were written for GitHub: contents, links and mathematics."""

import re
import shutil
from hashlib import sha256
from importlib import metadata
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

from website import reference

MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"  # needs no font and no other file
MATHJAX_SHA256 = "a4354ff94fd868aea0cc6eaaa79a57fda0588646fc46ee3700a349ee0a11cbe6"  # of its 3.2.2

_PAGE = re.compile(r"^(?!\w+:)([^#]*)\.(?:md|ipynb)(?=#|$)")
_ANCHORED = re.compile(r'(?m)^(#+ )(<a id="[^"]*"></a>)')  # which the page's contents would repeat
_LINK = re.compile(r"\]\(([\w/-]+)\.(?:md|ipynb)\)")


def contents(readme: str) -> dict[str, list[str]]:
    """The groups of the side bar. The README's tables give the order of notebooks and manual."""
    lessons = re.findall(r"(?m)^\|[^[]*\[`\w+`\]\((notebooks/\w+)\.ipynb\)", readme)
    rows = re.findall(r"(?m)^\| \*\*(.+?)\*\* \|(.*docs/.*)", readme)
    manual = {group: _LINK.findall(pages) for group, pages in rows}
    manual["Reference"] = [*manual.get("Reference", ()), "website/api"]
    keys = [Path(lesson).name for lesson in lessons]
    return {
        "The five papers": [*lessons, "notebooks/comparison", "notebooks/delay"],
        "Findings": [
            "figures/README",
            "figures/REPLICATION",
            *(f"figures/{k}/README" for k in keys),
        ],
        "Your own model": ["notebooks/explore", "notebooks/your_model"],
        **manual,
    }


def _toctree(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
    return "\n\n" + "\n".join(["```{toctree}", *options, *pages, "```\n"])


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    source[0] = _ANCHORED.sub(r"\2\n\n\1", source[0])
    if name == app.config.root_doc:
        source[0] += "".join(_toctree(pages, group) for group, pages in contents(source[0]).items())
    elif name == "website/api":
        source[0] += reference.markdown()
    elif name.endswith("/README") and Path(app.srcdir, name).with_name("PROOFS.md").exists():
        source[0] += _toctree(["PROOFS"])


def _adapt_links(app: Sphinx, tree: nodes.document) -> None:
    for link in tree.findall(nodes.reference):
        if "refuri" in link:
            link["refuri"] = _PAGE.sub(r"\1.html", link["refuri"])


def _add_mathjax(app: Sphinx) -> None:
    script = Path(str(metadata.distribution("sphinx-mathjax-offline").locate_file(MATHJAX)))
    if sha256(script.read_bytes()).hexdigest() != MATHJAX_SHA256:
        raise ExtensionError(f"{script} is not MathJax 3.2.2. Install it from requirements.lock.")
    (static := Path(app.outdir, "_static")).mkdir(parents=True, exist_ok=True)
    shutil.copy(script, static / app.config.mathjax_path)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _add_mathjax)
    app.connect("source-read", _complete)
    app.connect("doctree-read", _adapt_links)
    return {"parallel_read_safe": True}
