"""Troughs that deepen without end, as on the way to a heteroclinic cycle.

The populations soon fall below the smallest float, so their logarithms are integrated.
"""

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from refugia.claims.algebra.script import listed, state_text
from refugia.claims.statements.notation import Notation
from refugia.claims.theorems.conclusion import Reproduction
from refugia.claims.theorems.limit_sets import ObservedLimit, Setting
from refugia.model.system import Array

SUSPECT = 1e-12  # of its usual size: a population that has been so rare is followed further
DEPTH = 1e4  # a logarithm that falls below minus this, and has kept falling, has no floor
LONGER, DEEPER = 4, 2  # each run is that much longer, and must end at least this much deeper
MOST_STEPS = 20_000


def _depth(setting: Setting, start: Array, method: str, end: float) -> float:
    """How far the least logarithm falls; 0 if the run fails."""
    system, calls = setting.model.system, iter(range(MOST_STEPS * 12))
    growth = system.function(system.per_capita)

    def rates(_: float, logarithms: Array) -> Array:
        next(calls)
        return growth(np.exp(logarithms), setting.model.values)

    try:
        with np.errstate(all="ignore"):
            run = solve_ivp(rates, (0, end), np.log(start), method, rtol=1e-9, atol=1e-9)
    except StopIteration:
        return 0
    return float(-run.y.min()) if run.success and np.isfinite(run.y).all() else 0


def deepen(setting: Setting, limit: ObservedLimit, method: str) -> float:
    """The time by which the troughs have passed `DEPTH`, having deepened all the while; or 0."""
    if limit.start is None or None in setting.model.system.per_capita:
        return 0
    end, before, rounds = float(setting.times[-1]), 0.0, 0
    while (limit.late < SUSPECT * setting.size).any():
        if not (depth := _depth(setting, limit.start, method, end)) > DEEPER * before:
            break
        if depth > DEPTH and rounds >= 2:
            return end
        end, before, rounds = LONGER * end, depth, rounds + 1
    return 0


def evidence(notation: Notation, setting: Setting, limit: ObservedLimit) -> Reproduction | None:
    if limit.start is None or not (end := deepen(setting, limit, "LSODA")):
        return None
    states, growth = listed(notation.states), map(sp.S, notation.model.system.per_capita)
    lines = [
        f"fixed = {{s: at[s] for s in at if s not in {states}}}",
        f"growth = sp.lambdify({states}, [sp.S(g).subs(fixed) for g in {listed(growth)}])",
        f"start, tol = np.log({limit.start.tolist()}), dict(rtol=1e-9, atol=1e-9)",
        "rates = lambda _, logarithms: growth(*np.exp(logarithms))",
        f"ends = {[float(f'{end / LONGER**k:.6g}') for k in (2, 1, 0)]}",
        "least = [solve_ivp(rates, (0, end), start, 'LSODA', **tol).y.min() for end in ends]",
        'print("the least logarithm, in ever longer runs:", least)',
        f"assert least[2] < min(1.5 * least[1], 2 * least[0], {-DEPTH / 2:g})",
    ]
    return Reproduction(
        f"the solution from {state_text(limit.start)} comes ever closer to the boundary",
        "SciPy's DOP853 and LSODA agree, on the logarithms of the populations.",
        lines,
        "there can be a solution whose troughs deepen without end",
    )
