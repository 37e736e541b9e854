"""Conclusions that an equilibrium attracts: every positive start, or those of a region."""

import numpy as np
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block, Cases, two_digits
from refugia.claims.algebra.script import state_text
from refugia.claims.algebra.values import Values
from refugia.claims.statements.notation import NamedPoint
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    Observation,
    Reproduction,
    Signs,
    conclusion,
)
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.limit_sets import APART, ObservedLimit, Setting
from refugia.claims.theorems.local import rival_evidence, type_evidence, types_of
from refugia.claims.theorems.simulated import Simulated
from refugia.model.system import Array


class Attraction(Simulated):
    needs = ("at",)

    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        if limit.kind != "equilibrium":
            return OPEN if limit.kind == "undecided" else FAILS
        return (
            HOLDS if (np.abs(limit.late[-1] - case.states) < APART * setting.size).all() else FAILS
        )


@conclusion("globally stable")
class GloballyStable(Attraction):
    screens_for = "instability or a rival equilibrium"

    def _rivals(self, block: Block) -> Cases:
        """The equilibria that keep some positive start for ever."""
        found = block.all_equilibria
        return found[(found.states > 0).all(axis=1) | (types_of(block, found) == "stable")]

    def screen(self, block: Block, cases: Cases) -> Signs:
        """A stable case is itself among the rivals."""
        kinds = types_of(block, cases)
        rivals = np.bincount(self._rivals(block).draw, minlength=len(block))[cases.draw]
        return np.where((kinds != "") & ((kinds != "stable") | (rivals > 1)), FAILS, OPEN)

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        if outcome.start is not None:
            return super().confirm(block, case, outcome, values)
        found, evidence = type_evidence(values)
        if found != "stable":
            return evidence if outcome.sign == FAILS else None
        if outcome.sign == HOLDS:
            return self._planar(block, case)
        rivals = self._rivals(block)
        rivals = rivals[(rivals.draw == case.draw) & (rivals.states != case.states).any(axis=1)]
        opening = f"{state_text(case.states)} is not alone: "
        return rival_evidence(values, rivals[0], opening)

    def _planar(self, block: Block, case: Cases) -> Reproduction | None:
        """Runs alone never show global stability. In a plane, the lack of rivals closes the gap."""
        notation, setting = self.notation, Setting(block, case)
        if len(notation.states) != 2:
            return None
        interior = reference.bracketed(notation, NamedPoint("", notation.states), setting.model)
        if interior is None or interior[0] > 0:
            return None
        starts = self.starts(setting, case, 4)
        starts = starts[self.admits(setting, case, starts)]
        for start in starts:
            late, times = reference.late_states(setting.model, start, setting.times)
            if not len(times) or self.judge(setting, case, setting.judge(start, late)) != HOLDS:
                return None
        return Reproduction(
            f"{state_text(case.states)} is globally stable",
            "Reduced by exact algebra to one equation, the system has no positive equilibrium, "
            "hence no cycle, so that by the Poincare-Bendixson theorem bounded solutions end on "
            "the boundary. No other equilibrium there is stable, and SciPy's LSODA reaches this "
            "one from every start tried.",
            [
                *interior[1],
                *reference.integration_lines(notation, starts[0], setting.times),
                "assert found == 0",
                f"assert np.allclose(late[-1], {case.states.round(9).tolist()}, atol=1e-6)",
            ],
            "the equilibrium can be globally stable",
        )


@conclusion("attracts the region")
class AttractsRegion(Attraction):
    """The conditions that involve the state mark out the starts."""

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        """Of many states around the equilibrium, the farthest that lie in the region."""
        rng = np.random.default_rng(setting.seed)
        reach = rng.uniform(0, 1, (500, 1)) * rng.uniform(-3, 3, (500, len(case.states)))
        states = two_digits(
            np.where(case.states > 0, case.states, 0.01 * setting.size) * np.exp(reach)
        )
        inside = self.admits(setting, case, states)
        return states[inside][np.argsort(-np.abs(reach[inside]).sum(axis=1))[:count]]

    def admits(self, setting: Setting, case: Cases, starts: Array) -> NDArray[np.bool_]:
        values = case.bind(self.notation, self.hypothesis.point)
        values = values.where(dict(zip(self.notation.states, starts.T, strict=True)))
        inside = super().admits(setting, case, starts)
        for condition in self.hypothesis.given:
            inside &= condition.margin(values) > TIE
        return inside
