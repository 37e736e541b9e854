"""Which draws meet a hypothesis."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.script import assignment, at_rest, code, listed
from refugia.claims.algebra.values import Values
from refugia.claims.algebra.witness import refine
from refugia.claims.statements.notation import NamedPoint, Notation
from refugia.claims.statements.quantities import Critical
from refugia.claims.theorems.conditions import TIE, PrintedCondition
from refugia.claims.theorems.reference import bracketed, model_at, states_on
from refugia.eigen import spectra
from refugia.errors import InputError
from refugia.model.system import Array

PRESUMPTIONS = {"stable": "the presumed local stability", "unique": "the presumed uniqueness"}
COARSE = np.array([0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1])  # of a region's sides
FINE = np.union1d(np.linspace(0, 1, 41), np.geomspace(1e-6, 1, 25))


@dataclass(frozen=True)
class Hypothesis:
    """The conditions of a statement about one point, or about the whole system.

    A condition on another point's coordinates must hold at every such equilibrium. One that
    involves the state must hold throughout `region`, the box from zero to the given bounds.
    """

    notation: Notation
    point: NamedPoint | None
    given: tuple[PrintedCondition, ...]
    presuming: tuple[str, ...]
    critical: Critical | None
    region: Mapping[sp.Symbol, sp.Expr]
    confined: bool = False  # whether it speaks only of solutions that stay in the domain
    marks_starts: bool = False  # whether its conditions on the state mark out a region of starts

    def __post_init__(self) -> None:
        if self.point is None and (self.presuming or self.critical):
            raise InputError("presuming and when speak of an equilibrium; name it in at.")
        for condition in self.given:
            if not self.other_point(condition):
                self.require_known(condition, self.region)
            elif self.critical or self.moving(condition):
                raise InputError(f"{condition.label} must not speak of another point here.")

    def require_known(self, condition: PrintedCondition, more: Iterable[sp.Symbol] = ()) -> None:
        """Refuse a condition that holds a name to which the draws give no number."""
        notation = self.notation
        known = {*notation.parameters, *notation.definitions, *more}
        known.update([*notation.states, *self.point.symbols] if self.point else [])
        if unknown := [symbol for symbol in notation.uses(condition.sides) if symbol not in known]:
            raise InputError(f"In {condition.label}, {unknown[0]} needs at or throughout.")

    def cases(self, block: Block) -> Cases:
        """What the statement speaks of: draws, their equilibria, or their critical points."""
        if self.point is None:
            return block.everything
        if self.critical is None:
            return block.equilibria(self.point.face)
        return block.critical(self.notation, self.point, *self.critical)

    def margins(self, block: Block, cases: Cases) -> dict[str, Array]:
        """For each condition and presumption, a number for each case: positive where it is met."""
        found = {}
        if "stable" in self.presuming:
            roots = spectra(block.model.system.rhs_jacobian(cases.states, cases.values))
            found[PRESUMPTIONS["stable"]] = -roots.real.max(axis=1) / np.abs(roots).max(axis=1)
        if "unique" in self.presuming:
            found[PRESUMPTIONS["unique"]] = 1.5 - np.bincount(cases.draw)[cases.draw]
        values = cases.bind(self.notation, self.point)
        for condition in self.given:
            if other := self.other_point(condition):
                there, least = block.equilibria(other.face), np.ones(len(block))
                np.minimum.at(least, there.draw, condition.margin(there.bind(self.notation, other)))
                margin = least[cases.draw]
            else:
                margin = self.least_margin(condition, values, COARSE)
                margin = margin + 2 * TIE * self.of_start(condition)
            found[condition.label] = np.broadcast_to(margin, len(cases))
        return found

    def other_point(self, condition: PrintedCondition) -> NamedPoint | None:
        point = self.notation.point_in(condition.sides)
        return None if point == self.point else point

    def of_start(self, condition: PrintedCondition) -> bool:
        """Of such a condition we ask here only that the equilibrium is not outside its region."""
        states = {*self.notation.states} & {*self.notation.uses(condition.sides)}
        return self.marks_starts and bool(states)

    def moving(self, condition: PrintedCondition) -> list[sp.Symbol]:
        return [x for x in self.notation.uses(condition.sides) if x in self.region]

    def least_margin(self, condition: PrintedCondition, values: Values, fractions: Array) -> Array:
        """The least margin on a grid of the region, or the margin if the state has no part."""
        moving = self.moving(condition)
        if not moving:
            return np.asarray(condition.margin(values))
        grid = np.meshgrid(*[fractions] * len(moving), sparse=True, indexing="ij")
        states = {
            x: g[..., None] * values(self.region[x]) for x, g in zip(moving, grid, strict=True)
        }
        return np.asarray(condition.margin(values.where(states)).min(axis=(*range(len(moving)),)))

    def verify(self, case: Cases) -> "Verified | None":
        """One case again with mpmath, a finer grid and the thorough search for equilibria."""
        values = refine(self.notation, case, self.point, self.critical)
        if values is None:
            return None
        precise = replace(values, by_differences=True)
        margins, tests, setup = {}, {}, []
        if self.point is not None:
            setup.append(at_rest(values))
        if self.critical is not None:
            setup.append(f"assert abs(({code(self.critical[1])}).subs(at)) < 1e-8  # critical")
        if self.point is not None and "unique" in self.presuming:
            model = model_at(self.notation.model, case)
            if len(states_on(model, self.point.face)) != 1:
                return Verified(precise, False, [], setup)
            if counted := bracketed(self.notation, self.point, model):
                setup += [*counted[1], "assert found == 1  # it is the only one"] * (
                    counted[0] == 1
                )
        for condition in self.given:
            label, relation = condition.label, condition.python
            if self.of_start(condition) and abs(condition.margin(precise)) <= TIE:
                continue  # The equilibrium is on the region's border.
            if other := self.other_point(condition):
                states = states_on(model_at(self.notation.model, case), other.face)
                places = [dict(zip(other.symbols, s[[*other.face]], strict=True)) for s in states]
                margins[label] = min(
                    (condition.margin(precise.where(p)) for p in places), default=1
                )
                each = ", ".join(map(assignment, places))
                tests[label] = f"all({relation}.subs(at | other) for other in [{each}])"
            elif moving := self.moving(condition):
                rough = case.bind(self.notation, self.point)
                margins[label] = self.least_margin(condition, rough, FINE).min()
                tests[label] = self._grid_test(relation, moving, rough)
            else:
                margins[label], tests[label] = condition.margin(precise), f"{relation}.subs(at)"
        met = [label for label, margin in margins.items() if margin > TIE]
        failed = [label for label, margin in margins.items() if margin < -TIE]
        setup += [f"assert {tests[label]}  # {label} holds" for label in met]
        setup += [f"assert not {tests[label]}  # {label} fails" for label in failed]
        return Verified(precise, len(met) == len(margins), failed, setup)

    def _grid_test(self, relation: str, moving: list[sp.Symbol], values: Values) -> str:
        sides = ", ".join(f"np.linspace(0, {values(self.region[x]):.12g}, 60)" for x in moving)
        fixed = f"{{s: at[s] for s in at if s not in {listed(moving)}}}"
        return (
            f"sp.lambdify({listed(moving)}, {relation}.subs({fixed}))(*np.meshgrid({sides})).all()"
        )

    @property
    def expressions(self) -> list[sp.Expr]:
        """What the lines of `verify` need defined."""
        critical = [self.critical[1]] if self.critical else []
        return [*(s for c in self.given for s in c.sides), *critical, *self.notation.field]


@dataclass(frozen=True)
class Verified:
    """A case to forty digits, how it stands to the hypothesis, and Python that shows as much."""

    values: Values
    meets: bool
    failed: list[str]
    lines: list[str]
