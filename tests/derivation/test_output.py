"""The ledger, the stored certificates, the LaTeX and the command."""

import re
import shutil
import subprocess

import pytest

import refugia as rf
from refugia.cli import main
from refugia.proofs.tactics import attempts


def test_an_audit_proves_the_ledger_again(each, tmp_path):
    (path := tmp_path / "ours.toml").write_text(each[1].ledger(), encoding="utf-8")
    results = rf.claims.audit(path).results
    assert [result.claim.id for result in results] == [*each[1].proofs]
    assert {(r.verdict, r.basis, r.applies) for r in results} == {("confirmed", "proved", "")}


def test_stored_certificates_are_replayed_with_no_search(each, tmp_path, monkeypatch):
    model, derived = each
    derived.save(tmp_path)
    monkeypatch.setattr(attempts, "derivation", None)
    assert rf.claims.verify(tmp_path / "derived.toml", tmp_path).valid
    again = rf.derive(model, stored=tmp_path)
    assert (repr(again), again.latex()) == (repr(derived), derived.latex())


def test_a_changed_condition_or_model_is_not_replayed(textbook, tmp_path):
    model, derived = textbook("SIR")
    derived.save(tmp_path)
    other = model.replace(equations={**model.formulas, "I": "b*S*I - g*I"})
    with pytest.raises(rf.InputError, match="not verified"):
        rf.derive(other, stored=tmp_path)
    (tmp_path / "derived.toml").write_text(derived.ledger().replace('["R0 < 1"]', '["R0 < 2"]'))
    with pytest.raises(rf.InputError, match="E1-stable is not verified"):
        rf.derive(model, stored=tmp_path)
    with pytest.raises(rf.InputError, match="no whole derivation"):
        rf.derive(model, stored=tmp_path / "elsewhere")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("preamble", ["", r"\usepackage{amsthm}\newtheorem{theorem}{Theorem}"])
def test_the_section_compiles(textbook, tmp_path, preamble):
    names = ("Rosenzweig-MacArthur", "competition", "harvest", "delayed logistic map")
    body = "".join(textbook(name)[1].latex() for name in names)
    head = r"\documentclass{article}\usepackage{amsmath}" + preamble
    (tmp_path / "paper.tex").write_text(rf"{head}\begin{{document}}{body}\end{{document}}")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_notebook_gets_typeset_formulas(textbook):
    assert "$R_{0} &lt; 1$" in textbook("SIR")[1]._repr_html_()


def test_the_command_writes_what_verify_accepts_and_keeps_a_file_of_yours(
    textbook, tmp_path, capsys
):
    rf.save(textbook("harvest")[0], source := tmp_path / "stock.ode")
    out = tmp_path / "out"
    assert main(["derive", str(source), "--out", str(out)]) == 0
    assert "E1-fold" in capsys.readouterr().out
    assert main(["verify", str(out / "derived.toml"), str(out)]) == 0
    (tmp_path / "derived.tex").write_text("mine")
    assert main(["derive", str(source), "--out", str(tmp_path)]) == 2
    assert (tmp_path / "derived.tex").read_text() == "mine"


@pytest.mark.parametrize(
    ("given", "verdict"), [("R0 < 1", "confirmed"), ("R0 < 2", "contradicted")]
)
def test_a_deep_audit_takes_a_vanishing_population_for_extinct(textbook, tmp_path, given, verdict):
    text = textbook("SIR")[1].ledger().replace('["R0 < 1"]', f'["{given}"]')
    (path := tmp_path / "ours.toml").write_text(text, encoding="utf-8")
    assert rf.claims.audit(path, depth="deep")["extinction-I"].verdict == verdict


def test_the_proofs_set_their_symbols_as_mathematics():
    equations = {"prey_1": "prey_1*(1 - prey_1) - a*prey_1*y", "y": "y*(prey_1 - d)"}
    text = rf.derive(rf.Model(equations, {"a": 1, "d": 0.4})).latex()
    words = " ".join(re.sub(r"\\\[.*?\\\]", "", text, flags=re.S).split("$")[::2])
    assert "The population $y$ invades" in text
    assert not re.search(r"prey|D2f|\b[wvy]\b", words)
