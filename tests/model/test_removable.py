"""A 0/0 away from zero: removed, or else owned up to."""

import random

import mpmath
import pytest
import sympy as sp

import refugia as rf

MATURING = "J*(R - 1)/(1 - 0.1^(1 - 1/R))"
STAGES = rf.Model(
    {"R": "K - R - R*(J + A)", "J": f"R*A + (R - 1)*J - {MATURING}", "A": f"{MATURING} - A"},
    {"K": 3},
)
VANISHING = [  # at x = c, each with a simple zero
    *("x - c", "c^2 - x^2", "1 - c/x", "ln(x/c)", "1 - exp(c - x)", "exp(x) - exp(c)"),
    *(
        "1 - 0.3^(1 - c/x)",
        "sin(x - c)",
        "tanh(2*(c - x))",
        "(x/c)^0.7 - 1",
        "x/(1 + x) - c/(1 + c)",
    ),
]


def test_an_equilibrium_that_lies_on_one(backend):
    found = rf.equilibria(STAGES)
    assert found.complete and not found.notes and found[1].stable
    assert found[1].state == pytest.approx([1, 1.394414, 0.605586], abs=1e-6)
    assert rf.simulate(STAGES, [1, 1, 1], 60, backend=backend).states[-1] == pytest.approx(
        found[1].state
    )


def test_and_its_branch():
    found = rf.bifurcations(STAGES, "K", 0.5, 4, cycles=False)
    assert [(p.kind, p.value) for p in found.points] == [("transcritical", pytest.approx(1))]


@pytest.mark.parametrize("seed", range(24))
def test_a_generated_quotient_has_its_limit_and_its_slope(seed):
    draw = random.Random(seed)
    (above, below), c = draw.sample(VANISHING, 2), draw.choice([0.5, 1, 2.25])
    text = f"({above})/({below})"
    exact = sp.lambdify(sp.symbols("x c"), sp.sympify(text, rational=True), "mpmath")
    model = rf.Model({"x": text}, {"c": c})
    with mpmath.workdps(80):
        for x in (c, c * (1 + 1e-12), c * (1 - 1e-5), 1.3 * c):
            a, b = (exact(mpmath.mpf(x) + step, mpmath.mpf(c)) for step in (-1e-25, 1e-25))
            assert model.rhs([x])[0] == pytest.approx(float(a), rel=1e-10), text
            assert model.jacobian([x])[0, 0] == pytest.approx(
                float((b - a) / 2e-25), rel=1e-8, abs=1e-9
            )


@pytest.mark.parametrize("rate", ["1/(x - 2) - 1/(exp(x - 2) - 1) - x/4", "(x - 2)/(x - a) - x/2"])
def test_one_that_stays_is_named(rate):
    model = rf.Model({"x": rate}, {"a": 2})
    with pytest.warns(rf.RefugiaWarning, match="0/0 .* may be incomplete"):
        assert not rf.equilibria(model).complete


def test_a_true_pole_is_not():
    assert rf.equilibria(rf.Model({"x": "1/(x - 2) - x"})).complete
