"""Statements, the kernel that proves them, and the search that it checks. None knows a ledger."""

from refugia.aliases import moved_from
from refugia.proofs.enclosing.enclosure import Enclosure
from refugia.proofs.enclosing.steady import ProvedEquilibria
from refugia.proofs.kernel.proof import Proof

__all__ = ["Enclosure", "Proof", "ProvedEquilibria", "equilibria"]
__getattr__ = moved_from(__name__)
