"""The rules for one polynomial: how many positive roots it has, and its degree."""

from collections.abc import Iterator, Sequence
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_poly

from refugia.proofs.argument import Argument
from refugia.proofs.kernel import counts, spectra, terms
from refugia.proofs.kernel.facts import Facts
from refugia.proofs.kernel.polynomials import Ring
from refugia.proofs.logic import Formula, Unproved, compare, defined, each, some
from refugia.proofs.statement import Amount, Statement


def descartes(coefficients: Sequence[sp.Expr], amount: Amount) -> Formula:
    """Enough, by the rule of signs, for an allowed count of positive roots, with multiplicity."""
    counts = [amount.allows(n, n) for n in range(len(coefficients))]

    def reads(a: Sequence[sp.Expr]) -> Iterator[Formula]:
        odd = [compare(a[0], ">"), compare(a[-1], "<")]
        if all(counts):
            yield some(compare(c, ">") for c in a)
        if counts[0]:
            yield each([compare(a[0], ">"), *(compare(c, ">=") for c in a[1:])])
        if all(counts[1::2]):
            yield each(odd)
        elif counts[1]:
            turns = ([">="] * k + ["<="] * (len(a) - k) for k in range(1, len(a)))
            yield each([*odd, some(each(map(compare, a, signs)) for signs in turns)])
        if all(counts[::2]):
            yield each([compare(a[0], ">"), compare(a[-1], ">")])

    either = some([*reads(coefficients), *reads([-c for c in coefficients])])
    return each([defined(*coefficients), either])


def prove_roots(facts: Facts, statement: Statement, argument: Argument) -> str:
    signs = descartes(statement.conclusion.coefficients, statement.conclusion.amount)
    facts.with_steps(argument.steps).require(signs, "the coefficients have the signs that it needs")
    return "Descartes"


def refute_roots(facts: Facts, statement: Statement, argument: Argument) -> str:
    conclusion, scope = statement.conclusion, terms.scope(facts.names, facts.values)
    facts.require(defined(*conclusion.coefficients), "the coefficients are defined")
    exact = [scope.term(c).value for c in reversed(conclusion.coefficients)]
    if not all(c.is_Rational for c in exact) or not any(exact):
        raise Unproved("the coefficients are no fractions")
    roots: list[Any] = fmpq_poly([fmpq(c.p, c.q) for c in exact]).complex_roots()
    real = [z.real for z, times in roots if z.imag.is_zero() for _ in range(times)]
    low, high = sum(x > 0 for x in real), sum(not x <= 0 for x in real)
    if not conclusion.amount.excludes(low, high):
        raise Unproved("the count of roots is as stated")
    facts.note(f"the number of positive roots is {low}")
    return "isolation"


def _degree(facts: Facts, statement: Statement, polynomial: sp.Expr | None) -> int:
    """That of an irreducible polynomial in one coordinate which is zero at every equilibrium."""
    assert statement.point is not None
    others = (s for s in statement.variables if s not in statement.point.coordinates)
    ring = Ring((statement.conclusion.symbol, *others))
    if polynomial is None:
        raise Unproved("no polynomial is given")
    top = ring.fraction(polynomial)[0]  # which refuses any other symbol
    if [power for _, power in top.factor()[1]] != [1]:
        raise Unproved("the polynomial is not irreducible")
    facts.require(compare(polynomial, "="), "an irreducible polynomial is zero there")
    return int(top.degrees()[0])


def prove_degree(facts: Facts, statement: Statement, argument: Argument) -> str:
    if _degree(facts, statement, argument.polynomial) not in statement.conclusion.amount.numbers:
        raise Unproved("the polynomial has another degree")
    return "algebra"


def refute_degree(instance: Facts, facts: Facts, statement: Statement, argument: Argument) -> str:
    """By a polynomial of another degree, or more values than it has roots, at simple equilibria."""
    assert statement.point is not None
    point, values = statement.flow.equilibrium(statement.point.face), []
    unknown = point.coordinates[statement.point.coordinates.index(statement.conclusion.symbol)]
    simple = compare(spectra.determinant(point.jacobian.extract(point.face, point.face)), "!=")
    for there in counts.enclosed(instance, point, argument.equilibria):
        there.require(simple, "the equilibrium persists as the parameters move")
        values.append(there.balls(unknown))
    low, high = sum(all(a is b or a != b for b in values) for a in values), None
    if argument.polynomial is not None:
        low = high = _degree(facts, statement, argument.polynomial)
    if not (values and statement.conclusion.amount.excludes(low, high)):
        raise Unproved("the degree is not shown to differ")
    return "algebra"
