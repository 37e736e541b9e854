"""A counterexample that a ledger proposes: a place to look, and never a verdict."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.claims.registry import Subtable
from refugia.claims.scope import admits, parameter_range
from refugia.claims.statements.notation import Notation
from refugia.claims.theorems.conditions import PrintedCondition
from refugia.dynamics.continuation import Diagram, bifurcations
from refugia.errors import InputError
from refugia.formats.decoding import read_text
from refugia.formats.toml import parse_toml
from refugia.model import Model
from refugia.model.system import Array

REACH = 3  # the factor, about each base value, over which cycles are followed
BESIDE = 0.02  # of the way from one bifurcation to the next
TURNS = 200  # of such a cycle in a run; a sink beside it would suggest far more
BARRIER = Subtable({"start": list, "walls": list, "time_left": str}, {})
FIELDS = Subtable({}, {"params": dict, "start": list, "barrier": BARRIER})


@dataclass(frozen=True)
class Barrier:
    """Walls that the solution from `start` cannot cross, and within which `time_left` runs out."""

    start: Array
    walls: tuple[tuple[sp.Expr, ...], ...]  # of each, some expression stays positive
    time_left: sp.Expr

    @classmethod
    def read(cls, table: dict[str, Any], notation: Notation) -> "Barrier":
        walls = []
        for text in table["walls"]:
            alternatives = PrintedCondition.parse(text, text, notation).alternatives
            if any(len(part) > 1 or part[0][1] not in ("<", ">") for part in alternatives):
                raise InputError(f"A wall is strict inequalities joined by or; got {text!r}.")
            sides = (b - a if sign == "<" else a - b for ((a, sign, b),) in alternatives)
            walls.append(tuple(map(notation.expand, sides)))
        time_left = notation.expand(notation.parse(table["time_left"]))
        return cls(_state(table["start"], notation), tuple(walls), time_left)


@dataclass(frozen=True)
class Candidate:
    """Parameter values, and perhaps a start. Hypothesis and conclusion are checked there anew."""

    model: Model
    start: Array | None = None
    barrier: Barrier | None = None
    duration: float | None = None

    @classmethod
    def read(cls, table: dict[str, Any], ledger: Ledger, notation: Notation) -> "Candidate":
        return cls(
            ledger.model.with_params(table.get("params", {})),
            _state(table["start"], notation) if "start" in table else None,
            Barrier.read(table["barrier"], notation) if "barrier" in table else None,
        )


def _state(numbers: list[Any], notation: Notation) -> Array:
    size = len(notation.states)
    if len(numbers) != size or not all(type(x) in (int, float) and 0 < x < np.inf for x in numbers):
        raise InputError(f"A start must list {size} positive numbers; got {numbers}.")
    return np.array(numbers, dtype=float)


@lru_cache(maxsize=8)
def _diagrams(model: Model) -> list[Diagram]:
    """As each parameter varies alone."""
    found = []
    for name, base in model.params.items():
        floor, ceiling = parameter_range(model, name)
        low, high = sorted([base / REACH, base * REACH])
        with warnings.catch_warnings(action="ignore"), suppress(InputError):
            found.append(bifurcations(model, name, max(low, floor), min(high, ceiling)))
    return found


def on_cycles(model: Model) -> list[Candidate]:
    """A start on a stable cycle between each two bifurcations."""
    return [candidate for diagram in _diagrams(model) for candidate in _on_cycles(diagram)]


def windows(model: Model) -> Array:
    """Parameter values between each two bifurcations: in the middle, and just beside either."""
    rows = []
    for diagram in _diagrams(model):
        cuts = sorted({diagram.low, diagram.high, *(point.value for point in diagram.points)})
        for (a, b), share in product(pairwise(cuts), (0.5, BESIDE, 1 - BESIDE)):
            shortest = (float(f"{a + share * (b - a):.{digits}g}") for digits in range(3, 10))
            near = (x for x in shortest if abs((x - a) / (b - a) - share) < BESIDE / 2)
            rows += [model.with_params({diagram.parameter: x}).values for x in islice(near, 1)]
    return np.reshape(rows, (len(rows), len(model.params)))


def _on_cycles(diagram: Diagram) -> Iterator[Candidate]:
    cuts = sorted({diagram.low, diagram.high, *(point.value for point in diagram.points)})
    for cycles, (a, b) in product(diagram.cycles, pairwise(cuts)):
        rows = np.flatnonzero(cycles.stable & (a < cycles.values) & (cycles.values < b))
        if len(rows):
            row = rows[np.abs(cycles.values[rows] - (a + b) / 2).argmin()]
            value, *start = (float(f"{x:.3g}") for x in (cycles.values[row], *cycles.states[row]))
            if a < value < b:
                model = diagram.model.with_params({diagram.parameter: value})
                yield Candidate(model, np.array(start), duration=TURNS * cycles.periods[row])


_leads = lru_cache(maxsize=1)(parse_toml)  # read once for all of a ledger's claims


def stored_candidate(claim: Claim, ledger: Ledger) -> Candidate | None:
    """The values that `leads/<ledger's name>`, the older place for them, holds for a claim."""
    path = ledger.path.parent / "leads" / ledger.path.name
    if not path.is_file():
        return None
    try:
        values = _leads(read_text(path)).get(claim.id)
        if not isinstance(values, dict | None):
            raise InputError("Give a table of parameter values.")
        if values is None or not admits(ledger.model, values):
            return None
        return Candidate(ledger.model.with_params(values))
    except InputError as error:
        raise InputError(f"{path}, {claim.id}: {error}") from None
