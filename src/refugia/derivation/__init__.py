"""Theorems about a model for all its parameters, found from the equations and proved by the kernel.

Algebra proposes each statement as an entry of a ledger. It then goes the way of an audit: claim,
statement, search, certificate, kernel. Nothing in this package is trusted.

- `signs.py`: conditions in factors, without what the rest imply.
- `workbook.py`: the growing ledger, its names, and the witness and proof of each entry.
- `faces.py`: the equilibria. Substitution leaves one equation on each face. A linear one gives a
  closed form; any other is counted by the rule of signs and the intermediate value theorem.
- `stability.py`: invasion rates with their ratios R, and Routh and Hurwitz's or Jury's conditions.
- `thresholds.py`: transcritical, fold and Hopf points.
- `longrun.py`: bounds, extinction, persistence, cycles and global stability, by the audit's search.
- `crossings.py`, `delays.py`: for one lag, formulas for the critical lags in place of theorems.
- `results.py`, `wording.py`, `typeset.py`, `storing.py`: what comes out.
"""

from refugia.derivation.crossings import CriticalLags
from refugia.derivation.delays import DelayDerivation
from refugia.derivation.deriving import Derivation, derive
from refugia.derivation.results import DerivedEquilibrium, Theorem

__all__ = [
    "CriticalLags",
    "DelayDerivation",
    "Derivation",
    "DerivedEquilibrium",
    "Theorem",
    "derive",
]
