"""Bifurcations of equilibria: textbook normal forms, and values from AUTO-07p."""

import numpy as np
import pytest
from pytest import approx

import refugia as rf
from refugia.progress import watching


def diagram(equations, low=-1, high=1, **options):
    model = rf.Model(equations, {"p": high}, **{"nonnegative": False} | options)
    return rf.bifurcations(model, "p", low, high, cycles=False)


def assert_points(found, *expected):
    assert [p.kind for p in found.points] == [kind for kind, _ in expected], found
    assert [p.value for p in found.points] == approx([v for _, v in expected], rel=1e-6, abs=1e-9)
    assert all(branch.finished for branch in found.branches)


def test_fold():
    found = diagram({"x": "p - x^2"})
    assert_points(found, ("fold", 0))
    assert found.points[0].evidence == approx({"w.Fp": 1, "w.D2F(v,v)": -2})
    (branch,) = found.branches
    np.testing.assert_allclose(branch.states[:, 0] ** 2, branch.values, atol=1e-12)
    assert (branch.stable == (branch.states[:, 0] > 1e-6)).all()


@pytest.mark.parametrize("nonnegative", [True, False])
def test_transcritical(nonnegative):
    found = diagram({"x": "p*x - x^2"}, nonnegative=nonnegative)
    assert_points(found, ("transcritical", 0))
    assert len(found.branches) == 2
    expected = {"w.Fp": 0, "w.DFp v": 1, "w.D2F(v,v)": -2, "crossing speed": 1}
    assert found.points[0].evidence == approx(expected)


def test_transcritical_away_from_any_boundary():
    found = diagram({"x": "(x - 2 - p)*(2.6 - p - x)", "y": "x - y"})
    assert_points(found, ("transcritical", 0.3))
    assert found.points[0].state == approx([2.3, 2.3])


@pytest.mark.parametrize(("sign", "criticality"), [(-1, "supercritical"), (1, "subcritical")])
@pytest.mark.parametrize("x", ["x", "(x - 0.7)"])
def test_pitchfork(x, sign, criticality):
    found = diagram({"x": f"p*{x} + {sign}*{x}^3"})
    assert_points(found, ("pitchfork", 0))
    assert found.points[0].criticality == criticality
    assert len(found.branches) == 2


@pytest.mark.parametrize(("sign", "criticality"), [(-1, "supercritical"), (1, "subcritical")])
def test_hopf(sign, criticality):
    r2 = f"{sign}*(x^2 + y^2)"
    found = diagram({"x": f"3*p*x - 2*y + x*{r2}", "y": f"2*x + 3*p*y + y*{r2}"})
    assert_points(found, ("hopf", 0))
    (point,) = found.points
    # With |q| = 1 the coefficient of r' = s*r^3 is 2s/frequency.
    expected = {"frequency": 2, "crossing speed": 3, "first Lyapunov coefficient": sign}
    assert point.evidence == approx(expected)
    assert (point.criticality, point.period) == (criticality, approx(np.pi))


def test_lyapunov_coefficient_from_quadratic_terms():
    # Guckenheimer and Holmes's planar formula gives a = f_xy*f_xx/16 = 1/8, and l1 = 2a.
    (point,) = diagram({"x": "p*x - y + x^2 + x*y", "y": "x + p*y"}, -0.2, 0.2).points
    assert point.evidence["first Lyapunov coefficient"] == approx(1 / 4)


def test_a_neutral_saddle_is_no_hopf_point():
    assert_points(diagram({"x": "y", "y": "x + p*y"}))


def test_two_hopf_points_within_one_step():
    rate = "(1e-6 - (p - 0.3)^2 - x^2 - y^2)"
    found = diagram({"x": f"x*{rate} - y", "y": f"y*{rate} + x"})
    assert_points(found, ("hopf", 0.299), ("hopf", 0.301))


@pytest.mark.parametrize("radius", [0.3, 0.004])
def test_an_isola_is_found_and_closed(radius):
    found = diagram({"x": f"x*({radius}^2 - (x - 1)^2 - (p - 0.41)^2)"}, 0, 1, nonnegative=True)
    assert_points(found, ("fold", 0.41 - radius), ("fold", 0.41 + radius))
    assert [b.ends[0] for b in found.branches] == ["the range ends", "it closes on itself"]


def test_narrow_hysteresis():
    found = diagram({"x": "p + 0.0003*(x - 1) - (x - 1)^3"})
    assert_points(found, ("fold", -2e-6), ("fold", 2e-6))


def test_a_backward_bifurcation_next_to_its_fold():
    found = diagram({"x": "x*(p + 0.02*x - x^2)"}, nonnegative=True)
    assert_points(found, ("fold", -1e-4), ("transcritical", 0))


def test_a_branch_that_escapes_through_infinity_has_no_bifurcation():
    found = diagram({"x": "1 - p*x"})
    assert_points(found)
    assert all("it grows without bound" in b.ends for b in found.branches)


def test_a_centre_at_every_value_is_no_hopf_point():
    assert_points(diagram({"x": "x*(p - y)", "y": "y*(x - 1)"}, 0.1, 2, nonnegative=True))


def test_populations_near_1e8():
    eaten = "2e-8*H*P/(1 + 1e-8*H)"
    found = diagram(
        {"H": f"H*(1 - H/p) - {eaten}", "P": f"{eaten}/2 - P/2"}, 1e7, 1e9, nonnegative=True
    )
    assert_points(found, ("transcritical", 1e8), ("hopf", 3e8))


def test_a_conserved_total_is_held_at_the_starts():
    sir = {"S": "(I + R)/10 - p*S*I", "I": "p*S*I - 0.3*I", "R": "0.2*I - R/10"}
    found = diagram(sir, 0.01, 1, nonnegative=True, start=(1.9, 0.1, 0))
    assert_points(found, ("transcritical", 0.15))
    assert len(found.branches) == 2 and "I + R + S = 2" in found.notes[0]
    for branch in found.branches:
        assert branch.states.sum(axis=1) == approx(2)
    with pytest.raises(rf.InputError, match="conserves a total"):
        diagram(sir, 0.01, 1, nonnegative=True)


@pytest.mark.parametrize(
    ("key", "changes", "parameter", "span", "expected"),
    [
        ("abdulsada2025", {}, "r", (0.1, 3), [("hopf", 0.8073709)]),
        ("abdulsada2025", {}, "m", (0, 2), [("hopf", 0.7577180)]),
        ("majeed2022", {"r": 0.6}, "a", (0.5, 10), [("hopf", 1.47006)]),
        (
            "abdullah2024",
            {},
            "w3",
            (0.05, 1),
            [("transcritical", 0.28), ("transcritical", 0.349303)],
        ),
    ],
)
def test_the_papers_reference_values(key, changes, parameter, span, expected):
    found = rf.bifurcations(rf.load(key).with_params(changes), parameter, *span)
    assert [(p.kind, p.value) for p in found.points] == [
        (k, approx(v, rel=4e-6)) for k, v in expected
    ]
    if period := {"r": 91.12679, "m": 81.71904}.get(parameter):
        assert found.points[0].period == approx(period, rel=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("w9", 0, 1), "Unknown parameter 'w9'.*w0, w1"),
        (("w0", 1, 1), "empty"),
        (("w0", 2, 1), "empty"),
        (("w0", 0, float("nan")), "finite"),
        (("w0", "0", 1), "finite"),
        (("w0", -1, 1), "at least 0"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(rf.InputError, match=message):
        rf.bifurcations(rf.load("ibrahim2022"), *arguments)


def test_progress_is_reported_and_can_stop_the_work():
    def stop(label, fraction):
        if fraction > 0.1:
            raise KeyboardInterrupt(label)

    with watching(stop), pytest.raises(KeyboardInterrupt, match="w1"):
        rf.bifurcations(rf.load("ibrahim2022"), "w1", 0.6, 1.9)


def test_an_equilibrium_that_degenerates_at_the_ranges_end_is_no_hopf_point():
    equations = {"x": "x*(1 - x/5) - 2*x*y/(1 + x)", "y": "y*(x/(1 + x) - p)"}
    found = diagram(equations, 0, 1, nonnegative=True)
    assert_points(found, ("hopf", 2 / 3), ("transcritical", 5 / 6))


def test_a_branch_meets_the_boundary_in_one_sample():
    found = rf.bifurcations(rf.load("majeed2022"), "c1", 0.02, 0.4, cycles=False)
    for branch in found.branches:
        assert np.abs(np.diff(branch.values)).min() > 1e-9
