"""Many runs at once."""

import _thread
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import refugia as rf
from refugia import Model
from refugia.dynamics.integration import stack
from refugia.progress import watching

BISTABLE = rf.load("ibrahim2022").with_params(w0=0.25)
STARTS = np.random.default_rng(1).random((203, 2))


def test_the_back_ends_agree():
    pytest.importorskip("heyoka")
    taylor, lsoda = (rf.final_states(BISTABLE, STARTS, 500, backend=b) for b in ("heyoka", "scipy"))
    assert np.ptp(taylor[:, 1]) > 0.5
    assert_allclose(taylor, lsoda, rtol=1e-6)


@pytest.mark.parametrize("t_end", [0, 50, 700, -20])
def test_relative_accuracy_at_every_depth(t_end, backend):
    starts = np.append(0, np.geomspace(1e-290, 0.9, 30))
    ends = rf.final_states(Model({"x": "x*(1 - x)"}), starts, t_end, backend=backend)[:, 0]
    assert ends[0] == 0
    assert_allclose(ends[1:], expit(np.log(starts[1:] / (1 - starts[1:])) + t_end), rtol=1e-6)


def test_failed_starts_leave_the_others_right(backend):
    starts = np.append(np.linspace(-1.03, 1, 41), [np.nan, np.inf])
    ends = rf.final_states(Model({"x": "x^2"}, nonnegative=False), starts, 2, backend=backend)
    with np.errstate(all="ignore"):
        assert_allclose(ends[:, 0], np.where(starts < 0.5, starts / (1 - 2 * starts), np.nan), 1e-6)


def test_no_pole_is_stepped_over(backend):
    model, starts = Model({"x": "-1/x^2"}, nonnegative=False), np.array([0.5, 1, 2, -1])
    ends = rf.final_states(model, starts, 1, 1e-6, backend=backend)
    assert_allclose(ends[:, 0], [np.nan, np.nan, np.cbrt(5), np.cbrt(-4)], rtol=1e-4)


def test_a_mixed_batch_matches_single_runs(backend):
    model = rf.load("abdulsada2025").with_params(alpha=0.2)
    starts = [(4, 4, 4), (6, 6, 6), (6, 0, 0), (6, 0, 1), (0, 1, 1), (1, 1e-200, 1), (5, 1e-30, 0)]
    with pytest.warns(rf.RefugiaWarning, match="1 of the starts are outside"):
        ends = rf.final_states(model, starts, 60, backend=backend)
    for start, end in zip(starts, ends, strict=True):
        run = rf.simulate(model, start, 60, warn=False)
        assert_allclose(end, run.states[-1] if start != (6, 6, 6) else np.nan, rtol=1e-6)


def test_stiff_runs_in_bulk(backend):
    model = Model({"x": "x*(1 - x)", "y": "1e9*(x - y)"})
    ends = rf.final_states(model, STARTS[:40], 3, backend=backend)
    exact = expit(np.log(STARTS[:40, :1] / (1 - STARTS[:40, :1])) + 3)
    assert_allclose(ends, exact.repeat(2, axis=1), rtol=1e-7)


def test_long_chaotic_runs_are_not_taken_for_stiff(monkeypatch):
    pytest.importorskip("heyoka")
    monkeypatch.delattr(stack, "sweep")
    lorenz = Model(
        {"x": "10*(y - x)", "y": "x*(28 - z) - y", "z": "x*y - 8/3*z"}, nonnegative=False
    )
    ends = rf.final_states(lorenz, 1 + STARTS[:24].reshape(-1, 3), 2500, backend="heyoka")
    assert (np.abs(ends) < 50).all()


def test_results_do_not_depend_on_who_computes(backend):
    alone = rf.final_states(BISTABLE, STARTS, 50, workers=1, backend=backend)
    assert_array_equal(rf.final_states(BISTABLE, STARTS, 50, workers=3, backend=backend), alone)
    with ThreadPoolExecutor(2) as pool:
        pooled = rf.final_states(BISTABLE, STARTS, 50, executor=pool, backend=backend)
    assert_array_equal(pooled, alone)


def test_memory_does_not_grow_beyond_the_result():
    def extra(count):
        starts = np.full((count, 2), 0.5)
        tracemalloc.start()
        size = rf.final_states(BISTABLE, starts, 0.01, workers=1).nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - size

    extra(100)
    assert extra(100_000) < 1.2 * extra(20_000)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_hours_of_work_and_its_threads(workers, backend):
    rf.final_states(BISTABLE, STARTS[:1], 1, backend=backend)
    timer = threading.Timer(0.3, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        rf.final_states(BISTABLE, np.tile(STARTS, (1000, 1)), 2e5, workers=workers, backend=backend)
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("refugia")]


def test_progress_is_reported():
    seen = []
    with watching(lambda label, fraction: seen.append(fraction)):
        rf.final_states(BISTABLE, np.tile(STARTS, (30, 1)), 1)
    assert seen == sorted(seen)
    assert len(set(seen)) > 2
    assert seen[-1] == 1


def test_no_starts_and_untouched_starts():
    assert rf.final_states(BISTABLE, [], 1).shape == (0, 2)
    starts = STARTS.copy()
    rf.final_states(BISTABLE, starts, 1)
    assert_array_equal(starts, STARTS)


@pytest.mark.parametrize(
    "change",
    [
        {"starts": [0.5, 0.5]},
        {"starts": [[1, 2, 3]]},
        {"starts": [[1, 2], [3]]},
        {"starts": [["a", "b"]]},
        {"t_end": np.nan},
        {"tol": -1},
        {"workers": 0},
        {"executor": 4},
    ],
)
def test_bad_arguments_are_refused(change):
    with pytest.raises(rf.InputError):
        rf.final_states(**{"model": BISTABLE, "starts": STARTS, "t_end": 1} | change)
