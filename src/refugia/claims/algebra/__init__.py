"""Printed formulas, held against what SymPy derives from the model.

Importing this package registers the kinds `formula`, `polynomial` and `scaling`.

A formula that holds at an equilibrium need not hold elsewhere, so it is judged where the paper
asserts it.

- `confirmed`. Basis: `proved`. What was shown: The kernel shows the two sides equal, from the
  equilibrium's equations and that of the critical value; and at one witness both have a value.
- `contradicted`. Basis: `proved`. What was shown: At one parameter set, Krawczyk's test encloses
  such an equilibrium, and Arb's ball of the difference excludes zero.
- Either. Basis: `sampled`. What was shown: Neither proof succeeded. The sides were compared to 20
  places at 4 seeded parameter sets (40 in `make audit`), with the equilibrium solved to 40 digits.

An identity is proved for all parameters within their ranges, at positive states in the domain,
wherever both sides are defined. With `singular` or `neutral`, an equilibrium that stays put must
owe its critical eigenvalue to that parameter. A `degree` is that of the irreducible equation which
every such equilibrium solves. A part such as `exp(-w0*y)` counts as one more variable. The algebra
does not know that `ln(x*y)` is `ln(x) + ln(y)`, and gives up on polynomials of over 10,000 terms.
Such formulas are sampled.

A mismatch is `contradicted` only once mpmath, taking its own derivatives of the model, finds it
too. Its `repair` is the corrected formula. No formula is `approximate`.

It is a slip only if one small change makes the checker confirm it, and its `cause` shows that
change: a sign, one symbol or digit for another, a symbol or a power too many or too few, or two
entries swapped. Printed eigenvalues, a characteristic polynomial or a Jacobian that give the wrong
stability change a conclusion, unless another entry states that stability. Any other mismatch is a
detail.
"""

from refugia.claims.algebra import formula, polynomial, scaling

__all__ = ["formula", "polynomial", "scaling"]
