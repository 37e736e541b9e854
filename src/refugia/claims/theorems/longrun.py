"""Conclusions about the long run: bounded, persistent, free of cycles."""

import numpy as np
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block, Cases, two_digits
from refugia.claims.algebra.script import listed
from refugia.claims.algebra.values import Values
from refugia.claims.claim import Claim
from refugia.claims.theorems import troughs
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    Observation,
    Reproduction,
    Signs,
    conclusion,
)
from refugia.claims.theorems.conditions import PrintedCondition
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.claims.theorems.limit_sets import APART, ObservedLimit, Setting
from refugia.claims.theorems.local import rival_evidence, types, types_of
from refugia.claims.theorems.simulated import Simulated
from refugia.eigen import spectra
from refugia.model.system import Array

BROKEN = 1e-4  # the relative margin by which a computed solution must miss a bound


@conclusion("smooth")
class PoleFree(Simulated):
    """No solution from the domain meets a pole."""

    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        return HOLDS if len(limit.late) == len(setting.times) else OPEN


@conclusion("bounded")
class Bounded(Simulated):
    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        if limit.kind == "undecided":  # It need not settle, only stop growing.
            complete = len(limit.late) == len(setting.times)
            earlier, later = np.array_split(limit.late / setting.size, 2)
            return HOLDS if complete and later.max() <= 1.01 * earlier.max() else OPEN
        return FAILS if limit.kind == "unbounded" else HOLDS


@conclusion("eventually")
class Eventually(Simulated):
    """Inequalities in the state that hold once a solution has settled."""

    needs = ("then",)

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        for condition in self.then:
            hypothesis.require_known(condition, self.notation.states)

    def _broken(self, case: Cases, late: Array) -> list[PrintedCondition]:
        values = case.bind(self.notation, self.hypothesis.point)
        values = values.where(dict(zip(self.notation.states, late.T, strict=True)))
        return [condition for condition in self.then if np.min(condition.margin(values)) < -BROKEN]

    def screen(self, block: Block, cases: Cases) -> Signs:
        """Draws with a sink at which a bound is broken are followed first."""
        found = block.all_equilibria
        sinks = found[types_of(block, found) == "stable"]
        if self.hypothesis.point is not None:
            return super().screen(block, cases)
        values = sinks.bind(self.notation, None)
        margins = np.min([c.margin(values) + np.zeros(len(sinks)) for c in self.then], axis=0)
        return np.where(np.isin(cases.draw, sinks.draw[margins < -BROKEN]), FAILS, OPEN)

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        """The last are beside the sinks, whose basins may be small."""
        sinks = setting.sinks[: count // 2]
        beside = two_digits(np.maximum(sinks, 1e-3 * setting.size))
        return np.vstack([super().starts(setting, case, count - len(sinks)), beside])

    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        """A population that dies out never reaches zero: it is negligible, or is still falling."""
        late = limit.late
        if limit.kind == "undecided" and len(late) < len(setting.times):
            return OPEN

        def is_broken(gone: NDArray[np.bool_]) -> bool:
            return bool({*self._broken(case, late)} & {*self._broken(case, late * ~gone)})

        if not is_broken(negligible := late.max(axis=0) < APART * setting.size):
            return HOLDS
        if limit.kind == "undecided":
            return OPEN
        falling = late[len(late) // 2 :].max(axis=0) < 0.99 * late.max(axis=0)
        return FAILS if is_broken(negligible | falling) else OPEN

    def describe(self, setting: Setting, case: Cases, limit: ObservedLimit) -> tuple[str, str]:
        broken, states = self._broken(case, limit.late)[0], listed(self.notation.states)
        test = f"not all({broken.python}.subs(at | dict(zip({states}, row))) for row in late)"
        return f"{super().describe(setting, case, limit)[0]} and breaks `{broken.label}`", test


@conclusion("no cycles")
class NoCycles(Simulated):
    """Every solution settles at an equilibrium; `without` names variables that start at zero."""

    needs_all_time = False

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        states = self.notation.states
        absent = [
            self.notation.symbol(name, states, "variable") for name in claim.get("without", [])
        ]
        self.present = np.array([x not in absent for x in states])

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        return np.asarray(super().starts(setting, case, count) * self.present)

    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        return {"equilibrium": HOLDS, "oscillation": FAILS}.get(limit.kind, OPEN)

    def screen(self, block: Block, cases: Cases) -> Signs:
        """Where no equilibrium is stable, solutions must go elsewhere: those are followed first."""
        found = block.all_equilibria
        found = found[(found.states[:, ~self.present] == 0).all(axis=1)]
        jacobians = block.model.system.rhs_jacobian(found.states, found.values)
        roots = spectra(jacobians[:, self.present][:, :, self.present])
        resting = found.draw[np.isin(types(roots), ("stable", ""))]
        return np.where(np.isin(cases.draw, resting), OPEN, FAILS)


@conclusion("persistent")
class Persistent(Simulated):
    screens_for = "a stable equilibrium on the boundary"

    def _stable_on_boundary(self, block: Block) -> Cases:
        found = block.all_equilibria
        boundary = found[(found.states == 0).any(axis=1)]
        return boundary[types_of(block, boundary) == "stable"]

    def screen(self, block: Block, cases: Cases) -> Signs:
        return np.where(np.isin(cases.draw, self._stable_on_boundary(block).draw), FAILS, OPEN)

    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        """A population may be very rare for a time; it is lost if it only falls."""
        if limit.kind == "undecided" and troughs.deepen(setting, limit, "DOP853"):
            return FAILS
        if limit.kind not in ("equilibrium", "oscillation"):
            return OPEN
        earlier, later = np.array_split(limit.late / setting.size, 2)
        if (later.max(axis=0) < np.clip(1e-3 * earlier.max(axis=0), 1e-30, 1e-9)).any():
            return FAILS
        return HOLDS if (later.max(axis=0) > 0.5 * earlier.max(axis=0)).all() else OPEN

    def describe(self, setting: Setting, case: Cases, limit: ObservedLimit) -> tuple[str, str]:
        lost = int((limit.late[-1] / setting.size).argmin())
        return f"loses {setting.model.variables[lost]}", f"late[-20:, {lost}].max() < 1e-8"

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        sinks = self._stable_on_boundary(block)
        if outcome.start is None and outcome.sign == FAILS:
            return rival_evidence(values, sinks[sinks.draw == case.draw][0], "on the boundary, ")
        if outcome.start is not None and outcome.sign == FAILS:
            setting = Setting(block, case, outcome.duration)
            if (limit := setting.limit_set(outcome.start)).kind == "undecided":
                return troughs.evidence(self.notation, setting, limit)
        return super().confirm(block, case, outcome, values)
