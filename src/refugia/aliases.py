"""Names that were released in one package and now live in a higher one.

They are imported only when asked for. The engine itself uses none of them.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

MOVED = {
    "refugia.dynamics.integration": {
        "Trajectory": "refugia.dynamics.simulation",
        "final_states": "refugia.dynamics.simulation",
        "simulate": "refugia.dynamics.simulation",
    },
    "refugia.dynamics.longrun": {
        "RegimeMap": "refugia.dynamics.regimes",
        "regimes": "refugia.dynamics.regimes",
    },
    "refugia.proofs": {"equilibria": "refugia.steady"},
}


def moved_from(package: str) -> Callable[[str], Any]:
    """The package's `__getattr__`."""

    def lookup(name: str) -> Any:
        if name not in MOVED[package]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(MOVED[package][name]), name)

    return lookup
