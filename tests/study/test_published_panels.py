"""The stored notebooks hold every panel of the papers, and each shows what its caption says."""

from itertools import groupby

import numpy as np
import papermill
import pytest

import refugia as rf
from refugia.compendium import folders, settings
from refugia.study import panels
from refugia.study.drawing import case_of

# Figure by figure and panel by panel, the outcome that the paper states: coexistence at a Point,
# a Cycle, Bistability, or a Loss of some population. Two differ from the paper, as the notebooks
# explain: "x" is the start that meets a pole, and "p" the predator that survives at 0.0003.
OUTCOMES = {
    "ibrahim2022": "PPPP BB CC PBBC PBBC LPCBP LPCBB PPPP LLLL BPBP",
    "abdulsada2025": "- PP CCPP PPCC LLPP LLPP PPLL CCPPPPxxx LLPP PPLL PPLL",
    "majeed2022": "PPP PP PPLL CCPP CCPP ss LLPPCPCP",
    "abdullah2024": "PPPPP PP PPpp PPPP PPPP PPLL PPLL PPLL PPLL",
    "abdulghafour2024": "PP LL PPPP PPPPLL PPCC PPPP PPPPPPLL LLPP LL PPPPLL LL P",
}


def outcome(case):
    if any(run.status == "singular" for run in case.runs):
        return "x"
    assert all(found is not None for found in case.reached)
    kinds = sorted(found.kind for found in case.attractors)
    if kinds != ["equilibrium"]:
        return {("cycle",): "C", ("cycle", "equilibrium"): "B"}[tuple(kinds)]
    least = case.attractors[0].state.min()
    return "L" if least < 1e-8 else "p" if least < 1e-3 else "P"


def gap(run, found, case):
    """How far a path ends from its attractor, as a share of the extent of all the paths."""
    size = np.vstack([other.states for other in case.runs]).max(axis=0)
    target = found.state[None] if found.kind == "equilibrium" else found.orbit.states
    return np.abs((target - run.states[-1]) / size).max(axis=1).min()


@pytest.mark.parametrize("key", OUTCOMES)
def test_each_panel_shows_its_captions_outcome(key):
    model, shared, shown = rf.load(key), {}, {}
    for figure, group in groupby(panels(key), key=lambda panel: panel.figure):
        shown[figure] = ""
        for panel in group:
            case = shared.setdefault(case_of(model, panel), case_of(model, panel))
            shown[figure] += "s" if panel.swept else outcome(case)
            for run, found in zip(case.runs, case.reached, strict=True):
                if found is not None and not panel.swept:
                    assert gap(run, found, case) < 0.06, f"{panel} stops short of its attractor"
    expected = dict(enumerate(OUTCOMES[key].split(), start=1))
    assert shown == {figure: text for figure, text in expected.items() if text != "-"}


@pytest.mark.parametrize("key", OUTCOMES)
def test_panels_are_lettered_as_in_the_paper(key):
    unlettered = {("majeed2022", 2), ("majeed2022", 7), ("abdulghafour2024", 12)}
    for figure, group in groupby(panels(key), key=lambda panel: panel.figure):
        letters = [panel.letter for panel in group]
        expected = "" if (key, figure) in unlettered else "abcdefghl"[: len(letters)]
        assert "".join(letters) == expected


@pytest.mark.parametrize("key", OUTCOMES)
def test_papermill_sees_every_parameter(key):
    # A second "=" on a parameter's line, even in a comment, hides it from papermill.
    assert tuple(papermill.inspect_notebook(str(folders.notebook(key)))) == settings.NAMES
