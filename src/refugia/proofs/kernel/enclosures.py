"""Arb's balls: the value of an expression, the truth of a formula, a zero, and eigenvalues."""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, TypeAlias

import sympy as sp
from flint import acb, acb_mat, arb, arb_mat, fmpq

from refugia.proofs.logic import And, At, Formula, Not, Sign, Unproved
from refugia.proofs.statement import slopes

Ball: TypeAlias = Any  # an arb
BITS = 128
ROUNDS = 4  # of Krawczyk's operator, each of which about doubles the digits
_FOLDS = {sp.Add: operator.add, sp.Mul: operator.mul, sp.Min: arb.min, sp.Max: arb.max}
_METHODS = ("exp", "expm1", "log", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh", "atan")


class BallEvaluator:
    """Call it on an expression for a ball that holds its value; NaN if that may be undefined."""

    def __init__(self, names: Mapping[sp.Symbol, sp.Expr], known: Mapping[sp.Symbol, Ball]) -> None:
        self.names, self.known, self._found = names, known, dict(known)

    def where(self, more: Mapping[sp.Symbol, Ball]) -> "BallEvaluator":
        return BallEvaluator(self.names, {**self.known, **more})

    def __call__(self, e: sp.Expr) -> Ball:
        if e not in self._found:
            self._found[e] = self._value(e)
        return self._found[e]

    def _value(self, e: sp.Expr) -> Ball:
        if e.is_Rational or e.is_Float:
            exact = e if e.is_Rational else sp.Rational(repr(float(e)))
            return arb(fmpq(exact.p, exact.q))
        if not e.args:
            constant = {sp.pi: arb.pi, sp.E: arb.const_e}.get(e, arb.nan)
            return self(self.names[e]) if e in self.names else constant()
        parts = [self(part) for part in (e.args[2] if isinstance(e, At) else e.args)]
        if not all(part.is_finite() for part in parts):
            return arb.nan()
        if isinstance(e, At):
            return self.where(dict(zip(e.args[1], parts, strict=True)))(e.args[0])
        if e.is_Pow and e.exp.is_Integer:  # python-flint has no power of a ball centred on zero
            power = reduce(operator.mul, parts[:1] * abs(e.exp.p), arb(1))
            return power if e.exp > 0 else 1 / power
        if e.is_Pow or e.func in _FOLDS:
            return reduce(_FOLDS.get(e.func, operator.pow), parts)
        name = type(e).__name__.replace("Abs", "__abs__")
        return getattr(parts[0], name)() if name in (*_METHODS, "__abs__") else arb.nan()

    def decide(self, formula: Formula) -> bool | None:
        """True or False if that is so for all the numbers in the balls, and else None."""
        if isinstance(formula, Sign):
            if not (gap := self(formula.left) - self(formula.right)).is_finite():
                return None
            signs = {s for s, never in ((-1, gap >= 0), (0, gap != 0), (1, gap <= 0)) if not never}
            return True if signs <= formula.signs else None if signs & formula.signs else False
        if isinstance(formula, Not):
            return None if (truth := self.decide(formula.part)) is None else not truth
        found, decisive = set(map(self.decide, formula.parts)), not isinstance(formula, And)
        return decisive if decisive in found else None if None in found else not decisive

    def zero(
        self, equations: Sequence[sp.Expr], box: Mapping[sp.Symbol, tuple[sp.Expr, sp.Expr]]
    ) -> "BallEvaluator":
        """With the unknowns at the one zero that the equations have in a box (Krawczyk, 1969).

        For a box X with midpoint m, and any matrix Y, every zero in X lies in K(X) = m - Y f(m) +
        (I - Y f'(X))(X - m). If K(X) lies in the interior of X, there is exactly one.
        """
        n, derivatives = len(box), list(slopes(equations, list(box)))
        ends = [(self(low), self(high)) for low, high in box.values()]
        now = [low.union(high) for low, high in ends]
        for turn in range(ROUNDS if len(equations) == n else 0):
            middle = [x.mid() for x in now]
            over, there = (self.where(dict(zip(box, xs, strict=True))) for xs in (now, middle))
            jacobian = arb_mat(n, n, [*map(over, derivatives)])
            y = jacobian.mid().inv(nonstop=True).mid()
            spread = arb_mat(n, 1, [*map(operator.sub, now, middle)])
            step = (1 - y * jacobian) * spread - y * arb_mat(n, 1, [*map(there, equations)])
            now = [*map(operator.add, middle, step.entries())]
            inside = (low < x < high for x, (low, high) in zip(now, ends, strict=True))
            if not all(inside) or not all(over(f).is_finite() for f in equations):
                break
            if turn == ROUNDS - 1:
                return self.where(dict(zip(box, now, strict=True)))
        raise Unproved("Krawczyk's test does not show exactly one zero in the box")

    def eigenvalues(self, block: sp.Matrix) -> list[Any]:
        """A root is real if its mirror image, which is a root too, meets no other's ball."""
        entries = [acb(self(entry)) for entry in block]
        roots = entries
        if block.rows > 1 and all(entry.is_finite() for entry in entries):
            roots = acb_mat(block.rows, block.rows, entries).eig(multiple=True, nonstop=True)
        if not all(z.is_finite() for z in [*entries, *roots]):
            raise Unproved("the eigenvalues could not be enclosed")
        mirrors = ([w for w in roots if w.overlaps(z.conjugate())] for z in roots)
        pairs = zip(roots, mirrors, strict=True)
        return [acb(z.real) if len(met) == 1 and met[0] is z else z for z, met in pairs]
