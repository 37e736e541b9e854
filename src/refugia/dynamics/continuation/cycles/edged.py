"""A chart for a population that cannot fall below a level m, as under `sqrt(x - m)`.

Cycles may come so close to that edge that any interpolant of x crosses it. In the logarithm of
x - m they are as smooth as others.
"""

import copy
from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from refugia.dynamics.continuation.cycles.chart import Chart
from refugia.dynamics.continuation.family import Family, Value
from refugia.model.system import Array, Function, System


@lru_cache(maxsize=128)
def _edges(system: System) -> tuple[sp.Expr, ...]:
    """For each variable that does not reproduce itself, the level under its root; or zero."""
    roots = {p.base for f in system.field for p in f.atoms(sp.Pow) if not p.exp.is_Integer}
    edges = []
    for x, rate in zip(system.states, system.per_capita, strict=True):
        own = [x - base for base in roots if rate is None and not (x - base).has(*system.states)]
        edges.append(own[0] if len(own) == 1 else sp.S.Zero)
    return tuple(edges)


@lru_cache(maxsize=128)
def _levels(system: System) -> Function:
    return system.function(_edges(system))


def has_edge(family: Family, orbit: Array, value: Value) -> bool:
    """Whether there are such levels, and the orbit lies above them."""
    if not any(_edges(system := family.model.system)) or system.guards:
        return False
    levels = _levels(system)(orbit[0], family.values(value))
    return bool(levels.any() and ((levels == 0) | ((levels > 0) & (orbit > levels))).all())


class EdgeChart(Chart):
    def origin(self, value: Value) -> Array:
        return _levels(self.family.model.system)(self.family.scale, self.family.values(value))

    def _linearisation(self, family: Family) -> Callable[[Array, Value], Array]:
        model, above = family.model, copy.copy(family)
        shift = {x: x + m for x, m in zip(model.system.states, _edges(model.system), strict=True)}
        equations = {name: rate.xreplace(shift) for name, rate in model.equations.items()}
        above.system = model.replace(equations=equations).system.accurate
        return above.linearisation(self.absent, self._logs)
