"""Sphinx's settings. The pages are the checkout's own Markdown and notebooks, as they stand."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

project, root_doc = "refugia", "README"
extensions = ["myst_nb", "website.extension"]
include_patterns = [
    "README.md",
    "docs/*.md",
    "notebooks/*.ipynb",
    "figures/*.md",
    "figures/*/*.md",
    "website/api.md",
]

nb_execution_mode = "off"  # the stored outputs are what nbval checks
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_dmath_double_inline = True
myst_all_links_external = True  # they are written for GitHub, and `extension` adapts them
smartquotes = False  # a flag's two hyphens are no dash

html_theme, html_title = "sphinx_book_theme", "refugia"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "footer_content_items": [],
    "navbar_persistent": [],  # the side bar has the search
}
html_static_path, html_css_files = ["static"], ["site.css"]
html_copy_source = html_use_index = html_show_copyright = False
html_show_search_summary = False  # a page that is opened as a file may not fetch another
mathjax_path = "mathjax.js"
# As in Jupyter, a cell's HTML has its formulas between dollars.
mathjax3_config = {"tex": {"inlineMath": [[r"\(", r"\)"], ["$", "$"]]}}
myst_mathjax_classes = "mathjax_process|math|text_html"
