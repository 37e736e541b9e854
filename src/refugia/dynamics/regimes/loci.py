"""The equations that define a curve of bifurcations of equilibria in a plane of parameters.

Each adds a condition to those of an equilibrium within a face, so `curves.follow` continues it.
A point holds the face's coordinates, any unknowns of the condition's own, and both parameters.
"""

from collections.abc import Hashable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import Face, Sample
from refugia.dynamics.continuation.family import Mask
from refugia.dynamics.kinds.kind import Block
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes.plane import Plane
from refugia.eigen import eigvals
from refugia.model.system import Array, Function

Spectrum = NDArray[np.complex128]

DIFFERENCE = 3e-6  # in the face's units: the cube root of rounding, as central differences want
ON_AXIS = 1e-4  # share of a block's rates from which a real part is worth a try of Newton's method
ALREADY_THERE = 1e-5  # in the face's units: Newton's method may move a seed no further
SLOWEST = 0.05  # share of a typical squared frequency, below which its changes count as absolute
OBLIQUE = np.array([0.8, 0.6])  # a direction in the plane along which no curve is likely to run


class Locus(Face):
    """`block` holds the variables whose part of the Jacobian has the critical eigenvalues."""

    kind = ""
    family: Plane

    def __init__(self, plane: Plane, absent: Mask, floor: Array, block: Block) -> None:
        super().__init__(plane, absent, floor)
        self.block = block
        rest = (np.setdiff1d(part, block) for part in (self.free, np.flatnonzero(absent)))
        self._blocks = [block, *filter(len, rest)]

    @property
    def key(self) -> Hashable:
        return type(self).__name__, self.absent.tobytes(), self.block.tobytes()

    def setting(self, point: Array) -> Array:
        return point[..., -2:]

    def own(self, point: Array) -> Array:
        return point[..., len(self.free) : -2]

    def own_units(self, point: Array) -> Array:
        return np.ones_like(self.own(point))

    def units(self, point: Array) -> Array:
        parts = self.sizes(point), self.own_units(point), self.family.units(point[-2:])
        return np.concatenate(parts)

    def jacobian(self, point: Array, block: Block) -> Array:
        full = self.family.jacobian(self.state(point), self.setting(point))
        return full[..., block[:, None], block]

    def condition(self, points: Array, slopes: Array) -> Array:
        """What vanishes on the curve; `slopes` are those of the face's equations."""
        raise NotImplementedError

    def linearised(self, point: Array) -> tuple[Array, Array]:
        steps, m = DIFFERENCE * self.units(point), len(self.free)
        points = np.vstack([point, point + np.diag(steps), point - np.diag(steps)])
        residuals, slopes = super().linearised(points)
        tests = self.condition(points, slopes)
        ahead, behind = tests[1:].reshape(2, len(point), -1)
        exact = np.zeros((m, len(point)))
        exact[:, :m], exact[:, -2:] = slopes[0, :, :m], slopes[0, :, m:]
        differences = (ahead - behind).T / (2 * steps)
        return np.concatenate([residuals[0], tests[0]]), np.vstack([exact, differences])

    def begin(self, x: Array, values: Array, *own: float) -> Sample | None:
        """The sample at an equilibrium, if the curve passes through it."""
        point = np.concatenate([self.point(x, 0.0)[:-1], own, values])
        found = self.start(point) if np.isfinite(point).all() else None
        near = found and np.abs((found.point - point) / self.units(point)).max() < ALREADY_THERE
        return found if near else None

    def frequency(self, point: Array) -> float:
        return 0.0

    def other_eigenvalues(self, point: Array) -> list[Spectrum]:
        """Those of the critical block less the critical ones, and those of every other block."""
        x, values = self.state(point), self.setting(point)
        jacobian = self.family.jacobian(x, values)
        jacobian[~np.isfinite(jacobian)] = 0
        own, *others = _roots(self.family, x, values, jacobian, self._blocks)
        return [np.sort_complex(self._deflated(own, point)), *map(np.sort_complex, others)]

    def _deflated(self, eigenvalues: Spectrum, point: Array) -> Spectrum:
        zero, *others = eigenvalues[np.argsort(np.abs(eigenvalues))]
        # Rounding splits a double zero widely, but leaves its sum.
        return np.array([others[0] + zero, *others[1:]] if others else [], complex)


class Fold(Locus):
    kind = PointKind.FOLD

    def condition(self, points: Array, slopes: Array) -> Array:
        return np.linalg.det(slopes[..., : len(self.free)])[:, None]


class Invasion(Locus):
    """The absent populations of the block neither grow nor decline."""

    kind = PointKind.TRANSCRITICAL

    def condition(self, points: Array, slopes: Array) -> Array:
        return np.linalg.det(self.jacobian(points, self.block))[:, None]


class BorderCollision(Locus):
    """An equilibrium lies on a border of its piece. `guard` gives the formula of that."""

    kind = PointKind.BORDER

    def __init__(self, plane: Plane, absent: Mask, floor: Array, guard: Function) -> None:
        super().__init__(plane, absent, floor, np.flatnonzero(~absent))
        self._guard = guard

    def condition(self, points: Array, slopes: Array) -> Array:
        return self._guard(self.state(points), self.family.values(self.setting(points)))


class BranchPoint(Locus):
    """Two branches cross within the face. Moore's system adds a left null vector and a slack."""

    kind = PointKind.TRANSCRITICAL
    sizes_of_rows: Array

    def _scaled(self, points: Array, slopes: Array) -> Array:
        m, units = len(self.free), self.units(points[0])
        oblique = slopes[..., m:] @ (OBLIQUE * self.family.span)
        both = np.concatenate([slopes[..., :m] * units[:m], oblique[..., None]], axis=-1)
        return both / self.sizes_of_rows[:, None]

    def condition(self, points: Array, slopes: Array) -> Array:
        left = self.own(points)[:, :-1]
        rank = (left[:, None] @ self._scaled(points, slopes))[:, 0]
        return np.column_stack([rank, (left**2).sum(axis=1) - 1])

    def linearised(self, point: Array) -> tuple[Array, Array]:
        residual, slopes = super().linearised(point)
        m, (*left, slack) = len(self.free), self.own(point)
        residual[:m] += slack * self.sizes_of_rows * left
        slopes[:m, m:-2] = self.sizes_of_rows[:, None] * np.column_stack([slack * np.eye(m), left])
        return residual, slopes

    def begin(self, x: Array, values: Array, *own: float) -> Sample | None:
        m, point = len(self.free), np.concatenate([self.point(x, 0.0)[:-1], values])
        near = point + 0.01 * self.units(point) * np.vstack([np.zeros(m + 2), np.eye(m + 2)])
        slopes, self.sizes_of_rows = Face.linearised(self, near)[1], np.ones(m)
        self.sizes_of_rows = np.nanmax(np.abs(self._scaled(near, slopes)), axis=(0, 2)) + 1e-300
        left = np.linalg.svd(np.nan_to_num(self._scaled(near, slopes)[0]))[0][:, -1]
        return super().begin(x, values, *left, 0.0)


class Hopf(Locus):
    """The characteristic function has the factor s^2 + k, which stays regular as k passes 0."""

    kind = PointKind.HOPF
    own_ends = (End.DOUBLE_ZERO,)

    def __init__(self, plane: Plane, absent: Mask, floor: Array, block: Block, rate: float) -> None:
        super().__init__(plane, absent, floor, block)
        self.least_square = SLOWEST * rate**2

    def own_units(self, point: Array) -> Array:
        return np.abs(self.own(point)) + self.least_square

    def own_room(self, point: Array) -> Array:
        return self.own(point)

    def frequency(self, point: Array) -> float:
        return float(np.sqrt(max(self.own(point)[0], 0.0)))

    def condition(self, points: Array, slopes: Array) -> Array:
        values, square = self.family.values(self.setting(points)), self.own(points)[:, 0]
        return self.family.kind.remainder(values, self.state(points), self.block, square)

    def _deflated(self, eigenvalues: Spectrum, point: Array) -> Spectrum:
        for critical in 1j * self.frequency(point) * np.array([1, -1]):
            eigenvalues = np.delete(eigenvalues, np.abs(eigenvalues - critical).argmin())
        return eigenvalues


def through(
    plane: Plane, floor: Array, x: Array, values: Array, rate: float = 0.0
) -> Iterator[tuple[Locus, Sample]]:
    """The curves that pass through an equilibrium: in its face, and in those that it borders.

    `rate` is a frequency to expect on a Hopf curve that starts here with none.
    """
    absent, jacobian = plane.invariant(x == 0), plane.jacobian(x, values)
    faces, scale = [absent], _rates(np.nan_to_num(jacobian, posinf=0, neginf=0), plane, x, values)

    def near_axis(block: Block) -> tuple[int, list[float]]:
        """How many of its eigenvalues are nearly zero, and the frequencies of imaginary ones."""
        if not np.isfinite(jacobian[np.ix_(block, block)]).all():
            return 0, []
        (found,) = _roots(plane, x, values, jacobian, [block])
        imaginary = found[(np.abs(found.real) < ON_AXIS * found.imag)].imag
        return int(np.count_nonzero(np.abs(found) < ON_AXIS * scale)), imaginary.tolist()

    for block in invaders(plane, absent):
        if near_axis(block)[0]:
            yield from _begun(Invasion(plane, absent, floor, block), x, values)
            if plane.per_capita[block].all():
                faces.append(plane.invariant(absent & ~np.isin(np.arange(plane.n), block)))
    for face in faces:
        free = np.flatnonzero(~face)
        if near_axis(free)[0]:
            crossing = face is absent and _begun(BranchPoint(plane, face, floor, free), x, values)
            if crossing and abs(crossing[0][1].point[-3]) < ALREADY_THERE**2:  # it needs no slack
                yield from crossing
            else:
                yield from _begun(Fold(plane, face, floor, free), x, values)
        for block in (free, *invaders(plane, face)):
            zeros, frequencies = near_axis(block)
            for frequency in frequencies + [0.0] * (zeros > 1 and rate > 0):
                locus = Hopf(plane, face, floor, block, max(frequency, rate))
                yield from _begun(locus, x, values, frequency**2)


def _begun(locus: Locus, x: Array, values: Array, *own: float) -> list[tuple[Locus, Sample]]:
    return [(locus, first)] if (first := locus.begin(x, values, *own)) else []


def invaders(plane: Plane, absent: Mask) -> list[Block]:
    """The groups of absent populations that can only invade together, as the stages of one do."""
    places = np.flatnonzero(absent)
    if not len(places):
        return []
    links = (plane.jacobian(*plane.probes(absent)) != 0).any(axis=0)[np.ix_(places, places)]
    count, groups = connected_components(links, connection="strong")
    return [places[groups == k] for k in range(count)]


def _rates(jacobian: Array, plane: Plane, x: Array, values: Array) -> float:
    """The size of the eigenvalues here and a little way off, where they cannot all be zero."""
    near = plane.jacobian(1.02 * x + 0.01 * plane.scale, values + 0.02 * OBLIQUE * plane.span)
    both = np.nan_to_num([jacobian, near], posinf=0, neginf=0)
    return float(np.abs(eigvals(both)).max())


def _roots(
    plane: Plane, x: Array, values: Array, jacobian: Array, blocks: list[Block]
) -> list[Spectrum]:
    ordinary = [eigvals(jacobian[np.ix_(block, block)])[None] for block in blocks]
    found = plane.kind.roots(plane.values(values), x[None], blocks, ordinary)
    return [row[row.real != -np.inf] for (row,) in found]
