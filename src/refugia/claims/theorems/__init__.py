"""Theorems: proved where they can be, and otherwise searched for a counterexample.

Importing this package registers the kinds `theorem` and `condition`, and their conclusions.

**Proofs**

Ingredients are hints, and `refugia.proofs.tactics.search` looks for those that are left out.
The kernel checks every side condition for all parameter values, so a wrong ingredient can cost a
proof but cannot make one. Any proof may have `steps`: inequalities or equations, each shown from
the hypothesis and the steps before it. Abbreviations that a step names are also tried as bare
symbols, so that `J11 < 0 and J13 < 0` lets a proof go on with signs alone.

- A type of equilibrium. By Routh and Hurwitz. Checked: the criterion, on each diagonal block of
  the Jacobian matrix.
- `transcritical`, `fold`. By Sotomayor. Checked: a simple zero eigenvalue, no other on the axis,
  the parameter's effect, and a quadratic term; for a transcritical point, that the equilibrium
  stays put, or moves on a face of the boundary.
- `hopf`. By Hopf, Liu. Ingredients: `crossing`, if any. Checked: an imaginary pair, the rest to
  the left, and a speed other than zero along the branch. `crossing` must equal the Hurwitz
  determinant of order n - 1; a condition on `along(crossing, parameter)`, named in `[notation]`,
  then gives the speed.
- `positive roots`. By Descartes. Checked: the coefficients' signs.
- `equilibria`. By exact algebra. Checked: at least so many in closed form, as roots of linear or
  quadratic factors; at most one or two, since one more has no solution.
- `equilibria`. By intermediate values. Ingredients: `between` (an interval) and `along` (its
  variable), unless the domain gives them. Checked: the equations reduce to one, which changes sign
  and whose roots are equilibria; for one, that all lie there and are crossed in one direction.
- `non-negative`, `smooth`. By Nagumo. Checked: the field does not point out on any face, nor at an
  edge of the domain that is used; at a curved edge it points strictly inward.
- `bounded`, `eventually`. By a differential inequality. Ingredients: `bounds`. Checked: an
  invariant region without a pole; each bound is linear, and is approached wherever it is broken,
  or wherever it is the most broken; together they cap every variable.
- `no cycles`. By Bendixson and Dulac. Ingredients: `dulac`, if not 1/(xy); `bounds`, if any.
  Checked: an invariant plane, a convex region, and a divergence of one sign or no equilibrium.
- `persistent`. By Hutson. Ingredients: `bounds`, `weights`. Checked: equations x' = x*g, no cycle
  on a face of the boundary, and a positive weighted sum of the g at each equilibrium there.
  Without weights: an order of the populations, or of groups of stages, in which the first that is
  absent invades each such equilibrium; no whole orbit can have any other variable at zero.
- `globally stable`. By Lyapunov and LaSalle. Ingredients: `bounds`, `lyapunov`. Checked: local
  stability; the function is smooth but for terms -c*log(x); its rate is negative on limit sets
  away from the equilibrium; or it is not positive, and no other invariant set has it zero.
- `globally stable`. By Sylvester. Ingredients: also `form` (a matrix). Checked: the rate is minus
  that quadratic form in the distances, and its leading minors are positive.
- `globally stable`. By Poincaré and Bendixson. Ingredients: also `dulac`. Checked: limit sets lie
  in the equilibrium's plane, which has no cycle, and the rate is negative at its other equilibria.
  Without a function: extinctions and conserved totals leave such a plane, the populations persist
  in it, and it has no other equilibrium at which they are present.
- Any. Ingredients: `vacuous` (keys of `given`). Checked: those conditions exclude each other. This
  is also tried unasked.

In a proof about solutions, a step `a <= b` need hold only on limit sets. It does if the rate of
`b - a` is never zero where `a > b`, since that rate is zero where `b - a` is least. So
`steps = ["y <= 0"]` shows that y dies out.

**Counterexamples**

These are tried first, and hypothesis and conclusion are checked anew in every run. A file
`leads/<ledger's name>` beside the ledger, with a table of parameter values under a claim's id, is
read in the same way.

Every counterexample, given or found, passes a second route (mpmath, SciPy's LSODA or exact
algebra) and gets a `snippet` that runs without refugia. It is then certified if it can be: the
kernel checks it against the claim's statement, with the parameters as exact decimals and the
equilibria enclosed. It must lie within the parameters' ranges. A condition on the state is proved
for its whole box.

That a solution ends in finite time is certified by `counterexample.barrier`. It has a `start`;
`walls`, which are polynomial inequalities, perhaps with `or`, that no solution can cross outward;
and `time_left`, a polynomial that is positive within the walls and falls there at a rate of 1 or
more.

**The search**

Parameter sets are drawn with a fixed seed, log-uniformly within a factor of 3, 10 or 30 of the
base values, and rounded to two digits. The first is the base values, and a hundred early ones
change a single parameter, so that a counterexample is as plain as can be. A parameter whose limits
allow both signs takes both, and one that is 0 is varied too. The conclusion is tested on the draws
that meet the hypothesis, and a converse on those that fail it. Then come the places where
statements tend to fail:

- just within the border of the hypothesis, found by bisection, and near each limit of a parameter;
- for `globally stable`, `no cycles`, `persistent` and `equilibria`: beside and between the
  bifurcations of each parameter's diagram, within a factor of 3, and for the first two on its
  stable cycles;
- a start at which a population is rare, and for `eventually` starts beside the sinks. Where
  troughs grow very deep, `persistent` follows the logarithms, and so sees a heteroclinic cycle;
- exact values, which the solver proposes or at which a condition holds with equality. The kernel
  checks those, and SymPy is the second route.

The notebooks search the statements that are not proved: they screen 2,000 draws, simulate 15 of
those that qualify, and steer 6 rounds of 200 from the nearest misses. `make audit` searches all,
with 25,000, 60 and 15.

If `make audit` refutes a proved statement, or meets the hypothesis of an empty one, it stops with
an error. A draw on the border of a condition counts for neither side. So does a run that has not
settled, or that lingers by a saddle.
"""

from refugia.claims.theorems import attraction, bifurcation, longrun, positivity, verdict

__all__ = ["attraction", "bifurcation", "longrun", "positivity", "verdict"]
