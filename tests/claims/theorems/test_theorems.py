"""Textbook theorems, each as it is and altered so that it is false."""

import pytest

from refugia import Model
from refugia.claims.claim import LedgerError

# The default model is Rosenzweig and MacArthur's; see conftest.py.
# Coexistence for p, q < 1, and either species alone for p, q > 1.
COMPETITION = Model({"x": "x*(1 - x - p*y)", "y": "y*(1 - y - q*x)"}, {"p": 0.5, "q": 0.8})
HARVEST = Model({"x": "r*x*(1 - x) - h"}, {"r": 1, "h": 0.2})
GROWTH = Model({"x": "x*(r - d) + 1"}, {"r": 1, "d": 2})
PITCHFORK = Model({"x": "x*(r - 1 - x^2)"}, {"r": 2})
INVADES, RESISTS = "a*K/(1 + K) > d", "a*K/(1 + K) < d"


HOPF = {"at": "inner", "parameter": "K", "when": "K = 1 + 2*xs"}
INVASION = {"at": "axial", "parameter": "d", "when": "d = a*K/(1 + K)"}
FOLD = {"model": HARVEST, "at": "inner", "parameter": "h", "when": "xs = 1/2"}
CUBIC = {"of": "x^3 - r*x^2 + K*x - d", "variable": "x"}
ALONE = {"model": COMPETITION, "at": "axial", "presuming": ["stable"]}

PAIRS = {  # the conclusion; then the conditions and fields of the true and of the false statement
    "stable": (["K < 1 + 2*xs"], {"at": "inner"}, ["K < 2 + 2*xs"], {}),
    "source": (["K > 1 + 2*xs"], {"at": "inner"}, ["K > 2*xs"], {}),
    "saddle": ([INVADES], {"at": "axial"}, ["a > d"], {}),
    "inequalities": ([], {"at": "inner", "then": ["0 < xs < K"]}, [], {"then": ["xs < K/2"]}),
    "equilibria": ([INVADES], {"at": "inner", "count": "one"}, ["a > d"], {}),
    "positive roots": ([], {**CUBIC, "count": "one or three"}, [], {"count": "one"}),
    "non-negative": ([], {}, [], {"model": HARVEST}),
    "bounded": (["r < d"], {"model": GROWTH}, ["r < 2*d"], {}),
    "eventually": ([], {"then": ["x <= K"]}, [], {"then": ["x <= K/4"]}),
    "no cycles": (["K < 1"], {}, ["a > d and K > 2 + 2*d/(a - d)"], {}),
    "persistent": ([INVADES], {}, ["a > d"], {}),
    "globally stable": (["p < 1"], ALONE, ["p < 2"], {}),
    # The stable manifold of the competitors' saddle is the ray y/x = (q - 1)/(p - 1).
    "attracts the region": (["(p - 1)*y < (q - 1)*x"], ALONE, ["(p - 1)*y < 9*(q - 1)*x"], {}),
    "transcritical": ([], INVASION, [], {"when": "d = a*K/(2 + K)"}),
    "hopf": ([], HOPF, [], {"when": "K = 2 + 2*xs"}),
    "fold": ([], FOLD, [], {"when": "xs = 2/3"}),
}


@pytest.mark.parametrize("conclusion", PAIRS)
def test_each_conclusion_gives_both_answers(judge, conclusion):
    given, fields, altered, changes = PAIRS[conclusion]
    true = judge(conclusion, *given, **fields)
    assert true.verdict == "confirmed"
    assert ("not a proof" in true.explanation) == (true.basis == "sampled")
    assert true.basis == ("sampled" if conclusion == "attracts the region" else "proved")
    false = judge(conclusion, *altered, **fields | changes)
    assert (false.verdict, false.importance) == ("contradicted", "conclusion")
    assert false.finding and false.basis != "sampled"


@pytest.mark.parametrize(
    ("claimed", "fields", "found"),
    [
        ("fold", INVASION, "transcritical"),
        ("transcritical", FOLD, "saddle-node"),
        ("fold", HOPF, "Hopf"),
        (
            "transcritical",
            {"model": PITCHFORK, "at": "origin", "parameter": "r", "when": "r = 1"},
            "no quadratic term",
        ),
    ],
)
def test_a_bifurcation_of_another_type_is_named(judge, claimed, fields, found):
    result = judge(claimed, **fields)
    assert result.verdict == "contradicted"
    assert found in result.computed


def test_a_tiny_quadratic_term_is_still_there(judge):
    crowd = Model({"x": "x*(r - 1 - c*x)"}, {"r": 2, "c": 1e-11})
    result = judge("transcritical", model=crowd, at="origin", parameter="r", when="r = 1")
    assert result.verdict == "confirmed"


def test_a_neutral_saddle_is_no_hopf_point(judge):
    result = judge("hopf", at="origin", parameter="d", when="d = r")
    assert result.verdict == "contradicted"
    assert "hyperbolic" in result.computed


def test_if_and_only_if_is_tested_both_ways(judge):
    assert judge("stable", RESISTS, at="axial", only_if=True).verdict == "confirmed"
    assert judge("stable", "a < d", at="axial").verdict == "confirmed"
    result = judge("stable", "a < d", at="axial", only_if=True)
    assert result.verdict == "contradicted"
    assert "Routh-Hurwitz criterion; only if: at " in result.computed


def test_global_stability_without_a_needless_condition(judge):
    fields = {"at": "axial", "presuming": ["stable"], "only_if": True}
    assert judge("globally stable", "p < 1", **ALONE, only_if=True).verdict == "confirmed"
    result = judge("globally stable", "a < d", **fields)
    assert result.verdict == "contradicted"
    assert "no positive equilibrium" in result.confirmation


def test_a_cycle_round_a_stable_equilibrium_is_found_by_simulation(judge):
    # In polar coordinates about (3, 3): stable at radius 0 and 2, unstable at 1.
    damping = "k*((x - 3)^2 + (y - 3)^2 - 1)*(4 - (x - 3)^2 - (y - 3)^2)"
    rings = Model(
        {"x": f"(x - 3)*{damping} - (y - 3)", "y": f"(y - 3)*{damping} + (x - 3)"},
        {"k": 0.02},
        domain=["x < 6", "y < 6"],
    )
    result = judge("globally stable", model=rings, at="inner")
    assert result.verdict == "contradicted"
    assert "keeps oscillating" in result.computed


def test_a_rare_counterexample_is_reached_by_steering(judge):
    # Chance all but never takes both parameters past thirty times their base values.
    result = judge("globally stable", "p < 0.1 or p > 20 and q > 30", **ALONE)
    assert result.verdict == "contradicted"
    assert "steering" in result.explanation


def test_a_slow_spiral_is_not_a_cycle(judge):
    result = judge("globally stable", "0.9*(1 + 2*xs) < K < 1 + 2*xs", at="inner")
    assert result.verdict == "confirmed"


def test_a_condition_on_the_state_must_hold_throughout_the_region(judge):
    falling = "K < 1 + 2*x + 2*xs - 2*x*xs/K"  # at x = 0 this is the condition of stability
    assert judge("stable", falling, at="inner").verdict == "contradicted"
    assert judge("stable", falling, at="inner", throughout={"x": "K"}).verdict == "confirmed"
    wrong = judge("stable", "K < 2 + 2*x + 2*xs", at="inner", throughout={"x": "K"})
    assert wrong.verdict == "contradicted"


def test_a_condition_on_another_point_holds_at_every_such_equilibrium(judge):
    assert judge("persistent", "a*xa/(1 + xa) > d").verdict == "confirmed"
    assert judge("persistent", "a*xa > d").verdict == "contradicted"


def test_a_hypothesis_that_cannot_hold_is_true_but_empty(judge):
    result = judge("stable", "r > 0.5", "a < d", "d < a/2", at="axial")
    assert (result.verdict, result.basis) == ("confirmed", "proved")
    assert result.computed == "true but empty: (2) and (3) never hold together"
    assert "never applies" in result.addition
    assert "(1) never holds at the critical value" in judge("hopf", "K < 1", **HOPF).computed


def test_a_hypothesis_without_a_witness_is_untestable(judge):
    result = judge("no cycles", "r > 0.5", "K > 1e30")
    assert result.verdict == "untestable"
    assert "No draw meets (2)" in result.explanation


def test_a_pole_of_the_critical_formula_is_not_taken_for_a_root(judge):
    result = judge("fold", model=HARVEST, at="inner", parameter="h", when="1/(xs - 0.7)^3 = 0")
    assert result.computed == "true but empty: there is no such critical point"


def test_a_loose_only_if_is_wording_but_the_if_must_hold(judge):
    result = judge("stable", "a < d", at="axial", only_if="loose")
    assert (result.verdict, result.basis) == ("approximate", "proved")
    assert judge("stable", RESISTS, at="axial", only_if="loose").verdict == "confirmed"
    assert judge("stable", "a < 2*d", at="axial", only_if="loose").verdict == "contradicted"


def test_an_inequality_is_asked_of_a_whole_box(judge):
    box = {"throughout": {"x": "K", "y": "1"}}
    assert judge("inequalities", then=["F1 <= r*K/4"], **box).basis == "proved"
    result = judge("inequalities", then=["F1 <= r*K/5"], **box)
    assert (result.verdict, result.basis) == ("contradicted", "proved")


def test_base_values_that_miss_the_hypothesis_are_mentioned(judge):
    assert "base values do not meet (1)" in judge("stable", RESISTS, at="axial").explanation
    assert "base values" not in judge("saddle", INVADES, at="axial").explanation


def test_a_tie_is_no_counterexample(judge):
    # Draws have two digits, so q = 1 occurs; the equilibrium is then not hyperbolic.
    result = judge("stable", "q >= 1", model=COMPETITION, at="axial")
    assert (result.verdict, result.basis) == ("confirmed", "sampled")
    assert "q = 1 an eigenvalue lies on the imaginary axis" in result.explanation


@pytest.mark.parametrize(
    ("conclusion", "given", "fields", "cause"),
    [
        ("chaotic", [], {}, "Unknown conclusion"),
        ("stable", [], {}, "needs the field 'at'"),
        ("stable", ["a + d"], {"at": "axial"}, "not an inequality"),
        ("stable", [3], {"at": "axial"}, "must be text"),
        ("stable", [], {"at": "axial", "only_if": True}, "needs the field 'given'"),
        ("stable", [], {"at": "axial", "presuming": ["bounded"]}, "Unknown presumption"),
        ("bounded", ["x < K"], {}, "needs at or throughout"),
        ("hopf", [], HOPF | {"when": "K"}, "one equation"),
        ("hopf", [], HOPF | {"parameter": "x"}, "Unknown parameter"),
        ("equilibria", [], {"at": "inner", "count": "a few"}, "Unknown count"),
        ("stable", ["a < d"], {"at": "axial", "only_if": "yes"}, "Unknown only_if"),
        ("bounded", [], {"proof": {"trust": "me"}}, "Unknown field 'proof.trust'"),
        ("bounded", [], {"proof": {"bounds": ["x < 1 < y"]}}, "one inequality"),
        ("bounded", [], {"proof": {"bounds": [1]}}, "must be text"),
        ("bounded", [], {"proof": {"weights": ["1"]}}, "must list 2"),
        ("bounded", [], {"proof": {"form": [["1"], 2]}}, "2 rows of 2"),
        ("bounded", ["a < d"], {"proof": {"vacuous": ["7"]}}, "Unknown condition"),
        ("bounded", [], {"counterexample": {"start": [1, -1]}}, "2 positive numbers"),
        ("bounded", [], {"counterexample": {"params": {"w": 1}}}, "'w'"),
        ("bounded", [], {"repair": {"given": {}}}, "repair.says"),
    ],
)
def test_a_malformed_entry_names_its_file_its_id_and_the_cause(
    judge, conclusion, given, fields, cause
):
    with pytest.raises(LedgerError, match=rf"paper\.toml, claim 'entry'.*{cause}"):
        judge(conclusion, *given, **fields)


@pytest.mark.parametrize(
    ("count", "verdict"),
    [("at most three", "confirmed"), (2, "contradicted"), ("at least two", "contradicted")],
)
def test_any_count_may_be_stated(judge, count, verdict):
    assert judge("equilibria", "a*K/(1 + K) > d", at="inner", count=count).verdict == verdict


def test_a_theorem_without_a_witness_is_not_shown_to_apply(judge):
    far = {"at": "axial"}
    assert judge("stable", "a < d", **far).applies == ""
    assert judge("stable", "a < d", "a > 2*d", **far).applies == "never"
    assert judge("stable", "a < d", "r > 1e6", **far).proof.witness["r"] > 1e6  # by the solver
    assert judge("stable", "a < d", "log(r) > 15", **far).applies == "not shown"
    example = {"params": {"r": 1e7, "a": 0.1}}
    assert judge("stable", "a < d", "log(r) > 15", example=example, **far).applies == ""


def test_a_kinder_reading_counts_only_if_it_holds(judge):
    def verdict(condition):
        repair = {"says": "As meant.", "reading": True, "given": {"1": condition}}
        return judge("stable", "a < 9*d", at="axial", repair=repair).verdict

    assert (verdict("a < d"), verdict("a < 8*d")) == ("approximate", "contradicted")


def test_a_harvest_that_ends_on_a_pole_is_neither_confirmed_nor_contradicted(judge):
    """The prey is used up in finite time; the solution ends there, and never turns negative."""
    model = Model({"x": "x*(1 - x) - x*y - q", "y": "y*(1 - y/x)"}, {"q": 0.1})
    assert judge("non-negative", model=model).verdict == "untestable"
