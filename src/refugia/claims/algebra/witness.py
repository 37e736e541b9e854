"""Parameter sets and equilibria known to forty digits, at which formulas are compared."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice

import mpmath
import numpy as np
import sympy as sp

from refugia.claims.algebra.draws import SEED, Block, Cases, blocks
from refugia.claims.algebra.values import DIGITS, Values
from refugia.claims.statements.notation import NamedPoint, Notation
from refugia.claims.statements.quantities import Critical
from refugia.eigen import eigvals

WITNESSES = {"notebook": 4, "deep": 40}
BLOCKS = 4


def refine(
    notation: Notation, case: Cases, point: NamedPoint | None, critical: Critical | None = None
) -> Values | None:
    """One case to full precision, by mpmath's own Newton method; None if that fails."""
    numbers = [*case.values, *(case.states if point else [])]
    symbols = notation.parameters + notation.states
    known = {s: mpmath.mpf(repr(float(x))) for s, x in zip(symbols, numbers, strict=False)}
    rough = Values(notation, known, precise=True)
    if point is None:
        return rough
    unknowns = [notation.states[i] for i in point.face] + ([critical[0]] if critical else [])
    equations = notation.per_head(point) + ([critical[1]] if critical else [])

    def at(*guess: mpmath.mpf) -> Values:
        moved = dict(zip(unknowns, guess, strict=True))
        return rough.where(moved | dict(zip(point.symbols, guess, strict=False)))

    if not unknowns:
        return rough
    start = [known[symbol] for symbol in unknowns]
    try:
        root = mpmath.findroot(lambda *guess: list(map(at(*guess), equations)), start)
    except (ValueError, ZeroDivisionError):
        return None
    near = all(abs(new - old) < 1e-6 * abs(old) for new, old in zip(root, start, strict=True))
    return at(*root) if near else None


def refine_state(values: Values, case: Cases) -> Values | None:
    """Another equilibrium of the same draw, which the paper need not have named."""
    states = values.notation.states
    point = NamedPoint(
        "", tuple(x if size else sp.S.Zero for x, size in zip(states, case.states, strict=True))
    )
    found = refine(values.notation, case, point)
    return found and values.where({x: found(x) for x in states})


def candidates(
    notation: Notation, point: NamedPoint | None, critical: Critical | None, oscillating: bool
) -> Iterator[Cases]:
    """A case from each draw that has one, the base values leading if they do."""
    for block in chain([Block.near_base(notation.model)], blocks(notation.model, BLOCKS)):
        if point is None:
            cases = block.everything
        elif critical is None:
            cases = block.equilibria(point.face)
        else:
            cases = block.critical(notation, point, *critical)
        if oscillating:  # Real eigenvalues of opposite sign also sum to zero.
            roots = eigvals(notation.model.system.rhs_jacobian(cases.states, cases.values))
            cases = cases[(np.abs(roots.real) < 1e-6 * np.abs(roots.imag)).any(axis=1)]
        draws, firsts, counts = np.unique(cases.draw, return_index=True, return_counts=True)
        for row in firsts + draws % counts:  # Of several equilibria, each has its turn.
            if block.number or cases.draw[row]:  # or it is the base values again
                yield cases[row]


@lru_cache(maxsize=256)
def witnesses(
    notation: Notation,
    point: NamedPoint | None,
    count: int,
    critical: Critical | None = None,
    *,
    oscillating: bool = False,
) -> list[Values]:
    """The first of the `candidates`, to full precision."""
    with mpmath.workdps(DIGITS):
        cases = candidates(notation, point, critical, oscillating)
        return list(
            islice(filter(None, (refine(notation, c, point, critical) for c in cases)), count)
        )


def anywhere(witness: Values, symbols: list[sp.Symbol], place: int) -> Values:
    """The witness with seeded numbers between 0.1 and 0.9 for symbols that may take any value."""
    digits = np.random.default_rng([SEED, place]).choice(range(11, 90), len(symbols), replace=False)
    return witness.where(
        {s: mpmath.mpf(int(d)) / 100 for s, d in zip(symbols, digits, strict=True)}
    )
