import numpy as np
import pytest
from matplotlib.colors import same_color
from matplotlib.figure import Figure

import refugia as rf
from refugia.plots import plot_field, plot_portrait, plot_series, style
from refugia.plots.field import directions, nullclines

# Nullclines: x = 0 and y = 1 - x; y = 0 and x = 0.4. They meet at a stable focus and two saddles.
MODEL = rf.Model({"x": "x*(1 - x - y)", "y": "y*(x - d)"}, {"d": 0.4})
SQUARE = [(0, 1), (0, 1)]


def new_axes(projection=None):
    return Figure().add_subplot(projection=projection)


def points(curve):
    return curve[np.isfinite(curve).all(axis=1)].T


def lines(ax, label):
    return [line for line in ax.lines if line.get_label() == label]


def test_nullclines_are_the_exact_curves_and_the_axes():
    prey, predator = nullclines(MODEL, SQUARE)
    x, y = points(prey)
    assert np.all((x == 0) | np.isclose(y, 1 - x))
    assert np.ptp(y[x == 0]) > 0.99
    assert np.ptp(x[x > 0]) > 0.99
    x, y = points(predator)
    assert np.all((y == 0) | np.isclose(x, 0.4))
    assert np.ptp(y[y > 0]) > 0.99


def test_a_pole_is_no_nullcline():
    model = rf.Model({"x": "(y - 0.2)/(x - 0.51)", "y": "1"})
    first, second = nullclines(model, SQUARE)
    assert points(first)[1] == pytest.approx(0.2)
    assert not points(second).size


def test_nullclines_and_arrows_stay_in_the_domain():
    model = MODEL.replace(domain="y < 0.5")
    assert all(points(curve)[1].max() <= 0.5 for curve in nullclines(model, SQUARE))
    grid, steps = directions(model, SQUARE)
    assert np.array_equal(np.isnan(steps[:, 0]), grid[:, 1] > 0.5)
    ax = plot_field(model, limits=SQUARE, ax=new_axes())
    shade = style.entries([ax])["outside the domain"].get_path()
    assert shade.contains_point((0.5, 0.8))
    assert not shade.contains_point((0.5, 0.4))


def test_arrows_follow_the_flow_and_look_equally_long():
    grid, steps = directions(MODEL, [(0, 100), (0, 1)])
    flow = MODEL.rhs(grid)
    assert np.array_equal(np.sign(steps), np.sign(flow))
    assert steps[:, 1] / steps[:, 0] == pytest.approx(flow[:, 1] / flow[:, 0])
    assert np.ptp(np.linalg.norm(steps / [100, 1], axis=1)) < 1e-12


def test_stable_points_are_filled_and_unstable_ones_open():
    ax = plot_field(MODEL, limits=SQUARE, ax=new_axes())
    [stable] = lines(ax, "stable equilibrium")
    assert stable.get_xydata()[0] == pytest.approx([0.4, 0.6])
    assert same_color(stable.get_markerfacecolor(), style.INK)
    saddles = lines(ax, "saddle")
    assert sorted(line.get_xdata()[0] for line in saddles) == pytest.approx([0, 1])
    assert all(same_color(line.get_markerfacecolor(), "white") for line in saddles)


def test_a_portrait_draws_the_chosen_variables_on_the_given_axes():
    run, ax = rf.simulate(MODEL, (0.9, 0.1), 20), new_axes()
    assert plot_portrait(run, ["y", "x"], ax=ax) is ax
    assert np.array_equal(lines(ax, "trajectory")[0].get_xydata(), run.states[:, ::-1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("$y$", "$x$")


def test_three_variables_are_drawn_in_space_or_projected():
    run = rf.simulate(rf.load("majeed2022"), (1, 1, 1), 50)
    ax = plot_portrait(run, ax=new_axes("3d"))
    assert np.array_equal(np.transpose(lines(ax, "trajectory")[0].get_data_3d()), run.states)
    assert style.render(ax.figure).startswith(b"\x89PNG")
    flat = plot_portrait(run, ax=new_axes())
    assert np.array_equal(lines(flat, "trajectory")[0].get_xydata(), run.states[:, :2])


def test_a_run_that_ends_early_is_marked_where_it_ends():
    model = rf.load("abdulsada2025").with_params(alpha=0.2)
    run = rf.simulate(model, (6, 6, 6), 10, warn=False)
    ax = plot_series(run, "x", ax=new_axes())
    [cross] = [line for line in ax.lines if line.get_marker() == "x"]
    assert cross.get_xdata()[0] == pytest.approx(0.2791527, abs=1e-6)
    assert lines(plot_portrait(run, ax=new_axes("3d")), "end of the solution")


def test_a_start_at_rest_still_has_a_frame():
    ax = plot_portrait(rf.simulate(MODEL, (0, 0), 5), ax=new_axes())
    assert np.ptp(ax.get_xlim()) > 0
    assert style.render(ax.figure)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run: plot_series([], ax=new_axes()), "at least one"),
        (lambda run: plot_series(run, "q", ax=new_axes()), "The variables are: x, y"),
        (lambda run: plot_portrait(run, ["x"], ax=new_axes()), "plot_series"),
        (lambda run: plot_portrait(run, ax=new_axes("3d")), "projection"),
        (lambda run: plot_portrait(run, limits=[(1, 0), (0, 1)], ax=new_axes()), "low < high"),
        (lambda run: plot_field(rf.load("majeed2022"), ax=new_axes()), "two variables"),
    ],
)
def test_bad_requests_name_the_remedy(draw, message):
    with pytest.raises(rf.InputError, match=message):
        draw(rf.simulate(MODEL, (0.5, 0.5), 1))
