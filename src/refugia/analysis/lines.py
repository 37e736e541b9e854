"""Breaking a formula into lines that fit a page, within a fraction or a bracket if need be."""

import re
from collections.abc import Iterable

from refugia.model.printing import INFIX
from refugia.model.syntax import Node
from refugia.model.typesetting import signed_terms, terms, to_latex

_TOKEN = re.compile(r"\\[A-Za-z]+|\\?.", re.DOTALL)
# Points, in 10 pt Computer Modern, with the space around each sign.
_WIDTHS = dict.fromkeys(["+", "-", "=", "<", ">", r"\leq", r"\geq", r"\neq"], 13.4)
_WIDTHS |= {r"\,": 1.7, r"\;": 2.8, "\\ ": 3.4, r"\quad": 10, r"\cdot": 7.3, r"\sqrt": 10}
_WIDTHS |= {r"\left": 4.1, r"\right": 4.1, r"\bigl": 0.7, r"\bigr": 0.7, r"\big": 0.8}
_WIDTHS |= dict.fromkeys("()|,'.", 4.5) | dict.fromkeys("0123456789", 5)
_WIDTHS |= dict.fromkeys("MWmw", 10.9) | dict.fromkeys([" ", r"\mathrm", r"\hat"], 0)
_SCRIPT = 0.85  # the width of an index's letters, over that of the others


def width(latex: str) -> float:
    """Of a displayed formula, in points; rather too much than too little."""
    tokens = iter(_TOKEN.findall(latex))

    def one(token: str) -> float:
        if token == "{":
            return sum(map(one, iter(lambda: next(tokens, "}"), "}")))
        if token == r"\frac":
            return max(one(next(tokens)), one(next(tokens))) + 2.4
        if token in "^_":
            return _SCRIPT * one(next(tokens)) + 0.5
        if token in _WIDTHS:
            return _WIDTHS[token]
        if re.fullmatch(r"\\(exp|ln|log|min|max|(sin|cos|tan)h?)", token):
            return 5.3 * len(token)
        return 5.9 if token.islower() and token.isascii() and len(token) == 1 else 9.2

    return sum(map(one, tokens))


def pieces(tree: Node, room: float) -> list[str]:
    """A formula's terms as LaTeX. One that is wider than `room` comes in several parts."""
    found = []
    for i, (term, whole) in enumerate(zip(terms(tree), signed_terms(tree), strict=True)):
        parts = [whole] if width(whole) <= room or not term.args else _opened(term, room)
        plus = i and len(parts) > 1 and term.kind != "negative"
        found += _led("+ ", parts) if plus else parts
    return found


def _opened(tree: Node, room: float) -> list[str]:
    """The same formula along one line, with a slash for a fraction's bar."""
    room -= width(r"+\bigl(\bigr)")
    first, last = tree.args[0], tree.args[-1]
    if tree.kind == "negative":
        return _led("- ", pieces(first, room) if first.kind == "product" else _factor(first, room))
    if tree.kind in ("product", "reciprocal"):
        parts: list[str] = []
        factors = tree.args if tree.kind == "product" else (tree,)
        for factor in (f for f in factors if f.kind != "reciprocal"):
            parts += _led(r"\cdot " * bool(parts), _factor(factor, room))
        for divisor in (f.args[0] for f in factors if f.kind == "reciprocal"):
            parts += ["1"] * (not parts) + _led(r"\big/ ", _factor(divisor, room))
        return parts
    if tree.kind == "power":
        if (raised := width(power := f"^{{{to_latex(last)}}}")) > room / 2:
            return _bracketed([first], room) + _led(r"\hat{\ }", _bracketed([last], room))
        *parts, end = _bracketed([first], room - raised)
        return [*parts, end + power]
    if tree.kind == "sum":
        return _bracketed([tree], room)
    if tree.text in INFIX:
        sign = to_latex(tree._replace(args=(Node("number", "0"),) * 2)).strip("0")
        return [
            part for i, x in enumerate(tree.args) for part in _led(sign * bool(i), _factor(x, room))
        ]
    name = rf"\mathrm{{{tree.text}}}"
    return _led(name, _bracketed(tree.args, room - width(name)))


def _factor(tree: Node, room: float) -> list[str]:
    function = tree.kind == "call" and tree.text not in INFIX
    plain = not tree.args and not (tree.kind == "number" and "e" in tree.text.lower())
    bare = function or plain or tree.kind == "power"
    return pieces(tree, room) if bare else _bracketed([tree], room)


def _bracketed(trees: Iterable[Node], room: float) -> list[str]:
    parts: list[str] = []
    for tree in trees:
        parts[-1:] = [f"{part}," for part in parts[-1:]]
        parts += pieces(tree, room)
    parts[-1] += r"\bigr)"
    return _led(r"\bigl(", parts)


def _led(sign: str, parts: list[str]) -> list[str]:
    return [sign + parts[0], *parts[1:]]


def filled(parts: Iterable[str], room: float) -> list[str]:
    """Lines that each take as many of the parts as fit."""
    lines, left = [""], room
    for part in parts:
        if lines[-1] and width(part) > left:
            lines, left = [*lines, ""], room
        lines[-1], left = f"{lines[-1]} {part}", left - width(part)
    return lines
