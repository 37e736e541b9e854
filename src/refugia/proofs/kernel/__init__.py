"""The kernel, which alone can make a `Proof`. Its files are listed in the order to read them.

- `terms.py`: formulas written out as rational functions. An `exp`, `log`, root or `min` becomes a
  new unknown, with what is known of it.
- `polynomials.py`, `cases.py`: those as signs of polynomials, in FLINT's exact arithmetic,
  simplified by the signs that are known.
- `moves.py`: the steps of a derivation: divide by an equation, change a variable, split into
  cases, ask the solver.
- `enclosures.py`: Arb's balls, and Krawczyk's test for exactly one zero in a box.
- `facts.py`: that a goal follows from some facts, by a derivation or by balls.
- `spectra.py`, `local.py`: Routh and Hurwitz, Sotomayor, Hopf and Liu. `jury.py`: Jury, and
  which rules hold for a map.
- `roots.py`, `counts.py`: Descartes, irreducibility, intermediate values, and a census of enclosed
  equilibria.
- `regions.py`, `longrun.py`: Nagumo, bounds, barriers, Dulac, Hutson, Lyapunov and LaSalle.
- `proof.py`: premises, witnesses, converses and counterexamples; and `Proof`.

No float decides anything there. The search, in `proofs/tactics/`, picks the facts and the moves.
It absorbs hypotheses that are linear in a variable by a change of that variable, until the goal
shows its sign in its coefficients, and gives what is left to Z3. Its limits are counts (terms,
steps, Z3's `rlimit`), and each question has a Z3 context of its own. Z3 does not count all its
work, so it runs in a process that ends after 10 CPU-seconds on one question. The statement is then
sampled, and the result says why. No question of the five papers takes one second.
"""
