"""`equilibria`: a model in; its equilibria out, checked, classified and in order."""

from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from refugia.dynamics.conservation import Reduction, reduction
from refugia.dynamics.equilibria import piecewise
from refugia.dynamics.equilibria.balance import lists_every_face
from refugia.dynamics.equilibria.blind import blind_spots
from refugia.dynamics.equilibria.classify import CONTINUA, classify, separate, spectra
from refugia.dynamics.equilibria.extended import refined
from refugia.dynamics.equilibria.newton import Newton
from refugia.dynamics.equilibria.results import Equilibria, Equilibrium
from refugia.dynamics.equilibria.roots import candidates, periodic_window
from refugia.dynamics.equilibria.terms import terms_of
from refugia.dynamics.equilibria.tolerances import SAME_ROOT
from refugia.dynamics.equilibria.verification import confirmed
from refugia.dynamics.integration import checks
from refugia.dynamics.kinds import kind_of
from refugia.errors import ModelError, NotApplicableError, collecting, warn
from refugia.model import Model
from refugia.model.levels import levels
from refugia.model.system import Array
from refugia.tables import number

SCARCE = 1e-4  # of its total: an eliminated variable below this has lost four digits
SHOWN = 3  # states that a note names
FORCED = "This model depends on the time, so it has no equilibria to list."


def equilibria(model: Model) -> Equilibria:
    """Every equilibrium in the model's domain: the boundary's first, then the interior's.

    Conserved totals are held at their values in `model.start`, and counters are set aside.
    With switches, each smooth piece is searched, and so is the sliding along each discontinuity.
    """
    model = checks.model(model).unforced()
    if (kind := kind_of(model.system)).rests and not kind.events:
        _check(model)
    reduced = reduction(model)
    if not (kind := kind_of((working := reduced.model).system)).rests:
        raise NotApplicableError(FORCED + " Look for its attractors." * bool(model.period))
    parts = piecewise.parts(working)
    smooth = [part.of(working) for part in parts] or [working]
    for limit in (limits := list(dict.fromkeys(chain(*map(_limits, smooth))))):
        warn(limit)
    with np.errstate(all="ignore"):
        each, singulars, doubts = zip(*map(_of_smooth, smooth), strict=True)
        found, doubtful = each[0], list(chain(*doubts))
        singular = np.unique(np.vstack(singulars), axis=0) if parts else singulars[0]
        if parts:
            pairs = [(part, e) for part, its in zip(parts, each, strict=True) for e in its]
            found = piecewise.merged(working, pairs)
        if reduced.model is not model:
            found = [_lifted(model, reduced, e) for e in found]
    found.sort(key=_order)
    found = [replace(e, eigenvalues=kind.spectrum(e.eigenvalues)).in_model(model) for e in found]
    notes, singular = [*limits, *reduced.notes], reduced.lift(singular)
    if model.pulses:
        notes.append("These are the states of rest between pulses, in which no pulse comes.")
    flags = levels(working)
    for name in (name for i, name in enumerate(working.variables) if len(flags.get(i, ())) == 1):
        notes += [f"They are those for {name} as it is at the start."] * (name in model.params)
    if len(singular):
        notes.append(
            f"Not listed: {_named(singular)}, where the equations are undefined but the field "
            "tends to zero. Solutions may end there."
        )
    if doubtful:
        where = _named(reduced.lift(doubtful))
        notes.append(f"In extended precision {where} could not be confirmed as an equilibrium.")
        warn(notes[-1])
    return Equilibria(found, complete=not limits, notes=notes, singular=singular)


def _of_smooth(model: Model) -> tuple[list[Equilibrium], Array, list[Array]]:
    """The equilibria, the singular states, and the equilibria that are in doubt."""
    newton = Newton(model)
    roots, singular = candidates(newton)
    isolated, continua = separate(newton, roots)
    isolated, doubtful = _checked(newton, isolated)
    none = np.empty((0, len(model.variables)))
    pairs = zip(isolated, spectra(newton, isolated, True), strict=True)
    found = [classify(model, x, spectrum, none) for x, spectrum in pairs]
    for x, directions in continua:
        found.append(classify(model, x, spectra(newton, x[None], False)[0], directions))
    return found, singular, doubtful


def known_equilibria(model: Model) -> Equilibria:
    """The same, remembered: a figure, its claims and its attractors all ask. Do not change it."""
    found, warnings = _remembered(model)
    for text in warnings:
        warn(text)
    return found


def equilibria_if_any(model: Model) -> Equilibria:
    """The same for a picture. Where they cannot be listed there are none, and a note says why."""
    try:
        return known_equilibria(model)
    except NotApplicableError as error:
        return Equilibria(notes=[str(error)], applicable=False)


@lru_cache(maxsize=1024)
def _remembered(model: Model) -> tuple[Equilibria, list[str]]:
    with collecting() as warnings:
        return equilibria(model), warnings


def _check(model: Model) -> None:
    terms = terms_of(model.system)
    with np.errstate(all="ignore"):
        defined = np.isfinite(terms.coefficients(np.ones(len(model.variables)), model.values))
    if not defined.all():
        name = model.variables[terms.equation[~defined][0]]
        raise ModelError(
            f"The equation of {name} is undefined at these parameter values (a division by zero, "
            "or the root or logarithm of a negative number). Choose other values."
        )


def _limits(model: Model) -> list[str]:
    """Why the search will be partial, if it will."""
    limits = list(blind_spots(model))
    if not lists_every_face(model):
        limits.append(f"With {len(model.variables)} variables, the search may miss equilibria.")
    if not terms_of(model.system).positive.all() and (window := periodic_window(model)):
        spans = ", ".join(f"{a:g} <= {model.variables[i]} <= {b:g}" for i, (a, b) in window.items())
        limits.append(
            f"Equilibria may repeat without end; those with {spans} are listed (set box)."
        )
    return limits


def _checked(newton: Newton, x: Array) -> tuple[Array, list[Array]]:
    """The states, repaired where extended precision finds them off; and those that it cannot."""
    x, doubtful = x.copy(), []
    for i in np.flatnonzero(~confirmed(newton, x)):
        better = refined(newton.model, x[i], nearby=True)
        if better is None:
            doubtful.append(x[i])
        else:
            x[i] = better
    return x, doubtful


def _lifted(model: Model, reduced: Reduction, found: Equilibrium) -> Equilibrium:
    """An equilibrium of the reduced model as one of the full model, where each total adds a
    direction in which there are more."""
    state, counting = reduced.lift(found.state), np.isnan(reduced.offset)
    extra = len(reduced.totals) if reduced.held else 0
    if not extra:
        directions = found.directions @ reduced.matrix.T
        return replace(found, variables=model.variables, state=state, directions=directions)
    x = _polished(model, reduced, np.nan_to_num(state))
    units = np.where(x == 0, np.abs(x).max() or 1, np.abs(x))[~counting]
    jacobian = np.nan_to_num(model.system.rhs_jacobian(x, model.values), posinf=0, neginf=0)[
        np.ix_(~counting, ~counting)
    ]
    scaled = jacobian * units / (np.abs(jacobian) @ units + 1e-300)[:, None]
    directions = np.zeros((found.dimension + extra, len(x)))
    null = np.linalg.svd(scaled)[2][-len(directions) :] * units
    directions[:, ~counting] = np.linalg.qr(null.T)[0].T
    zeros = np.zeros(len(units) - len(found.eigenvalues[: len(found.state)]))
    eigenvalues = np.sort_complex(np.concatenate([found.eigenvalues, zeros]))[::-1]
    kind = CONTINUA[min(len(directions), 3)]
    state = np.where(counting, np.nan, x)
    return Equilibrium(model.variables, state, eigenvalues, found.stable, kind, directions)


def _polished(model: Model, reduced: Reduction, x: Array) -> Array:
    """With the digits back that an eliminated variable lost in a subtraction from its total."""
    size = np.nan_to_num(np.abs(reduced.offset))
    if not (scarce := np.abs(x) < SCARCE * size).any():
        return x
    if reduced.counters:  # whose rates need not vanish
        model = model.replace(equations=model.standing(reduced.counters))
    newton = Newton(model)
    guesses = np.array([x, np.where(scarce & (x == 0), SCARCE**3 * size, x)])
    found = newton.project(guesses, steps=100, totals=(reduced.totals, reduced.totals @ x))
    same = (np.abs(found - x) <= SAME_ROOT * (size + np.abs(x))).all(axis=1)
    return next(iter(found[newton.accepts(found) & same]), x)


def _order(found: Equilibrium) -> tuple[float, ...]:
    state = np.nan_to_num(found.state) if np.isnan(found.state).any() else found.state
    return (int(np.count_nonzero(state)), *(float(f"{x:.9g}") for x in state))


def _named(states: Array) -> str:
    shown = (", ".join(number(x) for x in state if not np.isnan(x)) for state in states[:SHOWN])
    more = f" and {len(states) - SHOWN} more" if len(states) > SHOWN else ""
    return ", ".join(f"({text})" for text in shown) + more
