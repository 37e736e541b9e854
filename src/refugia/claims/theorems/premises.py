"""A statement's hypothesis as formulas, from which a proof starts."""

from collections.abc import Iterable, Mapping
from functools import cached_property, partial

import numpy as np
import sympy as sp

from refugia.claims.algebra.notation import Point
from refugia.claims.scope import parameter_range
from refugia.claims.theorems.conditions import Condition
from refugia.claims.theorems.statement import Statement
from refugia.model import Model
from refugia.proofs.facts import Facts
from refugia.proofs.local import Equilibrium, stable
from refugia.proofs.logic import Formula, compare, each, implication


def parameter_ranges(model: Model) -> Iterable[Formula]:
    """Strictly within its limits, or else of its base value's sign. A base value always counts."""
    for symbol, (name, base) in zip(model.system.parameters, model.params.items(), strict=True):
        for relation, end in zip("><", parameter_range(model, name), strict=True):
            if np.isfinite(end):
                yield compare(symbol, relation + "=" * (base == end), sp.Rational(repr(float(end))))


class Premises:
    """In `local` premises the state is the statement's equilibrium; in the others it is free.

    The abbreviations that the proof's steps name stay symbols, and all others are written out.
    """

    def __init__(self, statement: Statement, *, local: bool) -> None:
        self.hypothesis, self.steps = statement.hypothesis, statement.ingredients.steps
        self.notation = notation = self.hypothesis.notation
        self.system, point = notation.model.system, self.hypothesis.point
        self.point = self.equilibrium(point) if point else None
        self.place = self.point.place if local and self.point else {}
        named = set().union(*(side.free_symbols for step in self.steps for side in step.sides))
        self.unread = notation.following  # too long to write out, so taken as unknown numbers
        self.abbreviations = {
            name: self.in_full(name)
            for name in notation.definitions
            if name in named and name not in self.unread
        }
        self.jacobian = self.point.jacobian.copy() if self.point else sp.Matrix()
        for k, name in enumerate(notation.jacobian if self.place else []):
            if name in named:
                self.abbreviations[name], self.jacobian[k] = self.jacobian[k], name

    def equilibrium(self, point: Point) -> Equilibrium:
        return Equilibrium(self.system, point.coordinates, self.notation.model.closed_edges)

    def in_full(self, e: sp.Expr, place: Mapping[sp.Symbol, sp.Expr] | None = None) -> sp.Expr:
        return self.notation.expand(e).xreplace(self.place if place is None else place)

    def written(self, e: sp.Expr) -> sp.Expr:
        e = self.notation.expand(e, lambda name: name not in {*self.abbreviations, *self.unread})
        return e.xreplace(self.place)

    def condition(self, condition: Condition) -> Formula:
        """One that is asked throughout a box is known where the state lies in that box."""
        if moving := self.hypothesis.moving(condition):
            if not (set(self.notation.uses(condition.sides)) - set(moving)) & {*self.system.states}:
                return implication(self.box(moving), condition.formula(self.written))
            return each([])
        if self.place or not {*self.system.states} & {*self.notation.uses(condition.sides)}:
            return condition.formula(self.written)
        return condition.formula(self._at_point)

    def box(self, variables: Iterable[sp.Symbol]) -> Formula:
        """That these variables lie between zero and their bounds in `throughout`."""
        return each(
            compare(self.in_full(x), *side)
            for x in variables
            for side in ((">=", 0), ("<=", self._at_point(self.hypothesis.region[x])))
        )

    def _at_point(self, e: sp.Expr) -> sp.Expr:
        return self.in_full(e, self.point.place if self.point else {})

    @cached_property
    def conditions(self) -> dict[str, Formula]:
        """Those that are not about other equilibria or about the start, by their labels."""
        hypothesis = self.hypothesis
        own = (
            c for c in hypothesis.given if not (hypothesis.other_point(c) or hypothesis.of_start(c))
        )
        return {condition.label: self.condition(condition) for condition in own}

    @cached_property
    def anywhere(self) -> Facts:
        """What holds for all parameter values, at any such equilibrium."""
        there = [self.point.at_rest, self.point.in_domain] if self.point else []
        return Facts((*parameter_ranges(self.notation.model), *there), self.abbreviations)

    @cached_property
    def setting(self) -> Facts:
        """All but the conditions and the critical value."""
        presumed = "stable" in self.hypothesis.presuming
        return self.anywhere.given(stable(self.jacobian)) if presumed else self.anywhere

    @cached_property
    def critical(self) -> Formula:
        """That the parameter is at its critical value, if there is one."""
        critical = self.hypothesis.critical
        return compare(self._at_point(critical[1]), "=") if critical else each([])

    @property
    def facts(self) -> Facts:
        return self.setting.given(self.critical, *self.conditions.values())

    def about(self, other: Equilibrium) -> Formula:
        """What the hypothesis says of any one equilibrium in the domain."""
        face, known = Point("", other.coordinates).face, []
        for condition in self.hypothesis.given:
            point = self.hypothesis.other_point(condition)
            if point is not None and point.face == face:
                names = {point.coordinates[i]: other.coordinates[i] for i in face}
                place = {**other.place, **names}
                known.append(condition.formula(partial(self.in_full, place=place)))
        own = self.hypothesis.point
        if own is not None and own.face == face and "unique" in self.hypothesis.presuming:
            known += [compare(other.coordinates[i], "=", own.coordinates[i]) for i in face]
        return each(known)

    def with_steps(self, facts: Facts) -> Facts:
        for step in self.steps:
            facts = facts.require(step.formula(self.written), f"`{step.label}`")
        return facts
