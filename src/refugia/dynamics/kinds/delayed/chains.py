"""A delay equation as ordinary ones, for methods that need a state of finitely many numbers.

Each lagged value gets a *chain* of variables, which stand for a polynomial through its variable's
past. This is the pseudospectral reduction of Breda and others, on Radau's nodes and not on
Chebyshev's: a chain of m then passes a wave on as the Padé approximant of exp(-s*lag) of order
2m - 1 does, and amplifies none. In the basis that is used, each of its *links* depends on about
three others and not on all, which makes a step several times cheaper.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import legendre

from refugia.model.lags import Lagged
from refugia.model.printing import to_text, to_tree
from refugia.model.special import Choice
from refugia.model.system import Array, System, shared_system

COUNTS = (2, 4, 8, 12, 16, 20, 24, 32, 40, 48, 64)
TOLERANCE = 1e-5  # of a signal's size: what a chain may change of it
_ROUNDING = 1e-13
_TAPER = 16  # of Kaiser's window, whose side lobes are then below the tolerance

Chains = tuple[tuple[sp.Expr, int], ...]  # each lagged value, with its number of links


class Chain(NamedTuple):
    """For a lag of 1, the links obey `z' = matrix @ z + inflow*x`. The last is the lagged value."""

    matrix: Array
    inflow: Array
    ages: Array  # shares of the lag
    fitting: Array  # from a history at those ages to the links

    @property
    def rest(self) -> Array:
        """The links after a history that was constant at 1. None is negative."""
        return np.abs(self.fitting.sum(axis=1))


@lru_cache
def chain(count: int) -> Chain:
    """First in Legendre's orthonormal polynomials, and then in the basis of Lanczos's method."""
    k, (points, weights) = np.arange(count), legendre.leggauss(count)
    oldest = np.sqrt(2 * k + 1)
    newest = oldest * (-1) ** k
    matrix = np.outer(oldest, oldest) * (2 * np.tril(np.add.outer(k, k) % 2) - 1)
    basis = np.column_stack([oldest + newest, oldest - newest])
    for j in range(count - 2):
        basis = np.linalg.qr(np.column_stack([basis, (matrix - matrix.T) @ basis[:, j]]))[0]
    change = np.vstack([basis.T[:1:-1] * np.copysign(1, basis[0, :1:-1, None]), newest, oldest])
    parts = change @ matrix @ np.linalg.inv(change), change @ newest
    matrix, inflow = (part * (np.abs(part) > _ROUNDING * count**2) for part in parts)
    fitting = change @ (legendre.legvander(points, count - 1) * oldest).T * weights / 2
    return Chain(matrix, inflow, (points + 1) / 2, fitting)


@lru_cache(maxsize=32)
def chained(system: System, chains: Chains) -> System:
    """The ordinary equations: for the system's variables, and then for each chain's links."""
    states, rates, last = list(system.states), [], {}
    for lagged, count in chains:
        (x, lag), name = lagged.args, to_text(to_tree(lagged))
        links = [sp.Symbol(f"{name} [{k + 1}/{count}]") for k in range(count)]
        for row in np.column_stack([chain(count).inflow, chain(count).matrix]).tolist():
            terms = (c * u for c, u in zip(row, [x, *links], strict=True) if c)
            rates.append(sp.Add(*terms) / lag)
        states, last[lagged] = states + links, links[-1]
    field = system.formulas
    if system.nonnegative:  # a link may dip below zero by its error, where a root has no value
        sizes = {f: Choice(0, u, u, -u) for f, u in last.items()}
        roots = (p for p in field.atoms(sp.Pow) if not p.exp.is_Integer and p.base.has(Lagged))
        field = field.xreplace({p: p.xreplace(sizes) for p in roots})
    parts = tuple(states), system.parameters, (*field.xreplace(last), *rates), system.constraints
    return shared_system(*parts, False)


def at_rest(system: System, chains: Chains) -> tuple[list[int], Array]:
    """For each state of the `chained` equations: the variable that it follows, and its value after
    a history that was constant at 1."""
    n = len(system.states)
    fed = (system.states.index(lagged.args[0]) for lagged, count in chains for _ in range(count))
    rests = (chain(count).rest for _, count in chains)
    return [*range(n), *fed], np.concatenate([np.ones(n), *rests])


def needed(x: Array, step: float, lag: float) -> int | None:
    """The fewest links that delay a signal, sampled at even steps, to within the tolerance."""
    taper = np.kaiser(len(x), _TAPER)
    power = np.abs(np.fft.rfft((x - x.mean()) * taper)) ** 2
    allowed = TOLERANCE**2 * max(power.sum(), (TOLERANCE * np.abs(x) @ taper) ** 2)
    heard = np.flatnonzero(power > allowed / len(power) / 10)
    angles = 2 * np.pi * lag * np.fft.rfftfreq(len(x), step)[heard]
    return next((m for m in COUNTS if power[heard] @ _errors(m, angles) ** 2 <= allowed), None)


def passing(angle: float) -> int:
    """The fewest links that delay a wave by so many radians, to within the tolerance."""
    return next((m for m in COUNTS if _errors(m, np.array([angle]))[0] <= TOLERANCE), COUNTS[-1])


def _errors(count: int, angles: Array) -> Array:
    """Of waves of size 1, which the lag delays by these angles."""
    errors, (matrix, inflow, *_) = np.full(len(angles), 2.0), chain(count)
    slow = angles < 2 * count  # a faster wave comes out with any phase
    waves = 1j * angles[slow]
    responses = np.linalg.solve(
        waves[:, None, None] * np.eye(count) - matrix, inflow[None, :, None]
    )
    errors[slow] = np.abs(responses[:, -1, 0] - np.exp(-waves))
    return errors
