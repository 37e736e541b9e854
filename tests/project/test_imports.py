"""The package loads lazily. Which part may import which is checked by `make lint`."""

import subprocess
import sys


def test_importing_the_package_loads_nothing_heavy():
    code = "import refugia.cli, sys; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"numpy", "sympy", "matplotlib", "papermill"} & set(run.stdout.split())
