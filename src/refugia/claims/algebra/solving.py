"""Newton's method for thousands of parameter sets at once, and the equations that suit it.

This stands beside `dynamics.equilibria` because it does two jobs that the other cannot. That one
batches the starts of one parameter set, and on a block of draws takes 9 to 26 times as long (the
five published models, by CPU time). And it cannot free a parameter, as a critical value needs.
The two share no code on purpose: every suspect of this quick screen is checked by the other.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from refugia.claims.scope import parameter_range
from refugia.model import Model
from refugia.model.system import Array, Function, System

FAR = 25.0  # Newton gives up where a logarithm passes this

Indices = NDArray[np.intp]


def newton(
    residual_for: Callable[[Indices], Callable[[Array], Array]], starts: Array
) -> tuple[Indices, Array]:
    """The rows that converge, and their roots."""
    unknowns, size, nudge = starts.copy(), starts.shape[1], 1e-6
    active, done = np.arange(len(starts)), np.zeros(len(starts), dtype=bool)
    enough = 1e-6 * (1 + np.abs(residual_for(active)(starts)))  # A step across a pole is short too.
    for _ in range(30):
        here, residual = unknowns[active], residual_for(active)
        value = residual(here)
        columns = [residual(here + nudge * unit) - value for unit in np.eye(size)]
        jacobian = np.stack(columns, axis=-1) / nudge
        sound = np.abs(np.linalg.det(jacobian)) > 1e-11 * np.abs(jacobian).max(axis=2).prod(axis=1)
        active, here, value = active[sound], here[sound], value[sound]
        step = np.linalg.solve(jacobian[sound], value[..., None])[..., 0]
        length = np.abs(step).max(axis=1)
        unknowns[active] = here - step / np.maximum(1, length / 3)[:, None]
        done[active] = (length < 1e-8) & (np.abs(value) < enough[active]).all(axis=1)
        active = active[~done[active] & (np.abs(unknowns[active]).max(axis=1) < FAR)]
        if not len(active):
            break
    return np.flatnonzero(done), unknowns[done]


def scattered(count: int, size: int) -> Array:
    """Evenly spread points of the unit cube: an additive recurrence with irrational steps."""
    steps = np.sqrt([sp.prime(i + 1) for i in range(size)], dtype=float)
    return np.asarray((0.5 + np.arange(count)[:, None] * steps) % 1)


@lru_cache(maxsize=16)
def imbalance(model: Model) -> Function:
    """Half of log(gains/losses) in each equation: nearly linear in the states' logarithms."""
    system = model.system
    ranges = {p: parameter_range(model, p.name) for p in system.parameters}
    negative = {p for p, (_, high) in ranges.items() if high <= 0}
    signed = {p for p, (low, high) in ranges.items() if low < 0 < high}
    margins = [margin for margin in system.constraints if margin not in model.closed_edges]

    def split(e: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """Two parts, positive in the domain, whose difference is `e`."""
        share = (sp.cancel(e / margin) for margin in margins if e.is_Add and e.is_polynomial())
        if any(s.is_Symbol or s == 1 for s in share):  # such as 1 - c*y, where y < 1/c
            return e, sp.S.Zero
        if e.is_Add or e.is_Mul:
            gain, loss = split(e.args[0])
            for up, down in map(split, e.args[1:]):
                sums, products = (
                    (gain + up, loss + down),
                    (gain * up + loss * down, gain * down + loss * up),
                )
                gain, loss = sums if e.is_Add else products
            return gain, loss
        if e in signed or (isinstance(e, sp.Function) and not isinstance(e, sp.exp)):  # either sign
            return e + sp.sqrt(1 + e**2), sp.sqrt(1 + e**2)
        return (sp.S.Zero, -e) if e.is_negative or e in negative else (e, sp.S.Zero)

    rates = [
        g if g is not None else f for g, f in zip(system.per_capita, system.field, strict=True)
    ]
    parts = system.function(list(map(split, rates)), (len(rates), 2))

    def evaluate(states: ArrayLike, values: ArrayLike) -> Array:
        gain, loss = np.moveaxis(parts(states, values), -1, 0)
        return np.asarray(np.arcsinh((gain - loss) / (2 * np.sqrt(np.abs(gain * loss)))))

    return evaluate


@lru_cache(maxsize=256)
def is_invariant(system: System, face: tuple[int, ...]) -> bool:
    absent = {x: sp.S.Zero for i, x in enumerate(system.states) if i not in face}
    return all(f.xreplace(absent) == 0 for i, f in enumerate(system.field) if i not in face)


@lru_cache(maxsize=16)
def _edges(system: System, but: frozenset[sp.Expr]) -> tuple[list[int], Function]:
    found = {}
    for margin in (margin for margin in system.constraints if margin not in but):
        for i, x in enumerate(system.states):
            if margin.diff(x) == -1 and not (margin + x).has(*system.states):
                found[i] = margin + x
    return list(found), system.function(list(found.values()))


def edges(system: System, values: Array, but: frozenset[sp.Expr] = frozenset()) -> Array:
    """Each variable's upper bound, from a domain such as `y < 1/c`; infinite where it has none."""
    bounded, function = _edges(system, but)
    upper = np.full((*values.shape[:-1], len(system.states)), np.inf)
    upper[..., bounded] = function(upper, values)
    return upper
