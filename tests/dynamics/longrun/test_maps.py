"""Basin maps, stable manifolds and regime maps, against borders that are known exactly."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import refugia as rf
from refugia import Model
from refugia.dynamics.longrun import FAILED, OUTSIDE, stable_manifolds
from refugia.progress import watching

BISTABLE = rf.load("ibrahim2022").with_params(w0=0.25)
# Two alike competitors: whichever starts ahead wins.
RIVALS = Model(
    {"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"}, box={"x": (0, 1), "y": (0, 1.4142)}
)
ROSENZWEIG = Model({"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "x*y/(1 + x) - d*y"}, {"K": 3, "d": 0.5})


def test_the_border_between_two_rivals(backend):
    found = rf.basins(RIVALS, resolution=(120, 90), backend=backend)
    x, y = np.meshgrid(found.x, found.y)
    assert_allclose([a.state for a in found.attractors], [(0, 1), (1, 0)])
    assert_array_equal(found.labels, x > y)
    assert found.attractors[1].share == pytest.approx(np.mean(x > y))
    (diagonal,) = found.manifolds
    assert_allclose(diagonal[:, 0], diagonal[:, 1], atol=1e-6)
    assert np.ptp(diagonal[:, 0]) > 0.99


@pytest.mark.parametrize(
    "params", [{"w0": 0.25}, {"w0": 0.187}, {"w4": 0.1}, {"w2": 0.4243}, {"w2": 0.982}]
)
@pytest.mark.parametrize("resolution", [64, 104])  # trapping regions are widened for the larger
def test_every_start_is_labelled_as_a_long_run_ends(params, resolution):
    """But for the first, these cycles run close beside the saddle's stable manifold."""
    model = rf.load("ibrahim2022").with_params(params)
    found = rf.basins(model, resolution=resolution)
    starts = np.stack(np.meshgrid(found.x, found.y), axis=-1).reshape(-1, 2)[::3]
    ends = rf.final_states(model, starts, 1000)
    moving = np.abs(ends - found.attractors[0].state).max(axis=1) > 1e-3
    assert_array_equal(found.labels.ravel()[::3], moving)


def test_a_curved_stable_manifold():
    model = Model({"x": "-x", "y": "y - x^2"}, nonnegative=False, box={"x": (-1, 1), "y": (-1, 1)})
    (curve,) = stable_manifolds(model)
    assert_allclose(curve[:, 1], curve[:, 0] ** 2 / 3, atol=1e-6)
    assert np.ptp(curve[:, 0]) > 1.98


def test_a_plane_through_three_variables():
    model = Model(
        {"x": "1 - x", "y": "y*(y - z)*(1 - y)", "z": "1000*(0.3 - z)"},
        box=dict.fromkeys("xyz", (0, 1)),
        domain="x + y < 1.5",
    )
    found = rf.basins(model, axes=("y", "x"), fixed={"z": 0.3}, resolution=20)
    y, x = np.meshgrid(found.x, found.y)
    assert (found.fixed, found.manifolds) == ({"z": 0.3}, [])
    assert_array_equal(
        found.labels, np.where(model.contains(np.dstack([x, y, y])), y > 0.3, OUTSIDE)
    )


def test_starts_that_blow_up():
    model = Model({"x": "x*(x - 1)", "y": "1 - y"}, box={"x": (0, 2), "y": (0, 2)})
    assert (rf.basins(model, resolution=10).labels == [0] * 5 + [FAILED] * 5).all()


def test_the_paradox_of_enrichment():
    found = rf.regimes(ROSENZWEIG, K=(0.31, 6), d=(0.23, 0.71), resolution=(17, 13), coarse=5)
    K, d = np.meshgrid(found.x, found.y)
    prey = d / (1 - d)
    expected = np.select(
        [prey > K, 1 + 2 * prey > K], ["equilibrium without y", "equilibrium"], "cycle"
    )
    assert found.parameters == ("K", "d")
    assert_array_equal(np.array(found.regimes)[found.labels], expected)
    assert not found.computed.all()


def test_the_cusp_with_parameters_named_like_options(backend):
    model = Model({"x": "starts + coarse*x - x^3"}, {"starts": 0, "coarse": 0}, nonnegative=False)
    ranges = {"starts": (-0.9, 1), "coarse": (-1, 2.1)}
    found = rf.regimes(model, ranges, resolution=6, starts=4, backend=backend)
    a, b = np.meshgrid(found.x, found.y)
    expected = np.where(4 * b**3 > 27 * a**2, "2 equilibria", "equilibrium")
    assert_array_equal(np.array(found.regimes)[found.labels], expected)
    with pytest.raises(rf.InputError, match="is also an option"):
        rf.regimes(model, **ranges)


def test_a_parameter_value_at_which_the_model_is_undefined():
    found = rf.regimes(ROSENZWEIG, K=(0, 2), d=(0.4, 0.5), resolution=2)
    assert np.array(found.regimes)[found.labels].tolist() == [["undefined", "equilibrium"]] * 2


@pytest.mark.parametrize(
    "work",
    [
        lambda: rf.basins(BISTABLE, resolution=4096),
        lambda: rf.regimes(ROSENZWEIG, K=(1, 6), d=(0.2, 0.7), resolution=512, coarse=512),
    ],
)
def test_a_large_map_reports_progress_and_can_be_interrupted(work):
    def interrupt(label, fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with watching(interrupt), pytest.raises(KeyboardInterrupt):
        work()


def test_a_dask_cluster_gives_identical_results():
    distributed = pytest.importorskip("distributed")
    starts = np.random.default_rng(0).random((200, 2))
    works = [
        lambda **where: rf.final_states(BISTABLE, starts, 100, **where),
        lambda **where: rf.basins(BISTABLE, resolution=80, **where).labels,
        lambda **where: (
            rf.regimes(BISTABLE, w0=(0.1, 0.5), w1=(1, 1.1), resolution=3, **where).labels
        ),
    ]
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        for work in works:
            assert_array_equal(work(executor=client.get_executor()), work())
        assert_array_equal(works[0](executor=client), works[0]())


def test_an_executor_that_is_shut_down_ends_the_call():
    pool, free = ThreadPoolExecutor(1), threading.Event()
    pool.submit(free.wait)  # so that all of our work is still waiting
    threading.Timer(0.5, pool.shutdown, kwargs={"wait": False, "cancel_futures": True}).start()
    try:
        for _ in ("during the call", "before it"):
            with pytest.raises(rf.RefugiaError, match="The executor"):
                rf.final_states(BISTABLE, [(0.5, 0.5)], 1, executor=pool)
    finally:
        free.set()


def test_an_executor_with_futures_of_its_own_is_refused():
    foreign = SimpleNamespace(submit=lambda *work: object())
    with pytest.raises(rf.InputError, match="other futures"):
        rf.final_states(BISTABLE, [(0.5, 0.5)], 1, executor=foreign)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"resolution": 4097}, "limited to 4,096"),
        ({"resolution": 0}, "at least 1"),
        ({"axes": ("x", "x")}, "axes must be two of x, y"),
        ({"axes": ("x", "q")}, "axes must be two of x, y"),
        ({"fixed": {"q": 1}}, "fixed must"),
        ({"fixed": {"x": 1}}, "axes must"),
    ],
)
def test_basins_refuses(options, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.basins(RIVALS, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"w0": (0, 1)}, "two parameters"),
        ({"w0": (0, 1), "w1": (1, 1)}, "empty"),
        ({"w0": (0, 1), "w9": (0, 1)}, "Unknown parameter"),
        ({"w0": (0, 1), "w1": 3}, "low, high"),
        ({"w0": (0, 1), "w1": (0, np.inf)}, "finite"),
        ({"w0": (-1, 1), "w1": (0, 1)}, "not valid"),
        ({"w0": (0, 1), "w1": (0, 1), "resolution": 513}, "limited to 512"),
    ],
)
def test_regimes_refuses(options, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.regimes(BISTABLE, **options)
