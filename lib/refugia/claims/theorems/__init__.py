"""Theorems, tested on seeded draws that meet their hypotheses.

Importing this package registers the kinds `theorem` and `condition`.
"""

from refugia.claims.theorems import verdict

__all__ = ["verdict"]
