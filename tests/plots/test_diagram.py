from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import refugia as rf
from refugia.dynamics.continuation import Point
from refugia.dynamics.continuation.ends import End
from refugia.plots import plot_diagram

FOLD = rf.Model({"x": "p - x^2"}, {"p": 0.5}, nonnegative=False)
HOPF = rf.Model(
    {"x": "p*x - y - x*(x^2 + y^2)", "y": "x + p*y - y*(x^2 + y^2)"}, {"p": 0.5}, nonnegative=False
)


def drawn(diagram, *args, size=(5, 3.5), **options):
    figure = Figure(figsize=size, layout="constrained")
    ax = plot_diagram(diagram, *args, ax=figure.add_subplot(), **options)
    FigureCanvasAgg(figure).draw()
    return ax


def lines(ax, label):
    return [line for line in ax.lines if line.get_label().startswith(label)]


def test_stable_is_solid_and_unstable_dashed_and_they_meet_at_the_fold():
    ax = drawn(rf.bifurcations(FOLD, "p", -1, 1))
    [stable], [unstable] = lines(ax, "stable"), lines(ax, "unstable")
    assert (stable.is_dashed(), unstable.is_dashed()) == (False, True)
    assert stable.get_ydata().min() == pytest.approx(0, abs=1e-6)
    assert unstable.get_ydata().max() == pytest.approx(0, abs=1e-6)
    assert [text.get_text()[0] for text in ax.texts] == ["F"]


def test_a_cycle_shows_its_extent():
    curves = lines(drawn(rf.bifurcations(HOPF, "p", -1, 1), "y"), "stable cycle")
    for curve, sign in zip(curves, (-1, 1), strict=True):
        p, y = curve.get_data()
        np.testing.assert_allclose(y, sign * np.sqrt(np.abs(p)), atol=2e-3)


def test_centres_are_not_called_unstable():
    model = rf.Model({"x": "x*(a - y)", "y": "y*(x - 1)"}, {"a": 1})
    [centres] = lines(drawn(rf.bifurcations(model, "a", 1, 2, cycles=False)), "non-hyperbolic")
    np.testing.assert_allclose(centres.get_ydata(), 1)


def test_only_an_unfinished_branch_ends_in_a_cross():
    diagram = rf.bifurcations(FOLD, "p", -1, 1)
    assert not lines(drawn(diagram), "branch not finished")
    branch = replace(diagram.branches[0], finished=False, ends=(End.STALLED, "the range ends"))
    [cross] = lines(drawn(replace(diagram, branches=[branch])), "branch not finished")
    assert cross.get_xydata().tolist() == [[branch.values[0], branch.states[0, 0]]]


@pytest.mark.parametrize("size", [(3, 2.3), (8, 5)])
def test_labels_of_close_points_keep_apart_and_inside(size):
    points = [Point("hopf", p, np.sqrt([p])) for p in (0.5, 0.501, 0.502, 0.51, 0.52, 0.999)]
    diagram = replace(rf.bifurcations(FOLD, "p", -1, 1), points=points)
    ax = drawn(diagram, size=size, legend=False, insets=False)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert len(boxes) == len(points)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_points_that_would_merge_go_to_an_inset():
    points = [Point("hopf", p, np.sqrt([p])) for p in (0.5, 0.501, 0.502, 0.999)]
    ax = drawn(replace(rf.bifurcations(FOLD, "p", -1, 1), points=points))
    [inset] = ax.child_axes
    assert (len(ax.texts), len(inset.texts)) == (1, 3)
    assert 0.49 < inset.get_xlim()[0] < 0.5 and 0.502 < inset.get_xlim()[1] < 0.51


def test_a_branch_that_runs_off_does_not_flatten_the_rest():
    model = rf.Model({"x": "1 - p*x"}, {"p": 0.5})
    assert 2 < drawn(rf.bifurcations(model, "p", 1e-4, 1)).get_ylim()[1] < 100


def test_a_steep_but_finite_branch_is_shown_whole():
    ax = drawn(rf.bifurcations(rf.Model({"x": "1 - x - f*x"}, {"f": 0.2}), "f", 0, 150))
    assert ax.get_ylim()[1] > 1
    assert ax.get_xscale() == "symlog"


def test_an_empty_diagram_says_so_and_bad_options_are_refused():
    diagram = rf.bifurcations(FOLD, "p", -2, -1)
    assert "no isolated equilibrium" in drawn(diagram).texts[0].get_text()
    with pytest.raises(rf.InputError, match="The variables are: x"):
        drawn(diagram, "z")
    with pytest.raises(rf.InputError, match="above zero"):
        drawn(diagram, log=True)


def test_a_line_of_equilibria_is_named_and_marked_where_it_lies():
    point = Point("line of equilibria", 0.25, np.array([0.3, 0.0]))
    ax = drawn(replace(rf.bifurcations(HOPF, "p", -1, 1), points=[point]))
    [marker] = lines(ax, "L: line of equilibria")
    assert marker.get_xydata().tolist() == [[0.25, 0.3]]


def test_a_branch_that_meets_a_singularity_says_so():
    """The equilibrium x = p runs into the pole at x = 1."""
    model = rf.Model({"x": "(p - x)/(x - 1)"}, {"p": 2}, nonnegative=False)
    ends = lines(drawn(rf.bifurcations(model, "p", 0, 2.1)), "branch meets a singularity")
    assert ends and all(end.get_xydata()[0] == pytest.approx((1, 1), abs=1e-3) for end in ends)
