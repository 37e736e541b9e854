import json

import pytest

import refugia as rf
from refugia import claims

TRUE = {"kind": "equilibrium", "state": ["1.00", "1.00"], "figures": [1]}
SLIP = {"kind": "equilibrium", "state": ["1.00", "-1.00"], "figures": [1, 2]}
DETAIL = {"kind": "census", "among": "all", "count": 7, "params": {"k": 4}, "figures": [2]}
CONCLUSION = {"kind": "outcome", "outcome": ["cycle"], "says": "<b>x*y</b> costs $1 | $2 [a](b)"}
RANGE = {"kind": "range", "parameter": "k", "low": "3.0", "outcome": ["cycle"]}


@pytest.fixture
def audit(textbook_ledger):
    return claims.Audit(textbook_ledger(TRUE, SLIP, DETAIL, CONCLUSION))


def test_the_summary_has_the_tally_and_the_main_findings(audit):
    summary = audit.summary()
    assert summary.rows == [["numbers", 1, 0, 2, 0], ["outcomes", 0, 0, 1, 0], ["all", 1, 0, 3, 0]]
    assert f"Section 4. Published: {CONCLUSION['says']}. Computed: spiral sink." in repr(summary)
    assert "Details that differ: Section 3." in repr(summary)
    assert "Section 2" not in repr(summary)


def test_claims_stand_beside_their_figures(audit):
    assert [row[0] for row in audit.for_figure(2).rows] == ["Section 2", "Section 3, k = 4"]
    assert [row[0] for row in audit.elsewhere().rows] == ["Section 4"]
    assert "slip of the sign" in repr(audit.for_figure(1))
    assert "No claim" in repr(audit.for_figure(9))


def test_claims_json(audit):
    first, _, third, _ = json.loads(audit.to_json())
    assert list(first)[:7] == ["id", "where", "kind", "params", "published", "computed", "verdict"]
    assert (first["published"], first["computed"]) == ("equilibrium (1.00, 1.00)", "(1, 1)")
    assert (third["params"], third["verdict"]) == ({"k": 4}, "contradicted")


def test_overrides_withdraw_the_claims_that_they_touch(textbook_ledger):
    ledger = textbook_ledger(TRUE, DETAIL, RANGE)

    def judged(**overrides):
        return [record["id"] for record in claims.Audit(ledger, overrides=overrides).records()]

    assert judged(k=2) == ["c1", "c2", "c3"]  # the base value
    assert judged(k=2.5) == ["c2", "c3"]  # these set k themselves
    assert judged(k=2.5, d=0.4) == []
    beside = claims.Audit(ledger, overrides={"k": 2.5}).for_figure(1)
    assert not beside.rows
    assert "No verdict on 1 claim" in repr(beside)
    with pytest.raises(rf.InputError, match="Unknown parameter"):
        claims.Audit(ledger, overrides={"q": 1})


def test_a_deep_audit_looks_closer_to_zero(textbook_ledger):
    # y invades (1, 0) unless p < 0.04, which is below the model's range.
    field = {"x": "x*(1 - x - y)", "y": "y*(p*x - 0.04 - y)"}
    model = rf.Model(field, {"p": 0.5}, box={"x": (0, 1), "y": (0, 1)}, ranges={"p": (0.1, 1)})
    claim = {"kind": "range", "parameter": "p", "low": 0, "outcome": ["equilibrium"]}
    ledger = textbook_ledger(claim, model=model)
    shallow, deep = (claims.Audit(ledger, depth=depth)["c1"] for depth in ("notebook", "deep"))
    assert (shallow.verdict, shallow.explanation) == ("confirmed", "Checked for p from 0.1 to 1.")
    assert deep.verdict == "contradicted"
    assert deep.computed == "equilibrium without y up to p = 0.04; equilibrium to 1"


def test_a_contradiction_needs_its_evidence(audit):
    with pytest.raises(ValueError, match="without a confirmation"):
        claims.Result(audit.ledger["c1"], "contradicted", "1", "2")


@pytest.fixture
def folder(audit, tmp_path):
    for key in ("majeed2022", "textbook"):
        (tmp_path / key).mkdir()
        (tmp_path / key / "claims.json").write_text(audit.to_json(), encoding="utf-8")
    return tmp_path


def test_the_report_puts_conclusions_first_and_slips_last(folder, audit):
    report = claims.report(folder)
    assert report.rindex("Section 4") < report.index("Section 3")
    assert report.rindex("Section 3") < report.index("Section 2")
    assert "Section 1" not in report
    assert audit["c4"].snippet in report
    assert r"#### Section 4: \<b\>x\*y\</b\> costs \$1 | \$2 \[a\](b)" in report


def test_the_tally_has_a_row_for_each_paper(folder):
    assert claims.tally(folder).splitlines()[2:] == [
        "| Majeed and Ghafel (2022) | 4 | 1 | 0 | 3 | 0 | 1 |",
        "| textbook | 4 | 1 | 0 | 3 | 0 | 1 |",
        "| **All** | 8 | 2 | 0 | 6 | 0 | 2 |",
    ]


@pytest.mark.parametrize("content", ["", "{}", "[1]", '[{"id": "a"}]'])
def test_a_damaged_claims_file_is_named(folder, content):
    (folder / "textbook" / "claims.json").write_text(content)
    with pytest.raises(rf.InputError, match=r"textbook.claims\.json"):
        claims.report(folder)
