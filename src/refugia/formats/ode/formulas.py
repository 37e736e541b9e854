"""XPPAUT's formulas, where they differ from ours."""

import re
from collections.abc import Callable, Mapping
from functools import partial, reduce

from refugia.errors import ModelError
from refugia.model import limits
from refugia.model.arithmetic import FUNCTIONS
from refugia.model.lags import DELAY, lagged_tree
from refugia.model.printing import IF_THEN_ELSE, INFIX, precedence
from refugia.model.switches import SWITCHES
from refugia.model.syntax import COMPARISONS, NAME, Node, Parser

_REFUSED = {
    "noise terms": ("ran", "normal", "poisson"),
    "arrays": ("shift", "ishift", "sum", "del_shft"),
}
_REFUSED_CALL = re.compile(
    rf"\b({'|'.join(name for names in _REFUSED.values() for name in names)})\s*\(", re.IGNORECASE
)
_NO_DELAY = re.compile(rf"\bdelay\s*\(\s*({NAME})\s*,\s*0*\.?0+\.?\s*\)", re.IGNORECASE)
_SPECIAL_FUNCTIONS = ("besselj", "bessely", "besseli", "lgamma")
_NAMES = {"flr": "floor"}
_ARITHMETIC = ("+", "-", "*", "/")
_MISPLACED_NOT = "XPPAUT garbles a formula with not straight after an operator. Write (not(...))."


class _MisplacedNotError(ModelError):
    """A `not` straight after an operator that binds as tightly as it does, or more."""


class _Parser(Parser):
    """XPPAUT groups powers from the left: `2^3^2` is 64. A comparison binds as tightly as a power,
    `&` as a product and `|` as a sum. So `x+1>2` is `x+(1>2)`, which is `misleading`.

    `not` is an operator of a product's rank. XPPAUT carries out whatever of that rank precedes it
    before it has an operand, and so `3*not(c)` is `not(c)`: the formula's first factors are `lost`.
    Anywhere but there, the missing operand is taken from another part of the formula.
    """

    misleading = lost = ours = False

    def disjunction(self) -> Node:
        tree = self.sum()
        while self.accept("|"):
            tree = self.sum(_limited(Node("call", "or", (tree, self.product()))))
        return tree

    def product(self, first: Node | None = None) -> Node:
        outset = self.position == 0
        try:
            tree = super().product(first)
            while self.accept("&"):
                tree = super().product(_limited(Node("call", "and", (tree, self.signed()))))
        except _MisplacedNotError:
            if not outset or self.lost or self._brackets():
                raise
            self.lost = True
            return self.product(self.negated())
        return tree

    def signed(self) -> Node:
        previous = self.tokens[self.position - 1][1]
        if self._at_not() and previous not in ("*", "/", "&"):
            return self.negated()
        return super().signed()

    def negated(self) -> Node:
        self.position += 1
        return Node("call", "not", (self.power(),))

    def atom(self) -> Node:
        if self._at_not():
            raise _MisplacedNotError(_MISPLACED_NOT)
        return super().atom()

    def _at_not(self) -> bool:
        if self.ours or self.tokens[self.position][1].lower() != "not":
            return False
        kind, text = self.tokens[self.position + 1]
        return kind in ("name", "number") or text == "("

    def _brackets(self) -> int:
        """How many are open."""
        return sum({"(": 1, ")": -1}.get(text, 0) for _, text in self.tokens[: self.position])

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


def parse_formula(
    text: str,
    note: Callable[[str], None] = lambda text: None,
    *,
    alone: bool = True,
    ours: bool = False,
) -> Node:
    """The tree of a formula, with its names as they were typed. A function's is not `alone`.

    In an older export of `ours`, `not` is the function that it was then taken for.
    """
    text = _NO_DELAY.sub(r"(\1)", text)
    if call := _REFUSED_CALL.search(text):
        what = next(what for what, names in _REFUSED.items() if call[1].lower() in names)
        raise ModelError(f"{what} are not supported: this formula calls {call[1]}().")
    parser = _Parser(text.rstrip("; \t"))
    parser.ours = ours
    tree = parser.formula()
    if parser.lost and not alone:
        raise ModelError(_MISPLACED_NOT)
    if parser.lost:
        note("all that stands before not is lost, as in XPPAUT. Write (not(...)) to keep it.")
    if parser.misleading:
        note(
            "a comparison binds more tightly than + and *, as in XPPAUT. Add brackets if not meant."
        )
    return tree


def in_dialect(tree: Node, positive: Callable[[Node], bool]) -> Node:
    """One of our trees with only the switches that XPPAUT has, and bracketed for its parser."""
    name = tree.text if tree.kind == "call" else ""
    args = tuple(in_dialect(arg, positive) for arg in tree.args)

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
            return call("", call("not", call("==", *args)))
        case "not":
            return call("", call("not", *args))
        case "mod" if not positive(tree.args[1]):  # XPPAUT's has no one sign then
            quotient = call("flr", Node("product", args=(args[0], _over(args[1]))))
            multiple = Node("negative", args=(Node("product", args=(args[1], quotient)),))
            return Node("sum", args=(args[0], multiple))
    if tree.kind == "time":
        return Node("time", "t")
    if tree.kind == "lagged":
        return call(DELAY, *args)
    return call(name, *args) if name else tree._replace(args=args)


def _over(tree: Node) -> Node:
    return Node("reciprocal", args=(tree,))


def respell(tree: Node, declared: Mapping[str, str], local: Mapping[str, str]) -> Node:
    """The tree with each name spelled as declared. The mappings are keyed in lower case."""
    args = tuple(respell(arg, declared, local) for arg in tree.args)
    text, key = tree.text, tree.text.lower()
    if tree.kind == "call":
        if key in _SPECIAL_FUNCTIONS and key not in declared:
            return Node("unsupported", f"the special function {text} is not supported.")
        if key == DELAY and len(args) == 2:
            return lagged_tree(args[0], args[1])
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
