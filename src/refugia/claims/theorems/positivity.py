"""The conclusion that solutions stay non-negative."""

import numpy as np
from numpy.typing import NDArray

from refugia.claims.algebra.draws import SEED, Block, Cases, two_digits
from refugia.claims.algebra.script import state_text
from refugia.claims.algebra.solving import edges
from refugia.claims.algebra.values import Values
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    ConclusionCheck,
    Observation,
    Reproduction,
    Signs,
    conclusion,
    signs,
)
from refugia.claims.theorems.limit_sets import sizes
from refugia.model.system import Array


@conclusion("non-negative")
class NonNegative(ConclusionCheck):
    """The orthant is invariant if and only if the field points outward on none of its faces."""

    def _leaks(self, block: Block, cases: Cases) -> tuple[Array, NDArray[np.bool_]]:
        """Seeded states on the faces, for each case, and whether the field points out at each."""
        system, n = block.model.system, len(self.notation.states)
        u = np.random.default_rng(SEED).uniform(size=(16 * n, n))
        face = np.tile(np.eye(n, dtype=bool), (16, 1))
        bounded = np.isfinite(edges(system, cases.values))[:, None]
        states = sizes(block)[cases.draw, None] * np.where(bounded, u, 10 ** (4 * u - 2)) * ~face
        with np.errstate(all="ignore"):
            inside = (system.margins(states, cases.values[:, None]) > 0).all(axis=-1)
            return states, inside & (system.rhs(states, cases.values[:, None])[:, face] < 0)

    def screen(self, block: Block, cases: Cases) -> Signs:
        leaks = np.asarray(self._leaks(block, cases)[1].any(axis=1))
        return signs(~leaks, leaks)

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        states, leaks = self._leaks(block, case[None])
        if outcome.sign != FAILS:
            return None
        model, start = reference.model_at(block.model, case), two_digits(states[leaks][0])
        brief = 0.01 / (1 + np.abs(model.jacobian(start)).max())
        late, times = reference.late_states(model, start, np.linspace(0.5, 1, 5) * brief)
        if not (late < 0).any():
            return None
        return Reproduction(
            f"the solution from {state_text(start)} turns negative",
            "SciPy's LSODA finds the same.",
            [*reference.integration_lines(self.notation, start, times), "assert late.min() < 0"],
            "a population can turn negative",
            dict(zip(self.notation.states, start.tolist(), strict=True)),
        )
