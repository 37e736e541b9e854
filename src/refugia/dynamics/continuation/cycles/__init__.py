"""Families of cycles, continued as boundary-value problems so that unstable ones are found too."""

from refugia.dynamics.continuation.cycles.families import CycleFamilies

__all__ = ["CycleFamilies"]
