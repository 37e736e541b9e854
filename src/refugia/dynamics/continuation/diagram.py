"""`bifurcations`: a model, a parameter and a range in, the whole diagram out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from refugia.dynamics.conservation import Reduction, reduction
from refugia.dynamics.continuation.branches import SEEDED_VALUES, EquilibriumBranches
from refugia.dynamics.continuation.curves import STALLED, TOO_LONG
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Branch, CycleBranch, Diagram, who_lives
from refugia.dynamics.integration import checks
from refugia.errors import InputError, warn
from refugia.model import Model
from refugia.progress import progress
from refugia.tables import Listing

MAX_VARIABLES = 12  # the faces to search double with each variable


def bifurcations(
    model: Model, parameter: str, low: float, high: float, *, cycles: bool = True
) -> Diagram:
    """The equilibria, cycles and bifurcations for `low <= parameter <= high`.

    Conserved totals are held at their values in `model.start`, and a variable that only counts
    is NaN in every state. With `cycles=False` only the equilibria are followed. The most recent
    diagrams are remembered, so asking again is free.
    """
    low, high = checks.interval(checks.model(model), parameter, (low, high))
    found, doubts = _diagram(model, parameter, low, high, bool(cycles))
    for doubt in doubts:
        warn(doubt)
    lists = Listing(found.points), Listing(found.branches), Listing(found.cycles)
    return Diagram(model, parameter, low, high, *lists, found.notes)


def continuable(model: Model, parameters: Sequence[str]) -> Reduction:
    """The model without its totals and counters, or an error if no diagram can be made of it."""
    reduced = reduction(model, parameters)
    if not reduced.held and model.start is None and len(reduced.totals) < len(reduced.kept):
        raise InputError(
            "This model conserves a total, so its equilibria depend on the start. "
            "Give one, as in model.replace(start=...), and the diagram holds the total there."
        )
    if len(reduced.kept) > MAX_VARIABLES:
        raise InputError(
            f"A diagram takes at most {MAX_VARIABLES} independent variables, and this model has "
            f"{len(reduced.kept)}. Simulate it, or reduce it first."
        )
    return reduced


@lru_cache(maxsize=128)
def _diagram(
    model: Model, parameter: str, low: float, high: float, cycles: bool
) -> tuple[Diagram, tuple[str, ...]]:
    """The diagram, and those of its notes that tell of a failed check."""
    reduced = continuable(model, [parameter])
    working = reduced.model
    cycles = cycles and len(working.variables) > 1
    total = SEEDED_VALUES * (4 if cycles else 1.2)
    with np.errstate(all="ignore"), progress(total, f"Diagram in {parameter}") as advance:
        family = Family(working, parameter, low, high)
        found = EquilibriumBranches(family, advance)
        branches, points, notes, doubts = found.branches, found.points, found.notes, found.doubts
        families: list[CycleBranch] = []
        if cycles:
            from refugia.dynamics.continuation.cycles import CycleFamilies

            orbits = CycleFamilies(family, branches, points, found.line_hopfs, advance)
            families = orbits.branches(reduced.lift)
            points, notes = points + orbits.points, notes + orbits.notes
            doubts += orbits.doubts
    if working is not model:
        notes = [*reduced.notes, *notes]
        points = [replace(p, state=reduced.lift(p.state)) for p in points]
        branches = [replace(b, states=reduced.lift(b.states)) for b in branches]
    branches = [replace(b, name=who_lives(model, b.states.max(axis=0))) for b in branches]
    families = [replace(f, name=who_lives(model, f.high.max(axis=0))) for f in families]
    notes += _unfinished(parameter, "equilibria", branches)
    notes += _unfinished(parameter, "cycles", families)
    points.sort(
        key=lambda p: (float(f"{p.value:.8g}"), p.kind, *np.round(reduced.restrict(p.state), 8))
    )
    for result in (*points, *branches, *families):  # shared between callers, so read-only
        for array in vars(result).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
    lists = Listing(points), Listing(branches), Listing(families)
    diagram = Diagram(model, parameter, low, high, *lists, tuple(dict.fromkeys(notes + doubts)))
    return diagram, tuple(dict.fromkeys(doubts))


def _unfinished(
    parameter: str, what: str, branches: list[Branch] | list[CycleBranch]
) -> Iterator[str]:
    for branch in branches:
        for value, end in zip(branch.values[[0, -1]], branch.ends, strict=True):
            if end in (STALLED, TOO_LONG):
                yield f"A branch of {what} is unfinished at {parameter} = {value:.3g}: {end}."
