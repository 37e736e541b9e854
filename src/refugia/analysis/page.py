"""The report: one HTML file that holds its own pictures, and loads and runs nothing."""

import base64
from html import escape

STYLE = """
body { font: 17px/1.5 Charter, Georgia, "Liberation Serif", serif; color: #1a1a1a;
       background: white; max-width: 54rem; margin: 2.5rem auto; padding: 0 1.25rem; }
h1 { font-size: 1.8rem; line-height: 1.2; margin-bottom: .5rem; overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.4rem; border-bottom: 1px solid #ccc; }
nav, footer, figcaption, .source { color: #555; font-size: .9rem; }
nav a { color: #0072b2; margin-right: 1em; text-decoration: none; white-space: nowrap; }
footer { margin-top: 3rem; }
.findings { background: #f2f7fa; border-left: 3px solid #0072b2; padding: .7rem 1rem .7rem 2rem; }
.wide { overflow-x: auto; }
table { border-collapse: collapse; margin: .8rem 0; font-size: .9rem;
        font-variant-numeric: lining-nums tabular-nums; }
thead { border-top: 2px solid; border-bottom: 1px solid; }
thead + tbody { border-bottom: 2px solid; }
th, td { padding: .2rem .9rem .2rem 0; vertical-align: baseline; }
.formulas td { padding: .35rem .35rem .35rem 0; }
.formulas td:first-child { text-align: right; }
.formulas img { margin-top: .2rem; }
code { overflow-wrap: anywhere; }
figure { margin: 1.4rem 0; break-inside: avoid; }
figure img { max-width: 100%; }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    """A report, built section by section. Every argument is plain text, but that of `markup`."""

    def __init__(self, title: str, source: str = "") -> None:
        self.title, self.source = title, source
        self._sections: dict[str, list[str]] = {}
        self._findings: dict[str, list[str]] = {}
        self._ranks: dict[str, int] = {}
        self._current = ""

    def section(self, heading: str, rank: int = 0) -> None:
        """Begin a section, or begin it anew where a notebook's cell is run again.

        Sections stand in the order of their `rank`, whichever came first.
        """
        self._sections[heading], self._findings[heading], self._current = [], [], heading
        self._ranks[heading] = rank

    def _headings(self) -> list[str]:
        return sorted(self._ranks, key=self._ranks.__getitem__)

    def finding(self, text: str) -> None:
        """Add a line to the findings, with which the page opens."""
        self._findings[self._current].append(text)

    def findings(self) -> list[str]:
        """The findings so far."""
        return [text for heading in self._headings() for text in self._findings[heading]]

    def text(self, text: str) -> None:
        """Add a paragraph."""
        self.markup(f"<p>{escape(text)}</p>")

    def figure(self, png: bytes, width: int, caption: str) -> None:
        """Add a picture, `width` pixels wide."""
        source = "data:image/png;base64," + base64.b64encode(png).decode()
        image = f'<img src="{source}" width="{width}" alt="{escape(caption)}">'
        self.markup(f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>")

    def markup(self, markup: str) -> None:
        """Add HTML whose text is already escaped."""
        self._sections[self._current].append(f'<div class="wide">{markup}</div>')

    def to_html(self) -> str:
        """The whole page."""
        links, sections = [], []
        for number, heading in enumerate(self._headings(), start=1):
            parts = self._sections[heading]
            links.append(f'<a href="#section-{number}">{escape(heading)}</a>')
            sections += [f'<h2 id="section-{number}">{escape(heading)}</h2>', *parts]
        findings = "".join(f"<li>{escape(finding)}</li>" for finding in self.findings())
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
            f"<title>{escape(self.title)}</title>\n<style>{STYLE}</style>\n</head>\n<body>",
            f"<h1>{escape(self.title)}</h1>",
            f'<p class="source">{escape(self.source)}</p>' * bool(self.source),
            f'<ul class="findings">{findings}</ul>' * bool(findings),
            f"<nav>{' '.join(links)}</nav>",
            *sections,
            "<footer>Made by refugia. Equilibria, attractors and bifurcations come from a "
            "numerical search, which is evidence and not proof that there are no others.</footer>",
            "</body>\n</html>\n",
        ]
        return "\n".join(filter(None, lines))
