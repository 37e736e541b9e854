"""SBML, levels 2 and 3.

Levels 2 and 3 are read: reactions with their stoichiometries and conversion factors, compartments,
function definitions, assignment and rate rules, initial assignments and events. Units are not
converted.

What each element becomes:

- A species; anything with a rate rule: a variable. A species is a concentration, or an amount if
  it has only substance units. A compartment that changes dilutes it.
- A constant parameter, a boundary species, a compartment that a formula needs: a parameter.
- A reaction's own parameter `k`: the parameter `k`, or `reaction_k` if that name is used
  elsewhere.
- An assignment rule: expanded where used, and one of `model.outputs`.
- An initial assignment to a variable: part of `model.start`, worked out once at the file's values.
- An initial assignment to a constant: expanded where used, so it follows its parameters. If it
  needs a variable's start, a parameter.
- An event: a pulse, with its `initialValue`, `persistent` and `useValuesFromTriggerTime`. A
  parameter that it sets is among `model.pulsed_params`. Simultaneous events run by their
  priorities, and else in the file's order, which the specification leaves free.
- An event that resizes a compartment: a pulse that keeps the amounts that are in it when the event
  executes.
- `delay(formula, tau)`: that formula a lag ago. A variable's initial assignment that holds the time
  is its history.
- An event's delay of zero: no delay. If a parameter makes it zero, with a warning.
- A `piecewise` with no `otherwise`: its last piece serves for the rest, with a warning.
- `name` attributes: `model.name` and `model.meanings`.
- A constraint: left out, with a warning.

A compartment with no size has size 1, a missing stoichiometry is 1, and a variable with no value
leaves `model.start` as `None`, each with a warning.

Refused by name: other delays of events, lags that vary or stand beside events, priorities that vary
or tie, an event that sets both a concentration and its compartment, a rule that makes a compartment
jump, algebraic rules, fast reactions, reactions with no kinetic law, `rateOf`, random draws, level
1, and the elements of packages that change the equations (`comp`, `arrays`, `distrib`, `qual`,
`multi`, `spatial`).

**Writing**

- The file is level 3 version 1, with a species and a rate rule for each variable, and an event for
  each pulse.
- `erf` and `erfc` are defined in the file, to 1e-15 absolute.
- SBML holds no tolerances. For a population with deep troughs, set the simulator's absolute
  tolerance below them.
"""
