"""What a model does in the long run: its attractors, their basins, and maps of both."""

from refugia.aliases import moved_from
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
__getattr__ = moved_from(__name__)
