"""No diagram hangs on the last bits: the reference diagrams, with every parameter nudged."""

import numpy as np
import pytest
from pytest import approx

import refugia as rf
from refugia.dynamics.continuation.cycles import mesh

HARVESTED = {"u": "b*u*(1 - u) - u*v - p*(1 - exp(-5*u))", "v": "-v + b*u*v"}
JERK = {"x": "y", "y": "z", "z": "-a*z - b*y - x + x^2"}

# From AUTO-07p and MatCont, or by bisection. A pair brackets a value that has no such reference.
REFERENCE = {
    "ibrahim2022-w0": (
        lambda: rf.load("ibrahim2022"),
        ("w0", 0, 1),
        [("homoclinic", (0.18, 0.19)), ("fold", 0.3723373)],
    ),
    "ibrahim2022-w2": (
        lambda: rf.load("ibrahim2022"),
        ("w2", 0.05, 3),
        [
            ("transcritical", 0.12),
            ("hopf", 0.2319643),
            ("fold", 0.3653741),
            ("homoclinic", 0.4243172),
            ("homoclinic", 0.9817061),
            ("hopf", 1.804815),
        ],
    ),
    "abdulsada2025-r": (lambda: rf.load("abdulsada2025"), ("r", 0.1, 3), [("hopf", 0.8073709)]),
    "abdulsada2025-m": (lambda: rf.load("abdulsada2025"), ("m", 0, 2), [("hopf", 0.7577180)]),
    "majeed2022-a": (
        lambda: rf.load("majeed2022").with_params(r=0.6),
        ("a", 0.5, 10),
        [("hopf", 1.47006)],
    ),
    "abdullah2024-w3": (
        lambda: rf.load("abdullah2024"),
        ("w3", 0.05, 1),
        [("transcritical", 0.28), ("transcritical", 0.349303)],
    ),
    "harvested": (
        lambda: rf.Model(HARVESTED, {"p": 0, "b": 3}),
        ("p", 0, 1),
        [
            ("transcritical", 0.6),
            ("hopf", 0.6715938),
            ("heteroclinic", (0.7079409, 0.72)),
            ("transcritical", 0.8219043),
            ("fold", 0.8329293),
        ],
    ),
    "jerk": (
        lambda: rf.Model(JERK, {"a": 1.1, "b": 1}, nonnegative=False),
        ("a", 0.6, 1.2),
        [("period-doubling", 0.6303020), ("hopf", 1)],
    ),
}


@pytest.fixture(params=["heyoka", "scipy"])
def backend(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setenv("REFUGIA_BACKEND", request.param)
    return request.param


def nudged(name, backend, seed):
    build, arguments, _ = REFERENCE[name]
    model, random = build(), np.random.default_rng([seed, backend == "scipy"])
    params = {k: v * (1 + 1e-11 * random.uniform(-1, 1)) for k, v in model.params.items()}
    return rf.bifurcations(model.with_params(params), *arguments)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_nudged_diagram_has_the_reference_points(name, backend):
    found, expected = nudged(name, backend, 0), REFERENCE[name][2]
    assert [p.kind for p in found.points] == [kind for kind, _ in expected], found
    for point, (_, value) in zip(found.points, expected, strict=True):
        if isinstance(value, tuple):
            assert value[0] < point.value < value[1]
        else:
            assert point.value == approx(value, rel=1e-5)
    assert not found.notes


def test_a_family_from_a_simulated_cycle_takes_the_same_steps_whatever_the_nudge(backend):
    first, *others = (nudged("ibrahim2022-w0", backend, seed).cycles[0] for seed in range(3))
    for other in others:
        assert other.values == approx(first.values, abs=1e-4)


def test_a_cluster_of_narrow_intervals_dissolves():
    points = np.union1d(np.linspace(0, 1, 21), 0.5 + np.geomspace(1e-13, 1e-3, 30))
    for _ in range(2):
        wave = 3 + np.sin(2 * np.pi * mesh.times(points) + 1)[..., None]
        points = mesh.adapted(points, mesh.demand(points, wave))
    assert np.diff(points).min() > 0.02
