"""Points of codimension two along a curve of bifurcations of equilibria."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from refugia.dynamics.continuation import normal_forms
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.events import COMPLEX, ZERO_NOT_POLE
from refugia.dynamics.continuation.face import Face, Sample
from refugia.dynamics.continuation.tracer import sign_change
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes.coefficients import normal_form
from refugia.dynamics.regimes.loci import BorderCollision, Fold, Hopf, Invasion, Locus, Spectrum
from refugia.dynamics.regimes.results import SpecialPoint
from refugia.model.system import Array

NO_SIGN = 1e-9  # share of a test function's typical size along the curve: the corrector's error
AT_DOUBLE_ZERO = 1e-5  # of a slow squared frequency: below, rounding decides the coefficient
ROUNDING = 1e-13  # share of its scale below which a located value is zero
AT_CUSP = 1e-5  # share of the tangent that still lies in the plane of parameters
BACKWARD = PointKind.SADDLE_NODE_TRANSCRITICAL


@dataclass(frozen=True, eq=False)
class LocatedPoint:
    """A point, where it lies among the samples, and a frequency to expect near it."""

    point: SpecialPoint
    step: int
    share: float
    sample: Sample
    rate: float = 0.0


def first_lyapunov(locus: Locus, sample: Sample) -> float:
    """NaN where it does not exist."""
    point, frequency = sample.point, locus.frequency(sample.point)
    if not isinstance(locus, Hopf) or frequency**2 < AT_DOUBLE_ZERO * locus.least_square:
        return np.nan
    line = locus.family.line(0, point[-2:])
    evidence = normal_forms.hopf(line, locus.state(point), point[-2], frequency).evidence
    return evidence.get("first Lyapunov coefficient", np.nan)


def along(
    locus: Locus, samples: list[Sample], ends: tuple[str, str], lyapunov: Array
) -> Iterator[LocatedPoint]:
    """`lyapunov` has the first coefficient at each sample of a Hopf curve."""
    if isinstance(locus, BorderCollision):
        return
    yield from (further := list(_further_eigenvalues(locus, samples)))
    yield from _at_ends(locus, samples, ends)
    if isinstance(locus, Hopf):
        for i, share, at in _zeros(locus, samples, partial(first_lyapunov, locus), lyapunov):
            # The coefficient may change its sign with another eigenvalue.
            if all(abs(i + share - other.step - other.share) > AT_CUSP for other in further):
                yield _found(PointKind.GENERALIZED_HOPF, locus, i, share, at)
    elif isinstance(locus, Fold):
        yield from _cusps(locus, samples)
    elif isinstance(locus, Invasion):
        yield from _changes_of_direction(locus, samples)


def _found(
    kind: PointKind,
    locus: Locus,
    step: int,
    share: float,
    at: Sample,
    *more: float,
    rate: float = 0.0,
) -> LocatedPoint:
    x, values, plane = locus.state(at.point), at.point[-2:], locus.family
    values = np.where(np.abs(values) < ROUNDING * plane.span, 0.0, values)
    x = x if locus.logged else np.where(np.abs(x) < ROUNDING * plane.scale, 0.0, x)
    own = [locus.frequency(at.point)] * (kind != PointKind.BOGDANOV_TAKENS)
    frequencies = sorted(filter(None, [*own, *more]), reverse=True)
    expansion = plane.kind.expansion(plane.line(0, values), x, values[0])
    point = SpecialPoint(kind, values, x, normal_form(kind, expansion, frequencies))
    return LocatedPoint(point, step, share, at, rate)


def _zeros(
    locus: Locus, samples: list[Sample], test: Callable[[Sample], float], values: Array
) -> Iterator[tuple[int, float, Sample]]:
    """Where a test function, with these values at the samples, passes through zero."""
    known = np.abs(values[np.isfinite(values)])
    signed = np.abs(values) > NO_SIGN * (np.median(known) if len(known) else 0)
    for first, last in pairwise(np.flatnonzero(signed).tolist()):
        if values[first] * values[last] < 0 and last - first <= 2:
            i = first + int(np.argmax(values[first : last + 1] * values[first] <= 0)) - 1
            share, at = _located(locus, samples[i], samples[i + 1], test)
            if abs(test(at)) < ZERO_NOT_POLE * (abs(values[first]) + abs(values[last])):
                yield i, share, at


def _located(
    locus: Locus, a: Sample, b: Sample, test: Callable[[Sample], float]
) -> tuple[float, Sample]:
    share = sign_change(lambda share: test(locus.between(a, b, share)))
    return share, locus.between(a, b, share)


def _further_eigenvalues(locus: Locus, samples: list[Sample]) -> Iterator[LocatedPoint]:
    found = [locus.other_eigenvalues(s.point) for s in samples]
    widths = [max(map(len, group)) for group in zip(*found, strict=True)]

    def row(groups: list[Spectrum]) -> Spectrum:
        """Of endlessly many, those that lie too far left to be listed are NaN."""
        pairs = zip(groups, widths, strict=True)
        return np.concatenate([np.append([np.nan] * w, z)[len(z) :] for z, w in pairs]) + 0j

    def eigenvalue(k: int, sample: Sample) -> complex:
        return complex(row(locus.other_eigenvalues(sample.point))[k])

    spectra, in_block = np.array(list(map(row, found))), widths[0]
    for k, column in enumerate(spectra.T):
        if np.abs(column.real).max() < NO_SIGN * np.nanmax(np.abs(spectra)):
            continue  # neutral all along, as beside a line of equilibria
        real = partial(lambda k, sample: eigenvalue(k, sample).real, k)
        for i, share, at in _zeros(locus, samples, real, column.real):
            frequency = abs(eigenvalue(k, at).imag)
            if frequency > COMPLEX * np.abs(column[i : i + 2]).max():
                kind = PointKind.DOUBLE_HOPF if isinstance(locus, Hopf) else PointKind.ZERO_HOPF
                yield _found(kind, locus, i, share, at, frequency)
            elif isinstance(locus, Hopf):
                yield _found(PointKind.ZERO_HOPF, locus, i, share, at)
            else:
                kind = PointKind.BOGDANOV_TAKENS if k < in_block else PointKind.DOUBLE_ZERO
                yield _found(kind, locus, i, share, at, rate=float(np.nanmedian(np.abs(column))))


def _at_ends(locus: Locus, samples: list[Sample], ends: tuple[str, str]) -> Iterator[LocatedPoint]:
    """Where a Hopf curve's frequency vanishes, and no population with it."""
    places = (0, 0.0, samples[0]), (len(samples) - 2, 1.0, samples[-1])
    for end, (step, share, at) in zip(ends, places, strict=True):
        x = locus.state(at.point)[locus.free]
        present = (
            locus.logged
            or not locus.family.model.nonnegative
            or (x > NO_SIGN**0.5 * locus.floor).all()
        )
        if end == End.DOUBLE_ZERO and present:
            yield _found(PointKind.BOGDANOV_TAKENS, locus, step, share, at)


def _cusps(locus: Locus, samples: list[Sample]) -> Iterator[LocatedPoint]:
    """There the curve stands still in the plane, and turns back."""

    def motion(sample: Sample) -> Array:
        tangent = sample.tangent / locus.units(sample.point)
        return tangent[-2:] / np.linalg.norm(tangent)

    for i, (a, b) in enumerate(pairwise(samples)):
        if motion(a) @ motion(b) < 0:
            test = partial(lambda a, sample: float(motion(sample) @ motion(a)), a)
            share, at = _located(locus, a, b, test)
            if np.linalg.norm(motion(at)) < AT_CUSP:
                yield _found(PointKind.CUSP, locus, i, share, at)


def _changes_of_direction(locus: Invasion, samples: list[Sample]) -> Iterator[LocatedPoint]:
    """Where a forward bifurcation turns into a backward one, a fold leaves the face."""
    plane, invading = locus.family, np.isin(np.arange(locus.family.n), locus.block)
    larger = Face(plane, plane.invariant(locus.absent & ~invading), plane.scale)
    if not plane.model.nonnegative or larger.logged:
        return

    def quadratic(sample: Sample) -> float:
        """Sotomayor's, times the face's determinant, which would give it poles."""
        x, values = locus.state(sample.point), sample.point[-2:]
        point = normal_forms.zero_eigenvalue(plane.line(0, values), x, values[0], drift=None)
        within = np.linalg.det(locus.jacobian(sample.point, locus.free))
        return point.evidence.get("w.D2F(v,v)", np.nan) * within

    values = np.array([quadratic(sample) for sample in samples])
    for place in _zeros(locus, samples, quadratic, values):
        yield _found(BACKWARD, locus, *place)
