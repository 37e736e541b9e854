"""`bifurcations`: a model, a parameter and a range in, the whole diagram out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from refugia.dynamics.conservation import Reduction, reduction
from refugia.dynamics.continuation.borders import piecewise_branches
from refugia.dynamics.continuation.branches import SEEDED_VALUES, EquilibriumBranches
from refugia.dynamics.continuation.ends import UNFINISHED
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Branch, CycleBranch, Diagram, Point, who_lives
from refugia.dynamics.equilibria.blind import blind_spots
from refugia.dynamics.equilibria.piecewise import parts
from refugia.dynamics.integration import checks
from refugia.dynamics.kinds import kind_of
from refugia.errors import InputError, NotApplicableError, collecting, warn
from refugia.model import Model
from refugia.progress import Advance, progress
from refugia.tables import Listing

MAX_VARIABLES = 12  # the faces to search double with each variable


def bifurcations(
    model: Model, parameter: str, low: float, high: float, *, cycles: bool = True
) -> Diagram:
    """The equilibria, cycles and bifurcations for `low <= parameter <= high`.

    Conserved totals are held at their values in `model.start`, and a variable that only counts
    is NaN in every state. With `cycles=False` only the equilibria are followed. The most recent
    diagrams are remembered, so asking again is free.

    With switches, every piece's equilibria are followed up to its borders, and cycles across them.
    A forced model has its forced cycles, and whatever the forcing leaves at rest.
    """
    low, high = checks.interval(checks.model(model), parameter, (low, high))
    found, doubts = _diagram(model, parameter, low, high, bool(cycles))
    for doubt in doubts:
        warn(doubt)
    lists = Listing(found.points), Listing(found.branches), Listing(found.cycles)
    return Diagram(model, parameter, low, high, *lists, found.notes)


def continuable(model: Model, parameters: Sequence[str]) -> Reduction:
    """The model without its totals and counters, or an error if no diagram can be made of it."""
    if model.system.forced:
        model.undelayed("A diagram with forcing")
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
    reduced = continuable(model := model.unforced([parameter]), [parameter])
    working, span = reduced.model, (parameter, low, high)
    kind = kind_of(working.system)
    period = kind.period_over(working, *span)
    if not (kind.rests or cycles):
        raise NotApplicableError(
            "A forced model has no equilibria to follow. Leave out cycles=False."
        )
    cycles = cycles and kind.dimension + kind.jumps > 1
    total = SEEDED_VALUES * (4 if cycles else 1.2)
    with np.errstate(all="ignore"), progress(total, f"Diagram in {parameter}") as advance:
        with collecting() as heard:
            pieces, points = steady_branches(working, span, advance)
        branches = [
            replace(branch, eigenvalues=kind.spectrum(branch.eigenvalues))
            for piece in pieces
            for branch in piece.branches
        ]
        searches: list[Any] = list(pieces)
        families: list[CycleBranch] = []
        if cycles:
            more, families = _cycles(reduced, span, period, searches, points, advance)
            branches += more
    points += [point for search in searches for point in search.points]
    notes = [note for search in searches for note in search.notes]
    doubts = heard + [doubt for search in searches for doubt in search.doubts]
    doubts += [spot for piece in pieces for spot in blind_spots(piece.family.model)]
    if len(reduced.kept) < len(model.variables):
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


def steady_branches(
    model: Model, span: tuple[str, float, float], advance: Advance
) -> tuple[list[EquilibriumBranches], list[Point]]:
    """Those of each smooth piece, and the points at which they meet its borders."""
    if not kind_of(model.system).rests:
        return [], []
    if parts(model):
        return piecewise_branches(model, *span, advance)
    return [EquilibriumBranches(Family(model, *span), advance)], []


def _cycles(
    reduced: Reduction,
    span: tuple[str, float, float],
    period: sp.Expr | None,
    searches: list[Any],
    borders: list[Point],
    advance: Advance,
) -> tuple[list[Branch], list[CycleBranch]]:
    """By collocation within each piece, and else by shooting. Adds to the `searches`."""
    from refugia.dynamics.continuation.cycles import CycleFamilies

    model, kind, smooth = reduced.model, kind_of(reduced.model.system), []
    for piece in () if kind.jumps or kind.dimension < 2 else searches:
        smooth.append(
            CycleFamilies(piece.family, piece.branches, piece.points, piece.line_hopfs, advance)
        )
    searches += smooth
    families = [family for each in smooth for family in each.branches(reduced.lift)]
    if period is None and not kind.events:
        return [], families
    from refugia.dynamics.continuation.cycles.shot_families import ShotFamilies, reach

    known = [*borders, *(point for search in searches for point in search.points)]
    within = [family for each in smooth for family in each.branches(lambda x: x)]
    shot = ShotFamilies(Family(model, *span, reach), known, within, period, advance)
    shot.search()
    searches.append(shot)
    branches, crossing = shot.results(reduced.lift)
    return branches, families + crossing


def _unfinished(
    parameter: str, what: str, branches: list[Branch] | list[CycleBranch]
) -> Iterator[str]:
    for branch in branches:
        for value, end in zip(branch.values[[0, -1]], branch.ends, strict=True):
            if end in UNFINISHED:
                yield f"A branch of {what} is unfinished at {parameter} = {value:.3g}: {end}."
