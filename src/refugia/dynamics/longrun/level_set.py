"""The states that share their conserved totals. No trajectory leaves them, so no start should."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from refugia.dynamics.conservation import Reduction, pulses_on, reduction
from refugia.dynamics.equilibria import Equilibria, Equilibrium, equilibria_if_any
from refugia.dynamics.integration.coordinates import Mask
from refugia.dynamics.kinds import kind_of
from refugia.errors import ModelError, collecting
from refugia.model import Model
from refugia.model.forcing import TIME
from refugia.model.levels import levels, nearest
from refugia.model.system import Array

_SAME = 1e-12  # of a total's terms: what rounding leaves between two equal totals
_ITERATIONS = 80  # of Newton's method, each of which rescales a population by e^2 at most
_PHASES = (0.03, 0.29, 0.71)  # shares of the period: near the mean and the extremes of a sine


@dataclass(frozen=True, eq=False)
class LevelSet:
    """The states with `rows @ x = values`.

    The variables that only count are among them, held at zero: in `model` they stand still.
    `totals` are all that `model` conserves, also where there is no start to hold them at.
    """

    model: Model
    totals: Array
    rows: Array
    values: Array
    reduced: Reduction

    @classmethod
    def through(cls, model: Model, starts: Array | None = None) -> "LevelSet":
        """That of the starts, if they share one; by default that of the model's own start."""
        model = model.unforced()
        reduced = reduction(model, state=None if starts is None else starts[0])
        state = np.array(model.start or [0.0]) if starts is None else starts[0]
        if len(totals := reduced.totals) and reduced.held:
            gaps = 0.0 if starts is None else np.abs((starts - state) @ totals.T)
            # A file that gives no start has one of zeros.
            if not state.any() or np.any(gaps > _SAME * np.abs(totals) @ np.abs(state)):
                reduced = reduction(model.replace(start=None))
        held = totals if reduced.held else totals[:0]
        units = np.eye(len(model.variables))[np.isin(model.variables, reduced.counters)]
        values = np.append(held @ state if len(held) else [], np.zeros(len(units)))
        still = _without_counting(model, reduced.counters) if len(units) else model
        return cls(still, np.vstack([totals, units]), np.vstack([held, units]), values, reduced)

    @property
    def counters(self) -> tuple[str, ...]:
        return self.reduced.counters

    @property
    def free(self) -> int:
        """How many totals differ from start to start. Each makes a family of every attractor."""
        return len(self.totals) - len(self.rows)

    def uncounted(self, x: Array) -> Array:
        return np.where(np.isin(self.model.variables, self.counters), 0.0, x)

    def equilibria(self) -> tuple[list[Equilibrium], Array]:
        """Its `landmarks`, with the eigenvalues along it; and the singular points."""
        found = landmarks(self.reduced.model)
        singular = found.singular.reshape(-1, len(self.reduced.kept))
        if not len(self.rows):
            return list(found), singular

        def lift(x: Array) -> Array:
            return self.uncounted(self.reduced.lift(x))

        def lifted(each: Equilibrium) -> Equilibrium:
            names, along = self.model.variables, each.directions @ self.reduced.matrix.T
            return replace(each, variables=names, state=lift(each.state), directions=along)

        return [lifted(each) for each in found], lift(singular)

    def widened(self, model: Model) -> "LevelSet":
        """In a model that has more variables after these, such as the time."""
        more = (0, 0), (0, len(model.variables) - len(self.model.variables))
        totals, rows = np.pad(self.totals, more), np.pad(self.rows, more)
        return replace(self, model=model, totals=totals, rows=rows)

    def project(self, x: Array, movable: Mask | None = None) -> Array:
        """States on it, made by changing the `movable` variables; NaN where that cannot be done.

        Populations are rescaled, so that they stay positive. Other variables are shifted,
        and a flag goes to its nearest level.
        """
        x = nearest(self.model.system, levels(self.model), x, self.model.values)
        if not len(self.rows):
            return x
        rows, positive = self.rows, self.model.nonnegative
        movable = np.ones(x.shape[1], dtype=bool) if movable is None else movable
        empty = rows[(self.values == 0) & (rows >= 0).all(axis=1)].any(axis=0) & positive
        x, left = np.where(empty & movable, 0.0, self.uncounted(x)), np.arange(len(x))
        for _ in range(_ITERATIONS):
            excess = x[left] @ rows.T - self.values
            off = (np.abs(excess) > _SAME * np.abs(x[left]) @ np.abs(rows.T)).any(axis=1)
            if not len(left := left[off]):
                break
            weights = movable * (x[left] if positive else np.ones_like(x[left]))
            inverse = np.linalg.pinv((rows * weights[:, None]) @ rows.T, hermitian=True)
            step = -(inverse @ excess[off, :, None])[..., 0] @ rows * movable
            if positive:
                x[left] *= np.exp(step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 2))
            else:
                x[left] += step
        x[left] = np.nan
        return x


def _without_counting(model: Model, counters: tuple[str, ...]) -> Model:
    pulses = pulses_on(model, [name for name in model.variables if name not in counters], {})
    return model.replace(equations=model.standing(counters), pulses=pulses)


def frozen(model: Model) -> list[Model]:
    """The model itself; or, if it is forced, its equations at a few fixed times."""
    if kind_of(model.system).rests:
        return [model]
    name = "t" + "_" * max(map(len, [*model.variables, *model.params]))
    equations = {v: f.xreplace({TIME: sp.Symbol(name)}) for v, f in model.equations.items()}
    params = {p: x for p, x in model.params.items() if p not in equations} | {name: 0}
    still = model.replace(equations=equations, params=params, pulses=(), outputs={}, period=None)
    period = model.period or 1.0
    return [still.with_params({name: share * period}) for share in _PHASES]


def landmarks(model: Model) -> Equilibria:
    """The equilibria, or else those of the `frozen` equations, as far as they can be listed."""
    if kind_of(model.system).rests:
        return equilibria_if_any(model)
    found: dict[bytes, Equilibrium] = {}
    for still in frozen(model):
        with suppress(ModelError), collecting():  # they are only a guide
            found |= {each.state.tobytes(): each for each in equilibria_if_any(still)}
    return Equilibria(found.values())
