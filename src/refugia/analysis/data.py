"""The tables of a report. Those for CSV files keep their headers when they have no rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import Equilibria
from refugia.dynamics.regimes import RegimeMap
from refugia.model import Model
from refugia.plots.steps import is_at_rest
from refugia.tables import Table, Tabular, extent_headers


def parameters(model: Model) -> Table:
    """The parameters' values, and their meanings where the model has any."""
    rows = [(name, value, model.meanings.get(name, "")) for name, value in model.params.items()]
    width = 3 if any(meaning for *_, meaning in rows) else 2
    return Table(("parameter", "value", "meaning")[:width], [row[:width] for row in rows])


def summary(diagram: Diagram) -> Table:
    """The diagram's own table, less the states that are just some point or other of a cycle."""
    table = diagram.table()
    rows = [list(row) for row in table.rows]
    for point, row in zip(diagram.main_points, rows, strict=True):
        if not is_at_rest(diagram.model, point) and np.isfinite(point.period or np.inf):
            row[table.headers.index("state")] = ""
    return replace(table, rows=rows)


def equilibria(model: Model, found: Equilibria) -> Table:
    return _headed(found, (*model.variables, "kind", "stable", "dimension"))


def special_points(found: RegimeMap) -> Table:
    return _headed(found.points, ("kind", *found.parameters, *found.model.variables))


def branches(diagram: Diagram) -> Table:
    names = diagram.model.variables
    return _headed(diagram.branches, ("branch", diagram.parameter, *names, "stable"))


def cycles(diagram: Diagram) -> Table:
    extent = extent_headers(diagram.model.variables)
    return _headed(diagram.cycles, ("branch", diagram.parameter, "period", *extent, "stable"))


def _headed(found: Tabular, headers: Sequence[str]) -> Table:
    return table if (table := found.data()).rows else Table(headers, [])
