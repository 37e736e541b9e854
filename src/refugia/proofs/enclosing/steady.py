"""The proof that a list of equilibria is right and whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from math import ceil, inf, isfinite, log2

import numpy as np
import sympy as sp

from refugia.dynamics.equilibria import Equilibria, Equilibrium
from refugia.errors import InputError
from refugia.model import Interval, Model, finite
from refugia.model.balls import precision
from refugia.model.system import Array
from refugia.proofs.enclosing.enclosure import Enclosure, enclosed
from refugia.proofs.enclosing.exclusion import Side
from refugia.proofs.enclosing.faces import parameters
from refugia.proofs.enclosing.krawczyk import PRECISION, evaluate
from refugia.proofs.enclosing.search import Doubt, Subdivision, point_text
from refugia.proofs.rational import Field, Undefined, decimal, to_fraction, variables
from refugia.tables import Table, number

SAME = (
    1e-5  # relative distance of a numerical equilibrium from its enclosure: that of a triple root
)


class ProvedEquilibria(Equilibria):
    """The equilibria, with the outcome of the proof.

    - `proved`: each is enclosed, and the part of the domain in `region` holds no other.
      Otherwise `reason` says why not, and the list is that of the numerical search.
    - `whole_domain`: whether the region leaves out nothing of the domain.
    - `enclosures`: one for each equilibrium, in the same order; None where there is none.
    - `remarks`: where the proof corrected the numerical search, or has nothing to say.
    """

    proved: bool
    reason: str
    region: dict[str, Interval]
    whole_domain: bool
    enclosures: list[Enclosure | None]
    remarks: tuple[str, ...]
    boxes: int

    def table(self) -> Table:
        sides = ", ".join(
            " <= ".join([*[number(low)] * isfinite(low), x, *[number(high)] * isfinite(high)])
            for x, (low, high) in self.region.items()
            if isfinite(low) or isfinite(high)
        )
        where = "in the whole domain" if self.whole_domain else f"in the domain with {sides}"
        count = "each is enclosed, and there is no other" if self else "there is no equilibrium"
        verdict = f"Proved: {count} {where}." if self.proved else f"Not proved: {self.reason}."
        table = super().table()
        return replace(table, notes=(*table.notes, verdict, *self.remarks))


def proved(
    model: Model, found: Equilibria, region: Mapping[str, Interval] | None = None
) -> ProvedEquilibria:
    """What the numerical search has `found`, with the outcome of the proof."""
    if model.discrete:
        raise InputError(
            "Proofs are for differential equations, and this model is a map. Leave out prove=True."
        )
    model.undelayed("A proof with prove=True")
    if model.system.hybrid or model.system.forced:
        raise InputError(
            "Proofs need smooth equations without time or pulses. Leave out prove=True."
        )
    with precision(PRECISION):
        return _prove(model, found, _asked(model, region))


def _prove(model: Model, found: Equilibria, asked: tuple[Side, ...]) -> ProvedEquilibria:
    domain, margins = _domain(model)
    region = tuple(side.clip(*limits[:2]) for side, limits in zip(domain, asked, strict=True))
    if any(side.empty for side in region):
        raise InputError("The region lies outside the model's domain. Give one that meets it.")
    continuum = next((e for e in found if e.dimension and _lies_in(region, e.state)), None)
    scales, remarks = _scales(model, found), []
    search, doubt = _search(model, region, margins, scales)
    if doubt and doubt.far and not all(side.bounded for side in region):
        smaller = tuple(
            side
            if side.bounded
            else side.clip(-2 * max(scale, -side.high), 2 * max(scale, side.low))
            for side, scale in zip(region, scales, strict=True)
        )
        again, trouble = _search(model, smaller, margins, scales)
        if not trouble and all(side == Side(-inf, inf) for side in asked):
            remarks.append(f"Farther out nothing is proved: {doubt.reason}.")
            search, doubt, region = again, None, smaller
    reason = doubt.reason if doubt else ""
    if doubt and continuum:
        reason = f"there is a {continuum.kind} through {point_text(continuum.state)}"
    if any(np.isnan(e.state).any() for e in found):
        reason = "a variable only counts, and is never at rest. Leave its equation out"
    boxes = [enclosed(model, state) for state in search.found]
    listed = [e for e in found if _lies_in(region, e.state)]
    pairs = _paired(listed, boxes)
    strays = [e for e, box in pairs if box is None]
    if not reason and (singular := [e for e in strays if not _is_defined(model, e.state)]):
        reason = f"the field is singular at {point_text(singular[0].state)}"
    if not reason:
        missed = [box for box in boxes if all(box is not taken for _, taken in pairs)]
        pairs = [(_agreeing(box, e), box) for e, box in pairs if box]
        pairs += [(_agreeing(box, None), box) for box in missed]
        pairs.sort(key=lambda p: (np.count_nonzero(p[0].state), *p[0].state))
        told = {
            "The numerical search missed": [point_text(_middle(box)) for box in missed],
            "The numerical search wrongly listed": [point_text(e.state) for e in strays],
            "The field is undefined at": search.undefined,
            "The kind is not proved of": [point_text(_middle(b)) for b in boxes if not b.kind],
        }
        remarks += [f"{words} {'; '.join(places)}." for words, places in told.items() if places]
    result = ProvedEquilibria(
        (e.in_model(model) for e, _ in pairs),
        complete=found.complete or not reason,
        notes=found.notes if reason or found.complete else (),
        singular=found.singular,
    )
    result.proved, result.reason, result.remarks = not reason, reason, tuple(remarks)
    result.region = {
        x: (float(side.low), float(side.high))
        for x, side in zip(model.variables, region, strict=True)
    }
    result.whole_domain, result.boxes = region == domain, search.boxes
    result.enclosures = [box for _, box in pairs]
    return result


@lru_cache(maxsize=256)
def _search(
    model: Model,
    region: tuple[Side, ...],
    margins: tuple[sp.Expr, ...],
    scales: tuple[Fraction, ...],
) -> tuple[Subdivision, Doubt | None]:
    search = Subdivision(model, region, margins, scales)
    try:
        search.run()
    except Doubt as doubt:
        return search, doubt.with_traceback(None)
    return search, None


def _asked(model: Model, region: Mapping[str, Interval] | None) -> tuple[Side, ...]:
    if not isinstance(region, Mapping | None):
        raise InputError('Give the region as a dictionary, such as {"x": (0, 2)}.')
    sides = dict.fromkeys(model.variables, Side(-inf, inf))
    for name, pair in (region or {}).items():
        if name not in sides:
            raise InputError(f"Unknown variable {name!r} in region; use {', '.join(sides)}.")
        if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
            raise InputError(f"Give {name} in region as (low, high); got {pair!r}.")
        low, high = (x if x in (-inf, inf) else decimal(finite(x, "A bound")) for x in pair)
        if not low < high:
            raise InputError(f"{name} in region is empty: {pair!r}. Give low < high.")
        sides[name] = Side(low, high)
    return tuple(sides.values())


def _domain(model: Model) -> tuple[tuple[Side, ...], tuple[sp.Expr, ...]]:
    """The sides that bounds such as y < 1/c give, and the other inequalities' margins."""
    system, margins = model.system, []
    sides = [Side(Fraction(0) if model.nonnegative else -inf, inf)] * len(system.states)
    field = Field(system.constraints, system.states, parameters(model))
    with np.errstate(all="ignore"):
        sizes = system.margins(np.ones(len(sides)), model.values)
    for margin, size in zip(system.constraints, sizes, strict=True):
        try:
            ratio = field(margin)
        except Undefined:
            margins += [margin] * int(size != inf)  # y < 1/c says nothing at c = 0
            continue
        places = variables(ratio.top)
        linear = ratio.bottom.is_one() and ratio.top.total_degree() == 1 == len(places)
        if not linear or places[0] >= len(sides):
            margins.append(margin)
            continue
        slope, *rest = map(to_fraction, ratio.top.coeffs())
        edge = -sum(rest) / slope
        sides[places[0]] = sides[places[0]].clip(*((edge, inf) if slope > 0 else (-inf, edge)))
    return tuple(sides), tuple(margins)


def _scales(model: Model, found: Sequence[Equilibrium]) -> tuple[Fraction, ...]:
    """For each variable a power of two beyond its box and its equilibria."""
    sizes = [
        np.nanmax(np.abs([0, *model.box.get(x, ()), *(e.state[i] for e in found)]))
        for i, x in enumerate(model.variables)
    ]
    return tuple(Fraction(2) ** ceil(log2(1.1 * size if size else 1)) for size in sizes)


def _lies_in(region: Sequence[Side], state: Array) -> bool:
    pairs = zip(region, state, strict=True)
    return not any(x + SAME**2 * abs(x) < s.low or x - SAME**2 * abs(x) > s.high for s, x in pairs)


def _is_defined(model: Model, state: Array) -> bool:
    known = parameters(model) | dict(zip(model.system.states, state, strict=True))
    return all(evaluate(f, known).is_finite() for f in model.system.field)


def _middle(box: Enclosure) -> Array:
    pairs = zip(box.low, box.high, strict=True)
    return np.array([0.0 if low <= 0 <= high else float((low + high) / 2) for low, high in pairs])


def _paired(
    found: Sequence[Equilibrium], boxes: Sequence[Enclosure]
) -> list[tuple[Equilibrium, Enclosure | None]]:
    """Each numerical equilibrium with the enclosure that it stands for; none serves two."""
    free, pairs = list(boxes), []
    for e in found:
        noise = SAME**2 * np.abs(e.state).max()
        near = (b for b in free if np.allclose(e.state, _middle(b), rtol=SAME, atol=noise))
        box = min(near, key=lambda b: np.abs(e.state - _middle(b)).max(), default=None)
        free = [other for other in free if other is not box]
        pairs.append((e, box))
    return pairs


def _agreeing(box: Enclosure, found: Equilibrium | None) -> Equilibrium:
    """The enclosed equilibrium in floats. What the enclosure leaves open stays as it was found."""
    size = len(box.low)
    spectrum = [complex(sum(real) / 2, sum(imaginary) / 2) for real, imaginary in box.spectrum]
    if found and not box.kind:
        stable = found.stable if box.stable is None else box.stable
        return replace(found, state=_middle(box), stable=stable)
    return Equilibrium(
        variables=box.variables,
        state=_middle(box),
        eigenvalues=np.array(spectrum or [np.nan] * size, dtype=complex),
        stable=bool(box.stable),
        kind=box.kind or "undecided",
        directions=np.empty((0, size)),
    )
