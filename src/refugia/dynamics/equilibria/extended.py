"""Newton's method on the equations as typed, in as many digits as their terms need.

Among huge terms a small relative residual proves nothing, since each equation's rounding can hide
a different error. A state is a root here if one tiny change of it and of the parameters solves all
the equations at once. Slopes are differences, so nothing symbolic is shared with the search.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy as sp
from flint import acb_mat, arb, arb_mat
from numpy.typing import NDArray

from refugia.dynamics.equilibria.newton import LONGEST_STEP
from refugia.dynamics.equilibria.tolerances import BACKWARD, MULTIPLE_ROOT, SINGULAR
from refugia.model import Model
from refugia.model.balls import enclosure, precision
from refugia.model.increments import INFINITESIMAL
from refugia.model.system import Array, System

MAX_STEPS = 80  # Newton's method gains a bit in two steps at a triple root
SETTLING = 8  # steps, each of which doubles the digits: from 16 to more than floats span
SPARE_BITS = 100  # beyond those that span the terms' sizes
ROBUST = 0.1  # a real part that changes less than this, relatively, with the last digits is no zero
_VANISHED = arb((1, -(2**32)))  # below any term that is not a power of an infinitesimal

Point = list[arb]  # the states, then the parameters


def refined(
    model: Model, state: Array, *, steps: int = MAX_STEPS, nearby: bool = False
) -> Array | None:
    """The state itself if it is a root; else the one on its face that Newton's method reaches."""
    free, varied = _unknowns(model, state)
    point, travelled = list(map(arb, [*state.tolist(), *model.values.tolist()])), 0.0
    for remaining in reversed(range(steps + 1)):
        x = np.array(point[: len(state)], dtype=float)
        with precision(bits := _bits(model, x)):
            if not (rows := _linearised(model, point, varied, bits)):
                break
            if _settled(model, point, varied, bits, rows):
                return x
            change = _shortest(rows, len(free), bits)[: len(free)]
            travelled += (length := _length(change))
            if not (remaining and 0 < length < math.inf) or (nearby and travelled > MULTIPLE_ROOT):
                break
            point = _moved(point, free, [c / max(1, length / LONGEST_STEP) for c in change])
    return None


def robust_eigenvalues(model: Model, state: Array) -> NDArray[np.complex128] | None:
    """The eigenvalues at a simple root. A real part whose sign hangs on the last digits of the
    parameters is zero."""
    system, (free, _) = model.system.accurate, _unknowns(model, state)
    jacobian = enclosure(tuple(system.jacobian), system.states + system.parameters)
    random = np.random.default_rng(0)
    nudges = random.standard_normal((2, len(state) + len(model.values)))
    nudges *= [SINGULAR] * len(state) + [BACKWARD] * len(model.values)  # to meet any twin root
    spectra = []
    with precision(bits := _bits(model, state)):
        for nudge in (0, *nudges, *-nudges):
            start = list(map(arb, (np.append(state, model.values) * (1 + nudge)).tolist()))
            point = _settled(model, start, free, bits, reach=MULTIPLE_ROOT, simple=True)
            if not point or not all(entry.is_finite() for entry in jacobian(point)):
                return None
            matrix = acb_mat(len(state), len(state), [entry.mid() for entry in jacobian(point)])
            spectra.append(np.sort_complex(list(map(complex, matrix.eig(algorithm="approx")))))
    found, noise = spectra[0], np.abs(spectra[0]).max() * 2.0 ** (SPARE_BITS / 2 - bits / 3)
    change = np.abs(np.array(spectra).real - found.real).max(axis=0)
    real = np.where(change + noise < ROBUST * np.abs(found.real), found.real, 0)
    return real + 1j * np.where(np.abs(found.imag) > noise, found.imag, 0)


def _unknowns(model: Model, state: Array) -> tuple[list[int], list[int]]:
    """The places in a point of the states that are not zero; and of those and such parameters."""
    free = np.flatnonzero(state).tolist()
    return free, [*free, *(len(state) + np.flatnonzero(model.values)).tolist()]


def _length(change: Sequence[arb]) -> float:
    return float(np.abs(np.array(change, dtype=float)).max(initial=0))


def _moved(point: Point, places: Sequence[int], change: Sequence[arb]) -> Point:
    steps = dict(zip(places, change, strict=False))
    return [(x * (1 - steps[i])).mid() if i in steps else x for i, x in enumerate(point)]


def _settled(
    model: Model,
    point: Point,
    varied: list[int],
    bits: int,
    rows: list[list[arb]] | None = None,
    *,
    reach: float = BACKWARD,
    simple: bool = False,
) -> Point | None:
    """Where the shortest Newton steps lead, unless that is further than `reach`.

    One short step is not enough: it can take a huge term away, and leave the true residual.
    """
    for _ in range(SETTLING):
        if not (rows := rows or _linearised(model, point, varied, bits)):
            return None
        change = _shortest(rows, len(varied), bits)
        if not (reach := reach - _length(change)) >= 0:
            return None
        point, rows = _moved(point, varied, change), None
        if all(abs(c) < arb((1, -(bits // 3))) for c in change):
            return point
    return None if simple else point  # a multiple root is approached slowly


def _bits(model: Model, x: Array) -> int:
    """A third of these bits resolve the smallest term of the equations beside the largest."""
    with np.errstate(all="ignore"):
        slopes = model.system.rhs_jacobian(x, model.values) * np.where(x == 0, 1, x)
        sizes = np.abs(np.concatenate([x, model.values, slopes.ravel(), [1.0]]))
    logs = np.log2(np.minimum(sizes[sizes > 0], np.finfo(float).max))
    return 3 * int(np.ptp(logs) + SPARE_BITS)


def _linearised(model: Model, point: Point, varied: list[int], bits: int) -> list[list[arb]]:
    """For each equation its slopes by relative changes, then its value, all scaled to size one.

    Nothing if one is undefined, or too small to see, as `1 - tanh(x)` is for large `x`.
    """
    system = model.system
    field = enclosure(system.cancelled, system.states + system.parameters)
    here = field(point)
    if not all(f.is_finite() for f in here):
        field = partial(_towards, system.accurate)
        here = field(point)
    step = arb((1, -(bits // 2)))
    moved = [field([*point[:i], point[i] * (1 + step), *point[i + 1 :]]) for i in varied]
    zeros = {x: sp.S.Zero for x, at in zip(system.states, point, strict=False) if at.is_zero()}
    rows = []
    for i, (formula, f) in enumerate(zip(system.field, here, strict=True)):
        row = [(there[i] - f) / step for there in moved] + [f]
        if not all(entry.is_finite() for entry in row):
            return []
        row = [arb(0) if entry.contains(0) else entry.mid() for entry in row]
        if (size := sum(map(abs, row))) > 0:
            row = [entry / size for entry in row]
        elif not f.is_zero() and formula.xreplace(zeros) != 0:
            return []
        rows.append(row)
    return rows


def _towards(system: System, point: Sequence[arb]) -> list[arb]:
    """The field's limit at a state where it reads 0/0."""
    n, field = len(system.states), enclosure(system.field, system.states + system.parameters)
    near = [INFINITESIMAL if x.is_zero() else x for x in point[:n]]
    return [arb(0) if abs(f) < _VANISHED else f for f in field([*near, *point[n:]])]


def _shortest(rows: list[list[arb]], count: int, bits: int) -> list[arb]:
    """The shortest change of the first `count` unknowns that solves the linear equations.

    Each equation also has an unknown of its own, with a minute slope, so there always is one.
    """
    n, minute = len(rows), arb((1, -(bits // 3)))
    own = [[minute * (i == j) for j in range(n)] for i in range(n)]
    slopes = arb_mat([row[:count] + more for row, more in zip(rows, own, strict=True)])
    residual = arb_mat([[row[-1]] for row in rows])
    weights = (slopes * slopes.transpose()).solve(residual, nonstop=True, algorithm="approx")
    return [entry.mid() for entry in (slopes.transpose() * weights).entries()]
