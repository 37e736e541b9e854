"""The check on the search: the equations as typed, in extended precision.

Among huge terms a small relative residual proves nothing, since each equation's rounding can hide
a different error. A state passes here if one tiny change of it and of the parameters solves all
the equations at once. Slopes are differences, so nothing symbolic is shared with the search.
"""

import math

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from refugia.dynamics.equilibria.newton import LONGEST_STEP, Newton
from refugia.dynamics.equilibria.roots import merge
from refugia.dynamics.equilibria.tolerances import BACKWARD, CONFIRMED, MULTIPLE_ROOT
from refugia.model import Model
from refugia.model.balls import enclosure, precision
from refugia.model.increments import probe
from refugia.model.system import Array

BITS = 128  # for the first look, which nearly every root passes
MAX_STEPS = 80  # Newton's method gains a bit in two steps at a triple root
SAMPLE = 5  # of a face's nearly singular states: if these are roots, the rest are taken to be
MAX_CHECKED = 256  # otherwise this many distinct ones are looked at


def confirmed(newton: Newton, x: Array) -> NDArray[np.bool_]:
    """Which states are simple roots, by one Newton step from their exact residuals."""
    model, system = newton.model, newton.model.system
    field = enclosure(system.field, system.states + system.parameters)
    values = list(map(arb, model.values.tolist()))
    with precision(BITS):
        balls = [field([*map(arb, state), *values]) for state in x.tolist()]
        exact = np.array([[float(f) for f in row] for row in balls]).reshape(x.shape)
        doubt = np.array([[float(f.rad()) for f in row] for row in balls]).reshape(x.shape)
    absent = x == 0
    jacobian = np.where(absent[:, None, :], 0, newton.jacobian(x)[:, 0]) * x[:, None, :]
    jacobian = np.where(absent[:, :, None], np.eye(x.shape[1]), jacobian)
    try:
        steps = np.abs(np.linalg.inv(jacobian)) @ (np.abs(exact) + doubt)[..., None]
    except np.linalg.LinAlgError:
        return np.array([len(x) > 1 and confirmed(newton, y[None])[0] for y in x])
    return np.asarray((steps[..., 0] <= CONFIRMED * ~absent).all(axis=1))


def genuine(newton: Newton, x: Array) -> Array:
    """These nearly singular states without the false ones, and with the roots that those hid."""
    model, kept = newton.model, [x[:0]]
    for face in np.unique(np.sign(x), axis=0):
        members = x[(np.sign(x) == face).all(axis=1)]
        members = members[np.argsort(np.log(newton.units(members)).sum(axis=1))]
        if all(refined(model, y, steps=0) is not None for y in _spread(members, SAMPLE)):
            kept.append(members)
            continue
        distinct = _spread(merge(newton, members), MAX_CHECKED)
        found = [refined(model, y, nearby=True) for y in distinct]
        false = distinct[[y is None for y in found]]
        found += [refined(model, y) for y in _spread(false, SAMPLE)]
        roots = np.array([y for y in found if y is not None]).reshape(-1, x.shape[1])
        kept.append(roots[newton.inside(roots)])
    return np.vstack(kept)


def _spread(x: Array, count: int) -> Array:
    return x[np.unique(np.linspace(0, len(x) - 1, min(count, len(x))).round().astype(int))]


def refined(
    model: Model, state: Array, *, steps: int = MAX_STEPS, nearby: bool = False
) -> Array | None:
    """The state itself if it is a root; else the one on its face that Newton's method reaches."""
    free, point = np.flatnonzero(state).tolist(), list(map(arb, state.tolist()))
    values = list(map(arb, model.values.tolist()))
    varied = [*free, *(len(state) + np.flatnonzero(model.values)).tolist()]
    travelled = 0.0
    for _ in range(steps + 1):
        x = np.array(point, dtype=float)
        bits = _bits(model, x)
        with precision(bits):
            if not (rows := _linearised(model, point + values, varied, bits)):
                return None
            if max(map(abs, _shortest(rows, len(varied), bits))) <= BACKWARD:
                return x
            change = _shortest(rows, len(free), bits)[: len(free)]
            length = max((abs(float(c)) for c in change), default=0.0)
            travelled += length
            if not 0 < length < math.inf or (nearby and travelled > MULTIPLE_ROOT):
                return None
            for i, c in zip(free, change, strict=True):
                point[i] = (point[i] * (1 - c / max(1, length / LONGEST_STEP))).mid()
    return None


def _bits(model: Model, x: Array) -> int:
    """A third of these bits resolve the smallest term of the equations beside the largest."""
    sizes = np.abs(np.concatenate([x, model.values, (model.jacobian(x) * x).ravel(), [1.0]]))
    logs = np.log2(np.minimum(sizes[sizes > 0], np.finfo(float).max))
    return 3 * int(np.ptp(logs) + 100)


def _linearised(model: Model, point: list[arb], varied: list[int], bits: int) -> list[list[arb]]:
    """For each equation its slopes by relative changes, then its value, all scaled to size one."""
    symbols = model.system.states + model.system.parameters
    for system in (model.system, model.system.accurate):  # as typed it may read 0/0
        field = enclosure(system.field, symbols)
        here = field(point)
        if all(f.is_finite() for f in here):
            break
    step = arb((1, -(bits // 2)))
    moved = [field([*point[:i], point[i] * (1 + step), *point[i + 1 :]]) for i in varied]
    rows = [[(there[i] - f) / step for there in moved] + [f] for i, f in enumerate(here)]
    face = frozenset(x for x, value in zip(system.states, point, strict=False) if value.is_zero())
    for f, row in zip(system.field, rows, strict=True):
        lost = all(entry.contains(0) for entry in row) and not row[-1].is_zero()
        if not all(entry.is_finite() for entry in row) or (lost and probe(f, face) != 0):
            # Undefined, or too small to see, as 1 - tanh(x) is for large x.
            return []
    rows = [[arb(0) if entry.contains(0) else entry.mid() for entry in row] for row in rows]
    sizes = [sum(map(abs, row)) for row in rows]
    return [
        [e / size for e in row] if size > 0 else row for row, size in zip(rows, sizes, strict=True)
    ]


def _shortest(rows: list[list[arb]], count: int, bits: int) -> list[arb]:
    """The shortest change of the first `count` unknowns that solves the linear equations.

    Each equation also has an unknown of its own, with a minute slope, so there always is one.
    """
    n, minute = len(rows), arb((1, -(bits // 3)))
    slopes = arb_mat(
        [row[:count] + [minute * (i == j) for j in range(n)] for i, row in enumerate(rows)]
    )
    residual = arb_mat([[row[-1]] for row in rows])
    weights = (slopes * slopes.transpose()).solve(residual, nonstop=True, algorithm="approx")
    return [entry.mid() for entry in (slopes.transpose() * weights).entries()]
