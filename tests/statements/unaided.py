"""Theorems about solutions, for whose proofs the search must find the ingredients.

Each family's conclusions change their truth at q = 0, and rest on one rule of the kernel.
"""

import random

from . import thresholds
from .thresholds import Family, always, never

STABLE = {"conclusion": "globally stable"}
PERSISTENT = {"conclusion": "persistent"}


def _families(equations, *entries):
    return [Family(equations, {"proof": {}} | e, holds, limits=(-1, 1)) for e, holds in entries]


def above(q):
    return q > 0


def not_above(q):
    return q <= 0


def epidemic(rng):
    """LaSalle's invariant set. R0 is 1 + q/2, and Volterra's function rests at x = xs."""
    textbook = {"lyapunov": "x - xs*log(x) + y - ys*log(y)"}
    return _families(
        {"x": "1 - x - (2 + q)*x*y", "y": "y*((2 + q)*x - 2)"},
        (PERSISTENT, above),
        (STABLE | {"at": "X"}, not_above),
        (STABLE | {"at": "X", "proof": {"lyapunov": "x - xa*log(x) + y"}}, not_above),
        (STABLE | {"at": "E", "proof": textbook}, lambda q: q > 0 or None),
    )


def chemostat(rng):
    """A conserved total. y breaks even at x = 1/2, and z at 1/(2 + q); the lower of them wins."""
    return _families(
        {"x": "1 - x - 2*x*y - (2 + q)*x*z", "y": "y*(2*x - 1)", "z": "z*((2 + q)*x - 1)"},
        (STABLE | {"at": "XY"}, lambda q: q < 0),
        (STABLE | {"at": "X"}, never),
        ({"conclusion": "eventually", "then": ["1 <= x + y + z <= 1"]}, always),
    )


def stages(rng):
    """A group of two stages. At x = 1 an adult leaves 1 + q/2 adults."""
    return _families(
        {"x": "x*(1 - x - z)", "y": "(2 + q)*x*z - 2*y", "z": "y - z"},
        (PERSISTENT, above),
        (STABLE | {"at": "X"}, not_above),
        ({"conclusion": "eventually", "then": ["z <= 0"]}, not_above),
    )


def chain(rng):
    """An order of invasions. Where the others rest, at (1, 2 + q), z grows at the rate q."""
    return _families(
        {"x": "x*(3 + q - x - y)", "y": "y*(x - 1 - z)", "z": "z*(y - 2)"},
        (PERSISTENT, above),
        (STABLE | {"at": "XY"}, not_above),
        (STABLE | {"at": "E"}, lambda q: q > 0 or None),
    )


def mutualism(rng):
    """Bounds that act jointly. log x + (1 + q) log y has the rate 2 + q + q x."""
    return _families(
        {"x": "x*(1 - x + (1 + q)*y)", "y": "y*(1 - y + x)"},
        ({"conclusion": "bounded"}, lambda q: q < 0),
    )


def enrichment(rng):
    """A Dulac function with a fitted power, on the equations of `thresholds.enrichment`."""
    return _families(
        thresholds.enrichment(rng)[0].equations,
        ({"conclusion": "no cycles"}, not_above),
        (STABLE | {"at": "E"}, not_above),
    )


FAMILIES = (epidemic, chemostat, stages, chain, mutualism, enrichment)


def theorem(rng):
    return thresholds.theorem(rng, FAMILIES)


def ledger(family, given):
    """One family's statement, where q compares so with zero."""
    plain = thresholds._ledger(random.Random(0), family, "1", 0)
    return plain | {"claim": [{"kind": "theorem", **family.entry, "given": [f"p {given}"]}]}
