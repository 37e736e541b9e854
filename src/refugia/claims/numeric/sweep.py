"""What a model does along a parameter: stretches of one behaviour, end to end."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from refugia.claims.claim import Claim, Ledger
from refugia.claims.numeric.printed import Printed, rounded
from refugia.claims.registry import Depth
from refugia.dynamics import continuation
from refugia.errors import InputError
from refugia.model import Model, finite

HALVINGS = 12  # to place a change that is not a point of the diagram
ENDS = {"low": (str, int, float), "high": (str, int, float)}


@dataclass(frozen=True)
class Span:
    """The values of a parameter that a claim covers.

    The ledger writes an end as text where the paper puts a threshold there; `thresholds` then has
    its digits. An end that the paper leaves open, or at 0, is that of the model's range;
    a deep audit goes ten times closer to 0.
    """

    parameter: str
    low: float
    high: float
    thresholds: tuple[Printed | None, Printed | None]
    text: str
    tail: bool = False  # whether `low` lies below the diagram, and is reached by probes alone

    @classmethod
    def of(cls, claim: Claim, model: Model, depth: Depth = "notebook") -> "Span":
        name = claim["parameter"]
        model.index(name)
        if name not in model.ranges:
            raise InputError(f"The model gives no range for {name}; add one to its ranges.")
        if name in claim.params:
            raise InputError(f"{name} is varied, so it cannot also be in params.")
        given = claim.get("low"), claim.get("high")
        printed = [Printed(end) if isinstance(end, str) else None for end in given]
        low, high = (
            default if end is None else p.value if p else finite(end, "An end")
            for end, p, default in zip(given, printed, model.ranges[name], strict=True)
        )
        tail = depth == "deep" and low == 0 < model.ranges[name][0]
        low = low or max(low, model.ranges[name][0] / (10 if tail else 1))
        if not low < high:
            raise InputError(f"The range of {name} is empty: from {low:g} to {high:g}.")
        for end in (low, high):
            model.with_params({name: end})
        text = {
            (True, True): f"{name} from {given[0]} to {given[1]}",
            (True, False): f"{name} from {given[0]} up",
            (False, True): f"{name} up to {given[1]}",
            (False, False): f"any {name}",
        }[given[0] is not None, given[1] is not None]
        return cls(name, low, high, (printed[0], printed[1]), text, tail)

    def __str__(self) -> str:
        return f"{self.parameter} from {self.low:g} to {self.high:g}"

    def diagram(self, model: Model) -> continuation.Diagram:
        """The diagram over the model's range, which the notebook draws too, or a wider one."""
        low, high = model.ranges[self.parameter]
        ends = low if self.tail else min(low, self.low), max(high, self.high)
        return continuation.bifurcations(model, self.parameter, *ends)


def validate_span(claim: Claim, ledger: Ledger) -> None:
    Span.of(claim, ledger.model)


@dataclass(frozen=True)
class Stretch:
    """Values from `low` to `high` with one `behaviour`."""

    low: float
    high: float
    behaviour: Any
    ends_in: str = ""  # the bifurcation at `high`, where there is one

    def clipped(self, low: float, high: float) -> "Stretch":
        """The part between two values."""
        if high < self.high:
            return replace(self, low=max(self.low, low), high=high, ends_in="")
        return replace(self, low=max(self.low, low))

    @property
    def middle(self) -> float:
        """A round value near the middle."""
        return inside(self.low, self.high)

    @property
    def end(self) -> str:
        """`high`, to the digits that it is sure to have."""
        return rounded(self.high, 4 if self.ends_in in ("transcritical", "fold", "hopf") else 3)


def inside(low: float, high: float, share: float = 0.5) -> float:
    """A round number near the given share of the way from `low` to `high`."""
    aim = low + share * (high - low)
    slack = 0.4 * min(share, 1 - share) * (high - low)
    options = (float(f"{aim:.{digits}g}") for digits in range(1, 18))
    return next(value for value in options if abs(value - aim) <= slack)


def sweep(
    model: Model, span: Span, observe: Callable[[Model], Hashable], probes: int
) -> list[Stretch]:
    """The behaviour over the whole diagram that holds `span`.

    The diagram's special points cut the axis into pieces, in each of which nothing should change.
    Each piece is observed at `probes` values; where two differ, bisection places the change. A
    value at which `observe` gives None, for undecided, makes a stretch of that.
    """
    diagram = span.diagram(model)
    cuts: dict[float, str] = {min(span.low, diagram.low): "", diagram.low: "", diagram.high: ""}
    for point in diagram.points:
        if not any(np.isclose(point.value, cut, rtol=1e-6, atol=0) for cut in cuts):
            cuts[point.value] = point.kind

    def at(value: float) -> Hashable:
        return observe(model.with_params({span.parameter: value}))

    pieces = []
    for low, high in pairwise(sorted(cuts)):
        values = [inside(low, high, (i + 0.5) / probes) for i in range(probes)]
        seen = [(value, found) for value in values if (found := at(value)) is not None]
        seen = seen or [(values[0], None)]
        for (left, before), (right, after) in pairwise(seen):
            if before != after:
                change = _bisect(at, before, left, right)
                pieces.append(Stretch(low, change, before))
                low = change
        pieces.append(Stretch(low, high, seen[-1][1], cuts[high]))
    return _merged(pieces)


def _bisect(at: Callable[[float], Hashable], before: Hashable, left: float, right: float) -> float:
    for _ in range(HALVINGS):
        middle = (left + right) / 2
        left, right = (middle, right) if at(middle) == before else (left, middle)
    return (left + right) / 2


def _merged(pieces: list[Stretch]) -> list[Stretch]:
    """Join neighbours that behave alike."""
    whole = pieces[:1]
    for piece in pieces[1:]:
        if piece.behaviour == whole[-1].behaviour:
            whole[-1] = replace(piece, low=whole[-1].low)
        else:
            whole.append(piece)
    return whole


def within(stretches: list[Stretch], span: Span) -> list[Stretch]:
    """The stretches' parts in the span, less any that only touch it."""
    parts = [stretch.clipped(span.low, span.high) for stretch in stretches]
    return [part for part in parts if part.high - part.low > 1e-6 * abs(part.high)]
