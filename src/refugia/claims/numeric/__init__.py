"""Checkers of quoted numbers, of panels' outcomes, and of ranges, thresholds and counts."""

from refugia.claims.numeric import counts, outcomes, quantities, ranges, sequences, thresholds

__all__ = ["counts", "outcomes", "quantities", "ranges", "sequences", "thresholds"]
