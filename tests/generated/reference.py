"""Independent results: mpmath on the equations as typed, and SciPy in logarithms."""

import math
from functools import lru_cache
from itertools import product

import mpmath as mp
import numpy as np
import sympy as sp
from scipy.integrate import DOP853
from scipy.optimize import root

from .models import NAME, Specimen

DIGITS = 250
ABSENT = mp.mpf("1e-120")  # stands for a population of zero, where a formula may be 0/0
STEP = mp.mpf("1e-50")  # of a difference quotient
STEEP = 1e4  # a slope beyond this, at an absent population, is taken for an infinite one
RAREST = -230.0  # the logarithm below which a run ends: a product of three would underflow
MOST_EVALUATIONS = 40_000  # of the field in one run


def parsed(text: str) -> sp.Expr:
    return sp.parse_expr(text.replace("^", "**"), {n: sp.Symbol(n) for n in NAME.findall(text)})


def _with_expm1(formula: sp.Expr) -> sp.Expr:
    def is_ivlev(node):
        return node.is_Add and isinstance(1 - node, sp.exp)

    return formula.replace(is_ivlev, lambda node: -sp.Function("exp_less_one")((1 - node).args[0]))


@lru_cache(maxsize=8)
def _compiled(names: tuple[str, ...], texts: tuple[str, ...], domain: tuple[str, ...]):
    symbols = sp.symbols(names)
    field = [parsed(text) for text in texts]
    margins = [side.gts - side.lts for side in (parsed(text) for text in domain)]
    return (
        sp.lambdify(symbols, field, "mpmath"),
        sp.lambdify(
            symbols, [_with_expm1(f) for f in field], [{"exp_less_one": math.expm1}, "math"]
        ),
        sp.lambdify(symbols, margins, "math"),
    )


class Reference:
    def __init__(self, specimen: Specimen) -> None:
        self.values, self.size = list(specimen.params.values()), len(specimen.equations)
        names = (*specimen.equations, *specimen.params)
        texts = tuple(specimen.equations.values())
        self._exact, self._quick, self._margins = _compiled(names, texts, specimen.domain)

    def inside(self, state, margin: float = 1e-6) -> bool:
        return all(m > margin for m in self._margins(*state, *self.values))

    @mp.workdps(DIGITS)
    def linearised(self, state):
        """The field and its Jacobian to all a float's digits; NaN where they are not real."""

        def field(x):
            try:
                rates = self._exact(*x, *map(mp.mpf, self.values))
            except ZeroDivisionError:
                return mp.matrix([mp.nan] * self.size)
            return mp.matrix([mp.nan if mp.im(rate) else mp.re(rate) for rate in rates])

        x = [mp.mpf(float(value)) or ABSENT for value in state]
        here, columns = field(x), []
        for j in range(self.size):
            step = STEP * (abs(x[j]) if state[j] else 1)
            columns.append(list((field([*x[:j], x[j] + step, *x[j + 1 :]]) - here) / step))
        return np.array(list(here), dtype=float), np.array(columns, dtype=float).T

    def error(self, state, held: bool = False) -> float:
        """How far a state is from an equilibrium, relatively: the size of a Newton step.

        If populations are `held` at zero, one that is absent may have a negative rate.
        """
        state = np.asarray(state, dtype=float)
        field, jacobian = self.linearised(state)
        free = state != 0
        field = np.where(held & ~free, np.maximum(field, 0), field)
        if not np.isfinite(field).all() or (np.abs(field[~free]) > 1e-9).any():
            return np.inf
        scaled = jacobian[np.ix_(free, free)] * state[free]
        if not (free.any() and field[free].any()):
            return 0.0
        try:
            return float(np.abs(np.linalg.solve(scaled, field[free])).max())
        except np.linalg.LinAlgError:
            return np.inf

    def at_rest(self, state, tolerance: float = 1e-6, held: bool = False) -> bool:
        """Near a bifurcation Newton's step says little, and a field of rounding size will do."""
        if self.error(state, held) < tolerance:
            return True
        field, jacobian = self.linearised(state)
        rates = np.abs(np.nan_to_num(jacobian)) @ np.abs(state) + np.abs(state)
        return bool((np.abs(field) <= 1e-3 * tolerance * rates + 1e-30).all())

    def eigenvalues(self, state, held: bool = False):
        """Largest real part first, or None where the field has no derivative.

        A population that is `held` at zero against a negative rate is no direction.
        """
        state = np.asarray(state, dtype=float)
        field, jacobian = self.linearised(state)
        absent = state == 0
        kept = ~(held & absent & (field < -1e-9))
        if not np.isfinite(jacobian).all() or (np.abs(jacobian[:, absent]) > STEEP).any():
            return None
        # Where several are absent, the slopes must not depend on which is the rarest.
        for j in np.flatnonzero(absent) if absent.sum() > 1 else ():
            near = np.where(absent, 1e-60, state)
            near[j] = 1e-15
            if not np.allclose(self.linearised(near)[1], jacobian, rtol=1e-3, atol=1e-3):
                return None
        return np.sort_complex(np.linalg.eigvals(jacobian[np.ix_(kept, kept)]))[::-1]

    def _defined(self, state) -> bool:
        """Whether the equations as typed have a value, which x*log(K/x) has not at 0."""
        try:
            return all(map(mp.isfinite, self._exact(*map(mp.mpf, [*state, *self.values]))))
        except ZeroDivisionError:
            return False

    def _per_head(self, logs, present):
        state = np.full(self.size, 1e-100)
        state[present] = np.exp(np.clip(logs, RAREST - 5, 50))
        try:
            return (np.array(self._quick(*state.tolist(), *self.values), float) / state)[present]
        except (ArithmeticError, ValueError, TypeError):
            return np.full(len(logs), np.nan)

    def equilibria(self, starts: int = 10) -> list[np.ndarray]:
        """Simple roots off the origin, from random starts on each face. Some may be missed."""
        random, found = np.random.default_rng(0), []
        for face in list(product([False, True], repeat=self.size))[1:]:
            present, tried = np.array(face), []
            for logs in random.uniform(-4, 2.5, (starts * sum(face), sum(face))):
                solved = root(self._per_head, logs, args=(present,), options={"maxfev": 60})
                if not (np.abs(solved.fun).max() < 1e-7 and np.abs(solved.x).max() < 12):
                    continue
                if all(np.abs(solved.x - other).max() > 1e-4 for other in tried):
                    tried.append(solved.x)
                    state = np.zeros(self.size)
                    state[present] = np.exp(solved.x)
                    if self.inside(state) and self._defined(state) and self.error(state) < 1e-6:
                        found.append(state)
        return found

    def run(self, start, times, tol: float = 1e-10):
        """The states at the first of `times`: as many as come before a population all but
        vanishes, the field is undefined, or the work grows too long."""
        start = np.asarray(start, dtype=float)
        present, calls = start > 0, [0]

        def rates(t, logs):
            calls[0] += 1
            return self._per_head(logs, present)

        def goes_on(logs):
            return logs.min() > RAREST and logs.max() < 30 and calls[0] < MOST_EVALUATIONS

        rows = []
        logs = np.log(start[present])
        if np.isfinite(rates(0, logs)).all():
            solver = DOP853(rates, 0, logs, times[-1], rtol=tol / 10, atol=tol)
            while solver.status == "running" and goes_on(solver.y) and not solver.step():
                due = times[len(rows) : np.searchsorted(times, solver.t, "right")]
                rows += list(solver.dense_output()(due).T) if len(due) else []
        states = np.zeros((len(rows), self.size))
        states[:, present] = np.exp(np.reshape(rows, (len(rows), present.sum())))
        return states
