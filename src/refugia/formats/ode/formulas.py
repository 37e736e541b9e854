"""XPPAUT's formulas, where they differ from ours."""

import re
from collections.abc import Callable, Mapping
from functools import partial, reduce

from refugia.errors import ModelError
from refugia.model import limits
from refugia.model.arithmetic import FUNCTIONS
from refugia.model.printing import IF_THEN_ELSE, INFIX, precedence
from refugia.model.switches import SWITCHES
from refugia.model.syntax import COMPARISONS, Node, Parser

_REFUSED = {
    "delays": ("delay", "del_shft"),
    "noise terms": ("ran", "normal", "poisson"),
    "arrays": ("shift", "ishift", "sum"),
}
_REFUSED_CALL = re.compile(
    rf"\b({'|'.join(name for names in _REFUSED.values() for name in names)})\s*\(", re.IGNORECASE
)
_SPECIAL_FUNCTIONS = ("besselj", "bessely", "besseli", "lgamma")
_NAMES = {"flr": "floor"}
_ARITHMETIC = ("+", "-", "*", "/")


class _Parser(Parser):
    """XPPAUT groups powers from the left: `2^3^2` is 64. A comparison binds as tightly as a power,
    `&` as a product and `|` as a sum. So `x+1>2` is `x+(1>2)`, which is `misleading`."""

    misleading = False

    def disjunction(self) -> Node:
        tree = self.sum()
        while self.accept("|"):
            tree = self.sum(_limited(Node("call", "or", (tree, self.product()))))
        return tree

    def product(self, first: Node | None = None) -> Node:
        tree = super().product(first)
        while self.accept("&"):
            tree = super().product(_limited(Node("call", "and", (tree, self.signed()))))
        return tree

    def power(self) -> Node:
        before, tree = self.tokens[self.position - 1][1], self.atom()
        while sign := self.accept("^", "**", *COMPARISONS):
            args = tree, Node("negative", args=(self.atom(),)) if self.minus() else self.atom()
            tree = _limited(
                Node("call", sign, args) if sign in COMPARISONS else Node("power", "", args)
            )
            beside = before, self.tokens[self.position][1]
            self.misleading |= sign in COMPARISONS and any(s in _ARITHMETIC for s in beside)
        return tree


def _limited(tree: Node) -> Node:
    if _depth(tree) > limits.NESTING:
        raise ModelError(limits.TOO_DEEP)
    return tree


def _depth(tree: Node) -> int:
    return (tree.kind == "power" or tree.text in INFIX) + max(map(_depth, tree.args), default=0)


def parse_formula(text: str, note: Callable[[str], None] = lambda text: None) -> Node:
    """The tree of a formula, with its names as they were typed."""
    if call := _REFUSED_CALL.search(text):
        what = next(what for what, names in _REFUSED.items() if call[1].lower() in names)
        raise ModelError(f"{what} are not supported: this formula calls {call[1]}().")
    parser = _Parser(text.rstrip("; \t"))
    tree = parser.formula()
    if parser.misleading:
        note(
            "a comparison binds more tightly than + and *, as in XPPAUT. Add brackets if not meant."
        )
    return tree


def in_dialect(tree: Node) -> Node:
    """One of our trees with only the switches that XPPAUT has, and bracketed for its parser."""
    name, args = tree.text if tree.kind == "call" else "", tuple(map(in_dialect, tree.args))

    def call(name: str, *args: Node) -> Node:
        if name in INFIX:
            args = tuple(arg if precedence(arg) > 2 else Node("call", "", (arg,)) for arg in args)
        return Node("call", name, args)

    match name:
        case "min" | "max" | "and" | "or":
            return reduce(partial(call, {"and": "&", "or": "|"}.get(name, name)), args)
        case "if":
            return call(IF_THEN_ELSE, *args)
        case "piecewise":
            pairs = zip(args[-2::-2], args[-3::-2], strict=True)
            return reduce(lambda rest, pair: call(IF_THEN_ELSE, *pair, rest), pairs, args[-1])
        case "floor":
            return call("flr", *args)
        case "ceil":
            return Node("negative", args=(call("flr", Node("negative", args=args)),))
        case "!=":
            return call("not", call("==", *args))
    return call(name, *args) if name else tree._replace(args=args)


def respell(tree: Node, declared: Mapping[str, str], local: Mapping[str, str]) -> Node:
    """The tree with each name spelled as declared. The mappings are keyed in lower case."""
    args = tuple(respell(arg, declared, local) for arg in tree.args)
    text, key = tree.text, tree.text.lower()
    if tree.kind == "call":
        if key in _SPECIAL_FUNCTIONS and key not in declared:
            return Node("unsupported", f"the special function {text} is not supported.")
        builtin = key if key in SWITCHES else _NAMES.get(key, text)
        text = key if key in FUNCTIONS else declared.get(key, builtin)
    elif tree.kind == "name":
        if key in local:
            text = local[key]
        elif key == "t" and declared.get(key) != text:  # beside a variable T, t is still time
            return Node("time", "t")
        else:
            text = declared.get(key, key if key == "pi" else text)
    return Node(tree.kind, text, args)
