"""The manual's list of what `verify` trusts is whole, and its counts are right."""

import ast
import re

from refugia.compendium import folders

PACKAGE = folders.checkout() / "src" / "refugia"
ROW = re.compile(r"^\| [^|]+ \| (`[^|]+) \| ([\d,]+) \| ([\d,]+) \|$", re.MULTILINE)
ROWS = ROW.findall((folders.checkout() / "docs" / "claims.md").read_text(encoding="utf-8"))


def files(cell):
    return [path for pattern in re.findall("`(.*?)`", cell) for path in PACKAGE.glob(pattern)]


def counts(paths):
    """Lines, and lines of code."""
    total = code = 0
    for text in (path.read_text(encoding="utf-8") for path in paths):
        skipped = set()
        for node in ast.walk(ast.parse(text)):
            is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
            if is_docstring or isinstance(node, ast.Import | ast.ImportFrom):
                skipped.update(range(node.lineno, node.end_lineno + 1))
        lines = [line.strip() for line in text.splitlines()]
        total += len(lines)
        code += sum(
            line[:1] not in ("", "#") and k not in skipped for k, line in enumerate(lines, 1)
        )
    return total, code


def test_the_counts_are_right_to_a_twentieth():
    assert len(ROWS) > 3
    for cell, *stated in ROWS:
        for number, found in zip(stated, counts(files(cell)), strict=True):
            assert abs(int(number.replace(",", "")) - found) <= found / 20, (cell, found)


def test_the_kernel_and_the_builder_import_no_search():
    for path in [*PACKAGE.glob("proofs/kernel/*.py"), *PACKAGE.glob("claims/statements/*.py")]:
        imports = re.findall(r"^from (\S+) import", path.read_text(encoding="utf-8"), re.MULTILINE)
        assert not [
            m for m in imports if re.search(r"tactics|enclosing|algebra|numeric|numpy", m)
        ], path
