import json
from dataclasses import replace

import pytest

import refugia as rf
from refugia import claims

TRUE = {"kind": "equilibrium", "state": ["1.00", "1.00"], "figures": [1]}
SLIP = {"kind": "equilibrium", "state": ["1.00", "-1.00"], "figures": [1, 2]}
DETAIL = {"kind": "equilibrium", "state": ["1.9", "2.7"], "params": {"k": 4}, "figures": [2]}
CONCLUSION = {"kind": "outcome", "outcome": ["cycle"], "says": "<b>x*y</b> costs $1 | $2 [a](b)"}
RANGE = {"kind": "range", "parameter": "k", "low": "3.0", "outcome": ["cycle"]}


@pytest.fixture
def audit(textbook_ledger):
    return claims.Audit(textbook_ledger(TRUE, SLIP, DETAIL, CONCLUSION))


def test_the_summary_has_the_tally_and_the_main_findings(audit):
    summary = audit.summary()
    assert summary.rows == [
        ["numbers", 1, 0, 2, 0, 1, 0, 0, 0],
        ["outcomes", 0, 0, 1, 0, 0, 0, 0, 0],
        ["all", 1, 0, 3, 0, 1, 0, 0, 0],
    ]
    assert summary.notes == [
        "What holds. All that is stated of 1 of 2 figures is borne out, exactly or nearly; "
        "of 4 statements, 1 is proved.",
        "What does not. At the base values, the populations end in a stable focus (against "
        "Section 4); 1 detail and 1 slip change no conclusion; not all that is stated of Fig. 2 "
        "holds.",
        "What we found besides. Nothing.",
        "Details that differ: Section 3.",
        "Slips: Section 2.",
    ]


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


def test_a_contradiction_needs_its_evidence(audit):
    with pytest.raises(ValueError, match="without a confirmation"):
        claims.Result(audit.ledger["c1"], "contradicted", "1", "2")


@pytest.fixture
def folder(audit, tmp_path):
    for key in ("majeed2022", "textbook"):
        (tmp_path / key).mkdir()
        (tmp_path / key / "claims.json").write_text(audit.to_json(), encoding="utf-8")
    return tmp_path


def test_the_report_opens_with_three_sentences_and_heads_a_finding_with_what_is_true(folder):
    report = claims.report(folder)
    opening = report.partition("## The tally")[0]
    assert opening.count("- **What ") == 6
    assert "[textbook](textbook/README.md)" in opening
    assert "### At the base values, the populations end in a stable focus" in report
    assert r"\<b\>x\*y\</b\> costs \$1 | \$2 \[a\](b)" in report
    assert "Section 1" not in report
    assert "assert" not in report


def test_a_papers_page_has_every_claim_with_conclusions_first(folder, audit):
    page = claims.pages(folder)["textbook/README.md"].partition("## Findings")[2]
    places = [page.index(f"Section {number}") for number in (4, 3, 2, 1)]
    assert places == sorted(places)
    assert audit["c4"].snippet in page
    assert "<b>" not in page


def test_the_tally_has_a_row_for_each_paper(folder):
    assert [row.rsplit("|", 5)[0] for row in claims.tally(folder).splitlines()[2:]] == [
        "| Majeed and Ghafel (2022) | 4 | 1 | 0 | 3 | 0 | 1 ",
        "| textbook | 4 | 1 | 0 | 3 | 0 | 1 ",
        "| **All** | 8 | 2 | 0 | 6 | 0 | 2 ",
    ]


def test_a_hopf_point_that_is_not_there_heads_the_report(textbook_ledger):
    at = {"params": {"d": 0.8}, "figures": [5]}  # where the Hopf point is at k = 9
    panel = at | {"kind": "outcome", "outcome": ["equilibrium without y"]}
    hopf = at | {"kind": "threshold", "parameter": "k", "bifurcation": "hopf", "value": "2.5"}
    holds, fails, _ = claims.Audit(textbook_ledger(panel, hopf)).summary().notes
    assert "figure" not in holds
    assert fails.startswith("What does not. There is no Hopf point")


def test_no_sentence_or_tally_adds_the_proved_to_the_sampled(tmp_path):
    theorem = {"where": "T", "kind": "theorem", "params": {}, "published": "p", "computed": "c"}
    records = [
        {"verdict": "confirmed", "basis": "proved"},
        *[{"verdict": "confirmed", "basis": "sampled"}] * 2,
        *[{"verdict": "confirmed", "basis": "proved", "applies": "never"}] * 3,
        *[{"verdict": "contradicted", "basis": "proved"}] * 4,
    ]
    (tmp_path / "ms").mkdir()
    text = json.dumps([theorem | r | {"id": str(i)} for i, r in enumerate(records)])
    (tmp_path / "ms" / "claims.json").write_text(text)
    report = claims.report(tmp_path)
    assert "| ms | 10 | 6 | 0 | 4 | 0 | 0 | 1 | 0 | 2 | 3 |" in report
    assert "| ms | 10 | 1 | 3 | 0 | 0 | 2 | 4 | 0 |" in report
    assert "1 is proved, 3 are true but vacuous, 2 are unproved" in report
    assert "hold as printed" not in report
    assert "contacted" not in report  # which only the referee can know


def test_a_root_cause_counts_once(textbook_ledger, tmp_path):
    again = CONCLUSION | {"root": "c2", "says": "Again."}
    audit = claims.Audit(textbook_ledger(again, CONCLUSION, again))
    (tmp_path / "ms").mkdir()
    (tmp_path / "ms" / "claims.json").write_text(audit.to_json(), encoding="utf-8")
    assert "| ms | 3 | 0 | 0 | 3 | 0 | 1 |" in claims.tally(tmp_path)
    assert claims.report(tmp_path).count("### ") == 1
    assert "Section 2 / Section 1 / Section 3" in claims.report(tmp_path)


def test_nobody_is_charged_with_a_fault_of_our_copy(judge):
    doubt = {"doubt": "The sign is smudged."}
    assert judge(TRUE | doubt).verdict == "confirmed"
    result = judge(SLIP | doubt)
    assert (result.verdict, result.computed) == ("untestable", "(1, 1)")
    assert "The sign is smudged." in result.explanation


@pytest.mark.parametrize("content", ["", "{}", "[1]", '[{"id": "a"}]'])
def test_a_damaged_claims_file_is_named(folder, content):
    (folder / "textbook" / "claims.json").write_text(content)
    with pytest.raises(rf.InputError, match=r"textbook.claims\.json"):
        claims.report(folder)


def test_a_finding_that_is_its_own_repair_is_said_once(audit):
    result = replace(audit["c2"], finding="It is 1.", cause="", repair="It is 1. (Proved.)")
    assert result.remark() == "It is 1. (Proved.)"
    assert replace(result, finding="It is not 2.").remark() == "It is not 2. It is 1. (Proved.)"
