"""Putting a printed formula to the kernel."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import sympy as sp

from refugia.claims.algebra.values import Values
from refugia.claims.algebra.witness import candidates
from refugia.claims.claim import Claim, Ledger
from refugia.claims.scope import equilibria_within
from refugia.claims.statements.building import statement_of
from refugia.claims.statements.notation import NamedPoint, notation_of
from refugia.claims.statements.quantities import Critical
from refugia.proofs import Proof
from refugia.proofs.argument import Argument
from refugia.proofs.logic import Unproved
from refugia.proofs.statement import Statement
from refugia.proofs.tactics.attempts import attempt, instance
from refugia.proofs.tactics.places import located, solution

TRIES = 6  # draws, at each of which a side may be undefined or a free state outside the domain


def _located(statement: Statement, known: Mapping[sp.Symbol, Any], turn: int = 0) -> Argument:
    """A symbol that may be any number gets a fraction, and a smaller one in each turn."""
    free = (s for s in statement.variables if s not in known)
    guess = {**known, **{s: sp.Rational(7, (11 + 2 * k) * 10**turn) for k, s in enumerate(free)}}
    symbol = statement.conclusion.symbol
    return located(
        statement,
        guess,
        [symbol] * (symbol is not None and statement.conclusion.kind == "identity"),
    )


def _witnesses(
    statement: Statement,
    ledger: Ledger,
    point: NamedPoint | None,
    critical: Critical | None,
    neutral: bool,
) -> Iterator[Argument]:
    notation = notation_of(ledger)
    for turn, case in enumerate(islice(candidates(notation, point, critical, neutral), TRIES)):
        known = dict(zip(notation.parameters, case.values.tolist(), strict=True))
        known |= {point.coordinates[i]: case.states[i] for i in point.face} if point else {}
        with suppress(Unproved):
            yield _located(statement, known, turn)
    for found in filter(None, [solution(statement)]):
        with suppress(Unproved):
            yield _located(statement, found)


def identity(
    claim: Claim, ledger: Ledger, point: NamedPoint | None = None, critical: Critical | None = None
) -> Proof | None:
    """Only with a witness: one that speaks of no equilibrium, or has no value, proves nothing."""
    with suppress(Unproved):
        statement = statement_of(claim, ledger)
        for argument in _witnesses(statement, ledger, point, critical, "neutral" in claim):
            if there := instance(statement, argument):
                is_false = there.balls.decide(statement.conclusion.formula) is False
                return None if is_false else attempt(statement, argument)
    return None


def mismatch(claim: Claim, ledger: Ledger, values: Values) -> Proof | None:
    """That the sides differ at these values."""
    with suppress(Unproved):
        statement = statement_of(claim, ledger)
        return attempt(statement, replace(_located(statement, values.known), shows="fails"))
    return None


def degree(
    claim: Claim, ledger: Ledger, values: Values, polynomial: sp.Expr | None = None, found: int = -1
) -> Proof | None:
    """By an irreducible polynomial of the degree `found`, or else by too many equilibria."""
    parameters = {p.name: float(values(p)) for p in values.notation.parameters}
    with suppress(Unproved):
        statement, holds = statement_of(claim, ledger), found == claim["degree"]
        every = [] if holds else equilibria_within(ledger.model.with_params(parameters))
        argument = located(statement, values.known, states=[e.state.tolist() for e in every])
        return attempt(
            statement, replace(argument, polynomial=polynomial, shows="holds" if holds else "fails")
        )
    return None
