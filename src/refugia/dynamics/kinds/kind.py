"""The seams between a kind of equation and the analyses."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from refugia.dynamics.integration.coordinates import FLOOR, Mask, Position
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.integration.switching import modes_at
from refugia.dynamics.kinds.expansion import Expansion, NormalForm, Unfolding
from refugia.eigen import Complex, eigvals
from refugia.model import Model, finite
from refugia.model.system import Array, System

Block = NDArray[np.intp]  # the places of some variables

_NUDGE = 1e-6  # the distance of a neighbour, relative to the state


class Kind(ABC):
    """What sets one kind of equation apart. Steady states are the zeros of `system.field`.

    The solvers work on an *inner* state, of which the user's variables are a part. An *exponent*
    is a growth rate in unit time: a state is critical where one has a real part of zero.
    """

    rests = True  # whether there are steady states to list
    events = False  # whether solutions meet borders, at which a population may end
    continuous = True  # whether nothing jumps, neither state nor rate, so that time can run back
    jumps = False  # whether the state does, so that even one variable can cycle
    accuracy = 0.01  # the relative standard error at which averaging an exponent stops
    step = 0.0  # the least time in which a state changes
    doublings = 2  # of a period, as far as a cascade is followed
    turn = 3  # periods that count as one turn of a solution, at the least

    def __init__(self, system: System) -> None:
        self.system, self.inner = system, system.suspended
        self.dimension: float = len(self.inner.states)  # of the space in which solutions move

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.system,)

    # The way between the user's variables and the inner state

    def inside(self, model: Model) -> Model:
        """The model whose variables are the inner state."""
        return model

    def lift(self, x: Array) -> Array:
        """The inner states of starts."""
        return x

    def outer(self, t: Array, states: Array) -> tuple[Array, Array]:
        """What a user sees of a path of inner states."""
        return t, states

    def period(self, model: Model) -> float | None:
        """That of which every cycle's is a multiple, if there is such a one."""
        return None

    def period_over(self, model: Model, parameter: str, low: float, high: float) -> sp.Expr | None:
        """The same as a formula that holds over a parameter's range."""
        return None

    def laps_in_words(self, turns: int) -> str:
        """Of a cycle that takes so many of those periods."""
        return ""

    # How a state moves on

    def duration(self, t_end: Any) -> float:
        """The end of a run as a number, or an error if no run can end there."""
        return finite(t_end, "t_end")

    def moments(self, times: Array, *, exact: bool) -> Array:
        """The times at which a solution can be sampled: these, or unless `exact` the nearest."""
        return times

    def span(self, time: float) -> float:
        """The nearest time over which a state can move on."""
        return max(1, round(time / self.step)) * self.step if self.step else time

    def admits(self, model: Model, x: Array) -> Mask:
        """Which states are worth drawing as starts."""
        return model.contains(x)

    @abstractmethod
    def advance(
        self, values: Array, starts: Array | Position, spans: ArrayLike, **options: Any
    ) -> Position:
        """Many inner states after their spans of time. `integration.batch` has the options."""

    @abstractmethod
    def legs(
        self, values: Array, start: Array | Position, t_end: float, **options: Any
    ) -> Iterator[Leg]:
        """One solution, in inner states. `integration.run` has the options."""

    def recalled(self, values: Array, start: Array, legs: list[Leg], t: Array) -> Array | None:
        """If there are lags: what that solution was one lag before each time, as `system.pasts`."""
        return None

    def roughly(self, values: Array, x: Array, spans: Array, **options: Any) -> Position:
        """Where many states get to, well enough to tell which attractor they approach."""
        return self.advance(values, x, spans, **options)

    def velocity(self, values: Array, x: Array, scale: Array) -> Array:
        """The rates at which states change; `scale` has the variables' usual sizes."""
        return self.system.rhs(x, values)

    def jacobian(self, values: Array, x: Array, scale: Array) -> Array:
        """Of those rates."""
        return self.system.rhs_jacobian(x, values)

    def modes(self, values: Array, x: Array, scale: Array) -> Array:
        """For each state, its side of each border at which something jumps; see `model.pieces`."""
        if self.system.continuous:
            return np.empty((len(x), 0))
        return modes_at(self.system, values, x, scale).modes

    def slides(self, values: Array, x: Array, scale: Array) -> bool:
        """Whether any of the states is sliding along a border."""
        return False

    def stopping_at_zero(self, model: Model, x: Array) -> tuple[Model, tuple[str, ...]]:
        """The model in which a population that runs out stays at zero; and the populations that
        would go below from some of these inner states."""
        return model, ()

    # How neighbours separate

    @abstractmethod
    def divergence(self, values: Array, x: Array) -> Array:
        """The rate at which volumes grow, whose mean is the sum of the exponents; or NaN."""

    @abstractmethod
    def log_multipliers(
        self, values: Array, start: Position, period: float, **options: Any
    ) -> tuple[Complex, Complex]:
        """A closed orbit's, within its face and across it; see `integration.monodromy`."""

    def carried(self, values: Array, x: Array, vectors: Array, span: float) -> Array | None:
        """Some tangent vectors of each inner state after a span, if they are known exactly."""
        return None

    def watch(
        self,
        values: Array,
        x: Array,
        looks: int,
        later: Callable[[Array], Array],
        unit: Array,
    ) -> tuple[Array, Array]:
        """The last states of some runs, each a look `later` than the one before; and the e-foldings
        by which a neighbour separates in so many looks. A `unit` of NaN is the state itself."""
        apart = np.random.default_rng(0).normal(size=x.shape)
        path, growth = [x], np.zeros(len(x))
        for look in range(-looks // 5, looks):  # the neighbour first turns to where it separates
            apart /= np.linalg.norm(apart, axis=1, keepdims=True)
            neighbour = x + _NUDGE * np.where(np.isnan(unit), x, unit) * apart
            x, neighbour = np.split(later(np.vstack([x, neighbour])), 2)
            apart = np.nan_to_num((neighbour - x) / (_NUDGE * np.where(np.isnan(unit), x, unit)))
            growth += np.log(np.linalg.norm(apart, axis=1) + FLOOR) * (look >= 0)
            path.append(x)
        return np.array(path), growth

    # The spectrum of a steady state, and its normal forms

    def exponents(self, eigenvalues: Complex, error: Array | float = 0.0) -> Complex:
        """From the eigenvalues of the field's Jacobian, which are known to within `error`."""
        return eigenvalues

    def roots(
        self,
        values: Array,
        x: Array,
        blocks: Sequence[Block],
        exponents: list[Complex],
        every: bool = False,
    ) -> list[Complex]:
        """For each block of variables, the roots of its characteristic equation at each steady
        state, given the `exponents` of its Jacobian. Of endlessly many, these are all that do not
        decay and the next few, by falling real part; and -inf fills a short row. Unless `every`
        one is asked for, absent populations have only that at which they invade: their other modes
        change sign, and so lie outside the domain."""
        return exponents

    def moved(self, values: Array, x: Array, exponents: Complex, near: Complex) -> Complex:
        """The same for all blocks, at states so close to others that their roots are `near`."""
        return exponents

    def remainder(self, values: Array, x: Array, block: Block, square: Array) -> Array:
        """The coefficients of 1 and s in a block's characteristic function, modulo s^2 + square."""
        jacobians = self.system.accurate.rhs_jacobian(x, values)[:, block[:, None], block]
        if not np.isfinite(jacobians).all():
            return np.full((len(x), 2), np.nan)
        even, odd = np.ones(len(x), complex), np.zeros(len(x), complex)
        for root in eigvals(jacobians).T:  # one factor at a time
            even, odd = -even * root - odd * square, even - odd * root
        return np.column_stack([even.real, odd.real])

    def expansion(self, family: Unfolding, x: Array, value: float) -> Expansion:
        return Expansion(family, x, value)

    def spectrum(self, exponents: Complex) -> Complex:
        """What this kind of equation calls its eigenvalues, the least stable first."""
        return np.sort_complex(exponents)[..., ::-1]

    @abstractmethod
    def oscillation(self, at: Expansion, frequency: float) -> NormalForm:
        """The bifurcation at a steady state that has the exponent `1j * frequency`."""

    def criticality(
        self, values: Array, x: Array, period: float, multiplier: complex
    ) -> tuple[dict[str, float], str]:
        """The normal form's coefficient and its meaning, where the cycle through `x` doubles or
        gives birth to a torus. Nothing if they are not computed."""
        return {}, ""
