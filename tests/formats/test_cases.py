"""Small files, each with a value that follows from arithmetic, XPPAUT or the SBML specification."""

import math
import warnings
from pathlib import Path

import pytest

import refugia as rf

FILES = Path(__file__).parent / "files"


@pytest.mark.parametrize(
    ("name", "t_end", "expected", "note"),
    [
        ("two_globals.ode", 2, {"x": 0.5, "y": 0.5}, ""),
        ("global_zero.ode", 1, {"x": 2 - 4 / math.e}, "line 4: this global 0 only repeats"),
        ("not_operator.ode", 1, {"x": 1}, "line 1: all that stands before not is lost"),
        ("two_events.xml", 2, {"S": 5, "C": 4}, ""),
        ("not_persistent.xml", 2, {"n": 1, "k": 1}, ""),
        ("onto_threshold.xml", 2, {"n": 1}, ""),
        ("rational_stoichiometry.xml", 1, {"S": 0.5}, ""),
        ("zero_delay.xml", 2, {"x": math.exp(-4)}, ""),
        ("no_stoichiometry.xml", 2, {"x": math.exp(-2)}, "'x' has no stoichiometry; 1 is used"),
        ("undefined_output.xml", 2, {"a": 2, "b": 6}, ""),
    ],
)
def test_a_file_gives_its_value_and_so_do_its_exports(tmp_path, name, t_end, expected, note):
    pytest.importorskip("libsbml")
    with warnings.catch_warnings(record=True, action="always") as heard:
        models = [rf.load(FILES / name)]
    assert [note in str(each.message) for each in heard] == [True] * bool(note)
    for path in tmp_path / "again.ode", tmp_path / "again.xml":
        rf.save(models[0], path)
        models.append(rf.load(path))
    for model in models:
        run = rf.simulate(model, None, t_end)
        assert {variable: run[variable][-1] for variable in expected} == pytest.approx(expected)
