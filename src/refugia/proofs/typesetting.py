"""Expressions and formulas for a reader, as plain text or as LaTeX."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from refugia.latex import symbol_latex
from refugia.proofs.logic import ANY_SIGN, RELATIONS, And, At, Formula, Not, Or, Sign, each, some

LONGEST = 170  # nodes in a formula that still fits on a line or two
_LAST = "}"  # before a name, it sorts that after all others: a*x, and not X*a
_RELATIONS = {signs: name for name, signs in RELATIONS.items()}
_LATEX = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne"}


@lru_cache(maxsize=2**15)
def size(e: sp.Basic) -> int:
    """Its nodes, as written out."""
    return 1 + sum(map(size, e.args))


def decimal(x: sp.Rational) -> str:
    """As a decimal, if it is one that does not go on for long."""
    text = repr(float(x))
    return text if x.q > 1 and re.fullmatch(r"[-\d.]+", text) and sp.Rational(text) == x else str(x)


def symbol(name: str) -> str:
    """In LaTeX. The kernel's prime becomes a hat, or it would be taken for a derivative."""
    if entry := re.fullmatch(r"(\w+)\[([\d,]+)\]", name):
        index = entry[2].replace(",", "") if len(entry[2]) < 4 else entry[2]
        return f"{symbol_latex(entry[1])}_{{{index}}}"
    if rate := re.fullmatch(r"d(\w+)/dt", name):
        return rf"\dot{{{symbol(rate[1])}}}"
    if starred := re.fullmatch(r"(\w+)_star", name):
        return f"{{{symbol(starred[1])}}}^{{\\ast}}"
    mark = {"'": r"\hat", "~": r"\tilde"}.get(name[-1])
    return f"{mark}{{{symbol(name[:-1])}}}" if mark else symbol_latex(name)


def _gains_first(e: sp.Expr, order: object = None) -> list[sp.Expr]:
    return sorted(e.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())


class _Latex(LatexPrinter):
    _as_ordered_terms = staticmethod(_gains_first)

    def _print_Symbol(self, e: sp.Symbol, style: str = "plain") -> str:
        text = symbol(e.name.lstrip(_LAST))
        return f"{{{text}}}" if "^" in text else text

    def _print_ExpBase(self, e: sp.Expr, exp: str | None = None) -> str:
        """Since e is a parameter of many a model."""
        return rf"\exp\left({self._print(e.args[0])}\right)" + (f"^{{{exp}}}" if exp else "")


class _Plain(StrPrinter):
    _as_ordered_terms = staticmethod(_gains_first)

    def _print_Symbol(self, e: sp.Symbol) -> str:
        name = re.sub(r"\[(\d),(\d)\]", r"\1\2", e.name.lstrip(_LAST))
        return name.replace("'", "_hat").replace("~", "_other")


def tidied(formula: Formula, holds: bool = True) -> Formula:
    """Without `not`, and without what only says that something is defined."""
    if isinstance(formula, Not):
        return tidied(formula.part, not holds)
    if isinstance(formula, Sign):
        if formula.signs == ANY_SIGN:
            return And(())
        return formula if holds else Sign(formula.left, ANY_SIGN - formula.signs, formula.right)
    parts = [tidied(part, holds) for part in formula.parts]
    if isinstance(formula, And) == holds:
        return each(parts)
    return And(()) if And(()) in parts else some(part for part in parts if part != Or(()))


@dataclass(frozen=True)
class Style:
    """`names` are written out where a value is put into one, since that changes its meaning."""

    latex: bool
    names: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    states: tuple[sp.Symbol, ...] = ()
    coordinates: frozenset[sp.Expr] = frozenset()  # of equilibria

    def _sorted(self, e: sp.Expr) -> sp.Expr:
        """With the variables last. In LaTeX, `xs` is x with a star, and `xa` has a subscript."""
        renamed = {}
        for s, x in product(e.free_symbols, self.states):
            if suffix := re.fullmatch(rf"{re.escape(x.name)}([a-z]{{0,3}}|'+)", s.name):
                is_marked = self.latex and suffix[1].isalpha() and s in self.coordinates
                name = f"{x}_{'star' if suffix[1] == 's' else suffix[1]}" if is_marked else s.name
                renamed[s] = sp.Symbol(_LAST + name)
        return e.xreplace(renamed)

    def resolved(self, e: sp.Expr) -> sp.Expr:
        return e.xreplace({part: self._put(part) for part in e.atoms(At)})

    def _put(self, e: At) -> sp.Expr:
        place = {s: self.resolved(value) for s, value in zip(*e.args[1:], strict=True)}

        def written(part: sp.Expr) -> sp.Expr:
            meanings = {s: written(self.names[s]) for s in part.free_symbols & self.names.keys()}
            moved = {s: m for s, m in meanings.items() if m.free_symbols & place.keys()}
            return self.resolved(part).xreplace(moved)

        return written(e.args[0]).xreplace(place)

    def math(self, item: Any) -> str:
        """Of a formula, an expression, a vector, or a list of numbers as text."""
        if isinstance(item, list):
            return "(" + ", ".join(f"{float(x):.6g}" for x in item) + ")"
        if isinstance(item, sp.MatrixBase):
            return "(" + ", ".join(map(self.math, item)) + ")"
        if isinstance(item, Sign):
            relation = _RELATIONS[item.signs]
            relation = _LATEX.get(relation, relation) if self.latex else relation
            return f"{self.math(item.left)} {relation} {self.math(item.right)}"
        if isinstance(item, And | Or):
            word = "and" if isinstance(item, And) else "or"
            parts = (
                self.math(p) if isinstance(p, Sign) else f"({self.math(p)})" for p in item.parts
            )
            return (rf" \text{{ {word} }} " if self.latex else f" {word} ").join(parts)
        if (e := self._sorted(self.resolved(item))).is_Rational and "/" not in decimal(e):
            return decimal(e)
        return str(_Latex().doprint(e) if self.latex else _Plain().doprint(e).replace("**", "^"))


def plain(formula: Formula) -> str:
    return f"`{Style(latex=False).math(tidied(formula))}`"
