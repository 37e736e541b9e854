"""`bifurcations` beside AUTO-07p, and `equilibria` beside one LSODA trajectory."""

import math
import multiprocessing
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
from harness import Row
from scipy.integrate import solve_ivp

import refugia as rf

AUTO = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"))
REPEATS = 5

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
        objects = sorted((AUTO / "lib").glob("*.o"))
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


def _diagram() -> tuple[float, list[float]]:
    """The first diagram of a new process: derivatives and compilation count, imports do not."""
    import heyoka

    heyoka.llvm_state.set_diskcache_enabled(False)
    model, bifurcations = rf.load("ibrahim2022"), rf.bifurcations
    import refugia.dynamics.continuation.cycles  # noqa: F401

    begun = time.perf_counter()
    points = bifurcations(model, "w2", 0.05, 3).points
    return time.perf_counter() - begun, [p.value for p in points if p.kind == "homoclinic"]


def _diagram_row() -> Row:
    work, target = "the `w2` diagram of `ibrahim2022`, with cycles", "at most 10"
    if not (shutil.which("gfortran") and (AUTO / "lib").is_dir()):
        return Row(work, "", "AUTO-07p is not installed (Debian: `auto-07p`)", "", target, None)
    ours, peer = [], []
    for _ in range(REPEATS):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            seconds, found = pool.submit(_diagram).result()
        ours.append(seconds)
        seconds, expected = _auto()
        peer.append(seconds)
        np.testing.assert_allclose(found, expected, rtol=1e-5)
    ratio = median(ours) / median(peer)
    times = f"{median(ours):.2f} s", f"AUTO-07p {median(peer):.2f} s"
    return Row(work, *times, f"{ratio:.1f} times its time", target, ratio <= 10)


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
    yield _diagram_row()
    yield _equilibria_row()
