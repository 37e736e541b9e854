"""Families of cycles, continued as boundary-value problems so that unstable ones are found too."""

from refugia.dynamics.continuation.cycles.survey import CycleSurvey

__all__ = ["CycleSurvey"]
