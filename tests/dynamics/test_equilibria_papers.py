"""`equilibria` against each paper's model, reduced on paper to one equation and then bracketed."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import brentq

import refugia as rf

_HALF = np.concatenate([np.geomspace(1e-12, 0.01, 3000), np.linspace(0.01, 0.5, 3000)[1:]])
UNIT = np.concatenate([_HALF, 1 - _HALF[-2::-1]])  # (0, 1), dense at both ends


def along(curve, equation):
    """The states on `curve(s)`, 0 < s < 1, at which `equation` changes sign."""
    with np.errstate(all="ignore"):
        values = equation(*curve(UNIT))
    brackets = np.flatnonzero((values[:-1] * values[1:] < 0) & (curve(UNIT)[0][1:] > 0))
    return [
        curve(brentq(lambda s: equation(*curve(s)), UNIT[i], UNIT[i + 1], xtol=1e-300))
        for i in brackets
    ]


def ibrahim2022(p):
    u = p.w3 * p.w4 / (p.w2 - p.w3)  # the exposed prey x(1 - y), from the predator's equation

    def prey(x, y):
        return np.exp(-p.w0 * y) * (1 - x) - p.w1 * (1 - y) * y / (p.w4 + u)

    return [(0, 0), (1, 0), *along(lambda s: (u / s, 1 - s), prey)]


def abdulghafour2024(p):
    u = p.d2 * p.K1 / (p.a2 - p.d2)

    def prey(x, y):
        eaten = p.a1 * (1 - p.c * y) * y / (p.K1 + abs(u))
        return p.r / (1 + p.f * y) - p.d1 - p.b * x + p.a3 - eaten - p.e * x / (p.K2 + x)

    alone = along(lambda s: (s * (p.r + p.a3) / p.b, 0 * s), prey)
    return [(0, 0), *alone, *along(lambda s: (u / s, (1 - s) / p.c), prey)]


def abdulsada2025(p):
    loss = (p.beta + p.d1) * p.d2 / p.beta
    u = loss * p.b / (p.e * p.a - loss)

    def curve(s):
        z = (1 - s) / p.alpha
        return u / s, p.d2 * z / p.beta, z

    def prey(x, y, z):
        return p.r / (1 + p.m * z) * (1 - x / p.k) - p.a * (1 - p.alpha * z) * z / (p.b + u)

    return [(0, 0, 0), (p.k, 0, 0), *along(curve, prey)]


def majeed2022(p):
    def intake(x):
        return p.alpha * (1 - p.m) / (1 + p.b * (1 - p.m) * x)

    def curve(s):
        x = s * p.r / p.c1
        young = (intake(x) * x * p.d / p.n2 - p.d - p.n1) / p.c2
        return x, young, p.d * young / p.n2

    def prey(x, y1, y2):
        return p.r / (1 + p.a * abs(y2)) - p.c1 * x - intake(x) * y2

    return [(0, 0, 0), (p.r / p.c1, 0, 0), *along(curve, prey)]


def abdullah2024(p):
    def prey(x, y, z):
        return 1 / (1 + p.w0 * abs(y + z)) - x - p.w1 * (1 - y) * y - p.w2 * (1 - z) * z

    def curve(predator, scavenger):
        def state(x):
            y = predator * (p.w3 * x - p.w4) / (p.w3 * x + p.w5)
            return x, y, scavenger * (p.w6 * x + p.w7 * y - p.w8) / (p.w6 * x + p.w9)

        return state

    faces = [x for face in [(1, 0), (0, 1), (1, 1)] for x in along(curve(*face), prey)]
    return [(0, 0, 0), (1, 0, 0), *faces]


def random_models(key, count):
    base, random = rf.load(key).replace(limits={}), np.random.default_rng(2022)
    for _ in range(count):
        yield base.with_params({p: x * 5 ** random.uniform(-1, 1) for p, x in base.params.items()})


def in_order(states):
    return np.array(sorted(map(tuple, states), key=lambda x: [float(f"{c:.6g}") for c in x]))


@pytest.mark.parametrize(
    "reduced", [ibrahim2022, abdulghafour2024, abdulsada2025, majeed2022, abdullah2024]
)
def test_random_parameters_give_the_reduced_equations_roots(reduced):
    counts = set()
    for model in random_models(reduced.__name__, 120):
        expected = [x for x in reduced(SimpleNamespace(**model.params)) if model.contains(x)]
        found = [e.state for e in rf.equilibria(model)]
        assert len(found) == len(expected), model
        np.testing.assert_allclose(in_order(found), in_order(expected), rtol=1e-6)
        counts.add(len(found))
    assert len(counts) > 1


def test_ibrahim2022_has_the_three_interior_equilibria_that_auto_finds():
    interior = [e for e in rf.equilibria(rf.load("ibrahim2022")) if e.interior]
    assert [e.kind for e in interior] == ["unstable focus", "saddle", "stable node"]
    expected = [(0.0754316, 0.3371476), (0.2053870, 0.7565571), (0.7141834, 0.9299900)]
    np.testing.assert_allclose([e.state for e in interior], expected, atol=1e-7)


def test_two_equilibria_next_to_the_edge_are_both_found():
    model = rf.load("abdulghafour2024").with_params(K1=0.01)
    source, saddle, sink = (e for e in rf.equilibria(model) if e.interior)
    expected = [(0.01564, 0.10168), (0.70936, 2.44714), (4.16475, 2.49100)]
    np.testing.assert_allclose([source.state, saddle.state, sink.state], expected, atol=1e-5)
    assert (source.eigenvalues.real > 0).all() and saddle.kind == "saddle" and sink.stable
