"""Three ways into a family of cycles: a Hopf point, a period doubling, a simulated orbit."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.chart import Chart
from refugia.dynamics.continuation.cycles.collocation import Cycle, at_value, condense
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Point
from refugia.model.system import Array

NONZERO_COMPONENT = 1e-10  # share of an eigenvector's largest; a smaller one is rounding
SIMPLE_NULL = 1e-3  # ratio of the two least singular values at which only one vanishes
FIRST_INTERVALS, MOST_FIRST_INTERVALS = 60, 150  # of the mesh laid on a simulated orbit
# Newton's method has found the simulated cycle, and no other cycle or equilibrium, if the period
PERIOD_DRIFT, KEPT_AMPLITUDE = 0.05, 0.3  # moved by less than one share, and the other is left.


def _unit(cycle: Cycle) -> Cycle:
    return Cycle(cycle.chart, cycle.mesh, cycle.point, cycle.tangent / cycle.norm(cycle.tangent))


def from_hopf(family: Family, point: Point) -> Cycle:
    """The equilibrium as a cycle of no size, heading along its critical eigenvector."""
    frequency = point.evidence["frequency"]
    eigenvalues, vectors = np.linalg.eig(family.jacobian(point.state, point.value))
    q = vectors[:, np.abs(eigenvalues - 1j * frequency).argmin()]
    q[np.abs(q) / family.scale < NONZERO_COMPONENT * np.abs(q / family.scale).max()] = 0
    mesh = np.linspace(0, 1, grid.FEWEST + 1)
    wave = (q * np.exp(2j * np.pi * grid.times(mesh))[..., None]).real
    small = 1e-9 * wave.reshape(-1, family.n) / np.abs(q / family.scale).max()
    chart = Chart(family, point.state + small)
    orbit = np.broadcast_to(chart.coordinates(point.state), (*wave.shape[:2], len(chart.free)))
    centre = np.append(orbit, [np.log(2 * np.pi / frequency), point.value])
    tangent = np.append(wave[..., chart.free] / chart.stretch(point.state), [0, 0])
    return _unit(Cycle(chart, mesh, centre, tangent))


def from_doubling(cycle: Cycle) -> Cycle | None:
    """The cycle run through twice, heading along the eigenfunction of the multiplier -1."""
    assert cycle.jacobians is not None
    local, (count, _, n) = condense(np.diff(cycle.mesh), cycle.jacobians), cycle.orbit.shape
    # Perturbations at the mesh points that return with the opposite sign.
    matrix = np.zeros((count, n, count, n))
    for j in range(count):
        matrix[j, :, j] = local[j, -n:]
        matrix[j, :, (j + 1) % count] = np.eye(n) * (1 if j == count - 1 else -1)
    _, singular, vectors = np.linalg.svd(matrix.reshape(count * n, -1))
    if singular[-1] > SIMPLE_NULL * singular[-2]:
        return None  # the multiplier belongs to a population that is absent
    first = vectors[-1].reshape(count, n, 1)
    wave = np.concatenate([first, local[:, :-n] @ first], axis=1)
    mesh = np.concatenate([cycle.mesh[:-1], 1 + cycle.mesh]) / 2
    point = np.append([cycle.orbit, cycle.orbit], [np.log(2 * cycle.period), cycle.value])
    return _unit(Cycle(cycle.chart, mesh, point, np.append([wave, -wave], [0, 0])))


def from_orbit(family: Family, value: float, t: Array, states: Array) -> Cycle | None:
    """Converge on the cycle that one simulated period approximates."""
    chart, period = Chart(family, states), abs(t[-1] - t[0])
    phases, index = np.unique((t - t.min()) / period, return_index=True)
    u = chart.coordinates(states[index])
    u -= phases[:, None] * (u[-1] - u[0])  # the mesh would take a gap in the orbit for a feature
    spline = CubicHermiteSpline(phases, u, period * chart.field(u, value)[0])
    mesh = np.interp(np.linspace(0, len(u) - 1, FIRST_INTERVALS + 1), np.arange(len(u)), phases)
    for _ in range(3):
        wanted = grid.demand(mesh, spline(grid.times(mesh)))
        mesh = grid.adapted(mesh, wanted * min(1, MOST_FIRST_INTERVALS / wanted.sum()))
    guess = np.append(spline(grid.times(mesh)), [np.log(period), value])
    near = Cycle(chart, mesh, guess, 0 * guess)
    for _ in range(3):
        found = at_value(near, near.point, value, patient=True)
        if found is None or abs(found.period / period - 1) > PERIOD_DRIFT:
            return None
        near = found.remeshed()
    amplitude = np.ptp(found.orbit, axis=(0, 1)).max() if found else 0
    return found if amplitude > KEPT_AMPLITUDE * np.ptp(u, axis=0).max() else None
