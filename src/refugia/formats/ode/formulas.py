"""XPPAUT's formulas, where they differ from ours."""

import re
from collections.abc import Mapping

from refugia.errors import ModelError
from refugia.model import limits
from refugia.model.arithmetic import FUNCTIONS
from refugia.model.scope import EXPLICIT_TIME
from refugia.model.syntax import SMOOTH_ADVICE, Node, Parser, UnsupportedError

_REFUSED = {
    "delays": ("delay", "del_shft"),
    "noise terms": ("ran", "normal", "poisson"),
    "arrays": ("shift", "ishift", "sum"),
}
_REFUSED_CALL = re.compile(
    rf"\b({'|'.join(name for names in _REFUSED.values() for name in names)})\s*\(", re.IGNORECASE
)
_SPECIAL_FUNCTIONS = ("besselj", "bessely", "besseli", "lgamma")


class _Parser(Parser):
    def power(self) -> Node:
        """XPPAUT groups powers from the left: `2^3^2` is 64."""
        tree = self.atom()
        while self.accept("^", "**"):
            exponent = Node("negative", args=(self.atom(),)) if self.minus() else self.atom()
            tree = Node("power", args=(tree, exponent))
            if _depth(tree) > limits.NESTING:
                raise ModelError(limits.TOO_DEEP)
        return tree


def _depth(tree: Node) -> int:
    return (tree.kind == "power") + max(map(_depth, tree.args), default=0)


def parse_formula(text: str) -> Node:
    """The tree of a formula, with its names as they were typed."""
    if call := _REFUSED_CALL.search(text):
        what = next(what for what, names in _REFUSED.items() if call[1].lower() in names)
        raise ModelError(f"{what} are not supported: this formula calls {call[1]}().")
    if re.search(r"\bif\s*\(", text, re.IGNORECASE):
        return Node("unsupported", f"if-then-else is not smooth. {SMOOTH_ADVICE}")
    try:
        return _Parser(text.rstrip("; \t")).formula()
    except UnsupportedError as error:
        return Node("unsupported", str(error))


def respell(tree: Node, declared: Mapping[str, str], local: Mapping[str, str]) -> Node:
    """The tree with each name spelled as declared. The mappings are keyed in lower case."""
    args = tuple(respell(arg, declared, local) for arg in tree.args)
    text, key = tree.text, tree.text.lower()
    if tree.kind == "call":
        if key in _SPECIAL_FUNCTIONS and key not in declared:
            return Node("unsupported", f"the special function {text} is not supported.")
        text = key if key in FUNCTIONS else declared.get(key, text)
    elif tree.kind == "name":
        if key in local:
            text = local[key]
        elif key == "t" and declared.get(key) != text:  # beside a variable T, t is still time
            return Node("unsupported", EXPLICIT_TIME)
        else:
            text = declared.get(key, key if key == "pi" else text)
    return Node(tree.kind, text, args)
