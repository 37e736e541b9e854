import io
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image

import refugia as rf
from refugia.plots.style import entries, house_style
from refugia.study import Panel, field, numbers, portrait, series
from refugia.study.case import LOOSE_STEPS, Case, changes, loose_path, sweep_attractors
from refugia.study.drawing import draw_figure
from refugia.study.panel import panels


@pytest.fixture
def shown(monkeypatch):
    """The metadata of each picture that a study displays."""
    seen = []
    monkeypatch.setattr("refugia.study.showing.display", lambda _, **how: seen.append(how))
    return seen


def study_of(out, **parameters):
    return rf.Study("ibrahim2022", {"out": out, "figures": "1,2", "dpi": 40} | parameters)


def files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("ibrahim2022/fig*")}


def test_nothing_is_written_before_publishing(tmp_path, shown):
    study = study_of(tmp_path, formats="png pdf svg")
    study.figure(1, "A caption.", series())
    assert not list(tmp_path.iterdir())
    study.publish()
    written = files(tmp_path)
    assert set(written) == {"fig01.png", "fig01.pdf", "fig01.svg", "fig01.csv"}
    assert Image.open(io.BytesIO(written["fig01.png"])).width == 5 * 40


def test_two_runs_give_the_same_bytes_whatever_the_readers_settings(tmp_path, shown):
    for name, settings in [("one", {}), ("two", {"axes.grid": True, "savefig.transparent": True})]:
        with mpl.rc_context(settings):
            study = study_of(tmp_path / name, formats="png pdf svg")
            study.figure(2, "A caption.", portrait(w0=0.25), field(w0=0.25))
            study.publish()
    assert len(files(tmp_path / "one")) == 4
    assert files(tmp_path / "one") == files(tmp_path / "two")


def test_a_choice_of_figures_does_no_other_work_and_keeps_the_rest(tmp_path, shown, monkeypatch):
    first = study_of(tmp_path)
    first.figure(1, "One.", series())
    first.figure(2, "Two.", series())
    first.publish()
    before = files(tmp_path)
    monkeypatch.setattr(rf.claims, "audit", None)
    second = study_of(tmp_path, figures="2")
    second.findings()
    second.figure(1, "One.", series(no_such_parameter=1))
    second.figure(2, "Two.", series(w0=0.5))
    second.diagrams("no_such_parameter")
    second.publish()
    assert files(tmp_path)["fig01.png"] == before["fig01.png"]
    assert files(tmp_path)["fig02.png"] != before["fig02.png"]


def test_an_override_changes_the_base_but_not_a_panels_own_value(tmp_path, shown, capsys):
    study = study_of(tmp_path, overrides="w0=0.5")
    study.figure(1, "At the base values.", series(), starts=[(0.9, 0.9)])
    assert "reaches a cycle" in capsys.readouterr().out
    study.figure(2, "At its own value.", series(w0=0.1), starts=[(0.9, 0.9)])
    printed = capsys.readouterr().out
    assert "reaches the stable node (0.7142, 0.93)" in printed
    assert "The override w0 = 0.5 does not reach a panel that sets w0" in printed


def test_a_figure_records_its_panels(tmp_path, shown):
    study = study_of(tmp_path)
    study.defaults(starts=[(0.2, 0.3)], t_end=7)
    study.figure(2, "A caption.", series("y", w1=1.1), [series(t_end=3)])
    first, second = map(Panel.from_json, shown[0]["metadata"]["refugia"]["panels"])
    assert (first.figure, first.letter, first.params) == (2, "a", {"w1": 1.1})
    assert (first.variables, first.starts, first.t_end) == (("y",), ((0.2, 0.3),), 7)
    assert (second.letter, second.t_end) == ("b", 3)


@pytest.mark.parametrize(
    ("panel", "message"),
    [
        (series(w9=1), "The parameters are"),
        (series(w0=-1), "at least 0"),
        (series(starts=[(1, 2, 3)]), "one number for each of x, y"),
        (series(t_end=-1), "positive t_end"),
        ([], "at least one panel"),
    ],
)
def test_a_bad_panel_is_refused(tmp_path, panel, message):
    with pytest.raises(rf.InputError, match=message):
        study_of(tmp_path).figure(1, "A caption.", panel)


def test_an_override_that_divides_by_zero_is_refused_at_once(tmp_path):
    with pytest.raises(rf.InputError, match="division by zero"):
        rf.Study("abdulsada2025", {"out": tmp_path, "overrides": "k=0"})


def test_an_equilibrium_on_the_domains_edge_is_not_taken_for_another():
    # Predators that never die grow until all prey hide, at y = 1, and the prey then reach x = 1.
    case = Case(rf.load("ibrahim2022").with_params(w3=0), ((0.95, 0.1),), 100)
    assert next(numbers.outcomes(case)).endswith(" (1, 1)")


def test_the_figures_beyond_the_paper_are_staged_with_their_numbers(tmp_path, shown, capsys):
    study = study_of(tmp_path, figures="beyond")
    study.diagrams(w2=(0.05, 0.2))
    study.basins(w0=0.25)
    study.publish()
    written = {path.name for path in tmp_path.glob("ibrahim2022/beyond/*")}
    assert written == {
        f"{stem}.{end}" for stem in ("bifurcations_w2", "basins_w0-0.25") for end in ("png", "csv")
    }
    printed = capsys.readouterr().out
    assert "transcritical at w2 = 0.12\n" in printed
    assert "a cycle" in printed
    assert "the stable node (0.63" in printed


def test_key_numbers_hide_round_off():
    assert numbers.point([-0.0, 1 - 1e-15]) == "(0, 1)"
    assert numbers.rounded(0.12345 + 1e-15) == numbers.rounded(0.12345 - 1e-15)


def test_a_sweep_brackets_the_hopf_point():
    model = rf.load("majeed2022").with_params(r=0.6)
    cycle, rest = changes(sweep_attractors(model, (1, 1, 1), "a", 0, 4, count=5))[-1]
    assert cycle < 1.47006 < rest == cycle + 1 / 16


def test_the_loose_path_crosses_the_pole_and_is_bounded():
    model = rf.load("abdulsada2025").with_params(alpha=0.2)
    times, states = loose_path(model, np.array([6.0, 6, 6]), 200)
    assert len(times) <= LOOSE_STEPS + 1
    denominator = 2 + (1 - 0.2 * states[:, 2]) * states[:, 0]
    assert denominator[0] > 0 > denominator.min()


@pytest.mark.parametrize(
    ("key", "number", "columns"),
    [("ibrahim2022", 10, 2), ("abdulsada2025", 8, 2), ("majeed2022", 7, 4)],
)
def test_no_text_is_clipped_or_collides(key, number, columns, monkeypatch):
    chosen = [panel for panel in panels(key) if panel.figure == number]
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer)

    monkeypatch.setattr(Text, "draw", record)
    with house_style():
        figure, _ = draw_figure(
            rf.load(key),
            chosen,
            [p.letter for p in chosen],
            {"columns": columns},
            None,
            "a heading",
        )
        FigureCanvasAgg(figure).draw()
    assert len(drawn) > 10 * len(chosen)
    for text, box in drawn.items():
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), text
    level = [text for text in drawn if text.get_rotation() % 90 == 0]
    for one, other in combinations(level, 2):
        assert not drawn[one].padded(-1).overlaps(drawn[other].padded(-1)), (one, other)
    [legend] = figure.legends
    assert len(legend.get_texts()) == len(entries(figure.axes))
    assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax in figure.axes)
