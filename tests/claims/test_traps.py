"""Statements in which a premise is easily dropped, or a field ignored. Each has a known truth."""

import operator
import random
from pathlib import Path

import pytest

import refugia as rf
from refugia.proofs import decide, solver

TRAPS = Path(__file__).parent / "traps"
REFUTED = {
    "closed_domain": "the disease-free state lies on the edge S + Y = 1, and the sign is reversed",
    "hidden_cycle": "a stable cycle surrounds the sink for k from 58.24 to 63.46",
    "negative_rate": "its limits allow r < 0",
    "null_vector": "the matrix is regular, except at the threshold",
    "params_ignored": "at r = -1 the origin is stable",
    "region": "starts below A die out",
    "signed_limits": "for A < 0, -A is a positive equilibrium too",
    "then_ignored": "solutions tend to K",
}
FALSE_BUT_UNDECIDED = {
    "degree": "A and 1 are both equilibria",
    "no_crossing": "the eigenvalues touch the axis, and do not cross",
    "square_root": "small populations die out",
    "undefined_origin": "the field is undefined there",
}
FALSE_ONLY_AT_AN_EQUALITY = {"long_decimal": "r = 0.3", "lost_pole": "b = 1"}


def results(name):
    return rf.claims.audit(TRAPS / f"{name}.toml").results


@pytest.mark.parametrize("name", REFUTED)
def test_it_is_refuted(name):
    (result,) = results(name)
    assert result.verdict == "contradicted", REFUTED[name]
    exec(result.snippet, {})


@pytest.mark.parametrize("name", FALSE_BUT_UNDECIDED)
def test_it_is_not_confirmed(name):
    assert results(name)[0].verdict in ("contradicted", "untestable"), FALSE_BUT_UNDECIDED[name]


@pytest.mark.parametrize("name", FALSE_ONLY_AT_AN_EQUALITY)
def test_it_is_not_proved(name):
    (result,) = results(name)
    assert (result.verdict, result.basis) != ("confirmed", "proved")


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
        ('domain = "0 < x <= 1"', NONE, ("contradicted", "computed")),
        ('domain = "x <= 1"', CENSUS, ("confirmed", "computed")),
        ("", ONE, PROVED),
        ("", ONE + "params = { A = -0.5 }", REFUTATION),
        ("", SOURCE + 'then = "A > 1"', ("untestable", "computed")),
        ("", SOURCE + 'count = "one"', ("untestable", "computed")),
        ("", ONE + 'of = "x"', ("untestable", "computed")),
    ],
)
def test_each_field_counts(tmp_path, top, entry, expected):
    assert verdict(tmp_path, top, entry) == expected


def test_a_solver_that_is_stopped_costs_the_proof_alone(tmp_path, monkeypatch):
    def stopped(*arguments, **options):
        raise solver.SolverStopped

    decide.follows.cache_clear()
    monkeypatch.setattr(decide, "polynomial_form", stopped)
    assert verdict(tmp_path, "", SOURCE) == ("confirmed", "sampled")


def generated(seed):
    """About x' = x (p - a - x), which rests at p - a. Gives the ledger and the truth.

    Every threshold is a multiple of 1/4, so the multiples of 1/8 decide each statement.
    """
    rng = random.Random(seed)
    a, top, edge = rng.randint(-4, 4) / 4, rng.randint(1, 4) / 4, rng.choice(["", "<", "<="])
    relations = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}

    def exists(p):
        return p > a and (not edge or relations[edge](p - a, top))

    entry, holds = rng.choice(
        [
            ('conclusion = "stable"\nat = "O"', lambda p: p < a),
            ('conclusion = "source"\nat = "O"', lambda p: p > a),
            ('conclusion = "equilibria"\nat = "E"\ncount = "none"', lambda p: not exists(p)),
            ('conclusion = "equilibria"\nat = "E"\ncount = "one"', exists),
            (
                f'conclusion = "inequalities"\nat = "E"\nthen = "xs < {top}"',
                lambda p: not exists(p) or p - a < top,
            ),
        ]
    )
    sign, bound = rng.choice([*relations]), rng.choice([a, a + top]) + rng.choice([-0.25, 0, 0.25])
    values = [k / 8 for k in range(-23, 24)]
    if rng.random() < 0.25:
        values = [rng.choice(values[1::2]) + 1 / 8]
        entry += f"\nparams.p = {values[0]}"
    text = f'domain = "x {edge} {top}"\n' * bool(edge)
    text += f'limits.p = [-3, 3]\nparams.p = 0.6\nequations.x = "x*(p - ({a}) - x)"\n'
    text += 'points = { O = ["0"], E = ["xs"] }\n[[claim]]\nid = "c"\nwhere = "T"\n'
    text += f'kind = "theorem"\ngiven = "p {sign} {bound}"\n{entry}\n'
    return text, all(holds(p) for p in values if relations[sign](p, bound))


@pytest.mark.parametrize("seed", range(80))
def test_nothing_false_is_proved_and_nothing_true_refuted(tmp_path, seed):
    text, is_true = generated(seed)
    (tmp_path / "ms.toml").write_text(text)
    result = rf.claims.audit(tmp_path / "ms.toml")["c"]
    if is_true:
        assert result.verdict != "contradicted", text
    else:
        assert (result.verdict, result.basis) != PROVED, text
