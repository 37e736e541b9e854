"""An attractor as a result, and the labels of starts that reach none."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.kinds import kind_of
from refugia.dynamics.simulation import Trajectory
from refugia.model import Model
from refugia.model.levels import stepping
from refugia.model.system import Array
from refugia.tables import Table, Tabular, extent_headers, few, number
from refugia.words import Word

Labels = NDArray[np.int16]

UNDECIDED = -1  # no verdict within the limits of the search
FAILED = -2  # the run met a singularity or grew without bound
OUTSIDE = -3  # a point of a map that is not in the domain
PENDING = -4  # never in a result

_CONTINUA = {1: "line of equilibria", 2: "plane of equilibria"}


class AttractorKind(Word):
    """In the order in which they are listed."""

    EQUILIBRIUM = "equilibrium"
    CYCLE = "cycle"
    TORUS = "torus"
    CHAOTIC = "chaotic"


@dataclass(frozen=True, repr=False, eq=False)
class Attractor(Tabular):
    """An "equilibrium", a "cycle", a "torus" or a "chaotic" set, and its `share` of the starts.

    `orbit` is the point itself, one period, or a long stretch; it begins at `state`, and the
    attractor lies between `low` and `high`. `exponent` is the largest Lyapunov exponent, and
    `multipliers` are a cycle's Floquet multipliers without the trivial one, to about 1e-6.
    A `dimension` above zero marks a continuum that is counted as one attractor: a line of
    equilibria, or a cycle for each value of a conserved total. `counters` are the variables that
    only count, and so have no long-run value. They are held at zero.
    In a forced model `orbit` begins at t = 0, and a cycle takes so many `turns` of the forcing.
    """

    kind: AttractorKind
    orbit: Trajectory
    low: Array
    high: Array
    exponent: float
    share: float = 0.0
    period: float | None = None
    multipliers: NDArray[np.complex128] = field(default_factory=lambda: np.empty(0, complex))
    dimension: int = 0
    counters: tuple[str, ...] = ()
    turns: int | None = None

    @classmethod
    def point(cls, model: Model, x: Array, exponent: float, dimension: int = 0) -> Attractor:
        orbit = Trajectory(model, np.zeros(1), x[None])
        return cls(AttractorKind.EQUILIBRIUM, orbit, x, x, float(exponent), dimension=dimension)

    @property
    def state(self) -> Array:
        return self.orbit.states[0]

    def data(self) -> Table:
        extent = extent_headers(self.orbit.model.variables)
        row: tuple = (self.name, self.share, self.period, self.exponent, *self.low, *self.high)
        extent += extent_headers(list(self.outputs))
        row += tuple(ends[k] for k in (0, 1) for ends in self.outputs.values())
        return Table(("attractor", "share", "period", "largest exponent", *extent), [row])

    @property
    def outputs(self) -> dict[str, tuple[float, float]]:
        """The least and the greatest value on it of each of the model's outputs."""
        model = self.orbit.model
        names = model.quantities[len(model.variables) :]
        return {
            name: (float(self.orbit[name].min()), float(self.orbit[name].max())) for name in names
        }

    @property
    def absent(self) -> tuple[str, ...]:
        """The populations that are extinct on the attractor."""
        model = self.orbit.model
        gone = (self.low == 0) & (self.high == 0) & model.nonnegative
        gone &= self._populations
        return tuple(name for name, extinct in zip(model.variables, gone, strict=True) if extinct)

    @property
    def in_domain(self) -> bool:
        return bool(self.orbit.model.contains(self.orbit.states).all())

    @property
    def name(self) -> str:
        """The kind as a noun."""
        noun = "chaotic attractor" if self.kind == AttractorKind.CHAOTIC else self.kind
        if self.dimension and self.kind == AttractorKind.EQUILIBRIUM:
            return _CONTINUA.get(self.dimension, "continuum of equilibria")
        return f"family of {noun}s" if self.dimension else noun

    @property
    def qualifier(self) -> str:
        """What else to say of it in a phrase, such as "without y"."""
        inside = self.orbit.model.contains(self.orbit.states)
        words = [kind_of(self.orbit.model.system).laps_in_words(self.turns or 1)]
        words += ["without", " or ".join(self.absent)] if self.absent else []
        if not inside.all():
            words.append("partly outside the domain" if inside.any() else "outside the domain")
        return " ".join(filter(None, words))

    @property
    def is_extinction(self) -> bool:
        return len(self.absent) == np.count_nonzero(self._populations)

    @property
    def _populations(self) -> NDArray[np.bool_]:
        model = self.orbit.model
        return ~(np.isin(model.variables, [*self.counters, *model.pulsed_params]) | stepping(model))

    def table(self) -> Table:
        extents = [
            number(low) if low == high else f"{number(low, 4)} to {number(high, 4)}"
            for low, high in (*zip(self.low, self.high, strict=True), *few(self.outputs).values())
        ]
        for name in self.counters:
            extents[self.orbit.model.variables.index(name)] = "only counts"
        period = None if self.period is None else number(self.period)
        row = (self.name, percent(self.share), period, number(self.exponent, 3), *extents)
        headers = (
            "attractor",
            "share",
            "period",
            "exponent",
            *self.orbit.model.variables,
            *few(self.outputs),
        )
        notes = [] if self.in_domain else [f"The {self.name} is not within the domain."]
        return Table(headers, [row], notes=notes)


def percent(share: float) -> str:
    """A share, never rounded to none or all of the starts."""
    rounded = f"{share:.1%}"
    if 0 < share < 1 and rounded in ("0.0%", "100.0%"):
        return "<0.1%" if share < 0.5 else ">99.9%"
    return rounded.replace(".0%", "%")
