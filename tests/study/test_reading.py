"""Figures that do not mislead, and notebooks that say when they no longer show the paper."""

import numpy as np
import pytest

import refugia as rf
from refugia.analysis import Analysis
from refugia.compendium import folders
from refugia.compendium.publishing import Staging, recorded
from refugia.plots.space import SpatialView, choose_cameras
from refugia.plots.spirals import GAP, crowded_from, rounded
from refugia.plots.style import entries, house_style, variable_colour
from refugia.study import Panel, pair, portrait, series
from refugia.study.artefact import LOOSE
from refugia.study.drawing import draw_figure
from refugia.study.published import Published


def drawn(key, panels, number=0):
    ledger = rf.claims.audit(key).ledger
    with house_style():
        return draw_figure(
            ledger.model, panels, [""] * len(panels), {}, None, "", Published(ledger, number)
        )[0]


def test_panels_share_their_scales_unless_one_would_be_nearly_empty():
    pairs = (pair(c=c, starts=[(5, 0.9 / c)], t_end=50) for c in (0.35, 0.25, 0.99))
    a, b, c, d, low, _ = drawn("abdulghafour2024", [panel for each in pairs for panel in each]).axes
    assert (a.get_xlim(), a.get_ylim(), b.get_ylim()) == (c.get_xlim(), c.get_ylim(), d.get_ylim())
    assert a.get_ylim()[1] > 3.6 and low.get_ylim()[1] < 1 and low.get_xlim() == a.get_xlim()


def test_equilibria_have_the_papers_names_and_the_quoted_one_its_place():
    (ax,) = drawn("ibrahim2022", [portrait(starts=[(0.9, 0.5)], t_end=50)], 1).axes
    texts = {text.get_text() for text in ax.texts}
    assert texts == {"$E_{0}$", "$E_{1}$", "$E_{2}^a$", "$E_{2}^b$", "$E_{2}^c$ (0.714, 0.93)"}


def test_the_artefact_is_grey_and_the_pole_and_the_edge_are_drawn():
    panel = series(alpha=0.2, starts=[(6, 6, 6)], t_end=200, loose=True)
    (ax,) = drawn("abdulsada2025", [panel]).axes
    coloured = [line for line in ax.lines if line.get_color() in map(variable_colour, range(3))]
    assert max(line.get_xdata().max() for line in coloured) == pytest.approx(0.2792, abs=1e-4)
    keys = entries([ax])
    pole, edge = (next(keys[k] for k in keys if word in k) for word in ("pole", "edge"))
    assert pole.get_ydata()[0] == pytest.approx((1 + 2 / 6) / 0.2)  # b + (1 - alpha z) x = 0
    assert edge.get_ydata()[0] == pytest.approx(5) and LOOSE in keys


def test_the_camera_does_not_hide_one_point_behind_another():
    def sight(camera):
        up, around = np.radians(camera)
        return np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])

    usual = sight(choose_cameras([SpatialView(np.empty((0, 3)))])[0])
    chosen = sight(choose_cameras([SpatialView(np.array([0 * usual, 0.5 * usual]))])[0])
    assert np.linalg.norm(np.cross(0.5 * usual, chosen)) > 0.08


def test_a_spiral_is_round_and_gets_fine_where_its_turns_touch():
    angle, box = np.linspace(0, 2 * np.pi * 100, 1601), np.array([[-1.0, 1], [-1, 1]])
    path = rounded(
        angle, np.exp(-angle / 100)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]), box
    )
    radii = np.hypot(*path.T)
    assert (np.hypot(*((path[1:] + path[:-1]) / 2).T) > radii[1:] - 0.002).all()
    # Successive turns are 2 pi/100 of the radius apart, in a frame of side 2.
    assert radii[crowded_from(path, box)] == pytest.approx(GAP * 100 / (2 * np.pi), rel=0.15)
    assert crowded_from(path[:300], box) == 300


def test_on_the_readers_axes_the_legend_is_inside_and_the_look_is_theirs():
    from matplotlib.figure import Figure

    model = rf.load("ibrahim2022")
    run, diagram = rf.simulate(model, None, 20), rf.bifurcations(model, "w0", 0, 0.1)
    for plot, result in [("series", run), ("portrait", run), ("diagram", diagram)]:
        ax = Figure().subplots()
        getattr(rf.plots, f"plot_{plot}")(result, color="red", label="mine", ax=ax)
        ax.figure.draw_without_rendering()
        assert ax.bbox.count_contains(ax.get_legend().get_window_extent().corners()) == 4
        mine = [line for text, line in entries([ax]).items() if text.startswith("mine")]
        assert mine and {line.get_color() for line in mine} == {"red"}


@pytest.fixture
def displayed(monkeypatch):
    seen = []
    monkeypatch.setattr("refugia.study.showing.display", lambda _, **how: seen.append(how))
    monkeypatch.setattr("refugia.study.study.display", seen.append)
    return seen


def test_an_edited_figure_says_so_and_loses_its_verdicts(tmp_path, displayed, capsys):
    study = rf.Study("ibrahim2022", {"out": tmp_path, "dpi": 40})
    study.figure(3, "", portrait(w0=0.5))
    assert "where the ledger has" not in capsys.readouterr().err
    assert "w0 = 0.5" in repr(displayed[1])
    study.figure(3, "", portrait(w0=0.12))
    assert "it has w0 = 0.12, where the ledger has w0 = 0.5" in capsys.readouterr().err
    assert "w0 = 0.5" not in repr(displayed[3])
    records = [how["metadata"]["refugia"]["panels"][0] for how in displayed[::2]]
    assert [Panel.from_json(record).edited for record in records] == [False, True]


def test_an_edited_figure_never_replaces_the_published_one(tmp_path, monkeypatch):
    monkeypatch.setenv(folders.VARIABLE, str(tmp_path))
    folder = tmp_path / "figures" / "paper"

    def publish(content, edits=""):
        scratch, stage = Staging(tmp_path / content), Staging(folder, supersedes=["fig*"])
        scratch.add("fig03.png", content, edits=edits)
        scratch.publish()
        stage.adopt(scratch.folder)
        stage.publish()
        return {name: (folder / name).read_text() for name in recorded(folder)}

    publish("first")
    assert publish("mine", "w0=0.12") == {"fig03.png": "first", "fig03-edited.png": "mine"}
    assert publish("again") == {"fig03.png": "again"}


def test_a_changed_parameter_or_model_is_noticed(tmp_path, displayed, capsys):
    namespace = {"out": tmp_path, "figures": "1", "dpi": 40, "overrides": ""}
    study = rf.Study("ibrahim2022", namespace)
    namespace |= {"overrides": "w0=0.3", "model": study.model.with_params(w0=0.3)}
    study.figure(1, "", series())
    study.publish()
    said = capsys.readouterr()
    assert "overrides changed after Study" in said.err and "`model` has been changed" in said.err
    assert f"Wrote 2 files to {tmp_path / 'ibrahim2022'}" in said.out


def test_a_renamed_model_is_not_passed_over(tmp_path, capsys):
    old, new = rf.Model({"x": "-x"}), rf.Model({"x": "1 - x"})
    assert Analysis({"mine": new, "out": tmp_path}).model == new
    namespace = {"model": old, "mine": new, "out": tmp_path}
    analysis = Analysis(namespace)
    assert "write model = mine" in capsys.readouterr().err
    namespace["model"] = new
    analysis.equations()
    assert "model changed after Analysis" in capsys.readouterr().err


def test_a_contradiction_stands_out():
    table = rf.claims.audit("majeed2022").for_figure(4)
    rows = table._repr_html_().split("<tbody>")[1].split("</tr>")[:-1]
    assert {("<b>" in row, ">contradicted<" in row) for row in rows} == {(0, 0), (1, 1)}
