import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

import refugia as rf
from refugia.plots import plot_series, style


def picture(meaning="prey"):
    model = rf.Model({"x": "-x", "y": "x - y"}, meanings={"x": meaning})
    return plot_series(rf.simulate(model, (1, 0), 5), ax=Figure().add_subplot()).figure


@pytest.mark.parametrize("suffix", ["png", "pdf", "svg"])
def test_files_do_not_depend_on_the_date(suffix, monkeypatch):
    files = set()
    for date in ("0", "1000000000"):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", date)
        files.add(style.render(picture(), suffix))
    assert len(files) == 1


@pytest.mark.parametrize("meaning", [r"costs $\nonsense$ a head", "5$", r"a\$b", "_hidden", "x\\"])
def test_a_meaning_stays_text(meaning):
    figure = picture(meaning)
    assert style.render(figure)  # as mathematics, these would not parse
    assert len(figure.axes[0].get_legend().get_texts()) == 2


def test_plotting_leaves_the_callers_settings_alone():
    with mpl.rc_context({"font.size": 17}):
        before = {name: mpl.rcParams[name] for name in style.RC}
        picture()
        assert {name: mpl.rcParams[name] for name in style.RC} == before
