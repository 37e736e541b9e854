"""The equations' numerators as sums of terms.

A term is a coefficient (a formula of the parameters) times powers of the states and of
"atoms", the parts such as `exp(-w*y)` that are no polynomial.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy.codegen.cfunctions import expm1
from sympy.polys.rings import PolyElement, ring

from refugia.model.special import Quotient
from refugia.model.system import Array, Function, System

MAX_TERMS = 4000  # past this, an equation's own summands serve as its terms
MAX_DEGREE = 32  # a higher power is an atom, and is not multiplied out

Fraction = tuple[PolyElement, dict[PolyElement, int]]  # numerator, factors of the denominator


@dataclass(frozen=True, eq=False)
class Terms:
    """All equations' terms, one to a row."""

    equation: NDArray[np.intp]  # the equation that each term belongs to
    powers: Array  # of the states, then of the atoms
    coefficients: Function
    atoms: Function  # each atom's value, followed by its gradient
    vanishes: NDArray[np.bool_]  # atom by state: the atom is zero where the state is
    positive: NDArray[np.bool_]  # the atoms that never change sign
    logarithms: NDArray[np.bool_]  # those that do, but gently

    @property
    def n(self) -> int:
        """The number of states."""
        return int(self.vanishes.shape[1])


class _TooLarge(Exception):
    pass


def _leaves(expression: sp.Expr, states: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    if expression.is_Rational:
        return []
    rational = expression.is_Pow and expression.exp.is_Integer and abs(expression.exp) <= MAX_DEGREE
    if (expression.is_Add or expression.is_Mul or rational) and expression.has(*states):
        return [leaf for part in expression.args for leaf in _leaves(part, states)]
    return [expression]


def _product(first: PolyElement, factors: dict[PolyElement, int]) -> PolyElement:
    for factor, power in factors.items():
        for _ in range(power):
            if len(first) * len(factor) > MAX_TERMS:
                raise _TooLarge
            first = first * factor
    return first


def _fraction(
    expression: sp.Expr, leaves: dict[sp.Expr, PolyElement], one: PolyElement
) -> Fraction:
    if expression in leaves:
        return leaves[expression], {}
    if expression.is_Rational:
        return one * one.ring.domain.convert(expression), {}
    if expression.is_Pow:
        (top, bottom), power = _fraction(expression.base, leaves, one), int(expression.exp)
        if power < 0:
            top, bottom, power = _product(one, bottom), {top: 1}, -power
        return _product(one, {top: power}), {f: k * power for f, k in bottom.items()}
    parts = [_fraction(part, leaves, one) for part in expression.args]
    common: dict[PolyElement, int] = {}
    for _, bottom in parts:
        for factor, power in bottom.items():
            known = common.get(factor, 0)
            common[factor] = known + power if expression.is_Mul else max(known, power)
    if expression.is_Mul:
        result = one
        for top, _ in parts:
            result = _product(result, {top: 1})
        return result, common
    tops = (_product(t, {f: k - b.get(f, 0) for f, k in common.items()}) for t, b in parts)
    return sum(tops, one.ring.zero), common


def _expand(f: sp.Expr, states: tuple[sp.Symbol, ...]) -> dict[tuple, sp.Expr]:
    """The numerator of `f`, as {((state or atom, power), ...): coefficient}."""
    held = f.free_symbols
    found = list(dict.fromkeys([*(x for x in states if x in held), *_leaves(f, states)]))
    found = found or [states[0]]  # a ring needs a generator
    polynomials, *generators = ring([sp.Dummy() for _ in found], sp.QQ)
    try:
        top, _ = _fraction(f, dict(zip(found, generators, strict=True)), polynomials.one)
    except _TooLarge:
        return {((summand, 1),): sp.S.One for summand in sp.Add.make_args(f)}
    varies = [leaf.has(*states) for leaf in found]
    collected: dict[tuple, list[sp.Expr]] = {}
    for powers, number in top.terms():
        factors = [(x, k, v) for x, k, v in zip(found, powers, varies, strict=True) if k]
        coefficient = sp.Mul(sp.QQ.to_sympy(number), *(x**k for x, k, v in factors if not v))
        collected.setdefault(tuple((x, k) for x, k, v in factors if v), []).append(coefficient)
    return {monomial: sp.Add(*parts) for monomial, parts in collected.items()}


def _with_exp(f: sp.Expr) -> sp.Expr:
    """`expm1` as a gain and a loss."""
    return f.replace(expm1, lambda u: sp.exp(u) - 1)


@lru_cache(maxsize=64)
def terms_of(system: System) -> Terms:
    """Clear each equation's denominators and expand it."""
    states = system.states
    rows = [
        (i, *term)
        for i, f in enumerate(system.cancelled)
        for term in _expand(_with_exp(f), states).items()
    ]
    bases = list(dict.fromkeys([*states, *(x for _, monomial, _ in rows for x, _ in monomial)]))
    atoms = bases[len(states) :]
    powers = np.zeros((len(rows), len(bases)))
    for row, (_, monomial, _) in zip(powers, rows, strict=True):
        for base, power in monomial:
            row[bases.index(base)] = power
    shape = (len(atoms), len(states))
    return Terms(
        equation=np.array([i for i, _, _ in rows], dtype=np.intp),
        powers=powers,
        coefficients=system.function([coefficient for _, _, coefficient in rows]),
        atoms=system.with_slopes(atoms),
        vanishes=np.array([[_vanishes(a, x) for x in states] for a in atoms], bool).reshape(shape),
        positive=np.array([isinstance(a, sp.exp | Quotient) or a.is_Pow for a in atoms], bool),
        logarithms=np.array([isinstance(a, sp.log) for a in atoms], bool),
    )


def _vanishes(atom: sp.Expr, state: sp.Symbol) -> bool:
    """Whether the atom is zero with the state. A power's exponent is taken to be positive."""
    if atom.is_Pow and not atom.exp.could_extract_minus_sign():
        atom = atom.base
    return atom.has(state) and atom.xreplace({state: sp.S.Zero}) == 0
