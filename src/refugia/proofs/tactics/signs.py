"""The signs of a Jacobian matrix's entries, from which its determinants' signs often follow."""

from itertools import combinations, product

import sympy as sp

from refugia.proofs import logic
from refugia.proofs.kernel import proof, spectra
from refugia.proofs.kernel.facts import Facts, Trail
from refugia.proofs.logic import Formula, compare
from refugia.proofs.statement import Statement
from refugia.proofs.tactics.leads import Budget


def steps(statement: Statement) -> tuple[Formula, ...]:
    """The plain signs of entries and of pairs' minors, and a paper's names for the entries."""
    if (point := statement.point) is None:
        return ()
    start = proof.blank(statement, Trail(Budget(statement)))
    facts, matrix = proof.premises(start, statement, statement.conditions), point.named
    entries = [entry for entry in matrix if entry.is_Symbol]
    pairs = (p for p in combinations(range(matrix.rows), 2) if matrix[p] * matrix[p[::-1]] != 0)
    found = [sign for entry in entries for sign in _sign(facts, entry)]
    for i, j in pairs:
        if not facts.given(*found).imply(compare(matrix[i, j] * matrix[j, i], "<")):
            found += _sign(facts, matrix[i, i] * matrix[j, j] - matrix[i, j] * matrix[j, i])
    spoken = [e for c in statement.conditions for e in logic.sides(c.formula)]
    used = set().union(*map(logic.symbols, [*spoken, *logic.sides(statement.conclusion.formula)]))
    for name, meaning in reversed(statement.names):
        used |= logic.symbols(meaning) if name in used else set()
    for name, (i, j) in product(
        (name for name, _ in statement.names if name in used), matrix.todok()
    ):
        if name.name.endswith(f"{i + 1}{j + 1}"):
            own = logic.put(name, point.place) if facts.in_full(name).has(*point.place) else name
            found += filter(facts.imply, [compare(matrix[i, j], "=", own)])
    if statement.conclusion.kind == "hopf":
        found += filter(facts.imply, [next(logic.conjuncts(spectra.pair_on_axis(matrix)))])
    return tuple(found)


def _sign(facts: Facts, e: sp.Expr) -> list[Formula]:
    return next(([sign] for sign in (compare(e, r) for r in "<>") if facts.imply(sign)), [])
