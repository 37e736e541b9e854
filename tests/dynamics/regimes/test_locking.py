"""Forced models, whose locked cycles are grouped; and the coarse maps that come first."""

import numpy as np
import pytest
import sympy as sp

import refugia as rf
from refugia.dynamics.regimes.labelling import Labelling
from refugia.dynamics.regimes.sampling import RegimeSample, describe
from refugia.plots.regimes import colours, letter

SEASONS = rf.Model({"x": "2 + sin(2*pi*t) - x"})


def turning(n):
    """In z = x + i y, the cycle exp(2 pi i t/n) attracts, and the forcing has period 1."""
    x, y = sp.symbols("x y", real=True)
    real, imaginary = sp.expand((x + sp.I * y) ** n).as_real_imag()
    lag = f"({imaginary})*cos(2*pi*t) - ({real})*sin(2*pi*t)"  # sin(n arg z - 2 pi t), if |z| = 1
    radial, angular = "(1 - x^2 - y^2)", f"(2*pi/{n} - ({lag})/4)"
    equations = {"x": f"x*{radial} - y*{angular}", "y": f"y*{radial} + x*{angular}"}
    return rf.Model(equations, nonnegative=False)


@pytest.mark.parametrize(
    ("turns", "name", "sign"),
    [(2, "cycle over 2 forcing periods", "C2"), (3, "locked cycle", "L"), (5, "locked cycle", "L")],
)
def test_cycles_of_three_periods_or_more_are_one_regime(turns, name, sign):
    found = rf.attractors(turning(turns), starts=[(1, 0.1)])
    assert [cycle.turns for cycle in found] == [turns]
    assert describe(found) == name and letter(name, SEASONS) == sign


def test_a_locked_cycle_has_a_sign_and_a_colour_of_its_own():
    names = ["cycle", "cycle over 2 forcing periods", "locked cycle", "torus", "chaotic attractor"]
    assert len({colours(SEASONS, name)["facecolor"] for name in names}) == len(names)
    assert letter("chaotic attractor + locked cycle without x", SEASONS) == "X+L$_{-x}$"


def test_no_border_is_chased_through_a_tangle():
    """Left of 1/2 the names change at every scale. The border at 3/4 is a plain one."""

    def sample(shares):
        none = np.empty((0, 1))
        return [
            RegimeSample(
                x,
                str(hash(tuple(x)) % 3) if x[0] < 0.5 else str(x[0] < 0.75),
                none,
                none,
                (),
                x[0] < 0.5,
            )
            for x in shares
        ]

    first = sample(np.mgrid[1:14:2, 1:14:2].reshape(2, -1).T / 14 + 0.001)
    found = Labelling(None, sample, first, 1 / 32, lambda samples: None)
    assert sum(each.share[0] < 0.35 for each in found.samples) < 30
    (right,) = (outline for name, outline in found.regions if name == "False")
    assert right.area == pytest.approx(0.25, abs=1 / 64)


def test_coarse_maps_come_before_the_whole():
    model, seen = rf.Model({"x": "x*(a - b - x)"}, {"a": 2, "b": 1}), []
    whole = rf.regimes(model, a=(0, 3), b=(0.1, 2), preview=seen.append)
    assert [each.notes for each in seen] == [(f"A coarse map, from {n} points.",) for n in (9, 49)]
    for each in (*seen, whole):
        assert (each.at(a=2.5, b=0.5), each.at(a=0.3, b=1.7)) == ("equilibrium", "extinction")
    assert whole.curves and not seen[-1].curves
    with pytest.raises(rf.InputError, match="must be a function"):
        rf.regimes(model, a=(0, 3), b=(0, 2), preview=True)


def test_a_parameter_may_be_named_preview():
    model = rf.Model({"x": "x*(a - preview - x)"}, {"a": 1, "preview": 0.5})
    plane = rf.regimes(model, a=(0.1, 1), preview=(0.1, 1), coarse=2)
    assert plane.parameters == ("a", "preview")
