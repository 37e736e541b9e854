"""The callbacks, called as the page calls them. Without an event loop each draws at once.

Expected states and thresholds of ibrahim2022 are AUTO-07p's; the rest follow from the equations.
"""

import html
import io
import math
import re

import ipywidgets
import numpy as np
import PIL.Image
import pytest
from matplotlib.figure import Figure

import refugia as rf
from refugia import papers
from refugia.plots.field import BORDER
from refugia.plots.style import style
from refugia.study import panels
from refugia.widgets import drawing, explorer
from refugia.widgets.canvas import Canvas
from refugia.widgets.framing import FLAT, RATE
from refugia.widgets.panels import legend
from refugia.widgets.scene import compute
from refugia.widgets.thresholds import explanation
from refugia.widgets.view import MOST_STARTS, opening_view, presets

HOPF = rf.Model(
    {"x": "mu*x - y - x*(x^2 + y^2)", "y": "x + mu*y - y*(x^2 + y^2)"},
    {"mu": -0.5},
    nonnegative=False,
)
CHAIN = rf.Model({"a": "k - a", "b": "a - b", "c": "b - c", "d": "c - 2*d"}, {"k": 2})
CULLED = rf.Model({"x": "x*(1 - x)"}, pulses={"x >= 0.8": {"x": "x/2"}}, start=[0.4])


def text(widget):
    return html.unescape(re.sub(r"<[^>]*>", "", widget.value))


def pixels(picture):
    return np.asarray(PIL.Image.open(io.BytesIO(picture)).convert("RGB"), dtype=float)


def click(app, *point):
    """Send what the page sends for a click at a point of the portrait."""
    figure = app.portrait.figure
    across, up = (app.portrait.axes[0].transData - figure.transFigure).transform(point)
    size = {"boundingRectWidth": 400, "boundingRectHeight": 380}
    event = {"relativeX": 400 * across, "relativeY": 380 * (1 - up)}
    app.clicks._handle_custom_msg(event | size, [])


def test_a_slider_moves_the_picture_the_table_and_the_sentence():
    app = rf.explore("ibrahim2022")
    assert "0.714183" in text(app.table) and "stable node" in text(app.table)
    assert "cycle" not in text(app.summary)
    before = app.portrait.image.value, app.series.image.value

    app.parameters["w0"].slider.value = 0.25
    assert app.parameters["w0"].box.value == 0.25
    assert "bistable: an equilibrium and a cycle" in text(app.summary)
    assert app.portrait.image.value != before[0] and app.series.image.value != before[1]

    app.parameters["w0"].slider.value = 0.5  # past the fold
    assert "stable node" not in text(app.table)
    assert "cycle" in text(app.summary) and "equilibrium" not in text(app.summary)


def test_a_frame_leaves_no_trace_in_the_next():
    app = rf.explore(HOPF)
    for value in (0.3, -0.2, 0.4):
        app.parameters["mu"].box.value = value
    fresh = Canvas("portrait", app.portrait.figure.get_size_inches())
    assert fresh.render(drawing.portrait(app.scene)) == app.portrait.image.value


@pytest.mark.parametrize(
    "model",
    [HOPF, CHAIN, HOPF.with_params(mu=0), CULLED],
    ids=["plane", "space", "half-filled mark", "threshold"],
)
def test_the_quick_picture_is_what_a_full_drawing_gives(model):
    app = rf.explore(model)
    painter, full = (
        drawing.portrait(app.scene),
        Canvas("full", app.portrait.figure.get_size_inches()),
    )
    with style():
        painter.contents(painter.frame(full.figure))
        full.figure.canvas.draw()
    difference = np.asarray(full.figure.canvas.buffer_rgba())[..., :3] - pixels(
        app.portrait.image.value
    )
    assert (np.abs(difference) > 60).mean() < 2e-4


def test_the_number_box_goes_beyond_the_slider():
    app = rf.explore(HOPF)
    control = app.parameters["mu"]
    control.box.value = 9
    assert control.slider.value == control.slider.options[-1] < 9
    assert app.scene.model.params["mu"] == 9
    (cycle,) = app.scene.attractors
    assert cycle.high == pytest.approx([3, 3], rel=1e-2)
    assert "6.28" in text(app.summary) or "6.3" in text(app.summary)
    assert (app.scene.limits[:, 0] < -2.9).all() and (app.scene.limits[:, 1] > 2.9).all()


@pytest.mark.parametrize(
    ("value", "complaint"),
    [(-1, "K must be at least 0"), (0, "undefined"), (math.nan, "finite"), (math.inf, "finite")],
)
def test_a_bad_value_gives_a_sentence_and_the_next_move_recovers(value, complaint, capsys):
    app = rf.explore(rf.Model({"x": "x*(1 - x/K)"}, {"K": 2}, limits={"K": (0, math.inf)}))
    app.parameters["K"].box.value = value
    assert complaint in text(app.summary)
    assert app.table.value == "" and "refugia-stale" in app.portrait.image._dom_classes
    click(app, 1, 0)
    app.saver.buttons["png"].click()
    assert "nothing to save" in text(app.saver.message)

    app.parameters["K"].slider.value = 3
    assert [p.state[0] for p in app.scene.equilibria] == pytest.approx([0, 3])
    assert "equilibrium" in text(app.summary)
    assert "refugia-stale" not in app.portrait.image._dom_classes
    assert capsys.readouterr() == ("", "")


def test_a_model_that_opens_singular_recovers():
    app = rf.explore(rf.Model({"x": "x*(1 - x/K)"}, {"K": 0}))
    assert "undefined" in text(app.summary)
    app.parameters["K"].box.value = 1
    assert app.scene.equilibria[-1].state == pytest.approx([1])


@pytest.mark.parametrize("value", [1e-300, 1e-12, 1e12, 1e300])
def test_extreme_values_leave_it_working(value, capsys, monkeypatch):
    monkeypatch.setattr(explorer, "LIMIT", 0.2)
    app = rf.explore(rf.Model({"x": "r*x*(1 - x) - x*y", "y": "x*y - y/2"}, {"r": 1}))
    app.parameters["r"].box.value = value
    assert text(app.summary)
    app.parameters["r"].box.value = 2
    assert app.scene.equilibria[-1].state == pytest.approx([0.5, 1])
    assert capsys.readouterr() == ("", "")


def test_an_unforeseen_failure_is_a_sentence_too(monkeypatch):
    app = rf.explore(HOPF)
    with monkeypatch.context() as patch:
        patch.setattr(explorer, "compute", lambda *arguments: 1 / 0)
        app.parameters["mu"].slider.value = -1
    assert "could not be computed (ZeroDivisionError" in text(app.summary)
    app.parameters["mu"].slider.value = -0.7
    assert app.scene.equilibria[0].eigenvalues.real == pytest.approx([-0.7, -0.7])


def test_a_run_that_blows_up_is_drawn_and_explained():
    app = rf.explore(rf.Model({"x": "x^2", "y": "-y"}), starts=[(2, 1)], t_end=3)
    assert "(2, 1) grows without bound at t = 0.5" in text(app.notes)
    assert app.scene.limits.max() < 100 and 0.5 < app.series.axes[0].get_xlim()[1] < 1


def test_a_start_outside_the_domain_that_meets_a_pole_is_explained():
    app = rf.explore(rf.load("abdulsada2025").with_params(alpha=0.2), starts=[(6, 6, 6)])
    assert "outside the model's domain" in text(app.notes)
    assert "undefined at t = 0.2792" in text(app.notes)


def test_clicks_and_typed_starts():
    app = rf.explore(HOPF, starts=[(1, 1), (-1, -1)])
    click(app, 0.5, -0.25)
    assert app.scene.runs[-1].states[0] == pytest.approx([0.5, -0.25], abs=0.005)
    click(app, -1.4, 0)  # on the axis' label
    assert len(app.scene.runs) == 3

    app.framing.start.value = "(-2e-1; 0.75)"
    assert tuple(app.scene.runs[-1].states[0]) == (-0.2, 0.75)
    assert app.framing.start.value == ""
    for bad in ("1", "1 2 3", "a, b", "nan 1", "1e999 0"):
        app.framing.start.value = bad
        assert "one number for each of x, y" in text(app.notes)
        assert len(app.scene.runs) == 4

    app.framing.clear.click()
    assert app.scene.runs == []


def test_the_oldest_start_makes_room():
    view = opening_view(HOPF, starts=[(i, 0) for i in range(MOST_STARTS)]).with_start((0, 1))
    assert (
        view.starts[0] == (1, 0) and view.starts[-1] == (0, 1) and len(view.starts) == MOST_STARTS
    )


def test_the_time_span():
    app = rf.explore(HOPF)
    app.framing.t_end.value = -3
    assert "greater than 0" in text(app.summary)
    app.framing.t_end.value = 7
    assert app.scene.runs[0].t[-1] == app.series.axes[0].get_xlim()[1] == 7


def test_four_variables_in_space_and_in_a_plane():
    app = rf.explore(CHAIN, starts=[(1, 2, 3, 4)])
    assert app.portrait.axes[0].name == "3d" and len(app.series.axes) == 4
    app.framing.turn.value = 30
    assert app.portrait.axes[0].azim == 30

    app.framing.axes[2].value = FLAT
    app.framing.axes[0].value = "d"
    assert app.scene.variables == ("d", "b")
    click(app, 0.5, 1.5)
    assert app.scene.runs[-1].states[0] == pytest.approx([1, 1.5, 3, 0.5], abs=0.01)

    app.framing.axes[1].value = "d"  # which swaps the two
    assert app.scene.variables == ("b", "d")
    app.framing.axes[2].value = "b"
    assert app.scene.variables == ("a", "d", "b")


def test_one_variable_and_no_parameters():
    app = rf.explore(rf.Model({"x": "x - x^3"}, nonnegative=False))
    assert [p.state[0] for p in app.scene.equilibria if p.stable] == pytest.approx([-1, 1])
    assert "bistable" in text(app.summary)
    click(app, -0.1, 0)
    assert app.scene.runs[-1].states[[0, -1], 0] == pytest.approx([-0.1, -1], abs=0.005)
    assert app.diagram.button.disabled and app.basins.button.disabled


def test_many_parameters():
    params = {f"k{i}": 1 for i in range(40)}
    app = rf.explore(rf.Model({"x": " + ".join(params) + " - x"}, params))
    app.parameters["k39"].slider.value = 2
    assert app.scene.equilibria[0].state == pytest.approx([41])


def test_names_and_meanings_stay_text():
    meanings = {"_n": r"<b>cost</b> in $ or \frac$", "lambda": "<i>rate</i> & $x$"}
    equations = {"_n": "lambda - _n", "ü__2": "_n - ü__2"}
    app = rf.explore(rf.Model(equations, {"lambda": 1}, meanings=meanings))
    assert app.scene is not None
    label = app.parameters["lambda"].children[0]
    assert text(label) == "λ <i>rate</i> & $x$" and "<i>" not in label.value
    assert r"<b>cost</b> in \$" in app.portrait.axes[0].get_xlabel()


@pytest.mark.parametrize("key", papers.keys())
def test_every_published_panel_is_a_preset_that_can_be_drawn(key):
    paper = papers.load(key)
    first = next(iter(paper.params))
    views = presets(opening_view(paper.with_params({first: 0.123})))
    assert len(views) == len(panels(key)) > 0
    for panel, (title, view) in zip(panels(key), views.items(), strict=True):
        assert title.startswith(f"Fig. {panel.figure}{panel.letter}")
        assert view.model == paper.with_params(panel.params)
    distinct = {(*v.params.values(), v.starts[0], v.t_end): v for v in views.values()}
    for view in distinct.values():
        (run,) = compute(opening_view(view.model, view.starts[:1], view.t_end)).runs
        assert run.status != "step-limit"


def test_a_preset_and_the_reset():
    model = rf.load("ibrahim2022").with_params(w1=1.5)
    app = rf.explore(model)
    first = app.portrait.image.value
    title, view = next((t, v) for t, v in app.views.items() if v.params["w0"] > 0.38)
    app.preset.value = title
    assert app.parameters["w0"].box.value == view.params["w0"]
    assert app.parameters["w1"].box.value == app.scene.model.params["w1"] == 1
    assert [tuple(run.states[0]) for run in app.scene.runs] == list(view.starts)
    assert "cycle" in text(app.summary) and app.preset.value == title

    app.parameters["w2"].slider.value = 0.6
    assert app.preset.value == explorer.NO_PRESET
    app.reset.click()
    assert app.scene.model == model and app.portrait.image.value == first


def test_a_published_sweep_offers_the_diagram_in_its_parameter():
    app = rf.explore("majeed2022")
    app.preset.value = next(title for title in app.views if title.startswith("Fig. 6"))
    assert app.tabs.children[app.tabs.selected_index] is app.diagram
    assert app.diagram.parameter.value == "a"


def test_other_equations_under_a_papers_key_get_no_presets():
    assert presets(opening_view(HOPF.replace(key="ibrahim2022"))) == {}


def test_the_diagrams_mark_follows_its_slider_and_other_sliders_fade_it():
    app = rf.explore(rf.Model({"x": "x*(r - d - x)"}, {"r": 1, "d": 0.5}))
    app.tabs.selected_index = 1
    pane = app.diagram
    pane.button.click()
    (point,) = pane.result.points
    assert (point.kind, point.value) == ("transcritical", pytest.approx(0.5))

    def marked():
        """The parameter's value at the column that is darkest just under the top of the axes."""
        ax, picture = pane.canvas.axes[0], pixels(pane.canvas.image.value)
        left, top = int(ax.bbox.x0) + 9, len(picture) - int(ax.bbox.y1)
        column = left + picture[top : top + 12, left : int(ax.bbox.x1)].sum(axis=(0, 2)).argmin()
        return ax.transData.inverted().transform((column, 0))[0]

    assert marked() == pytest.approx(1, abs=0.02)
    app.parameters["r"].slider.value = 2
    assert marked() == pytest.approx(2, abs=0.02) and pane.message.value == ""
    app.parameters["d"].slider.value = 0.7
    assert "refugia-stale" in pane.canvas.image._dom_classes
    assert "earlier setting" in pane.message.value and "bifurcations" not in app.saver.python
    pane.button.click()
    assert pane.result.points[0].value == pytest.approx(0.7)


def test_the_basins_of_a_plane_through_the_newest_start():
    equations = {"x": "-x", "y": "y - y^3", "z": "-z"}
    box = dict.fromkeys(equations, (-2, 2))
    app = rf.explore(rf.Model(equations, nonnegative=False, box=box), starts=[(1, 1, 0.5)])
    app.tabs.selected_index = 2
    app.basins.button.click()
    found = app.basins.result
    ends = np.array([attractor.state[1] for attractor in found.attractors])[found.labels]
    assert found.axes == ("x", "y") and app.basins.call.options["fixed"] == {"z": 0.5}
    assert np.allclose(ends, np.sign(found.y)[:, None])
    assert app.basins.canvas.image.value and app.basins.message.value == ""


def test_the_chooser_keeps_each_papers_setting():
    chooser = rf.explore("ibrahim2022", chooser=True)
    assert [key for _, key in chooser.choice.options] == papers.keys()
    chooser.explorer.parameters["w1"].slider.value = 1.2
    chooser.choice.value = "majeed2022"
    assert chooser.explorer.scene.model == rf.load("majeed2022")
    chooser.choice.value = "ibrahim2022"
    assert chooser.explorer.scene.model.params["w1"] == 1.2


def test_closing_leaves_no_widget_behind():
    living = ipywidgets.widgets.widget._instances
    before = set(living)
    rf.explore(CHAIN).close()
    assert set(living) <= before


@pytest.mark.parametrize(
    "options", [{"starts": [(1,)]}, {"starts": 3}, {"t_end": 0}, {"t_end": "9"}]
)
def test_bad_arguments_are_refused(options):
    with pytest.raises(rf.InputError):
        rf.explore(HOPF, **options)


def test_what_the_engine_doubts_is_shown_for_as_long_as_the_result(monkeypatch):
    def doubting(function):
        def call(model, *arguments):
            if model.params["r"] == 1:
                rf.errors.warn(f"<{function.__name__}> failed its check.")
            return function(model, *arguments)

        return call

    monkeypatch.setattr(explorer, "attractors", doubting(rf.attractors))
    monkeypatch.setattr("refugia.widgets.requests.bifurcations", doubting(rf.bifurcations))
    app = rf.explore(rf.Model({"x": "x*(r - d - x)"}, {"r": 1, "d": 0.5}))
    app.diagram.parameter.value = "d"
    app.diagram.button.click()
    app.framing.t_end.value = 7  # another frame of the same results
    assert "&lt;attractors&gt; failed" in app.notes.value
    assert "&lt;bifurcations&gt; failed" in app.diagram.message.value
    app.parameters["r"].box.value = 2
    app.diagram.button.click()
    assert app.notes.value == app.diagram.message.value == ""


def test_a_counter_has_a_time_series_and_no_axis_of_the_portrait():
    equations = {"catch": "h*x", "x": "x*(1 - h - y)", "y": "y*(x - y)"}
    app = rf.explore(rf.Model(equations, {"h": 0.5}, start=(0, 1, 1)), t_end=100)
    assert app.scene.variables == app.diagram.variable.options == ("x", "y")
    assert app.scene.limits[0, 1] == pytest.approx(25, rel=0.25)  # h x t, at x = 1/2
    assert "catch only counts" in app.table.value and "an equilibrium" in app.summary.value


def test_the_equations_are_shown_as_typed():
    assert r"\mu\,x - y - x\,(x^{2} + y^{2})" in rf.explore(HOPF).equations.value


def test_one_far_start_does_not_shrink_the_portrait():
    app = rf.explore("ibrahim2022")
    before = app.scene.limits.copy()
    app.framing.start.value = "5000, 0.5"
    assert len(app.scene.runs) > 1 and (app.scene.limits == before).all()
    assert "(5000, 0.5) lies off the picture" in text(app.notes)


def test_a_click_in_the_map_sets_both_sliders():
    model = rf.Model({"x": "x*(a - b - x)"}, {"a": 2, "b": 1}, ranges={"a": (0, 3), "b": (0, 2)})
    app = rf.explore(model)
    app.tabs.selected_index = 3
    app.regimes.button.click()
    canvas = app.regimes.canvas
    across, up = (canvas.axes[0].transData - canvas.figure.transFigure).transform((0.5, 1.5))
    size = {"boundingRectWidth": 400, "boundingRectHeight": 380}
    event = {"relativeX": 400 * across, "relativeY": 380 * (1 - up)}
    app.regimes.clicks._handle_custom_msg(event | size, [])
    values = [app.parameters[name].box.value for name in "ab"]
    assert values == pytest.approx([0.5, 1.5], abs=0.02) and "extinction" in text(app.summary)


def test_what_has_no_meaning_is_said_and_the_rest_is_shown():
    seasons = rf.explore(rf.Model({"x": "2 + k*sin(2*pi*t) - x"}, {"k": 1}))
    assert "a cycle of period 1" in text(seasons.summary)
    trend = rf.explore(rf.Model({"x": "-k*t*x"}, {"k": 2}), starts=[[1]], t_end=2)
    assert "only simulation has a meaning" in text(trend.summary)
    assert trend.scene.runs[0].states[-1] == pytest.approx([math.exp(-4)])


def test_a_start_below_zero_keeps_the_frame_and_is_said_to_fall():
    app = rf.explore("ibrahim2022")
    before = app.scene.limits.copy()
    app.framing.start.value = "-0.5, 0.5"
    assert (app.scene.limits == before).all()
    assert "(-0.5, 0.5) lies off the picture" in text(app.notes)
    # x = 1/(t - 1/2) from x = -2
    app = rf.explore(rf.Model({"x": "-x^2", "y": "-y"}, nonnegative=False), starts=[(-2, 1)])
    assert "(-2, 1) falls without bound at t = 0.5" in text(app.notes)


def test_a_path_that_blows_up_does_not_widen_the_frame_of_the_others():
    model = rf.Model({"x": "x*(x - 1)", "y": "-y"})
    app = rf.explore(model, starts=[(0.9, 1), (1.1, 1)], t_end=20)
    assert app.scene.runs[1].status == "unbounded" and app.scene.limits[0, 1] <= 1.2


def dotted(draw, scene):
    """For each of a picture's axes, the vertices of its thresholds."""
    painter = draw(scene)
    painter.contents(axes := painter.frame(Figure()))
    slate = ([line for line in ax.lines if line.get_color() == BORDER["color"]] for ax in axes)
    return [
        [np.array(getattr(line, "get_data_3d", line.get_data)()) for line in lines]
        for lines in slate
    ]


@pytest.mark.parametrize(
    "others", [{}, {"y": "x - y"}, {"y": "x - y + sin(t)^2"}, {"y": "x - y", "z": "y - z"}], ids=str
)
def test_the_threshold_of_a_cull_is_drawn_and_explained(others):
    equations, start = {"x": "x*(1 - x)", **others}, [0.4] * (1 + len(others))
    model = rf.Model(equations, {"c": 0.8}, pulses={"x >= c": {"x": "x/2"}})
    scene = compute(opening_view(model.with_params(c=0.7), [start], 10))
    ((across,),) = dotted(drawing.portrait, scene)
    assert across[0] == pytest.approx(0.7) and np.ptp(across[1:], axis=1).all()
    (level,), *rest = dotted(drawing.series, scene)
    assert level[1] == pytest.approx(0.7) and not any(rest)
    assert "threshold" in legend(scene)
    assert explanation(model) == "Threshold: each time that x >= c turns true, x becomes x/2."


def test_a_switch_is_explained_in_the_page_and_a_timetable_is_no_threshold():
    app = rf.explore(rf.Model({"x": "1 - max(x, 2)/4"}), t_end=1)
    assert text(app.thresholds) == "Threshold: where x - 2 = 0, the equations switch."
    assert explanation(rf.Model({"x": "-x"}, pulses={"every 1": {"x": "x + 1"}})) == ""


HARVEST = rf.Model(
    {"x": "x*(1 - E - x)", "y": "x - y"}, {"E": 0.25}, outputs={"catch": "100*E*x"}, start=(1, 1)
)


def test_an_output_stands_wherever_a_variable_can():
    app = rf.explore(HARVEST, t_end=50)
    painter = drawing.series(app.scene)
    painter.contents(axes := painter.frame(Figure()))
    assert "catch" in axes[2].get_title()
    assert axes[2].lines[0].get_ydata()[[0, -1]] == pytest.approx([25, 18.75])  # 100 E (1 - E)

    app.framing.axes[1].value = "catch"
    assert app.scene.variables == ("x", "catch")
    assert 25 <= app.portrait.axes[0].get_ylim()[1] < 40
    assert not any("nullcline" in key for key in legend(app.scene))
    click(app, 0.5, 10)
    assert len(app.scene.runs) == 1 and "type the starts" in app.framing.hint.value
    app.framing.axes[2].value = "y"
    assert app.portrait.axes[0].name == "3d"
    assert app.basins.wanted(app.view).options == {"resolution": 160}

    app.tabs.selected_index, app.diagram.variable.value = 1, "catch"
    app.diagram.button.click()
    top = max(np.nanmax(line.get_ydata(), initial=0) for line in app.diagram.canvas.axes[0].lines)
    assert top == pytest.approx(25, rel=0.01)  # the greatest yield, at E = 1/2


def test_a_lone_variable_is_drawn_against_its_rate_or_an_output():
    app = rf.explore(rf.Model({"x": "x*(2 - x)"}, outputs={"catch": "30*x"}), starts=[[1]])
    assert "rate" in app.portrait.axes[0].get_ylabel()
    app.framing.axes[1].value = "catch"
    assert app.portrait.axes[0].get_ylim()[1] >= 60
    app.framing.axes[0].value = "catch"
    assert app.scene.variables == ("catch", "x")
    app.framing.axes[1].value = RATE
    assert app.scene.variables == ("x",) and app.portrait.axes[0].get_ylim()[1] < 3
