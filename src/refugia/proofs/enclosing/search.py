"""Branch and prune: every box of a face is shown to hold no equilibrium, or exactly one."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product
from math import inf

import numpy as np
import sympy as sp

from refugia.model import Model
from refugia.proofs.enclosing.enclosure import Ends
from refugia.proofs.enclosing.exclusion import Side
from refugia.proofs.enclosing.faces import Box, OrthantFace, parameters
from refugia.proofs.enclosing.krawczyk import (
    SNUG,
    Balls,
    ends,
    evaluate,
    is_within,
    overlap,
    widened,
)
from refugia.proofs.rational import Field, TooLarge, Undefined
from refugia.tables import number

BUDGET = 3000  # boxes for one region: a second or two. A count, so that every machine agrees.
DEEPEST = 56  # halvings of one side; a box of that size is finer than a float
TAIL = 4  # an unbounded side is cut at this multiple of its start
NEARBY = 1e-6  # relative distance within which a pole is blamed for a box that stays open
SIMPLE = 10**12  # the largest denominator at which an equilibrium is tried for being rational


class Doubt(Exception):
    """Why the search ended without a proof. `far` tells that a bounded region may fare better."""

    def __init__(self, reason: str, far: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.far = reason, far


@dataclass
class Subdivision:
    """The equilibria of a model in `region`, a side for each variable.

    `scales` are sizes of the variables, which only say where an unbounded side is first cut.
    """

    model: Model
    region: Sequence[Side]
    margins: Sequence[sp.Expr]
    scales: Sequence[Fraction]
    boxes: int = 0
    found: list[list[Ends]] = field(default_factory=list)
    undefined: list[str] = field(default_factory=list)  # places where the field is

    def run(self) -> None:
        """Fill `found`, or raise Doubt."""
        for present in self._faces():
            self._count()
            try:
                face = OrthantFace(self.model, present, self.margins)
                self.found += [z for z in self._zeros(face) if self._belongs(z)]
            except Undefined:
                absent = [x for i, x in enumerate(self.model.variables) if i not in present]
                self.undefined.append(" = ".join([*absent, "0"]))
            except TooLarge:
                raise Doubt("the equations are too long to multiply out") from None

    def _faces(self) -> Iterator[dict[int, Side]]:
        """Each non-negative variable is either zero or positive."""
        if not self.model.nonnegative:
            yield dict(enumerate(self.region))
            return
        choices = [
            [None] * (side.low == 0) + [Side(side.low, side.high, strict=True)] * (side.high > 0)
            for side in self.region
        ]
        if np.prod([len(own) for own in choices], dtype=float) > BUDGET:
            raise Doubt(f"with {len(choices)} variables the domain has too many faces")
        for sides in product(*choices):
            yield {i: side for i, side in enumerate(sides) if side is not None}

    def _count(self) -> None:
        if self.boxes >= BUDGET:
            raise Doubt(f"{BUDGET:,} boxes did not suffice", far=True)
        self.boxes += 1

    def _zeros(self, face: OrthantFace) -> list[list[Ends]]:
        if face.excludes(face.whole):
            return []
        zeros: list[tuple[list[Ends], Balls]] = []  # each with a box in which it is alone
        for start in product(*face.candidates()):
            tight = [side != whole for side, whole in zip(start, face.whole, strict=True)]
            waiting = [(start, [DEEPEST * is_tight for is_tight in tight])]
            while waiting:
                box, depths = waiting.pop()
                self._count()
                if not (face.excludes(box) or self._settles(face, box, zeros)):
                    waiting += self._halves(face, box, depths)
        nothing = Fraction(0), Fraction(0)
        spread = (dict(zip(face.present, zero, strict=True)) for zero, _ in zeros)
        return [[own.get(i, nothing) for i in range(len(self.region))] for own in spread]

    def _settles(self, face: OrthantFace, box: Box, zeros: list[tuple[list[Ends], Balls]]) -> bool:
        """Whether the box holds no zero but, perhaps, one that is now in `zeros`."""
        if not all(side.bounded for side in box):
            return False
        balls = [side.ball() for side in box]
        if any(is_within(balls, alone) for _, alone in zeros):
            return True
        if all(side.low == side.high for side in box):
            point = [Fraction(side.low) for side in box]
            try:
                vanishes = face.vanishes_at(point)
            except Undefined:
                self.undefined.append(self._place(face, box))
                return True
            if vanishes:
                self._add(face, [(x, x) for x in point], [x.mid() for x in balls], zeros)
            if vanishes is not None:
                return True
        if (equations := face.equations) is None:
            return False
        # A side that is already tight gets the relative width of the others, or K never fits.
        shares = [float(x.rad() / (abs(x.mid()) + x.rad())) for x in balls if x.rad() > 0]
        wide = widened(balls, max(SNUG, max(shares, default=0) / 4))
        if (image := equations.image(wide)) is None:
            return False
        if not overlap(image, balls):
            return True
        if not is_within(image, wide):
            return False
        zero = equations.zero_near([x.mid() for x in image])
        if zero is None or not is_within(zero, wide):
            if max(shares, default=0) > SNUG:
                return False
            zero = image
        if not face.is_defined(zero):
            raise self._doubt(face, box)
        self._add(face, _exact_if_rational(face, zero), wide, zeros)
        return True

    def _add(
        self,
        face: OrthantFace,
        zero: list[Ends],
        alone: Balls,
        zeros: list[tuple[list[Ends], Balls]],
    ) -> None:
        balls = [Side(*pair).ball() for pair in zero]
        for other, around in zeros:
            theirs = [Side(*pair).ball() for pair in other]
            if overlap(balls, theirs):
                if is_within(balls, around) or is_within(theirs, alone):
                    return
                raise Doubt(f"two equilibria at {self._place(face, zero)} cannot be told apart")
        inside = [_holds(side, *pair) for side, pair in zip(face.whole, zero, strict=True)]
        if None in inside and False not in inside:
            raise Doubt(f"the equilibrium {self._place(face, zero)} is too close to an edge")
        if all(inside):
            zeros.append((zero, alone))

    def _halves(
        self, face: OrthantFace, box: Box, depths: list[int]
    ) -> list[tuple[Box, list[int]]]:
        """Cut the side that has been cut least. The half nearer to zero comes last."""
        if min(depths, default=DEEPEST) >= DEEPEST:
            raise self._doubt(face, box)
        place = depths.index(min(depths))
        side, scale = box[place], self.scales[face.present[place]]
        if side.bounded:
            cut = (side.low + side.high) / 2
        elif side.low < 0 < side.high:
            cut = Fraction(0)
        else:
            start, sign = (side.low, 1) if side.high == inf else (-side.high, -1)
            cut = sign * max(scale, TAIL * start)
        halves = sorted(
            [side.clip(-inf, cut), side.clip(cut, inf)], key=lambda s: -abs(s.low + s.high)
        )
        deeper = [depth + (i == place) for i, depth in enumerate(depths)]
        return [((*box[:place], half, *box[place + 1 :]), deeper) for half in halves]

    def _doubt(self, face: OrthantFace, box: Box) -> Doubt:
        if not all(side.bounded for side in box):
            return Doubt("no bound on the equilibria was found", far=True)
        nearby = widened([side.ball() for side in box], NEARBY)
        known = face.known | dict(zip(face.unknowns, nearby, strict=True))
        system, place = self.model.system, self._place(face, box)
        scales = (self.scales[i] for i in face.present)
        far = any(abs(s.low) > TAIL * scale for s, scale in zip(box, scales, strict=True))
        if not all(evaluate(f, known).is_finite() for f in [*system.field, *system.jacobian]):
            return Doubt(f"the field has a pole or is not smooth near {place}", far)
        return Doubt(f"{place} may be a multiple equilibrium, or one of a continuum", far)

    def _belongs(self, zero: list[Ends]) -> bool:
        """Whether a zero meets the domain's other inequalities, their edge included."""
        states, known = self.model.system.states, parameters(self.model)
        known |= {x: low for x, (low, high) in zip(states, zero, strict=True) if low == high}
        balls = known | {x: Side(*pair).ball() for x, pair in zip(states, zero, strict=True)}
        exact = Field(self.margins, [x for x in states if x not in known], known)
        for margin in self.margins:
            value = evaluate(margin, balls)
            if value < 0:
                return False
            with suppress(Undefined):
                if value >= 0 or exact(margin).constant == 0:
                    continue
            raise Doubt(
                f"the equilibrium {point_text(low for low, _ in zero)} is too close to an edge"
            )
        return True

    def _place(self, face: OrthantFace, box: Sequence[Side | Ends]) -> str:
        own = {i: (side[0] + side[1]) / 2 for i, side in zip(face.present, box, strict=True)}
        return point_text(own.get(i, 0) for i in range(len(self.region)))


def point_text(state: Iterable[Fraction | float]) -> str:
    return f"({', '.join(number(float(x), 4) for x in state)})"


def _holds(side: Side, low: Fraction, high: Fraction) -> bool | None:
    """Whether a side holds a number that lies between these ends; None if that is open."""
    shared = side.clip(low, high)
    if shared.empty:
        return False
    return True if shared[:2] == (low, high) and side.has_end(low) else None


def _exact_if_rational(face: OrthantFace, zero: Balls) -> list[Ends]:
    """Only an exact zero can be shown to lie on an edge."""
    guess = [(sum(ends(x)) / Fraction(2)).limit_denominator(SIMPLE) for x in zero]
    pairs = [ends(x) for x in zero]
    if all(low <= x <= high for x, (low, high) in zip(guess, pairs, strict=True)):
        with suppress(Undefined):
            if face.vanishes_at(guess):
                return [(x, x) for x in guess]
    return pairs
