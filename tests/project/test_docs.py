"""The code in the README and the manual runs, and their links lead somewhere."""

import json
import os
import re
import subprocess
import sys

import pytest

from refugia import cli
from refugia.compendium import folders

TOP = folders.checkout()
PAGES = [TOP / "README.md", *sorted((TOP / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)


def script(page):
    """The page's Python blocks, each on the lines where it stands, so that errors point there."""
    text, code = page.read_text(encoding="utf-8"), ""
    for block in BLOCK.finditer(text):
        code += "\n" * (text.count("\n", 0, block.start(1)) - code.count("\n")) + block[1]
    return code


@pytest.mark.parametrize("page", list(filter(script, PAGES)), ids=lambda page: page.name)
def test_the_python_blocks_run(page, tmp_path):
    file = tmp_path / f"page_{page.stem}.py"
    file.write_text(script(page), encoding="utf-8")
    env = os.environ | {"PYTHONPATH": str(TOP / "src")}
    options = {"cwd": tmp_path, "env": env, "capture_output": True, "text": True, "timeout": 900}
    run = subprocess.run([sys.executable, file], **options)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"(?s)```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_the_manual_has_every_command_option_and_target():
    manual = (TOP / "docs" / "commands.md").read_text(encoding="utf-8")
    targets = re.findall(r"^([a-z-]+):.*## ", (TOP / "Makefile").read_text(), re.MULTILINE)
    names = [f"make {target}" for target in targets]
    names += [f"refugia {command.__name__}" for command in cli.COMMANDS]
    names += [name for name in cli.ARGUMENTS if name.startswith("--")]
    assert not [name for name in names if name not in manual]


def test_the_readme_counts_the_refuted_theorems_as_computed():
    files = (TOP / "figures").glob("*/claims.json")
    records = [r for path in files for r in json.loads(path.read_text(encoding="utf-8"))]
    verdicts = [r["verdict"] for r in records if r["kind"] == "theorem"]
    sentence = f"{verdicts.count('contradicted')} of their {len(verdicts)} theorems are refuted"
    assert sentence in (TOP / "README.md").read_text(encoding="utf-8")
