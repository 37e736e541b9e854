"""The smooth pieces of a model with switches or pulses.

A *mode* has an entry for each border: the side, -1 or 1; 0 exactly on it; SLIDING along it; or
the whole part of a `Remainder`. The entries are also the last parameters of a piece's equations,
so that one compiled piece serves every year of `mod(t, 1)`. Before them stands PULL.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from refugia.model.forcing import TIME
from refugia.model.switches import Remainder, Switch, is_constant_in_pieces
from refugia.model.system import Function, System, shared_system

SWITCHING = (Switch, Remainder)
SLIDING = 2
PULL = sp.Symbol("pull to a border")  # the rate at which a solver's drift off it decays, in sliding

Mode = tuple[int, ...]


class SwitchingSurface(NamedTuple):
    """Where the formula is zero; or, if it `wraps`, any whole number."""

    formula: sp.Expr
    wraps: bool


@lru_cache(maxsize=4096)
def border_of(switch: Switch | Remainder) -> tuple[SwitchingSurface, int]:
    """The same for `2*x - 1` and `0.5 - x`, with the sign that tells them apart."""
    if isinstance(switch, Remainder):
        return SwitchingSurface(switch.args[0], True), 1
    g = switch.args[0].as_content_primitive()[1]
    sign = -1 if g.could_extract_minus_sign() else 1
    return SwitchingSurface(sign * g, False), sign


def _has_border(node: sp.Basic) -> bool:
    return isinstance(node, Remainder) or (
        isinstance(node, Switch) and not is_constant_in_pieces(node.args[0])
    )


@lru_cache(maxsize=128)
def borders(system: System) -> tuple[SwitchingSurface, ...]:
    """Each after those that its own formula holds."""
    formulas = sp.Tuple(*system.field, *(jump.trigger for jump in system.pulses))
    nodes = filter(_has_border, sp.postorder_traversal(formulas))
    return tuple(dict.fromkeys(border_of(node)[0] for node in nodes))


@lru_cache(maxsize=128)
def timed(system: System) -> NDArray[np.bool_]:
    """Which borders depend on the time, and on no other state. They need no guard."""
    states = set(system.states)
    return np.array([b.formula.free_symbols & states == {TIME} for b in borders(system)], bool)


@lru_cache(maxsize=128)
def nested(system: System) -> bool:
    """Whether some border's formula has a switch of its own."""
    return any(border.formula.has(*SWITCHING) for border in borders(system))


@lru_cache(maxsize=128)
def followable(system: System) -> tuple[bool, ...]:
    """Along which borders sliding has one meaning: those on which no other border depends."""
    inner = sp.Tuple(*(border.formula for border in borders(system))).atoms(Switch)
    held = {border_of(node)[0] for node in inner if _has_border(node) and not node.kink}
    return tuple(not border.wraps and border not in held for border in borders(system))


@lru_cache(maxsize=1024)
def piece(system: System, mode: Mode) -> "Piece":
    """The entries of the borders that wrap are 0 here, and SLIDING has no sign."""
    return Piece(system, mode)


class Piece:
    """The equations in one mode. They hold for as long as their `guards` are positive."""

    def __init__(self, whole: System, mode: Mode) -> None:
        self.whole, self.mode, self._borders = whole, mode, borders(whole)
        self.entries = tuple(sp.Symbol(f"mode {j}") for j in range(len(mode)))
        self._parameters = (*whole.parameters, PULL, *self.entries)
        self.sliding = mode.index(SLIDING) if SLIDING in mode else None

    def resolved(self, formula: sp.Expr, met: set[int] | None = None) -> sp.Expr:
        """Without its switches. The borders that decide them are added to `met`."""
        if not formula.has(*SWITCHING):
            return formula
        if not isinstance(formula, Switch | Remainder):
            return formula.func(*(self.resolved(arg, met) for arg in formula.args))
        g = self.resolved(formula.args[0], met)
        if not g.is_comparable and _has_border(formula):
            border, sign = border_of(formula)
            j = self._borders.index(border)
            if met is not None:
                met.add(j)
            if border.wraps:
                return g - self.entries[j]
            g = sp.Integer(sign * self.mode[j] * (j != self.sliding))
        if isinstance(formula, Remainder):
            return Remainder(g)
        return self.resolved(formula.args[1 if g.is_extended_negative else 2], met)

    def side(self, j: int, side: int) -> "Piece":
        return piece(self.whole, (*self.mode[:j], side, *self.mode[j + 1 :]))

    @cached_property
    def met(self) -> frozenset[int]:
        """The borders that matter here. Another may lie on a side of a switch that is not taken."""
        met: set[int] = set()
        for each in (self,) if self.sliding is None else self._flanks:
            for formula in (*self.whole.field, *(jump.trigger for jump in self.whole.pulses)):
                each.resolved(formula, met)
        return frozenset(met)

    @cached_property
    def formulas(self) -> tuple[sp.Expr, ...]:
        """Those of all the borders."""
        return tuple(self.resolved(border.formula) for border in self._borders)

    @cached_property
    def _flanks(self) -> tuple["Piece", "Piece"]:
        assert self.sliding is not None
        return self.side(self.sliding, -1), self.side(self.sliding, 1)

    def _rate_across(self, field: tuple[sp.Expr, ...]) -> sp.Expr:
        assert self.sliding is not None
        (slopes,) = self.whole.derivatives([self.formulas[self.sliding]])
        return sp.Add(*(slope * f for slope, f in zip(slopes, field, strict=True)))

    def field(self, pull: sp.Expr = sp.S.Zero) -> tuple[sp.Expr, ...]:
        """In sliding, Filippov's mixture of both sides; the border's formula decays at `pull`."""
        if self.sliding is None:
            return tuple(map(self.resolved, self.whole.field))
        below, above = (flank.field() for flank in self._flanks)
        leaps = tuple(b - a for a, b in zip(below, above, strict=True))
        needed = -self._rate_across(below) - pull * self.formulas[self.sliding]
        share = needed / self._rate_across(leaps)
        return tuple(f + share * leap for f, leap in zip(below, leaps, strict=True))

    def guards(self) -> Iterator[sp.Expr]:
        for j in sorted(self.met.difference(np.flatnonzero(timed(self.whole)))):
            g, entry = self.formulas[j], self.entries[j]
            if j == self.sliding:  # both sides push towards the border
                below, above = (self._rate_across(flank.field()) for flank in self._flanks)
                yield from (entry * below, -entry * above)
            elif self._borders[j].wraps:
                yield from (g - entry, entry + 1 - g)
            else:
                yield from [entry * g] if self.mode[j] else [g, -g]

    @cached_property
    def system(self) -> System:
        whole, moving = self.whole, set(self.whole.states)
        guards = tuple(g for g in self.guards() if g.free_symbols & moving)
        parts = whole.states, self._parameters, self.field(PULL), ()
        return shared_system(*parts, whole.nonnegative, whole.typed, (), guards)

    @cached_property
    def linearised(self) -> Function:
        return self.system.with_slopes(self.system.field)

    @cached_property
    def survey(self) -> Function:
        """For each border, its formula's value and then its gradient."""
        whole = self.whole
        bare = shared_system(whole.states, self._parameters, (), (), False)
        return bare.with_slopes(self.formulas)

    @cached_property
    def triggered(self) -> NDArray[np.bool_]:
        """Which pulses' tests hold."""
        return np.array([self.resolved(jump.trigger) == 1 for jump in self.whole.pulses], bool)
