"""Checkers of quoted numbers, of panels' outcomes, and of ranges, thresholds and counts."""

from refugia.claims.numeric import (
    codimension_two,
    counts,
    exponents,
    outcomes,
    points,
    quantities,
    ranges,
    sequences,
    thresholds,
    trends,
)

__all__ = [
    "codimension_two",
    "counts",
    "exponents",
    "outcomes",
    "points",
    "quantities",
    "ranges",
    "sequences",
    "thresholds",
    "trends",
]
