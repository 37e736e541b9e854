"""Bifurcations within a family of cycles: a multiplier crosses the unit circle."""

import math
from collections.abc import Callable, Iterator
from functools import partial, singledispatch
from itertools import combinations

import numpy as np

from refugia.dynamics.continuation.cycles.collocation import Cycle, correct, orientation
from refugia.dynamics.continuation.cycles.floquet import Multipliers, multipliers
from refugia.dynamics.continuation.events import ZERO_NOT_POLE
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.continuation.tracer import sign_change
from refugia.dynamics.interpolation import hermite
from refugia.dynamics.points import PointKind
from refugia.model.system import Array

Tests = dict[PointKind, Callable[[Multipliers], float]]

COMPLEX = 1e-6  # a smaller imaginary part may be a double real multiplier, split by rounding
NOISE = 1e-5  # a multiplier this near the circle may be on either side of it
SPOILT = 1e-3  # the error that a multiplier may have beside a huge one, or on a long orbit
NO_SIGN = 1e-9  # a test function this small at both ends of a step
ON_CIRCLE = 0.02  # at a zero of a test function, as against a jump, a multiplier is this near
LOCATED = 1e-6  # share of a step, which is itself a few hundredths of the range at most
CLEAR = 0.1  # share of a step: no nearer to a branch point is a determinant's sign read
AT_ONE = PointKind.CYCLE_FOLD, PointKind.CYCLE_BRANCH, PointKind.CYCLE_FOLD_OR_BRANCH


def _bounded(mu: Multipliers, target: float) -> float:
    """Changes sign when a real number among `mu` passes the target."""
    return math.prod((z - target) / (abs(z) + 1) for z in mu.tolist() if z == z).real


def _pairs(mu: Multipliers) -> Multipliers:
    return np.array([a * b for a, b in combinations(mu, 2)], complex)


def _outside(mu: Multipliers) -> int:
    return int(np.count_nonzero(np.abs(mu) > 1))


def on_circle(mu: Multipliers) -> complex:
    """The complex multiplier nearest the unit circle."""
    return min(mu[mu.imag > COMPLEX], key=lambda z: abs(abs(z) - 1), default=0j)


@singledispatch
def tests(cycle: Cycle) -> Tests:
    """For each kind of bifurcation, a function of the multipliers that changes sign there."""
    return tests_of(len(cycle.chart.free) - 1, cycle.chart.family.n - 1)


def tests_of(inner: int, count: int, pulsed: bool = False) -> Tests:
    """The same for so many multipliers, the first of which belong to the cycle's own face."""
    found = {PointKind.CYCLE_FOLD: lambda mu: _bounded(mu[:inner], 1)}
    if count > inner:
        found[PointKind.CYCLE_BRANCH] = lambda mu: _bounded(mu[inner:], 1)
    if count > 1 or pulsed:  # a lone multiplier of a flow is positive
        found[PointKind.PERIOD_DOUBLING] = lambda mu: _bounded(mu, -1)
    if count > 1:
        found[PointKind.TORUS] = lambda mu: _bounded(_pairs(mu), 1)
    return found


def evidence(kind: PointKind, mu: Multipliers) -> dict[str, float]:
    """The critical multiplier. Nothing if it is off the circle, as where a test function jumps."""
    target = -1 if kind == PointKind.PERIOD_DOUBLING else 1
    nearest = np.nan_to_num(np.abs(mu - target), nan=np.inf).argmin()  # a failed run has none
    critical = on_circle(mu) if kind == PointKind.TORUS else mu[nearest]
    if not abs(abs(critical) - 1) <= ON_CIRCLE:
        return {}
    if kind == PointKind.TORUS:
        return {"modulus": abs(critical), "angle": float(np.angle(critical))}
    return {"multiplier": float(critical.real)}


def at_one(
    oriented: Callable[[float], float], share: float, found: bool, *ends: Multipliers
) -> PointKind | None:
    """What it is where a multiplier within the face passes 1, so far along a step.

    The bordered determinant tells, whose sign at a share of the step is `oriented`. Whether the
    parameter turns back does not: in a canard it is constant to within the solver's error.
    There the multiplier may also pass 1 too steeply to be `found`, and only the ends show it.
    """
    if not found and len(set(map(_outside, ends))) == 1:
        return None  # a huge multiplier has changed its sign
    signs = oriented(min(0, share - CLEAR)) * oriented(max(1, share + CLEAR))
    if signs > 0:
        return PointKind.CYCLE_FOLD
    return PointKind.CYCLE_BRANCH if signs < 0 else PointKind.CYCLE_FOLD_OR_BRANCH


def _cubic(a: Cycle, b: Cycle, share: float) -> Array:
    chord = b.point - a.point
    first, second = (c.tangent * a.norm(chord) / a.norm(c.tangent) for c in (a, b))
    return hermite(a.point, chord, first, second, share)


def _locate(
    a: Cycle, b: Cycle, test: Callable[[Multipliers], float], ends: tuple[float, float]
) -> tuple[float, Cycle] | None:
    chord, known, cubic = b.point - a.point, dict[float, Cycle](), partial(_cubic, a, b)

    def value(share: float) -> float:
        if share in (0, 1):
            return ends[int(share)]
        guess = cubic(share)
        if known:  # the cubic's error changes little from one trial to the next
            nearest = min(known, key=lambda other: abs(other - share))
            guess += known[nearest].point - cubic(nearest)
        if (cycle := correct(a, guess, chord)) is None:
            return np.nan
        known[share] = cycle
        return test(multipliers(cycle))

    share = sign_change(value, LOCATED)
    if 0 < share < 1 and share not in known:  # the corrector fails next to a branch point
        share = next(reversed(known), -1)  # and its last success is close to that
    return (share, known[share]) if share in known else None


def between(
    a: Cycle, b: Cycle, before: Multipliers, after: Multipliers
) -> Iterator[tuple[float, Cycle, Point]]:
    """The bifurcations in one step, each with how far along it lies. Both share a mesh."""
    turns = a.tangent[-1] * b.tangent[-1] < 0
    off_one = max(np.abs(a.within(mu) - 1).min() for mu in (before, after))

    def oriented(share: float) -> float:
        return orientation(a, _cubic(a, b, share), b.point - a.point)

    for kind, test in tests(a).items():
        ends = test(before), test(after)
        if not ends[0] * ends[1] < 0 or max(map(abs, ends)) < NO_SIGN:
            continue
        if kind == PointKind.TORUS and not (on_circle(before) or on_circle(after)):
            continue  # two real multipliers whose product passes 1
        if kind == PointKind.TORUS and _outside(before) == _outside(after):
            continue  # or two that have met there
        if kind == PointKind.CYCLE_FOLD and not turns and off_one < NOISE:
            continue  # as where a population dies out, and its multiplier tends to 1
        if (located := _locate(a, b, test, ends)) is None:
            continue
        share, cycle = located
        found = evidence(kind, mu := multipliers(cycle))
        if kind == PointKind.TORUS and abs(test(mu)) > ZERO_NOT_POLE * max(map(abs, ends)):
            continue  # it has jumped, and some other pair happens to lie near the circle
        name = kind if found else None
        if kind == PointKind.CYCLE_FOLD:
            name = at_one(oriented, share, bool(found), before, after)
        if name == PointKind.CYCLE_FOLD and not turns and off_one < SPOILT:
            continue  # so gentle a fold would show in the parameter
        if name:
            yield share, cycle, Point(name, cycle.value, cycle.states[0], cycle.period, found)
