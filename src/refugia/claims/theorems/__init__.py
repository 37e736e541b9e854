"""Theorems: proved where they can be, and otherwise searched for a counterexample.

Importing this package registers the kinds `theorem` and `condition`, and their conclusions.
"""

from refugia.claims.theorems import attraction, bifurcation, longrun, positivity, verdict

__all__ = ["attraction", "bifurcation", "longrun", "positivity", "verdict"]
