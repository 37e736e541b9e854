"""For one lag: each equilibrium's characteristic equation, crossing frequencies and critical lags.

These are formulas by computer algebra. The kernel has no rules for delays, so none is a theorem.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import sympy as sp

from refugia.compendium.publishing import Staging, check_ours, check_writable
from refugia.derivation import faces, results, storing, typeset, wording
from refugia.derivation.crossings import CriticalLags, Factor, Linearisation, coefficients
from refugia.derivation.results import DerivedEquilibrium, Theorem
from refugia.derivation.signs import text
from refugia.derivation.typeset import Escape
from refugia.derivation.workbook import Workbook
from refugia.dynamics.equilibria import equilibria_if_any
from refugia.errors import NotApplicableError
from refugia.latex import escape_latex, symbol_latex
from refugia.model import Model
from refugia.model.syntax import parse
from refugia.model.typesetting import to_latex
from refugia.tables import Listing, Table, Tabular, escape_html, number

CAPTION = "Derived by computer algebra, and not proved"
SECTION = "derived.tex"

Row = tuple[str, str]  # an id, and a sentence with its formulas in backticks


@dataclass(frozen=True, repr=False, eq=False)
class DelayDerivation(Tabular):
    """What `derive` gives for one lag: `equilibria`, `critical_lags`, and no `theorems`.

    An equilibrium's `jacobian` is that at a constant history. `notation` has the abbreviations.
    """

    model: Model
    equilibria: Listing[DerivedEquilibrium]
    critical_lags: Listing[CriticalLags]
    notation: Mapping[str, str]
    open: Mapping[str, str]
    _rows: Sequence[Row]
    files: ClassVar = (SECTION,)

    @property
    def theorems(self) -> Listing[Theorem]:
        return Listing([])

    def table(self) -> Table:
        rows = [(id, sentence.replace("`", "")) for id, sentence in self._rows]
        return Table(("id", CAPTION.lower()), rows)

    def _repr_html_(self) -> str:
        rows = ((id, self._set(s, escape_html, escape_html)) for id, s in self._rows)
        return f"<p><b>{CAPTION}</b></p>\n<table>{typeset.html_rows(rows)}</table>"

    def _set(self, sentence: str, escape: Escape, keep: Escape = str) -> str:
        """With a star for each coordinate of the interior equilibrium."""
        sentence = typeset.with_dollars(sentence, _math, escape, keep)
        for point in (p for p in self.equilibria if p.present == self.model.variables):
            for name, x in zip(point.present, point.coordinates, strict=True):
                if (word := symbol_latex(str(x))).startswith(r"\mathrm"):
                    sentence = sentence.replace(word, f"{{{{{symbol_latex(name)}}}^{{*}}}}")
        return sentence

    def latex(self) -> str:
        """A section for a document that uses amsmath."""
        equations = self.model.latex().removeprefix("$$").removesuffix("$$")
        lines = [r"\section{Critical lags}", r"\begingroup\raggedright"]
        lines += [f"Consider the system\n\\[{equations}\\]\nWhat follows is {CAPTION.lower()}."]
        for id, sentence in self._rows:
            lines += [rf"\subsection{{The equilibrium {self._set(id, str)}}}"] * (id[1:].isdigit())
            opening = {"where": "Here ", "open": "Left open is "}.get(id, "")
            lines.append(f"{opening}{self._set(sentence, escape_latex)}\\par\\smallskip")
        return "\n".join([*lines, r"\endgroup", ""])

    def ledger(self) -> str:
        raise NotApplicableError(
            "With a delay nothing is proved, so there is no ledger. Use latex()."
        )

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the section."""
        check_writable(Path(folder))
        check_ours(Path(folder), self.files)
        earlier = storing.LEDGER, storing.VERDICTS, storing.CERTIFICATES, storing.OPEN
        stage = Staging(Path(folder), supersedes=earlier)
        stage.add(SECTION, self.latex())
        stage.publish()


def _math(formula: str) -> str:
    """With its terms in the order in which they stand."""
    parts = re.split(r" *(<=|>=|!=|[<>=\[\]]|,(?![^(]*\))) *", formula)
    signs = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "[": "(", "]": ")"}
    return " ".join(
        signs.get(p, p) if k % 2 or not p else to_latex(parse(p)) for k, p in enumerate(parts)
    )


def _joined(terms: Sequence[tuple[sp.Expr, str]], inner: Callable[[sp.Expr], str] = text) -> str:
    """A sum of coefficients times factors, in this order."""
    said = ""
    for c, factor in ((c, factor) for c, factor in terms if c != 0):
        own = f"({inner(c)})" if c.is_Add and factor else inner(c)
        said += f" + {own}*{factor}" if factor else f" + {own}"
    said = re.sub(r"(?<= )1\*", "", said.replace("+ -", "- "))
    return re.sub("^ - ", "-", said).removeprefix(" + ") or "0"


def _in_powers(e: sp.Expr, x: sp.Symbol) -> str:
    terms = [(c, text(x**k) if k else "") for k, c in enumerate(coefficients(e, x))]
    return _joined(terms[::-1])


def _in_waves(e: sp.Expr, at: Linearisation) -> str:
    """By the sines and cosines of the angle, each with a polynomial in the frequency."""
    waves = [f(m * at.theta) for m in (2, 1) for f in (sp.cos, sp.sin)]
    terms = [*((e.coeff(w), text(w)) for w in waves), (e.xreplace(dict.fromkeys(waves, 0)), "")]
    return _joined([(sp.S(c), w) for c, w in terms], lambda c: _in_powers(c, at.omega))


def _written(factor: Factor, at: Linearisation) -> str:
    delays = ["", *(f"exp(-{text(m * at.root * at.tau)})" for m in range(1, len(factor)))]
    return _joined([*zip(factor, delays, strict=True)], lambda c: _in_powers(c, at.root))


def _angle(found: CriticalLags, at: Linearisation) -> list[str]:
    """Its two equations, solved for the cosine and the sine where they can be."""
    equations = []
    for wave, e in zip((sp.cos(at.theta), sp.sin(at.theta)), found.angle, strict=True):
        if (value := wave - e).has(at.theta):
            equations.append(f"{_in_waves(e, at)} = 0")
        elif sp.denom(value).has(at.omega):
            ratio = (f"({_in_powers(side, at.omega)})" for side in sp.fraction(value))
            equations.append(f"{text(wave)} = {'/'.join(ratio)}")
        else:
            equations.append(f"{text(wave)} = {text(sp.factor(value))}")
    return equations


def _told(found: CriticalLags, at: Linearisation) -> Iterator[Row]:
    omega, theta, j, gap = at.omega, at.theta, at.book.fresh("j"), at.book.fresh("S")
    turn = "2*acos(-1)" if "pi" in at.book.notation.names else "2*pi"
    rate = f"({found.multiple}*{omega})" if found.multiple > 1 else omega
    lags = f"({theta} + {turn}*{j})/{rate}"
    angle = f"for `{j} = 0, 1, 2` and so on, where `0 <= {theta} < {turn}`, "
    angle += f"{wording.quoted(_angle(found, at))}."
    sign = "" if found.direction == 1 else _in_waves(found.direction, at)
    equation = _in_powers(found.frequency, omega)
    yield (
        "frequency",
        f"It has imaginary roots of frequency `{omega} > 0` only if `{equation} = 0`.",
    )
    if found.depends_on_lag:
        free = wording.listed(sorted(f"`{p}`" for p in at.model.system.lags[0].free_symbols), "or")
        moving = f"The coefficients change with {free}, and `{omega}` and `{theta}` with them."
        yield (
            "lags",
            f"{moving} So a critical lag is a zero of `{gap} = {at.tau} - {lags}`, {angle}",
        )
        slope = f"the slope of `{gap}`" + f" times `{sign}`" * bool(sign)
        way = f"to the right if {slope} is positive, and to the left if it is negative"
        yield "direction", f"As {free} grows, the pair crosses {way}."
        return
    yield "lags", f"For such a frequency the critical lags are `{at.tau} = {lags}`, {angle}"
    way = f" if `{sign} > 0`, and to the left if that is negative" * bool(sign)
    yield "direction", f"As the lag grows, the pair crosses to the right{way}."
    face = [x != 0 for x in found.coordinates]
    for state in (e.state for e in equilibria_if_any(at.model) if not e.dimension):
        if face == [*(state != 0)] and np.isfinite(state).all():
            crossings = "; and ".join(
                f"to the {'right' if c.direction > 0 else 'left'} at `{at.tau} = "
                f"{number(c.first, 7)} + {number(c.spacing, 7)}*{j}`, with "
                f"`{omega} = {number(c.frequency, 7)}`"
                for c in _in_full(found, at).crossings(at.model, state.tolist())
            )
            place = f"At the model's values the state is ({', '.join(map(number, state))})"
            yield "values", f"{place}, and roots cross {crossings or 'at no lag'}."


def _in_full(found: CriticalLags, at: Linearisation) -> CriticalLags:
    names = "characteristic", "frequency", "direction", "_on_axis"
    formulas: dict[str, Any] = {name: at.in_full(getattr(found, name)) for name in names}
    return replace(found, angle=tuple(map(at.in_full, found.angle)), **formulas)


def _at_a_point(at: Linearisation, found: list[CriticalLags]) -> Iterator[Row]:
    question = f"the critical lags of {at.point.name}"
    if not (factors := at.factors()):
        at.book.leave(question, "the equations have no Jacobian matrix there")
        return
    texts = [_written(factor, at) for factor in factors]
    product = "*".join(f"({each})" for each in texts) if texts[1:] else texts[0]
    none = ", with no delayed term" * (len(factors[-1]) == 1)
    yield "characteristic", f"The characteristic equation is `{product} = 0`{none}."
    for factor in (factor for factor in factors if factor[1:]):
        if lags := at.critical_lags(factor):
            yield from [("factor", f"Take the factor `{_written(factor, at)}`.")] * bool(texts[1:])
            yield from _told(lags, at)
            found.append(_in_full(lags, at))
        else:
            at.book.leave(question, "they are derived for at most two delayed terms")


def for_one_lag(model: Model) -> DelayDerivation:
    """The equilibria are those of the equations at a constant history."""
    lag, *others = model.system.lags
    if others:
        raise NotApplicableError(
            f"The model has several lags, {wording.listed([*map(text, model.system.lags)])}, and "
            "critical lags are derived for one. Use rf.bifurcations or rf.regimes."
        )
    constant = dict(zip(model.variables, model.system.field, strict=True))
    book = Workbook(model.replace(equations=constant))
    if not model.nonnegative:
        book.leave("states with a negative coordinate", "only non-negative ones are considered")
    for site in faces.sites(book):
        faces.locate(book, site)
    ledger, found = storing.pruned(book.ledger, book.proved, book.open), list[CriticalLags]()
    points = [results.equilibrium_of(ledger, name, []) for name in wording.point_names(ledger)]
    names = [f"`{book.fresh('tau')} = {text(lag)}`"] * (not lag.is_Symbol)
    names += typeset.abbreviations(ledger).values()
    rows = [("where", f"{name}.") for name in names]
    for point in points:
        rows.append((point.name, wording.summary(point.name, ledger)))
        at = Linearisation(model, book, point)
        rows += [(f"{point.name}-{id}", sentence) for id, sentence in _at_a_point(at, found)]
        if names := [f"{name} = {text(e)}" for name, e in at.names.items()]:
            rows.append(("where", f"{wording.quoted(names)}."))
    rows += [("open", f"{q}: {why.replace('`', '')}.") for q, why in book.open.items()]
    notation = ledger.tables["notation"]
    return DelayDerivation(model, Listing(points), Listing(found), notation, book.open, rows)
