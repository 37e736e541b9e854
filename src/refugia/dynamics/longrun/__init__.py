"""What a model does in the long run: its attractors, their basins, and maps of both."""

from importlib import import_module
from typing import Any

from refugia.dynamics.longrun.attractor import FAILED, OUTSIDE, UNDECIDED, Attractor
from refugia.dynamics.longrun.basin_fractions import Attractors, attractors
from refugia.dynamics.longrun.basin_map import BasinMap, basins
from refugia.dynamics.longrun.box import search_box
from refugia.dynamics.longrun.manifolds import stable_manifolds
from refugia.dynamics.longrun.orbits import OrbitDiagram, orbit_diagram
from refugia.dynamics.longrun.spectrum import lyapunov

__all__ = [
    "FAILED",
    "OUTSIDE",
    "UNDECIDED",
    "Attractor",
    "Attractors",
    "BasinMap",
    "OrbitDiagram",
    "attractors",
    "basins",
    "lyapunov",
    "orbit_diagram",
    "search_box",
    "stable_manifolds",
]


def __getattr__(name: str) -> Any:
    """`regimes` and its result were released here. They now build on continuation as well."""
    if name not in ("regimes", "RegimeMap"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("refugia.dynamics.regimes"), name)
