"""Ways into a family of cycles: a Hopf point, a period doubling, an extinction, a simulation."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from refugia.dynamics.continuation.cycles import mesh as grid
from refugia.dynamics.continuation.cycles.chart import Chart
from refugia.dynamics.continuation.cycles.collocation import Cycle, at_value
from refugia.dynamics.continuation.cycles.edged import EdgeChart, has_edge
from refugia.dynamics.continuation.family import Family, Mask
from refugia.dynamics.continuation.normal_forms import eigenvector
from refugia.dynamics.continuation.results import Point
from refugia.model.system import Array

NONZERO_COMPONENT = 1e-10  # share of an eigenvector's largest; a smaller one is rounding
FIRST_INTERVALS, MOST_FIRST_INTERVALS = 60, 150  # of the mesh laid on a simulated orbit
# Newton's method has found the simulated cycle, and no other cycle or equilibrium, if the period
PERIOD_DRIFT, KEPT_AMPLITUDE = 0.05, 0.3  # moved by less than one share, and the other is left.


def _types(family: Family, orbit: Array, value: float) -> tuple[type[Chart], type[Cycle]]:
    """Those that suit the equations, which may have an edge or look back."""
    if family.kind.dimension < np.inf:
        return EdgeChart if has_edge(family, orbit, value) else Chart, Cycle
    from refugia.dynamics.continuation.cycles.lagged import LaggedChart, LaggedCycle

    return LaggedChart, LaggedCycle


def _unit(cycle: Cycle) -> Cycle:
    return replace(cycle, tangent=cycle.tangent / cycle.norm(cycle.tangent))


def from_hopf(family: Family, point: Point) -> Cycle:
    """The equilibrium as a cycle of no size, heading along its critical eigenvector."""
    frequency = point.evidence["frequency"]
    q = eigenvector(family, point.state, point.value, 1j * frequency)
    q[np.abs(q) / family.scale < NONZERO_COMPONENT * np.abs(q / family.scale).max()] = 0
    mesh = np.linspace(0, 1, grid.FEWEST + 1)
    wave = (q * np.exp(2j * np.pi * grid.times(mesh))[..., None]).real
    small = 1e-9 * wave.reshape(-1, family.n) / np.abs(q / family.scale).max()
    charted, collocated = _types(family, point.state + small, point.value)
    chart = charted(family, point.state + small, point.value, 2 * np.pi / frequency)
    u = chart.coordinates(point.state, point.value)
    orbit = np.broadcast_to(u, (*wave.shape[:2], len(chart.free)))
    centre = np.append(orbit, [np.log(2 * np.pi / frequency), point.value])
    tangent = np.append(wave[..., chart.free] / chart.stretch(chart.sizes(u)), [0, 0])
    return _unit(collocated(chart, mesh, centre, tangent))


def from_doubling(cycle: Cycle) -> Cycle | None:
    """The cycle run through twice, heading along the eigenfunction of the multiplier -1."""
    if (wave := cycle.antiperiodic()) is None:
        return None  # the multiplier belongs to a population that is absent
    mesh = np.concatenate([cycle.mesh[:-1], 1 + cycle.mesh]) / 2
    point = np.append([cycle.orbit, cycle.orbit], [np.log(2 * cycle.period), cycle.value])
    return _unit(type(cycle)(cycle.chart, mesh, point, np.append([wave, -wave], [0, 0])))


def from_extinction(cycle: Cycle, dying: Mask) -> Cycle | None:
    """The cycle that remains, without the populations that have all but died out on this one."""
    family, states = cycle.chart.family, cycle.chart.state(cycle.orbit, cycle.value)
    states[..., family.invariant(dying | cycle.chart.absent)] = 0
    chart = type(cycle.chart)(family, states.reshape(-1, family.n), cycle.value, cycle.period)
    if chart.dimension < 2 or not 0 < len(chart.free) < len(cycle.chart.free):
        return None
    guess = np.append(chart.coordinates(states, cycle.value), cycle.point[-2:])
    return _converged(type(cycle)(chart, cycle.mesh, guess, 0 * guess))


def from_orbit(family: Family, value: float, t: Array, states: Array) -> Cycle | None:
    """Converge on the cycle that one simulated period approximates."""
    period = abs(t[-1] - t[0])
    charted, collocated = _types(family, states, value)
    chart = charted(family, states, value, period)
    phases, index = np.unique((t - t.min()) / period, return_index=True)
    u = chart.coordinates(states[index], value)
    u -= phases[:, None] * (u[-1] - u[0])  # the mesh would take a gap in the orbit for a feature
    spline = CubicHermiteSpline(phases, u, chart.slopes(phases, u, value, period))
    mesh = np.interp(np.linspace(0, len(u) - 1, FIRST_INTERVALS + 1), np.arange(len(u)), phases)
    for _ in range(3):
        wanted = grid.demand(mesh, spline(grid.times(mesh)))
        mesh = grid.adapted(mesh, wanted * min(1, MOST_FIRST_INTERVALS / wanted.sum()))
    guess = np.append(spline(grid.times(mesh)), [np.log(period), value])
    return _converged(collocated(chart, mesh, guess, 0 * guess))


def _converged(guess: Cycle) -> Cycle | None:
    """The true cycle at the guess's value, unless Newton's method runs off to something else."""
    near = guess
    for _ in range(3):
        found = at_value(near, near.point, guess.value, patient=True)
        if found is None or abs(found.period / guess.period - 1) > PERIOD_DRIFT:
            return None
        near = found.remeshed()
    before, after = (cycle.amplitude.max() for cycle in (guess, near))
    return found if after > KEPT_AMPLITUDE * before else None
