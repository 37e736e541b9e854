"""Diagrams beside AUTO-07p and the first release, and `equilibria` beside one LSODA trajectory."""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import numpy as np
from harness import Row
from scipy.integrate import solve_ivp
from tests.generated import auto, bazykin

import refugia as rf

Timed = tuple[float, list[float]]  # seconds, and values that both contenders must find

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "1de07ec"
REPEATS = 5
SWITCHES = [1.9993800, 2.2689074, 6.9666742, 7.6766123]  # from the characteristic equation

FORTRAN = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(*), dfdp(*), eaten
  eaten = u(1)*(1 - u(2))*u(2)/(0.2d0 + u(1)*(1 - u(2)))
  f(1) = exp(-0.1d0*u(2))*u(1)*(1 - u(1)) - eaten
  f(2) = par(1)*eaten - 0.1d0*u(2)
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  par(1) = 0.5d0
  u = (/ 0.0754316d0, 0.3371476d0 /)
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))

CONSTANTS = """NDIM=2, ILP=1, ISP=2, ISW=1, JAC=0, NTST=50, NCOL=4, IAD=3, IADS=1, IID=0
NMX=2000, NPR=2000, MXBF=0, ITMX=8, ITNW=7, NWTN=3, RL0=0.05, RL1=3
EPSL=1e-10, EPSU=1e-10, EPSS=1e-8, DSMIN=1e-8, DSMAX=0.05, THL={11: 0.0}
"""


def _auto() -> tuple[float, list[float]]:
    """Seconds to compile and to follow the Hopf points' branch and both families; their ends."""
    with tempfile.TemporaryDirectory() as name:
        folder, env = Path(name), os.environ | {"OMP_NUM_THREADS": "1"}
        (folder / "model.f90").write_text(FORTRAN)

        def run(constants: str) -> str:
            (folder / "fort.2").write_text(CONSTANTS + constants + "\n")
            return subprocess.check_output(
                ["./model"], cwd=folder, text=True, env=env, stderr=subprocess.DEVNULL
            )

        begun = time.perf_counter()
        objects = sorted(auto.LIBRARY.glob("*.o"))
        command = ["gfortran", "-O", "-fopenmp", "model.f90", *objects, "-o", "model"]
        subprocess.run(command, cwd=folder, check=True)
        ends = []
        for step in (-0.01, 0.01):
            listing = run(f"IPS=1, IRS=0, ICP=[1], DS={step}, STOP=['BP1']")
            (folder / "fort.8").replace(folder / "fort.3")
            label = re.findall(r"HB\s+(\d+)", listing)[0]
            stop = "UZSTOP={11: 400.0}, ILP=0, SP=['BP0']"
            listing = run(f"IPS=2, IRS={label}, ICP=[1, 11], DS=0.01, {stop}")
            ends.append(float(re.findall(r"UZ\s+\d+\s+(\S+)", listing)[-1]))
        return time.perf_counter() - begun, ends


def _timed(job: str, source: Path) -> tuple[float, list[float]]:
    """One of `first_calls.py`, in a new process with the engine in `source`."""
    env = os.environ | {"PYTHONPATH": f"{source}{os.pathsep}{ROOT}"}
    script = Path(__file__).with_name("first_calls.py")
    seconds, *found = json.loads(subprocess.check_output([sys.executable, script, job], env=env))
    return seconds, found


def _beside_auto(work: str, job: str, peer: Callable[[], Timed], most: float) -> Row:
    target = f"at most {most}"
    if not auto.installed():
        return Row(work, "", "AUTO-07p is not installed (Debian: `auto-07p`)", "", target, None)
    ours, theirs = [], []
    for _ in range(REPEATS):
        (seconds, found), (its_seconds, expected) = _timed(job, ROOT / "src"), peer()
        np.testing.assert_allclose(found, expected, rtol=1e-5)
        ours.append(seconds)
        theirs.append(its_seconds)
    ratio = median(ours) / median(theirs)
    times = f"{median(ours):.2f} s", f"AUTO-07p {median(theirs):.2f} s"
    return Row(work, *times, f"{ratio:.1f} times its time", target, ratio <= most)


def _auto_on_bazykin() -> Timed:
    """Also the greatest d on the Hopf curve."""
    begun = time.perf_counter()
    found = bazykin.curves()
    seconds, (a, d) = time.perf_counter() - begun, found["hopf"].T
    once = np.unique(a.round(5), return_index=True)[1]  # AUTO prints its start in both directions
    top = once[np.argsort(np.abs(a[once] - a[d.argmax()]))[:7]]
    return seconds, [np.polynomial.Polynomial.fit(a[top], d[top], 4).linspace(999)[1].max()]


def _beside_release(work: str, job: str, released: Path | None, most: float, target: str) -> Row:
    if released is None:
        return Row(work, "", f"commit {RELEASE} is not in this copy", "", target, None)
    ours, before = _timed(job, ROOT / "src")[0], _timed(job, released)[0]
    times = f"{ours:.1f} s", f"commit {RELEASE} {before:.1f} s"
    return Row(work, *times, f"{ours / before:.2f} times its time", target, ours <= most * before)


def _unpacked(folder: Path) -> Path | None:
    """The engine of the first release."""
    archive = subprocess.run(["git", "archive", RELEASE, "lib"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return None
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder / "lib"


def _equilibria_row() -> Row:
    def field(t: float, state: np.ndarray) -> tuple[float, float]:
        x, y = state.tolist()
        eaten = x * (1 - y) * y / (0.2 + x * (1 - y))
        return math.exp(-0.25 * y) * x * (1 - x) - eaten, 0.5 * eaten - 0.1 * y

    model = rf.load("ibrahim2022").with_params(w0=0.25)
    rf.equilibria(model)
    ours = peer = 0.0
    starts = np.random.default_rng(0).random((100, 2))
    for start in starts:
        begun = time.perf_counter()
        rf.equilibria(model)
        middle = time.perf_counter()
        solve_ivp(field, (0, 500), start, "LSODA", rtol=1e-9, atol=1e-9)
        ours, peer = ours + middle - begun, peer + time.perf_counter() - middle
    return Row(
        "`equilibria`, after the first call",
        f"{1e3 * ours / len(starts):.1f} ms",
        f"one LSODA trajectory {1e3 * peer / len(starts):.1f} ms",
        f"{ours / peer:.2f} times its time",
        "at most 1",
        ours <= peer,
    )


def rows() -> Iterator[Row]:
    yield _beside_auto("the `w2` diagram of `ibrahim2022`, with cycles", "w2", _auto, 1.5)
    with tempfile.TemporaryDirectory() as name:
        released = _unpacked(Path(name))
        for work, job, most, target in [
            ("Hastings-Powell, `b` from 2 to 6.2", "chain", 1 / 3, "at most a third"),
            ("the stirred reactor, `Da` from 0.13 to 0.16", "reactor", 1 / 5, "at most a fifth"),
            ("the plane `w0`, `w1` of `ibrahim2022`", "plane", 1, "at most its grid's"),
        ]:
            yield _beside_release(work, job, released, most, target)
    work = "Bazykin's fold, Hopf and homoclinic curves"
    yield _beside_auto(work, "bazykin", _auto_on_bazykin, 3)
    work = "Mackey-Glass in its lag, from 0 through the doublings to 2, beside AUTO's `w2`"
    yield _beside_auto(work, "mackey-glass", lambda: (_auto()[0], [0.4708196]), 25)
    work = "a diagram in a lag, with four switches and six families, beside AUTO's `w2`"
    yield _beside_auto(work, "lag", lambda: (_auto()[0], SWITCHES), 25)
    yield _equilibria_row()
