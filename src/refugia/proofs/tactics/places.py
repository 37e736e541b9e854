"""Exact values for a witness or a counterexample: fractions, or boxes that hold one zero."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from math import floor, log10
from typing import Any

import sympy as sp
from flint import arb, arb_mat

from refugia.model.balls import precision
from refugia.proofs import solver
from refugia.proofs.argument import Argument, Place
from refugia.proofs.kernel import proof
from refugia.proofs.kernel.enclosures import BITS, BallEvaluator
from refugia.proofs.kernel.facts import Facts, Question, Trail, problem
from refugia.proofs.kernel.moves import smtlib
from refugia.proofs.logic import FALSE, Formula, Sign, Unproved
from refugia.proofs.statement import Statement, slopes
from refugia.proofs.tactics.derivations import RESOURCES, is_solvable

STEPS = 8  # of Newton's method from a float, each of which doubles the digits
SIMPLE = 10**9  # the largest denominator at which a zero is tried for being a fraction
# Digits of a box, in the order tried. A wide box leaves less to exclude, a narrow one says more.
WIDE, NARROW = (3, 5, 8, 12), (7, 10, 14)
Guess = Mapping[sp.Symbol, Any]


def exact(number: Any) -> sp.Rational:
    """A float stands for its shortest decimal."""
    return number if isinstance(number, sp.Rational) else sp.Rational(repr(float(number)))


def located(
    statement: Statement,
    guess: Guess,
    moving: Sequence[sp.Symbol] = (),
    states: Iterable[Sequence[float]] = (),
) -> Argument:
    """A witness near the guess, and the equilibria there near some states; else raises `Unproved`.

    The point's coordinates and the `moving` parameters are solved for, and the rest stay.
    """
    point, flow = statement.point, statement.flow
    unknown = [*(point.coordinates[i] for i in point.face), *moving] if point else []
    unknown = [s for s in unknown if s in statement.variables]
    fixed = tuple((s, *[exact(guess[s])] * 2) for s in statement.variables if s not in unknown)
    with precision(BITS):
        start, equations = _blank(statement), proof.equations(statement)
        found = _zero(start.at_place(fixed, ()), equations, {s: guess[s] for s in unknown}, NARROW)
        witness = tuple(sorted(fixed + found, key=lambda side: statement.variables.index(side[0])))
        places, signed = [], any(None in count.faces for count in statement.conclusion.counts)
        for state in states:
            there = start.at_place(witness, equations)
            other = flow.equilibrium(None if signed else tuple(i for i, x in enumerate(state) if x))
            own = [other.equations[i] for i in other.face]
            with suppress(Unproved):
                near = {other.coordinates[i]: state[i] for i in other.face}
                place = _zero(there, own, near, WIDE)
                places += [place] * (
                    there.at_place(place, own).balls.decide(other.exists) is not False
                )
    return Argument(witness=witness, equilibria=tuple(dict.fromkeys(places)))


def _blank(statement: Statement) -> Facts:
    return proof.blank(statement, Trail(lambda *_: ""))


def _zero(facts: Facts, equations: Sequence[Formula], guess: Guess, digits: Sequence[int]) -> Place:
    if not guess:
        return ()
    own = [e for e in equations if isinstance(e, Sign) and e.signs == {0}]
    gaps, unknown = [facts.in_full(e.left - e.right) for e in own], list(guess)
    rough = [Fraction(str(exact(x))) for x in guess.values()]
    fine = _newton(facts.balls, gaps, guess) if len(gaps) == len(guess) else None
    # Newton's method fails at a multiple zero, of which a float has half the digits.
    for values, most in [(fine, SIMPLE)] if fine else [(rough, SIMPLE), (rough, 1000)]:
        simple = [sp.Rational(x.limit_denominator(most)) for x in values]
        there = facts.balls.where(dict(zip(unknown, map(facts.balls, simple), strict=True)))
        if all(there(gap).is_finite() and there(gap).contains(0) for gap in gaps):
            return tuple(zip(unknown, simple, simple, strict=True))
    for count in digits if fine else ():
        place = tuple((s, *_around(x, count)) for s, x in zip(unknown, fine or (), strict=True))
        with suppress(Unproved):
            facts.balls.zero(gaps, {s: (low, high) for s, low, high in place})
            return place
    raise Unproved("the equilibrium could not be enclosed")


def _newton(balls: BallEvaluator, gaps: list[sp.Expr], guess: Guess) -> list[Fraction] | None:
    n, derivatives = len(guess), list(slopes(gaps, list(guess)))
    now = [arb(float(x)) for x in guess.values()]
    for _ in range(STEPS):
        there = balls.where(dict(zip(guess, now, strict=True)))
        matrix = arb_mat(n, n, [there(e).mid() for e in derivatives])
        steps = matrix.solve(arb_mat(n, 1, [there(e).mid() for e in gaps]), nonstop=True).entries()
        if not all(step.is_finite() for step in steps):
            return None
        now = [(x - step).mid() for x, step in zip(now, steps, strict=True)]
        if all(abs(step) <= (abs(x) + 1e-10) * 1e-16 for x, step in zip(now, steps, strict=True)):
            return [Fraction(int(q.p), int(q.q)) for q in (x.fmpq() for x in now)]
    return None


def _around(x: Fraction, digits: int) -> tuple[sp.Rational, sp.Rational]:
    """Shifted off the round numbers, at which the last bits would choose between two boxes."""
    size = abs(x) * Fraction(1001, 1000) if abs(x) > Fraction(1, 10**20) else 1
    unit = Fraction(10) ** (floor(log10(size)) + 1 - digits)
    middle = floor(x / unit + Fraction(500, 1001))
    return sp.Rational((middle - 1) * unit), sp.Rational((middle + 1) * unit)


def solution(statement: Statement, *more: Formula) -> dict[sp.Symbol, sp.Rational] | None:
    """Values at which the solver finds the premises to hold, and some more. They may be rounded."""
    start = _blank(statement)
    facts = proof.premises(start, replace(statement, converse=False), statement.conditions)
    task = problem(Question(facts.given(*more).known, FALSE, start.names, start.values), (), ())
    case = task.case(2 ** len(task.parts) - 1)
    with suppress(solver.SolverStopped):
        if not case.impossible and is_solvable(case):
            answer, found = solver.ask(smtlib(case), RESOURCES)
            values = {task.ring.symbols[int(v[1:])]: x.rstrip("?") for v, x in found.items()}
            return {s: sp.Rational(x) for s, x in values.items()} if answer == "sat" else None
    return None
