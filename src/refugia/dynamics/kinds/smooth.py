"""Smooth ordinary differential equations."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from refugia.dynamics.integration import batch, monodromy, run
from refugia.dynamics.integration.coordinates import Position
from refugia.dynamics.kinds.exhaustion import held_at_zero
from refugia.dynamics.kinds.expansion import (
    HOPF_CANCELLED,
    NEGLIGIBLE_LYAPUNOV,
    Expansion,
    NormalForm,
    criticality,
    unless_rounding,
)
from refugia.dynamics.kinds.kind import Kind
from refugia.dynamics.points import PointKind
from refugia.eigen import Complex
from refugia.model import Model
from refugia.model.system import Array


class Smooth(Kind):
    def advance(
        self, values: Array, starts: Array | Position, spans: ArrayLike, **options: Any
    ) -> Position:
        return batch.advance(self.inner, values, starts, spans, **options)

    def legs(
        self, values: Array, start: Array | Position, t_end: float, **options: Any
    ) -> Iterator[run.Leg]:
        return run.legs(self.inner, values, start, t_end, **options)

    def stopping_at_zero(self, model: Model, x: Array) -> tuple[Model, tuple[str, ...]]:
        return held_at_zero(model, x)

    def divergence(self, values: Array, x: Array) -> Array:
        if not self.continuous:
            return np.full(x.shape[:-1], np.nan)
        rates = np.diagonal(self.inner.rhs_jacobian(x, values), axis1=-2, axis2=-1)
        return np.where(np.isfinite(rates), rates, 0.0).sum(axis=-1)

    def log_multipliers(
        self, values: Array, start: Position, period: float, **options: Any
    ) -> tuple[Complex, Complex]:
        return monodromy.log_multipliers(self.inner, values, start, period, **options)

    def oscillation(self, at: Expansion, frequency: float) -> NormalForm:
        return hopf(at, frequency)


def hopf(at: Expansion, frequency: float) -> NormalForm:
    """The first Lyapunov coefficient is Kuznetsov's, with |q| = <p, q> = 1."""
    if not at.is_smooth(1j * frequency, 3):
        return NormalForm(PointKind.HOPF, 2 * np.pi / frequency, {"frequency": frequency})
    q, p = at.eigenvectors(1j * frequency)
    drift = -at.solve(at.field_rate)
    speed = (p @ (at.rate_on(q, 1j * frequency) + at.form(q, drift))).real
    parts = [
        p @ at.form(q, q, q.conj()),
        -2 * p @ at.form(q, at.solve(at.form(q, q.conj()))),
        -p @ at.form(q.conj(), at.solve(at.form(q, q), 2j * frequency)),
    ]
    first = unless_rounding(sum(parts).real, np.abs(parts).sum(), HOPF_CANCELLED) / (2 * frequency)
    if abs(first) < NEGLIGIBLE_LYAPUNOV * np.abs(q / at.units).max() ** 2:
        first = 0.0
    evidence = {
        "frequency": frequency,
        "crossing speed": speed,
        "first Lyapunov coefficient": first,
    }
    return NormalForm(PointKind.HOPF, 2 * np.pi / frequency, evidence, criticality(first))
