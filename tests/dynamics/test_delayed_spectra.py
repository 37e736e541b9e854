"""Equilibria and diagrams of delay equations, against Lambert's function and closed forms."""

import numpy as np
import pytest
from scipy.special import lambertw

import refugia as rf
from refugia.dynamics.kinds.delayed import characteristic
from refugia.dynamics.kinds.delayed.characteristic import Characteristic
from refugia.dynamics.regimes.bifurcation_set import BifurcationSet
from refugia.dynamics.regimes.plane import Plane

HUTCHINSON = rf.Model({"x": "r*x*(1 - x(t - tau))"}, {"r": 1.8, "tau": 1})
MACKEY_GLASS = rf.Model({"x": "2*x(t - tau)/(1 + x(t - tau)^10) - x"}, {"tau": 1})
SWITCHING = rf.Model(
    {"x": "x*(10.5 - 4.5*x) - 12*x*y/(1 + x)", "y": "y*(0.3 - y(t - tau)) + 1.4*x*y/(1 + x)"},
    {"tau": 1},
)
GESTATION = rf.Model(
    {
        "x": "x*(1 - x/K) - x*y/(1 + x)",
        "y": "exp(-tau/20)*x(t - tau)*y(t - tau)/(1 + x(t - tau)) - 0.4*y",
    },
    {"K": 3, "tau": 1},
)


def linear(a, b, tau):
    return rf.Model({"x": "a*x + b*x(t - tau)"}, {"a": a, "b": b, "tau": tau}, nonnegative=False)


def lambert(a, b, tau):
    """The roots of z = a + b exp(-z tau), the rightmost first."""
    roots = a + lambertw(b * tau * np.exp(-a * tau), np.arange(-200, 200)) / tau
    return roots[np.lexsort((-roots.imag, -(roots.real * tau).round(11)))]


@pytest.mark.parametrize(
    ("a", "b", "tau"),
    [
        (0, -1.8, 1),
        (0, -1, 1e-3),
        (0, -1, 1e-11),
        (-1, -4, 40),  # fifty unstable roots
        (-600, 300, 1),
        (500, -3, 1),
        (-50, 1e-15, 1),  # all lie far left, and none near the ODE's
        (-1e-6, 5e-7, 3e8),
    ],
)
def test_the_rightmost_roots_are_lamberts(a, b, tau):
    (found,), expected = rf.equilibria(linear(a, b, tau)), lambert(a, b, tau)
    assert found.eigenvalues == pytest.approx(expected[: len(found.eigenvalues)], 1e-11, 0)
    assert found.eigenvalues[-1].real < 0 and found.stable == (expected[0].real < 0)


def test_an_equilibrium_is_named_by_its_rightmost_roots():
    rates = (0.3, 1, np.pi / 2, 2)
    kinds = [rf.equilibria(HUTCHINSON.with_params(r=r))[1].kind for r in rates]
    assert kinds == ["stable node", "stable focus", "non-hyperbolic", "unstable focus"]
    double = rf.equilibria(HUTCHINSON.with_params(r=1 / np.e))[1].eigenvalues[:2]
    assert double == pytest.approx([-1, -1], abs=1e-6)
    assert "0.09721±1.63i" in repr(rf.equilibria(HUTCHINSON))


def test_a_boundary_has_the_roots_of_the_resident_and_of_the_invader():
    origin, prey, _ = rf.equilibria(GESTATION)
    assert origin.eigenvalues.tolist() == [1, -0.4]
    expected = np.sort_complex([-1, *lambert(-0.4, 0.75 * np.exp(-0.05), 1)[:5]])[::-1]
    assert prey.eigenvalues[:4] == pytest.approx(expected[:4], rel=1e-11)


def test_a_lag_of_zero_gives_the_results_of_the_ode():
    plain = rf.Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - 0.4*y"}, {"K": 3})
    delayed = GESTATION.with_params(tau=0)
    for a, b in zip(rf.equilibria(delayed), rf.equilibria(plain), strict=True):
        assert a.eigenvalues == pytest.approx(b.eigenvalues) and a.kind == b.kind
    (family,) = rf.bifurcations(GESTATION, "tau", 0, 8).cycles
    (expected,) = rf.bifurcations(plain, "K", 2, 3).cycles
    assert (family.values[-1], family.periods[-1]) == (0, pytest.approx(expected.periods[-1], 1e-7))
    assert family.multipliers[-1, :2] == pytest.approx(expected.multipliers[-1], rel=1e-5)


def test_the_argument_principle_counts_what_is_left_out():
    equation = Characteristic(np.array([[[-1.0]], [[-4.0]]]), np.array([0, 5.0]))
    roots = lambert(-1, -4, 5)
    line = roots[9:11].real.mean()
    assert [equation.missed(roots[k:10], line) for k in (0, 2, 10)] == [0, 2, 10]


def test_too_few_nodes_are_noticed(monkeypatch):
    monkeypatch.setattr(characteristic, "FEWEST_NODES", 4)
    monkeypatch.setattr(characteristic, "NODES_PER_RADIAN", 0)
    (found,) = rf.equilibria(linear(-1, -4, 21))
    assert (found.eigenvalues.real > 0).sum() == (lambert(-1, -4, 21).real > 0).sum()


def test_roots_too_many_to_count_are_not_passed_off_as_all():
    with pytest.warns(rf.RefugiaWarning, match="could not all be counted"):
        (found,) = rf.equilibria(linear(-1, -4, 1e4))
    assert not found.stable


def test_every_stability_switch_is_found():
    found = rf.bifurcations(SWITCHING, "tau", 0, 10, cycles=False)
    inside = [point for point in found.points if point.state.all()]
    expected = [1.9993800, 2.2689074, 6.9666742, 7.6766123]
    assert [point.value for point in inside] == pytest.approx(expected, abs=1e-7)
    assert [np.sign(point.evidence["crossing speed"]) for point in inside] == [1, -1, 1, -1]
    (edge,) = (point for point in found.points if not point.state.all())
    assert edge.value == pytest.approx(np.pi / 2 / 0.3) and not found.notes


def test_brief_switches_are_found_in_a_long_range():
    """The roots of z^2 + cz + 1 = b exp(-z tau) cross at two frequencies, very near each other."""
    c, b, model = 0.2, 0.1991, {"x": "y", "y": "-x - 0.2*y + 0.1991*x(t - tau)"}
    found = rf.bifurcations(
        rf.Model(model, {"tau": 1}, nonnegative=False), "tau", 0, 90, cycles=False
    )
    w = np.sqrt(np.roots([1, c * c - 2, 1 - b * b]))
    lags = (-np.angle(1 - w * w + 1j * c * w) + 2 * np.pi * np.arange(1, 30)[:, None]) / w
    assert [point.value for point in found.points] == pytest.approx(np.sort(lags[lags < 90]))


def test_a_predator_that_matures_too_slowly_dies_out():
    _, point = rf.bifurcations(GESTATION, "tau", 0, 15, cycles=False).points
    assert (point.kind, point.value) == ("transcritical", pytest.approx(20 * np.log(0.75 / 0.4)))
    assert point.evidence["crossing speed"] == pytest.approx(-0.02 / (1 + 0.4 * point.value))


def test_hutchinsons_cycle():
    found = rf.bifurcations(HUTCHINSON.replace(outputs={"gap": "x(t - 2*tau)"}), "r", 0.5, 1.8)
    (point,), (family,) = found.points, found.cycles
    assert (point.value, point.period) == pytest.approx((np.pi / 2, 4))
    frequency, speed, lyapunov = point.evidence.values()
    assert -4 * speed / (frequency * lyapunov) == pytest.approx(40 / (3 * np.pi - 2))
    assert point.criticality == "supercritical" and family.stable[1:].all()
    assert family.periods[-1] == pytest.approx(4.183534, abs=1e-6)
    assert (*family.low[-1], *family.high[-1]) == pytest.approx((0.19725, 2.29853), rel=2e-4)
    assert point.outputs["gap"] == pytest.approx(1)
    assert family.outputs["gap"][1] == pytest.approx(family.high[:, 0], rel=1e-3)


def test_mackey_and_glass_double_their_period():
    hopf, doubling = (found := rf.bifurcations(MACKEY_GLASS, "tau", 0, 1.5)).points
    assert (hopf.value, hopf.period) == pytest.approx((0.4708196, 1.6223115), abs=1e-7)
    assert (hopf.criticality, doubling.kind) == ("supercritical", "period-doubling")
    first, second = found.cycles
    assert (first.stable[1:] == (first.values[1:] < doubling.value)).all() and second.stable.all()
    assert second.periods[0] == pytest.approx(2 * doubling.period, rel=1e-3)


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("x*(1 - min(x(t - tau), 2))", "with switches"), ("x*(1 + sin(t) - x(t - tau))", "forcing")],
)
def test_what_cannot_be_followed_is_refused(formula, cause):
    model = rf.Model({"x": formula}, {"tau": 1})
    with pytest.raises(rf.NotApplicableError, match=cause):
        rf.bifurcations(model, "tau", 0, 2)
    with pytest.raises(rf.ModelError, match="not negative"):
        rf.bifurcations(HUTCHINSON, "tau", -1, 2)


def test_an_absent_population_does_not_oscillate():
    """At zero, 38 pairs of roots cross the axis in this range. Their cycles would go negative."""
    model = rf.Model({"x": "8*x(t - tau)*exp(-x(t - tau)) - 0.175*x"}, {"tau": 1})
    found = rf.bifurcations(model, "tau", 0, 30, cycles=False)
    assert len(found.points) == 2 and all(point.state.all() for point in found.points)
    extinct = found.branches[0]
    assert extinct.eigenvalues[-1, 0] == pytest.approx(lambert(-0.175, 8, 30)[0])


def test_cycles_keep_their_stability_up_to_a_saddle():
    """So short a lag changes nothing. But beside the saddle, the least error grows without end."""
    equations = {"x": "x*(x - 0.2)*(1 - x) - x*y", "y": "y*(x(t - tau) - d)"}
    models = (rf.Model(equations, {"d": 0.6, "tau": tau}) for tau in (1e-8, 0))
    found, expected = (rf.bifurcations(model, "d", 0.5, 0.7) for model in models)
    assert [point.kind for point in found.points] == ["heteroclinic", "hopf"]
    assert found.points[0].value == pytest.approx(expected.points[0].value, abs=1e-6)
    assert found.cycles[0].stable[1:].all()


def test_a_cycle_is_found_though_its_hopf_point_lies_outside_the_range():
    (family,) = rf.bifurcations(HUTCHINSON, "r", 1.8, 2.2).cycles
    assert family.periods[family.values == 1.8] == pytest.approx([4.183534], abs=1e-6)


def test_hutchinsons_hopf_curve_is_a_hyperbola():
    plane = Plane(HUTCHINSON, ("tau", "r"), np.array([[1.0, 2.0], [1.0, 1.5]]))
    with np.errstate(all="ignore"):
        (track,) = BifurcationSet(plane, lambda amount=1: None).tracks
    assert track.curve.values.prod(axis=1) == pytest.approx(np.pi / 2, abs=1e-6)
    assert track.curve.periods == pytest.approx(4 * track.curve.values[:, 0], rel=1e-5)
