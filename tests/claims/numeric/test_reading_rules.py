"""The reading rules of docs/claims.md, on models whose answers are known by hand."""

import pytest

import refugia as rf
from refugia.claims.printed import Printed, compare

# y invades (1, 0) for p > 0.04, and stays while p < 30, where its own gain turns into a loss.
WINDOW = {"x": "x*(1 - x - y)", "y": "y*((p - 0.04)*(1 - p/30)*x - y)"}
COEXISTS = {"kind": "range", "parameter": "p", "outcome": ["equilibrium"]}

# Sinks at x = 1, and for 2 < p < 3 at a second place above x = 2.
SECOND = rf.Model(
    {"x": "x*(1 - x)*((x - 3)^2 - (p - 2)*(3 - p))"},
    {"p": 1},
    box={"x": (0, 5)},
    ranges={"p": (0.5, 4)},
)


def window(**options):
    return rf.Model(WINDOW, {"p": 0.5}, box={"x": (0, 1), "y": (0, 1)}, **options)


def at(value):
    return {"kind": "outcome", "outcome": ["equilibrium"], "params": {"p": value}}


@pytest.mark.parametrize(
    ("printed", "true", "number", "threshold"),
    [
        ("7.7", 7.775, "confirmed", "confirmed"),
        ("7.8", 7.775, "confirmed", "confirmed"),
        ("-7.7", -7.775, "confirmed", "confirmed"),
        ("0.71", 0.7016, "approximate", "confirmed"),
        ("0.3", 0.22, "approximate", "approximate"),
        ("1.0", 0.907, "approximate", "approximate"),
        ("11", 11.82, "approximate", "approximate"),
        ("0.2", 0.1, "contradicted", "contradicted"),
    ],
)
def test_a_coarse_number_is_at_best_approximate(printed, true, number, threshold):
    for nudge in (1 - 1e-12, 1 + 1e-12):
        assert Printed(printed).verdict(true * nudge) == number
        assert Printed(printed).as_threshold(true * nudge) == threshold


def test_a_small_coordinate_is_judged_on_the_scale_of_its_state():
    assert compare([Printed("1.51"), Printed("0.01")], [1.511, 0.0177]) == "confirmed"
    assert compare([Printed("0.54"), Printed("1.0")], [0.54, 0.907]) == "approximate"


@pytest.mark.parametrize("ranges", [None, {"p": (0.1, 1)}, {"p": (0.01, 40)}])
def test_the_range_that_we_scan_decides_no_verdict(judge, ranges):
    result = judge(COEXISTS, model=window(ranges=ranges))
    assert (result.verdict, result.computed) == ("approximate", "holds from 0.04 to 30")
    assert "0.04, the populations end in a steady state without y" in result.addition


def test_a_failure_between_values_that_the_paper_names_is_a_contradiction(judge):
    result = judge(COEXISTS, at(35), model=window())
    assert result.verdict == "contradicted"
    assert result.finding.startswith("For p from 30 to")
    assert result.repair == "It holds for p from 0.25 or less to 30."
    assert judge(COEXISTS | {"low": 0.1, "high": 35}, model=window()).verdict == "contradicted"


def test_a_stage_or_threshold_beyond_the_models_range_is_found(judge):
    model, stages = window(ranges={"p": (0.1, 1)}), [["equilibrium"], ["equilibrium without y"]]
    sequence = {"kind": "sequence", "parameter": "p", "stages": stages, "low": 0.1}
    threshold = {"kind": "threshold", "parameter": "p", "bifurcation": "transcritical"}
    assert judge(sequence, model=model).verdict == "confirmed"
    assert judge(threshold | {"value": "30.0"}, model=model).verdict == "confirmed"


def test_the_order_among_the_values_tried_is_not_rescued_from_afar(judge):
    stages = [["equilibrium"], ["equilibrium without y"]]
    claim = {"kind": "sequence", "parameter": "p", "stages": stages}
    assert judge(claim, at(0.02), model=window()).verdict == "contradicted"


def test_a_further_attractor_is_our_addition_unless_the_claim_is_global(judge):
    claim = COEXISTS | {"low": 0.5, "high": 4}
    result = judge(claim, model=SECOND)
    assert result.verdict == "confirmed"
    assert result.addition == "For p from 2 to 3, some starts end in a second steady state."
    count = {"kind": "changes", "parameter": "p", "low": 0.5, "high": 4}
    verdicts = [judge(count | {"count": n}, model=SECOND).verdict for n in (2, 0, 1)]
    assert verdicts == ["confirmed", "approximate", "contradicted"]


def test_a_threshold_between_one_attractor_and_two_must_be_in_its_place(judge):
    both = COEXISTS | {"low": "2.00", "high": "3.00", "outcome": ["equilibrium"] * 2}
    one = COEXISTS | {"low": 0.5}
    assert judge(one | {"high": "2.00"}, both, model=SECOND).verdict == "confirmed"
    assert judge(one | {"high": "2.50"}, both, model=SECOND).verdict != "confirmed"


def test_a_global_range_fails_on_a_further_attractor(judge):
    allee = rf.Model({"x": "x*(x - p)*(3 - x)"}, {"p": 1}, box={"x": (0, 4)})
    claim = COEXISTS | {"low": 0.5, "high": 2}
    assert judge(claim, model=allee).verdict == "confirmed"
    assert judge(claim | {"everywhere": True}, model=allee).verdict == "contradicted"


def test_a_level_population_neither_rises_nor_falls(judge):
    claim = {"kind": "trend", "parameter": "k", "low": 1.5, "high": 2.5, "rises": ["x"]}
    assert judge(claim).verdict == "approximate"
