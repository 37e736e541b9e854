"""What a proof is a proof of: one closed statement about a system of differential equations.

A statement speaks of all real values of its symbols that meet its premises.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy as sp

from refugia.model.derivatives import derivative
from refugia.model.factors import cofactor
from refugia.proofs.logic import (
    TRUE,
    Formula,
    Sign,
    Unproved,
    at,
    compare,
    defined,
    each,
    symbols,
)

Face = tuple[int, ...]  # the variables that are present
Pairs = tuple[tuple[sp.Symbol, sp.Expr], ...]


def slopes(functions: Iterable[sp.Expr], by: Sequence[sp.Symbol]) -> sp.Matrix:
    return sp.Matrix([[derivative(f, x) for x in by] for f in functions])


@dataclass(frozen=True)
class VectorField:
    """The equations x' = field, and their domain: each edge is `g > 0` or `g >= 0`."""

    states: tuple[sp.Symbol, ...]
    field: tuple[sp.Expr, ...]
    edges: tuple[Sign, ...] = ()
    nonnegative: bool = True

    @cached_property
    def growth(self) -> tuple[sp.Expr | None, ...]:
        """For each equation the g of x' = x*g, if it is written so."""
        pairs = zip(self.field, self.states, strict=True)
        return tuple(cofactor(f, x, quotients=False) for f, x in pairs)

    @property
    def domain(self) -> Formula:
        return each([*(compare(x, ">=") for x in self.states if self.nonnegative), *self.edges])

    def rate(self, function: sp.Expr) -> sp.Expr:
        """The derivative along solutions."""
        pairs = zip(self.states, self.field, strict=True)
        return sp.Add(*(derivative(function, x) * f for x, f in pairs))

    def smooth(self, *functions: sp.Expr) -> Formula:
        """That they are defined, and have derivatives of every order by the states."""
        roots = {part: None for f in functions for part in _rough(f, frozenset(self.states))}
        if kinks := [part for part in roots if not part.is_Pow]:
            raise Unproved(f"`{kinks[0]}` is not known to be smooth")
        return each([defined(*functions), *(compare(root.base, ">") for root in roots)])

    def keeps(self, face: Face) -> bool:
        """Whether the form of the equations shows that absent variables stay absent."""
        absent = {x: sp.S.Zero for i, x in enumerate(self.states) if i not in face}
        return all(f.xreplace(absent) == 0 for i, f in enumerate(self.field) if i not in face)

    def equilibrium(self, face: Face | None, mark: str = "'") -> "RestPoint":
        """Any one on a face, in marked symbols. Without a face, its coordinates have any sign."""
        present = range(len(self.states)) if face is None else face
        named = (sp.Symbol(x.name + mark) for x in self.states)
        coordinates = tuple(x if i in present else sp.S.Zero for i, x in enumerate(named))
        return RestPoint(self, coordinates, face is None)


_SMOOTH = ("exp", "expm1", "log", "log1p", "sin", "cos", "sinh", "cosh", "tanh", "atan", "erf")


@lru_cache(maxsize=2**14)
def _rough(e: sp.Expr, states: frozenset[sp.Symbol]) -> tuple[sp.Expr, ...]:
    if e.is_Symbol or not symbols(e) & states:
        return ()
    plain = e.is_Add or e.is_Mul or (e.is_Pow and e.exp.is_Integer) or type(e).__name__ in _SMOOTH
    return (*[e] * (not plain), *(part for a in e.args for part in _rough(a, states)))


@dataclass(frozen=True)
class RestPoint:
    """A state of rest in the domain. A coordinate is zero or a symbol, positive unless `signed`."""

    flow: VectorField
    coordinates: tuple[sp.Expr, ...]
    signed: bool = False

    @cached_property
    def place(self) -> Mapping[sp.Symbol, sp.Expr]:
        return dict(zip(self.flow.states, self.coordinates, strict=True))

    @cached_property
    def face(self) -> Face:
        return tuple(i for i, x in enumerate(self.coordinates) if x != 0)

    def renamed(self, other: "RestPoint") -> dict[sp.Symbol, sp.Expr]:
        """For each of its coordinates, that of another on the same face."""
        return {self.coordinates[i]: other.coordinates[i] for i in self.face}

    @cached_property
    def growth(self) -> dict[int, sp.Expr]:
        """Those growth rates per head that are zero here, as the population is not."""
        rates = () if self.signed else enumerate(self.flow.growth)
        return {i: g for i, g in rates if g is not None and i in self.face}

    @cached_property
    def equations(self) -> tuple[Formula, ...]:
        rates = (self.growth.get(i, f) for i, f in enumerate(self.flow.field))
        return tuple(at(compare(rate, "="), self.place) for rate in rates)

    @cached_property
    def exists(self) -> Formula:
        positive = (compare(self.coordinates[i], ">") for i in self.face if not self.signed)
        return each([*positive, *self.equations, at(each(self.flow.edges), self.place)])

    @cached_property
    def slopes(self) -> sp.Matrix:
        """The Jacobian matrix as a function of the state, less the terms in `growth`."""
        states, rows = self.flow.states, enumerate(self.flow.field)
        matrix = slopes((self.growth.get(i, f) for i, f in rows), states)
        return sp.diag(*(x if i in self.growth else 1 for i, x in enumerate(states))) * matrix

    @cached_property
    def jacobian(self) -> sp.Matrix:
        """Right wherever the field is smooth."""
        return self.slopes.xreplace(self.place)

    @cached_property
    def named(self) -> sp.Matrix:
        """The same with a name for each entry that is not a number."""
        matrix = self.jacobian.copy()
        for (i, j), entry in matrix.todok().items():
            matrix[i, j] = entry if entry.is_Number else sp.Symbol(f"J[{i + 1},{j + 1}]")
        return matrix


@dataclass(frozen=True)
class Condition:
    """A formula that may be asked `throughout` some states, or at `every` such equilibrium."""

    label: str
    formula: Formula
    throughout: Formula | None = None
    every: RestPoint | None = None


@dataclass(frozen=True)
class Amount:
    """One of the `numbers`, or any from `least` on."""

    numbers: tuple[int, ...] = ()
    least: int | None = None

    def allows(self, low: int, high: int | None) -> bool:
        """Every count from `low` to `high`, which is None if there is no bound."""
        if self.least is not None:
            high = self.least - 1 if high is None else min(high, self.least - 1)
        return high is not None and all(n in self.numbers for n in range(low, high + 1))

    def excludes(self, low: int, high: int | None) -> bool:
        above = self.least is not None and (high is None or high >= self.least)
        return not above and not any(low <= n and (high is None or n <= high) for n in self.numbers)


@dataclass(frozen=True)
class Count:
    """How many equilibria on some faces meet a formula in their state and their `eigenvalue`s.

    With a `distance`, which is a function of the state, only the nearest can count.
    """

    faces: tuple[Face | None, ...]
    amount: Amount
    meeting: Formula = TRUE
    distance: sp.Expr | None = None
    words: str = ""  # for a reader: which equilibria these are


def eigenvalue(k: int) -> tuple[sp.Symbol, sp.Symbol]:
    """The real and the imaginary part of one, in no particular order."""
    return sp.Symbol(f"Re[{k + 1}]"), sp.Symbol(f"Im[{k + 1}]")


@dataclass(frozen=True)
class Conclusion:
    """What is asserted. docs/ledger.md lists each `kind`; it reads only its own fields."""

    kind: str
    formula: Formula = TRUE  # of `inequalities`, `identity` and `eventually`; a basin's starts
    symbol: sp.Symbol | None = None  # the parameter of a bifurcation; the unknown of a `degree`
    coefficients: tuple[sp.Expr, ...] = ()  # of `positive roots`, the leading one first
    amount: Amount = Amount()  # of `positive roots`; the `degree`
    counts: tuple[Count, ...] = ()  # of `equilibria`
    face: Face = ()  # of `no cycles`


@dataclass(frozen=True)
class Statement:
    """For all values in the `ranges`, at every such `point`, the conditions give the conclusion.

    The `setting` is a premise of the converse too, which is asserted if `converse` is.
    """

    flow: VectorField
    conclusion: Conclusion
    variables: tuple[sp.Symbol, ...] = ()  # all that a witness gives values to
    ranges: tuple[Formula, ...] = ()
    values: Pairs = ()  # of the parameters that are held fixed
    names: Pairs = ()  # abbreviations, each with its meaning
    point: RestPoint | None = None
    setting: tuple[Condition, ...] = ()
    given: tuple[Condition, ...] = ()
    stable: bool = False  # whether the point is presumed to be, or to be the only one on its face
    unique: bool = False
    confined: bool = False  # whether it speaks only of solutions that stay in the domain
    converse: bool = False
    about: str = ""  # which reading of a claim this is; the kernel does not look at it

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.setting + self.given
