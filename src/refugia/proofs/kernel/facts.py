"""What is known at some stage of a proof, and what follows from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, reduce
from typing import Any

import sympy as sp

from refugia.proofs import logic
from refugia.proofs.argument import Place
from refugia.proofs.kernel import moves, terms
from refugia.proofs.kernel.cases import SignCase
from refugia.proofs.kernel.enclosures import BallEvaluator
from refugia.proofs.kernel.polynomials import Ring, Tree
from refugia.proofs.logic import TRUE, And, At, Formula, Not, Sign, Unproved, compare, each
from refugia.proofs.statement import Pairs
from refugia.proofs.unshown import Unshown

_ring = lru_cache(maxsize=64)(Ring)


@dataclass(frozen=True)
class Question:
    """Whether the goal follows for all real values, so that its denial has no solution."""

    known: tuple[Formula, ...]
    goal: Formula
    names: Pairs
    values: Pairs


class DecisionProblem:
    """A question in polynomials: the `parts` hold together at any counterexample."""

    def __init__(self, question: Question, kept: tuple[str, ...], centres: tuple[str, ...]) -> None:
        names = frozenset(name for name, _ in question.names if name.name in kept)
        scope = terms.scope(question.names, question.values, names)
        written = [scope.formula(part) for part in (*question.known, Not(question.goal))]
        *known, self.denial = (formula for formula, _ in written)
        used = [term for _, some in written for term in some]
        known += [axiom for term in used for axiom in term.axioms]
        for term in used * bool(centres):
            pairs = ((*pair, sp.Rational(t)) for pair in term.exponentials for t in centres)
            bounds = each(bound for pair in pairs for bound in terms.taylor(*pair))
            known.append(logic.some([terms.negated(each(term.provisos)), bounds]))
        self.parts = list(logic.conjuncts(each([*known, self.denial])))
        unknowns = frozenset().union(
            *(logic.symbols(e) for part in self.parts for e in logic.sides(part))
        )
        self.ring = _ring(tuple(sorted(unknowns, key=lambda symbol: symbol.name)))
        self._cases: dict[int, SignCase] = {}

    def tree(self, place: int) -> Tree:
        return self.ring.tree(self.parts[place])

    def case(self, chosen: int) -> SignCase:
        """Of the parts at the places of a number's binary digits."""
        if chosen not in self._cases:
            places = (k for k in range(len(self.parts)) if chosen >> k & 1)
            self._cases[chosen] = SignCase(self.ring, map(self.tree, places))
        return self._cases[chosen]


problem = lru_cache(maxsize=4)(DecisionProblem)


@lru_cache(maxsize=4096)
def replayed(question: Question, derivation: str) -> tuple[str, ...]:
    """What a derivation asks the solver; raises `Unproved` unless it settles the question.

    Its words are the names that are kept (k), the centres of Taylor polynomials (t), the parts that
    are used (u), and then the moves, each of which applies to the last case that is left.
    """
    words, queries = derivation.split(), []
    kept, centres, (chosen,) = (tuple(w[1:] for w in words if w[0] == kind) for kind in "ktu")
    first = problem(question, kept, centres).case(int(chosen, 16))
    pending = [first] * (not first.impossible)
    for move in (word for word in words if word[0] not in "ktu"):
        case = pending.pop()
        queries += [moves.smtlib(case)] if move == "z" else []
        pending += moves.after(case, move)
    if pending:
        raise Unproved("a derivation leaves a case open")
    return tuple(queries)


@dataclass
class Trail:
    """A proof in the making. Its `oracle` answers a question with a derivation, or with ""."""

    oracle: Callable[[Question, bool], str]
    answers: list[str] = field(default_factory=list)
    queries: list[str] = field(default_factory=list)
    steps: list[tuple[str, tuple[Any, ...]]] = field(default_factory=list)  # for a reader


@dataclass(frozen=True)
class Facts:
    """Formulas that are all true. At an instance they are known to have a solution."""

    trail: Trail
    names: Pairs = ()
    values: Pairs = ()
    known: tuple[Formula, ...] = ()
    enclosed: Mapping[sp.Symbol, Any] = field(default_factory=dict)  # a ball for each
    is_instance: bool = False

    @cached_property
    def balls(self) -> BallEvaluator:
        exact = {symbol: BallEvaluator({}, {})(value) for symbol, value in self.values}
        return BallEvaluator(dict(self.names), {**exact, **self.enclosed})

    def given(self, *more: Formula) -> "Facts":
        return replace(
            self, known=tuple(logic.conjuncts(each([*self.known, *more]))), is_instance=False
        )

    def imply(self, goal: Formula, *, quickly: bool = False) -> bool:
        """True only if the goal follows. `quickly` is advice to the oracle."""
        if isinstance(goal, And):
            return all(self.imply(part, quickly=quickly) for part in goal.parts)
        truth = goal in self.known or (
            self.balls.decide(goal) if self.values or self.enclosed else None
        )
        if truth or (truth is False and self.is_instance):
            return bool(truth)
        question = Question(self.known, goal, self.names, self.values)
        self.trail.answers.append(derivation := self.trail.oracle(question, quickly))
        self.trail.queries += replayed(question, derivation) if derivation else ()
        return bool(derivation)

    def require(self, goal: Formula, what: str, where: Formula = TRUE) -> "Facts":
        """The facts with the goal among them, once it is shown. `what` completes "that ..."."""
        if not (self if where == TRUE else self.given(where)).imply(goal):
            raise Unshown(what, goal)
        self.note(what, goal, where)
        return self if where != TRUE else replace(self.given(goal), is_instance=self.is_instance)

    def with_steps(self, steps: Sequence[Formula]) -> "Facts":
        return reduce(lambda facts, step: facts.require(step, "{}"), steps, self)

    def shown(self, e: sp.Expr) -> str:
        return str(self.balls(e).str(6, radius=False))

    def note(self, text: str, *shown: Any) -> None:
        self.trail.steps.append((text, shown))

    def in_full(self, e: sp.Expr) -> sp.Expr:
        """Without abbreviations, and so fit to differentiate. The same, wherever it is defined."""
        meanings = dict(self.names)

        def written(e: sp.Expr) -> sp.Expr:
            inner = {s: written(meanings[s]) for s in logic.symbols(e) & meanings.keys()}
            for part in e.atoms(At):
                place = zip(part.args[1], map(written, part.args[2]), strict=True)
                inner[part] = written(part.args[0]).xreplace(dict(place))
            return e.xreplace(inner)

        return written(e)

    def at_place(self, place: Place, equations: Sequence[Formula]) -> "Facts":
        """An instance: symbols that had no value take exact ones, or those of the one zero that
        the equations have in a box."""
        box = {symbol: (low, high) for symbol, low, high in place if low != high}
        taken = {*dict(self.names), *dict(self.values), *self.enclosed}
        fresh = len({symbol for symbol, *_ in place} - taken) == len(place)
        if not (fresh and self.is_instance and all(e.is_Rational for p in place for e in p[1:])):
            raise Unproved("a place must give fractions for symbols that have no value")
        exact = replace(self, values=(*self.values, *((s, a) for s, a, b in place if a == b)))
        if not box:
            return exact
        own = [e for e in equations if isinstance(e, Sign) and e.signs == {0}]
        balls = exact.balls.zero([self.in_full(e.left - e.right) for e in own], box)
        if not all(balls(e.left).is_finite() and balls(e.right).is_finite() for e in own):
            raise Unproved("the equations may be undefined at their zero")
        known = exact.given(within(place), *own).known
        return replace(exact, known=known, enclosed={**self.enclosed, **{s: balls(s) for s in box}})


def within(place: Place) -> Formula:
    pairs = ((s, (("=", a),) if a == b else ((">", a), ("<", b))) for s, a, b in place)
    return each(compare(symbol, *side) for symbol, both in pairs for side in both)
