"""Every kind of checker gives both answers when a claim is altered. See conftest.py's model."""

import pytest

import refugia as rf
from refugia.claims.numeric import independent
from refugia.claims.registry import checkers

EXTINCT = "equilibrium without y"
AT_4 = {"params": {"k": 4}}

# A true claim, and an alteration that makes it false.
PAIRS = [
    ({"kind": "equilibrium", "state": ["1.00", "1.33"], "params": {"k": 3}}, {"params": {"k": 2}}),
    (
        {"kind": "eigenvalues", "at": [2, 0], "values": ["-1.00", "0.166"]},
        {"values": ["-1.00", "0.25"]},
    ),
    # At (1, 1) the Jacobian is [[-1/4, -1/2], [1/4, 0]].
    ({"kind": "routh-hurwitz", "quantity": "a2", "value": "0.125"}, {"value": "0.150"}),
    ({"kind": "census", "among": "all", "count": 3}, {"count": 4}),
    ({"kind": "census", "among": "interior", "types": ["spiral sink"]}, AT_4),
    ({"kind": "census", "among": "boundary", "types": ["saddle"] * 2}, {"params": {"k": 0.5}}),
    ({"kind": "outcome", "outcome": ["equilibrium"]}, AT_4),
    ({"kind": "outcome", "outcome": ["spiral sink"]}, {"outcome": ["nodal sink"]}),
    ({"kind": "outcome", "outcome": ["cycle"]} | AT_4, {"outcome": ["cycle", "equilibrium"]}),
    ({"kind": "outcome", "outcome": ["cycle"]} | AT_4, {"outcome": ["chaos"]}),
    ({"kind": "outcome", "outcome": [EXTINCT], "params": {"k": 0.5}}, {"params": {}}),
    ({"kind": "outcome", "outcome": ["equilibrium"], "starts": [[1, 2]]}, AT_4),
    (
        {
            "kind": "range",
            "parameter": "k",
            "low": "1.0",
            "high": "3.0",
            "outcome": ["equilibrium"],
        },
        {"high": "3.5"},
    ),
    ({"kind": "range", "parameter": "k", "low": "3.0", "outcome": ["cycle"]}, {"low": "2.5"}),
    ({"kind": "range", "parameter": "k", "low": "1.0", "outcome": ["persistence"]}, {"low": 0.6}),
    (
        {"kind": "range", "parameter": "k", "high": "1.0", "among": "interior", "count": 0},
        {"high": "1.5"},
    ),
    (
        {"kind": "range", "parameter": "k", "low": 2, "high": "3.0", "outcome": ["spiral sink"]},
        {"low": 1.01},
    ),
    (
        {"kind": "threshold", "parameter": "d", "value": "0.33", "bifurcation": "hopf"},
        {"bifurcation": "transcritical"},
    ),
    (
        {"kind": "threshold", "parameter": "k", "value": "1.00", "bifurcation": "transcritical"},
        {"bifurcation": "fold"},
    ),
    ({"kind": "changes", "parameter": "k", "count": 2}, {"count": 1}),
    ({"kind": "changes", "parameter": "k", "high": 2, "count": 1}, {"count": 2}),
    (
        {"kind": "sequence", "parameter": "k", "stages": [[EXTINCT], ["nodal sink"], ["cycle"]]},
        {"stages": [["cycle"], [EXTINCT]]},
    ),
    (
        {"kind": "trend", "parameter": "k", "low": 1, "high": 3, "rises": ["y"]},
        {"rises": None, "falls": ["y"]},
    ),
]


@pytest.mark.parametrize(("claim", "change"), PAIRS, ids=[claim["kind"] for claim, _ in PAIRS])
def test_both_answers(judge, claim, change):
    assert judge(claim).verdict == "confirmed"
    result = judge(claim | change)
    assert result.verdict == "contradicted", result.explanation
    assert "SciPy" in result.confirmation
    assert result.snippet.splitlines()[-1].startswith("assert")


def test_the_pairs_cover_every_numeric_kind():
    kinds = {kind for kind, checker in checkers().items() if not checker.general}
    assert kinds - {"lyapunov", "codimension-two"} == {c["kind"] for c, _ in PAIRS}  # test_points


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("1.66", "confirmed"),  # 5/3, cut off
        ("1.67", "confirmed"),
        ("1.6", "confirmed"),
        ("1.65", "approximate"),
        ("1.60", "approximate"),
        ("1.50", "contradicted"),
    ],
)
def test_the_last_printed_digit_sets_the_tolerance(judge, printed, verdict):
    claim = {"kind": "equilibrium", "state": ["1", printed], "params": {"k": 6}}
    assert judge(claim).verdict == verdict


def test_a_whole_unit_is_too_much_and_a_bare_zero_is_exact(judge):
    assert judge({"kind": "equilibrium", "state": ["1.1", "1.0"]}).verdict == "contradicted"
    near_the_axis = {"kind": "equilibrium", "state": ["1.00", "0"], "params": {"k": 1.2}}
    assert judge(near_the_axis).verdict == "contradicted"


def test_approximate_outcomes_thresholds_and_ranges(judge):
    claims = [
        {"kind": "outcome", "outcome": ["cycle"], "params": {"k": 2.95}},
        {"kind": "threshold", "parameter": "k", "value": "2.90", "bifurcation": "hopf"},
        {"kind": "range", "parameter": "k", "low": "2.90", "outcome": ["cycle"]},
    ]
    assert [judge(claim).verdict for claim in claims] == ["approximate"] * 3


def test_a_range_fails_on_a_narrow_window_between_its_ends(judge):
    # The Hopf normal form about (1, 1), unstable only for |p - 0.4| < 0.01.
    growth = "(1 - 10000*(p - 0.4)^2)/(1 + 10000*(p - 0.4)^2)/10 - (x - 1)^2 - (y - 1)^2"
    model = rf.Model(
        {"x": f"({growth})*(x - 1) - (y - 1)", "y": f"({growth})*(y - 1) + (x - 1)"},
        {"p": 0},
        box={"x": (0.5, 1.5), "y": (0.5, 1.5)},
        ranges={"p": (0, 1)},
    )
    claim = {"kind": "range", "parameter": "p", "low": "0.1", "high": "0.9"}
    result = judge(claim | {"outcome": ["equilibrium"]}, model=model)
    assert (result.verdict, result.importance) == ("contradicted", "conclusion")
    assert result.computed == "equilibrium up to p = 0.39; cycle to 0.41; equilibrium to 0.9"


def test_a_second_attractor_spoils_only_a_global_claim(judge):
    allee = rf.Model({"x": "x*(x - 1)*(3 - x)"}, box={"x": (0, 4)})
    claim = {"kind": "outcome", "outcome": ["equilibrium"]}
    assert judge(claim, model=allee).verdict == "confirmed"
    assert judge(claim | {"everywhere": True}, model=allee).verdict == "contradicted"


def test_a_solution_that_ends_has_no_attractor(judge):
    # x = sqrt(1 - 2t) meets its pole at t = 1/2.
    model = rf.Model({"lambda": "-1/lambda"}, box={"lambda": (0, 2)})
    result = judge({"kind": "outcome", "outcome": ["chaos"], "starts": [[1]]}, model=model)
    assert result.verdict == "contradicted"
    assert result.computed.endswith("meets a pole at t = 0.5")


def test_solutions_that_blow_up_spoil_a_global_claim(judge):
    model = rf.Model({"x": "(x - 1)*(x - 2)"}, box={"x": (0, 4)})
    result = judge({"kind": "outcome", "outcome": ["equilibrium"], "everywhere": True}, model=model)
    assert result.verdict == "contradicted"
    assert "blows up" in result.computed


def test_a_missing_equilibrium_is_untestable(judge):
    claim = {"kind": "routh-hurwitz", "quantity": "a1", "value": "0.25", "params": {"k": 0.5}}
    result = judge(claim)
    assert result.verdict == "untestable"
    assert "no such equilibrium" in result.explanation


def test_no_contradiction_stands_unless_the_second_route_agrees(judge, monkeypatch):
    monkeypatch.setattr(independent, "long_run", lambda *arguments: "oscillation")
    result = judge({"kind": "outcome", "outcome": ["cycle"]})
    assert result.verdict == "untestable"
    assert "second route" in result.explanation


def test_algebra_rules_out_an_extinction_beyond_the_range(judge):
    claim = {"kind": "sequence", "parameter": "f", "stages": [["equilibrium"], [EXTINCT]]}
    assert "f drops out" in judge(claim).explanation
    assert "drops out" not in judge(claim | {"parameter": "d", "high": 0.6}).explanation


@pytest.mark.parametrize(
    ("state", "cause", "importance"),
    [
        (["1.000", "1.500"], "k = 4, as in Section 2", "detail"),
        (["1.000", "1.714"], "k = 7", "detail"),
        (["1.000", "-1.333"], "sign", "slip"),
        (["1.000", "3.133"], "swap", "slip"),
        (["1.000", "13.33"], "point", "slip"),
        (["1.000", "1.833"], "one digit", "slip"),
    ],
)
def test_causes_of_a_wrong_number(judge, state, cause, importance):
    other = {"kind": "outcome", "outcome": ["cycle"], "figures": [2]} | AT_4
    result = judge({"kind": "equilibrium", "state": state, "params": {"k": 3}}, other)
    assert cause in result.cause
    assert result.importance == importance


def test_a_jacobian_taken_at_a_wrong_point_is_a_cause(judge):
    # At (3, 1) the trace is 1 - 3 - 1/16 + 1/4.
    claim = {"kind": "routh-hurwitz", "quantity": "a1", "value": "1.812"}
    quoted = {"kind": "equilibrium", "state": ["3.0", "1.0"]}
    assert "at the quoted point (3.0, 1.0)" in judge(claim, quoted).cause


def test_no_cause_is_invented(judge):
    assert judge({"kind": "equilibrium", "state": ["0.317", "2.941"]}).cause == ""


def test_a_parameter_that_explains_a_threshold_explains_its_figure(judge):
    # At k = 4 the predator invades below d = 4/5, not 2/3.
    panel = {"kind": "outcome", "outcome": ["equilibrium"], "params": {"d": 0.75}, "figures": [1]}
    threshold = {"kind": "threshold", "parameter": "d", "value": "0.800", "figures": [1]}
    threshold["bifurcation"] = "transcritical"
    other = {"kind": "outcome", "outcome": ["cycle"], "figures": [2]} | AT_4
    assert "k = 4" in judge(threshold, other).cause
    assert "k = 4" in judge(panel, threshold, other).cause
    assert judge(panel, other).cause == ""


@pytest.mark.parametrize(("claim", "change"), PAIRS[:6])
def test_quoted_numbers_counts_and_types_are_proved_either_way(judge, claim, change):
    assert judge(claim).basis == judge(claim | change).basis == "proved"


def test_what_is_not_enclosed_is_not_called_proved(judge):
    line = rf.Model({"x": "x*(1 - x - y)", "y": "y*(1 - x - y)"})
    assert judge({"kind": "equilibrium", "state": ["0", "0"]}, model=line).basis == "proved"
    assert (
        judge({"kind": "census", "among": "boundary", "count": 1}, model=line).verdict
        != "confirmed"
    )
    assert (
        judge({"kind": "census", "among": "all", "count": "at most nine"}, model=line).proof is None
    )
    assert judge({"kind": "outcome", "outcome": ["equilibrium"]}).basis == "computed"
    everywhere = {"kind": "outcome", "outcome": ["equilibrium"], "everywhere": True}
    assert judge(everywhere).basis == "sampled"
