"""What a model does along a parameter: stretches of one behaviour, end to end."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from refugia.claims.numeric.span import Span
from refugia.claims.printed import rounded
from refugia.dynamics.points import PointKind
from refugia.model import Model

HALVINGS = 12  # place a change that is not a point of the diagram to three digits
SAME_VALUE = 1e-6  # relative: bifurcations are located no better than this


@dataclass(frozen=True)
class Segment:
    """Values from `low` to `high` with one `behaviour`."""

    low: float
    high: float
    behaviour: Any
    ends_in: str = ""  # the bifurcation at `high`, where there is one
    begins_in: str = ""  # and that at `low`

    def clipped(self, low: float, high: float) -> "Segment":
        """The part between two values."""
        part = replace(self, high=high, ends_in="") if high < self.high else self
        return replace(part, low=low, begins_in="") if low > self.low else part

    @property
    def middle(self) -> float:
        """A round value near the middle."""
        return inside(self.low, self.high)

    @property
    def end(self) -> str:
        """`high`, to the digits that it is sure to have."""
        return _shown(self.high, self.ends_in)

    @property
    def start(self) -> str:
        return _shown(self.low, self.begins_in)


def _shown(value: float, bifurcation: str) -> str:
    return rounded(
        value, 4 if bifurcation in (PointKind.TRANSCRITICAL, PointKind.FOLD, PointKind.HOPF) else 3
    )


def inside(low: float, high: float, share: float = 0.5) -> float:
    """A round number near the given share of the way from `low` to `high`."""
    aim = low + share * (high - low)
    slack = 0.4 * min(share, 1 - share) * (high - low)
    options = (float(f"{aim:.{digits}g}") for digits in range(1, 18))
    return next(value for value in options if abs(value - aim) <= slack)


def sweep(
    model: Model, span: Span, observe: Callable[[Model], Hashable], probes: int, own: int = 0
) -> list[Segment]:
    """The behaviour over the whole diagram that holds `span`.

    The diagram's special points cut the axis into pieces, in each of which nothing should change.
    Each piece is observed at `probes` values, and its part within the span's words at `own` more.
    Where two differ, bisection places the change. A value at which `observe` gives None, for
    undecided, makes a stretch of that.
    """
    diagram = span.diagram(model)
    cuts: dict[float, str] = {diagram.low: "", diagram.high: ""}
    for point in diagram.points:
        if not any(np.isclose(point.value, cut, rtol=SAME_VALUE, atol=0) for cut in cuts):
            cuts[point.value] = point.kind

    def at(value: float) -> Hashable:
        return observe(model.with_params({span.parameter: value}))

    pieces = []
    for low, high in pairwise(sorted(cuts)):
        values = [inside(low, high, (i + 0.5) / probes) for i in range(probes)]
        if (first := max(low, span.worded[0])) < (last := min(high, span.worded[1])):
            values = sorted({*values, *(inside(first, last, (i + 0.5) / own) for i in range(own))})
        seen = [(value, found) for value in values if (found := at(value)) is not None]
        seen = seen or [(values[0], None)]
        for (left, before), (right, after) in pairwise(seen):
            if before != after:
                change = _bisect(at, before, left, right)
                pieces.append(Segment(low, change, before, "", cuts.get(low, "")))
                low = change
        pieces.append(Segment(low, high, seen[-1][1], cuts[high], cuts.get(low, "")))
    return merged(pieces)


def _bisect(at: Callable[[float], Hashable], before: Hashable, left: float, right: float) -> float:
    for _ in range(HALVINGS):
        middle = (left + right) / 2
        left, right = (middle, right) if at(middle) == before else (left, middle)
    return (left + right) / 2


def merged(pieces: Sequence[Segment]) -> list[Segment]:
    """Join neighbours that behave alike."""
    whole = list(pieces[:1])
    for piece in pieces[1:]:
        if (piece.low, piece.behaviour) == (whole[-1].high, whole[-1].behaviour):
            whole[-1] = replace(whole[-1], high=piece.high, ends_in=piece.ends_in)
        else:
            whole.append(piece)
    return whole


def within(stretches: Sequence[Segment], low: float, high: float) -> list[Segment]:
    """The stretches' parts between two values, less any that only touch them.

    Between a value and itself lies the stretch that holds it, if one does.
    """
    if low == high:
        slack = SAME_VALUE * abs(low)
        return [s.clipped(low, high) for s in stretches if s.low + slack < low < s.high - slack]
    parts = [stretch.clipped(low, high) for stretch in stretches]
    return [part for part in parts if part.high - part.low > SAME_VALUE * abs(part.high)]
