"""A kept parameter set is a place to look, and never a verdict."""

import shutil

import pytest

import refugia as rf
from refugia.compendium import folders


def theorem_6(folder, stored):
    (folder / "leads").mkdir()
    (folder / "leads/abdullah2024.toml").write_text(stored)
    return rf.claims.audit(shutil.copy(folders.ledger("abdullah2024"), folder))["theorem-6"]


def test_a_candidate_that_is_a_counterexample_is_confirmed_as_one(tmp_path):
    result = theorem_6(tmp_path, (folders.shipped() / "data/leads/abdullah2024.toml").read_text())
    assert result.verdict == "contradicted" and "mpmath" in result.confirmation


def test_a_candidate_that_is_none_changes_nothing(tmp_path):
    assert theorem_6(tmp_path, "[theorem-6]\nw0 = 0.28").verdict == "confirmed"


def test_a_malformed_candidate_names_its_file_and_claim(tmp_path):
    with pytest.raises(rf.InputError, match=r"leads.abdullah2024\.toml, theorem-6.*'w99'"):
        theorem_6(tmp_path, "[theorem-6]\nw99 = 1")
