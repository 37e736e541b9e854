"""Printed formulas, held against what SymPy derives from the model.

Importing this package registers the kinds `formula`, `polynomial` and `scaling`.
"""

from refugia.claims.algebra import formula, polynomial, scaling

__all__ = ["formula", "polynomial", "scaling"]
