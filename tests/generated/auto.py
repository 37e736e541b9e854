"""A diagram against AUTO-07p, which starts from the reference's interior equilibria."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np
import sympy as sp

from .checks import has_cycle
from .models import Specimen
from .reference import Reference, parsed

LIBRARY = Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")) / "lib"
KINDS = {"HB": ("hopf",), "LP": ("fold", "pitchfork"), "PD": ("period-doubling",)}
CONSTANTS = """NDIM={size}, ISP=2, ISW=1, JAC=0, NTST=40, NCOL=4, IAD=3, IADS=1, IID=0, MXBF=0
ITMX=8, ITNW=7, NWTN=3, RL0={low}, RL1={high}, EPSL=1e-9, EPSU=1e-9, EPSS=1e-7, DSMIN=1e-7
THL={{11: 0.0}}
"""
EQUILIBRIA = "IPS=1, IRS=0, ICP=[1], ILP=1, NMX=1500, NPR=5, DSMAX=0.02, DS={step}"
CYCLES = "IPS=2, IRS={label}, ICP=[1, 11], ILP=0, NMX=40, NPR=8, DSMAX=0.05, DS=0.01, SP=['BP0']"
SOURCE = """subroutine func(ndim, u, icp, par, ijac, f, dfdu, dfdp)
  integer ndim, icp(*), ijac
  double precision u(ndim), par(*), f(ndim), dfdu(*), dfdp(*)
{rates}
end
subroutine stpnt(ndim, u, par, t)
  integer ndim
  double precision u(ndim), par(*), t
  open(40, file='start')
  read(40, *) par(1), u
  close(40)
end
""" + "".join(f"subroutine {name}\nend\n" for name in ("bcnd", "icnd", "fopt", "pvls"))
ROW = re.compile(r"^ +-?\d+ +-?\d+ +([A-Z]{2})? +(\d+) +(.*E.*)$", re.MULTILINE)


def installed() -> bool:
    return bool(shutil.which("gfortran")) and LIBRARY.is_dir()


def compare(specimen: Specimen, found, compared: list[str]) -> Iterator[str]:
    """What AUTO finds and the diagram lacks. `compared` gets the type of each point looked for."""
    width = found.high - found.low
    longest = min(_periods_at_the_edge(specimen, found), default=np.inf)
    for kind, value, period in dict.fromkeys(solutions(specimen)):
        if period > longest:  # AUTO prints no troughs, and follows a cycle out of the domain
            continue
        if not found.low + 1e-3 * width < value < found.high - 1e-3 * width:
            continue
        near = [p for p in found.points if abs(p.value - value) < 1e-4 * width]
        if kind in KINDS:
            compared.append(kind)
            if not any(p.kind in KINDS[kind] for p in near):
                yield f"AUTO has another point: {kind} at {value:.7g}"
        elif period and not any(p.kind.endswith("clinic") for p in near):  # where periods soar
            compared.append("cycle")
            if not has_cycle(found, value, period):
                yield f"AUTO has another cycle: period {period:.6g} at {value:.7g}"


def _periods_at_the_edge(specimen: Specimen, found) -> Iterator[float]:
    """Of the cycles at which a family ends, and which by the reference touch the domain's edge."""
    for family in found.cycles:
        for i in (i for i in (0, -1) if family.ends[i] == "it leaves the domain"):
            reference, period = Reference(specimen.at(family.values[i])), family.periods[i]
            path = reference.run(family.states[i], np.linspace(0, period, 200))
            if not all(reference.inside(state, 1e-2) for state in path):
                yield period


def solutions(specimen: Specimen) -> Iterator[tuple[str, float, float]]:
    """The type, the parameter and the period (or 0) of each solution that AUTO labels."""
    size, (low, high) = len(specimen.equations), specimen.span
    for first in low + np.array([0.43, 0.13, 0.83]) * (high - low):
        if starts := [x for x in Reference(specimen.at(first)).equilibria() if x.all()]:
            break
    else:
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.f90").write_text(SOURCE.format(rates=_fortran(specimen)))
        objects = sorted(LIBRARY.glob("*.o"))
        command = ["gfortran", "-fopenmp", "model.f90", *objects, "-o", "model"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

        def run(constants: str) -> list[tuple[str, str, list[float]]]:
            common = CONSTANTS.format(size=size, low=low, high=high)
            (folder / "fort.2").write_text(f"{common}{constants}\n")
            env = os.environ | {"OMP_NUM_THREADS": "1"}
            try:
                done = subprocess.run(
                    ["./model"], cwd=folder, env=env, text=True, capture_output=True, timeout=10
                )
            except subprocess.TimeoutExpired:  # AUTO can loop for ever on a NaN
                return []
            rows = [(k, label, _numbers(row)) for k, label, row in ROW.findall(done.stdout)]
            return list(takewhile(lambda row: row[0] != "MX" and admissible(row[2]), rows))

        def admissible(numbers: list[float]) -> bool:
            state = np.array(numbers[2 : 2 + size])  # of a cycle, each variable's greatest value
            return (state > 1e-5).all() and Reference(specimen.at(numbers[0])).inside(state, 1e-4)

        seen = set()
        for state, step in ((state, step) for state in starts for step in (-0.002, 0.002)):
            numbers = [float(first), *state.tolist()]
            (folder / "start").write_text(" ".join(map(repr, numbers)) + "\n")
            rows = run(EQUILIBRIA.format(step=step))
            (folder / "fort.8").replace(folder / "fort.3")
            for kind, label, (value, *_) in rows:
                yield kind, float(f"{value:.7g}"), 0.0
                if kind == "HB" and f"{value:.4g}" not in seen:
                    seen.add(f"{value:.4g}")
                    for other, _, cycle in run(CYCLES.format(label=label)):
                        yield other, cycle[0], cycle[-1]


def _numbers(row: str) -> list[float]:
    """Fortran drops the E of an exponent of three digits."""
    return [float(re.sub(r"(\d)([+-]\d{3})", r"\1E\2", word)) for word in row.split()]


def _fortran(specimen: Specimen) -> str:
    names = {name: sp.Symbol(f"u({i})") for i, name in enumerate(specimen.equations, 1)}
    names = specimen.params | names | {specimen.parameter: sp.Symbol("par(1)")}
    rates = [parsed(text).subs(names, simultaneous=True) for text in specimen.equations.values()]
    options = {"source_format": "free", "standard": 95}
    return "\n".join(f"f({i}) = {sp.fcode(f, **options)}" for i, f in enumerate(rates, 1))
