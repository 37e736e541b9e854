"""The site in a browser."""

import nbformat
from website.__main__ import build

from refugia.tables import escape_html


def test_a_cells_formula_is_typeset_and_a_users_dollars_are_not(blank_page, tmp_path):
    html = f"<p id='ours'>$R_0 &lt; 1$</p><p id='theirs'>{escape_html('$5 to $9')}</p>"
    shown = nbformat.v4.new_output("display_data", {"text/html": html})
    cells = [
        nbformat.v4.new_markdown_cell("# $x$"),
        nbformat.v4.new_code_cell("x", outputs=[shown]),
    ]
    (tmp_path / "notebooks").mkdir()
    (tmp_path / "README.md").write_text("# A site\n")
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "notebooks" / "one.ipynb")
    build(tmp_path, site := tmp_path / "build" / "site")
    blank_page.goto((site / "notebooks" / "one.html").as_uri())
    blank_page.wait_for_selector("#ours mjx-container")
    assert blank_page.inner_text("#theirs") == "$5 to $9"
