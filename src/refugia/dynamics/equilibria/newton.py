"""Local work on the true equations: is a state an equilibrium, and which is the nearest one."""

from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.dynamics.equilibria.balance import typical_scale
from refugia.dynamics.equilibria.tolerances import ON_EDGE, ON_POLE, RANK, RESIDUAL
from refugia.model import Model
from refugia.model.special import Choice
from refugia.model.system import Array, Function, System

LAST_BIT = 2e-16  # no step can improve on this residual
LAST_STEP = 1e-9  # after a step this short, quadratic convergence has left only rounding
LONGEST_STEP = 0.8  # relative, and below 1 so that no coordinate changes sign


def _magnitude(expression: sp.Expr) -> sp.Expr:
    """The expression's size if nothing in it cancelled: the scale of its rounding error."""
    if expression.is_Number:
        return -expression if expression.is_negative else expression
    if isinstance(expression, Choice):
        return expression.mapped(_magnitude)
    if expression.is_Add or expression.is_Mul:
        return expression.func(*map(_magnitude, expression.args), evaluate=False)
    if expression.is_Pow and expression.exp.is_Integer and expression.exp > 0:
        return sp.Pow(_magnitude(expression.base), expression.exp, evaluate=False)
    return sp.Abs(expression, evaluate=False)


@lru_cache(maxsize=64)
def _poles(system: System) -> tuple[sp.Expr, ...]:
    """What must not be zero: the denominators, and the arguments of logarithms."""
    logs = (f.args[0] for f in sp.Tuple(*system.field).atoms(sp.log) if f.has(*system.states))
    return tuple(dict.fromkeys([*system.poles, *sorted(logs, key=sp.default_sort_key)]))


@lru_cache(maxsize=64)
def _functions(system: System) -> list[Function]:
    """The field with its Jacobian, and the edges: values in one row, magnitudes in a second."""
    groups = ((*system.field, *system.jacobian), _poles(system) + system.constraints)
    return [system.function([g, [*map(_magnitude, g)]], (2, len(g))) for g in groups]


class Newton:
    """A model's equations in units that make every state and every equation of size one."""

    def __init__(self, model: Model) -> None:
        self.model, self.system = model, model.system.accurate
        self._expansion, self._edges = _functions(self.system)
        self._latest: tuple[bytes | None, Array] = None, np.empty(0)

    @cached_property
    def scale(self) -> Array:
        return typical_scale(self.model)

    def units(self, x: Array) -> Array:
        return np.where(x == 0, self.scale, np.abs(x))

    def jacobian(self, x: Array) -> Array:
        """For each of k states, the Jacobian and its entries' magnitudes: (k, 2, n, n)."""
        return self._evaluate(x)[1]

    def _evaluate(self, x: Array) -> tuple[Array, Array]:
        """The latest states are remembered: several questions are asked of the same ones."""
        if (key := x.tobytes()) != self._latest[0]:
            self._latest = key, self._expansion(x, self.model.values)
        both, n = self._latest[1], x.shape[1]
        return both[..., :n], both[..., n:].reshape(len(x), 2, n, n)

    def linearised(self, x: Array, units: Array) -> tuple[Array, Array]:
        """The scaled equations and their Jacobian, at states of shape (k, n)."""
        field, both = self._evaluate(x)
        both = both * units[..., None, None, :]
        both[~np.isfinite(both)] = 0
        size = field[:, 1] + both[:, 1].sum(axis=-1) + 1e-300
        return field[:, 0] / size, both[:, 0] / size[..., None]

    def error(self, x: Array) -> Array:
        """The largest relative residual of each state; infinite where it is undefined."""
        error = np.abs(self.linearised(x, np.abs(x))[0]).max(axis=-1)
        return np.where(np.isfinite(error), error, np.inf)

    def inside(self, x: Array, *, poles: bool = False) -> NDArray[np.bool_]:
        """In the domain up to rounding, and off the poles unless they are allowed."""
        system, values = self.system, self.model.values
        good = np.asarray(np.isfinite(x).all(axis=-1))
        if system.nonnegative:
            good &= (x >= 0).all(axis=-1)
        if (k := len(_poles(system))) or system.constraints:
            both = self._edges(x, values)
            value, size = both[:, 0], both[:, 1]
            clear = np.asarray(poles | (np.abs(value[:, :k]) > ON_POLE * size[:, :k]).all(axis=-1))
            if system.singular and (edge := ~clear & (x == 0).any(axis=-1)).any():
                # No obstacle, if the Jacobian has a limit there, as that of y*exp(-x/y) has.
                clear[edge] = np.isfinite(
                    self.model.system.rhs_jacobian(x[edge], self.model.values)
                ).all(axis=(1, 2))
            good &= clear
            good &= ((value[:, k:] > ON_EDGE * size[:, k:]) | (value[:, k:] == np.inf)).all(axis=-1)
        return good

    def accepts(self, x: Array) -> NDArray[np.bool_]:
        return (self.error(x) < RESIDUAL) & self.inside(x)

    def project(
        self,
        x: Array,
        *,
        steps: int = 40,
        units: Array | None = None,
        totals: tuple[Array, Array] | None = None,
        per_capita: bool = False,
    ) -> Array:
        """Gauss-Newton from each state. Zeros stay zero; `totals=(c, b)` adds `c @ x = b`.

        With `per_capita`, x' = x*g is solved as g = 0, so that x = 0 does not attract.
        """
        x = np.array(x)
        active = np.arange(len(x))
        divided = [i for i, g in enumerate(self.system.per_capita) if g is not None]
        for _ in range(steps):
            here = x[active]
            unit = np.abs(here) if units is None else np.maximum(units, np.abs(here)) * (here != 0)
            residual, jacobian = self.linearised(here, unit)
            if per_capita:
                jacobian[:, divided, divided] -= (residual * unit / (here + 1e-300))[:, divided]
            if totals is not None:
                rows = totals[0] * unit[:, None, :]
                size = np.abs(rows).sum(axis=-1) + 1e-300
                jacobian = np.concatenate([jacobian, rows / size[..., None]], axis=1)
                residual = np.hstack([residual, (here @ totals[0].T - totals[1]) / size])
            error = np.abs(residual).max(axis=1, initial=0)
            going = (error > LAST_BIT) & np.isfinite(jacobian.sum(axis=(1, 2)) + error)
            if not going.any():
                break
            active, unit, residual, jacobian = (
                a[going] for a in (active, unit, residual, jacobian)
            )
            change = (np.linalg.pinv(jacobian, rcond=RANK) @ residual[..., None])[..., 0]
            length = np.abs(change).max(axis=1)
            x[active] -= unit * change / np.maximum(1, length / LONGEST_STEP)[:, None]
            active = active[length > LAST_STEP]
            if not len(active):
                break
        return x
