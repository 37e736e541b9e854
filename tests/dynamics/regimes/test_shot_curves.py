"""The curves of forced and pulsed models, and of maps, against closed forms."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import refugia as rf
from refugia.dynamics.regimes import shot_curves
from refugia.dynamics.regimes.regime_map import _curves

SEASONS = rf.load(Path(__file__).parents[2] / "cases" / "seasons.ode")
RICKER = rf.Model({"x": "s*x*exp(r*(1 - x))"}, {"r": 1, "s": 0.5}, discrete=True)


def curves(model, **ranges):
    """Without the regions, whose names take most of the time."""
    with np.errstate(all="ignore"):
        found = _curves(model, tuple(ranges), np.array([*ranges.values()], float), lambda _: None)[
            0
        ]
    assert not found.notes and all(track.curve.finished for track in found.tracks)
    return [track.curve for track in found.tracks]


@pytest.fixture
def one_cross(monkeypatch):
    """One slice each way, with few simulations, is enough for a single curve."""
    monkeypatch.setattr(shot_curves, "SLICES", (0.4871,))
    monkeypatch.setattr(shot_curves, "SIMULATED_VALUES", 2)


def signed_map(equations, **params):
    return rf.Model(equations, params, discrete=True, nonnegative=False)


def test_a_seasonal_epidemic_invades_by_the_mean():
    model = rf.Model({"I": "b*(1 + 0.8*cos(2*pi*t/365))*I*(1 - I) - g*I"}, {"b": 1, "g": 1})
    (curve,) = curves(model, b=(0.05, 0.5), g=(0.1, 0.4))
    assert curve.kind == "cycle-branch" and curve.periods == pytest.approx(365)
    assert curve.values[:, 0] == pytest.approx(curve.values[:, 1], abs=1e-7)
    assert sorted(curve.values[[0, -1], 1]) == [0.1, 0.4]


def test_two_stages_invade_together(one_cross):
    """With a latent stage the mean is not enough. The multiplier is that of DOP853."""
    force = "b*(1 + e*sin(2*pi*t))*(1 - x - i)*i"
    model = rf.Model({"x": f"{force} - 5*x", "i": "4*x - 3*i"}, {"b": 1, "e": 0.3})
    (curve,) = curves(model, b=(3, 5), e=(0.1, 0.9))
    for b, e in curve.values[:: len(curve.values) // 5]:

        def field(t, u, b=b, e=e):
            return ([[-5, b * (1 + e * np.sin(2 * np.pi * t))], [4, -3]] @ u.reshape(2, 2)).ravel()

        end = solve_ivp(field, (0, 1), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
        assert np.abs(np.linalg.eigvals(end.reshape(2, 2))).max() == pytest.approx(1, abs=1e-5)


def test_a_culled_stock_lasts_if_it_regrows_in_time(one_cross):
    model = rf.Model(
        {"x": "1.3*x*(1 - x)"}, {"p": 0.5, "T": 1.5}, pulses={"every T": {"x": "(1 - p)*x"}}
    )
    plane = rf.regimes(model, T=(0.5, 2), p=(0.2, 0.8), coarse=2, starts=4)
    (curve,), (period, cull) = plane.curves, plane.curves[0].values.T
    assert curve.kind == "cycle-branch" and curve.periods == pytest.approx(period)
    assert 1.3 * period == pytest.approx(-np.log(1 - cull), abs=3e-5)
    assert (plane.at(T=1, p=0.727), plane.at(T=1, p=0.728)) == ("cycle", "extinction")
    assert not plane.notes


def test_a_cycle_of_pulses_at_a_threshold_is_invaded(one_cross):
    """From 1/4 to 1/2 takes log 3, and x sums to log 3/2 meanwhile."""
    model = rf.Model(
        {"x": "x*(1 - x - y)", "y": "y*(a*x - d - y)"},
        {"a": 1, "d": 0.4},
        pulses={"x >= 0.5": {"x": "x/2"}},
    )
    (curve,) = curves(model, a=(0.7, 1.5), d=(0.25, 0.55))
    a, d = curve.values.T
    assert curve.kind == "cycle-branch" and curve.periods == pytest.approx(np.log(3))
    assert a * np.log(3 / 2) == pytest.approx(d * np.log(3), abs=1e-6)


def test_the_ricker_map_doubles_where_its_one_parameter_says():
    plane = rf.regimes(RICKER, r=(0.5, 2.75), s=(0.4, 1))
    drawn = (curve for curve in plane.curves if curve.kind != "sampled border")
    found = {(c.kind, c.periods[0]): c.values[:, 0] + np.log(c.values[:, 1]) for c in drawn}
    assert found == {
        ("transcritical", 1): pytest.approx(0, abs=1e-5),
        ("period-doubling", 1): pytest.approx(2, abs=1e-5),
        ("period-doubling", 2): pytest.approx(2.5264677, abs=1e-5),
        ("period-doubling", 4): pytest.approx(2.6563533, abs=1e-5),
    }
    assert [plane.at(r=r, s=1) for r in (1.99, 2.01, 2.53)] == [
        "equilibrium",
        "cycle of period 2",
        "cycle of period 4",
    ]
    assert plane.at(r=0.6, s=0.5) == "extinction" and not plane.points
    assert "forcing" not in str(plane) and "ocked" not in str(plane)


def test_the_curves_of_the_henon_map():
    model = signed_map({"x": "1 - a*x^2 + y", "y": "b*x"}, a=1, b=0.3)
    found = {(c.kind, c.periods[0]): c for c in curves(model, a=(-0.3, 0.9), b=(0.05, 0.5))}
    exact = {
        ("fold", 1): lambda b: -((1 - b) ** 2) / 4,
        ("period-doubling", 1): lambda b: 3 * (1 - b) ** 2 / 4,
        ("period-doubling", 2): lambda b: (1 - b) ** 2 + (1 + b) ** 2 / 4,
    }
    assert set(found) == set(exact)
    for key, curve in found.items():
        assert curve.values[:, 0] == pytest.approx(exact[key](curve.values[:, 1]), abs=1e-6)
    fold = found["fold", 1]
    assert fold.states[:, 0] == pytest.approx(2 / (1 - fold.values[:, 1]), abs=1e-5)


def test_hosts_and_parasitoids_begin_to_cycle_where_the_determinant_is_one(one_cross):
    equations = {"x": "x*exp(r*(1 - x) - y)", "y": "c*x*(1 - exp(-y))"}
    model = rf.Model(equations, {"r": 1, "c": 2}, discrete=True)
    (curve,) = (each for each in curves(model, r=(0.5, 1.5), c=(2.7, 3.6)) if each.kind == "torus")
    for r, c in curve.values[:: len(curve.values) // 10]:
        y = brentq(lambda y, r=r, c=c: c * (1 - y / r) * (1 - np.exp(-y)) - y, 1e-3, r)
        x = 1 - y / r
        assert (1 - r * x) * c * x * np.exp(-y) + y == pytest.approx(1, abs=1e-5)


def test_a_torus_curve_runs_from_resonance_to_resonance():
    """The origin's multipliers have the sum a and the product b."""
    model = signed_map({"x": "a*x - b*y + x^2", "y": "x"}, a=0, b=0.5)
    found = curves(model, a=(-2.3, 2.3), b=(0.9, 1.02))
    torus = [c for c in found if c.kind == "torus" and np.abs(c.states).max() < 1e-6]
    assert [c.ends for c in torus] == [("a strong resonance",) * 2]
    assert sorted(torus[0].values[[0, -1], 0]) == pytest.approx([-2, 2], abs=1e-5)
    (crossing,) = (c for c in found if c.kind == "transcritical")
    assert crossing.values[:, 0] == pytest.approx(1 + crossing.values[:, 1], abs=1e-6)


def test_a_closed_curve_is_drawn_once():
    model = rf.Model({"x": "x*exp((2.2 - a^2 - b^2)*(1 - x))"}, {"a": 0, "b": 0}, discrete=True)
    (curve,) = curves(model, a=(-0.7, 0.7), b=(-0.7, 0.7))
    assert curve.ends == ("it closes on itself",) * 2
    assert (curve.values**2).sum(axis=1) == pytest.approx(0.2, abs=1e-5)
    assert (curve.values[0] == curve.values[-1]).all()
    turned = np.ptp(np.unwrap(np.arctan2(*curve.values.T)))
    assert turned == pytest.approx(2 * np.pi, abs=1e-3)


@cache
def seasonal_curves():
    pytest.importorskip("heyoka", reason="SciPy takes minutes")
    return curves(SEASONS, K=(2.2, 3.05), eps=(0.2, 0.45))


@pytest.mark.parametrize("eps", [0.231, 0.292, 0.371])
def test_seasonal_curves_agree_with_lines_that_were_no_slices(eps):
    met = []
    for curve in seasonal_curves():
        k, height = curve.values[:, 0], curve.values[:, 1] - eps
        for i in np.flatnonzero(height[:-1] * height[1:] < 0):
            met.append((k[i] - height[i] * np.diff(k)[i] / np.diff(height)[i], curve.kind))
    points = rf.bifurcations(SEASONS.with_params(eps=eps), "K", 2.2, 3.05).points
    assert met and sorted(met) == [(pytest.approx(p.value, abs=2e-5), p.kind) for p in points]


def test_a_fold_of_doubled_cycles_ends_on_the_doubling():
    (fold,) = (curve for curve in seasonal_curves() if curve.kind == "cycle-fold")
    assert sorted(fold.ends) == ["a period doubling", "the range ends"]


@pytest.mark.filterwarnings("ignore:Equilibria may repeat")
def test_one_side_of_a_tongue_leads_to_the_other(monkeypatch):
    """On the unit circle it turns by pi + w - k sin(2 angle), so it has period 2 while |w| < k."""
    monkeypatch.setattr(shot_curves, "SLICES", (0.5871,))
    monkeypatch.setattr(shot_curves, "SIMULATED_VALUES", 2)
    size = "(2 - x^2 - y^2)/4 + 3/4"
    half_turn = "(pi + w - 2*k*x*y)"
    model = signed_map(
        {
            "x": f"({size})*(x*cos({half_turn}) - y*sin({half_turn}))",
            "y": f"({size})*(x*sin({half_turn}) + y*cos({half_turn}))",
        },
        w=0.5,
        k=0.1,
    )
    folds = curves(model.replace(box={"x": (-1, 1), "y": (-1, 1)}), w=(-0.3, 0.4), k=(0.05, 0.25))
    assert sorted(np.sign(fold.values[0, 0]) for fold in folds) == [-1, 1]
    for fold in folds:
        assert np.abs(fold.values[:, 0]) == pytest.approx(fold.values[:, 1], abs=1e-6)


def test_a_cascade_is_followed_on_steep_returns():
    found = rf.bifurcations(rf.Model({"x": "r*x*(1 - x)"}, {"r": 3.2}, discrete=True), "r", 0.5, 4)
    expected = [1, 3, 1 + np.sqrt(6), 3.5440904, 3.5644073]
    assert [point.value for point in found.points] == pytest.approx(expected, abs=1e-6)
    assert found.cascades
