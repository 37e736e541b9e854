"""Saved files, the copied Python and the still picture."""

import csv
import runpy
import subprocess
import sys
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np
import pytest

import refugia as rf
from refugia.plots.legibility import watching
from refugia.plots.style import render
from refugia.widgets import drawing, saving

DECAY = rf.Model({"x": "-k*x", "y": "1 - y"}, {"k": 2})
AWKWARD = rf.Model(
    {"E": "lambda*exp(1) - pi*E^1.5", "I": "E/3 - I*acos(-1) - 1e-7"},
    {"lambda": 0.1, "pi": 2},
    domain="E < 5*pi",
    nonnegative=False,
    meanings={"E": 'it\'s "quoted"\nand $ broken \\'},
)
SWITCH = rf.Model({"x": "a + x - x^3", "y": "-y"}, {"a": 0.1}, nonnegative=False)


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_python_draws_the_saved_picture(app, folder):
    app.saver.buttons["png"].click()
    (saved,) = folder.glob("*.png")
    (folder / "copied.py").write_text(app.saver.python, encoding="utf-8")
    with mock.patch.object(plt, "show") as show:
        made = runpy.run_path(str(folder / "copied.py"))
    assert show.called and plt.gcf() is made["figure"]
    plt.close(made["figure"])
    assert made["model"].system == app.scene.model.system
    assert render(made["figure"], dpi=saving.DPI) == saved.read_bytes()


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("ibrahim2022", "w0"),
        ("majeed2022", "r"),
        (AWKWARD, "lambda"),
        (rf.Model({"x": "r - x"}, {"r": 1}), "r"),
        (DECAY.replace(key="ibrahim2022"), "k"),
        (rf.Model({"x": "k*(1 + sin(t)) - min(x, 2*y)", "y": "x - y"}, {"k": 1}), "k"),
        (DECAY.replace(pulses={"every 10": {"x": "x + k"}}), "k"),
        (DECAY.replace(outputs={"all of it": "k*(x + y)"}), "k"),
    ],
    ids=["plane", "space", "awkward", "line", "borrowed key", "forced", "pulsed", "output"],
)
def test_the_python_draws_the_same_bytes_as_the_save_button(model, name, tmp_path):
    app = rf.explore(model, folder=tmp_path)
    app.parameters[name].box.value = 0.3123456789
    app.framing.start.value = " ".join(["0.25"] * len(app.view.base.variables))
    app.framing.t_end.value, app.framing.turn.value = 123, 20
    for output in app.view.base.outputs:
        app.framing.axes[1].value = output
    assert_python_draws_the_saved_picture(app, tmp_path)


def test_the_diagram_and_the_basins_are_part_of_the_view(tmp_path):
    app = rf.explore(SWITCH.replace(ranges={"a": (-1, 1)}), folder=tmp_path)
    app.diagram.button.click()
    app.parameters["a"].slider.value = 0
    app.basins.button.click()
    assert "rf.bifurcations(" in app.saver.python and "rf.basins(" in app.saver.python
    assert_python_draws_the_saved_picture(app, tmp_path)

    app.saver.buttons["csv"].click()
    for row in table(tmp_path / "view-2-branches.csv"):
        x = float(row["min x"])
        assert float(row["a"]) == pytest.approx(x**3 - x, abs=1e-6)
        assert abs(3 * x**2 - 1) < 1e-3 or (row["stable"] == "yes") == (3 * x**2 > 1)
    ends = {(float(row["x"]) > 0, row["ends at"]) for row in table(tmp_path / "view-2-basins.csv")}
    assert len(ends) == len({end for _, end in ends}) == 2


def test_the_csv_files_hold_the_numbers(tmp_path):
    app = rf.explore(DECAY, starts=[(1, 0), (3, 1)], t_end=2, folder=tmp_path)
    app.saver.buttons["csv"].click()
    rows = table(tmp_path / "view-1-trajectories.csv")
    number, t, x, _ = np.array([[float(cell) for cell in row.values()] for row in rows]).T
    assert x == pytest.approx(np.where(number == 1, 1, 3) * np.exp(-2 * t), rel=1e-6)
    assert set(number) == {1, 2} and t.max() == 2
    (point,) = table(tmp_path / "view-1-equilibria.csv")
    assert (float(point["x"]), float(point["y"])) == pytest.approx((0, 1))
    assert point["kind"] == "stable node"
    assert table(tmp_path / "view-1-parameters.csv") == [{"parameter": "k", "value": "2.0"}]


def test_outputs_are_in_the_csv_file_and_limits_need_not_name_them(tmp_path):
    model = DECAY.replace(outputs={"loss": "k*x"})
    app = rf.explore(model, starts=[(3, 0)], t_end=2, folder=tmp_path)
    app.saver.buttons["csv"].click()
    last = table(tmp_path / "view-1-trajectories.csv")[-1]
    assert float(last["loss"]) == pytest.approx(6 * np.exp(-4))
    portrait, *_, loss = rf.widgets.draw_view(model, app.scene.runs, limits=[(0, 9), (0, 1)]).axes
    assert 9 < portrait.get_xlim()[1] < 10 and 6 < loss.get_ylim()[1] < 7


def test_saving_never_replaces_a_file(tmp_path):
    own = [tmp_path / "view-1.pdf", tmp_path / "view-3-equilibria.csv"]
    for path in own:
        path.write_text("mine")
    app = rf.explore(DECAY, folder=tmp_path)
    app.saver.buttons["pdf"].click()
    app.saver.buttons["csv"].click()
    assert [path.read_text() for path in own] == ["mine", "mine"]
    assert (tmp_path / "view-2.pdf").read_bytes().startswith(b"%PDF")
    assert "view-4-equilibria.csv" in app.saver.message.value


def test_a_key_cannot_lead_out_of_the_folder(tmp_path):
    rf.explore(DECAY.replace(key="../up"), folder=tmp_path / "in").saver.buttons["csv"].click()
    assert {path.parent.name for path in tmp_path.rglob("*.csv")} == {"in"}


def test_a_folder_that_cannot_be_made_gives_a_sentence(tmp_path):
    (tmp_path / "file").write_text("mine")
    app = rf.explore(DECAY, folder=tmp_path / "file")
    app.saver.buttons["csv"].click()
    assert "Cannot save in" in app.saver.message.value


def test_a_batch_run_gets_a_still_picture_and_no_widgets():
    code = """
import os, sys
os.environ["REFUGIA_BATCH"] = "1"
import refugia as rf
still = rf.explore(rf.Model({"x": "1 - x"}))
assert still._repr_png_().startswith(b"\\x89PNG") and "equilibrium" in repr(still)
assert "undefined" in repr(rf.explore(rf.Model({"x": "1 - x/K"}, {"K": 0})))
assert "ipywidgets" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=600)


def test_a_notebook_saved_live_keeps_a_still_picture():
    bundle = rf.explore(DECAY)._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert bundle["image/png"].startswith(b"\x89PNG")


@pytest.mark.parametrize("model", ["ibrahim2022", "majeed2022"])
def test_the_saved_picture_is_legible(model):
    figure = drawing.compose(rf.explore(model).scene, title="In the long run, an equilibrium.")
    with watching(figure) as faults:
        render(figure)
    assert faults == []
