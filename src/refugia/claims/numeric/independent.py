"""The second route to every contradiction: SciPy on the bare equations.

Nothing here uses `refugia.dynamics` or the model's compiled functions. Each function calls one in
`doubter.py`, or has a twin in `snippets.py`, so that a doubter is shown the same steps.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count

import numpy as np
import sympy as sp
from scipy.integrate import RK45, solve_ivp
from scipy.optimize import approx_fprime, root

from refugia.claims.numeric.routes import route_of
from refugia.eigen import Complex, eigvals
from refugia.model import Model
from refugia.model.system import Array, System

State = Sequence[float]
RANDOM_STARTS = 100
LOOSE_STEPS = 2000
MOST_CALLS = 300_000
UNFINISHED = "unfinished run"


@lru_cache(maxsize=16)
def _compiled(system: System) -> Callable[..., list[float]]:
    return sp.lambdify([system.states, system.parameters], list(system.field), dummify=True)


def formulas(model: Model) -> System:
    """That whose field is the right-hand side: the rates, or a map's next values."""
    return replace(model.system, field=tuple(model.equations.values()), discrete=False)


def right_side(model: Model) -> Callable[..., list[float]]:
    system, values = formulas(model), model.values.tolist()
    field = _compiled(system.opened)
    if not system.delays:
        return lambda state: field(state, values)
    lags = _compiled(System((), system.parameters, system.lags))([], values)

    def rates(state: Array, past: Callable[[float], Array] | None = None) -> list[float]:
        return field(np.concatenate([state, *(past(s) if past else state for s in lags)]), values)

    return rates


def family(model: Model, first: str, second: str) -> Callable[[Array, float, float], list[float]]:
    """The rates at a state, and at values of two parameters."""
    field = _compiled(model.system)
    return lambda state, p, q: field(state, list({**model.params, first: p, second: q}.values()))


def equilibria(model: Model, guesses: Iterable[State], top: State) -> dict[State, Complex]:
    """Roots up to `top`, from the guesses and from random starts, each with its eigenvalues."""
    right, iterates = right_side(model), route_of(model).iterates
    field = (lambda state: np.subtract(right(state), state)) if iterates else right
    random = np.random.default_rng(0).uniform(0, top, (RANDOM_STARTS, len(top)))
    with np.errstate(all="ignore"):
        roots = [root(field, start, tol=1e-12).x for start in [*guesses, *random]]
        exact = [x.round(7) + 0 for x in roots if np.allclose(field(x), 0, atol=1e-12)]
        inside = {tuple(x.tolist()) for x in exact if all(x >= 0) and all(x <= top)}
        if spectrum := route_of(model).roots:
            return {x: spectrum(right, x) for x in sorted(inside)}
        return {x: eigvals(np.atleast_2d(approx_fprime(x, right))) for x in sorted(inside)}


def type_of(model: Model, eigenvalues: Complex) -> str:
    eigenvalues = eigenvalues[: len(model.variables)]  # of endlessly many, the rightmost
    if all((growth := route_of(model).growth(eigenvalues)) < 0):
        return "spiral sink" if any(eigenvalues.imag) else "nodal sink"
    return "source" if all(growth > 0) else "saddle"


def long_run(model: Model, start: State, t_end: float) -> str:
    """How a solution behaves in the last half of a run, in the words of `behaviour.Behaviour`."""
    field, calls = right_side(model), count()

    def limited(*arguments: object) -> list[float]:
        if next(calls) > MOST_CALLS:  # LSODA never gives up at a pole
            raise TimeoutError
        return field(*arguments)

    try:
        return route_of(model).ending(limited, model.variables, start, t_end)
    except TimeoutError:
        return UNFINISHED


def stop_time(model: Model, start: State, t_end: float) -> float | None:
    """When a solution ends, if that is before `t_end`."""
    field = right_side(model)
    with np.errstate(all="ignore"):
        run = solve_ivp(lambda t, x: field(x), (0, t_end), start, "DOP853", rtol=1e-10, atol=1e-12)
    return None if run.success else float(run.t[-1])


def loose_solver_passes(model: Model, start: State, time: float) -> bool:
    """Whether RK45, at the default tolerances of MATLAB's ode45, runs on past `time`."""
    field = right_side(model)
    solver = RK45(lambda t, x: field(x), 0, start, 2 * time, rtol=1e-3, atol=1e-6)
    with np.errstate(all="ignore"):
        for _ in range(LOOSE_STEPS):
            if solver.status == "running":
                solver.step()
    return solver.t > 1.01 * time
