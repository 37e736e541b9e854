"""One trajectory of a delay equation, beside jitcdde, each with its compilation.

Each run is a new process, timed from the equations to the samples, after its imports. The error is
the largest among the samples, against our own at a tolerance of 1e-14. We get the loosest
tolerance at which we are as accurate as jitcdde is at 1e-8. It needs a C compiler, and is no
dependency: without `pip install jitcdde` the row is skipped.
"""

import importlib.util
import multiprocessing
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import Row

from refugia.model.system import Array

TIMES = np.linspace(20, 1000, 981)  # jitcdde can give none within the first lag
WORK = "Mackey-Glass in chaos to t = 1,000, with compilation"
REPEATS = 3


def ours(tol: float) -> tuple[float, Array]:
    import heyoka

    from refugia import Model, simulate

    heyoka.llvm_state.set_diskcache_enabled(False)
    began = time.perf_counter()
    model = Model({"x": "0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x"})
    x = simulate(model, [0.5], TIMES[-1], samples=TIMES, tol=tol)["x"]
    return time.perf_counter() - began, x


def peer(tol: float) -> tuple[float, Array]:
    from jitcdde import jitcdde, t, y

    warnings.simplefilter("ignore")  # that a sample lies within the last step
    began = time.perf_counter()
    equation = jitcdde([0.2 * y(0, t - 17) / (1 + y(0, t - 17) ** 10) - 0.1 * y(0)], verbose=False)
    equation.constant_past([0.5])
    equation.compile_C()
    equation.set_integration_parameters(rtol=tol, atol=tol / 100)
    equation.step_on_discontinuities()
    x = np.array([equation.integrate(each)[0] for each in TIMES])
    return time.perf_counter() - began, x


def anew(work: Callable[[float], Any], tol: float) -> tuple[float, Array]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(work, (tol,))


def rows() -> Iterator[Row]:
    if not all(map(importlib.util.find_spec, ("jitcdde", "heyoka"))):
        yield Row(WORK, "", "jitcdde or heyoka is not installed", "", "at most 1", None)
        return
    exact = ours(1e-14)[1]
    allowed = np.abs(anew(peer, 1e-8)[1] - exact).max()
    errors = ((tol, np.abs(ours(tol)[1] - exact).max()) for tol in 10.0 ** -np.arange(4, 13))
    tol, error = next(pair for pair in errors if pair[1] <= allowed)
    pairs = [(anew(ours, tol)[0], anew(peer, 1e-8)[0]) for _ in range(REPEATS)]
    own, other = np.median(pairs, axis=0)
    yield Row(
        WORK,
        f"{own:.2f} s, error {error:.0e}",
        f"jitcdde {other:.2f} s, error {allowed:.0e}",
        f"{own / other:.2f} times its time",
        "at most 1",
        bool(own <= other),
    )
