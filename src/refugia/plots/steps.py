"""What is drawn and worded otherwise for a map, which has no state between its steps."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from refugia.dynamics.continuation import Point
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import Attractor
from refugia.dynamics.points import PointKind
from refugia.dynamics.simulation import Trajectory, simulate
from refugia.model import Model
from refugia.model.system import Array

CLOUD = 5000  # steps that fill out a chaotic attractor or an invariant curve
SHORTEST = 40  # steps
FEW = 120  # points of an orbit that have room for a large dot each
_WORDS = {
    "an equilibrium": "a fixed point",
    "equilibrium": "fixed point",
    "equilibria": "fixed points",
    "Equilibria": "Fixed points",
    "a torus": "an invariant curve",
    "torus": "invariant curve",
    "tori": "invariant curves",
    "trajectory": "orbit",
    "a path": "an orbit",
    "path": "orbit",
    "time": "step",
    "rate of change": "next value",
}
_WORD = re.compile(rf"\b(?:{'|'.join(_WORDS)})\b")


def in_steps(model: Model) -> bool:
    return model.discrete


def worded(model: Model, text: str) -> str:
    """Our own words about a flow, as they are said of this model. A variable's name stays."""
    if not in_steps(model):
        return text
    return _WORD.sub(lambda word: word[0] if word[0] in model.variables else _WORDS[word[0]], text)


def point_name(model: Model, kind: str, usual: str) -> str:
    """That of a bifurcation."""
    if in_steps(model) and kind == PointKind.TORUS:
        return "Neimark-Sacker"
    return worded(model, usual)


def trail(model: Model, count: int, **line: Any) -> dict[str, Any]:
    """The look of so many states of a solution: this line, or for a map dots of its colour."""
    if not in_steps(model):
        return line
    return line | {"ls": "", "marker": "o", "ms": 3 if count <= FEW else 2, "mew": 0}


def whole(model: Model, span: float) -> float:
    """A time for which to draw a solution: for a map whole steps, and enough to see a pattern."""
    return float(max(np.ceil(span), SHORTEST)) if in_steps(model) else span


def framed(run: Trajectory) -> Array:
    """The states that a frame should hold. A map's orbit that escapes soon dwarfs all else."""
    escapes = in_steps(run.model) and run.status == Status.UNBOUNDED
    return run.observed[: 2 if escapes else None]


def is_at_rest(model: Model, point: Point) -> bool:
    """Whether a bifurcation is one of an equilibrium, and not of a cycle."""
    is_fixed = in_steps(model) and point.period == 1 and not model.system.forced
    return is_fixed or point.period is None or point.kind == PointKind.HOPF


@lru_cache(maxsize=16)
def cloud(attractor: Attractor) -> Array:
    """The states and outputs along a map's attractor: a cycle's, or enough to show another."""
    if attractor.period:
        return attractor.orbit.observed
    return simulate(attractor.orbit.model, attractor.state, CLOUD, warn=False).observed


def has_cobweb(model: Model) -> bool:
    return in_steps(model) and len(model.variables) == 1


def cobweb(states: Array) -> Array:
    """From the diagonal to the map's graph and back, for each step of a lone variable."""
    twice = np.repeat(states[:, 0], 2)
    return np.column_stack([twice[:-1], twice[1:]])


def graph(model: Model, span: Array) -> Array:
    """Rows of a lone variable and its rate or next value at t = 0; NaN off its domain."""
    x = np.linspace(span[0], span[1], 300)[:, None]
    with np.errstate(all="ignore"):
        right = model.rhs(x)
    return np.hstack([x, np.where(model.contains(x)[:, None] & np.isfinite(right), right, np.nan)])
