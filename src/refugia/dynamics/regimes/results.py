"""What a two-parameter diagram is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from refugia.dynamics.continuation.ends import UNFINISHED
from refugia.dynamics.longrun.attractor import Labels, percent
from refugia.dynamics.points import PointKind
from refugia.errors import InputError
from refugia.model import Model, finite
from refugia.model.system import Array
from refugia.tables import DiagramPart, Listing, Table, Tabular, number

SAMPLED = "sampled border"
NAMES = {
    **{
        kind: kind
        for kind in (PointKind.CUSP, PointKind.SADDLE_NODE_TRANSCRITICAL, PointKind.DOUBLE_ZERO)
    },
    PointKind.BOGDANOV_TAKENS: "Bogdanov-Takens",
    PointKind.GENERALIZED_HOPF: "generalized Hopf",
    PointKind.ZERO_HOPF: "zero-Hopf",
    PointKind.DOUBLE_HOPF: "double Hopf",
}


@dataclass(frozen=True, repr=False, eq=False)
class Curve(DiagramPart):
    """Where a bifurcation of one `kind` happens: each row of `values` holds both parameters.

    The kinds are those of a one-parameter diagram, and "sampled border" where simulation sees a
    change that no curve explains. `states` are the equilibria, and NaN on any other curve. On a
    Hopf curve, `criticality` has a word for each point. `ends` says why it stops at either end.
    """

    kind: str
    values: Array
    states: Array
    periods: Array
    criticality: NDArray[np.str_]
    ends: tuple[str, str]

    @property
    def loose_ends(self) -> list[int]:
        """Of 0 and -1, the ends at which it had to be given up."""
        return [i for i, end in zip((0, -1), self.ends, strict=True) if end in UNFINISHED]

    @property
    def finished(self) -> bool:
        return not self.loose_ends

    def data(self) -> Table:
        columns = self.criticality, *self.values.T, *self.states.T, self.periods
        headers = ("kind", "criticality", *self.parameters, *self.variables, "period")
        return Table(headers, [(self.kind, *row) for row in zip(*columns, strict=True)])

    def table(self) -> Table:
        first, last = (_pair(self.values[end], 4) for end in (0, -1))
        sorts = [word for word in ("supercritical", "subcritical") if word in self.criticality]
        kind = f"{self.kind} ({' and '.join(sorts)})" if sorts else self.kind
        return Table(
            ("curve", "from", "where", "to", "where"),
            [(kind, first, self.ends[0], last, self.ends[1])],
        )


@dataclass(frozen=True, repr=False, eq=False)
class SpecialPoint(DiagramPart):
    """A bifurcation of codimension two, at these `values` of both parameters.

    `kind` is "bogdanov-takens", "cusp", "generalized-hopf", "zero-hopf" or "double-hopf";
    "saddle-node-transcritical" where a fold curve ends on a transcritical one; or "double-zero"
    where two curves with a zero eigenvalue cross. `evidence` has the normal form's coefficients.
    """

    kind: PointKind
    values: Array
    state: Array
    evidence: Mapping[str, float] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The kind, as it is written in a sentence."""
        return NAMES.get(self.kind, self.kind)

    def data(self) -> Table:
        row = (self.kind, *self.values, *self.state, *self.evidence.values())
        return Table(("kind", *self.parameters, *self.variables, *self.evidence), [row])

    def table(self) -> Table:
        evidence = ", ".join(f"{name} = {number(x, 3)}" for name, x in self.evidence.items())
        row = (self.kind, _pair(self.values, 6), _pair(self.state, 4), evidence)
        return Table(("kind", "values", "state", "normal form"), [row])


@dataclass(frozen=True, eq=False)
class Region:
    """A connected part of the plane with one `regime`. `values` is a point deep inside it."""

    regime: str
    outline: shapely.Polygon
    values: Array


@dataclass(frozen=True, repr=False, eq=False)
class RegimeMap(Tabular):
    """The attractors over a plane of two `parameters`: `regions`, bordered by `curves`.

    The same on a grid: `regimes[labels[j, i]]` is the regime at `x[i]`, `y[j]`, and `computed`
    marks the points that were simulated. `notes` names whatever could not be finished.
    """

    model: Model
    parameters: tuple[str, str]
    x: Array
    y: Array
    labels: Labels
    regimes: tuple[str, ...]
    computed: NDArray[np.bool_]
    curves: Listing[Curve] = field(default_factory=Listing)
    points: Listing[SpecialPoint] = field(default_factory=Listing)
    regions: tuple[Region, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        names = self.parameters, self.model.variables
        for sort in ("curves", "points"):
            named = Listing(part.belong(*names) for part in getattr(self, sort))
            object.__setattr__(self, sort, named)
        if not self.regions:
            object.__setattr__(self, "regions", tuple(self._cells()))

    def _cells(self) -> list[Region]:
        """The regions of a map that is only a grid."""
        x, y = (np.r_[v[0], (v[1:] + v[:-1]) / 2, v[-1]] for v in (self.x, self.y))
        cells = shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None])
        return [
            Region(name, part, np.array(part.point_on_surface().coords[0]))
            for code, name in enumerate(self.regimes)
            for part in shapely.get_parts(shapely.union_all(cells[self.labels == code]))
        ]

    @cached_property
    def shares(self) -> dict[str, float]:
        """Of the plane's area, for each regime."""
        whole = np.ptp(self.x) * np.ptp(self.y)
        return {
            name: sum(r.outline.area for r in self.regions if r.regime == name) / whole
            for name in self.regimes
        }

    def at(self, values: Mapping[str, float] | None = None, /, **named: float) -> str:
        """The regime at a value of each of the two parameters, as in `plane.at(a=0.3, d=0.1)`."""
        given, (first, second) = {**(values or {}), **named}, self.parameters
        if set(given) != {first, second}:
            raise InputError(f"Give a value of {first} and of {second}; got {list(given)}.")
        place = [finite(given[name], name) for name in self.parameters]
        for name, value, axis in zip(self.parameters, place, (self.x, self.y), strict=True):
            if not axis[0] <= value <= axis[-1]:
                raise InputError(
                    f"{name} = {value:g} is not on this map, which has {name} from {axis[0]:g} to "
                    f"{axis[-1]:g}. Make a map with a wider range."
                )
        gaps = shapely.distance([r.outline for r in self.regions], shapely.Point(place))
        return self.regions[gaps.argmin()].regime

    def data(self) -> Table:
        """Every point of every curve."""
        rows = [(k, *row) for k, curve in enumerate(self.curves, 1) for row in curve.data().rows]
        names = (*self.parameters, *self.model.variables)
        return Table(("curve", "kind", "criticality", *names, "period"), rows)

    def table(self) -> Table:
        rows = [(name, percent(round(share, 12))) for name, share in self.shares.items()]
        spans = zip(self.parameters, (self.x, self.y), strict=True)
        title = " and ".join(f"{name} from {v[0]:g} to {v[-1]:g}" for name, v in spans)
        points = [f"{point.name} point at {_pair(point.values, 6)}" for point in self.points]
        return Table(("regime", "share"), rows, f"Regimes for {title}", [*points, *self.notes])


def _pair(values: Array, digits: int) -> str:
    return "(" + ", ".join(number(x, digits) for x in values) + ")"
