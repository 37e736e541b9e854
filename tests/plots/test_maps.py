import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import refugia as rf
from refugia.dynamics.longrun import FAILED, UNDECIDED, RegimeMap
from refugia.plots import plot_basins, plot_regimes
from refugia.plots.style import render

# Two stable points, (-1, 0) and (1, 0), whose basins meet on the line x = 0.
WELLS = rf.Model(
    {"x": "a*x - x^3", "y": "-b*y"},
    {"a": 1, "b": 1},
    nonnegative=False,
    box={"x": (-2, 2), "y": (-1, 1)},
    meanings={"x": r"cost in $ \and $"},
)


def legend(ax):
    render(ax.figure, dpi=30)
    return dict(zip(*reversed(ax.get_legend_handles_labels()), strict=True))


def colour_at(ax, x, y):
    [image] = ax.images
    left, right, bottom, top = image.get_extent()
    rows, columns, _ = image.get_array().shape
    cell = int((y - bottom) / (top - bottom) * rows), int((x - left) / (right - left) * columns)
    return np.array(image.get_array()[cell]) / 255


def test_each_basin_has_the_colour_that_its_legend_gives():
    ax = plot_basins(rf.basins(WELLS, resolution=(16, 8)), ax=Figure().add_subplot())
    entries = legend(ax)
    for x in (-1, 1):
        expected = entries[f"basin of ({x}, 0)"].get_facecolor()[:3]
        assert colour_at(ax, 1.5 * x, 0.5) == pytest.approx(expected, abs=0.01)
    assert colour_at(ax, -1, 0) != pytest.approx(colour_at(ax, 1, 0), abs=0.1)
    np.testing.assert_allclose(entries["stable manifold of a saddle"].get_xdata(), 0, atol=1e-6)
    assert "undecided" not in entries
    assert ax.get_xlim() == pytest.approx((-2, 2))


def test_starts_without_an_answer_are_grey_and_named():
    found = rf.basins(WELLS, resolution=8)
    labels = found.labels.copy()
    labels[0], labels[-1] = UNDECIDED, FAILED
    ax = plot_basins(replace(found, labels=labels), ax=Figure().add_subplot())
    assert {"undecided", "blows up or meets a singularity"} <= set(legend(ax))
    bottom, top = colour_at(ax, 1, -0.99), colour_at(ax, 1, 0.99)
    assert np.ptp(bottom) == np.ptp(top) == 0
    assert bottom[0] != top[0]


def test_regimes_have_their_own_colours_and_letters():
    names = ("equilibrium", "cycle", "equilibrium without y", "2 equilibria", "undecided")
    labels = np.tile(np.repeat(np.arange(5), 4), (10, 1))
    x, y = np.linspace(0, 1.9, 20), np.linspace(0, 2, 10)
    found = RegimeMap(WELLS, ("a", "b"), x, y, labels, names, labels >= 0)
    ax = plot_regimes(found, ax=Figure().add_subplot())
    assert "E$_{-y}$: equilibrium without $y$" in legend(ax)
    picture = np.asarray(Image.open(io.BytesIO(render(ax.figure, dpi=ax.figure.dpi))))[::-1]
    spots = ax.transData.transform([(0.2 + 0.4 * k, 1.8) for k in range(5)]).astype(int)
    colours = [picture[row, column, :3] for column, row in spots]
    assert {t.get_text(): (t.get_position()[0] + 0.05) // 0.4 for t in ax.texts} == dict(
        zip(("E", "C", "E$_{-y}$", "2E", "?"), range(5), strict=True)
    )
    assert len(np.unique(colours, axis=0)) == 5
    assert [np.ptp(colour) == 0 for colour in colours] == [False] * 4 + [True]
