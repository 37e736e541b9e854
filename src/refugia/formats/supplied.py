"""`expm1` and `log1p`, which neither format has, as formulas that keep their digits elsewhere."""

import sympy as sp

from refugia.errors import ModelError
from refugia.model.parsing import parse_expression
from refugia.model.scope import Definition, Scope
from refugia.model.syntax import Node

DEFINITIONS = {
    "expm1": "tanh(u/2)*(exp(u) + 1)",
    "log1p": "ln(1 + u) + (u - ((1 + u) - 1))/(1 + u)",  # the second term undoes the rounding
}


def is_builtin(name: str, arguments: tuple[str, ...], body: Node) -> bool:
    """Whether a file's function is one of these, defined as we write it."""
    if name not in DEFINITIONS or len(arguments) != 1:
        return False
    u = sp.Symbol("u")
    try:
        theirs = Scope({arguments[0]: u}, {"": Definition(body)})[""]
    except ModelError:
        return False
    return bool(theirs == parse_expression(DEFINITIONS[name], {"u": u}))
