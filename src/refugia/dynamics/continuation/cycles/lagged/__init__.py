"""Cycles of delay equations. Only their linear algebra differs from an ODE's, so the same problems
follow them."""

from refugia.dynamics.continuation.cycles.lagged import monodromy
from refugia.dynamics.continuation.cycles.lagged.collocation import LaggedChart, LaggedCycle

__all__ = ["LaggedChart", "LaggedCycle", "monodromy"]
