"""The one place where a formula is differentiated."""

from functools import lru_cache

import sympy as sp

from refugia.model.special import Choice
from refugia.model.switches import Switch


@lru_cache(maxsize=2**14)
def derivative(f: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The chain rule on SymPy's own rules for each function.

    `f.diff` is several times slower, and writes d(x^n) as n*x^n/x, which is 0/0 at x = 0.
    """
    if not f.args:
        return sp.S.One if f == x else sp.S.Zero
    if isinstance(f, Choice | Switch):
        return f.mapped(lambda form: derivative(form, x))
    terms = []
    for i, part in enumerate(f.args):
        if (inner := derivative(part, x)) is sp.S.Zero:
            continue
        if f.is_Add:
            terms.append(inner)
        elif f.is_Mul:
            terms.append(sp.Mul(*f.args[:i], inner, *f.args[i + 1 :]))
        elif f.is_Pow:
            outer = (f, sp.log(f.base)) if i else (f.exp, f.base ** (f.exp - 1))
            terms.append(sp.Mul(*outer, inner))
        else:
            terms.append(f.fdiff(i + 1) * inner)
    return sp.Add(*terms)
