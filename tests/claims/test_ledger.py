import json
import random
import tomllib
from pathlib import Path

import jsonschema
import pytest

import refugia as rf
from refugia import claims
from refugia.claims.schema import schema_text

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
        (STATE | {"state": 1.0}, "or a list"),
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
        ({"kind": "outcome", "outcome": ["cycle"], "starts": [1]}, "one number for each"),
        (RANGE | {"parameter": "q"}, "Unknown parameter 'q'"),
        (RANGE | {"low": "3", "high": "2"}, "is empty"),
        (RANGE | {"low": -1}, "at least 0"),
        (RANGE | {"params": {"k": 1}}, "cannot also be in params"),
        (RANGE | {"among": "all", "count": 1}, "either an outcome"),
        (THRESHOLD | {"bifurcation": "flip"}, "Unknown bifurcation"),
        (THRESHOLD | {"value": "-3"}, "at least 0"),
        ({"kind": "sequence", "parameter": "k", "stages": ["cycle", 2]}, "is a list"),
        ({"kind": "changes", "parameter": "k", "count": -1}, "negative"),
        ({"kind": "trend", "parameter": "k"}, "rises or in falls"),
    ],
)
def test_a_malformed_entry_names_file_id_and_cause(textbook_ledger, entry, cause):
    with pytest.raises(claims.LedgerError) as error:
        textbook_ledger(STATE, entry)
    assert "textbook.toml, claim 'c2': " in str(error.value)
    assert cause in str(error.value)


HEAD = '[equations]\nx = "x*(1 - x/k) - x*y"\ny = "y*(x - d)"\n[params]\nk = 2\nd = 0.5\n'
MISTAKES = [  # the lines of an entry, of which the last is at fault, and the remedy
    ('kind = "census"\ncount = 1\namong = "interor"', "Did you mean 'interior'?"),
    ('kind = "outcome"\noutcome = "cycle"\nfigure = [1]', "Did you mean 'figures'?"),
    ('kind = "outcome"\noutcome = "cylce"', "Choose from: equilibrium"),
    ('kind = "equilibrium"\nstate = [1.0, 0.5]', "in quotes"),
    ('kind = "outcome"\noutcome = "cycle"\nparams = { kk = 1 }', "k, d"),
    ('kind = "outcome"\noutcome = "cycle"\nset = "fig3"', "There is none"),
    ('kind = "theorem"\nconclusion = "bounded"\ngiven = "k > q"', "'q'"),
    ('kind = "formula"\nquantity = "value"\nof = "F1"\nprinted = "x*(1 -"', "expected a number"),
]


@pytest.mark.parametrize("seed", range(5))
def test_all_errors_come_at_once_each_with_its_line_and_remedy(tmp_path, seed):
    text, expected = HEAD, []
    for number, (entry, remedy) in enumerate(random.Random(seed).sample(MISTAKES, 6)):
        text += f'\n[[claim]]\nid = "c{number}"\nwhere = "here"\n{entry}\n'
        expected.append((text.count("\n"), remedy))
    (tmp_path / "ms.toml").write_text(text)
    with pytest.raises(claims.LedgerError) as error:
        claims.read_ledger(tmp_path / "ms.toml")
    assert [problem.line for problem in error.value.problems] == [line for line, _ in expected]
    for problem, (_, remedy) in zip(error.value.problems, expected, strict=True):
        assert remedy in problem.cause and problem.cause in str(error.value)


def test_a_named_set_lies_under_an_entrys_own_values(tmp_path):
    entry = 'id = "a"\nwhere = "b"\nkind = "outcome"\noutcome = "cycle"\nset = "fig3"\nparams.d = 1'
    (tmp_path / "ms.toml").write_text(f"{HEAD}[sets.fig3]\nk = 4\nd = 3\n[[claim]]\n{entry}")
    assert claims.read_ledger(tmp_path / "ms.toml")["a"].params == {"k": 4, "d": 1}


def test_the_published_schema_is_current_and_fits_our_ledgers():
    top = Path(__file__).parents[2]
    text = (top / "docs" / "ledger.schema.json").read_text(encoding="utf-8")
    assert text == schema_text(), "Run: refugia schema > docs/ledger.schema.json"
    jsonschema.Draft7Validator.check_schema(schema := json.loads(text))
    validator = jsonschema.Draft7Validator(schema)
    for path in (top / "data").rglob("*.toml"):
        validator.validate(tomllib.loads(path.read_text(encoding="utf-8")))
    assert not validator.is_valid({"claim": [{"id": "a", "where": "b", "kind": "threshold"}]})


def test_ids_must_be_present_and_distinct(textbook_ledger):
    with pytest.raises(claims.LedgerError, match="'c1': line 7: Another entry has this id"):
        textbook_ledger(STATE, STATE | {"id": "c1"})
    with pytest.raises(claims.LedgerError, match="'number 2': line 6: The field 'id' is missing"):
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
