"""Conclusions that are tested by following solutions."""

import re

import numpy as np
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block, Cases, two_digits
from refugia.claims.algebra.script import rounded, state_text
from refugia.claims.algebra.values import Values
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    ConclusionCheck,
    Effort,
    Observation,
    Reproduction,
)
from refugia.claims.theorems.limit_sets import APART, HUGE, ObservedLimit, Setting
from refugia.model.system import Array

LEAVES = "Some solutions leave the domain; the statement does not speak of those."


class Simulated(ConclusionCheck):
    """Holds in a draw if it holds for every start. A subclass judges where one ends."""

    simulates = needs_all_time = True

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        return setting.starts(count)

    def admits(self, setting: Setting, case: Cases, starts: Array) -> NDArray[np.bool_]:
        """Whether the statement speaks of each start."""
        return np.asarray(setting.model.contains(starts))

    def judge(self, setting: Setting, case: Cases, limit: ObservedLimit) -> int:
        raise NotImplementedError

    def examine(self, block: Block, case: Cases, sign: int, effort: Effort) -> Observation:
        if sign != OPEN and self.screens_for:
            return Observation(sign)
        setting, remarks, settled = Setting(block, case, effort.duration), set(), False
        if setting.stiffness > effort.stiffness:
            return Observation(OPEN)
        chosen = effort.start
        starts = self.starts(setting, case, effort.starts) if chosen is None else chosen[None]
        for start in starts[self.admits(setting, case, starts)]:
            limit = setting.limit_set(start)
            if self.hypothesis.confined and (limit.kind == "pole" or limit.outside):
                remarks.add(LEAVES)
            elif limit.kind == "pole":
                if self.needs_all_time:
                    return Observation(FAILS, start)
            elif (sign := self.judge(setting, case, limit)) != HOLDS:
                return Observation(sign, start, duration=effort.duration)
            else:
                settled = True
        return Observation(HOLDS if settled else OPEN, remarks=frozenset(remarks))

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        """SciPy repeats the run for twice as long, or for as long as it stays finite."""
        if outcome.start is None or outcome.sign != FAILS:
            return None
        setting, start = Setting(block, case, outcome.duration), outcome.start
        opening = f"the solution from {state_text(start)}"
        if setting.limit_set(start).kind == "pole":
            found = reference.time_of_pole(self.notation, setting.model, start, setting.times[-1])
            return found and Reproduction(
                f"{opening} meets a pole of the equations at t = {rounded(found[0])}, and ends",
                "SciPy's LSODA finds the same.",
                found[1],
                "a solution with a positive start can meet a pole of the equations, and end there",
            )
        late, times = reference.late_states(
            setting.model, start, 2 * setting.times, HUGE * setting.size, self.hypothesis.confined
        )
        lines = reference.integration_lines(
            self.notation, start, times if len(times) else setting.times
        )
        if len(times) and times[-1] < 2 * setting.times[-1]:
            limit = ObservedLimit("unbounded", late)
        elif len(times):
            limit = setting.judge(start, late)
        else:
            return None
        if self.judge(setting, case, limit) != FAILS:
            return None
        behaviour, test = self.describe(setting, case, limit)
        general = re.sub(r"settles at \(.*?\)", "settles elsewhere", behaviour)
        return Reproduction(
            f"{opening} {behaviour}",
            "SciPy's LSODA finds the same.",
            [*lines, f"assert {test}"],
            f"there can be a solution that {general}",
        )

    def describe(self, setting: Setting, case: Cases, limit: ObservedLimit) -> tuple[str, str]:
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
