"""Checkers of quoted numbers, of panels' outcomes, and of ranges, thresholds and counts.

Numbers that are printed together take 5% of the largest, and get the worst of their verdicts.

A complex eigenvalue is compared part by part. A Lyapunov exponent is an estimate over a finite
time, so it is `confirmed` within 5%. It is `approximate` within a factor of 2, which covers
logarithms to the base 2, or if both it and ours are under a tenth of the next exponent's size.

**Bifurcation points**

A printed point is compared with the nearest of its kind on the diagram. In two parameters we look
within a factor of 3 of each printed value.

- A point of equilibria is elsewhere, or absent. The second route: SciPy's equilibria and
  eigenvalues on both sides; at 13 values, if only a range is stated. So it is `contradicted`.
- A Hopf point's direction. The second route: the first Lyapunov coefficient, by Cauchy's formula.
  So it is `contradicted`.
- A point in two parameters is elsewhere, or absent. The second route: SciPy's root finder on its
  defining equations. So it is `contradicted`.
- A point of cycles is elsewhere. The second route: the multipliers at our point, by DOP853. So it
  is `contradicted`.
- A point of cycles is absent, or a homoclinic or heteroclinic one is elsewhere. The second route:
  none. So it is `untestable`.

**Ranges**

The stated attractors must exist over the whole length of a range, and the result says how far they
do. A printed end is compared with the true one, as a threshold. Where the paper itself tells a
range with one attractor from a neighbouring one with two, the second attractor must begin at the
printed end.

- Over the model's `ranges`, widened to every value that the paper names, the points of the
  bifurcation diagram cut the axis into pieces. The attractors are found at one value in each piece
  (seven in a deep audit, and three times as many where nodes are told from foci), and bisection
  places any change between two of them.
- An end that is open, or at 0, is followed to 100 times, or a hundredth of, the farthest value
  tried, within the parameter's `limits`. That takes four values to a decade for equilibria and one
  for cycles, and three times as many in a deep audit. It can miss a narrow window, and looks for
  no further attractors. "Holds to 50 or more" means that we stopped there.
- A piece in which over 1% of the starts stay undecided, or in which simulation misses a stable
  cycle of the diagram, is undecided. Among the values tried, that makes the claim `untestable`.
  For a claim about every start, so does a start that ends at a pole.

A count of bifurcations counts those at which the attractors change, since the papers found theirs
by simulation. It is `approximate` if it is right among the values tried, or but for a window with
a further attractor. A sequence of behaviours must occur in the stated order, and others may come
between. But what begins with the last stage and ends with the first runs the other way. A stage
that is missing among the values tried is looked for beyond them. A trend must hold all along the
stable equilibrium's branch. It is `approximate` if the population is level, or if the largest move
the wrong way is within 5% of its greatest size.

**Maps**

Every kind of entry for numbers, panels and ranges is checked for a map, except `routh-hurwitz` and
`codimension-two`. Those two, and all formulas and theorems, are `untestable`, and no verdict on a
map is `proved`.

In a ledger:

- `eigenvalues`, and the types of a census: the multipliers, which are stable inside the unit
  circle.
- `cycle`: a periodic orbit or a closed invariant curve, since papers call both a limit cycle;
  `2-cycle` fixes the period.
- `chaos` over a range: allows periodic windows that have chaos on both sides within the range.
- `hopf`, `torus`: a Neimark-Sacker point.
- A threshold that the diagram does not bear out: `untestable` if there is chaos near the printed
  value, or a cycle that the diagram does not follow.
- `changes`: counts each change of period; `untestable` amid chaos or invariant curves.
- `lyapunov`: per step; `approximate` if both it and ours are within 0.01 of zero; `untestable`
  where a multiplier is zero.

A diagram holds few of a map's cycles, so each piece of a claim's own range is observed at seven
more values. The second routes iterate the bare formulas with NumPy, and tell a cycle's period, an
invariant curve and chaos apart.

**Delays**

Every kind of entry for numbers, panels and ranges is checked, except `codimension-two`, and
`routh-hurwitz` unless the lags are zero. Formulas and theorems are `untestable`, and no verdict is
`proved`.

- `eigenvalues`: any of the rightmost characteristic roots. Types go by the first of those, as many
  as there are variables; a mismatch of `saddle` or `source` is `untestable`.
- A critical lag: a `threshold` of the kind `hopf`, with the lag as its parameter.
- `starts`: constant histories. Without them, the model's `history` is tried as well.

The second routes are the method of steps on LSODA, a collocation of the linearised equations, and
Cauchy's formula for a Hopf point's direction. There is none for a Lyapunov exponent, a bifurcation
of cycles or a solution that ends early, so a mismatch of those is `untestable`.

**Behind a contradiction**

Each says what is true (`finding`) and, where it can, how the statement would be right (`repair`).

The second route for numbers, panels and ranges is SciPy on the bare equations: `root` with a
finite-difference Jacobian, or `solve_ivp`. None of its arithmetic is that of `refugia.dynamics`.
It starts at our equilibria and attractors, to test them, and at other points, to look for more. It
can show that an attractor exists; that one does not exist remains the outcome of two searches.
Each contradiction carries a `snippet`: the same steps in a few lines that run without this
package. The tests run every one.

The cause is looked for by general means, and is reported only if it reproduces the printed value:

1. a wrong sign, a misplaced point, two swapped digits, one wrong digit, or a neighbouring
   quantity's value;
2. if three digits or more are printed, the Jacobian at another quoted point, or the parameter
   values of another figure; if eight or more, a round value of one parameter;
3. for a panel or a range, the values that explain a number of the same figure;
4. for a solution that ends at a pole, a solver at loose tolerances.
"""

from refugia.claims.numeric import (
    codimension_two,
    counts,
    exponents,
    outcomes,
    points,
    quantities,
    ranges,
    sequences,
    thresholds,
    trends,
)

__all__ = [
    "codimension_two",
    "counts",
    "exponents",
    "outcomes",
    "points",
    "quantities",
    "ranges",
    "sequences",
    "thresholds",
    "trends",
]
