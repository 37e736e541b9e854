"""What the second routes of a flow, a map and a delay equation do not share."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from refugia.claims.numeric import doubter
from refugia.dynamics.points import PointKind
from refugia.model import Model


@dataclass(frozen=True)
class Route:
    """The functions are those of `doubter.py`, and take the model's right-hand side first."""

    iterates: bool
    right_side: str  # its name in a snippet
    eigenvalues: str  # what those of its Jacobian are called
    growth: Callable[[Any], Any]  # from those, numbers that are positive where they are unstable
    growth_code: str  # the same for a doubter
    ending: Callable[..., str]
    runner: str  # who finds that ending
    shortest_run: float
    spread: tuple[float, ...]  # of further starts, as shares of the box
    digits: int  # to which those are rounded
    multipliers: Callable[..., Any] | None
    exponents: Callable[..., Any] | None
    stepper: str  # who finds those two
    gained: dict[str, tuple[int, ...]]  # by how many the equilibria differ across a bifurcation
    direction: Callable[..., float]
    directed: tuple[PointKind, ...]  # the bifurcations that have a criticality
    roots: Callable[..., Any] | None = None  # in place of the Jacobian's eigenvalues


_STEADY: dict[str, tuple[int, ...]] = {
    PointKind.TRANSCRITICAL: (1,),
    PointKind.FOLD: (2,),
    PointKind.PITCHFORK: (1, 2),
}
FLOW = Route(
    iterates=False,
    right_side="rates",
    eigenvalues="eigenvalues",
    growth=lambda eigenvalues: eigenvalues.real,
    growth_code="{}.real",
    ending=doubter.ending,
    runner="SciPy's LSODA",
    shortest_run=500,
    spread=(0.25, 0.75),
    digits=2,
    multipliers=doubter.multipliers,
    exponents=doubter.exponents,
    stepper="SciPy's DOP853",
    gained=_STEADY | {PointKind.HOPF: (0,)},
    direction=doubter.first_lyapunov,
    directed=(PointKind.HOPF,),
)
MAP = Route(
    iterates=True,
    right_side="step",
    eigenvalues="multipliers",
    growth=lambda multipliers: abs(multipliers) - 1,
    growth_code="(abs({}) - 1)",
    ending=doubter.settling,
    runner="plain iteration",
    shortest_run=8000,
    spread=(0.137, 0.691),  # a round start may land exactly on an unstable point
    digits=5,
    multipliers=doubter.map_multipliers,
    exponents=doubter.map_exponents,
    stepper="plain iteration",
    gained=_STEADY | {PointKind.PERIOD_DOUBLING: (0,), PointKind.TORUS: (0,)},
    direction=doubter.map_lyapunov,
    directed=(PointKind.HOPF, PointKind.PERIOD_DOUBLING, PointKind.TORUS),
)
DELAY = replace(
    FLOW,
    eigenvalues="characteristic roots",
    ending=doubter.lagged_ending,
    runner="the method of steps on SciPy's LSODA, with constant histories,",
    spread=MAP.spread,
    digits=3,
    multipliers=None,
    exponents=None,
    direction=doubter.lagged_lyapunov,
    roots=doubter.characteristic_roots,
)


def route_of(model: Model) -> Route:
    return MAP if model.discrete else DELAY if model.system.delays else FLOW
