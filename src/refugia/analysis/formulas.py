"""Equations and Jacobians: typeset for Jupyter, for a page that works offline, and for LaTeX."""

import base64
import html
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import math_to_image

from refugia.analysis.lines import filled, pieces, width
from refugia.latex import PAGE, escape_latex, symbol_latex
from refugia.model import Model
from refugia.model.printing import to_text, to_tree
from refugia.model.syntax import Node
from refugia.model.typesetting import signed_terms, terms, to_latex
from refugia.plots.steps import in_steps
from refugia.tables import Table

MOST_SHOWN = 40  # of one list, as each is slow to typeset; the CSV and LaTeX files hold them all
LONGEST_TYPESET = 1500  # characters of LaTeX in one term; a longer one is shown as text
WIDEST_LEFT = PAGE / 3  # a wider left side has a line to itself
POINTS = 13  # the size of the type


class DisplayedFormula(NamedTuple):
    name: str  # as text
    left: str  # as LaTeX
    right: Node
    occasion: tuple[str, Node] | None = None  # of a pulse: "when" and a test, or "every" and a time

    def lines(self, room: float) -> list[str]:
        """For an `align` environment that has so many points right of its signs."""
        parts = pieces(self.right, room)
        if self.occasion:
            word, test = self.occasion
            parts += [rf"\quad\mathrm{{{word}}}\ ", *pieces(test, room)]
        first, *others = filled(parts, room)
        beside = width(self.left) <= WIDEST_LEFT
        opening = [f"{self.left} &={first}"] if beside else [f"& {self.left}", f"&={first}"]
        return [*opening, *(rf"&\quad{line}" for line in others)]


def _aligned(rows: Sequence[DisplayedFormula]) -> list[str]:
    left = max((w for row in rows if (w := width(row.left)) <= WIDEST_LEFT), default=0)
    return [line for row in rows for line in row.lines(PAGE - left - width("="))]


@dataclass(frozen=True, repr=False)
class Formulas:
    """A list of formulas, with a sentence under it."""

    rows: Sequence[DisplayedFormula]
    note: str = ""

    def table(self) -> Table:
        """The formulas as text that a model accepts. Brackets keep a spreadsheet off a sign."""
        texts = (to_text(row.right) for row in self.rows)
        cells = [f"({text})" if text.startswith("-") else text for text in texts]
        names = [row.name for row in self.rows]
        return Table(("quantity", "formula"), list(zip(names, cells, strict=True)))

    def to_latex(self) -> str:
        """An `align*` environment, which needs amsmath. It fits an article's page, or several."""
        body = " \\displaybreak[0]\\\\\n".join(_aligned(self.rows))
        body = re.sub(r"[^\x00-\x7f]", lambda sign: rf"{{\text{{{escape_latex(sign[0])}}}}}", body)
        return f"\\begin{{align*}}\n{body}\n\\end{{align*}}\n"

    def to_html(self) -> str:
        """The formulas as pictures within the page, so that it needs no script and no font."""
        rows = [
            f"<tr><td>{_left(row)}</td><td>{_right(row)}</td></tr>"
            for row in self.rows[:MOST_SHOWN]
        ]
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())
        return '<table class="formulas">' + "\n".join(rows) + f"</table>{notes}"

    def _notes(self) -> list[str]:
        more = len(self.rows) - MOST_SHOWN
        return [f"{more} more are in the tables."] * (more > 0) + [self.note] * bool(self.note)

    def __repr__(self) -> str:
        lines = [f"{row.name} = {to_text(row.right)}" for row in self.rows[:MOST_SHOWN]]
        return "\n".join(lines + self._notes())

    def _repr_latex_(self) -> str:
        body = " \\\\\n".join(_aligned(self.rows[:MOST_SHOWN]))
        return "\n\n".join([f"$$\\begin{{aligned}}\n{body}\n\\end{{aligned}}$$", *self._notes()])


def equations(model: Model) -> Formulas:
    """The model's equations, its pulses or history, and the outputs that it names."""
    text, latex = ("{}(t+1)", "{}(t+1)") if in_steps(model) else ("d{}/dt", r"\frac{{d{}}}{{dt}}")
    rates = [
        DisplayedFormula(text.format(name), latex.format(symbol_latex(name)), rate)
        for name, rate in model.trees().items()
    ]
    outputs = [
        DisplayedFormula(
            k, symbol_latex(k) if k.isidentifier() else rf"\text{{{escape_latex(k)}}}", tree
        )
        for k, tree in model.trees("outputs").items()
    ]
    pulses = [
        DisplayedFormula(
            f"new {v}, {word} {to_text(test)}", f"{symbol_latex(v)}^{{+}}", new, (word, test)
        )
        for word, test, sets in model.pulse_trees()
        for v, new in sets.items()
    ]
    histories = [
        DisplayedFormula(f"{v}(t < 0)", f"{symbol_latex(v)}(t < 0)", tree)
        for v, tree in model.trees("history").items()
    ]
    return Formulas([*rates, *pulses, *histories, *outputs])


def jacobian(model: Model) -> Formulas:
    """The entries of the exact Jacobian that are not zero. A map's is that of its next values.

    With delays, there are also those by each earlier value.
    """
    mark, system = ("(t+1)", model.system.successor) if in_steps(model) else ("'", model.system)
    own, lagged = [*model.variables, *model.params], {s: f for f, s in system.pasts.items()}
    arguments = [to_tree(f, own) for f in (*model.system.states, *system.pasts)]
    rows = [
        DisplayedFormula(
            f"d({rate}{mark})/d{to_text(by)}",
            rf"\frac{{\partial {symbol_latex(rate)}{mark}}}{{\partial {to_latex(by)}}}",
            to_tree(system.opened.jacobian[i, j].xreplace(lagged), own),
        )
        for i, rate in enumerate(model.variables)
        for j, by in enumerate(arguments)
    ]
    shown = [row for row in rows if row.right != Node("number", "0")] or rows[:1]
    return Formulas(shown, "Every other entry is zero." * (len(shown) < len(rows)))


def _left(row: DisplayedFormula) -> str:
    if row.occasion is None:
        return _picture(row.left, row.name)
    word, test = row.occasion
    return _picture(rf"\mathrm{{{word}}}\ {to_latex(test)}\!:\ {row.left}", row.name)


def _right(row: DisplayedFormula) -> str:
    texts = map(to_text, terms(row.right))
    signed = [f"= {next(texts)}", *(t if t.startswith("-") else f"+ {t}" for t in texts)]
    first, *others = signed_terms(row.right)
    parts = [rf"=\,{first}", *(rf"{{{term[0]}}}\;{term[1:]}" for term in others)]
    return " ".join(map(_picture, parts, signed))


def _picture(formula: str, text: str) -> str:
    """An image of a LaTeX formula on the baseline of its line, or else `text`."""
    fallback = f"<code>{html.escape(text)}</code>"
    if len(formula) > LONGEST_TYPESET:
        return fallback
    svg, font = io.BytesIO(), FontProperties(size=POINTS, math_fontfamily="cm")
    try:
        with mpl.rc_context({"svg.hashsalt": "refugia", "svg.fonttype": "path"}):
            depth = math_to_image(f"${_display(formula)}$", svg, prop=font, format="svg")
    except (ValueError, RecursionError):  # beyond matplotlib's subset of TeX
        return fallback
    drawing = re.sub(rb"(?s)<metadata>.*?</metadata>|<!DOCTYPE.*?>|<!--.*?-->", b"", svg.getvalue())
    source = "data:image/svg+xml;base64," + base64.b64encode(drawing).decode()
    return f'<img src="{source}" alt="{html.escape(text)}" style="vertical-align:{-depth:.1f}pt">'


def _display(formula: str) -> str:
    """The formula with its outermost fractions at full size, as TeX sets a displayed one."""
    depth, parts = 0, re.split(r"(\\frac|[{}])", formula)
    for i, part in enumerate(parts):
        depth += (part == "{") - (part == "}")
        parts[i] = r"\dfrac" if part == r"\frac" and depth == 0 else part
    return "".join(parts)
