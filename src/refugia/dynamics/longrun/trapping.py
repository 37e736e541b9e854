"""Trapping regions: where the outcome is known, so that a run can stop as soon as it enters."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov
from scipy.spatial import cKDTree

from refugia.dynamics.integration.charts import integrand
from refugia.dynamics.integration.coordinates import FLOOR, Mask, Position, growth_rates
from refugia.dynamics.longrun.flow import NEAR, Metric, Semiflow
from refugia.eigen import eig
from refugia.model.system import Array

TUBE = 2e-3  # the radius of the tube around a cycle, relative to the cycle's extent
_RADII = np.append(np.geomspace(1e-7, 1e-3, 8, endpoint=False), np.geomspace(1e-3, 0.5, 20))
_SKEWED = 30  # eigenvectors with a worse condition number make a needle of an ellipsoid
_MARGINAL = 1e-10  # of the Jacobian: with a slower decay, Lyapunov's equation is singular
_DEGENERATE = 1e-14  # a quadratic form whose eigenvalues differ by more is lost in rounding
_COVERED = 0.8  # of a chaotic attractor; an orbit in the rest soon comes to this part
_WIDEST = 0.1  # a ball of its cover, relative to its extent: a wider one may reach another basin
_BESIDE = 10 * NEAR  # of the box: so near a singular point, only the ratios of the rare matter
_DEPTHS = np.geomspace(1, 1000, 7)  # e-foldings by which a decline is projected: past any float


def directions(count: int, dimension: int) -> Array:
    """Unit vectors: the axes, and the rest evenly spaced in a plane, or else random."""
    if dimension == 2:
        angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    axes = np.eye(dimension)
    vectors = np.vstack([axes, -axes, np.random.default_rng(0).normal(size=(count, dimension))])
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _negative_definite(matrices: Array) -> Mask:
    """For small symmetric matrices, the signs of the pivots are quicker than the eigenvalues."""
    if matrices.shape[-1] > 3:
        return np.linalg.eigvalsh(matrices)[..., -1] < 0
    negative = matrices[..., 0, 0] < 0
    if matrices.shape[-1] == 1:
        return negative
    edge, rest = matrices[..., 1:, :1], matrices[..., 1:, 1:]
    return negative & _negative_definite(
        rest - edge * edge.swapaxes(-1, -2) / matrices[..., :1, :1]
    )


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """The states for which `(x - centre) @ shape` is no longer than one, at any time."""

    centre: Array
    shape: Array

    @classmethod
    def ball(cls, flow: Semiflow, centre: Array, radius: float) -> "Ellipsoid":
        return cls(centre, np.diag(1 / radius / flow.scale))

    @classmethod
    def contracting(cls, flow: Semiflow, centre: Array) -> "Ellipsoid":
        """The largest that was found, around a stable equilibrium, in which distances shrink."""
        jacobian, identity = flow.jacobian(centre), np.eye(len(centre))
        mode = flow.modes(centre[None])
        if (np.abs(mode) != 1).any():  # on a border there is no Jacobian
            return cls.ball(flow, centre, _BESIDE)
        (rates, modes), step = eig(jacobian), flow.kind.step
        if (
            np.linalg.cond(modes) < _SKEWED
            or flow.kind.exponents(rates).real.max() > -_MARGINAL * np.abs(jacobian).max()
        ):
            left = np.linalg.pinv(modes)
            form = (left.conj().T @ left).real  # distance measured along the eigenvectors
        elif step:
            form = solve_discrete_lyapunov(identity + step * jacobian.T, identity)
        else:
            form = solve_continuous_lyapunov(jacobian.T, -identity)
        best, rays = identity * 1e7, directions(16, len(centre))
        sizes, axes = np.linalg.eigh(form)
        if sizes[0] > _DEGENERATE * sizes[-1]:
            shape = axes * np.sqrt(sizes / sizes[0])
            inverse = np.linalg.inv(shape)
            radii = _RADII[:: 1 + len(centre) // 20]  # each costs the fourth power of the dimension
            points = centre + radii[:, None, None] * (rays @ inverse) * flow.scale
            if flow.model.nonnegative:
                points = np.maximum(points, 0)
            change = shape.T @ flow.jacobian(points) @ inverse.T
            turned = change.swapaxes(-1, -2)
            growth = change + turned + (step * turned @ change if step else 0)
            shrinking = _negative_definite(growth).all(axis=1)
            others = flow.modes(points.reshape(-1, len(centre)))  # a step or a pulse may be near
            shrinking &= (others == mode).reshape(len(radii), -1).all(axis=1)
            if len(safe := radii[np.logical_and.accumulate(shrinking)]):
                best = shape / safe[-1]
        ellipsoid = cls(centre, best / flow.scale[:, None])
        gaps = [ellipsoid.distance(e.state) for e in flow.equilibria if (e.state != centre).any()]
        return ellipsoid.widened(min([1.0, *(float(d) / 2 for d in gaps if d > NEAR)]))

    def distance(self, x: Array) -> Array:
        y = (x[..., : len(self.centre)] - self.centre) @ self.shape
        return np.sqrt(np.einsum("...i,...i", y, y))

    def holds(self, x: Array) -> Mask:
        return self.distance(x) <= 1

    def widened(self, factor: float) -> "Ellipsoid":
        return Ellipsoid(self.centre, self.shape / factor)

    def surface(self, count: int) -> Array:
        return self.centre + directions(count, len(self.centre)) @ np.linalg.inv(self.shape)


@dataclass(frozen=True, eq=False)
class Balls:
    """The union of small balls, each with its own radius, in a metric's coordinates.

    A tube may reach across a saddle's stable manifold that runs close beside its cycle. So a state
    in balls with a `probation` counts as caught only if it is in it again after that time.
    """

    metric: Metric
    centres: Array
    radii: Array
    probation: float = 0.0

    @classmethod
    def tube(cls, metric: Metric, path: Array, jumps: Mask | None = None) -> "Balls":
        """Balls that overlap all along a densely sampled path, but for the steps that are jumps."""
        w = metric(path)
        steps = np.linalg.norm(np.diff(w, axis=0), axis=1)
        length = np.append(0, (steps if jumps is None else steps * ~jumps).cumsum())
        marks = np.linspace(0, length[-1], min(int(length[-1] / TUBE) + 2, 50_000))
        centres = np.column_stack([np.interp(marks, length, column) for column in w.T])
        return cls(metric, centres, np.full(len(marks), TUBE))

    @classmethod
    def covering(cls, flow: Semiflow, points: Array) -> "Balls":
        """Balls around points of an attractor, just large enough to cover most of it."""
        metric = Metric.fitting(flow, points)
        w = metric(points)
        gaps, _ = cKDTree(w[: len(w) // 2]).query(w[len(w) // 2 :: 10])
        return cls(metric, w, np.full(len(w), np.clip(np.quantile(gaps, _COVERED), TUBE, _WIDEST)))

    @cached_property
    def tree(self) -> cKDTree:
        return cKDTree(self.centres, balanced_tree=False)

    def holds(self, x: Array) -> Mask:
        w, reach = self.metric(x), self.radii.max()
        near = np.flatnonzero(np.isfinite(w @ np.ones(w.shape[1])))
        distance, nearest = self.tree.query(w[near], distance_upper_bound=reach)
        inside = np.zeros(len(x), dtype=bool)
        inside[near] = distance <= self.radii[np.minimum(nearest, len(self.radii) - 1)]
        return inside

    def widened(self, factor: float) -> "Balls":
        """Of a tube: larger balls, and so fewer of them."""
        every = slice(None, None, max(1, int(factor / 2)))
        return replace(self, centres=self.centres[every], radii=self.radii[every] * factor)

    def surface(self, count: int) -> Array:
        rays = np.random.default_rng(0).permutation(directions(count, self.centres.shape[1]))
        chosen = np.linspace(0, len(self.radii) - 1, len(rays)).astype(int)
        return self.metric.inverse(self.centres[chosen] + self.radii[chosen, None] * rays)


@dataclass(frozen=True, eq=False)
class Sector:
    """The states beside a singular point from which the populations absent there only decline.

    No ball will do: at a ratio-dependent origin some ratios lead in, and others lead out again.
    """

    flow: Semiflow
    centre: Array

    def near(self, x: Array) -> Mask:
        return np.asarray((np.abs(x - self.centre) < _BESIDE * self.flow.scale).all(axis=-1))

    def holds(self, x: Array) -> Mask:
        inside = self.near(x := x[:, : len(self.centre)]) & (x >= 0).all(axis=1)
        if inside.any():
            x = x[inside]
            vanished = (x <= FLOOR)[:, self.centre == 0].all(axis=1)
            inside[inside] = vanished | (self.growth(x) < 0)
        return inside

    def decline(self, x: Array) -> float:
        """The rate at which `x` is lost; or, once it has underflowed, a state beside an axis."""
        rare = self.centre == 0
        beside = self.centre + rare * self.flow.scale * NEAR ** (2 - np.eye(len(x))[rare])
        rates = self.growth(beside if (x[rare] == FLOOR).any() else x[None])
        return float(rates[rates < 0].max()) if (rates < 0).any() else 0.0

    def growth(self, x: Array) -> Array:
        """The highest rate per head of a rare population, now and as their ratios drift on."""
        model, rare = self.flow.model, self.centre == 0
        system, here = integrand(model.system, model.values), Position.of(x)
        present = rare & (x > 0)

        def per_head(at: Position) -> Array:
            rates = growth_rates(system, model.values, at, rare)
            return self.flow.kind.exponents(rates.astype(complex)).real

        rates = np.where(present, per_head(here), np.nan)
        slowest = np.fmin.reduce(np.abs(rates), axis=1, keepdims=True)
        logs = here.logs + _DEPTHS[:, None, None] * np.nan_to_num(rates / slowest)
        later = per_head(Position(np.exp(logs), logs))
        # A rate that underflows, as in an algebraic decline, has not turned positive.
        highest = np.maximum(rates, np.where(later == 0, -FLOOR, later).max(axis=0))
        return np.where(present, highest, -np.inf).max(axis=1)


TrappingRegion = Ellipsoid | Balls | Sector
