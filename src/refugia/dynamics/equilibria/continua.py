"""Lines and surfaces of equilibria: recognise them, and keep one point of each."""

import numpy as np

from refugia.dynamics.equilibria.extended import refined
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.tolerances import RESIDUAL, SINGULAR
from refugia.model.system import Array

Continuum = tuple[Array, Array]  # a point, and the directions tangent to the set there
PROBE = 0.01  # relative distance at which a neighbouring equilibrium is looked for
STAYED = 0.3  # of PROBE: a probe that Newton's method leaves this far out found a new equilibrium
OFF_EDGE = 1e-6  # relative step off the boundary, from which a continuum is looked for
NEAR_EDGE = 1e-3  # it is there if Newton's method then moves less than this, and stays off the edge
TRIED = 16  # points of one face that are compared; the rest are taken to repeat them


def _null_space(newton: Newton, x: Array) -> Array:
    """In relative units, within the face that holds `x`."""
    free = x != 0
    _, values, vectors = np.linalg.svd(newton.linearised(x[None], np.abs(x))[1][0][:, free])
    null = np.zeros((np.count_nonzero(values < SINGULAR), len(x)))
    null[:, free] = vectors[values < SINGULAR]
    return null


def _tangents(newton: Newton, x: Array) -> Array:
    """The null directions along which there really are more equilibria."""
    null = _null_space(newton, x)
    if not len(null):
        return null
    probes = newton.project(x + PROBE * np.abs(x) * np.vstack([null, -null]))
    true = (refined(newton.model, y, nearby=True) for y in probes[newton.accepts(probes)])
    reached = np.array([y for y in true if y is not None]).reshape(-1, len(x))
    moves = (reached - x) / newton.units(x) / PROBE
    _, lengths, vectors = np.linalg.svd(moves, full_matrices=False)
    return vectors[lengths > STAYED] @ null.T @ null


def _joined(newton: Newton, x: Array, y: Array) -> bool:
    """Whether a path of equilibria runs between two points of one face."""
    path = newton.project(
        x * (newton.units(y) / newton.units(x)) ** np.linspace(0, 1, 200)[:, None]
    )
    if not (newton.error(path) < RESIDUAL).all():
        return False
    logs = np.log(newton.units(path))
    gaps = np.linalg.norm(np.diff(logs, axis=0), axis=1)
    # A jump to another set stands out against the gaps on both sides of it.
    padded = np.pad(gaps, 1)
    return bool((gaps <= 2 * np.maximum(padded[:-2], padded[2:]) + 1e-6).all())


def _on_edge(newton: Newton, x: Array, inner: Array) -> bool:
    """Whether the continuum through `inner` reaches `x`, which has more zeros."""
    added = (inner != 0) & (x == 0)
    if not added.any() or (np.sign(inner) != np.sign(x))[x != 0].any():
        return False
    near = newton.project(np.where(added, OFF_EDGE * inner, x)[None])
    close = np.abs(near[0] - x) < NEAR_EDGE * np.where(added, np.abs(inner), newton.units(x))
    real = (np.abs(near[0, added]) > NEAR_EDGE * OFF_EDGE * np.abs(inner[added])).any()
    return bool(newton.accepts(near)[0] and close.all() and real)


def split(newton: Newton, x: Array) -> tuple[Array, list[Continuum]]:
    """Sort singular equilibria into isolated ones and continua."""
    home = (
        newton.scale if newton.model.start is None else newton.units(np.array(newton.model.start))
    )
    remoteness = np.abs(np.log(newton.units(x) / home)).sum(axis=1)
    x = x[np.lexsort([remoteness, (x == 0).sum(axis=1)])]
    isolated: list[Array] = []
    sets: list[list[Array]] = []  # the points known to lie on each continuum
    for face in dict.fromkeys(map(tuple, np.sign(x))):
        members = x[(np.sign(x) == face).all(axis=1)]
        for point in members[:TRIED]:
            holding = [k for k, known in enumerate(sets) if _holds(newton, known, point)]
            if not holding and len(_tangents(newton, point)):
                sets.append([point])
            elif not holding:
                isolated.append(point)
            elif not newton.model.nonnegative or len(holding) == 1:
                # A set of signed states may run on into the next orthant.
                for k in reversed(holding[1:]):
                    sets[holding[0]] += sets.pop(k)
                sets[holding[0]].append(point)
        if not sets:  # no continuum for the rest to repeat
            isolated += list(members[TRIED:])
    continua = []
    for point, *_ in sets:
        directions = _tangents(newton, point) * np.abs(point)
        continua.append((point, np.linalg.qr(directions.T)[0].T))
    return np.array(isolated).reshape(-1, x.shape[1]), continua


def _holds(newton: Newton, known: list[Array], x: Array) -> bool:
    """Whether the continuum through the `known` points also passes through `x`."""
    alike = [y for y in known if (np.sign(y) == np.sign(x)).all()]
    alike.sort(key=lambda y: np.abs(np.log(newton.units(y) / newton.units(x))).sum())
    if alike:
        return any(_joined(newton, x, y) for y in alike[:2])
    shares = np.linspace(0.03, 0.97, 12)[:, None]
    for y in {tuple(np.sign(y)): y for y in reversed(known)}.values():
        straight = ((x == 0) == (y == 0)).all() and newton.accepts(
            shares * x + (1 - shares) * y
        ).all()
        if straight or _on_edge(newton, x, y):
            return True
    return False
