"""Which library integrates: heyoka where it is installed, otherwise SciPy."""

import os
from functools import cache
from importlib import import_module

from refugia.errors import InputError, warn
from refugia.progress import in_batch

BACKENDS = ("heyoka", "scipy")


def choose_backend(backend: str | None = None) -> str:
    """The back end asked for, else the one in `REFUGIA_BACKEND`, else the fastest installed."""
    source = "backend"
    if backend is None:
        source, backend = "REFUGIA_BACKEND", os.environ.get("REFUGIA_BACKEND", "").lower() or None
    if backend is None:
        return _default()
    if backend not in BACKENDS:
        raise InputError(f"{source} must be 'heyoka' or 'scipy'; got {backend!r}.")
    if backend == "heyoka" and not _has_heyoka():
        raise InputError(
            f"{source} is 'heyoka', which is not installed. Install it, or use 'scipy'."
        )
    return backend


def _has_heyoka() -> bool:
    try:
        import_module("heyoka")
    except ImportError:
        return False
    return True


@cache  # so the notice is given once
def _default() -> str:
    if _has_heyoka():
        return "heyoka"
    # A notebook's stored outputs are the same on every machine. The command that runs it tells.
    if not in_batch():
        warn(
            "heyoka is not installed, so SciPy integrates: the same answers, more slowly. "
            "Install heyoka.py from conda-forge, or set REFUGIA_BACKEND=scipy to silence this.",
            stacklevel=4,
        )
    return "scipy"
