"""From a draw to exact values, at which the kernel can check a witness or a counterexample."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy as sp

from refugia.claims.algebra.draws import Cases
from refugia.claims.scope import equilibria_within
from refugia.claims.theorems.conclusion import Reproduction
from refugia.claims.theorems.entry import TheoremEntry
from refugia.claims.theorems.hypothesis import Verified
from refugia.errors import InputError
from refugia.proofs import Proof
from refugia.proofs.argument import Argument
from refugia.proofs.logic import Unproved
from refugia.proofs.statement import Statement
from refugia.proofs.tactics import attempts
from refugia.proofs.tactics.attempts import attempt, first
from refugia.proofs.tactics.places import exact, located

Guess = Mapping[sp.Symbol, Any]
RIVALLED = ("globally stable", "attracts the region", "persistent", "eventually", "equilibria")


def guess_of(entry: TheoremEntry, case: Cases) -> Guess:
    return case.bind(entry.hypothesis.notation, entry.hypothesis.point).known


def instance(
    entry: TheoremEntry, statement: Statement, guess: Guess, *, failing: bool = False
) -> Argument:
    """With all the equilibria there, if the statement or its failure speaks of them."""
    model, kind, critical = (
        entry.hypothesis.notation.model,
        statement.conclusion.kind,
        entry.hypothesis.critical,
    )
    guess, states = dict(zip(model.system.parameters, model.values, strict=True)) | dict(guess), []
    if any(symbol not in guess for symbol in statement.variables):
        raise Unproved("no equilibrium is known there")
    others = statement.unique or any(condition.every for condition in statement.conditions)
    if (
        others
        or (kind in RIVALLED and failing)
        or (kind == "equilibria" and not statement.variables)
    ):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            there = model.with_params({p.name: float(guess[p]) for p in model.system.parameters})
            states = [e.state.tolist() for e in equilibria_within(there) if (e.state >= 0).all()]
    return located(statement, guess, critical[:1] if critical else (), states)


def witness(entry: TheoremEntry, statement: Statement, guesses: Iterable[Guess]) -> Argument | None:
    for guess in guesses:
        with suppress(Unproved):
            if attempts.instance(statement, found := instance(entry, statement, guess)):
                return found
    return None


def refutation(
    entry: TheoremEntry,
    statement: Statement,
    verified: Verified,
    evidence: Reproduction,
    converse: bool,
) -> Proof:
    """Of a counterexample that the search has found; else raises `Unproved`."""
    found = instance(entry, statement, verified.values.known, failing=True)
    found = replace(found, shows="converse fails" if converse else "fails")

    def arguments() -> Iterator[Argument]:
        if barrier := entry.candidate and entry.candidate.barrier:
            start = tuple(map(exact, barrier.start))
            yield replace(
                found,
                state=start,
                walls=barrier.walls,
                time_left=barrier.time_left,
                equilibria=found.equilibria * statement.unique,
            )
        state = (exact(evidence.state.get(x, 0)) for x in statement.flow.states)
        yield replace(found, state=tuple(state) if evidence.state else ())

    return first(lambda argument: attempt(statement, argument), arguments())
