"""libsbml's trees of MathML as our syntax trees."""

import math
from collections.abc import Mapping
from functools import reduce
from itertools import pairwise

import libsbml

from refugia.errors import ModelError
from refugia.model import limits
from refugia.model.lags import lagged_tree
from refugia.model.syntax import Node, joined, quote

PI = "(pi)"  # no SBML identifier can shadow this
ZERO, ONE = Node("number", "0"), Node("number", "1")


def _types(**names: str) -> dict[int, str]:
    return {getattr(libsbml, f"AST_FUNCTION_{key.upper()}"): name for key, name in names.items()}


_CALLS = _types(exp="exp", ln="ln", sin="sin", cos="cos", tan="tan", sinh="sinh", cosh="cosh")
_CALLS |= _types(tanh="tanh", arcsin="asin", arccos="acos", arctan="atan", arcsinh="asinh")
_CALLS |= _types(arccosh="acosh", arctanh="atanh")
_CALLS |= _types(abs="abs", floor="floor", ceiling="ceil", min="min", max="max")
_CALLS |= {libsbml.AST_LOGICAL_NOT: "not"}
_RELATIONS = {
    getattr(libsbml, f"AST_RELATIONAL_{key}"): sign
    for key, sign in dict(LT="<", LEQ="<=", GT=">", GEQ=">=", EQ="==", NEQ="!=").items()
}
_ONE_OVER = _types(sec="cos", csc="sin", cot="tan", sech="cosh", csch="sinh", coth="tanh")
_OF_ONE_OVER = _types(arcsec="acos", arccsc="asin", arccot="atan", arcsech="acosh")
_OF_ONE_OVER |= _types(arccsch="asinh", arccoth="atanh")
_CHAINS = {
    libsbml.AST_PLUS: "sum",
    libsbml.AST_MINUS: "sum",
    libsbml.AST_TIMES: "product",
    libsbml.AST_DIVIDE: "product",
}


def number(value: float) -> Node:
    if not math.isfinite(value):
        return Node("unsupported", f"the value {value} is not a finite number.")
    return Node("number", repr(float(value)))


def name(identifier: str) -> Node:
    return Node("name", identifier)


def product(*factors: Node) -> Node:
    return Node("product", args=factors)


def over(tree: Node) -> Node:
    return Node("reciprocal", args=(tree,))


def function_key(identifier: str) -> str:
    """A file's function may be called `exp`, and must not replace MathML's."""
    return f"{identifier}()"


def convert(ast: libsbml.ASTNode, local: Mapping[str, str], depth: int = 0) -> Node:
    """The tree of a formula; `local` renames a reaction's own parameters."""
    if depth > 2 * limits.NESTING:
        raise ModelError(limits.TOO_DEEP)
    if ast.getType() in _CHAINS:
        return _chain(ast, local, depth)
    if leaf := _leaf(ast, local):
        return leaf
    args = tuple(convert(child, local, depth + 1) for child in _children(ast))
    return _operation(ast, args)


def _children(ast: libsbml.ASTNode) -> list[libsbml.ASTNode]:
    return [ast.getChild(index) for index in range(ast.getNumChildren())]


def _chain(ast: libsbml.ASTNode, local: Mapping[str, str], depth: int) -> Node:
    """A sum or a product, flattened: tools write a long one as nested pairs."""
    kind = _CHAINS[ast.getType()]
    operands, pending = [], [(ast, False)]
    while pending:
        part, inverse = pending.pop()
        if inverse or _CHAINS.get(part.getType()) != kind:
            tree = convert(part, local, depth + 1)
            inverted = Node("negative", args=(tree,)) if kind == "sum" else over(tree)
            operands.append(inverted if inverse else tree)
            continue
        children = [(child, False) for child in _children(part)]
        if part.getType() in (libsbml.AST_MINUS, libsbml.AST_DIVIDE):
            if len(children) not in ((1, 2) if kind == "sum" else (2,)):
                raise ModelError(f"a minus or a divide cannot take {len(children)} arguments.")
            children[-1] = children[-1][0], True
        pending += reversed(children)
    return Node("sum", args=tuple(operands)) if kind == "sum" else product(*operands)


def _leaf(ast: libsbml.ASTNode, local: Mapping[str, str]) -> Node | None:
    match ast.getType():
        case libsbml.AST_INTEGER:
            return Node("number", str(ast.getInteger()))
        case libsbml.AST_REAL_E if math.isfinite(ast.getMantissa()):
            digits, _, exponent = repr(ast.getMantissa()).partition("e")
            return Node("number", f"{digits}e{int(exponent or 0) + ast.getExponent()}")
        case libsbml.AST_REAL | libsbml.AST_REAL_E | libsbml.AST_NAME_AVOGADRO:
            return number(ast.getReal())
        case libsbml.AST_RATIONAL:
            return product(number(ast.getNumerator()), over(number(ast.getDenominator())))
        case libsbml.AST_CONSTANT_E:
            return Node("call", "exp", (ONE,))
        case libsbml.AST_CONSTANT_PI:
            return name(PI)
        case libsbml.AST_NAME_TIME:
            return Node("time", "t")
        case libsbml.AST_CONSTANT_TRUE:
            return ONE
        case libsbml.AST_CONSTANT_FALSE:
            return ZERO
        case libsbml.AST_NAME:
            return name(local.get(ast.getName(), ast.getName() or ""))
    return None


def lacks_otherwise(ast: libsbml.ASTNode) -> bool:
    """Whether a piecewise in it may have no value. Its last piece then serves for the rest."""
    pending = [ast]
    while pending:
        node = pending.pop()
        if node.getType() == libsbml.AST_FUNCTION_PIECEWISE and not node.getNumChildren() % 2:
            return True
        pending += _children(node)
    return False


def _call(function: str, *args: Node) -> Node:
    return Node("call", function, args)


def _operation(ast: libsbml.ASTNode, args: tuple[Node, ...]) -> Node:
    kind, label = ast.getType(), ast.getName() or "?"
    if kind == libsbml.AST_FUNCTION:
        return Node("call", function_key(label), args)
    if kind in _CALLS:
        return Node("call", _CALLS[kind], args)
    if kind in _ONE_OVER:
        return over(Node("call", _ONE_OVER[kind], args))
    if kind in _OF_ONE_OVER:
        return Node("call", _OF_ONE_OVER[kind], tuple(map(over, args)))
    if kind in _RELATIONS:
        return joined("and", [_call(_RELATIONS[kind], *pair) for pair in pairwise(args)] or [ONE])
    match kind, args:
        case libsbml.AST_LOGICAL_AND, _:
            return _call("and", *args or [ONE])
        case libsbml.AST_LOGICAL_OR, _:
            return _call("or", *args or [ZERO])
        case libsbml.AST_LOGICAL_XOR, _ if len(args) <= limits.NESTING:
            return reduce(lambda a, b: _call("==", _call("not", a), _call("and", b)), args, ZERO)
        case libsbml.AST_LOGICAL_IMPLIES, (premise, conclusion):
            return _call("or", _call("not", premise), conclusion)
        case libsbml.AST_FUNCTION_PIECEWISE, (_, *_):
            return _call("piecewise", *(args if len(args) % 2 else args[:-1]))
        case libsbml.AST_FUNCTION_QUOTIENT, (a, b):  # rounds towards zero, unlike floor
            ratio = product(a, over(b))
            return product(_call("sign", ratio), _call("floor", _call("abs", ratio)))
        case libsbml.AST_FUNCTION_REM, (a, b):
            return product(_call("sign", a), _call("mod", _call("abs", a), _call("abs", b)))
        case libsbml.AST_POWER | libsbml.AST_FUNCTION_POWER, (_, _):
            return Node("power", args=args)
        case libsbml.AST_FUNCTION_ROOT, (degree, radicand):
            return Node("power", args=(radicand, over(degree)))
        case libsbml.AST_FUNCTION_LOG, (base, value):
            return product(Node("call", "ln", (value,)), over(Node("call", "ln", (base,))))
        case libsbml.AST_FUNCTION_DELAY, (value, Node("number", digits)) if not float(digits):
            return value
        case libsbml.AST_FUNCTION_DELAY, (value, lag):
            return lagged_tree(value, lag)
        case libsbml.AST_FUNCTION_RATE_OF, _:
            return Node("unsupported", "rateOf is not supported. Write the rate out.")
    if kind in (libsbml.AST_FUNCTION_POWER, libsbml.AST_FUNCTION_ROOT, libsbml.AST_FUNCTION_LOG):
        raise ModelError(f"{quote(label)} cannot take {len(args)} arguments.")
    if kind in (libsbml.AST_LAMBDA, libsbml.AST_UNKNOWN):
        raise ModelError("the MathML is not a formula.")
    return Node("unsupported", f"the function {label} is not supported.")
