"""A figure's key numbers, in words, with only the digits that every machine agrees on."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

import numpy as np

from refugia.dynamics.continuation import Diagram
from refugia.dynamics.equilibria import equilibria_if_any
from refugia.dynamics.integration.status import Status
from refugia.dynamics.longrun import Attractor, BasinMap
from refugia.dynamics.longrun.attractor import AttractorKind
from refugia.dynamics.points import PointKind
from refugia.dynamics.regimes import RegimeMap
from refugia.dynamics.simulation import Trajectory
from refugia.model import Model
from refugia.model.system import Array
from refugia.study.case import Case
from refugia.tables import number


def rounded(value: float, digits: int = 4) -> str:
    """`digits` significant digits. Round-off is dropped first, so that it cannot decide a tie."""
    return number(float(f"{value:.{digits + 4}g}"), digits)


def point(state: Iterable[float]) -> str:
    """A state; at an equilibrium a counter may have any value."""
    return f"({', '.join('any' if np.isnan(x) else rounded(x) for x in state)})"


def values(params: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in params.items())


def _same(one: Array, other: Array) -> bool:
    return bool(np.nanmax(np.abs(one - other)) <= 1e-6 * np.nanmax(np.abs(one)) + 1e-12)


def attractor(model: Model, found: Attractor) -> str:
    """An equilibrium by its kind and place; a cycle by its period and its first variable."""
    if found.kind in (AttractorKind.TORUS, AttractorKind.CHAOTIC):
        return f"a {found.name}"
    if found.kind == AttractorKind.EQUILIBRIUM:
        if found.dimension:
            return f"a {found.name}"
        # One on the edge of the domain, or beyond it, is not among the model's equilibria.
        listed = [e for e in equilibria_if_any(model) if _same(e.state, found.state)]
        kind, state = (listed[0].kind, listed[0].state) if listed else ("equilibrium", found.state)
        return f"the {kind} {point(state)}"
    low, high = found.low[0], found.high[0]
    trough = rounded(low, 2 if abs(low) > 0.01 * abs(high) else 1)
    span = f"{model.variables[0]} from {trough} to {rounded(high, 2)}"
    return f"a cycle of period {rounded(found.period or np.nan, 3)}, with {span}"


def _time(run: Trajectory) -> str:
    """A pole is met at a definite time; the other endings depend on the solver."""
    return f" at t = {rounded(run.t[-1])}" if run.status == Status.SINGULAR else " early"


def _leaves_domain(run: Trajectory) -> bool:
    with np.errstate(all="ignore"):
        return bool((run.model.system.margins(run.states, run.model.values) < -1e-6).any())


def outcomes(case: Case) -> Iterator[str]:
    """Where the starts end up."""
    total = len(case.starts)

    def share(count: int) -> str:
        if total == 1:
            return f"the start {point(case.starts[0])} reaches"
        if count == total:
            return "both starts reach" if total == 2 else f"all {total} starts reach"
        return f"{count} of {total} starts reach" + "es" * (count == 1)

    for found in case.attractors:
        count = sum(other is found for other in case.reached)
        yield f"{share(count)} {attractor(case.model, found)}"
    for start, run, reached in zip(case.starts, case.runs, case.reached, strict=True):
        if not case.model.contains(start):
            yield f"the start {point(start)} lies outside the domain"
        elif case.model.domain and run.status == Status.OK and _leaves_domain(run):
            yield f"the path from {point(start)} leaves the domain on its way"
        if run.status != Status.OK:
            yield f"the solution from {point(start)} ends{_time(run)} ({run.status})"
        elif reached is None:
            yield f"where the start {point(start)} ends up is undecided"


def other_equilibria(case: Case) -> Iterator[str]:
    """The equilibria that no start reaches, by kind."""
    ends = [found.state for found in case.attractors if found.kind == AttractorKind.EQUILIBRIUM]
    rest = [e for e in case.equilibria if not any(_same(e.state, x) for x in ends)]
    for kind, group in groupby(sorted(rest, key=lambda e: e.kind), key=lambda e: e.kind):
        yield f"{kind}: {', '.join(point(e.state) for e in group)}"


def sweep_outcomes(name: str, reached: Mapping[float, Attractor | None]) -> Iterator[str]:
    """The attractors at the ends of a sweep, and the order of the kinds between.

    Where one kind gives way to the next is left to the diagrams: a sample may fall on the point.
    """
    decided = [(value, found) for value, found in reached.items() if found is not None]
    kinds = [kind for kind, _ in groupby(found.kind for _, found in decided)]
    yield f"as {name} grows: {', then '.join(kinds) or 'no attractor was found'}"
    for value, found in decided[:1] + decided[1:][-1:]:
        yield f"at {name} = {rounded(value)}, {attractor(found.orbit.model, found)}"


def bifurcation_points(diagram: Diagram) -> Iterator[str]:
    """The special points of a diagram, and whatever it left unfinished."""
    name = diagram.parameter
    yield f"{name} from {diagram.low:g} to {diagram.high:g}" + (
        "" if diagram.points else ": no bifurcation"
    )
    for found in diagram.main_points:
        line = f"    {found.criticality} {found.kind}" if found.criticality else f"    {found.kind}"
        line += f" at {name} = {rounded(found.value)}"
        if found.kind == PointKind.HOPF:
            line += f", period {rounded(found.period or np.nan, 3)}"
        yield line
    yield from (f"    {note}" for note in diagram.table().notes)


def basins(found: BasinMap) -> list[str]:
    return sorted(attractor(found.model, each) for each in found.attractors)


def main_regimes(found: RegimeMap) -> Iterator[str]:
    """A map's regimes with their shares of it, its kinds of curve, and its special points."""
    for text, share in found.shares.items():
        yield f"{text}: {rounded(100 * share, 2)}% of the map"
    yield "curves: " + (", ".join(dict.fromkeys(curve.kind for curve in found.curves)) or "none")
    for special in found.points:
        pairs = zip(found.parameters, special.values, strict=True)
        yield f"{special.name} point at " + ", ".join(f"{p} = {rounded(x)}" for p, x in pairs)
    yield from found.notes
