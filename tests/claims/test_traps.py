"""Statements in which a premise is easily dropped, or a field ignored. Each has a known truth."""

import io
from pathlib import Path
from types import SimpleNamespace

import pytest

import refugia as rf
from refugia.proofs import solver

TRAPS = Path(__file__).parent / "traps"
REFUTED = {
    "closed_domain": "the disease-free state lies on the edge S + Y = 1, and the sign is reversed",
    "degree": "A and 1 are both equilibria",
    "heteroclinic": "for a < 1 < b and a + b > 2, a cycle of saddles attracts",
    "hidden_cycle": "a stable cycle surrounds the sink for k from 58.24 to 63.46",
    "long_decimal": "it fails at r = 0.3",
    "lost_pole": "it fails at b = 1",
    "negative_rate": "its limits allow r < 0",
    "no_crossing": "the eigenvalues touch the axis, and do not cross",
    "null_vector": "the matrix is regular, except at the threshold",
    "params_ignored": "at r = -1 the origin is stable",
    "region": "starts below A die out",
    "signed_limits": "for A < 0, -A is a positive equilibrium too",
    "square_root": "small populations die out",
    "then_ignored": "solutions tend to K",
}


def results(name):
    return rf.claims.audit(TRAPS / f"{name}.toml").results


@pytest.mark.parametrize("name", REFUTED)
def test_it_is_refuted(name):
    (result,) = results(name)
    assert result.verdict == "contradicted", REFUTED[name]
    exec(result.snippet, {})


def test_a_point_at_which_the_field_is_undefined_gets_no_verdict():
    assert results("undefined_origin")[0].verdict == "untestable"


@pytest.mark.parametrize("name", ["closed_domain_true", "may_leonard", "refuge_stable"])
def test_a_true_one_is_proved(name):
    assert results(name)[0].proof.witness


@pytest.mark.parametrize("name", ["closed_domain_true", "refuge_bounded", "refuge_stable"])
def test_a_true_one_is_confirmed(name):
    for result in results(name):
        assert result.verdict == "confirmed"
        assert ("[limits]" in result.explanation) == name.startswith("refuge")


def verdict(tmp_path, top, entry):
    head = '[equations]\nx = "x*(1 - x)*(x + A)*(1 - m)"\n[params]\nA = 0.3\nm = 0.5\n'
    points = '[points]\nO = ["0"]\nE = ["xs"]\n[[claim]]\nid = "c"\nwhere = "here"\n'
    (tmp_path / "ms.toml").write_text(f"{top}\n{head}{points}{entry}")
    result = rf.claims.audit(tmp_path / "ms.toml")["c"]
    return result.verdict, result.basis


SOURCE = 'kind = "theorem"\nconclusion = "source"\nat = "O"\n'
NONE = 'kind = "theorem"\nconclusion = "equilibria"\nat = "E"\ncount = "none"\n'
ONE = 'kind = "formula"\nquantity = "equilibrium"\nat = "E"\nprinted = ["1"]\n'
THEN = 'kind = "theorem"\nconclusion = "inequalities"\nthen = '
AT_E = 'conclusion = "inequalities"\nat = "E"\n'
CENSUS = 'kind = "census"\namong = "interior"\ncount = 1\n'
PROVED, REFUTATION = ("confirmed", "proved"), ("contradicted", "proved")


@pytest.mark.parametrize(
    ("top", "entry", "expected"),
    [
        ("", SOURCE, PROVED),
        ("", SOURCE + "counterexample.params = { m = 1.7 }", PROVED),
        ("limits = { m = [0, 2] }", SOURCE, REFUTATION),
        ("", SOURCE + "params = { m = 1.7 }", REFUTATION),
        ("", SOURCE + "params = { m = 1.7, A = -1 }", PROVED),
        ('domain = "x < 1"', NONE, PROVED),
        ('domain = "0 < x <= 1"', NONE, REFUTATION),
        ('domain = "x <= 1"', CENSUS, PROVED),
        ("", ONE, PROVED),
        ("", ONE + "params = { A = -0.5 }", REFUTATION),
        ("", SOURCE + 'then = "A > 1"', ("untestable", "computed")),
        ("", SOURCE + 'count = "one"', ("untestable", "computed")),
        ("", ONE + 'of = "x"', ("untestable", "computed")),
        ("", SOURCE + 'parameter = "A"', ("untestable", "computed")),
        ("", SOURCE + 'throughout.A = "1"', ("untestable", "computed")),
        ("", THEN + '"A > 0.1 or A < 0.10000000000000000001"', PROVED),
        ("", THEN + '"A > 0.10000000000000000001 or A <= 0.1"', REFUTATION),
        # The parser rounds this constant, and its square would then differ from 2^0.6.
        ("", THEN + '"A != 2^0.3 or A^2 <= 2^0.6"', ("confirmed", "sampled")),
    ],
)
def test_each_field_counts(tmp_path, top, entry, expected):
    assert verdict(tmp_path, top, entry) == expected


def test_a_solver_that_is_stopped_costs_the_proof_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(solver, "_worker", lambda owner: worker)
    monkeypatch.setattr(solver, "_end", lambda worker: None)
    worker = SimpleNamespace(stdin=io.StringIO(), stdout=io.StringIO())  # which never answers
    verdict(tmp_path, "", THEN + '"A^4 + m^4 + 2 > A*m*(A + 1)"')
    (result,) = rf.claims.audit(tmp_path / "ms.toml").results
    assert (result.verdict, result.basis) == ("confirmed", "sampled")
    assert "the solver did not finish" in result.explanation


@pytest.mark.parametrize(
    ("equation", "params", "entry"),
    [
        ("x*(1 - x)", "", 'conclusion = "stable"\nat = "O"'),
        ("x*(r - x)", "r = 1", 'conclusion = "equilibria"\nat = "O"\ncount = 0'),
        ("x*(value - x)", "value = 1", f'{AT_E}given = "value <= 2"\nthen = "xs < 2"'),
        ("x*(r - x)", "r = 1", f'{AT_E}given = "r > 2"\nthen = "xs >= 2"\nonly_if = true'),
    ],
)
def test_a_refutation_in_an_unusual_setting(tmp_path, equation, params, entry):
    head = f'equations.x = "{equation}"\nparams = {{ {params} }}\n'
    head += 'points = { O = ["0"], E = ["xs"] }\n[[claim]]\nid = "c"\nwhere = "T"\n'
    (tmp_path / "ms.toml").write_text(f'{head}kind = "theorem"\n{entry}')
    result = rf.claims.audit(tmp_path / "ms.toml")["c"]
    assert (result.verdict, result.basis) == REFUTATION
    exec(result.snippet, {})
