"""Results as numbers. Rosenzweig and MacArthur's model: the predator rests where x = 1, invades at
K = 1, and the Hopf point is at K = 3, with frequency 1/sqrt(6)."""

import numpy as np
import pandas as pd
import pytest

import refugia as rf

MODEL = rf.Model(
    {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(x/(1 + x) - d)"}, {"K": 2, "d": 0.5}, start=(1, 2)
)


def test_a_whole_trajectory_goes_to_a_file_and_back(tmp_path):
    run = rf.simulate(rf.Model({"x": "-x"}), [1], 2, samples=21)
    run.to_csv(tmp_path / "run.csv")
    frame = pd.read_csv(tmp_path / "run.csv")
    assert np.allclose(frame, run.to_pandas(), rtol=1e-13, atol=0) and len(frame) == 21
    assert frame["x"].to_numpy() == pytest.approx(np.exp(-frame["t"].to_numpy()))


def test_equilibria():
    found = rf.equilibria(MODEL)
    assert (found[-1]["x"], found[-1]["y"]) == pytest.approx((1, 1))
    with pytest.raises(rf.InputError, match="The variables are: x, y"):
        found[0]["z"]
    frame = found.to_pandas()
    assert frame["eigenvalue 1 real"].tolist() == pytest.approx([1, 1 / 6, -1 / 8])
    assert frame[frame["stable"]]["kind"].tolist() == ["stable focus"]


def test_a_variable_may_have_the_name_of_a_column():
    table = rf.equilibria(rf.Model({"kind": "1 - kind"})).data()
    assert list(table.rows[0][:2]) == [1, "stable node"]


def test_a_diagram_and_its_parts():
    diagram = rf.bifurcations(MODEL, "K", 0.5, 4)
    points = diagram.to_pandas()
    assert points["K"].tolist() == pytest.approx([1, 3])
    assert points["period"].tolist() == pytest.approx([np.nan, 2 * np.pi * 6**0.5], nan_ok=True)
    inside = diagram.branches.to_pandas().query("y > 1e-9")
    assert inside["y"].to_numpy() == pytest.approx(2 * (1 - 1 / inside["K"].to_numpy()))
    assert diagram.cycles[0].to_pandas()["K"].min() == pytest.approx(3, abs=1e-3)


def test_the_long_run():
    assert rf.attractors(MODEL).to_pandas().loc[0, ["share", "least x"]].tolist() == pytest.approx(
        [1, 1]
    )
    assert rf.basins(MODEL, resolution=4).to_pandas()["x"].dtype == float
    peaks = rf.orbit_diagram(MODEL, "K", 1.5, 2, count=3).to_pandas().query("variable == 'x'")
    assert peaks["peak"].to_numpy() == pytest.approx(1, abs=1e-4)


def test_a_plane():
    curves = rf.regimes(MODEL, K=(0.5, 4), d=(0.3, 0.6)).to_pandas()
    hopf = curves.query("kind == 'hopf'")
    assert hopf["K"].to_numpy() == pytest.approx(((1 + hopf["d"]) / (1 - hopf["d"])).to_numpy())
