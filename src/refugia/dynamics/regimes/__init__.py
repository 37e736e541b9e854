"""Two-parameter diagrams: curves of bifurcations, and the attractors in the regions between."""

from refugia.dynamics.regimes.regime_map import regimes
from refugia.dynamics.regimes.results import Curve, RegimeMap, Region, SpecialPoint

__all__ = ["Curve", "RegimeMap", "Region", "SpecialPoint", "regimes"]
