"""Parameters that a file sets to infinity, which is how a saturation is switched off."""

import math
from collections.abc import Mapping

import sympy as sp

from refugia.errors import ModelError


def at_infinity(formula: sp.Expr, params: Mapping[str, float]) -> sp.Expr:
    """The formula with its infinite parameters put in: `x/(1 + x/H)` becomes `x`."""
    infinite = {sp.Symbol(p): sp.S(x) for p, x in params.items() if math.isinf(x)}

    def signed(symbol: sp.Symbol) -> sp.Expr:
        value = params.get(symbol.name, 1)
        return sp.Dummy(positive=True) * (1 if value > 0 else -1 if value < 0 else 0)

    def put(node: sp.Expr) -> sp.Expr:
        if node.is_Atom or not node.has(*infinite):
            return infinite.get(node, node)
        args = list(map(put, node.args))
        if not (any(arg.is_infinite for arg in args) or (node.is_Pow and args[0] == 0)):
            return node.func(*args)
        signs = {symbol: signed(symbol) for symbol in node.free_symbols}
        if node.is_Add and not any(arg is sp.nan for arg in args):
            return sp.Add(*(arg for arg in args if arg.is_infinite))
        value = node.func(*(arg.xreplace(signs) for arg in args))
        return value if value.is_number else sp.nan

    result = put(formula) if infinite else formula
    if result.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.AccumBounds, sp.I):
        names = ", ".join(sorted(s.name for s in formula.free_symbols & infinite.keys()))
        raise ModelError(
            f"with {names} infinite, a formula has no finite value. Give a large number instead."
        )
    return result
