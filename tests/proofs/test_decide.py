"""Exact decisions: known inequalities follow, and nothing follows that fails at some point."""

import random

import pytest
import sympy as sp

from refugia.proofs import logic
from refugia.proofs.facts import Facts
from refugia.proofs.logic import RELATIONS, compare, each, some

NAMES = a, b, x, y = sp.symbols("a b x y")
POSITIVE = Facts(tuple(compare(name, ">") for name in NAMES))


@pytest.mark.parametrize(
    ("given", "goal", "follows"),
    [
        ([], compare(x**2 + y**2, ">=", 2 * x * y), True),
        ([], compare(x**2 + y**2, ">", 2 * x * y), False),
        ([compare(y, "<", 1)], compare(y * (1 - y), "<=", sp.S(1) / 4), True),
        ([compare(y, "<=", 1)], compare(y * (1 - y), ">"), False),
        ([compare(a * x, "=", b * (1 + x))], compare(a, ">", b), True),
        ([], compare(sp.exp(-a * y), "<", 1), True),
        ([], compare(sp.exp(-2 * y) * (1 + sp.exp(y)), ">", sp.exp(-y)), True),
        ([], compare(sp.exp(a - y), "<", 1), False),
        ([], compare(sp.Min(a, b), "<=", (a + b) / 2), True),
        ([], compare(sp.Min(a, b), "<", a), False),
        ([], compare(1 / (x - 1) ** 2, ">"), False),  # undefined at 1
        ([], compare(1 / (x - 1), "=", 1 / (x - 1)), False),
        ([compare(1 / (x - 1), "!=")], compare((x - 1) ** 2, ">"), True),
        ([compare(sp.sin(x), "<", 2)], compare(x, "<", 1), False),
        ([], compare((10**30 * x + y) * ((10**30 + 1) * x - y), "!="), False),
        ([compare(y, "<", x)], compare((10**30 * x - y) * ((10**30 + 1) * x - y), ">"), True),
    ],
)
def test_known_inequalities(given, goal, follows):
    assert POSITIVE.given(*given).imply(goal) == follows


def test_an_abbreviation_must_be_defined():
    k = sp.Symbol("k")
    assert Facts((), {k: x + 1}).imply(compare(k**2, ">="))
    assert not Facts((), {k: 1 / x}).imply(compare(k**2, ">="))


def random_formula(rng, at):
    """One that is true at the point. Small whole numbers make ties and zeros common."""

    def polynomial():
        terms = (rng.sample(NAMES, rng.randint(0, 2)) for _ in range(rng.randint(1, 3)))
        return sp.Add(*(rng.choice([-2, -1, 1, 1]) * sp.Mul(*term) for term in terms))

    top, other = polynomial(), polynomial()
    if other.xreplace(at) != 0:
        top *= other ** rng.choice([-2, -1, 0, 0, 1, 2])
    if rng.random() < 0.25:
        top -= top.xreplace(at)
    sign = sp.sign(top.xreplace(at))
    true = compare(top, rng.choice([r for r, signs in RELATIONS.items() if sign in signs]))
    return some([compare(polynomial(), ">"), true]) if rng.random() < 0.2 else true


@pytest.mark.parametrize("seed", range(4))
def test_formulas_with_a_common_solution_never_contradict_each_other(seed):
    rng = random.Random(seed)
    for _ in range(60):
        at = {name: sp.S(rng.choice([-2, 0, 1, 1, 2, 4])) / 2 for name in NAMES}
        signs = [
            compare(name, rng.choice([r for r, s in RELATIONS.items() if sp.sign(value) in s]))
            for name, value in at.items()
        ]
        *known, last = (random_formula(rng, at) for _ in range(rng.randint(2, 5)))
        facts = Facts((*signs, *known))
        assert not facts.imply(logic.negation(last), quickly=seed > 0), (at, known, last)
        assert facts.imply(each(known[:1]), quickly=True)
