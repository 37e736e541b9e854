"""Orthogonal collocation: Newton's method on a whole cycle, its period and the parameters."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgbsv

from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.chart import Chart
from refugia.dynamics.continuation.family import Value
from refugia.dynamics.continuation.newton import newton
from refugia.model.system import Array

# The error after a correction is its square, but the linearisation is that from before it.
NEWTON_TOLERANCE = 1e-6
STEP_TOLERANCE = 1e-4  # for a step that is then linearised anew; less for a small cycle
NEAR_CYCLE = 1e-2  # after a longer correction an orbit is too far off for its multipliers to count
SIMPLE_NULL = 1e-3  # ratio of the two least singular values at which only one vanishes
NUDGE = 1e-6  # the step of a difference quotient

DeterminantSign = Callable[[], float]  # of a determinant; computed only when asked for


class NewtonSystem(NamedTuple):
    """Newton's correction and the tangents, as rows; and what else the linearisation gives."""

    solutions: Array
    sign: DeterminantSign
    transfers: Array | None
    jacobians: Array


@dataclass(frozen=True, eq=False)
class Cycle:
    """A cycle and the direction of its family.

    `point` and `tangent` hold the orbit's values on the mesh, the log of the period, and the free
    parameter. Where two are free the cycles form a surface, and `across` is its other direction.
    `transfers` carry a perturbation across each interval, and `jacobians` are those of the field
    at the collocation points, times the period. `bend` is half the second derivative of `point`.
    """

    chart: Chart
    mesh: Array
    point: Array
    tangent: Array
    transfers: Array | None = None
    jacobians: Array | None = None
    across: Array | None = None
    bend: Array | None = None

    @cached_property
    def size(self) -> int:
        """How many of the unknowns are the orbit's."""
        return len(self.point) - 1 - len(self.chart.family.indices)

    def orbit_of(self, vector: Array) -> Array:
        return vector[: self.size].reshape(len(self.mesh) - 1, grid.DEGREE, -1)

    def setting_of(self, vector: Array) -> Value:
        """The free parameter's value, or the pair of them."""
        return float(vector[-1]) if len(vector) == self.size + 2 else vector[-2:]

    @cached_property
    def orbit(self) -> Array:
        return self.orbit_of(self.point)

    @cached_property
    def period(self) -> float:
        return float(np.exp(self.point[self.size]))

    @property
    def setting(self) -> Value:
        return self.setting_of(self.point)

    @property
    def value(self) -> float:
        return float(self.point[-1])

    @cached_property
    def states(self) -> Array:
        return self.chart.state(grid.dense(self.orbit), self.setting)

    @cached_property
    def extent(self) -> Array:
        """Each variable's least and greatest value, as two rows."""
        return grid.bounds(self.states)

    @cached_property
    def amplitude(self) -> Array:
        """The same, as a width in each of the chart's coordinates."""
        low, high = grid.bounds(self.orbit)
        return high - low

    @cached_property
    def weights(self) -> Array:
        """Of the norm in which steps are measured. Each node counts alike, so sharp turns weigh."""
        nodes = len(self.orbit) * grid.DEGREE
        each = (1 / (np.maximum(1, self.amplitude / 3) ** 2 * nodes))[None].repeat(nodes, 0).ravel()
        units = self.chart.family.units(self.setting)
        return np.concatenate([each, [1, *(unit**-2 for unit in units)]])

    def norm(self, vector: Array) -> float:
        return math.sqrt((vector * vector) @ self.weights)

    def sag(self, step: float) -> Array | float:
        """By how much the family is expected to leave its tangent within a step."""
        return 0.0 if self.bend is None else step**2 * self.bend

    def on(self, mesh: Array) -> "Cycle":
        """The same cycle and directions on another mesh, with a tangent of unit length."""
        named = {
            "point": self.point,
            "tangent": self.tangent,
            "across": self.across,
            "bend": self.bend,
        }
        vectors = {name: vector for name, vector in named.items() if vector is not None}
        together = np.concatenate([*map(self.orbit_of, vectors.values())], axis=-1)
        moved, n = grid.evaluate(self.mesh, together, grid.times(mesh)), self.orbit.shape[-1]
        for i, (name, vector) in enumerate(vectors.items()):
            vectors[name] = np.append(moved[..., i * n : (i + 1) * n], vector[self.size :])
        cycle = type(self)(self.chart, mesh, **vectors)
        cycle.tangent[:] /= cycle.norm(cycle.tangent)
        return cycle

    @cached_property
    def shape_demand(self) -> Array:
        return grid.demand(self.mesh, self.orbit)

    @property
    def resolved(self) -> bool:
        """Whether the mesh is still good for this orbit, or as fine as it may be."""
        return len(self.orbit) >= grid.MOST or self.shape_demand.max() < grid.MAX_DEMAND

    @cached_property
    def demand(self) -> Array:
        if self.jacobians is None:
            return self.shape_demand
        squares = np.einsum("jkab,jkba->jk", self.jacobians, self.jacobians)
        rates = np.sqrt(np.abs(squares)) @ self.chart.scheme.weights
        return np.maximum(self.shape_demand, grid.demand_of_flow(self.mesh, rates))

    def remeshed(self) -> "Cycle":
        return self.on(grid.adapted(self.mesh, self.demand))

    def reversed(self) -> "Cycle":
        return replace(self, tangent=-self.tangent)

    def linearised_at(self, point: Array) -> "Cycle":
        """A neighbour on the same mesh, which need not be a solution, with its linearisation."""
        scheme, n = self.chart.scheme, len(self.chart.free)
        u = scheme.values @ grid.closed(self.orbit_of(point))
        jacobians = np.exp(point[self.size]) * self.chart.field(u, self.setting_of(point))[1]
        # In the plane the trace alone gives the multiplier.
        transfers = condense(scheme, np.diff(self.mesh), jacobians)[:, -n:] if n > 2 else None
        return replace(self, point=point, transfers=transfers, jacobians=jacobians)

    def solved(self, point: Array, conditions: Array, targets: Array) -> NewtonSystem:
        """At a point on this mesh. The `conditions` of the solutions are the `targets`' columns."""
        scheme, nodes = self.chart.scheme, grid.closed(self.orbit_of(point))
        field, jacobians, rates = self.chart.field(scheme.values @ nodes, self.setting_of(point))
        period, n = np.exp(point[self.size]), field.shape[-1]
        durations = period * (self.mesh[1:] - self.mesh[:-1])
        steps = durations[:, None, None]
        sides = np.empty((*field.shape, rates.shape[-1] + 2))
        sides[..., 0] = advance = steps * field
        sides[..., 1:-1], sides[..., -1] = steps[..., None] * rates, advance - scheme.slopes @ nodes
        local = condense(scheme, durations, jacobians, sides)
        solutions, condensed = _solve(local, conditions, targets)

        def sign() -> float:
            eliminated = np.linalg.slogdet(_blocks(scheme, durations, jacobians)[..., n:])[0]
            return float(condensed() * eliminated.prod())

        return NewtonSystem(solutions, sign, local[:, -n:, :n], period * jacobians)

    def within(self, multipliers: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Those that belong to the cycle's face."""
        return multipliers[: len(multipliers) - self.chart.family.n + len(self.chart.free)]

    def antiperiodic(self) -> Array | None:
        """The perturbation that returns with the opposite sign, if there is one within the face."""
        assert self.jacobians is not None
        local = condense(self.chart.scheme, np.diff(self.mesh), self.jacobians)
        count, _, n = self.orbit.shape
        matrix = np.zeros((count, n, count, n))  # for the mesh points
        for j in range(count):
            matrix[j, :, j] = local[j, -n:]
            matrix[j, :, (j + 1) % count] = np.eye(n) * (1 if j == count - 1 else -1)
        _, singular, vectors = np.linalg.svd(matrix.reshape(count * n, -1))
        if singular[-1] > SIMPLE_NULL * singular[-2]:
            return None
        first = vectors[-1].reshape(count, n, 1)
        return np.concatenate([first, local[:, :-n] @ first], axis=1)


@lru_cache(maxsize=64)
def _patterns(scheme: grid.Scheme, n: int) -> tuple[NDArray, NDArray, NDArray]:
    """For an interval's matrix: each column's variable, and the factors of J and of 1 in it."""
    columns = np.tile(np.arange(n), grid.DEGREE + 1)
    return columns, -np.kron(scheme.values, np.ones((n, n))), np.kron(scheme.slopes, np.eye(n))


def _blocks(scheme: grid.Scheme, widths: Array, jacobians: Array) -> Array:
    """Each interval's equations, differentiated by its nodes."""
    count, m, n, _ = jacobians.shape
    columns, values, slopes = _patterns(scheme, n)
    rows = (widths[:, None] * jacobians.reshape(count, -1)).reshape(count, m * n, n)
    blocks = rows.take(columns, axis=-1)
    blocks *= values
    blocks += slopes
    return blocks


def condense(
    scheme: grid.Scheme, widths: Array, jacobians: Array, sides: Array | None = None
) -> Array:
    """Express each interval's later nodes by its first node and by the columns of `sides`."""
    count, m, n, _ = jacobians.shape
    blocks = _blocks(scheme, widths, jacobians)
    right = np.empty((count, m * n, n + (0 if sides is None else sides.shape[-1])))
    np.negative(blocks[..., :n], out=right[..., :n])
    if sides is not None:
        right[..., n:] = sides.reshape(count, m * n, -1)
    if scheme is grid.RADAU:  # pivoting goes astray among rows of very different sizes
        sizes = np.abs(blocks).max(axis=-1, keepdims=True)
        blocks, right = blocks / sizes, right / sizes
    return np.asarray(np.linalg.solve(blocks[..., n:], right), float)


@lru_cache(maxsize=64)
def _frame(n: int, s: int) -> tuple[Array, Array]:
    """What a step carries on unchanged; and that the sums start at 0, the copy at the node."""
    first = np.hstack([np.zeros((n + s, n + s)), np.eye(n + s)])
    first[s:, :n] = -np.eye(n)
    return np.eye(2 * (n + s)), first


def _solve(local: Array, conditions: Array, targets: Array) -> tuple[Array, DeterminantSign]:
    """Newton's correction and the tangents, as rows; and the sign of the determinant.

    `local` gives each interval's nodes from (first node, log period, parameters, 1), and the
    `conditions` applied to the solutions must give the columns of `targets`.

    Each mesh point carries its node, the period and parameters, the conditions' sums so far, and
    a copy of the first node. Every equation then joins neighbours, and the matrix is banded.
    """
    count, s = len(local), len(conditions)
    k = local.shape[-1] - 1  # equations at either end
    n, m = k - s, 2 * k  # variables, and unknowns at each mesh point
    inner, ends = local[:, :-n], local[:, -n:]
    rows = conditions[:, :-s].reshape(s, count, -1).transpose(1, 0, 2)
    gains = rows[..., n:] @ inner
    gains[..., :n] += rows[..., :n]
    steps, sides = np.empty((count, m, m)), np.zeros((m * (count + 1), s))
    steps[:], first = _frame(n, s)
    steps[:, :n, :k], steps[:, k : k + s, :k] = ends[..., :-1], gains[..., :-1]
    between = sides[k:-k, 0].reshape(count, m)
    between[:, :n], between[:, k : k + s] = -ends[..., -1], -gains[..., -1]
    sides[-k:-n] = targets
    last = first.copy()
    last[:s, n:k] = conditions[:, -s:]
    solution, sign = _solve_staircase(first, steps, last, sides)
    solution = solution[:-1]
    known = np.zeros((count, k + 1, s))
    known[:, :k], known[:, k, 0] = solution[:, :k], 1
    nodes = np.concatenate([solution[:, :n], inner @ known], axis=1)
    return np.concatenate([nodes.reshape(-1, s), solution[0, n:k]]).T.copy(), sign


def _solve_staircase(
    first: Array, steps: Array, last: Array, sides: Array
) -> tuple[Array, DeterminantSign]:
    """Solve for z, given `first @ z[0]`, each `steps[j] @ z[j] - z[j+1]`, and `last @ z[-1]`."""
    (k, m), count = first.shape, len(steps)
    below, above = k + m - 1, m - 1
    height = 2 * below + above + 1
    band = np.zeros((count + 1, m, height))  # LAPACK's storage, column by column
    # There a column starts one row higher than the last, so a block is a view with shorter rows.
    strides = band.strides[0], 8, 8 * (height - 1)
    blocks: Array = np.ndarray((count + 1, k + m, m), float, band, 8 * (below + above), strides)
    blocks[:-1, k:], blocks[0, :k], blocks[-1, k : 2 * k] = steps, first, last
    band[1:, :, below + above + k - m] = -1
    factors, pivots, solution, failed = dgbsv(
        below, above, band.reshape(len(sides), -1).T, sides, overwrite_ab=True
    )
    if failed:
        raise np.linalg.LinAlgError

    def sign() -> float:
        swaps = np.count_nonzero(pivots != np.arange(len(pivots)))
        return float((-1) ** swaps * np.sign(factors[below + above]).prod())

    return np.asarray(solution).reshape(count + 1, m, -1), sign


def _conditions(base: Cycle, guess: Array, normals: Sequence[Array]) -> Array:
    """The rows that hold the phase, and forbid a move along each normal."""
    weights, size = base.weights, base.size
    conditions = np.zeros((len(normals) + 1, len(guess)))
    conditions[0, :size] = grid.slopes(base.mesh, base.orbit_of(guess)).ravel() * weights[:size]
    conditions[0] /= np.abs(conditions[0]).max()
    conditions[1:] = [normal * weights / base.norm(normal) for normal in normals]
    return conditions


def orientation(base: Cycle, point: Array, direction: Array) -> float:
    """The sign of the determinant of the equations' Jacobian, bordered by the family's direction.

    It changes at a branch point, and not at a fold (Keller's test). It is 0 if there is none.
    """
    conditions = _conditions(base, point, [direction])
    try:
        sign = base.solved(point, conditions, np.eye(len(conditions))).sign
    except np.linalg.LinAlgError:
        return 0.0
    return float(np.nan_to_num(sign()))


def correct(
    base: Cycle,
    guess: Array,
    *normals: Array,
    test: Callable[[Array], float] | None = None,
    patient: bool = False,
    tolerance: float = NEWTON_TOLERANCE,
) -> Cycle | None:
    """The cycle on `base`'s mesh that differs from `guess` in none of the normal directions.

    There is one of those for each free parameter, and the cycle's own directions follow them.
    With a `test`, the cycle moves along the last normal as far as makes that function vanish.
    """
    conditions = _conditions(base, guess, normals)
    targets = np.eye(len(conditions))

    def correction(point: Array) -> tuple[Array, float, NewtonSystem]:
        targets[:, 0] = conditions @ (guess - point)
        targets[-1, 0] *= test is None
        change, *directions = (system := base.solved(point, conditions, targets)).solutions
        if test and base.norm(change) < NEAR_CYCLE:  # the bordering equation, by block elimination
            across, value = directions[-1] / base.norm(directions[-1]), test(point + change)
            change -= across * value * NUDGE / (test(point + change + NUDGE * across) - value)
        return change, base.norm(change), system

    tolerance = max(tolerance * min(1, base.amplitude.max()) ** 2, NEWTON_TOLERANCE)
    if (found := newton(correction, guess, tolerance, patient=patient)) is None:
        return None
    point, ((_, *directions), _, transfers, jacobians) = found
    tangent, *across = (direction / base.norm(direction) for direction in directions)
    return type(base)(base.chart, base.mesh, point, tangent, transfers, jacobians, *across)


def at_value(near: Cycle, guess: Array, value: float, *, patient: bool = False) -> Cycle | None:
    """The cycle at a given value of the parameter; its tangent points to larger values."""
    normal = np.zeros_like(guess)
    normal[-1] = 1
    found = correct(near, np.append(guess[:-1], value), normal, patient=patient)
    return found and replace(found, point=np.append(found.point[:-1], value))
