"""Certificates: written by an audit, replayed with no search, and invalid after any change."""

import json
import os
import re
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import refugia as rf
from refugia import cli
from refugia.claims.statements.building import statement_of
from refugia.compendium import folders
from refugia.proofs import certificates, second_solver

LEDGER = """
[equations]
x = "r*x*(1 - x/K) - a*x*y/(1 + x)"
y = "a*x*y/(1 + x) - d*y"
[params]
r = 1
K = 2
a = 1
d = 0.4
[points]
A = ["xa", "0"]
E = ["xs", "ys"]
[[claim]]
id = "axial"
kind = "theorem"
where = "Theorem 1 <b> & 5% $"
conclusion = "stable"
at = "A"
given."3_{a}" = "a*K/(1 + K) < d"
only_if = true
[[claim]]
id = "bounded"
kind = "theorem"
where = "Theorem 2"
conclusion = "bounded"
proof.bounds = ["x <= K", "x + y <= K*(r + d)^2/(4*r*d)"]
[[claim]]
id = "false"
kind = "theorem"
where = "Theorem 3"
conclusion = "saddle"
at = "E"
[[claim]]
id = "empty"
kind = "theorem"
where = "Theorem 4"
conclusion = "saddle"
at = "E"
given = ["a < d"]
[[claim]]
id = "prey"
kind = "formula"
where = "eq. 2"
quantity = "equilibrium"
at = "E"
printed = ["d/(a - d)", "ys"]
[[claim]]
id = "count"
kind = "census"
where = "Fig. 1"
among = "all"
count = 3
"""
IDS = ["axial", "bounded", "false", "empty", "prey", "count"]


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    (top := tmp_path_factory.mktemp("audited")).joinpath("ms.toml").write_text(LEDGER)
    (top / "review/ms").mkdir(parents=True)
    for name, text in (audit := rf.claims.audit(top / "ms.toml")).files().items():
        (top / "review/ms" / name).write_text(text, encoding="utf-8")
    return top, audit


@pytest.fixture
def here(audited, tmp_path, monkeypatch):
    shutil.copytree(audited[0], tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def invalid():
    return {id: v.reason for id, v in rf.claims.verify("ms.toml", "review").items() if not v.valid}


def edit(name, old, new):
    text = Path(name).read_text(encoding="utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), encoding="utf-8")


def test_the_command_verifies_each_with_no_search(here):
    code = (
        "import sys; from refugia.cli import main; status = main(['verify', 'ms.toml', 'review']);"
        "from refugia.proofs.tactics.derivations import derivation;"
        "assert not derivation.cache_info().misses;"
        "sys.exit(status)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "6 of 6" in run.stdout and list(rf.claims.verify("ms.toml", "review/ms")) == IDS


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [
        ("- d*y", "- 2*d*y", IDS),
        ("(1 + K) < d", "(1 + K) < 2*d", ["axial"]),
        ("(1 + K) < d", "(1 + K) <= d", ["axial"]),
        ("d/(a - d)", "d/(a + d)", ["prey"]),
        ("count = 3", "count = 2", ["count"]),
        ("d = 0.4", "d = 0.9", ["count"]),
        ("[points]", "[limits]\nr = [-1, 2]\n[points]", IDS[:-1]),
        ("[equations]", 'domain = "x < 9"\n[equations]', IDS),
        ('id = "prey"', 'id = "other"', ["prey"]),
        ("Theorem 2", "Lemma 2", []),
    ],
)
def test_a_changed_ledger_makes_invalid_what_it_touches(here, old, new, lost):
    edit("ms.toml", old, new)
    assert list(invalid()) == lost
    assert cli.main(["verify", "ms.toml", "review"]) == int(bool(lost))


def test_the_kernel_refuses_a_certificate_that_is_sealed_anew_for_a_false_claim(here):
    edit("ms.toml", "(1 + K) < d", "(1 + K) < 2*d")
    edit("ms.toml", "d/(a - d)", "d/(a + d)")
    edit("ms.toml", "count = 3", "count = 2")
    ledger, path = rf.claims.read_ledger("ms.toml"), Path("review/ms/certificates.json")
    stored = json.loads(path.read_text())
    for id, certificate in stored.items():
        statement = statement_of(ledger[id], ledger, certificate.get("about", ""))
        stored[id] = certificates.sealed(
            certificate | {"statement": certificates.fingerprint(statement)}
        )
    path.write_text(json.dumps(stored))
    assert list(found := invalid()) == ["axial", "prey", "count"]
    assert not any("changed" in reason for reason in found.values())


def test_any_changed_character_of_a_certificate_makes_it_invalid(here):
    text = (path := Path("review/ms/certificates.json")).read_text()
    for place in range(3, len(text) - 4, 37):
        path.write_text(text[:place] + ("7" if text[place] != "7" else "8") + text[place + 1 :])
        assert invalid(), text[place - 20 : place + 20]


@pytest.mark.parametrize(
    "change",
    [
        {"derivations": ""},
        {"derivations": "u1 d99.99;zz"},
        {"derivations": 5},
        {"argument": {"bounds": [{"__import__": ["os"]}]}},
        {"argument": {"bounds": [{"<=": ["x", {"^": ["9", {"^": ["9", "999"]}]}]}]}},
        {"argument": {"bounds": [{"<=": ["x", 2.5]}]}},
        {"argument": {"magic": []}},
        {"argument": []},
        {"about": "repair"},
        {"about": []},
    ],
)
def test_a_malformed_certificate_is_invalid_even_if_it_is_sealed(here, change):
    stored = json.loads((path := Path("review/ms/certificates.json")).read_text())
    path.write_text(
        json.dumps(stored | {"bounded": certificates.sealed(stored["bounded"] | change)})
    )
    assert list(invalid()) == ["bounded"]


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [('"contradicted"', '"confirmed"', "false"), ('"applies": "never"', '"applies": ""', "empty")],
)
def test_a_verdict_must_be_the_one_that_its_certificate_shows(here, old, new, lost):
    edit("review/ms/claims.json", old, new)
    assert list(invalid()) == [lost]


def test_verdicts_of_an_earlier_release_have_no_certificates(here, capsys):
    os.remove("review/ms/certificates.json")
    assert list(invalid()) == IDS and "no certificates" in invalid()["axial"]
    assert cli.main(["verify", "ms.toml", "review"]) == 1
    assert "no certificates" in capsys.readouterr().out
    assert cli.main(["verify", "ms.toml", "elsewhere"]) == 2


def test_an_audit_writes_the_same_in_another_process_and_asks_a_second_solver(here):
    run = subprocess.run(
        [sys.executable, "-m", "refugia", "audit", "ms.toml", "--out", "again"],
        env={**os.environ, "PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
    )
    assert re.search(r"solver's (\d+) answers?, cvc5 confirms \1,", run.stdout), run.stderr
    name = "ms/certificates.json"
    assert (here / "again" / name).read_bytes() == (here / "review" / name).read_bytes()
    assert "(check-sat)" in (here / "again/ms/queries.smt2").read_text()
    for page, link in [("REPLICATION.md", "ms/PROOFS.md#"), ("ms/README.md", "PROOFS.md#")]:
        text = (here / "again" / page).read_text(encoding="utf-8")
        assert all(f"({link}{id})" in text for id in IDS[:4])


def test_the_second_solver_can_differ():
    query = "(set-logic QF_NRA)(declare-const x Real)(assert (< (* x x) {}))(check-sat)"
    assert [second_solver.check(query.format(k)) for k in (0, 2)] == ["unsat", "sat"]


def test_a_witness_is_exact_and_meets_the_hypothesis(audited):
    witness = audited[1]["axial"].proof.witness
    assert all(type(value) is Fraction and value > 0 for value in witness.values())
    assert witness["a"] * witness["K"] / (1 + witness["K"]) < witness["d"]
    assert witness["xa"] == witness["K"]
    assert audited[1]["empty"].proof.witness is None and audited[1]["empty"].applies == "never"


def test_the_basis_is_proved_just_if_there_is_a_proof(audited):
    result = audited[1]["axial"]
    assert rf.claims.Result(result.claim, "confirmed", "", "", basis="proved").basis == "computed"
    with pytest.raises(ValueError, match="kernel"):
        rf.claims.Result(result.claim, "confirmed", "", "", proof="trust me")


@pytest.mark.skipif(not (shutil.which("pdflatex") or os.environ.get("CI")), reason="no pdflatex")
def test_each_proof_is_set_by_latex(audited, tmp_path):
    body = "\n".join(result.proof.latex() for result in audited[1].results)
    assert "Routh-Hurwitz" in body and "Gantmacher" in body
    head = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
    (tmp_path / "proofs.tex").write_text(head + body + r"\end{document}")
    subprocess.run(["pdflatex", "-halt-on-error", "proofs.tex"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("key", rf.papers.keys())
def test_the_published_certificates_are_valid(key):
    found = rf.claims.verify(key, folders.checkout() / "figures")
    assert len(found) > 40 and found.valid, found
