"""From the search's raw finds to the distinct zeros of the vector field."""

from functools import lru_cache

import numpy as np
import sympy as sp

from refugia.dynamics.equilibria import switches
from refugia.dynamics.equilibria.balance import Finds, affordable, lists_every_face, search
from refugia.dynamics.equilibria.extended import refined, robust_eigenvalues
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.terms import terms_of
from refugia.dynamics.equilibria.tolerances import (
    MULTIPLE_ROOT,
    RANK,
    RESIDUAL,
    ROUNDING,
    SAME_ROOT,
    TINY,
)
from refugia.model import Model
from refugia.model.system import Array, System

ANGLE = 10.0  # without a box, a variable inside sin, cos or tan is searched this far from zero
FLAT = 1e-5  # a residual below this where the search stalls marks a valley that may hold a root
VALLEY_STEPS = 60  # enough to cross fifteen decades
VALLEY = np.geomspace(1e-4, 1e2, 25)  # multiples of a stalled state, to start from
VALLEY_STARTS = 16  # for extended precision, where floats cannot see the slope
STARTS_ON_A_FACE = 12  # for the root of a logarithm, which Newton's method reaches from afar
REMOTE = 1e3  # times the typical scale: a root so far out would stretch a search box too thin


def periodic_window(model: Model) -> dict[int, tuple[float, float]]:
    """Bounds for the variables that enter through a periodic function: their roots never end."""
    waves = set().union(*(f.atoms(sp.sin, sp.cos, sp.tan) for f in model.system.field))
    return {
        i: model.box.get(model.variables[i], (-ANGLE, ANGLE))
        for i, state in enumerate(model.system.states)
        if any(wave.has(state) for wave in waves)
    }


def _distinct(x: Array) -> Array:
    """Drop the repeats that agree to about eight digits."""
    keys = np.hstack([np.sign(x), np.round(np.log(np.abs(x) + 1e-300) * 1e8)]) + 0.0
    return x[list({key.tobytes(): i for i, key in enumerate(keys)}.values())]


def _plain_search(newton: Newton, starts: Array) -> Array:
    """Ordinary Newton steps, for a factor that changes sign, whose roots nothing balances."""
    model = newton.model
    starts = starts[:: max(1, len(starts) // affordable(300, len(model.variables)))]
    low, high = -3 * newton.scale * (not model.nonnegative), 3 * newton.scale
    window = periodic_window(model)
    for i, name in enumerate(model.variables):
        low[i], high[i] = window.get(i) or model.box.get(name, (low[i], high[i]))
    uniform = np.random.default_rng(0).uniform(low, high, (affordable(200, len(low)), len(low)))
    starts, units = np.vstack([starts, uniform]), None if model.nonnegative else (high - low) / 20
    found = newton.project(starts, units=units, per_capita=True)
    return found[np.isfinite(found).all(axis=1)]


def _on_each_face(newton: Newton, starts: Array) -> Array:
    """The same with few starts, where such factors are as gentle as log(K/x)."""
    first = np.unique(np.sign(starts), axis=0, return_index=True)[1]
    chosen = np.unique(np.minimum(first[:, None] + np.arange(STARTS_ON_A_FACE), len(starts) - 1))
    logarithms = np.flatnonzero(terms_of(newton.model.system).logarithms).tolist()
    zeros = [_to_zero_of(newton.model, atom, starts[chosen[::3]]) for atom in logarithms]
    found = newton.project(np.vstack([starts[chosen], *zeros]), per_capita=True)
    return found[np.isfinite(found).all(axis=1)]


def _to_zero_of(model: Model, atom: int, x: Array) -> Array:
    """States moved to where a logarithm vanishes: beside it lies the root of a small loss."""
    for _ in range(3):  # one step is exact for log(K/x)
        value, slope = np.hsplit(terms_of(model.system).atoms(x, model.values)[:, atom], [1])
        x = x * np.exp(-value * slope * x / ((slope * x) ** 2).sum(axis=1, keepdims=True))
    return x[np.isfinite(x).all(axis=1)]


def _among_known(newton: Newton, found: Array) -> Array:
    """The roots inside switches, looked for between the known roots and around the start."""
    model = newton.model
    known = found[newton.accepts(found) & (np.abs(found) < REMOTE * newton.scale).all(axis=1)]
    corners = np.vstack([known, 0 * newton.scale, *([] if model.start is None else [model.start])])
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = np.where(high - low > 1e-2 * newton.scale, 0.1 * (high - low), newton.scale)
    low = low if model.nonnegative else low - margin
    return switches.search(newton, low, high + margin)


@lru_cache(maxsize=64)
def _cancels(system: System) -> bool:
    """Whether it has a power of a difference of several states, such as (1 - x - y)^2.

    Multiplied out, its gains and losses nearly balance along a valley, and hide the roots there.
    """
    powers = (p for p in sp.Tuple(*system.field).atoms(sp.Pow) if p.exp.is_Integer and p.exp > 1)
    sums = (p.base for p in powers if len(p.base.free_symbols & {*system.states}) > 1)
    return any(s.is_Add and any(t.could_extract_minus_sign() for t in s.args) for s in sums)


def _along_valleys(newton: Newton, x: Array) -> Array:
    """Roots beside a very fast exchange, whose huge flows balance along a whole line."""
    if not len(x := x[(newton.error(x) < FLAT) & newton.inside(x)]):
        return x
    x = (spread(newton, x, 2)[:, None] * VALLEY[:, None]).reshape(-1, x.shape[1])
    x = newton.project(x, steps=VALLEY_STEPS)
    x = x[newton.error(x) < FLAT]
    unseen = smallest_singular_values(newton, x, np.abs(x)) < RANK
    found = [refined(newton.model, y) for y in spread(newton, x[unseen], VALLEY_STARTS)]
    roots = _distinct(np.vstack([x[:0], *(y for y in found if y is not None)]))
    # The search also stalls beside a multiple root, which it has found already.
    simple = [y for y in roots if robust_eigenvalues(newton.model, y) is not None]
    return np.vstack([_snap(newton, x[~unseen]), *simple])


def spread(newton: Newton, x: Array, count: int) -> Array:
    """Up to `count` of the states, evenly from the smallest to the largest."""
    order = np.argsort(np.log(newton.units(x)).sum(axis=1))
    return x[order[np.unique(np.linspace(0, len(x) - 1, min(count, len(x))).round().astype(int))]]


def smallest_singular_values(newton: Newton, x: Array, units: Array) -> Array:
    """Of the scaled Jacobian, over the directions whose unit is not zero."""
    values = np.linalg.svd(np.nan_to_num(newton.linearised(x, units)[1]), compute_uv=False)
    free = np.count_nonzero(units, axis=1)
    return np.where(free > 0, values[np.arange(len(x)), free - 1], 1.0)


def _snap(newton: Newton, x: Array) -> Array:
    """Put on the boundary the states whose tiny coordinates cannot be told from zero."""
    for tiny in TINY:
        small = (x != 0) & (np.abs(x) < tiny * newton.scale)
        if not len(rows := np.flatnonzero(small.any(axis=1))):
            break
        vague = smallest_singular_values(newton, x[rows], np.abs(x[rows])) < RANK
        rows = rows[vague | (newton.error(x[rows]) > RESIDUAL)]
        snapped = np.where(small[rows], 0.0, x[rows])
        good = newton.accepts(snapped)
        x[rows[good]] = snapped[good]
    return x


def merge(newton: Newton, x: Array) -> Array:
    """One state for each root. A multiple root is found as a cluster with no residual inside."""
    gaps = np.abs(x[:64, None] - x[:64]) > MULTIPLE_ROOT * np.abs(x[:64])
    if gaps.any(axis=2).sum() == len(x) * (len(x) - 1):
        return x  # a few roots, far apart
    merged = []
    while len(x):
        gaps = (np.abs(x - x[0]) / (np.abs(x[0]) + 1e-300)).max(axis=1)
        same = gaps < SAME_ROOT
        if (near := ~same & (gaps < MULTIPLE_ROOT)).any():
            allowed = np.maximum(newton.error(x[near]), newton.error(x[:1])) + ROUNDING
            between = [newton.error(t * x[near] + (1 - t) * x[0]) for t in (0.38, 0.62)]
            same[near] = np.maximum(*between) <= 2 * allowed
        cluster = x[same]
        merged.append((cluster.min(axis=0) + cluster.max(axis=0)) / 2)
        x = x[~same]
    return np.array(merged).reshape(-1, x.shape[1])


def candidates(newton: Newton, finds: Finds | None = None) -> tuple[Array, Array]:
    """Equilibria in the domain, and the singular states towards which the field tends to zero.

    A multiple root or a continuum appears many times. `finds` are the search's, if at hand.
    """
    model = newton.model
    found, stalled, starts = finds or next(search([model]))
    hard = switches.has_switch(newton) or not lists_every_face(model)
    if not hard and terms_of(model.system).logarithms.any():
        found = np.vstack([found, _on_each_face(newton, starts)])
    if hard:
        found = np.vstack([found, _plain_search(newton, starts)])
        found = np.vstack([found, _among_known(newton, found)])
        for i, (low, high) in periodic_window(model).items():
            found = found[(low <= found[:, i]) & (found[:, i] <= high)]
    elif _cancels(model.system):
        found = np.vstack([found, _among_known(newton, found)])
    found = _snap(newton, newton.project(_distinct(found), steps=12))
    if len(stalled):
        found = np.vstack([found, _along_valleys(newton, stalled)])
    found = found[newton.error(found) < RESIDUAL] + 0.0
    regular = newton.inside(found)
    singular = found[~regular & (found == 0).any(axis=1)]
    if len(singular) and newton.system.singular:
        return found[regular], _distinct(singular[newton.inside(singular, poles=True)])
    return found[regular], found[:0]
