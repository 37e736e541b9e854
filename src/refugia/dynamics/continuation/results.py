"""What a bifurcation diagram is made of."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from refugia.dynamics.continuation.ends import End
from refugia.dynamics.points import PointKind
from refugia.model import Model
from refugia.model.levels import stepping
from refugia.model.system import Array
from refugia.tables import DiagramPart, Listing, Table, Tabular, extent_headers, number

LONGEST_NAME = 24  # characters of meanings that fit along a branch
SHOWN_OF_CASCADE = 3  # doublings, which are as many as are followed
CASCADE = "A cascade of period doublings is not followed to its end."


@dataclass(frozen=True, repr=False, eq=False)
class Point(DiagramPart):
    """A bifurcation at the parameter's `value`.

    On equilibria, `kind` is "transcritical", "pitchfork", "fold", "hopf", or "line of equilibria"
    where a whole curve of them exists at the one value. On cycles it is "cycle-fold",
    "period-doubling", "torus", "cycle-branch", "homoclinic" or "heteroclinic"; it is "cycle-fold
    or cycle-branch" where those cannot be told apart. With switches, a branch of equilibria may
    meet a "border", and "grazing" is where a cycle first touches one.
    `state` is the equilibrium, a point of the cycle, or the saddle at which the cycle ends.
    """

    kind: PointKind
    value: float
    state: Array
    period: float | None = None
    evidence: Mapping[str, float] = field(default_factory=dict)
    criticality: str = ""

    def data(self) -> Table:
        names = (*self.parameters, *self.variables, "period", *self.evidence, *self.outputs)
        numbers = (self.value, *self.state, self.period, *self.evidence.values())
        numbers += tuple(self.outputs.values())
        return Table(("kind", "criticality", *names), [(self.kind, self.criticality, *numbers)])

    def table(self) -> Table:
        kind = f"{self.kind} ({self.criticality})" if self.criticality else self.kind
        evidence = ", ".join(f"{name} = {number(x, 3)}" for name, x in self.evidence.items())
        state = "(" + ", ".join(number(x, 4) for x in self.state) + ")"
        period = "" if self.period is None else number(self.period, 5)
        row = (kind, number(self.value), state, period, evidence)
        return Table(("kind", "value", "state", "period", "evidence"), [row])


@dataclass(frozen=True, repr=False, eq=False)
class Branch(DiagramPart):
    """A curve of equilibria, sampled in order; its special points are among the samples.

    `ends` says why it stops at either end. `finished` is False if it goes on beyond one.
    `name` says who lives on it: "coexistence", "without predator", "prey alone" or "extinction".
    With lags, `eigenvalues` has the rightmost characteristic roots, one for each variable;
    of absent populations' roots only the rate of invasion counts, and -inf fills a short row.
    """

    values: Array
    states: Array
    eigenvalues: NDArray[np.complex128]
    stable: NDArray[np.bool_]
    finished: bool
    ends: tuple[str, str]
    name: str = ""

    def data(self) -> Table:
        rows = zip(self.values, *self.states.T, self.stable, *self.outputs.values(), strict=True)
        return Table((*self.parameters, *self.variables, "stable", *self.outputs), list(rows))

    def table(self) -> Table:
        row = (self.values[0], self.ends[0], self.values[-1], self.ends[1], _stability(self.stable))
        return Table(
            ("equilibria from", "where", "to", "where", "stable", "name"), [(*row, self.name)]
        )


@dataclass(frozen=True, repr=False, eq=False)
class CycleBranch(DiagramPart):
    """A family of cycles: period, each variable's extent, and the Floquet multipliers.

    Each row of `multipliers` holds the trivial 1 first, then the others by falling modulus.
    `states` holds one point of each cycle: in a forced model, the one at t = 0. `orbits`
    has each cycle's states all the way round, and with forcing or lags `times` has their times.
    With lags there are endlessly many multipliers, of which these are the leading ones.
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
    name: str = ""
    orbits: Sequence[Array] = ()
    times: Sequence[Array] = ()

    def data(self) -> Table:
        more = (ends[k] for k in (0, 1) for ends in self.outputs.values())
        columns = self.values, self.periods, *self.low.T, *self.high.T, self.stable, *more
        headers = (*self.parameters, "period", *extent_headers(self.variables), "stable")
        return Table(
            (*headers, *extent_headers(list(self.outputs))), list(zip(*columns, strict=True))
        )

    def table(self) -> Table:
        periods = f"{number(self.periods.min(), 4)} to {number(self.periods.max(), 4)}"
        row = (self.values[0], self.ends[0], self.values[-1], self.ends[1], _stability(self.stable))
        headers = ("cycles from", "where", "to", "where", "stable", "period", "name")
        return Table(headers, [(*row, periods, self.name)])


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

    def __post_init__(self) -> None:
        names = (self.parameter,), self.model.variables
        for sort in ("points", "branches", "cycles"):
            named = (part.belong(*names, self._outputs(part)) for part in getattr(self, sort))
            object.__setattr__(self, sort, Listing(named))

    def _outputs(self, part: DiagramPart) -> dict[str, Array]:
        """The model's outputs along it; for cycles, the least values and then the greatest."""
        model = self.model
        if not (names := model.quantities[len(model.variables) :]):
            return {}

        def observe(x: Array, value: float | Array, t: Any = None, period: float = 0) -> Array:
            values = np.tile(model.values, (*np.shape(value), 1))
            values[..., model.index(self.parameter)] = value
            x, past = x[..., : len(model.variables)], None
            if t is not None and model.system.lags:
                earlier = product(t - model.system.lag_values(values)[:, None], x.T)
                past = np.column_stack([np.interp(s, t, v, period=period) for s, v in earlier])
            return model.observe(x, names, t, values=values, past=past)

        if isinstance(part, Point):
            found = observe(part.state, part.value)
        elif isinstance(part, Branch):
            found = observe(part.states, part.values).T
        else:
            assert isinstance(part, CycleBranch)
            times: Sequence[Array | None] = part.times or [None] * len(part.orbits)
            along = map(observe, part.orbits, part.values, times, part.periods)
            found = np.array([(each.min(axis=0), each.max(axis=0)) for each in along]).T
        return dict(zip(names, found, strict=True))

    def with_outputs(self) -> Diagram:
        """The same, with a further column in every state for each of the model's outputs."""

        def wider(x: Array, part: DiagramPart, k: Any = ...) -> Array:
            return np.concatenate([x, *(each[k][..., None] for each in part.outputs.values())], -1)

        return replace(
            self,
            points=Listing(replace(p, state=wider(p.state, p)) for p in self.points),
            branches=Listing(replace(b, states=wider(b.states, b)) for b in self.branches),
            cycles=Listing(
                replace(c, low=wider(c.low, c, 0), high=wider(c.high, c, 1)) for c in self.cycles
            ),
        )

    def data(self) -> Table:
        """The special points. `branches` and `cycles` have their own data."""
        names = ("kind", "criticality", self.parameter, *self.model.variables, "period")
        return Listing(self.points).data() if self.points else Table(names, [])

    def table(self) -> Table:
        rows = self.main_points.table().rows
        title = f"Bifurcations in {self.parameter} from {self.low:g} to {self.high:g}"
        headers = ("kind", self.parameter, "state", "period", "evidence")
        notes = [self._cascade_in_words() if note == CASCADE else note for note in self.notes]
        return Table(headers, rows, title + ("" if self.points else ": none"), notes)

    @property
    def cascades(self) -> bool:
        """Whether a cycle doubles its period again and again, as on the way to chaos."""
        return CASCADE in self.notes

    @cached_property
    def cascade(self) -> list[Point]:
        """A cascade's points beyond its first three, which tables and figures only summarise.

        The folds of a family that never doubles are no part of it.
        """
        kinds = (PointKind.PERIOD_DOUBLING, PointKind.CYCLE_FOLD) if self.cascades else ()
        points = [point for point in self.points if point.kind in kinds]
        doubled = [p for p in points if p.kind == PointKind.PERIOD_DOUBLING]
        calm = [c for c in self.cycles if not any(_lies_on(p, c) for p in doubled)]
        points = [
            p for p in points if not any(_lies_on(p, c) for c in calm if End.HALVED not in c.ends)
        ]
        doublings = [point for point in points if point.kind == PointKind.PERIOD_DOUBLING]
        if len(points) <= SHOWN_OF_CASCADE + 1:
            return []
        # It begins at whichever end the period is the shorter.
        falling = (doublings[-1].period or 0) < (doublings[0].period or 0)
        first = doublings[-SHOWN_OF_CASCADE:] if falling else doublings[:SHOWN_OF_CASCADE]
        return [point for point in points if point not in first]

    @property
    def main_points(self) -> Listing[Point]:
        """The points that tables and figures show one by one: all but the `cascade`."""
        return Listing(point for point in self.points if point not in self.cascade)

    def _cascade_in_words(self) -> str:
        if not self.cascade:
            return CASCADE
        doublings = sum(point.kind == PointKind.PERIOD_DOUBLING for point in self.cascade)
        folds = len(self.cascade) - doublings
        low, high = (number(self.cascade[end].value, 4) for end in (0, -1))
        return (
            f"The cascade goes on: {doublings} more period doublings and "
            f"{folds} fold{'s' * (folds != 1)} of cycles lie between {self.parameter} = {low} "
            f"and {high}, and are in .points. It is not followed to its end; see orbit_diagram."
        )


def _lies_on(point: Point, family: CycleBranch) -> bool:
    """A family's special points are among its samples."""
    same = np.isclose(family.values, point.value, rtol=1e-6, atol=0)
    return bool((same & np.isclose(family.periods, point.period or 0, rtol=1e-4)).any())


def who_lives(model: Model, greatest: Array) -> str:
    """A branch's name, from the greatest size of each variable on it."""
    greatest = np.where(stepping(model), np.nan, greatest)
    counted = ~np.isnan(greatest)
    absent = [name for name, x in zip(model.variables, greatest, strict=True) if x == 0]
    if not model.nonnegative or (not absent and counted.sum() == 1):
        return ""
    if len(absent) in (0, counted.sum()):
        return "extinction" if absent else "coexistence"
    present = [name for name, x in zip(model.variables, greatest, strict=True) if x > 0]
    names = present if len(present) == 1 < len(absent) else absent
    words = [model.meanings.get(name, "") for name in names]
    text = " or ".join(words if all(words) and len("".join(words)) <= LONGEST_NAME else names)
    return f"{text} alone" if names is present else f"without {text}"


def _stability(stable: NDArray[np.bool_]) -> str:
    inner = stable[1:-1] if len(stable) > 2 else stable
    return "yes" if inner.all() else "in part" if inner.any() else "no"
