"""Interval enclosures and exact decisions. Nothing here knows a ledger."""

from refugia.proofs.enclosure import Enclosure
from refugia.proofs.steady import ProvedEquilibria, equilibria

__all__ = ["Enclosure", "ProvedEquilibria", "equilibria"]
