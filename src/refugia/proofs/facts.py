"""What is known at some stage of a proof, and what follows from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from importlib.util import find_spec

import sympy as sp

from refugia.proofs import logic
from refugia.proofs.decide import follows
from refugia.proofs.logic import And, Formula, Unproved
from refugia.proofs.solver import SolverStopped


@cache
def require_solver() -> None:
    """Some platforms have no wheel for it."""
    if find_spec("z3") is None:
        raise Unproved("z3-solver is not installed")


@dataclass(frozen=True)
class Facts:
    """Formulas that are all true. They may use the `abbreviations`, whose meanings use none."""

    known: tuple[Formula, ...] = ()
    abbreviations: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    def given(self, *more: Formula) -> "Facts":
        return replace(self, known=(*self.known, *more))

    def imply(self, goal: Formula, *, quickly: bool = False) -> bool:
        """True only if the goal follows for all real values. False says nothing."""
        require_solver()
        try:
            return self._imply(goal, quickly)
        except SolverStopped:
            raise Unproved("the solver did not finish, and was stopped") from None

    def _imply(self, goal: Formula, quickly: bool) -> bool:
        if isinstance(goal, And):
            return all(self.imply(part, quickly=quickly) for part in goal.parts)
        if used := self._abbreviations_in(goal):
            # As bare symbols first, with the facts that speak of them: far smaller, if it suffices.
            parts = list(logic.conjuncts(logic.each(self.known)))
            names = _symbols(goal).union(*map(_symbols, filter(self._abbreviations_in, parts)))
            about = tuple(fact for fact in parts if _symbols(fact) <= names)
            meanings = (self.abbreviations[name] for name in used)
            if follows(about, goal, quickly=quickly) and self.imply(logic.defined(*meanings)):
                return True
        known = tuple(map(self.written_out, self.known))
        return follows(known, self.written_out(goal), quickly=quickly)

    def require(self, goal: Formula, what: str) -> "Facts":
        """The facts with the goal among them, once it is shown. `what` completes "that ..."."""
        if not self.imply(goal):
            raise Unproved(f"it could not be shown that {what}")
        return self.given(goal)

    def written_out(self, formula: Formula) -> Formula:
        if not self._abbreviations_in(formula):
            return formula
        return logic.rewritten(formula, lambda e: e.xreplace(self.abbreviations))

    def _abbreviations_in(self, formula: Formula) -> list[sp.Symbol]:
        if not self.abbreviations:
            return []
        return [name for name in self.abbreviations if name in _symbols(formula)]


@lru_cache(maxsize=4096)
def _symbols(formula: Formula) -> frozenset[sp.Symbol]:
    return frozenset().union(*map(logic.symbols, logic.expressions(formula)))
