"""A map's side of each seam."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from refugia.dynamics.integration.coordinates import DEEP, FLOOR, Mask, Position
from refugia.dynamics.integration.monodromy import product_spectrum
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.kinds.discrete import normal_forms, stepping
from refugia.dynamics.kinds.expansion import Expansion, NormalForm
from refugia.dynamics.kinds.forced import APERIODIC, Forced
from refugia.dynamics.kinds.kind import Kind
from refugia.dynamics.points import PointKind
from refugia.eigen import Complex
from refugia.errors import InputError, NotApplicableError
from refugia.model import Model
from refugia.model.system import Array, System

_ROUNDING = 1e-15  # of a multiplier that is one more than the field's eigenvalue
_RESCALED = 48  # steps after which a tangent vector is brought back to length one
_SHOWN = 240  # steps in an orbit diagram: more points would only blacken it


class Iteration(Kind):
    """A map whose last variable is the clock."""

    continuous, jumps, step = False, True, 1.0
    doublings, turn, accuracy = 3, 12, 0.002  # its steps are cheap

    def advance(
        self, values: Array, starts: Array | Position, spans: ArrayLike, **options: Any
    ) -> Position:
        limits = options.get("patience"), options.get("bound")
        return stepping.advance(self.inner, values, Position.of(starts), spans, *limits)

    def legs(
        self, values: Array, start: Array | Position, t_end: float, **options: Any
    ) -> Iterator[Leg]:
        return stepping.legs(self.inner, values, Position.of(start), t_end, options["max_steps"])

    def _slopes(self, values: Array, x: Array) -> Array:
        """The Jacobian of the step from inner states."""
        successor, n = self.inner.successor, x.shape[-1] - 1
        x = np.concatenate([x[..., :n], stepping.whole(x[..., n:])], axis=-1)
        return successor.rhs_jacobian(x[..., : len(successor.states)], values)[..., :n, :n]

    def _cycle(self, values: Array, start: Position, period: float) -> Array:
        """The inner state before each step."""
        path = self.legs(values, start, period, max_steps=None)
        return np.vstack([leg.states[:-1] for leg in path])[: round(period)]

    def divergence(self, values: Array, x: Array) -> Array:
        return np.linalg.slogdet(self._slopes(values, x))[1]

    def carried(self, values: Array, x: Array, vectors: Array, span: float) -> Array | None:
        """Neighbours would not do: beside a jump of the formulas, they part by its height."""
        successor, (first, last) = (
            self.inner.successor,
            stepping.whole(x[0, -1] + np.array([0, span])),
        )
        if last == first or ((x > 0) & (x < DEEP)).any():
            return vectors if last == first else None
        n, x = len(successor.states), np.column_stack([x[:, :-1], np.full(len(x), first)])
        both = np.concatenate(np.broadcast_arrays(x[:, None, :n], vectors[..., :n]), axis=-1)
        count, moved = int(last - first), vectors.copy()
        ends = stepping.sound_steps(_tangent(successor), values, both.reshape(-1, 2 * n), count, 1)
        if ends is None:
            return None
        moved[..., :n] = ends.reshape(both.shape)[..., n:]
        return moved

    def log_multipliers(
        self, values: Array, start: Position, period: float, **options: Any
    ) -> tuple[Complex, Complex]:
        scale = options["scale"][:-1]
        factors = self._slopes(values, self._cycle(values, start, period)) * scale / scale[:, None]
        blocks = (np.flatnonzero(options[part]) for part in ("within", "absent"))
        with np.errstate(all="ignore"):
            within, across = (
                product_spectrum(factors[:, b[:, None], b]) if len(b) else np.empty(0, complex)
                for b in blocks
            )
        return within, across

    def exponents(self, eigenvalues: Complex, error: Array | float = 0.0) -> Complex:
        x, y = eigenvalues.real, eigenvalues.imag + 0.0
        near = np.abs(eigenvalues) < 0.5  # to a multiplier of 1, where the sum would lose digits
        growth = np.log(np.maximum(np.hypot(1 + x, y), _ROUNDING))
        growth = np.where(near, np.log1p(near * (x * (2 + x) + y * y)) / 2, growth)
        doubtful = (np.abs(growth) <= error + _ROUNDING) & ~(near & (y == 0))
        return np.asarray(np.where(doubtful, 0, growth) + 1j * np.arctan2(y, 1 + x), complex)

    def spectrum(self, exponents: Complex) -> Complex:
        """The multipliers."""
        exponents = super().spectrum(exponents)
        mu = np.where(exponents.real > np.log(2 * _ROUNDING), np.exp(exponents), 0 * exponents)
        return np.where(exponents.imag == np.pi, mu.real, mu) + 0j

    def oscillation(self, at: Expansion, frequency: float) -> NormalForm:
        """A period doubling, or a Neimark-Sacker point."""
        mu = complex(self.spectrum(np.array([1j * frequency]))[0])
        evidence = {"modulus": 1.0, "angle": frequency} if mu.imag else {"multiplier": -1.0}
        if at.is_smooth(mu - 1, 2):
            (q, p), drift = at.eigenvectors(mu - 1), -at.solve(at.field_rate)
            evidence["crossing speed"] = (p @ (at.jacobian_rate @ q + at.form(q, drift)) / mu).real
        more, word = self.criticality(at.values, at.x, 1, mu)
        kind = PointKind.TORUS if mu.imag else PointKind.PERIOD_DOUBLING
        return NormalForm(kind, 1.0, evidence | more, word)

    def criticality(
        self, values: Array, x: Array, period: float, multiplier: complex
    ) -> tuple[dict[str, float], str]:
        successor, n = self.inner.successor.accurate, len(x)
        orbit = self._cycle(values, Position.of(self.lift(x)), period)[:, : len(successor.states)]
        a, b, c = normal_forms.jet(successor, values, orbit)
        return normal_forms.coefficient((a[:n, :n], b[:n, :n, :n], c[:n, :n, :n, :n]), multiplier)


class Discrete(Forced, Iteration):
    """A map in its user's variables. Every cycle takes a whole number of steps."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.rests = not system.forced

    def outer(self, t: Array, states: Array) -> tuple[Array, Array]:
        rows = np.flatnonzero(np.abs(t - np.round(t)) < stepping.WHOLE)
        rows = rows[np.diff(np.round(t[rows]), append=np.inf) > 0]  # after the step
        return np.round(t[rows]), states[rows, :-1]

    def period(self, model: Model) -> float:
        return 1.0 if self.rests else _in_steps(super().period(model))

    def period_over(self, model: Model, parameter: str, low: float, high: float) -> sp.Expr:
        if self.rests:
            return sp.S.One
        if super().period_over(model, parameter, low, high).has(sp.Symbol(parameter)):
            raise NotApplicableError(
                f"A map's seasons take whole steps, so {parameter} cannot vary."
            )
        return sp.Integer(self.period(model.with_params({parameter: (low + high) / 2})))

    def laps_in_words(self, turns: int) -> str:
        return (f"of period {turns}" if self.rests else super().laps_in_words(turns)) * (turns > 1)

    def duration(self, t_end: Any) -> float:
        if (end := super().duration(t_end)) < 0 or end % 1:
            raise InputError(f"A map goes forward in whole steps, so t_end cannot be {end:g}.")
        return end

    def moments(self, times: Array, *, exact: bool) -> Array:
        if exact and (times % 1).any():
            raise InputError("A map has a state only at whole times. Give those as the samples.")
        return times if exact else np.unique(np.round(times))

    def admits(self, model: Model, x: Array) -> Mask:
        """A state that the next step takes out of the domain is beyond what the model is for."""
        with np.errstate(all="ignore"):
            staying = (inside := model.contains(x)) & model.contains(model.rhs(x))
        return staying if staying.any() else inside

    def watch(
        self,
        values: Array,
        x: Array,
        looks: int,
        later: Callable[[Array], Array],
        unit: Array,
    ) -> tuple[Array, Array]:
        """By the exact derivative. A population that underflows is taken to be gone if neighbours
        then converge. If they separate, or have underflowed with it, it may come back."""
        if not self.rests:
            return super().watch(values, x, looks, later, unit)
        n, growth, path = x.shape[1], np.zeros(len(x)), []
        way = np.append(1.0, np.random.default_rng(0).uniform(-1, 1, n - 1))
        both = np.hstack([x, np.broadcast_to(way, x.shape)])
        tangent, columns = _tangent(self.inner.successor), np.asfortranarray(values)
        turning = looks // 5 // _RESCALED * _RESCALED * (n > 1)  # to where neighbours separate most
        for look in range(-turning, looks, _RESCALED):
            count = min(_RESCALED, looks - look)
            kept = count if look >= looks - _SHOWN else 1
            both[np.abs(both) < DEEP] = 0
            found = stepping.plain_steps(tangent, columns, both, count, kept)
            both, length = found[-1], np.abs(found[-1, :, n:].T).max(axis=0) + FLOOR
            both[:, n:] /= length[:, None]
            growth += np.log(length) * (look >= 0)
            path += [found[..., :n]] * (kept == count)
        gone = ((np.abs(both[:, :n]) < DEEP) & (x != 0)).any(axis=1)
        undefined = np.isnan(growth) & (self.system.singular | np.isfinite(both[:, :n]).all(axis=1))
        if ((gone & ((growth > 0) | ~both[:, n:].any(axis=1))) | undefined).any():
            return super().watch(values, x, looks, later, unit)
        return np.concatenate(path), growth


def _in_steps(period: float) -> float:
    if abs(period - round(period)) > stepping.WHOLE * period:
        raise NotApplicableError(APERIODIC)
    return float(round(period))


@lru_cache(maxsize=64)
def _tangent(successor: System) -> System:
    """The map of a state together with a small displacement from it."""
    system = successor.accurate
    ways = tuple(sp.Dummy() for _ in system.states)
    moved = tuple(system.jacobian * sp.Matrix(ways))
    return replace(system, states=system.states + ways, field=system.field + moved, typed=False)
