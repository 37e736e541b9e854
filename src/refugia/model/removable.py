"""Quotients that read 0/0 somewhere, written so that they do not.

`(x - 1)/(1 - exp(1 - x))` is smooth through x = 1. Above and below the line, each factor is split
into polynomials and a part that does not vanish with them. What is common then cancels.
"""

from collections import Counter
from functools import lru_cache
from itertools import islice

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from refugia.model.special import THROUGH_ZERO, Quotient, Special

_LARGEST = 120  # nodes in a factor that is split, and
_DEGREE = 6  # the highest power in it; beyond these, factorising is slow

States = frozenset[sp.Symbol]


@lru_cache(maxsize=2**12)
def cancelled(product: sp.Expr, states: States) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
    """An equal product without the zeros that its factors share; and the polynomials of those.

    A zero that lies where a state is zero is left to `cancellation`, which keeps more digits.
    """
    factors = sp.Mul.make_args(product)
    below = {f: f.free_symbols & states for f in factors if f.is_Pow and f.exp.is_negative}
    held = set().union(*(its for f, its in below.items() if not f.base.is_Symbol))
    parts = [f for f in factors if f.free_symbols & held and not f.as_base_exp()[0].is_Symbol]
    plain = all(_is_plain(f.as_base_exp()[0]) for f in parts if f in below)
    if len(parts) < 2 or (plain and all(f.is_rational_function(*states) for f in parts)):
        return product, ()
    split = {f: _split(f, states) for f in parts}
    signs: dict[sp.Expr, set[bool]] = {}
    for powers, _ in split.values():
        for zero, power in powers.items():
            signs.setdefault(zero, set()).add(power > 0)
    common = [zero for zero, its in signs.items() if len(its) > 1 and zero.is_Add]
    if not common:
        return product, ()
    total, rests = Counter[sp.Expr](), []
    for factor in factors:
        powers, rest = split.get(factor, (Counter(), factor))
        shares = any(zero in powers for zero in common)
        total.update(powers if shares else {})
        rests.append(rest if shares else factor)
    return sp.Mul(*rests, *(zero**power for zero, power in total.items())), tuple(common)


@lru_cache(maxsize=2**12)
def removed(formula: sp.Expr, states: States) -> sp.Expr:
    """With every product in it `cancelled`."""
    if formula.is_Atom or isinstance(formula, Special):
        return formula
    args = tuple(removed(arg, states) for arg in formula.args)
    node = formula if args == formula.args else formula.func(*args)
    return cancelled(node, states)[0] if node.is_Mul else node


def _is_plain(formula: sp.Expr) -> bool:
    """A sum of products with no minus sign, which has no zero among positive values."""
    if formula.is_Add or formula.is_Mul:
        return all(map(_is_plain, formula.args))
    return _is_plain(formula.base) if formula.is_Pow else formula.is_Symbol or formula.is_positive


def _split(factor: sp.Expr, states: States) -> tuple[Counter[sp.Expr], sp.Expr]:
    """Irreducible polynomials in the states with their powers, and the rest of the factor."""
    nodes = list(islice(sp.preorder_traversal(factor), _LARGEST + 1))
    high = any(n.is_Pow and n.exp.is_Integer and abs(n.exp) > _DEGREE for n in nodes)
    if states.isdisjoint(factor.free_symbols) or len(nodes) > _LARGEST or high:
        return Counter(), factor
    if factor.is_Mul or (factor.is_Pow and factor.exp.is_Integer):
        powers, rests = Counter[sp.Expr](), []
        for base, power in (
            f.args if f.is_Pow and f.exp.is_Integer else (f, 1) for f in sp.Mul.make_args(factor)
        ):
            inner, rest = _split(base, states)
            powers.update({zero: k * int(power) for zero, k in inner.items()})
            rests.append(rest**power)
        return Counter({zero: k for zero, k in powers.items() if k}), sp.Mul(*rests)
    if factor.func is sp.log:
        factor = log1p(factor.args[0] - 1, evaluate=False)
    if factor.func in THROUGH_ZERO:
        powers, rest = _split(u := factor.args[0], states)
        return powers, rest * Quotient(u, THROUGH_ZERO.index(factor.func), 1, 0)
    if factor.is_Add and (other := _as_expm1(factor, states)) is not None:
        return _split(other, states)
    return _irreducible(sp.factor(factor), states) if factor.is_Add else (Counter(), factor)


def _irreducible(product: sp.Expr, states: States) -> tuple[Counter[sp.Expr], sp.Expr]:
    """The same for what SymPy has factorised, whose sums it would not change again."""
    powers, rests = Counter[sp.Expr](), []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and base.free_symbols & states:
            other = _as_expm1(base, states)
            sign = sp.Integer(-1 if base.could_extract_minus_sign() else 1)
            inner, rest = (
                (Counter({sign * base: 1}), sign) if other is None else _split(other, states)
            )
            powers.update({zero: k * int(power) for zero, k in inner.items()})
            factor = rest**power
        rests.append(factor)
    return powers, sp.Mul(*rests)


def _as_expm1(total: sp.Expr, states: States) -> sp.Expr | None:
    """`a - b` as `-a*expm1(log(b/a))`, where that is a power, as in `1 - z^u`."""
    if len(total.args) != 2 or total.is_rational_function(*states):
        return None
    a, b = sorted(total.args, key=lambda term: bool(term.free_symbols & states))
    ratio = -b / a
    varying = [f for f in sp.Mul.make_args(ratio) if f.free_symbols & states]
    powers = all(f.func is sp.exp or (f.is_Pow and not f.exp.is_Integer) for f in varying)
    if ratio.could_extract_minus_sign() or not powers:
        return None
    exponent = sp.factor_terms(sp.expand_log(sp.log(ratio), force=True))
    *others, last = sorted(sp.Mul.make_args(exponent), key=lambda f: f.is_Add)
    if any(each.free_symbols & states for each in last.atoms(sp.log)) and last.is_Add:
        exponent = sp.Mul(*others, sp.logcombine(last, force=True))
    return -a * expm1(exponent, evaluate=False)
