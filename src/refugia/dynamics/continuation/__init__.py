"""Bifurcation diagrams: branches of equilibria and of cycles, and their special points."""

from refugia.dynamics.continuation.diagram import bifurcations
from refugia.dynamics.continuation.results import Branch, CycleBranch, Diagram, Point

__all__ = ["Branch", "CycleBranch", "Diagram", "Point", "bifurcations"]
