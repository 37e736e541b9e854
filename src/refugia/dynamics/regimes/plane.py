"""A model with two parameters set free, and curves in their plane."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import dataclass

import numpy as np

from refugia.dynamics.continuation.face import distances
from refugia.dynamics.continuation.family import Family, Mask, Value
from refugia.dynamics.equilibria.balance import typical_scale
from refugia.dynamics.interpolation import hermite
from refugia.dynamics.regimes.results import Curve
from refugia.model import Model
from refugia.model.system import Array

# Lengths in the plane are shares of its sides.
CHORD_ERROR = 1e-7  # of the line through a curve's points; a thinner region may be lost
MOST_PIECES = 64  # of one step
SAME_FEATURES = 0.02  # between the logarithms of two states or periods on one curve


class Plane(Family):
    """A family whose value is a pair."""

    def __init__(
        self,
        model: Model,
        parameters: tuple[str, str],
        bounds: Array,
        sizes: Callable[[Model], Array] = typical_scale,
    ) -> None:
        self.parameters = parameters
        model = model.with_params({parameters[1]: bounds[1] @ [0.63, 0.37]})
        super().__init__(model, parameters[0], bounds[0, 0], bounds[0, 1], sizes)
        self.indices, self.bounds = tuple(map(model.index, parameters)), bounds
        self.span = bounds[:, 1] - bounds[:, 0]
        self.axes = [
            Family(model, p, low, high, sizes)
            for p, (low, high) in zip(parameters, bounds, strict=True)
        ]

    def at(self, value: Value) -> Model:
        values = np.ravel(value).tolist()
        return self.model.with_params(dict(zip(self.parameters, values, strict=False)))

    def values(self, value: Value) -> Array:
        values = np.empty((*np.shape(value)[:-1], len(self.model.values)))
        values[...] = self.model.values
        values[..., self.indices] = value
        return values

    def units(self, value: Value) -> list[float]:
        return [axis.unit(x) for axis, x in zip(self.axes, np.ravel(value).tolist(), strict=True)]

    def probes(self, absent: Mask) -> tuple[Array, Array]:
        x, _ = super().probes(absent)
        return x, self.place(np.random.default_rng(1).random((len(x), 2)))

    def shares(self, values: Array) -> Array:
        """Places in the unit square."""
        return (values - self.bounds[:, 0]) / self.span

    def place(self, shares: Array) -> Array:
        return self.bounds[:, 0] + shares * self.span

    def describe(self, values: Array) -> str:
        return ", ".join(f"{p} = {x:.3g}" for p, x in zip(self.parameters, values, strict=True))

    def unstarted(self, kind: str, values: Array) -> str:
        return f"A {kind} curve is unfinished at {self.describe(values)}: it could not be started."

    def line(self, axis: int, through: Array) -> Family:
        """The family along one axis."""
        family = copy.copy(self.axes[axis])
        family.model, family.scale, family._faces = self.at(through), self.scale.copy(), self._faces
        return family


@dataclass(frozen=True, eq=False)
class Track:
    """A curve, with what tells it from others that pass through the same places."""

    curve: Curve
    key: Hashable
    shares: Array
    features: Array

    def near(self, share: Array, slack: float) -> Mask:
        """Which of its segments come so near to a place."""
        return distances(self.shares - share)[0] < slack

    def passes(self, key: Hashable, share: Array, features: Array, slack: float) -> bool:
        if key != self.key:
            return False
        gaps = distances(self.features - features)[0]
        return bool((self.near(share, slack) & (gaps < SAME_FEATURES)).any())


def interpolated(points: Array, slopes: Array, span: Array) -> tuple[Array, Array]:
    """Hermite's cubics through points that end in both parameters, as finely as the plane needs.

    `slopes` has the derivatives at both ends of each step. Also gives each new point's place
    among the old ones.
    """
    chords = np.diff(points, axis=0)
    bends = slopes - chords[:, None]
    flat, turns = chords[:, -2:] / span, bends[..., -2:] / span
    across = np.abs(turns[..., 0] * flat[:, None, 1] - turns[..., 1] * flat[:, None, 0]).max(axis=1)
    bulge = across / (np.linalg.norm(flat, axis=1) + 1e-300) / 2
    pieces = np.clip(np.ceil(np.sqrt(bulge / CHORD_ERROR)), 1, MOST_PIECES).astype(int)
    step = np.repeat(np.arange(len(pieces)), pieces)
    s = np.concatenate([np.arange(count) / count for count in pieces])[:, None]
    dense = hermite(points[step], chords[step], slopes[step, 0], slopes[step, 1], s)
    return np.vstack([dense, points[-1]]), np.append(step + s[:, 0], len(pieces))


def between(rows: Array, places: Array) -> Array:
    """Rows at fractional places."""
    return np.column_stack([np.interp(places, np.arange(len(rows)), column) for column in rows.T])
