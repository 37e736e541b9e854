"""Checkers of quoted numbers, of panels' outcomes, and of ranges, thresholds and counts."""

from refugia.claims.numeric import census, outcomes, quantities, ranges, sequences, thresholds

__all__ = ["census", "outcomes", "quantities", "ranges", "sequences", "thresholds"]
