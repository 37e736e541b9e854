"""The way back: SymPy expression in, syntax tree or text out."""

from collections.abc import Collection, Mapping

import sympy as sp

from refugia.errors import ModelError
from refugia.model.arithmetic import FUNCTIONS
from refugia.model.forcing import TIME
from refugia.model.lags import Lagged, lagged_tree, on_paper
from refugia.model.pulses import Before
from refugia.model.switches import Remainder, Switch, is_test
from refugia.model.syntax import COMPARISONS, Node

_PRECEDENCE = {"sum": 0, "negative": 0, "product": 1, "reciprocal": 1, "power": 2}
INFIX = dict.fromkeys(COMPARISONS, -1) | dict.fromkeys(("and", "or", "&", "|"), -2)
IF_THEN_ELSE = "if then else"  # a call that is written as XPPAUT writes it


def decimal(value: float) -> str:
    """The shortest digits that give this float back."""
    return repr(float(value)).removesuffix(".0")


def renamed(tree: Node, names: Mapping[str, str]) -> Node:
    """The tree with other names, and with its numbers spelled as every tool reads them."""
    if tree.kind == "number":
        return Node("number", decimal(float(tree.text)))
    if tree.kind == "name":
        return Node("name", names.get(tree.text, tree.text))
    return tree._replace(args=tuple(renamed(arg, names) for arg in tree.args))


def to_tree(expression: sp.Expr, taken: Collection[str] = ()) -> Node:
    """The syntax tree of an expression, gains before losses. `pi` may be `taken` as a name."""
    if expression == TIME:
        return Node("time", "time" if "t" in taken else "t")
    if isinstance(expression, Switch):
        return _switch(expression, taken)
    if isinstance(expression, Remainder):
        return Node("call", "mod", (to_tree(expression.args[0], taken), Node("number", "1")))
    if isinstance(expression, Before):
        return Node("call", "before", (to_tree(expression.args[0], taken),))
    if isinstance(expression, Lagged):
        value, lag = (to_tree(arg, taken) for arg in expression.args)
        return lagged_tree(value, lag, taken)
    if expression.is_Symbol:
        return Node("name", expression.name)
    if expression is sp.pi:
        minus_one = Node("negative", args=(Node("number", "1"),))
        return Node("call", "acos", (minus_one,)) if "pi" in taken else Node("name", "pi")
    if expression is sp.E:
        return Node("call", "exp", (Node("number", "1"),))
    if expression.is_Add:
        terms = sorted(expression.as_ordered_terms(), key=_is_negative)
        return Node("sum", args=tuple(to_tree(term, taken) for term in terms))
    if expression.is_Mul or expression.is_Rational or expression.is_Float:
        return _product(expression, taken)
    if expression.is_Pow:
        if _is_negative(expression.exp) and expression.exp.is_Number:
            return _product(expression, taken)
        if expression.exp is sp.S.Half:
            return Node("call", "sqrt", (to_tree(expression.base, taken),))
        return Node("power", args=tuple(to_tree(arg, taken) for arg in expression.args))
    name = "ln" if isinstance(expression, sp.log) else type(expression).__name__
    if name not in FUNCTIONS:
        raise ModelError(f"Cannot write {name}: the functions are {', '.join(FUNCTIONS)}.")
    return Node("call", name, (to_tree(expression.args[0], taken),))


def _switch(switch: Switch, taken: Collection[str]) -> Node:
    def call(name: str, *args: sp.Expr | Node) -> Node:
        return Node("call", name, tuple(a if type(a) is Node else to_tree(a, taken) for a in args))

    g, below, above = switch.args
    if switch.kink:
        return call("abs", g) if (below, above) == (-g, g) else call(switch.kink, below, above)
    strict = (below, above) == (1, 0)
    if is_test(g + sp.S.Half):
        test = call("not", g + sp.S.Half) if strict else to_tree(g + sp.S.Half, taken)
    else:
        gains = sp.Add(*(term for term in sp.Add.make_args(g) if not _is_negative(term)))
        test = call("<" if strict else ">=", gains, gains - g)
        if gains.is_number:
            test = call(">" if strict else "<=", gains - g, gains)
    return test if {below, above} == {0, 1} else call("if", test, above, below)


def precedence(tree: Node) -> int:
    return INFIX.get(tree.text, 3) if tree.kind == "call" else _PRECEDENCE.get(tree.kind, 3)


def _is_negative(term: sp.Expr) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _product(expression: sp.Expr, taken: Collection[str]) -> Node:
    coefficient, rest = expression.as_coeff_Mul()
    size = abs(coefficient)
    digits, below = decimal(size), []
    if size.is_Rational and sp.Rational(digits) != size and max(size.p, size.q) < 2**53:
        digits, below = str(size.p), [Node("number", str(size.q))]
    above = [] if digits == "1" else [Node("number", digits)]
    for factor in rest.as_ordered_factors() if rest != 1 else []:
        if factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
            below.append(to_tree(factor.base**-factor.exp, taken))
        else:
            above.append(to_tree(factor, taken))
    factors = (*(above or [Node("number", "1")]), *(Node("reciprocal", args=(b,)) for b in below))
    tree = factors[0] if len(factors) == 1 else Node("product", args=factors)
    return Node("negative", args=(tree,)) if coefficient.is_negative else tree


def to_text(tree: Node) -> str:
    """A formula that means the same whichever way a reader groups powers and signs."""
    match tree.kind:
        case "sum":
            rest = [
                f" - {_operand(term.args[0], 1)}"
                if term.kind == "negative"
                else f" + {_operand(term, 1)}"
                for term in tree.args[1:]
            ]
            return _operand(tree.args[0], 0) + "".join(rest)
        case "product":
            rest = [
                f"/{_operand(factor.args[0], 2)}"
                if factor.kind == "reciprocal"
                else f"*{_operand(factor, 2)}"
                for factor in tree.args[1:]
            ]
            return _operand(tree.args[0], 1) + "".join(rest)
        case "negative":
            return f"-{_operand(tree.args[0], 1)}"
        case "reciprocal":
            return f"1/{_operand(tree.args[0], 2)}"
        case "power":
            return "^".join(_operand(arg, 3) for arg in tree.args)
        case "lagged":
            return to_text(on_paper(tree))
        case "call" if tree.text in INFIX:
            return f" {tree.text} ".join(_operand(arg, precedence(tree) + 1) for arg in tree.args)
        case "call" if tree.text == IF_THEN_ELSE:
            return "if({})then({})else({})".format(*map(to_text, tree.args))
        case "call":
            return f"{tree.text}({', '.join(map(to_text, tree.args))})"
    return tree.text


def _operand(tree: Node, least: int) -> str:
    text = to_text(tree)
    return text if precedence(tree) >= least else f"({text})"
