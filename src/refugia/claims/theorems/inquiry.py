"""A statement is proved if it can be, and otherwise searched for a counterexample.

A deep audit searches the proved ones too, as a check on the prover.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from refugia.claims.algebra.draws import Block, blocks
from refugia.claims.algebra.script import parameters_text
from refugia.claims.registry import Context
from refugia.claims.theorems import proving
from refugia.claims.theorems.candidates import Candidate, on_cycles
from refugia.claims.theorems.climbing import climb, search_steered
from refugia.claims.theorems.conclusion import Effort
from refugia.claims.theorems.search import Sample, Search, obstacle, search
from refugia.claims.theorems.statement import Statement
from refugia.claims.theorems.wording import base_remark
from refugia.proofs.logic import Unproved

EFFORTS = {
    "notebook": Effort(blocks=2, simulated=15, starts=6, stiffness=300, generations=6),
    "deep": Effort(
        blocks=25, simulated=60, starts=10, stiffness=2000, generations=15, steers_critical=True
    ),
}
Found = TypeVar("Found")


class Disagreement(RuntimeError):
    """The search refutes what the prover proved. One is at fault, so no verdict stands."""


def _tried(method: Callable[[Statement], Found], statement: Statement) -> Found | Unproved:
    try:
        return method(statement)
    except Unproved as missing:
        return missing


@dataclass(frozen=True)
class Direction:
    """One direction of a statement: its proof or what that lacks, and any search that was made."""

    converse: bool
    method: str = ""
    missing: str = ""
    empty: tuple[str, ...] | None = None  # if it is vacuous, the conditions that make it so
    found: Search | None = None

    @property
    def refuted(self) -> bool:
        return bool(self.found and self.found.counterexample)


class Inquiry:
    """The work on one statement. Draws are made only if a search needs them."""

    def __init__(self, statement: Statement, context: Context, candidate: Candidate | None) -> None:
        self.statement, self.candidate, self.deep = statement, candidate, context.depth == "deep"
        self.model, self.effort = context.ledger.model, EFFORTS[context.depth]

    @cached_property
    def samples(self) -> list[Sample]:
        hypothesis = self.statement.hypothesis
        return [Sample.of(hypothesis, block) for block in blocks(self.model, self.effort.blocks)]

    def proof(self, *, converse: bool = False) -> Direction:
        statement = self.statement
        if converse:
            proved = _tried(proving.prove_converse, statement)
        elif statement.ingredients.vacuous:
            proved = Unproved("it could not be shown that the conditions exclude each other")
        else:
            proved = _tried(proving.prove, statement)
        failed = isinstance(proved, Unproved)
        if not converse and (failed or self._may_be_empty()):
            labels = _tried(proving.prove_vacuous, statement)
            if not isinstance(labels, Unproved):
                return Direction(converse, "exact algebra", empty=tuple(labels))
        return (
            Direction(converse, missing=str(proved)) if failed else Direction(converse, str(proved))
        )

    def _may_be_empty(self) -> bool:
        """A proof that needed ingredients is taken to be about something, until a deep audit."""
        hypothesis = self.statement.hypothesis
        restricted = hypothesis.critical or (hypothesis.given and base_remark(hypothesis))
        return bool(restricted) and (self.deep or not self.statement.claim.get("proof"))

    def proposed(self, converse: bool = False) -> Search | None:
        return self._at(self.candidate, converse) if self.candidate else None

    def _beside_cycles(self) -> Search | None:
        """A stable cycle may coexist with a sink in a window that no draw is likely to hit."""
        if self.statement.claim["conclusion"] not in ("globally stable", "no cycles"):
            return None
        return next(filter(None, map(self._at, on_cycles(self.model))), None)

    def _at(self, candidate: Candidate, converse: bool = False) -> Search | None:
        sample = Sample.of(self.statement.hypothesis, Block.exactly(candidate.model))
        effort = replace(
            self.effort, stiffness=float("inf"), start=candidate.start, duration=candidate.duration
        )
        found = search(self.statement.conclusion, [sample], effort, converse=converse)
        return found if found.counterexample else None

    def unmet(self) -> tuple[str, ...] | None:
        """None once a case meets the hypothesis. Else the conditions that no draw meets."""
        hypothesis, example = self.statement.hypothesis, self.statement.places.get("example")
        known = [Block.exactly(model) for model in (example and example.model, self.model) if model]
        for block in (*known, *blocks(self.model, self.effort.blocks)):
            if len(Sample.of(hypothesis, block).meeting()):
                return None
        conclusion, generations = self.statement.conclusion, self.effort.generations
        steered = climb(conclusion, self.samples, generations, failing=False)
        return None if steered else obstacle(self.samples)

    def direction(self, *, converse: bool = False) -> Direction:
        found = self.proposed(converse)
        if found and not self.deep:
            return Direction(converse, found=found)
        proof = self.proof(converse=converse)
        if proof.method and not self.deep:
            return proof
        conclusion, effort = self.statement.conclusion, self.effort
        if not found and converse:
            found = search(conclusion, self.samples, effort, converse=True)
        found = found or search_steered(conclusion, self.samples, effort)
        if not (converse or found.counterexample):
            found = self._beside_cycles() or found
        if proof.method and (found.counterexample or (proof.empty is not None and found.met)):
            where = found.counterexample and parameters_text(found.counterexample[0].values)
            raise Disagreement(
                f"{self.statement.claim.id} was proved by {proof.method}, yet the search finds "
                f"{f'a counterexample at {where}' if where else 'draws that meet its hypothesis'}. "
                "This is a fault in refugia; please report it with the ledger."
            )
        return replace(proof, found=found)
