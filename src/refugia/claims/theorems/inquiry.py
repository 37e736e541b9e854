"""A statement is proved if it can be, and otherwise searched for a counterexample.

A deep audit searches the proved ones too, as a check on the kernel and on the statement.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice
from typing import Any

from refugia.claims.algebra.draws import Block, blocks
from refugia.claims.algebra.script import parameters_text
from refugia.claims.registry import Context
from refugia.claims.statements.building import statement_of
from refugia.claims.theorems import edges, exact, instances
from refugia.claims.theorems.arguments import arguments, steps
from refugia.claims.theorems.candidates import Candidate, on_cycles
from refugia.claims.theorems.climbing import climb, search_steered
from refugia.claims.theorems.conclusion import Effort
from refugia.claims.theorems.entry import TheoremEntry
from refugia.claims.theorems.exact import Refutation
from refugia.claims.theorems.search import SampleBlock, Search, search
from refugia.model import Model
from refugia.proofs import Proof
from refugia.proofs.argument import Argument
from refugia.proofs.logic import Unproved
from refugia.proofs.statement import Statement
from refugia.proofs.tactics.attempts import attempt, first
from refugia.proofs.tactics.places import solution

EFFORTS = {
    "notebook": Effort(blocks=2, simulated=15, starts=6, stiffness=300, generations=6),
    "deep": Effort(
        blocks=25, simulated=60, starts=10, stiffness=2000, generations=15, steers_critical=True
    ),
}
TRIES = 4  # cases of one block that are put to the kernel as a witness
THRESHOLD = (
    "at {} an eigenvalue lies on the imaginary axis, so that the eigenvalues do not decide the "
    "matter there. A strict inequality would leave that case out"
)


class Disagreement(RuntimeError):
    """The search refutes what the kernel proved. One is at fault, so no verdict stands."""


@dataclass(frozen=True)
class Direction:
    """One direction of a statement: its proof or what that lacks, and any search that was made."""

    converse: bool
    proof: Proof | None = None
    missing: str = ""
    found: Search | None = None
    exact: Refutation | None = None  # a counterexample that floating point cannot hold

    @property
    def refuted(self) -> bool:
        return bool(self.exact or (self.found and self.found.counterexample))

    @property
    def empty(self) -> tuple[str, ...] | None:
        """If it is vacuous, the conditions that make it so."""
        if self.proof is None or self.proof.argument.shows != "vacuous":
            return None
        return tuple(self.proof.statement.given[k].label for k in self.proof.argument.excluding)


class Inquiry:
    """The work on one entry, or on its repair. Draws are made only if a search needs them."""

    def __init__(
        self,
        entry: TheoremEntry,
        context: Context,
        candidate: Candidate | None,
        of: TheoremEntry | None = None,
    ) -> None:
        self.entry, self.candidate, self.deep = entry, candidate, context.depth == "deep"
        self.model, self.effort = context.ledger.model, EFFORTS[context.depth]
        self._stated, self._repairs = (
            partial(statement_of, (of or entry).claim, context.ledger),
            bool(of),
        )

    def statement(self, *, converse: bool = False) -> Statement:
        """With its converse only if that is asked for. May raise `Unproved`."""
        half = "if" if self.entry.claim.get("only_if") and not converse else ""
        return self._stated("repair" if self._repairs else half)

    @cached_property
    def samples(self) -> list[SampleBlock]:
        hypothesis = self.entry.hypothesis
        return [
            SampleBlock.of(hypothesis, block) for block in blocks(self.model, self.effort.blocks)
        ]

    def proof(self, *, converse: bool = False, witnessed: bool = True) -> Direction:
        """Unless it must be `witnessed`, only the nearest values are tried as a witness."""
        try:
            statement = self.statement(converse=converse)
            if converse:
                return Direction(True, attempt(statement, Argument("converse holds")))
            return Direction(False, self._forward(statement, witnessed))
        except Unproved as missing:
            return Direction(converse, missing=str(missing))

    def _forward(self, statement: Statement, witnessed: bool) -> Proof:
        if self.entry.ingredients.vacuous:
            return self._vacuous(statement)

        def proved(options: Iterable[Argument], at: Argument | None) -> Proof:
            values: dict[str, Any] = (
                {"witness": at.witness, "equilibria": at.equilibria} if at else {}
            )
            return first(lambda option: attempt(statement, replace(option, **values)), options)

        if near := instances.witness(self.entry, statement, self._guesses(self._near())):
            return proved(arguments(self.entry, statement), near)
        with suppress(Unproved):
            if (
                self.deep or not self.entry.ingredients.steps
            ):  # or it is taken to be about something
                return self._vacuous(statement)
        proof = proved(arguments(self.entry, statement), None)
        far = witnessed and instances.witness(self.entry, statement, self._far(statement))
        return proved([proof.argument], far) if far else proof

    def _vacuous(self, statement: Statement) -> Proof:
        """By the conditions that the ledger names, or else by as few as will do."""
        labels = [condition.label for condition in statement.given]
        if named := self.entry.ingredients.vacuous:
            chosen, lemmas = (
                tuple(map(labels.index, named)),
                steps(self.entry, statement, local=True),
            )
            return attempt(statement, Argument("vacuous", excluding=chosen, steps=lemmas))
        proof = attempt(
            statement, Argument("vacuous", excluding=(*range(len(labels)),)), quickly=True
        )
        for k in range(len(labels)):
            fewer = tuple(other for other in proof.argument.excluding if other != k)
            with suppress(Unproved):
                proof = attempt(statement, replace(proof.argument, excluding=fewer), quickly=True)
        return proof

    def _near(self) -> Iterator[SampleBlock]:
        example = self.entry.places.get("example")
        for model in filter(None, [example and example.model, self.model]):
            yield SampleBlock.of(self.entry.hypothesis, Block.exactly(model))

    def _far(self, statement: Statement) -> Iterator[instances.Guess]:
        hypothesis = self.entry.hypothesis
        drawn = [Block.near_base(self.model), *blocks(self.model, self.effort.blocks)]
        yield from self._guesses(SampleBlock.of(hypothesis, block) for block in drawn)
        steered = climb(self.entry.conclusion, self.samples, self.effort.generations, failing=False)
        yield from self._guesses(filter(None, [steered]))
        yield from filter(None, [solution(statement)])

    def _guesses(self, samples: Iterable[SampleBlock]) -> Iterator[instances.Guess]:
        for cases in (sample.meeting() for sample in samples):
            yield from (
                instances.guess_of(self.entry, cases[k]) for k in range(min(len(cases), TRIES))
            )

    def proposed(self, converse: bool = False) -> Search | None:
        return self._at(self.candidate, converse) if self.candidate else None

    def _beside_cycles(self) -> Search | None:
        """A stable cycle may coexist with a sink in a window that no draw is likely to hit."""
        if self.entry.claim["conclusion"] not in ("globally stable", "no cycles"):
            return None
        return next(filter(None, map(self._at, on_cycles(self.model))), None)

    def _at(self, candidate: Candidate, converse: bool = False) -> Search | None:
        sample = SampleBlock.of(self.entry.hypothesis, Block.exactly(candidate.model))
        effort = replace(
            self.effort, stiffness=float("inf"), start=candidate.start, duration=candidate.duration
        )
        found = search(self.entry.conclusion, [sample], effort, converse=converse)
        return found if found.counterexample else None

    def _on_edges(self, converse: bool) -> Search | None:
        samples = edges.samples(self.entry, self.samples[0], converse)
        effort = replace(self.effort, simulated=self.effort.simulated // 3)
        found = search(self.entry.conclusion, samples, effort, converse=converse)
        return replace(found, flagged=0) if found.counterexample else None

    def _exactly(self, converse: bool, model: Model | None = None) -> Refutation | None:
        """At a model's values, or else where the solver, a border or the first draw suggests."""
        with suppress(Unproved):
            entry, statement = self.entry, self.statement(converse=converse)
            guesses = (
                exact.at_values(entry, model)
                if model
                else exact.proposals(entry, statement, converse)
            )
            drawn = islice(self._guesses(self.samples[:1]), 1) if not (model or converse) else ()
            return exact.refutation(entry, statement, chain(guesses, drawn), converse)
        return None

    def direction(self, *, converse: bool = False) -> Direction:
        found = self.proposed(converse)
        if found and not self.deep:
            return Direction(converse, found=found)
        stated = (
            self._exactly(converse, self.candidate.model) if self.candidate and not found else None
        )
        if stated and stated.snippet and not stated.threshold:
            return Direction(converse, exact=stated)
        outcome = self.proof(converse=converse)
        if outcome.proof and not self.deep:
            return outcome
        conclusion, effort = self.entry.conclusion, self.effort
        if not found and converse:
            found = search(conclusion, self.samples, effort, converse=True)
        found = found or search_steered(conclusion, self.samples, effort)
        if not found.counterexample:
            found = self._on_edges(converse) or (not converse and self._beside_cycles()) or found
        if outcome.proof and (found.counterexample or (outcome.empty is not None and found.met)):
            where = found.counterexample and parameters_text(found.counterexample[0].values)
            raise Disagreement(
                f"{self.entry.claim.id} was proved by {outcome.proof.theorem}, yet the search "
                f"finds {f'a counterexample at {where}' if where else 'draws that meet it'}. "
                "This is a fault in refugia; please report it with the ledger."
            )
        unsettled = not (outcome.proof or found.counterexample)
        exactly = self._exactly(converse) if unsettled else None
        if exactly and exactly.threshold:
            return replace(outcome, found=found, missing=THRESHOLD.format(exactly.values))
        return replace(outcome, found=found, exact=exactly)
