"""The figures of "Beyond the paper": each function returns a figure and its key numbers."""

from collections.abc import Mapping, Sequence
from string import ascii_lowercase

from matplotlib.figure import Figure

from refugia import plots
from refugia.dynamics import longrun
from refugia.dynamics.continuation import bifurcations
from refugia.errors import InputError
from refugia.model import Interval, Model
from refugia.study import numbers
from refugia.study.sheet import Sheet

MAP = (5.6, 4.3)  # inches


def diagram(
    model: Model, parameter: str, span: Interval | None, heading: str
) -> tuple[Figure, list[str]]:
    """The diagram over `span`, or else the model's range, with a panel for each variable."""
    model.index(parameter)
    if not span and parameter not in model.ranges:
        raise InputError(f"{parameter} has no range to follow. Add it to the model's ranges.")
    found = bifurcations(model, parameter, *(span or model.ranges[parameter]))
    edge = found.low + (found.high - found.low) / 20
    crowded = found.high > 30 * found.low > 0 and any(p.value < edge for p in found.points)
    log, mark, count = crowded or None, model.params[parameter], len(model.variables)
    sheet = Sheet([False] * count, columns=3 if count % 3 == 0 else 2)
    for variable, ax in zip(model.variables, sheet.axes, strict=True):
        plots.plot_diagram(found, variable, mark=mark, log=log, legend=False, ax=ax)
    figure = sheet.finish(ascii_lowercase[:count], [""] * count, heading=heading)
    return figure, list(numbers.bifurcation_points(found))


def basins(model: Model, axes: Sequence[str], title: str, heading: str) -> tuple[Figure, list[str]]:
    """Which attractor each start reaches."""
    found = longrun.basins(model, axes=axes or None)
    sheet = Sheet([False], cell=MAP)
    plots.plot_basins(found, legend=False, ax=sheet.axes[0])
    lines = sorted(numbers.attractor(model, attractor) for attractor in found.attractors)
    return sheet.finish([""], [title], heading=heading), lines


def regimes(
    model: Model, ranges: Mapping[str, Interval], title: str, heading: str
) -> tuple[Figure, list[str]]:
    """Which attractors exist over the plane of two parameters."""
    found = longrun.regimes(model, ranges)
    sheet = Sheet([False], cell=MAP)
    plots.plot_regimes(found, legend=False, ax=sheet.axes[0])
    return sheet.finish([""], [title], heading=heading), list(numbers.main_regimes(found))
