"""What SciPy finds from a model's bare equations. It uses none of the engine's numerics."""

import warnings
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import sympy as sp
from scipy.integrate import odeint
from scipy.optimize import root

STARTS = 40  # of Newton's method, on a face with two variables or more
CLEAR = 1e-5  # a real part nearer to zero has no sign that differences could tell


@dataclass(frozen=True, eq=False)
class Rest:
    state: np.ndarray
    eigenvalues: np.ndarray

    @property
    def face(self):
        return tuple(np.flatnonzero(self.state))

    @property
    def unstable(self):
        """How many eigenvalues have a positive real part; None if one is too near to zero."""
        real = self.eigenvalues.real
        return None if abs(real).min() < CLEAR else int((real > 0).sum())

    def may_be(self, kind):
        turns = abs(self.eigenvalues.imag).max() > CLEAR
        if self.unstable is None:
            return True
        return {
            "sink": not self.unstable,
            "nodal sink": not self.unstable and not turns,
            "spiral sink": not self.unstable and turns,
            "saddle": 0 < self.unstable < len(self.state),
            "source": self.unstable == len(self.state),
            "unstable": self.unstable > 0,
        }[kind]


@cache
def _compiled(system):
    arguments = [system.states, system.parameters]
    return [sp.lambdify(arguments, list(e), "math") for e in (system.field, system.constraints)]


def field(model, values=None):
    rates, values = _compiled(model.system)[0], list(model.values if values is None else values)
    return lambda state, time=0: rates(state.tolist(), values)


def jacobian(rates, state):
    steps = np.diag(1e-6 * np.maximum(abs(state), 0.01))
    return np.transpose(
        [np.subtract(rates(state + h), rates(state - h)) / (2 * h.max()) for h in steps]
    )


def inside(model, state):
    return min(_compiled(model.system)[1](state, model.values), default=1) > 0


def _starts(model, count):
    """In the box: anywhere, near its floor, and near its ceiling."""
    rng, size = np.random.default_rng(0), (count, len(model.variables))
    small = 10 ** rng.uniform(-3, 0, size)
    shares = np.choose(rng.integers(3, size=size), [rng.uniform(size=size), small, 1 - small])
    return shares * [model.box.get(x, (0, 1))[1] for x in model.variables]


@cache
def equilibria(model):
    rates, size, found = field(model), len(model.variables), []
    for face in (list(f) for k in range(size + 1) for f in combinations(range(size), k)):

        def place(logs, face=face):
            state = np.zeros(size)
            state[face] = np.exp(np.clip(logs, -60, 60))
            return state

        def per_head(logs, face=face):
            state = place(logs)
            return np.array(rates(state))[face] / state[face]

        for start in _starts(model, [1, 6, STARTS][min(len(face), 2)]):
            if np.delete(rates(place(np.log(start[face]))), face).any():
                break  # the face is not invariant
            try:
                logs = root(per_head, np.log(start[face]), tol=1e-13).x if face else []
                state = place(logs)
                solved = not face or (abs(per_head(logs)).max() < 1e-10 and abs(logs).max() < 20)
            except (ZeroDivisionError, OverflowError):
                continue
            new = not any(np.allclose(state, e.state, rtol=1e-5, atol=0) for e in found)
            if solved and new and inside(model, state):
                found.append(Rest(state, np.linalg.eigvals(jacobian(rates, state))))
    return found


def on_face(model, face):
    return [e for e in equilibria(model) if e.face == tuple(face)]


def tail(model, start, end=6000):
    """The last third of a solution; None if the solver fails."""
    times = np.linspace(0, end, 601)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return odeint(field(model), start, times, rtol=1e-8, atol=1e-14, mxstep=5000)[400:]
        except (Warning, ArithmeticError):
            return None


@cache
def everything_settles(model):
    """Whether solutions from the box, and from beside each unstable equilibrium, come to a sink."""
    sinks = [e.state for e in equilibria(model) if e.unstable == 0]
    beside = [0.99 * e.state for e in equilibria(model) if e.unstable != 0 and e.state.all()]
    for start in [*beside, *_starts(model, 8)] if sinks else []:
        late = tail(model, start)
        if late is None or not any(np.allclose(late[-1], s, rtol=1e-3, atol=1e-4) for s in sinks):
            return False
    return bool(sinks)


@cache
def draws(model, count=120):
    """The base values, then others within a factor of 3 or 10, to two digits."""
    rng, found = np.random.default_rng(1), [model]
    while len(found) < count:
        moved = model.values * rng.choice([3, 10]) ** rng.uniform(-1, 1, len(model.values))
        params = {p: float(f"{x:.2g}") for p, x in zip(model.params, moved, strict=True)}
        if all(low < params[p] < high for p, (low, high) in model.limits.items()):
            found.append(model.with_params(params))
    return found
