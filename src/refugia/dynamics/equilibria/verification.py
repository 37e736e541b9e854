"""The check on the search: which of its roots stand in extended precision."""

import numpy as np
from flint import arb
from numpy.typing import NDArray

from refugia.dynamics.equilibria.extended import refined
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.roots import merge, spread
from refugia.dynamics.equilibria.tolerances import CONFIRMED, SAME_ROOT
from refugia.model.balls import enclosure, precision
from refugia.model.system import Array

BITS = 128  # for the first look, which nearly every root passes
SAMPLE = 5  # of a face's nearly singular states: if these are roots, the rest are taken to be
MAX_CHECKED = 256  # otherwise this many distinct ones are looked at


def confirmed(newton: Newton, x: Array) -> NDArray[np.bool_]:
    """Which states are simple roots, by one Newton step from their exact residuals."""
    model, system = newton.model, newton.model.system
    field = enclosure(system.cancelled, system.states + system.parameters)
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
        if all(refined(model, y, steps=0) is not None for y in spread(newton, members, SAMPLE)):
            kept.append(members)
            continue
        distinct = spread(newton, merge(newton, members), MAX_CHECKED)
        found = [refined(model, y, nearby=True) for y in distinct]
        false = distinct[[y is None for y in found]]
        found += _hidden(newton, false)
        roots = np.array([y for y in found if y is not None]).reshape(-1, x.shape[1])
        kept.append(roots[newton.inside(roots)])
    return np.vstack(kept)


def _hidden(newton: Newton, false: Array) -> list[Array | None]:
    """Where Newton's method leads from a false line's ends, and from between if they disagree."""
    model = newton.model
    ends = [refined(model, y) for y in spread(newton, false, 2)]
    roots = [y for y in ends if y is not None]
    if len(roots) == 2 and np.allclose(roots[0], roots[1], rtol=SAME_ROOT, atol=0):
        return ends
    return ends + [refined(model, y) for y in spread(newton, false, SAMPLE)[1:-1]]
