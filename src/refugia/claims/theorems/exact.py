"""Counterexamples that floating point cannot hold, as where a condition is met with equality.

The solver or an equation proposes the values, the kernel checks them, and SymPy repeats that.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import sympy as sp

from refugia.claims.algebra import elimination
from refugia.claims.algebra.draws import Block
from refugia.claims.algebra.script import joined, rounded
from refugia.claims.theorems import instances
from refugia.claims.theorems.entry import TheoremEntry
from refugia.claims.theorems.instances import Guess
from refugia.claims.theorems.repeating import Script
from refugia.errors import InputError
from refugia.model import Model
from refugia.proofs import Proof, logic
from refugia.proofs.kernel import local, proof, spectra
from refugia.proofs.logic import Formula, Unproved
from refugia.proofs.statement import Statement
from refugia.proofs.tactics.attempts import attempt
from refugia.proofs.tactics.places import exact, solution
from refugia.proofs.typesetting import decimal


@dataclass(frozen=True)
class Refutation:
    """`snippet` is empty if SymPy could not repeat it. At a `threshold` stability is open."""

    proof: Proof
    values: str
    snippet: str
    threshold: bool


def proposals(entry: TheoremEntry, statement: Statement, converse: bool) -> Iterator[Guess]:
    return chain(_solved(statement, converse), _on_border(entry, statement))


def at_values(entry: TheoremEntry, model: Model) -> Iterator[Guess]:
    """The parameters just as they are, even a critical one, with each equilibrium in question."""
    block, point = Block.exactly(model), entry.hypothesis.point
    cases = block.equilibria(point.face) if point else block.everything
    return (instances.guess_of(entry, cases[k]) for k in range(len(cases)))


def refutation(
    entry: TheoremEntry, statement: Statement, guesses: Iterable[Guess], converse: bool
) -> Refutation | None:
    """One at a threshold only if there is no other."""
    found = None
    for guess in guesses:
        with suppress(Unproved):
            argument = instances.instance(entry, statement, guess, failing=True)
            is_boxed = statement.conclusion.kind == "inequalities" and entry.hypothesis.region
            state = tuple(exact(guess.get(x, 0)) for x in statement.flow.states if is_boxed)
            shows = "converse fails" if converse else "fails"
            refuted = _told(attempt(statement, replace(argument, shows=shows, state=state)))
            if refuted.snippet and not refuted.threshold:
                return refuted
            found = found or refuted
    return found


def _clearly_not(statement: Statement) -> Formula:
    """That the eigenvalues are not of the type, and none is on the axis to leave it in doubt."""
    assert statement.point is not None
    others = (kind for kind in local.TYPES if kind != statement.conclusion.kind)
    matrix, kind = statement.point.named, statement.conclusion.kind
    if kind == "saddle":
        return logic.some(spectra.has_type(matrix, other) for other in others)
    return logic.some(
        logic.compare(t, "<") for t in spectra.tests(matrix if kind == "stable" else -matrix)
    )


def _solved(statement: Statement, converse: bool) -> Iterator[Guess]:
    kind, goals = statement.conclusion.kind, list[Formula]()
    if converse and kind in (*local.TYPES, "inequalities"):
        conditions = logic.each(c.formula for c in statement.given)
        goals = [logic.each([local.necessary(statement), logic.fails(conditions)])]
        statement = replace(statement, given=())
    elif not converse and kind in (*proof.LOCAL, "inequalities"):
        goals = [_clearly_not(statement)] if kind in local.TYPES else []
        goals += [logic.fails(local.necessary(statement)), logic.TRUE]
    elif (
        not converse
        and kind == "equilibria"
        and statement.conclusion.counts[0].amount.excludes(1, None)
    ):
        goals = [statement.flow.equilibrium(statement.conclusion.counts[0].faces[0]).exists]
    for found in filter(None, (solution(statement, goal) for goal in goals)):
        short = {symbol: sp.Rational(f"{float(x):.3g}") for symbol, x in found.items()}
        yield from [short] * (short != found) + [found]


def _on_border(entry: TheoremEntry, statement: Statement) -> Iterator[Guess]:
    """The base values, with one moved until a condition that allows it holds with equality."""
    notation = entry.hypothesis.notation
    base = dict(zip(notation.parameters, map(exact, notation.model.values), strict=True))
    weak = [
        c
        for given in entry.hypothesis.given
        for part in given.alternatives
        for c in part
        if c[1] in ("<=", ">=")
    ]
    for gap in (notation.expand(left - right) for left, _, right in weak):
        for p in (p for p in statement.variables if gap.has(p) and gap.free_symbols <= {*base}):
            root = elimination.solve_linear(
                gap.xreplace({q: x for q, x in base.items() if q != p}), p
            )
            if root is None or not root.is_Rational:
                continue
            with suppress(InputError):
                block = Block.exactly(notation.model.with_params({p.name: float(root)}))
                cases = entry.hypothesis.cases(block)
                yield from (
                    {**instances.guess_of(entry, cases[k]), p: root} for k in range(len(cases))
                )


def _short(x: sp.Rational) -> str:
    """Such as 1e+200, where that is exact."""
    text = f"{float(x):.15g}"
    return text if "e" in text and sp.Rational(text) == x else decimal(x)


def _told(found: Proof) -> Refutation:
    statement, argument = found.statement, found.argument
    own = statement.point.coordinates if statement.point else ()
    values = [
        f"{s} = {_short(low) if low == high else rounded((low + high) / 2)}"
        for s, low, high in argument.witness or ()
        if s not in own
    ]
    script, threshold = Script(found), False
    if statement.conclusion.kind in local.TYPES and argument.shows == "fails":
        threshold = not script.holds(_clearly_not(statement))
    return Refutation(found, joined(values) or "the stated values", script.text(), threshold)
