"""The parameter values and the equilibria that a claim speaks of."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import sympy as sp

from refugia.claims.claim import Claim, Ledger
from refugia.dynamics.equilibria import Equilibrium, known_equilibria
from refugia.model import Interval, Model
from refugia.model.printing import to_text, to_tree

ON_EDGE = 1e-7  # a state this near a closed edge of the domain is taken to lie on it


def parameter_range(model: Model, name: str) -> Interval:
    """Its limits, or else the sign of its base value. An end counts only if it is that value."""
    base = model.params[name]
    unstated = (-math.inf if base <= 0 else 0, math.inf if base >= 0 else 0)
    return model.limits.get(name, unstated)


@lru_cache(maxsize=16)
def shares(model: Model) -> tuple[str, ...]:
    """The parameters m without limits for which 1 - m multiplies a rate, and is a share at base."""
    products = (e for f in model.system.field for e in f.atoms(sp.Mul))
    factors = {factor for product in products for factor in product.args}
    return tuple(
        p.name
        for p, base in zip(model.system.parameters, model.params.values(), strict=True)
        if p.name not in model.limits and 0 <= base < 1 and factors & {1 - p, p - 1}
    )


@lru_cache(maxsize=64)
def _narrowed(ledger: Ledger, fixed: tuple[tuple[str, float], ...]) -> Ledger:
    model = ledger.model.with_params(dict(fixed))
    limits = dict.fromkeys(shares(model), (0.0, 1.0))
    limits |= {name: (value, math.nextafter(value, math.inf)) for name, value in fixed}
    if not limits:
        return ledger
    return replace(ledger, model=model.replace(limits={**model.limits, **limits}))


def scoped(claim: Claim, ledger: Ledger) -> tuple[Claim, Ledger, str]:
    """With the entry's `params` held fixed and each share below 1, and a remark on both.

    A place to look that lies outside those values is dropped, since it could refute nothing.
    """
    narrowed = _narrowed(ledger, tuple(claim.params.items()))
    if narrowed is ledger:
        return claim, ledger, ""

    def admissible(field: Any) -> bool:
        values = field.get("params", {}) if isinstance(field, dict) else {}
        return not isinstance(values, dict) or admits(narrowed.model, values)

    fields = {name: field for name, field in claim.fields.items() if admissible(field)}
    held = [f"Here the base values have {p} = {v:g}, held fixed." for p, v in claim.params.items()]
    remarks = (
        f"{name} is taken to lie between 0 and 1, since 1 - {name} multiplies a rate. "
        "Please state its limits under [limits]."
        for name in shares(ledger.model)
        if name not in claim.params
    )
    return replace(claim, fields=fields), narrowed, " ".join([*held, *remarks])


def admits(model: Model, values: dict[str, Any]) -> bool:
    """False if one of these numbers is outside its parameter's limits."""
    limited = [name for name in model.limits if isinstance(values.get(name), int | float)]
    return all(model.limits[p][0] <= values[p] <= model.limits[p][1] for p in limited)


def equilibria_within(model: Model) -> list[Equilibrium]:
    """Also those on an edge that is written with <=, which `rf.equilibria` leaves out."""
    if not (closed := model.closed_edges):
        return list(known_equilibria(model))
    strict = [f"{to_text(to_tree(g))} > 0" for g in model.system.constraints if g not in closed]
    found = known_equilibria(model.replace(domain=strict))
    return [e for e in found if (model.system.margins(e.state, model.values) > -ON_EDGE).all()]
