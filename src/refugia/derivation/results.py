"""What a derivation gives: equilibria and theorems, each read from the claims of its ledger."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import sympy as sp

from refugia.claims.algebra.draws import Block, Cases
from refugia.claims.algebra.values import Values
from refugia.claims.claim import Claim, Ledger
from refugia.claims.result import Basis
from refugia.claims.scope import equilibria_within
from refugia.claims.statements import setting
from refugia.claims.statements.notation import notation_of
from refugia.claims.theorems.conditions import TIE
from refugia.claims.theorems.entry import read
from refugia.derivation import wording
from refugia.errors import InputError
from refugia.model import Model
from refugia.model.system import Array
from refugia.proofs import Proof
from refugia.proofs.logic import Sign
from refugia.tables import Table, Tabular

CRITICAL = 1e-6  # a parameter this near its critical value, relatively, is taken to be at it


@dataclass(frozen=True, repr=False, eq=False)
class DerivedEquilibrium(Tabular):
    """The equilibria at which just the populations `present` are positive.

    `state` has a formula for each variable, in the parameters. If there is an `equation`, they may
    hold its `unknown` too, which makes it zero. `exists` are the theorems on when there is one, and
    how many. `jacobian` is in the point's own `coordinates`; for a map it is the map's own.
    """

    name: str
    present: tuple[str, ...]
    coordinates: tuple[sp.Expr, ...]
    state: tuple[sp.Expr, ...]
    unknown: sp.Symbol | None
    equation: sp.Expr | None
    exists: tuple["Theorem", ...]
    jacobian: sp.ImmutableMatrix

    def table(self) -> Table:
        equation = "" if self.equation is None else f"{self.equation} = 0".replace("**", "^")
        state = str(self.state).replace("**", "^").replace(",)", ")")
        row = [self.name, state, equation, " ".join(theorem.says for theorem in self.exists)]
        return Table(("name", "state", "equation", "existence"), [row])


@dataclass(frozen=True, repr=False, eq=False)
class Theorem(Tabular):
    """A statement for all parameters within their limits, which the kernel has proved.

    `conclusion`, `at` and `given` are as in a ledger, and `claim` has the entry's other fields,
    such as `only_if`, `count`, `then` and `when`. It speaks of every equilibrium `at`, if any.
    """

    id: str
    conclusion: str
    at: str | None
    given: tuple[str, ...]
    says: str
    proof: Proof
    claim: Claim
    ledger: Ledger = field(repr=False)
    basis: Basis = Basis.PROVED

    def table(self) -> Table:
        return Table(("theorem", "says"), [(self.id, self.says)])

    def applies(self, model: Model) -> bool:
        """Whether its hypotheses hold at the model's parameter values, in floating point.

        For a theorem on an equilibrium there must be one that meets them; for a bifurcation, the
        parameter must be at its critical value, to six digits.
        """
        return len(self._meeting(_AtValues.at(model, self.ledger))) > 0

    def state(self, model: Model) -> Array | None:
        """The equilibrium that it speaks of there: one that meets its conditions, if any does.

        None if it names none, or there is none at these values.
        """
        if self.at is None:
            return None
        block = _AtValues.at(model, self.ledger)
        there = block.equilibria(notation_of(self.ledger).points[self.at].face).states
        meeting = self._meeting(block).states
        return next((state for state in (*meeting, *there) if np.isfinite(state).all()), None)

    def _meeting(self, block: "_AtValues") -> Cases:
        hypothesis = read(self.claim, self.ledger).hypothesis
        cases = hypothesis.cases(block)
        met = np.isclose(cases.values, block.values, rtol=CRITICAL, atol=0).all(axis=1)
        margins = hypothesis.margins(block, cases)
        for condition in hypothesis.given:
            is_weak = all("=" in c[1] != "!=" for part in condition.alternatives for c in part)
            met &= margins[condition.label] >= (0 if is_weak else TIE)
        for limit in self.proof.statement.ranges:
            assert isinstance(limit, Sign)
            met &= np.sign(block.model.params[limit.left.name] - float(limit.right)) in limit.signs
        return cases[met]


class _AtValues(Block):
    """One parameter set. Its equilibria come from their formulas, or from a thorough search."""

    ledger: Ledger

    @classmethod
    def at(cls, model: Model, ledger: Ledger) -> "_AtValues":
        if not isinstance(model, Model) or _equations(model) != _equations(ledger.model):
            raise InputError(
                "The theorem is about other equations. Give model.with_params(...) of the model "
                "that it was derived from."
            )
        block = cls(model, 1, near=model.values[None])
        block.values, block.ledger = model.values[None].copy(), ledger
        return block

    @cached_property
    def _searched(self) -> list[Array]:
        return [found.state for found in equilibria_within(self.model)]

    def _search(self, face: tuple[int, ...]) -> Cases:
        states = self._by_formula(face)
        there = (s for s in (self._searched if states is None else states) if (s >= 0).all())
        found = [state for state in there if (*np.flatnonzero(state),) == face]
        draws = np.zeros(len(found), dtype=int)
        return Cases(draws, self.values[draws], np.reshape(found, (-1, len(self.model.variables))))

    def _by_formula(self, face: tuple[int, ...]) -> list[Array] | None:
        """The state, if that lies in the domain; None if there is no formula for it here."""
        notation, model = notation_of(self.ledger), self.model
        point = next(point for point in notation.points.values() if point.face == face)
        formulas, id = state_of(self.ledger, point.name), f"{point.name}-state"
        if (
            id not in self.ledger
            or "given" in self.ledger[id]
            or sp.Tuple(*formulas).has(*point.symbols)
        ):
            return None
        values = Values(notation, dict(zip(notation.parameters, model.values, strict=True)))
        with np.errstate(all="ignore"):
            state = np.array([values(e) for e in formulas], dtype=float)
            there = values.where(dict(zip(notation.states, state, strict=True)))
            edges = ((there(g), g in model.closed_edges) for g in model.system.constraints)
            is_inside = all(margin >= 0 if closed else margin > 0 for margin, closed in edges)
        return [state] * is_inside if np.isfinite(state).all() else None


def _equations(model: Model) -> tuple[object, ...]:
    system = model.system
    return model.formulas, tuple(model.params), system.constraints, model.discrete, model.pulses


def state_of(ledger: Ledger, name: str) -> tuple[sp.Expr, ...]:
    """A point's coordinates, with every formula that the ledger has for them put in."""
    notation, id = notation_of(ledger), f"{name}-state"
    texts = wording.equations(ledger[id], ledger) if id in ledger else {}
    formulas = {sp.Symbol(x): notation.expand(notation.parse(text)) for x, text in texts.items()}
    return tuple(x.xreplace(formulas).xreplace(formulas) for x in notation.points[name].coordinates)


def theorem_of(claim: Claim, ledger: Ledger, proof: Proof) -> Theorem:
    says = wording.sentence(claim, ledger).replace("`", "")
    given = tuple(claim.get("given", ()))
    return Theorem(
        claim.id, claim["conclusion"], claim.get("at"), given, says, proof, claim, ledger
    )


def equilibrium_of(ledger: Ledger, name: str, theorems: list[Theorem]) -> DerivedEquilibrium:
    notation, model = notation_of(ledger), ledger.model
    point, state, unknown, equation = notation.points[name], state_of(ledger, name), None, None
    if (id := f"{name}-equation") in ledger:
        equation = notation.expand(notation.parse(wording.vanishing(ledger[id])))
        unknown = next(x for x in point.symbols if equation.has(x))
    jacobian = setting.equilibrium(setting.flow_of(model), point).jacobian
    return DerivedEquilibrium(
        name,
        tuple(model.variables[i] for i in point.face),
        point.coordinates,
        state,
        unknown,
        equation,
        tuple(t for t in theorems if (t.conclusion, t.at) == ("equilibria", name)),
        (jacobian + int(model.discrete) * sp.eye(jacobian.rows)).as_immutable(),
    )
