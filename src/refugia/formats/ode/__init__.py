r"""XPPAUT's `.ode` files.

What each statement becomes:

- `x'=...`, `dx/dt=...`: a variable, in the file's order.
- `p`, `par`, `param`, `number`: parameters. A name with no value is 0.
- `i`, `init`, `x(0)=`: `model.start`. A variable with no value starts at 0.
- `delay(x, tau)`: `x(t - tau)`. Without `@ delay=` XPPAUT ignores it; it is kept, with a warning.
- `x(0)=formula` in a file with a delay: the history. The start is the number that the formula
  begins with, or 0, unless a later `init` gives it. With no `x(0)=` the history is 0, with a
  warning. A history that is equal to the start follows any other start.
- `f(u,v)=...`, `y=...`, `!b=...`: expanded where used, in any order.
- `aux y=...`: `model.outputs`.
- `x(t+1)=...`, `@ meth=discrete`, or the suffix `.dif`: a map. As in XPPAUT, every equation is
  then a next value, even `x'=...`. A map is saved in this form, and not as SBML.
- `global 1 x-c {...}`, `global -1 ...`: a pulse. Its assignments run in turn, as in XPPAUT. A
  parameter that it sets is among `model.pulsed_params`. A fixed quantity or a parameter that
  another `global` may change in the same moment is read as `before(...)`.
- `global 0 t {...}`: a pulse at the start.
- A `global 0` that repeats a `global 1` or `-1`: left out, with a warning.
- `#`, `%`, `"`: a comment. The first is `model.name`; a `#` after an equation or a lone parameter
  is its meaning.
- `\` at the end of a line: continues it.
- `@ t0=`: a shift of `t` in the formulas, with a warning.
- Other `@ ...`, `only`: nothing: they set up XPPAUT's solver and windows.
- `d`, `done`: the end; the rest is not read.
- `bdry`, `set`, `@ fold`; an `aux` or an unused definition that needs something refused: left out,
  with a warning.

Letter case does not count, and a name keeps the spelling of its declaration. Items are separated
by commas or spaces. UTF-8, UTF-16, UTF-32 and Windows code pages are read, with any line ends. A
code page is taken as Windows-1252; a comment in another script loses its letters, with a warning.

Refused by name: lags that vary, Volterra equations, noise (`wiener`, `markov`, `ran`), `global` in
a map or beside a delay, arrays, algebraic equations, look-up tables, Bessel functions and `lgamma`,
and all that names another file (`#include`, `options`, `export`, `dll_lib`). So is any other
`global 0`, which fires only where a step happens to land on its condition, and one that would do
more for firing twice, such as `{x=x/2}`.

Where XPPAUT 6.11 silently does what an author would not mean, refugia differs:

- `par a=1/2`, `x(0)=1/2`, `x(0)=a`. XPPAUT reads 1, 1 and 0. refugia refuses it, but for a
  history.
- `par a= 2`, `x(0)=1, y(0)=2`. XPPAUT `a` and `y` are 0. refugia reads the values.
- A fixed quantity that uses a later one. XPPAUT takes that one's value from the previous
  evaluation. refugia takes its true value.
- A `\` inside a comment. XPPAUT skips the next line. refugia reads that line, with a warning. A
  comment that ends with `\` continues, as there.
- An event that falls on the end of a step, or that a step places too soon. XPPAUT misses it, or
  repeats it. refugia runs it once.
- A fixed quantity in an event that another has set off. XPPAUT takes its value from before both.
  refugia takes it from between them.
- `mod(a, b)` with `b` below zero. XPPAUT is not the remainder of either sign. refugia has the sign
  of `b`.
- `meth=dopri5`. XPPAUT iterates a map, as for any method in `d`. refugia refuses it.
- `x''=...`. XPPAUT reads `x'=...`. refugia refuses it.
- A statement that it does not know. XPPAUT skips it, or stops reading if it starts with `d`.
  refugia refuses it.

**Precedence**

- In a `.ode` file a comparison binds as tightly as a power, `&` as a product and `|` as a sum, as
  in XPPAUT. So `x+1>2` is `x+(1>2)` there, and gets a warning.
- There `not` is an operator that binds as a product does: `not(a)>b` is `not(a>b)`. Straight after
  `*`, `/`, `&`, `^`, a comparison or a leading minus it needs brackets, as in `3*(not(c))`.
  Without them XPPAUT loses a formula's first factors, so `3*not(c)` is `not(c)`, with a warning.
  Later in a formula, or in a function, it garbles the rest too, and the file is refused.

**Writing**

The solver on the `@` line, for a model:

- Without any delay, pulse, jump, window or bump, or anything that returns from below 1e-9: CVODE.
- Otherwise: Runge-Kutta. The step is at most 1/1,000 of the briefest season, interval or lag, and
  1/5,000 of the time in which a variable changes by its own size. For a very brief season it grows
  to 1/100.
- One of those, and stiff: `meth=stiff`, with ten times that step.

- A pulse is `global 1 {when(x>=c)} {x=x/2}`. The function `when` makes XPPAUT fire it once, at the
  end of the first step in which the test holds. So it is up to `dt` late, whatever the method.
- A pulse with over 20 assignments goes on in statements with `also`. One that swaps values gets
  spare variables.
- A parameter that a pulse sets is written as a variable, since XPPAUT would keep its last value
  for the next run.
- XPPAUT takes ASCII names of up to ten characters, ignores case and reserves some words. A name
  that does not fit is changed, and the setting `names` restores it. A long formula is split.
  `asinh`, `acosh` and `atanh` are defined in the file.
- `persistent` and `values_from_trigger` are written only where another pulse can make them matter.
  The second reads back as `before(...)`.
"""
