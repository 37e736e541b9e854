"""Whether a map has cycles that its diagram did not follow, whose bifurcations a paper may mean."""

import numpy as np

from refugia.claims.numeric.behaviour import Behaviour, limit_sets
from refugia.claims.numeric.routes import route_of
from refugia.dynamics.continuation import Diagram
from refugia.model import Interval

PROBES = 6
REASON = (
    "There the map has chaos, or cycles that its diagram does not follow. "
    "The point may be one of theirs."
)


def has_unfollowed_cycles(diagram: Diagram, ends: Interval) -> bool:
    """Chaos counts, since it is full of periodic windows."""
    if not route_of(diagram.model).iterates:
        return False

    def is_unfollowed(limit: Behaviour, value: float) -> bool:
        spans = (c.values for c in diagram.cycles if round(c.periods[0]) == limit.period)
        followed = any(values.min() <= value <= values.max() for values in spans)
        return limit.what == "chaos" or bool(limit.period and not followed)

    low, high = np.clip(ends, diagram.low, diagram.high)
    return any(
        is_unfollowed(limit, value)
        for value in np.linspace(low, high, PROBES).tolist()
        for limit in limit_sets(diagram.model.with_params({diagram.parameter: value}))
    )
