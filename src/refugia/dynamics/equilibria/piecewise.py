"""A model with switches as smooth models, each with its piece for a domain.

Where both sides of a discontinuity push towards it, or away, the sliding motion along it is a
piece too. Its equilibria are Filippov's pseudo-equilibria.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
import sympy as sp

from refugia.dynamics.equilibria.balance import typical_scale
from refugia.dynamics.equilibria.classify import classify
from refugia.dynamics.equilibria.results import Equilibrium
from refugia.dynamics.integration.switching import modes_at
from refugia.dynamics.kinds import kind_of
from refugia.errors import NotApplicableError
from refugia.model import Model, pieces
from refugia.model.levels import levels, stepping
from refugia.model.pieces import SLIDING, Mode, Piece
from refugia.model.special import Size
from refugia.model.switches import Remainder, Switch
from refugia.model.system import Array, System

MAX_PIECES = 256
_TOO_MANY = (
    f"The switches cut this model into more than {MAX_PIECES} pieces, too many to search for "
    "equilibria. Use attractors or simulate."
)
# A piece reaches beyond its borders by this share of their terms, so that rounding loses nothing.
OVERLAP = sp.Rational(1, 10**9)
SAME = 1e-6  # relative: one equilibrium, found from two pieces; and a state that is on a border
BESIDE, LOOKS = 1e-6, 64  # how far from an equilibrium on a border to look, and how often
ALIKE = 1e-3  # of the Jacobian: what may differ so near, where the equations are smooth


class Part(NamedTuple):
    """`pull` is 1 on a stretch of border that attracts, -1 on one that repels, and else 0.

    The system's first constraints are its guards, with the overlap.
    """

    system: System
    pull: int
    flags: int = 0  # variables that step between levels, each drawn to one at a rate of 1

    def of(self, model: Model) -> Model:
        return model.with_system(self.system)

    def on_border(self, x: Array, values: Array) -> bool:
        guards = self.system.guard_values(x, values)
        slack = self.system.margins(x, values)[: len(guards)] - guards
        return bool((np.abs(guards) <= SAME / float(OVERLAP) * slack).any())

    def true_eigenvalues(self, eigenvalues: np.ndarray) -> np.ndarray:
        """A border is reached, or left, in finite time. The equations pull at a rate of 1."""
        found = eigenvalues.copy()
        for pull in filter(None, [self.pull, *[1] * self.flags]):
            gaps = np.nan_to_num(np.abs(found + pull), posinf=np.inf)
            np.put_along_axis(found, gaps.argmin(axis=-1)[..., None], -pull * np.inf, axis=-1)
        return np.sort_complex(found)[..., ::-1]


def parts(model: Model) -> tuple[Part, ...]:
    """Those of the equations between pulses, at each level of any flag. None if smooth."""
    if model.system.hybrid:
        model.undelayed("The stability of equilibria with switches")
    system, flags = replace(model.system, pulses=()), levels(model)
    if math.prod(map(len, flags.values())) > MAX_PIECES:
        raise NotApplicableError(_TOO_MANY)
    found = []
    for case in product(*flags.values()):
        at = {system.states[i]: level for i, level in zip(flags, case, strict=True)}
        pairs = zip(system.states, system.field, strict=True)
        still = replace(
            system, field=tuple(at[x] - x if x in at else f.xreplace(at) for x, f in pairs)
        )
        own = _parts(still) or ((Part(still, 0),) if flags else ())
        found += [part._replace(flags=len(flags)) for part in own]
    return tuple(found)


@lru_cache(maxsize=64)
def _parts(system: System) -> tuple[Part, ...]:
    borders = pieces.borders(system)
    if any(b.wraps and b.formula.has(*system.states) for b in borders):
        raise NotApplicableError(
            "With a variable inside floor, ceil or mod, this model has endlessly many pieces, and "
            "its equilibria cannot be listed. Use attractors or simulate."
        )
    regular = list(_pieces(system, {}, set())) if system.hybrid else []
    steps = {pieces.border_of(s)[0] for s in system.formulas.atoms(Switch) if not s.kink}
    sliding: dict[frozenset, Piece] = {}
    for piece in regular if kind_of(system).events else ():
        for j in sorted(piece.met):
            if borders[j] in steps and borders[j].formula.has(*system.states):
                along = piece.side(j, SLIDING)
                sliding.setdefault(_identity(along), along)
    found = [_part(piece, 0) for piece in regular]
    for piece in (p for p in sliding.values() if pieces.followable(system)[p.sliding or 0]):
        found += [_part(piece, 1), _part(piece, -1)]
    return tuple(part for part in found if not part.system.formulas.has(sp.zoo, sp.nan))


def _identity(piece: Piece) -> frozenset[tuple[int, int]]:
    return frozenset((j, piece.mode[j]) for j in piece.met)


def _pieces(system: System, fixed: dict[int, int], seen: set) -> Iterator[Piece]:
    """Every choice of sides for the borders that matter, from the outermost in."""
    borders = pieces.borders(system)
    mode: Mode = tuple(fixed.get(j, 0 if b.wraps else 1) for j, b in enumerate(borders))
    piece = pieces.piece(system, mode)
    if free := [j for j in piece.met if j not in fixed and not borders[j].wraps]:
        j = max(free)
        # A parameter can be exactly on a border. A state can too, but is then beside it as well.
        for side in (1, -1) if borders[j].formula.has(*system.states) else (1, -1, 0):
            yield from _pieces(system, fixed | {j: side}, seen)
    elif _identity(piece) not in seen:
        seen.add(_identity(piece))
        if len(seen) > MAX_PIECES:
            raise NotApplicableError(_TOO_MANY)
        yield piece


def _part(piece: Piece, pull: int) -> Part:
    whole, borders = piece.whole, pieces.borders(piece.whole)
    entries = {
        entry: g - Remainder(g) if border.wraps else sp.Integer(pull if side == SLIDING else side)
        for entry, g, border, side in zip(
            piece.entries, piece.formulas, borders, piece.mode, strict=True
        )
    }
    field = tuple(f.xreplace(entries) for f in piece.field(sp.Integer(pull)))
    guards = tuple(g.xreplace(entries) for g in piece.guards() if not g.has(*_wrapping(piece)))
    margins = (g + OVERLAP * Size(*sp.Add.make_args(sp.expand_mul(g))) + 1e-300 for g in guards)
    system = replace(whole, field=field, constraints=(*margins, *whole.constraints), guards=guards)
    return Part(system, pull)


def _wrapping(piece: Piece) -> list[sp.Symbol]:
    borders = pieces.borders(piece.whole)
    return [entry for entry, border in zip(piece.entries, borders, strict=True) if border.wraps]


def merged(model: Model, found: list[tuple[Part, Equilibrium]]) -> list[Equilibrium]:
    """The pieces' equilibria as the model's. One on a border is listed once, if it is one."""
    listed: list[Equilibrium] = []
    scale = typical_scale(model)
    for part, each in sorted(found, key=lambda pair: abs(pair[0].pull)):
        x = each.state
        if part.flags:  # which are no directions of the model's, and so have no say in the kind
            own = Part(part.system, 0, part.flags).true_eigenvalues(each.eigenvalues)
            if len(own) > part.flags and not np.isnan(own).any():
                each = replace(
                    each, kind=classify(model, x, own[: -part.flags], each.directions).kind
                )
        if part.on_border(x, model.values) and not each.dimension:
            if any((np.abs(x - other.state) <= SAME * np.abs(x)).all() for other in listed):
                continue
            if (eigenvalues := _on_a_border(model, x, scale, found)) is not None:
                listed.append(classify(model, x, eigenvalues, each.directions))
        elif part.pull:
            eigenvalues = part.true_eigenvalues(each.eigenvalues)
            listed.append(replace(each, kind=f"{each.kind} (sliding)", eigenvalues=eigenvalues))
        else:
            listed.append(replace(each, eigenvalues=part.true_eigenvalues(each.eigenvalues)))
    return listed


def _on_a_border(
    model: Model, x: Array, scale: Array, found: list[tuple[Part, Equilibrium]]
) -> np.ndarray | None:
    """The eigenvalues, which are NaN at a kink or a step. None if solutions do not rest there."""
    units = np.where(x == 0, scale, np.abs(x))
    random = np.random.default_rng(0)
    steps = random.uniform(-1, 1, (LOOKS, len(x))) * np.exp(random.uniform(-6, 0, (LOOKS, len(x))))
    free = ~stepping(model)
    near = x + BESIDE * units * steps * free
    near = np.abs(near) if model.nonnegative else near
    jacobians, rates = (
        model.system.rhs_jacobian(near, model.values) * units,
        np.abs(model.system.rhs(near, model.values)),
    )
    size = np.abs(jacobians).max(axis=(0, 2)) + rates.max(axis=0)
    here = modes_at(model.system, model.values, x[None], units)
    if (here.modes == 0).any() and not (np.abs(here.velocity(x[None])) <= SAME * size).all():
        return None  # as where a term is switched off for as long as a population is absent
    for part, each in found:
        if not part.pull and (np.abs(x - each.state) <= SAME * np.abs(x)).all():
            change = np.abs(jacobians - part.system.rhs_jacobian(x, model.values) * units)
            change = (change * free * free[:, None]).max(axis=2)
            if (np.maximum(change, rates) <= ALIKE * size).all():
                return part.true_eigenvalues(each.eigenvalues)
    return np.full(len(x), np.nan + 0j)
