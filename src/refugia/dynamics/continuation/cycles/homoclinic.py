"""Ends of a family at which the period grows without bound."""

from collections.abc import Iterator, Sequence

import numpy as np

from refugia.dynamics.continuation.cycles.collocation import Cycle
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.continuation.spectrum import roots
from refugia.dynamics.equilibria.classify import separate
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.roots import candidates
from refugia.dynamics.points import PointKind
from refugia.model.system import Array

GROWTH = 1.25  # of the period, over which the limit has to hold still
CONVERGED = 1e-6  # relative change of the limit over that growth
CONVERGED_AT_STALL = 5e-5  # accepted of a family that can be followed no further
SLOWEST_POWER = 0.5  # a slower approach than period^-0.5 is not extrapolated
EXTRAPOLATION = 1e-3  # the limit lies no further than this, relatively, from the last cycle
NEAR_SADDLE = 0.03  # share of the cycle's extent within which it passes a saddle
SETTLED = 0.1  # share of the cycle's extent by which that may still change over the growth
AT_SADDLE = 1e-6  # the same, so near that the mesh cannot show it closing in any further
CLOSING_RATE = 0.1  # share of the linear theory's rate of approach that must be seen
AT_FOLD = 1e-4  # relative distance from a fold of equilibria at which the family ends on it


def _extrapolated(a: Cycle, b: Cycle) -> float:
    """The parameter's limit, if it is approached as a power of the period or faster."""
    first, second = (c.tangent[-1] / c.tangent[-2] for c in (a, b))
    power = np.log(first / second) / (b.point[-2] - a.point[-2])
    return b.value + second / power if power > SLOWEST_POWER else b.value


def _nearness(cycle: Cycle, x: Array) -> float:
    size = cycle.extent[1] - cycle.extent[0]
    size = np.where(size > 0, size, cycle.chart.family.scale)
    return float((np.abs(cycle.states - x) / size).max(axis=1).min())


def _saddles(earlier: Cycle, last: Cycle) -> Iterator[tuple[bool, float, Array, float]]:
    """What the cycles close in on: whether it is singular, its distance, state and saddle quantity.

    A point with no Jacobian, such as a ratio-dependent origin, may have a saddle's sectors too.
    """
    family = last.chart.family
    newton = Newton(family.at(last.value))
    found, singular = candidates(newton)
    for x in (*separate(newton, found)[0], *singular):
        if not (gap := _nearness(last, x)) < NEAR_SADDLE:
            continue
        real = roots(family, x, last.value).real
        if real.min() < 0 < real.max():
            # Time gained beside a saddle brings the cycle exponentially closer. A canard, whose
            # period also grows at a fixed parameter, only passes by; and a thin loop may be
            # near a weak focus within it, from which it keeps its distance.
            out, back = real[real > 0].min(), -real[real < 0].max()
            gained = (last.period - earlier.period) * out * back / (out + back)
            closing, quantity = CLOSING_RATE * float(np.clip(gained, 1, 10)), out - back
        elif np.isnan(real).any() or not real.all():
            closing, quantity = CLOSING_RATE, np.nan
        else:
            continue
        if gap < AT_SADDLE or gap < np.exp(-closing) * _nearness(earlier, x):
            yield bool(np.isnan(quantity)), gap, x, quantity


def _reaches_faces_at(cycle: Cycle, saddles: Array) -> bool:
    """A loop can enter an invariant face only at a saddle. A canard plunges towards it anywhere."""
    chart, size = cycle.chart, np.maximum(cycle.extent[1] - cycle.extent[0], 1e-300)
    for i in chart.free[chart.logged & (saddles == 0).any(axis=0)[chart.free]]:
        deep = cycle.states[:, i] < np.sqrt(cycle.extent[0, i] * cycle.extent[1, i])
        entries = cycle.states[deep & ~np.roll(deep, 1)]
        if (np.abs((entries[:, None] - saddles) / size).max(axis=2).min(axis=1) > SETTLED).any():
            return False
    return True


def limit(cycles: Sequence[Cycle], known: Sequence[Point], tolerance: float) -> Point | None:
    """The orbit through a saddle that the family has converged to, if it has."""
    last, family = cycles[-1], cycles[-1].chart.family
    size = max(abs(last.value), 1e-2 * family.unit(last.value))
    estimates: list[float] = []
    for k in range(len(cycles) - 1, 0, -1):
        if cycles[k - 1].period >= cycles[k].period:
            return None
        estimates.append(_extrapolated(cycles[k - 1], cycles[k]))
        if max(estimates) - min(estimates) > tolerance * size:
            return None
        if cycles[k].period * GROWTH < last.period:
            break
    else:
        return None
    value = float(estimates[0])
    if abs(value - last.value) > EXTRAPOLATION * size or not family.low <= value <= family.high:
        return None
    extent = np.maximum(last.extent[1] - last.extent[0], 1e-300)
    if (np.abs(last.extent - cycles[k].extent) > SETTLED * extent).any():
        return None  # a canard, which grows at a fixed parameter, and may sweep towards saddles
    evidence = {"last period": last.period}
    if saddles := sorted(_saddles(cycles[k], last), key=lambda saddle: saddle[:2]):
        _, _, x, quantity = saddles[0]
        if not _reaches_faces_at(last, np.array([saddle[2] for saddle in saddles])):
            return None
        # An orbit that leaves or reaches a saddle within an invariant plane stays in that plane.
        planes = np.eye(family.n, dtype=bool)[(x == 0) & ~last.chart.absent]
        on_face = any(family.invariant(plane).any() for plane in planes) and not np.isnan(quantity)
        if len(saddles) > 1:
            return Point(
                PointKind.HETEROCLINIC, value, x, np.inf, evidence | {"saddles": len(saddles)}
            )
        if on_face:
            return Point(PointKind.HETEROCLINIC, value, x, np.inf, evidence)
        if not np.isnan(quantity):
            evidence["saddle quantity"] = quantity
        return Point(PointKind.HOMOCLINIC, value, x, np.inf, evidence)
    for point in known:
        close = (
            abs(point.value - value) < AT_FOLD * size and _nearness(last, point.state) < NEAR_SADDLE
        )
        if close and point.kind != PointKind.HOPF:
            return Point(
                PointKind.HOMOCLINIC, point.value, point.state, np.inf, evidence, "saddle-node"
            )
    return None
