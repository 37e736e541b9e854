"""Many trajectories and a basin map, beside SciPy and beside heyoka called directly.

The workload is `ibrahim2022` with w0 = 0.25, from random starts in the unit square to t = 500 at
a tolerance of 1e-9. Contenders take turns and each keeps its best time, so that a busy moment
hurts neither. Work on one core is timed by CPU time, and the two-core row by the clock.
"""

import hashlib
import math
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec

import numpy as np
from harness import Row
from scipy.integrate import solve_ivp

import refugia as rf
from refugia.dynamics.integration.parallel import cores
from refugia.model.system import Array

MODEL = rf.load("ibrahim2022").with_params(w0=0.25)
T_END, TOL = 500.0, 1e-9
STARTS = np.random.default_rng(0).random((200_000, 2))
COMPARED = 8192  # starts over which every contender's error is stated
SAMPLE = 64  # of them, on which SciPy is timed and its tolerance is chosen


def best_times(*works: Callable[[], object], repeats: int, clock: bool = False) -> list[float]:
    now = time.perf_counter if clock else time.process_time
    best = [math.inf] * len(works)
    for _ in range(repeats):
        for i, work in enumerate(works):
            began = now()
            work()
            best[i] = min(best[i], now() - began)
    return best


def ours(count: int, workers: int = 1) -> Array:
    return rf.final_states(MODEL, STARTS[:count], T_END, TOL, workers, backend="heyoka")


def with_scipy(method: str, tol: float, starts: Array) -> Array:
    """`solve_ivp` on the equations written out in plain floats, which is its quickest form."""
    w0, w1, w2, w3, w4 = MODEL.values.tolist()

    def rates(t: float, state: Array) -> list[float]:
        x, y = state.tolist()
        eaten = x * (1 - y) * y / (w4 + x * (1 - y))
        return [math.exp(-w0 * y) * x * (1 - x) - w1 * eaten, w2 * eaten - w3 * y]

    runs = (
        solve_ivp(rates, (0, T_END), start, method, rtol=tol, atol=tol / 1000) for start in starts
    )
    return np.array([run.y[:, -1] for run in runs])


def bare_heyoka(lanes: int, tol: float = TOL) -> Callable[[Array], Array]:
    """The least that a loop over heyoka's batch integrator can do, compiled beforehand."""
    import heyoka as hy

    (x, y), (w0, w1, w2, w3, w4) = hy.make_vars("x", "y"), (hy.par[i] for i in range(5))
    eaten = x * (1 - y) * y / (w4 + x * (1 - y))
    equations = [(x, hy.exp(-w0 * y) * x * (1 - x) - w1 * eaten), (y, w2 * eaten - w3 * y)]
    values = np.repeat(MODEL.values[:, None], lanes, axis=1)
    solver = hy.taylor_adaptive_batch(equations, np.ones((2, lanes)), tol=tol, pars=values)

    def run(starts: Array) -> Array:
        ends, state = np.empty_like(starts), solver.state
        for first in range(0, len(starts), lanes):
            solver.set_time(0.0)
            state[:] = starts[first : first + lanes].T
            solver.propagate_until(T_END)
            ends[first : first + lanes] = state.T
        return ends

    return run


def one_core(bare: Callable[[Array], Array]) -> Iterator[Row]:
    few, many = STARTS[:SAMPLE], STARTS[:COMPARED]
    exact, our_ends = bare_heyoka(4, 1e-16)(many), ours(len(many))

    def errors(ends: Array) -> Array:
        """The median and the worst, over these first starts."""
        return np.quantile(np.abs(ends - exact[: len(ends)]).max(axis=1), [0.5, 1])

    def stated(ends: Array) -> str:
        return "median error {:.0e}, worst {:.0e}".format(*errors(ends))

    def matching(method: str) -> float:
        """The loosest tolerance, by half decades, at which SciPy is as accurate as we are."""
        ladder, aim = TOL / np.sqrt(10) ** np.arange(8), errors(our_ends[: len(few)])
        good = (tol for tol in ladder if (errors(with_scipy(method, tol, few)) <= aim).all())
        return next(good, ladder[-1])

    methods = ("DOP853", "LSODA")
    peers = [(method, matching(method)) for method in methods] + [(m, TOL) for m in methods]
    mine, direct, *others = best_times(
        lambda: ours(len(many)),
        lambda: bare(many),
        *(partial(with_scipy, method, tol, few) for method, tol in peers),
        repeats=3,
    )
    mine, direct = mine / len(many), direct / len(many)
    work = f"`final_states`, {len(many):,} starts, one core"
    result = f"{mine * 1e6:.0f} µs a start, {stated(our_ends)}"
    timed = [(seconds / len(few), *peer) for seconds, peer in zip(others, peers, strict=True)]
    (equal, method, tol), (nominal, other, _) = min(timed[:2]), min(timed[2:])
    yield Row(
        work,
        result,
        f"SciPy's {method} at {tol:.0e}: {equal * 1e6:,.0f} µs, "
        f"{stated(with_scipy(method, tol, many))}",
        f"{equal / mine:.0f} times faster ({nominal / mine:.0f} times {other} at {TOL:.0e}: "
        f"{stated(with_scipy(other, TOL, many))})",
        "300 times faster",
        equal / mine >= 300,
    )
    peer = f"bare heyoka: {direct * 1e6:.0f} µs, {stated(bare(many))}"
    yield Row(
        work,
        result,
        peer,
        f"{mine / direct:.2f} times the time",
        "at most 1.3",
        mine <= 1.3 * direct,
    )


def two_cores(count: int = 20_000) -> Row:
    work, target = f"`final_states`, {count:,} starts, two cores", "1.7 times faster"
    if cores() < 2:
        return Row(work, "only one core here", "", "", target, None)
    blocks = [bytes(100_000_000)] * 2

    def hashing(threads: int) -> None:
        """Work that needs no lock, to show whether two cores were really to be had."""
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(hashlib.sha1, blocks))

    works = [
        partial(ours, count, 2),
        partial(ours, count, 1),
        partial(hashing, 2),
        partial(hashing, 1),
    ]
    two, one, shared, alone = best_times(*works, repeats=4, clock=True)
    ratio = f"{one / two:.2f} times faster (plain hashing: {alone / shared:.2f})"
    return Row(work, f"{two:.2f} s", f"one core: {one:.2f} s", ratio, target, one / two >= 1.7)


def basin_map(bare: Callable[[Array], Array], side: int = 512) -> Row:
    found = rf.basins(MODEL, resolution=side, workers=1, backend="heyoka")
    grid = np.stack(np.meshgrid(found.x, found.y), axis=-1).reshape(-1, 2)
    mine, direct = best_times(
        lambda: rf.basins(MODEL, resolution=side, workers=1, backend="heyoka"),
        lambda: bare(grid),
        repeats=1,
    )
    # Linux hands a parent's peak on to its child in getrusage, but not in /proc.
    script = (
        "import refugia as rf, re;"
        f"rf.basins(rf.load('ibrahim2022').with_params(w0=0.25), resolution={side});"
        r"print(re.search(r'VmHWM:\s*(\d+)', open('/proc/self/status').read())[1])"
    )
    child = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    megabytes = int(child.stdout) / 1e3 if child.returncode == 0 else math.nan
    return Row(
        f"`basins`, {side} by {side}, one core",
        f"{mine:.1f} s, {megabytes:.0f} MB in a fresh process",
        f"bare heyoka to t = 500: {direct:.1f} s",
        f"{mine / direct:.2f} times the time",
        "at most 1; under 500 MB",
        None if math.isnan(megabytes) else mine <= direct and megabytes < 500,
    )


def scaling(count: int = 20_000) -> Row:
    def extra_memory(starts: int) -> float:
        """Megabytes allocated at the peak, less the result."""
        tracemalloc.start()
        result = ours(starts).nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return (peak - result) / 1e6

    # The same time on both sides, so that both meet the same noise.
    large, small = best_times(
        lambda: ours(10 * count), lambda: [ours(count) for _ in range(10)], repeats=3
    )
    more, less, ratio = extra_memory(10 * count), extra_memory(count), 10 * large / small
    return Row(
        f"`final_states`, {10 * count:,} starts",
        f"{large:.1f} s, {more:.1f} MB beyond the result",
        f"{count:,} starts: {small / 10:.2f} s, {less:.1f} MB",
        f"{ratio:.1f} times the time",
        "at most 11; no more memory",
        ratio <= 11 and more <= 1.1 * less,
    )


def rows() -> Iterator[Row]:
    if find_spec("heyoka") is None:
        yield Row("`final_states` and `basins`", "heyoka is not installed", "", "", "", None)
        return
    ours(8)  # compiles
    loops = [bare_heyoka(lanes) for lanes in (4, 8)]
    times = best_times(*(partial(loop, STARTS[:1024]) for loop in loops), repeats=5)
    bare = loops[int(np.argmin(times))]  # the better width for this processor
    yield from one_core(bare)
    yield two_cores()
    yield basin_map(bare)
    yield scaling()
