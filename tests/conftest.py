"""Settings for every test. They are made before NumPy and matplotlib load."""

import os
import signal
import threading
from importlib.util import find_spec

import pytest

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ["MPLBACKEND"] = "Agg"
if find_spec("heyoka") is None:  # or its notice would fall on whichever test integrates first
    os.environ.setdefault("REFUGIA_BACKEND", "scipy")

# A shell starts background jobs with Ctrl-C ignored, and nohup a closed terminal. The tests of
# those would then never end.
if threading.current_thread() is threading.main_thread():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_DFL)


def pytest_addoption(parser):
    parser.addoption("--nudges", type=int, help="nudge every diagram so often (default: a sample)")
    parser.addoption(
        "--all-mistakes", action="store_true", help="plant all in the figures, not a few"
    )


def pytest_configure(config):
    from tests.nudging import Nudging

    config.pluginmanager.register(Nudging(config.getoption("nudges", None)))


@pytest.fixture(params=["heyoka", "scipy"])
def backend(request):
    """The name of each back end that is installed."""
    if request.param == "heyoka":
        pytest.importorskip("heyoka")
    return request.param
