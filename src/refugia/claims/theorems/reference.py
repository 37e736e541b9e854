"""The slower routes that a suspected counterexample must also pass, and their doubter's lines."""

from functools import lru_cache

import mpmath
import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp

from refugia.claims.algebra import elimination
from refugia.claims.algebra.draws import Cases
from refugia.claims.algebra.script import code, listed
from refugia.claims.algebra.solving import edges
from refugia.claims.algebra.values import Values
from refugia.claims.scope import ON_EDGE, equilibria_within
from refugia.claims.statements.notation import NamedPoint, Notation
from refugia.model import Model
from refugia.model.system import Array

AT_POLE = 1e-3  # of a denominator's first value; the time then left is about the square of this


def model_at(model: Model, case: Cases) -> Model:
    return model.with_params(dict(zip(model.params, case.values.tolist(), strict=True)))


def states_on(model: Model, face: tuple[int, ...]) -> list[Array]:
    """The equilibria at which exactly these variables are positive, by the thorough search."""
    states = (np.asarray(found.state) for found in equilibria_within(model))
    return [state for state in states if tuple(np.flatnonzero(state)) == face]


def eigenvalues(values: Values) -> Array:
    """By mpmath, from a Jacobian matrix that it also differentiates itself."""
    matrix = mpmath.matrix([list(map(values, row)) for row in values.notation.jacobian.tolist()])
    roots = np.array(mpmath.eig(matrix)[0], dtype=complex)
    return np.array(sorted(roots, key=lambda root: (-round(root.real, 14), -root.imag)))


def eigenvalue_lines(notation: Notation, at: str = "at") -> list[str]:
    field, states = listed(notation.field), listed(notation.states)
    return [
        f"jacobian = np.array(sp.Matrix({field}).jacobian({states}).subs({at}), dtype=float)",
        "eigenvalues = np.linalg.eigvals(jacobian)",
        'print("eigenvalues:", eigenvalues)',
    ]


def bracketed(notation: Notation, point: NamedPoint, model: Model) -> tuple[int, list[str]] | None:
    """Count a point's equilibria as the sign changes of one equation, if they reduce to one.

    With the count come lines of Python that leave it in `found`.
    """
    reduction = elimination.reduce(notation, point)
    if reduction is None:
        return None
    last, edge = reduction.variable, edges(model.system, model.values)
    is_open = np.isfinite(edges(model.system, model.values, model.closed_edges))
    edge = np.where(is_open, edge, edge * (1 + ON_EDGE))  # to bracket a root on a closed edge
    upper = edge[notation.states.index(last)]
    grid = np.geomspace(1e-9, 1e9, 200_001)
    grid = grid if np.isinf(upper) else upper * grid / (1 + grid)
    values = Values(
        notation, {last: grid, **dict(zip(notation.parameters, model.values, strict=True))}
    )
    bounds = {x: edge[notation.states.index(x)] for x in reduction.solved}
    with np.errstate(all="ignore"):
        signs, inside = np.sign(values(reduction.equation) + 0 * grid), np.ones(len(grid), bool)
        for x, solution in reduction.solved.items():
            inside &= (values(solution) > 0) & (values(solution) < bounds[x])
    if not all(np.isfinite(values(e) + 0 * grid).any() for e in reduction.solved.values()):
        return None  # These very values make a step of the reduction divide by zero.
    count = np.count_nonzero(np.diff(signs > 0) & inside[1:] & inside[:-1])
    absent = [f"{code(x)}: 0" for i, x in enumerate(notation.states) if i not in point.face]
    rates = ", ".join(f"{i}: {code(notation.field[i] / notation.states[i])}" for i in point.face)
    lines = [
        f"exact = {{s: sp.Rational(str(at[s])) for s in at if s not in {listed(notation.states)}}}",
        f"rates, known = {{{rates}}}, {{{', '.join(absent)}}}",
        f"for place, unknown in {list(reduction.steps)}:  # solve one equation for one variable",
        "    (value,) = sp.solve(sp.cancel(rates[place]).subs(exact).subs(known), unknown)",
        "    known = {s: sp.S(e).subs(unknown, value) for s, e in known.items()}",
        "    known[unknown] = value",
        "grid = np.geomspace(1e-9, 1e9, 200_001)",
        *([] if np.isinf(upper) else [f"grid = {upper:.12g} * grid / (1 + grid)"]),
        f"scan = lambda e: sp.lambdify({code(last)}, e.subs(exact).subs(known))(grid) + 0 * grid",
        "inside = np.ones(len(grid), dtype=bool)",
        *(
            f"inside &= (scan({code(x)}) > 0)"
            + (f" & (scan({code(x)}) < {top:.12g})" if top < np.inf else "")
            for x, top in bounds.items()
        ),
        f"found = np.sum(np.diff(scan(rates[{reduction.last}]) > 0) & inside[1:] & inside[:-1])",
        'print("equilibria of this kind:", found)',
    ]
    return int(count), lines


def late_states(
    model: Model,
    start: Array,
    times: Array,
    ceiling: Array | float = np.inf,
    confined: bool = False,
) -> tuple[Array, Array]:
    """States and their times, by SciPy's LSODA on the equations as they stand.

    A run that passes `ceiling` gives that one state. A run that fails gives none, and with
    `confined` neither does one that ever leaves the domain.
    """

    def headroom(_: float, state: Array) -> float:
        return float(1 - (state / ceiling).max())

    def margin(_: float, state: Array) -> float:
        return float(model.system.margins(state, model.values).min(initial=1)) if confined else 1

    headroom.terminal = margin.terminal = True  # type: ignore[attr-defined]
    with np.errstate(all="ignore"):
        run = solve_ivp(
            lambda _, state: model.rhs(np.maximum(state, 0) if _has_roots(model) else state),
            (0, times[-1]),
            start,
            "LSODA",
            times,
            events=[headroom, margin],
            rtol=1e-8,
            atol=1e-40,
        )
    if run.status == 1:  # With the margin's event, both are empty.
        return run.y_events[0], run.t_events[0]
    sound = run.success and len(run.t) == len(times) and np.isfinite(run.y).all()
    return (run.y.T, times) if sound else (np.empty((0, len(start))), times[:0])


@lru_cache(maxsize=16)
def _has_roots(model: Model) -> bool:
    """Then a population may reach zero in finite time, and a step beyond has no rate."""
    system = model.system
    powers = system.formulas.atoms(sp.Pow)
    return system.nonnegative and any(
        p.base in system.states and not p.exp.is_Integer for p in powers
    )


def time_of_pole(
    notation: Notation, model: Model, start: Array, end: float
) -> tuple[float, list[str]] | None:
    """When a denominator all but vanishes, by SciPy's LSODA, with Python that finds the same."""
    poles, states = model.system.poles, listed(notation.states)
    sizes = model.system.function(poles)

    def nearness(_: float, state: Array) -> float:
        return float((sizes(state, model.values) / sizes(start, model.values)).min() - AT_POLE)

    if not poles:
        return None
    nearness.terminal = True  # type: ignore[attr-defined]
    with np.errstate(all="ignore"):
        run = solve_ivp(
            lambda _, s: model.rhs(s),
            (0, end),
            start,
            "LSODA",
            events=nearness,
            rtol=1e-10,
            atol=1e-12,
        )
    if run.status != 1:
        return None
    return run.t[-1], [
        *integration_lines(notation, start, np.array([end]))[:2],
        f"denominators = sp.lambdify({states}, [d.subs(fixed) for d in {listed(poles)}])",
        f"start, tol = {start.tolist()}, dict(rtol=1e-10, atol=1e-12)",
        f"pole = lambda _, s: min(np.divide(denominators(*s), denominators(*start))) - {AT_POLE}",
        "pole.terminal = True",
        "field = lambda _, s: rates(*s)",
        f"run = solve_ivp(field, (0, {end:g}), start, 'LSODA', events=pole, **tol)",
        'print("ends at t =", run.t[-1], "with denominators", denominators(*run.y[:, -1]))',
        f"assert run.status == 1 and np.isclose(run.t[-1], {run.t[-1]:.4g}, rtol=1e-3)",
    ]


def integration_lines(notation: Notation, start: Array, times: Array) -> list[str]:
    """Python that leaves in `late` what `late_states` gives."""
    states = listed(notation.states)
    return [
        f"fixed = {{s: at[s] for s in at if s not in {states}}}",
        f"rates = sp.lambdify({states}, [rate.subs(fixed) for rate in {listed(notation.field)}])",
        f"times = np.linspace({times[0]:.12g}, {times[-1]:.12g}, {len(times)})",
        f"start, tol = {start.tolist()}, dict(rtol=1e-8, atol=1e-40)",
        f"field = lambda _, s: rates(*{'np.maximum(s, 0)' if _has_roots(notation.model) else 's'})",
        "run = solve_ivp(field, (0, times[-1]), start, 'LSODA', times, **tol)",
        "late = run.y.T",
        'print("lowest:", late.min(axis=0), "highest:", late.max(axis=0))',
    ]
