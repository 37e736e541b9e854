"""Results as tables. Those for CSV files have one number to a cell, and every digit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from refugia.dynamics.conservation import counters
from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import Equilibrium
from refugia.dynamics.longrun import Attractors
from refugia.dynamics.regimes import RegimeMap
from refugia.model import Model
from refugia.tables import Table


def parameters(model: Model) -> Table:
    """The parameters' values, and their meanings where the model has any."""
    rows = [(name, value, model.meanings.get(name, "")) for name, value in model.params.items()]
    width = 3 if any(meaning for *_, meaning in rows) else 2
    return Table(("parameter", "value", "meaning")[:width], [row[:width] for row in rows])


def equilibria(model: Model, found: Iterable[Equilibrium]) -> Table:
    """Each equilibrium's state, kind and eigenvalues."""
    spectrum = _complex_headers("eigenvalue", len(model.variables) - len(counters(model)))
    rows = [(*e.state, e.kind, e.stable, e.dimension, *_parts(e.eigenvalues)) for e in found]
    return Table((*model.variables, "kind", "stable", "dimension", *spectrum), rows)


def attractors(model: Model, found: Attractors) -> Table:
    """Each attractor's share and extent, then the shares of the starts that reach none."""
    headers = ("attractor", "share", "period", "largest exponent", *_extent_headers(model))
    rows = [(a.name, a.share, a.period, a.exponent, *a.low, *a.high) for a in found]
    others = {"undecided": found.undecided, "failed": found.failed}
    blanks = [None] * (len(headers) - 2)
    return Table(headers, [*rows, *((name, x, *blanks) for name, x in others.items() if x)])


def summary(diagram: Diagram) -> Table:
    """The diagram's own table, less the states that are just some point or other of a cycle."""
    table = diagram.table()
    rows = [list(row) for row in table.rows]
    shown = [point for point in diagram.points if point not in diagram.cascade]
    for point, row in zip(shown, rows, strict=True):
        if point.kind != "hopf" and np.isfinite(point.period or np.inf):
            row[table.headers.index("state")] = ""
    return replace(table, rows=rows)


def points(diagram: Diagram) -> Table:
    """The special points, with a column for each sort of evidence."""
    evidence = list(dict.fromkeys(name for point in diagram.points for name in point.evidence))
    rows = [
        (p.kind, p.criticality, p.value, *p.state, p.period, *map(p.evidence.get, evidence))
        for p in diagram.points
    ]
    names = (diagram.parameter, *diagram.model.variables)
    return Table(("kind", "criticality", *names, "period", *evidence), rows)


def special_points(found: RegimeMap) -> Table:
    """The points of a two-parameter diagram, with a column for each coefficient."""
    evidence = list(dict.fromkeys(name for point in found.points for name in point.evidence))
    rows = [(p.kind, *p.values, *p.state, *map(p.evidence.get, evidence)) for p in found.points]
    return Table(("kind", *found.parameters, *found.model.variables, *evidence), rows)


def branches(diagram: Diagram) -> Table:
    """Every sample of every branch of equilibria."""
    rows = [
        (number, value, *state, stable)
        for number, branch in enumerate(diagram.branches, start=1)
        for value, state, stable in zip(branch.values, branch.states, branch.stable, strict=True)
    ]
    return Table(("branch", diagram.parameter, *diagram.model.variables, "stable"), rows)


def cycles(diagram: Diagram) -> Table:
    """Every sample of every branch of cycles."""
    rows = [
        (number, value, b.periods[i], *b.low[i], *b.high[i], b.stable[i])
        for number, b in enumerate(diagram.cycles, start=1)
        for i, value in enumerate(b.values)
    ]
    extent = _extent_headers(diagram.model)
    return Table(("branch", diagram.parameter, "period", *extent, "stable"), rows)


def _extent_headers(model: Model) -> list[str]:
    return [f"{end} {name}" for end in ("least", "greatest") for name in model.variables]


def _complex_headers(name: str, count: int) -> list[str]:
    return [f"{name} {i} {part}" for i in range(1, count + 1) for part in ("real", "imaginary")]


def _parts(values: Sequence[complex] | np.ndarray) -> list[float]:
    return [part for value in values for part in (value.real, value.imag)]
