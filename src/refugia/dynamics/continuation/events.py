"""Bifurcations along a curve of equilibria.

The k-th largest real part of the eigenvalues is a continuous function along the curve, and a
bifurcation is one of its zeros. A neutral saddle is no such zero, so it is never mistaken for
a Hopf point. Directions within the face and across it are watched apart.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize_scalar, root

from refugia.dynamics.continuation import normal_forms
from refugia.dynamics.continuation.face import Face, Sample
from refugia.dynamics.continuation.results import Point
from refugia.dynamics.continuation.spectrum import Column, ranked, signed_spectra, spectra
from refugia.dynamics.continuation.tracer import sign_change
from refugia.model.system import Array

LAG_PHASE = 0.5  # radians by which a lag may turn a nearly critical mode in one step
MOST_PIECES = 40  # into which a step is cut for that
MOST_NEUTRAL = 5  # steps without a sign; over more, the place of a crossing would be a guess
DIP_DEPTH = 1e-6  # share of the real part at the samples by which a dip must pass zero
DIP_PLACE = 1e-4  # share of a step to which a dip is located
# Shares of a step for a first look, which mostly shows that the real part only rises from a sample.
_ROUGH_LOOK = np.array([DIP_PLACE, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1 - DIP_PLACE])[:, None]
AT_RANGE_END = 1e-10  # in the parameter's units; no crossing can be seen so near an end
ZERO_NOT_POLE = 1e-2  # at a zero, the real part is below this share of its change over the step
COMPLEX = 1e-5  # share of its modulus beside the point from which an imaginary part counts
SAME_ZERO = 1e-9  # share of a step between the zeros of a complex pair's two real parts
ON_FACE = 1e-6  # share of its scale at which a state that changes sign is zero
# A branch point lies within this distance of the located zero, where the slopes are as near
BRANCH_REACH = 1e-3  # to losing rank.
BRANCH_RESIDUAL = 1e-9  # of Moore's system
BRANCH_SLACK = 1e-12  # with more, two curves pass each other without meeting
BRANCH_ZERO = 1e-10  # share of its scale below which a state of that solution is zero


def _real_part(face: Face, a: Sample, b: Sample, k: Column, share: float, sign: float = 1) -> float:
    return sign * k.at(face, face.between(a, b, share).point[None])[0].real


def _with_every_swing(face: Face, samples: list[Sample]) -> list[Sample]:
    """As a lag grows, real parts swing up and down, though the equilibrium may not move at all."""
    family, points = face.family, np.array([s.point for s in samples])
    lags = family.system.lag_values(family.values(points[:, -1]))
    if not (changes := np.abs(np.diff(lags, axis=0)).max(axis=1, initial=0)).any():
        return samples
    found = np.hstack(spectra(face, points))
    near = found.real * lags.max(axis=1, keepdims=True) > -1
    fastest = np.where(near, found.imag, 0).max(axis=1)
    pieces = np.ceil(changes * np.maximum(fastest[:-1], fastest[1:]) / LAG_PHASE)
    steps = zip(pairwise(samples), np.clip(pieces, 1, MOST_PIECES).astype(int), strict=True)
    return [face.between(*ends, i / n) for ends, n in steps for i in range(n)] + samples[-1:]


def _with_near_misses(face: Face, samples: list[Sample]) -> list[Sample]:
    """Add a sample where a real part crosses zero and returns within one step."""
    eigenvalues, sign, columns = signed_spectra(face, np.array([s.point for s in samples]))
    size = np.abs(eigenvalues.real)
    padded = np.pad(size, ((1, 1), (0, 0)), mode="reflect")
    before, after = padded[:-2], padded[2:]
    close = (size <= np.minimum(before, after)) & (size < 1.5 * (np.maximum(before, after) - size))
    extra = {}
    for i, k in np.argwhere(close & (sign != 0)):
        for j in (i - 1, i):
            if 0 <= j < len(samples) - 1 and sign[j, k] == sign[j + 1, k]:
                near = face.cubic(samples[j], samples[j + 1], _ROUGH_LOOK)
                if (sign[i, k] * columns[k].at(face, near).real > size[i, k]).all():
                    continue
                height = partial(
                    _real_part, face, samples[j], samples[j + 1], columns[k], sign=sign[i, k]
                )
                dip = minimize_scalar(height, bounds=(0, 1), options={"xatol": DIP_PLACE})
                if dip.fun < -DIP_DEPTH * size[i, k]:
                    extra[j] = face.between(samples[j], samples[j + 1], dip.x)
    return [s for j, sample in enumerate(samples) for s in (sample, extra.get(j)) if s]


def _crossings(face: Face, samples: list[Sample]) -> Iterator[tuple[int, float, Column]]:
    """For each zero of a real part: the step it lies in, how far along, and which it is."""
    points = np.array([s.point for s in samples])
    eigenvalues, signs, columns = signed_spectra(face, points)
    within = sum(column.group == 0 for column in columns)
    for end in (0, -1):
        if face.family.invariant(face.state(points[end]) == 0)[face.free].any():
            # The curve ends on a face: one eigenvalue is zero, and that face reports the point.
            signs[end, np.abs(eigenvalues[end, :within]).argmin()] = 0
    for k, (column, sign) in enumerate(zip(columns, signs.T, strict=True)):
        for first, last in pairwise(np.flatnonzero(sign).tolist()):
            real = eigenvalues[first : last + 1, k].real
            if sign[first] == sign[last] or last - first > MOST_NEUTRAL or np.isnan(real).any():
                continue
            i = first + int(np.argmax(real * sign[first] <= 0)) - 1
            if (
                column.rank
                and (eigenvalues[i : i + 2, k - 1] == eigenvalues[i : i + 2, k].conj()).all()
            ):
                continue  # the second of a complex pair, which crosses with the first
            yield (
                i,
                sign_change(partial(_real_part, face, samples[i], samples[i + 1], column)),
                column,
            )


def _branch_point(face: Face, near: Array) -> Array | None:
    """The crossing of two curves within the face, from Moore's regular system."""
    units, m = face.units(near), len(near) - 1
    probes = near + 0.01 * units * np.vstack([np.eye(m + 1), -np.eye(m + 1)])
    sizes = np.nanmax(np.abs(face.linearised(probes)[1] * units), axis=(0, 2))[:, None]

    def system(unknowns: Array) -> Array:
        offset, left, slack = unknowns[: m + 1], unknowns[m + 1 : -1], unknowns[-1]
        residual, slopes = face.linearised(near + (offset - 1) * units)
        rank = left @ (slopes * units / sizes)
        return np.concatenate([residual / sizes[:, 0] + slack * left, rank, [left @ left - 1]])

    left, singular, _ = np.linalg.svd(np.nan_to_num(face.linearised(near)[1] * units / sizes))
    if singular[-1] > BRANCH_REACH:
        return None
    solution = root(system, np.concatenate([np.ones(m + 1), left[:, -1], [0]]), tol=1e-13).x
    offset = solution[: m + 1] - 1
    good = np.abs(system(solution)).max() < BRANCH_RESIDUAL and abs(solution[-1]) < BRANCH_SLACK
    return near + offset * units if good and np.abs(offset).max() < BRANCH_REACH else None


def _identify(
    face: Face, a: Sample, b: Sample, at: Sample, k: Column, hopf_only: bool
) -> Point | None:
    family, x, value = face.family, face.state(at.point), float(at.point[-1])
    found = spectra(face, np.array([a.point, at.point, b.point]))
    before, eigenvalue, after = ranked(found[k.group], k.rank)
    if hopf_only:  # a line's own zero eigenvalue ties with the pair, and may take its place
        there = np.hstack(found)[1]
        eigenvalue = min(there[there.imag > 0], key=lambda z: abs(z.real), default=0j)
    if min(value - family.low, family.high - value) < AT_RANGE_END * family.unit(value):
        return None  # nothing is seen to cross at an end of the range
    change = abs(before.real) + abs(after.real)
    if not abs(eigenvalue.real) < ZERO_NOT_POLE * change:
        return None  # the sign changed through a pole
    if abs(eigenvalue.imag) > COMPLEX * max(abs(before), abs(after)):
        return normal_forms.hopf(family, x, value, float(abs(eigenvalue.imag)))
    if hopf_only:
        return None
    if k.group == 0 and len(face.free):
        crossed = np.sign(face.state(a.point)) * np.sign(face.state(b.point)) < 0
        if (crossed & (np.abs(x) < ON_FACE * family.scale) & family.per_capita).any():
            return None  # the curve passes through a face, whose own curve reports the point
        if (crossing := _branch_point(face, at.point)) is not None:
            x, value = face.state(crossing), float(crossing[-1])
            x[np.abs(x) < BRANCH_ZERO * family.scale] = 0
        elif a.tangent[-1] * b.tangent[-1] <= 0:
            return normal_forms.zero_eigenvalue(family, x, value, drift=None)
    return normal_forms.zero_eigenvalue(family, x, value, drift=face.drift(at))


def find(face: Face, samples: list[Sample], *, hopf_only: bool) -> tuple[list[Sample], list[Point]]:
    """The bifurcations on a curve, and its samples with those points put in their places."""
    samples = _with_near_misses(face, _with_every_swing(face, samples))
    places, points = {(i, 0.0): s for i, s in enumerate(samples)}, []
    for i, share, k in _crossings(face, samples):
        if any(i == j and abs(share - other) < SAME_ZERO for j, other in places if other):
            continue  # the second of a complex pair
        at = face.between(samples[i], samples[i + 1], share)
        # A zero on a sample is judged from both sides of it.
        first, last = max(i - (share < SAME_ZERO), 0), i + 1 + (share > 1 - SAME_ZERO)
        if point := _identify(
            face, samples[first], samples[min(last, len(samples) - 1)], at, k, hopf_only
        ):
            points.append(point)
            if SAME_ZERO < share < 1 - SAME_ZERO:
                places[i, share] = at
    return [places[key] for key in sorted(places)], points
