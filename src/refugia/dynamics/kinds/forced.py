"""Equations that depend on the time. Their inner state has the time as its last variable."""

from functools import lru_cache

import sympy as sp

from refugia.dynamics.kinds.kind import Kind
from refugia.dynamics.kinds.smooth import Smooth
from refugia.dynamics.kinds.switched import Pulsed, Switched
from refugia.errors import NotApplicableError
from refugia.model import Model
from refugia.model.model import at_time
from refugia.model.system import Array

APERIODIC = (
    "This model depends on the time, and no period of its forcing was found, so only simulation "
    "has a meaning. If it does repeat, state the period, as in Model(..., period=12)."
)


@lru_cache(maxsize=16)
def _period(model: Model) -> float | None:
    """Finding it takes milliseconds, and a search for attractors asks again and again."""
    return model.period


class Forced(Kind):
    rests = False

    def inside(self, model: Model) -> Model:
        return model.with_system(self.inner)

    def lift(self, x: Array) -> Array:
        return at_time(x)

    def outer(self, t: Array, states: Array) -> tuple[Array, Array]:
        return t, states[:, :-1]

    def period(self, model: Model) -> float:
        if not (period := _period(model)):
            raise NotApplicableError(APERIODIC)
        return period

    def period_over(self, model: Model, parameter: str, low: float, high: float) -> sp.Expr:
        models = (model.with_params({parameter: low + at * (high - low)}) for at in (0.37, 0.71))
        first, second = (each.period_formula([parameter]) for each in models)
        if first is None or first != second:
            raise NotApplicableError(APERIODIC)
        return first

    def laps_in_words(self, turns: int) -> str:
        return f"over {turns} forcing periods" * (turns > 1)

    def velocity(self, values: Array, x: Array, scale: Array) -> Array:
        """At t = 0."""
        return self.inner.rhs(at_time(x), values)[..., :-1]

    def jacobian(self, values: Array, x: Array, scale: Array) -> Array:
        return self.inner.rhs_jacobian(at_time(x), values)[..., :-1, :-1]


class ForcedSmooth(Forced, Smooth):
    pass


class ForcedSwitched(Forced, Switched):
    pass


class ForcedPulsed(Forced, Pulsed):
    pass
