"""Conclusions that are tested by following solutions."""

import numpy as np

from refugia.claims.algebra.draws import Block, Cases, two_digits
from refugia.claims.algebra.script import state_text
from refugia.claims.algebra.values import Values
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    Conclusion,
    Effort,
    Evidence,
    Outcome,
)
from refugia.claims.theorems.limit_sets import APART, HUGE, LimitSet, Setting
from refugia.model.system import Array

LEAVES = "Some solutions leave the domain, and end outside it or at a pole; they are set aside."
BEYOND = "The domain matters: from some starts beyond it the solution ends at a pole."


class Simulated(Conclusion):
    """Holds in a draw if it holds for every start. A subclass judges where one ends."""

    simulates = True

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        starts = setting.starts(count)
        return starts[setting.model.contains(starts)]

    def judge(self, setting: Setting, case: Cases, limit: LimitSet) -> int:
        raise NotImplementedError

    def examine(self, block: Block, case: Cases, sign: int, effort: Effort) -> Outcome:
        if sign != OPEN:
            return Outcome(sign)
        setting, remarks, settled = Setting(block, case), set(), False
        if setting.stiffness > effort.stiffness:
            return Outcome(OPEN)
        for start in self.starts(setting, case, effort.starts):
            limit = setting.limit_set(start)
            if limit.kind in ("pole", "outside"):
                remarks.add(LEAVES)
            elif (sign := self.judge(setting, case, limit)) != HOLDS:
                return Outcome(sign, start)
            else:
                settled = True
        return Outcome(HOLDS if settled else OPEN, remarks=frozenset(remarks))

    def beyond(self, block: Block, case: Cases) -> set[str]:
        setting = Setting(block, case)
        poles = (setting.limit_set(start).kind == "pole" for start in setting.starts_beyond(4))
        return {BEYOND} if setting.model.system.poles and any(poles) else set()

    def confirm(
        self, block: Block, case: Cases, outcome: Outcome, values: Values
    ) -> Evidence | None:
        """SciPy repeats the run for twice as long, or for as long as it stays finite."""
        if outcome.start is None or outcome.sign != FAILS:
            return None
        setting, start = Setting(block, case), outcome.start
        late, times = reference.late_states(
            setting.model, start, 2 * setting.times, HUGE * setting.size
        )
        lines = reference.integration_lines(self.notation, start, times)
        if len(times) and times[-1] < 2 * setting.times[-1]:
            limit = LimitSet("unbounded", late)
        elif len(times):
            limit = setting.judge(start, late)
        else:
            return None
        if limit.kind == "outside" or self.judge(setting, case, limit) != FAILS:
            return None
        behaviour, test = self.describe(setting, case, limit)
        return Evidence(
            f"the solution from {state_text(start)} {behaviour}",
            "SciPy's LSODA finds the same.",
            [*lines, f"assert {test}"],
        )

    def describe(self, setting: Setting, case: Cases, limit: LimitSet) -> tuple[str, str]:
        """What a solution does, in words and as a test in Python."""
        size = f"np.array({two_digits(setting.size).tolist()})"
        if limit.kind == "unbounded":
            return (
                "grows past a million times its usual size",
                f"(late[-1] / {size}).max() > {HUGE / 2:g}",
            )
        if limit.kind == "oscillation":
            test = f"(np.ptp(late[len(late) // 2 :], axis=0) / {size}).max() > {APART / 2:g}"
            return "keeps oscillating", test
        end = np.round(limit.late[-1], 9) + 0.0
        return f"settles at {state_text(end)}", f"np.allclose(late[-1], {end.tolist()}, 1e-4, 1e-7)"
