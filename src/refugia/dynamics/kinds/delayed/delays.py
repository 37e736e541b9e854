"""A delay equation's side of each seam."""

from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

from refugia.dynamics.integration.coordinates import Position
from refugia.dynamics.integration.run import Leg
from refugia.dynamics.kinds.expansion import Expansion, NormalForm
from refugia.dynamics.kinds.kind import Kind
from refugia.eigen import Complex
from refugia.errors import NotApplicableError
from refugia.model.system import Array


def _refusal(purpose: str) -> NotApplicableError:
    return NotApplicableError(f"{purpose} is not available for a model with a delay.")


class Delayed(Kind):
    def advance(
        self, values: Array, starts: Array | Position, spans: ArrayLike, **options: Any
    ) -> Position:
        raise _refusal("Simulation")

    def legs(
        self, values: Array, start: Array | Position, t_end: float, **options: Any
    ) -> Iterator[Leg]:
        raise _refusal("Simulation")

    def divergence(self, values: Array, x: Array) -> Array:
        raise _refusal("The divergence")

    def log_multipliers(
        self, values: Array, start: Position, period: float, **options: Any
    ) -> tuple[Complex, Complex]:
        raise _refusal("The stability of a cycle")

    def exponents(self, eigenvalues: Complex, error: Array | float = 0.0) -> Complex:
        raise _refusal("The stability of an equilibrium")

    def oscillation(self, at: Expansion, frequency: float) -> NormalForm:
        raise _refusal("A normal form")
