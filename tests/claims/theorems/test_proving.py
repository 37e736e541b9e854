"""The prover on textbook theorems: right ingredients prove them, and nothing proves a false one."""

from dataclasses import replace

import pytest

import refugia as rf
from refugia.claims.registry import Context
from refugia.claims.theorems import inquiry
from refugia.claims.theorems.entry import read
from refugia.proofs import logic, solver
from refugia.proofs.kernel.facts import Facts

COMPETITION = rf.Model({"x": "x*(1 - x - p*y)", "y": "y*(1 - y - q*x)"}, {"p": 0.5, "q": 0.8})
INVADES, RESISTS = "a*K/(1 + K) > d", "a*K/(1 + K) < d"
TOTAL = ["x <= K", "a*x + y <= a*K*(r + d)^2/(4*r*d)"]
SQUARE = {"bounds": ["x <= 1", "y <= 1"]}
BOTH = {"model": COMPETITION, "at": "inner"}
VOLTERRA = SQUARE | {"lyapunov": "q*(x - xs*log(x)) + p*(y - ys*log(y))"}
FORM = VOLTERRA | {"form": [["q", "2*p*q"], ["0", "p"]]}
PLANE = SQUARE | {"dulac": "1/(x*y)", "lyapunov": "-log(x) - log(y)"}
EXCLUSION = SQUARE | {"lyapunov": "-log(x)", "steps": ["y <= 0"]}
AXIAL = {"at": "axial", "proof": {"bounds": TOTAL, "steps": ["y <= 0"], "lyapunov": "x - K*log(x)"}}
# May and Leonard's three competitors: for a + b > 2 solutions approach a cycle of saddles.
ROTATION = rf.Model(
    {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - y - a*z - b*x)", "z": "z*(1 - z - a*x - b*y)"},
    {"a": 0.5, "b": 1.2},
)
CUBE = {
    "model": ROTATION,
    "proof": {"bounds": ["x <= 1", "y <= 1", "z <= 1"], "weights": ["1"] * 3},
}
LEAKY = rf.Model({"x": "x*(1 - x)/(2 - y)", "y": "s - y"}, {"s": 0.5}, domain=["y < 1"])


def one(equation, **params):
    return {"model": rf.Model({"x": equation}, params or {"r": 1})}


TRUE = {
    "bounded": ("bounded", [], {"proof": {"bounds": TOTAL}}),
    "eventually": ("eventually", [], {"then": ["x <= K"], "proof": {"bounds": TOTAL}}),
    "persistent": ("persistent", [INVADES], {"proof": {"bounds": TOTAL, "weights": ["2*d", "r"]}}),
    "three species": ("persistent", ["a < 1 < b", "a + b < 2"], CUBE),
    "Dulac": ("no cycles", [], {"model": COMPETITION}),
    "narrowing": ("globally stable", [RESISTS], AXIAL),
    "form": ("globally stable", ["p*q < 1"], BOTH | {"proof": FORM}),
    "plane": (
        "globally stable",
        ["p < 1", "q < 1"],
        BOTH | {"proof": PLANE, "presuming": ["unique"]},
    ),
    "edge": ("smooth", ["s < 1"], {"model": LEAKY}),
    "confined": ("smooth", [], {"model": LEAKY, "within_domain": True}),
    "one root": (
        "equilibria",
        ["p < 1", "q < 1"],
        BOTH
        | {"count": "one", "proof": {"along": "x", "between": ["0", "1"], "steps": ["p*q < 1"]}},
    ),
    "no root": ("equilibria", [RESISTS], {"at": "inner", "count": "none"}),
}


def altered(name, *given, **fields):
    conclusion, original, before = TRUE[name]
    proof = before.get("proof", {}) | fields.pop("proof", {})
    return conclusion, list(given) or original, before | fields | {"proof": proof}


FALSE = {
    "y is not bounded by x's bound": altered("bounded", proof={"bounds": ["x <= K"]}),
    "a bound that is too tight": altered("bounded", proof={"bounds": ["x <= K/2", TOTAL[1]]}),
    "a lower bound caps nothing": ("bounded", [], one("r*x") | {"proof": {"bounds": ["x >= -1"]}}),
    "a bounded function caps nothing": (
        "bounded",
        [],
        one("r*x") | {"proof": {"bounds": ["x/(1 + x) <= 2"]}},
    ),
    "a pole within the bounds": (
        "bounded",
        [],
        one("r*x/(1 - x)") | {"proof": {"bounds": ["x <= 2"]}},
    ),
    "a root is not smooth": ("non-negative", [], one("-r*sqrt(x)")),
    "a limit that is too low": altered(
        "eventually", then=["x <= K/2"], proof={"steps": ["x <= K/2"]}
    ),
    "a limit is not passed": altered("eventually", then=["x < K"]),
    "no invasion": altered("persistent", "a > d"),
    "a negative weight": altered("persistent", RESISTS, proof={"weights": ["1", "-1"]}),
    "a cycle of saddles": altered("three species", "a < 1 < b"),
    "a weight of zero": altered("three species", "b < 1", proof={"weights": ["0"] * 3}),
    "the paradox of enrichment": ("no cycles", [], {}),
    "a Dulac function of zero": ("no cycles", [], {"proof": {"dulac": "0"}}),
    "a centre": (
        "no cycles",
        [],
        {"model": rf.Model({"x": "x*(r - y)", "y": "y*(x - 1)"}, {"r": 1})},
    ),
    "three dimensions": ("no cycles", [], {"model": ROTATION}),
    "the predator stays": altered("narrowing", "a < 2*d"),
    "bistability": (
        "globally stable",
        ["q > 1"],
        {"model": COMPETITION, "at": "axial", "proof": EXCLUSION},
    ),
    "an Allee effect": (
        "globally stable",
        [],
        one("r*x*(x - 1)*(2 - x)")
        | {"at": "inner", "presuming": ["stable"]}
        | {"proof": {"bounds": ["x <= 2"], "lyapunov": "x - xs*log(x)"}},
    ),
    "a function that is not bounded below": (
        "globally stable",
        ["r > 0"],
        one("r*x*(x - 1)*(2 - x)")
        | {"at": "inner", "presuming": ["stable"]}
        | {"proof": {"bounds": ["x <= 2"], "lyapunov": "(x - 2)^2*x + log(x)"}},
    ),
    "an indefinite form": altered("form", "p > 0", presuming=["unique"]),
    "a form that is not the rate": altered("form", proof={"form": [["q", "0"], ["0", "p"]]}),
    "a saddle in the plane": altered("plane", "p > 1", "q > 1"),
    "a cycle in the plane": (
        "globally stable",
        [],
        {"at": "inner", "presuming": ["unique"]}
        | {"proof": {"bounds": TOTAL, "dulac": "1/(x*y)", "lyapunov": "-2*d*log(x) - r*log(y)"}},
    ),
    "an edge that leaks": altered("edge", "s < 3"),
    "a root outside the interval": altered("one root", "p < 1", "q < 2"),
    "two roots, one of them outside": (
        "equilibria",
        [],
        one("r*x*(x - 1)*(3 - x)")
        | {"at": "inner", "count": "one", "proof": {"between": ["0", "2"]}},
    ),
    "three roots": (
        "equilibria",
        [],
        one("r*x*(x - 1)*(2 - x)*(x - 3)")
        | {"at": "inner", "count": "one", "proof": {"between": ["0", "4"]}},
    ),
    "a change of sign at a pole": (
        "equilibria",
        [],
        one("r*x/(x - 1)")
        | {"at": "inner", "count": "at least one", "proof": {"between": ["0", "2"]}},
    ),
    "a false step": ("stable", [], {"at": "inner", "proof": {"steps": ["J11 < 0"]}}),
    "a pitchfork": (
        "transcritical",
        [],
        one("x*(r - 1 - x^2)") | {"at": "origin", "parameter": "r", "when": "r = 1"},
    ),
    "an eigenvalue that only touches zero": (
        "transcritical",
        [],
        one("x*((r - 1)^2 - x)") | {"at": "origin", "parameter": "r", "when": "r = 1"},
    ),
    "an isola's birth": (
        "fold",
        [],
        one("(r - 1)^2 + (x - 1)^2") | {"at": "inner", "parameter": "r", "when": "r = 1"},
    ),
    "a parameter that moves no eigenvalue across": (
        "hopf",
        [],
        {"at": "inner", "parameter": "r", "when": "K = 1 + 2*xs"},
    ),
    "the speed of another quantity": (
        "hopf",
        ["speed > 0"],
        {"at": "inner", "parameter": "r", "when": "K = 1 + 2*xs"}
        | {"notation": 'speed = "along(r*xs, r)"', "proof": {"crossing": "r*xs"}},
    ),
}


@pytest.mark.parametrize("name", TRUE)
def test_right_ingredients_prove_a_true_statement(judge, name):
    conclusion, given, fields = TRUE[name]
    result = judge(conclusion, *given, **fields)
    assert (result.verdict, result.basis) == ("confirmed", "proved"), result.explanation
    assert "empty" not in result.computed


@pytest.mark.parametrize("name", FALSE)
def test_nothing_proves_a_false_statement_or_accepts_a_wrong_ingredient(entry, name):
    conclusion, given, fields = FALSE[name]
    ledger = entry(conclusion, *given, **fields)
    outcome = inquiry.Inquiry(read(ledger["entry"], ledger), Context(ledger), None).proof()
    assert outcome.proof is None and outcome.missing


def test_a_proof_that_fails_says_where_and_leaves_the_search_to_judge(judge):
    result = judge("bounded", proof={"bounds": ["x <= K"]})
    assert (result.verdict, result.basis) == ("confirmed", "sampled")
    assert "no bound is known for y" in result.explanation


def test_a_repair_says_whether_it_is_proved(judge):
    false = {"at": "axial", "counterexample": {"params": {"a": 0.7}}}
    good = judge("stable", "a < 2*d", **false, repair={"says": "Mended.", "given": {"1": RESISTS}})
    assert good.repair == "Mended. (Proved, by the Routh-Hurwitz criterion.)"
    bad = judge("stable", "a < 2*d", **false, repair={"says": "Mended.", "given": {"1": "a < 1"}})
    assert "Not proved" in bad.repair


def test_a_deep_audit_catches_a_prover_that_lies(judge, monkeypatch):
    monkeypatch.setitem(inquiry.EFFORTS, "deep", replace(inquiry.EFFORTS["deep"], blocks=1))
    assert (
        "no counterexample either" in judge("stable", RESISTS, at="axial", depth="deep").explanation
    )
    monkeypatch.setattr(Facts, "imply", lambda _, goal, quickly=False: goal != logic.FALSE)
    with pytest.raises(inquiry.Disagreement, match="entry was proved by the Routh-Hurwitz"):
        judge("stable", "a < 2*d", at="axial", depth="deep")


def test_without_z3_the_search_judges_and_says_so(judge, monkeypatch):
    monkeypatch.setattr(solver, "find_spec", lambda name: None)
    result = judge("inequalities", then=["a^4 + d^4 + 1 > a*d*(a + 1)/2"])
    assert (result.verdict, result.basis) == ("confirmed", "sampled")
    assert "z3-solver is not installed" in result.explanation
    assert judge("stable", RESISTS, at="axial").basis == "proved"  # which needs no solver
    assert judge("stable", "a < 2*d", at="axial").verdict == "contradicted"


def test_a_loosened_dulac_condition_is_refuted_by_a_cycle(tmp_path):
    text = rf.claims.audit("ibrahim2022").ledger.path.read_text(encoding="utf-8")
    path = tmp_path / "loose.toml"
    path.write_text(text.replace("(1 - y)^2 <= w2*w4", "(1 - y)^2 <= 3*w2*w4"), encoding="utf-8")
    result = rf.claims.audit(path)["no-cycles"]
    assert result.verdict == "contradicted" and "keeps oscillating" in result.computed
    exec(result.snippet, {})
