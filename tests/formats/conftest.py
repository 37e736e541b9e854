import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import refugia as rf


@pytest.fixture
def load(tmp_path):
    """Reads text or bytes as a model file."""

    def load(content, name="model.ode"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return rf.load(path)

    return load


@pytest.fixture(scope="session")
def xppaut(tmp_path_factory):
    """Runs the text of a .ode file, with more lines before its end. Gives times and columns."""
    if not shutil.which("xppaut"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("xppaut is not installed")

    def run(text, more=""):
        folder = tmp_path_factory.mktemp("xppaut")
        body = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
        body = re.sub(
            r"(?m)^set [^}]*}", "", body
        )  # or it runs each set, and not the file's values
        (folder / "model.ode").write_bytes(f"{body}\n{more}\ndone\n".encode())
        command = ["xppaut", "model.ode", "-silent"]
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=120, check=False)
        assert (folder / "output.dat").exists(), done.stdout[-500:]  # it exits 0 on an error
        table = np.loadtxt(folder / "output.dat", ndmin=2)
        return table[:, 0], table[:, 1:]

    return run


@pytest.fixture(scope="session")
def roadrunner():
    """Runs the text of an SBML file. Gives the selected columns at the given times."""
    module = pytest.importorskip("roadrunner", reason="libroadrunner is not installed")

    def run(text, times, selections):
        runner = module.RoadRunner(text)
        runner.integrator.relative_tolerance = 1e-11
        runner.integrator.absolute_tolerance = 1e-14
        return np.array(runner.simulate(times=list(times), selections=list(selections)))

    return run


@pytest.fixture(scope="session")
def gap():
    """How far our trajectory is from another tool's, relative to each variable's largest value."""

    def gap(model, times, states, start=None):
        start = model.start if start is None else start
        ours = rf.simulate(model, start, times[-1], samples=times, tol=1e-12, warn=False)
        assert ours.status == "ok"
        return (abs(ours.states - states) / np.maximum(abs(states).max(axis=0), 1e-6)).max()

    return gap


@pytest.fixture
def awkward():
    """A model with everything that the other tools do not take as it is."""
    long_sum = " + ".join(f"{k}.5/({k + 1}000 + x^2)" for k in range(150))
    return rf.Model(
        {
            "x": f"r*x*(1 - x/carrying_capacity_1) - R*x*X + {long_sum}",
            "X": "x*X^(pi^t) - X*asinh(X) - atanh(X/9) + acosh(2 + x)/carrying_capacity_2",
            "time": "erf(x - 1) - erfc(μ*time) - time*exp(-x^2)*sin + 2^(-time) - 1e-7*end",
        },
        {"r": 0.1 + 0.2, "R": 2, "carrying_capacity_1": 3, "carrying_capacity_2": 4}
        | {"pi": 1.1, "t": 0.5, "μ": -0.3, "sin": 1.5, "end": 1e5},
        nonnegative=False,
        start=(0.5, 0.25, -1),
        domain=["X < 9", "-50 < time < carrying_capacity_1^3"],
        box={"x": (0, "2*carrying_capacity_1"), "time": (-1 / 3, 5)},
        ranges={"μ": (-1, 0)},
        limits={"r": (0, float("inf"))},
        outputs={"all <prey>": "x + X", "x": "2*x"},
        meanings={
            "x": 'prey \\ "hares"\ny\'=1',
            "R": "]]> & </settings> \0 \x1b",
            "μ": "死亡率 " * 400,
        },
        name="refugia: a title \\\n#include other.ode",
        citation="Müller (2020) \\alpha " * 100,
    )


@pytest.fixture
def managed():
    """A model with every switch, with seasons, and with pulses of each kind."""
    return rf.Model(
        {
            "x": "(1 + 0.3*sin(t))*x*(1 - x/3) - min(x, 1, 2*y)*y - 0.1*x*(1 < x + y < 2.2)",
            "y": "if(mod(t, 1.7) < 0.8 or not(x > 0.2), 0.5*y, -0.2*y) - abs(x - y)*heav(y - 1)/9",
            "z": "piecewise(sign(x - 1), t < 2.2, floor(x) - ceil(y), t != 3.3, 9) - max(z, 0)",
        },
        {"T": 0.93},
        nonnegative=False,
        start=(0.6, 0.4, 0.1),
        pulses=[
            rf.Pulse("x < 0.7", {"x": "x + 0.2", "y": "x"}, at_start=True),
            rf.Pulse("every T", {"z": "z + y"}),
            rf.Pulse("t > 2.6 and z < 90", {"x": "y", "y": "x"}),
        ],
    )
