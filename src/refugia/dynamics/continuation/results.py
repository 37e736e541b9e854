"""What a bifurcation diagram is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from refugia.model import Model
from refugia.model.system import Array
from refugia.tables import Listing, Table, Tabular, number

LINE = "line of equilibria"
CASCADE = "A cascade of period doublings is not followed to its end."


@dataclass(frozen=True, repr=False, eq=False)
class Point(Tabular):
    """A bifurcation at the parameter's `value`.

    On equilibria, `kind` is "transcritical", "pitchfork", "fold", "hopf", or "line of equilibria"
    where a whole curve of them exists at the one value. On cycles it is "cycle-fold",
    "period-doubling", "torus", "cycle-branch", "homoclinic" or "heteroclinic".
    `state` is the equilibrium, a point of the cycle, or the saddle at which the cycle ends.
    """

    kind: str
    value: float
    state: Array
    period: float | None = None
    evidence: Mapping[str, float] = field(default_factory=dict)
    criticality: str = ""

    def table(self) -> Table:
        kind = f"{self.kind} ({self.criticality})" if self.criticality else self.kind
        evidence = ", ".join(f"{name} = {number(x, 3)}" for name, x in self.evidence.items())
        state = "(" + ", ".join(number(x, 4) for x in self.state) + ")"
        period = "" if self.period is None else number(self.period, 5)
        row = (kind, number(self.value), state, period, evidence)
        return Table(("kind", "value", "state", "period", "evidence"), [row])


@dataclass(frozen=True, repr=False, eq=False)
class Branch(Tabular):
    """A curve of equilibria, sampled in order; its special points are among the samples.

    `ends` says why it stops at either end. `finished` is False if it goes on beyond one.
    """

    values: Array
    states: Array
    eigenvalues: NDArray[np.complex128]
    stable: NDArray[np.bool_]
    finished: bool
    ends: tuple[str, str]

    def table(self) -> Table:
        row = (self.values[0], self.ends[0], self.values[-1], self.ends[1], _stability(self.stable))
        return Table(("equilibria from", "where", "to", "where", "stable"), [row])


@dataclass(frozen=True, repr=False, eq=False)
class CycleBranch(Tabular):
    """A family of cycles: period, each variable's extent, and the Floquet multipliers.

    Each row of `multipliers` holds the trivial 1 first, then the others by falling modulus.
    `states` holds one point of each cycle.
    """

    values: Array
    periods: Array
    low: Array
    high: Array
    states: Array
    multipliers: NDArray[np.complex128]
    stable: NDArray[np.bool_]
    finished: bool
    ends: tuple[str, str]

    def table(self) -> Table:
        periods = f"{number(self.periods.min(), 4)} to {number(self.periods.max(), 4)}"
        row = (self.values[0], self.ends[0], self.values[-1], self.ends[1], _stability(self.stable))
        return Table(("cycles from", "where", "to", "where", "stable", "period"), [(*row, periods)])


@dataclass(frozen=True, repr=False, eq=False)
class Diagram(Tabular):
    """A model's equilibria and cycles as one parameter runs from `low` to `high`.

    `notes` names whatever could not be finished, or failed the diagram's own checks.
    """

    model: Model
    parameter: str
    low: float
    high: float
    points: Listing[Point]
    branches: Listing[Branch]
    cycles: Listing[CycleBranch]
    notes: tuple[str, ...]

    def table(self) -> Table:
        points = self.points.table()
        title = f"Bifurcations in {self.parameter} from {self.low:g} to {self.high:g}"
        headers = ("kind", self.parameter, "state", "period", "evidence")
        return Table(headers, points.rows, title + ("" if self.points else ": none"), self.notes)


def _stability(stable: NDArray[np.bool_]) -> str:
    inner = stable[1:-1] if len(stable) > 2 else stable
    return "yes" if inner.all() else "in part" if inner.any() else "no"
