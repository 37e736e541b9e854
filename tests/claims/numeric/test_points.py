"""Bifurcation points, complex eigenvalues and exponents, on models whose answers are known."""

import numpy as np
import pytest

import refugia as rf
from refugia.claims.numeric import doubter, independent

# Bautin's normal form: r' = r (m + b r^2 - r^4). Its cycles fold at m = -b^2/4, if b > 0.
GROWTH = "(m + b*(x^2 + y^2) - (x^2 + y^2)^2)"
BAUTIN = rf.Model(
    {"x": f"x*{GROWTH} - y", "y": f"y*{GROWTH} + x"},
    {"m": -0.1, "b": 1},
    nonnegative=False,
    box={"x": (-2, 2), "y": (-2, 2)},
    ranges={"m": (-1, 1)},
)
# By AUTO, a Bogdanov-Takens point lies at (0.4536243, 0.1751276).
BAZYKIN = rf.Model(
    {"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x) - d*y^2"},
    {"a": 0.4, "d": 0.1},
    box={"x": (0, 100), "y": (0, 60)},
)
# Lorenz's exponents are 0.906, 0 and -14.57 (Sprott).
LORENZ = rf.Model(
    {"x": "10*(y - x)", "y": "x*(r - z) - y", "z": "x*y - 8*z/3"},
    {"r": 28},
    nonnegative=False,
    box={"x": (-30, 30), "y": (-30, 30), "z": (0, 60)},
)
HOPF = {"kind": "threshold", "parameter": "k", "bifurcation": "hopf"}


def outcome(result):
    return result.verdict, result.importance


def test_a_hopf_point_needs_no_value(judge):
    found = judge(HOPF | {"criticality": "supercritical"})
    assert (found.verdict, found.computed) == ("confirmed", "k = 3, supercritical")
    assert outcome(judge(HOPF | {"low": 1.5, "high": 2.5})) == ("contradicted", "conclusion")
    assert judge(HOPF | {"high": 2.5}).verdict == "untestable"  # no range was stated in full


def test_a_point_that_is_not_there_outranks_one_that_is_misplaced(judge):
    assert outcome(judge(HOPF | {"value": "3.6"})) == ("contradicted", "detail")
    absent = judge(HOPF | {"value": "3.6", "params": {"d": 0.8}})  # there it is at k = 9
    assert outcome(absent) == ("contradicted", "conclusion")


@pytest.mark.parametrize(("b", "right", "wrong"), [(1, "sub", "super"), (-1, "super", "sub")])
def test_the_direction_of_a_hopf_point(judge, b, right, wrong):
    entry = HOPF | {"parameter": "m", "params": {"b": b}}
    assert judge(entry | {"criticality": f"{right}critical"}, model=BAUTIN).verdict == "confirmed"
    refuted = judge(entry | {"criticality": f"{wrong}critical"}, model=BAUTIN)
    assert outcome(refuted) == ("contradicted", "conclusion")


@pytest.mark.parametrize("seed", range(8))
def test_the_second_route_gives_the_planar_formula(seed):
    """Guckenheimer and Holmes (3.4.11), for x' = -y + f, y' = x + g. With |q| = 1, l1 is 2 a."""
    a, b, c, d, e, f, g = np.random.default_rng(seed).integers(-3, 4, 7)
    model = rf.Model(
        {
            "x": f"-y + {a}*x^2 + {b}*x*y + {c}*y^2 + {g}*x^3",
            "y": f"x + {d}*x^2 + {e}*x*y + {f}*y^2",
        },
        nonnegative=False,
    )
    expected = (6 * g + 2 * b * (a + c) - 2 * e * (d + f) - 4 * a * d + 4 * c * f) / 16
    found = doubter.first_lyapunov(independent.right_side(model), np.zeros(2))
    assert found == pytest.approx(2 * expected, abs=1e-6)


def test_a_fold_of_cycles(judge):
    entry = {"kind": "threshold", "parameter": "m", "bifurcation": "cycle-fold"}
    assert judge(entry | {"value": "-0.25"}, model=BAUTIN).verdict == "confirmed"
    assert judge(entry | {"value": "-0.40"}, model=BAUTIN).verdict == "contradicted"
    none = judge(entry | {"value": "-0.25", "params": {"b": -1}}, model=BAUTIN)
    assert none.verdict == "untestable"  # a diagram can miss a family of cycles


def test_a_point_in_two_parameters(judge):
    entry = {"kind": "codimension-two", "bifurcation": "bogdanov-takens"}
    right, wrong = {"a": "0.4536", "d": "0.1751"}, {"a": "0.4536", "d": "0.2300"}
    assert judge(entry | {"values": right}, model=BAZYKIN).verdict == "confirmed"
    assert outcome(judge(entry | {"values": wrong}, model=BAZYKIN)) == ("contradicted", "detail")
    absent = judge(entry | {"values": {"k": "3.0", "d": "0.5"}})  # its equilibria never fold
    assert outcome(absent) == ("contradicted", "conclusion")


@pytest.mark.parametrize(
    ("kind", "model", "names", "guess", "expected"),
    [
        ("cusp", BAZYKIN, "ad", [32, 20, 0.9, 0.0036], [0.9012327, 0.00356842]),
        ("bogdanov-takens", BAZYKIN, "ad", [6, 3.5, 0.45, 0.17], [0.4536243, 0.1751276]),
        ("generalized-hopf", BAUTIN, "mb", [0, 0, 0.1, 0.2], [0, 0]),
    ],
)
def test_the_second_route_locates_known_points(kind, model, names, guess, expected):
    found = doubter.locate(kind, independent.family(model, *names), guess)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("values", "expected"),
    [  # -1/8 ± i √7/8 = -0.125 ± 0.3307i
        (["-0.125+0.33i", "-0.125-0.33i"], ("confirmed", "detail")),
        ("-0.125 ± 0.3307i", ("confirmed", "detail")),
        (["\N{MINUS SIGN}0.12 - i0.331", "-0.12 + 0.331j"], ("confirmed", "detail")),
        ("-0.125 ± 0.34i", ("approximate", "detail")),
        ("-0.125 ± 0.56i", ("contradicted", "detail")),
        ("0.21 ± 0.56i", ("contradicted", "conclusion")),
        ("±0.33i", ("contradicted", "detail")),
        (["-0.125", "-0.125"], ("contradicted", "detail")),
    ],
)
def test_complex_eigenvalues(judge, values, expected):
    assert outcome(judge({"kind": "eigenvalues", "at": [1, 1], "values": values})) == expected


def test_lyapunov_exponents(judge):
    entry = {"kind": "lyapunov", "start": [1, 1, 20]}
    verdicts = [
        judge(entry | fields, model=LORENZ).verdict
        for fields in ({"values": ["0.906", "0", "-14.57"]}, {"value": "1.31"}, {"value": "-0.5"})
    ]
    assert verdicts == ["confirmed", "approximate", "contradicted"]  # 1.31 is in bits


def test_a_positive_exponent_at_a_sink_overturns_chaos(judge):
    entry = {"kind": "lyapunov", "start": [1, 2]}
    assert judge(entry | {"value": "-0.125"}).verdict == "confirmed"
    assert outcome(judge(entry | {"value": "0.05"})) == ("contradicted", "conclusion")


@pytest.mark.parametrize(
    ("count", "verdict"),
    [
        ("at most three", "confirmed"),
        ("at most 2", "contradicted"),
        ("at least four", "contradicted"),
        ("one or three", "confirmed"),
        ("exactly two", "contradicted"),
    ],
)
def test_counts_in_words(judge, count, verdict):
    assert judge({"kind": "census", "among": "all", "count": count}).verdict == verdict


@pytest.mark.parametrize("root", ["sqrt(x)", "x^0.7"])
def test_a_prey_that_dies_out_in_finite_time_is_no_equilibrium(judge, root):
    """Beyond zero the root is NaN, which is not a state at rest."""
    model = rf.Model({"x": f"x*(1 - x) - {root}*y", "y": f"y*({root} - d)"}, {"d": 0.3})
    found = judge({"kind": "outcome", "outcome": "equilibrium", "starts": [0.5, 3]}, model=model)
    assert found.verdict == "contradicted"
    assert "without x, y" in found.confirmation
