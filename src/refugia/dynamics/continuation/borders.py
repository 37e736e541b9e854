"""The branches of a model with switches: those of each piece, and where they meet its borders."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from refugia.dynamics.continuation.branches import (
    BESIDE_CROSSING,
    SAME_STATE,
    SAME_VALUE,
    EquilibriumBranches,
)
from refugia.dynamics.continuation.ends import End
from refugia.dynamics.continuation.face import CHORD_SLACK, distances
from refugia.dynamics.continuation.family import Family
from refugia.dynamics.continuation.results import Branch, Point
from refugia.dynamics.equilibria import known_equilibria
from refugia.dynamics.equilibria.piecewise import Part, parts
from refugia.dynamics.points import PointKind
from refugia.model import Model
from refugia.progress import Advance

SEARCHES = 3  # for the branches that go on beyond a border, in pieces too thin to have been seeded


def piecewise_branches(
    model: Model, parameter: str, low: float, high: float, advance: Advance
) -> tuple[list[EquilibriumBranches], list[Point]]:
    """What each piece has, and the points at which its branches end on a border."""
    beside: list[float] = []
    for _ in range(SEARCHES):
        found: list[EquilibriumBranches] = []
        for part in parts(model):
            family = Family(part.of(model), parameter, low, high)
            share = 1 / len(parts(model))
            piece = EquilibriumBranches(family, lambda x=1: advance(x * share), also=beside)  # noqa: B023
            _claim(model, part, piece, [branch for each in found for branch in each.branches])
            found.append(piece)
        ends = _meetings(found)
        lone = [point.value for point, ways in ends if len(ways) == 1]
        sides = (v + s * BESIDE_CROSSING * found[0].family.unit(v) for v in lone for s in (-1, 1))
        if not (more := [v for v in sides if low < v < high and v not in beside]):
            break
        beside += more
    folds = ("", "non-smooth fold")
    return found, [replace(p, criticality=folds[abs(sum(w)) == len(w) > 1]) for p, w in ends]


def _claim(model: Model, part: Part, piece: EquilibriumBranches, earlier: list[Branch]) -> None:
    """Put a piece's branches in the model's terms. One that runs along a border may not be its."""
    family, kept, lost = piece.family, [], []
    for branch in piece.branches:
        along = [part.on_border(x, family.values(v)) for x, v in _samples(branch, (1, 2, 3))]
        if all(along):
            ((x, value),) = _samples(branch, (2,))
            listed = known_equilibria(model.with_params({family.parameter: value}))
            true = [e for e in listed if np.allclose(e.state, x, rtol=SAME_STATE, atol=0)]
            own = branch.eigenvalues[len(branch.values) // 2]
            if true and np.isnan(true[0].eigenvalues).any():  # and so it has no bifurcations
                lost.append(branch)
                if not any(_passes(family, other, x, value) for other in earlier):
                    blank = branch.eigenvalues * np.nan
                    kept.append(replace(branch, eigenvalues=blank, stable=branch.stable & False))
                continue
            fits = true and np.allclose(true[0].exponents, own, atol=SAME_STATE * abs(own).max())
            if not fits or any(_passes(family, other, x, value) for other in earlier):
                lost.append(branch)
                continue
        eigenvalues = part.true_eigenvalues(branch.eigenvalues)
        kept.append(replace(branch, eigenvalues=eigenvalues))
    piece.branches = kept
    piece.points = [
        p for p in piece.points if not any(_passes(family, b, p.state, p.value) for b in lost)
    ]


def _samples(branch: Branch, quarters: tuple[int, ...]) -> Iterator[tuple[np.ndarray, float]]:
    for i in (min(len(branch.values) * q // 4, len(branch.values) - 1) for q in quarters):
        yield branch.states[i], float(branch.values[i])


def _passes(family: Family, branch: Branch, x: np.ndarray, value: float) -> bool:
    units = np.append(np.abs(x) + family.scale, family.unit(value))
    gaps, _, lengths = distances(
        (np.column_stack([branch.states, branch.values]) - [*x, value]) / units
    )
    return bool((gaps < CHORD_SLACK * lengths + SAME_VALUE).any())


def _meetings(found: list[EquilibriumBranches]) -> list[tuple[Point, list[int]]]:
    """Each point, with the way along the parameter in which each branch leaves it."""
    meetings: list[tuple[Point, list[int]]] = []
    for family, branch in ((each.family, b) for each in found for b in each.branches):
        for end in (i for i in (0, -1) if branch.ends[i] == End.BORDER):
            new = Point(PointKind.BORDER, float(branch.values[end]), branch.states[end].copy())
            away = branch.values[:: 1 if end == 0 else -1] - new.value
            way = int(np.sign(away[np.abs(away) > SAME_VALUE * family.unit(new.value)][:1].sum()))
            for old, ways in meetings:
                near = np.abs(old.state - new.state) <= SAME_STATE * (
                    np.abs(old.state) + family.scale
                )
                if near.all() and abs(old.value - new.value) <= SAME_STATE * family.unit(old.value):
                    ways.append(way)
                    break
            else:
                meetings.append((new, [way]))
    return meetings
