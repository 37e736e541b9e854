"""A diagram checks itself: with a part of the method broken, the result says that it is unsure."""

import pytest

import refugia as rf
from refugia.dynamics.continuation import branches, events, face
from refugia.dynamics.continuation.cycles import events as cycle_events
from refugia.dynamics.continuation.cycles import mesh


def doubtful(name, message, equations, low, high, **options):
    model = rf.Model(equations, {"p": high}, name=name, **options)
    for _ in range(2):  # a remembered diagram warns again
        with pytest.warns(rf.RefugiaWarning, match=message) as caught:
            found = rf.bifurcations(model, "p", low, high)
        assert str(caught[0].message) in found.notes


def test_a_missed_bifurcation_of_equilibria(monkeypatch):
    monkeypatch.setattr(events, "_crossings", lambda *_: [])
    message = r"equilibria changes stability between p = 0\.[23]\d* and 0\.3"
    doubtful("no crossings", message, {"x": "x*(p - 0.3 - x)"}, 0, 1)


def test_a_missed_bifurcation_of_cycles(monkeypatch):
    monkeypatch.setattr(cycle_events, "between", lambda *_: [])
    growth = "(p + (x^2 + y^2) - (x^2 + y^2)^2)"
    equations = {"x": f"x*{growth} - y", "y": f"y*{growth} + x"}
    message = r"cycles changes stability between p = -0\.2"
    doubtful("no events", message, equations, -1, 0.2, nonnegative=False)


def test_an_equilibrium_on_no_branch(monkeypatch):
    monkeypatch.setattr(face, "RANK_TOLERANCE", 10)
    doubtful("no starts", "could not be followed", {"x": "p - x"}, 1, 2)


def test_a_cycle_on_too_coarse_a_mesh(monkeypatch):
    monkeypatch.setattr(mesh, "FEWEST", 3)
    monkeypatch.setattr(mesh, "MOST", 3)
    equations = {"x": "x*(1 - x/p) - x*y/(1 + x)", "y": "y*(x/(1 + x) - 0.5)"}
    doubtful("three intervals", "did not close", equations, 2, 12)


def test_too_many_variables_are_refused():
    ring = {f"x{i}": f"x{i}*(p - x{i} - x{(i + 1) % 13}/2)" for i in range(13)}
    with pytest.raises(rf.InputError, match="at most 12 independent variables"):
        rf.bifurcations(rf.Model(ring, {"p": 1}), "p", 0.5, 2)


def test_of_too_many_equilibria_the_stable_ones_are_followed(monkeypatch):
    monkeypatch.setattr(branches, "MAX_BRANCHES", 7)
    ring = {f"x{i}": f"x{i}*(p - x{i} - x{(i + 1) % 3}/2)" for i in range(3)}
    with pytest.warns(rf.RefugiaWarning, match="8 equilibria, too many"):
        found = rf.bifurcations(rf.Model(ring, {"p": 1}), "p", 0.5, 2, cycles=False)
    (branch,) = found.branches
    assert branch.states[:, 0] == pytest.approx(branch.values / 1.5) and found.notes
