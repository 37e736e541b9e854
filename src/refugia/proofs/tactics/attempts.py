"""An argument put to the kernel, with the search to answer its questions."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

import sympy as sp

from refugia.model.balls import precision
from refugia.proofs import certificates, logic
from refugia.proofs.argument import Argument
from refugia.proofs.kernel import proof, terms
from refugia.proofs.kernel.enclosures import BITS, BallEvaluator
from refugia.proofs.kernel.facts import Facts, Question, Trail
from refugia.proofs.kernel.proof import Oracle, Proof
from refugia.proofs.logic import Unproved
from refugia.proofs.solver import SolverStopped
from refugia.proofs.statement import Statement
from refugia.proofs.tactics.derivations import Advice, derivation
from refugia.proofs.typesetting import size

UNREAD = 2000  # nodes in an abbreviation that is too long to multiply out
T = TypeVar("T")


def attempt(statement: Statement, argument: Argument, *, quickly: bool = False) -> Proof:
    """The proof; else raises `Unproved`. The kernel gets the argument as a certificate holds it."""
    argument = certificates.argument_of(certificates.written(argument))
    oracle = oracle_for(statement, argument)
    try:
        return proof.prove(statement, argument, lambda q, quick: oracle(q, quick or quickly))
    except SolverStopped as stop:
        raise Unproved(str(stop)) from None


def first(method: Callable[[T], Proof], options: Iterable[T]) -> Proof:
    """The first proof that an option gives; else raises what the first option lacked."""
    missing = None
    for option in options:
        try:
            return method(option)
        except Unproved as error:
            missing = missing or error
    raise missing or Unproved("there is nothing to try")


def instance(statement: Statement, argument: Argument) -> Facts | None:
    """What is known at the witness, if it is one."""
    with suppress(Unproved, SolverStopped), precision(BITS):
        start = proof.blank(statement, Trail(oracle_for(statement, argument)))
        return proof.at_witness(start, statement, argument)
    return None


def oracle_for(statement: Statement, argument: Argument, *, frugal: bool = False) -> Oracle:
    names = dict(proof.blank(statement, Trail(lambda *_: "")).names)
    stepped = {s for step in argument.steps for e in logic.sides(step) for s in logic.symbols(e)}
    unread = tuple(name.name for name, meaning in names.items() if size(meaning) > UNREAD)
    unread *= statement.conclusion.kind != "identity"
    kept = tuple(name.name for name in names if name in stepped and name.name not in unread)
    own = statement.point.coordinates if statement.point else ()
    marked = (x.name + "'" * k for x in statement.flow.states for k in (1, 2, 3))
    advice = Advice(kept, unread, (*map(str, own), *marked), frugal=frugal)

    def oracle(question: Question, quickly: bool) -> str:
        found = derivation(question, quickly, advice)
        if not found and question.values and (centres := _centres(statement, argument, question)):
            return derivation(question, quickly, advice._replace(centres=centres))
        return found

    return oracle


def _centres(statement: Statement, argument: Argument, question: Question) -> tuple[str, ...]:
    """Zero, and what the equations take the exponential of at each equilibrium, to two digits."""
    flow, scope = statement.flow, terms.scope(question.names, question.values)
    exponents = [u for f in flow.field for u, _ in scope.term(f).exponentials]
    found = {sp.S.Zero} if exponents else set()
    for place in argument.equilibria:
        middles = {symbol.name: (low + high) / 2 for symbol, low, high in place}
        state = {x: BallEvaluator({}, {})(middles.get(f"{x}'", sp.S.Zero)) for x in flow.states}
        values = (BallEvaluator({}, state)(u) for u in exponents)
        found |= {sp.Rational(f"{float(x):.2g}") for x in values if abs(x) < 100}
    return tuple(map(str, sorted(found)))
