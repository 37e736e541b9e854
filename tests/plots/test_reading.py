"""A drawing does not hang on how a curve was sampled, and the source data lie on the curve."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from refugia.compendium.drawings import CURVE, as_text, differences, from_text
from refugia.plots.reading import FINE, Reading


def wave(seed, shift=0.0, scale="linear", label="wave"):
    """Sampled at random places, in two pieces of either direction."""
    random, figure = np.random.default_rng(seed), Figure()
    t = np.sort([1, 30, *random.uniform(1, 30, 3000)])[:: random.choice([1, -1])]
    cut = random.integers(500, 2500)
    ax = figure.add_subplot(xlim=(1, 30), ylim=(-2, 2), xscale=scale, xlabel="$t$", ylabel="y")
    for part in (t[: cut + 1], t[cut:]):
        ax.plot(part, np.sin(part) + shift, color="black", label=label)
    return Reading(figure)


def stored(reading):
    return from_text(as_text(reading.drawing()))


@pytest.mark.parametrize("scale", ["linear", "log", "symlog"])
@pytest.mark.parametrize("seed", range(1, 6))
def test_only_a_move_beyond_the_tolerance_is_a_change(seed, scale):
    accepted, height = stored(wave(0, scale=scale)), 4
    assert not differences(accepted, stored(wave(seed, 0.4 * CURVE * height, scale)))
    (change,) = differences(accepted, stored(wave(seed, 1.6 * CURVE * height, scale)))
    assert change.startswith("panel 1: wave has moved")


def test_the_source_data_are_points_of_the_curve_and_follow_it_to_a_pixel():
    data = wave(0).source_data().to_pandas().sort_values("t")
    assert list(data) == ["panel", "curve", "piece", "t", "y"] and len(data) < 200
    assert data["y"].to_numpy() == pytest.approx(np.sin(data["t"]), abs=1e-3)
    t = np.linspace(1, 30, 2000)
    across = np.abs(np.interp(t, data["t"], data["y"]) - np.sin(t)) / 4
    assert (across / np.hypot(1, np.cos(t) * 29 / 4)).max() < 1.3 * FINE


def test_a_label_stays_text_in_a_spreadsheet():
    assert "\n1,'=1+1,1," in wave(0, label="=1+1").source_data().to_csv()


def test_a_readers_own_kinds_of_plot_are_read():
    def drawn(k):
        figure, x = Figure(), np.linspace(0, 1, 9)
        a, b, c, d, e, f = figure.subplots(2, 3).flat
        a.bar([1, 2], [k, 3])
        b.scatter(x, x**k, c=x)
        c.contour(x, x, np.add.outer(x, k * x), [0.8])
        d.imshow(np.add.outer(x, k * x) > 1)
        e.errorbar([0, 1], [0, 1], [0.1 * k, 0.4], label="e")
        f.pcolormesh(np.random.default_rng(k).random((40, 40)))
        e.legend()
        assert Reading(figure).source_data().rows
        return stored(Reading(figure))

    assert not differences(drawn(1), drawn(1))
    changed = {line.split(":")[0] for line in differences(drawn(1), drawn(2))}
    assert changed >= {f"panel {number}" for number in range(1, 6)}
