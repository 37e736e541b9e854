"""Bazykin's fold, Hopf and homoclinic curves by AUTO-07p, started by hand."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from .auto import LIBRARY

EQUATIONS = {"x": "x - x*y/(1 + a*x) - 0.01*x^2", "y": "-y + x*y/(1 + a*x) - d*y^2"}
RANGES = {"a": (0.01, 1), "d": (0.001, 0.6)}

# At a = 0.4 the prey's level x = 90 is an equilibrium for this d.
FORTRAN = """
subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(*), dfdp(*), eaten
  eaten = u(1)*u(2)/(1 + par(1)*u(1))
  f(1) = u(1) - eaten - 0.01d0*u(1)**2
  f(2) = -u(2) + eaten - par(2)*u(2)**2
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  u = (/ 90d0, 3.7d0 /)
  par(1:2) = (/ 0.4d0, (90d0/37 - 1)/3.7d0 /)
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))

CONSTANTS = """NDIM=2, ILP=1, ISP=2, ISW=1, JAC=0, NTST=100, NCOL=4, IAD=3, IADS=1, IID=0
NMX=2000, NPR=2000, MXBF=0, ITMX=8, ITNW=7, NWTN=3, THL={11: 0.0}
EPSL=1e-10, EPSU=1e-10, EPSS=1e-8, DSMIN=1e-8, DSMAX=0.5
"""
EDGES = "1: [0.01, 1.0], 2: [0.001, 0.6]"


def curves():
    """For each kind, rows (a, d). The homoclinic curve is that of cycles of period 1000."""
    with tempfile.TemporaryDirectory() as name:
        folder, env = Path(name), os.environ | {"OMP_NUM_THREADS": "1"}
        (folder / "model.f90").write_text(FORTRAN)
        objects = sorted(LIBRARY.glob("*.o"))
        command = ["gfortran", "-O", "-fopenmp", "model.f90", *objects, "-o", "model"]
        subprocess.run(command, cwd=folder, check=True)

        def run(constants, keep=False):
            (folder / "fort.2").write_text(CONSTANTS + constants + "\n")
            listing = subprocess.check_output(
                ["./model"], cwd=folder, text=True, env=env, stderr=subprocess.DEVNULL
            )
            if keep:
                (folder / "fort.8").replace(folder / "fort.3")
            lines = (line.split() for line in (folder / "fort.7").read_text().splitlines())
            return listing, [row for row in lines if row[0] != "0"]

        def both_ways(constants, column):
            rows = [row for step in (0.01, -0.01) for row in run(f"{constants}, DS={step}")[1]]
            return np.array([(row[4], row[column]) for row in rows], float)

        listing, _ = run("IPS=1, IRS=0, ICP=[2], DS=-0.01, UZSTOP={2: 0.05}", keep=True)
        fold, hopf = (re.findall(rf"{kind}\s+(\d+)", listing)[0] for kind in ("LP", "HB"))
        two = f"IPS=1, ICP=[1, 2], ISW=2, EPSL=1e-7, EPSU=1e-7, EPSS=1e-5, UZSTOP={{{EDGES}}}"
        found = {"fold": both_ways(f"IRS={fold}, {two}", 8)}
        found["hopf"] = both_ways(f"IRS={hopf}, {two}, STOP=['BT1']", 8)
        cycles = "IPS=2, ILP=0, ISP=0"
        listing, _ = run(
            f"{cycles}, IRS={hopf}, ICP=[2, 11], DS=0.01, UZSTOP={{11: 1000.0}}", keep=True
        )
        label = re.findall(r"UZ\s+(\d+)", listing)[-1]
        stop = "UZSTOP={1: [0.01, 0.85], 2: 0.1755}"
        found["homoclinic"] = np.vstack(
            [
                np.array(
                    [
                        (row[4], row[8])
                        for row in run(f"{cycles}, IRS={label}, ICP=[1, 2], {each}")[1]
                    ],
                    float,
                )
                for each in (f"DS=0.01, {stop}", "DS=-0.01, UZSTOP={1: [0.01, 0.85]}")
            ]
        )
        return found
