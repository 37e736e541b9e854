"""Orthogonal collocation: Newton's method on a whole cycle, its period and the parameter."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgbsv

from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.chart import Chart
from refugia.model.system import Array

NEWTON_STEPS = 7  # a continuation step that needs more is better shortened; a start gets twice
NEWTON_TOLERANCE = 1e-6  # the error after such a correction is its square
MAX_CORRECTION = 0.5  # a longer one is damped, as the linearisation does not reach so far


@dataclass(frozen=True, eq=False)
class Cycle:
    """A cycle and the direction of its family.

    `point` and `tangent` hold the orbit's values on the mesh, the log of the period, and the
    parameter. `transfers` carry a perturbation across each interval, and `jacobians` are those
    of the field at the collocation points, times the period.
    """

    chart: Chart
    mesh: Array
    point: Array
    tangent: Array
    transfers: Array | None = None
    jacobians: Array | None = None

    def orbit_of(self, vector: Array) -> Array:
        return vector[:-2].reshape(len(self.mesh) - 1, grid.DEGREE, -1)

    @property
    def orbit(self) -> Array:
        return self.orbit_of(self.point)

    @property
    def period(self) -> float:
        return float(np.exp(self.point[-2]))

    @property
    def value(self) -> float:
        return float(self.point[-1])

    @cached_property
    def states(self) -> Array:
        return self.chart.state(grid.dense(self.orbit))

    @cached_property
    def weights(self) -> Array:
        """Of the norm in which steps are measured. Each node counts alike, so sharp turns weigh."""
        orbit = self.orbit
        size = np.maximum(1, np.ptp(orbit, axis=(0, 1)) / 3)
        nodes = np.broadcast_to(1 / (size**2 * len(orbit) * grid.DEGREE), orbit.shape)
        return np.concatenate([nodes.ravel(), [1, self.chart.family.unit(self.value) ** -2]])

    def norm(self, vector: Array) -> float:
        return float(np.sqrt(vector**2 @ self.weights))

    def on(self, mesh: Array) -> "Cycle":
        """The same cycle and tangent on another mesh."""
        both = np.concatenate([self.orbit, self.orbit_of(self.tangent)], axis=-1)
        orbit, tangent = np.split(grid.evaluate(self.mesh, both, grid.times(mesh)), 2, axis=-1)
        vectors = np.append(orbit, self.point[-2:]), np.append(tangent, self.tangent[-2:])
        return Cycle(self.chart, mesh, *vectors)

    @cached_property
    def demand(self) -> Array:
        rates = np.zeros(len(self.mesh) - 1)
        if self.jacobians is not None:
            squares = np.einsum("jkab,jkba->jk", self.jacobians, self.jacobians)
            rates = np.sqrt(np.abs(squares)) @ self.chart.scheme.weights
        return grid.demand(self.mesh, self.orbit, rates)

    def remeshed(self) -> "Cycle":
        return self.on(grid.adapted(self.mesh, self.demand))

    def reversed(self) -> "Cycle":
        return replace(self, tangent=-self.tangent)


def condense(
    scheme: grid.Scheme, widths: Array, jacobians: Array, sides: Array | None = None
) -> Array:
    """Express each interval's later nodes by its first node and by the columns of `sides`."""
    count, m, n, _ = jacobians.shape
    blocks = (
        -(widths[:, None, None, None] * jacobians)[:, :, :, None, :]
        * scheme.values[:, None, :, None]
    )
    blocks += scheme.slopes[:, None, :, None] * np.eye(n)[:, None, :]
    blocks = blocks.reshape(count, m * n, (m + 1) * n)
    right = -blocks[..., :n]
    if sides is not None:
        right = np.concatenate([right, sides.reshape(count, m * n, -1)], axis=-1)
    if scheme is grid.RADAU:  # pivoting goes astray among rows of very different sizes
        sizes = np.abs(blocks).max(axis=-1, keepdims=True)
        blocks, right = blocks / sizes, right / sizes
    return np.asarray(np.linalg.solve(blocks[..., n:], right), float)


def _solve(local: Array, conditions: Array, targets: Array) -> Array:
    """Newton's correction and the tangent, as two rows.

    `local` gives each interval's nodes from (first node, log period, parameter, 1), and the
    two `conditions` applied to the solutions must give `targets`.

    Each mesh point carries its node, the period and parameter, the conditions' sums so far, and
    a copy of the first node. Every equation then joins neighbours, and the matrix is banded.
    """
    count, n = len(local), local.shape[-1] - 3
    inner, ends = local[:, :-n], local[:, -n:]
    rows = conditions[:, :-2].reshape(2, count, -1).transpose(1, 0, 2)
    gains = rows[..., n:] @ inner
    gains[..., :n] += rows[..., :n]
    k, m = n + 2, 2 * n + 4  # equations at either end, and unknowns at each mesh point
    steps, sides = np.tile(np.eye(m), (count, 1, 1)), np.zeros((count, m, 2))
    steps[:, :n, :k], steps[:, k : k + 2, :k] = ends[..., :-1], gains[..., :-1]
    sides[:, :n, 0], sides[:, k : k + 2, 0] = -ends[..., -1], -gains[..., -1]
    first = np.zeros((k, m))  # the sums start at 0, and the copy equals the node
    first[:2, k : k + 2], first[2:, :n], first[2:, k + 2 :] = np.eye(2), np.eye(n), -np.eye(n)
    last = first.copy()
    last[:2, n:k] = conditions[:, -2:]
    sides = np.vstack([np.zeros((k, 2)), sides.reshape(-1, 2), targets, np.zeros((n, 2))])
    solution = _solve_staircase(first, steps, last, sides)[:-1]
    nodes, scalars = solution[:, :n], solution[0, n:k]
    others = inner[..., :n] @ nodes + inner[..., n:] @ np.vstack([scalars, [1, 0]])
    return np.vstack([np.concatenate([nodes, others], axis=1).reshape(-1, 2), scalars]).T


def _solve_staircase(first: Array, steps: Array, last: Array, sides: Array) -> Array:
    """Solve for z, given `first @ z[0]`, each `steps[j] @ z[j] - z[j+1]`, and `last @ z[-1]`."""
    (k, m), count = first.shape, len(steps)
    below, above = k + m - 1, m - 1
    band = np.zeros((count + 1, m, 2 * below + above + 1))  # LAPACK's storage, column by column
    i, j = np.indices((m, m))
    diagonal = below + above + i - j
    band[:-1, j, diagonal + k] = steps
    band[1:, :, below + above + k - m] = -1
    band[0, j[:k], diagonal[:k]], band[-1, j[:k], diagonal[:k] + k] = first, last
    band = band.reshape(len(sides), -1).T
    _, _, solution, failed = dgbsv(below, above, band, sides, overwrite_ab=True)
    if failed:
        raise np.linalg.LinAlgError
    return np.asarray(solution).reshape(count + 1, m, -1)


def correct(base: Cycle, guess: Array, normal: Array, *, patient: bool = False) -> Cycle | None:
    """The cycle on `base`'s mesh that lies in the plane through `guess` normal to `normal`."""
    scheme, widths, weights = base.chart.scheme, np.diff(base.mesh), base.weights
    phase = np.append(grid.slopes(base.mesh, base.orbit_of(guess)), [0, 0]) * weights
    conditions = np.array([phase / np.abs(phase).max(), normal * weights / base.norm(normal)])
    point, last = guess, np.inf
    for attempt in range(NEWTON_STEPS * (2 if patient else 1)):
        nodes, period = grid.closed(base.orbit_of(point)), np.exp(point[-2])
        field, jacobians, by_parameter = base.chart.field(scheme.values @ nodes, point[-1])
        steps = period * widths[:, None, None]
        residual = scheme.slopes @ nodes - steps * field
        sides = np.stack([steps * field, steps * by_parameter, -residual], axis=-1)
        targets = np.column_stack([conditions @ (guess - point), [0, 1]])
        try:
            local = condense(scheme, widths, period * jacobians, sides)
            change, tangent = _solve(local, conditions, targets)
        except np.linalg.LinAlgError:
            return None
        length = base.norm(change)
        if not length < (np.inf if patient else 1 if attempt < 2 else last):
            return None
        point, last = point + change / max(1, length / MAX_CORRECTION), length
        if length < NEWTON_TOLERANCE:
            n = jacobians.shape[-1]
            tangent = tangent / base.norm(tangent)
            return Cycle(
                base.chart, base.mesh, point, tangent, local[:, -n:, :n], period * jacobians
            )
    return None


def at_value(near: Cycle, guess: Array, value: float, *, patient: bool = False) -> Cycle | None:
    """The cycle at a given value of the parameter; its tangent points to larger values."""
    normal = np.zeros_like(guess)
    normal[-1] = 1
    found = correct(near, np.append(guess[:-1], value), normal, patient=patient)
    return found and replace(found, point=np.append(found.point[:-1], value))
