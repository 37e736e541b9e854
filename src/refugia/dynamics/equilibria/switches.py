"""A search for the roots that lie inside steep switches, such as tanh(50*(x - y)).

On the flat part of a switch Newton's step overshoots to the other flat part. Choosing the best of
several step lengths lands on the slope between them.
"""

import numpy as np

from refugia.dynamics.equilibria.balance import affordable
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.terms import terms_of
from refugia.model.system import Array

STEEP = 12.0  # an atom's change in e-folds over the states' typical size
LENGTHS = 0.6 ** np.arange(10)  # the shares of Newton's step that the line search tries
ARRIVED = 1e-10  # a step this short, as a share of the box, marks a root
DECREASE = 0.999  # a start whose squared residual falls by less has met a local minimum


def has_switch(newton: Newton) -> bool:
    """Whether some function of the states is steep, or changes sign and is no mere logarithm."""
    terms = terms_of(newton.model.system)
    if not len(terms.positive):
        return False
    atoms = terms.atoms(newton.scale, newton.model.values)
    gentle = np.abs(atoms[:, 1:] * newton.scale).sum(axis=1) < STEEP * np.abs(atoms[:, 0])
    return not ((terms.positive & gentle) | terms.logarithms).all()


def search(newton: Newton, low: Array, high: Array) -> Array:
    """Roots from starts spread over a box, then from halfway between each two of those roots."""
    n, random = len(low), np.random.default_rng(0)
    found = _descend(
        newton, random.uniform(low, high, (affordable(min(200 * n, 800), n), n)), high - low
    )
    roots = found[np.unique(np.round(found / (high - low), 6), axis=0, return_index=True)[1]]
    pairs = random.permutation(np.transpose(np.triu_indices(len(roots), 1)))[: affordable(600, n)]
    return np.vstack([roots, _descend(newton, roots[pairs].mean(axis=1), high - low)])


def _descend(newton: Newton, x: Array, width: Array) -> Array:
    model, n = newton.model, len(width)
    found = [np.empty((0, n))]
    for _ in range(30):
        field, jacobian = (
            model.system.rhs(x, model.values),
            model.system.rhs_jacobian(x, model.values) * width,
        )
        size = np.abs(jacobian).max(axis=2) + 1e-300
        field, jacobian = np.nan_to_num(field / size), np.nan_to_num(jacobian / size[..., None])
        transposed = jacobian.transpose(0, 2, 1)
        normal = transposed @ jacobian + 1e-12 * np.eye(n)
        step = np.linalg.solve(normal, transposed @ field[..., None])[..., 0]
        length = np.abs(step).max(axis=1)
        found.append(x[length < ARRIVED])
        trials = x - LENGTHS[:, None, None] * width * step / np.maximum(1, 2 * length)[:, None]
        merit = np.nan_to_num(
            ((model.system.rhs(trials, model.values) / size) ** 2).sum(axis=2), nan=np.inf
        )
        going = (merit.min(axis=0) < DECREASE * (field**2).sum(axis=1)) & (length >= ARRIVED)
        if not len(x := trials[merit.argmin(axis=0), np.arange(len(x))][going]):
            break
    return np.concatenate(found)
