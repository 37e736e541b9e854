"""Names and formulas as LaTeX that matplotlib can also set. A formula keeps its order."""

import re
from itertools import groupby

from refugia.latex import symbol_latex as symbol_latex
from refugia.model.lags import on_paper
from refugia.model.printing import INFIX, precedence
from refugia.model.syntax import Node

_OPERATORS = ("exp", "ln", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "min", "max")
_SIGNS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"}
_SIGNS |= {word: rf"\;\mathrm{{{word}}}\;" for word in ("and", "or")}


def terms(tree: Node) -> list[Node]:
    return list(tree.args) if tree.kind == "sum" else [tree]


def signed_terms(tree: Node) -> list[str]:
    """A formula, cut where a line may break."""
    if tree.kind != "sum":
        return [to_latex(tree)]
    first, *others = tree.args
    return [
        _bracketed(first, "sum"),
        *(to_latex(t) if t.kind == "negative" else f"+ {_bracketed(t, 'sum')}" for t in others),
    ]


def to_latex(tree: Node) -> str:
    """A formula, with its terms and factors where they were typed."""
    match tree.kind:
        case "name" | "time":
            return symbol_latex(tree.text)
        case "number":
            digits, _, power = tree.text.lower().partition("e")
            return rf"{digits} \cdot 10^{{{int(power)}}}" if power else digits
        case "sum":
            return " ".join(signed_terms(tree))
        case "negative":
            return f"- {_bracketed(tree.args[0], 'sum', 'negative')}"
        case "product" | "reciprocal":
            return _product(tree.args if tree.kind == "product" else (tree,))
        case "lagged" if (call := on_paper(tree)).args != tree.args:
            return symbol_latex(call.text) + _brackets(*call.args)
        case "lagged":
            return to_latex(on_paper(tree))
        case "power":
            base, exponent = tree.args
            bare = base.kind in ("name", "lagged")
            bare |= base.kind == "number" and "e" not in base.text.lower()
            return f"{to_latex(base) if bare else _brackets(base)}^{{{to_latex(exponent)}}}"
    if tree.text in INFIX:
        sides = (
            _brackets(a) if precedence(a) <= INFIX[tree.text] else to_latex(a) for a in tree.args
        )
        return f" {_SIGNS.get(tree.text, tree.text)} ".join(sides)
    if tree.text == "abs":
        return rf"\left|{to_latex(tree.args[0])}\right|"
    if tree.text == "sqrt":
        return rf"\sqrt{{{to_latex(tree.args[0])}}}"
    name = f"\\{tree.text}" if tree.text in _OPERATORS else rf"\mathrm{{{tree.text}}}"
    return name + _brackets(*tree.args)


def _product(factors: tuple[Node, ...]) -> str:
    """Each run of divisors goes under the factors before it: `a*x/b*y` is (a x over b) y."""
    parts: list[str] = []
    above: list[Node] = []
    for divides, group in groupby(factors, lambda factor: factor.kind == "reciprocal"):
        run = list(group)
        if divides:
            below = [factor.args[0] for factor in run]
            top, bottom = (
                to_latex(side[0]) if len(side) == 1 else _side_by_side(_factors(side)) or "1"
                for side in (above, below)
            )
            parts.append(rf"\frac{{{top}}}{{{bottom}}}")
        above = [] if divides else run
    return _side_by_side([*parts, *_factors(above)])


def _factors(factors: list[Node]) -> list[str]:
    return [_bracketed(factor, "sum", "negative") for factor in factors]


def _side_by_side(factors: list[str]) -> str:
    """A number after another factor gets a dot, and so does a fraction after a number."""
    text = "".join(factors[:1])
    for factor in factors[1:]:
        dotted = re.match(r"[\d.]", factor) or (factor.startswith(r"\frac") and text[-1].isdigit())
        text += (r" \cdot " if dotted else r"\,") + factor
    return text


def _bracketed(tree: Node, *kinds: str) -> str:
    return _brackets(tree) if tree.kind in kinds or precedence(tree) < 0 else to_latex(tree)


def _brackets(*trees: Node) -> str:
    inside = ", ".join(map(to_latex, trees))
    return rf"\left({inside}\right)" if r"\frac" in inside else f"({inside})"
