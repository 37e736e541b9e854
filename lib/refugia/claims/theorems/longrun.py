"""Conclusions about all solutions: positive, bounded, persistent, free of cycles."""

import numpy as np

from refugia.claims.algebra.draws import SEED, Block, Cases
from refugia.claims.algebra.script import assignment, at_rest, listed, state_text
from refugia.claims.algebra.solving import edges
from refugia.claims.algebra.values import Values
from refugia.claims.algebra.witness import refine_state
from refugia.claims.claim import Claim
from refugia.claims.theorems import reference
from refugia.claims.theorems.conclusion import (
    FAILS,
    HOLDS,
    OPEN,
    Conclusion,
    Effort,
    Evidence,
    Outcome,
    Signs,
    conclusion,
    signs,
)
from refugia.claims.theorems.conditions import Condition
from refugia.claims.theorems.fates import APART, HUGE, Fate, Setting, sizes, two_digits
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.claims.theorems.local import type_evidence, types_of
from refugia.system import Array

LEAVES = "Some solutions leave the domain, and end outside it or at a pole; they are set aside."
BEYOND = "The domain matters: from some starts beyond it the solution ends at a pole."


class Simulated(Conclusion):
    """Holds in a draw if it holds for every start. A subclass judges the fate of one."""

    simulates = True

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        starts = setting.starts(count)
        return starts[setting.model.contains(starts)]

    def judge(self, setting: Setting, case: Cases, fate: Fate) -> int:
        raise NotImplementedError

    def examine(self, block: Block, case: Cases, sign: int, effort: Effort) -> Outcome:
        if sign != OPEN:
            return Outcome(sign)
        setting, remarks, settled = Setting(block, case), set(), False
        if setting.stiffness > effort.stiffness:
            return Outcome(OPEN)
        for start in self.starts(setting, case, effort.starts):
            fate = setting.fate(start)
            if fate.kind in ("pole", "outside"):
                remarks.add(LEAVES)
            elif (sign := self.judge(setting, case, fate)) != HOLDS:
                return Outcome(sign, start)
            else:
                settled = True
        return Outcome(HOLDS if settled else OPEN, remarks=frozenset(remarks))

    def beyond(self, block: Block, case: Cases) -> set[str]:
        setting = Setting(block, case)
        poles = (setting.fate(start).kind == "pole" for start in setting.starts_beyond(4))
        return {BEYOND} if setting.model.system.poles and any(poles) else set()

    def confirm(
        self, block: Block, case: Cases, outcome: Outcome, values: Values
    ) -> Evidence | None:
        """SciPy repeats the run for four times as long, or for as long as it stays finite."""
        if outcome.start is None or outcome.sign != FAILS:
            return None
        setting, start = Setting(block, case), outcome.start
        late, times = reference.late_states(
            setting.model, start, 4 * setting.times, HUGE * setting.size
        )
        lines = reference.integration_lines(self.notation, start, times)
        if len(times) and times[-1] < 4 * setting.times[-1]:
            fate = Fate("unbounded", late)
        elif len(times):
            fate = setting.judge(start, late)
        else:
            return None
        if fate.kind == "outside" or self.judge(setting, case, fate) != FAILS:
            return None
        behaviour, test = self.describe(setting, case, fate)
        return Evidence(
            f"the solution from {state_text(start)} {behaviour}",
            "SciPy's LSODA finds the same.",
            [*lines, f"assert {test}"],
        )

    def describe(self, setting: Setting, case: Cases, fate: Fate) -> tuple[str, str]:
        """What a solution does, in words and as a test in Python."""
        size = f"np.array({two_digits(setting.size).tolist()})"
        if fate.kind == "unbounded":
            return (
                "grows past a million times its usual size",
                f"(late[-1] / {size}).max() > {HUGE / 2:g}",
            )
        if fate.kind == "oscillation":
            test = f"(np.ptp(late[len(late) // 2 :], axis=0) / {size}).max() > {APART / 2:g}"
            return "keeps oscillating", test
        end = np.round(fate.late[-1], 9) + 0.0
        return f"settles at {state_text(end)}", f"np.allclose(late[-1], {end.tolist()}, 1e-4, 1e-7)"


@conclusion("bounded")
class Bounded(Simulated):
    def judge(self, setting: Setting, case: Cases, fate: Fate) -> int:
        if fate.kind == "undecided":  # It need not settle, only stop growing.
            complete = len(fate.late) == len(setting.times)
            earlier, later = np.array_split(fate.late / setting.size, 2)
            return HOLDS if complete and later.max() <= 1.01 * earlier.max() else OPEN
        return FAILS if fate.kind == "unbounded" else HOLDS


@conclusion("eventually")
class Eventually(Simulated):
    """Inequalities in the state that hold once a solution has settled."""

    needs = ("then",)

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        self.then = [Condition.parse(text, text, self.notation) for text in claim["then"]]
        self.expressions = [side for condition in self.then for side in condition.sides]
        for condition in self.then:
            hypothesis.require_known(condition, self.notation.states)

    def _broken(self, case: Cases, late: Array) -> list[Condition]:
        values = case.bind(self.notation, self.hypothesis.point)
        values = values.where(dict(zip(self.notation.states, late.T, strict=True)))
        return [condition for condition in self.then if np.min(condition.margin(values)) < -1e-4]

    def judge(self, setting: Setting, case: Cases, fate: Fate) -> int:
        if fate.kind == "undecided":
            complete = len(fate.late) == len(setting.times)
            return HOLDS if complete and not self._broken(case, fate.late) else OPEN
        return FAILS if self._broken(case, fate.late) else HOLDS

    def describe(self, setting: Setting, case: Cases, fate: Fate) -> tuple[str, str]:
        broken, states = self._broken(case, fate.late)[0], listed(self.notation.states)
        test = f"not all({broken.python}.subs(at | dict(zip({states}, row))) for row in late)"
        return f"{super().describe(setting, case, fate)[0]} and breaks `{broken.label}`", test


@conclusion("no cycles")
class NoCycles(Simulated):
    """Every solution settles at an equilibrium; `without` names variables that start at zero."""

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        super().__init__(claim, hypothesis)
        states = self.notation.states
        absent = [
            self.notation.symbol(name, states, "variable") for name in claim.get("without", [])
        ]
        self.present = np.array([x not in absent for x in states])

    def starts(self, setting: Setting, case: Cases, count: int) -> Array:
        return np.asarray(super().starts(setting, case, count) * self.present)

    def judge(self, setting: Setting, case: Cases, fate: Fate) -> int:
        return {"equilibrium": HOLDS, "oscillation": FAILS}.get(fate.kind, OPEN)

    def beyond(self, block: Block, case: Cases) -> set[str]:
        return set()


@conclusion("persistent")
class Persistent(Simulated):
    screens_for = "a stable equilibrium on the boundary"

    def _traps(self, block: Block) -> Cases:
        found = block.all_equilibria
        boundary = found[(found.states == 0).any(axis=1)]
        return boundary[types_of(block, boundary) == "stable"]

    def screen(self, block: Block, cases: Cases) -> Signs:
        return np.where(np.isin(cases.draw, self._traps(block).draw), FAILS, OPEN)

    def judge(self, setting: Setting, case: Cases, fate: Fate) -> int:
        """A population may be very rare for a time; it is lost if it only falls."""
        if fate.kind not in ("equilibrium", "oscillation"):
            return OPEN
        earlier, later = np.array_split(fate.late / setting.size, 2)
        if (later.max(axis=0) < np.clip(1e-3 * earlier.max(axis=0), 1e-30, 1e-9)).any():
            return FAILS
        return HOLDS if (later.max(axis=0) > 0.5 * earlier.max(axis=0)).all() else OPEN

    def describe(self, setting: Setting, case: Cases, fate: Fate) -> tuple[str, str]:
        lost = int((fate.late[-1] / setting.size).argmin())
        return f"loses {setting.model.variables[lost]}", f"late[-20:, {lost}].max() < 1e-8"

    def confirm(
        self, block: Block, case: Cases, outcome: Outcome, values: Values
    ) -> Evidence | None:
        traps = self._traps(block)
        if outcome.start is None and outcome.sign == FAILS:
            return rival_evidence(values, traps[traps.draw == case.draw][0], "on the boundary, ")
        return super().confirm(block, case, outcome, values)


def rival_evidence(values: Values, rival: Cases, lead: str) -> Evidence | None:
    """Another equilibrium that keeps some positive starts: it is positive itself, or stable."""
    there = refine_state(values, rival)
    found, evidence = type_evidence(there, "rival") if there else ("", None)
    if there is None or evidence is None or (found != "stable" and (rival.states == 0).any()):
        return None
    state = assignment({x: there(x) for x in values.notation.states})
    lines = [f"rival = at | {state}", at_rest(values, "rival"), *evidence.lines]
    return Evidence(lead + evidence.finding, evidence.confirmation, lines)


@conclusion("non-negative")
class NonNegative(Conclusion):
    """The orthant is invariant if and only if the field points outward on none of its faces."""

    def _leaks(self, block: Block, cases: Cases) -> tuple[Array, Array]:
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
        leaks = self._leaks(block, cases)[1].any(axis=1)
        return signs(~leaks, leaks)

    def confirm(
        self, block: Block, case: Cases, outcome: Outcome, values: Values
    ) -> Evidence | None:
        states, leaks = self._leaks(block, case[None])
        if outcome.sign != FAILS:
            return None
        model, start = reference.model_at(block.model, case), two_digits(states[leaks][0])
        brief = 0.01 / (1 + np.abs(model.jacobian(start)).max())
        late, times = reference.late_states(model, start, np.linspace(0.5, 1, 5) * brief)
        if not (late < 0).any():
            return None
        return Evidence(
            f"the solution from {state_text(start)} turns negative",
            "SciPy's LSODA finds the same.",
            [*reference.integration_lines(self.notation, start, times), "assert late.min() < 0"],
        )
