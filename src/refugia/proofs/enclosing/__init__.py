"""`rf.equilibria(prove=True)`, by branch and prune. No verdict on a claim rests on it.

Each non-negative variable is either zero or positive, so the domain falls into faces, which are
searched one by one.

1. The equations are brought to polynomials with exact coefficients. A part such as `exp(-w0*y)`
   stands as one more variable, within bounds from Arb.
2. Resultants leave one polynomial in each variable where they can, and Arb isolates its real
   roots. Only those values need a look.
3. A box is discarded if the coefficients of some polynomial on it share a sign (Descartes' rule,
   in the Bernstein form). This is exact, and works on unbounded boxes.
4. A rational point is tested exactly. In any other box Krawczyk's test, in ball arithmetic of 128
   bits, shows that there is exactly one equilibrium or none. Otherwise the box is halved.
5. The kind follows from the eigenvalues: the roots of the exact characteristic polynomial if the
   Jacobian is rational, and otherwise Arb's enclosures. An eigenvalue is real if its mirror image
   meets no other enclosure.

The search stops after 3,000 boxes, never by the clock, so every machine gives the same answer.

**What it cannot prove**

- A line or plane of equilibria, as under a conserved total: not proved.
- A multiple equilibrium at an irrational state: not proved; at a rational state it often is.
- Numerators that vanish together at a pole, or a kink at an equilibrium: not proved, unless that
  state is rational.
- An equilibrium on the region's edge whose coordinate there is irrational: not proved.
- A centre, or a repeated eigenvalue, with an irrational Jacobian: proved, but `kind` is None.
- A state at which the field is 0/0, as the origin of a ratio-dependent model: no equilibrium; a
  remark names it.
- More than 11 non-negative variables: not proved: too many faces.
"""
