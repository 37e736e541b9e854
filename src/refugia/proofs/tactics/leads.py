"""A proof in the making: its ingredients so far, and what they show of the limit sets."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import sympy as sp

from refugia.proofs.argument import Argument
from refugia.proofs.kernel import proof, regions
from refugia.proofs.kernel.facts import Facts, Question, Trail
from refugia.proofs.kernel.regions import ClosedSet
from refugia.proofs.logic import FALSE, Formula, Unproved, compare, conjuncts
from refugia.proofs.solver import SolverStopped
from refugia.proofs.statement import Condition, Statement, VectorField
from refugia.proofs.tactics.attempts import oracle_for

QUESTIONS = 1500  # in one search. Of the textbooks' and the papers', none asks a third as many.
HARD_QUESTIONS = 12  # that exact algebra leaves open, and that go on to the solver
FOUND = "a condition"  # the label of one that the search adds


class Depth(IntEnum):
    """How far a question is taken. A guess that is right seldom needs much, and many are wrong."""

    ALGEBRA = 0
    SOLVER = 1  # with a tenth of its resources
    FULL = 2  # as for a step of the kernel's


class Budget:
    """Answers the questions of one search, until they are used up."""

    def __init__(self, statement: Statement) -> None:
        self.frugal, self.full = (
            oracle_for(statement, Argument(), frugal=f) for f in (True, False)
        )
        self.questions, self.hard_questions, self.depth = QUESTIONS, HARD_QUESTIONS, Depth.ALGEBRA

    def __call__(self, question: Question, quickly: bool) -> str:
        self.questions -= 1
        found = self.frugal(question, True) if self.questions >= 0 else ""
        if found or quickly or not self.depth or min(self.questions, self.hard_questions) <= 0:
            return found
        self.hard_questions -= 1
        with suppress(SolverStopped):
            return (self.full if self.depth == Depth.FULL else self.frugal)(question, False)
        self.hard_questions = 0
        return ""


@dataclass(frozen=True)
class Lead:
    """If it is `assuming`, what cannot be shown may become one of the statement's conditions."""

    statement: Statement
    argument: Argument
    convex: ClosedSet  # by the domain and the bounds
    region: ClosedSet  # by the steps too
    budget: Budget
    assuming: bool

    @classmethod
    def of(cls, statement: Statement, hints: Argument, *, assuming: bool = False) -> "Lead":
        """Raises `Unproved` if solutions may turn negative."""
        budget = Budget(statement)
        facts = proof.premises(
            proof.blank(statement, Trail(budget)), statement, statement.conditions
        )
        budget.depth = Depth.FULL
        region = regions.invariant(facts, statement)
        budget.depth = Depth.ALGEBRA
        return cls(statement, hints, region, region, budget, assuming)

    @property
    def flow(self) -> VectorField:
        return self.statement.flow

    @property
    def facts(self) -> Facts:
        return self.region.facts

    def using(self, **ingredients: Any) -> "Lead":
        return replace(self, argument=replace(self.argument, **ingredients))

    def shows(self, goal: Formula, *where: Formula, depth: Depth = Depth.ALGEBRA) -> bool:
        return bool(self.tried(lambda: self.facts.given(*where).imply(goal), depth=depth))

    def has(self, e: sp.Expr, relation: str) -> bool:
        """Whether it compares so with zero."""
        return self.shows(compare(e, relation))

    def tried(self, rule: Callable[[], Any], *, depth: Depth = Depth.ALGEBRA) -> Any:
        """What a rule of the kernel gives, or None."""
        self.budget.depth = depth
        try:
            return rule()
        except Unproved:
            return None
        finally:
            self.budget.depth = Depth.ALGEBRA

    def stepped(self, step: Formula, *, depth: Depth = Depth.ALGEBRA) -> "Lead | None":
        region = self.tried(lambda: regions.narrowed(self.region, (step,)), depth=depth)
        steps = (*self.argument.steps, step)
        return region and replace(self.using(steps=steps), region=region)

    def assumed(self, formula: Formula) -> "Lead | None":
        """With a condition on the parameters and the point, unless that is plainly impossible."""
        new = [part for part in conjuncts(formula) if not self.shows(part)]
        if new and (not self.assuming or self.shows(FALSE, *new)):
            return None
        convex, region = self.convex.given(*new), self.region.given(*new)
        lead = replace(self, convex=convex, region=region)
        return lead.conditioned(*(Condition(FOUND, part) for part in new))

    def conditioned(self, *more: Condition) -> "Lead":
        return replace(self, statement=replace(self.statement, given=self.statement.given + more))
