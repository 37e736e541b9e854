"""A ledger that brings its own model, as a referee would write one.

Harvested logistic growth, n' = r n (1 - n) - h, rests at n = (1 + sqrt(1 - 4h/r))/2, which is 0.8
at r = 1 and h = 0.16, and has its fold at h = r/4.
"""

import json
import os
import subprocess
import sys

import pytest

import refugia as rf
from refugia.cli import main
from refugia.compendium import folders

ODE = "par r=1, h=0.16\ninit n=0.5\nn'=r*n*(1-n)-h\ndone\n"
NAMED = 'model = "ms.ode"\n[ranges]\nh = [0.01, 0.4]\n'
STATED = (
    '[equations]\nn = "r*n*(1 - n) - h"\n[params]\nr = 1\nh = 0.16\n[ranges]\nh = [0.01, 0.4]\n'
)
CLAIMS = """
[[claim]]
id = "rest"
kind = "equilibrium"
where = "eq. 2, at \N{GREEK SMALL LETTER ALPHA} = 1"
state = ["0.537"]

[[claim]]
id = "fold"
kind = "threshold"
where = "Section 3"
parameter = "h"
bifurcation = "fold"
value = "0.250"
"""


def manuscript(folder, head=NAMED):
    (folder / "ms.ode").write_text(ODE)
    (folder / "ms.toml").write_text(head + CLAIMS, encoding="utf-8")
    return folder / "ms.toml"


@pytest.mark.parametrize("head", [NAMED, STATED, STATED.replace("\n[", "\n[model.")])
def test_a_ledger_names_its_model_or_states_it(tmp_path, head):
    audit = rf.claims.audit(str(manuscript(tmp_path, head)))
    assert [result.verdict for result in audit.results] == ["contradicted", "confirmed"]
    assert audit["rest"].computed == "0.8"


def test_a_ledger_may_change_the_values_of_the_file(tmp_path):
    audit = rf.claims.audit(manuscript(tmp_path, NAMED + "[params]\nh = 0.2486\n"))
    assert audit["rest"].verdict == "confirmed"


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("", "names no model"),
        ('model = "none.ode"', r"none\.ode: cannot read"),
        ('model = "ms.py"', "runs no code"),
        ("model = 3", "model must be text"),
        ('model = "ms.ode"\npaper = "majeed2022"', "both paper and model"),
        ('model = "ms.ode"\n[params]\nq = 1', "Unknown parameter 'q'"),
        ('model = "ms.ode"\n[ranges]\nh = 1', r"as \(low, high\)"),
        ('model = "ms.ode"\n[ranges]\nh = [[1], 2]', "finite number"),
        ("""[equations]\nn = "__import__('os').mkdir('ran')" """, "In the equation of n"),
        ('[equations]\nn = ["n"]', "finite number"),
    ],
)
def test_a_model_that_cannot_be_had_is_refused(tmp_path, monkeypatch, head, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ms.py").write_text("import os; os.mkdir('ran')")
    with pytest.raises(rf.claims.LedgerError, match=rf"ms\.toml: .*{cause}"):
        rf.claims.audit(manuscript(tmp_path, head + "\n"))
    assert not (tmp_path / "ran").exists()


def test_the_command_writes_verdicts_and_report_even_to_a_cp1252_pipe(tmp_path):
    manuscript(tmp_path)
    env = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(folders.checkout() / "src")}
    command = [sys.executable, "-m", "refugia", "audit", "ms.toml", "--out", "review"]
    run = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, encoding="cp1252")
    assert run.returncode == 0, run.stderr
    assert r"at \u03b1 = 1" in run.stdout
    records = json.loads((tmp_path / "review" / "ms" / "claims.json").read_bytes())
    assert [record["verdict"] for record in records] == ["contradicted", "confirmed"]
    assert "0.537" in (tmp_path / "review" / "REPLICATION.md").read_text(encoding="utf-8")


def test_the_command_spares_a_report_of_ones_own_and_the_published_set(tmp_path, capsys):
    (tmp_path / "REPLICATION.md").write_text("mine")
    for out, cause in [(tmp_path, "did not write it"), (folders.published(), "papers' figures")]:
        assert main(["audit", str(manuscript(tmp_path)), "--out", str(out)]) == 2
        assert cause in capsys.readouterr().err
    assert (tmp_path / "REPLICATION.md").read_text() == "mine"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_ledger_reads_the_same_however_it_was_saved_or_named(tmp_path, encoding):
    clean = rf.claims.read_ledger(manuscript(tmp_path))
    saved = tmp_path / "Saved.TOML"
    saved.write_bytes((NAMED + CLAIMS).replace("\n", "\r\n").encode(encoding))
    ledger = rf.claims.audit(str(saved)).ledger
    assert ledger.model == clean.model
    assert [(c.where, c.fields) for c in ledger.claims] == [
        (c.where, c.fields) for c in clean.claims
    ]
