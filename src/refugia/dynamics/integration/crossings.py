"""Where, within a solver's step, a guard first falls below zero.

As `solve_ivp` does, this finds roots on the solver's own interpolant. But a guard may dip and
recover within a step of any length, so the step is cut until each guard is clear of zero or
monotonic in every part. It serves a stack of runs at once.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from refugia.model.system import Array, System

_DEGREES = np.arange(13)  # LSODA's interpolant has the highest, 12
_NODES = (1 - np.cos(np.pi * _DEGREES / _DEGREES[-1])) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREES[-1]))
_TO_SLOPES = chebyshev.chebvander(2 * _NODES - 1, _DEGREES[-2]) @ chebyshev.chebder(_TO_SERIES)
_GRID, _ZOOMS = np.linspace(0, 1, 65), 4  # then a chord across a cell is exact to rounding
_PARTS = 4
_SHORTEST = 1e-12  # of a step: a part that is not cut again
_MOST_PARTS = 100_000  # of a step; only a guard that is all rounding needs more
_FLAT = 1e-12  # of its terms: a guard that changes less shows only rounding

Interpolant = Callable[[Array], Array]  # from times to the coordinates, a row for each time


def crossings(
    chart: System, values: Array, step: Interpolant, began: float, ended: float
) -> tuple[Array, Array]:
    """The time and the place for each run, which has a row of `values`; NaN if there is none."""
    runs, n, h = len(values), len(chart.states), ended - began
    times, places = np.full(runs, np.nan), np.full((runs, n), np.nan)
    pending, parts = [(0.0, 1.0, np.arange(runs))], 0
    while pending:
        low, width, rows = pending.pop()
        if not len(rows := rows[np.isnan(times[rows])]):
            continue
        u = step(began + h * (low + width * _NODES)).reshape(-1, runs, n)[:, rows]
        g = chart.guard_values(u, values[rows])
        if not (near := ~(g.min(axis=0) > np.abs(np.diff(g, 2, axis=0)).max(axis=0))).any():
            continue
        slopes = np.tensordot(_TO_SLOPES, g - g[0], 1)
        turning = (slopes.min(axis=0) < -_FLAT) & (slopes.max(axis=0) > _FLAT)
        cut = (near & turning).any(axis=1) & (width > _SHORTEST and parts < _MOST_PARTS)
        if (beyond := (g[1:] < 0).any(axis=(0, 2)) & ~cut).any():
            own = rows[beyond]
            shares, places[own] = _roots(chart, values[own], u[:, beyond])
            times[own] = began + h * (low + width * shares)
        if cut.any():
            width, parts = width / _PARTS, parts + _PARTS
            pending += [(low + k * width, width, rows[cut]) for k in reversed(range(_PARTS))]
    return times, places


def _roots(chart: System, values: Array, u: Array) -> tuple[Array, Array]:
    """From runs' coordinates at the nodes: the share of the way to the border, and the place."""
    first, series = u[0], np.einsum("jk,krn->rjn", _TO_SERIES, u - u[0])

    def at(shares: Array) -> Array:
        """For each run, at shares of the way. Exactly the first point at 0."""
        basis = np.cos(_DEGREES * np.arccos(2 * shares[..., None] - 1)) - (-1.0) ** _DEGREES
        return first[:, None] + basis @ series

    low, width = np.zeros(len(first)), 1.0
    for _ in range(_ZOOMS):
        shares = np.minimum(low[:, None] + width * _GRID, 1.0)
        least = np.fmin.reduce(chart.guard_values(at(shares), values[:, None]), axis=2)
        beyond = least[:, 1:] < 0
        beyond[:, -1] = True
        cell, width = beyond.argmax(axis=1), width * _GRID[1]
        low = low + width * cell
    above, below = (least[np.arange(len(first)), cell + k] for k in (0, 1))
    # Where the guard's slope is zero too, a chord would get nowhere.
    chord = np.where(above > _FLAT * np.abs(below), above / (above - below), 1.0)
    shares = np.minimum(low + width * np.clip(np.nan_to_num(chord), 0, 1), 1.0)
    return shares, at(shares[:, None])[:, 0]
