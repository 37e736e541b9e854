import pytest

import refugia as rf
from refugia import claims

STATE = {"kind": "equilibrium", "state": ["1.0", "1.0"]}
RANGE = {"kind": "range", "parameter": "k", "outcome": ["cycle"]}
THRESHOLD = {"kind": "threshold", "parameter": "k", "value": "3.0", "bifurcation": "hopf"}


def test_an_entry_is_read_with_its_digits(textbook_ledger):
    entry = STATE | {"state": ["1.00", "1.0"], "figures": [3], "params": {"k": 2.5}}
    ledger = textbook_ledger(entry)
    claim = ledger["c1"]
    assert (claim["state"], claim.figures) == (["1.00", "1.0"], (3,))
    assert claim.place == "Section 1, k = 2.5"
    assert ledger.model_of(claim).params["k"] == 2.5


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (STATE | {"kind": "guess"}, "Unknown kind 'guess'"),
        (STATE | {"where": None}, "'where' is missing"),
        (STATE | {"state": None}, "'state' is missing"),
        (STATE | {"verdict": "confirmed"}, "Unknown field 'verdict'"),
        (STATE | {"state": "1.0"}, "state must be a list"),
        (STATE | {"state": [1.0, 1.0]}, "digits as printed"),
        (STATE | {"state": ["1.0", "nan"]}, "digits as printed"),
        (STATE | {"state": ["1.0"]}, "needs 2 numbers"),
        (STATE | {"state": []}, "needs 2 numbers"),
        (STATE | {"params": {"q": 1}}, "Unknown parameter 'q'"),
        (STATE | {"params": {"k": "two"}}, "k must be a finite number"),
        (STATE | {"params": {"k": -1}}, "k must be at least 0"),
        (STATE | {"root": "none"}, "root must be the id"),
        (STATE | {"root": "c2"}, "root must be the id"),
        (STATE | {"figures": ["3a"]}, "figure numbers"),
        ({"kind": "eigenvalues", "at": [0], "values": ["1", "2"]}, "one number for each"),
        ({"kind": "routh-hurwitz", "quantity": "a3", "value": "1"}, "Unknown quantity 'a3'"),
        ({"kind": "census", "among": "all"}, "either a count"),
        ({"kind": "census", "among": "all", "count": True}, "whole number"),
        ({"kind": "census", "among": "all", "types": [["sink"]]}, "Unknown type"),
        ({"kind": "outcome", "outcome": ["wobble"]}, "Unknown outcome 'wobble'"),
        ({"kind": "outcome", "outcome": ["equilibrium without z"]}, "Unknown variable 'z'"),
        ({"kind": "outcome", "outcome": []}, "An outcome is a list"),
        ({"kind": "outcome", "outcome": ["cycle"], "starts": [1, 1]}, "one number for each"),
        (RANGE | {"parameter": "q"}, "Unknown parameter 'q'"),
        (RANGE | {"low": "3", "high": "2"}, "is empty"),
        (RANGE | {"low": -1}, "at least 0"),
        (RANGE | {"params": {"k": 1}}, "cannot also be in params"),
        (RANGE | {"among": "all", "count": 1}, "either an outcome"),
        (THRESHOLD | {"bifurcation": "flip"}, "Unknown bifurcation"),
        (THRESHOLD | {"value": "-3"}, "at least 0"),
        ({"kind": "sequence", "parameter": "k", "stages": ["cycle", "chaos"]}, "is a list"),
        ({"kind": "changes", "parameter": "k", "count": -1}, "negative"),
        ({"kind": "trend", "parameter": "k"}, "rises or in falls"),
    ],
)
def test_a_malformed_entry_names_file_id_and_cause(textbook_ledger, entry, cause):
    with pytest.raises(claims.LedgerError) as error:
        textbook_ledger(STATE, entry)
    assert "textbook.toml, claim 'c2': " in str(error.value)
    assert cause in str(error.value)


def test_ids_must_be_present_and_distinct(textbook_ledger):
    with pytest.raises(claims.LedgerError, match="'c1': Another entry has this id"):
        textbook_ledger(STATE, STATE | {"id": "c1"})
    with pytest.raises(claims.LedgerError, match="'number 2': The field 'id' is missing"):
        textbook_ledger(STATE, STATE | {"id": None})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            b'[[claim]]\nid = "a"\n[[claim]]\nid = "b"\nstate = [1,,]\n',
            "claim 'b'.*this is not valid TOML",
        ),
        (b"\xff\xfe\x00", "damaged or is not text"),
        (b'paper = "nobody1900"', "no paper 'nobody1900'"),
        (b'paper = "majeed2022"\n[claim]\nid = "a"', r"Begin each entry with \[\[claim"),
        (b'paper = "majeed2022"\n[[claims]]\nid = "a"', "Unknown table 'claims'"),
    ],
)
def test_a_malformed_file_is_refused(tmp_path, content, cause):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(claims.LedgerError, match=f"bad.toml.*{cause}"):
        claims.audit(tmp_path / "bad.toml")


def test_a_missing_file_an_unknown_paper_and_an_unknown_depth_are_refused(tmp_path):
    with pytest.raises(claims.LedgerError, match="cannot be read"):
        claims.audit(str(tmp_path / "none.toml"))
    with pytest.raises(rf.InputError, match="majeed2022"):
        claims.audit("majeed")
    with pytest.raises(rf.InputError, match="notebook, deep"):
        claims.audit("majeed2022", depth="thorough")


def many(line, count):
    return "".join(line.format(i=i, next=i + 1) + "\n" for i in range(count))


ONE = '[equations]\nx = "-x"\n'
BOUNDED = '[[claim]]\nid = "c"\nkind = "theorem"\nwhere = "1"\nsays = "s"\nconclusion = "bounded"\n'
TOO_LARGE = {
    "200": "[equations]\n" + many('x{i} = "-x{i}"', 5000),
    "5,000": ONE + "[params]\n" + many("p{i} = 1", 5001),
    "10,000": ONE + many("[[claim]]", 10_001),
    "16 levels": "a" + ".a" * 20_000 + " = 1",
    "16": "a = " + "[" * 20_000,
    "100,000": ONE + "[notation]\na0 = 'x'\n" + many("a{next} = 'a{i}^2 + a{i}'", 40) + BOUNDED,
    "50": ONE + "[notation]\na0 = 'x'\n" + many("a{next} = 'a{i} + 1'", 400) + BOUNDED,
}


@pytest.mark.parametrize("limit", TOO_LARGE)
def test_a_ledger_past_a_limit_is_refused(tmp_path, limit):
    (tmp_path / "large.toml").write_text(TOO_LARGE[limit])
    with pytest.raises(claims.LedgerError, match=f"the limit is {limit}"):
        claims.read_ledger(tmp_path / "large.toml")


def test_dots_and_brackets_in_text_are_no_nesting_and_twelve_variables_are_few(tmp_path):
    noise = "[{." * 30
    text = "[equations]\n" + many('x{i} = "-x{i}"', 12) + BOUNDED
    (tmp_path / "l.toml").write_text(f'{text}note = """{noise}\n"\\"""" # {noise}')
    assert claims.read_ledger(tmp_path / "l.toml")["c"].note.startswith(noise)
