import math

import numpy as np
import pytest

import refugia as rf
from refugia import papers


# Each right-hand side again, typed in another arrangement from the paper.
def abdulsada(x, y, z, r, m, k, a, alpha, b, e, beta, d1, d2):
    exposed = x - alpha * x * z
    eaten = a * z * exposed / (b + exposed)
    return r * x * (k - x) / (k + k * m * z) - eaten, e * eaten - (beta + d1) * y, beta * y - d2 * z


def majeed(x, y1, y2, r, a, c1, c2, alpha, b, d, m, n1, n2):
    eaten = alpha * y2 / (b + 1 / (x - m * x))
    births = r * x / (1 + a * y2)
    return births - c1 * x * x - eaten, eaten - y1 * (c2 * y1 + d + n1), d * y1 - n2 * y2


def ibrahim(x, y, w0, w1, w2, w3, w4):
    eaten = y / (1 + w4 / (x - x * y))
    return (x - x * x) / math.exp(w0 * y) - w1 * eaten, w2 * eaten - w3 * y


def abdullah(x, y, z, w0, w1, w2, w3, w4, w5, w6, w7, w8, w9):
    hunted, scavenged = x * (y - y * y), x * (z - z * z)
    return (
        x / (1 + w0 * y + w0 * z) - x * x - w1 * hunted - w2 * scavenged,
        w3 * hunted - w4 * y - w5 * y * y,
        w6 * scavenged + w7 * y * z - w8 * z - w9 * z * z,
    )


def abdulghafour(X, Y, r, f, b, d1, a1, c, K1, a2, a3, e, K2, d2):
    eaten = Y / (1 + K1 / (X - c * X * Y))
    growth = r * X / (1 + f * Y) + (a3 - d1) * X - b * X * X - e * X * X / (K2 + X)
    return growth - a1 * eaten, a2 * eaten - d2 * Y


FIELDS = {
    "abdulsada2025": abdulsada,
    "majeed2022": majeed,
    "ibrahim2022": ibrahim,
    "abdullah2024": abdullah,
    "abdulghafour2024": abdulghafour,
}
# The equilibrium that each paper prints for its base values, and one unit of its last digit.
PRINTED = {
    "abdulsada2025": ((7.6, 3.8, 7.7), 0.1),
    "majeed2022": ((0.8782, 0.2146, 0.3220), 1e-4),
    "ibrahim2022": ((0.71, 0.93), 0.01),
    "abdullah2024": ((0.71, 0.1, 0.21), 0.01),
    "abdulghafour2024": ((5.18, 1.77), 0.01),
}


@pytest.mark.parametrize("key", FIELDS)
def test_equations_are_the_papers(key):
    random = np.random.default_rng(0)
    base = papers.load(key)
    for _ in range(10):
        params = {name: random.uniform(0.1, 0.9) for name in base.params}
        state = random.uniform(0.1, 0.9, len(base.variables))
        expected = FIELDS[key](*state, **params)
        assert base.with_params(params).rhs(state) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("key", PRINTED)
def test_base_values_give_the_printed_equilibrium(key):
    state, unit = PRINTED[key]
    [stable] = [point for point in rf.equilibria(rf.load(key)) if point.stable]
    assert stable.state == pytest.approx(state, abs=unit)


@pytest.mark.parametrize("key", papers.keys())
def test_a_paper_is_fully_described(key):
    model = papers.load(key)
    assert model.name
    assert key[-4:] in model.citation
    assert set(model.meanings) == {*model.variables, *model.params}
    assert set(model.limits) == set(model.params)
    assert set(model.box) == set(model.variables)
    assert model.contains(model.start)
    for name, (low, high) in model.ranges.items():
        assert model.limits[name][0] <= low <= model.params[name] <= high <= model.limits[name][1]


@pytest.mark.parametrize("key", FIELDS)
def test_a_negative_rate_is_refused(key):
    model = papers.load(key)
    for name in model.params:
        with pytest.raises(rf.ModelError, match=f"{name} must be"):
            model.with_params({name: -0.1})


def test_an_unknown_key_lists_the_papers():
    with pytest.raises(rf.InputError, match="ibrahim2022"):
        papers.load("ibrahim")
