"""A counterexample again, in exact fractions and in intervals that are sure to hold the truth."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from refugia.claims.algebra.script import state_text
from refugia.claims.theorems import counting
from refugia.claims.theorems.conclusion import Evidence
from refugia.claims.theorems.hypothesis import Verified
from refugia.claims.theorems.premises import Premises
from refugia.claims.theorems.statement import Statement
from refugia.model import Model
from refugia.proofs import Enclosure, ProvedEquilibria, equilibria, logic, regions
from refugia.proofs.facts import Facts
from refugia.proofs.krawczyk import evaluate
from refugia.proofs.local import Equilibrium, of_type, stable, unstable
from refugia.proofs.logic import Formula, Sign, Unproved, compare, each, negation

PLACES = 10**6  # an enclosure is widened to fractions about this close, to keep them short
ENCLOSED = "It is certified in interval arithmetic."


def certificate(
    statement: Statement, verified: Verified, evidence: Evidence, converse: bool
) -> str:
    """A sentence on how the counterexample is certified; else raises `Unproved`."""
    if statement.hypothesis.critical:
        raise Unproved("counterexamples at a critical value are not enclosed")
    return _Instance(statement, verified).refutation(evidence, converse)


class _Instance:
    """The statement at one set of parameter values, each read as the decimal that is printed."""

    def __init__(self, statement: Statement, verified: Verified) -> None:
        self.statement, self.hypothesis = statement, statement.hypothesis
        self.local, self.free = (Premises(statement, local=local) for local in (True, False))
        self.notation, self.system = self.local.notation, self.local.system
        numbers = {p: float(verified.values(p)) for p in self.notation.parameters}
        self.model = self.notation.model.with_params({p.name: x for p, x in numbers.items()})
        self.exact = {p: _fraction(x) for p, x in numbers.items()}

    def equilibria(self, face: tuple[int, ...] | None, *, all_of: bool) -> list[Enclosure]:
        found = _proved(self.model)
        if all_of and (self.model.closed_edges or not (found.proved and found.whole_domain)):
            raise Unproved("the list of equilibria is not proved to be complete")
        enclosed = (e for e in found.enclosures if e is not None)
        return [e for e in enclosed if face is None or _face(e) == face]

    def holds(self, formula: Formula, known: Mapping[sp.Symbol, Any]) -> bool:
        """True only if it does, for all numbers in the balls."""
        if not isinstance(formula, Sign):
            every = all if isinstance(formula, logic.And) else any
            return every(self.holds(part, known) for part in formula.parts)
        ball = evaluate(formula.expression.xreplace(self.exact), known)
        possible = {
            s for s, ruled_out in ((-1, ball >= 0), (0, ball != 0), (1, ball <= 0)) if not ruled_out
        }
        return bool(ball.is_finite()) and possible <= formula.signs

    def _meets(self, own: Enclosure | None, known: Mapping[sp.Symbol, Any], converse: bool) -> bool:
        hypothesis, local = self.hypothesis, self.local
        if (
            local.point
            and "stable" in hypothesis.presuming
            and not self.holds(stable(local.point.jacobian), known)
        ):
            return False
        if (
            "unique" in hypothesis.presuming
            and own
            and self.equilibria(_face(own), all_of=True)[1:]
        ):
            return False
        for condition in hypothesis.given:
            if other := hypothesis.other_point(condition):
                point = local.equilibrium(other)
                there = self.equilibria(other.face, all_of=True)
                met = not converse and all(
                    self.holds(local.about(point), _balls(point, e)) for e in there
                )
            elif moving := hypothesis.moving(condition):
                facts = Facts((self._exactly(self.free.box(moving)), *_hull(local.point, own)))
                goal = self._exactly(condition.formula(self.free.in_full))
                met = not converse and facts.imply(goal)
            else:
                formula = condition.formula(local.in_full)
                met = self.holds(negation(formula) if converse else formula, known)
            if met == converse:
                return converse
        return not converse

    def _exactly(self, formula: Formula) -> Formula:
        return logic.rewritten(formula, lambda e: e.xreplace(self.exact))

    def refutation(self, evidence: Evidence, converse: bool) -> str:
        point, cases = self.local.point, list[Any]([(None, {})])
        if point is not None and self.hypothesis.point is not None:
            found = self.equilibria(self.hypothesis.point.face, all_of=False)
            cases = [(own, _balls(point, own)) for own in found]
        for own, known in cases:
            if self._meets(own, known, converse) and (
                how := self._fails(own, known, evidence, converse)
            ):
                return how
        raise Unproved("intervals do not settle it")

    def _fails(
        self,
        own: Enclosure | None,
        known: Mapping[sp.Symbol, Any],
        evidence: Evidence,
        converse: bool,
    ) -> str:
        """How the conclusion is shown to fail, or for a converse to hold; empty if it is not."""
        name, conclusion, point = (
            self.statement.claim["conclusion"],
            self.statement.conclusion,
            self.local.point,
        )
        if name in ("stable", "saddle", "source") and point is not None:
            formula = of_type(point.jacobian, name)
            return ENCLOSED * self.holds(formula if converse else negation(formula), known)
        if converse:
            return ""
        if isinstance(conclusion, counting.Equilibria):
            return ENCLOSED * (
                not conclusion.allowed(len(self.equilibria(conclusion.point.face, all_of=True)))
            )
        if isinstance(conclusion, counting.PositiveRoots):
            return "The roots were counted exactly."
        if name == "inequalities":
            state = {x: _fraction(value) for x, value in evidence.state.items()}
            place = {**self.local.place, **state}
            claimed = each(
                c.formula(lambda e: self.local.in_full(e, place)) for c in conclusion.then
            )
            box = logic.rewritten(self.free.box(state), lambda e: e.xreplace(state))
            return ENCLOSED * self.holds(each([box, negation(claimed)]), known)
        if name in ("globally stable", "persistent") and self._has_rival(
            own if name != "persistent" else None
        ):
            return ENCLOSED
        if name == "globally stable" and point and self.holds(unstable(point.jacobian), known):
            return ENCLOSED
        return self._barrier(known) if conclusion.needs_all_time else ""

    def _has_rival(self, own: Enclosure | None) -> bool:
        """An equilibrium that keeps a positive start from `own`, or else from persisting."""
        for other in self.equilibria(None, all_of=False):
            inside = len(_face(other)) == len(self.system.states)
            if own is None:
                if other.stable and not inside:
                    return True
            elif (other.stable or inside) and _apart(own, other):
                return True
        return False

    def _barrier(self, known: Mapping[sp.Symbol, Any]) -> str:
        barrier = self.statement.candidate and self.statement.candidate.barrier
        if not barrier or self.hypothesis.confined:
            raise Unproved("it rests on a computed solution")
        start = dict(zip(self.system.states, map(_fraction, barrier.start), strict=True))
        admitted = [compare(g.xreplace(start), ">") for g in self.system.constraints]
        if self.statement.claim["conclusion"] == "attracts the region":
            admitted += [
                c.formula(lambda e: self.free.in_full(e, start)) for c in self.hypothesis.given
            ]
        if not self.holds(each(admitted), known):
            raise Unproved("the theorem does not speak of the barrier's start")
        regions.prove_end(self.system, self.exact, start, barrier.walls, barrier.time_left)
        return f"A barrier proves that the solution from {state_text(barrier.start)} ends too."


@lru_cache(maxsize=16)
def _proved(model: Model) -> ProvedEquilibria:
    return equilibria(model, prove=True)


def _fraction(value: float) -> sp.Rational:
    return sp.Rational(repr(float(value)))


def _face(enclosure: Enclosure) -> tuple[int, ...]:
    return tuple(i for i, ball in enumerate(enclosure.balls) if not ball.is_zero())


def _apart(one: Enclosure, other: Enclosure) -> bool:
    sides = zip(one.low, one.high, other.low, other.high, strict=True)
    return any(b < c or d < a for a, b, c, d in sides)


def _balls(point: Equilibrium, enclosure: Enclosure) -> dict[sp.Symbol, Any]:
    return {x: ball for x, ball in zip(point.coordinates, enclosure.balls, strict=True) if x != 0}


def _hull(point: Equilibrium | None, enclosure: Enclosure | None) -> list[Formula]:
    if point is None or enclosure is None:
        return []
    found = []
    for x, low, high in zip(point.coordinates, enclosure.low, enclosure.high, strict=True):
        if x != 0:
            unit = sp.Integer(10) ** len(str(int(1 / abs(high)))) * PLACES
            found += [
                compare(x * unit, ">", sp.floor(low * unit) - 1),
                compare(x * unit, "<", sp.ceiling(high * unit) + 1),
            ]
    return found
