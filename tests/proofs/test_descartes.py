"""The rule of signs never vouches for a count that exact root isolation denies."""

import random

import pytest
import sympy as sp

from refugia.claims.amounts import Amount
from refugia.proofs.facts import Facts
from refugia.proofs.roots import descartes

COUNTS = [0, 1, 2, "at most one", "at most three", "at least one", "at least two", "one or three"]


@pytest.mark.parametrize("count", [*COUNTS, "none or two"])
def test_it_is_sound(count):
    amount, rng, vouched = Amount.read(count), random.Random(0), 0
    for _ in range(60):
        coefficients = [sp.Integer(rng.randint(-4, 4)) for _ in range(rng.randint(2, 6))]
        if any(coefficients) and Facts([]).imply(descartes(coefficients, amount.allows)):
            roots = sp.Poly(coefficients, sp.Symbol("x")).real_roots()
            assert amount.allows(sum(bool(root > 0) for root in roots)), coefficients
            vouched += 1
    assert bool(vouched) == (count not in (2, "at least two"))
