"""Equilibria, attractors and diagrams of piecewise smooth models.

Expected values are in closed form, or come from SciPy's DOP853 run straight through the kinks.
"""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import refugia as rf

CASES = Path(__file__).parents[1] / "cases"
# Above the threshold c the prey settle at 1 - h, and below it at 1.
THRESHOLD = rf.Model(
    {"x": "x*(1 - x) - x*y - h*x*heav(x - c)", "y": "y*(x - d)"}, {"h": 0.6, "c": 0.5, "d": 0.7}
)
# Its cycles are circles of radius sqrt(mu), until they reach x = 1.
DAMPED = rf.Model(
    {"x": "mu*x - y - x*(x^2 + y^2) - max(0, x - 1)", "y": "x + mu*y - y*(x^2 + y^2)"},
    {"mu": 2},
    nonnegative=False,
)
HOLLING = rf.Model({"x": "x*(1 - x/K) - min(x, 1)*y", "y": "y*(min(x, 1) - d)"}, {"K": 8, "d": 0.6})


def states(found):
    return np.array(sorted(tuple(each.state) for each in found))


def flow(field, start, time, **options):
    return solve_ivp(field, (0, time), start, "DOP853", rtol=1e-11, atol=1e-12, **options)


def test_the_clipped_refuge_leads_to_its_equilibrium(backend):
    model = rf.load(CASES / "clipped_refuge.ode")
    run = rf.simulate(model, None, 50, backend=backend)
    assert run.states[-1] == pytest.approx((9.241800, 2.105385, 3.899819), abs=1e-6)
    (point,) = rf.attractors(model, starts=[(6, 6, 6)], backend=backend)
    assert point.state == pytest.approx((9.265195, 2.043370, 4.086739), abs=1e-6)


def test_a_piece_gives_only_the_equilibria_that_lie_within_it():
    model = rf.Model({"x": "min(2*x, 1) - x", "y": "max(x, 3) - y"})
    found = rf.equilibria(model)
    assert states(found) == pytest.approx(np.array([(0, 3), (1, 3)]))
    assert [each.stable for each in found] == [False, True]
    assert found.complete


def test_an_equilibrium_held_on_a_threshold(backend):
    found = rf.equilibria(THRESHOLD)
    assert states(found) == pytest.approx(np.array([(0, 0), (0.5, 0)]))
    assert "sliding" in found[1].kind
    assert found[1].eigenvalues.real == pytest.approx([0.5 - 0.7, -np.inf])
    (point,) = rf.attractors(THRESHOLD, starts=8, backend=backend)
    assert point.state == pytest.approx((0.5, 0))


def test_an_equilibrium_on_a_kink_is_given_no_linearisation():
    (point,) = rf.equilibria(rf.Model({"x": "abs(x - 1)"}))
    assert (point.kind, point.stable) == ("non-differentiable", False)


def test_holling_one_has_a_cycle_around_a_stable_equilibrium(backend):
    point, cycle = rf.attractors(HOLLING, starts=24, backend=backend)
    assert point.state == pytest.approx((0.6, 1 - 0.6 / 8))

    def field(t, u):
        x, y = u
        return x * (1 - x / 8) - min(x, 1) * y, y * (min(x, 1) - 0.6)

    assert flow(field, cycle.state, cycle.period).y[:, -1] == pytest.approx(cycle.state, rel=1e-5)


def test_a_diagram_marks_where_a_branch_crosses_a_border():
    found = rf.bifurcations(THRESHOLD.with_params(d=1.5), "c", 0.1, 1.2)
    assert [(p.kind, p.value) for p in found.points] == [
        ("border", pytest.approx(0.4)),
        ("border", pytest.approx(1)),
    ]
    for branch in (each for each in found.branches if each.states.any()):
        assert branch.states[:, 0] == pytest.approx(branch.values.clip(0.4, 1))
        assert branch.stable[1:-1].all()


def test_cycles_are_followed_beyond_the_border_that_they_graze():
    found = rf.bifurcations(DAMPED, "mu", -0.5, 2)
    assert [(p.kind, p.value) for p in found.points] == [
        ("hopf", pytest.approx(0, abs=1e-8)),
        ("grazing", pytest.approx(1, abs=1e-4)),
    ]
    (outer,) = (family for family in found.cycles if family.values.max() == 2)

    def field(t, u):
        (x, y), growth = u, 2 - u @ u
        return growth * x - y - max(0, x - 1), x + growth * y

    def upward(t, u):
        return u[1]

    upward.direction = 1
    period = np.diff(flow(field, (1, 1), 40, events=upward).t_events[0])[-1]
    assert outer.periods[outer.values.argmax()] == pytest.approx(period, rel=1e-6)
    assert outer.stable.all()


def test_a_fold_of_cycles_that_cross_a_border():
    """Just beyond the fold the largest gain of a turn is positive, and just before it negative."""
    (fold,) = (p for p in rf.bifurcations(HOLLING, "K", 2, 9).points if p.kind == "cycle-fold")

    def section(t, u):
        return u[0] - fold.state[0]

    def gain(capacity):
        def field(t, u):
            x, y = u
            return x * (1 - x / capacity) - min(x, 1) * y, y * (min(x, 1) - 0.6)

        outward = section.direction = np.sign(field(0, fold.state)[0])
        heights = fold.state[1] * np.linspace(0.97, 1.03, 7)
        runs = (flow(field, (fold.state[0], y), 1.5 * fold.period, events=section) for y in heights)
        gains = -outward * ([run.y_events[0][-1, 1] for run in runs] - heights)
        return np.polyval(fit := np.polyfit(heights, gains, 2), -fit[1] / (2 * fit[0]))

    assert brentq(gain, 0.99 * fold.value, 1.01 * fold.value, xtol=1e-5) == pytest.approx(
        fold.value, rel=2e-4
    )


def test_a_plane_is_cut_where_equilibria_meet_the_threshold():
    """The predator lives where d is below the prey's level without it."""
    plane = rf.regimes(THRESHOLD, c=(0.1, 1.2), d=(0.13, 1.25))
    for c, d in np.random.default_rng(0).uniform(0.15, 1.15, (40, 2)):
        expected = "equilibrium" if d < np.clip(c, 0.4, 1) else "equilibrium without y"
        assert plane.at(c=c, d=d) == expected
    borders = np.vstack([curve.values for curve in plane.curves if curve.kind == "border"])
    c, d = borders.T
    assert np.abs([c - 0.4, c - 1, c - d]).min(axis=0).max() < 1e-6


def test_proofs_are_refused_by_name():
    with pytest.raises(rf.InputError, match="smooth"):
        rf.equilibria(HOLLING, prove=True)
