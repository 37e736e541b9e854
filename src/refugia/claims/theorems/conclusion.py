"""What every kind of conclusion provides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.values import Values
from refugia.claims.claim import Claim
from refugia.claims.theorems.conditions import PrintedCondition
from refugia.claims.theorems.hypothesis import Hypothesis
from refugia.model.system import Array

HOLDS, OPEN, FAILS = 1, 0, -1
Signs = NDArray[np.int_]


@dataclass(frozen=True)
class Effort:
    """How hard to search: blocks of draws to screen, and how many of them to simulate."""

    blocks: int
    simulated: int
    starts: int
    stiffness: float  # draws whose rates differ by more than this factor are not simulated
    generations: int  # of draws steered towards a counterexample; see `climb`
    steers_critical: bool = False  # even where draws qualify, though each round is slow there
    start: Array | None = None  # the one start to follow, in place of seeded ones
    duration: float | None = None  # of its run, in place of what the equilibria suggest


@dataclass(frozen=True)
class Observation:
    """Whether a conclusion holds in one case, the start that shows it, and what else was seen."""

    sign: int
    start: Array | None = None
    remarks: frozenset[str] = frozenset()
    duration: float | None = None


@dataclass(frozen=True)
class Reproduction:
    """An outcome as the independent route found it, with the Python that repeats it."""

    finding: str
    confirmation: str
    lines: list[str]
    gist: str  # the finding without its numbers, as what can happen
    state: Mapping[sp.Symbol, float] = field(default_factory=dict)  # where it was found


class ConclusionCheck:
    """A conclusion is screened on all draws at once, examined on some, and confirmed on one."""

    needs: ClassVar[tuple[str, ...]] = ()  # the fields that its entry must have
    simulates: ClassVar[bool] = False  # whether `screen` leaves most cases to `examine`
    screens_for: ClassVar[str] = ""  # in that event, what `screen` does look for
    needs_all_time: ClassVar[bool] = False  # whether a solution that ends at a pole refutes it

    def __init__(self, claim: Claim, hypothesis: Hypothesis) -> None:
        self.claim, self.hypothesis, self.notation = claim, hypothesis, hypothesis.notation
        self.expressions: list[sp.Expr] = []  # its own formulas, for the doubter's lines
        self.then = [
            PrintedCondition.parse(text, text, self.notation) for text in claim.get("then", [])
        ]
        self.expressions += [side for condition in self.then for side in condition.sides]

    def screen(self, block: Block, cases: Cases) -> Signs:
        """HOLDS, FAILS or OPEN for each case, without integrating."""
        return np.full(len(cases), OPEN)

    def examine(self, block: Block, case: Cases, sign: int, effort: Effort) -> Observation:
        """A closer look at one case, to which `screen` gave this sign."""
        return Observation(sign)

    def confirm(
        self, block: Block, case: Cases, outcome: Observation, values: Values
    ) -> Reproduction | None:
        """The outcome by an independent route; None if that does not bear it out."""
        raise NotImplementedError


CONCLUSIONS: dict[str, type[ConclusionCheck]] = {}


def conclusion(*names: str) -> Callable[[type[ConclusionCheck]], type[ConclusionCheck]]:
    """Register a class for these values of an entry's `conclusion`."""

    def register(kind: type[ConclusionCheck]) -> type[ConclusionCheck]:
        CONCLUSIONS.update(dict.fromkeys(names, kind))
        return kind

    return register


def signs(holds: NDArray[np.bool_], fails: NDArray[np.bool_]) -> Signs:
    return np.where(fails, FAILS, np.where(holds, HOLDS, OPEN))
