"""The values of a parameter that a claim covers, that its paper tried, and that we scan."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from refugia.claims.claim import Claim, Ledger
from refugia.claims.printed import Printed
from refugia.dynamics import continuation
from refugia.errors import InputError
from refugia.model import Interval, Model, finite

ENDS = {"low": (str, int, float), "high": (str, int, float)}

WIDE = 100  # an open end is scanned to this multiple, or fraction, of the farthest value tried
ROOM = 2  # a diagram reaches this factor beyond a value that lies outside the model's range


@dataclass(frozen=True)
class Span:
    """The values of a parameter that a claim covers.

    The ledger writes an end as text where the paper puts a threshold there; `thresholds` then has
    its digits. An end that the paper leaves out, or puts at 0, is open.
    """

    parameter: str
    text: str
    thresholds: tuple[Printed | None, Printed | None]
    frame: Interval  # of the bifurcation diagram
    worded: Interval  # the part of the frame that the claim covers
    tried: Interval  # the part of that between the values which the paper names
    wide: Interval  # `worded`, with each open end moved far out

    @classmethod
    def of(cls, claim: Claim, ledger: Ledger) -> "Span":
        model, name = ledger.model_of(claim), claim["parameter"]
        model.index(name)
        if name in claim.params:
            raise InputError(f"{name} is varied, so it cannot also be in params.")
        given = claim.get("low"), claim.get("high")
        low, high = (None if end is None else _number(end) for end in given)
        if low is not None and high is not None and not low < high:
            raise InputError(f"The range of {name} is empty: from {low:g} to {high:g}.")
        for end in {low, high} - {None}:
            model.with_params({name: end})  # type: ignore[dict-item]
        named = sorted({model.params[name], *_named(claim, ledger)})
        floor, ceiling = model.limits.get(name, (-math.inf, math.inf))
        start, stop = _frame(claim, model, named)
        frame = max(floor, start), min(ceiling, stop)
        is_open = low is None or low == 0 < frame[0], high is None
        worded = frame[0] if low is None else max(low, frame[0]), frame[1] if high is None else high
        if not worded[0] < worded[1]:
            raise InputError(f"The range of {name} is empty: no valid value lies in it.")
        inside = [value for value in named if worded[0] <= value <= worded[1]] or worded
        tried = inside[0] if is_open[0] else worded[0], inside[-1] if is_open[1] else worded[1]
        wide = (
            max(floor, tried[0] / WIDE) if is_open[0] and worded[0] > 0 else worded[0],
            min(ceiling, tried[1] * WIDE) if is_open[1] and tried[1] > 0 else worded[1],
        )
        text = {
            (True, True): f"{name} from {given[0]} to {given[1]}",
            (True, False): f"{name} from {given[0]} up",
            (False, True): f"{name} up to {given[1]}",
            (False, False): f"{name} as it varies",
        }[given[0] is not None, given[1] is not None]
        first, last = (
            Printed(end) if isinstance(end, str) and float(end) else None for end in given
        )
        wide = min(wide[0], worded[0]), max(wide[1], worded[1])
        return cls(name, text, (first, last), frame, worded, tried, wide)

    def scope(self, ends: Interval) -> str:
        """`k from 1 to 4`, or `k = 2`."""
        low, high = ends
        if low == high:
            return f"{self.parameter} = {low:g}"
        return f"{self.parameter} from {low:g} to {high:g}"

    def diagram(self, model: Model) -> continuation.Diagram:
        """The diagram over the model's range, which the notebook draws too, or a wider one."""
        return continuation.bifurcations(model, self.parameter, *self.frame)

    def outwards(self, side: int, per_decade: float) -> list[float]:
        """Round values from the frame to the wide end: below it for side 0, above it for 1."""
        start, end = self.worded[side], self.wide[side]
        if start == end:
            return []
        count = math.ceil(per_decade * abs(math.log10(end / start)) - 0.01) or 1
        steps = (start * (end / start) ** (i / count) for i in range(1, count))
        return [*(float(f"{value:.2g}") for value in steps), end]


def validate_span(claim: Claim, ledger: Ledger) -> None:
    Span.of(claim, ledger)


def alike(claim: Claim, ledger: Ledger) -> Iterator[Claim]:
    """The claims that are made at the same values of all parameters but the one `claim` varies."""
    name, values = claim["parameter"], ledger.model_of(claim).params
    for other in ledger.claims:
        if {**ledger.model.params, **other.params, name: values[name]} == values:
            yield other


def _number(given: object) -> float:
    return Printed(given).value if isinstance(given, str) else finite(given, "An end")


def _named(claim: Claim, ledger: Ledger) -> Iterator[float]:
    """The values that the paper gives the parameter, in its figures and as ends of its ranges."""
    name = claim["parameter"]
    for other in alike(claim, ledger):
        given = [other.params.get(name)]
        if other.get("parameter") == name:
            given += [other.get(field) for field in ("low", "high", "value")]
        for value in filter(None, given):
            try:
                if number := _number(value):
                    yield number
            except InputError:
                continue  # that entry's own validation names it


def _frame(claim: Claim, model: Model, named: list[float]) -> Interval:
    """The model's range, widened to hold every named value, and a threshold with room around it."""
    low, high = model.ranges.get(claim["parameter"], (math.inf, -math.inf))
    above = [_number(claim[field]) for field in ("low", "value") if field in claim]
    below = [_number(claim[field]) for field in ("high", "value") if field in claim]
    if (least := named[0]) < low or any(value <= low for value in below):
        least = min([least, *below])
        low = min(least / ROOM, least * ROOM)
    if (most := named[-1]) > high or any(value >= high for value in above):
        most = max([most, *above])
        high = max(most / ROOM, most * ROOM) or 1.0
    return low, high
