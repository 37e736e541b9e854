"""Taking a state out of a formula as a factor, as a rate per head needs."""

import sympy as sp

from refugia.model.special import THROUGH_ZERO, Choice, Quotient
from refugia.model.switches import Switch

MAX_ORDER = 6  # the highest power of a state that is taken out of one factor


def cofactor(expression: sp.Expr, state: sp.Symbol, *, quotients: bool = True) -> sp.Expr | None:
    """The `g` for which `expression = state * g`, where the expression's form shows one.

    With `quotients` it may hold a `Quotient`: the cofactor of `sin(x)` is `sin(x)/x`, made smooth.
    """

    def of(part: sp.Expr) -> sp.Expr | None:
        return cofactor(part, state, quotients=quotients)

    if expression == state:
        return sp.S.One
    if expression.is_Add:
        terms = [of(term) for term in expression.args]
        return None if any(term is None for term in terms) else sp.Add(*terms)
    if expression.is_Mul:
        factors = expression.args
        for index in sorted(range(len(factors)), key=lambda i: factors[i].is_Function):
            if (rest := of(factors[index])) is not None:
                return sp.Mul(*factors[:index], rest, *factors[index + 1 :])
    if expression.is_Pow and expression.exp.is_number and expression.exp >= 1:
        rest = of(expression.base)
        return None if rest is None else rest * expression.base ** (expression.exp - 1)
    if isinstance(expression, Choice):
        a, b, near, far = expression.args
        return None if (rest := of(near)) is None else Choice(a, b, rest, far / state)
    if isinstance(expression, Switch):
        sides = [side if side == 0 else of(side) for side in expression.args[1:]]
        return None if any(side is None for side in sides) else Switch(expression.args[0], *sides)
    if quotients and expression.func in THROUGH_ZERO:
        u, index = expression.args[0], THROUGH_ZERO.index(expression.func)
        return None if (rest := of(u)) is None else rest * Quotient(u, index, 1, 0)
    return None


def orders(term: sp.Expr, state: sp.Symbol) -> tuple[int, int, sp.Expr]:
    """`(j, k, rest)` for which a product is `rest * state^j / state^k`."""
    above, below, rests = 0, 0, []
    for factor in sp.Mul.make_args(term):
        base, power = factor.args if factor.is_Pow and factor.exp.is_Integer else (factor, 1)
        order = 0
        while order < MAX_ORDER and (rest := cofactor(base, state)) is not None:
            base, order = rest, order + 1
        above, below = above + order * max(int(power), 0), below + order * max(-int(power), 0)
        rests.append(base**power)
    return above, below, sp.Mul(*rests)
