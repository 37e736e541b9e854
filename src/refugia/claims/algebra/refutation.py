"""The proof that two formulas differ: an equilibrium enclosed by Arb, at which they do."""

from collections.abc import Mapping

import sympy as sp

from refugia.claims.algebra.elimination import equations_of
from refugia.claims.algebra.notation import Point
from refugia.claims.algebra.values import Values
from refugia.claims.algebra.witness import Critical, characteristic
from refugia.proofs.krawczyk import enclose_zero, evaluate


def refutes(
    values: Values,
    first: sp.Expr,
    second: sp.Expr,
    point: Point | None = None,
    *,
    at_point: bool = True,
    critical: Critical | None = None,
    oscillating: bool = False,
    put: Mapping[sp.Symbol, sp.Expr] | None = None,
) -> bool:
    """Whether they are proved unequal at a witness. The options are those of `identities`."""
    notation = values.notation
    at = dict(zip(notation.states, point.coordinates, strict=True)) if point else {}
    equations = (
        [rate.xreplace(at) for rate in equations_of(notation, point).values()] if point else []
    )
    unknowns = list(point.symbols) if point else []
    positive = [*unknowns, *(m.xreplace(at) for m in notation.model.system.constraints if point)]
    if critical:
        name, test = critical
        equations.append(notation.expand(test).xreplace(at))
        unknowns.append(name)
        low, high = notation.model.limits.get(name.name, (-sp.oo, sp.oo))
        positive += [gap for gap in (name - low, high - name) if not gap.has(sp.oo, -sp.oo)]
    if oscillating:  # With three variables at most, the pair is imaginary if this is positive.
        if len(notation.states) > 3:
            return False
        positive.append(notation.expand(characteristic(notation.jacobian)[2]).xreplace(at))
    known = {s: float(x) for s, x in values.known.items() if s not in unknowns}
    zero = enclose_zero(equations, {s: values(s) for s in unknowns}, known)
    if zero is None or not all(evaluate(size, known | zero) > 0 for size in positive):
        return False
    moved = {name: notation.expand(value) for name, value in (put or {}).items()}
    gap = notation.expand(first) - notation.expand(second).xreplace(moved)
    return bool(abs(evaluate(gap.xreplace(at) if at_point else gap, known | zero)) > 0)
