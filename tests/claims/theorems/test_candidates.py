"""A proposed counterexample is a place to look, and never a verdict."""

import pytest

import refugia as rf

# False only for K beyond a million, where no draw goes.
REMOTE = ("stable", "K < 1 + 2*xs or K > 1e6")


def test_a_counterexample_in_the_entry_is_checked_and_certified(judge):
    result = judge(*REMOTE, at="inner", counterexample={"params": {"K": 2e6}})
    assert (result.verdict, result.basis) == ("contradicted", "proved")
    assert "mpmath" in result.confirmation


def test_values_that_miss_the_hypothesis_or_meet_the_conclusion_refute_nothing(judge):
    for values in ({"K": 10}, {"K": 1}):
        result = judge("stable", "K < 1 + 2*xs", at="inner", counterexample={"params": values})
        assert (result.verdict, result.basis) == ("confirmed", "proved")


def test_a_counterexample_must_keep_the_presumed_uniqueness(judge):
    # The roots are 1, 2 and 3 at h = 0, and the middle one is unstable.
    cubic = rf.Model({"x": "x*(h - (x - 1)*(x - 2)*(x - 3))"}, {"h": 0.1})
    fields = {"model": cubic, "at": "inner", "counterexample": {}}
    assert judge("globally stable", **fields).verdict == "contradicted"
    assert judge("globally stable", presuming=["unique"], **fields).verdict == "confirmed"


def test_the_older_file_of_values_is_still_read(judge, tmp_path):
    (tmp_path / "leads").mkdir()
    (tmp_path / "leads/paper.toml").write_text("[entry]\nK = 2e6")
    assert "K = 2" in judge(*REMOTE, at="inner").computed
    (tmp_path / "leads/paper.toml").write_text("[entry]\nw99 = 1")
    with pytest.raises(rf.InputError, match=r"leads.paper\.toml, entry.*'w99'"):
        judge(*REMOTE, at="inner")


def pole_theorem(tmp_path, *changes):
    text = rf.claims.audit("abdulsada2025").ledger.path.read_text(encoding="utf-8")
    start = text.rindex("[[claim]]", 0, text.index('id = "theorem-1"\n'))
    text = text[start : text.index("repair.says", start)]
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "pole.toml").write_text(f'paper = "abdulsada2025"\n{text}', encoding="utf-8")
    return rf.claims.audit(tmp_path / "pole.toml")["theorem-1"]


def test_a_solution_that_ends_at_a_pole_is_not_set_aside(tmp_path):
    result = pole_theorem(tmp_path)
    assert (result.verdict, result.basis) == ("contradicted", "proved")
    assert "t = 5.569" in result.computed
    exec(result.snippet, {})


@pytest.mark.parametrize(
    "change",
    [
        ("[7.6, 400, 7.7]", "[7.6, 4, 7.7]"),  # outside the walls
        ("[7.6, 400, 7.7]", "[7.6, 400, 10.2]"),  # outside the domain
        ("5*z > 430", "z/2 > 400"),  # a wall that solutions cross
        ('"20 - z"', '"20 + z"'),
        ('"20 - z"', '"9 - z"'),
    ],
)
def test_a_wrong_barrier_certifies_nothing(tmp_path, change):
    result = pole_theorem(tmp_path, change)
    assert (result.verdict, result.basis) == ("contradicted", "computed")
