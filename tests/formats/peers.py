"""Runs a model's exports in XPPAUT and in libroadrunner, and compares them with our own run."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import refugia as rf
from refugia.formats import to_ode, to_sbml

SAMPLES = 37  # a prime, so that few fall on a pulse
# Of each variable's largest value, and of the time. XPPAUT's events come up to a step late.
XPPAUT, ROADRUNNER = 2e-3, 1e-4
FLOOR = 1e-9  # of the largest variable, for one that stays at zero
NUDGE = 0.1  # of the tolerance: what so small a change of the start brings about is no error
CROWD = 4  # pulses in a row within about a step, whose number then depends on any tolerance
PATIENCE = 60  # seconds


class ToolError(Exception):
    """The tool did not open the file, or gave up."""


def run_xppaut(text: str) -> np.ndarray:
    """The rows of its output: the time, the variables and then the aux quantities."""
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "model.ode").write_bytes(text.encode())
        command, output = ["xppaut", "model.ode", "-silent"], Path(name) / "output.dat"
        try:
            done = subprocess.run(command, cwd=name, capture_output=True, timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            raise ToolError(f"it has not ended in {PATIENCE} s") from None
        if not output.exists():  # it exits 0 on an error
            raise ToolError(done.stdout[-300:].decode(errors="replace"))
        return np.loadtxt(output, ndmin=2)


def in_xppaut(model: rf.Model, t_end: float) -> tuple[np.ndarray, np.ndarray]:
    rows = run_xppaut(re.sub(r"(?m)^@ total=[^,]*", f"@ total={t_end!r}", to_ode(model)))
    if len(rows) < 2 or rows[-1, 0] + (rows[1, 0] - rows[0, 0]) < t_end * (1 - 1e-6):
        raise ToolError(f"it stops at t = {rows[-1, 0]:g}")
    rows = rows[rows[:, 0] <= t_end * (1 + 1e-6)]
    rows = rows[np.unique(np.linspace(0, len(rows) - 1, SAMPLES + 1).astype(int))[1:]]
    return rows[:, 0], rows[:, 1 : 1 + len(model.variables)]


def in_roadrunner(model: rf.Model, t_end: float) -> tuple[np.ndarray, np.ndarray]:
    import roadrunner

    text = to_sbml(model)
    written = {name: key for key, name in re.findall(r'names\.(\w+) = "(.*)"', text)}
    columns = ["time", *(written.get(name, name) for name in model.variables)]
    try:
        runner = roadrunner.RoadRunner(text)
        runner.integrator.relative_tolerance = 1e-9
        runner.integrator.absolute_tolerance = 1e-12
        for name, first in zip(columns[1:], model.start, strict=True):
            if first > 0 and model.system.per_capita[columns.index(name) - 1] is not None:
                runner.integrator.setIndividualTolerance(name, 1e-300)  # it comes back from any low
        rows = np.array(runner.simulate(0, t_end, SAMPLES + 1, selections=columns))[1:]
    except RuntimeError as error:
        raise ToolError(str(error)[:200]) from None
    return rows[:, 0], rows[:, 1:]


def disagreements(model: rf.Model, t_end: float) -> Iterator[tuple[str, str]]:
    """("wrong", why) or ("refused", why) for each tool that does not give our run from the start.

    Where our own run ends early, or its pulses pile up, they are compared for nine tenths of that.
    """
    whole = rf.simulate(model, None, t_end, tol=1e-9, backend="scipy", warn=False)
    t_end = float(t_end if whole.status == "ok" else 0.9 * whole.t[-1])
    moments = np.unique(whole.pulses)
    crowded = moments[:-CROWD][moments[CROWD:] - moments[:-CROWD] < XPPAUT * t_end / SAMPLES]
    t_end = min([t_end, *(0.9 * crowded).tolist()])
    sizes = np.abs(whole.states[whole.t <= t_end]).max(axis=0)
    sizes += FLOOR * (sizes.max() or 1)
    tools = ("XPPAUT", in_xppaut, XPPAUT), ("libroadrunner", in_roadrunner, ROADRUNNER)
    for tool, run, tolerance in tools if t_end else ():
        try:
            times, theirs = run(model, t_end)
        except rf.ModelError as error:
            yield "refused", f"{tool}: {error}"
            continue
        except ToolError as error:
            yield "wrong", f"{tool}: {error}"
            continue
        starts = [np.array(model.start) * (1 + k * NUDGE * tolerance) for k in (0, 1, -1)]
        lag, ours = tolerance * np.minimum(times, t_end / 4), []
        apart = (np.abs(times[:, None] - whole.pulses) > lag[:, None]).all(axis=1)
        apart |= apart.sum() < SAMPLES / 10  # at a pulse either value would do, unless all are
        times, theirs, lag = times[apart], theirs[apart], lag[apart]
        for start in starts:
            ours += _around(model, start, times, lag)
            if whole.status == "ok" and np.isnan(ours[-2]).any():
                yield "wrong", f"our own run from {start} ends early, and the first one did not"
            outside = np.maximum(theirs - np.nanmax(ours, 0), np.nanmin(ours, 0) - theirs) / sizes
            if (outside <= tolerance).all():
                break
        else:
            row, column = np.argwhere(~(outside <= tolerance))[0]
            where = f"{model.variables[column]}({times[row]:g})"
            yield (
                "wrong",
                f"{tool}: {where} is {theirs[row, column]:g}, not {ours[1][row, column]:g}",
            )


def _around(
    model: rf.Model, start: np.ndarray, times: np.ndarray, lag: np.ndarray
) -> list[np.ndarray]:
    """Our states a little before the times, at them, and a little after."""
    wanted, places = np.unique(
        np.concatenate([times - lag, times, times + lag]), return_inverse=True
    )
    run = rf.simulate(
        model, start, wanted[-1], samples=wanted, tol=1e-9, backend="scipy", warn=False
    )
    states = np.full((len(wanted), len(start)), np.nan)
    reached = np.count_nonzero(wanted <= run.t[-1])
    states[:reached] = run.states[:reached]
    return np.split(states[places], 3)
